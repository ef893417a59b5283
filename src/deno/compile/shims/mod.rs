//! What stands in on Node for `Deno` and for the other globals that a module uses.

mod aliases;
mod builtins;
mod catalog;
mod choice;
mod features;
mod guards;
mod in_text;
mod patterns;
mod requests;
mod uses;

use std::collections::{BTreeMap, BTreeSet};

use deno_ast::swc::common::Span;

pub(super) use self::catalog::{NAMESPACE, SHIMS, namespace_module};
pub(super) use self::choice::chosen;
pub(crate) use self::choice::{Choice, OwnShim};
pub(crate) use self::features::POLYFILLS;
pub(super) use self::in_text::{InText, in_text};
pub(super) use self::uses::{local_name, rewrite};
use super::graph::{Id, Modules, Source, Target};
use super::workspace::Workspace;
use crate::base::paths;

#[derive(Debug, Clone)]
pub(super) enum Provider {
    /// A file of d2n's runtime that exports the global's name.
    Runtime(String),
    Import {
        from: Target,
        export: String,
    },
}

impl Provider {
    pub fn helper(&self) -> Option<&String> {
        if let Self::Runtime(helper) = self {
            Some(helper)
        } else {
            None
        }
    }

    pub fn import(&self) -> Option<&Target> {
        if let Self::Import { from, .. } = self {
            Some(from)
        } else {
            None
        }
    }
}

/// What one module needs.
#[derive(Debug, Default)]
pub(super) struct Uses {
    pub globals: BTreeMap<String, Provider>,
    /// The members of d2n's own `Deno`.
    pub members: BTreeSet<String>,
    pub polyfills: BTreeSet<&'static str>,
    /// It calls a method such as `map`, which arrays and iterators both have.
    has_iterator_method: bool,
    /// It has a generator, or a call such as `keys()`.
    makes_iterators: bool,
    pub warnings: Vec<String>,
    /// Each place where a stand-in took a global's place.
    pub sites: Vec<(String, Span)>,
    /// Empty where the checker sees Deno's globals.
    pub in_text: InText,
}

impl Uses {
    pub fn imports(&self) -> impl Iterator<Item = &Target> {
        self.globals.values().filter_map(Provider::import)
    }
}

/// Without types, `x.map()` may be on an iterator wherever one can reach it: from the module itself, or from one that it imports.
pub(super) fn add_iterator_helpers(
    uses: &mut [Option<&mut Uses>],
    imports: &[Vec<Id>],
    target: u32,
) {
    let Some(polyfill) =
        features::lacking(features::ON_ITERATOR, target).and_then(|feature| feature.polyfill)
    else {
        return;
    };
    let mut importers: Vec<Vec<Id>> = vec![Vec::new(); uses.len()];
    for (id, own) in imports.iter().enumerate() {
        for imported in own {
            importers[*imported].push(id);
        }
    }
    let makes_iterators = |id: &Id| uses[*id].as_ref().is_some_and(|uses| uses.makes_iterators);
    let mut queue: Vec<Id> = (0..uses.len()).filter(makes_iterators).collect();
    let mut seen: BTreeSet<Id> = queue.iter().copied().collect();
    while let Some(id) = queue.pop() {
        if let Some(uses) = &mut uses[id]
            && uses.has_iterator_method
        {
            uses.polyfills.insert(polyfill);
        }
        queue.extend(
            importers[id]
                .iter()
                .filter(|importer| seen.insert(**importer)),
        );
    }
}

/// What a module is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Published,
    /// Only tests use it.
    Test,
}

/// A global that one of the user's shims provides.
struct OwnGlobal {
    name: String,
    provider: Provider,
    is_for_tests: bool,
}

pub(super) struct Providers {
    choice: Choice,
    inline: BTreeMap<String, Provider>,
    own: Vec<OwnGlobal>,
    spares_node_files: bool,
    /// The user's shim files, which must see the real globals.
    exempt: BTreeSet<Id>,
}

impl Providers {
    pub fn new(workspace: &Workspace, modules: &Modules) -> Self {
        let mut own = Vec::new();
        for (shim, from) in &modules.shims {
            let pairs: Vec<(String, String)> = match &shim.global {
                Some(pair) => vec![pair.clone()],
                None => {
                    let names = from
                        .module()
                        .map(|id| modules.exported_names(id))
                        .unwrap_or_default();
                    names.into_iter().map(|name| (name.clone(), name)).collect()
                }
            };
            for (name, export) in pairs {
                own.push(OwnGlobal {
                    name,
                    provider: Provider::Import {
                        from: from.clone(),
                        export,
                    },
                    is_for_tests: shim.is_for_tests,
                });
            }
        }
        let inline = catalog::globals()
            .map(|(global, helper)| (global, Provider::Runtime(helper)))
            .collect();
        Self {
            choice: workspace.shims.clone(),
            inline,
            own,
            spares_node_files: workspace.options.conventions.spares_node_files,
            exempt: modules
                .shims
                .iter()
                .filter_map(|(_, from)| from.module())
                .collect(),
        }
    }

    /// Those that apply to one module.
    pub fn for_module(&self, id: Id, source: &Source, role: Role) -> BTreeMap<&str, &Provider> {
        let mut providers = BTreeMap::new();
        let is_spared = self.spares_node_files && is_for_node(source.url.path());
        if is_spared || self.exempt.contains(&id) {
            return providers;
        }

        let inlines =
            self.choice == Choice::Inline || (role == Role::Test && self.choice != Choice::None);
        let mut needs = requests::Needs::default();
        if inlines {
            needs = requests::needs_of(&source.parsed);
        }
        for (global, provider) in &self.inline {
            let global = global.as_str();
            let is_prompt =
                self.choice == Choice::Prompts && ["alert", "confirm", "prompt"].contains(&global);
            let is_needed = match global {
                "fetch" => needs.fetch,
                "Request" => needs.request,
                _ => true,
            };
            if is_prompt || (inlines && is_needed) {
                providers.insert(global, provider);
            }
        }
        for own in &self.own {
            let applies = match role {
                // A test needs the `Deno.test` that d2n's runner hears.
                Role::Test => !inlines || own.name != "Deno",
                Role::Published => !own.is_for_tests,
            };
            if applies {
                providers.insert(own.name.as_str(), &own.provider);
            }
        }
        providers
    }
}

/// A file such as `x.node.ts`. A folder's name says nothing.
pub(super) fn is_for_node(path: &str) -> bool {
    paths::split_name(path).1.contains(".node.")
}
