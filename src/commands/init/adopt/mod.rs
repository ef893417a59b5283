//! `d2n init --from`: the d2n.toml that continues a family which is already published.

mod npm;
mod npm_names;
mod pypi;

use std::collections::BTreeSet;

use serde_json::{Map, Value, json};

use super::Setup;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::project::{FILE_NAME, License, Settings};

/// The keys of the new d2n.toml.
#[derive(Default)]
struct Adoption {
    top: Map<String, Value>,
    npm: Map<String, Value>,
    pypi: Map<String, Value>,
    commands: BTreeSet<String>,
    /// What was read, and its platforms.
    comments: Vec<String>,
    /// What the file cannot say, each with what to do about it.
    not_carried: Vec<String>,
}

impl Adoption {
    /// Sets a key at the top, unless it has a value already or `value` is empty.
    fn offer(&mut self, key: &str, value: Value) {
        let is_empty = value.is_null() || value == "" || value == json!([]);
        if !is_empty {
            self.top.entry(key).or_insert(value);
        }
    }

    fn offer_license(&mut self, text: Option<&str>) {
        match text.map(License::parse) {
            Some(Ok(license)) => self.offer("license", json!(license.text())),
            Some(Err(_)) => self
                .not_carried
                .push("its licence, which is not an SPDX expression; set `license`".to_owned()),
            None => {}
        }
    }

    fn text(mut self) -> Result<String> {
        for (key, table) in [("npm", self.npm), ("pypi", self.pypi)] {
            if !table.is_empty() {
                self.top.insert(key.to_owned(), table.into());
            }
        }
        let keys = toml::to_string_pretty(&self.top).map_err(|error| {
            Error::failed(format!("its metadata cannot be written as TOML: {error}"))
                .hint("write d2n.toml by hand")
        })?;
        let comments = self
            .comments
            .iter()
            .map(|line| format!("# {}\n", crate::base::text::one_line(line)));
        Ok(comments.collect::<String>() + keys.as_str())
    }
}

/// Each of `sources` is `npm:NAME` or `pypi:NAME`, with or without `@VERSION`.
pub(super) fn plan(sources: &[String], settings: &Settings, progress: &Progress) -> Result<Setup> {
    let mut sources: Vec<_> = sources.iter().collect();
    // npm comes first, since its name may have a scope.
    sources.sort();
    let mut adoption = Adoption::default();
    let mut registries = Vec::new();
    for source in sources {
        let (registry, package) = source.split_once(':').unwrap_or_default();
        let (name, version) = match package.rsplit_once('@') {
            Some((name, version)) if !name.is_empty() => (name, Some(version)),
            _ => (package, None),
        };
        let read =
            match registry {
                _ if registries.contains(&registry) => {
                    Err(Error::bad_input("it is the second of that registry")
                        .hint("list further npm roots as `aliases` under [npm]"))
                }
                "npm" => npm::read(name, version, &mut adoption, settings, progress),
                "pypi" => pypi::read(name, version, &mut adoption, settings, progress),
                _ => Err(Error::bad_input("it names no registry")
                    .hint("write `npm:NAME` or `pypi:NAME`")),
            };
        read.map_err(|error| error.about(format!("--from {}", source.escape_debug())))?;
        registries.push(registry);
    }
    adoption.offer("bin", json!(adoption.commands));
    adoption.offer("artifacts", json!(["artifacts"]));
    adoption.offer("to", json!(registries));
    adoption.offer("strict", json!(true));

    let not_carried = std::mem::take(&mut adoption.not_carried);
    Ok(Setup {
        files: vec![(settings.directory.join(FILE_NAME), adoption.text()?)],
        not_carried,
        next: vec![
            "Point `artifacts` at your binaries, or at a release, as `github:OWNER/REPO@TAG`.",
            "Run `d2n ship --dry-run --verify`, and compare the names with the published ones.",
        ],
    })
}
