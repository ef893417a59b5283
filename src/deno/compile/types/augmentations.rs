//! What a Deno consumer sees of a package beyond its exports: `declare global`, `declare module`, and `types`.

use std::collections::HashSet;

use deno_ast::swc::ast::{Decl, ModuleItem, Stmt};

use crate::deno::compile::Compilation;
use crate::deno::compile::graph::{Id, Modules, Source, Target};
use crate::deno::compile::plan::Plan;

/// What the declarations of one export must load, although they name nothing from it.
pub(super) struct Augmentations {
    pub imports: Vec<Target>,
    pub references: Vec<Target>,
}

impl Augmentations {
    pub fn is_empty(&self) -> bool {
        self.imports.is_empty() && self.references.is_empty()
    }
}

/// The modules that have a `declare global` or a `declare module`.
pub(super) struct Augmenters(HashSet<Id>);

impl Augmenters {
    pub fn find(modules: &Modules) -> Self {
        Self(
            (0..modules.sources.len())
                .filter(|id| augments(&modules[*id]))
                .collect(),
        )
    }

    pub fn of_export(&self, export: Id, plan: &Plan, compilation: &Compilation) -> Augmentations {
        Augmentations {
            imports: self.reached_from(export, plan, compilation.modules),
            references: configured_types(export, plan, compilation),
        }
    }

    /// A sibling that is a dependency stands for all that lie behind it.
    fn reached_from(&self, export: Id, plan: &Plan, modules: &Modules) -> Vec<Target> {
        let mut found = Vec::new();
        if self.0.is_empty() {
            return found;
        }
        let mut queue = vec![export];
        let mut seen = HashSet::from([export]);
        while let Some(id) = queue.pop() {
            for other in modules[id]
                .targets()
                .filter_map(Target::module)
                .filter(|other| seen.insert(*other))
            {
                let is_inside = plan.link(&Target::Module(other)).module().is_some();
                let is_needed = if is_inside {
                    queue.push(other);
                    self.0.contains(&other)
                } else {
                    modules
                        .reached_from([other])
                        .iter()
                        .any(|id| self.0.contains(id))
                };
                if is_needed {
                    found.push(Target::Module(other));
                }
            }
        }
        found
    }
}

/// A script has nothing to import, and is loaded by whatever references it.
fn augments(source: &Source) -> bool {
    let program = source.parsed.program();
    let Some(module) = program.as_module() else {
        return false;
    };
    module.body.iter().any(|item| match item {
        ModuleItem::Stmt(Stmt::Decl(Decl::TsModule(block))) => block.global || block.id.is_str(),
        _ => false,
    })
}

/// Packages other than `@types/*` are tools, such as a test runner, which the users need not install.
fn configured_types(export: Id, plan: &Plan, compilation: &Compilation) -> Vec<Target> {
    let Compilation {
        modules, workspace, ..
    } = compilation;
    if !workspace.options.conventions.makes_package {
        return Vec::new();
    }
    let is_for_users = |target: &&Target| match target {
        Target::Package(package) => {
            package.name.starts_with("@types/")
                && !["@types/node", "@types/deno"].contains(&package.name.as_str())
        }
        Target::Module(id) => {
            let path = modules[*id].url.to_file_path().unwrap_or_default();
            !path.starts_with(&plan.member.root) || plan.publishable.contains(&path)
        }
        Target::Builtin(_) => false,
    };
    let configured = modules
        .global_types_for(&modules[export].url, workspace)
        .unwrap_or_default();
    configured
        .into_iter()
        .filter(is_for_users)
        .cloned()
        .collect()
}
