//! One module for each thing that a user asks for, from settings to a report.

pub(crate) mod approve;
#[cfg(feature = "deno")]
pub(crate) mod build;
mod git;
mod github_source;
pub(crate) mod init;
pub(crate) mod inspect;
#[cfg(feature = "deno")]
pub(crate) mod jsr;
pub(crate) mod publish;
pub(crate) mod release;
pub(crate) mod ship;
pub(crate) mod trust;
pub(crate) mod verify;

/// The error of a d2n that was built without its compiler.
#[cfg(not(feature = "deno"))]
pub(crate) fn needs_deno(subject: &str) -> crate::base::error::Error {
    crate::base::error::Error::bad_input(format!(
        "{subject} needs the feature `deno`, and this d2n was built without it"
    ))
    .hint("build it again without `--no-default-features`, or install it from npm or PyPI")
}
