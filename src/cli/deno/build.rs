//! `d2n build` and `d2n pack`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;
use serde_json::json;

use crate::base::error::{Error, Result};
use crate::base::text::{count, shell_word};
use crate::cli::flags::{given, list};
use crate::cli::outcome::Console;
use crate::commands::build::{self, PackRequest};
use crate::deno::BuiltPackage;
use crate::deno::compile::CompileOptions;
use crate::project::{BuildConfig, Config, Linking, Settings};

#[derive(Args)]
pub(in crate::cli) struct BuildArguments {
    /// The project's folder [default: the current one]
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
    /// Compile what this tsconfig.json names into its outDir, as deno2node does, and write no package.json
    #[arg(long, short, value_name = "FILE", conflicts_with_all = [
        "folder", "export", "bin", "name", "set_version", "target", "map", "jsr", "siblings", "shims", "ignore", "config",
    ])]
    project: Option<PathBuf>,
    /// The folder to build into; a workspace's members get one each inside it [default: npm]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Commit the package to this git branch, which holds nothing else; a folder is written only with --out
    #[arg(long, value_name = "NAME", conflicts_with = "project")]
    branch: Option<String>,
    /// List the files, and write nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    compile: Compile,
}

#[derive(Args)]
pub(in crate::cli) struct PackArguments {
    /// Files that may be published, in place of deno.json's `publish.include`
    #[arg(value_name = "PATTERN")]
    include: Vec<String>,
    /// The tarball's path, or a folder with `/` at its end [default: NAME-VERSION.tgz]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// List the files, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Pack although git has uncommitted changes
    #[arg(long)]
    allow_dirty: bool,
    /// Has no effect: d2n always infers the types that are not written out
    #[arg(long)]
    allow_slow_types: bool,
    /// The same as `--shims none`
    #[arg(long, conflicts_with = "shims")]
    no_deno_shim: bool,
    #[command(flatten)]
    compile: Compile,
}

#[derive(Args)]
#[command(next_help_heading = "Compiling")]
pub(super) struct Compile {
    /// An entry point; repeat it for several [default: deno.json's exports, mod.ts, or package.json's]
    #[arg(long, value_name = "[./NAME=]PATH")]
    export: Vec<String>,
    /// A command; repeat it for several
    #[arg(long, value_name = "[NAME=]PATH")]
    bin: Vec<String>,
    /// The package's name on npm [default: deno.json's]
    #[arg(long)]
    name: Option<String>,
    /// The package's version [default: deno.json's]
    #[arg(long, value_name = "VERSION")]
    set_version: Option<String>,
    /// The oldest major release of Node to run on [default: 20]
    #[arg(long, value_name = "NODE", value_parser = |text: &str| text.trim_start_matches("node").parse::<u32>())]
    target: Option<u32>,
    /// Send a specifier to `npm:NAME@RANGE` or to a file
    #[arg(long, value_name = "FROM=TO", value_parser = mapping)]
    map: Vec<(String, String)>,
    /// What becomes of JSR packages [default: inline]
    #[arg(long, value_name = "HOW")]
    jsr: Option<Linking>,
    /// What becomes of other workspace members [default: depend at the root, else inline]
    #[arg(long, value_name = "HOW")]
    siblings: Option<Linking>,
    /// What stands in for `Deno`: inline, test, none, @deno/shim-deno or a file [default: inline]
    #[arg(long, value_name = "WHICH")]
    shims: Option<String>,
    /// Skip type checking
    #[arg(long)]
    no_check: bool,
    /// Ship neither source maps nor sources
    #[arg(long)]
    no_source_maps: bool,
    /// Keep these files from being published
    #[arg(long, value_name = "PATTERN", value_delimiter = ',')]
    ignore: Vec<String>,
    /// The deno.json to use
    #[arg(long, short, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Use only what is in the cache
    #[arg(long)]
    offline: bool,
    /// TypeScript's native compiler [default: the project's, or a download]
    #[arg(long, value_name = "PATH")]
    tsc: Option<PathBuf>,
}

/// A URL's query and a range may both hold `=`.
fn mapping(text: &str) -> Result<(String, String), &'static str> {
    let at = ["=npm:", "=jsr:", "=node:", "=./", "=../", "=http"]
        .iter()
        .find_map(|start| text.find(start))
        .or(text.rfind('='));
    at.map(|at| (text[..at].to_owned(), text[at + 1..].to_owned()))
        .ok_or("write it like `jsr:@std/fs=npm:fs-extra@^11`")
}

impl Compile {
    pub fn into_parts(
        self,
        folder: Option<PathBuf>,
        out: Option<PathBuf>,
    ) -> Result<(Settings, CompileOptions)> {
        let build = BuildConfig {
            exports: list(self.export),
            bin: list(self.bin),
            out,
            target: self.target,
            check: self.no_check.then_some(false),
            source_maps: self.no_source_maps.then_some(false),
            siblings: self.siblings,
            shims: given(self.shims),
            jsr: self.jsr,
            mappings: Some(self.map.into_iter().collect()),
            tsc: self.tsc.map(std::path::absolute).transpose()?,
            ..Default::default()
        };
        let flags = Config {
            name: given(self.name),
            version: given(self.set_version),
            build,
            ..Default::default()
        };
        let folder = folder
            .or_else(|| {
                self.config
                    .as_deref()
                    .and_then(Path::parent)
                    .map(Path::to_owned)
            })
            .unwrap_or_default();
        let options = CompileOptions {
            config: self.config,
            offline: self.offline,
            ignore: self.ignore,
            ..Default::default()
        };
        Ok((Settings::load(&folder, flags)?, options))
    }
}

pub(super) fn build(arguments: BuildArguments, console: &Console) -> ExitCode {
    let BuildArguments {
        folder,
        project,
        out,
        branch,
        dry_run,
        compile,
    } = arguments;
    if let Some(file) = folder.as_deref().filter(|path| path.is_file()) {
        return report(Err(not_a_folder(file)), dry_run, console);
    }
    let project = project.map(|path| {
        if path.is_dir() {
            path.join("tsconfig.json")
        } else {
            path
        }
    });
    let parts = compile.into_parts(
        folder.or_else(|| project.as_deref()?.parent().map(Path::to_owned)),
        out,
    );
    let built = parts.and_then(|(settings, options)| {
        let progress = console.progress();
        match (&project, &branch) {
            (Some(path), _) => {
                crate::deno::compat::build_project(path, &settings, &options, dry_run, progress)
            }
            (None, Some(name)) => {
                build::build_to_branch(name, &settings, &options, dry_run, progress)
            }
            (None, None) => build::build(&settings, &options, dry_run, progress),
        }
    });
    report(built, dry_run, console)
}

fn not_a_folder(file: &Path) -> Error {
    let word = shell_word(&file.to_string_lossy());
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    let remedy = if name.starts_with("tsconfig") {
        format!("write `d2n build --project {word}`")
    } else if name.ends_with(".json") || name.ends_with(".jsonc") {
        format!("write `d2n build --config {word}`")
    } else {
        format!(
            "write `d2n build --export {word}` for a library, or `d2n build --bin {word}` for a command"
        )
    };
    Error::bad_input(format!(
        "{} is a file, and `d2n build` takes a project's folder",
        file.display()
    ))
    .hint(remedy)
}

pub(super) fn pack(mut arguments: PackArguments, console: &Console) -> ExitCode {
    if arguments.no_deno_shim {
        arguments.compile.shims = Some("none".to_owned());
    }
    let request = PackRequest {
        output: arguments.output,
        allow_dirty: arguments.allow_dirty,
        dry_run: arguments.dry_run,
    };
    let packed = arguments
        .compile
        .into_parts(None, None)
        .and_then(|(settings, options)| {
            build::pack(
                &request,
                &settings,
                &CompileOptions {
                    include: arguments.include,
                    needs_version: true,
                    ..options
                },
                console.progress(),
            )
        });
    report(packed, request.dry_run, console)
}

fn report(result: Result<Vec<BuiltPackage>>, dry_run: bool, console: &Console) -> ExitCode {
    let packages = result.as_deref().unwrap_or_default();
    for BuiltPackage {
        name,
        version,
        path,
        modules,
        files,
    } in packages
    {
        let mut listing = String::new();
        let mut verb = "wrote";
        if dry_run {
            listing.extend(files.iter().map(|file| format!("\n  {file}")));
            verb = "would write";
        }
        let title = if name.is_empty() || version.is_empty() {
            "the project".to_owned()
        } else {
            format!("{name}@{version}")
        };
        console.result(&format!(
            "{verb} {title} to {} ({}){listing}",
            path.display(),
            count(*modules, "module")
        ));
    }
    console.finish(
        json!({ "packages": packages, "warnings": console.warnings() }),
        result.as_ref().err(),
    )
}
