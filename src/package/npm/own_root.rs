//! `--npm-root`: the user's own JavaScript package as the root of a family.

use std::path::Path;

use serde_json::{Value, json};

use super::folder::Folder;
use super::launcher::entry_point;
use super::manifest::Manifest;
use super::{INSTALL_SCRIPTS, NpmDetails};
use crate::base::archive::Entries;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::project::Settings;

/// `generated` is the package.json that the root would have without the user's.
pub(super) fn merge(
    path: &Path,
    generated: Manifest,
    settings: &Settings,
    progress: &Progress,
) -> Result<(NpmDetails, Entries)> {
    let mut folder = Folder::read(path)?;
    folder.warn_of_scripts(path, settings, progress);
    // Installers compile any package that has one.
    folder.files.remove("binding.gyp");
    let own = &mut folder.manifest;
    own.shift_remove("gypfile");
    warn_of_install_scripts(own, settings, progress);
    warn_of_earlier_platforms(own, &generated, settings, progress);
    let has_entry = ["main", "exports"].iter().any(|key| own.contains_key(*key))
        || folder.files.contains_key("index.js");
    for (key, value) in &generated {
        let is_taken_over = match key.as_str() {
            // These would change how the user's own files load.
            "type" | "engines" => false,
            "main" | "types" | "exports" if has_entry => false,
            // These are merged below.
            "bin" | "optionalDependencies" => false,
            _ => is_set_by_d2n(key, settings) || !own.contains_key(key),
        };
        if is_taken_over {
            own.insert(key.clone(), value.clone());
        }
    }
    if let Some(Value::Array(files)) = own.get_mut("files") {
        files.push(json!("d2n"));
    }
    let about = |error: Error| error.about(path.join("package.json").display());
    add_to(own, "imports", &json!({ "#d2n": entry_point() })).map_err(about)?;
    add_to(
        own,
        "optionalDependencies",
        &generated["optionalDependencies"],
    )
    .map_err(about)?;

    let (_, _, mut details, entries) = folder.contents().map_err(about)?;
    refuse_missing_entry(&folder).map_err(about)?;
    add_commands(&mut details.manifest, &generated, progress)?;
    Ok((details, entries))
}

fn warn_of_install_scripts(own: &Manifest, settings: &Settings, progress: &Progress) {
    for script in INSTALL_SCRIPTS {
        let is_there = own
            .get("scripts")
            .is_some_and(|all| all[script].is_string());
        if is_there && !settings.accepts(script) {
            progress.warn_of_packages(format!(
                "the root keeps its `{script}` script, which d2n does not need and many installers skip; remove it, or pass `--accept {script}`"
            ));
        }
    }
}

/// A root that other scripts published pins its platform packages at its own version.
fn warn_of_earlier_platforms(
    own: &Manifest,
    generated: &Manifest,
    settings: &Settings,
    progress: &Progress,
) {
    let Some(Value::Object(optional)) = own.get("optionalDependencies") else {
        return;
    };
    for (name, range) in optional {
        let is_replaced = generated["optionalDependencies"].get(name).is_some();
        if own.get("version") == Some(range) && !is_replaced && !settings.accepts(name) {
            progress.warn_of_packages(format!(
                "the root keeps {name} at {range}, and this release has no such package; \
                 remove it from `optionalDependencies`, or pass `--accept {name}`"
            ));
        }
    }
}

/// Whether d2n's value for `key` outranks the one in the user's package.json.
fn is_set_by_d2n(key: &str, settings: &Settings) -> bool {
    match key {
        "description" => settings.get(|config| &config.summary).is_some(),
        "license" => settings.get(|config| &config.license).is_some(),
        "repository" => settings.get(|config| &config.repository).is_some(),
        "homepage" => settings.get(|config| &config.homepage).is_some(),
        _ => matches!(key, "name" | "version"),
    }
}

/// Adds the generated commands to `bin`, but for those that the user's package has itself.
fn add_commands(own: &mut Manifest, generated: &Manifest, progress: &Progress) -> Result<()> {
    let Some(Value::Object(commands)) = generated.get("bin") else {
        return Ok(());
    };
    let mut added = Manifest::new();
    for (command, script) in commands {
        let is_taken = own.get("bin").is_some_and(|bin| bin.get(command).is_some());
        if is_taken {
            progress.note(format!(
                "`{command}` stays the root's own script; `binaryPath` from \"#d2n\" gives it the binary"
            ));
        } else {
            added.insert(command.clone(), script.clone());
        }
    }
    if !added.is_empty() {
        add_to(own, "bin", &added.into())?;
    }
    Ok(())
}

/// d2n runs no build script, so this is what a forgotten build looks like.
fn refuse_missing_entry(folder: &Folder) -> Result<()> {
    let mut targets: Vec<_> = ["main", "types", "exports"]
        .into_iter()
        .filter_map(|key| folder.manifest.get(key))
        .collect();
    while let Some(target) = targets.pop() {
        if let Value::Object(conditions) = target {
            targets.extend(conditions.values());
        }
        let Some(written) = target.as_str() else {
            continue;
        };
        let path = written.trim_start_matches("./").trim_end_matches('/');
        let is_there = ["", ".js", ".json", ".d.ts", "/index.js"]
            .iter()
            .any(|ending| folder.files.contains_key(&format!("{path}{ending}")));
        if !is_there
            && !path.contains('*')
            && !path.starts_with("d2n/")
            && !matches!(path, "" | ".")
        {
            return Err(Error::bad_input(format!(
                "its entry point {path} is not among the files to publish"
            ))
            .hint("build first, and check `files`"));
        }
    }
    Ok(())
}

fn add_to(manifest: &mut Manifest, key: &str, fields: &Value) -> Result<()> {
    let object = manifest
        .entry(key)
        .or_insert_with(|| json!({}))
        .as_object_mut();
    let object = object
        .ok_or_else(|| Error::bad_input(format!("`{key}` is not an object")).hint("correct it"))?;
    object.extend(fields.as_object().cloned().unwrap_or_default());
    Ok(())
}
