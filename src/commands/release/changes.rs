//! Each package's previous release, and the commits that changed it since.

use std::collections::HashMap;

use semver::Version;

use super::bump::{self, Bump, Order};
use super::conventional::Message;
use super::history::{Commit, History, Released};
use super::owners::Owners;
use super::past::Past;
use super::previous::{self, Previous};
use super::reverts::Reverts;
use super::tags::TagForm;
use super::units::Repository;
use super::{inherited, versions};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::commands::git::Git;

#[derive(Default)]
pub(super) struct Changes {
    pub last: Option<Previous>,
    /// The highest tag that is no prerelease, on any branch.
    pub highest: Option<Version>,
    /// The form of its next tag.
    pub tag_form: TagForm,
    /// Places in the list of commits, oldest first.
    pub commits: Vec<usize>,
    /// Those that `ignore-types` leaves out.
    pub ignored: Vec<usize>,
    /// What `commits` ask for, with the one that decides.
    pub bump: Option<(Bump, usize)>,
    /// The newest of them says `release: skip`.
    pub is_held: bool,
    /// The version of a release commit that has no tag yet, with its place in the list of commits.
    pub prepared: Option<(Version, usize)>,
    pub outdated: Option<super::prepared::Outdated>,
}

impl Changes {
    pub fn last_version(&self) -> Option<&Version> {
        self.last.as_ref().map(|last| &last.version)
    }
}

pub(super) fn read(
    repository: &Repository,
    history: &History,
    git: &Git,
    progress: &Progress,
) -> Result<(Vec<Changes>, Vec<Commit>)> {
    let mut owners = Owners::of(&repository.units)?;
    let past = Past::new(git);
    let found = previous::find(repository, history, git, &past, progress)?;
    // Packages that lie deep in a repository, and are tagged as all of it, wrap what it builds.
    for (at, form) in found.forms.iter().enumerate() {
        if repository.was_searched && form.names_nobody() {
            owners.give_the_rest(at);
        }
    }
    let places: Vec<_> = found
        .releases
        .iter()
        .map(|own| Some(own.last.as_ref()?.place))
        .collect();
    let (commits, released) = history.since(git, &places)?;
    let inherited = inherited::changes(
        repository,
        &found.releases,
        history,
        &commits,
        &released,
        &past,
    )?;

    let mut all = Vec::new();
    for (releases, tag_form) in found.releases.into_iter().zip(found.forms) {
        all.push(Changes {
            last: releases.last,
            highest: releases.highest,
            tag_form,
            ..Changes::default()
        });
    }
    let names = repository.units.iter().map(|unit| unit.name.as_str());
    let reader = Reader {
        history,
        commits: &commits,
        released,
        owners,
        inherited,
        reverts: Reverts::among(&commits, history),
        by_name: names.zip(0..).collect(),
        ignored_types: &repository.settings.file.release.ignore_types,
        progress,
    };
    for (index, commit) in commits.iter().enumerate() {
        // A release commit changes versions and ranges, which asks for no further release.
        if commit.releases().next().is_some() {
            reader.add_release(index, &mut all);
        } else if !reader.reverts.is_undone(commit) {
            reader.add_change(index, &mut all);
        }
    }
    Ok((all, commits))
}

struct Reader<'a> {
    history: &'a History,
    commits: &'a [Commit],
    released: Released,
    owners: Owners<'a>,
    inherited: HashMap<usize, Vec<usize>>,
    reverts: Reverts,
    by_name: HashMap<&'a str, usize>,
    ignored_types: &'a [String],
    progress: &'a Progress,
}

impl Reader<'_> {
    fn add_release(&self, index: usize, all: &mut [Changes]) {
        let commit = &self.commits[index];
        for (name, version) in commit.releases() {
            if let Some(&at) = self.by_name.get(name)
                && !self.released.holds(commit.place, at)
                && let Some(version) = versions::parse(version, 3)
            {
                let is_newer = all[at].last_version() < Some(&version);
                all[at].prepared = is_newer.then_some((version, index));
            }
        }
    }

    fn add_change(&self, index: usize, all: &mut [Changes]) {
        let commit = &self.commits[index];
        let message = Message::of(commit);
        let usual = message.bump();
        let touched = if commit.is_merge {
            self.raised_by_merge(commit, usual)
        } else {
            self.touched(commit)
        };
        let order = bump::order(&commit.body);
        let ordered = self.ordered(commit, order.as_ref(), &touched, all);
        let asked = order.and_then(|order| order.bump);
        let is_ignored = message.is_only(self.ignored_types);
        for &at in touched.iter().chain(&ordered) {
            let own = &mut all[at];
            if self.released.holds(commit.place, at) || own.commits.last() == Some(&index) {
                continue;
            }
            let is_ordered = ordered.contains(&at);
            let undone = self.reverts.undoes(commit);
            if !is_ordered && undone.is_some_and(|undone| !self.released.holds(undone, at)) {
                continue;
            }
            if !is_ordered && is_ignored {
                own.ignored.push(index);
                continue;
            }
            own.commits.push(index);
            own.is_held = is_ordered && asked.is_none();
            own.bump = match asked {
                Some(bump) if is_ordered => Some((bump, index)),
                _ => own.bump.max(Some((usual, index))),
            };
        }
    }

    fn touched(&self, commit: &Commit) -> Vec<usize> {
        let mut touched = Vec::new();
        for path in &commit.files {
            self.owners.add(path, &mut touched);
        }
        touched.extend(self.inherited.get(&commit.place).into_iter().flatten());
        touched.dedup();
        touched
    }

    /// The packages for which a merge's message asks more than the commits that it brings in.
    fn raised_by_merge(&self, merge: &Commit, bump: Bump) -> Vec<usize> {
        if bump == Bump::Patch {
            return Vec::new();
        }
        let mut asked: HashMap<usize, Bump> = HashMap::new();
        for place in self.history.merged_by(merge.place) {
            let Some(commit) = Commit::at(self.commits, place) else {
                continue;
            };
            if self.reverts.is_undone(commit) || commit.releases().next().is_some() {
                continue;
            }
            let own = Message::of(commit).bump();
            for at in self.touched(commit) {
                if !self.released.holds(place, at) {
                    let highest = asked.entry(at).or_insert(own);
                    *highest = own.max(*highest);
                }
            }
        }
        asked.retain(|_, own| *own < bump);
        asked.into_keys().collect()
    }

    /// The packages that a commit's `release:` line holds for.
    fn ordered(
        &self,
        commit: &Commit,
        order: Option<&Order>,
        touched: &[usize],
        all: &[Changes],
    ) -> Vec<usize> {
        // An older commit can no longer be amended.
        let warn = |text: String| {
            if commit.place == 0 {
                self.progress.warn(text);
            }
        };
        let id = &commit.id[..7];
        let Some(order) = order else {
            if let Some(word) = bump::misspelt_order(&commit.body) {
                warn(format!(
                    "`release: {word}` in {id} is none of patch, minor, major and skip"
                ));
            }
            return Vec::new();
        };
        if order.names.is_empty() && commit.is_empty {
            let has_changes = |at: &usize| all.len() == 1 || !all[*at].commits.is_empty();
            return (0..all.len()).filter(has_changes).collect();
        }
        if order.names.is_empty() {
            return touched.to_vec();
        }
        let mut ordered = Vec::new();
        for name in &order.names {
            match self.by_name.get(name) {
                Some(at) => ordered.push(*at),
                None => warn(format!(
                    "the `release:` line of {id} names `{name}`, which is no package"
                )),
            }
        }
        ordered
    }
}
