//! Settles what several builds for one platform mean: copies, rivals, or more commands.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{BufRead, BufReader};
use std::path::Path;

use super::commands::Choices;
use super::find::origin_of;
use super::omission::{Omission, Severity};
use super::source::Kind;
use super::{Artifact, Layout, Program};
use crate::package::platform::{Label, Libc, Platforms, core_name};

/// The CPU, the variant that ships, and the other. Node's builds for `sunos` are for illumos.
const GO_VARIANTS: [(&str, &str, &str); 2] = [
    ("x64", "illumos", "solaris"),
    ("mips64el", "softfloat", "hardfloat"),
];

const ARMV6_NAMES: [&str; 4] = ["armv6", "arm/v6", "arm_6", "arm-unknown-linux"];
const ARMV7_NAMES: [&str; 3] = ["armv7", "arm/v7", "arm_7"];

pub(super) struct Selection<'a> {
    pub artifacts: Vec<Artifact>,
    pub omissions: &'a mut Vec<Omission>,
}

impl Selection<'_> {
    /// A build tool makes more platforms than Node runs on. One that the user named stays, and is an error.
    pub fn drop_unknown_platforms(&mut self, platforms: &Platforms) {
        let is_unknown = |artifact: &Artifact| {
            let target = artifact.target();
            !artifact.is_named
                && platforms
                    .find(&target.os, &target.cpu, artifact.libc())
                    .is_none()
        };
        if self.artifacts.iter().all(is_unknown) {
            return;
        }
        for artifact in self
            .artifacts
            .extract_if(.., |artifact| is_unknown(artifact))
        {
            let target = artifact.target();
            let reason = format!(
                "it is for {}-{}, which d2n does not know",
                target.os, target.cpu
            );
            for program in &artifact.programs {
                let omission =
                    Omission::of_program(program, &reason).remedy("add a [[platform]] to d2n.toml");
                self.omissions.push(omission.at(Severity::Warning));
            }
        }
    }

    /// An artifact whose every program is also in another one is a copy of it.
    pub fn drop_copies(&mut self, layout: Layout) {
        self.artifacts.sort_by_key(|artifact| {
            // An archive has the files that go with the program.
            let is_archive = artifact
                .home()
                .is_some_and(|home| home.source.kind == Kind::Archive);
            let is_better_tree = layout == Layout::Tree && is_archive;
            (
                Reverse(artifact.programs.len()),
                artifact.label.is_none(),
                !is_better_tree,
                artifact.rank,
            )
        });
        let mut kept: Vec<Artifact> = Vec::new();
        for copy in self.artifacts.drain(..) {
            let Some(original) = kept.iter_mut().find(|original| is_copy_of(&copy, original))
            else {
                kept.push(copy);
                continue;
            };
            original.rank = original.rank.min(copy.rank);
            for program in copy.programs {
                let Some(twin) = original
                    .programs
                    .iter_mut()
                    .find(|twin| twin.name == program.name)
                else {
                    continue;
                };
                if program.origin != twin.origin {
                    self.omissions.push(Omission::of_program(
                        &program,
                        format!("it is the same as {}", twin.origin),
                    ));
                }
                twin.cpu_level = twin.cpu_level.max(program.cpu_level);
                twin.locations.extend(program.locations);
            }
        }
        self.artifacts = kept;
    }

    /// A linker records the newest architecture of all its inputs. So an ARMv6 build says ARMv7 if it has
    /// assembly that is chosen at run time, as TLS libraries do. Beside a different ARMv7 build, its name decides.
    pub fn tell_arm_builds_apart(&mut self) {
        let is_named_like = |artifact: &Artifact, words: &[&str]| {
            let name = format!("{}{}", artifact.label_text, artifact.origin).to_lowercase();
            let target = artifact.target();
            target.os == "linux"
                && target.cpu == "arm"
                && words.iter().any(|word| name.contains(word))
        };
        if !self
            .artifacts
            .iter()
            .any(|artifact| is_named_like(artifact, &ARMV7_NAMES))
        {
            return;
        }
        for artifact in &mut self.artifacts {
            if is_named_like(artifact, &ARMV6_NAMES) && !is_named_like(artifact, &ARMV7_NAMES) {
                for program in &mut artifact.programs {
                    program.binary.arm_version = Some(6);
                }
            }
        }
    }

    /// Go has two targets for some of Node's platforms. A choice that the user made stands.
    pub fn prefer_variants(&mut self) {
        let is_variant =
            |artifact: &Artifact, word: &str| artifact.origin.to_lowercase().contains(word);
        for (cpu, kept, dropped) in GO_VARIANTS {
            let is_kept =
                |artifact: &&Artifact| artifact.target().cpu == cpu && is_variant(artifact, kept);
            let Some(winner) = self.artifacts.iter().find(is_kept).cloned() else {
                continue;
            };
            let is_dropped = |artifact: &mut Artifact| {
                !artifact.is_named
                    && artifact.target() == winner.target()
                    && is_variant(artifact, dropped)
                    && !is_variant(artifact, kept)
            };
            for artifact in self.artifacts.extract_if(.., is_dropped) {
                let reason = format!(
                    "npm has one name for {dropped} and {kept}, and {} ships",
                    winner.origin
                );
                for program in &artifact.programs {
                    self.omissions
                        .push(Omission::of_program(program, &reason).at(Severity::Note));
                }
            }
        }
    }

    /// Thin binaries are half the download. A universal one serves only a CPU that has none.
    pub fn prefer_thin(&mut self) {
        let is_universal =
            |artifact: &Artifact| artifact.label.is_none() && artifact.target().cpu == "universal";
        let universal: Vec<_> = self
            .artifacts
            .extract_if(.., |artifact| is_universal(artifact))
            .collect();
        let thin: Vec<_> = self
            .artifacts
            .iter()
            .filter(|artifact| artifact.target().os == "darwin")
            .cloned()
            .collect();
        for artifact in universal {
            let is_related = |other: &Artifact| {
                other.is_addon() == artifact.is_addon()
                    && other.target().cpu != "universal"
                    && (other.input == artifact.input
                        || artifact
                            .programs
                            .iter()
                            .any(|program| other.has(&program.name)))
            };
            if !thin.iter().any(is_related) {
                self.artifacts.push(artifact);
                continue;
            }
            let has_thin = |cpu: &str, program: &Program| {
                thin.iter()
                    .any(|other| other.target().cpu == cpu && other.has(&program.name))
            };
            for cpu in ["x64", "arm64"] {
                let mut half = artifact.clone();
                half.programs.retain(|program| !has_thin(cpu, program));
                half.label = Some(Label {
                    os: "darwin".to_owned(),
                    cpu: cpu.to_owned(),
                    libc: None,
                });
                self.artifacts.push(half);
            }
            for program in &artifact.programs {
                if has_thin("x64", program) && has_thin("arm64", program) {
                    let omission =
                        Omission::of_program(program, "thin binaries serve both kinds of Mac");
                    self.omissions.push(omission.at(Severity::Note));
                }
            }
        }
        self.artifacts
            .retain(|artifact| !artifact.programs.is_empty());
    }

    /// Of several builds of one program for one platform, keeps the one for the oldest CPUs, then the first found.
    /// A tie between two that the user pointed at is left for `assign` to refuse.
    pub fn drop_rivals(&mut self) {
        self.artifacts
            .sort_by(|left, right| left.origin.cmp(&right.origin));
        let all = self.artifacts.clone();
        for (index, artifact) in self.artifacts.iter_mut().enumerate() {
            artifact.programs.retain(|program| {
                let Some(winner) = better_build(&all, index, program) else {
                    return true;
                };
                let omission = if winner.demands() < program.demands() {
                    Omission::of_program(
                        program,
                        format!("it needs a newer CPU than {}", winner.origin),
                    )
                    .at(Severity::Note)
                } else {
                    let reason = format!(
                        "{} is another build for its platform, and ships",
                        winner.origin
                    );
                    Omission::of_program(program, reason)
                        .remedy("leave that one out")
                        .at(Severity::Warning)
                };
                self.omissions.push(omission);
                false
            });
        }
        self.artifacts
            .retain(|artifact| !artifact.programs.is_empty());
    }

    /// Where a platform has the program that `--bin` names, no other one takes that name.
    pub fn drop_unpicked(&mut self, choices: &Choices) {
        let is_picked = |artifact: &Artifact| {
            artifact
                .programs
                .iter()
                .any(|program| choices.names(&program.name))
        };
        let picked: Vec<_> = self
            .artifacts
            .iter()
            .filter(|artifact| is_picked(artifact))
            .cloned()
            .collect();
        let is_unpicked = |artifact: &Artifact| {
            let is_other_program = |other: &Artifact| {
                other.target() == artifact.target() && !shares_a_core_name(artifact, other)
            };
            let mut same_input = picked.iter().filter(|other| other.input == artifact.input);
            !artifact.is_addon() && !is_picked(artifact) && same_input.any(is_other_program)
        };
        for artifact in self
            .artifacts
            .extract_if(.., |artifact| is_unpicked(artifact))
        {
            let unpicked = |program| Omission::of_program(program, "`--bin` does not name it");
            self.omissions
                .extend(artifact.programs.iter().map(unpicked));
        }
    }

    /// Programs of different names that one `--artifact` has for one platform become its commands.
    pub fn join_commands(&mut self, choices: &Choices, layout: Layout) {
        let mut sets: BTreeMap<_, Vec<Artifact>> = BTreeMap::new();
        for artifact in self.artifacts.drain(..) {
            let tree = match (layout, artifact.home()) {
                // A tree has one root.
                (Layout::Tree, Some(home)) => Some(home.source.path.join(home.folder())),
                _ => None,
            };
            sets.entry((artifact.input, artifact.is_addon(), artifact.target(), tree))
                .or_default()
                .push(artifact);
        }
        let mut inputs_with_several = BTreeSet::new();
        for set in sets.values() {
            if choices.has_several() || shows_several_commands(set) {
                inputs_with_several.insert(set[0].input);
            }
        }
        for set in sets.into_values() {
            let may_join =
                set.len() > 1 && !set[0].is_addon() && inputs_with_several.contains(&set[0].input);
            if may_join && let Some(joined) = joined(&set) {
                self.artifacts.extend(joined);
            } else {
                self.artifacts.extend(set);
            }
        }
    }
}

fn is_copy_of(copy: &Artifact, original: &Artifact) -> bool {
    // A label can send the same bytes to the other C library.
    let is_same_place = copy.target() == original.target()
        && (copy.claimed_libc() == original.claimed_libc() || copy.rank > 0);
    is_same_place
        && copy.programs.iter().all(|program| {
            original
                .programs
                .iter()
                .any(|other| is_twin(program, other))
        })
}

fn is_twin(left: &Program, right: &Program) -> bool {
    // A file that cannot be read is no twin, and packing it says why.
    left.name == right.name
        && (left.path == right.path || same_bytes(&left.path, &right.path).unwrap_or(false))
}

pub(super) fn same_bytes(left: &Path, right: &Path) -> std::io::Result<bool> {
    if fs_err::metadata(left)?.len() != fs_err::metadata(right)?.len() {
        return Ok(false);
    }
    let mut left = BufReader::with_capacity(1 << 16, fs_err::File::open(left)?);
    let mut right = BufReader::with_capacity(1 << 16, fs_err::File::open(right)?);
    loop {
        let length = left.fill_buf()?.len().min(right.fill_buf()?.len());
        if length == 0 || left.buffer()[..length] != right.buffer()[..length] {
            return Ok(length == 0);
        }
        left.consume(length);
        right.consume(length);
    }
}

/// The build that beats `program` of the artifact at `index`.
fn better_build<'a>(all: &'a [Artifact], index: usize, program: &Program) -> Option<&'a Program> {
    let own = &all[index];
    let order = |index: usize, program: &Program| {
        let rank = all[index].rank;
        (program.demands(), rank, if rank > 0 { index } else { 0 })
    };
    let is_rival = |other: &Artifact| {
        let is_same_libc = other.libc() == own.libc()
            && (other.claimed_libc() == own.claimed_libc() || own.rank > 0);
        other.target() == own.target() && other.is_addon() == own.is_addon() && is_same_libc
    };
    let rivals = all.iter().enumerate().filter(|(_, other)| is_rival(other));
    let builds = rivals.filter_map(|(at, other)| {
        let build = other
            .programs
            .iter()
            .find(|build| build.name == program.name)?;
        Some((order(at, build), build))
    });
    let (best, build) = builds.min_by_key(|(order, _)| *order)?;
    (best < order(index, program)).then_some(build)
}

/// Whether they may be builds of one program, as `tool` and `tool-static` are.
fn shares_a_core_name(left: &Artifact, right: &Artifact) -> bool {
    left.programs.iter().any(|own| {
        right
            .programs
            .iter()
            .any(|other| is_one_program(own, other))
    })
}

fn is_one_program(left: &Program, right: &Program) -> bool {
    match (core_name(&left.name), core_name(&right.name)) {
        (Some(left), Some(right)) => left == right,
        _ => true,
    }
}

/// A dynamic `a` and a static `b` alone may be one program for two C libraries. Anything more shows two commands.
fn shows_several_commands(set: &[Artifact]) -> bool {
    let is_plural =
        |artifact: &Artifact| artifact.programs.len() > 1 || artifact.programs[0].is_listed_build;
    let has_peer = |artifact: &Artifact| {
        set.iter()
            .any(|other| other.libc() == artifact.libc() && !shares_a_core_name(artifact, other))
    };
    set.iter()
        .any(|artifact| is_plural(artifact) || has_peer(artifact))
}

/// One artifact for each C library. `None` if two builds of one program would collide.
fn joined(set: &[Artifact]) -> Option<Vec<Artifact>> {
    let glibc = programs_for(set, Some(Libc::Glibc))?;
    let musl = programs_for(set, Some(Libc::Musl))?;
    let statics = programs_for(set, None)?;
    let has = |programs: &[&Program], program: &Program| {
        programs.iter().any(|own| own.name == program.name)
    };
    let is_static_alternative =
        |dynamic: &[&Program]| statics.iter().any(|program| has(dynamic, program));

    let mut sides = vec![glibc, musl];
    sides.retain(|side| !side.is_empty());
    match sides.as_slice() {
        [] => sides.push(Vec::new()),
        [only] if is_static_alternative(only) => sides.push(Vec::new()),
        _ => {}
    }
    let artifact = |mut programs: Vec<_>| {
        let missing: Vec<_> = statics
            .iter()
            .copied()
            .filter(|program| !has(&programs, program))
            .collect();
        programs.extend(missing);
        let programs: Vec<_> = programs.into_iter().cloned().collect();
        Artifact {
            origin: origin_of(&programs),
            programs,
            ..set[0].clone()
        }
    };
    Some(sides.into_iter().map(artifact).collect())
}

fn programs_for(set: &[Artifact], libc: Option<Libc>) -> Option<Vec<&Program>> {
    let mut programs: Vec<&Program> = Vec::new();
    for artifact in set.iter().filter(|artifact| artifact.libc() == libc) {
        let earlier = programs.clone();
        for program in &artifact.programs {
            let is_rival = |other: &&&Program| {
                other.name == program.name
                    || (!program.is_listed_build && is_one_program(other, program))
            };
            match earlier.iter().find(is_rival) {
                None => programs.push(program),
                Some(other) if is_twin(other, program) => {}
                Some(_) => return None,
            }
        }
    }
    Some(programs)
}
