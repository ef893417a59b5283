//! The `--out` folder: the packages, `SHA256SUMS` and `d2n-manifest.json`.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::npm::PublishConfig;
use super::{Package, sha256_of};
use crate::base::error::{Error, Problems, Result};
use crate::base::rename::rename;
use crate::base::report::Ecosystem;
use crate::base::scratch::Scratch;
use crate::base::{paths, text};

pub(crate) const MANIFEST: &str = "d2n-manifest.json";
const SUMS: &str = "SHA256SUMS";
const FORMAT: u64 = 1;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    format: u64,
    pub packages: Vec<Listed>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Listed {
    pub name: String,
    pub version: String,
    pub registry: Ecosystem,
    pub platform: Option<String>,
    /// `npm/<file name>` or `pypi/<file name>`.
    pub path: String,
    pub size: u64,
    pub sha256: String,
    /// The `--tag` and `--access` that it was built with.
    #[serde(flatten)]
    pub publish_config: PublishConfig,
}

impl Listed {
    /// Whether its path names a file directly in its registry's folder.
    fn stays_inside(&self) -> bool {
        let (parent, name) = paths::split_name(&self.path);
        parent == self.registry.word() && !name.contains(['\\', ':']) && !name.starts_with('.')
    }

    /// Whether it is the same version for the other registry, as after `d2n npm` and `d2n pypi`.
    fn is_other_half(&self, other: &Self) -> bool {
        let [own, others] =
            [self, other].map(|listed| listed.version.parse::<pep440_rs::Version>().ok());
        self.registry != other.registry && own.is_some() && own == others
    }
}

impl Manifest {
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(MANIFEST);
        let Some(source) = text::read_if_present(&path)? else {
            return Ok(None);
        };
        let damaged = |cause: String| {
            Error::bad_input(format!("{} is damaged: {cause}", path.display()))
                .hint("delete it, and run `d2n ship --out` again")
        };
        let value: serde_json::Value =
            serde_json::from_str(&source).map_err(|error| damaged(error.to_string()))?;
        if let Some(format) = value["format"].as_u64().filter(|format| *format > FORMAT) {
            return Err(Error::bad_input(format!(
                "{} has format {format}, and this d2n reads up to {FORMAT}",
                path.display()
            ))
            .hint("upgrade d2n"));
        }
        let manifest: Self =
            serde_json::from_value(value).map_err(|error| damaged(error.to_string()))?;
        for listed in &manifest.packages {
            if !listed.stays_inside() {
                return Err(damaged(format!(
                    "{:?} is not a file in npm/ or pypi/",
                    listed.path
                )));
            }
        }
        Ok(Some(manifest))
    }

    fn sums(&self) -> String {
        self.packages
            .iter()
            .map(|listed| format!("{}  {}\n", listed.sha256, listed.path))
            .collect()
    }
}

/// Whether d2n writes a file or folder of this name at the top of an `--out` folder.
pub(crate) fn is_own_entry(name: &str) -> bool {
    [
        MANIFEST,
        SUMS,
        Ecosystem::Npm.word(),
        Ecosystem::Pypi.word(),
    ]
    .contains(&name)
}

/// Whether writing `packages` would replace a file of the same version with other bytes.
pub(crate) fn holds_other_build(folder: &Path, packages: &[Package]) -> bool {
    let earlier = Manifest::read(folder)
        .ok()
        .flatten()
        .map(|manifest| manifest.packages)
        .unwrap_or_default();
    packages.iter().map(listed).any(|new| {
        earlier
            .iter()
            .any(|old| old.path == new.path && old.sha256 != new.sha256)
    })
}

/// How the packages get into the folder.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Transfer {
    /// For a run that reads them again. It keeps its own files, since another run may replace the folder's.
    Copy,
    Move,
}

/// Puts the packages into `folder`. Of what is there, only an earlier run's own files are replaced.
pub(crate) fn write(folder: &Path, packages: &[Package], transfer: Transfer) -> Result<()> {
    let mut manifest = Manifest {
        format: FORMAT,
        packages: packages.iter().map(listed).collect(),
    };
    let earlier = Manifest::read(folder)?;
    let is_intact = |listed: &Listed| {
        sha256_of(&folder.join(&listed.path)).is_ok_and(|sha256| sha256 == listed.sha256)
    };
    let ours = earlier
        .par_iter()
        .flat_map(|earlier| &earlier.packages)
        .filter(|listed| is_intact(listed));
    let (kept, outdated): (Vec<_>, Vec<_>) = ours.partition(|listed| {
        manifest
            .packages
            .iter()
            .all(|new| new.is_other_half(listed))
    });
    refuse_collisions(folder, &manifest, earlier.as_ref())?;
    manifest.packages.extend(kept.into_iter().cloned());

    let unwritable = |error: std::io::Error| {
        Error::bad_input(error).hint("give `--out` a folder that you can write to")
    };
    for listed in &manifest.packages {
        fs_err::create_dir_all(folder.join(listed.registry.word())).map_err(unwritable)?;
    }
    // All is staged on the folder's own disk first, so that a full disk leaves the folder as it was.
    let stage = Scratch::inside(folder)?;
    let mut moves: Vec<(PathBuf, PathBuf)> = Vec::new();
    for (package, listed) in packages.iter().zip(&manifest.packages) {
        let staged = stage.fresh_path();
        // A rename fails across disks.
        let is_moved = transfer == Transfer::Move && fs_err::rename(&package.path, &staged).is_ok();
        if !is_moved {
            fs_err::copy(&package.path, &staged)?;
        }
        moves.push((staged, folder.join(&listed.path)));
    }
    for (name, content) in [
        (SUMS, manifest.sums()),
        (MANIFEST, text::pretty_json(&manifest)),
    ] {
        let staged = stage.fresh_path();
        fs_err::write(&staged, content)?;
        moves.push((staged, folder.join(name)));
    }
    for listed in outdated {
        // The stage is removed with all that is in it.
        rename(&folder.join(&listed.path), &stage.fresh_path())?;
    }
    for (staged, target) in moves {
        rename(&staged, &target)?;
    }
    Ok(())
}

fn listed(package: &Package) -> Listed {
    Listed {
        name: package.name.clone(),
        version: package.version.clone(),
        registry: package.ecosystem(),
        platform: package.platform.clone(),
        path: format!("{}/{}", package.ecosystem().word(), package.file_name),
        size: package.size,
        sha256: package.sha256.clone(),
        publish_config: package
            .npm()
            .map(|details| PublishConfig {
                tag: details.publish_config.tag.clone(),
                access: details.publish_config.access,
                ..PublishConfig::default()
            })
            .unwrap_or_default(),
    }
}

fn refuse_collisions(folder: &Path, manifest: &Manifest, earlier: Option<&Manifest>) -> Result<()> {
    let mut problems = Problems::default();
    let mut refuse = |path: PathBuf| {
        problems.add(
            Error::bad_input(format!(
                "{} is in the way, and d2n did not write it",
                path.display()
            ))
            .hint("move it, or choose another `--out`"),
        );
    };
    let was_listed = |path: &str| {
        earlier.is_some_and(|earlier| earlier.packages.iter().any(|listed| listed.path == path))
    };
    for listed in &manifest.packages {
        let path = folder.join(&listed.path);
        if path.is_dir()
            || (path.exists() && !was_listed(&listed.path) && sha256_of(&path)? != listed.sha256)
        {
            refuse(path);
        }
    }
    let sums = folder.join(SUMS);
    let is_ours = |found: String| {
        [Some(manifest), earlier]
            .into_iter()
            .flatten()
            .any(|manifest| manifest.sums() == found)
    };
    if sums.exists() && !text::read(&sums).is_ok_and(is_ours) {
        refuse(sums);
    }
    problems.finish()
}
