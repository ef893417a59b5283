//! Asks each registry, the remote and GitHub what they hold, and so finds what is left to do. None stands in for another.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use super::github::Release;
use super::history::Tag;
use super::plan::{Plan, Stage, Step};
use super::registries::Registries;
use super::remote::Remote;
use super::units::{Destination, Repository, Unit};
use crate::base::error::{Error, Result, collect_all};
use crate::base::report::Ecosystem;
use crate::base::{parallel, text};
use crate::commands::git::Git;
use crate::project::PackageKind;

pub(super) struct Work<'a> {
    pub step: &'a Step,
    /// Where its packages are compared, and uploaded if they are missing.
    pub destinations: Vec<Destination>,
    /// Those that list the version already.
    pub listed: Vec<Destination>,
    pub wants_assets: bool,
    /// What this commit cannot fill. The release is then neither pushed nor put on GitHub.
    pub gap: Option<Error>,
}

impl Work<'_> {
    pub fn ecosystems(&self) -> BTreeSet<Ecosystem> {
        self.destinations
            .iter()
            .map(|destination| destination.ecosystem)
            .collect()
    }

    pub fn needs_making(&self) -> bool {
        !self.destinations.is_empty() || self.wants_assets
    }
}

pub(super) struct Survey<'a> {
    pub repository: &'a Repository,
    pub plan: &'a Plan,
    pub registries: &'a Registries<'a>,
    pub remote: Option<&'a Remote>,
    /// `None` without GitHub.
    pub releases: Option<&'a HashMap<String, Release>>,
    pub git: &'a Git,
    /// From [`super::journal::Journal::served`].
    pub served: String,
}

impl Survey<'_> {
    pub fn work<'a>(&self, steps: &[&'a Step]) -> Result<Vec<Work<'a>>> {
        collect_all(parallel::map(steps, |step| self.of(step)))
    }

    /// Whether nothing is left of it.
    pub fn is_done(&self, work: &Work) -> bool {
        let step = work.step;
        if step.stage != Stage::Tagged || work.needs_making() {
            return false;
        }
        let Some(last) = self.plan.last_tag(step.unit) else {
            return false;
        };
        let is_at_head = last.commit == self.plan.history.head();
        // An older tag from before d2n is left as it is.
        if last.package.is_none() && !is_at_head {
            return true;
        }
        let is_pushed = self.remote.is_some_and(|remote| {
            remote.tag(&step.tag).is_some() && (!is_at_head || remote.holds(&last.commit))
        });
        let is_announced = match self.releases {
            Some(releases) => releases
                .get(&step.tag)
                .is_some_and(|release| !release.draft),
            None => true,
        };
        is_pushed && is_announced
    }

    fn of<'a>(&self, step: &'a Step) -> Result<Work<'a>> {
        let unit = &self.repository.units[step.unit];
        let mut listed = Vec::new();
        for destination in &unit.destinations {
            if self.is_listed(step, destination)? {
                listed.push(destination.clone());
            }
        }
        if step.stage != Stage::Tagged {
            return Ok(Work {
                step,
                destinations: unit.destinations.clone(),
                listed,
                wants_assets: self.has_assets(unit),
                gap: None,
            });
        }

        let Some(tag) = self.plan.last_tag(step.unit) else {
            return Err(Error::failed("it has no tag"));
        };
        if let Some(remote) = self.remote {
            remote.check_tag(&step.tag, &tag.commit)?;
        }
        let work = self.left_of_tagged(step, tag, listed);
        if !work.needs_making()
            || tag.commit == self.plan.history.head()
            || self.has_same_source(step.unit, &tag.commit)?
        {
            return Ok(work);
        }

        let mut gaps: Vec<&str> = work.destinations.iter().map(Destination::label).collect();
        if work.wants_assets {
            gaps.push("GitHub");
        }
        let gap = unfinished(step, &gaps.join(" and "));
        Ok(Work {
            destinations: Vec::new(),
            wants_assets: false,
            gap: Some(gap),
            ..work
        })
    }

    /// Whether every registry behind `destination` lists the step's version.
    fn is_listed(&self, step: &Step, destination: &Destination) -> Result<bool> {
        let unit = &self.repository.units[step.unit];
        let places = self.registries.places(unit, destination)?;
        let answers = collect_all(places.iter().map(|place| place.has(&step.version)))?;
        Ok(!answers.contains(&false))
    }

    fn has_assets(&self, unit: &Unit) -> bool {
        unit.kind == PackageKind::Binary && self.releases.is_some()
    }

    /// What may be missing of a release that has its tag, whether or not this commit can make it.
    fn left_of_tagged<'a>(&self, step: &'a Step, tag: &Tag, listed: Vec<Destination>) -> Work<'a> {
        let unit = &self.repository.units[step.unit];
        let is_at_head = tag.commit == self.plan.history.head();
        let is_own = is_at_head || tag.package.is_some();
        let is_pushed = self
            .remote
            .is_none_or(|remote| remote.tag(&step.tag).is_some());
        let release = self.releases.and_then(|releases| releases.get(&step.tag));
        let lacks_assets = match release {
            Some(release) if !release.draft => is_at_head && !release.has_checksums(),
            _ => true,
        };
        // A draft is made only after the uploads.
        let may_be_partial =
            release.is_none() && (is_at_head || (is_own && self.releases.is_some()));
        let own_line = served_line(&tag.commit, &unit.name);
        let was_served = self.served.lines().any(|line| line == own_line);

        let mut destinations = unit.destinations.clone();
        destinations.retain(|destination| !listed.contains(destination));
        if !was_served {
            // Until the push, what is listed may be someone else's. PyPI and JSR list a version before it is whole.
            for destination in &listed {
                let lists_early = matches!(destination.ecosystem, Ecosystem::Pypi | Ecosystem::Jsr);
                if (is_own && !is_pushed) || (lists_early && may_be_partial) {
                    destinations.push(destination.clone());
                }
            }
        }
        Work {
            step,
            destinations,
            listed,
            wants_assets: self.has_assets(unit) && is_own && lacks_assets,
            gap: None,
        }
    }

    /// Whether all that changed since `commit` is the CI's settings, prose, or another package.
    fn has_same_source(&self, unit: usize, commit: &str) -> Result<bool> {
        if !self.plan.changes[unit].commits.is_empty() {
            return Ok(false);
        }
        let changed = self.git.run(&[
            "diff",
            "--name-only",
            "--relative",
            "--no-renames",
            "-z",
            commit,
            "HEAD",
            "--",
        ])?;
        let units = &self.repository.units;
        let is_unrelated = |path: &str| match innermost_owner(units, path) {
            Some(owner) => owner != unit && !units[unit].needs.contains(&owner),
            None => path.starts_with(".git") || path.ends_with(".md"),
        };
        Ok(changed.split_terminator('\0').all(is_unrelated))
    }
}

/// The package below the top whose folder is nearest to `path`.
fn innermost_owner(units: &[Unit], path: &str) -> Option<usize> {
    units
        .iter()
        .enumerate()
        .filter(|(_, unit)| !unit.folder.is_empty() && Path::new(path).starts_with(&unit.folder))
        .max_by_key(|(_, unit)| unit.folder.len())
        .map(|(at, _)| at)
}

pub(super) fn served_line(commit: &str, name: &str) -> String {
    format!("{commit} {name}")
}

fn unfinished(step: &Step, gaps: &str) -> Error {
    let tag = text::shell_word(&step.tag);
    Error::failed(format!(
        "{} may not be whole on {gaps}, and the source has changed since",
        step.tag
    ))
    .hint(format!(
        "to finish it, approve it if it is staged, then run `git switch --detach {tag}` and `d2n release --phase publish`"
    ))
}
