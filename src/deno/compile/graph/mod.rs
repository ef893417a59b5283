//! Every module that the entry points reach, parsed once, with what each specifier resolves to.

mod cdn;
mod convert;
mod dirname_uses;
mod errors;
mod exports;
mod fetch;
mod licenses;
mod mappings;
mod nesting;
mod older_cache;
mod parse;
mod resolve;
mod syntax;
mod synthetic;
mod url_uses;

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use deno_ast::ParsedSource;
use deno_graph::source::JsrUrlProvider;
use deno_graph::{BuildOptions, GraphKind, ModuleGraph};
use deno_lockfile::{Lockfile5NpmInfo, NpmPackageInfoProvider};
use deno_semver::package::{PackageKind, PackageNv, PackageReq};
use sys_traits::impls::RealSys;
use url::Url;

pub(super) use self::exports::declared_names;
pub(super) use self::licenses::Origin;
pub(super) use self::parse::{Parser, parse, syntax_error};
pub(crate) use self::resolve::Purpose;
pub(crate) use self::resolve::Resolver;
pub(crate) use self::syntax::{bare, imported_name};
pub(crate) use self::url_uses::{UrlUse, is_import_meta, is_script, literal, url_use};
use super::OwnShim;
use super::member::file_url;
use super::npm_ref::NpmRef;
use super::workspace::{Workspace, config_error};
use crate::base::error::{Error, Problems, Result, collect_all};
use crate::base::progress::Progress;

/// A module's place in [`Modules::sources`].
pub(super) type Id = usize;

/// One file may be imported as code, and also as text or bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum View {
    Module,
    Text,
    Bytes,
}

impl View {
    pub fn of(attribute: Option<&str>) -> Self {
        match attribute {
            Some("text") => Self::Text,
            Some("bytes") => Self::Bytes,
            _ => Self::Module,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Target {
    Module(Id),
    Package(NpmRef),
    /// Such as `node:fs`.
    Builtin(String),
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Link {
    pub code: Option<Target>,
    pub types: Option<Target>,
    /// Some `import()` loads it.
    pub is_lazy: bool,
}

/// What `new URL(..., import.meta.url)` and its like point at.
#[derive(Debug, Clone)]
pub(crate) enum Pointee {
    Code(Target),
    /// A file, or a local folder.
    Asset(Url),
}

impl Pointee {
    pub fn code(&self) -> Option<&Target> {
        if let Self::Code(target) = self {
            Some(target)
        } else {
            None
        }
    }

    pub fn asset(&self) -> Option<&Url> {
        if let Self::Asset(url) = self {
            Some(url)
        } else {
            None
        }
    }
}

pub(crate) struct Source {
    pub url: Url,
    pub view: View,
    /// For JSON, Wasm, text and bytes, this is JavaScript that d2n wrote.
    pub parsed: ParsedSource,
    /// Set for those four alone.
    pub declaration: Option<String>,
    pub links: BTreeMap<(String, View), Link>,
    /// The types that a JavaScript file names for itself.
    pub own_types: Option<Target>,
    /// `/// <reference>` to paths and types.
    pub references: Vec<Target>,
    pub pointees: BTreeMap<(UrlUse, String), Pointee>,
}

impl Source {
    pub fn is_local(&self) -> bool {
        self.url.scheme() == "file"
    }

    pub fn is_commonjs(&self) -> bool {
        matches!(
            self.parsed.media_type(),
            deno_ast::MediaType::Cjs | deno_ast::MediaType::Cts | deno_ast::MediaType::Dcts
        )
    }

    /// For a folder where every `.ts` and `.js` file is an ES module.
    pub fn plain_extension(&self) -> &'static str {
        match self.parsed.media_type() {
            deno_ast::MediaType::Mts => ".ts",
            deno_ast::MediaType::Dmts => ".d.ts",
            deno_ast::MediaType::Mjs => ".js",
            other => other.as_ts_extension(),
        }
    }

    /// All that it names, as code or as types.
    pub fn targets(&self) -> impl Iterator<Item = &Target> {
        let linked = self
            .links
            .values()
            .flat_map(|link| [&link.code, &link.types])
            .flatten();
        linked.chain(&self.own_types).chain(&self.references)
    }

    fn link(&self, specifier: &str, view: View) -> Option<&Link> {
        self.links.get(&(specifier.to_owned(), view))
    }

    pub fn code_of(&self, specifier: &str, view: View) -> Option<&Target> {
        self.link(specifier, view)?.code.as_ref()
    }

    pub fn types_of(&self, specifier: &str, view: View) -> Option<&Target> {
        self.link(specifier, view)?.types.as_ref()
    }
}

/// One entry of `types` in the compiler options.
pub(crate) struct GlobalTypes {
    /// The file that has it.
    pub config: Url,
    pub target: Target,
}

pub(crate) struct Modules {
    pub sources: Vec<Source>,
    index: HashMap<(Url, View), Id>,
    pub graph: ModuleGraph,
    /// Remote files that modules point at.
    pub assets: HashMap<Url, Arc<[u8]>>,
    pub global_types: Vec<GlobalTypes>,
    /// The project's own `@types` package for a dependency, by that dependency's name.
    pub companions: HashMap<String, NpmRef>,
    /// deno.lock's version for a name and range.
    pub pins: Vec<(PackageReq, String)>,
    pub licenses: HashMap<Origin, Vec<licenses::LicenseFile>>,
    pub parser: Parser,
    /// The user's stand-ins for globals.
    pub shims: Vec<(OwnShim, Target)>,
}

impl Modules {
    pub fn id(&self, url: &Url) -> Option<Id> {
        self.index
            .get(&(self.graph.resolve(url).clone(), View::Module))
            .copied()
    }

    /// `roots`, and all that they name as code or as types.
    pub fn reached_from(&self, roots: impl IntoIterator<Item = Id>) -> BTreeSet<Id> {
        let mut queue = Vec::from_iter(roots);
        let mut reached = BTreeSet::new();
        while let Some(id) = queue.pop() {
            if reached.insert(id) {
                queue.extend(self[id].targets().filter_map(Target::module));
            }
        }
        reached
    }

    /// What `types` in the compiler options brings to the module at `url`.
    pub fn global_types_for(&self, url: &Url, workspace: &Workspace) -> Result<Vec<&Target>> {
        let configs = workspace.compiler_options(url)?.compiler_options_types();
        let applies =
            |types: &&GlobalTypes| configs.iter().any(|(config, _)| *config == types.config);
        Ok(self
            .global_types
            .iter()
            .filter(applies)
            .map(|types| &types.target)
            .collect())
    }
}

impl std::ops::Index<Id> for Modules {
    type Output = Source;

    fn index(&self, id: Id) -> &Source {
        &self.sources[id]
    }
}

pub(super) struct Jsr<'a>(pub &'a Url);

impl JsrUrlProvider for Jsr<'_> {
    fn url(&self) -> &Url {
        self.0
    }
}

/// An old deno.lock is upgraded in memory, and its npm entries' details are of no use here.
struct NoNpmDetails;

#[async_trait::async_trait(?Send)]
impl NpmPackageInfoProvider for NoNpmDetails {
    async fn get_npm_package_info(
        &self,
        packages: &[PackageNv],
    ) -> Result<Vec<Lockfile5NpmInfo>, Box<dyn std::error::Error + Send + Sync>> {
        Ok(vec![Lockfile5NpmInfo::default(); packages.len()])
    }
}

fn block_on<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    tokio::runtime::Builder::new_current_thread()
        .build()?
        .block_on(work)
}

pub(crate) fn resolver(workspace: &Workspace) -> Result<Resolver<'_>> {
    block_on(Resolver::new(workspace))
}

pub(super) fn load(workspace: &Workspace, roots: Vec<Url>, progress: &Progress) -> Result<Modules> {
    let mut problems = Problems::default();
    let modules = load_what_loads(workspace, roots, progress, &mut problems);
    problems.finish().and(modules)
}

/// Goes on without a module that is missing or broken, and keeps the reason in `problems`.
pub(crate) fn load_what_loads(
    workspace: &Workspace,
    roots: Vec<Url>,
    progress: &Progress,
    problems: &mut Problems,
) -> Result<Modules> {
    block_on(build(workspace, roots, progress, problems))
}

async fn build(
    workspace: &Workspace,
    mut roots: Vec<Url>,
    progress: &Progress,
    problems: &mut Problems,
) -> Result<Modules> {
    let resolver = Resolver::new(workspace).await?;
    let parser = Parser::default();
    let fetcher = fetch::Fetcher::new(workspace, progress)?;
    let lockfile = workspace
        .deno
        .workspace_factory()
        .maybe_lockfile(&NoNpmDetails)
        .await
        .map_err(config_error)?;
    // As `deno test --no-check` does, such a run loads nothing for its types alone.
    let needs_types = workspace.checks || !workspace.options.is_testing;
    let kind = if needs_types {
        GraphKind::All
    } else {
        GraphKind::CodeOnly
    };
    let mut graph = ModuleGraph::new(kind);
    if let Some(lockfile) = &lockfile {
        lockfile.fill_graph(&mut graph);
    }
    let mut global_types = workspace
        .deno
        .compiler_options_resolver()
        .map_err(config_error)?
        .to_graph_imports();
    if !needs_types {
        global_types.clear();
    }
    let shims = resolve_shims(workspace, &resolver)?;
    roots.extend(shims.clone());
    let entry_points = roots.clone();
    let mut pointers = HashMap::new();
    let mut scanned = HashSet::new();
    // A worker is a module that only a URL names, and it may name more.
    while !roots.is_empty() {
        let mut locker = lockfile.map(|lockfile| lockfile.as_deno_graph_locker());
        let options = BuildOptions {
            unstable_bytes_imports: true,
            prefer_cached_jsr_versions: workspace.options.offline,
            locker: locker.as_mut().map(|locker| locker as _),
            file_system: &RealSys,
            jsr_url_provider: &Jsr(workspace.jsr_url()),
            jsr_version_resolver: Cow::Borrowed(
                workspace
                    .deno
                    .jsr_version_resolver()
                    .map_err(config_error)?,
            ),
            module_analyzer: &parser,
            resolver: Some(&resolver),
            ..Default::default()
        };
        graph
            .build(
                std::mem::take(&mut roots),
                std::mem::take(&mut global_types),
                &fetcher,
                options,
            )
            .await;
        let fresh: Vec<_> = graph
            .modules()
            .filter_map(|module| module.js())
            .filter(|module| scanned.insert(module.specifier.clone()))
            .collect();
        for (referrer, parsed) in parser.parse_missing(&fresh) {
            // To a test, a script that it points at is a fixture, unless it starts workers.
            let is_fixture =
                workspace.tests.contains(&referrer) && !parsed.text().contains("Worker(");
            if is_fixture || !workspace.options.conventions.collects_assets {
                continue;
            }
            let found = url_uses::follow(&parsed, &resolver, &fetcher).await?;
            roots.extend(
                found
                    .values()
                    .filter_map(url_uses::Found::module)
                    .filter(|url| !graph.contains(url))
                    .cloned(),
            );
            pointers.insert(referrer, found);
        }
    }
    let is_whole = problems
        .keep(errors::check(&graph, &entry_points, &parser, workspace))
        .is_some();
    if is_whole {
        resolver.refuse_unused_mappings()?;
    }
    let mut pins = Vec::new();
    if is_whole && let Some(lockfile) = lockfile {
        lockfile.error_if_changed().map_err(|error| {
            Error::bad_input(error.to_string().lines().next().unwrap_or_default())
                .hint("run `deno install --frozen=false`")
        })?;
        let locked = lockfile.lock();
        for (wanted, id) in locked.content.packages.specifiers.iter() {
            if wanted.kind == PackageKind::Npm {
                let version = id.split('_').next().unwrap_or_default();
                pins.push((wanted.req.clone(), version.to_owned()));
            }
        }
    }
    let mut modules = convert::modules(graph, parser, pointers, &resolver, &fetcher).await?;
    modules.pins = pins;
    let target = |url: &Url| {
        modules
            .id(url)
            .map(Target::Module)
            .or_else(|| NpmRef::from_url(url).map(Target::Package))
            .unwrap_or_else(|| Target::Builtin(resolve::builtin_name(url)))
    };
    modules.shims = workspace
        .own_shims
        .iter()
        .zip(&shims)
        .map(|(shim, url)| (shim.clone(), target(url)))
        .collect();
    if is_whole && workspace.options.conventions.fetches_licenses {
        modules.licenses = licenses::fetch(&modules, workspace, &fetcher, progress).await;
    }
    Ok(modules)
}

fn resolve_shims(workspace: &Workspace, resolver: &Resolver<'_>) -> Result<Vec<Url>> {
    collect_all(workspace.own_shims.iter().map(|shim| {
        let referrer = file_url(&shim.folder, "d2n.toml")?;
        let url = resolver.url(&shim.specifier, &referrer, Purpose::Code);
        url.map_err(|cause| {
            Error::bad_input(cause)
                .hint("write each of `globals` like `npm:name@^1` or `./file.ts`")
        })
    }))
}
