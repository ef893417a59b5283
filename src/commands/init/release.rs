//! `d2n init --release`.

use super::workflow::Releasing;
use super::{Setup, WORKFLOW_PATH, credential_steps, repository_root};
use crate::base::error::Result;
use crate::base::report::Ecosystem;
use crate::commands::release::requirements;
use crate::project::{PackageManagerChoice, Settings};

/// Each with its manager.
const LOCK_FILES: [(&str, &str); 4] = [
    ("pnpm-lock.yaml", "pnpm"),
    ("bun.lock", "bun"),
    ("yarn.lock", "yarn"),
    ("package-lock.json", "npm"),
];

/// The key in `release-steps.toml` that installs the dependencies: a lock file's name, or without one a manager's.
fn install_step(settings: &Settings) -> &'static str {
    let declared = PackageManagerChoice::declared(&settings.directory).map(|choice| choice.program);
    let is_in_use = |(lock, manager): &(&str, &str)| {
        settings.directory.join(lock).is_file()
            && declared.is_none_or(|declared| declared == *manager)
    };
    match LOCK_FILES.into_iter().find(is_in_use) {
        Some((lock, _)) => lock,
        None => declared.unwrap_or("npm"),
    }
}

/// What a project with binaries adds to the workflow.
#[derive(Clone, Copy)]
pub(super) struct Binaries<'a> {
    pub build_job: &'a str,
    pub registries: &'a [Ecosystem],
}

pub(super) fn plan(settings: &Settings, binaries: Option<Binaries>) -> Result<Setup> {
    let mut described = settings.clone();
    let mut has_pypi_address = settings.file.pypi.url.is_some();
    if let Some(binaries) = binaries
        && settings.file.artifacts.is_none()
    {
        // As the d2n.toml that is about to be written says.
        let name = settings.get(|config| &config.name);
        described.file.name = Some(name.unwrap_or_else(|| "binary".to_owned()));
        described.file.artifacts = Some(Vec::new());
        described.file.to = Some(binaries.registries.to_vec());
        has_pypi_address |= binaries.registries.contains(&Ecosystem::Pypi);
    }
    let (registries, mut needs) = requirements(&described)?;
    if needs.contains("node") {
        needs.insert(install_step(settings));
    }
    if binaries.is_some() {
        needs.insert("binary");
    }
    let branches = settings.file.release.branches.clone();
    let workflow = Releasing {
        branches: branches.unwrap_or_else(|| vec!["main".to_owned(), "master".to_owned()]),
        build_job: binaries.map_or("", |binaries| binaries.build_job),
        needs: needs.into_iter().collect(),
        registries: registries
            .iter()
            .copied()
            .filter(|registry| *registry != Ecosystem::Pypi || !has_pypi_address)
            .collect(),
    };

    let mut next: Vec<_> = registries.iter().map(credential_steps).collect();
    if workflow.registries.contains(&Ecosystem::Pypi) {
        next.push(
            "Save PyPI's upload address, from its help page, as the variable PYPI_UPLOAD_URL.",
        );
    }
    next.push("In the repository's settings, allow GitHub Actions to create pull requests.");
    next.push("Check `d2n release --dry-run`, commit and push. Merge the pull request that follows to release.");

    let (root, place) = repository_root(settings)?;
    Ok(Setup {
        not_carried: Vec::new(),
        files: vec![(root.join(WORKFLOW_PATH), workflow.text(&place)?)],
        next,
    })
}
