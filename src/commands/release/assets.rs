//! The files of a GitHub release: an archive for each platform, and their checksums.

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use crate::base::archive::{Content, Effort, Entries, Mode, Spool, write_targz, write_zip};
use crate::base::error::{Result, collect_all};
use crate::base::paths;
use crate::base::progress::Progress;
use crate::base::scratch::Scratch;
use crate::package::artifact::{BIN_FOLDER, Build, TREE_FOLDER};
use crate::package::sha256_of;
use crate::project::Project;

pub(super) struct Asset {
    pub name: String,
    pub path: PathBuf,
    pub size: u64,
    pub sha256: String,
}

impl Asset {
    fn at(name: String, path: PathBuf) -> Result<Self> {
        // GitHub would rename it.
        // <https://docs.github.com/en/rest/reference/repos#upload-a-release-asset>
        let name = name.replace(
            |c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c),
            "-",
        );
        Ok(Self {
            name,
            size: fs_err::metadata(&path)?.len(),
            sha256: sha256_of(&path)?,
            path,
        })
    }
}

/// The end of the name of the asset that goes up last.
pub(super) const SUMS: &str = "SHA256SUMS";

pub(super) fn archives(
    project: &Project,
    builds: &[Build],
    scratch: &Scratch,
    progress: &Progress,
) -> Result<Vec<Asset>> {
    let stem = format!("{}-{}", project.base_name(), project.version);
    let archive = |build: &Build| -> Result<Asset> {
        let entries = entries(project, build)?;
        let spool = Spool::deflate(
            entries.files_on_disk(),
            scratch.fresh_path(),
            Effort::Default,
            progress,
        )?;
        let path = scratch.fresh_path();
        let mut out = BufWriter::new(fs_err::File::create(&path)?);
        let extension = if build.platform.is_windows() {
            write_zip(entries.iter(), &spool, &mut out)?;
            "zip"
        } else {
            write_targz(&entries, "", &spool, &mut out)?;
            "tar.gz"
        };
        out.flush()?;
        Asset::at(format!("{stem}-{}.{extension}", build.platform.name), path)
    };
    let mut assets = collect_all(builds.iter().map(archive))?;

    let checksums: String = assets
        .iter()
        .map(|asset| format!("{}  {}\n", asset.sha256, asset.name))
        .collect();
    let path = scratch.fresh_path();
    fs_err::write(&path, checksums)?;
    assets.push(Asset::at(format!("{stem}-{SUMS}"), path)?);
    Ok(assets)
}

/// What one platform's archive holds.
fn entries(project: &Project, build: &Build) -> Result<Entries> {
    // One top folder is of no use in a download.
    let holds_everything = |folder: &&str| {
        build
            .contents()
            .all(|(destination, ..)| paths::below(folder, destination).is_some())
    };
    let top = [BIN_FOLDER, TREE_FOLDER]
        .into_iter()
        .find(holds_everything)
        .unwrap_or_default();

    let mut entries = Entries::default();
    for (destination, path, mode) in build.contents() {
        let name = paths::below(top, destination).unwrap_or(destination);
        entries.add(name, Content::File(path.to_owned()), mode)?;
    }
    if let Some(addon) = &build.addon {
        let name = format!("{}.node", project.base_name());
        entries.add(name, Content::File(addon.path.clone()), Mode::Plain)?;
    }
    let missing_licenses: Vec<_> = project
        .license_files
        .iter()
        .filter(|license| !entries.has(&license.file_name))
        .collect();
    for license in missing_licenses {
        entries.add_text(&license.file_name, &license.text)?;
    }
    Ok(entries)
}
