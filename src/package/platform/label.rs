//! Platforms as people write them: Go pairs, Rust triples and npm suffixes.

use std::fmt;

use target_lexicon::{Environment, Triple};

use super::binary::{Binary, Role};
use super::table::{Platforms, TABLE};
use crate::base::error::{Error, Result, closest};
use crate::project::Libc;

/// What a label claims, in Node's words. The binary has the last word.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Label {
    pub os: String,
    pub cpu: String,
    /// `None` leaves it to the binary.
    pub libc: Option<Libc>,
}

impl Label {
    pub fn parse(text: &str, platforms: &Platforms) -> Result<Self> {
        let mut lower = text.trim().to_ascii_lowercase();
        if ["wasip1/wasm", "wasi/wasm", "wasi"].contains(&lower.as_str()) {
            lower = "wasm32-wasi".to_owned();
        }
        let label = from_table(&lower, platforms)
            .or_else(|| from_words(&lower))
            .or_else(|| from_triple(&lower));
        if let Some(label) = label
            && platforms.find(&label.os, &label.cpu, label.libc).is_some()
        {
            return Ok(label);
        }
        Err(unknown_platform(text, &lower, platforms))
    }

    /// The label that a binary gives itself.
    pub fn of(binary: &Binary) -> Self {
        let cpu = if binary.is_universal() {
            "universal"
        } else {
            binary.slices.first().map_or("unknown", |slice| &slice.cpu)
        };
        Self {
            os: binary.os.clone(),
            cpu: cpu.to_owned(),
            libc: binary.libc,
        }
    }

    /// Whether hosts of this kind run `binary`, a program for another CPU, through their system's emulator.
    /// <https://learn.microsoft.com/en-us/windows/arm/apps-on-arm-x86-emulation>
    /// <https://developer.apple.com/documentation/apple-silicon/about-the-rosetta-translation-environment>
    pub fn emulates(&self, binary: &Binary) -> bool {
        let emulated: &[&str] = match (self.os.as_str(), self.cpu.as_str()) {
            ("win32", "arm64") => &["x64", "ia32"],
            ("win32", "x64") => &["ia32"],
            ("darwin", "arm64") => &["x64"],
            _ => &[],
        };
        binary.os == self.os
            && binary.role == Role::Program
            && binary.slice(&self.cpu).is_none()
            && emulated.iter().any(|cpu| binary.slice(cpu).is_some())
    }

    pub fn fits(&self, binary: &Binary) -> bool {
        // Nothing marks a static ELF file as Linux's, and other kernels with its ABI run it.
        let built_in = TABLE.spellings.os.canonical(&self.os).is_some();
        let borrows_linux =
            binary.os == "linux" && (!built_in || (self.os == "android" && binary.is_static));
        let os_fits =
            binary.os == self.os || borrows_linux || (binary.os == "unknown" && !built_in);
        let cpu_fits = match self.cpu.as_str() {
            "universal" => binary.is_universal(),
            cpu => binary.slices.iter().any(|slice| {
                slice.cpu == cpu
                    || (slice.cpu == "unknown" && TABLE.spellings.cpu.canonical(cpu).is_none())
            }),
        };
        let libc_fits = self
            .libc
            .zip(binary.libc)
            .is_none_or(|(claimed, actual)| claimed == actual);
        os_fits && cpu_fits && libc_fits
    }
}

impl fmt::Display for Label {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}-{}", self.os, self.cpu)?;
        self.libc.map_or(Ok(()), |libc| write!(out, " ({libc})"))
    }
}

/// `lower` is `text`, trimmed and in lower case.
fn unknown_platform(text: &str, lower: &str, platforms: &Platforms) -> Error {
    let mut names = Vec::new();
    for platform in platforms.all() {
        names.push(platform.name.as_str());
        if let Some(triple) = &platform.triple {
            names.push(triple.as_str());
        }
    }
    let in_node_words = lower.replace('/', "-").replace("amd", "x");
    let advice = "write it like `linux/amd64`, `x86_64-unknown-linux-gnu` or `linux-x64`, leave it out, or add a [[platform]] to d2n.toml";
    let hint = match closest(&in_node_words, names) {
        Some(name) => format!("did you mean `{name}`? Otherwise {advice}"),
        None => advice.to_owned(),
    };
    Error::bad_input(format!("unknown platform `{text}`")).hint(hint)
}

fn from_table(text: &str, platforms: &Platforms) -> Option<Label> {
    platforms.all().iter().find_map(|platform| {
        let libc = if platform.triple.as_deref() == Some(text) {
            platform.libc
        } else if platform.name == text.replace('/', "-") {
            // `linux-x64` does not say glibc.
            platform.libc.filter(|libc| *libc == Libc::Musl)
        } else {
            return None;
        };
        Some(Label {
            os: platform.os.clone(),
            cpu: platform.cpu_word().to_owned(),
            libc,
        })
    })
}

/// `linux/arm/v7`, `linux_amd64_v1`, `win32-x64-msvc`.
fn from_words(text: &str) -> Option<Label> {
    let spellings = &TABLE.spellings;
    let text = unify_x64(text);
    let mut words = text.split(['/', '-', '_']);
    let os = spellings.os.canonical(words.next()?)?;
    let cpu = spellings.cpu.canonical(words.next()?)?;
    let mut libc = None;
    for word in words {
        match spellings.libc.canonical(word) {
            Some("musl") => libc = Some(Libc::Musl),
            Some(_) => libc = Some(Libc::Glibc),
            None if is_filler(word) => {}
            None => return None,
        }
    }
    Some(Label {
        os: os.to_owned(),
        cpu: cpu.to_owned(),
        libc: if os == "linux" { libc } else { None },
    })
}

fn from_triple(text: &str) -> Option<Label> {
    let spellings = &TABLE.spellings;
    // cargo-zigbuild appends the glibc version; cargo-dist spells the fat target `universal2`.
    let text = text.split_once(".2.").map_or(text, |(triple, _)| triple);
    if text == "universal2-apple-darwin" {
        return from_words("darwin-universal");
    }
    let triple: Triple = text.parse().ok()?;
    let system = triple.operating_system.to_string();
    let environment = triple.environment.to_string();
    let os = spellings
        .os
        .canonical(&environment)
        .or_else(|| spellings.os.canonical(&system))?;
    let architecture = triple.architecture.to_string();
    let cpu = spellings.cpu.canonical(&architecture)?;
    let libc = match triple.environment {
        _ if os != "linux" => None,
        Environment::Unknown => None,
        _ if environment.starts_with("musl") => Some(Libc::Musl),
        _ if environment.starts_with("gnu") => Some(Libc::Glibc),
        _ => return None,
    };
    Some(Label {
        os: os.to_owned(),
        cpu: cpu.to_owned(),
        libc,
    })
}

/// `x86_64` holds a separator, so it must go before the text is split. The length stays the same.
pub(super) fn unify_x64(text: &str) -> String {
    text.replace("x86_64", "amd64-").replace("x86-64", "amd64-")
}

/// A word that release names carry beside the platform: a vendor, an ABI, a CPU level, a version.
pub(super) fn is_filler(word: &str) -> bool {
    let is_version = word
        .trim_start_matches('v')
        .bytes()
        .all(|byte| byte.is_ascii_digit() || byte == b'.');
    is_version || ["unknown", "pc", "apple", "msvc", "static", "eabi"].contains(&word)
}

/// `tool_1.2.3_linux_amd64` and `tool-x86_64-apple-darwin` are both `tool`.
pub(crate) fn strip_platform_suffix(stem: &str) -> &str {
    let spellings = &TABLE.spellings;
    let lower = unify_x64(&stem.to_ascii_lowercase());
    let names_platform = |word: &str| {
        word != "all"
            && spellings
                .os
                .canonical(word)
                .or(spellings.cpu.canonical(word))
                .is_some()
    };
    let belongs = |word: &str| {
        word == "all"
            || names_platform(word)
            || is_filler(word)
            || spellings.libc.canonical(word).is_some()
    };
    let cut = lower
        .match_indices(['-', '_', '.'])
        .map(|(at, _)| at)
        .find(|at| {
            let words = || lower[at + 1..].split(['-', '_', '.']);
            *at > 0 && words().all(belongs) && words().any(names_platform)
        });
    cut.map_or(stem, |at| &stem[..at])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn name_of(text: &str) -> Option<String> {
        let platforms = Platforms::with(&[]).unwrap();
        let label = Label::parse(text, &platforms).ok()?;
        Some(
            platforms
                .find(&label.os, &label.cpu, label.libc)?
                .name
                .clone(),
        )
    }

    #[test]
    fn all_three_spellings_name_the_same_platforms() {
        for (spellings, name) in [
            (
                "linux/amd64 Linux/AMD64 linux-x64-gnu linux_x86_64 linux/amd64/v1 x86_64-linux-gnu x86_64-unknown-linux-gnu.2.17",
                "linux-x64",
            ),
            (
                "linux/arm/v7 linux/arm linux-armv7 linux-arm-gnueabihf arm-unknown-linux-gnueabihf",
                "linux-arm",
            ),
            ("wasip1/wasm wasm32-wasip1", "wasm32-wasi"),
            ("solaris/amd64 illumos/amd64 x86_64-pc-solaris", "sunos-x64"),
            ("aix/ppc64", "aix-ppc64"),
            ("linux/mips64le", "linux-mips64el"),
            ("linux/386 i586-unknown-linux-gnu", "linux-ia32"),
            ("linux/ppc64le linux-ppc64le", "linux-ppc64"),
            (
                "linux/arm64/musl AARCH64-unknown-linux-MUSL aarch64-linux-musl",
                "linux-arm64-musl",
            ),
            (
                "windows/amd64 windows-x64 win32-x64-msvc x86_64-pc-windows-gnu",
                "win32-x64",
            ),
            (
                "darwin/all macos-universal universal2-apple-darwin",
                "darwin-universal",
            ),
            (
                "android/arm android-arm-eabi arm-linux-androideabi",
                "android-arm",
            ),
        ] {
            for spelling in spellings.split(' ') {
                assert_eq!(name_of(spelling).as_deref(), Some(name), "{spelling}");
            }
        }
        for platform in Platforms::with(&[]).unwrap().all() {
            assert_eq!(name_of(&platform.name).as_ref(), Some(&platform.name));
            assert_eq!(
                name_of(platform.triple.as_ref().unwrap()).as_ref(),
                Some(&platform.name)
            );
        }
        for unknown in [
            "plan9/amd64",
            "linux",
            "linux/amd64/nonsense",
            "wasm32-unknown-unknown",
            "powerpc64-unknown-linux-gnu",
            "",
        ] {
            assert_eq!(name_of(unknown), None, "{unknown}");
        }
    }

    #[test]
    fn only_a_platform_is_stripped_from_a_file_name() {
        for (stem, command) in [
            ("tool_1.2.3_Linux_x86_64", "tool"),
            ("my-tool-v1.0.0-aarch64-unknown-linux-musl", "my-tool"),
            ("tool.darwin-arm64", "tool"),
            ("tool-linux-helper", "tool-linux-helper"),
            ("run-all", "run-all"),
            ("python3.11", "python3.11"),
            ("linux", "linux"),
        ] {
            assert_eq!(strip_platform_suffix(stem), command);
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(512))]

        #[test]
        fn any_text_is_a_known_platform_or_an_error(text in "(linux|x86_64|arm|musl|é|v7|[-/_.]|\\PC){0,8}") {
            let platforms = Platforms::with(&[]).unwrap();
            prop_assert_eq!(Label::parse(&text, &platforms).is_ok(), name_of(&text).is_some());
            prop_assert!(text.starts_with(strip_platform_suffix(&text)));
        }
    }
}
