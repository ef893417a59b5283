//! The one collector of archive entries: it sorts them and refuses collisions.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::base::limits;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Content {
    Bytes(Vec<u8>),
    File(PathBuf),
}

impl Content {
    pub fn text(text: impl Into<String>) -> Self {
        Self::Bytes(text.into().into_bytes())
    }
}

/// The input's own mode is never copied: CI artifact transfer drops it, and the umask varies.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    Plain = 0o644,
    Executable = 0o755,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Entry {
    pub path: String,
    pub content: Content,
    pub mode: Mode,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Entries {
    /// By lower-case path, because macOS and Windows ignore case when they unpack.
    files: BTreeMap<String, Entry>,
    /// Each lower-case folder, with a file inside it.
    folders: HashMap<String, String>,
}

impl Entries {
    pub fn add(&mut self, path: impl Into<String>, content: Content, mode: Mode) -> Result<()> {
        let entry = Entry {
            path: path.into(),
            content,
            mode,
        };
        let path = &entry.path;
        let is_unsafe = |part: &str| {
            matches!(part, "" | "." | "..") || part.contains(|c: char| c.is_control() || c == '\\')
        };
        if path.split('/').any(is_unsafe) {
            return Err(
                Error::bad_input(format!("{path:?} cannot be a path inside a package"))
                    .hint("use a relative path with `/` and no `..` or control characters"),
            );
        }
        if self.files.len() >= limits::ENTRIES {
            return Err(Error::bad_input(format!(
                "a package would hold over {} files",
                limits::ENTRIES
            ))
            .hint("include fewer files"));
        }
        let key = path.to_lowercase();
        if self.files.get(&key) == Some(&entry) {
            return Ok(());
        }
        let parents = || key.match_indices('/').map(|(at, _)| &key[..at]);
        let file_in_the_way = parents()
            .chain([key.as_str()])
            .find_map(|taken| Some(&self.files.get(taken)?.path));
        if let Some(other) = file_in_the_way.or(self.folders.get(&key)) {
            return Err(Error::bad_input(format!(
                "two files collide in a package: `{other}` and `{path}`"
            ))
            .hint("rename one, or leave it out"));
        }
        self.folders
            .extend(parents().map(|folder| (folder.to_owned(), path.clone())));
        self.files.insert(key, entry);
        Ok(())
    }

    pub fn add_text(&mut self, path: impl Into<String>, text: impl Into<String>) -> Result<()> {
        self.add(path, Content::text(text), Mode::Plain)
    }

    /// The entry at `path`, in any letter case.
    pub fn get(&self, path: &str) -> Option<&Entry> {
        self.files.get(&path.to_lowercase())
    }

    pub fn has(&self, path: &str) -> bool {
        self.get(path).is_some()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Entry> {
        self.files.values()
    }

    pub fn files_on_disk(&self) -> impl Iterator<Item = &Path> {
        self.iter().filter_map(|entry| match &entry.content {
            Content::File(path) => Some(path.as_path()),
            Content::Bytes(_) => None,
        })
    }
}
