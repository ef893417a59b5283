//! Packages: making them, and each registry's rules as local checks. Nothing here uploads.

pub(crate) mod artifact;
mod coverage;
pub(crate) mod crate_file;
mod digests;
mod draft;
pub(crate) mod jsr;
mod listing;
mod load;
pub(crate) mod npm;
pub(crate) mod out_folder;
pub(crate) mod platform;
pub(crate) mod secrets;
mod shebang;
mod size_limit;
pub(crate) mod wheel;

use std::path::{Path, PathBuf};

pub(crate) use coverage::{Coverage, Loss};
pub(crate) use digests::{NpmDigests, sha256_of};
pub(crate) use draft::{Draft, write_all};
pub(crate) use listing::files_in;
pub(crate) use load::load;
pub(crate) use size_limit::{check_draft_sizes, check_quota, check_sizes};

use crate::base::error::Result;
use crate::base::report::{Ecosystem, PackageReport, Status};

/// An archive on disk, with what its registry wants to be told about it.
#[derive(Debug, Clone)]
pub(crate) struct Package {
    pub name: String,
    pub version: String,
    pub platform: Option<String>,
    pub file_name: String,
    pub path: PathBuf,
    pub size: u64,
    /// In hex.
    pub sha256: String,
    pub details: Details,
    /// In a release of many: the number of the one that it belongs to, and that one's level.
    pub owner: Option<(usize, usize)>,
}

#[derive(Debug, Clone)]
pub(crate) enum Details {
    Npm(npm::NpmDetails),
    Python(wheel::PythonDetails),
    Jsr(jsr::JsrDetails),
    Crate(crate_file::CrateDetails),
}

impl Details {
    fn ecosystem(&self) -> Ecosystem {
        match self {
            Self::Npm(_) => Ecosystem::Npm,
            Self::Python(_) => Ecosystem::Pypi,
            Self::Jsr(_) => Ecosystem::Jsr,
            Self::Crate(_) => Ecosystem::Crates,
        }
    }
}

impl Package {
    /// For an archive that was made earlier.
    fn on_disk(path: &Path, name: &str, version: &str, details: Details) -> Result<Self> {
        Ok(Self {
            name: name.to_owned(),
            version: version.to_owned(),
            platform: None,
            file_name: path
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned(),
            path: path.to_owned(),
            size: fs_err::metadata(path)?.len(),
            sha256: sha256_of(path)?,
            details,
            owner: None,
        })
    }

    pub fn ecosystem(&self) -> Ecosystem {
        self.details.ecosystem()
    }

    pub fn npm(&self) -> Option<&npm::NpmDetails> {
        if let Details::Npm(details) = &self.details {
            Some(details)
        } else {
            None
        }
    }

    pub fn jsr(&self) -> Option<&jsr::JsrDetails> {
        if let Details::Jsr(details) = &self.details {
            Some(details)
        } else {
            None
        }
    }

    /// Whether installing this package installs `other`.
    pub fn needs(&self, other: &Self) -> bool {
        match (&self.details, &other.details) {
            _ if self.name == other.name => false,
            (Details::Npm(details), Details::Npm(_)) => details.depends_on(&other.name),
            (Details::Jsr(details), Details::Jsr(_)) => details.siblings.contains_key(&other.name),
            (Details::Crate(details), Details::Crate(_)) => details.siblings.contains(&other.name),
            _ => false,
        }
    }

    /// Whether `other` must be served first.
    pub fn follows(&self, other: &Self) -> bool {
        if let Some((_, level)) = self.owner
            && let Some((_, other_level)) = other.owner
            && level != other_level
        {
            return level > other_level;
        }
        self.needs(other) || self.supersedes(other) || self.has_alias(other)
    }

    /// A root comes after its aliases, so that a release is whole once the root is served.
    pub fn has_alias(&self, other: &Self) -> bool {
        let aliases = self.npm().map(npm::NpmDetails::aliases).unwrap_or_default();
        other.npm().is_some()
            && other.version == self.version
            && aliases.contains(&other.name.as_str())
    }

    /// Of two versions with one dist-tag, the later to be served keeps it.
    fn supersedes(&self, other: &Package) -> bool {
        if self.name != other.name || self.npm().is_none() || other.npm().is_none() {
            return false;
        }
        let version = |package: &Package| semver::Version::parse(&package.version).ok();
        version(self) > version(other)
    }

    pub fn report(&self) -> PackageReport {
        PackageReport {
            name: self.name.clone(),
            version: self.version.clone(),
            registry: self.ecosystem(),
            platform: self.platform.clone(),
            file: self.file_name.clone(),
            size: self.size,
            sha256: self.sha256.clone(),
            status: Status::Planned,
            url: None,
            tag: None,
            staged_by: None,
            files: Vec::new(),
        }
    }

    pub fn title(&self) -> String {
        self.report().title()
    }
}
