//! `--branch`: commits a build to a branch of its own, from which it installs with no registry.
//! Only git's store changes: the work tree, the index and HEAD stay as they are.

use std::path::Path;

use crate::base::archive::{Entry, Mode, write_folder};
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::scratch::Scratch;
use crate::commands::git::Git;

pub(crate) struct Branch {
    git: Git,
    name: String,
    /// Where the local branch is now.
    tip: Option<String>,
    /// That, or else the remote's, so that a push from a fresh clone needs no force.
    parent: Option<String>,
}

impl Branch {
    pub fn open(name: &str, folder: &Path) -> Result<Self> {
        let git = Git::open(folder)?;
        let reference = format!("refs/heads/{name}");
        if name.starts_with('-')
            || name == "HEAD"
            || git.ask(&["check-ref-format", &reference]).is_none()
        {
            return Err(Error::bad_input(format!(
                "`{}` cannot be a branch's name",
                name.escape_debug()
            ))
            .hint("choose one such as `build`"));
        }
        let trees = git.run(&["worktree", "list", "--porcelain"])?;
        let is_checked_out = trees
            .lines()
            .any(|line| line.strip_prefix("branch ") == Some(&reference));
        let tip = git.resolve(&reference);
        let parent = tip
            .clone()
            .or_else(|| git.resolve(&format!("refs/remotes/origin/{name}")));
        let has_sources = parent
            .as_ref()
            .is_some_and(|parent| holds_sources(&git, parent));
        if is_checked_out || has_sources {
            let state = if is_checked_out {
                "is checked out"
            } else {
                "has sources, which a build would replace"
            };
            return Err(Error::bad_input(format!("the branch {name} {state}"))
                .hint("give `--branch` a name of its own, such as `build`"));
        }
        Ok(Self {
            git,
            name: name.to_owned(),
            tip,
            parent,
        })
    }

    /// The branch gets these files and no others. `title` says what they are.
    pub fn commit(
        &self,
        files: &[(String, &Entry)],
        title: &str,
        progress: &Progress,
    ) -> Result<()> {
        let Self { git, name, .. } = self;
        let tree = self.write_tree(files)?;
        let parent_tree = self
            .parent
            .as_ref()
            .and_then(|parent| git.ask(&["rev-parse", &format!("{parent}^{{tree}}")]));
        let commit = match &self.parent {
            Some(parent) if parent_tree.as_ref() == Some(&tree) => parent.clone(),
            parent => {
                let mut arguments = vec!["commit-tree", &tree];
                arguments.extend(parent.iter().flat_map(|parent| ["-p", parent]));
                git.feed(
                    &arguments,
                    &format!("Build {title}\n\n{TRAILER}{}\n", git.head()?),
                )?
            }
        };
        if self.tip.as_ref() == Some(&commit) {
            progress.note(format!("the branch {name} has this build already"));
            return Ok(());
        }
        // With the old value, git refuses if another run has moved the branch meanwhile.
        let old = self.tip.as_deref().unwrap_or_default();
        git.run(&["update-ref", &format!("refs/heads/{name}"), &commit, old])?;
        progress.note(format!(
            "committed {title} to the branch {name}; `git push origin {name}` publishes it"
        ));
        Ok(())
    }

    fn write_tree(&self, files: &[(String, &Entry)]) -> Result<String> {
        let scratch = Scratch::new()?;
        let folder = std::path::absolute(scratch.fresh_path())?;
        write_folder(&folder, files)?;
        let paths: String = files
            .iter()
            .map(|(path, _)| format!("{}\n", folder.join(path).display()))
            .collect();
        let hashes = self.git.feed(
            &["hash-object", "-w", "--no-filters", "--stdin-paths"],
            &paths,
        )?;
        let mut listing = String::new();
        for ((path, entry), hash) in files.iter().zip(hashes.lines()) {
            let mode = if entry.mode == Mode::Executable {
                "100755"
            } else {
                "100644"
            };
            listing += &format!("{mode} {hash}\t{path}\0");
        }
        let index = std::path::absolute(scratch.fresh_path())?;
        let git = self.git.with("GIT_INDEX_FILE", &index.to_string_lossy());
        git.feed(&["update-index", "-z", "--index-info"], &listing)?;
        git.run(&["write-tree"])
    }
}

const TRAILER: &str = "Built-from: ";

/// A shallow clone may not show the history that two branches share, so the files are asked too.
fn holds_sources(git: &Git, commit: &str) -> bool {
    let message = git
        .ask(&["log", "-1", "--format=%B", commit])
        .unwrap_or_default();
    if message.lines().any(|line| line.starts_with(TRAILER)) {
        return false;
    }
    let files = git
        .ask(&["ls-tree", "--full-tree", "--name-only", commit])
        .unwrap_or_default();
    let is_project = |name: &str| {
        matches!(
            name,
            "deno.json" | "deno.jsonc" | "jsr.json" | "mod.ts" | ".github"
        )
    };
    git.ask(&["merge-base", commit, "HEAD"]).is_some() || files.lines().any(is_project)
}
