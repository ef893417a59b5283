//! The plan: what each package's next version is, and why. It needs only the checkout.

use std::collections::BTreeSet;

use semver::{Prerelease, Version};

use super::changes::{self, Changes};
use super::history::{Commit, History, Tag};
use super::units::Repository;
use super::{Request, planner, prepared};
use crate::base::error::{Error, Problems, Result};
use crate::base::progress::Progress;
use crate::commands::git::Git;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    /// Its version is yet to be written.
    New,
    /// Its release commit is made, and its tag is not.
    Prepared,
    /// Only the registries and GitHub can tell whether its last release is whole.
    Tagged,
}

pub(super) struct Step {
    pub unit: usize,
    pub stage: Stage,
    pub version: Version,
    pub tag: String,
    pub reason: String,
}

pub(super) struct Plan {
    pub history: History,
    pub commits: Vec<Commit>,
    /// By unit.
    pub changes: Vec<Changes>,
    /// In dependency order.
    pub steps: Vec<Step>,
}

impl Plan {
    pub fn make(
        repository: &Repository,
        git: &Git,
        request: &Request,
        progress: &Progress,
    ) -> Result<Self> {
        let history = History::read(git)?;
        let (mut changes, commits) = changes::read(repository, &history, git, progress)?;
        prepared::settle(repository, &mut changes, &commits, git, request, progress)?;
        let mut steps = planner::steps(repository, request, &changes, &commits, progress)?;
        if request.is_snapshot {
            let suffix = snapshot_suffix(git, &history)?;
            steps.retain(|step| step.stage == Stage::New);
            for step in &mut steps {
                step.version.pre = suffix.clone();
                step.tag.clear();
            }
        }
        check_tags_are_free(&steps, &history)?;
        for step in steps.iter_mut().filter(|step| step.stage == Stage::Tagged) {
            if let Some(index) = changes[step.unit].last.as_ref().and_then(|last| last.tag) {
                step.tag.clone_from(&history.tags[index].name);
            }
        }
        Ok(Self {
            history,
            commits,
            changes,
            steps,
        })
    }

    pub fn at(&self, stage: Stage) -> impl Iterator<Item = &Step> + Clone {
        self.steps.iter().filter(move |step| step.stage == stage)
    }

    pub fn last_release(&self, unit: usize) -> Option<Step> {
        let version = self.changes[unit].last_version()?.clone();
        Some(Step {
            unit,
            stage: Stage::Tagged,
            tag: self.last_tag(unit)?.name.clone(),
            version,
            reason: String::new(),
        })
    }

    /// Puts each package's last release in the place of its new one.
    pub fn keep_to_what_is_tagged(&mut self) {
        for step in std::mem::take(&mut self.steps) {
            if step.stage != Stage::New {
                self.steps.push(step);
            } else if let Some(last) = self.last_release(step.unit) {
                self.steps.push(last);
            }
        }
    }

    pub fn last_tag(&self, unit: usize) -> Option<&Tag> {
        let index = self.changes[unit].last.as_ref()?.tag?;
        Some(&self.history.tags[index])
    }
}

/// `dev.TIME-COMMIT`, both of HEAD.
fn snapshot_suffix(git: &Git, history: &History) -> Result<Prerelease> {
    let time = git.with("TZ", "UTC").run(&[
        "log",
        "-1",
        "--no-show-signature",
        "--format=%cd",
        "--date=format-local:%Y%m%d%H%M%S",
    ])?;
    let commit = &history.head()[..7];
    format!("dev.{time}-{commit}")
        .parse::<Prerelease>()
        .map_err(Error::failed)
}

fn check_tags_are_free(steps: &[Step], history: &History) -> Result<()> {
    let taken: BTreeSet<_> = history.tags.iter().map(|tag| &tag.name).collect();
    let mut problems = Problems::default();
    for Step { stage, tag, .. } in steps {
        if *stage != Stage::Tagged && taken.contains(tag) {
            let cause = format!("the tag {tag} is on a commit that does not lead here");
            problems
                .add(Error::bad_input(cause).hint("merge that commit, or name another version"));
        }
    }
    problems.finish()
}
