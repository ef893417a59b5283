//! Runs compiled Deno tests on Node, each file in a process of its own.

mod junit;
mod outcome;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use rayon::prelude::*;
use serde_json::json;

pub(crate) use self::junit::junit;
pub(crate) use self::outcome::{FileRun, Outcome, Status, Tally};
use crate::base::error::{Error, Result, collect_all};
use crate::base::process::run_logged;
use crate::base::scratch::Scratch;
use crate::deno::compile::{TestBuild, TestFile};

pub(crate) const USUAL_TIMEOUT_SECONDS: u64 = 300;
const MOST_OUTPUT_BYTES: u64 = 1 << 20;

pub(crate) struct RunRequest {
    pub node: PathBuf,
    /// Where the tests run.
    pub folder: PathBuf,
    pub filter: Option<String>,
    /// Whether snapshots are written, and not compared.
    pub updates_snapshots: bool,
    /// For one file in one format.
    pub timeout: Duration,
    /// For `Deno.args`.
    pub arguments: Vec<String>,
}

/// Calls `finished` as each run ends, and returns them all in the files' order.
pub(crate) fn run(
    build: &TestBuild,
    request: &RunRequest,
    finished: impl Fn(&FileRun) + Sync,
) -> Result<Vec<FileRun>> {
    let scratch = Scratch::new()?;
    // A file's two formats take turns, since they would use the same ports and paths.
    let both = |file: &TestFile| {
        let formats = [("esm", &file.esm)]
            .into_iter()
            .chain(file.commonjs.iter().map(|path| ("commonjs", path)));
        formats
            .map(|(format, path)| {
                run_one(build, file, format, path, request, &scratch).inspect(&finished)
            })
            .collect::<Vec<_>>()
    };
    collect_all(
        build
            .files
            .par_iter()
            .with_max_len(1)
            .flat_map_iter(both)
            .collect::<Vec<_>>(),
    )
}

fn run_one(
    build: &TestBuild,
    file: &TestFile,
    format: &'static str,
    path: &Path,
    request: &RunRequest,
    scratch: &Scratch,
) -> Result<FileRun> {
    let report = std::path::absolute(scratch.fresh_path())?;
    let job = json!({
        "file": path.to_string_lossy(), "origin": file.origin.as_str(), "report": report.to_string_lossy(),
        "filter": request.filter, "isCommonjs": format == "commonjs",
        "updatesSnapshots": request.updates_snapshots,
    });

    let mut command = Command::new(&request.node);
    command
        .arg("--enable-source-maps")
        .arg(&build.runner)
        .arg(job.to_string())
        .args(&request.arguments)
        .current_dir(&request.folder);
    let started = Instant::now();
    let logged = run_logged(command, request.timeout, |error| {
        Error::bad_input(format!(
            "{} does not start: {error}",
            request.node.display()
        ))
        .hint("install Node, or pass its path as `--node`")
    })?;
    let ending = match logged.status {
        Some(status) => format!("the process ended ({status})"),
        None => format!("the time-out of {} s passed", request.timeout.as_secs()),
    };
    let mut run = FileRun::read(&fs_err::read_to_string(report).unwrap_or_default(), &ending);
    run.file = file.shown.clone();
    run.format = format;
    run.milliseconds = started.elapsed().as_millis() as u64;
    run.output = logged.head(MOST_OUTPUT_BYTES)?;
    Ok(run)
}
