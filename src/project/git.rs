//! What git knows of the current commit.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::settings::openable;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::{paths, text};

#[derive(Default)]
pub(super) struct Checkout {
    /// The tags on the current commit.
    pub tags: Vec<String>,
    /// The tag that started this CI job.
    pub ci_tag: Option<String>,
    pub remote: Option<String>,
}

pub(super) fn read(folder: &Path, progress: &Progress) -> Checkout {
    let github_tag =
        text::env("GITHUB_REF").and_then(|full| Some(full.strip_prefix("refs/tags/")?.to_owned()));
    let ci_tag = github_tag.or_else(|| text::env("CI_COMMIT_TAG"));
    let tags = match git(folder, &["tag", "--points-at", "HEAD"]) {
        Ok(lines) if !lines.is_empty() => lines.lines().map(str::to_owned).collect(),
        // A release job may have no checkout, or one without tags.
        Ok(_) => Vec::from_iter(ci_tag.clone()),
        Err(complaint) => {
            if complaint.contains("dubious ownership") {
                progress.warn("git refuses to read this checkout, which another user owns, so its tags are not used");
            }
            Vec::from_iter(ci_tag.clone())
        }
    };
    let remote = git(folder, &["config", "--local", "--get", "remote.origin.url"]).ok();
    Checkout {
        tags,
        ci_tag,
        remote,
    }
}

/// Each changed path under `folder`, with whether git tracks it. Empty outside a repository.
pub(crate) fn uncommitted(folder: &Path) -> Vec<(PathBuf, bool)> {
    let Ok(top) = git(folder, &["rev-parse", "--show-toplevel"]) else {
        return Vec::new();
    };
    let top = paths::canonical(top).unwrap_or_default();
    let listed = git(
        folder,
        &[
            "status",
            "--porcelain",
            "-z",
            "--no-renames",
            "--untracked-files=all",
            ".",
        ],
    )
    .unwrap_or_default();
    let entries = listed
        .split('\0')
        .filter_map(|entry| entry.trim_start().split_once(' '));
    entries
        .map(|(state, path)| (top.join(path.trim_start()), state != "??"))
        .collect()
}

pub(crate) fn refuse_changes(changed: &[(PathBuf, bool)]) -> Result<()> {
    let Some((first, _)) = changed.first() else {
        return Ok(());
    };
    let others = if changed.len() > 1 {
        format!(" and {} more", changed.len() - 1)
    } else {
        String::new()
    };
    Err(Error::bad_input(format!(
        "git has uncommitted changes: {}{others}",
        first.display()
    )))
}

/// False outside a repository, and for a file that git tracks.
pub(crate) fn ignores(folder: &Path, file: &str) -> bool {
    git(openable(folder), &["check-ignore", "--quiet", "--", file]).is_ok()
}

/// The paths under `folder` that git tracks, from that folder. Empty outside a repository.
pub(crate) fn tracked_files(folder: &Path) -> Vec<String> {
    let listed = git(openable(folder), &["ls-files", "-z"]).unwrap_or_default();
    listed.split_terminator('\0').map(str::to_owned).collect()
}

/// Those of [`tracked_files`] that git records as executable.
pub(crate) fn executable_files(folder: &Path) -> Vec<String> {
    // Each entry is `MODE OBJECT STAGE<tab>PATH`. <https://git-scm.com/docs/git-ls-files#_output>
    let listed = git(openable(folder), &["ls-files", "-z", "--stage"]).unwrap_or_default();
    listed
        .split_terminator('\0')
        .filter_map(|entry| entry.strip_prefix("100755 ")?.split_once('\t'))
        .map(|(_, path)| path.to_owned())
        .collect()
}

/// Every file that git tracks in the repository of `folder`, and in its submodules.
pub(crate) fn all_tracked_files(folder: &Path) -> Vec<PathBuf> {
    let Ok(top) = git(openable(folder), &["rev-parse", "--show-toplevel"]) else {
        return Vec::new();
    };
    let top = Path::new(&top);
    let listed = git(top, &["ls-files", "-z", "--recurse-submodules"]).unwrap_or_default();
    listed
        .split_terminator('\0')
        .map(|path| top.join(path))
        .collect()
}

/// The tags that lead to the current commit.
pub(crate) fn merged_tags(folder: &Path) -> Vec<String> {
    git(folder, &["tag", "--merged", "HEAD"])
        .unwrap_or_default()
        .lines()
        .map(str::to_owned)
        .collect()
}

fn git(folder: &Path, arguments: &[&str]) -> Result<String, String> {
    let output = Command::new("git")
        .args(arguments)
        .current_dir(folder)
        .env("LC_ALL", "C")
        .stdin(Stdio::null())
        .output()
        .map_err(|error| error.to_string())?;
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    if output.status.success() {
        Ok(text(&output.stdout))
    } else {
        Err(text(&output.stderr))
    }
}
