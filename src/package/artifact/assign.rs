//! Gives each artifact its platform, by what its binaries say.

use super::commands::Commands;
use super::{Artifact, Program};
use crate::base::error::{Error, Problems, Result, collect_all};
use crate::package::platform::{Label, Libc, Platform, Platforms};

pub(crate) struct Slot {
    pub platform: Platform,
    pub libc: Option<Libc>,
}

/// A label that the binaries bear out. Its `libc` is what they load, not what was claimed.
struct Verified {
    label: Label,
    claimed_libc: Option<Libc>,
}

pub(super) fn assign(
    artifacts: &[Artifact],
    commands: &[Commands],
    platforms: &Platforms,
) -> Result<Vec<Slot>> {
    let verified = collect_all(
        artifacts
            .iter()
            .zip(commands)
            .map(|(artifact, commands)| verify(artifact, commands)),
    )?;
    let slots = collect_all(artifacts.iter().enumerate().map(|(index, artifact)| {
        let Label { os, cpu, .. } = &verified[index].label;
        let libc = libc_served(index, &verified);
        let platform = platforms.find(os, cpu, libc).ok_or_else(|| {
            Error::bad_input(format!(
                "{} is for {os}-{cpu}, which d2n does not know",
                artifact.origin
            ))
            .hint("add a [[platform]] to d2n.toml, and put its name before the path")
        })?;
        Ok(Slot {
            platform: platform.clone(),
            libc,
        })
    }))?;
    let mut problems = Problems::default();
    for (later, slot) in slots.iter().enumerate() {
        let is_armv6 = |index: usize| artifacts[index].target().is_armv6;
        let collides = |earlier: &usize| {
            slots[*earlier].platform.overlaps(&slot.platform)
                && is_armv6(*earlier) == is_armv6(later)
        };
        if let Some(earlier) = (0..later).find(collides) {
            problems.add(collision(
                &slot.platform,
                &artifacts[earlier],
                &artifacts[later],
            ));
        }
    }
    problems.finish().map(|()| slots)
}

/// Names the two builds of one program, if they have one in common.
fn collision(platform: &Platform, first: &Artifact, second: &Artifact) -> Error {
    let mut first_origin = &first.origin;
    let mut second_origin = &second.origin;
    for program in &first.programs {
        if let Some(rival) = second
            .programs
            .iter()
            .find(|other| other.name == program.name)
        {
            first_origin = &program.origin;
            second_origin = &rival.origin;
        }
    }
    let cause = format!(
        "two artifacts serve {}: {first_origin} and {second_origin}",
        platform.name
    );
    let hint = "leave one out with `--artifact '!PATTERN'`; to ship several commands, pass the folder that holds them";
    Error::bad_input(cause).hint(hint)
}

/// Where a program would go if it were the only one.
pub(crate) fn slot_alone(
    artifact: &Artifact,
    program: &Program,
    platforms: &Platforms,
) -> Result<Option<Slot>> {
    let Verified { label, .. } = verify(
        artifact,
        &Commands::from([(program.name.clone(), program.clone())]),
    )?;
    Ok(platforms
        .find(&label.os, &label.cpu, label.libc)
        .map(|platform| Slot {
            platform: platform.clone(),
            libc: label.libc,
        }))
}

fn verify(artifact: &Artifact, commands: &Commands) -> Result<Verified> {
    let claimed = artifact
        .label
        .clone()
        .or_else(|| Some(Label::of(&commands.values().next()?.binary)));
    let claimed =
        claimed.ok_or_else(|| Error::bad_input(format!("{} has no command", artifact.origin)))?;
    let loaded = commands.values().find_map(|program| program.binary.libc);
    let label = Label {
        libc: claimed.libc.or(loaded),
        ..claimed.clone()
    };
    let mut problems = Problems::default();
    for program in commands.values() {
        if label.fits(&program.binary)
            || (artifact.label.is_some() && label.emulates(&program.binary))
        {
            continue;
        }
        if artifact.label.is_some() {
            let shown = if label.os == "linux" {
                &label
            } else {
                &claimed
            };
            problems.add(wrong_label(program, shown));
        } else {
            problems.add(mixed_platforms(program, &label));
        }
    }
    problems.finish()?;
    Ok(Verified {
        label: Label {
            libc: loaded,
            ..label
        },
        claimed_libc: claimed.libc,
    })
}

fn wrong_label(program: &Program, label: &Label) -> Error {
    let origin = &program.origin;
    let actual = Label::of(&program.binary);
    let cause = format!("{origin} is labelled {label}, but it is a binary for {actual}");
    let hint = "check that the build made the right file; without the label, d2n reads the platform from it";
    Error::bad_input(cause).hint(hint)
}

fn mixed_platforms(program: &Program, neighbour: &Label) -> Error {
    let origin = &program.origin;
    let actual = Label::of(&program.binary);
    let cause =
        format!("{origin} is for {actual}, and another binary beside it is for {neighbour}");
    Error::bad_input(cause).hint("keep one platform in each folder")
}

/// A static Linux build serves both C libraries, unless another build for its CPU takes one.
fn libc_served(index: usize, all: &[Verified]) -> Option<Libc> {
    let own = &all[index];
    if own.label.os != "linux" || own.label.libc.is_some() {
        return own.label.libc;
    }
    let is_sibling = |(at, other): &(usize, &Verified)| {
        *at != index && other.label.os == "linux" && other.label.cpu == own.label.cpu
    };
    let siblings = all.iter().enumerate().filter(is_sibling);
    let (_, sibling) = siblings.min_by_key(|(_, other)| other.label.libc.is_none())?;
    let other_than = |libc| {
        if libc == Libc::Glibc {
            Libc::Musl
        } else {
            Libc::Glibc
        }
    };
    sibling
        .label
        .libc
        .map(other_than)
        .or(own.claimed_libc)
        .or(sibling.claimed_libc.map(other_than))
}
