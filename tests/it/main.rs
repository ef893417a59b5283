//! d2n's binary, driven as users drive it. The tools and sample binaries are those of x64 Linux.

#[cfg_attr(not(target_os = "linux"), allow(dead_code, unused_imports))]
mod harness;

mod portable;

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
