//! What a binary is, what it needs, and how it would be tagged.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;

use super::github_source::LocalArtifacts;
use crate::base::error::{Result, collect_all};
use crate::base::progress::Progress;
use crate::base::scratch::Scratch;
use crate::package::artifact::{Artifact, Program, list_artifacts, slot_alone};
use crate::package::platform::{
    Binary, Floors, Label, Libc, Platform, Platforms, WheelContents, WheelTags,
    check_wheel_libraries, wheel_tags,
};
use crate::project::{Config, Settings};

/// One binary, as its headers describe it. Systems and CPUs are in Node's words.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Inspection {
    /// Where it is.
    pub path: String,
    /// Its size in bytes.
    pub size: u64,
    /// `ELF`, `Mach-O` or `PE`.
    pub format: String,
    /// Its operating system.
    pub os: String,
    /// Its CPU; a universal binary has two.
    pub cpu: Vec<String>,
    /// `glibc` or `musl`, for a Linux binary that loads one.
    pub libc: Option<String>,
    /// Whether it loads no library.
    #[serde(rename = "static")]
    pub is_static: bool,
    /// The shared libraries that it needs.
    pub libraries: Vec<String>,
    /// The least version that it needs of `GLIBC`, `GLIBCXX`, `macOS` and their like.
    pub requires: BTreeMap<String, String>,
    /// The suffix of its npm package; `None` for a platform that d2n does not know.
    pub platform: Option<String>,
    /// The platform tags of its wheel; empty if it gets none.
    pub wheel_tags: Vec<String>,
    /// Why it gets no wheel, and whatever else deserves a look.
    pub notes: Vec<String>,
}

pub(crate) fn inspect(specs: &[String], progress: &Progress) -> Result<Vec<Inspection>> {
    let settings = Settings::load(Path::new(""), Config::default())?;
    let platforms = Platforms::with(&settings.file.platform)?;
    let scratch = Scratch::new()?;
    let local = LocalArtifacts::of(specs, &settings, &scratch, progress)?;
    let artifacts = list_artifacts(&local.specs, &settings.directory, &platforms, &scratch)
        .map_err(|error| error.reworded(|text| local.reword(text)))?;
    let allowed = settings.list(|config| &config.pypi.allow_libraries);
    let programs = artifacts.iter().flat_map(|artifact| {
        artifact
            .programs
            .iter()
            .map(move |program| (artifact, program))
    });
    let mut inspections = collect_all(
        programs.map(|(artifact, program)| describe(artifact, program, &platforms, &allowed)),
    )?;
    for inspection in &mut inspections {
        inspection.path = local.reword(&inspection.path);
    }
    Ok(inspections)
}

fn describe(
    artifact: &Artifact,
    program: &Program,
    platforms: &Platforms,
    allowed: &[String],
) -> Result<Inspection> {
    let binary = &program.binary;
    let slot = slot_alone(artifact, program, platforms)?;
    let (tags, wheel_note) = match &slot {
        None => {
            let note = "d2n does not know this platform; add a [[platform]] to d2n.toml";
            (Vec::new(), Some(note.to_owned()))
        }
        Some(_) if artifact.is_addon() => {
            (Vec::new(), Some("npm only: it is a Node addon".to_owned()))
        }
        Some(slot) => tags_and_note(tags_alone(&slot.platform, slot.libc, binary, allowed)),
    };
    let mut notes = Vec::from_iter(wheel_note);
    if let Some(loader) = binary.private_loader() {
        notes.push(format!(
            "it starts through {loader}, which other machines lack"
        ));
    }
    if let Some(packer) = binary.packer
        && packer.hides_needs()
    {
        notes.push(format!(
            "it is packed by {packer}, which hides what it needs"
        ));
    }
    let label = artifact.label.clone().unwrap_or_else(|| Label::of(binary));
    Ok(Inspection {
        path: program.origin.clone(),
        size: fs_err::metadata(&program.path)?.len(),
        format: binary.format.to_owned(),
        os: label.os,
        cpu: binary
            .slices
            .iter()
            .map(|slice| slice.cpu.clone())
            .collect(),
        libc: binary.libc.map(|libc| libc.to_string()),
        is_static: binary.is_static,
        libraries: binary.libraries.clone(),
        requires: required_versions(binary),
        platform: slot.map(|slot| slot.platform.name),
        wheel_tags: tags,
        notes,
    })
}

/// A wheel's tags, and either a warning about them or the reason why there are none.
fn tags_and_note(outcome: Result<WheelTags>) -> (Vec<String>, Option<String>) {
    let reason = match outcome {
        Ok(WheelTags::Tags { tags, warning }) => return (tags, warning),
        Ok(WheelTags::NpmOnly(reason)) => format!("npm only: {reason}"),
        Ok(WheelTags::Refused(tag)) => format!("npm only: PyPI refuses the tag {tag}"),
        Err(error) => format!("no wheel: {}", error.causes()),
    };
    (Vec::new(), Some(reason))
}

fn required_versions(binary: &Binary) -> BTreeMap<String, String> {
    let mut versions = BTreeMap::new();
    for (family, version) in &binary.symbol_versions {
        versions.insert(family.clone(), version.to_string());
    }
    let system = if binary.os == "darwin" {
        "macOS"
    } else {
        "Android API"
    };
    for slice in &binary.slices {
        let Some(version) = slice.least_os else {
            continue;
        };
        let name = if binary.slices.len() > 1 {
            format!("{system} ({})", slice.cpu)
        } else {
            system.to_owned()
        };
        versions.insert(name, version.to_string());
    }
    versions
}

fn tags_alone(
    platform: &Platform,
    libc: Option<Libc>,
    binary: &Binary,
    allowed: &[String],
) -> Result<WheelTags> {
    if platform.os == "linux" && platform.wheel_arch.is_some() {
        check_wheel_libraries(libc, &binary.libraries, allowed)?;
    }
    let contents = WheelContents {
        libc,
        binaries: vec![binary],
        own_libraries: Vec::new(),
        floors: Floors::default(),
    };
    wheel_tags(platform, &contents)
}
