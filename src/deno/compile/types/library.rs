//! The globals that the checker sees: Deno's own declarations, and TypeScript's where the project asks for them.
//! <https://docs.deno.com/runtime/reference/ts_config_migration/#using-the-%22lib%22-property>

use std::collections::BTreeSet;
use std::path::Path;

use crate::deno::compile::graph::Source;

const WHOLE: &str = "deno-library.d.ts";
const NAMESPACE: &str = "deno-namespace.d.ts";
const WORKER: &str = "deno-worker.d.ts";
const BESIDE_DOM: &str = "deno-globals.d.ts";

const DOM: [&str; 3] = ["dom", "dom.iterable", "dom.asynciterable"];
const WEB_WORKER: [&str; 3] = ["webworker", "webworker.iterable", "webworker.asynciterable"];

/// What one run of the checker loads.
pub(super) struct Library {
    /// For `lib`.
    pub standard: Vec<&'static str>,
    pub files: Vec<&'static str>,
    /// For `types`.
    pub packages: Vec<&'static str>,
}

impl Library {
    /// The DOM and `@types/deno`, which come near to Deno's own declarations.
    pub fn approximate() -> Self {
        Self {
            standard: [&["esnext"][..], &DOM].concat(),
            files: vec![BESIDE_DOM],
            packages: vec!["deno", "node"],
        }
    }

    /// `names` are those of `lib` in the compiler options, and of each `/// <reference lib>`.
    pub fn of_deno(names: &BTreeSet<String>) -> Self {
        let has = |name: &str| names.contains(name);
        let mut library = Self {
            standard: vec!["esnext"],
            files: Vec::new(),
            packages: vec!["node"],
        };
        if has("dom") {
            library.standard.extend(DOM);
        }
        if has("webworker") {
            library.standard.extend(WEB_WORKER);
        }
        let has_other_web = has("dom") || has("webworker");
        if has_other_web
            && !["deno.window", "deno.worker", "deno.shared_globals"]
                .into_iter()
                .any(has)
        {
            library.files.push(NAMESPACE);
        } else {
            library.files.push(WHOLE);
        }
        if has("deno.worker") {
            library.files.push(WORKER);
        }
        library
    }
}

/// The `NAME` of each `/// <reference lib="NAME" />`.
pub(super) fn referenced_names(source: &Source) -> Vec<String> {
    let lines = source
        .parsed
        .text()
        .lines()
        .filter(|line| line.starts_with("///"));
    let name = |line: &str| {
        Some(
            line.split_once("lib=")?
                .1
                .split(['"', '\''])
                .nth(1)?
                .to_lowercase(),
        )
    };
    lines.filter_map(name).collect()
}

/// Each file that a library may name, with its text. `printed` is the output of `deno types`.
pub(super) fn files(printed: Option<&str>) -> Vec<(&'static str, String)> {
    let mut files = vec![(BESIDE_DOM, include_str!("deno-globals.d.ts").to_owned())];
    if let Some(printed) = printed {
        // It is many files in a row, which refer to each other by names that only Deno knows.
        let lines: Vec<_> = printed
            .lines()
            .filter(|line| !line.starts_with("/// <reference"))
            .collect();
        files.push((
            WHOLE,
            lines.join("\n") + "\n" + include_str!("deno-window.d.ts"),
        ));
        files.push((NAMESPACE, namespace_alone(&lines)));
        files.push((WORKER, include_str!("deno-worker.d.ts").to_owned()));
    }
    files
}

fn namespace_alone(lines: &[&str]) -> String {
    let mut text = String::new();
    let mut is_inside = false;
    for line in lines {
        is_inside |= matches!(*line, "declare namespace Deno {" | "interface ImportMeta {");
        if is_inside {
            text += line;
            text.push('\n');
        }
        is_inside &= *line != "}";
    }
    text
}

/// A `declare var` cannot be extended from outside, so TypeScript gets its own DOM back with one member more.
pub(super) fn extended_dom(compiler: &Path) -> Option<String> {
    let library = fs_err::read_to_string(compiler.with_file_name("lib.dom.d.ts")).ok()?;
    let start = "declare var ReadableStream: {";
    let from =
        "from<R>(source: AsyncIterable<R> | Iterable<R | PromiseLike<R>>): ReadableStream<R>;";
    Some(library.replacen(start, &format!("{start} {from}"), 1))
}
