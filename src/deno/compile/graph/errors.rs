//! Everything that is wrong with a graph, each with its place and the imports that lead there.

use std::collections::{HashMap, HashSet, VecDeque};

use deno_graph::{
    Dependency, Import, ImportKind, ModuleError, ModuleErrorKind, ModuleGraph, Range, Resolution,
};
use url::Url;

use super::Parser;
use crate::base::error::{Error, Problems, Result};
use crate::base::text::one_line;
use crate::deno::compile::snippet::{self, shown};
use crate::deno::compile::workspace::Workspace;

struct Walk<'a> {
    graph: &'a ModuleGraph,
    parser: &'a Parser,
    is_offline: bool,
    importers: HashMap<&'a Url, &'a Url>,
    problems: Problems,
}

pub(super) fn check(
    graph: &ModuleGraph,
    entry_points: &[Url],
    parser: &Parser,
    workspace: &Workspace,
) -> Result<()> {
    let is_offline = workspace.options.offline;
    let mut walk = Walk {
        graph,
        parser,
        is_offline,
        importers: HashMap::new(),
        problems: Problems::default(),
    };
    let configured = graph
        .imports
        .values()
        .flat_map(|import| import.dependencies.values())
        .filter_map(|dependency| dependency.get_type());
    let mut queue: VecDeque<(&Url, Option<&Range>)> = entry_points
        .iter()
        .chain(&graph.roots)
        .chain(configured)
        .map(|url| (url, None))
        .collect();
    let mut seen = HashSet::new();
    while let Some((url, named_at)) = queue.pop_front() {
        let url = graph.resolve(url);
        if !seen.insert(url) {
            continue;
        }
        if let Some(range) = named_at {
            walk.importers.insert(url, &range.specifier);
        }
        let module = match graph.try_get(url) {
            Ok(Some(module)) => module,
            Ok(None) => continue,
            Err(error) => {
                walk.failed_to_load(url, error, named_at);
                continue;
            }
        };
        // TypeScript takes what it cannot find in a comment or an augmentation for `any`.
        let matters = |kind: &ImportKind| {
            !matches!(kind, ImportKind::JsDoc | ImportKind::TsModuleAugmentation)
        };
        let dependencies = module.dependencies().values().filter(|dependency| {
            dependency
                .imports
                .iter()
                .any(|import| matters(&import.kind))
                && !(workspace.options.is_testing && fails_only_if_run(dependency, graph))
        });
        let own_types = module
            .js()
            .and_then(|module| module.maybe_types_dependency.as_ref())
            .map(|types| &types.dependency);
        for resolution in dependencies
            .flat_map(|dependency| [&dependency.maybe_code, &dependency.maybe_type])
            .chain(own_types)
        {
            match resolution {
                Resolution::Ok(resolved) => {
                    queue.push_back((&resolved.specifier, Some(&resolved.range)))
                }
                Resolution::Err(error) => walk.add(
                    Some(error.range()),
                    Error::bad_input(error.to_string().lines().next().unwrap_or_default()),
                    "correct the specifier, or add it to `imports` in deno.json",
                ),
                Resolution::None => {}
            }
        }
    }
    walk.problems.finish()
}

/// An `import()` or `require()` of what is not there. Deno starts the tests all the same.
fn fails_only_if_run(dependency: &Dependency, graph: &ModuleGraph) -> bool {
    let is_lazy = |import: &Import| import.is_dynamic || import.kind == ImportKind::Require;
    let is_absent = match dependency.get_code() {
        Some(url) => graph.try_get(url).is_err_and(is_missing),
        None => true,
    };
    is_absent && dependency.imports.iter().all(is_lazy)
}

fn is_missing(error: &ModuleError) -> bool {
    matches!(
        error.as_kind(),
        ModuleErrorKind::Missing { .. } | ModuleErrorKind::MissingDynamic { .. }
    )
}

impl Walk<'_> {
    fn failed_to_load(&mut self, url: &Url, error: &ModuleError, named_at: Option<&Range>) {
        if let Some(flaw) = self.parser.flaw(url) {
            return self.problems.add(
                Error::bad_input(format!("{}{}", flaw.message, self.chain(url))).hint(flaw.hint),
            );
        }
        let words = error.to_string();
        let is_missing = is_missing(error);
        let is_remote = url.scheme() != "file";
        let (error, hint) = if words.contains("Integrity check failed")
            || words.to_lowercase().contains("checksum")
        {
            let cause = format!(
                "{} is not what deno.lock or its registry promises ({})",
                shown(url),
                one_line(&words)
            );
            let hint = "find out why it changed; to accept it, remove its entry from deno.lock";
            (Error::bad_input(cause), hint)
        } else if is_remote && self.is_offline && (is_missing || words.contains("cache")) {
            let cause = format!("{url} is not in the cache");
            (Error::bad_input(cause), "build once without `--offline`")
        } else if is_missing {
            let cause = format!("{} does not exist", shown(url));
            (Error::bad_input(cause), "check the path")
        } else if is_remote && (words.contains("no answer from") || words.contains("Import '")) {
            let hint = "check the network, and DENO_AUTH_TOKENS for a private host";
            (Error::failed(words), hint)
        } else {
            (Error::bad_input(one_line(&words)), "correct the import")
        };
        self.add(named_at, error, hint);
    }

    fn add(&mut self, place: Option<&Range>, error: Error, hint: &str) {
        let mut message = error.causes();
        if let Some(place) = place {
            let url = &place.specifier;
            let text: &str = self
                .graph
                .get(url)
                .and_then(|module| module.source())
                .map(AsRef::as_ref)
                .unwrap_or_default();
            let position = (place.range.start.line, place.range.start.character);
            message = snippet::at(url, text, position, &message);
            message.push_str(&self.chain(url));
        }
        self.problems
            .add(Error::new(error.kind(), message).hint(hint));
    }

    fn chain(&self, url: &Url) -> String {
        let mut urls: Vec<_> =
            std::iter::successors(Some(url), |url| self.importers.get(url).copied()).collect();
        urls.reverse();
        if urls.len() > 1 {
            format!("\n    imported by {}", snippet::chain(urls))
        } else {
            String::new()
        }
    }
}
