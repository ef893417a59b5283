//! The package.json of a built package.

use serde_json::{Map, Value, json};

use super::layout::Layout;
use super::npm_ref::Dependencies;
use super::plan::{Export, Format, Plan};
use super::{Compilation, graph::Id, side_effects};

/// `types_of` gives the module that declares an export, and `files` are the package's top-level entries.
pub(super) fn manifest(
    plan: &Plan,
    layout: &Layout,
    dependencies: &Dependencies,
    types_of: impl Fn(&Export) -> Option<Id>,
    files: Vec<String>,
    compilation: &Compilation,
) -> Map<String, Value> {
    let member = plan.member;
    let code = |id, format: Format| format!("./{}/{}", format.folder(), layout.code(id));
    let types = |export: &Export, format: Format| {
        types_of(export).map(|id| format!("./{}/{}", format.folder(), layout.types(id)))
    };
    let oldest = |export: &Export| {
        if export.can_be_required {
            Format::CommonJs
        } else {
            Format::Esm
        }
    };
    let conditions = |export: &Export| {
        let of = |format| {
            without_blanks(
                json!({ "types": types(export, format), "default": code(export.id, format) }),
            )
        };
        let import = of(Format::Esm);
        let require = export.can_be_required.then(|| of(Format::CommonJs));
        without_blanks(json!({ "import": import, "require": require }))
    };
    let mut exports: Map<_, _> = plan
        .exports
        .iter()
        .map(|export| (export.name.clone(), conditions(export).into()))
        .collect();
    exports
        .entry("./package.json")
        .or_insert("./package.json".into());
    let main = plan.exports.iter().find(|export| export.name == ".");
    // For TypeScript's older resolution, which does not read `exports`.
    // <https://www.typescriptlang.org/docs/handbook/declaration-files/publishing.html#version-selection-with-typesversions>
    let subpaths = plan.exports.iter().filter_map(|export| {
        Some((
            export.name.strip_prefix("./")?.to_owned(),
            json!([types(export, oldest(export))?]),
        ))
    });
    let subpaths = Some(subpaths.collect::<Map<_, _>>()).filter(|subpaths| !subpaths.is_empty());
    let is_declared = |name: &str| {
        ["peerDependencies", "optionalDependencies"]
            .iter()
            .any(|key| {
                member
                    .fields
                    .get(*key)
                    .is_some_and(|list| list.get(name).is_some())
            })
    };
    let needed: Map<_, _> = dependencies
        .entries()
        .filter(|(name, _)| !is_declared(name))
        .map(|(name, range)| (name.clone(), range.into()))
        .collect();
    let bin: Map<_, _> = plan
        .bins
        .iter()
        .map(|(name, id)| ((*name).clone(), code(*id, Format::Esm)[2..].into()))
        .collect();

    let generated = json!({
        "type": "module",
        "main": main.map(|main| code(main.id, oldest(main))),
        "module": main.map(|main| code(main.id, Format::Esm)),
        "types": main.and_then(|main| types(main, oldest(main))),
        "exports": exports,
        "typesVersions": subpaths.map(|subpaths| json!({ "*": subpaths })),
        "bin": bin,
        "files": files,
        "engines": { "node": format!(">={}", compilation.workspace.target) },
        "dependencies": needed,
    });
    let mut manifest = without_blanks(json!({ "name": member.name, "version": member.version }));
    manifest.extend(member.fields.clone());
    match side_effects::of_package(plan, layout, compilation) {
        Some(value) => manifest.insert("sideEffects".to_owned(), value),
        None => manifest.shift_remove("sideEffects"),
    };
    fill_manifest(&mut manifest, generated);
    manifest
}

/// Adds the generated fields behind the user's own, which win. Objects are merged one level deep.
pub(crate) fn fill_manifest(manifest: &mut Map<String, Value>, generated: Value) {
    for (key, value) in without_blanks(generated) {
        match (manifest.shift_remove(&key), value) {
            (Some(Value::Object(own)), Value::Object(mut both)) => {
                both.extend(own);
                manifest.insert(key, both.into())
            }
            (own, value) => manifest.insert(key, own.unwrap_or(value)),
        };
    }
}

fn without_blanks(object: Value) -> Map<String, Value> {
    let mut fields = if let Value::Object(fields) = object {
        fields
    } else {
        Map::new()
    };
    fields.retain(|_, value| {
        !value.is_null() && value.as_object().is_none_or(|inner| !inner.is_empty())
    });
    fields
}
