//! The previous release of a package whose tags do not name it: the commit that set its version.

use std::collections::HashMap;

use semver::Version;

use super::{Previous, Releases};
use crate::base::error::Result;
use crate::commands::git::Git;
use crate::commands::release::history::{History, TRAILER, Tag};
use crate::commands::release::manifest::Manifest;
use crate::commands::release::past::{Past, Stated};
use crate::commands::release::tags;
use crate::commands::release::units::{Repository, Unit};

/// A commit of this branch that may have changed a version.
struct Edit {
    place: usize,
    files: Vec<String>,
}

/// A commit that gave a package a version.
struct Numbering {
    place: usize,
    version: Version,
    /// The package had none before.
    is_first: bool,
}

struct Finder<'a> {
    history: &'a History,
    git: &'a Git,
    past: &'a Past<'a>,
    /// Newest first.
    edits: Vec<Edit>,
    /// By place: whether a tag that d2n did not make holds the commit.
    in_any_tag: Vec<bool>,
    /// The same for those that name no version, such as dates.
    in_versionless_tag: Vec<bool>,
}

pub(super) fn fill_in(
    repository: &Repository,
    history: &History,
    git: &Git,
    past: &Past,
    all: &mut [Releases],
) -> Result<()> {
    let foreign = || history.tags.iter().filter(|tag| tag.package.is_none());
    let mut wanted = Vec::new();
    for (at, unit) in repository.units.iter().enumerate() {
        let has_no_tag =
            all[at].last.is_none() && !unit.is_tag_form_set && unit.config.first_version.is_none();
        if (has_no_tag || all[at].is_tagged_elsewhere)
            && let Some(manifest) = versioned_manifest(repository, unit)
        {
            wanted.push((at, manifest));
        }
    }
    if wanted.is_empty() || foreign().next().is_none() {
        return Ok(());
    }

    let names_no_version =
        |tag: &&Tag| tags::split(0, &tag.name).is_none_or(|(_, tag)| tag.is_date);
    let finder = Finder {
        history,
        git,
        past,
        edits: edits(git, history, wanted.iter().map(|(_, manifest)| *manifest))?,
        in_any_tag: history.held_by(foreign()),
        in_versionless_tag: history.held_by(foreign().filter(names_no_version)),
    };
    for (at, manifest) in wanted {
        if let Some(found) = finder.last_release(manifest, all[at].is_tagged_elsewhere)? {
            all[at].last = Some(Previous {
                version: found.version,
                place: found.place,
                tag: None,
            });
        }
    }
    Ok(())
}

fn versioned_manifest<'a>(repository: &'a Repository, unit: &Unit) -> Option<&'a Manifest> {
    let stated = repository.stated_version(unit)?;
    let mut own = unit.manifests.iter().map(|at| &repository.manifests[*at]);
    own.find(|manifest| manifest.version.as_ref() == Some(stated))
}

/// Along first parents, since a release holds all that its merge holds.
fn edits<'a>(
    git: &Git,
    history: &History,
    manifests: impl Iterator<Item = &'a Manifest>,
) -> Result<Vec<Edit>> {
    let paths: String = manifests
        .flat_map(Manifest::version_paths)
        .map(|path| format!("{path}\n"))
        .collect();
    let options = "log --stdin -z --first-parent -m --root --name-only --no-renames --relative --no-show-signature --format=%x00%H";
    let log = git.feed(
        &Vec::from_iter(options.split(' ')),
        &format!("HEAD\n--\n{paths}"),
    )?;
    let places: HashMap<&str, usize> = history.ids().zip(0..).collect();
    let mut edits = Vec::new();
    for record in log.trim_start_matches('\0').split("\0\0") {
        let mut fields = record.split('\0').map(str::trim);
        if let Some(&place) = fields.next().and_then(|id| places.get(id)) {
            let files = fields.map(str::to_owned).collect();
            edits.push(Edit { place, files });
        }
    }
    Ok(edits)
}

impl Finder<'_> {
    fn last_release(&self, manifest: &Manifest, is_tagged: bool) -> Result<Option<Numbering>> {
        let paths = Vec::from_iter(manifest.version_paths());
        let touches = |edit: &&Edit| edit.files.iter().any(|file| paths.contains(&file.as_str()));
        let mut open: Option<Numbering> = None;
        for edit in self.edits.iter().filter(touches) {
            let stated = self.past.stated(self.history.id(edit.place), manifest)?;
            let Stated::Version(version) = stated else {
                break;
            };
            if let Some(mut later) = open.take_if(|later| later.version != version) {
                later.is_first = false;
                if is_tagged || self.was_released(manifest, &later)? {
                    return Ok(Some(later));
                }
            }
            open = Some(Numbering {
                place: edit.place,
                version,
                is_first: true,
            });
        }
        match open {
            Some(first) if is_tagged || self.was_released(manifest, &first)? => Ok(Some(first)),
            _ => Ok(None),
        }
    }

    fn was_released(&self, manifest: &Manifest, numbering: &Numbering) -> Result<bool> {
        // Another package's tag says nothing of one that was merely there.
        if numbering.is_first {
            return Ok(self.in_versionless_tag[numbering.place]);
        }
        if self.in_any_tag[numbering.place] {
            return Ok(true);
        }
        if !self.in_versionless_tag.contains(&true) {
            return Ok(false);
        }
        // No tag holds it. It is about to be released, unless work has gone on since.
        let id = self.history.id(numbering.place);
        let since = format!("{id}..HEAD");
        let folder = format!("./{}", manifest.folder);
        let later = self.git.run(&["rev-list", "-1", &since, "--", &folder])?;
        let body = self.git.run(&[
            "log",
            "--no-show-signature",
            "--format=%B",
            &format!("{id}^..{id}"),
            "--",
        ])?;
        Ok(!later.is_empty() && !body.contains(TRAILER))
    }
}
