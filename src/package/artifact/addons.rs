//! Puts each platform's Node addon beside its commands.

use super::Build;
use crate::base::error::{Error, Problems, Result};

/// Where one side serves more hosts than the other, as a static or a universal binary does, the narrower one decides.
pub(super) fn pair(commands: &[Build], addons: Vec<Build>) -> Result<Vec<Build>> {
    if commands.is_empty() || addons.is_empty() {
        return Ok([commands, &addons].concat());
    }
    // No addon can go with a WASI program.
    let (mut builds, commands): (Vec<_>, Vec<_>) = commands
        .iter()
        .cloned()
        .partition(|build| build.platform.is_wasi());
    let mut problems = Problems::default();
    refuse_unpaired(&commands, &addons, "addon", &mut problems);
    refuse_unpaired(&addons, &commands, "command", &mut problems);
    problems.finish()?;

    for command in &commands {
        for addon in &addons {
            if share_a_host(command, addon) {
                builds.push(join(command, addon));
            }
        }
    }
    builds.sort_by(|left, right| left.platform.name.cmp(&right.platform.name));
    Ok(builds)
}

/// `lacking` is the word for one of `others`.
fn refuse_unpaired(builds: &[Build], others: &[Build], lacking: &str, problems: &mut Problems) {
    for build in builds {
        if others.iter().any(|other| share_a_host(build, other)) {
            continue;
        }
        let cause = format!(
            "{} has {}, and no {lacking}",
            build.platform.name, build.origin
        );
        problems.add(
            Error::bad_input(cause).hint("give every platform both the command and the addon"),
        );
    }
}

fn share_a_host(left: &Build, right: &Build) -> bool {
    left.platform.os == right.platform.os
        && left
            .platform
            .cpu
            .iter()
            .any(|cpu| right.platform.cpu.contains(cpu))
        && left
            .libc
            .zip(right.libc)
            .is_none_or(|(left, right)| left == right)
}

fn join(command: &Build, addon: &Build) -> Build {
    let is_narrower = addon.platform.cpu.len() < command.platform.cpu.len()
        || (command.libc.is_none() && addon.libc.is_some());
    let Build { platform, libc, .. } = if is_narrower { addon } else { command };
    Build {
        platform: platform.clone(),
        libc: *libc,
        addon: addon.addon.clone(),
        files: [command.files.clone(), addon.files.clone()].concat(),
        ..command.clone()
    }
}
