//! From the `--artifact`s to one artifact for each platform, with an account of all the rest.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::commands::Choices;
use super::input::Input;
use super::omission::Omission;
use super::scan::{Candidate, Scanner};
use super::select::Selection;
use super::source::{Kind, Location};
use super::spec::Exclusions;
use super::{Layout, Program, near_misses};
use crate::base::error::{Error, Result, collect_all};
use crate::base::scratch::Scratch;
use crate::package::platform::{Label, Libc, Mention, Platforms};
use crate::project::Settings;

/// The programs of one platform.
#[derive(Debug, Clone)]
pub(crate) struct Artifact {
    pub origin: String,
    pub label: Option<Label>,
    /// As the user spelled it, which may say more.
    pub(super) label_text: String,
    /// Never empty.
    pub programs: Vec<Program>,
    /// The number of its `--artifact`.
    pub(super) input: usize,
    /// The user labelled it, or named its very file.
    pub(super) is_named: bool,
    /// Among builds of one program for one platform, the lowest wins.
    pub(super) rank: usize,
}

/// A platform, less its C library.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Target {
    pub os: String,
    pub cpu: String,
    pub is_armv6: bool,
}

impl Artifact {
    /// A `.node` file, which is always an artifact by itself.
    pub fn is_addon(&self) -> bool {
        self.programs.iter().any(Program::is_addon)
    }

    pub(super) fn target(&self) -> Target {
        let Label { os, cpu, .. } = match &self.label {
            Some(label) => label.clone(),
            None => Label::of(&self.programs[0].binary),
        };
        let is_armv6 = self
            .programs
            .iter()
            .all(|program| program.binary.is_armv6());
        Target { os, cpu, is_armv6 }
    }

    /// The C library that its programs load.
    pub(super) fn libc(&self) -> Option<Libc> {
        self.programs.iter().find_map(|program| program.binary.libc)
    }

    /// The C library that its label names, where its programs leave that open.
    pub(super) fn claimed_libc(&self) -> Option<Libc> {
        self.libc().or(self.label.as_ref()?.libc)
    }

    pub(super) fn serves(&self, mention: &Mention) -> bool {
        let target = self.target();
        mention.is_met_by(&target.os, &target.cpu)
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.programs.iter().any(|program| program.name == name)
    }

    /// Where its first program lies. `None` for a file that was named or matched by itself.
    pub(super) fn home(&self) -> Option<&Location> {
        let location = self.programs[0].locations.first()?;
        if location.source.kind == Kind::Neighbours {
            return None;
        }
        Some(location)
    }
}

pub(crate) struct Artifacts {
    pub all: Vec<Artifact>,
    pub(super) omissions: Vec<Omission>,
    /// Where every build lies, shipped or not. A tree stops short of the others.
    pub(super) places: Vec<PathBuf>,
}

pub(crate) fn find_artifacts(
    specs: &[String],
    settings: &Settings,
    platforms: &Platforms,
    scratch: &Scratch,
) -> Result<Artifacts> {
    let choices = Choices::new(&settings.list(|config| &config.bin));
    let layout = Layout::of(settings);
    let (exclusions, specs) = Exclusions::split_from(specs, &settings.directory)?;
    let scanner = Scanner {
        layout,
        exclusions: &exclusions,
        scratch,
    };
    let mut inputs = read_inputs(&specs, &settings.directory, platforms, &choices, &scanner)?;

    let mut omissions = near_misses::find(&inputs, &settings.directory, &scanner);
    let mut places = Vec::new();
    for input in &mut inputs {
        omissions.append(&mut input.omissions);
        places.append(&mut input.rejected_places);
        for candidate in &input.chosen {
            places.push(candidate.program.place());
        }
    }

    let mut selection = Selection {
        artifacts: group_into_artifacts(inputs),
        omissions: &mut omissions,
    };
    selection.drop_copies(layout);
    selection.tell_arm_builds_apart();
    selection.drop_unknown_platforms(platforms);
    selection.drop_unpicked(&choices);
    selection.prefer_thin();
    selection.prefer_variants();
    selection.drop_rivals();
    selection.join_commands(&choices, layout);

    let mut all = selection.artifacts;
    all.sort_by(|left, right| left.origin.cmp(&right.origin));
    Ok(Artifacts {
        all,
        omissions,
        places,
    })
}

/// Every build that `specs` mean, rivals and copies too.
pub(crate) fn list_artifacts(
    specs: &[String],
    directory: &Path,
    platforms: &Platforms,
    scratch: &Scratch,
) -> Result<Vec<Artifact>> {
    let (exclusions, specs) = Exclusions::split_from(specs, directory)?;
    let scanner = Scanner {
        layout: Layout::Flat,
        exclusions: &exclusions,
        scratch,
    };
    let inputs = read_inputs(&specs, directory, platforms, &Choices::new(&[]), &scanner)?;
    let mut artifacts = group_into_artifacts(inputs);
    artifacts.sort_by(|left, right| left.origin.cmp(&right.origin));
    Ok(artifacts)
}

fn read_inputs(
    specs: &[&str],
    directory: &Path,
    platforms: &Platforms,
    choices: &Choices,
    scanner: &Scanner,
) -> Result<Vec<Input>> {
    if specs.is_empty() {
        return Err(Error::bad_input("no artifacts")
            .hint("pass `--artifact PATH`, or list `artifacts` in d2n.toml"));
    }
    let read = |text: &&str| Input::read(text, directory, platforms, choices, scanner);
    let results: Vec<_> = specs.par_iter().map(read).collect();
    let inputs = collect_all(results)?;
    if inputs.iter().all(|input| input.chosen.is_empty()) {
        return Err(Error::bad_input("the `!` patterns leave no artifact").hint("narrow them"));
    }
    Ok(inputs)
}

/// Programs that lie in one folder, for one platform and with one suffix, belong together.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct GroupKey {
    /// The program's own path, if it is an artifact by itself.
    folder: PathBuf,
    os: String,
    cpu: String,
    suffix: String,
}

impl GroupKey {
    fn of(program: &Program) -> Self {
        let place = program.place();
        let was_named_by_itself = program
            .locations
            .iter()
            .all(|location| location.source.kind == Kind::Neighbours);
        let folder = if program.is_addon() || was_named_by_itself {
            place
        } else {
            place.parent().unwrap_or(&place).to_owned()
        };
        let Label { os, cpu, .. } = Label::of(&program.binary);
        Self {
            folder,
            os,
            cpu,
            suffix: program.suffix.clone(),
        }
    }
}

/// No artifact has programs from two `--artifact`s.
fn group_into_artifacts(inputs: Vec<Input>) -> Vec<Artifact> {
    let mut artifacts = Vec::new();
    for (number, input) in inputs.into_iter().enumerate() {
        let is_named = input.is_one_file || input.label.is_some();
        for group in group_candidates(input.chosen) {
            artifacts.push(Artifact {
                origin: origin_of(&group.programs),
                label: input.label.clone(),
                label_text: input.label_text.clone(),
                programs: group.programs,
                input: number,
                is_named,
                rank: group.rank,
            });
        }
    }
    artifacts
}

struct Group {
    programs: Vec<Program>,
    /// The lowest among its programs.
    rank: usize,
}

fn group_candidates(candidates: Vec<Candidate>) -> Vec<Group> {
    let mut groups: BTreeMap<GroupKey, Group> = BTreeMap::new();
    for Candidate { program, rank, .. } in candidates {
        let group = groups.entry(GroupKey::of(&program)).or_insert(Group {
            programs: Vec::new(),
            rank,
        });
        // A glob with `**` reaches a file by several ways.
        let is_repeat = group
            .programs
            .iter()
            .any(|other| other.origin == program.origin);
        if !is_repeat {
            group.rank = group.rank.min(rank);
            group.programs.push(program);
        }
    }
    groups.into_values().collect()
}

/// The folder that holds all of `programs`, or else each of them.
pub(super) fn origin_of(programs: &[Program]) -> String {
    if programs.len() > 1
        && let Some(folder) = shared_folder(programs)
    {
        return folder;
    }
    let origins: Vec<_> = programs
        .iter()
        .map(|program| program.origin.as_str())
        .collect();
    origins.join(", ")
}

/// As it is shown to the user. `None` also where that would be empty.
fn shared_folder(programs: &[Program]) -> Option<String> {
    let folder_of = |program: &Program| {
        let location = program.locations.first()?;
        Some(location.source.describe(location.folder()))
    };
    let (first, others) = programs.split_first()?;
    let folder = folder_of(first)?;
    if folder.is_empty() {
        return None;
    }
    for other in others {
        if folder_of(other)? != folder {
            return None;
        }
    }
    Some(folder)
}
