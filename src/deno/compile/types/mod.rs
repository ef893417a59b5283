//! Declarations and type checking.
//!
//! A package takes all its declarations from fast check, or all from TypeScript: fast check drops what is not public,
//! which an inferred type could still name.

mod augmentations;
mod cache;
mod check;
mod declaration;
mod fast;
mod library;
mod map;
mod mend;
mod place;
mod stage;
mod template;
mod toolchain;
mod tsc;

use std::collections::{HashSet, VecDeque};
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use self::augmentations::Augmenters;
pub(crate) use self::check::refuse as refuse_type_errors;
pub(super) use self::declaration::Declaration;
pub(crate) use self::fast::{FastChecked, fast_check};
pub(super) use self::map::declaration_map;
use self::stage::Stage;
pub(super) use self::stage::jsx_runtime;
pub(super) use self::template::Template;
pub(super) use self::tsc::Diagnostic;
pub(crate) use self::tsc::checker_options;
use super::Compilation;
use super::graph::{Id, Modules, Target};
use super::plan::Plan;
use crate::base::error::{Problems, Result, collect_all};

/// Nearest to an export first.
pub(super) type Declarations = Vec<(Id, Arc<Declaration>)>;

/// A JavaScript file that names its own types is typed by those.
pub(super) fn typed_by(target: &Target, modules: &Modules) -> Target {
    target
        .module()
        .and_then(|id| modules[id].own_types.clone())
        .unwrap_or_else(|| target.clone())
}

impl Plan<'_> {
    /// What a declaration in this package imports for `target`.
    pub fn link_types(&self, target: &Target, modules: &Modules) -> Target {
        self.link(&typed_by(&self.link(target), modules))
    }
}

/// Those of each plan. It checks types too, unless that is off.
pub(super) fn declare(
    plans: &[Plan],
    fast: FastChecked,
    compilation: &Compilation,
) -> Result<Vec<Declarations>> {
    let Compilation {
        workspace,
        modules,
        progress,
        ..
    } = compilation;
    let all: Vec<_> = plans.iter().collect();
    let explicit = gather(&all, compilation, &HashSet::new(), |id| {
        fast.declaration(id, modules)
    });
    let mut slow: Vec<&Plan> = Vec::new();
    for (plan, found) in plans.iter().zip(&explicit) {
        if let Err(error) = found {
            progress.detail(format!(
                "{}: TypeScript infers the declarations, since {}",
                plan.member.name,
                error.causes()
            ));
            slow.push(plan);
        }
    }
    if slow.is_empty() && !workspace.checks {
        return collect_all(explicit);
    }
    let stage = Stage::new(compilation)?;
    let roots: Vec<_> = slow.iter().flat_map(|plan| roots(plan, modules)).collect();
    let (checked, inferred) = rayon::join(
        || {
            if workspace.checks {
                check::check(&stage)
            } else {
                Ok(())
            }
        },
        || {
            if slow.is_empty() {
                Ok(None)
            } else {
                check::infer(&stage, &roots).map(Some)
            }
        },
    );
    let mut problems = Problems::default();
    problems.keep(checked);
    let inferred = problems.keep(inferred);
    let inferred = problems.finish_with(inferred)?;
    let Some(inferred) = inferred else {
        return collect_all(explicit);
    };
    let inferred = gather(&slow, compilation, &HashSet::new(), |id| {
        inferred.declaration(id)
    });
    // Each plan that fast check failed on takes the next of these.
    let mut inferred = inferred.into_iter();
    collect_all(
        explicit
            .into_iter()
            .map(|found| found.or_else(|error| inferred.next().unwrap_or(Err(error)))),
    )
}

fn roots<'a>(plan: &'a Plan, modules: &'a Modules) -> impl Iterator<Item = Id> {
    plan.exports
        .iter()
        .flat_map(|export| {
            [
                Some(export.id),
                typed_by(&Target::Module(export.id), modules).module(),
            ]
        })
        .flatten()
}

/// Leaves all of it to TypeScript, and its complaints to the caller. Declarations stop at the modules `outside`.
pub(super) fn declare_as_tsc(
    plan: &Plan,
    outside: &HashSet<Id>,
    compilation: &Compilation,
) -> Result<(Result<Declarations>, Vec<Diagnostic>)> {
    let Compilation {
        workspace, modules, ..
    } = compilation;
    let declares = workspace.options.shape.declared != super::Declared::Not;
    if !declares && !workspace.checks {
        return Ok((Ok(Vec::new()), Vec::new()));
    }
    let stage = Stage::new(compilation)?;
    let infer = || {
        let inferred = check::infer(&stage, &Vec::from_iter(roots(plan, modules)))?;
        gather(&[plan], compilation, outside, |id| inferred.declaration(id)).remove(0)
    };
    let (diagnostics, declarations) = rayon::join(
        || {
            if workspace.checks {
                check::diagnose(&stage, serde_json::json!({}))
            } else {
                Ok(Vec::new())
            }
        },
        || if declares { infer() } else { Ok(Vec::new()) },
    );
    Ok((declarations, diagnostics?))
}

/// Checks local declaration files too, which are otherwise taken on trust.
pub(super) fn check_declarations(compilation: &Compilation) -> Result<()> {
    let found = check::diagnose(
        &Stage::new(compilation)?,
        serde_json::json!({ "skipLibCheck": false }),
    )?;
    check::refuse(found.iter().map(|found| &found.message))
}

/// For tests, which need no declarations.
pub(super) fn check_alone(compilation: &Compilation) -> Result<()> {
    if compilation.workspace.checks {
        check::check(&Stage::new(compilation)?)
    } else {
        Ok(())
    }
}

/// Follows declarations from each plan's exports. `generate` is asked once for each module that has none written.
fn gather(
    plans: &[&Plan],
    compilation: &Compilation,
    outside: &HashSet<Id>,
    generate: impl Fn(Id) -> Result<Declaration> + Sync,
) -> Vec<Result<Declarations>> {
    let modules = compilation.modules;
    let augmenters = Augmenters::find(modules);
    let known: Vec<OnceLock<Result<Arc<Declaration>>>> =
        modules.sources.iter().map(|_| OnceLock::new()).collect();
    let of = |id: Id| {
        known[id]
            .get_or_init(|| {
                Declaration::written(&modules[id])
                    .unwrap_or_else(|| generate(id))
                    .map(Arc::new)
            })
            .clone()
    };
    let follow = |plan: &&Plan| {
        let mut queue: VecDeque<_> = plan
            .exports
            .iter()
            .map(|export| Target::Module(export.id))
            .collect();
        let mut seen = HashSet::new();
        let mut found = Vec::new();
        while let Some(target) = queue.pop_front() {
            if target.module().is_some_and(|id| outside.contains(&id)) {
                continue;
            }
            if let Some(id) = plan.link_types(&target, modules).module()
                && seen.insert(id)
            {
                let mut declaration = of(id)?;
                let export = plan
                    .exports
                    .iter()
                    .find(|export| Some(export.id) == target.module());
                if let Some(export) = export {
                    let augmentations = augmenters.of_export(export.id, plan, compilation);
                    if !augmentations.is_empty() {
                        declaration = Arc::new(declaration.loading(augmentations));
                    }
                }
                queue.extend(declaration.targets().cloned());
                found.push((id, declaration));
            }
        }
        Ok(found)
    };
    plans.par_iter().map(follow).collect()
}
