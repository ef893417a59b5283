//! `[npm.package]`: fields of the user's own in the root's package.json.

use super::manifest::Manifest;
use super::{INSTALL_SCRIPTS, normalize};
use crate::base::archive::Entries;
use crate::base::error::{Error, Problems, Result};
use crate::project::Settings;

pub(super) fn add_to(manifest: &mut Manifest, files: &Entries, settings: &Settings) -> Result<()> {
    let Some(fields) = settings.get(|config| &config.npm.package) else {
        return Ok(());
    };
    let mut problems = Problems::default();
    for key in fields.keys() {
        if let Some(remedy) = remedy_for_owned(key) {
            let cause = format!("[npm.package] sets `{key}`, which d2n must own");
            problems.add(Error::bad_input(cause).hint(remedy));
        }
    }
    if let Some(file) = missing_script_file(&fields, files) {
        let cause = format!(
            "an install script under [npm.package] runs {file}, which the root does not have"
        );
        problems.add(
            Error::bad_input(cause).hint("set `root` under [npm] to a package that has that file"),
        );
    }
    problems.finish()?;
    manifest.extend(fields);
    normalize::tidy_added(manifest).map_err(|error| error.about("[npm.package]"))
}

/// `None` for a field that the user may set.
fn remedy_for_owned(key: &str) -> Option<&'static str> {
    Some(match key {
        // Provenance needs the same repository in every package.
        "name" | "version" | "bin" | "repository" => "set that key at the top of d2n.toml",
        "main" | "types" | "typings" | "exports" | "imports" | "type" | "files" | "directories" => {
            "to ship your own JavaScript, set `root` under [npm]"
        }
        "optionalDependencies" | "os" | "cpu" | "libc" => {
            "remove it: the artifacts decide the platforms"
        }
        "publishConfig" => "set `access`, `tag` or `registry` under [npm]",
        "private" | "dist" | "d2n" | "bundleDependencies" | "bundledDependencies" => "remove it",
        _ if key.starts_with('_') => "remove it",
        _ => return None,
    })
}

/// Every install would fail on it, and a rehearsal runs no scripts.
fn missing_script_file<'a>(fields: &'a Manifest, files: &Entries) -> Option<&'a str> {
    let scripts = fields.get("scripts")?;
    let lines = INSTALL_SCRIPTS
        .iter()
        .filter_map(|name| scripts[name].as_str());
    let is_file = |word: &&str| {
        [".js", ".cjs", ".mjs", ".sh"]
            .iter()
            .any(|extension| word.ends_with(extension))
    };
    let mut words = lines
        .flat_map(str::split_whitespace)
        .map(|word| word.trim_start_matches("./"));
    words.find(|word| is_file(word) && !files.has(word))
}
