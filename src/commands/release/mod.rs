//! `d2n release`: from commits to versions, tags, registries and GitHub.
//!
//! Up to the release commit, a failure restores the tree. From there on nothing is undone, and a second run completes it.

mod agenda;
mod ahead;
mod assets;
mod building;
mod bump;
mod changelog;
mod changes;
mod checks;
mod commands;
mod conventional;
mod crates;
mod dependencies;
mod edits;
mod files;
mod finish;
mod github;
mod groups;
mod history;
mod inherited;
mod journal;
mod lifecycle;
mod make;
mod manifest;
mod markdown;
mod naming;
mod next_version;
mod order;
mod owners;
mod past;
mod place;
mod plan;
mod planner;
mod prepared;
mod previous;
mod pull_request;
mod registries;
mod remote;
mod report;
mod reverts;
mod run;
mod status;
mod survey;
mod tags;
mod tree;
mod units;
mod upload;
mod versions;
#[cfg_attr(not(feature = "deno"), path = "without_deno.rs")]
mod with_deno;

use std::collections::BTreeSet;

pub(crate) use self::bump::Requested;
use self::journal::Journal;
pub(crate) use self::journal::restore_tree;
use self::manifest::Format;
use self::plan::{Plan, Stage};
use self::remote::Remote;
pub(crate) use self::report::{PackagePlan, ReleaseLog, ReleaseReport};
use self::run::Run;
pub(crate) use self::status::{Status, status};
use self::units::Repository;
use crate::base::error::{Error, Result, collect_all};
use crate::base::progress::Progress;
use crate::base::recorder::with_report;
use crate::base::report::{Ecosystem, Report};
use crate::commands::git::Git;
use crate::project::Settings;
use crate::registry::RunOptions;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Phase {
    /// Write the versions, build, test, commit, tag and push
    Prepare,
    /// Upload what is tagged, and make the GitHub releases
    Publish,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Tests {
    #[default]
    Run,
    Skip,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Request {
    pub requested: Option<Requested>,
    pub prerelease: Option<String>,
    pub packages: Vec<String>,
    pub excluded: Vec<String>,
    pub phase: Option<Phase>,
    pub is_snapshot: bool,
    pub opens_pull_request: bool,
    pub tests: Tests,
    /// Whether a dry run lists each package's files.
    pub lists_files: bool,
    pub allow_slow_types: bool,
    /// Take a version that a registry has with other bytes for this one.
    pub accepts_existing: bool,
    /// Whether a person is asked for the versions, and to go ahead.
    pub asks: bool,
    pub options: RunOptions,
}

/// Where a repository's packages go, and which of `node`, `deno` and `python` their builds and tests take.
pub(crate) fn requirements(
    settings: &Settings,
) -> Result<(BTreeSet<Ecosystem>, BTreeSet<&'static str>)> {
    let mut registries = BTreeSet::new();
    let mut tools = BTreeSet::new();
    for unit in Repository::read(settings)?.units {
        for ecosystem in unit
            .destinations
            .iter()
            .map(|destination| destination.ecosystem)
        {
            registries.insert(ecosystem);
            tools.extend(match Format::source(unit.kind, ecosystem) {
                Some(Format::Npm) => Some("node"),
                Some(Format::Deno) => Some("deno"),
                Some(Format::Python) => Some("python"),
                Some(Format::Cargo) | None => None,
            });
        }
    }
    Ok((registries, tools))
}

pub(crate) fn release(
    settings: &Settings,
    request: &Request,
    log: &ReleaseLog,
    progress: &Progress,
) -> Result<Report> {
    with_report(progress, |progress| {
        let (git, mut remote) = open_checkout(settings, request, progress)?;
        let repository = Repository::read(settings)?;
        let mut plan = plan(&repository, &git, request, progress)?;
        let journal = Journal::of(&git)?;
        let run = Run {
            repository: &repository,
            plan: &plan,
            request,
            git: &git,
            journal: &journal,
            log,
            progress,
        };
        if let Some(tag) = run.overtaken(remote.as_ref())? {
            progress.warn(format!("{tag} is unfinished, so this run only finishes it; the next one releases what came since"));
            plan.keep_to_what_is_tagged();
        }
        let run = Run {
            repository: &repository,
            plan: &plan,
            request,
            git: &git,
            journal: &journal,
            log,
            progress,
        };
        run.execute(remote.as_mut())?;
        match remote {
            Some(remote) if request.opens_pull_request => pull_request::open(&run, &remote),
            _ => Ok(()),
        }
    })
}

/// A dry run takes the checkout as it is. It has no remote, and neither has a snapshot.
fn open_checkout(
    settings: &Settings,
    request: &Request,
    progress: &Progress,
) -> Result<(Git, Option<Remote>)> {
    let git = Git::open(settings.folder())?;
    place::refuse_member(settings, &git)?;
    let journal = Journal::of(&git)?;
    if request.options.dry_run {
        if journal.is_open() {
            progress.warn("an interrupted release left its versions in the tree; a real run takes them back first");
        }
        return Ok((git, None));
    }
    if journal.close()? {
        progress.note("took back what an interrupted release had written");
    }
    tree::check_clean(&Repository::read(settings)?, &git)?;
    if request.is_snapshot {
        return Ok((git, None));
    }
    let git = tree::with_identity(&git)?;
    let mut remote = Remote::open(&git, &settings.file.release)?;
    remote.catch_up(progress)?;
    Ok((git, Some(remote)))
}

fn plan(
    repository: &Repository,
    git: &Git,
    request: &Request,
    progress: &Progress,
) -> Result<Plan> {
    let is_publishing = request.phase == Some(Phase::Publish);
    let mut plan = Plan::make(
        repository,
        git,
        &Request {
            asks: request.asks && !is_publishing,
            ..request.clone()
        },
        progress,
    )?;
    place::check_owner_of_tag(repository, &plan, git)?;
    if is_publishing {
        plan.keep_to_what_is_tagged();
    }
    place::warn_of_first_releases(repository, &plan, progress);
    if repository.was_searched {
        progress.warn("this folder declares no package, so d2n took those in the folders below; to choose, list them under `[[package]]` in d2n.toml");
    }
    collect_all(
        plan.at(Stage::New)
            .filter(|step| repository.units[step.unit].goes_to_pypi())
            .map(|step| manifest::python_version(&step.version)),
    )?;
    if is_publishing && plan.steps.is_empty() {
        return Err(Error::bad_input("no release is prepared")
            .hint("run `d2n release --phase prepare` first"));
    }
    Ok(plan)
}
