//! Where a build's files go in its wheel.
//!
//! Usually the binaries are the wheel's scripts, so a command starts no Python. Scripts cannot have
//! folders beside them, so a program that needs its own layout lies in the module, behind a launcher.
//! <https://packaging.python.org/en/latest/specifications/binary-distribution-format/#the-data-directory>

use serde_json::json;

use crate::base::archive::{Content, Entries, Mode};
use crate::base::error::Result;
use crate::base::paths::{below, split_name};
use crate::base::progress::Progress;
use crate::package::artifact::{BIN_FOLDER, Build, Layout, PackedFile};
use crate::package::platform::Role;
use crate::project::Settings;

const SCRIPT_FINDER: &str = include_str!("../../../launchers/python/launcher/_d2n.py");
const TREE_LAUNCHER: &str = include_str!("../../../launchers/python/tree_launcher.py");

pub(super) struct Placement<'a> {
    pub build: &'a Build,
    /// The start of the `.data` and `.dist-info` folders' names.
    pub stem: &'a str,
    pub module: &'a str,
    /// The default comes first.
    pub commands: &'a [&'a str],
}

pub(super) fn needs_launchers(build: &Build) -> bool {
    let is_out_of_reach = |file: &PackedFile| {
        let is_beside = split_name(&file.destination).0 == BIN_FOLDER;
        (file.is_linked && !is_beside) || below(BIN_FOLDER, &file.destination).is_none()
    };
    let has_arguments = build
        .commands
        .values()
        .any(|command| !command.arguments.is_empty());
    build.layout == Layout::Tree || has_arguments || build.files.iter().any(is_out_of_reach)
}

impl Placement<'_> {
    pub fn as_scripts(&self, entries: &mut Entries) -> Result<()> {
        let Self {
            build,
            stem,
            module,
            ..
        } = self;
        let scripts = format!("{stem}.data/scripts");
        for (name, command) in &build.commands {
            let content = Content::File(command.program.path.clone());
            entries.add(
                format!("{scripts}/{}", build.file_name(name)),
                content,
                Mode::Executable,
            )?;
        }
        for file in &build.files {
            let folder = if goes_with_scripts(file, build) {
                scripts.as_str()
            } else {
                module
            };
            entries.add(
                format!("{folder}/{}", from_bin(file)),
                Content::File(file.path.clone()),
                file.mode,
            )?;
        }
        entries.add_text(format!("{module}/_d2n.py"), SCRIPT_FINDER)
    }

    /// The launcher is a module of its own, so that a command imports neither the user's package nor
    /// a name that Python cannot spell, such as `7zip`.
    pub fn behind_launchers(&self, entries: &mut Entries) -> Result<()> {
        let Self {
            build,
            stem,
            module,
            commands,
        } = self;
        for (destination, path, mode) in build.contents() {
            entries.add(
                format!("{module}/{destination}"),
                Content::File(path.to_owned()),
                mode,
            )?;
        }
        let launcher = format!("_d2n_{module}");
        let mut source = format!("{TREE_LAUNCHER}\n");
        let mut entry_points = "[console_scripts]\n".to_owned();
        for (number, name) in commands.iter().enumerate() {
            let command = &build.commands[*name];
            let path = format!("{module}/{}", command.destination);
            source += &format!(
                "\ncommand_{number} = add_command({}, {}, {})",
                json!(name),
                json!(path),
                json!(command.arguments)
            );
            entry_points += &format!("{name} = {launcher}:command_{number}\n");
        }
        entries.add_text(format!("{launcher}.py"), source + "\n")?;
        entries.add_text(format!("{stem}.dist-info/entry_points.txt"), entry_points)?;
        let names = "find_binary as find_binary, run as run";
        entries.add_text(
            format!("{module}/_d2n.py"),
            format!("from {launcher} import {names}\n"),
        )
    }
}

fn from_bin(file: &PackedFile) -> &str {
    below(BIN_FOLDER, &file.destination).unwrap_or(&file.destination)
}

/// uv refuses a folder under `scripts`, so only a library that something links to goes there.
fn goes_with_scripts(file: &PackedFile, build: &Build) -> bool {
    let is_library = file
        .binary
        .as_ref()
        .is_some_and(|binary| binary.role == Role::Library);
    let mut needed = build.binaries().flat_map(|binary| &binary.libraries);
    file.is_linked
        || (is_library
            && needed.any(|name| split_name(name).1.eq_ignore_ascii_case(from_bin(file))))
}

pub(super) fn warn_of_separated_files(build: &Build, settings: &Settings, progress: &Progress) {
    if needs_launchers(build) || settings.get(|config| &config.tree).is_some() {
        return;
    }
    let separated: Vec<_> = build
        .files
        .iter()
        .filter(|file| !goes_with_scripts(file, build))
        .collect();
    let Some(first) = separated.first() else {
        return;
    };
    let others = if separated.len() > 1 {
        " and other included files"
    } else {
        ""
    };
    progress.warn_of_packages(format!(
        "a wheel puts {}{others} in its Python module, away from the binary; \
         `--tree` keeps them together, and `--tree=false` says that the program does not look for them",
        from_bin(first)
    ));
}
