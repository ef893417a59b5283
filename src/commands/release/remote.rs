//! The git remote: whether the checkout is current, and the pushes.

use std::collections::{BTreeSet, HashMap, HashSet};

use base64::prelude::{BASE64_STANDARD, Engine};

use super::history::TRAILER;
use super::plan::Stage;
use crate::base::error::{Error, Result};
use crate::base::glob::Glob;
use crate::base::http::Address;
use crate::base::progress::Progress;
use crate::base::secret::Secret;
use crate::base::text::env;
use crate::commands::git::Git;
use crate::project::ReleaseConfig;
use crate::registry::github;

/// Under this, by the commit that it started from, a release commit waits while its packages go up.
/// A fresh clone then finishes that very release.
const UNFINISHED: &str = "refs/d2n/unfinished/";

pub(super) struct Remote {
    git: Git,
    pub name: String,
    pub url: String,
    /// `None` if HEAD is detached.
    pub branch: Option<String>,
    default_branch: Option<String>,
    /// The commit of each of its refs, as last seen.
    refs: HashMap<String, String>,
}

impl Remote {
    pub fn open(git: &Git, config: &ReleaseConfig) -> Result<Self> {
        let branch = git
            .ask(&["symbolic-ref", "--quiet", "HEAD"])
            .and_then(|full| Some(full.strip_prefix("refs/heads/")?.to_owned()));
        let tracked = branch
            .as_ref()
            .and_then(|branch| git.ask(&["config", &format!("branch.{branch}.remote")]))
            .filter(|name| name != ".");
        let name = config
            .remote
            .clone()
            .or(tracked)
            .unwrap_or_else(|| "origin".to_owned());
        let url = match git.ask(&["config", "--get", &format!("remote.{name}.url")]) {
            // git would take a name that starts with a dash for an option.
            Some(url) if !name.starts_with('-') => url,
            _ => {
                let cause = format!("git has no remote `{name}` to push to");
                let hint = "add one with `git remote add`, or set `remote` under `[release]`";
                return Err(Error::bad_input(cause).hint(hint));
            }
        };
        // Parsing makes a password in the address a secret.
        let _ = Address::parse(&url, "");
        Ok(Self {
            git: with_job_token(git, &url),
            name,
            url,
            branch,
            default_branch: None,
            refs: HashMap::new(),
        })
    }

    pub fn observe(&mut self) -> Result<()> {
        let listed = self.git.run(&[
            "ls-remote",
            "--symref",
            &self.name,
            "HEAD",
            "refs/heads/*",
            "refs/tags/*",
            &format!("{UNFINISHED}*"),
        ])?;
        self.refs.clear();
        for (target, name) in listed.lines().filter_map(|line| line.split_once('\t')) {
            if let Some(branch) = target.strip_prefix("ref: refs/heads/") {
                self.default_branch = Some(branch.to_owned());
            } else {
                // A tag's own object is listed first, and then its commit.
                let name = name.trim_end_matches("^{}");
                self.refs.insert(name.to_owned(), target.to_owned());
            }
        }
        Ok(())
    }

    pub fn tag(&self, tag: &str) -> Option<&str> {
        self.refs
            .get(&format!("refs/tags/{tag}"))
            .map(String::as_str)
    }

    fn tip(&self) -> Option<&String> {
        self.refs
            .get(&format!("refs/heads/{}", self.branch.as_ref()?))
    }

    /// The remote's side of this branch, if it has commits that HEAD lacks.
    fn tip_if_ahead(&self) -> Option<&String> {
        self.tip().filter(|tip| !self.git.reaches(tip, "HEAD"))
    }

    fn fetch(&mut self) -> Result<()> {
        self.observe()?;
        let mut wanted = Vec::new();
        if let Some(branch) = &self.branch
            && self.tip().is_some()
        {
            wanted.push(format!("refs/heads/{branch}"));
        }
        for name in self.refs.keys() {
            if name.starts_with(UNFINISHED) {
                wanted.push(name.clone());
            }
        }
        // A tag that is here already is left alone; `check_tag` compares it.
        let local = self
            .git
            .run(&["for-each-ref", "--format=%(refname)", "refs/tags"])?;
        let local: HashSet<_> = local.lines().collect();
        for name in self.refs.keys() {
            if name.starts_with("refs/tags/") && !local.contains(name.as_str()) {
                wanted.push(format!("{name}:{name}"));
            }
        }
        if !wanted.is_empty() {
            let fetch = ["fetch", "--quiet", "--no-tags", "--stdin", &self.name];
            self.git.feed(&fetch, &wanted.join("\n"))?;
        }
        Ok(())
    }

    /// Each release commit that waits on the remote, after the commit that it started from.
    fn unfinished(&self) -> impl Iterator<Item = (&str, &String)> {
        self.refs
            .iter()
            .filter_map(|(name, commit)| Some((name.strip_prefix(UNFINISHED)?, commit)))
    }

    /// What to do about a release that began on an earlier commit of this branch, and never joined it.
    pub fn stray_release(&self) -> Option<String> {
        let (start, commit) = self.unfinished().find(|(start, commit)| {
            self.git.reaches(start, "HEAD") && !self.git.reaches(commit, "HEAD")
        })?;
        Some(format!(
            "to finish the release {0}, run `git switch --detach {0}` and `d2n release --phase publish`, and merge that commit; \
             if nothing of it is published, drop it with `git push {1} :{UNFINISHED}{start}`",
            &commit[..12],
            self.name
        ))
    }

    /// Fetches, and moves on to the release commit that an earlier run made from this one.
    pub fn catch_up(&mut self, progress: &Progress) -> Result<()> {
        self.fetch()?;
        let head = self.git.head()?;
        let pushed = self.pushed_release(&head);
        let waiting = self.refs.get(&format!("{UNFINISHED}{head}"));
        if let Some(commit) = pushed.as_ref().or(waiting) {
            progress.note(format!(
                "an earlier run made the release commit {}; going on from it",
                &commit[..7]
            ));
            self.git.run(&["merge", "--quiet", "--ff-only", commit])?;
        }
        Ok(())
    }

    /// The release commit on the remote's branch whose only parent is `head`.
    fn pushed_release(&self, head: &str) -> Option<String> {
        let tip = self.tip()?;
        let rows = self.git.ask(&[
            "rev-list",
            "--parents",
            "--fixed-strings",
            &format!("--grep={TRAILER}"),
            &format!("{head}..{tip}"),
        ])?;
        for row in rows.lines() {
            if let Some((commit, parents)) = row.split_once(' ')
                && parents == head
            {
                return Some(commit.to_owned());
            }
        }
        None
    }

    /// The branches, or patterns for them, that releases are made from.
    fn release_branches(&self, config: &ReleaseConfig) -> Vec<String> {
        if let Some(branches) = &config.branches {
            return branches.clone();
        }
        match &self.default_branch {
            Some(branch) => vec![branch.clone()],
            None => vec!["main".to_owned(), "master".to_owned()],
        }
    }

    /// The branches that hold HEAD, here or on the remote.
    fn branches_with_head(&self) -> Result<Vec<String>> {
        let theirs = format!("refs/remotes/{}/", self.name);
        let listed = self.git.run(&[
            "for-each-ref",
            "--contains=HEAD",
            "--format=%(refname)",
            "refs/heads/",
            &theirs,
        ])?;
        let short = |name: &str| name.replacen(&theirs, "", 1).replacen("refs/heads/", "", 1);
        Ok(listed.lines().map(short).collect())
    }

    /// A commit of such a branch can be tagged and published with HEAD detached.
    pub fn check_branch(&self, config: &ReleaseConfig, stage: Stage) -> Result<()> {
        let allowed = self.release_branches(config);
        let matches = |branch: &String| {
            allowed
                .iter()
                .any(|pattern| Glob::new(pattern).is_ok_and(|glob| glob.matches_name(branch)))
        };
        if self.branch.as_ref().is_some_and(matches) {
            return Ok(());
        }
        if self.branch.is_none() && stage != Stage::New {
            let holders = self.branches_with_head()?;
            let head = self.git.head()?;
            let is_unfinished = self.unfinished().any(|(_, commit)| *commit == head);
            if is_unfinished || holders.iter().any(matches) {
                return Ok(());
            }
        }
        let place = match &self.branch {
            Some(branch) => format!("the branch {branch}"),
            None => "a detached HEAD".to_owned(),
        };
        Err(Error::bad_input(format!(
            "releases are made from {}, and this is {place}",
            allowed.join(" or ")
        ))
        .hint("switch to it, or set `branches` under `[release]` in d2n.toml"))
    }

    pub fn check_current(&self) -> Result<()> {
        if self.tip_if_ahead().is_some() {
            let cause = format!("{} has commits that this checkout lacks", self.name);
            return Err(Error::bad_input(cause).hint("run `git pull`"));
        }
        Ok(())
    }

    pub fn check_tag(&self, tag: &str, commit: &str) -> Result<()> {
        if let Some(theirs) = self.tag(tag)
            && theirs != commit
        {
            let cause = format!(
                "the tag {tag} is {} here, and {} on {}",
                &commit[..7],
                &theirs[..7],
                self.name
            );
            let hint = "if someone else finished this release, delete your tag and reset your branch to the remote's";
            return Err(Error::bad_input(cause).hint(hint));
        }
        Ok(())
    }

    /// Asks for the right to push, and changes nothing.
    pub fn check_push(&self) -> Result<()> {
        let tried = self.git.run(&[
            "push",
            "--dry-run",
            "--no-verify",
            "--quiet",
            &self.name,
            "HEAD:refs/heads/d2n/push-check",
        ]);
        tried.map(drop).map_err(|error| {
            error.hint("check that you may push; a GitHub job needs `permissions: contents: write`")
        })
    }

    /// Some hosts take only branches and tags. The release is then finished from this checkout, or planned anew.
    pub fn mark_unfinished(&self, started_from: &str, progress: &Progress) {
        let refspec = format!("HEAD:{UNFINISHED}{started_from}");
        let pushed = self.git.run(&[
            "push",
            "--quiet",
            "--no-verify",
            "--no-follow-tags",
            &self.name,
            &refspec,
        ]);
        if let Err(error) = pushed {
            progress.detail(error.causes());
        }
    }

    pub fn force_push(&self, commit: &str, branch: &str) -> Result<()> {
        let refspec = format!("{commit}:refs/heads/{branch}");
        self.git.run(&[
            "push",
            "--quiet",
            "--force",
            "--no-follow-tags",
            &self.name,
            &refspec,
        ])?;
        Ok(())
    }

    /// Whether `commit` is on the remote's side of this branch.
    pub fn holds(&self, commit: &str) -> bool {
        self.branch.is_none() || self.tip().is_some_and(|tip| self.git.reaches(commit, tip))
    }

    /// Pushes the tags that it lacks, and the branch if it lacks one of their commits. `tags` has each name and commit.
    pub fn push(&mut self, tags: &[(String, String)], progress: &Progress) -> Result<()> {
        self.fetch()?;
        let mut refspecs = Vec::new();
        let commits: BTreeSet<_> = tags.iter().map(|(_, commit)| commit).collect();
        if let Some(branch) = &self.branch
            && !commits.iter().all(|commit| self.holds(commit))
        {
            self.merge_if_ahead(branch, progress)?;
            refspecs.push(format!("HEAD:refs/heads/{branch}"));
        }
        for (tag, _) in tags {
            if self.tag(tag).is_none() {
                refspecs.push(format!("refs/tags/{tag}"));
            }
        }
        self.push_in_batches(&refspecs)?;
        self.observe()?;
        self.check_pushed(tags)?;
        self.delete_finished_refs();
        Ok(())
    }

    fn merge_if_ahead(&self, branch: &str, progress: &Progress) -> Result<()> {
        let Some(tip) = self.tip_if_ahead() else {
            return Ok(());
        };
        progress.note(format!(
            "{branch} has moved on {}; merging it into the release",
            self.name
        ));
        let message = format!("Merge {branch} into the release");
        let merged = self.git.run(&[
            "merge",
            "--quiet",
            "--no-edit",
            "--no-ff",
            "--message",
            &message,
            tip,
        ]);
        if let Err(error) = merged {
            let _ = self.git.run(&["merge", "--abort"]);
            let hint = "merge it by hand, without a rebase, and run the same command again";
            return Err(error.hint(hint));
        }
        Ok(())
    }

    /// GitHub starts no workflow for a push of over three tags. The branch goes with the first tag,
    /// and each other tag goes alone.
    fn push_in_batches(&self, refspecs: &[String]) -> Result<()> {
        for batch in refspecs.chunk_by(|left, _| left.starts_with("HEAD")) {
            let mut arguments = vec!["push", "--quiet", "--atomic", "--no-follow-tags"];
            arguments.push(self.name.as_str());
            arguments.extend(batch.iter().map(String::as_str));
            self.git.run(&arguments)?;
        }
        Ok(())
    }

    fn check_pushed(&self, tags: &[(String, String)]) -> Result<()> {
        for (tag, commit) in tags {
            if self.tag(tag) != Some(commit.as_str()) {
                let cause = format!("{} does not show the tag {tag} on its commit", self.name);
                return Err(Error::failed(cause).hint("run the same command again"));
            }
        }
        Ok(())
    }

    /// Deletes the refs under [`UNFINISHED`] whose commits are now on the branch.
    fn delete_finished_refs(&self) {
        for (name, commit) in &self.refs {
            if name.starts_with(UNFINISHED) && self.git.reaches(commit, "HEAD") {
                let refspec = format!(":{name}");
                // One that stays is harmless.
                let _ = self
                    .git
                    .run(&["push", "--quiet", "--no-verify", &self.name, &refspec]);
            }
        }
    }
}

/// A workflow's checkout should keep no credential, so git gets the job's token from here.
fn with_job_token(git: &Git, url: &str) -> Git {
    let Some(token) = github::token() else {
        return git.clone();
    };
    let Some(server) = env("GITHUB_SERVER_URL") else {
        return git.clone();
    };
    if env("GITHUB_ACTIONS").is_none() || !url.starts_with(&format!("{server}/")) {
        return git.clone();
    }
    let own_header = git.ask(&["config", "--get-urlmatch", "http.extraheader", url]);
    if own_header.is_some() {
        return git.clone();
    }
    // Each form is made a secret, so that none shows in the output.
    let token = Secret::new(token.value);
    let login = format!("x-access-token:{}", token.expose());
    let encoded = Secret::new(BASE64_STANDARD.encode(login));
    let header = Secret::new(format!("Authorization: Basic {}", encoded.expose()));
    git.with_setting(&format!("http.{server}/.extraheader"), &header)
}
