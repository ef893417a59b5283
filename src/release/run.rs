//! Carries out a plan: check, write, build, commit and tag, upload, push, and GitHub.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;

use super::git::Git;
use super::github::{GitHub, Notes, Release};
use super::journal::Journal;
use super::make::{Made, Maker};
use super::manifest::Format;
use super::plan::{Plan, Stage};
use super::registries::Registries;
use super::remote::Remote;
use super::survey::{Survey, Work};
use super::units::Repository;
use super::{Phase, Request, Standing, changelog, commands, tree};
use crate::error::{Error, ErrorKind, Problems, Result, collect_all};
use crate::package::{self, Package};
use crate::progress::Progress;
use crate::project::PackageKind;
use crate::publish::{self, in_upload_order};
use crate::registry::RunOptions;
use crate::report::Ecosystem;
use crate::scratch::Scratch;

pub(super) struct Run<'a> {
    pub repository: &'a Repository,
    pub plan: &'a Plan,
    pub request: &'a Request,
    pub git: &'a Git,
    pub journal: &'a Journal,
    pub progress: &'a Progress,
}

impl Run<'_> {
    fn only_prepares(&self) -> bool {
        self.request.phase == Some(Phase::Prepare)
    }

    /// A snapshot has no `remote`.
    pub fn carry_out(&self, remote: Option<&mut Remote>) -> Result<()> {
        let Self { repository, plan, request, progress, .. } = self;
        let steps: Vec<_> =
            plan.steps.iter().filter(|step| step.stage != Stage::New || !request.opens_pull_request).collect();
        let mut problems = Problems::default();
        if let Some(remote) = remote.as_deref().filter(|_| steps.iter().any(|step| step.stage != Stage::Tagged)) {
            problems.keep(remote.check_branch(&repository.settings.file.release));
            problems.keep(if steps.iter().any(|step| step.stage == Stage::New) {
                remote.check_current()
            } else {
                Ok(())
            });
            problems.keep(remote.check_push());
        }
        let hosted = remote
            .as_deref()
            .filter(|_| !self.only_prepares())
            .map(|remote| GitHub::open(&remote.url, &repository.settings, false, progress));
        let github = hosted.and_then(|opened| problems.keep(opened)).flatten();
        let tags: Vec<_> = steps.iter().map(|step| step.tag.as_str()).collect();
        let releases = github.as_ref().and_then(|github| problems.keep(github.releases(&tags)));
        let readers =
            Registries::new(repository, &RunOptions { dry_run: true, ..request.options.clone() }, &Progress::silent());
        let survey = Survey {
            repository,
            plan,
            registries: &readers,
            remote: remote.as_deref(),
            releases: releases.as_ref(),
            progress,
        };
        let mut all = problems.keep(survey.work(&steps)).unwrap_or_default();
        self.warn_of_overtaken(&survey, &mut problems);
        let registries = Registries::new(repository, &request.options, progress);
        problems.keep(self.check_ways_in(&mut all, &registries));
        problems.finish()?;

        let is_done = |work: &Work| {
            let commit = plan.tagged_commit(work.step.unit).filter(|_| work.step.stage == Stage::Tagged);
            let is_pushed = remote.as_deref().zip(commit).is_some_and(|(remote, commit)| {
                remote.tag(&work.step.tag).is_some() && (commit != plan.history.head() || remote.holds(commit))
            });
            !work.needs_making()
                && is_pushed
                && releases
                    .as_ref()
                    .is_none_or(|releases| releases.get(&work.step.tag).is_some_and(|release| !release.draft))
        };
        all.retain(|work| work.is_whole && !is_done(work));
        if all.is_empty() {
            return Ok(());
        }
        progress.plan_release(
            all.iter().map(|work| Standing::of(work.step, repository, plan, request.runs_tests)).collect(),
        );
        if request.asks && !progress.ask("Go ahead? [y/N] ").is_some_and(|answer| answer.starts_with(['y', 'Y'])) {
            return Err(Error::failed("stopped at your word").hint("nothing was changed"));
        }
        let scratch = Scratch::new()?;
        let uploaded = self.build_and_upload(&all, &registries, remote.as_deref(), &scratch);
        let made = self.restore_unless_committed(uploaded)?;
        let Some(remote) = remote else { return Ok(()) };
        let at_least_failed =
            |error: Error| if error.kind() == ErrorKind::BadInput { error.with_kind(ErrorKind::Failed) } else { error };
        self.push(&all, remote).map_err(at_least_failed)?;
        github
            .zip(releases)
            .map_or(Ok(()), |(github, releases)| self.announce(&all, &made, &github, releases))
            .map_err(at_least_failed)
    }

    /// A new version must not hide that the last one never arrived.
    fn warn_of_overtaken(&self, survey: &Survey, problems: &mut Problems) {
        let last = self
            .plan
            .at(Stage::New)
            .filter(|_| !self.request.is_snapshot)
            .filter_map(|step| self.plan.last_release(self.repository, step.unit));
        let last = Vec::from_iter(last.filter(|step| !self.plan.changes[step.unit].commits.is_empty()));
        let survey = Survey { releases: None, ..*survey };
        problems.keep(survey.work(&Vec::from_iter(&last)));
    }

    fn check_ways_in(&self, all: &mut [Work], registries: &Registries) -> Result<()> {
        let check = |work: &Work| {
            let unit = &self.repository.units[work.step.unit];
            match work.listed.first().filter(|_| work.step.stage == Stage::New) {
                Some(taken) if self.only_prepares() => Err(Error::bad_input(format!(
                    "{} {} is on {} already",
                    unit.name,
                    work.step.version,
                    taken.label()
                ))
                .hint("name a bump or a higher version")),
                _ if self.only_prepares() => Ok(()),
                _ => {
                    let places =
                        collect_all(work.destinations.iter().map(|destination| registries.places(unit, destination)))?;
                    collect_all(places.iter().flatten().map(|place| place.check_way_in())).map(drop)
                }
            }
        };
        let checked = collect_all(crate::parallel::map(all, check));
        // A laptop has no binaries for other systems, and what is committed has been built.
        for work in all.iter_mut().filter(|_| self.only_prepares()) {
            let kind = self.repository.units[work.step.unit].kind;
            work.destinations.retain(|destination| {
                work.step.stage == Stage::New && Format::source(kind, destination.ecosystem).is_some()
            });
        }
        checked.map(drop)
    }

    fn build_and_upload(
        &self,
        all: &[Work],
        registries: &Registries,
        remote: Option<&Remote>,
        scratch: &Scratch,
    ) -> Result<Made> {
        let Self { repository, plan, request, git, progress, .. } = self;
        let has_new = all.iter().any(|work| work.step.stage == Stage::New);
        let edits = if has_new { super::edits(repository, plan, request.is_snapshot)? } else { BTreeMap::new() };
        self.journal.write(&edits)?;
        let built = self.to_build(all);
        for work in &built {
            let unit = &repository.units[work.0];
            commands::run(repository, unit, work.1, request.runs_tests && work.2, progress)?;
        }
        let maker = Maker { repository, allow_slow_types: request.allow_slow_types, scratch, progress };
        let mut made = maker.make(&Vec::from_iter(all.iter().filter(|work| work.needs_making())))?;
        let files: Vec<PathBuf> = edits.into_keys().collect();
        tree::check_after_builds(repository, git, &files, has_new)?;
        let placed = |(unit, package): (usize, Package)| Package {
            owner: Some((unit, repository.units[unit].level)),
            ..package
        };
        let packages = in_upload_order(made.packages.drain(..).map(placed).collect());
        package::check_sizes(&packages, &repository.settings)?;
        let commit = || remote.map_or(Ok(()), |remote| self.commit_and_tag(all, &files, remote));
        if self.only_prepares() || packages.is_empty() {
            return commit().map(|()| made);
        }
        let work_of =
            |package: &Package| all.iter().find(|work| Some(work.step.unit) == package.owner.map(|(unit, _)| unit));
        let routes = collect_all(
            packages
                .iter()
                .map(|package| registries.route(package, work_of(package).map_or(&[], |work| &work.destinations))),
        )?;
        crate::registry::refuse_split_families(&packages, &routes)?;
        // Few of Python's back ends give the same bytes twice, so there the release commit has to do as the proof.
        let passes_over = |package: &Package| {
            work_of(package).is_some_and(|work| {
                let is_rebuilt = package.ecosystem() == Ecosystem::Pypi
                    && work.step.stage != Stage::New
                    && repository.units[work.step.unit].kind != PackageKind::Binary;
                request.accepts_existing || is_rebuilt
            })
        };
        let policy = publish::Policy { dry_run: false, passes_over: &passes_over, before_uploads: &commit };
        let hint = "if that is another release, name a bump or a higher version; if it is this one, built again, pass `--accept-existing`";
        publish::publish_with(&packages, &routes, &repository.settings, &policy, progress)
            .map_err(|error| error.rehint(publish::CONFLICT_HINT, hint))?;
        Ok(made)
    }

    /// Each unit that is made, and whatever it builds on: its number, its version, and whether it is tested.
    fn to_build<'a>(&'a self, all: &'a [Work]) -> Vec<(usize, &'a semver::Version, bool)> {
        let units = &self.repository.units;
        let made = all.iter().filter(|work| {
            work.needs_making()
                || (work.step.stage == Stage::New
                    && !(self.only_prepares() && units[work.step.unit].kind == PackageKind::Binary))
        });
        let mut built: BTreeMap<_, _> = made.map(|work| (work.step.unit, (&work.step.version, true))).collect();
        for at in (0..units.len()).rev() {
            for needed in units[at].needs.iter().filter(|_| built.contains_key(&at)).collect::<Vec<_>>() {
                let version =
                    self.repository.local_version(&units[*needed]).filter(|_| units[*needed].kind == PackageKind::Npm);
                if let Some(version) = version {
                    built.entry(*needed).or_insert((version, false));
                }
            }
        }
        built.into_iter().map(|(unit, (version, is_tested))| (unit, version, is_tested)).collect()
    }

    fn commit_and_tag(&self, all: &[Work], files: &[PathBuf], remote: &Remote) -> Result<()> {
        let is_new = all.iter().any(|work| work.step.stage == Stage::New);
        if is_new {
            tree::commit(self.git, files, &tree::message(self.repository, self.plan).1)?;
            let commit = self.git.head()?;
            self.progress.record_release(|outcome| outcome.commit = Some(commit));
        }
        self.journal.close()?;
        for work in all.iter().filter(|work| work.step.stage != Stage::Tagged) {
            tree::tag(self.git, work.step)?;
            self.record(&work.step.tag, |standing| standing.tagged = true);
        }
        let is_release_commit =
            self.git.run(&["log", "-1", "--no-show-signature", "--format=%b"])?.contains(super::history::TRAILER);
        if let Some(parent) =
            self.git.resolve("HEAD^").filter(|_| !self.only_prepares() && is_release_commit && !remote.holds("HEAD"))
        {
            remote.mark_unfinished(&parent, self.progress);
        }
        Ok(())
    }

    fn restore_unless_committed<T>(&self, result: Result<T>) -> Result<T> {
        let restore = || match self.journal.close()? {
            true => tree::stash_leftovers(self.repository, self.git, self.progress),
            false => Ok(()),
        };
        let mut problems = Problems::default();
        let value = problems.keep(result);
        problems.keep(restore().map_err(|error| error.about("the tree is not restored")));
        problems.finish_with(value)
    }

    fn record(&self, tag: &str, change: impl Fn(&mut Standing)) {
        self.progress.record_release(|outcome| {
            outcome.packages.iter_mut().filter(|standing| standing.tag.as_deref() == Some(tag)).for_each(change)
        });
    }

    fn push(&self, all: &[Work], remote: &mut Remote) -> Result<()> {
        let head = self.git.head()?;
        let commit = |work: &Work| {
            self.plan
                .tagged_commit(work.step.unit)
                .filter(|_| work.step.stage == Stage::Tagged)
                .unwrap_or(&head)
                .to_owned()
        };
        let tags = Vec::from_iter(BTreeMap::from_iter(all.iter().map(|work| (work.step.tag.clone(), commit(work)))));
        let pushed = remote.push(&tags, self.progress);
        // After a failure, some may have arrived.
        if pushed.is_ok() || remote.observe().is_ok() {
            tags.iter().for_each(|(tag, commit)| {
                self.record(tag, |standing| standing.pushed = remote.tag(tag) == Some(commit))
            });
        }
        pushed
    }

    fn announce(
        &self,
        all: &[Work],
        made: &Made,
        github: &GitHub,
        mut releases: HashMap<String, Release>,
    ) -> Result<()> {
        let (repository, prefix) = (self.repository, self.git.run(&["rev-parse", "--show-prefix"])?);
        for (at, first) in all
            .iter()
            .enumerate()
            .filter(|(at, work)| all[..*at].iter().all(|earlier| earlier.step.tag != work.step.tag))
        {
            let (step, sharing) = (
                first.step,
                Vec::from_iter(all[at..].iter().map(|work| work.step).filter(|step| step.tag == first.step.tag)),
            );
            let mut text = String::new();
            for step in &sharing {
                let unit = &repository.units[step.unit];
                let own = changelog::notes(repository, unit, &step.version)?
                    .or((step.stage != Stage::Tagged).then(|| changelog::compose(repository, self.plan, step)));
                text += &format!(
                    "{}{}\n\n",
                    if sharing.len() > 1 { format!("## {}\n\n", unit.name) } else { String::new() },
                    own.unwrap_or_default()
                );
            }
            let notes = Notes {
                text: text.trim_end().to_owned(),
                changelog: format!("{prefix}{}", changelog::path(&repository.units[step.unit])),
                is_prerelease: !step.version.pre.is_empty(),
                is_latest: step.version.pre.is_empty()
                    && self.plan.changes[step.unit].highest.as_ref().is_none_or(|highest| *highest <= step.version),
            };
            let assets: Vec<_> = sharing.iter().filter_map(|step| made.assets.get(&step.unit)).flatten().collect();
            let release = github.complete_release(&step.tag, releases.remove(&step.tag), &notes, &assets);
            let release = release.map_err(|error| error.about(format!("the GitHub release {}", step.tag)))?;
            self.record(&step.tag, |standing| standing.github = Some(release.html_url.clone()));
        }
        Ok(())
    }
}
