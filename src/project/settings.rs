//! Flags over `d2n.toml`, kept apart because the environment ranks between them.

use std::path::{Path, PathBuf};

use super::Floors;
use super::config::Config;
use crate::base::archive::Effort;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::text::count;

/// npm's scan has taken 90 minutes.
const USUAL_WAIT_SECONDS: u64 = 2 * 60 * 60;

#[derive(Debug, Clone)]
pub(crate) struct Settings {
    /// What relative paths start from. Empty for the current folder, so that messages show paths as typed.
    pub directory: PathBuf,
    pub flags: Config,
    pub file: Config,
}

impl Settings {
    pub fn load(directory: &Path, flags: Config) -> Result<Self> {
        Ok(Self {
            directory: directory.to_owned(),
            flags,
            file: Config::load(directory)?,
        })
    }

    pub fn get<T: Clone>(&self, field: impl Fn(&Config) -> &Option<T>) -> Option<T> {
        field(&self.flags)
            .clone()
            .or_else(|| field(&self.file).clone())
    }

    pub fn list<T: Clone>(&self, field: impl Fn(&Config) -> &Option<Vec<T>>) -> Vec<T> {
        self.get(field).unwrap_or_default()
    }

    /// Whether `--accept` has settled the warning that goes by `name`.
    pub fn accepts(&self, name: &str) -> bool {
        self.list(|config| &config.accept)
            .iter()
            .any(|accepted| accepted == name)
    }

    /// Flags that only leave things out apply to the file's list, and do not replace it.
    pub fn artifacts(&self) -> Vec<String> {
        let mut specs = self.list(|config| &config.artifacts);
        if self.flags.artifacts.is_some() && specs.iter().all(|spec| spec.starts_with('!')) {
            specs.extend(self.file.artifacts.iter().flatten().cloned());
        }
        specs
    }

    pub fn compression(&self) -> Effort {
        self.get(|config| &config.compression).unwrap_or_default()
    }

    pub fn floors(&self) -> Floors {
        Floors {
            glibc: self.get(|config| &config.min_glibc),
            macos: self.get(|config| &config.min_macos),
        }
    }

    /// With `--strict`, fails if there has been a warning about the packages.
    pub fn check_strict(&self, progress: &Progress) -> Result<()> {
        let warnings = progress.package_warnings();
        if warnings == 0 || self.get(|config| &config.strict) != Some(true) {
            return Ok(());
        }
        let cause = format!(
            "`--strict` stops at {} about the packages",
            count(warnings, "warning")
        );
        Err(Error::bad_input(cause).hint("each warning names the setting that settles it; `--strict=false` goes on in spite of them"))
    }

    /// How long a registry may take to serve what it accepted.
    pub fn wait(&self) -> std::time::Duration {
        std::time::Duration::from_secs(
            self.get(|config| &config.wait)
                .unwrap_or(USUAL_WAIT_SECONDS),
        )
    }

    /// The project's folder, in a form that can be opened.
    pub fn folder(&self) -> &Path {
        openable(&self.directory)
    }
}

pub(super) fn openable(directory: &Path) -> &Path {
    if directory.as_os_str().is_empty() {
        Path::new(".")
    } else {
        directory
    }
}
