//! The project's files as earlier commits had them.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Stdio};
use std::rc::Rc;

use semver::Version;
use serde_json::Value;

use super::manifest::{self, Format, Manifest};
use super::versions;
use crate::base::error::{Error, Result};
use crate::commands::git::Git;

/// What a manifest said of its package at some commit.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Stated {
    /// It was not there, or was private.
    Absent,
    /// A placeholder, or a version that comes from tags.
    NoVersion,
    Version(Version),
}

/// One `git cat-file` answers all questions. It starts with the first, which many plans never ask.
pub(super) struct Past<'a> {
    git: &'a Git,
    reader: RefCell<Option<Child>>,
    parsed: RefCell<HashMap<String, Rc<Value>>>,
}

impl<'a> Past<'a> {
    pub fn new(git: &'a Git) -> Self {
        Self {
            git,
            reader: RefCell::default(),
            parsed: RefCell::default(),
        }
    }

    /// `None` if that commit has no such text file.
    fn text(&self, commit: &str, path: &str) -> Result<Option<String>> {
        if path.contains('\n') {
            return Ok(None);
        }
        let bytes = self
            .object(&format!("{commit}:./{path}"))
            .map_err(|error| {
                Error::failed(format!("git cannot read {path} at {commit}: {error}"))
                    .hint("check the repository with `git fsck`")
            })?;
        Ok(bytes.and_then(|bytes| crate::base::text::decode(&bytes).ok()))
    }

    /// <https://git-scm.com/docs/git-cat-file#_batch_output>
    fn object(&self, name: &str) -> std::io::Result<Option<Vec<u8>>> {
        let mut reader = self.reader.borrow_mut();
        let child = match &mut *reader {
            Some(child) => child,
            None => {
                let mut command = self.git.command(&["cat-file", "--batch=%(objectsize)"]);
                command.stdin(Stdio::piped()).stdout(Stdio::piped());
                reader.insert(command.stderr(Stdio::null()).spawn()?)
            }
        };
        let (Some(input), Some(output)) = (&mut child.stdin, &mut child.stdout) else {
            return Err(std::io::ErrorKind::BrokenPipe.into());
        };
        input.write_all(format!("{name}\n").as_bytes())?;
        let mut output = BufReader::new(output);
        let mut header = String::new();
        output.read_line(&mut header)?;
        if header.ends_with(" missing\n") {
            return Ok(None);
        }
        let size: usize = header.trim_end().parse().map_err(std::io::Error::other)?;
        // A line end follows the content.
        let mut bytes = vec![0; size + 1];
        output.read_exact(&mut bytes)?;
        bytes.pop();
        Ok(Some(bytes))
    }

    /// JSON, TOML or YAML. It is null if the file was missing or broken.
    pub fn value(&self, commit: &str, path: &str) -> Result<Rc<Value>> {
        let key = format!("{commit}:{path}");
        if let Some(value) = self.parsed.borrow().get(&key) {
            return Ok(value.clone());
        }
        let parse = |text: String| match path.rsplit('.').next() {
            Some("toml") => toml::from_str(&text).ok(),
            Some("yaml" | "yml") => serde_norway::from_str(&text).ok(),
            _ => crate::base::text::json_object(&text).ok().map(Value::from),
        };
        let value = Rc::new(self.text(commit, path)?.and_then(parse).unwrap_or_default());
        self.parsed.borrow_mut().insert(key, value.clone());
        Ok(value)
    }

    pub fn stated(&self, commit: &str, manifest: &Manifest) -> Result<Stated> {
        let mut value = self.value(commit, &manifest.path)?;
        if value.is_null() {
            // A lone package may have moved into a workspace since.
            value = self.value(commit, crate::base::paths::split_name(&manifest.path).1)?;
            let name = manifest.format.package(&value)["name"].as_str();
            if name.is_none() || name != manifest.name.as_deref() {
                return Ok(Stated::Absent);
            }
        }
        let package = manifest.format.package(&value);
        if manifest.is_public && (package["private"] == true || package["publish"] == false) {
            return Ok(Stated::Absent);
        }
        let written = if let Some(text) = package["version"].as_str() {
            Some(text.to_owned())
        } else if let Some(workspace) = &manifest.inherits {
            let value = self.value(commit, workspace)?;
            let package = Format::Cargo.package(&value["workspace"]);
            package["version"].as_str().map(str::to_owned)
        } else if let Some(file) = &manifest.version_file {
            let text = self.text(commit, &file.path)?;
            text.and_then(|text| Some(text[file.find(&text)?].to_owned()))
        } else {
            None
        };
        Ok(
            match written.and_then(|text| manifest::parse_version(&text)) {
                Some(version) if !versions::is_placeholder(&version) => Stated::Version(version),
                _ => Stated::NoVersion,
            },
        )
    }
}

impl Drop for Past<'_> {
    fn drop(&mut self) {
        // Waiting closes its input, which ends it.
        if let Some(child) = self.reader.get_mut() {
            let _ = child.wait();
        }
    }
}
