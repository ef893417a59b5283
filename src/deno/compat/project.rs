//! `d2n build --project`: what deno2node makes of a tsconfig.json.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};

use super::compiler_options::warn_of_unused;
use super::tsconfig::TsConfig;
use crate::base::archive::{self, Content, Entry};
use crate::base::error::{Error, Result};
use crate::base::letter_case::{self, Listings};
use crate::base::progress::Progress;
use crate::base::text;
use crate::deno::BuiltPackage;
use crate::deno::compile::{
    CompileOptions, Conventions, Declared, Discovery, Format, Job, OwnShim, POLYFILLS, Resolution,
    Shape, refuse_type_errors,
};
use crate::project::Settings;

/// `settings` are for the tsconfig's folder. Only the files that it emits are replaced, as `tsc` does.
pub(crate) fn build_project(
    path: &Path,
    settings: &Settings,
    options: &CompileOptions,
    dry_run: bool,
    progress: &Progress,
) -> Result<Vec<BuiltPackage>> {
    let folder = letter_case::real_path_on_disk(settings.folder())?;
    let config = TsConfig::read(&folder.join(path.file_name().unwrap_or_default()))?;
    let manifest = nearest_manifest(&folder).map_err(|error| error.about("package.json"))?;
    let mut inputs = config.inputs(&folder)?;
    let listings = Listings::default();
    for input in &mut inputs {
        *input = listings.path_as_on_disk(&folder, input);
    }
    inputs.retain(|path| {
        !path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .contains(".deno.")
    });
    let (ambient, files): (Vec<_>, Vec<_>) = inputs
        .into_iter()
        .partition(|path| deno_ast::MediaType::from_path(path).is_declaration());
    if files.is_empty() {
        return Err(
            Error::bad_input(format!("{} names no file to compile", path.display()))
                .hint("check `files`, `include` and `exclude`"),
        );
    }
    let root = config
        .text("rootDir")
        .map(|root| listings.path_as_on_disk(&folder, Path::new(root)));
    if let Some(root) = &root
        && let Some(stray) = files.iter().find(|file| !file.starts_with(root))
    {
        return Err(
            Error::bad_input(format!("{} is not under `rootDir`", stray.display()))
                .hint("exclude it, or widen `rootDir`"),
        );
    }
    let own_out = settings
        .flags
        .build
        .out
        .as_deref()
        .map(std::path::absolute)
        .transpose()?
        .or(config.text("outDir").map(PathBuf::from));
    let base = if own_out.is_none() {
        root.or(Some(folder.clone()))
    } else {
        root
    };
    let out = own_out.or(base.clone()).unwrap_or_default();

    let shape = Shape {
        out: Some(out.clone()),
        ..shape(&config, &manifest, &folder).map_err(|error| error.about(path.display()))?
    };
    warn_of_unused(&config.compiler_options, progress);
    let vendor = config.deno2node.vendor_dir.as_ref().map(PathBuf::from);
    let conventions = Conventions {
        checks_in_project: true,
        keeps_module_extensions: true,
        ..Conventions::modules_only(Resolution::Tsc { vendor })
    };
    let mut job = Job::new(
        &folder,
        CompileOptions {
            conventions,
            shape,
            discovery: Discovery::Off,
            ..options.clone()
        },
    );
    job.settings
        .flags
        .build
        .tsc
        .clone_from(&settings.flags.build.tsc);
    job.bins = files
        .iter()
        .filter(|file| text::read(file).is_ok_and(|source| source.starts_with("#!")))
        .cloned()
        .collect();
    job.exports = [files, ambient].concat();
    job.base = base;
    if let Some(shim) = &config.deno2node.shim {
        job.own_shims.push(OwnShim::of_module(shim, &folder));
    }
    job.checks = settings.flags.build.check.unwrap_or(!config.is("noCheck"));
    job.source_maps = settings
        .flags
        .build
        .source_maps
        .unwrap_or(config.is("sourceMap") || config.is("inlineSourceMap"));
    let trees = job.trees(progress)?;
    refuse_type_errors(trees.findings.iter().map(|finding| &finding.message))?;

    let mut entries: Vec<_> = trees
        .entries
        .iter()
        .filter_map(|entry| emitted(entry, &config))
        .chain(trees.licenses.iter().cloned())
        .collect();
    let types_out = config
        .text("declarationDir")
        .map_or(out.clone(), PathBuf::from);
    let target = |entry: &Entry| {
        if is_types(&entry.path) {
            &types_out
        } else {
            &out
        }
        .clone()
    };
    entries.retain(|entry| {
        !is_types(&entry.path) || !trees.inputs.contains(&target(entry).join(&entry.path))
    });
    if let Some(input) = entries
        .iter()
        .map(|entry| out.join(&entry.path))
        .find(|path| trees.inputs.contains(path))
    {
        return Err(Error::bad_input(format!(
            "the output would replace {}, which is an input",
            input.display()
        ))
        .hint("set `outDir`"));
    }
    if !dry_run {
        let folders: BTreeSet<_> = entries.iter().map(target).collect();
        for folder in folders {
            let files: Vec<_> = entries
                .iter()
                .filter(|entry| target(entry) == folder)
                .map(|entry| (entry.path.clone(), entry))
                .collect();
            archive::overlay(&folder, &files)?;
        }
    }
    let field = |key: &str| {
        manifest
            .get(key)
            .and_then(Value::as_str)
            .unwrap_or_default()
            .to_owned()
    };
    Ok(vec![BuiltPackage {
        name: field("name"),
        version: field("version"),
        path: out
            .strip_prefix(std::env::current_dir()?)
            .map_or(out.clone(), |inner| Path::new(".").join(inner)),
        modules: entries
            .iter()
            .filter(|entry| entry.path.ends_with("js") && !entry.path.starts_with("_d2n/"))
            .count(),
        files: entries.into_iter().map(|entry| entry.path).collect(),
    }])
}

/// The package.json in `folder` or above it, which is empty if there is none.
fn nearest_manifest(folder: &Path) -> Result<Map<String, Value>> {
    for above in folder.ancestors() {
        if let Some(source) = text::read_if_present(&above.join("package.json"))? {
            return text::json_object(&source);
        }
    }
    Ok(Map::new())
}

/// A declaration file, or the map of one.
fn is_types(path: &str) -> bool {
    let path = path.trim_end_matches(".map");
    [".d.ts", ".d.mts", ".d.cts"]
        .iter()
        .any(|end| path.ends_with(end))
}

/// A file of a tree as `tsc` would write it, if it would.
fn emitted(entry: &Entry, config: &TsConfig) -> Option<Entry> {
    let (_, path) = entry.path.split_once('/')?;
    if path == "package.json" || config.is("noEmit") {
        return None;
    }
    if config.is("emitDeclarationOnly") && !is_types(path) {
        return None;
    }
    let has_crlf = config
        .text("newLine")
        .is_some_and(|kind| kind.eq_ignore_ascii_case("crlf"));
    let content = match &entry.content {
        Content::Bytes(bytes) if has_crlf => {
            let text = String::from_utf8_lossy(bytes).replace("\r\n", "\n");
            Content::text(text.replace('\n', "\r\n"))
        }
        other => other.clone(),
    };
    Some(Entry {
        path: path.to_owned(),
        content,
        mode: entry.mode,
    })
}

fn shape(config: &TsConfig, manifest: &Map<String, Value>, folder: &Path) -> Result<Shape> {
    let refuse = |what: &str, hint: &str| {
        Err(Error::bad_input(format!("d2n cannot honour {what}")).hint(hint))
    };
    let module = config.text("module").unwrap_or("esnext").to_lowercase();
    let format = match module.as_str() {
        "commonjs" | "umd" => Format::CommonJs,
        node if node.starts_with("node")
            && manifest.get("type").is_none_or(|kind| kind != "module") =>
        {
            Format::CommonJs
        }
        other if other.starts_with("node") || other.starts_with("es") || other == "preserve" => {
            Format::Esm
        }
        other => {
            return refuse(
                &format!("`module: {other}`"),
                "choose `commonjs`, `umd`, `nodenext` or an ES one",
            );
        }
    };
    if config.text("outFile").is_some() {
        return refuse("`outFile`", "set `outDir`; `d2n bundle` makes one file");
    }
    if !config.references.is_empty() {
        return refuse(
            "`references`",
            "build each project in turn, and remove them",
        );
    }
    let targets = config
        .compiler_options
        .get("paths")
        .and_then(Value::as_object)
        .into_iter()
        .flat_map(Map::values);
    let is_own_code = |target: &str| {
        let is_types = target.ends_with(".d.ts")
            || target.contains("node_modules")
            || target.contains("types/");
        !is_types && Path::new(target).starts_with(folder)
    };
    if targets
        .filter_map(Value::as_array)
        .flatten()
        .filter_map(Value::as_str)
        .any(is_own_code)
    {
        return refuse(
            "`paths` that lead to your own modules",
            "import those by relative paths, since Node knows no alias",
        );
    }
    let mut options = config.compiler_options.clone();
    // The checker's files are all ES modules, which import as a bundler's do.
    options.insert("module".to_owned(), json!("preserve"));
    options.insert("moduleResolution".to_owned(), json!("bundler"));
    let target = config.text("target").unwrap_or("esnext").to_lowercase();
    let library = match target.as_str() {
        "latest" => "esnext",
        target => target,
    };
    let has_types = folder
        .ancestors()
        .any(|above| above.join("node_modules/@types").is_dir())
        || options.contains_key("typeRoots");
    for (key, usual) in [
        ("strict", json!(true)),
        (
            "lib",
            json!([library, "dom", "dom.iterable", "dom.asynciterable"]),
        ),
        ("types", if has_types { json!(["*"]) } else { json!([]) }),
    ] {
        options.entry(key).or_insert(usual);
    }
    let mut shape = Shape::of(options)?;
    shape.printing.is_umd = module == "umd";
    Ok(Shape {
        formats: vec![format],
        declared: if config.is("declaration") || config.is("composite") {
            Declared::Beside
        } else {
            Declared::Not
        },
        declaration_maps: config.is("declarationMap"),
        // Lowered `using` cannot do without its symbols.
        skipped_polyfills: POLYFILLS
            .iter()
            .copied()
            .filter(|polyfill| *polyfill != "dispose")
            .collect(),
        ..shape
    })
}
