//! The whole graph as one flat folder that TypeScript can read without knowing Deno.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use std::sync::OnceLock;

use deno_ast::MediaType;
use rayon::prelude::*;

use super::cache::Key;
use super::place::Place;
use super::template::{Filled, Template};
use super::{library, toolchain, typed_by};
use crate::base::error::{Error, Result, collect_all};
use crate::base::scratch::Scratch;
use crate::deno::compile::Compilation;
use crate::deno::compile::graph::{self, Id, Source, Target, View};
use crate::deno::compile::npm_ref::{Dependencies, NpmRef};
use crate::deno::compile::snippet::shown;
use crate::deno::npm_install;

const STEM: &str = "d2n_module_";
const JSX: &str = "d2n_jsx_";

pub(super) struct Stage<'a> {
    pub compilation: &'a Compilation<'a>,
    pub compiler: PathBuf,
    pub folder: PathBuf,
    /// By module.
    pub files: Vec<StagedFile>,
    dependencies: Dependencies,
    /// For tsconfig's `paths`: JSX runtimes that are modules of the graph.
    pub paths: BTreeMap<String, [String; 1]>,
    /// `None` where the DOM stands in.
    pub deno_declarations: Option<String>,
    /// For tsconfig's `typeRoots`.
    pub type_roots: Vec<PathBuf>,
    /// Of all that TypeScript reads, but for the modules. `None` if some of that may change unnoticed.
    pub key: Option<Key>,
    written: OnceLock<Result<()>>,
    _scratch: Scratch,
}

pub(super) struct StagedFile {
    pub name: String,
    pub filled: Filled,
}

impl<'a> Stage<'a> {
    /// It writes no module yet, since the cache may have every answer.
    pub fn new(compilation: &'a Compilation<'a>) -> Result<Self> {
        let modules = compilation.modules;
        let dependencies = dependencies(compilation);
        let options = &compilation.workspace.options;
        // Another tool's settings bring their own libraries.
        let follows_deno =
            options.shape.compiler_options.is_none() && !options.conventions.checks_in_project;
        let deno_declarations = follows_deno
            .then(|| toolchain::deno_declarations(compilation))
            .flatten();
        let (compiler, place) = rayon::join(
            || toolchain::compiler(compilation),
            || Place::find(&dependencies, deno_declarations.as_deref(), compilation),
        );
        let compiler = compiler?;
        let Place {
            scratch,
            folder,
            type_roots,
            mut key,
        } = place?;
        if let Some(key) = &mut key {
            key.add_stamp(&compiler);
            for (_, text) in library::files(deno_declarations.as_deref()) {
                key.add(&text);
            }
        }
        let mut stage = Self {
            compilation,
            compiler,
            folder,
            files: Vec::new(),
            dependencies,
            paths: BTreeMap::new(),
            deno_declarations,
            type_roots,
            key,
            written: OnceLock::new(),
            _scratch: scratch,
        };
        let staged: Vec<_> = modules
            .sources
            .par_iter()
            .enumerate()
            .map(|(id, source)| stage.staged_file(id, source))
            .collect();
        stage.files = collect_all(staged)?;
        for (file, target) in modules.sources.iter().filter_map(jsx_runtime) {
            if let Some(id) = target.module() {
                let path = format!("./{}", stage.files[stage.typed(id)].name);
                stage.paths.insert(format!("{JSX}{id}/{file}"), [path]);
            }
        }
        Ok(stage)
    }

    /// Puts the files on disk, once.
    pub fn write(&self) -> Result<()> {
        self.written.get_or_init(|| self.write_files()).clone()
    }

    fn write_files(&self) -> Result<()> {
        for file in &self.files {
            fs_err::write(self.folder.join(&file.name), &file.filled.text)?;
        }
        fs_err::write(self.folder.join("package.json"), r#"{"type": "module"}"#)?;
        for (name, text) in library::files(self.deno_declarations.as_deref()) {
            fs_err::write(self.folder.join(name), text)?;
        }
        if let Some(dom) = library::extended_dom(&self.compiler) {
            // Above the stage, whose own node_modules may be the project's.
            let folder = self
                .folder
                .with_file_name("node_modules/@typescript/lib-dom");
            fs_err::create_dir_all(&folder)?;
            fs_err::write(folder.join("index.d.ts"), dom)?;
        }
        Ok(())
    }

    fn typed(&self, id: Id) -> Id {
        typed_by(&Target::Module(id), self.compilation.modules)
            .module()
            .unwrap_or(id)
    }

    fn staged_file(&self, id: Id, source: &Source) -> Result<StagedFile> {
        let resolve = |specifier: &str, view| source.types_of(specifier, view).cloned();
        let mut head = String::new();
        if !source.is_local() {
            head += "// @ts-nocheck\n";
        }
        if let Some((file, target)) = jsx_runtime(source) {
            let package = match target.module() {
                Some(id) => format!("{JSX}{id}"),
                None => self
                    .specifier(target)
                    .trim_end_matches(file)
                    .trim_end_matches('/')
                    .to_owned(),
            };
            head += &format!("/** @jsxImportSource {package} */\n");
        }
        let (mut template, extension) = match &source.declaration {
            Some(text) => {
                let parsed = graph::parse(&source.url, text.as_str().into(), MediaType::Dts)
                    .map_err(Error::failed)?;
                (Template::of(&parsed, &resolve), ".d.ts")
            }
            None => (
                Template::of(&source.parsed, &resolve),
                source.plain_extension(),
            ),
        };
        if let Some(lowered) = &self.compilation.lowered[id]
            && source.declaration.is_none()
        {
            template.add_stand_ins(&lowered.uses.in_text, |_| None);
        }
        let name = format!("{STEM}{id}{extension}");
        let filled = template.fill(&head, |target| self.specifier(target));
        Ok(StagedFile { name, filled })
    }

    pub fn specifier(&self, target: &Target) -> String {
        match typed_by(target, self.compilation.modules) {
            Target::Module(id) => {
                let is_commonjs = self.compilation.modules[id].is_commonjs();
                let extension = if is_commonjs { "cjs" } else { "js" };
                format!("./{STEM}{id}.{extension}")
            }
            Target::Package(package) => self.dependencies.specifier(&package),
            Target::Builtin(name) => name,
        }
    }

    /// The module that a staged file's path or specifier stands for.
    pub fn id_in(&self, text: &str) -> Option<Id> {
        let (_, rest) = [STEM, JSX].iter().find_map(|stem| text.rsplit_once(stem))?;
        let digits = rest.split(|c: char| !c.is_ascii_digit()).next()?;
        digits.parse().ok().filter(|id| *id < self.files.len())
    }

    /// What a specifier in TypeScript's own output stands for. It may name a package that only a dependency needs.
    pub fn target_of(&self, specifier: &str) -> Option<Target> {
        if self
            .compilation
            .workspace
            .options
            .conventions
            .checks_in_project
        {
            return Some(
                self.id_in(specifier)
                    .map_or_else(|| Target::Builtin(specifier.to_owned()), Target::Module),
            );
        }
        if specifier.contains(':') {
            return Some(Target::Builtin(specifier.to_owned()));
        }
        if node_resolver::DENO_SUPPORTED_BUILTIN_NODE_MODULES.contains(&specifier) {
            return Some(Target::Builtin(format!("node:{specifier}")));
        }
        match self.id_in(specifier) {
            Some(id) => Some(Target::Module(id)),
            None => self.package_of(specifier).map(Target::Package),
        }
    }

    /// With the range that the project asks for, or else one from the installed version.
    fn package_of(&self, specifier: &str) -> Option<NpmRef> {
        let used = NpmRef::parse(specifier)?;
        let listed = [&used.name, &used.types_name()]
            .into_iter()
            .find_map(|alias| self.dependencies.list.get(alias).cloned());
        if let Some((name, range)) = listed {
            return Some(NpmRef {
                name,
                range,
                ..used
            });
        }
        let mut folders = self
            .folder
            .ancestors()
            .map(|above| above.join("node_modules"));
        let version =
            folders.find_map(|folder| npm_install::installed_version(&folder, &used.name))?;
        Some(NpmRef {
            range: format!("^{version}"),
            ..used
        })
    }

    /// Puts the user's own names into TypeScript's words.
    pub fn unstage(&self, message: &str) -> String {
        let message = message.replace(&format!("./{STEM}"), STEM);
        let names: HashMap<_, _> = message
            .split(|c: char| !(c.is_ascii_alphanumeric() || "_.".contains(c)))
            .filter_map(|word| Some((word, self.id_in(word)?)))
            .collect();
        let mut names: Vec<_> = names.into_iter().collect();
        names.sort_by_key(|(word, _)| std::cmp::Reverse(word.len()));
        names.iter().fold(message.clone(), |message, (word, id)| {
            message.replace(word, &shown(&self.compilation.modules[*id].url))
        })
    }
}

/// The packages that the checker must find.
fn dependencies(compilation: &Compilation) -> Dependencies {
    let modules = compilation.modules;
    let links = modules
        .sources
        .iter()
        .flat_map(|source| source.links.values())
        .flat_map(|link| [&link.code, &link.types])
        .flatten();
    let named = modules
        .sources
        .iter()
        .filter_map(|source| source.own_types.as_ref())
        .chain(modules.global_types.iter().map(|types| &types.target));
    let stand_ins = compilation
        .lowered
        .iter()
        .flatten()
        .flat_map(|lowered| &lowered.uses.in_text);
    let shims = stand_ins.filter_map(|stand_in| stand_in.provider.import());
    let packages = links.chain(named).chain(shims).filter_map(Target::package);
    let mut dependencies = Dependencies::default();
    for package in packages.chain(modules.companions.values()) {
        // The checker has its own.
        if package.name != "@types/node" {
            dependencies.add(package);
        }
    }
    dependencies
}

/// The file that automatic JSX imports, and what that resolves to.
pub(crate) fn jsx_runtime(source: &Source) -> Option<(&'static str, &Target)> {
    if !matches!(source.parsed.media_type(), MediaType::Jsx | MediaType::Tsx) {
        return None;
    }
    source.links.iter().find_map(|((specifier, view), link)| {
        let file = ["jsx-runtime", "jsx-dev-runtime"]
            .into_iter()
            .find(|file| specifier.ends_with(file) && *view == View::Module)?;
        Some((file, link.types.as_ref()?))
    })
}
