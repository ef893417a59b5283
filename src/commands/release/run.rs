//! A release from its plan to its end: show, build, commit and tag, upload, push, and GitHub.

use super::agenda::Agenda;
use super::journal::Journal;
use super::plan::{Plan, Stage};
use super::registries::Registries;
use super::remote::Remote;
use super::survey::Work;
use super::units::Repository;
use super::{PackagePlan, Phase, ReleaseLog, Request, dependencies, files, tree};
use crate::base::error::{Error, Problems, Result};
use crate::base::progress::Progress;
use crate::base::scratch::Scratch;
use crate::commands::git::Git;
use crate::registry::engine::NewFiles;

pub(super) struct Run<'a> {
    pub repository: &'a Repository,
    pub plan: &'a Plan,
    pub request: &'a Request,
    pub git: &'a Git,
    pub journal: &'a Journal,
    pub log: &'a ReleaseLog,
    pub progress: &'a Progress,
}

impl Run<'_> {
    pub fn only_prepares(&self) -> bool {
        self.request.phase == Some(Phase::Prepare)
    }

    pub fn execute(&self, remote: Option<&mut Remote>) -> Result<()> {
        let is_dry = self.request.options.dry_run;
        let registries = Registries::new(self.repository, &self.request.options, self.progress);
        let earlier = self.last_releases();
        let agenda = if is_dry {
            self.agenda_from_checkout()
        } else {
            self.agenda(&self.due_steps(&earlier), remote.as_deref(), &registries)?
        };
        self.show(&agenda.work)?;
        if is_dry || agenda.work.is_empty() {
            return Ok(());
        }
        let new_files = self.ask_to_go_ahead(&agenda.work)?;
        self.carry_out(agenda, &registries, remote, new_files)
    }

    /// The plan, and then what the manifests show to be wrong with it.
    fn show(&self, all: &[Work]) -> Result<()> {
        let Self {
            repository,
            plan,
            request,
            progress,
            ..
        } = self;
        let describe = |work: &Work| PackagePlan::of(work.step, repository, plan, request.tests);
        self.log.plan(all.iter().map(describe).collect());
        if request.options.dry_run && all.is_empty() && plan.at(Stage::Tagged).next().is_some() {
            progress.note("No package has changed. A real run would still upload a tagged version that a registry lacks.");
        }
        if request.options.dry_run && request.lists_files {
            for work in all {
                files::list(repository, work.step, progress)?;
            }
        }
        dependencies::check(repository, all, progress)
    }

    /// Returns the new files that the person has seen.
    fn ask_to_go_ahead(&self, all: &[Work]) -> Result<NewFiles> {
        let mut new_files = NewFiles::default();
        if self.progress.is_interactive() {
            self.show_new_files(all, &self.readers(), &mut new_files)?;
        }
        if self.request.asks && !self.progress.confirm("Go ahead?") {
            return Err(Error::failed("stopped at your word").hint("nothing was changed"));
        }
        Ok(new_files)
    }

    fn carry_out(
        &self,
        agenda: Agenda,
        registries: &Registries,
        remote: Option<&mut Remote>,
        new_files: NewFiles,
    ) -> Result<()> {
        let all = &agenda.work;
        let scratch = Scratch::new()?;
        let uploaded = self
            .build(all, &scratch)
            .and_then(|built| self.upload(all, built, registries, remote.as_deref(), new_files));
        // The packages are up, so a script that fails now must not keep the tags back.
        let mut scripts = Ok(());
        if uploaded.is_ok() {
            scripts = self.run_publish_scripts(all);
        }
        let made = self.restore_unless_committed(uploaded)?;

        if let Some(remote) = remote {
            self.remember_served(all)?;
            self.push(all, remote).map_err(Error::at_least_failed)?;
        }
        if let Some(host) = agenda.host {
            self.announce(all, &made, host)
                .map_err(Error::at_least_failed)?;
        }
        scripts.map_err(|error| {
            error.hint("the release is complete without it; correct it, and run it by hand")
        })
    }

    pub fn restore_unless_committed<T>(&self, result: Result<T>) -> Result<T> {
        let mut problems = Problems::default();
        let value = problems.keep(result);
        problems.keep(
            self.restore()
                .map_err(|error| error.about("the tree is not restored")),
        );
        problems.finish_with(value)
    }

    fn restore(&self) -> Result<()> {
        if self.journal.close()? {
            tree::stash_leftovers(self.repository, self.git, self.progress)?;
        }
        Ok(())
    }
}
