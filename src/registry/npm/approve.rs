//! Finds a staged family from the registry alone, and fetches it for approval.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use serde_json::Value;

use super::stage::{Item, Listing, is_platform_package};
use super::{NpmRegistries, NpmRegistry};
use crate::base::error::{Error, ErrorKind, Result, collect_all};
use crate::base::http::{Backoff, Keep, Request};
use crate::base::parallel;
use crate::base::progress::Progress;
use crate::base::scratch::Scratch;
use crate::package::npm::{self, NpmDetails, PublishConfig, check_name, tarball_name};
use crate::package::{NpmDigests, Package};
use crate::project::Settings;
use crate::registry::router::Context;
use crate::registry::{Route, RunOptions, download, refusal};

/// What one registry has staged for this maintainer.
pub(crate) struct Stage<'a> {
    registry: Arc<NpmRegistry>,
    items: Vec<Item>,
    scratch: &'a Scratch,
}

impl<'a> Stage<'a> {
    /// `name` decides the registry, by its scope.
    pub fn open(
        name: &str,
        settings: &Settings,
        options: &RunOptions,
        scratch: &'a Scratch,
        progress: &Progress,
    ) -> Result<Self> {
        // Even a dry run reads the stage, which takes a credential.
        let options = RunOptions {
            dry_run: false,
            stage: true,
            ..options.clone()
        };
        let mut registries = NpmRegistries::open(&Context::new(settings, &options, progress))?;
        let registry = registries
            .for_package(name, &PublishConfig::default())?
            .remove(0);
        match registry.list_stage(None)? {
            Listing::Items(items) => Ok(Self {
                registry,
                items,
                scratch,
            }),
            Listing::Denied(response) => Err(refusal(&response)
                .about("cannot list what is staged")
                .hint("run `npm login` as a maintainer")),
        }
    }

    pub fn route(&self) -> Route {
        vec![self.registry.clone()]
    }

    pub fn has(&self, name: &str) -> bool {
        self.items.iter().any(|item| item.package_name == name)
    }

    /// `None` if that version is served already.
    pub fn root(&self, name: &str, version: Option<&str>) -> Result<Option<Package>> {
        check_name(name)?;
        let is_wanted = |item: &&Item| {
            item.package_name == name && version.is_none_or(|version| item.version == version)
        };
        let found: Vec<_> = self.items.iter().filter(is_wanted).collect();
        match (found.as_slice(), version) {
            ([item], _) => self.fetch(item).map(Some),
            ([], Some(version)) if self.is_served(name, version)? => Ok(None),
            ([], _) => Err(self.nothing_staged(
                &version.map_or(name.to_owned(), |version| format!("{name}@{version}")),
            )),
            (several, _) => Err(ambiguous(several.iter().map(|item| title(item)).collect())),
        }
    }

    /// The one staged package that no other needs. Roots have the shortest names, so few tarballs are fetched.
    pub fn only_root(&self) -> Result<Package> {
        let mut unplaced: Vec<_> = self.items.iter().collect();
        unplaced.sort_by_key(|item| std::cmp::Reverse(item.package_name.len()));
        let mut fetched = Vec::new();
        let mut needed = BTreeSet::new();
        while let Some(item) = unplaced.pop() {
            let package = self.fetch(item)?;
            let platforms = platforms_of(&package);
            unplaced.retain(|other| {
                other.version != package.version || !platforms.contains(&other.package_name)
            });
            needed.extend(self.staged_needs(&package).into_iter().map(title));
            fetched.push(package);
        }
        // A platform package is left over when its root was rejected, or is not staged yet.
        fetched
            .retain(|package| !needed.contains(&package.title()) && !is_platform_package(package));
        if fetched.len() > 1 {
            return Err(ambiguous(fetched.iter().map(Package::title).collect()));
        }
        fetched
            .pop()
            .ok_or_else(|| self.nothing_staged("a root package"))
    }

    /// `roots` and every staged package that they need. Each of their platforms must be staged or served.
    pub fn families(&self, roots: Vec<Package>) -> Result<Vec<Package>> {
        let mut packages: Vec<Package> = Vec::new();
        let mut newest = roots;
        while !newest.is_empty() {
            collect_all(newest.iter().map(|package| self.check_platforms(package)))?;
            let mut needed: Vec<_> = newest
                .iter()
                .flat_map(|package| self.staged_needs(package))
                .collect();
            packages.append(&mut newest);
            needed.sort_by_key(|item| title(item));
            needed.dedup_by_key(|item| title(item));
            needed.retain(|item| {
                packages
                    .iter()
                    .all(|package| package.title() != title(item))
            });
            // One at a time: Verdaccio 9 can crash when it streams several staged tarballs at once.
            newest = needed
                .iter()
                .map(|item| self.fetch(item))
                .collect::<Result<_>>()?;
        }
        Ok(packages)
    }

    /// Who staged `package`, and its digests.
    pub fn describe(&self, package: &Package) -> String {
        let Some(item) = self
            .items
            .iter()
            .find(|item| title(item) == package.title())
        else {
            return package.title();
        };
        let actor = item
            .actor
            .as_deref()
            .unwrap_or("someone whom the registry does not name");
        let time = item
            .created_at
            .as_ref()
            .map(|time| format!(" at {time}"))
            .unwrap_or_default();
        let sha1 = item.shasum.as_deref().unwrap_or_default();
        format!(
            "{}\n  staged by {actor}{time}\n  sha1   {sha1}\n  sha256 {}",
            package.title(),
            package.sha256
        )
    }

    /// Of each dependency, the highest staged version in its range.
    fn staged_needs(&self, package: &Package) -> Vec<&Item> {
        let manifest = manifest(package);
        let lists = ["dependencies", "optionalDependencies"].map(|key| manifest[key].as_object());
        let mut needs = Vec::new();
        for (name, range) in lists.into_iter().flatten().flatten() {
            let versions = self.items.iter().filter(|item| item.package_name == *name);
            let fitting = versions
                .filter(|item| is_in_range(&item.version, range.as_str().unwrap_or_default()));
            needs.extend(fitting.max_by_key(|item| semver::Version::parse(&item.version).ok()));
        }
        let aliases = package.npm().map(NpmDetails::aliases).unwrap_or_default();
        let is_alias = |item: &&Item| {
            item.version == package.version && aliases.contains(&item.package_name.as_str())
        };
        needs.extend(self.items.iter().filter(is_alias));
        needs
    }

    /// An installer skips an optional package that is not there, and says nothing.
    fn check_platforms(&self, root: &Package) -> Result<()> {
        let is_staged = |name: &String| {
            self.items
                .iter()
                .any(|item| item.package_name == *name && item.version == root.version)
        };
        let others: Vec<_> = platforms_of(root)
            .into_iter()
            .filter(|name| !is_staged(name))
            .collect();
        let check = |name: &String| {
            if self.is_served(name, &root.version)? {
                return Ok(());
            }
            let cause = format!(
                "{} needs {name}@{}, which is neither staged nor served",
                root.title(),
                root.version
            );
            Err(Error::bad_input(cause).hint("ship the release again, which stages what is missing; if that package was approved a moment ago, try again later"))
        };
        collect_all(parallel::map(&others, check)).map(drop)
    }

    /// Waits for a version that was approved and that npm is still scanning.
    fn is_served(&self, name: &str, version: &str) -> Result<bool> {
        let registry = &self.registry;
        let started = Instant::now();
        let mut backoff = Backoff::new();
        while !registry.serves(name, version)? {
            if !matches!(
                registry.version_status(name, version).as_deref(),
                Some("validating" | "published")
            ) {
                return Ok(false);
            }
            let left = registry.context.wait().saturating_sub(started.elapsed());
            if left.is_zero() {
                let cause = format!("{name}@{version} is approved, and npm is still scanning it");
                return Err(
                    Error::new(ErrorKind::Pending, cause).hint("run the same command again later")
                );
            }
            registry
                .context
                .progress
                .warn(format!("waiting for npm to scan {name}@{version}"));
            std::thread::sleep(backoff.next_pause().min(left));
        }
        Ok(true)
    }

    /// The package as its staged tarball has it, so that what is shown is what is approved.
    fn fetch(&self, item: &Item) -> Result<Package> {
        let registry = &self.registry;
        let request = registry
            .stage_request(Request::get(registry.item_url(item, "tarball")))
            .keep(Keep::All);
        let read = || {
            let path = download(&registry.client, request, self.scratch)?;
            let mut package =
                npm::read(&path).map_err(|error| error.renamed(&path, "its tarball".as_ref()))?;
            if item.shasum != Some(NpmDigests::of(&path)?.sha1) || package.title() != title(item) {
                return Err(
                    Error::failed("its tarball is not the one that the stage lists")
                        .hint("reject it with `npm stage reject`"),
                );
            }
            package.file_name = tarball_name(&package.name, &package.version);
            Ok(package)
        };
        read()
            .map_err(|error: Error| error.about(format!("cannot read the staged {}", title(item))))
    }

    fn nothing_staged(&self, wanted: &str) -> Error {
        let titles: Vec<_> = self.items.iter().map(title).collect();
        let hint = match titles.as_slice() {
            [] => "it may be approved already, which `d2n approve NAME@VERSION` tells; otherwise check the registry, and that your login is a maintainer's".to_owned(),
            _ => format!("it has {}", titles.join(", ")),
        };
        Error::bad_input(format!(
            "the stage of {} does not have {wanted}",
            self.registry.url
        ))
        .hint(hint)
    }
}

fn title(item: &Item) -> String {
    format!("{}@{}", item.package_name, item.version)
}

fn manifest(package: &Package) -> Value {
    package.npm().map(|details| details.manifest.clone()).into()
}

/// The optional dependencies that it pins to its own version.
fn platforms_of(package: &Package) -> Vec<String> {
    let manifest = manifest(package);
    let optional = manifest["optionalDependencies"]
        .as_object()
        .into_iter()
        .flatten();
    let pinned =
        optional.filter(|(name, range)| **range == package.version && check_name(name).is_ok());
    pinned.map(|(name, _)| name.clone()).collect()
}

fn is_in_range(version: &str, range: &str) -> bool {
    match (
        deno_semver::VersionReq::parse_from_npm(range),
        deno_semver::Version::parse_from_npm(version),
    ) {
        // Matching a dist-tag would panic.
        (Ok(range), Ok(version)) => range.tag().is_none() && range.matches(&version),
        _ => false,
    }
}

fn ambiguous(titles: Vec<String>) -> Error {
    Error::bad_input(format!(
        "several releases are staged: {}",
        titles.join(", ")
    ))
    .hint(format!(
        "name those to approve, as in `d2n approve {}`",
        titles[0]
    ))
}
