//! The plan: what each package's next version is, and why. It needs only the checkout.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap};

use semver::Version;

use super::Request;
use super::changes::{self, Changes};
use super::git::Git;
use super::history::{Commit, History, Tag};
use super::units::Repository;
use crate::error::{Error, Result, collect_all};
use crate::progress::Progress;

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
    pub fn make(repository: &Repository, git: &Git, request: &Request, progress: &Progress) -> Result<Self> {
        let history = History::read(git)?;
        let (mut changes, commits) = changes::read(&repository.units, &history, git, progress)?;
        for (unit, own) in repository.units.iter().zip(&mut changes) {
            // A squashed release pull request may have lost its trailers.
            let ahead =
                repository.local_version(unit).filter(|local| own.last.as_ref().is_none_or(|(last, _)| last < *local));
            if let Some(local) = ahead.filter(|local| {
                own.prepared.is_none()
                    && (request.opens_pull_request || request.phase == Some(super::Phase::Publish))
                    && matches!(super::changelog::notes(repository, unit, local), Ok(Some(_)))
            }) {
                let touches = |at: usize, path: &String| commits[at].files.contains(path);
                let wrote = own.commits.iter().copied().filter(|at| touches(*at, &super::changelog::path(unit)));
                let raised =
                    |at: &usize| unit.manifests.iter().any(|own| touches(*at, &repository.manifests[*own].path));
                own.prepared = wrote.max_by_key(raised).map(|at| (local.clone(), at));
            }
            own.prepared.take_if(|(prepared, _)| {
                request.is_snapshot || repository.local_version(unit).is_some_and(|local| local != prepared)
            });
        }
        let mut steps = super::planner::steps(repository, request, &changes, &commits, progress)?;
        if request.is_snapshot {
            let time = git.with("TZ", "UTC").run(&[
                "log",
                "-1",
                "--no-show-signature",
                "--format=%cd",
                "--date=format-local:%Y%m%d%H%M%S",
            ])?;
            let suffix: semver::Prerelease =
                format!("dev.{time}-{}", &history.head()[..7]).parse().map_err(Error::failed)?;
            steps.retain(|step| step.stage == Stage::New);
            steps.iter_mut().for_each(|step| (step.version.pre, step.tag) = (suffix.clone(), String::new()));
        }
        let names: BTreeSet<_> = history.tags.iter().map(|tag| &tag.name).collect();
        collect_all(steps.iter().filter(|step| step.stage != Stage::Tagged && names.contains(&step.tag)).map(
            |step| -> Result<()> {
                Err(Error::bad_input(format!("the tag {} is on a commit that does not lead here", step.tag))
                    .hint("merge that commit, or name another version"))
            },
        ))?;
        let plan = Self { history, commits, changes, steps };
        plan.refuse_stowaways(repository, git).map(|()| plan)
    }

    /// A change that came after a release commit is in neither its version nor its changelog.
    fn refuse_stowaways(&self, repository: &Repository, git: &Git) -> Result<()> {
        let mut since: HashMap<usize, String> = HashMap::new();
        for step in self.at(Stage::Prepared) {
            let changes = &self.changes[step.unit];
            let Some((_, at)) = changes.prepared else { continue };
            let id = &self.commits[at].id;
            let later = match since.entry(at) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(free) => free.insert(git.run(&["rev-list", &format!("{id}..HEAD"), "--"])?),
            };
            let mut own = changes.commits.iter().map(|at| &self.commits[*at]);
            if let Some(change) = own.find(|commit| !commit.is_empty && later.contains(&commit.id)) {
                let name = &repository.units[step.unit].name;
                return Err(Error::bad_input(format!(
                    "{name} {} is not tagged yet, and {} has changed it since",
                    step.version,
                    &change.id[..7]
                ))
                .hint(format!(
                    "finish it first: run `git switch --detach {}` and `d2n release --phase publish`",
                    &id[..12]
                )));
            }
        }
        Ok(())
    }

    pub fn at(&self, stage: Stage) -> impl Iterator<Item = &Step> + Clone {
        self.steps.iter().filter(move |step| step.stage == stage)
    }

    pub fn last_release(&self, repository: &Repository, unit: usize) -> Option<Step> {
        let (version, _) = self.changes[unit].last.clone()?;
        Some(Step {
            unit,
            stage: Stage::Tagged,
            tag: repository.units[unit].tag(&version),
            version,
            reason: String::new(),
        })
    }

    /// Puts each package's last release in the place of its new one.
    pub fn keep_to_what_is_tagged(&mut self, repository: &Repository) {
        let steps = std::mem::take(&mut self.steps).into_iter();
        self.steps = steps
            .filter_map(
                |step| if step.stage == Stage::New { self.last_release(repository, step.unit) } else { Some(step) },
            )
            .collect();
    }

    pub fn last_tag(&self, unit: usize) -> Option<&Tag> {
        self.changes[unit].last.as_ref().map(|(_, tag)| &self.history.tags[*tag])
    }
}
