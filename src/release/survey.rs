//! Asks each registry, the remote and GitHub what they hold, and so finds what is left to do. None stands in for another.

use std::collections::{BTreeSet, HashMap};

use super::github::Release;
use super::plan::{Plan, Stage, Step};
use super::registries::Registries;
use super::remote::Remote;
use super::units::{Destination, Repository};
use crate::error::{Error, Result, collect_all};
use crate::progress::Progress;
use crate::project::PackageKind;
use crate::report::Ecosystem;

pub(super) struct Work<'a> {
    pub step: &'a Step,
    /// Where its packages are compared, and uploaded if they are missing.
    pub destinations: Vec<Destination>,
    /// Those that list the version already.
    pub listed: Vec<Destination>,
    pub wants_assets: bool,
    /// Whether it is to be pushed and put on GitHub. Not if it has gaps that this commit cannot fill.
    pub is_whole: bool,
}

impl Work<'_> {
    pub fn ecosystems(&self) -> BTreeSet<Ecosystem> {
        self.destinations.iter().map(|destination| destination.ecosystem).collect()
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
    pub progress: &'a Progress,
}

impl Survey<'_> {
    pub fn work<'a>(&self, steps: &[&'a Step]) -> Result<Vec<Work<'a>>> {
        collect_all(crate::parallel::map(steps, |step| self.of(step)))
    }

    fn of<'a>(&self, step: &'a Step) -> Result<Work<'a>> {
        let unit = &self.repository.units[step.unit];
        let (mut listed, mut absent) = (Vec::new(), Vec::new());
        for destination in &unit.destinations {
            let has =
                collect_all(self.registries.places(unit, destination)?.iter().map(|place| place.has(&step.version)))?;
            if has.contains(&false) { &mut absent } else { &mut listed }.push(destination.clone());
        }
        let is_binary = unit.kind == PackageKind::Binary && self.releases.is_some();
        if step.stage != Stage::Tagged {
            return Ok(Work {
                step,
                destinations: unit.destinations.clone(),
                listed,
                wants_assets: is_binary,
                is_whole: true,
            });
        }
        let commit = self.plan.tagged_commit(step.unit).unwrap_or_default();
        self.remote.iter().try_for_each(|remote| remote.check_tag(&step.tag, commit))?;
        let (is_here, is_pushed) =
            (commit == self.plan.history.head(), self.remote.is_none_or(|remote| remote.tag(&step.tag).is_some()));
        let release = self.releases.and_then(|releases| releases.get(&step.tag)).filter(|release| !release.draft);
        let wants_assets = is_binary && release.is_none_or(|release| is_here && !release.has_checksums());
        if !self.plan.changes[step.unit].commits.is_empty() {
            let gaps: Vec<_> = absent.iter().map(Destination::label).chain(wants_assets.then_some("GitHub")).collect();
            if !gaps.is_empty() {
                self.progress.warn(unfinished(step, &gaps.join(" and ")).to_string());
            }
            return Ok(Work { step, destinations: Vec::new(), listed, wants_assets: false, is_whole: gaps.is_empty() });
        }
        // Until the push, what is listed may be someone else's. And PyPI lists a version from its first file on.
        let is_doubtful = |destination: &&Destination| {
            is_here && (!is_pushed || (destination.ecosystem == Ecosystem::Pypi && release.is_none()))
        };
        absent.extend(listed.iter().filter(is_doubtful).cloned());
        Ok(Work { step, destinations: absent, listed, wants_assets, is_whole: true })
    }
}

fn unfinished(step: &Step, gaps: &str) -> Error {
    let tag = crate::text::shell_word(&step.tag);
    Error::failed(format!("{} is missing from {gaps}, and its files have changed since", step.tag))
        .hint(format!("to finish it, run `git switch --detach {tag}` and `d2n release --phase publish`"))
}
