//! Changes to the tree that can be taken back, even after the process is killed.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};

use crate::base::edit::replace_file;
use crate::base::error::{Error, Result};
use crate::commands::git::{Git, nul_terminated};

const SERVED: &str = "d2n-served";

/// The journal of this process, for Ctrl-C.
static OPEN: Mutex<Option<Journal>> = Mutex::new(None);

#[derive(Serialize, Deserialize)]
struct Record {
    head: String,
    /// Each file's bytes before and after, in base64.
    files: BTreeMap<PathBuf, (Option<String>, String)>,
}

#[derive(Clone)]
pub(super) struct Journal {
    git: Git,
    path: PathBuf,
}

impl Journal {
    pub fn of(git: &Git) -> Result<Self> {
        let git_folder = git.run(&["rev-parse", "--absolute-git-dir"])?;
        Ok(Self {
            git: git.clone(),
            path: PathBuf::from(git_folder).join("d2n-release.json"),
        })
    }

    /// Each line names a commit and a package whose every file this checkout has seen served.
    pub fn served(&self) -> String {
        fs_err::read_to_string(self.path.with_file_name(SERVED)).unwrap_or_default()
    }

    pub fn set_served(&self, lines: &str) -> Result<()> {
        replace_file(&self.path.with_file_name(SERVED), lines.as_bytes())
    }

    pub fn is_open(&self) -> bool {
        self.path.exists()
    }

    pub fn write(&self, edits: &BTreeMap<PathBuf, Vec<u8>>) -> Result<()> {
        let mut open = OPEN.lock().unwrap_or_else(PoisonError::into_inner);
        let mut record = Record {
            head: self.git.head()?,
            files: BTreeMap::new(),
        };
        for (path, bytes) in edits {
            let before = fs_err::read(path)
                .ok()
                .map(|old| BASE64_STANDARD.encode(old));
            let after = BASE64_STANDARD.encode(bytes);
            record.files.insert(path.clone(), (before, after));
        }
        let json = serde_json::to_vec(&record).map_err(Error::failed)?;
        replace_file(&self.path, &json)?;
        *open = Some(self.clone());
        for (path, bytes) in edits {
            replace_file(path, bytes)?;
        }
        Ok(())
    }

    /// Takes back what d2n wrote, unless it was committed or someone has changed it since. Returns whether it did.
    pub fn close(&self) -> Result<bool> {
        let mut open = OPEN.lock().unwrap_or_else(PoisonError::into_inner);
        *open = None;
        self.take_back()
    }

    fn take_back(&self) -> Result<bool> {
        let Ok(bytes) = fs_err::read(&self.path) else {
            return Ok(false);
        };
        let unreadable = |error| {
            Error::failed(error)
                .about(self.path.display())
                .hint("delete it, and check `git status`")
        };
        let record: Record = serde_json::from_slice(&bytes).map_err(unreadable)?;
        let is_uncommitted = record.head == self.git.head()?;
        if is_uncommitted {
            record.restore_files()?;
            self.unstage(&record)?;
        }
        fs_err::remove_file(&self.path)?;
        Ok(is_uncommitted)
    }

    fn unstage(&self, record: &Record) -> Result<()> {
        if !record.files.is_empty() {
            let reset = [
                "reset",
                "--quiet",
                "--pathspec-from-file=-",
                "--pathspec-file-nul",
            ];
            self.git
                .feed(&reset, &nul_terminated(record.files.keys()))?;
        }
        Ok(())
    }
}

impl Record {
    /// A file that someone has changed since stays as it is.
    fn restore_files(&self) -> Result<()> {
        for (path, (before, after)) in &self.files {
            let is_as_written =
                fs_err::read(path).is_ok_and(|now| BASE64_STANDARD.encode(now) == *after);
            if !is_as_written {
                continue;
            }
            let before = before
                .as_ref()
                .and_then(|before| BASE64_STANDARD.decode(before).ok());
            match before {
                Some(bytes) => replace_file(path, &bytes)?,
                None => fs_err::remove_file(path)?,
            }
        }
        Ok(())
    }
}

/// For a process about to exit. If this fails, the next run does it.
pub(crate) fn restore_tree() {
    let open = OPEN.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(journal) = open.as_ref() {
        let _ = journal.take_back();
    }
    // The release's own thread must write nothing more.
    std::mem::forget(open);
}
