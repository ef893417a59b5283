//! The tags and commits of a repository, read once for all its packages.

use std::collections::{BTreeMap, HashMap};

use semver::Version;

use super::versions;
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::commands::git::Git;

/// In a release commit's body and a tag's message, before each `name@version`.
pub(super) const TRAILER: &str = "Released: ";
/// In a release commit's body, before the commit that it was planned from.
pub(super) const START: &str = "Planned-From: ";
pub(super) const SUBJECT: &str = "chore: release ";

pub(super) struct Tag {
    pub name: String,
    pub commit: String,
    /// The commit's place in the history, if it leads to HEAD.
    pub place: Option<usize>,
    /// The name and version that d2n made it for.
    pub package: Option<(String, Version)>,
}

#[derive(Default)]
pub(super) struct Commit {
    pub id: String,
    pub place: usize,
    pub subject: String,
    pub body: String,
    /// From the project's folder.
    pub files: Vec<String>,
    /// A merge, or one that changes nothing anywhere.
    pub is_empty: bool,
    pub is_merge: bool,
}

pub(super) struct History {
    /// HEAD first, and each before its parents.
    ids: Vec<String>,
    parents: Vec<Vec<usize>>,
    pub tags: Vec<Tag>,
}

/// For each commit, the packages whose last release holds it.
pub(super) struct Released {
    /// How many of `bits` each commit has.
    words: usize,
    bits: Vec<u64>,
}

impl Released {
    fn new(commits: usize, packages: usize) -> Self {
        let words = packages.div_ceil(64);
        Self {
            words,
            bits: vec![0; words * commits],
        }
    }

    pub fn holds(&self, place: usize, package: usize) -> bool {
        self.bits[place * self.words + package / 64] >> (package % 64) & 1 == 1
    }

    fn insert(&mut self, place: usize, package: usize) {
        self.bits[place * self.words + package / 64] |= 1 << (package % 64);
    }

    /// A release that holds a commit holds its parent too.
    fn pass_on(&mut self, place: usize, parent: usize) {
        for word in 0..self.words {
            let own = self.bits[place * self.words + word];
            self.bits[parent * self.words + word] |= own;
        }
    }

    /// How many packages have released a commit.
    fn count(&self, place: usize) -> usize {
        let own = &self.bits[place * self.words..][..self.words];
        own.iter().map(|word| word.count_ones() as usize).sum()
    }
}

impl Tag {
    /// `line` is the name, the object and any commit behind it, then a tab and the subject.
    fn parse(line: &str, places: &HashMap<&str, usize>) -> Option<Self> {
        let (fields, subject) = line.split_once('\t')?;
        let name = fields.split(' ').next()?;
        let commit = fields.split_whitespace().last()?;
        Some(Self {
            name: name.to_owned(),
            commit: commit.to_owned(),
            place: places.get(commit).copied(),
            package: released_package(subject),
        })
    }
}

/// The name and version in the message of a tag that d2n made.
fn released_package(subject: &str) -> Option<(String, Version)> {
    let (name, version) = subject.strip_prefix(TRAILER)?.rsplit_once('@')?;
    Some((name.to_owned(), versions::parse(version, 3)?))
}

impl Commit {
    /// The one at a place in the history, among `commits`, which are oldest first.
    pub fn at(commits: &[Self], place: usize) -> Option<&Self> {
        let index = commits.binary_search_by(|commit| place.cmp(&commit.place));
        commits.get(index.ok()?)
    }

    pub fn planned_from(&self) -> Option<&str> {
        let id = self
            .body
            .lines()
            .find_map(|line| line.trim().strip_prefix(START))?;
        id.bytes().all(|c| c.is_ascii_hexdigit()).then_some(id)
    }

    /// The names and versions that this release commit prepared.
    pub fn releases(&self) -> impl Iterator<Item = (&str, &str)> {
        self.body
            .lines()
            .filter_map(|line| line.trim().strip_prefix(TRAILER)?.rsplit_once('@'))
    }

    /// Takes a path from `git log`. Only those under `prefix` are the project's.
    fn add_file(&mut self, field: &str, prefix: &str) {
        // A line break comes between the message and the first path.
        let path = if self.is_empty {
            field.strip_prefix('\n').unwrap_or(field)
        } else {
            field
        };
        self.is_empty = false;
        if let Some(inner) = path.strip_prefix(prefix) {
            self.files.push(inner.to_owned());
        }
    }
}

impl History {
    pub fn read(git: &Git) -> Result<Self> {
        if git.run(&["rev-parse", "--is-shallow-repository"])? == "true" {
            let cause = "this clone is shallow, so the last releases cannot be found";
            let hint = "run `git fetch --unshallow --tags`; in a workflow, check out with `fetch-depth: 0`";
            return Err(Error::bad_input(cause).hint(hint));
        }
        let (listed, tags) = rayon::join(
            || git.run(&["rev-list", "--topo-order", "--parents", "HEAD", "--"]),
            || {
                git.run(&[
                    "for-each-ref",
                    "--format=%(refname:strip=2) %(objectname) %(*objectname)\t%(subject)",
                    "refs/tags",
                ])
            },
        );
        let listed = listed?;
        // Each row is a commit, and then its parents.
        let rows: Vec<Vec<&str>> = listed
            .lines()
            .map(|line| line.split(' ').collect())
            .collect();
        let places: HashMap<&str, usize> = rows.iter().map(|row| row[0]).zip(0..).collect();
        let mut ids = Vec::with_capacity(rows.len());
        let mut parents: Vec<Vec<usize>> = Vec::with_capacity(rows.len());
        for row in &rows {
            ids.push(row[0].to_owned());
            let own = row[1..].iter().filter_map(|id| places.get(id).copied());
            parents.push(own.collect());
        }
        let tags = tags?
            .lines()
            .filter_map(|line| Tag::parse(line, &places))
            .collect();
        Ok(Self { ids, parents, tags })
    }

    pub fn head(&self) -> &str {
        &self.ids[0]
    }

    pub fn id(&self, place: usize) -> &str {
        &self.ids[place]
    }

    pub fn ids(&self) -> impl Iterator<Item = &str> {
        self.ids.iter().map(String::as_str)
    }

    /// `id` may be abbreviated.
    pub fn place_of(&self, id: &str) -> Option<usize> {
        self.ids().position(|full| full.starts_with(id))
    }

    pub fn first_parent(&self, place: usize) -> Option<usize> {
        self.parents[place].first().copied()
    }

    /// By place: whether one of `tags` holds the commit.
    pub fn held_by<'a>(&self, tags: impl Iterator<Item = &'a Tag>) -> Vec<bool> {
        let mut is_held = vec![false; self.ids.len()];
        for place in tags.filter_map(|tag| tag.place) {
            is_held[place] = true;
        }
        for (place, parents) in self.parents.iter().enumerate() {
            for parent in parents {
                is_held[*parent] |= is_held[place];
            }
        }
        is_held
    }

    /// The places of the commits that a merge brings in: those that its first parent lacks.
    pub fn merged_by(&self, merge: usize) -> Vec<usize> {
        let Some((first, others)) = self.parents[merge].split_first() else {
            return Vec::new();
        };
        // Each commit comes before its parents, so its mark is final when its turn comes.
        let mut is_new: BTreeMap<usize, bool> = others.iter().map(|place| (*place, true)).collect();
        is_new.insert(*first, false);
        let mut merged = Vec::new();
        while is_new.values().any(|is_new| *is_new)
            && let Some((place, is_brought)) = is_new.pop_first()
        {
            if is_brought {
                merged.push(place);
            }
            for parent in &self.parents[place] {
                *is_new.entry(*parent).or_insert(true) &= is_brought;
            }
        }
        merged
    }

    /// `last` has each package's last release. Returns the commits that some package has not released, oldest first.
    pub fn since(&self, git: &Git, last: &[Option<usize>]) -> Result<(Vec<Commit>, Released)> {
        let mut released = Released::new(self.ids.len(), last.len());
        for (package, place) in last.iter().enumerate() {
            if let Some(place) = *place {
                released.insert(place, package);
            }
        }
        let mut wanted = Vec::new();
        for (place, parents) in self.parents.iter().enumerate() {
            for &parent in parents {
                released.pass_on(place, parent);
            }
            if released.count(place) != last.len() {
                wanted.push(place);
            }
        }
        wanted.reverse();
        Ok((self.commits(git, &wanted)?, released))
    }

    fn commits(&self, git: &Git, places: &[usize]) -> Result<Vec<Commit>> {
        if places.is_empty() {
            return Ok(Vec::new());
        }
        let prefix = git.run(&["rev-parse", "--show-prefix"])?;
        let ids: String = places
            .iter()
            .map(|place| format!("{}\n", self.ids[*place]))
            .collect();
        let arguments = [
            "log",
            "--no-walk=unsorted",
            "--stdin",
            "-z",
            "--root",
            "--name-only",
            "--no-renames",
            "--no-relative",
            "--no-show-signature",
            "--encoding=UTF-8",
            "--format=%x00%H%n%B",
        ];
        let log = git.feed(&arguments, &ids)?;

        let mut commits: Vec<Commit> = Vec::with_capacity(places.len());
        let mut fields = log.split('\0');
        while let Some(field) = fields.next() {
            if !field.is_empty() {
                if let Some(commit) = commits.last_mut() {
                    commit.add_file(field, &prefix);
                }
                continue;
            }
            // No path is empty, so an empty field starts a commit.
            if let Some(header) = fields.next()
                && let Some((id, message)) = header.split_once('\n')
                && let Some(&place) = places.get(commits.len())
            {
                let (subject, body) = message.split_once('\n').unwrap_or((message, ""));
                commits.push(Commit {
                    id: id.to_owned(),
                    place,
                    subject: text::one_line(subject),
                    body: body.to_owned(),
                    files: Vec::new(),
                    is_empty: true,
                    is_merge: self.parents[place].len() > 1,
                });
            }
        }
        Ok(commits)
    }
}
