//! The project as Deno discovers it, with d2n's settings for the whole build.
//! <https://docs.deno.com/runtime/fundamentals/workspaces>

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use deno_resolver::deno_json::CompilerOptionsData;
use deno_resolver::factory::{
    ConfigDiscoveryOption, ResolverFactory, ResolverFactoryOptions, SpecifiedImportMapProvider,
    WorkspaceFactory, WorkspaceFactoryOptions,
};
use deno_resolver::workspace::{PackageJsonDepResolution, SpecifiedImportMap};
use serde_json::{Map, Value};
use sys_traits::impls::RealSys;
use url::Url;

use super::CompileOptions;
use super::conventions::SloppyImports;
use super::emit::Runtime;
use super::member::{self, Member, file_url};
use super::shims::{Choice, OwnShim};
use super::spelling::Spelling;
use crate::base::error::{Error, Problems, Result};
use crate::base::letter_case::real_path_on_disk;
use crate::base::progress::Progress;
use crate::base::text;
use crate::project::{BuildConfig, Config, Linking, Settings};

const OLDEST_NODE: u32 = 20;

/// Where the search for deno.json starts.
#[derive(Debug, Clone, Default)]
pub(crate) enum Discovery {
    #[default]
    Nearest,
    From(PathBuf),
    Off,
}

#[derive(Debug)]
struct ImportMapFile {
    url: Url,
    map: Value,
}

impl ImportMapFile {
    fn read(path: &Path) -> Result<Self> {
        let map =
            text::json_object(&text::read(path)?).map_err(|error| error.about(path.display()))?;
        Ok(Self {
            url: file_url(&real_path_on_disk(path)?, "")?,
            map: map.into(),
        })
    }
}

#[async_trait::async_trait(?Send)]
impl SpecifiedImportMapProvider for ImportMapFile {
    async fn get(&self) -> anyhow::Result<Option<SpecifiedImportMap>> {
        Ok(Some(SpecifiedImportMap {
            base_url: self.url.clone(),
            value: self.map.clone(),
        }))
    }
}

pub(crate) struct Workspace {
    pub deno: ResolverFactory<RealSys>,
    pub settings: Settings,
    pub options: CompileOptions,
    /// Every package that could be published, built in this run or not.
    pub members: Vec<Member>,
    /// Each member's place in that list, by its URL.
    by_folder: BTreeMap<String, usize>,
    /// The folder that the command names.
    pub folder: PathBuf,
    pub root: PathBuf,
    pub target: u32,
    pub checks: bool,
    pub source_maps: bool,
    pub siblings: Linking,
    pub jsr: Linking,
    /// Each with the folder that its paths start from.
    pub mappings: BTreeMap<String, (String, PathBuf)>,
    /// Ranges by name, for packages that only the caller's settings list.
    pub declared: Map<String, Value>,
    pub tsc: Option<PathBuf>,
    pub shims: Choice,
    pub own_shims: Vec<OwnShim>,
    /// The test files, when those are built.
    pub tests: BTreeSet<Url>,
    pub(super) runtime: Runtime,
    pub(super) spelling: Spelling,
}

/// Deno's errors name the file, and keep the reason in their sources.
pub(crate) fn config_error(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Error {
    let error: Box<dyn std::error::Error> = error.into();
    let mut causes: Vec<_> = std::iter::successors(Some(error.as_ref()), |error| error.source())
        .map(ToString::to_string)
        .collect();
    causes.dedup();
    let message = causes.join(": ").replace(".: ", ": ");
    let is_encoding = message.ends_with("line 1 column 1");
    Error::bad_input(message).hint(if is_encoding {
        "save it as JSON in UTF-8, with no BOM"
    } else {
        "correct that file"
    })
}

impl Workspace {
    /// With no members, and nothing from d2n.toml.
    pub fn plain(settings: &Settings, options: &CompileOptions) -> Result<Self> {
        let folder = real_path_on_disk(settings.folder())?;
        let config_discovery = match (&options.config, &options.discovery) {
            (Some(path), _) => ConfigDiscoveryOption::Path(real_path_on_disk(path)?),
            (None, Discovery::Nearest) => ConfigDiscoveryOption::DiscoverCwd,
            (None, Discovery::From(start)) => ConfigDiscoveryOption::Discover {
                start_paths: vec![real_path_on_disk(start)?],
            },
            (None, Discovery::Off) => ConfigDiscoveryOption::Disabled,
        };
        let factory = WorkspaceFactoryOptions {
            additional_config_file_names: &["jsr.json", "jsr.jsonc"],
            config_discovery,
            lockfile_skip_write: true,
            frozen_lockfile: options.frozen,
            ..Default::default()
        };
        let import_map = options
            .import_map
            .as_deref()
            .map(ImportMapFile::read)
            .transpose()?;
        let resolving = ResolverFactoryOptions {
            package_json_dep_resolution: Some(PackageJsonDepResolution::Enabled),
            // Where Deno's own verdict counts, they are on only if deno.json says so.
            unstable_sloppy_imports: match options.conventions.sloppy_imports {
                SloppyImports::Never => false,
                SloppyImports::BesidePackageJson => folder.join("package.json").is_file(),
                SloppyImports::Always => true,
            },
            specified_import_map: import_map.map(|file| Box::new(file) as _),
            ..Default::default()
        };
        let deno = ResolverFactory::new(
            Arc::new(WorkspaceFactory::new(RealSys, folder.clone(), factory)),
            resolving,
        );
        let found = &deno
            .workspace_factory()
            .workspace_directory()
            .map_err(config_error)?
            .workspace;
        Ok(Self {
            root: found.root_dir_path(),
            spelling: Spelling::new(found),
            deno,
            settings: settings.clone(),
            options: options.clone(),
            members: Vec::new(),
            by_folder: BTreeMap::new(),
            folder,
            target: OLDEST_NODE,
            checks: true,
            source_maps: false,
            siblings: Linking::Inline,
            jsr: Linking::Inline,
            mappings: BTreeMap::new(),
            declared: Map::new(),
            tsc: settings.get(|config| &config.build.tsc),
            shims: Choice::None,
            own_shims: Vec::new(),
            tests: BTreeSet::new(),
            runtime: Runtime::default(),
        })
    }

    pub fn open(
        settings: &Settings,
        options: &CompileOptions,
        progress: &Progress,
    ) -> Result<Self> {
        let plain = Self::plain(settings, options)?;
        let here = plain
            .deno
            .workspace_factory()
            .workspace_directory()
            .map_err(config_error)?
            .clone();
        let folder = plain.folder.clone();
        let root = plain.root.clone();
        let above = if root == folder {
            Config::default()
        } else {
            Config::load(&root)?
        };
        let layers = [
            (&settings.flags.build, &folder),
            (&settings.file.build, &folder),
            (&above.build, &root),
        ];
        let first = |field: fn(&BuildConfig) -> Option<bool>| {
            layers.iter().find_map(|(layer, _)| field(layer))
        };

        let members = member::discover(&here, &folder, settings, &above, options, progress)?;
        let is_whole = members
            .iter()
            .any(|member| member.is_built && member.root != folder);
        let target = layers
            .iter()
            .find_map(|(layer, _)| layer.target)
            .unwrap_or(OLDEST_NODE);
        if target < OLDEST_NODE {
            return Err(
                Error::bad_input(format!("Node {target} is too old a target"))
                    .hint(format!("choose {OLDEST_NODE} or later")),
            );
        }
        let own_files = members
            .iter()
            .filter(|member| member.is_built)
            .map(|member| (&member.config, &member.root));
        let mappings = layers
            .into_iter()
            .rev()
            .chain(own_files)
            .chain([layers[0]])
            .flat_map(|(layer, base)| {
                layer
                    .mappings
                    .iter()
                    .flatten()
                    .map(move |(from, to)| (from.clone(), (to.clone(), base.clone())))
            });
        let (shims, own_shims) = super::shims::chosen(&layers)?;
        let mut workspace = Self {
            target,
            shims,
            own_shims,
            checks: first(|layer| layer.check).unwrap_or(true),
            source_maps: first(|layer| layer.source_maps).unwrap_or(true),
            siblings: layers
                .iter()
                .find_map(|(layer, _)| layer.siblings)
                .unwrap_or(if is_whole {
                    Linking::Depend
                } else {
                    Linking::Inline
                }),
            jsr: layers
                .iter()
                .find_map(|(layer, _)| layer.jsr)
                .unwrap_or(Linking::Inline),
            mappings: mappings.collect(),
            tsc: layers
                .iter()
                .find_map(|(layer, base)| Some(base.join(layer.tsc.as_ref()?))),
            ..plain
        };
        workspace.set_members(members);
        workspace.refuse_shared_names()?;
        Ok(workspace)
    }

    pub fn set_members(&mut self, mut members: Vec<Member>) {
        for member in &mut members {
            let exports = member.exports.iter_mut().map(|(_, url)| url);
            for url in exports.chain(member.bins.values_mut()) {
                *url = self.spelling.of_url(url.clone());
            }
        }
        self.by_folder = members
            .iter()
            .map(|member| member.url.to_string())
            .zip(0..)
            .collect();
        self.members = members;
    }

    fn refuse_shared_names(&self) -> Result<()> {
        let mut seen = BTreeMap::new();
        let mut problems = Problems::default();
        for member in self.built() {
            if let Some(other) = seen.insert(&member.name, &member.root) {
                let cause = format!(
                    "{} and {} are both named {}",
                    other.display(),
                    member.root.display(),
                    member.name
                );
                problems.add(Error::bad_input(cause).hint("set `name` in each one's own d2n.toml"));
            }
        }
        problems.finish()
    }

    pub fn built(&self) -> impl Iterator<Item = &Member> {
        self.members.iter().filter(|member| member.is_built)
    }

    /// The innermost member whose folder holds the file.
    pub fn member_of(&self, url: &Url) -> Option<&Member> {
        let mut folders = url
            .as_str()
            .rmatch_indices('/')
            .map(|(at, _)| &url.as_str()[..=at]);
        folders.find_map(|folder| Some(&self.members[*self.by_folder.get(folder)?]))
    }

    pub fn compiler_options(&self, url: &Url) -> Result<&CompilerOptionsData> {
        Ok(self
            .deno
            .compiler_options_resolver()
            .map_err(config_error)?
            .for_specifier(url))
    }

    pub fn transpile_options(&self, url: &Url) -> Result<deno_ast::TranspileOptions> {
        match self.options.shape.transpile_options() {
            Some(own) => Ok(own),
            None => Ok(self
                .compiler_options(url)?
                .transpile_options()
                .map_err(config_error)?
                .transpile
                .clone()),
        }
    }

    pub fn jsr_url(&self) -> &Url {
        self.deno.workspace_factory().jsr_url()
    }

    /// d2n's part of Deno's cache.
    pub fn cache(&self) -> Result<PathBuf> {
        let folder = self
            .deno
            .workspace_factory()
            .deno_dir()
            .map_err(|error| Error::failed(error).hint("set DENO_DIR"))?;
        Ok(folder.root.join("d2n"))
    }
}
