//! Deno's graph as d2n's list of sources.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use deno_graph::{Dependency, ImportKind, Module, ModuleGraph, Resolution};
use url::Url;

use super::Purpose;
use super::fetch::Fetcher;
use super::resolve::{builtin_name, is_builtin};
use super::url_uses::{Found, UrlUse};
use super::{
    GlobalTypes, Id, Link, Modules, Parser, Pointee, Resolver, Source, Target, View, synthetic,
};
use crate::base::error::{Error, Result, collect_all};
use crate::deno::compile::npm_ref::NpmRef;
use crate::deno::compile::snippet::shown;

struct Linker<'a> {
    graph: &'a ModuleGraph,
    index: HashMap<(Url, View), Id>,
}

impl Linker<'_> {
    fn target(&self, url: &Url, view: View) -> Option<Target> {
        let url = self.graph.resolve(url);
        if let Some(package) = NpmRef::from_url(url) {
            return Some(Target::Package(package));
        }
        if is_builtin(url) {
            return Some(Target::Builtin(builtin_name(url)));
        }
        let id = self.index.get(&(url.clone(), view))?;
        Some(Target::Module(*id))
    }

    fn resolved(&self, resolution: &Resolution, view: View) -> Option<Target> {
        self.target(resolution.maybe_specifier()?, view)
    }

    fn links<'a>(
        &self,
        dependencies: impl IntoIterator<Item = (&'a String, &'a Dependency)>,
    ) -> BTreeMap<(String, View), Link> {
        let mut links: BTreeMap<_, Link> = BTreeMap::new();
        for (specifier, dependency) in dependencies {
            for import in &dependency.imports {
                let view = View::of(import.attributes.get("type"));
                let link = links.entry((specifier.clone(), view)).or_default();
                link.code = self.resolved(&dependency.maybe_code, view);
                link.types = self
                    .resolved(&dependency.maybe_type, view)
                    .or(link.code.clone());
                link.is_lazy |= import.is_dynamic && import.kind == ImportKind::Es;
            }
        }
        links
    }

    /// The content of each remote asset goes into `assets`.
    fn pointees(
        &self,
        found: BTreeMap<(UrlUse, String), Found>,
        assets: &mut HashMap<Url, Arc<[u8]>>,
    ) -> BTreeMap<(UrlUse, String), Pointee> {
        let mut pointees = BTreeMap::new();
        for (key, found) in found {
            match found {
                Found::Code(url) => {
                    if let Some(target) = self.target(&url, View::Module) {
                        pointees.insert(key, Pointee::Code(target));
                    }
                }
                Found::Asset(url, bytes) => {
                    if let Some(bytes) = bytes {
                        assets.insert(url.clone(), bytes);
                    }
                    pointees.insert(key, Pointee::Asset(url));
                }
            }
        }
        pointees
    }
}

pub(super) async fn modules(
    graph: ModuleGraph,
    parser: Parser,
    mut pointers: HashMap<Url, BTreeMap<(UrlUse, String), Found>>,
    resolver: &Resolver<'_>,
    fetcher: &Fetcher,
) -> Result<Modules> {
    let keys = source_keys(&graph);
    let linker = Linker {
        graph: &graph,
        index: keys.iter().cloned().zip(0..).collect(),
    };
    let mut assets = HashMap::new();
    let mut sources = Vec::new();
    for (url, view) in keys {
        let module = match view {
            View::Module => graph.get(&url),
            View::Text | View::Bytes => None,
        };
        let (parsed, declaration) = match module {
            Some(Module::Js(_)) => (
                parser
                    .get(&url)
                    .ok_or_else(|| Error::failed(format!("{url} was not parsed"))),
                None,
            ),
            other => {
                let made = match other {
                    Some(Module::Json(json)) => synthetic::json(&json.source.text),
                    Some(Module::Wasm(wasm)) => synthetic::wasm(&wasm.source, &wasm.source_dts),
                    _ => fetcher
                        .bytes(&url)
                        .await
                        .map(|bytes| synthetic::raw(&bytes.unwrap_or_default(), view)),
                };
                match made {
                    Ok(made) => (made.parse(&url), Some(made.declaration)),
                    Err(error) => (Err(error.about(shown(&url))), None),
                }
            }
        };
        let dependencies = module.into_iter().flat_map(|module| module.dependencies());
        let references = dependencies
            .clone()
            .map(|(_, dependency)| dependency)
            .filter(|dependency| is_reference(dependency));
        let own_types = module
            .and_then(Module::js)
            .and_then(|module| module.maybe_types_dependency.as_ref());
        let mut pointees = BTreeMap::new();
        if module.is_some()
            && let Some(found) = pointers.remove(&url)
        {
            pointees = linker.pointees(found, &mut assets);
        }
        sources.push(parsed.map(|parsed| {
            Source {
                links: linker.links(dependencies),
                own_types: own_types
                    .and_then(|types| linker.resolved(&types.dependency, View::Module)),
                references: references
                    .filter_map(|dependency| linker.resolved(&dependency.maybe_type, View::Module))
                    .collect(),
                url,
                view,
                parsed,
                declaration,
                pointees,
            }
        }));
    }
    let sources = collect_all(sources)?;
    let mut global_types = Vec::new();
    for (config, import) in &graph.imports {
        let targets = import
            .dependencies
            .values()
            .filter_map(|dependency| linker.resolved(&dependency.maybe_type, View::Module));
        global_types.extend(targets.map(|target| GlobalTypes {
            config: config.clone(),
            target,
        }));
    }
    let companions = companions(&sources, resolver);
    let index = linker.index;
    Ok(Modules {
        sources,
        index,
        graph,
        assets,
        global_types,
        companions,
        pins: Vec::new(),
        shims: Vec::new(),
        licenses: HashMap::new(),
        parser,
    })
}

/// Each module, and each file that is imported as text or bytes.
fn source_keys(graph: &ModuleGraph) -> BTreeSet<(Url, View)> {
    let mut keys = BTreeSet::new();
    for module in graph.modules() {
        if matches!(module, Module::Js(_) | Module::Json(_) | Module::Wasm(_)) {
            keys.insert((module.specifier().clone(), View::Module));
        }
        for dependency in module.dependencies().values() {
            let Some(url) = dependency.get_code().or(dependency.get_type()) else {
                continue;
            };
            let url = graph.resolve(url);
            for import in &dependency.imports {
                let view = View::of(import.attributes.get("type"));
                if view != View::Module && NpmRef::from_url(url).is_none() {
                    keys.insert((url.clone(), view));
                }
            }
        }
    }
    keys
}

/// Whether a `/// <reference>` names it.
fn is_reference(dependency: &Dependency) -> bool {
    dependency.imports.iter().any(|import| {
        matches!(
            import.kind,
            ImportKind::TsReferencePath | ImportKind::TsReferenceTypes
        )
    })
}

/// The project's own `@types` package for each dependency that has one.
fn companions(sources: &[Source], resolver: &Resolver<'_>) -> HashMap<String, NpmRef> {
    let mut companions = HashMap::new();
    for source in sources.iter().filter(|source| source.is_local()) {
        for link in source.links.values() {
            if let Some(Target::Package(package)) = &link.types
                && let Ok(url) = resolver.url(&package.types_name(), &source.url, Purpose::Code)
                && let Some(types) = NpmRef::from_url(&url)
            {
                companions.insert(package.name.clone(), types);
            }
        }
    }
    companions
}
