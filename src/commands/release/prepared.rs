//! Release commits that have no tag yet: whether each still holds, or later changes have outdated it.

use std::collections::{HashMap, HashSet};

use semver::Version;

use super::changes::Changes;
use super::history::{Commit, SUBJECT};
use super::units::{Repository, Unit};
use super::{Phase, Request, changelog};
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::commands::git::Git;

/// A release that is planned anew.
pub(super) struct Outdated {
    pub version: Version,
    pub commit: String,
    /// The commits that its changelog lacks.
    pub later: Vec<usize>,
}

impl Outdated {
    pub fn hint(&self) -> String {
        format!(
            "finish it first: run `git switch --detach {}` and `d2n release --phase publish`",
            &self.commit[..12]
        )
    }
}

pub(super) fn settle(
    repository: &Repository,
    all: &mut [Changes],
    commits: &[Commit],
    git: &Git,
    request: &Request,
    progress: &Progress,
) -> Result<()> {
    let is_publishing = request.phase == Some(Phase::Publish);
    let mut since = CommitsSince {
        git,
        by_start: HashMap::new(),
    };
    let mut found = Vec::new();
    for (at, (unit, own)) in repository.units.iter().zip(&mut *all).enumerate() {
        if (request.opens_pull_request || is_publishing)
            && let Some(prepared) = squashed(repository, unit, own, commits)
        {
            own.prepared = Some(prepared);
        }
        let Some((version, index)) = own.prepared.clone() else {
            continue;
        };
        let is_overwritten = repository
            .local_version(unit)
            .is_some_and(|local| *local != version);
        if request.is_snapshot || is_overwritten {
            own.prepared = None;
            continue;
        }

        let release = &commits[index];
        let unseen = since.planning_of(release)?;
        let outgrowing = outgrowing_commit(own, release, &version, request);
        let mut later = Vec::new();
        for &other in &own.commits {
            let commit = &commits[other];
            let is_unseen_change = unseen.contains(&commit.id) && !changes_only_changelogs(commit);
            if other != index && (is_unseen_change || outgrowing == Some(other)) {
                later.push(other);
            }
        }
        let outdated = Outdated {
            version,
            commit: release.id.clone(),
            later,
        };
        found.push((at, outdated));
    }

    let Some((at, first)) = found.iter().find(|(_, release)| !release.later.is_empty()) else {
        return Ok(());
    };
    let name = &repository.units[*at].name;
    let change = &commits[first.later[0]].id[..7];
    let cause = format!(
        "{name} {} is not tagged yet, and {change} has changed it since it was planned",
        first.version
    );
    if is_publishing {
        return Err(Error::bad_input(cause).hint(format!(
            "run without `--phase` to plan it anew, or {}",
            first.hint()
        )));
    }
    progress.warn(format!("{cause}, so it is planned anew"));
    // The others may need that very version.
    for (at, release) in found {
        let own = &mut all[at];
        own.commits
            .retain(|index| commits[*index].id != release.commit);
        own.prepared = None;
        own.outdated = Some(release);
    }
    Ok(())
}

/// The ids of the commits between a start and HEAD. git is asked once for each start.
struct CommitsSince<'a> {
    git: &'a Git,
    by_start: HashMap<String, HashSet<String>>,
}

impl CommitsSince<'_> {
    /// A squash or a rebase puts a release commit on top of changes that it has not seen, so these
    /// start where it was planned.
    fn planning_of(&mut self, release: &Commit) -> Result<&HashSet<String>> {
        let start = match release.planned_from() {
            Some(id) if self.by_start.contains_key(id) || self.git.reaches(id, "HEAD") => id,
            _ => release.id.as_str(),
        };
        if !self.by_start.contains_key(start) {
            let listed = self
                .git
                .run(&["rev-list", &format!("{start}..HEAD"), "--"])?;
            let ids = listed.lines().map(str::to_owned).collect();
            self.by_start.insert(start.to_owned(), ids);
        }
        Ok(&self.by_start[start])
    }
}

fn changes_only_changelogs(commit: &Commit) -> bool {
    commit
        .files
        .iter()
        .all(|path| path.ends_with(changelog::FILE))
}

/// If a release commit has lost its message, all that shows it to be outdated is a commit that asks
/// for more than its `version`.
fn outgrowing_commit(
    own: &Changes,
    release: &Commit,
    version: &Version,
    request: &Request,
) -> Option<usize> {
    if release.planned_from().is_some() || request.requested.is_some() || !version.pre.is_empty() {
        return None;
    }
    let (bump, deciding) = own.bump?;
    let asked = bump.apply(own.last_version()?, None).ok()?;
    (asked > *version).then_some(deciding)
}

/// A squashed pull request may have lost its trailers. It still has its changelog, and its title or its manifests.
fn squashed(
    repository: &Repository,
    unit: &Unit,
    own: &Changes,
    commits: &[Commit],
) -> Option<(Version, usize)> {
    let version = repository
        .local_version(unit)
        .cloned()
        .or_else(|| changelog::newest(repository, unit))?;
    if own.last_version() >= Some(&version)
        || changelog::notes(repository, unit, &version).ok()?.is_none()
    {
        return None;
    }
    let changelog = changelog::path(unit);
    let is_release = |at: &usize| {
        let Commit { subject, files, .. } = &commits[*at];
        let is_changed = |manifest: &usize| files.contains(&repository.manifests[*manifest].path);
        let raises_version = own.prepared.is_none() && unit.manifests.iter().any(is_changed);
        files.contains(&changelog) && (subject.starts_with(SUBJECT) || raises_version)
    };
    // Its type is `chore`, which `ignore-types` may list.
    let touching = own.commits.iter().chain(&own.ignored);
    let at = touching.copied().filter(is_release).max()?;
    if let Some((_, with_trailers)) = &own.prepared
        && *with_trailers >= at
    {
        return None;
    }
    Some((version, at))
}
