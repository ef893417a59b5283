//! `platforms.toml` as types, with the platforms that a user adds.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::Deserialize;

use crate::base::dotted::Dotted;
use crate::base::error::{Error, Result};
use crate::project::{Libc, Platform};

pub(super) static TABLE: LazyLock<Table> = LazyLock::new(|| {
    toml::from_str(include_str!("../../../platforms.toml"))
        .expect("platforms.toml is checked by the tests")
});

#[derive(Deserialize)]
pub(super) struct Table {
    pub platform: Vec<Platform>,
    pub spellings: Spellings,
    /// Go's word by Node's.
    pub go: BTreeMap<String, String>,
    pub wheel: WheelPolicy,
    #[serde(rename = "system-libraries")]
    /// Names with white space between them, by system.
    pub system_libraries: BTreeMap<String, String>,
}

#[derive(Deserialize)]
pub(super) struct Spellings {
    pub os: Synonyms,
    pub cpu: Synonyms,
    pub libc: Synonyms,
}

#[derive(Deserialize)]
pub(super) struct Synonyms(BTreeMap<String, Vec<String>>);

impl Synonyms {
    /// Node's word for `word`.
    pub fn canonical(&self, word: &str) -> Option<&str> {
        self.0
            .iter()
            .find(|(name, others)| *name == word || others.iter().any(|other| other == word))
            .map(|(name, _)| name.as_str())
    }
}

/// Node's words for a system and a CPU in Rust's.
pub(crate) fn node_words(os: &str, cpu: &str) -> (String, String) {
    let spellings = &TABLE.spellings;
    let cpu = if cpu == "powerpc64" { "ppc64" } else { cpu };
    (
        spellings.os.canonical(os).unwrap_or(os).to_owned(),
        spellings.cpu.canonical(cpu).unwrap_or(cpu).to_owned(),
    )
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct WheelPolicy {
    pub macos_majors: Vec<u32>,
    pub musllinux_libraries: Vec<String>,
    pub manylinux_libraries: Vec<String>,
    pub manylinux_floors: BTreeMap<String, Dotted>,
    pub glibc_markers: BTreeMap<String, Dotted>,
    pub manylinux: Vec<BTreeMap<String, Dotted>>,
}

/// The built-in platforms and the user's, whose entries replace those of the same name.
pub(crate) struct Platforms(Vec<Platform>);

impl Platforms {
    pub fn with(added: &[Platform]) -> Result<Self> {
        for platform in added {
            let words = [&platform.name, &platform.os]
                .into_iter()
                .chain(&platform.cpu)
                .chain(&platform.wheel_arch)
                .chain(&platform.triple);
            let is_plain = |word: &String| {
                !word.is_empty()
                    && word
                        .bytes()
                        .all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_'))
            };
            if platform.cpu.is_empty() || !words.into_iter().all(is_plain) {
                return Err(Error::bad_input(format!(
                    "d2n.toml: the platform `{}` has an empty or invalid field",
                    platform.name
                ))
                .hint("use lower-case letters, digits, `-` and `_`, and name at least one cpu"));
            }
        }
        let kept = TABLE
            .platform
            .iter()
            .filter(|built_in| added.iter().all(|platform| platform.name != built_in.name));
        Ok(Self(added.iter().chain(kept).cloned().collect()))
    }

    pub fn all(&self) -> &[Platform] {
        &self.0
    }

    pub fn find(&self, os: &str, cpu_word: &str, libc: Option<Libc>) -> Option<&Platform> {
        self.0.iter().find(|platform| {
            platform.os == os
                && platform.cpu_word() == cpu_word
                && (platform.libc.is_none() || platform.libc == libc.or(Some(Libc::Glibc)))
        })
    }
}
