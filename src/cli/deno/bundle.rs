//! `d2n bundle`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;
use serde_json::{Value, json};

use crate::base::error::Result;
use crate::base::text::count;
use crate::cli::outcome::Console;
use crate::commands::build::{Branch, bundle_test, commit_bundle, write_bundle};
use crate::deno::compile::bundle;
use crate::project::{BuildConfig, Config, Settings};

#[derive(Args)]
pub(in crate::cli) struct Arguments {
    /// The module whose exports the bundle has
    #[arg(value_name = "ENTRY")]
    entry: PathBuf,
    /// The folder for the .js and the .d.ts
    #[arg(long, value_name = "DIR", required_unless_present = "branch")]
    out: Option<PathBuf>,
    /// Commit the bundle to this git branch, which holds nothing else
    #[arg(long, value_name = "NAME")]
    branch: Option<String>,
    /// First run a test file on Node against the bundle [default: the entry's own]
    #[arg(long, value_name = "FILE", num_args = 0..=1, require_equals = true)]
    test: Option<Option<PathBuf>>,
    /// Skip type checking
    #[arg(long)]
    no_check: bool,
    #[command(flatten)]
    resolution: super::graph::Resolution,
}

pub(super) fn run(arguments: Arguments, console: &Console) -> ExitCode {
    let result = make(arguments, console);
    let mut document = result.as_ref().map_or_else(
        |_| json!({ "files": [], "modules": 0, "externals": [] }),
        Value::clone,
    );
    document["warnings"] = json!(console.warnings());
    console.finish(document, result.as_ref().err())
}

fn make(
    Arguments {
        entry,
        out,
        branch,
        test,
        no_check,
        resolution,
    }: Arguments,
    console: &Console,
) -> Result<Value> {
    let flags = Config {
        build: BuildConfig {
            check: no_check.then_some(false),
            ..Default::default()
        },
        ..Default::default()
    };
    let settings = Settings::load(Path::new(""), flags)?;
    let options = resolution.into_options();
    let branch = branch
        .map(|name| Branch::open(&name, settings.folder()))
        .transpose()?;
    let made = bundle(&entry, &settings, &options, console.progress())?;
    if let Some(file) = test {
        let (build, request, _scratch) =
            bundle_test(&made, &entry, file, &settings, &options, console.progress())?;
        super::test::run_and_report(&build, &request, None, console, &mut Vec::new())?;
    }
    let mut files = Vec::new();
    if let Some(out) = out {
        files = write_bundle(&made, &out)?;
        console.result(&format!(
            "wrote {} ({})",
            files.join(" and "),
            count(made.inputs.len(), "module")
        ));
    }
    if let Some(branch) = branch {
        commit_bundle(&made, &branch, &settings, console.progress())?;
    }
    Ok(json!({ "files": files, "modules": made.inputs.len(), "externals": made.externals }))
}
