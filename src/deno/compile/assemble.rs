//! Gathers one package's files.

use std::collections::BTreeSet;
use std::path::PathBuf;

use rayon::prelude::*;
use serde_json::{Map, Value, json};

use super::emit::{Tree, runtime_files};
use super::graph::{Id, Target};
use super::layout::{Layout, relative};
use super::npm_ref::Dependencies;
use super::plan::{Export, Format, Plan};
use super::types::{self, Declarations};
use super::{Compilation, Declared, extras, manifest, side_effects};
use crate::base::archive::{Content, Entries, Mode};
use crate::base::error::{Result, collect_all};
use crate::base::paths;
use crate::base::text::pretty_json;

/// One npm package, in memory.
pub(crate) struct Built {
    pub name: String,
    pub version: String,
    /// Its member's folder, from the one that the command names. Empty for that folder itself.
    pub folder: PathBuf,
    /// Without package.json.
    pub entries: Entries,
    pub manifest: Map<String, Value>,
    pub modules: usize,
}

pub(super) fn package(
    plan: &Plan,
    declarations: Declarations,
    compilation: &Compilation,
) -> Result<Built> {
    let Compilation {
        workspace, modules, ..
    } = compilation;
    let declared: Vec<Id> = declarations.iter().map(|(id, _)| *id).collect();
    plan.refuse_excluded(&declared, compilation)?;
    extras::warn_of_unused_twins(plan, compilation);
    let layout = Layout::new(
        plan.member,
        compilation,
        plan.esm.iter().chain(&declared).copied(),
    );
    let dependencies = dependencies(plan, &declarations, compilation);
    let mut entries = trees(plan, &layout, &dependencies, &declarations, compilation)?;
    if workspace.source_maps {
        for &id in &plan.esm {
            if modules[id].declaration.is_none() {
                entries.add_text(layout.source(id), modules[id].parsed.text().as_ref())?;
            }
        }
    }
    extras::add_documents(
        plan,
        &layout,
        plan.esm.iter().chain(&declared).copied(),
        compilation,
        &mut entries,
    )?;

    let top: BTreeSet<_> = entries
        .iter()
        .filter_map(|entry| Some(entry.path.split('/').next()?.to_owned()))
        .collect();
    let types_of = |export: &Export| {
        plan.link_types(&Target::Module(export.id), modules)
            .module()
    };
    Ok(Built {
        name: plan.member.name.clone(),
        version: plan.member.version.clone(),
        folder: plan
            .member
            .root
            .strip_prefix(&workspace.folder)
            .map(PathBuf::from)
            .unwrap_or_default(),
        manifest: manifest::manifest(
            plan,
            &layout,
            &dependencies,
            types_of,
            top.into_iter().collect(),
            compilation,
        ),
        modules: plan.esm.len(),
        entries,
    })
}

/// `esm/` and `script/`.
pub(super) fn trees(
    plan: &Plan,
    layout: &Layout,
    dependencies: &Dependencies,
    declarations: &Declarations,
    compilation: &Compilation,
) -> Result<Entries> {
    let used = plan
        .esm
        .iter()
        .filter_map(|id| compilation.lowered[*id].as_ref());
    for warning in used.flat_map(|lowered| &lowered.uses.warnings) {
        compilation.progress.warn(warning);
    }
    let mut entries = Entries::default();
    for format in compilation.workspace.options.shape.formats.iter().copied() {
        let ids = if format == Format::Esm {
            &plan.esm
        } else {
            &plan.commonjs
        };
        if format == Format::CommonJs
            && ids.is_empty()
            && !plan.exports.iter().any(|export| export.can_be_required)
        {
            continue;
        }
        let tree = Tree {
            format,
            plan,
            layout,
            dependencies,
            compilation,
        };
        add_code(&tree, ids, &mut entries)?;
        add_declarations(&tree, declarations, &mut entries)?;
        extras::add_assets(&tree, ids, &mut entries)?;
        if format == Format::CommonJs {
            let mut marker = json!({ "type": "commonjs" });
            // Bundlers read `sideEffects` from the nearest package.json.
            if let Some(value) = side_effects::of_commonjs(plan, compilation) {
                marker["sideEffects"] = value;
            }
            entries.add_text(
                format!("{}/package.json", format.folder()),
                pretty_json(&marker),
            )?;
        }
    }
    Ok(entries)
}

/// The package's own code comes first, so that its ranges keep the plain names.
pub(super) fn dependencies(
    plan: &Plan,
    declarations: &Declarations,
    compilation: &Compilation,
) -> Dependencies {
    let modules = compilation.modules;
    let mut ids = plan.esm.clone();
    ids.sort_by_key(|id| !modules[*id].is_local());
    let package = |target| {
        if let Target::Package(package) = target {
            Some(package)
        } else {
            None
        }
    };
    let loaded = ids
        .iter()
        .flat_map(|id| plan.loads(*id, compilation))
        .filter_map(package);
    let named = declarations
        .iter()
        .flat_map(|(_, declaration)| declaration.targets())
        .filter_map(|target| package(plan.link_types(target, modules)));
    let typed = named
        .flat_map(|package| {
            [
                modules.companions.get(&package.name).cloned(),
                Some(package),
            ]
        })
        .flatten();
    let mut dependencies = Dependencies::default();
    for package in loaded.chain(typed) {
        // There is only one of a peer, whatever range each import names.
        if !plan.member.has_peer(&package.name) {
            dependencies.add(&package);
        }
    }
    dependencies
}

fn add_code(tree: &Tree, ids: &[Id], entries: &mut Entries) -> Result<()> {
    let emit = |id: &Id| Some(tree.emit(*id, tree.compilation.lowered[*id].as_ref()?));
    let mut helpers = BTreeSet::new();
    for emitted in collect_all(ids.par_iter().filter_map(emit).collect::<Vec<_>>())? {
        let mode = if emitted.code.starts_with("#!") {
            Mode::Executable
        } else {
            Mode::Plain
        };
        if let Some(map) = emitted.map {
            entries.add_text(format!("{}.map", emitted.path), map)?;
        }
        entries.add(emitted.path, Content::text(emitted.code), mode)?;
        helpers.extend(emitted.helpers);
    }
    let members = ids
        .iter()
        .filter_map(|id| tree.compilation.lowered[*id].as_ref())
        .flat_map(|lowered| &lowered.uses.members)
        .collect();
    for (path, text) in runtime_files(helpers, &members, tree.format, tree.compilation.workspace)? {
        entries.add_text(path, text)?;
    }
    Ok(())
}

fn add_declarations(tree: &Tree, declarations: &Declarations, entries: &mut Entries) -> Result<()> {
    let linked = |target: &Target| tree.plan.link_types(target, tree.compilation.modules);
    let shape = &tree.compilation.workspace.options.shape;
    if shape.declared == Declared::Apart && tree.format != shape.main_format() {
        return Ok(());
    }
    let file = |id, format: Format| format!("{}/{}", format.folder(), tree.layout.types(id));
    for (id, declaration) in declarations {
        let path = file(*id, tree.format);
        let mut text = declaration.text(
            |target| tree.specifier(&path, &linked(target)).unwrap_or_default(),
            // Two copies of a global would clash in a program that uses both formats.
            |target| {
                let main_copy = file(linked(target).module()?, shape.main_format());
                Some(relative(&path, &main_copy))
            },
        );
        let path = if shape.declared == Declared::Apart {
            format!("types/{}", tree.layout.types(*id))
        } else {
            path
        };
        let source = &tree.compilation.modules[*id];
        if shape.declaration_maps && source.declaration.is_none() {
            let name = paths::split_name(&path).1;
            let map =
                types::declaration_map(&text, name, source, &tree.layout.source_from(&path, *id))?;
            text += &format!("//# sourceMappingURL={}.map\n", name.replace(' ', "%20"));
            entries.add_text(format!("{path}.map"), map)?;
        }
        entries.add_text(path, text)?;
    }
    Ok(())
}
