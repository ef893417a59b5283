//! Has npm and pip pretend to be each other host, and checks which package they pick.

use super::installers::{Installer, Kind, NPM_FLAGS, PIP_FLAGS};
use super::release::{Family, Wheel};
use super::workspace::Workspace;
use super::{Rehearsal, Seen, Trial};
use crate::base::error::{Error, Result};
use crate::base::paths;
use crate::package::npm::PlatformRecord;
use crate::package::platform::{ARMV6_TAG, Host, tags_accepted};

/// The first npm with `--os`, `--cpu` and `--libc`.
const OLDEST_NPM: semver::Version = semver::Version::new(10, 4, 0);

pub(super) fn trials<'a>(rehearsal: &'a Rehearsal, installers: &'a [Installer]) -> Vec<Trial<'a>> {
    let find = |kind| installers.iter().find(|installer| installer.kind == kind);
    let mut trials = Vec::new();
    let mut add = |installer, platform, run| {
        trials.push(Trial {
            installer,
            platform,
            run,
        })
    };
    if let Some(family) = &rehearsal.release.family {
        let npm = find(Kind::Npm).filter(|npm| {
            npm.version
                .parse()
                .is_ok_and(|own: semver::Version| own >= OLDEST_NPM)
        });
        for (host, expected) in family.hosts().filter(|(host, _)| *host != rehearsal.host) {
            let platform = host.to_string();
            let run = move |workspace: &Workspace| match npm {
                Some(npm) => npm_picks(npm, &host, expected, family, workspace),
                None => Ok(Seen::Skipped(format!("needs npm {OLDEST_NPM} or later"))),
            };
            add("npm", platform, Box::new(run));
        }
    }
    let pip = find(Kind::Pip);
    for wheel in &rehearsal.release.wheels {
        for (platform, tags) in pretended_by_pip(wheel, &rehearsal.host) {
            let run = move |workspace: &Workspace| match pip {
                Some(pip) => pip_picks(pip, &tags, wheel, rehearsal, workspace),
                None => Ok(Seen::Skipped("needs pip".to_owned())),
            };
            add("pip", platform, Box::new(run));
        }
    }
    trials
}

fn npm_picks(
    npm: &Installer,
    host: &Host,
    expected: &PlatformRecord,
    family: &Family,
    workspace: &Workspace,
) -> Result<Seen> {
    let mut host_flags = vec![format!("--os={}", host.os), format!("--cpu={}", host.cpu)];
    if let Some(libc) = host.libc {
        host_flags.push(format!("--libc={libc}"));
    }
    npm.install(workspace, "install", NPM_FLAGS, &host_flags)?;
    let folder = |name: &str| workspace.folder.join("node_modules").join(name);
    let names = family
        .record
        .platforms
        .iter()
        .map(|platform| platform.package.clone());
    // npm cannot tell ARMv6 from ARMv7, so it installs both and the launcher chooses.
    let other_arm = family.record.platforms.iter().find(|other| {
        other.armv != expected.armv && other.os == expected.os && other.cpu == expected.cpu
    });
    let is_picked = |name: &String| {
        folder(name).exists() && other_arm.is_none_or(|other| other.package != *name)
    };
    let seen = expect_only(&expected.package, names.filter(is_picked).collect())?;
    let commands = family
        .record
        .commands
        .iter()
        .filter_map(|command| expected.path_of(command));
    let addon = if expected.os == "wasi" {
        None
    } else {
        family.record.addon.clone()
    };
    for file in commands.chain(addon) {
        if !folder(&expected.package).join(&file).is_file() {
            return Err(Error::failed(format!("{} lacks {file}", expected.package))
                .hint("build the folder again with `d2n ship --out`"));
        }
    }
    Ok(seen)
}

/// Each other host's name, and the tags that a current system there accepts.
fn pretended_by_pip(wheel: &Wheel, this: &Host) -> Vec<(String, Vec<String>)> {
    if wheel.tags == [ARMV6_TAG] {
        return vec![("linux-armv6".to_owned(), vec![ARMV6_TAG.to_owned()])];
    }
    let Some(platform) = &wheel.platform else {
        return vec![(
            wheel.package.platform.clone().unwrap_or_default(),
            wheel.tags.iter().map(|tag| tag.to_string()).collect(),
        )];
    };
    let others = wheel.hosts().into_iter().filter(|host| host != this);
    others
        .map(|host| {
            (
                host.to_string(),
                tags_accepted(platform, &host.cpu, host.libc),
            )
        })
        .collect()
}

fn pip_picks(
    pip: &Installer,
    tags: &[String],
    wheel: &Wheel,
    rehearsal: &Rehearsal,
    workspace: &Workspace,
) -> Result<Seen> {
    let source = [
        format!("--index-url={}", rehearsal.server.index_url()),
        wheel.requirement(),
    ];
    let more: Vec<_> = tags
        .iter()
        .map(|tag| format!("--platform={tag}"))
        .chain(source)
        .collect();
    pip.install(
        workspace,
        "download",
        &format!("{PIP_FLAGS} --no-deps --ignore-requires-python --dest picked"),
        &more,
    )?;
    let files = paths::files_under(&workspace.folder.join("picked"), None)?;
    expect_only(
        &wheel.package.file_name,
        files.into_iter().map(|(name, _)| name).collect(),
    )
}

fn expect_only(expected: &str, picked: Vec<String>) -> Result<Seen> {
    if picked == [expected] {
        return Ok(Seen::Passed(format!("picks {expected}")));
    }
    let picked = if picked.is_empty() {
        "nothing".to_owned()
    } else {
        picked.join(" and ")
    };
    Err(
        Error::failed(format!("it picks {picked} in place of {expected}"))
            .hint("check each [[platform]] in d2n.toml"),
    )
}
