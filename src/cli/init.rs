//! `d2n init`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;
use serde_json::{Value, json};

use super::flags::{address, given, list};
use super::outcome::Console;
use crate::base::error::Result;
use crate::base::report::Ecosystem;
use crate::commands::init::{self, InitRequest, Kind};
use crate::project::{Config, NpmConfig, PypiConfig};

#[derive(Args)]
pub(super) struct Arguments {
    /// The project's folder [default: the current one]
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
    /// The toolchain [default: by the project's files]
    #[arg(long, ignore_case = true)]
    kind: Option<Kind>,
    /// The package's name, with or without an npm scope
    #[arg(long)]
    name: Option<String>,
    /// The npm scope of the platform packages
    #[arg(long)]
    org: Option<String>,
    /// Pick or name a command; NAME=BINARY renames one
    #[arg(long, value_name = "NAME[=BINARY]", value_delimiter = ',')]
    bin: Vec<String>,
    /// What Go, Deno or Bun compiles
    #[arg(long, value_name = "PATH")]
    entry: Option<String>,
    /// Where to ship [default: npm,pypi]
    #[arg(
        long,
        value_delimiter = ',',
        ignore_case = true,
        value_name = "REGISTRY"
    )]
    to: Vec<Ecosystem>,
    /// PyPI's upload address
    #[arg(long, value_name = "URL", value_parser = address)]
    pypi_url: Option<String>,
    /// Write a workflow that runs `d2n release --pr`; with --kind, it builds binaries first
    #[arg(long)]
    release: bool,
    /// Write only a d2n.toml, which continues this published family: npm:NAME or pypi:NAME
    #[arg(long, value_name = "REGISTRY:NAME", conflicts_with_all = ["kind", "name", "org", "bin", "entry", "to", "release"])]
    from: Vec<String>,
    /// The npm registry that --from reads
    #[arg(long, value_name = "URL", value_parser = address, requires = "from")]
    npm_registry: Option<String>,
    /// The simple index that --from reads
    #[arg(long, value_name = "URL", value_parser = address, requires = "from")]
    pypi_index: Option<String>,
    /// Replace files that are there
    #[arg(long)]
    force: bool,
    /// Print the files, and write nothing
    #[arg(long)]
    dry_run: bool,
}

pub(super) fn run(arguments: Arguments, console: &Console) -> ExitCode {
    let result = set_up(arguments, console);
    console.finish(
        json!({ "files": result.as_deref().unwrap_or_default() }),
        result.as_ref().err(),
    )
}

fn set_up(arguments: Arguments, console: &Console) -> Result<Vec<Value>> {
    let flags = Config {
        name: given(arguments.name),
        bin: list(arguments.bin),
        to: Some(arguments.to).filter(|to| !to.is_empty()),
        npm: NpmConfig {
            org: given(arguments.org),
            registry: arguments.npm_registry,
            ..Default::default()
        },
        pypi: PypiConfig {
            url: arguments.pypi_url,
            index: arguments.pypi_index,
            ..Default::default()
        },
        ..Default::default()
    };
    let folder = arguments.folder.unwrap_or_default();
    let request = InitRequest {
        folder,
        kind: arguments.kind,
        entry: given(arguments.entry),
        flags,
        releases: arguments.release,
        from: arguments.from,
    };
    let setup = init::plan(request, console.progress())?;
    for item in &setup.not_carried {
        console.progress().warn(format!("not carried over: {item}"));
    }
    if arguments.dry_run {
        setup.files.iter().for_each(|(path, text)| {
            console.result(&format!("\n--- {}\n{}", path.display(), text.trim_end()))
        });
    } else {
        let changes = setup.changes(arguments.force, console.progress())?;
        init::write(&changes)?;
        for file in &setup.files {
            let word = if changes.contains(&file) {
                "wrote"
            } else {
                "already current:"
            };
            console.result(&format!("{word} {}", file.0.display()));
        }
        let steps = setup
            .next
            .iter()
            .zip(1..)
            .map(|(step, number)| format!("\n  {number}. {step}"));
        console.result(&format!("\nNext:{}", steps.collect::<String>()));
    }
    Ok(setup
        .files
        .iter()
        .map(|(path, text)| json!({ "path": path.to_string_lossy(), "text": text }))
        .collect())
}
