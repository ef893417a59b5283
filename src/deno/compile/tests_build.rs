//! A project's tests, compiled with its modules into one folder that Node can run.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use deno_config::glob::{FileCollector, FilePatterns, PathOrPatternSet};
use sys_traits::impls::RealSys;
use url::Url;

use super::graph::{Id, Modules, Pointee};
use super::layout::Layout;
use super::member::{Member, file_url, outside_outputs};
use super::pipeline::{self, Product};
use super::plan::{Format, Plan, Survey};
use super::workspace::{Workspace, config_error};
use super::{Compilation, CompileOptions, assemble, emit, snippet, types};
use crate::base::error::{Error, Result, collect_all};
use crate::base::progress::Progress;
use crate::base::scratch::Scratch;
use crate::deno::npm_install::{self, Wanted};
use crate::project::{Linking, Settings};

pub(super) const RUNNER: &str = "runner/main";
const EXTENSIONS: [&str; 8] = ["ts", "tsx", "mts", "cts", "js", "jsx", "mjs", "cjs"];

pub(crate) struct TestBuild {
    pub runner: PathBuf,
    pub files: Vec<TestFile>,
    _scratch: Scratch,
}

pub(crate) struct TestFile {
    pub origin: Url,
    /// Its path as the user would type it.
    pub shown: String,
    pub esm: PathBuf,
    /// `None` if it reaches a top-level await, or that format is not wanted.
    pub commonjs: Option<PathBuf>,
}

/// `paths` are files, folders or globs. With none, the project's configuration decides.
pub(crate) fn compile_tests(
    settings: &Settings,
    options: &CompileOptions,
    paths: &[String],
    progress: &Progress,
) -> Result<TestBuild> {
    pipeline::run(
        Tests {
            settings,
            options,
            paths,
        },
        progress,
    )
}

struct Tests<'a> {
    settings: &'a Settings,
    options: &'a CompileOptions,
    paths: &'a [String],
}

impl Product for Tests<'_> {
    type Output = TestBuild;
    type Analysis = ();

    fn workspace(&self, progress: &Progress) -> Result<Workspace> {
        let options = CompileOptions {
            is_testing: true,
            ..self.options.clone()
        };
        let mut workspace = Workspace::open(self.settings, &options, progress)?;
        // One tree, so that a test and the code that it tests share each module.
        workspace.siblings = Linking::Inline;
        workspace.tests = discover(&workspace, self.paths)?;
        Ok(workspace)
    }

    fn roots(&self, workspace: &Workspace) -> Result<Vec<Url>> {
        let entry_points = workspace.built().flat_map(Member::entry_points);
        Ok(workspace
            .tests
            .iter()
            .chain(entry_points)
            .cloned()
            .collect())
    }

    fn test_only(&self, workspace: &Workspace, modules: &Modules) -> Result<HashSet<Id>> {
        let entry_points = workspace.members.iter().flat_map(Member::entry_points);
        Ok(unreached(modules, entry_points))
    }

    fn analyze(&self, _: &Workspace, _: &Modules) {}

    fn finish(self, compilation: &Compilation, (): ()) -> Result<TestBuild> {
        let workspace = compilation.workspace;
        let whole = Member::of_files(&workspace.root, &workspace.tests)?;
        let survey = Survey::of(compilation);
        let (checked, built) = rayon::join(
            || types::check_alone(compilation),
            || write(&Plan::new(&whole, &survey, compilation)?, compilation),
        );
        checked.and(built)
    }
}

fn is_test(path: &Path) -> bool {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let is_named = stem == "test"
        || stem.ends_with("_test")
        || stem.ends_with(".test")
        || path.iter().any(|part| part == "__tests__");
    is_named
        && !stem.ends_with(".d")
        && path
            .extension()
            .is_some_and(|extension| EXTENSIONS.iter().any(|known| extension == *known))
}

fn discover(workspace: &Workspace, paths: &[String]) -> Result<BTreeSet<Url>> {
    let folder = &workspace.folder;
    let directory = workspace.deno.workspace_factory().workspace_directory();
    let deno = &directory.map_err(config_error)?.workspace;
    let relative = |list: &[String]| {
        PathOrPatternSet::from_include_relative_path_or_patterns(folder, list).map_err(config_error)
    };
    let include = if !paths.is_empty() {
        Some(relative(paths)?)
    } else if *folder != workspace.root {
        Some(relative(&[".".to_owned()])?)
    } else {
        None
    };
    let asked = FilePatterns {
        base: folder.clone(),
        include,
        exclude: relative(&workspace.options.ignore)?,
    };
    let named: Vec<_> = paths.iter().map(|path| folder.join(path)).collect();
    if let Some(typo) = paths
        .iter()
        .find(|path| !path.contains(['*', '?']) && !folder.join(path).exists())
    {
        return Err(Error::bad_input(format!("{typo} does not exist")).hint("check the path"));
    }
    let collector = FileCollector::new(|entry| {
        is_test(entry.path) || named.iter().any(|path| path == entry.path)
    });
    let collector = collector
        .ignore_git_folder()
        .ignore_node_modules()
        .set_vendor_folder(deno.vendor_dir_path().cloned());
    let members = deno
        .resolve_test_config_for_members(&asked)
        .map_err(config_error)?;
    let files = members
        .iter()
        .flat_map(|(_, config)| collector.collect_file_patterns(&RealSys, &config.files))
        .collect();
    let urls = collect_all(
        outside_outputs(files, &workspace.root)
            .iter()
            .map(|path| file_url(&workspace.spelling.of_path(path), "")),
    )?;
    if urls.is_empty() {
        return Err(Error::failed("found no test file")
            .hint("name each like `x_test.ts` or `x.test.ts`, and check `test` in deno.json"));
    }
    Ok(urls.into_iter().collect())
}

/// The modules that no entry point runs.
fn unreached<'a>(modules: &Modules, entry_points: impl Iterator<Item = &'a Url>) -> HashSet<Id> {
    let mut rest: HashSet<_> = (0..modules.sources.len()).collect();
    let mut queue: Vec<_> = entry_points.filter_map(|url| modules.id(url)).collect();
    while let Some(id) = queue.pop() {
        if rest.remove(&id) {
            let pointed = modules[id].pointees.values().filter_map(Pointee::code);
            queue.extend(
                modules[id]
                    .links
                    .values()
                    .filter_map(|link| link.code.as_ref())
                    .chain(pointed)
                    .filter_map(|target| target.module()),
            );
        }
    }
    rest
}

fn write(plan: &Plan, compilation: &Compilation) -> Result<TestBuild> {
    let Compilation {
        workspace, modules, ..
    } = compilation;
    let layout = Layout::new(plan.member, compilation, plan.esm.iter().copied());
    let dependencies = assemble::dependencies(plan, &Vec::new(), compilation);
    let mut entries = assemble::trees(plan, &layout, &dependencies, &Vec::new(), compilation)?;
    for (path, text) in emit::runtime_files(
        BTreeSet::from([RUNNER.to_owned()]),
        &BTreeSet::new(),
        Format::Esm,
        workspace,
    )? {
        entries.add_text(path, text)?;
    }
    entries.add_text("package.json", r#"{"type": "module"}"#)?;
    let (scratch, folder) = npm_install::workplace(
        &Wanted::all(&dependencies, compilation),
        &workspace.cache()?,
        compilation,
    )?;
    crate::base::archive::write_folder(
        &folder,
        &entries
            .iter()
            .map(|entry| (entry.path.clone(), entry))
            .collect::<Vec<_>>(),
    )?;
    let has_commonjs = workspace.options.shape.formats.contains(&Format::CommonJs);
    let files = plan.exports.iter().map(|export| {
        let path = |format: Format| folder.join(format.folder()).join(layout.code(export.id));
        let origin = modules[export.id].url.clone();
        TestFile {
            shown: snippet::shown(&origin),
            origin,
            esm: path(Format::Esm),
            commonjs: (has_commonjs && export.can_be_required).then(|| path(Format::CommonJs)),
        }
    });
    Ok(TestBuild {
        runner: folder.join(emit::runtime_path(Format::Esm, RUNNER)),
        files: files.collect(),
        _scratch: scratch,
    })
}
