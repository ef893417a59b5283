//! Makes each package with the packager of its kind.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Command;

use semver::Version;

use super::assets::{self, Asset};
use super::manifest::{self, Format};
use super::survey::Work;
use super::units::{Repository, Unit};
use super::{Request, with_deno};
use crate::base::archive::Effort;
use crate::base::error::{Error, Problems, Result};
use crate::base::process::run_shown;
use crate::base::progress::Progress;
use crate::base::report::Ecosystem;
use crate::base::scratch::Scratch;
use crate::commands::{ship, verify};
use crate::package::{self, Draft, Package};
use crate::project::{Config, NpmConfig, PackageKind, PypiConfig, Settings};

/// 1980, the earliest time that a zip holds. A fixed one makes a second build give the same bytes.
const SOURCE_DATE: &str = "315532800";

/// The tag does not exist yet, so these tell the version to back ends that would read it from git.
/// hatch-vcs reads the first.
const VERSION_VARIABLES: [&str; 4] = [
    "SETUPTOOLS_SCM_PRETEND_VERSION",
    "PDM_BUILD_SCM_VERSION",
    "POETRY_DYNAMIC_VERSIONING_BYPASS",
    "UV_DYNAMIC_VERSIONING_BYPASS",
];

#[derive(Default)]
pub(super) struct Made {
    /// Each with its unit.
    pub packages: Vec<(usize, Package)>,
    pub assets: BTreeMap<usize, Vec<Asset>>,
}

/// A package's own d2n.toml, over what the project's says of all packages.
pub(super) fn settings_of(
    repository: &Repository,
    unit: &Unit,
    version: Option<&Version>,
) -> Result<Settings> {
    let top = &repository.settings.file;
    let directory = repository.root.join(&unit.folder);
    let file = if unit.folder.is_empty() {
        top.clone()
    } else {
        let own = Config::load(&directory)?;
        let npm = NpmConfig {
            org: own.npm.org.or(top.npm.org.clone()),
            platform_name: own.npm.platform_name.or(top.npm.platform_name.clone()),
            termux: own.npm.termux.or(top.npm.termux),
            fast_start: own.npm.fast_start.or(top.npm.fast_start),
            ..own.npm
        };
        Config {
            license: own.license.or(top.license.clone()),
            repository: own.repository.or(top.repository.clone()),
            homepage: own.homepage.or(top.homepage.clone()),
            authors: own.authors.or(top.authors.clone()),
            verify: own.verify.or(top.verify),
            compression: own.compression.or(top.compression),
            strict: own.strict.or(top.strict),
            accept: own.accept.or(top.accept.clone()),
            platform: [own.platform, top.platform.clone()].concat(),
            npm,
            ..own
        }
    };
    let mut flags = Config {
        name: Some(file.name.clone().unwrap_or(unit.name.clone())),
        version: version.map(Version::to_string),
        ..Default::default()
    };
    if unit.kind == PackageKind::Binary {
        flags.artifacts.clone_from(&unit.config.artifacts);
        flags.bin.clone_from(&unit.config.bin);
    } else {
        flags.build.bin.clone_from(&unit.config.bin);
    }
    flags.pypi = PypiConfig {
        version: version.and_then(|version| manifest::python_version(version).ok()),
        max_size: repository.settings.get(|config| &config.pypi.max_size),
        ..Default::default()
    };
    flags.npm.max_size = repository.settings.get(|config| &config.npm.max_size);
    flags.strict = repository.settings.flags.strict;
    flags.accept.clone_from(&repository.settings.flags.accept);
    Ok(Settings {
        directory,
        flags,
        file,
    })
}

pub(super) struct Maker<'a> {
    pub repository: &'a Repository,
    pub request: &'a Request,
    pub scratch: &'a Scratch,
    pub progress: &'a Progress,
}

impl Maker<'_> {
    /// `packed` has the npm packages that are made already, by unit.
    pub fn make(&self, all: &[&Work], mut packed: BTreeMap<usize, Package>) -> Result<Made> {
        let mut made = Made::default();
        let mut problems = Problems::default();
        let mut crates = Vec::new();
        for work in all {
            let at = work.step.unit;
            let unit = &self.repository.units[at];
            let result = self.make_one(unit, work, packed.remove(&at), &mut made);
            problems.keep(result.map_err(|error| error.about(&unit.name)));
            if work.ecosystems().contains(&Ecosystem::Crates) {
                crates.push(at);
            }
        }
        let packaged = super::crates::package(self.repository, &crates, self.progress);
        made.packages
            .extend(problems.keep(packaged).unwrap_or_default());

        let versions: BTreeMap<_, _> = all
            .iter()
            .map(|work| (work.step.unit, work.step.version.to_string()))
            .collect();
        for (unit, package) in &made.packages {
            // Python spells versions in its own way, and `python` has checked those.
            if package.ecosystem() != Ecosystem::Pypi && package.version != versions[unit] {
                problems.add(
                    Error::bad_input(format!(
                        "the manifest makes {}, and the release is {}",
                        package.title(),
                        versions[unit]
                    ))
                    .hint("release a new version, such as with `d2n release patch` after a change"),
                );
            }
        }
        problems.finish().map(|()| made)
    }

    /// Its folder, for npm.
    pub fn pack(&self, unit: &Unit) -> Result<Package> {
        let Repository {
            root, manifests, ..
        } = self.repository;
        let settings = settings_of(self.repository, unit, None)?;
        let publish = |own: &mut _| manifest::published_ranges(root, &unit.folder, manifests, own);
        let draft = package::npm::pack_built(&settings, self.progress, publish)?;
        Ok(self.write(vec![draft], &settings)?.remove(0))
    }

    fn write(&self, drafts: Vec<Draft>, settings: &Settings) -> Result<Vec<Package>> {
        package::secrets::check_drafts(&drafts, settings.folder(), settings)?;
        package::write_all(drafts, Effort::Default, self.scratch, self.progress)
    }

    fn make_one(
        &self,
        unit: &Unit,
        work: &Work,
        mut packed: Option<Package>,
        made: &mut Made,
    ) -> Result<()> {
        let Self {
            request,
            scratch,
            progress,
            ..
        } = self;
        let version = &work.step.version;
        let settings = settings_of(self.repository, unit, Some(version))?;
        let mut packages = self.wrap_binaries(unit, work, &settings, made)?;
        for ecosystem in work.ecosystems() {
            packages.extend(match Format::source(unit.kind, ecosystem) {
                Some(Format::Deno) if ecosystem == Ecosystem::Jsr => {
                    with_deno::jsr_packages(&settings, request, scratch, progress)?
                }
                Some(Format::Deno) => {
                    self.write(with_deno::npm_drafts(&settings, progress)?, &settings)?
                }
                Some(Format::Npm) => vec![packed.take().map_or_else(|| self.pack(unit), Ok)?],
                Some(Format::Python) => self.python(&settings.directory, version)?,
                // Crates are packaged together, and binaries are wrapped above.
                Some(Format::Cargo) | None => Vec::new(),
            });
        }
        made.packages.extend(
            packages
                .into_iter()
                .map(|package| (work.step.unit, package)),
        );
        Ok(())
    }

    /// It also adds the archives for the GitHub release to `made`.
    fn wrap_binaries(
        &self,
        unit: &Unit,
        work: &Work,
        settings: &Settings,
        made: &mut Made,
    ) -> Result<Vec<Package>> {
        let Self {
            scratch, progress, ..
        } = self;
        let mut targets = Vec::from_iter(work.ecosystems());
        targets.retain(|ecosystem| Format::source(unit.kind, *ecosystem).is_none());
        let mut packages = Vec::new();
        if targets.is_empty() && !work.wants_assets {
            return Ok(packages);
        }
        let (project, builds) = ship::inputs(settings, scratch, progress)?;
        if !targets.is_empty() {
            packages = ship::make(settings, &project, &builds, &targets, scratch, progress)?;
        }
        settings.check_strict(progress)?;
        if settings.file.verify == Some(true) && !packages.is_empty() {
            verify::verify(&packages, settings, progress)?;
        }
        if work.wants_assets {
            let archives = assets::archives(&project, &builds.whole, scratch, progress)?;
            made.assets.insert(work.step.unit, archives);
        }
        Ok(packages)
    }

    /// Through its own build back end.
    fn python(&self, folder: &std::path::Path, version: &Version) -> Result<Vec<Package>> {
        let out = self.scratch.fresh_path();
        let wanted = manifest::python_version(version)?;
        let frontends: [(_, &[&str]); 3] = [
            ("uv", &["build", "--out-dir"]),
            ("python3", &["-m", "build", "--outdir"]),
            ("python", &["-m", "build", "--outdir"]),
        ];
        let found = frontends
            .into_iter()
            .find_map(|(name, words)| Some((name, crate::base::paths::on_path(name)?, words)));
        let (name, program, words) = found.ok_or_else(|| {
            Error::bad_input("neither uv nor Python is on PATH").hint("install uv")
        })?;
        let mut command = Command::new(program);
        command
            .args(words)
            .arg(&out)
            .arg(".")
            .current_dir(folder)
            .envs(VERSION_VARIABLES.map(|name| (name, &wanted)));
        command.env(
            "SOURCE_DATE_EPOCH",
            crate::base::text::env("SOURCE_DATE_EPOCH")
                .as_deref()
                .unwrap_or(SOURCE_DATE),
        );
        run_shown(command, &format!("the build with {name}"), self.progress).map_err(|error| {
            error.hint("see its output above; it takes uv, or Python's `build`")
        })?;
        let files: Vec<PathBuf> = crate::base::paths::files_under(&out, Some(1))?
            .into_iter()
            .filter(|(name, _)| !name.starts_with('.'))
            .map(|(_, path)| path)
            .collect();
        let packages = package::load(
            &files,
            &self.repository.settings,
            self.scratch,
            self.progress,
        )?;
        let cause = match packages.iter().find(|package| {
            package.version.parse::<pep440_rs::Version>().ok() != wanted.parse().ok()
        }) {
            Some(other) => format!(
                "the build made {}, and not version {wanted}",
                other.file_name
            ),
            None if packages.is_empty() => "the build made no package".to_owned(),
            None => return Ok(packages),
        };
        Err(Error::bad_input(cause).hint("write `version` under `[project]`, or have `build` in d2n.toml write D2N_VERSION where the back end reads it"))
    }
}
