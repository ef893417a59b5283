//! The one way through the compiler: open the workspace, load the graph, lower each module, finish.

use std::collections::HashSet;

use url::Url;

use super::emit::{self, Lowered};
use super::graph::{self, Id, Modules};
use super::workspace::Workspace;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;

/// Every pass over a syntax tree recurses. This is room for the deepest that `graph::nesting` admits.
const STACK_BYTES: usize = if cfg!(target_pointer_width = "64") {
    512 << 20
} else {
    64 << 20
};

/// What a run of the pipeline makes: packages, tests, or another tool's output.
pub(super) trait Product: Send + Sync {
    type Output: Send;
    /// What it finds out about the graph, while the modules are lowered.
    type Analysis: Send;

    fn workspace(&self, progress: &Progress) -> Result<Workspace>;

    /// The modules that the graph starts from.
    fn roots(&self, workspace: &Workspace) -> Result<Vec<Url>>;

    /// The modules that no package holds.
    fn test_only(&self, _workspace: &Workspace, _modules: &Modules) -> Result<HashSet<Id>> {
        Ok(HashSet::new())
    }

    fn analyze(&self, workspace: &Workspace, modules: &Modules) -> Self::Analysis;

    fn finish(self, compilation: &Compilation, analysis: Self::Analysis) -> Result<Self::Output>;
}

/// All that the stages share.
pub(crate) struct Compilation<'a> {
    pub workspace: &'a Workspace,
    pub modules: &'a Modules,
    /// By module. Declaration files have none.
    pub(super) lowered: &'a [Option<Lowered>],
    pub(super) test_only: &'a HashSet<Id>,
    pub progress: &'a Progress,
}

impl Compilation<'_> {
    /// Such a module runs as if it were where its source is.
    pub(super) fn is_local_test(&self, id: Id) -> bool {
        self.workspace.options.is_testing
            && self.test_only.contains(&id)
            && self.modules[id].is_local()
    }
}

pub(super) fn run<P: Product>(product: P, progress: &Progress) -> Result<P::Output> {
    on_deep_stacks(|| {
        let workspace = product.workspace(progress)?;
        run_in(&workspace, product, progress)
    })
}

/// For a caller that is on deep stacks already. All but the output is freed.
pub(super) fn run_in<P: Product>(
    workspace: &Workspace,
    product: P,
    progress: &Progress,
) -> Result<P::Output> {
    let modules = graph::load(workspace, product.roots(workspace)?, progress)?;
    let test_only = product.test_only(workspace, &modules)?;
    let (lowered, analysis) = rayon::join(
        || emit::lower_all(&modules, workspace, &test_only),
        || product.analyze(workspace, &modules),
    );
    let compilation = Compilation {
        workspace,
        modules: &modules,
        lowered: &lowered?,
        test_only: &test_only,
        progress,
    };
    product.finish(&compilation, analysis)
}

pub(crate) fn on_deep_stacks<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    // One more, since a thread mostly waits while the graph loads.
    let threads = rayon::current_num_threads() + 1;
    let builder = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .stack_size(STACK_BYTES);
    let pool = builder.build().map_err(|error| {
        Error::failed(format!("cannot start the compiler's threads: {error}"))
            .hint("raise the limit on virtual memory, or lower RAYON_NUM_THREADS")
    })?;
    pool.install(work)
}
