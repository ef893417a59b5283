//! `--artifact`, `--bin`, `--include` and `--tree`, turned into one set of files per platform.
//!
//! `find` chooses the programs, and accounts for every other file. `builds` then names the commands,
//! adds what they need, and warns of whatever would keep them from starting.

mod addons;
mod arguments;
mod assign;
mod build;
mod commands;
mod file;
mod file_names;
mod find;
mod goreleaser;
mod input;
mod left_behind;
mod libraries;
mod licenses;
mod near_misses;
mod non_programs;
mod npm_hosts;
mod omission;
mod portability;
mod scan;
mod select;
mod source;
mod spec;
mod start_up;
mod support;
mod tree;

use std::collections::{BTreeMap, BTreeSet, HashSet};

pub(crate) use assign::slot_alone;
pub(crate) use build::{
    ADDON, BIN_FOLDER, Build, Command, Layout, PackedFile, Program, TREE_FOLDER, commands_in_order,
};
pub(crate) use commands::check_name as check_command_name;
pub(crate) use file_names::is_archive_name;
pub(crate) use find::{Artifact, Artifacts, find_artifacts, list_artifacts};
pub(crate) use licenses::beside_own as licenses_beside_own;
pub(crate) use npm_hosts::ARMV6;
pub(crate) use spec::Exclusions;

use self::assign::Slot;
use self::commands::Commands;
use self::omission::Omission;
use self::tree::Tree;
use crate::base::error::{Problems, Result, collect_all};
use crate::base::paths;
use crate::base::progress::Progress;
use crate::package::platform::Platforms;
use crate::project::Settings;

/// The distinct names of all programs. An addon's name counts only where there is no command.
pub(crate) fn program_names(artifacts: &[Artifact]) -> Vec<String> {
    let has_command = !artifacts.iter().all(Artifact::is_addon);
    let named = artifacts
        .iter()
        .filter(|artifact| !(has_command && artifact.is_addon()));
    let names: BTreeSet<_> = named
        .flat_map(|artifact| &artifact.programs)
        .map(|program| program.name.clone())
        .collect();
    Vec::from_iter(names)
}

/// Each list is sorted by the platform's name.
pub(crate) struct Builds {
    /// For wheels: without addons, which only Node can load. ARMv6 and ARMv7 are two builds of one platform.
    pub commands: Vec<Build>,
    /// For npm: one for each platform.
    pub whole: Vec<Build>,
}

pub(crate) fn builds(
    artifacts: &Artifacts,
    package_name: &str,
    settings: &Settings,
    platforms: &Platforms,
    progress: &Progress,
) -> Result<Builds> {
    let mut omissions = artifacts.omissions.clone();
    let assembler = Assembler {
        artifacts,
        settings,
        platforms,
        progress,
    };
    let assembled = assembler.assemble(package_name, &mut omissions);
    // What was left out may explain a failure too.
    let all = assembled.as_deref().unwrap_or_default();
    for build in all {
        let names: Vec<_> = build.commands.keys().map(String::as_str).collect();
        let shown = if build.addon.is_some() {
            "a Node addon".to_owned()
        } else {
            names.join(", ")
        };
        progress.inferred(&build.platform.name, &shown, &build.origin);
    }
    let is_missed_script =
        |name: &str| commands::is_missed_script(name, all, package_name, settings);
    omission::report(&omissions, &artifacts.all, all, is_missed_script, progress);

    let (addons, mut commands): (Vec<_>, Vec<_>) = assembled?
        .into_iter()
        .partition(|build| build.addon.is_some());
    if commands.is_empty() {
        commands::warn_of_absent(settings, progress);
    }
    arguments::apply(&mut commands, settings)?;
    commands::check_commands(&commands, settings, progress);
    for build in &commands {
        start_up::warn(build, settings, progress);
        start_up::warn_of_emulation(build, &commands, settings, progress);
        portability::warn(build, settings, progress);
        match settings.get(|config| &config.tree) {
            None => left_behind::warn(build, progress),
            Some(true) => left_behind::warn_outside_tree(build, &commands, progress),
            Some(false) => {}
        }
    }
    let mut whole = addons::pair(
        &npm_hosts::settle_arm(&commands, settings, progress),
        npm_hosts::settle_arm(&addons, settings, progress),
    )?;
    if settings.get(|config| &config.npm.termux) == Some(true) {
        npm_hosts::serve_termux(&mut whole, platforms);
    }
    Ok(Builds { commands, whole })
}

struct Assembler<'a> {
    artifacts: &'a Artifacts,
    settings: &'a Settings,
    platforms: &'a Platforms,
    progress: &'a Progress,
}

impl Assembler<'_> {
    /// The builds of commands, then those of addons.
    fn assemble(&self, package_name: &str, omissions: &mut Vec<Omission>) -> Result<Vec<Build>> {
        let (addons, mut programs): (Vec<_>, Vec<_>) = self
            .artifacts
            .all
            .iter()
            .cloned()
            .partition(Artifact::is_addon);
        start_up::apply_stated_glibc(&mut programs, self.settings);
        let commands = commands::name_commands(&programs, package_name, self.settings, omissions)?;
        let alone = |addon: &Artifact| Commands::from([(String::new(), addon.programs[0].clone())]);
        let includes = self.settings.list(|config| &config.include);
        let beside_addons = if programs.is_empty() {
            includes.as_slice()
        } else {
            &[]
        };
        let beside_commands = if programs.is_empty() {
            &[]
        } else {
            includes.as_slice()
        };
        let placed = collect_all([
            self.place(&programs, commands, beside_commands),
            self.place(&addons, addons.iter().map(alone).collect(), beside_addons),
        ])?;
        Ok(placed.concat())
    }

    /// Gives each artifact its platform and its files.
    fn place(
        &self,
        artifacts: &[Artifact],
        commands: Vec<Commands>,
        includes: &[String],
    ) -> Result<Vec<Build>> {
        let mut problems = Problems::default();
        let support = problems.keep(support::gather(
            artifacts,
            &self.settings.directory,
            includes,
        ));
        let slots = problems.keep(assign::assign(artifacts, &commands, self.platforms));
        let (support, slots) = problems.finish_with(support.zip(slots))?;
        let parts = artifacts.iter().zip(slots).zip(commands).zip(support);
        let mut builds = collect_all(parts.map(|(((artifact, slot), commands), support)| {
            self.build(artifact, slot, commands, support)
        }))?;
        builds.sort_by(|left, right| left.platform.name.cmp(&right.platform.name));
        Ok(builds)
    }

    fn build(
        &self,
        artifact: &Artifact,
        slot: Slot,
        commands: Commands,
        support: Vec<PackedFile>,
    ) -> Result<Build> {
        let mut build = Build {
            platform: slot.platform,
            libc: slot.libc,
            origin: artifact.origin.clone(),
            layout: Layout::Flat,
            commands: BTreeMap::new(),
            addon: None,
            files: Vec::new(),
            licenses: licenses::find(artifact)?,
            serves_android: false,
            host_libraries: BTreeSet::new(),
        };
        if artifact.is_addon() {
            build.addon = commands.into_values().next();
        } else {
            self.add_commands(&mut build, artifact, commands)?;
        }
        add_support(&mut build, support);
        let allowed = self.settings.list(|config| &config.pypi.allow_libraries);
        libraries::resolve(&mut build, &allowed, self.progress);
        start_up::narrow_to_libc(&mut build, self.platforms);
        Ok(build)
    }

    fn add_commands(
        &self,
        build: &mut Build,
        artifact: &Artifact,
        commands: Commands,
    ) -> Result<()> {
        let mut tree = None;
        if Layout::of(self.settings) == Layout::Tree {
            build.layout = Layout::Tree;
            tree = Tree::of(artifact, &self.artifacts.places);
        }
        if let Some(tree) = &tree {
            build.files = tree.files(artifact, self.progress)?;
        }
        for (name, program) in commands {
            let destination = match &tree {
                Some(tree) => tree.destination(&program),
                None => build.usual_destination(&name),
            };
            build.commands.insert(
                name,
                Command {
                    program,
                    destination,
                    arguments: Vec::new(),
                },
            );
        }
        Ok(())
    }
}

/// Puts `--include`'s files beside the commands, unless the tree has them already.
fn add_support(build: &mut Build, support: Vec<PackedFile>) {
    let first = build.commands.values().next();
    let folder = first
        .map_or(BIN_FOLDER, |command| {
            paths::split_name(&command.destination).0
        })
        .to_owned();
    let in_tree: HashSet<_> = build
        .files
        .iter()
        .map(|file| {
            (
                file.path.clone(),
                paths::split_name(&file.destination).1.to_owned(),
            )
        })
        .collect();
    for file in support {
        let name = paths::split_name(&file.destination).1.to_owned();
        if !in_tree.contains(&(file.path.clone(), name)) {
            build.files.push(PackedFile {
                destination: format!("{folder}/{}", file.destination),
                ..file
            });
        }
    }
}
