//! `d2n pack`.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::BuiltPackage;
use crate::base::archive::Effort;
use crate::base::error::{Error, Result};
use crate::base::paths;
use crate::base::progress::Progress;
use crate::base::rename::rename;
use crate::base::scratch::Scratch;
use crate::deno::compile::{Built, CompileOptions};
use crate::package::npm::{NpmDetails, PublishConfig, tarball_name};
use crate::package::{Details, Draft, write_all};
use crate::project::{self, Settings};

pub(crate) struct PackRequest {
    pub output: Option<PathBuf>,
    pub allow_dirty: bool,
    pub dry_run: bool,
}

pub(crate) fn pack(
    request: &PackRequest,
    settings: &Settings,
    options: &CompileOptions,
    progress: &Progress,
) -> Result<Vec<BuiltPackage>> {
    if !request.allow_dirty {
        refuse_dirty(settings, request.output.as_deref())?;
    }
    let packages = super::packages(settings, options, progress)?;
    let output = request.output.clone().unwrap_or_default();
    let is_folder = request.output.is_none()
        || output.is_dir()
        || output.to_string_lossy().ends_with(['/', '\\']);
    if !is_folder && packages.len() > 1 {
        return Err(Error::bad_input(format!(
            "{} packages cannot go into one file",
            packages.len()
        ))
        .hint("give `-o` a folder, with `/` at its end"));
    }
    let path = |name: &str, version: &str| {
        if is_folder {
            output.join(tarball_name(name, version))
        } else {
            output.clone()
        }
    };
    let reports: Vec<_> = packages
        .iter()
        .map(|built| BuiltPackage::of(built, path(&built.name, &built.version)))
        .collect();
    if !is_folder && output.exists() && !is_gzip(&output) {
        return Err(
            Error::bad_input(format!("{} exists, and is not a tarball", output.display()))
                .hint("give `-o` another name"),
        );
    }
    if request.dry_run {
        return Ok(reports);
    }
    let folder = Path::new(".").join(if is_folder {
        &output
    } else {
        output.parent().unwrap_or(&output)
    });
    fs_err::create_dir_all(&folder)
        .map_err(|error| Error::bad_input(error).hint("give `-o` a place that you can write to"))?;
    let stage = Scratch::inside(&folder)?;
    let drafts = packages.into_iter().map(draft).collect();
    let written = write_all(drafts, Effort::Default, &stage, progress)?;
    for (package, report) in written.iter().zip(&reports) {
        rename(&package.path, &report.path)?;
    }
    Ok(reports)
}

pub(crate) fn drafts(
    settings: &Settings,
    options: &CompileOptions,
    progress: &Progress,
) -> Result<Vec<Draft>> {
    Ok(super::packages(settings, options, progress)?
        .into_iter()
        .map(draft)
        .collect())
}

fn draft(built: Built) -> Draft {
    Draft {
        file_name: tarball_name(&built.name, &built.version),
        name: built.name,
        version: built.version,
        platform: None,
        entries: built.entries,
        details: Details::Npm(NpmDetails {
            manifest: built.manifest,
            readme: None,
            publish_config: PublishConfig::default(),
            is_family: false,
        }),
    }
}

fn is_gzip(path: &Path) -> bool {
    let mut start = [0; 2];
    fs_err::File::open(path)
        .and_then(|mut file| file.read_exact(&mut start))
        .is_ok()
        && start == [0x1f, 0x8b]
}

/// What d2n itself wrote does not count.
fn refuse_dirty(settings: &Settings, output: Option<&Path>) -> Result<()> {
    let own: Vec<_> = [Some(super::out_folder(settings).as_path()), output]
        .into_iter()
        .flatten()
        .filter_map(|path| paths::canonical(path).ok())
        .collect();
    let mut changed = project::uncommitted(settings.folder());
    changed.retain(|(path, is_tracked)| {
        let is_tarball = path.extension().is_some_and(|end| end == "tgz");
        let is_own = is_tarball || own.iter().any(|own| path.starts_with(own));
        *is_tracked || !is_own
    });
    project::refuse_changes(&changed)
        .map_err(|error| error.hint("commit them, or pass `--allow-dirty`"))
}
