//! The module graph as Deno sees it, with the names that `deno info --json` gives its parts.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use deno_graph::{Module, Resolution};
use serde::{Serialize, Serializer};
use url::Url;

use super::graph::{self, Modules};
use super::member::file_url;
use super::npm_ref::NpmRef;
use super::workspace::Workspace;
use super::{CompileOptions, Conventions, Discovery, on_deep_stacks};
use crate::base::error::{Error, Problems, Result};
use crate::base::letter_case::real_path_on_disk;
use crate::base::progress::Progress;
use crate::base::{parallel, secret};
use crate::deno::npm_install::{Wanted, matches, pick};
use crate::project::Settings;
use crate::registry::npm::Downloads;

/// Every module that an entry point reaches.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Graph {
    /// The entry point's URL.
    pub roots: Vec<String>,
    /// Sorted by specifier.
    pub modules: Vec<GraphModule>,
    /// From a specifier such as `jsr:@std/fs@1` to that of the module that it leads to.
    pub redirects: BTreeMap<String, String>,
}

/// One module of a [`Graph`].
#[derive(Debug, Clone, Default, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct GraphModule {
    /// Its URL.
    pub specifier: String,
    /// `esm`, `asserted` (JSON), `wasm`, `npm`, `node` or `external`; `None` if it did not load.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<&'static str>,
    /// Such as `TypeScript`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub media_type: Option<String>,
    /// In bytes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub size: Option<u64>,
    /// In the order of the source.
    pub dependencies: Vec<GraphDependency>,
    /// The types that a JavaScript file names for itself.
    #[serde(
        skip_serializing_if = "Option::is_none",
        serialize_with = "as_types_dependency"
    )]
    pub types_dependency: Option<String>,
    /// Why it did not load.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

/// One specifier in a module.
#[derive(Debug, Clone, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct GraphDependency {
    /// As it is written.
    pub specifier: String,
    /// What it resolves to when the module runs.
    #[serde(
        skip_serializing_if = "Option::is_none",
        serialize_with = "as_resolution"
    )]
    pub code: Option<String>,
    /// What it resolves to for types, where that differs.
    #[serde(
        rename = "type",
        skip_serializing_if = "Option::is_none",
        serialize_with = "as_resolution"
    )]
    pub types: Option<String>,
    /// Whether only `import()` loads it.
    pub is_dynamic: bool,
}

fn as_resolution<S: Serializer>(specifier: &Option<String>, out: S) -> Result<S::Ok, S::Error> {
    serde_json::json!({ "specifier": specifier }).serialize(out)
}

fn as_types_dependency<S: Serializer>(
    specifier: &Option<String>,
    out: S,
) -> Result<S::Ok, S::Error> {
    serde_json::json!({ "dependency": { "specifier": specifier } }).serialize(out)
}

impl Graph {
    /// The module that a resolved specifier leads to.
    pub fn module(&self, specifier: &str) -> Option<&GraphModule> {
        let specifier = self
            .redirects
            .get(specifier)
            .map_or(specifier, String::as_str);
        self.modules
            .binary_search_by(|module| module.specifier.as_str().cmp(specifier))
            .ok()
            .map(|at| &self.modules[at])
    }
}

/// What [`graph`](crate::graph) does.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct GraphOptions {
    /// What relative paths start from. Empty means the current folder.
    pub directory: PathBuf,
    /// A path, a URL or a `jsr:` specifier.
    pub entry: String,
    /// The deno.json to use, in place of the nearest.
    pub config: Option<PathBuf>,
    /// Use only what is in the cache.
    pub offline: bool,
}

/// Lists every module that an entry point reaches, as `d2n graph` does. One that does not load is an error.
pub fn load_graph(options: &GraphOptions) -> Result<Graph, Error> {
    let GraphOptions {
        directory,
        entry,
        config,
        offline,
    } = options.clone();
    let options = CompileOptions {
        config: config.map(|path| directory.join(path)),
        offline,
        ..Default::default()
    };
    let settings = Settings::load(&directory, Default::default())?;
    let mut problems = Problems::default();
    let graph = describe_graph(
        &entry,
        &settings,
        &options,
        &Progress::silent(),
        &mut problems,
    );
    problems.finish().and(graph)
}

/// `entry` is a path or a URL. What does not load is in the graph all the same, and in `problems`.
pub(crate) fn describe_graph(
    entry: &str,
    settings: &Settings,
    options: &CompileOptions,
    progress: &Progress,
    problems: &mut Problems,
) -> Result<Graph> {
    // One letter is a drive on Windows.
    let url = Url::parse(entry).ok().filter(|url| url.scheme().len() > 1);
    let path = match &url {
        Some(url) => url.to_file_path().ok(),
        None => Some(settings.folder().join(entry)),
    };
    let path = path.map(|path| real_path_on_disk(&path)).transpose()?;
    if path.as_deref().is_some_and(Path::is_dir) {
        return Err(
            Error::bad_input(format!("{entry} is a folder")).hint("name a module, such as mod.ts")
        );
    }
    let discovery = path
        .as_deref()
        .and_then(Path::parent)
        .map_or(Discovery::Nearest, |folder| Discovery::From(folder.into()));
    let root: Vec<Url> = match path {
        Some(path) => vec![file_url(&path, "")?],
        None => url.into_iter().collect(),
    };
    on_deep_stacks(|| {
        let workspace = Workspace::plain(
            settings,
            &CompileOptions {
                conventions: Conventions::of_deno(),
                discovery,
                ..options.clone()
            },
        )?;
        let modules = graph::load_what_loads(&workspace, root.clone(), progress, problems)?;
        let graph = &modules.graph;
        let mut redirects: BTreeMap<_, _> = graph
            .redirects
            .keys()
            .map(|from| (from.to_string(), graph.resolve(from).to_string()))
            .collect();
        let mut listed: Vec<_> = graph.modules().map(describe).collect();
        let mut npm: Vec<_> = listed
            .iter_mut()
            .filter(|module| module.kind == Some("npm"))
            .collect();
        let exact = parallel::map(&npm, |module| {
            exact_version(&module.specifier, &modules, &workspace, progress)
        });
        for (module, exact) in npm.iter_mut().zip(exact) {
            if let Some(exact) = exact {
                let with_range = std::mem::replace(&mut module.specifier, exact.clone());
                redirects.insert(with_range, exact);
            }
        }
        listed.extend(graph.module_errors().map(|error| GraphModule {
            specifier: error.specifier().to_string(),
            error: Some(secret::redact(&error.to_string())),
            ..Default::default()
        }));
        listed.sort_by(|left, right| left.specifier.cmp(&right.specifier));
        listed.dedup_by(|later, earlier| later.specifier == earlier.specifier);
        Ok(Graph {
            roots: root.iter().map(Url::to_string).collect(),
            modules: listed,
            redirects,
        })
    })
}

fn describe(module: &Module) -> GraphModule {
    let resolved = |resolution: &Resolution| resolution.maybe_specifier().map(Url::to_string);
    let (kind, size) = match (module, module.specifier().scheme()) {
        (Module::Js(js), _) => ("esm", Some(js.size())),
        (Module::Json(json), _) => ("asserted", Some(json.size())),
        (Module::Wasm(wasm), _) => ("wasm", Some(wasm.size())),
        (_, "npm") => ("npm", None),
        (_, "node") => ("node", None),
        _ => ("external", None),
    };
    let dependencies =
        module
            .dependencies()
            .iter()
            .map(|(specifier, dependency)| GraphDependency {
                specifier: specifier.clone(),
                code: resolved(&dependency.maybe_code),
                types: resolved(&dependency.maybe_type),
                is_dynamic: dependency.is_dynamic,
            });
    GraphModule {
        specifier: module.specifier().to_string(),
        kind: Some(kind),
        media_type: size.map(|_| module.media_type().to_string()),
        size: size.map(|size| size as u64),
        dependencies: dependencies.collect(),
        types_dependency: module
            .js()
            .and_then(|js| resolved(&js.maybe_types_dependency.as_ref()?.dependency)),
        error: None,
    }
}

/// deno.lock's version, or else the registry's. `None` leaves the range in the graph.
fn exact_version(
    specifier: &str,
    modules: &Modules,
    workspace: &Workspace,
    progress: &Progress,
) -> Option<String> {
    let NpmRef { name, range, path } = NpmRef::from_url(&Url::parse(specifier).ok()?)?;
    let fits = |version: &&String| {
        deno_semver::Version::parse_from_npm(version).is_ok_and(|version| matches(&range, &version))
    };
    let pinned = modules
        .pins
        .iter()
        .filter(|(locked, _)| locked.name == name.as_str())
        .map(|(_, version)| version)
        .find(fits);
    let ask = || -> Result<String> {
        let packument = Downloads::new(&workspace.folder, progress)?.packument(&name)?;
        let wanted = Wanted {
            alias: name.clone(),
            name: name.clone(),
            range: range.clone(),
        };
        Ok(pick(&packument, &wanted)?["version"]
            .as_str()
            .unwrap_or_default()
            .to_owned())
    };
    let version = match pinned {
        Some(version) => version.clone(),
        None if workspace.options.offline => return None,
        None => match ask() {
            Ok(version) => version,
            Err(error) => {
                progress.warn(format!(
                    "{specifier} has no exact version: {}",
                    error.causes()
                ));
                return None;
            }
        },
    };
    Some(format!("npm:/{name}@{version}{path}"))
}
