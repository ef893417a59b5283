//! Runs git. Every exit status is checked, and a failure has git's own words.

use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::secret::Secret;
use crate::base::text;

#[derive(Clone)]
pub(super) struct Git {
    folder: PathBuf,
    variables: Vec<(String, String)>,
}

impl Git {
    pub fn open(folder: &Path) -> Result<Self> {
        let git = Self {
            folder: folder.to_owned(),
            variables: Vec::new(),
        };
        let unusable = |error: Error| {
            error
                .with_kind(ErrorKind::BadInput)
                .hint("run it in a git repository that has a commit")
        };
        git.run(&["rev-parse", "--verify", "HEAD"])
            .map_err(unusable)?;
        Ok(git)
    }

    pub fn with(&self, name: &str, value: &str) -> Self {
        let mut git = self.clone();
        git.variables.push((name.to_owned(), value.to_owned()));
        git
    }

    /// One more setting, for d2n's own calls alone.
    pub fn with_setting(&self, key: &str, value: &Secret) -> Self {
        let count: usize = text::env("GIT_CONFIG_COUNT")
            .and_then(|count| count.parse().ok())
            .unwrap_or(0);
        self.with("GIT_CONFIG_COUNT", &(count + 1).to_string())
            .with(&format!("GIT_CONFIG_KEY_{count}"), key)
            .with(&format!("GIT_CONFIG_VALUE_{count}"), value.expose())
    }

    pub fn run(&self, arguments: &[&str]) -> Result<String> {
        self.feed(arguments, "")
    }

    /// For a question that git answers by failing.
    pub fn ask(&self, arguments: &[&str]) -> Option<String> {
        self.run(arguments).ok()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new("git");
        command
            .args(arguments)
            .current_dir(&self.folder)
            .envs([("LC_ALL", "C"), ("GIT_LITERAL_PATHSPECS", "1")])
            .envs(self.variables.iter().cloned());
        command
    }

    pub fn feed(&self, arguments: &[&str], input: &str) -> Result<String> {
        // Hooks and ssh write here. A process that they leave running would hold a pipe open.
        let mut errors = tempfile::tempfile()?;
        let started = self
            .command(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(errors.try_clone()?)
            .spawn();
        let mut child = started.map_err(|error| {
            Error::failed(format!("git does not start: {error}")).hint("install git")
        })?;
        let stdin = child.stdin.take();
        let mut output = std::thread::scope(|scope| {
            // If git stops reading, its exit says why.
            scope.spawn(|| stdin.map(|mut stdin| stdin.write_all(input.as_bytes())));
            child.wait_with_output()
        })?;
        if output.status.success() {
            let printed = String::from_utf8_lossy(&output.stdout);
            return Ok(printed.trim_end_matches('\n').to_owned());
        }
        errors.rewind()?;
        errors.read_to_end(&mut output.stderr)?;
        Err(failure(arguments, &output))
    }

    pub fn head(&self) -> Result<String> {
        self.run(&["rev-parse", "HEAD"])
    }

    pub fn resolve(&self, name: &str) -> Option<String> {
        let commit = format!("{name}^{{commit}}");
        self.ask(&["rev-parse", "--quiet", "--verify", &commit])
    }

    /// Whether `commit` is `later`, or leads to it.
    pub fn reaches(&self, commit: &str, later: &str) -> bool {
        self.ask(&["merge-base", "--is-ancestor", commit, later])
            .is_some()
    }
}

/// What git said, without its own hints.
fn failure(arguments: &[&str], output: &Output) -> Error {
    let said = if output.stderr.is_empty() {
        String::from_utf8_lossy(&output.stdout)
    } else {
        String::from_utf8_lossy(&output.stderr)
    };
    let lines: Vec<_> = said
        .lines()
        .filter(|line| !line.starts_with("hint:"))
        .collect();
    let cause = text::one_line(&lines.join(" "));
    let subcommand = arguments
        .iter()
        .find(|word| !word.starts_with('-') && !word.contains('='))
        .unwrap_or(&"");
    Error::failed(format!("git {subcommand} failed: {cause}"))
        .hint("correct that, and run the same command again")
}

/// A list of paths as git reads it with `-z` or `--pathspec-file-nul`.
pub(super) fn nul_terminated<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> String {
    paths
        .into_iter()
        .map(|path| format!("{}\0", path.display()))
        .collect()
}
