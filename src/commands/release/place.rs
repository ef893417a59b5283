//! Whether the folder and the tags that d2n found are the project's own.

use super::history::Tag;
use super::manifest::Format;
use super::plan::{Plan, Stage};
use super::units::{Repository, Unit};
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::commands::git::Git;
use crate::project::Settings;

/// On its own, a member would get other tags, and leave its siblings and the lock file behind.
pub(super) fn refuse_member(settings: &Settings, git: &Git) -> Result<()> {
    let here = crate::base::paths::real_path(settings.folder())?;
    let depth = git
        .run(&["rev-parse", "--show-prefix"])?
        .matches('/')
        .count();
    for above in here.ancestors().skip(1).take(depth) {
        let outer = Settings::load(above, Default::default())
            .and_then(|settings| Repository::read_declared(&settings));
        if let Some(unit) = outer
            .iter()
            .flat_map(|outer| &outer.units)
            .find(|unit| above.join(&unit.folder) == here)
        {
            return Err(Error::bad_input(format!(
                "{} is one package of the project in {}",
                unit.name,
                above.display()
            ))
            .hint(format!(
                "run `d2n release --package {}` there",
                crate::base::text::shell_word(&unit.name)
            )));
        }
    }
    Ok(())
}

/// In a folder of a larger repository, `v1.2.3` may be another package's.
pub(super) fn check_owner_of_tag(repository: &Repository, plan: &Plan, git: &Git) -> Result<()> {
    if let [unit] = &repository.units[..]
        && let Some(tag) = plan.last_tag(0)
        && let Some((other, _)) = &tag.package
        && *other != unit.name
        && unit.config.tag_format.is_none()
        && !git.run(&["rev-parse", "--show-prefix"])?.is_empty()
    {
        return Err(Error::bad_input(format!(
            "the tag {} is a release of {other}, and not of {}",
            tag.name, unit.name
        ))
        .hint("set `tag_format` under `[[package]]` in d2n.toml, such as to `{name}-v{version}`"));
    }
    Ok(())
}

/// Beside tags that look like versions, a first release may be a previous one that d2n missed.
pub(super) fn warn_of_first_releases(repository: &Repository, plan: &Plan, progress: &Progress) {
    let first: Vec<&Unit> = plan
        .at(Stage::New)
        .filter(|step| plan.changes[step.unit].last.is_none())
        .map(|step| &repository.units[step.unit])
        .filter(|unit| unit.config.first_version.is_none())
        .collect();
    if first.is_empty() {
        return;
    }
    for unit in &first {
        let manifest = repository.manifest(unit, Format::Npm);
        if manifest.is_some_and(|manifest| manifest.is_public && manifest.has_members) {
            progress.warn(format!(
                "{} is a workspace's root and is not private, so it is released too; set `\"private\": true` if it is no package",
                unit.name
            ));
        }
    }
    let has_number = |tag: &&Tag| tag.name.contains(|c: char| c.is_ascii_digit());
    let tags = plan.history.tags.iter().filter(has_number);
    let Some(newest) = tags.min_by_key(|tag| tag.place.unwrap_or(usize::MAX)) else {
        return;
    };
    let names: Vec<_> = first.iter().map(|unit| unit.name.as_str()).collect();
    progress.warn(format!(
        "this is planned as the first release of {}, although the repository has tags such as {}; \
         if one is an earlier release, set `tag_format` under `[[package]]`, and else `first_version`",
        names.join(", "),
        newest.name
    ));
}
