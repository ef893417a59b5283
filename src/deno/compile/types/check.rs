//! What TypeScript is asked for: type errors, and declarations that must be inferred.

use rayon::prelude::*;
use serde_json::{Value, json};

use super::Declaration;
use super::stage::Stage;
use super::tsc::{self, Diagnostic};
use crate::base::error::{Error, Problems, Result, collect_all};
use crate::deno::compile::graph::Id;
use crate::deno::compile::shims::is_for_node;
use crate::deno::compile::snippet::shown;

/// An npm package with no types, which Deno takes for `any`.
const UNTYPED_PACKAGE: &str = "7016";

pub(super) fn check(stage: &Stage) -> Result<()> {
    let diagnostics = diagnose(stage, json!({}))?;
    refuse(diagnostics.iter().map(|found| &found.message))
}

pub(crate) fn refuse<'a>(messages: impl IntoIterator<Item = &'a String>) -> Result<()> {
    let mut problems = Problems::default();
    for message in messages {
        problems.add(Error::bad_input(message).hint("correct the types, or pass `--no-check`"));
    }
    problems.finish()
}

/// `options` are further compiler options.
pub(super) fn diagnose(stage: &Stage, mut options: Value) -> Result<Vec<Diagnostic>> {
    options["noEmit"] = json!(true);
    let workspace = stage.compilation.workspace;
    let modules = stage.compilation.modules;
    // A sibling that is only copied in is checked when it is built itself.
    let is_built = |id: Id| {
        workspace
            .member_of(&modules[id].url)
            .is_none_or(|member| member.is_built)
    };
    // As `deno test` does, a test run checks only what its tests reach.
    let tested = modules.reached_from(workspace.tests.iter().filter_map(|url| modules.id(url)));
    let is_own = |id: Id| is_built(id) && (tested.is_empty() || tested.contains(&id));
    let run = |(at, group)| diagnose_group(group, at, stage, &options);
    let groups = tsc::groups(stage, is_own)?;
    let runs: Vec<_> = groups.par_iter().enumerate().map(run).collect();
    Ok(collect_all(runs)?.into_iter().flatten().collect())
}

/// `at` is the group's number.
fn diagnose_group(
    group: &tsc::Group,
    at: usize,
    stage: &Stage,
    options: &Value,
) -> Result<Vec<Diagnostic>> {
    let errors_of = |group: &tsc::Group, name: &str, options: Value| -> Result<_> {
        let mut found = group
            .run(stage, &format!("{name}{at}"), options)?
            .diagnostics;
        found.retain(|found| {
            found.code != UNTYPED_PACKAGE && found.id.is_none_or(|id| group.ids.contains(&id))
        });
        Ok(found)
    };
    let mut found = errors_of(group, "check", options.clone())?;

    let modules = stage.compilation.modules;
    let is_twin = |id: &Id| is_for_node(modules[*id].url.path());
    if !found.is_empty() && group.ids.iter().any(is_twin) {
        // A twin's default import of CommonJS means what it does to a bundler, and not to Node.
        let mut options = options.clone();
        options["module"] = json!("preserve");
        let as_bundled = errors_of(group, "twins", options)?;
        if as_bundled.len() <= found.len() {
            found = as_bundled;
        }
    }

    // Where there is no Deno, the DOM's types stand in. What builds there must build here too.
    if !found.is_empty()
        && stage.deno_declarations.is_some()
        && errors_of(&group.with_dom(), "dom", options.clone())?.is_empty()
    {
        for only_deno in found.drain(..) {
            stage.compilation.progress.warn(format!(
                "{}\n  the DOM's types accept this, and Deno's do not",
                only_deno.message
            ));
        }
    }
    Ok(found)
}

pub(super) struct Inferred<'a> {
    stage: &'a Stage<'a>,
    groups: Vec<tsc::Group>,
    /// By group.
    runs: Vec<tsc::Run>,
}

/// For `roots`, and all that they import.
pub(super) fn infer<'a>(stage: &'a Stage, roots: &[Id]) -> Result<Inferred<'a>> {
    let groups = tsc::groups(stage, |id| roots.contains(&id))?;
    let run = |(at, group): (usize, &tsc::Group)| {
        let options = json!({ "noCheck": true, "declaration": true, "emitDeclarationOnly": true, "outDir": format!("types{at}"), "newLine": "lf" });
        group.run(stage, &format!("types{at}"), options)
    };
    let runs: Vec<_> = groups.par_iter().enumerate().map(run).collect();
    let runs = collect_all(runs)?;
    Ok(Inferred {
        stage,
        groups,
        runs,
    })
}

impl Inferred<'_> {
    pub fn declaration(&self, id: Id) -> Result<Declaration> {
        let stage = self.stage;
        let source = &stage.compilation.modules[id];
        let stem = stage.files[id].name.split('.').next().unwrap_or_default();
        let extension = if source.is_commonjs() { "cts" } else { "ts" };
        let file = format!("{stem}.d.{extension}");
        let own_run = self.groups.iter().position(|group| group.ids.contains(&id));
        let mut runs = own_run.into_iter().chain(0..self.groups.len());
        let Some(text) = runs.find_map(|at| self.runs[at].emitted.get(&file)) else {
            let reasons: String = self
                .runs
                .iter()
                .flat_map(|run| &run.diagnostics)
                .filter(|found| found.id.is_none_or(|other| other == id))
                .map(|found| format!("\n{}", found.message))
                .collect();
            let cause = format!(
                "TypeScript cannot write the declarations of {}{reasons}",
                shown(&source.url)
            );
            return Err(Error::bad_input(cause).hint("write out the types of what it exports"));
        };
        let text = text.replace("/** @jsxImportSource d2n", "/** d2n");
        Declaration::parse(&text, source, &|specifier, _| stage.target_of(specifier))
    }
}
