//! Paths in the letter case that they have on disk.
//!
//! Windows and macOS open `Src/Mod.ts` for `src/mod.ts`. Linux, where the package is installed, does not.
//! <https://learn.microsoft.com/en-us/windows/wsl/case-sensitivity>

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf, is_separator};
use std::sync::{Mutex, PoisonError};

use super::error::Result;
use super::paths::real_path;

/// `path`, which starts at `folder` unless it is absolute. A part that names nothing stays as it is.
pub(crate) fn as_on_disk(folder: &Path, path: &str) -> String {
    Listings::default().as_on_disk(folder, path)
}

/// The same for a whole path.
pub(crate) fn path_as_on_disk(path: &Path) -> PathBuf {
    Listings::default().path_as_on_disk(Path::new(""), path)
}

/// For a path that the user gave. Resolving links alone does not give the case on disk under WSL or Wine.
pub(crate) fn real_path_on_disk(path: &Path) -> Result<PathBuf> {
    Ok(path_as_on_disk(&real_path(path)?))
}

/// For many paths: it reads each folder once.
#[derive(Default)]
pub(crate) struct Listings {
    /// The names in each folder. One that tells letter case apart is not read, and has none here.
    folders: Mutex<HashMap<PathBuf, BTreeSet<String>>>,
}

impl Listings {
    /// Leaves the start of `path` as it is, if that is `folder`.
    pub fn path_as_on_disk(&self, folder: &Path, path: &Path) -> PathBuf {
        let rest = path.strip_prefix(folder).unwrap_or(path);
        let Some(typed) = rest.to_str() else {
            return path.to_owned();
        };
        let spelled = self.as_on_disk(folder, typed);
        if spelled == typed {
            return path.to_owned();
        }
        folder.join(spelled)
    }

    pub fn as_on_disk(&self, folder: &Path, path: &str) -> String {
        let mut spelled = String::new();
        for part in path.split_inclusive(is_separator) {
            let name = part.trim_end_matches(is_separator);
            let separator = &part[name.len()..];
            let parent = Path::new(".").join(folder).join(&spelled);
            let listed = self.other_spelling(&parent, name);
            spelled += listed.as_deref().unwrap_or(name);
            spelled += separator;
        }
        spelled
    }

    /// What `folder` calls the file that `name` opens, if that is not `name`.
    fn other_spelling(&self, folder: &Path, name: &str) -> Option<String> {
        if matches!(name, "" | "." | "..") {
            return None;
        }
        let opens = |name: &str| folder.join(name).symlink_metadata().is_ok();
        let mut folders = self.folders.lock().unwrap_or_else(PoisonError::into_inner);
        if !folders.contains_key(folder) {
            if !opens(name) {
                return None;
            }
            let mut names = BTreeSet::new();
            if opens(&in_other_case(name)) {
                names = names_in(folder);
            }
            folders.insert(folder.to_owned(), names);
        }

        let names = &folders[folder];
        if names.is_empty() || names.contains(name) || !opens(name) {
            return None;
        }
        let wanted = name.to_lowercase();
        names
            .iter()
            .find(|own| own.to_lowercase() == wanted)
            .cloned()
    }
}

fn in_other_case(name: &str) -> String {
    if name.contains(|letter: char| letter.is_ascii_uppercase()) {
        name.to_ascii_lowercase()
    } else {
        name.to_ascii_uppercase()
    }
}

/// A folder that cannot be listed may still be passed through, so that is no error.
fn names_in(folder: &Path) -> BTreeSet<String> {
    let Ok(entries) = fs_err::read_dir(folder) else {
        return BTreeSet::new();
    };
    entries
        .flatten()
        .filter_map(|entry| entry.file_name().into_string().ok())
        .collect()
}
