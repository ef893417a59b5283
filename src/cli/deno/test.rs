//! `d2n test`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::Args;
use serde_json::json;

use super::build::Compile;
use crate::base::error::{Error, Result};
use crate::base::text::count;
use crate::cli::outcome::Console;
use crate::deno::compile::{TestBuild, compile_tests};
use crate::deno::test_runner::{self, FileRun, Outcome, RunRequest, Status, Tally};

#[derive(Args)]
pub(in crate::cli) struct Arguments {
    /// A project's folder, or test files and folders in the current project
    #[arg(value_name = "PATH")]
    paths: Vec<String>,
    /// Run only the tests whose name has this text, or matches this /pattern/
    #[arg(long, value_name = "TEXT")]
    filter: Option<String>,
    /// Write the snapshots anew
    #[arg(long, short)]
    update: bool,
    /// How long one file may take in one format
    #[arg(long, value_name = "SECONDS", default_value_t = test_runner::USUAL_TIMEOUT_SECONDS, value_parser = clap::value_parser!(u64).range(1..))]
    timeout: u64,
    /// The Node to run on
    #[arg(long, value_name = "PATH", default_value = "node")]
    node: PathBuf,
    /// Write a JUnit XML report
    #[arg(long, value_name = "FILE")]
    junit_path: Option<PathBuf>,
    /// What the tests get as `Deno.args`
    #[arg(last = true, value_name = "ARGUMENT")]
    words: Vec<String>,
    #[command(flatten)]
    compile: Compile,
}

pub(super) fn run(arguments: Arguments, console: &Console) -> ExitCode {
    let mut runs = Vec::new();
    let result = test(arguments, console, &mut runs);
    console.finish(
        json!({ "runs": runs, "totals": Tally::of(&runs), "warnings": console.warnings() }),
        result.as_ref().err(),
    )
}

fn test(arguments: Arguments, console: &Console, runs: &mut Vec<FileRun>) -> Result<()> {
    let Arguments {
        mut paths,
        filter,
        update,
        timeout,
        node,
        junit_path,
        words,
        compile,
    } = arguments;
    let is_project = |path: &mut String| {
        ["deno.json", "deno.jsonc", "jsr.json", "d2n.toml", "mod.ts"]
            .iter()
            .any(|name| Path::new(path).join(name).is_file())
    };
    let folder = if paths.len() == 1 {
        paths.pop_if(is_project).map(PathBuf::from)
    } else {
        None
    };
    let (settings, options) = compile.into_parts(folder, None)?;
    let mut working_folder = settings.folder().to_owned();
    // Deno takes paths from the working folder and stays there, wherever `--config` points.
    let is_from_here =
        |path: &String| Path::new(path).exists() && !working_folder.join(path).exists();
    if paths.iter().any(is_from_here) {
        working_folder = std::env::current_dir()?;
        for path in &mut paths {
            *path = working_folder.join(&path).to_string_lossy().into_owned();
        }
    }
    let build = compile_tests(&settings, &options, &paths, console.progress())?;
    // The tests run in the project's folder, where a relative path would mean another file.
    let node = if node.components().count() > 1 {
        std::path::absolute(node)?
    } else {
        node
    };
    let request = RunRequest {
        node,
        folder: working_folder,
        filter,
        updates_snapshots: update,
        timeout: Duration::from_secs(timeout),
        arguments: words,
    };
    run_and_report(&build, &request, junit_path, console, runs)
}

pub(super) fn run_and_report(
    build: &TestBuild,
    request: &RunRequest,
    junit_path: Option<PathBuf>,
    console: &Console,
    runs: &mut Vec<FileRun>,
) -> Result<()> {
    let started = Instant::now();
    *runs = test_runner::run(build, request, |run| console.result(&listing(run)))?;

    let Tally {
        passed,
        failed,
        ignored,
        filtered,
    } = Tally::of(runs);
    let optional = [(ignored, "ignored"), (filtered, "filtered out")]
        .into_iter()
        .filter(|(number, _)| *number > 0);
    let more: String = optional
        .map(|(number, words)| format!(" | {number} {words}"))
        .collect();
    let word = if failed == 0 && passed + ignored > 0 {
        "ok"
    } else {
        "FAILED"
    };
    console.result(&format!(
        "{}\n{word} | {passed} passed | {failed} failed{more} ({}ms)",
        failures(runs),
        started.elapsed().as_millis()
    ));
    if let Some(path) = junit_path {
        fs_err::create_dir_all(Path::new(".").join(path.parent().unwrap_or(&path)))?;
        fs_err::write(path, crate::base::secret::redact(&test_runner::junit(runs)))?;
    }
    if failed > 0 {
        return Err(Error::failed(format!("{} failed", count(failed, "test")))
            .hint("`d2n test --filter` runs one by its name"));
    }
    if passed + ignored == 0 {
        return Err(Error::failed("found no test")
            .hint("check `--filter`, and that the files call `Deno.test` or `node:test`"));
    }
    refuse_tests_left_out(runs)
}

fn refuse_tests_left_out(runs: &[FileRun]) -> Result<()> {
    if let Some(run) = runs.iter().find(|run| run.uses_only) {
        let cause = format!("{} uses `only`, so other tests did not run", run.file);
        return Err(Error::failed(cause).hint("remove it"));
    }
    let is_empty = |run: &FileRun| run.tests.is_empty() && run.filtered == 0;
    for empty in runs.iter().filter(|run| is_empty(run)) {
        if runs
            .iter()
            .any(|other| other.file == empty.file && !is_empty(other))
        {
            let cause = format!(
                "{} registers no test as {}, and does in the other format",
                empty.file, empty.format
            );
            return Err(Error::failed(cause).hint(
                "look for what only one format has, such as `require`, in a `try` or a condition",
            ));
        }
    }
    Ok(())
}

fn listing(run: &FileRun) -> String {
    let output = Some(run.output.trim_end()).filter(|output| !output.is_empty());
    let output = output
        .map(|output| format!("\n------- output -------\n{output}\n----- output end -----"))
        .unwrap_or_default();
    let heading = format!(
        "running {} from {} ({})",
        count(run.tests.len(), "test"),
        run.file,
        run.format
    );
    run.tests
        .iter()
        .fold(heading, |text, test| text + lines(test, "").as_str())
        + output.as_str()
}

fn lines(outcome: &Outcome, indent: &str) -> String {
    let Outcome {
        name,
        milliseconds,
        steps,
        ..
    } = outcome;
    let word = match outcome.status {
        Status::Ok => "ok",
        Status::Failed => "FAILED",
        Status::Ignored => "ignored",
    };
    let inside: String = steps
        .iter()
        .map(|step| lines(step, &format!("{indent}  ")))
        .collect();
    let opening = if steps.is_empty() {
        String::new()
    } else {
        format!("\n{indent}{name} ...{inside}")
    };
    format!("{opening}\n{indent}{name} ... {word} ({milliseconds}ms)")
}

fn failures(runs: &[FileRun]) -> String {
    let all = runs.iter().flat_map(|run| {
        run.tests
            .iter()
            .flat_map(Outcome::flattened)
            .map(move |(name, outcome)| (run, name, outcome))
    });
    let failed: Vec<_> = all
        .filter_map(|(run, name, outcome)| {
            Some((
                format!("{name} => {} ({})", run.file, run.format),
                outcome.error.as_ref()?,
            ))
        })
        .collect();
    let errors: String = failed
        .iter()
        .map(|(title, error)| format!("\n{title}\nerror: {error}\n"))
        .collect();
    let titles: String = failed
        .iter()
        .map(|(title, _)| format!("\n{title}"))
        .collect();
    if failed.is_empty() {
        String::new()
    } else {
        format!("\n ERRORS\n{errors}\n FAILURES\n{titles}\n")
    }
}
