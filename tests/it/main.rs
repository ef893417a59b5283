//! d2n's binary, driven as users drive it. The tools and sample binaries are those of x64 Linux.

#![allow(
    clippy::disallowed_methods,
    clippy::disallowed_macros,
    reason = "those rules are for src/"
)]

#[cfg_attr(not(target_os = "linux"), allow(dead_code, unused_imports))]
mod harness;

mod layers;
mod portable;

#[cfg(target_os = "linux")]
mod adopting;
#[cfg(target_os = "linux")]
mod compiling;
#[cfg(target_os = "linux")]
mod jsr;
#[cfg(target_os = "linux")]
mod onboarding;
#[cfg(target_os = "linux")]
mod packaging;
#[cfg(target_os = "linux")]
mod releasing;
#[cfg(target_os = "linux")]
mod running;
#[cfg(target_os = "linux")]
mod switching;
#[cfg(target_os = "linux")]
mod uploading;
#[cfg(target_os = "linux")]
mod windows;
