//! Which files of a folder go into its package, by the rules of the project's package manager.
//!
//! Each has rules of its own, oddities included. `tests/it/releasing/differential.rs` holds them
//! against the real tools.

mod glob;
mod ignored_above;
mod npm;
mod pnpm10;
mod rules;
mod yarn;

use std::cell::Cell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::Value;

pub(super) use self::ignored_above::pnpm_workspace;
use self::rules::Rule;
use super::manifest::Manifest;
use crate::base::error::{Error, Result};
use crate::base::{letter_case, limits, paths, text};
use crate::package::secrets;
use crate::project::PackageManager;

/// Each file by its `/`-separated path.
pub(super) type Files = BTreeMap<String, PathBuf>;

/// A package's folder, with the package.json that it publishes.
struct Source<'a> {
    folder: &'a Path,
    manifest: &'a Manifest,
    entries_seen: Cell<usize>,
}

struct Entry {
    /// From the package's folder.
    path: String,
    is_folder: bool,
}

pub(super) fn packlist(
    folder: &Path,
    manifest: &Manifest,
    manager: PackageManager,
) -> Result<Files> {
    let source = Source {
        folder,
        manifest,
        entries_seen: Cell::new(0),
    };
    let above = ignored_above::read(folder, manager)?;
    let inherits = match manager {
        PackageManager::Npm | PackageManager::Bun => true,
        PackageManager::Pnpm11 => !folder.join(".npmignore").is_file(),
        _ => false,
    };
    let mut names = match manager {
        PackageManager::Pnpm10 => pnpm10::files(&source)?,
        PackageManager::Yarn1 => yarn::classic_files(&source)?,
        PackageManager::YarnBerry => yarn::berry_files(&source)?,
        _ if inherits => npm::files(&source, &above)?,
        _ => npm::files(&source, "")?,
    };
    // A secret that the workspace ignores stays out, even if this manager does not look that far up.
    if !inherits && source.listed().is_none() {
        let rules = Rule::all_in(&above);
        names.retain(|name| !secrets::has_secret_name(name) || !rules::excludes(&rules, name));
    }
    // npm misses a `main` that starts with `./`, and the package then cannot load.
    for name in source
        .entry_points()
        .iter()
        .filter_map(|name| paths::normalized(name))
    {
        let is_plain_file = folder
            .join(&name)
            .symlink_metadata()
            .is_ok_and(|file| file.is_file());
        // Windows and macOS open a file by names that it does not have in the package.
        let is_exact = !name.contains('\\') && letter_case::as_on_disk(folder, &name) == name;
        if is_plain_file && is_exact && !name.starts_with("node_modules/") {
            names.push(name);
        }
    }
    names.push("package.json".to_owned());
    let with_path = |name: String| {
        let path = folder.join(&name);
        (name, path)
    };
    Ok(names.into_iter().map(with_path).collect())
}

impl Source<'_> {
    /// `files`.
    fn listed(&self) -> Option<Vec<&str>> {
        let entries = self.manifest.get("files")?.as_array()?;
        Some(entries.iter().filter_map(Value::as_str).collect())
    }

    fn field(&self, key: &str) -> Option<&str> {
        self.manifest
            .get(key)?
            .as_str()
            .filter(|text| !text.is_empty())
    }

    fn commands(&self) -> Vec<String> {
        let paths: Vec<&Value> = match self.manifest.get("bin") {
            Some(Value::Object(named)) => named.values().collect(),
            Some(Value::Array(listed)) => listed.iter().collect(),
            other => other.into_iter().collect(),
        };
        let paths = paths.into_iter().filter_map(Value::as_str);
        // npm takes a backslash for a slash here: <https://github.com/npm/npm-normalize-package-bin>
        paths
            .filter_map(|path| paths::normalized(&path.replace('\\', "/")))
            .collect()
    }

    /// `browser` and `main` as they are written, and each command.
    fn entry_points(&self) -> Vec<String> {
        let fields = ["browser", "main"]
            .into_iter()
            .filter_map(|key| self.field(key));
        fields.map(str::to_owned).chain(self.commands()).collect()
    }

    /// Links are left out, as no registry serves them, and so are names that Windows cannot hold.
    fn entries(&self, folder: &str) -> Result<Vec<Entry>> {
        let listing = fs_err::read_dir(self.folder.join(".").join(folder))
            .map_err(|error| Error::bad_input(error).hint("check the folder's permissions"))?;
        let mut entries = Vec::new();
        for entry in listing {
            let entry = entry?;
            self.entries_seen.update(|count| count + 1);
            if self.entries_seen.get() > limits::ENTRIES * 20 {
                return Err(Error::bad_input("the folder has too many files to search")
                    .hint("list what to publish under `files`, or ignore the rest in .npmignore"));
            }
            let kind = entry.file_type()?;
            let name = entry.file_name().to_string_lossy().into_owned();
            if (kind.is_file() || kind.is_dir()) && !name.contains('*') && name != ".git" {
                entries.push(Entry {
                    path: paths::join(folder, &name),
                    is_folder: kind.is_dir(),
                });
            }
        }
        Ok(entries)
    }

    /// The text of the folder's ignore file, if it has one.
    fn ignore_file(&self, folder: &str) -> Result<String> {
        Ok(ignore_file_in(&self.folder.join(folder))?.unwrap_or_default())
    }
}

/// `.npmignore` replaces `.gitignore`.
fn ignore_file_in(folder: &Path) -> Result<Option<String>> {
    match text::read_leniently(&folder.join(".npmignore"))? {
        Some(rules) => Ok(Some(rules)),
        None => text::read_leniently(&folder.join(".gitignore")),
    }
}
