//! Packages that were made earlier, from the paths that `d2n publish` takes.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::out_folder::{Listed, MANIFEST, Manifest};
use super::{Details, Package, npm, secrets, sha256_of, wheel, write_all};
use crate::base::archive::Effort;
use crate::base::error::{Error, Problems, Result, collect_all};
use crate::base::glob;
use crate::base::limits;
use crate::base::progress::Progress;
use crate::base::report::Ecosystem;
use crate::base::scratch::Scratch;
use crate::project::Settings;

pub(crate) fn load(
    paths: &[PathBuf],
    settings: &Settings,
    scratch: &Scratch,
    progress: &Progress,
) -> Result<Vec<Package>> {
    let loaded: Vec<_> = paths
        .par_iter()
        .map(|path| load_one(path, settings, scratch, progress))
        .collect();
    let mut packages: Vec<Package> = Vec::new();
    let mut problems = Problems::default();
    for package in collect_all(loaded)?.into_iter().flatten() {
        match packages
            .iter()
            .find(|earlier| earlier.title() == package.title())
        {
            None => packages.push(package),
            Some(earlier) if earlier.sha256 == package.sha256 => {}
            Some(_) => problems.add(
                Error::bad_input(format!(
                    "{} is given twice, with different contents",
                    package.title()
                ))
                .hint("leave one out"),
            ),
        }
    }
    problems.finish().map(|()| packages)
}

fn load_one(
    path: &Path,
    settings: &Settings,
    scratch: &Scratch,
    progress: &Progress,
) -> Result<Vec<Package>> {
    if path.is_file() {
        let package = read_own_copy(path, scratch, "check the path and its permissions", archive)?;
        if let Details::Python(details) = &package.details {
            wheel::refused_values::check(&details.metadata)
                .map_err(|error| error.about(path.display()))?;
        }
        secrets::check_archive(&package, settings.folder(), settings)?;
        return Ok(vec![package]);
    }
    if !path.is_dir() {
        // Windows shells leave a glob as it is.
        let matches = glob::matching(Path::new(""), &path.to_string_lossy())?;
        if matches.is_empty() || matches == [path] {
            return Err(
                Error::bad_input(format!("{} is not a file or a folder", path.display()))
                    .hint("check the path"),
            );
        }
        return load(&matches, settings, scratch, progress);
    }
    if let Some(manifest) = Manifest::read(path)? {
        let loaded: Vec<_> = manifest
            .packages
            .par_iter()
            .map(|listed| from_out_folder(path, listed, scratch))
            .collect();
        return collect_all(loaded);
    }
    if path.join("package.json").is_file() {
        let drafts = vec![npm::pack(path, settings, progress)?];
        secrets::check_drafts(&drafts, path, settings)?;
        return write_all(drafts, Effort::Default, scratch, progress);
    }
    Err(Error::bad_input(format!(
        "{} has neither {MANIFEST} nor package.json",
        path.display()
    ))
    .hint("pass the folder of `d2n ship --out`, a package's folder, or the archives themselves"))
}

/// Checks and uploads read a private copy, since a build or another run may replace the original.
/// `remedy` is for a file that cannot be opened.
fn read_own_copy(
    path: &Path,
    scratch: &Scratch,
    remedy: &str,
    read: impl Fn(&Path) -> Result<Package>,
) -> Result<Package> {
    let folder = scratch.fresh_path();
    fs_err::create_dir(&folder)?;
    let copy = folder.join(path.file_name().unwrap_or_default());
    let mut original = fs_err::File::open(path).map_err(|error| {
        Error::bad_input(format!(
            "{} cannot be read ({})",
            path.display(),
            error.kind()
        ))
        .hint(remedy)
    })?;
    limits::check_file_size(path.display(), original.metadata()?.len())?;
    std::io::copy(&mut original, &mut fs_err::File::create(&copy)?)?;
    read(&copy).map_err(|error| error.renamed(&copy, path))
}

fn from_out_folder(folder: &Path, listed: &Listed, scratch: &Scratch) -> Result<Package> {
    let path = folder.join(&listed.path);
    let remedy = "copy the whole folder again, or build it again with `d2n ship --out`";
    let read = |copy: &Path| {
        if sha256_of(copy)? != listed.sha256 {
            let cause = format!("{} has changed since it was built", path.display());
            return Err(Error::bad_input(cause).hint(remedy));
        }
        match listed.registry {
            Ecosystem::Npm => npm::read(copy),
            Ecosystem::Pypi => wheel::read(copy),
            Ecosystem::Jsr | Ecosystem::Crates => {
                Err(Error::bad_input("an `--out` folder is for npm and PyPI").hint(remedy))
            }
        }
    };
    let mut package = read_own_copy(&path, scratch, remedy, read)?;
    package.platform.clone_from(&listed.platform);
    if let Details::Npm(details) = &mut package.details {
        details.is_family = true;
        details.publish_config.tag = listed
            .publish_config
            .tag
            .clone()
            .or(details.publish_config.tag.take());
        details.publish_config.access = listed
            .publish_config
            .access
            .or(details.publish_config.access);
    }
    Ok(package)
}

fn archive(path: &Path) -> Result<Package> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    match name.rsplit('.').next() {
        Some("tgz") => npm::read(path),
        Some("whl") => wheel::read(path),
        _ if name.ends_with(".tar.gz") => {
            wheel::read(path).or_else(|as_sdist| npm::read(path).map_err(|_| as_sdist))
        }
        _ => Err(Error::bad_input(format!(
            "{} is not a .tgz, a .whl or an sdist's .tar.gz",
            path.display()
        ))
        .hint("to wrap a binary, use `d2n ship --artifact`")),
    }
}
