//! Runs TypeScript's compiler on the stage, and reads what it says.

use std::collections::{BTreeMap, BTreeSet};
use std::process::{Command, Stdio};

use deno_config::workspace::TsTypeLib;
use serde_json::{Map, Value, json};
use url::Url;

use super::cache::{self, Answer};
use super::library::{self, Library};
use super::stage::Stage;
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::deno::compile::Compilation;
use crate::deno::compile::graph::{Id, Target};
use crate::deno::compile::snippet;
use crate::deno::compile::workspace::config_error;

/// The options that say how strict to be. The others describe a layout that the stage does not have.
const PASSED_ON: &str = "allowUnreachableCode allowUnusedLabels checkJs emitDecoratorMetadata exactOptionalPropertyTypes \
    experimentalDecorators jsxFactory jsxFragmentFactory noErrorTruncation noFallthroughCasesInSwitch noImplicitAny \
    noImplicitOverride noImplicitReturns noImplicitThis noPropertyAccessFromIndexSignature noUncheckedIndexedAccess \
    noUnusedLocals noUnusedParameters strict strictBindCallApply strictBuiltinIteratorReturn strictFunctionTypes \
    strictNullChecks strictPropertyInitialization stripInternal useUnknownInCatchVariables verbatimModuleSyntax";

/// From another tool's settings, these count too.
const ENVIRONMENT: &str = "lib types typeRoots paths skipLibCheck removeComments customConditions module \
    moduleResolution useDefineForClassFields";

/// The options that the checker gets from another tool's settings.
pub(crate) fn checker_options() -> impl Iterator<Item = &'static str> {
    PASSED_ON.split_whitespace().chain(ENVIRONMENT.split(' '))
}

/// Local modules that share their compiler options.
pub(super) struct Group {
    environment: Environment,
    pub ids: Vec<Id>,
}

#[derive(Clone, PartialEq)]
struct Environment {
    options: Map<String, Value>,
    /// `lib`, as Deno spells it.
    libraries: BTreeSet<String>,
    global_types: Vec<Target>,
}

pub(super) struct Run {
    pub diagnostics: Vec<Diagnostic>,
    /// Declaration files, by name.
    pub emitted: BTreeMap<String, String>,
}

pub(crate) struct Diagnostic {
    /// `None` if it is about the whole run.
    pub id: Option<Id>,
    pub code: String,
    /// TypeScript's own.
    pub words: String,
    /// In bytes.
    pub offset: usize,
    /// With the place and its line.
    pub message: String,
}

pub(super) fn groups(stage: &Stage, is_wanted: impl Fn(Id) -> bool) -> Result<Vec<Group>> {
    let mut groups: Vec<Group> = Vec::new();
    for (id, source) in stage.compilation.modules.sources.iter().enumerate() {
        if !source.is_local() || !is_wanted(id) {
            continue;
        }
        let environment = environment_of(&source.url, stage)?;
        match groups
            .iter_mut()
            .find(|group| group.environment == environment)
        {
            Some(group) => group.ids.push(id),
            None => groups.push(Group {
                environment,
                ids: vec![id],
            }),
        }
    }
    Ok(groups)
}

/// How one module is checked.
fn environment_of(url: &Url, stage: &Stage) -> Result<Environment> {
    let Compilation {
        workspace, modules, ..
    } = stage.compilation;
    let own = workspace.options.shape.compiler_options.as_ref();
    let all: Value = match own {
        Some(own) => own.clone().into(),
        None => workspace
            .compiler_options(url)?
            .compiler_options_for_lib(TsTypeLib::DenoWindow)
            .map_err(config_error)?
            .0
            .clone(),
    };
    let pick = |key: &str| Some((key.to_owned(), all.get(key)?.clone()));
    let mut options: Map<String, Value> = match own {
        Some(_) => checker_options().filter_map(pick).collect(),
        None => PASSED_ON.split_whitespace().filter_map(pick).collect(),
    };
    let automatic_jsx = match all["jsx"].as_str() {
        Some(mode) if mode.starts_with("react-jsx") => Some(mode),
        Some("precompile") => Some("react-jsx"),
        _ => None,
    };
    if automatic_jsx.is_some() {
        options.retain(|key, _| !key.starts_with("jsx"));
    }
    options.insert("jsx".into(), json!(automatic_jsx.unwrap_or("react")));
    let libraries = all["lib"].as_array().into_iter().flatten();
    Ok(Environment {
        options,
        libraries: libraries
            .filter_map(Value::as_str)
            .map(str::to_lowercase)
            .collect(),
        global_types: modules
            .global_types_for(url, workspace)?
            .into_iter()
            .cloned()
            .collect(),
    })
}

impl Group {
    /// The same modules, with the DOM's web APIs in place of Deno's.
    pub fn with_dom(&self) -> Self {
        let mut environment = self.environment.clone();
        environment.libraries = BTreeSet::from(["dom".to_owned()]);
        Self {
            environment,
            ids: self.ids.clone(),
        }
    }

    /// `name` is this run's alone, and `more` are further options.
    pub fn run(&self, stage: &Stage, name: &str, more: Value) -> Result<Run> {
        let modules = stage.compilation.modules;
        let configured = self
            .environment
            .global_types
            .iter()
            .filter_map(Target::module);
        let reached = modules.reached_from(self.ids.iter().copied().chain(configured));
        let config = self.config(stage, &reached, more).to_string();

        let mut entry = None;
        if let Some(mut key) = stage.key.clone() {
            key.add(&config);
            for id in &reached {
                key.add(&stage.files[*id].name);
                key.add(&stage.files[*id].filled.text);
            }
            entry = Some(key.path_in(&stage.compilation.workspace.cache()?.join(cache::FOLDER)));
        }
        let answer = match entry.as_deref().and_then(cache::read) {
            Some(answer) => answer,
            None => {
                let answer = ask(stage, name, &config)?;
                entry.inspect(|entry| cache::write(entry, &answer));
                answer
            }
        };
        let diagnostics = answer
            .printed
            .lines()
            .filter_map(|line| read(line, stage))
            .collect();
        Ok(Run {
            diagnostics,
            emitted: answer.emitted,
        })
    }

    /// Its tsconfig.json. `reached` are the modules that it loads.
    fn config(&self, stage: &Stage, reached: &BTreeSet<Id>, more: Value) -> Value {
        let Compilation {
            workspace, modules, ..
        } = stage.compilation;
        let references = reached.iter().flat_map(|id| &modules[*id].references);
        let ambient: Vec<_> = references.chain(&self.environment.global_types).collect();
        let library = self.library(stage, reached);

        let ids = self
            .ids
            .iter()
            .copied()
            .chain(ambient.iter().filter_map(|target| target.module()));
        // Of two declarations of one global, the first counts.
        let mut files = library.files;
        files.extend(ids.map(|id| stage.files[id].name.as_str()));
        let mut types: Vec<_> = library.packages.into_iter().map(str::to_owned).collect();
        let packages = ambient.iter().filter(|target| target.package().is_some());
        types.extend(packages.map(|target| stage.specifier(target)));

        let mut options = json!({
            "target": "esnext", "module": "nodenext", "moduleDetection": "force", "allowJs": true, "skipLibCheck": true,
            "isolatedModules": true, "resolveJsonModule": true, "noUncheckedSideEffectImports": false, "rootDir": ".",
            "libReplacement": !workspace.options.conventions.checks_in_project,
            "paths": stage.paths, "lib": library.standard, "types": types,
        });
        if !stage.type_roots.is_empty() {
            options["typeRoots"] = json!(stage.type_roots);
        }
        for (key, value) in self
            .environment
            .options
            .iter()
            .chain(more.as_object().into_iter().flatten())
        {
            options[key] = value.clone();
        }
        json!({ "compilerOptions": options, "files": files })
    }

    fn library(&self, stage: &Stage, reached: &BTreeSet<Id>) -> Library {
        if stage.deno_declarations.is_none() {
            return Library::approximate();
        }
        let mut names = self.environment.libraries.clone();
        let mut points_at_script = false;
        for id in reached {
            let source = &stage.compilation.modules[*id];
            names.extend(library::referenced_names(source));
            points_at_script |= source.pointees.values().any(|file| file.code().is_some());
        }
        // Such a script is most often a worker. `deno check` does not follow its URL, so it need not say so.
        if points_at_script && !names.contains("dom") && !names.contains("webworker") {
            names.insert("deno.worker".to_owned());
        }
        Library::of_deno(&names)
    }
}

/// Declarations go to the folder `name`, if `config` asks for any.
fn ask(stage: &Stage, name: &str, config: &str) -> Result<Answer> {
    stage.write()?;
    let file_name = format!("tsconfig.{name}.json");
    fs_err::write(stage.folder.join(&file_name), config)?;
    let own_folder = format!("{}/", stage.folder.to_string_lossy().replace('\\', "/"));
    let printed = run_tsc(stage, &file_name)?.replace(&own_folder, "");
    let mut emitted = BTreeMap::new();
    for entry in fs_err::read_dir(stage.folder.join(name))
        .into_iter()
        .flatten()
    {
        let path = entry?.path();
        if path.is_file() {
            let name = path
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned();
            emitted.insert(name, fs_err::read_to_string(&path)?);
        }
    }
    Ok(Answer { printed, emitted })
}

/// What it prints, one diagnostic a line.
fn run_tsc(stage: &Stage, config: &str) -> Result<String> {
    let mut command = Command::new(&stage.compiler);
    command
        .args(["--project", config, "--pretty", "false"])
        .current_dir(&stage.folder)
        .stdin(Stdio::null());
    let unusable = |cause: String| {
        let hint =
            "`--tsc` takes the path of TypeScript 7's native `tsc`; `--no-check` skips the check";
        Error::failed(format!("{} {cause}", stage.compiler.display())).hint(hint)
    };
    let output = command
        .output()
        .map_err(|error| unusable(format!("does not start: {error}")))?;
    let printed = String::from_utf8_lossy(&output.stdout)
        .replace("\r\n", "\n")
        .replace("\n ", "\0 ");
    let found_errors = printed.contains("error TS") && output.stderr.is_empty();
    if !output.status.success() && !found_errors {
        let said = format!("{} {printed}", String::from_utf8_lossy(&output.stderr));
        let excerpt: String = text::one_line(&said).chars().take(400).collect();
        return Err(unusable(format!("failed ({}): {excerpt}", output.status)));
    }
    Ok(printed)
}

/// `file(line,column): error TS1234: words`, with NUL where the words go on in another line.
fn read(line: &str, stage: &Stage) -> Option<Diagnostic> {
    let (place, rest) = line.split_once("error TS")?;
    let (code, words) = rest.split_once(": ")?;
    let words = stage.unstage(words).replace('\0', "\n  ");
    let cause = format!("{words} (TS{code})");
    let Some(id) = stage.id_in(place) else {
        let is_global = place.is_empty() || place.starts_with("tsconfig");
        return is_global.then(|| Diagnostic {
            id: None,
            code: code.to_owned(),
            message: format!("the compiler options: {cause}"),
            words,
            offset: 0,
        });
    };
    let (_, numbers) = place.rsplit_once('(')?;
    let (numbers, _) = numbers.split_once(')')?;
    let (row, column) = numbers.split_once(',')?;
    let source = &stage.compilation.modules[id];
    let offset = stage.files[id]
        .filled
        .original_offset(row.parse().ok()?, column.parse().ok()?);
    let position = snippet::position(source.parsed.text(), offset);
    Some(Diagnostic {
        id: Some(id),
        code: code.to_owned(),
        message: snippet::at(&source.url, source.parsed.text(), position, &cause),
        words,
        offset,
    })
}
