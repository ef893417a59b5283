//! Everything that ships for one platform, by its paths in the npm package.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::Artifact;
use super::source::Location;
use crate::base::archive::Mode;
use crate::base::paths;
use crate::package::platform::{Binary, Contents, Dotted, Libc, Platform, Role};
use crate::project::{Document, Settings};

/// Holds the commands and their support files.
pub(crate) const BIN_FOLDER: &str = "bin";
/// Holds the artifact's own layout, with `--tree`.
pub(crate) const TREE_FOLDER: &str = "tree";
pub(crate) const ADDON: &str = "bin/addon.node";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Layout {
    /// The commands, and only the files that they are given.
    Flat,
    Tree,
}

impl Layout {
    pub(super) fn of(settings: &Settings) -> Self {
        match settings.get(|config| &config.tree) {
            Some(true) => Self::Tree,
            Some(false) | None => Self::Flat,
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Program {
    /// The file's name without `.exe` or a platform suffix.
    pub name: String,
    /// What its file's name has after that, in lower case.
    pub(super) suffix: String,
    /// Where the user would look for it.
    pub origin: String,
    pub path: PathBuf,
    pub binary: Binary,
    /// How far above the baseline of its CPU it was built, as its name or GoReleaser says.
    pub(super) cpu_level: u32,
    /// GoReleaser's list has it, so its name is a build's own.
    pub(super) is_listed_build: bool,
    /// It lies in a `debug` folder that the user did not name.
    pub(super) is_debug_by_chance: bool,
    /// Where it was found, then where its copies were. Empty for a file that was named by itself.
    pub(super) locations: Vec<Location>,
}

impl Program {
    pub(super) fn is_addon(&self) -> bool {
        self.binary.role == Role::Library
    }

    pub(super) fn is_wasi(&self) -> bool {
        self.binary.os == "wasi"
    }

    /// Its path as a `!PATTERN` would name it.
    pub(super) fn place(&self) -> PathBuf {
        self.locations
            .first()
            .map_or_else(|| self.path.clone(), Location::full_path)
    }

    /// Of two builds for one platform, the one with less runs on more hosts.
    pub(super) fn demands(&self) -> (u32, Option<u32>) {
        (self.cpu_level, self.binary.arm_version)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Command {
    pub program: Program,
    /// Its path in the package.
    pub destination: String,
    /// What comes before the user's arguments, as d2n.toml has it.
    pub arguments: Vec<String>,
}

/// A support file, a library that came along, or a file of a tree.
#[derive(Debug, Clone)]
pub(crate) struct PackedFile {
    /// Its path in the package.
    pub destination: String,
    pub path: PathBuf,
    pub mode: Mode,
    /// Set for a library or a program that is for the build's platform.
    pub binary: Option<Binary>,
    /// The loader needs it to start a command.
    pub is_linked: bool,
}

impl PackedFile {
    pub(super) fn new(
        destination: String,
        path: &Path,
        contents: Contents,
        artifact: &Artifact,
    ) -> Self {
        let mode = match contents {
            Contents::Binary(_) | Contents::Script => Mode::Executable,
            Contents::Empty | Contents::Other => Mode::Plain,
        };
        let own = &artifact.programs[0].binary;
        let is_native = |binary: &Binary| {
            binary.os == own.os
                && own
                    .slices
                    .iter()
                    .any(|slice| binary.slice(&slice.cpu).is_some())
        };
        let binary = match contents {
            Contents::Binary(binary) if is_native(&binary) => Some(*binary),
            _ => None,
        };
        Self {
            destination,
            path: path.to_owned(),
            mode,
            binary,
            is_linked: false,
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Build {
    pub platform: Platform,
    /// `None` off Linux, and for static binaries that serve glibc and musl alike.
    pub libc: Option<Libc>,
    /// Its npm package is for Android too.
    pub serves_android: bool,
    pub origin: String,
    pub layout: Layout,
    pub commands: BTreeMap<String, Command>,
    pub addon: Option<Program>,
    pub files: Vec<PackedFile>,
    /// The licence texts that lie in its artifact.
    pub licenses: Vec<Document>,
    /// The libraries that the commands need and the package lacks, the system's too.
    pub host_libraries: BTreeSet<String>,
}

impl Build {
    pub fn file_name(&self, command: &str) -> String {
        let extension = if self.platform.is_windows() {
            ".exe"
        } else if self.platform.is_wasi() {
            ".wasm"
        } else {
            ""
        };
        format!("{command}{extension}")
    }

    /// Where a command lies unless a tree says otherwise.
    pub fn usual_destination(&self, command: &str) -> String {
        paths::join(BIN_FOLDER, &self.file_name(command))
    }

    /// Its commands', libraries' and helpers'. The addon is not among them.
    pub fn binaries(&self) -> impl Iterator<Item = &Binary> {
        let commands = self
            .commands
            .values()
            .map(|command| &command.program.binary);
        commands.chain(self.files.iter().filter_map(|file| file.binary.as_ref()))
    }

    pub fn is_static(&self) -> bool {
        self.addon.is_none() && self.binaries().all(|binary| binary.is_static)
    }

    /// The newest glibc whose symbols it asks the loader for.
    pub fn needed_glibc(&self) -> Option<Dotted> {
        if self.libc != Some(Libc::Glibc) {
            return None;
        }
        let linked = self.files.iter().filter(|file| file.is_linked);
        let linked = linked.filter_map(|file| file.binary.as_ref());
        let commands = self
            .commands
            .values()
            .map(|command| &command.program.binary);
        let versions = commands
            .chain(linked)
            .filter_map(|binary| binary.symbol_versions.get("GLIBC"));
        versions.max().copied()
    }

    pub fn is_armv6(&self) -> bool {
        let addon = self.addon.iter().map(|addon| &addon.binary);
        let version = self
            .binaries()
            .chain(addon)
            .filter_map(|binary| binary.arm_version)
            .max();
        version.is_some_and(|version| version <= 6)
    }

    /// Each command and file, with its path in the package and its mode.
    pub fn contents(&self) -> impl Iterator<Item = (&str, &Path, Mode)> {
        let commands = self.commands.values().map(|command| {
            (
                command.destination.as_str(),
                command.program.path.as_path(),
                Mode::Executable,
            )
        });
        commands.chain(
            self.files
                .iter()
                .map(|file| (file.destination.as_str(), file.path.as_path(), file.mode)),
        )
    }
}

/// The command named after the package comes first, as the default. Then come those that every platform has.
pub(crate) fn commands_in_order<'a>(builds: &[&'a Build], package_name: &str) -> Vec<&'a str> {
    let names: BTreeSet<_> = builds
        .iter()
        .flat_map(|build| build.commands.keys())
        .collect();
    let mut commands: Vec<_> = names.into_iter().map(String::as_str).collect();
    commands.sort_by_key(|command| {
        let is_everywhere = builds
            .iter()
            .all(|build| build.commands.contains_key(*command));
        (*command != package_name, !is_everywhere)
    });
    commands
}
