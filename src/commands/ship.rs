//! The main job: binaries in, packages out, then up.

use std::path::{Path, PathBuf};

use super::github_source::LocalArtifacts;
use crate::base::error::{Error, Problems, Result, collect_all};
use crate::base::http::Address;
use crate::base::progress::Progress;
use crate::base::recorder::with_report;
use crate::base::report::{Ecosystem, Report};
use crate::base::scratch::Scratch;
use crate::base::text::count;
use crate::package::artifact::{self, Builds};
use crate::package::out_folder::{self, Transfer};
use crate::package::platform::Platforms;
use crate::package::{self, Draft, Package, npm, wheel};
use crate::project::{self, Project, Settings};
use crate::registry::engine::{Policy, check_registries, in_upload_order, publish};
use crate::registry::{Route, Router, RunOptions};

pub(crate) struct Shipment {
    pub settings: Settings,
    pub options: RunOptions,
    pub out: Option<PathBuf>,
}

impl Shipment {
    pub fn run(&self, progress: &Progress) -> Result<Report> {
        with_report(progress, |progress| self.ship(progress))
    }

    fn ship(&self, progress: &Progress) -> Result<()> {
        let settings = &self.settings;
        let scratch = Scratch::new()?;
        let router = Router::new(settings, &self.options, progress);
        let packages = self.make_packages(&router, &scratch, progress)?;

        let mut problems = Problems::default();
        problems.keep(package::check_sizes(&packages, settings));
        problems.keep(settings.check_strict(progress));
        let routes = if self.options.dry_run {
            // A real run checks these when it connects.
            problems.keep(self.check_addresses());
            self.warn_of_bad_address_flags(progress);
            problems.keep(self.check_quota(&packages));
            None
        } else {
            problems.keep(router.route(&packages))
        };
        problems.finish()?;

        if let Some(out) = &self.out {
            self.write_out_folder(out, &packages, routes.as_deref(), progress)?;
        }
        if routes.is_none() {
            progress.plan(packages.iter().map(Package::report).collect());
        }
        if self.verifies() {
            crate::commands::verify::verify(&packages, settings, progress)?;
        }
        match routes {
            Some(routes) => publish(&packages, &routes, settings, &Policy::default(), progress),
            None => Ok(()),
        }
    }

    /// If that fails, the same run also reports what is wrong with the registries' settings.
    fn make_packages(
        &self,
        router: &Router,
        scratch: &Scratch,
        progress: &Progress,
    ) -> Result<Vec<Package>> {
        let settings = &self.settings;
        let targets = self.targets()?;
        let mut problems = Problems::default();
        let (project, builds) = read_inputs(settings, scratch, progress, &mut problems);
        let mut packages = None;
        if let (Some(project), Some(builds)) = (&project, &builds) {
            packages = problems.keep(make(settings, project, builds, &targets, scratch, progress));
        }
        if packages.is_none() && !self.options.dry_run {
            let name = project.as_ref().map_or("", |project| &project.name);
            for ecosystem in targets {
                problems.keep(router.check_settings(ecosystem, name));
            }
        }
        problems.finish_with(packages)
    }

    fn targets(&self) -> Result<Vec<Ecosystem>> {
        let mut targets = self
            .settings
            .get(|config| &config.to)
            .unwrap_or_else(|| vec![Ecosystem::Npm, Ecosystem::Pypi]);
        targets.sort();
        targets.dedup();
        if targets.is_empty() {
            return Err(
                Error::bad_input("`to` names no registry").hint("write `npm`, `pypi` or both")
            );
        }
        Ok(targets)
    }

    fn verifies(&self) -> bool {
        self.settings.get(|config| &config.verify) == Some(true)
    }

    fn check_addresses(&self) -> Result<()> {
        let file = &self.settings.file;
        let mut problems = Problems::default();
        for (address, key) in [
            (&file.npm.registry, "npm's `registry`"),
            (&file.pypi.url, "PyPI's `url`"),
        ] {
            if let Some(address) = address {
                problems.keep(Address::parse(address, &format!("{key} in d2n.toml")));
            }
        }
        problems.finish()
    }

    /// A dry run in CI may be given a placeholder, so this stops nothing.
    fn warn_of_bad_address_flags(&self, progress: &Progress) {
        let flags = &self.settings.flags;
        for (address, flag) in [
            (&flags.npm.registry, "`--npm-registry`"),
            (&flags.pypi.url, "`--pypi-url`"),
        ] {
            if let Some(address) = address
                && let Err(error) = Address::parse(address, flag)
            {
                progress.warn(format!("{}, so an upload would fail", error.causes()));
            }
        }
    }

    /// As for a project that holds nothing yet.
    fn check_quota(&self, packages: &[Package]) -> Result<()> {
        let wheels: Vec<_> = packages
            .iter()
            .filter(|package| package.ecosystem() == Ecosystem::Pypi)
            .collect();
        let size = wheels.iter().map(|wheel| wheel.size).sum();
        wheels.first().map_or(Ok(()), |wheel| {
            package::check_quota(&wheel.name, 0, size, &self.settings)
        })
    }

    /// `routes` is `None` in a dry run.
    fn write_out_folder(
        &self,
        out: &Path,
        packages: &[Package],
        routes: Option<&[Route]>,
        progress: &Progress,
    ) -> Result<()> {
        let folder = self.settings.directory.join(out);
        // Only the files that began a release can finish it, so a registry that holds other bytes must speak first.
        if let Some(routes) = routes
            && out_folder::holds_other_build(&folder, packages)
        {
            check_registries(packages, routes, &self.settings)?;
        }
        let is_last_step = routes.is_none() && !self.verifies();
        let transfer = if is_last_step {
            Transfer::Move
        } else {
            Transfer::Copy
        };
        out_folder::write(&folder, packages, transfer)?;
        progress.note(format!(
            "wrote {} to {}",
            count(packages.len(), "package"),
            out.display()
        ));
        Ok(())
    }
}

pub(crate) fn make(
    settings: &Settings,
    project: &Project,
    builds: &Builds,
    targets: &[Ecosystem],
    scratch: &Scratch,
    progress: &Progress,
) -> Result<Vec<Package>> {
    let drafts = drafts(settings, project, builds, targets, progress)?;
    package::check_draft_sizes(&drafts, settings)?;
    package::secrets::check_drafts(&drafts, settings.folder(), settings)?;
    Ok(in_upload_order(package::write_all(
        drafts,
        settings.compression(),
        scratch,
        progress,
    )?))
}

pub(crate) fn drafts(
    settings: &Settings,
    project: &Project,
    builds: &Builds,
    targets: &[Ecosystem],
    progress: &Progress,
) -> Result<Vec<Draft>> {
    let drafts = collect_all(targets.iter().map(|target| {
        match target {
            Ecosystem::Npm => npm::family(project, &builds.whole, settings, progress),
            Ecosystem::Jsr | Ecosystem::Crates => Err(Error::bad_input(format!(
                "{} takes no binaries",
                target.word()
            ))
            .hint("ship them to npm or PyPI")),
            Ecosystem::Pypi if builds.commands.is_empty() => {
                progress.note("a Node addon goes to npm only");
                Ok(Vec::new())
            }
            Ecosystem::Pypi => wheel::wheels(project, &builds.commands, settings, progress),
        }
    }))?;
    let drafts: Vec<_> = drafts.into_iter().flatten().collect();
    if drafts.is_empty() {
        return Err(Error::bad_input("PyPI takes none of these artifacts")
            .hint("ship them with `--to npm`"));
    }
    Ok(drafts)
}

pub(crate) fn inputs(
    settings: &Settings,
    scratch: &Scratch,
    progress: &Progress,
) -> Result<(Project, Builds)> {
    let mut problems = Problems::default();
    let (project, builds) = read_inputs(settings, scratch, progress, &mut problems);
    problems.finish_with(project.zip(builds))
}

/// Goes as far as it can, so that one run reports the problems of both the artifacts and the project.
fn read_inputs(
    settings: &Settings,
    scratch: &Scratch,
    progress: &Progress,
    problems: &mut Problems,
) -> (Option<Project>, Option<Builds>) {
    let Some(platforms) = problems.keep(Platforms::with(&settings.file.platform)) else {
        return (None, None);
    };
    let specs = settings.artifacts();
    let Some(local) = problems.keep(LocalArtifacts::of(&specs, settings, scratch, progress)) else {
        return (None, None);
    };
    let progress = &local.rewording(progress);
    let reworded = |error: Error| error.reworded(|text| local.reword(text));
    let artifacts = problems.keep(
        artifact::find_artifacts(&local.specs, settings, &platforms, scratch).map_err(reworded),
    );
    let programs = artifacts
        .as_ref()
        .map(|artifacts| artifact::program_names(&artifacts.all));
    let project = problems
        .keep(project::describe(
            settings,
            programs.as_deref(),
            &local.release_tags,
            progress,
        ))
        .flatten();
    // Without a project, a program's own name stands in, so that no command seems renamed.
    let name = match &project {
        Some(project) => project.base_name(),
        None => programs
            .iter()
            .flatten()
            .next()
            .map_or("command", String::as_str),
    };
    let mut builds = artifacts.and_then(|artifacts| {
        problems.keep(
            artifact::builds(&artifacts, name, settings, &platforms, progress).map_err(reworded),
        )
    });
    if let Some(Builds { commands, whole }) = &mut builds {
        for build in commands.iter_mut().chain(whole) {
            build.origin = local.reword(&build.origin);
        }
    }
    (project, builds)
}
