//! What a set of packages promises: its commands, and the hosts that each package is for.

use crate::base::error::{Error, Problems, Result, collect_all};
use crate::base::report::Ecosystem;
use crate::package::npm::{FamilyRecord, NpmDetails, PlatformRecord};
use crate::package::platform::{Host, Libc, Platform, Platforms};
use crate::package::{Package, wheel};
use crate::project::Settings;

pub(super) struct Release<'a> {
    pub family: Option<Family<'a>>,
    pub wheels: Vec<Wheel<'a>>,
}

pub(super) struct Family<'a> {
    pub root: &'a Package,
    pub record: FamilyRecord,
}

pub(super) struct Wheel<'a> {
    pub package: &'a Package,
    pub commands: Vec<String>,
    pub tags: Vec<&'a str>,
    /// `None` for one that only the builder's d2n.toml knew.
    pub platform: Option<Platform>,
}

impl<'a> Release<'a> {
    pub fn of(packages: &'a [Package], settings: &Settings) -> Result<Self> {
        let (tarballs, wheels): (Vec<_>, Vec<_>) = packages
            .iter()
            .partition(|package| package.ecosystem() == Ecosystem::Npm);
        if packages.is_empty() {
            return Err(incomplete("the release lists no package".to_owned()));
        }
        let platforms = Platforms::with(&settings.file.platform)?;
        let family = if tarballs.is_empty() {
            None
        } else {
            Some(Family::of(&tarballs)?)
        };
        let wheels = wheels
            .into_iter()
            .map(|package| Wheel::of(package, &platforms));
        Ok(Self {
            family,
            wheels: collect_all(wheels)?,
        })
    }
}

fn incomplete(cause: String) -> Error {
    Error::failed(cause).hint("build the folder again with `d2n ship --out`")
}

impl<'a> Family<'a> {
    fn of(tarballs: &[&'a Package]) -> Result<Self> {
        let is_alias = |package: &Package| tarballs.iter().any(|root| root.has_alias(package));
        let root = tarballs
            .iter()
            .find(|package| package.platform.is_none() && !is_alias(package));
        let root =
            root.ok_or_else(|| incomplete("the family's root package is missing".to_owned()))?;
        let record = FamilyRecord::read(&root.path)?;
        // Installers skip an optional package that is not there, and say nothing.
        let mut problems = Problems::default();
        let version = &record.version;
        for platform in &record.platforms {
            let name = &platform.package;
            let is_there = tarballs
                .iter()
                .any(|package| package.name == *name && package.version == *version);
            if !is_there {
                problems.add(incomplete(format!(
                    "the platform package {name}@{version} is missing"
                )));
            }
        }
        for alias in root.npm().map(NpmDetails::aliases).unwrap_or_default() {
            if !tarballs.iter().any(|package| package.name == alias) {
                problems.add(incomplete(format!(
                    "the alias {alias}@{version} is missing"
                )));
            }
        }
        problems.finish()?;
        Ok(Self { root, record })
    }

    /// Each host that the family serves, with its package.
    pub fn hosts(&self) -> impl Iterator<Item = (Host, &PlatformRecord)> {
        self.record.platforms.iter().flat_map(|platform| {
            Host::all(&platform.os, &platform.cpu, platform.libc)
                .into_iter()
                .map(move |host| (host, platform))
        })
    }
}

impl<'a> Wheel<'a> {
    fn of(package: &'a Package, platforms: &Platforms) -> Result<Self> {
        let tags = package
            .file_name
            .trim_end_matches(".whl")
            .rsplit('-')
            .next()
            .unwrap_or_default();
        Ok(Self {
            package,
            commands: wheel::commands(&package.path)?,
            tags: tags.split('.').collect(),
            platform: platforms
                .all()
                .iter()
                .find(|known| Some(&known.name) == package.platform.as_ref())
                .cloned(),
        })
    }

    pub fn hosts(&self) -> Vec<Host> {
        let has = |family: &str| self.tags.iter().any(|tag| tag.starts_with(family));
        let libc = match (has("manylinux"), has("musllinux")) {
            (true, false) => Some(Libc::Glibc),
            (false, true) => Some(Libc::Musl),
            // Beside a glibc build, its manylinux tag is for old hosts alone.
            _ if self
                .platform
                .as_ref()
                .is_some_and(|platform| platform.libc == Some(Libc::Musl)) =>
            {
                Some(Libc::Musl)
            }
            _ => None,
        };
        self.platform
            .iter()
            .flat_map(|platform| Host::all(&platform.os, &platform.cpu, libc))
            .collect()
    }

    pub fn requirement(&self) -> String {
        format!("{}=={}", self.package.name, self.package.version)
    }
}
