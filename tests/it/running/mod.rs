//! Installing what was shipped, and running it.

mod arguments;
mod bundlers;
mod diagnosis;
mod emulated;
mod fallbacks;
mod fast_start;
mod installers;
mod launcher;
mod local_fast_start;
mod richer_roots;
mod trees;
mod wasi;

use std::sync::OnceLock;

use crate::harness::{Run, Sandbox, probe};

/// Ships the probe for glibc, musl, arm64 Linux, macOS and Windows as `probe` 1.0.0, once.
fn probe_family() -> Sandbox {
    static SHIPPED: OnceLock<()> = OnceLock::new();
    let sandbox = Sandbox::online();
    SHIPPED.get_or_init(|| {
        let artifacts = ["glibc", "static", "arm64", "macos-13", "windows.exe"]
            .map(probe)
            .join(" ");
        sandbox
            .run(&format!(
                "d2n ship --name probe --org acme --version 1.0.0 --artifact {artifacts}"
            ))
            .ok();
    });
    sandbox.write("package.json", r#"{"name": "app", "private": true}"#);
    sandbox
}

/// A project with the probe installed by npm, with these flags.
fn installed(flags: &str) -> Sandbox {
    let sandbox = probe_family();
    sandbox
        .run(&format!("npm install --ignore-scripts probe {flags}"))
        .ok();
    sandbox
}

/// The command that a launcher's message names as the repair.
fn repair(run: &Run) -> &str {
    let mut lines = run.stderr.lines();
    let command = lines.find_map(|line| line.strip_prefix("Repair: "));
    command.unwrap_or_else(|| panic!("no repair is named\n{run}"))
}

const LAUNCHER: &str = "node_modules/.bin/probe";
