//! Ranges that only a workspace understands, as a registry needs them.
//! <https://pnpm.io/workspaces#publishing-workspace-packages>

use std::collections::HashMap;

use deno_config::workspace::Workspace;
use serde_json::Value;

use super::Member;

const LISTS: [&str; 3] = ["dependencies", "peerDependencies", "optionalDependencies"];

/// What cannot be resolved stays, and the check of the built manifest refuses it.
pub(super) fn resolve_all(members: &mut [Member], workspace: &Workspace) {
    let versions: HashMap<_, _> = members
        .iter()
        .map(|member| (member.name.clone(), member.version.clone()))
        .collect();
    for member in members {
        for list in LISTS {
            let Some(Value::Object(ranges)) = member.fields.get_mut(list) else {
                continue;
            };
            for (name, range) in ranges {
                let written = range.as_str().unwrap_or_default();
                let resolved = match written.strip_prefix("catalog:") {
                    Some(catalog) => from_catalog(name, catalog, workspace),
                    None => versions
                        .get(name)
                        .map(|version| with_version(written, version)),
                };
                if let Some(resolved) = resolved {
                    *range = resolved.into();
                }
            }
        }
    }
}

fn from_catalog(name: &str, catalog: &str, workspace: &Workspace) -> Option<String> {
    let catalog = if catalog.is_empty() {
        "default"
    } else {
        catalog
    };
    if let Some(range) = workspace
        .catalogs()
        .get(catalog)
        .and_then(|ranges| ranges.get(name))
    {
        return Some(range.clone());
    }
    // A project that Deno and pnpm share may keep its catalogs for pnpm alone.
    let source =
        crate::base::text::read(&workspace.root_dir_path().join("pnpm-workspace.yaml")).ok()?;
    let file: Value = serde_norway::from_str(&source).ok()?;
    let mut range = &file["catalogs"][catalog][name];
    if range.is_null() && catalog == "default" {
        range = &file["catalog"][name];
    }
    range.as_str().map(str::to_owned)
}

/// A peer's range may have several parts.
fn with_version(written: &str, version: &str) -> String {
    let part = |part: &str| match part.trim().strip_prefix("workspace:") {
        Some("" | "*") => version.to_owned(),
        Some(operator @ ("^" | "~" | ">=")) => format!("{operator}{version}"),
        Some(range) => range.to_owned(),
        None => part.trim().to_owned(),
    };
    written
        .split("||")
        .map(part)
        .collect::<Vec<_>>()
        .join(" || ")
}
