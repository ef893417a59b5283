//! Each registry's limit on one file, checked before any upload.

use super::{Draft, Package};
use crate::base::archive::least_packed_size;
use crate::base::error::{Error, Result, collect_all};
use crate::base::limits;
use crate::base::report::Ecosystem;
use crate::base::size::Size;
use crate::project::Settings;

/// npm documents no limit; uploads just over this have failed.
const NPM: Size = Size(200_000_000);
const PYPI: Size = Size(100 << 20);
const PYPI_QUOTA: Size = Size(10 << 30);

pub(crate) fn check_sizes(packages: &[Package], settings: &Settings) -> Result<()> {
    let check = |package: &Package| match limit(package.ecosystem(), settings) {
        Some(limit) if package.size > limit.0 => {
            let size = Size(package.size).in_units_of(limit);
            Err(too_large(
                &format!("{} is {size}", package.file_name),
                package.ecosystem(),
                limit,
            ))
        }
        _ => Ok(()),
    };
    collect_all(packages.iter().map(check)).map(drop)
}

/// `used` is what the PyPI project holds already, and `added` what this run would upload.
pub(crate) fn check_quota(project: &str, used: u64, added: u64, settings: &Settings) -> Result<()> {
    let quota = settings
        .get(|config| &config.pypi.quota)
        .unwrap_or(PYPI_QUOTA);
    if used.saturating_add(added) <= quota.0 {
        return Ok(());
    }
    let held = match used {
        0 => format!("{project}'s {}", Size(added).in_units_of(quota)),
        _ => format!(
            "{project} holds {} on PyPI, and {} more",
            Size(used).in_units_of(quota),
            Size(added)
        ),
    };
    Err(Error::bad_input(format!(
        "{held} would pass its quota of {}",
        quota.as_limit()
    ))
    .hint("delete old releases or ask PyPI for more; if it has granted more, pass `--pypi-quota`"))
}

/// Refuses what is plainly too large, before the time to pack it is spent.
pub(crate) fn check_draft_sizes(drafts: &[Draft], settings: &Settings) -> Result<()> {
    collect_all(drafts.iter().map(|draft| check_draft(draft, settings))).map(drop)
}

fn check_draft(draft: &Draft, settings: &Settings) -> Result<()> {
    let mut files = Vec::new();
    for path in draft.entries.files_on_disk() {
        let length = fs_err::metadata(path)?.len();
        limits::check_file_size(path.display(), length)?;
        files.push((path, length));
    }
    let unpacked: u64 = files.iter().map(|(_, length)| length).sum();
    if unpacked > limits::UNPACKED_BYTES {
        let limit = Size(limits::UNPACKED_BYTES).as_limit();
        let cause = format!(
            "{} would unpack to over the limit of {limit}",
            draft.file_name
        );
        return Err(Error::bad_input(cause).hint("include fewer files"));
    }
    let ecosystem = draft.details.ecosystem();
    let Some(limit) = limit(ecosystem, settings) else {
        return Ok(());
    };
    if unpacked <= limit.0 {
        return Ok(());
    }
    let least = least_packed_size(&files, settings.compression())?;
    if least <= limit.0 {
        return Ok(());
    }
    let size = Size(least).in_units_of(limit);
    Err(too_large(
        &format!("{} would be at least {size}", draft.file_name),
        ecosystem,
        limit,
    ))
}

fn limit(ecosystem: Ecosystem, settings: &Settings) -> Option<Size> {
    match ecosystem {
        Ecosystem::Npm => Some(settings.get(|config| &config.npm.max_size).unwrap_or(NPM)),
        Ecosystem::Pypi => Some(settings.get(|config| &config.pypi.max_size).unwrap_or(PYPI)),
        Ecosystem::Jsr | Ecosystem::Crates => None,
    }
}

fn too_large(subject: &str, ecosystem: Ecosystem, limit: Size) -> Error {
    let flag = format!("--{}-max-size", ecosystem.word());
    Error::bad_input(format!(
        "{subject}, over the registry's limit of {}",
        limit.as_limit()
    ))
    .hint(format!(
        "strip the binary; if your registry takes more, pass `{flag}`"
    ))
}
