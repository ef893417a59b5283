//! Testing a bundle, and writing it.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::json;

use super::Branch;
use crate::base::archive::{Content, Entry, Mode, overlay};
use crate::base::error::{Error, Result};
use crate::base::paths::real_path;
use crate::base::progress::Progress;
use crate::base::scratch::Scratch;
use crate::base::text;
use crate::deno::compile::{Bundle, CompileOptions, Format, TestBuild, compile_tests};
use crate::deno::test_runner::{RunRequest, USUAL_TIMEOUT_SECONDS};
use crate::project::{self, Settings};

/// Returns the paths of the files.
pub(crate) fn write_bundle(bundle: &Bundle, out: &Path) -> Result<Vec<String>> {
    let paths = bundle.files.each_ref().map(|(name, _)| out.join(name));
    let [_, (types_name, _)] = &bundle.files;
    // Both d2n and libpack begin a bundle by naming its declarations.
    let names_types = |source: String| {
        source
            .lines()
            .take(2)
            .any(|line| line.starts_with("//") && line.contains(types_name.as_str()))
    };
    let is_bundle = text::read(&paths[0]).is_ok_and(names_types);
    let is_input = |path: &Path| real_path(path).is_ok_and(|real| bundle.inputs.contains(&real));
    if let Some(taken) = paths
        .iter()
        .find(|path| is_input(path) || (path.exists() && !is_bundle))
    {
        return Err(Error::bad_input(format!(
            "{} is in the way, and is no earlier bundle",
            taken.display()
        ))
        .hint("move it away, or choose another `--out`"));
    }
    let entries = entries_of(bundle);
    overlay(out, &by_path(&entries))?;
    Ok(paths
        .iter()
        .map(|path| path.display().to_string())
        .collect())
}

fn entries_of(bundle: &Bundle) -> Vec<Entry> {
    let entry = |(name, text): &(String, String)| Entry {
        path: name.clone(),
        content: Content::text(text),
        mode: if text.starts_with("#!") {
            Mode::Executable
        } else {
            Mode::Plain
        },
    };
    bundle.files.iter().map(entry).collect()
}

fn by_path(entries: &[Entry]) -> Vec<(String, &Entry)> {
    entries
        .iter()
        .map(|entry| (entry.path.clone(), entry))
        .collect()
}

/// With a package.json, unless the bundle imports what only Deno can load.
pub(crate) fn commit_bundle(
    bundle: &Bundle,
    branch: &Branch,
    settings: &Settings,
    progress: &Progress,
) -> Result<()> {
    let [(code, _), (types, _)] = &bundle.files;
    let mut entries = entries_of(bundle);
    match bundle.externals.iter().find(|specifier| !specifier.starts_with("node:")) {
        Some(specifier) => progress.warn(format!(
            "the branch gets no package.json, since only Deno can import {specifier}; `d2n build --branch` makes a package for Node"
        )),
        None => {
            let (name, _repository) = project::identify(settings, &Progress::silent())?;
            let manifest = json!({
                "name": name.unwrap_or_else(|| code.trim_end_matches(".js").to_lowercase()),
                "version": "0.0.0",
                "type": "module",
                "exports": { "types": format!("./{types}"), "default": format!("./{code}") },
            });
            let content = Content::text(text::pretty_json(&manifest));
            entries.push(Entry { path: "package.json".to_owned(), content, mode: Mode::Plain });
        }
    }
    branch.commit(&by_path(&entries), code, progress)
}

/// The test file, compiled so that it gets the bundle wherever it imports `entry`.
pub(crate) fn bundle_test(
    bundle: &Bundle,
    entry: &Path,
    file: Option<PathBuf>,
    settings: &Settings,
    options: &CompileOptions,
    progress: &Progress,
) -> Result<(TestBuild, RunRequest, Scratch)> {
    let entry = real_path(entry)?;
    let folder = entry.parent().unwrap_or(&entry);
    let file = match file {
        Some(file) => file,
        None => find_test_file(&entry, folder)?,
    };
    let scratch = Scratch::new()?;
    let staged = scratch.fresh_path();
    let code = write_bundle(bundle, &staged)?.remove(0);
    let mut flags = settings.flags.clone();
    let specifier = format!("./{}", entry.file_name().unwrap_or_default().display());
    flags.build.mappings = Some([(specifier, code)].into());
    let files = [real_path(&file)?.to_string_lossy().into_owned()];
    let mut options = options.clone();
    // The bundle is an ES module alone.
    options.shape.formats = vec![Format::Esm];
    let test_settings = Settings::load(folder, flags)?;
    let build = compile_tests(&test_settings, &options, &files, progress)
        .map_err(|error| explain_failure(error, &file))?;
    let request = RunRequest {
        node: "node".into(),
        folder: settings.folder().to_owned(),
        filter: None,
        updates_snapshots: false,
        timeout: Duration::from_secs(USUAL_TIMEOUT_SECONDS),
        arguments: Vec::new(),
    };
    Ok((build, request, scratch))
}

/// The file in `folder` that has one of the usual names for a test of `entry`.
fn find_test_file(entry: &Path, folder: &Path) -> Result<PathBuf> {
    let stem = entry.file_stem().unwrap_or_default().to_string_lossy();
    let names = [
        format!("{stem}_test"),
        format!("{stem}.test"),
        "test".to_owned(),
    ];
    for name in names {
        for extension in ["ts", "tsx", "js"] {
            let path = folder.join(format!("{name}.{extension}"));
            if path.is_file() {
                return Ok(path);
            }
        }
    }
    Err(Error::bad_input(format!(
        "there is no {stem}_test.ts, {stem}.test.ts or test.ts beside the entry point"
    ))
    .hint("name the file with `--test=FILE`"))
}

fn explain_failure(error: Error, test_file: &Path) -> Error {
    if error.causes().contains("which has a mapping") {
        Error::bad_input(format!(
            "{} does not import the entry point",
            test_file.display()
        ))
        .hint("name a test that does with `--test=FILE`")
    } else {
        error.about("cannot test the bundle")
    }
}
