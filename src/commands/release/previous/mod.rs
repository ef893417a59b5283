//! Each package's previous release, and the form that its next tag takes.

mod tagged;
mod untagged;

use std::collections::HashMap;

use semver::Version;

use super::history::History;
use super::past::Past;
use super::tags::{self, Labels, Naming, Owner, TagForm};
use super::units::Repository;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::commands::git::Git;

#[derive(Debug, Clone)]
pub(super) struct Previous {
    pub version: Version,
    /// Its commit's place in the history.
    pub place: usize,
    /// Its place in [`History::tags`]. `None` if only the manifest's history shows the release.
    pub tag: Option<usize>,
}

#[derive(Debug, Clone)]
pub(super) struct Releases {
    pub last: Option<Previous>,
    /// The highest tag that is no prerelease, on any branch.
    pub highest: Option<Version>,
    /// The form of its tags. `None` if it has none.
    found_form: Option<TagForm>,
    /// Whether its manifest's version has a tag on a commit that does not lead here.
    is_tagged_elsewhere: bool,
}

/// By unit.
pub(super) struct Found {
    pub releases: Vec<Releases>,
    pub forms: Vec<TagForm>,
}

pub(super) fn find(
    repository: &Repository,
    history: &History,
    git: &Git,
    past: &Past,
    progress: &Progress,
) -> Result<Found> {
    let labels = Labels::of(repository);
    let mut releases = tagged::find(repository, history, &labels, past)?;
    untagged::fill_in(repository, history, git, past, &mut releases)?;
    let forms = next_forms(repository, &labels, &releases);
    show_forms(repository, history, &labels, &releases, progress);
    Ok(Found { releases, forms })
}

/// A way of tagging that any package can follow.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Custom<'a> {
    Named { naming: Naming, joint: &'a str },
    Shared { prefix: &'a str },
}

fn custom<'a>(form: &'a TagForm, labels: &Labels) -> Custom<'a> {
    match labels.owner(&form.before) {
        Owner::Unit { naming, .. } => Custom::Named {
            naming,
            joint: tags::label_and_joint(&form.before).1,
        },
        _ => Custom::Shared {
            prefix: &form.before,
        },
    }
}

/// A package goes on in its own form. One that has no tag yet follows most of its siblings.
fn next_forms(repository: &Repository, labels: &Labels, releases: &[Releases]) -> Vec<TagForm> {
    let mut followers: HashMap<Custom, Vec<usize>> = HashMap::new();
    for (at, own) in releases.iter().enumerate() {
        if let Some(form) = &own.found_form
            && !repository.units[at].is_tag_form_set
        {
            followers.entry(custom(form, labels)).or_default().push(at);
        }
    }
    let mut customs = Vec::from_iter(followers);
    customs.sort_by_key(|(custom, units)| (std::cmp::Reverse(units.len()), *custom));

    let stated = |at: usize| repository.stated_version(&repository.units[at]);
    let follow = |at: usize, custom: Custom, siblings: &[usize]| match custom {
        Custom::Named { naming, joint } => {
            let unit = &repository.units[at];
            let before = naming.label(&unit.name, &unit.folder) + joint;
            let is_own =
                matches!(labels.owner(&before), Owner::Unit { unit: owner, .. } if owner == at);
            let before = if is_own {
                before
            } else {
                format!("{}{joint}", unit.name)
            };
            TagForm::parse(&format!("{before}{{version}}"))
        }
        Custom::Shared { prefix } => {
            let is_in_step = repository.local_version(&repository.units[at]).is_none()
                || siblings.iter().any(|other| stated(*other) == stated(at));
            (siblings.len() > 1 && is_in_step).then(|| TagForm::starting(prefix))
        }
    };
    let mut forms = Vec::new();
    for (at, unit) in repository.units.iter().enumerate() {
        let form = if unit.is_tag_form_set {
            None
        } else if let Some(form) = &releases[at].found_form {
            Some(form.clone())
        } else {
            customs
                .iter()
                .find_map(|(custom, siblings)| follow(at, *custom, siblings))
        };
        forms.push(form.unwrap_or_else(|| unit.tag_form.clone()));
    }
    forms
}

/// One line for each custom, with an example.
fn show_forms(
    repository: &Repository,
    history: &History,
    labels: &Labels,
    releases: &[Releases],
    progress: &Progress,
) {
    let mut shown = Vec::new();
    for (unit, own) in repository.units.iter().zip(releases) {
        let (Some(form), Some(last)) = (&own.found_form, &own.last) else {
            continue;
        };
        let custom = custom(form, labels);
        if unit.is_tag_form_set || shown.contains(&custom) {
            continue;
        }
        shown.push(custom);
        let format = form.to_string();
        let format = match format.strip_prefix(&unit.name) {
            Some(rest) if matches!(custom, Custom::Named { .. }) => format!("{{name}}{rest}"),
            _ => format,
        };
        let example = match last.tag {
            Some(index) => history.tags[index].name.clone(),
            None => form.tag(&last.version),
        };
        progress.inferred("tags", &format, &example);
    }
    let mut untagged = Vec::new();
    for (unit, own) in repository.units.iter().zip(releases) {
        if own.last.as_ref().is_some_and(|last| last.tag.is_none()) {
            untagged.push(unit.name.as_str());
        }
    }
    let subject = match untagged.len() {
        0 => return,
        1..=3 => untagged.join(", "),
        many => format!("{many} packages"),
    };
    progress.note(format!("{subject}: no tag here names the last release, so it is the commit that set the manifest's version"));
}
