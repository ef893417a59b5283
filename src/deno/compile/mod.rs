//! A Deno project into the files of npm packages. Nothing here writes the result.

mod assemble;
mod bundle;
mod conventions;
mod custom;
mod emit;
mod extras;
pub(super) mod graph;
mod imported;
mod info;
mod layout;
mod manifest;
pub(super) mod member;
pub(super) mod npm_ref;
mod pipeline;
mod plan;
mod shape;
mod shims;
mod side_effects;
pub(super) mod snippet;
mod spelling;
mod tests_build;
pub(super) mod types;
pub(super) mod workspace;

use std::path::PathBuf;

use rayon::prelude::*;
use url::Url;

pub(crate) use self::assemble::Built;
pub(crate) use self::bundle::{Bundle, bundle};
pub(crate) use self::conventions::{Conventions, Resolution};
pub use self::custom::{Dependency, TransformOutput, TransformedFile, TransformedPart};
pub(crate) use self::custom::{Finding, Job, Trees};
use self::graph::Modules;
pub(crate) use self::imported::imported_packages;
pub(crate) use self::info::describe_graph;
pub use self::info::{Graph, GraphDependency, GraphModule, GraphOptions, load_graph};
pub(crate) use self::manifest::fill_manifest;
use self::pipeline::Product;
pub(crate) use self::pipeline::{Compilation, on_deep_stacks};
pub(crate) use self::plan::Format;
use self::plan::{Plan, Survey};
pub(crate) use self::shape::{Declared, Shape};
pub(crate) use self::shims::{Choice, OwnShim, POLYFILLS};
pub(crate) use self::snippet::shown;
pub(crate) use self::tests_build::{TestBuild, TestFile, compile_tests};
pub(crate) use self::types::{checker_options, refuse_type_errors};
pub(crate) use self::workspace::Discovery;
use self::workspace::Workspace;
use crate::base::error::{Result, collect_all};
use crate::base::progress::Progress;
use crate::project::Settings;

/// In a folder that `d2n build` made: the files that it wrote, one on each line.
pub(crate) const MARKER: &str = ".d2n-build";

/// How many members are in memory at once, with the siblings that they import.
const BATCH_SIZE: usize = 48;

/// What belongs to one run, and so has no key in d2n.toml.
#[derive(Debug, Clone, Default)]
pub(crate) struct CompileOptions {
    /// The deno.json to use, in place of the nearest.
    pub config: Option<PathBuf>,
    pub discovery: Discovery,
    /// In place of deno.json's.
    pub import_map: Option<PathBuf>,
    /// In place of deno.json's `lock.frozen`.
    pub frozen: Option<bool>,
    pub conventions: Conventions,
    pub shape: Shape,
    pub offline: bool,
    /// In place of `publish.include`.
    pub include: Vec<String>,
    /// Beside `publish.exclude`.
    pub ignore: Vec<String>,
    pub needs_version: bool,
    /// Set by `compile_tests`.
    pub is_testing: bool,
}

pub(crate) fn compile(
    settings: &Settings,
    options: &CompileOptions,
    progress: &Progress,
) -> Result<Vec<Built>> {
    let packages = Packages { settings, options };
    on_deep_stacks(|| {
        let mut workspace = packages.workspace(progress)?;
        let wanted: Vec<_> = workspace
            .built()
            .map(|member| member.root.clone())
            .collect();
        // Only a whole graph shows that a mapping is unused.
        let batch_size = if workspace.mappings.is_empty() {
            BATCH_SIZE
        } else {
            usize::MAX
        };
        let mut batches = Vec::new();
        for batch in wanted.chunks(batch_size) {
            for member in &mut workspace.members {
                member.is_built = batch.contains(&member.root);
            }
            batches.push(pipeline::run_in(&workspace, packages, progress));
        }
        Ok(collect_all(batches)?.into_iter().flatten().collect())
    })
}

/// An npm package for each member of the workspace that is built.
#[derive(Clone, Copy)]
struct Packages<'a> {
    settings: &'a Settings,
    options: &'a CompileOptions,
}

impl Product for Packages<'_> {
    type Output = Vec<Built>;
    type Analysis = types::FastChecked;

    fn workspace(&self, progress: &Progress) -> Result<Workspace> {
        Workspace::open(self.settings, self.options, progress)
    }

    fn roots(&self, workspace: &Workspace) -> Result<Vec<Url>> {
        Ok(workspace
            .built()
            .flat_map(member::Member::entry_points)
            .cloned()
            .collect())
    }

    fn analyze(&self, workspace: &Workspace, modules: &Modules) -> Self::Analysis {
        types::fast_check(modules, workspace)
    }

    fn finish(self, compilation: &Compilation, fast_check: Self::Analysis) -> Result<Vec<Built>> {
        let members: Vec<_> = compilation.workspace.built().collect();
        let survey = Survey::of(compilation);
        let plans = members
            .par_iter()
            .map(|member| Plan::new(member, &survey, compilation));
        let plans = collect_all(plans.collect::<Vec<_>>())?;
        let declarations = types::declare(&plans, fast_check, compilation)?;
        let packages = plans
            .par_iter()
            .zip(declarations)
            .map(|(plan, declarations)| assemble::package(plan, declarations, compilation));
        collect_all(packages.collect::<Vec<_>>())
    }
}
