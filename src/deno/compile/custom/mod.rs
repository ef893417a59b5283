//! A build whose entry points and settings come from the caller, not from deno.json and d2n.toml.

mod canonical;
mod trees;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use serde_json::{Map, Value};
use url::Url;

pub use self::canonical::{Dependency, TransformOutput, TransformedFile, TransformedPart};
pub(crate) use self::trees::{Finding, Trees};
use super::graph::{Id, Modules, Target};
use super::layout::Layout;
use super::member::{Member, file_url};
use super::pipeline::{self, Product};
use super::workspace::Workspace;
use super::{Choice, Compilation, CompileOptions, OwnShim};
use crate::base::error::{Result, collect_all};
use crate::base::letter_case::real_path_on_disk;
use crate::base::progress::Progress;
use crate::project::Settings;

/// Such builds serve runtimes of any age, so every polyfill counts.
const ANY_NODE: u32 = 14;

/// Its paths start from the folder of `settings`.
pub(crate) struct Job {
    pub settings: Settings,
    pub options: CompileOptions,
    pub exports: Vec<PathBuf>,
    pub bins: Vec<PathBuf>,
    pub tests: Vec<PathBuf>,
    /// What output paths start from. Without one, it is the folder that holds every local module.
    pub base: Option<PathBuf>,
    pub mappings: BTreeMap<String, String>,
    /// Ranges by name, for packages that only the caller lists.
    pub declared: Map<String, Value>,
    pub shims: Choice,
    pub own_shims: Vec<OwnShim>,
    pub checks: bool,
    pub source_maps: bool,
}

/// A job's graph.
pub(super) struct Loaded<'a> {
    pub compilation: &'a Compilation<'a>,
    /// The exports and commands.
    pub member: &'a Member,
    /// These follow the job's lists.
    pub exports: Vec<Id>,
    pub bins: Vec<Id>,
    pub tests: Vec<Id>,
    /// All that the exports and commands need, as code or as types.
    pub main: Vec<Id>,
    /// What only the tests need.
    pub rest: Vec<Id>,
}

impl Job {
    pub fn new(folder: &Path, options: CompileOptions) -> Self {
        Self {
            settings: Settings {
                directory: folder.to_owned(),
                flags: Default::default(),
                file: Default::default(),
            },
            options,
            exports: Vec::new(),
            bins: Vec::new(),
            tests: Vec::new(),
            base: None,
            mappings: BTreeMap::new(),
            declared: Map::new(),
            shims: Choice::None,
            own_shims: Vec::new(),
            checks: false,
            source_maps: false,
        }
    }

    /// `finish` makes the caller's output from the compiled graph.
    pub(super) fn run<T: Send>(
        &self,
        progress: &Progress,
        finish: impl FnOnce(&Loaded) -> Result<T> + Send + Sync,
    ) -> Result<T> {
        pipeline::run(Custom { job: self, finish }, progress)
    }

    fn entry_points(&self, workspace: &Workspace) -> Result<EntryPoints> {
        let url = |path: &PathBuf| file_url(&real_path_on_disk(&workspace.folder.join(path))?, "");
        Ok(EntryPoints {
            exports: collect_all(self.exports.iter().map(url))?,
            bins: collect_all(self.bins.iter().map(url))?,
            tests: collect_all(self.tests.iter().map(url))?,
        })
    }

    fn workspace(&self) -> Result<Workspace> {
        let mut workspace = Workspace::plain(&self.settings, &self.options)?;
        let folder = &workspace.folder;
        workspace.mappings = self
            .mappings
            .iter()
            .map(|(from, to)| (from.clone(), (to.clone(), folder.clone())))
            .collect();
        workspace.own_shims = self
            .own_shims
            .iter()
            .map(|shim| OwnShim {
                folder: folder.clone(),
                ..shim.clone()
            })
            .collect();
        workspace.shims = self.shims.clone();
        workspace.declared = self.declared.clone();
        workspace.target = ANY_NODE;
        workspace.checks = self.checks;
        workspace.source_maps = self.source_maps;
        Ok(workspace)
    }
}

struct Custom<'a, F> {
    job: &'a Job,
    finish: F,
}

impl<T: Send, F: FnOnce(&Loaded) -> Result<T> + Send + Sync> Product for Custom<'_, F> {
    type Output = T;
    type Analysis = ();

    fn workspace(&self, _: &Progress) -> Result<Workspace> {
        self.job.workspace()
    }

    fn roots(&self, workspace: &Workspace) -> Result<Vec<Url>> {
        let EntryPoints {
            exports,
            bins,
            tests,
        } = self.job.entry_points(workspace)?;
        Ok([exports, bins, tests].concat())
    }

    fn test_only(&self, workspace: &Workspace, modules: &Modules) -> Result<HashSet<Id>> {
        let reached = self.job.entry_points(workspace)?.reach(modules);
        Ok(reached.rest.into_iter().collect())
    }

    fn analyze(&self, _: &Workspace, _: &Modules) {}

    fn finish(self, compilation: &Compilation, (): ()) -> Result<T> {
        let Compilation {
            workspace, modules, ..
        } = compilation;
        let entry_points = self.job.entry_points(workspace)?;
        let Reached { main, rest } = entry_points.reach(modules);
        let base = match &self.job.base {
            Some(base) => base.clone(),
            None => common_folder(&main, modules, workspace),
        };
        let mut member = Member::of_files(&base, &entry_points.exports)?;
        member.bins = entry_points
            .bins
            .iter()
            .map(|url| (url.to_string(), url.clone()))
            .collect();
        (self.finish)(&Loaded {
            compilation,
            member: &member,
            exports: ids(&entry_points.exports, modules),
            bins: ids(&entry_points.bins, modules),
            tests: ids(&entry_points.tests, modules),
            main,
            rest,
        })
    }
}

struct EntryPoints {
    exports: Vec<Url>,
    bins: Vec<Url>,
    tests: Vec<Url>,
}

/// As in [`Loaded`].
struct Reached {
    main: Vec<Id>,
    rest: Vec<Id>,
}

impl EntryPoints {
    fn reach(&self, modules: &Modules) -> Reached {
        let mut main = ids(&self.exports, modules);
        main.extend(ids(&self.bins, modules));
        let mut rest = ids(&self.tests, modules);
        for (shim, from) in &modules.shims {
            if !shim.is_for_tests {
                main.extend(from.module());
            } else if !self.tests.is_empty() {
                rest.extend(from.module());
            }
        }
        let mut seen = HashSet::new();
        Reached {
            main: reach(main, modules, &mut seen),
            rest: reach(rest, modules, &mut seen),
        }
    }
}

fn ids(urls: &[Url], modules: &Modules) -> Vec<Id> {
    urls.iter().filter_map(|url| modules.id(url)).collect()
}

impl Loaded<'_> {
    fn layout(&self) -> Layout<'_> {
        Layout::new(
            self.member,
            self.compilation,
            self.main.iter().chain(&self.rest).copied(),
        )
    }
}

/// The roots, then what they name, nearest first.
fn reach(mut ids: Vec<Id>, modules: &Modules, seen: &mut HashSet<Id>) -> Vec<Id> {
    ids.retain(|id| seen.insert(*id));
    let mut at = 0;
    while let Some(id) = ids.get(at).copied() {
        ids.extend(
            modules[id]
                .targets()
                .filter_map(Target::module)
                .filter(|id| seen.insert(*id)),
        );
        at += 1;
    }
    ids
}

fn common_folder(ids: &[Id], modules: &Modules, workspace: &Workspace) -> PathBuf {
    let counts = |id: &&Id| {
        workspace.options.conventions.base_holds_declarations
            || !modules[**id].parsed.media_type().is_declaration()
    };
    let files: BTreeSet<_> = ids
        .iter()
        .filter(counts)
        .filter_map(|id| modules[*id].url.to_file_path().ok())
        .collect();
    let mut above = files
        .first()
        .into_iter()
        .flat_map(|first| first.ancestors().skip(1));
    above
        .find(|folder| files.iter().all(|file| file.starts_with(folder)))
        .unwrap_or(&workspace.folder)
        .to_owned()
}
