//! `sideEffects` in package.json, by which a bundler drops each module whose exports are unused.
//! <https://webpack.js.org/guides/tree-shaking/#mark-the-file-as-side-effect-free>

use serde_json::{Value, json};

use super::Compilation;
use super::layout::{Layout, RUNTIME};
use super::plan::{Format, Plan};
use crate::base::glob::Glob;

/// The user's value, made true of the built files. `None` leaves the field out, so that nothing is dropped.
pub(super) fn of_package(plan: &Plan, layout: &Layout, compilation: &Compilation) -> Option<Value> {
    let written = plan.member.fields.get("sideEffects")?;
    let mut patterns = Vec::new();
    match written {
        Value::Bool(false) if has_polyfills(plan, compilation) => {}
        Value::Array(listed) => {
            for pattern in listed {
                patterns.extend(in_built_files(
                    pattern.as_str()?,
                    plan,
                    layout,
                    compilation,
                )?);
            }
        }
        other => return Some(other.clone()),
    }
    if has_polyfills(plan, compilation) {
        patterns.push(format!(
            "./{}/{RUNTIME}/polyfills/*.js",
            Format::Esm.folder()
        ));
    }
    Some(json!(patterns))
}

/// For the package.json inside the CommonJS tree, since bundlers read the nearest one.
pub(super) fn of_commonjs(plan: &Plan, compilation: &Compilation) -> Option<Value> {
    let is_any = plan.member.fields.get("sideEffects")?.as_bool()?;
    if !is_any && has_polyfills(plan, compilation) {
        return Some(json!([format!("./{RUNTIME}/polyfills/*.js")]));
    }
    Some(json!(is_any))
}

fn has_polyfills(plan: &Plan, compilation: &Compilation) -> bool {
    let mut lowered = plan
        .esm
        .iter()
        .filter_map(|id| compilation.lowered[*id].as_ref());
    lowered.any(|lowered| !lowered.uses.polyfills.is_empty())
}

/// `None` for a pattern that speaks of some other build's files.
fn in_built_files(
    pattern: &str,
    plan: &Plan,
    layout: &Layout,
    compilation: &Compilation,
) -> Option<Vec<String>> {
    let plain = pattern.trim_start_matches("./");
    let is_for_output = [Format::Esm, Format::CommonJs]
        .iter()
        .any(|format| plain.starts_with(&format!("{}/", format.folder())));
    if is_for_output || plain.ends_with(".css") {
        return Some(vec![pattern.to_owned()]);
    }
    let glob = Glob::new(plain).ok()?;
    let mut built = Vec::new();
    for &id in &plan.esm {
        let source = compilation.modules[id]
            .url
            .as_str()
            .strip_prefix(plan.member.url.as_str());
        if source.is_some_and(|path| glob.matches_path(path)) {
            built.push(format!("./{}/{}", Format::Esm.folder(), layout.code(id)));
        }
    }
    (!built.is_empty()).then_some(built)
}
