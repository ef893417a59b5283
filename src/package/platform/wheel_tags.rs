//! Wheel platform tags, derived from what the binaries need.

use std::collections::BTreeMap;

use super::binary::Binary;
use super::host::Host;
use super::table::TABLE;
use crate::base::dotted::Dotted;
use crate::base::error::{Error, Result};
use crate::project::Floors;
use crate::project::{Libc, Platform};

pub(crate) const MANYLINUX_2014: Dotted = Dotted::new(2, 17);
pub(super) const FIRST_ARM64_MACOS: Dotted = Dotted::new(11, 0);
/// Assumed only for a file that declares no least release.
const OLDEST_X64_MACOS: Dotted = Dotted::new(10, 12);
const OLDEST_ANDROID_API: u32 = 21;

/// manylinux has no policy for ARMv6, and PyPI takes this tag for it.
pub(crate) const ARMV6_TAG: &str = "linux_armv6l";

/// What a wheel's tags must be true of.
pub(crate) struct WheelContents<'a> {
    /// `None` for static Linux binaries that serve glibc and musl alike.
    pub libc: Option<Libc>,
    /// Its commands, and every library and helper beside them.
    pub binaries: Vec<&'a Binary>,
    /// The file names of the libraries that it brings itself.
    pub own_libraries: Vec<&'a str>,
    pub floors: Floors,
}

pub(crate) enum WheelTags {
    Tags {
        tags: Vec<String>,
        warning: Option<String>,
    },
    /// PyPI would refuse the wheel, for this reason.
    NpmOnly(String),
    /// The platform's `wheel-arch` gives this tag, which PyPI does not take.
    Refused(String),
}

pub(crate) fn wheel_tags(platform: &Platform, contents: &WheelContents) -> Result<WheelTags> {
    let Some(arch) = &platform.wheel_arch else {
        return Ok(WheelTags::NpmOnly(format!(
            "PyPI takes no wheels for {}",
            platform.name
        )));
    };
    let tags = match platform.os.as_str() {
        "darwin" => return Ok(macos(platform, contents)),
        "linux" => linux(arch, contents)?,
        "android" => {
            let level = least_os(&contents.binaries, platform.cpu_word()).map_or(0, Dotted::major);
            vec![format!("android_{}_{arch}", level.max(OLDEST_ANDROID_API))]
        }
        _ => vec![arch.clone()],
    };
    // Only a platform of the user's own can lead here.
    if let Some(tag) = tags.iter().find(|tag| !pypi_accepts(tag)) {
        return Ok(WheelTags::Refused(tag.clone()));
    }
    Ok(WheelTags::Tags {
        tags,
        warning: None,
    })
}

fn linux(arch: &str, contents: &WheelContents) -> Result<Vec<String>> {
    let arm_version = contents
        .binaries
        .iter()
        .filter_map(|binary| binary.arm_version)
        .max();
    if arm_version.is_some_and(|version| version <= 6) {
        return Ok(vec![ARMV6_TAG.to_owned()]);
    }
    let mut tags = Vec::new();
    if contents.libc != Some(Libc::Musl) {
        tags = manylinux_tags(manylinux(arch, contents)?, arch);
    }
    if contents.libc != Some(Libc::Glibc) {
        tags.push(format!("musllinux_1_2_{arch}"));
    }
    Ok(tags)
}

/// What the static wheel for musl is also tagged, where the wheel with `glibc_tags` shuts older hosts out.
/// Installers take the newest manylinux tag that fits, so newer hosts still get the glibc build.
pub(crate) fn tags_for_older_glibc(platform: &Platform, glibc_tags: &[String]) -> Vec<String> {
    let Some(arch) = &platform.wheel_arch else {
        return Vec::new();
    };
    let floor = TABLE.wheel.manylinux_floors.get(arch);
    let oldest = manylinux_tags(floor.copied().unwrap_or(MANYLINUX_2014), arch);
    if glibc_tags == oldest {
        return Vec::new();
    }
    oldest
}

fn manylinux_tags(glibc: Dotted, arch: &str) -> Vec<String> {
    let mut tags = vec![format!(
        "manylinux_{}_{}_{arch}",
        glibc.major(),
        glibc.minor()
    )];
    // pip before 20.3 knows only the old name.
    if glibc == MANYLINUX_2014 {
        tags.push(format!("manylinux2014_{arch}"));
    }
    tags
}

/// The newest version of each family of symbols, such as `GLIBCXX`, that the host must have.
fn host_symbols<'a>(contents: &WheelContents<'a>) -> BTreeMap<&'a str, Dotted> {
    let mut symbols = BTreeMap::new();
    for binary in contents
        .binaries
        .iter()
        .filter(|binary| binary.libc != Some(Libc::Musl))
    {
        for (family, version) in &binary.symbol_versions {
            let library = binary.symbol_libraries[family].as_str();
            if family == "GLIBC" || !contents.own_libraries.contains(&library) {
                let newest = symbols.entry(family.as_str()).or_insert(*version);
                *newest = *version.max(newest);
            }
        }
    }
    symbols
}

/// The glibc release of the oldest policy that has every symbol version needed.
/// <https://peps.python.org/pep-0600/>
fn manylinux(arch: &str, contents: &WheelContents) -> Result<Dotted> {
    let policies = &TABLE.wheel.manylinux;
    let mut symbols = host_symbols(contents);
    let mut floor = symbols
        .remove("GLIBC")
        .max(TABLE.wheel.manylinux_floors.get(arch).copied());
    if contents
        .binaries
        .iter()
        .any(|binary| binary.libc == Some(Libc::Glibc))
    {
        floor = floor.max(contents.floors.glibc_version());
    }
    let floor = floor.unwrap_or_default();

    let mut unmet = None;
    for ceilings in policies
        .iter()
        .filter(|ceilings| ceilings["GLIBC"] >= floor)
    {
        unmet = symbols.iter().find(|(family, version)| {
            ceilings
                .get(**family)
                .is_some_and(|ceiling| *version > ceiling)
        });
        if unmet.is_none() {
            return Ok(ceilings["GLIBC"]);
        }
    }
    match unmet {
        Some((family, version)) => Err(Error::bad_input(format!(
            "it needs {family}_{version}, which no manylinux policy has"
        ))
        .hint("build on an older distribution, or link that library statically")),
        // A tag may name a glibc that has no policy yet.
        None => Ok(floor),
    }
}

fn least_os(binaries: &[&Binary], cpu: &str) -> Option<Dotted> {
    binaries
        .iter()
        // A binary that lacks the CPU runs under emulation.
        .filter_map(|binary| binary.slice(cpu).or(binary.slices.first())?.least_os)
        .max()
}

fn macos(platform: &Platform, contents: &WheelContents) -> WheelTags {
    let stated = contents.floors.macos;
    let least = |cpu: &str| least_os(&contents.binaries, cpu).max(stated);
    let x64 = least("x64").unwrap_or(OLDEST_X64_MACOS);
    let arm64 = least("arm64").unwrap_or_default().max(FIRST_ARM64_MACOS);
    let wanted = match platform.cpu_word() {
        "x64" => vec![(x64, "x86_64")],
        "arm64" => vec![(arm64, "arm64")],
        // An arm64 Mac accepts any universal2 tag up to its own release, so the tag must hold for both halves.
        _ => {
            let both = if arm64 > FIRST_ARM64_MACOS {
                arm64.max(x64)
            } else {
                x64
            };
            vec![(x64, "x86_64"), (arm64, "arm64"), (both, "universal2")]
        }
    };
    let mut tags = Vec::new();
    let mut warning = None;
    for (least, arch) in wanted {
        let (major, minor) = match least.major() {
            ..=10 => (10, least.minor()),
            // The release after 15 was numbered 16 in early SDKs, then 26.
            16 => (26, 0),
            major => (major, 0),
        };
        if major > 10 && !TABLE.wheel.macos_majors.contains(&major) {
            return WheelTags::NpmOnly(format!("PyPI takes no wheels for macOS {major}"));
        }
        let is_stated = stated.is_some_and(|stated| stated.major() == least.major());
        if major > 10 && least.minor() > 0 && !is_stated {
            warning = Some(format!(
                "it needs macOS {least}, but a wheel tag cannot say more than {major}, so pip offers it on {major}.0 too; \
                 `--min-macos {major}` accepts that, and a later release in its place raises the tag"
            ));
        }
        tags.push(format!("macosx_{major}_{minor}_{arch}"));
    }
    WheelTags::Tags { tags, warning }
}

/// What pip takes on a very new system of this platform, best first. pip itself adds the older macOS releases.
pub(crate) fn tags_accepted(platform: &Platform, cpu: &str, libc: Option<Libc>) -> Vec<String> {
    let arch = platform.wheel_arch.as_deref().unwrap_or_default();
    match (platform.os.as_str(), libc) {
        ("linux", Some(Libc::Musl)) => vec![
            format!("musllinux_1_2_{arch}"),
            format!("musllinux_1_1_{arch}"),
        ],
        ("linux", _) => (17..=60)
            .rev()
            .map(|minor| format!("manylinux_2_{minor}_{arch}"))
            .collect(),
        ("android", _) => (OLDEST_ANDROID_API..=40)
            .rev()
            .map(|level| format!("android_{level}_{arch}"))
            .collect(),
        ("darwin", _) => {
            let newest = TABLE.wheel.macos_majors.iter().max().unwrap_or(&11);
            vec![format!(
                "macosx_{newest}_0_{}",
                if cpu == "x64" { "x86_64" } else { cpu }
            )]
        }
        _ => vec![arch.to_owned()],
    }
}

/// Whether a platform tag is among those that PyPI takes.
pub(crate) fn pypi_accepts(tag: &str) -> bool {
    let is_number = |word: &str| word.parse::<u32>().is_ok();
    let is_linux_arch = |arch: &str| {
        arch == "ppc64"
            || TABLE.platform.iter().any(|platform| {
                platform.os == "linux" && platform.wheel_arch.as_deref() == Some(arch)
            })
    };
    match tag.splitn(4, '_').collect::<Vec<_>>().as_slice() {
        ["any" | "win32"]
        | ["win", "amd64" | "arm64" | "ia64"]
        | ["linux", "armv6l" | "armv7l"] => true,
        ["manylinux1" | "manylinux2010" | "manylinux2014", arch @ ..] => {
            is_linux_arch(&arch.join("_"))
        }
        ["manylinux" | "musllinux", major, minor, arch] => {
            is_number(major) && is_number(minor) && is_linux_arch(arch)
        }
        ["macosx", "10", minor, _] => is_number(minor),
        ["macosx", major, "0", _] => major
            .parse()
            .is_ok_and(|major| TABLE.wheel.macos_majors.contains(&major)),
        ["android" | "ios" | "pyemscripten", version, ..] => is_number(version),
        _ => false,
    }
}

/// The hosts that a platform tag is for, and the oldest glibc or macOS that it names.
pub(crate) fn hosts_of_tag(tag: &str) -> (Vec<Host>, Option<Dotted>) {
    let version =
        |major: &str, minor: &str| Some(Dotted::new(major.parse().ok()?, minor.parse().ok()?));
    let on = |os: &str, libc: Option<Libc>, arch: &str| {
        let platform = TABLE
            .platform
            .iter()
            .find(|platform| platform.os == os && platform.wheel_arch.as_deref() == Some(arch));
        platform
            .map(|platform| Host::all(os, &platform.cpu, libc))
            .unwrap_or_default()
    };
    let (system, rest) = tag.split_once('_').unwrap_or((tag, ""));
    let parts: Vec<_> = rest.splitn(3, '_').collect();
    match (system, parts.as_slice()) {
        ("manylinux", [major, minor, arch]) => {
            (on("linux", Some(Libc::Glibc), arch), version(major, minor))
        }
        ("manylinux1" | "manylinux2010" | "manylinux2014", _) => {
            (on("linux", Some(Libc::Glibc), rest), Some(MANYLINUX_2014))
        }
        ("musllinux", [_, _, arch]) => (on("linux", Some(Libc::Musl), arch), None),
        // npm's `arm` is ARMv6 too, and a wheel's is not.
        ("linux", ["armv6l"]) => (
            Host::all("linux", &["armv6".to_owned()], Some(Libc::Glibc)),
            None,
        ),
        ("macosx", [major, minor, arch]) => (on("darwin", None, arch), version(major, minor)),
        ("android", _) => (
            on("android", None, rest.split_once('_').unwrap_or_default().1),
            None,
        ),
        _ => (on("win32", None, tag), None),
    }
}
