//! Each registry's limit on one file, checked before any upload.

use super::Package;
use crate::error::{Error, Result, collect_all};
use crate::project::Settings;
use crate::report::Ecosystem;
use crate::size::Size;

/// npm documents no limit; uploads just over this have failed.
const NPM: Size = Size(200_000_000);
const PYPI: Size = Size(100 << 20);

pub(crate) fn check_sizes(packages: &[Package], settings: &Settings) -> Result<()> {
    let check = |package: &Package| {
        let limit = match package.ecosystem() {
            Ecosystem::Npm => settings.get(|config| &config.npm.max_size).unwrap_or(NPM),
            Ecosystem::Pypi => settings.get(|config| &config.pypi.max_size).unwrap_or(PYPI),
            Ecosystem::Jsr | Ecosystem::Crates => return Ok(()),
        };
        if package.size <= limit.0 {
            return Ok(());
        }
        Err(Error::bad_input(format!(
            "{} is {}, over the registry's limit of {limit}",
            package.file_name,
            Size(package.size)
        ))
        .hint(format!(
            "strip the binary; if your registry takes more, pass `--{}-max-size`",
            package.ecosystem().word()
        )))
    };
    collect_all(packages.iter().map(check)).map(drop)
}
