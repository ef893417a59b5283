//! `d2n inspect`.

use std::process::ExitCode;

use clap::Args;
use serde_json::json;

use super::outcome::Console;
use super::table::align;
use crate::base::size::Size;
use crate::commands::inspect::{Inspection, inspect};

#[derive(Args)]
pub(super) struct Arguments {
    /// A binary, folder, archive or glob
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<String>,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> ExitCode {
    let result = inspect(&arguments.paths, console.progress());
    let binaries = result.as_deref().unwrap_or_default();
    console.result(
        &binaries
            .iter()
            .map(describe)
            .collect::<Vec<_>>()
            .join("\n\n"),
    );
    console.finish(json!({ "binaries": binaries }), result.as_ref().err())
}

fn describe(binary: &Inspection) -> String {
    let linking = match (&binary.libc, binary.is_static) {
        (Some(libc), _) => format!("dynamic, {libc}"),
        (None, true) if binary.os == "linux" => "static; serves glibc and musl".to_owned(),
        (None, true) => "static".to_owned(),
        (None, false) => "dynamic".to_owned(),
    };
    let requires: Vec<_> = binary
        .requires
        .iter()
        .map(|(name, version)| format!("{name} {version}"))
        .collect();
    let facts = [
        (
            "format",
            format!(
                "{}, {}, {}, {}",
                binary.format,
                binary.os,
                binary.cpu.join(" and "),
                Size(binary.size)
            ),
        ),
        ("linking", linking),
        ("libraries", binary.libraries.join(", ")),
        ("requires", requires.join(", ")),
        ("npm", binary.platform.clone().unwrap_or_default()),
        ("wheel", binary.wheel_tags.join(", ")),
    ];
    let rows = facts
        .into_iter()
        .chain(binary.notes.iter().map(|note| ("note", note.clone())))
        .filter(|(_, value)| !value.is_empty());
    format!(
        "{}\n{}",
        binary.path,
        align(
            &rows
                .map(|(label, value)| vec![format!("  {label}"), value])
                .collect::<Vec<_>>()
        )
    )
}
