//! What a build needs of its host beyond its libraries, and what its headers cannot say.

use std::collections::BTreeSet;

use super::select::same_bytes;
use super::{Artifact, Build, Program};
use crate::base::paths::split_name;
use crate::base::progress::Progress;
use crate::package::platform::{GlibcFloor, Label, Libc, Packer, Platforms};
use crate::project::Settings;

fn hides_needs(program: &Program) -> bool {
    program.binary.packer.is_some_and(Packer::hides_needs)
}

/// UPX makes any program look static. With `--min-glibc`, the user says that it is not.
pub(super) fn apply_stated_glibc(artifacts: &mut [Artifact], settings: &Settings) {
    let Some(GlibcFloor::Version(_)) = settings.get(|config| &config.min_glibc) else {
        return;
    };
    for artifact in artifacts
        .iter_mut()
        .filter(|artifact| artifact.claimed_libc() != Some(Libc::Musl))
    {
        for program in &mut artifact.programs {
            if hides_needs(program) && program.binary.os == "linux" {
                program.binary.libc = Some(Libc::Glibc);
                program.binary.is_static = false;
            }
        }
    }
}

/// Static commands serve both C libraries only if the binaries beside them do.
pub(super) fn narrow_to_libc(build: &mut Build, platforms: &Platforms) {
    let loaded: BTreeSet<_> = build.binaries().filter_map(|binary| binary.libc).collect();
    if build.libc.is_some() || loaded.len() != 1 {
        return;
    }
    let libc = loaded.first().copied();
    if let Some(platform) = platforms.find(&build.platform.os, build.platform.cpu_word(), libc) {
        build.platform = platform.clone();
        build.libc = libc;
    }
}

pub(super) fn warn(build: &Build, settings: &Settings, progress: &Progress) {
    for command in build.commands.values() {
        let program = &command.program;
        let warnings = [
            private_loader(program, settings),
            hidden_floor(program, build, settings),
            debug_build(program),
        ];
        for warning in warnings.into_iter().flatten() {
            progress.warn_of_packages(warning);
        }
    }
}

fn private_loader(program: &Program, settings: &Settings) -> Option<String> {
    let loader = program.binary.private_loader()?;
    let name = split_name(loader).1;
    let allowed = settings.list(|config| &config.pypi.allow_libraries);
    if allowed
        .iter()
        .any(|allowed| allowed == loader || allowed == name)
    {
        return None;
    }
    Some(format!(
        "{} starts through {loader}, which other machines lack; link it statically, or pass `--allow-library {name}` if every user has it",
        program.origin
    ))
}

/// Windows has no floor to state, and musl has only one.
fn hidden_floor(program: &Program, build: &Build, settings: &Settings) -> Option<String> {
    let packer = program
        .binary
        .packer
        .filter(|packer| packer.hides_needs())?;
    let floors = settings.floors();
    let remedy = match build.platform.os.as_str() {
        "linux" if floors.glibc.is_none() && build.libc != Some(Libc::Musl) => {
            "the oldest glibc that it runs on with `--min-glibc 2.N`, or `--min-glibc none` if it is static"
        }
        "darwin" if floors.macos.is_none() => "the oldest macOS that it runs on with `--min-macos`",
        _ => return None,
    };
    Some(format!(
        "{} is packed by {packer}, which hides what it needs; state {remedy}",
        program.origin
    ))
}

fn debug_build(program: &Program) -> Option<String> {
    if !program.is_debug_by_chance {
        return None;
    }
    Some(format!(
        "{} is a debug build, and the only one; build for release, or name its folder with `--artifact`",
        program.origin
    ))
}

/// A label for an emulating host is plainly meant if the binary ships for its own platform too.
pub(super) fn warn_of_emulation(
    build: &Build,
    all: &[Build],
    settings: &Settings,
    progress: &Progress,
) {
    let host = Label {
        os: build.platform.os.clone(),
        cpu: build.platform.cpu_word().to_owned(),
        libc: None,
    };
    for (name, command) in &build.commands {
        let program = &command.program;
        if !host.emulates(&program.binary) {
            continue;
        }
        let own = Label::of(&program.binary);
        let statement = format!(
            "{} is a binary for {own}, which {host} runs under emulation",
            program.origin
        );
        let ships_at_home = all.iter().any(|other| {
            let twin = other.commands.get(name);
            other.platform.cpu_word() == own.cpu
                && twin.is_some_and(|twin| {
                    same_bytes(&twin.program.path, &program.path).unwrap_or(false)
                })
        });
        if ships_at_home || settings.accepts("emulation") {
            progress.note(statement);
        } else {
            progress.warn_of_packages(format!(
                "{statement}; check the build's target, or pass `--accept emulation` if that is meant"
            ));
        }
    }
}
