//! The entry points of a project whose deno.json has no `exports`.

use std::path::Path;

use serde_json::{Map, Value};

const USUAL: [&str; 3] = ["mod.ts", "mod.tsx", "mod.js"];
const LESS_USUAL: [&str; 6] = [
    "src/mod.ts",
    "src/mod.tsx",
    "src/index.ts",
    "src/index.tsx",
    "index.ts",
    "lib/mod.ts",
];
const SOURCE_FOLDERS: [&str; 3] = ["src/", "", "lib/"];
const SOURCE_EXTENSIONS: [&str; 3] = ["ts", "tsx", "mts"];
/// The conditions that may name the source itself come first.
const CONDITIONS: [&str; 6] = ["deno", "source", "import", "node", "default", "require"];

/// Each export's name and path. `manifest` is the project's package.json, which may be empty.
pub(super) fn implied(root: &Path, manifest: &Map<String, Value>) -> Vec<(String, String)> {
    let first_of = |paths: &[&str]| {
        let path = paths.iter().find(|path| root.join(path).is_file())?;
        Some(vec![(".".to_owned(), (*path).to_owned())])
    };
    let listed = from_manifest(root, manifest);
    let Some(usual) = first_of(&USUAL) else {
        return listed.or_else(|| first_of(&LESS_USUAL)).unwrap_or_default();
    };
    // A package.json with another main entry describes some other build.
    listed
        .filter(|listed| listed.contains(&usual[0]))
        .unwrap_or(usual)
}

/// The subpaths that package.json exports, and `found` lacks.
pub(super) fn left_out<'a>(
    found: &[(String, String)],
    manifest: &'a Map<String, Value>,
) -> Vec<&'a str> {
    let listed = manifest.get("exports").and_then(Value::as_object);
    let mut names = Vec::new();
    for (name, target) in listed.into_iter().flatten() {
        let is_found = found.iter().any(|(own, _)| own == name);
        if name.starts_with("./") && name != "./package.json" && !target.is_null() && !is_found {
            names.push(name.as_str());
        }
    }
    names
}

fn from_manifest(root: &Path, manifest: &Map<String, Value>) -> Option<Vec<(String, String)>> {
    let main = ["exports", "module", "main"]
        .iter()
        .find_map(|key| manifest.get(*key))?;
    let subpaths = main
        .as_object()
        .filter(|map| map.keys().all(|key| key.starts_with('.')));
    let listed: Vec<(&str, &Value)> = match subpaths {
        Some(map) => map
            .iter()
            .map(|(name, target)| (name.as_str(), target))
            .collect(),
        None => vec![(".", main)],
    };
    let mut exports = Vec::new();
    for (name, target) in listed {
        if name != "./package.json" && !target.is_null() {
            // A package that lacked one of them would break those who import it.
            exports.push((name.to_owned(), source_of(root, target)?));
        }
    }
    (!exports.is_empty()).then_some(exports)
}

fn source_of(root: &Path, target: &Value) -> Option<String> {
    match target {
        Value::String(path) => source_of_file(root, path.trim_start_matches("./")),
        Value::Object(conditions) => CONDITIONS
            .iter()
            .find_map(|condition| source_of(root, conditions.get(*condition)?)),
        _ => None,
    }
}

/// `src/mod.ts` for `out/mod.js` or `dist/esm/mod.mjs`.
fn source_of_file(root: &Path, built: &str) -> Option<String> {
    let (stem, extension) = built.rsplit_once('.')?;
    let tails = std::iter::successors(Some(stem), |path| Some(path.split_once('/')?.1));
    for tail in tails {
        for folder in SOURCE_FOLDERS {
            let mut candidates = SOURCE_EXTENSIONS
                .iter()
                .map(|extension| format!("{folder}{tail}.{extension}"));
            if let Some(source) = candidates.find(|path| root.join(path).is_file()) {
                return Some(source);
            }
        }
    }
    let is_own_source = matches!(extension, "js" | "mjs") && root.join(built).is_file();
    is_own_source.then(|| built.to_owned())
}
