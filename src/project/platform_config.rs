//! One row of `platforms.toml`, or a `[[platform]]` of `d2n.toml`.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, schemars::JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Libc {
    Glibc,
    Musl,
}

impl fmt::Display for Libc {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Glibc => "glibc",
            Self::Musl => "musl",
        })
    }
}

/// A platform that gets its own npm package.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) struct Platform {
    /// The npm package's suffix, and a label for `--artifact`.
    pub name: String,
    /// Node's `process.platform`.
    pub os: String,
    /// Node's `process.arch`, one for each CPU that the package serves.
    pub cpu: Vec<String>,
    /// The C library, on Linux.
    pub libc: Option<Libc>,
    /// The Rust target.
    pub triple: Option<String>,
    /// The end of the wheel tag, such as `x86_64`. Without it the platform goes to npm only.
    pub wheel_arch: Option<String>,
}

impl Platform {
    /// The CPU as a label spells it.
    pub fn cpu_word(&self) -> &str {
        match self.cpu.as_slice() {
            [only] => only,
            _ => "universal",
        }
    }

    pub fn is_windows(&self) -> bool {
        self.os == "win32"
    }

    pub fn is_wasi(&self) -> bool {
        self.os == "wasi"
    }

    /// Whether an installer would pick both for one host.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.os == other.os
            && self.libc == other.libc
            && self.cpu.iter().any(|cpu| other.cpu.contains(cpu))
    }
}
