//! Decides, without the network, which registries each package goes to.

use std::sync::Arc;

use super::Registry;
use super::npm::NpmRegistries;
use super::pypi::PypiRegistry;
use super::sigstore::Signer;
use crate::error::{Error, Problems, Result, collect_all};
use crate::package::{Details, Package};
use crate::progress::Progress;
use crate::project::Settings;
use crate::report::Ecosystem;
use crate::secret::Secret;

/// What belongs to one run, and so has no key in d2n.toml.
#[derive(Debug, Clone, Default)]
pub(crate) struct RunOptions {
    pub dry_run: bool,
    pub stage: bool,
    pub otp: Option<Secret>,
    pub jsr_token: Option<Secret>,
    /// Skip, with a warning, a JSR version that is there with other contents, as Deno does.
    pub passes_over_changed: bool,
}

/// What every registry of a run shares.
#[derive(Clone)]
pub(super) struct Context {
    pub settings: Settings,
    pub options: RunOptions,
    pub progress: Progress,
    pub signer: Arc<Signer>,
}

impl Context {
    pub fn new(settings: &Settings, options: &RunOptions, progress: &Progress) -> Self {
        Self {
            settings: settings.clone(),
            options: options.clone(),
            progress: progress.clone(),
            signer: Arc::new(Signer::new(progress)),
        }
    }

    /// A dry run often has no secrets, as in a pull request.
    pub fn lacks_credential(&self, error: Error) -> Result<()> {
        if !self.options.dry_run {
            return Err(error);
        }
        self.progress.warn(format!("{}, so an upload would fail", error.causes()));
        Ok(())
    }

    pub fn wait(&self) -> std::time::Duration {
        self.settings.wait()
    }

    pub fn allows_http(&self) -> bool {
        self.settings.get(|config| &config.allow_http).unwrap_or(false)
    }
}

pub(crate) struct Router(Context);

impl Router {
    pub fn new(settings: &Settings, options: &RunOptions, progress: &Progress) -> Self {
        Self(Context::new(settings, options, progress))
    }

    /// The registries of each package.
    pub fn route(&self, packages: &[Package]) -> Result<Vec<Vec<Arc<dyn Registry>>>> {
        let has = |ecosystem| packages.iter().any(|package| package.ecosystem() == ecosystem);
        let mut npm = has(Ecosystem::Npm).then(|| NpmRegistries::open(&self.0));
        let pypi = has(Ecosystem::Pypi)
            .then(|| PypiRegistry::open(&self.0).map(|registry| Arc::new(registry) as Arc<dyn Registry>));
        let jsr = has(Ecosystem::Jsr)
            .then(|| super::jsr::JsrRegistry::open(&self.0).map(|registry| Arc::new(registry) as Arc<dyn Registry>));
        let routes = collect_all(packages.iter().map(|package| match (&package.details, &mut npm, &pypi) {
            (Details::Npm(details), Some(npm), _) => {
                let registries =
                    npm.as_mut().map_err(|error| error.clone())?.for_package(&package.name, &details.wishes)?;
                Ok(registries.into_iter().map(|registry| registry as Arc<dyn Registry>).collect())
            }
            (Details::Jsr(_), ..) => jsr.iter().cloned().collect(),
            (_, _, pypi) => pypi.iter().cloned().collect::<Result<Vec<_>>>(),
        }))?;
        refuse_split_families(packages, &routes).map(|()| routes)
    }

    /// For when the packages could not be built, so that the same run reports these problems too.
    pub fn check_settings(&self, ecosystem: Ecosystem, name: &str) -> Result<()> {
        match ecosystem {
            Ecosystem::Npm => NpmRegistries::open(&self.0)?.for_package(name, &Default::default()).map(drop),
            Ecosystem::Pypi => PypiRegistry::open(&self.0).map(drop),
            Ecosystem::Jsr | Ecosystem::Crates => Ok(()),
        }
    }
}

/// An installer skips an optional package that its registry lacks, and says nothing.
fn refuse_split_families(packages: &[Package], routes: &[Vec<Arc<dyn Registry>>]) -> Result<()> {
    let mut problems = Problems::default();
    let routed =
        || packages.iter().zip(routes).filter_map(|(package, route)| Some((package, route.first()?.address())));
    for (root, home) in routed().filter(|(package, _)| package.npm().is_some_and(|details| details.is_family)) {
        if let Some((part, elsewhere)) = routed().find(|(part, address)| root.needs(part) && *address != home) {
            problems.add(
                Error::bad_input(format!(
                    "{} would go to {home}, and its platform package {} to {elsewhere}",
                    root.name, part.name
                ))
                .hint("pass `--npm-registry` to send them all to one place"),
            );
        }
    }
    problems.finish()
}
