//! What TypeScript said before, by a hash of all that it was given.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::base::edit::replace_file;

/// In d2n's part of Deno's cache.
pub(super) const FOLDER: &str = "checks";
/// Every edit of a project makes new entries, so old ones must go.
const LIFETIME: Duration = Duration::from_secs(7 * 24 * 60 * 60);

#[derive(Serialize, Deserialize)]
pub(super) struct Answer {
    /// One diagnostic a line.
    pub printed: String,
    /// Declaration files, by name.
    pub emitted: BTreeMap<String, String>,
}

#[derive(Clone, Default)]
pub(super) struct Key(Sha256);

impl Key {
    pub fn add(&mut self, part: &str) {
        self.0.update(part.len().to_le_bytes());
        self.0.update(part);
    }

    /// Its path, size and time, for what is too large to hash on every run.
    pub fn add_stamp(&mut self, path: &Path) {
        let stamp = path
            .metadata()
            .ok()
            .map(|file| (file.len(), file.modified().ok()));
        self.add(&format!("{} {stamp:?}", path.display()));
    }

    pub fn path_in(self, folder: &Path) -> PathBuf {
        folder.join(hex::encode(&self.0.finalize()[..16]))
    }
}

pub(super) fn read<T: serde::de::DeserializeOwned>(path: &Path) -> Option<T> {
    serde_json::from_slice(&fs_err::read(path).ok()?).ok()
}

/// A cache that cannot be written only makes the next run slower.
pub(super) fn write(path: &Path, value: &impl Serialize) {
    let Some(folder) = path.parent() else {
        return;
    };
    let _ = fs_err::create_dir_all(folder);
    remove_old_entries(folder);
    let _ = replace_file(path, serde_json::json!(value).to_string().as_bytes());
}

fn remove_old_entries(folder: &Path) {
    for entry in fs_err::read_dir(folder).into_iter().flatten().flatten() {
        let written = entry.metadata().and_then(|file| file.modified());
        if written.is_ok_and(|time| time + LIFETIME < SystemTime::now()) {
            let _ = fs_err::remove_file(entry.path());
        }
    }
}
