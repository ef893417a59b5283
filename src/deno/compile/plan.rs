//! Which modules one package holds, in which formats.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};
use std::path::PathBuf;

use super::graph::{Id, Pointee, Target};
use super::member::{Member, file_url};
use super::npm_ref::NpmRef;
use super::shims;
use super::snippet::{self, shown};
use super::{Compilation, CompileOptions};
use crate::base::error::{Error, Problems, Result, collect_all};
use crate::project::Linking;

const EXCLUDED_HINT: &str = "check `publish` and `exclude` in deno.json, and `--ignore`; \
    `!PATH` in `publish.exclude` overrides .gitignore";

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Format {
    Esm,
    CommonJs,
}

impl Format {
    pub fn folder(self) -> &'static str {
        if self == Self::Esm { "esm" } else { "script" }
    }
}

pub(super) struct Export {
    pub name: String,
    pub id: Id,
    pub can_be_required: bool,
}

pub(super) struct Plan<'a> {
    pub member: &'a Member,
    pub exports: Vec<Export>,
    pub bins: Vec<(&'a String, Id)>,
    /// Nearest to an entry point first.
    pub esm: Vec<Id>,
    pub commonjs: Vec<Id>,

    pub publishable: BTreeSet<PathBuf>,
    pub survey: &'a Survey<'a>,
}

/// What is the same for every package of a build.
pub(super) struct Survey<'a> {
    /// The modules that reach a top-level await, each with the next one on the way there.
    pub awaiting: HashMap<Id, Option<Id>>,
    /// Members' exports.
    exported: HashMap<Id, (&'a Member, NpmRef)>,
    siblings: Linking,
}

impl<'a> Survey<'a> {
    pub fn of(compilation: &Compilation<'a>) -> Self {
        let Compilation {
            workspace, modules, ..
        } = compilation;
        let mut exported = HashMap::new();
        for member in &workspace.members {
            // Reversed, so that of two exports of one file the first is used.
            for (name, url) in member.exports.iter().rev() {
                let package = NpmRef {
                    name: member.name.clone(),
                    range: format!("^{}", member.version),
                    path: name[1..].to_owned(),
                };
                if let Some(id) = modules.id(url) {
                    exported.insert(id, (member, package));
                }
            }
        }
        Self {
            awaiting: awaiting(compilation),
            exported,
            siblings: workspace.siblings,
        }
    }
}

impl<'a> Plan<'a> {
    pub fn new(
        member: &'a Member,
        survey: &'a Survey<'a>,
        compilation: &Compilation,
    ) -> Result<Self> {
        let modules = compilation.modules;
        let CompileOptions {
            conventions, shape, ..
        } = &compilation.workspace.options;
        let id = |url| {
            modules.id(url).ok_or_else(|| {
                Error::bad_input(format!("{} is not a module", shown(url)))
                    .hint("name a file of the project")
            })
        };
        let export = |(name, url): &'a (String, _)| {
            id(url).map(|id| Export {
                name: name.clone(),
                id,
                can_be_required: !survey.awaiting.contains_key(&id),
            })
        };
        let mut plan = Self {
            exports: collect_all(member.exports.iter().map(export))?,
            bins: collect_all(member.bins.iter().map(|(name, url)| Ok((name, id(url)?))))?,

            publishable: if conventions.collects_assets {
                member.publishable().into_iter().collect()
            } else {
                BTreeSet::new()
            },
            member,
            survey,
            esm: Vec::new(),
            commonjs: Vec::new(),
        };
        let all = plan
            .exports
            .iter()
            .map(|export| export.id)
            .chain(plan.bins.iter().map(|(_, id)| *id));
        plan.esm = plan.reach(all, Format::Esm, compilation);
        let mut required: Vec<Id> = plan
            .exports
            .iter()
            .filter(|export| export.can_be_required)
            .map(|export| export.id)
            .collect();
        if !plan.bins.is_empty() && shape.main_format() == Format::CommonJs {
            required.extend(plan.bins.iter().map(|(_, id)| *id));
        }
        plan.commonjs = plan.reach(required.into_iter(), Format::CommonJs, compilation);
        if member.is_built {
            plan.explain_awaits(compilation);
            plan.suggest_commands(compilation);
            plan.refuse_excluded(&plan.esm, compilation)?;
        }
        Ok(plan)
    }

    /// The target as this package sees it.
    pub fn link(&self, target: &Target) -> Target {
        let is_own = |id: &Id| {
            self.exports.iter().any(|export| export.id == *id)
                || self.bins.iter().any(|(_, own)| own == id)
        };
        if let Some(id) = target.module()
            && let Some((owner, package)) = self.survey.exported.get(&id)
            && owner.root != self.member.root
            && !is_own(&id)
            // A copy of a peer would not be the one that the user has.
            && (self.survey.siblings == Linking::Depend || self.member.has_peer(&owner.name))
        {
            return Target::Package(package.clone());
        }
        target.clone()
    }

    /// All that a module can load when it runs.
    pub fn loads(&self, id: Id, compilation: &Compilation) -> Vec<Target> {
        let source = &compilation.modules[id];
        let eager = compilation.lowered[id]
            .iter()
            .flat_map(|lowered| &lowered.imports);
        let lazy = source
            .links
            .values()
            .filter(|link| link.is_lazy)
            .filter_map(|link| link.code.as_ref());
        let pointed = source.pointees.values().filter_map(Pointee::code);
        eager
            .chain(lazy)
            .chain(pointed)
            .map(|target| self.link(target))
            .collect()
    }

    fn reach(
        &self,
        roots: impl Iterator<Item = Id>,
        format: Format,
        compilation: &Compilation,
    ) -> Vec<Id> {
        let mut queue = VecDeque::from_iter(roots);
        let mut seen = HashSet::new();
        let mut reached = Vec::new();
        while let Some(id) = queue.pop_front() {
            if compilation.lowered[id].is_some()
                && (format == Format::Esm || !self.survey.awaiting.contains_key(&id))
                && seen.insert(id)
            {
                reached.push(id);
                queue.extend(
                    self.loads(id, compilation)
                        .iter()
                        .filter_map(Target::module),
                );
            }
        }
        reached
    }

    fn explain_awaits(&self, compilation: &Compilation) {
        for export in self.exports.iter().filter(|export| !export.can_be_required) {
            compilation.progress.warn(format!(
                "{}{} cannot be loaded by `require`, since it reaches a top-level await: {}",
                self.member.name,
                &export.name[1..],
                self.way_to_await(export.id, compilation),
            ));
        }
    }

    fn suggest_commands(&self, compilation: &Compilation) {
        if !self.bins.is_empty() || !compilation.workspace.options.conventions.makes_package {
            return;
        }
        for export in &self.exports {
            let source = &compilation.modules[export.id];
            if source.parsed.text().starts_with("#!")
                && let Some(path) = source.url.as_str().strip_prefix(self.member.url.as_str())
            {
                compilation.progress.warn(format!(
                    "{} starts with `#!`, and {} has no command; `--bin {path}`, or `bin` under [build] in d2n.toml, makes it one",
                    shown(&source.url), self.member.name
                ));
            }
        }
    }

    /// `id` is one of those that reach a top-level await.
    pub fn way_to_await(
        &self,
        id: Id,
        Compilation {
            modules, lowered, ..
        }: &Compilation,
    ) -> String {
        let way: Vec<_> = std::iter::successors(Some(id), |id| self.survey.awaiting[id]).collect();
        let last = way[way.len() - 1];
        let offset = lowered[last]
            .as_ref()
            .and_then(|lowered| lowered.awaits_at)
            .unwrap_or_default();
        let line = snippet::position(modules[last].parsed.text(), offset).0 + 1;
        format!(
            "{}:{line}",
            snippet::chain(way.iter().map(|id| &modules[*id].url))
        )
    }

    /// What the user has kept from being published may be a secret.
    pub fn refuse_excluded(
        &self,
        ids: &[Id],
        Compilation {
            workspace, modules, ..
        }: &Compilation,
    ) -> Result<()> {
        let own = ids.iter().map(|id| &modules[*id].url).filter(|url| {
            workspace
                .member_of(url)
                .is_some_and(|owner| owner.root == self.member.root)
        });
        // The Node twin of a file is often kept from JSR, and Deno's crates never list what is behind a link.
        let is_excluded = |path: PathBuf| {
            !self.publishable.contains(&path)
                && !shims::is_for_node(&path.file_name().unwrap_or_default().to_string_lossy())
                && crate::base::paths::real_path(&path).is_ok_and(|real| real == path)
        };
        let mut mapped: Vec<_> = workspace
            .mappings
            .values()
            .filter_map(|(to, base)| file_url(base, to).ok())
            .collect();
        mapped.extend(
            modules
                .shims
                .iter()
                .filter_map(|(_, from)| Some(modules[from.module()?].url.clone())),
        );
        let mut problems = Problems::default();
        for url in own {
            if !mapped.contains(url) && url.to_file_path().is_ok_and(is_excluded) {
                let cause = format!(
                    "{} needs {}, which is excluded from publishing",
                    self.member.name,
                    shown(url)
                );
                problems.add(Error::bad_input(cause).hint(EXCLUDED_HINT));
            }
        }
        problems.finish()
    }
}

impl Target {
    pub fn module(&self) -> Option<Id> {
        if let Self::Module(id) = self {
            Some(*id)
        } else {
            None
        }
    }

    pub fn package(&self) -> Option<&NpmRef> {
        if let Self::Package(package) = self {
            Some(package)
        } else {
            None
        }
    }
}

/// Spreads from each await to its importers, across packages too.
fn awaiting(compilation: &Compilation) -> HashMap<Id, Option<Id>> {
    let all = || {
        compilation
            .lowered
            .iter()
            .enumerate()
            .filter_map(|(id, lowered)| Some((id, lowered.as_ref()?)))
    };
    let mut queue: VecDeque<_> = all()
        .filter(|(_, lowered)| lowered.awaits_at.is_some())
        .map(|(id, _)| (id, None))
        .collect();
    if queue.is_empty() {
        return HashMap::new();
    }
    let mut importers: HashMap<Id, Vec<Id>> = HashMap::new();
    for (id, lowered) in all() {
        for imported in lowered.imports.iter().filter_map(Target::module) {
            importers.entry(imported).or_default().push(id);
        }
    }
    let mut awaiting = HashMap::new();
    while let Some((id, next)) = queue.pop_front() {
        if let Entry::Vacant(slot) = awaiting.entry(id) {
            slot.insert(next);
            for importer in importers.remove(&id).unwrap_or_default() {
                queue.push_back((importer, Some(id)));
            }
        }
    }
    awaiting
}
