//! The working tree: that it is clean, and the release commit and tags that are made from it.

use std::path::PathBuf;

use super::history::{START, SUBJECT, TRAILER};
use super::make::settings_of;
use super::plan::{Plan, Stage, Step};
use super::units::Repository;
use super::versions::spelled;
use crate::base::error::{Error, Result};
use crate::base::glob;
use crate::base::progress::Progress;
use crate::base::{paths, scratch, text};
use crate::commands::git::{Git, nul_terminated};
use crate::project::{self, PackageKind};

const LONGEST_SUBJECT: usize = 72;

/// Each changed path, with whether git tracks it. Prebuilt binaries are inputs, and do not count.
pub(super) fn changes(repository: &Repository, git: &Git) -> Result<Vec<(PathBuf, bool)>> {
    let artifacts = artifact_paths(repository)?;
    let top = git.run(&["rev-parse", "--show-toplevel"])?;
    let top = paths::real_path(top.as_ref())?;
    let listed = git.run(&[
        "status",
        "--porcelain",
        "-z",
        "--no-renames",
        "--untracked-files=all",
    ])?;
    let is_input = |path: &PathBuf| {
        artifacts.iter().any(|artifact| path.starts_with(artifact))
            || path.to_string_lossy().contains(scratch::PREFIX)
    };
    let mut changed = Vec::new();
    for entry in listed.split('\0') {
        let Some((state, path)) = entry.split_at_checked(3) else {
            continue;
        };
        let path = top.join(path);
        let is_tracked = state != "?? ";
        if is_tracked || !is_input(&path) {
            changed.push((path, is_tracked));
        }
    }
    Ok(changed)
}

/// All that the `artifacts` of the binary packages match.
fn artifact_paths(repository: &Repository) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for unit in &repository.units {
        if unit.kind != PackageKind::Binary {
            continue;
        }
        let settings = settings_of(repository, unit, None)?;
        for artifact in settings.list(|config| &config.artifacts) {
            // A colon may be part of the path, or come before it.
            let mut patterns = vec![artifact.as_str()];
            if let Some((_, path)) = artifact.split_once(':') {
                patterns.push(path.trim());
            }
            for pattern in patterns {
                let matched = glob::matching(&settings.directory, pattern).unwrap_or_default();
                found.extend(matched.iter().map(|path| paths::settled(path)));
            }
        }
    }
    Ok(found)
}

pub(super) fn check_clean(repository: &Repository, git: &Git) -> Result<()> {
    project::refuse_changes(&changes(repository, git)?)
        .map_err(|error| error.hint("commit, stash or ignore them"))
}

/// What builds leave must be ignored, or become part of the release commit. In the folders of
/// `tidied_later`, a `postpublish` script may yet remove it.
pub(super) fn check_after_builds(
    repository: &Repository,
    git: &Git,
    own: &[PathBuf],
    tidied_later: &[PathBuf],
    will_commit: bool,
) -> Result<()> {
    let mut left = changes(repository, git)?;
    left.retain(|(path, is_tracked)| {
        let is_expected = if *is_tracked {
            will_commit
        } else {
            tidied_later.iter().any(|folder| path.starts_with(folder))
        };
        !is_expected && !own.contains(path)
    });
    project::refuse_changes(&left).map_err(|error| {
        error
            .about("after the builds")
            .hint("add what they write to .gitignore, or commit it")
    })
}

/// The tree was clean, so the builds wrote whatever is left. A stash restores it, and loses nothing if they did not.
pub(super) fn stash_leftovers(
    repository: &Repository,
    git: &Git,
    progress: &Progress,
) -> Result<()> {
    let left = changes(repository, git)?;
    let paths = nul_terminated(left.iter().map(|(path, _)| path));
    if !paths.is_empty() {
        git.feed(
            &[
                "stash",
                "push",
                "--include-untracked",
                "--message",
                "Left by d2n release",
                "--pathspec-from-file=-",
                "--pathspec-file-nul",
            ],
            &paths,
        )?;
        progress.note("what the builds changed in the tree is in `git stash`");
    }
    Ok(())
}

/// On GitHub Actions, where a checkout has none, that of its bot.
pub(super) fn with_identity(git: &Git) -> Result<Git> {
    let has_identity = |role: &str| {
        let variable = format!("GIT_{role}_IDENT");
        let identity = git.ask(&["-c", "user.useConfigOnly=true", "var", &variable]);
        identity.is_some()
    };
    let roles = ["AUTHOR", "COMMITTER"];
    if roles.into_iter().all(has_identity) {
        return Ok(git.clone());
    }
    if text::env("GITHUB_ACTIONS").as_deref() != Some("true") {
        return Err(
            Error::bad_input("git has no identity to commit and tag with")
                .hint("set `user.name` and `user.email` with `git config`"),
        );
    }
    let email = "41898282+github-actions[bot]@users.noreply.github.com";
    let mut git = git.clone();
    for role in roles {
        git = git
            .with(&format!("GIT_{role}_NAME"), "github-actions[bot]")
            .with(&format!("GIT_{role}_EMAIL"), email);
    }
    Ok(git)
}

/// The subject, and the whole message.
pub(super) fn message(repository: &Repository, plan: &Plan) -> (String, String) {
    let mut titles = Vec::new();
    for step in plan.at(Stage::New) {
        let name = &repository.units[step.unit].name;
        titles.push(format!("{name}@{}", spelled(&step.version)));
    }
    let mut subject = format!("{SUBJECT}{}", titles.join(", "));
    if subject.len() > LONGEST_SUBJECT {
        subject = format!("{SUBJECT}{}", text::count(titles.len(), "package"));
    }
    let trailers: String = titles
        .iter()
        .map(|title| format!("{TRAILER}{title}\n"))
        .collect();
    let message = format!("{subject}\n\n{trailers}{START}{}\n", plan.history.head());
    (subject, message)
}

/// A lock file that git ignores is updated, and stays out.
pub(super) fn add(git: &Git, files: &[PathBuf]) -> Result<()> {
    let paths = nul_terminated(files);
    let ignored = git
        .with("GIT_LITERAL_PATHSPECS", "0")
        .feed(&["check-ignore", "--stdin", "-z"], &paths)
        .unwrap_or_default();
    let kept: String = paths
        .split_inclusive('\0')
        .filter(|path| !ignored.split_inclusive('\0').any(|other| other == *path))
        .collect();
    if !kept.is_empty() {
        git.feed(
            &["add", "--pathspec-from-file=-", "--pathspec-file-nul"],
            &kept,
        )?;
    }
    Ok(())
}

pub(super) fn commit(git: &Git, files: &[PathBuf], message: &str) -> Result<()> {
    add(git, files)?;
    git.run(&["add", "--update"])?;
    let packed = git.run(&["write-tree"])?;
    git.feed(
        &["commit", "--quiet", "--all", "--allow-empty", "--file=-"],
        message,
    )?;
    if git.run(&["rev-parse", "HEAD^{tree}"])? == packed {
        return Ok(());
    }
    Err(
        Error::failed("a git hook changed the release commit after its packages were made")
            .hint("run the same command again, to make them from that commit"),
    )
}

pub(super) fn tag(git: &Git, name: &str, step: &Step) -> Result<()> {
    // Packages that share a version may share the tag.
    if git.resolve(&format!("refs/tags/{}", step.tag)) == Some(git.head()?) {
        return Ok(());
    }
    let message = format!("{TRAILER}{name}@{}", spelled(&step.version));
    git.run(&["tag", "--annotate", "--message", &message, "--", &step.tag])?;
    Ok(())
}
