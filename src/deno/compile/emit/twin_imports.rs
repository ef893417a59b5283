//! The imports of an `x.node.ts` twin, in ESM.
//!
//! Deno never runs a twin, and its author wrote it for tools that make CommonJS. There, any property of a
//! package can be imported by name. Node's ESM knows only the names that it finds in the package's text.
//! <https://nodejs.org/api/esm.html#commonjs-namespaces>

use deno_ast::swc::ast::*;
use deno_ast::swc::common::DUMMY_SP;
use deno_ast::swc::utils::ExprFactory;

use super::syntax::{after_directives, call, name};
use crate::deno::compile::graph::{Source, Target, View, imported_name};

/// The runtime's file, and its export.
pub(super) const HELPER: &str = "export-of";
pub(super) const EXPORT_OF: &str = "exportOf";
pub(super) const LOCAL_NAME: &str = "__exportOf";

/// Imports each package whole, and looks its names up when the module runs. True if there was any.
pub(super) fn look_up_at_run_time(module: &mut Module, source: &Source) -> bool {
    let is_package = |specifier: &Str| {
        let target = source.code_of(&specifier.value.to_string_lossy(), View::Module);
        matches!(target, Some(Target::Package(_)))
    };
    let mut lookups = Vec::new();
    let mut exports = Vec::new();
    for (number, item) in module.body.iter_mut().enumerate() {
        let namespace = name(&format!("__package{number}"));
        let mut look_up = |local: &Ident, export: &str| {
            let value = call(name(LOCAL_NAME), [namespace.clone().into(), export.into()]);
            lookups.push(
                value
                    .into_var_decl(VarDeclKind::Const, local.clone().into())
                    .into(),
            );
        };
        let from = match item.as_module_decl() {
            Some(ModuleDecl::Import(import))
                if is_package(&import.src) && import.with.is_none() && is_by_name(import) =>
            {
                for specifier in &import.specifiers {
                    let export = specifier.as_named().map(imported_name);
                    look_up(specifier.local(), export.as_deref().unwrap_or("default"));
                }
                import.src.clone()
            }
            Some(ModuleDecl::ExportNamed(NamedExport {
                src: Some(from),
                specifiers,
                with: None,
                ..
            })) if is_package(from) && specifiers.iter().all(ExportSpecifier::is_named) => {
                for (index, named) in specifiers
                    .iter()
                    .filter_map(ExportSpecifier::as_named)
                    .enumerate()
                {
                    let local = name(&format!("__package{number}_{index}"));
                    look_up(&local, &named.orig.atom());
                    let exported = Some(named.exported.as_ref().unwrap_or(&named.orig).clone());
                    exports.push(
                        ExportNamedSpecifier {
                            orig: local.into(),
                            exported,
                            ..named.clone()
                        }
                        .into(),
                    );
                }
                from.clone()
            }
            _ => continue,
        };
        *item = import_whole(namespace, from);
    }
    if !exports.is_empty() {
        let export = NamedExport {
            span: DUMMY_SP,
            specifiers: exports,
            src: None,
            type_only: false,
            with: None,
        };
        module.body.push(ModuleDecl::ExportNamed(export).into());
    }
    let is_any = !lookups.is_empty();
    let at = after_directives(&module.body);
    module.body.splice(at..at, lookups);
    is_any
}

fn is_by_name(import: &ImportDecl) -> bool {
    !import.specifiers.is_empty() && !import.specifiers.iter().any(ImportSpecifier::is_namespace)
}

fn import_whole(local: Ident, src: Box<Str>) -> ModuleItem {
    let specifiers = vec![
        ImportStarAsSpecifier {
            span: DUMMY_SP,
            local,
        }
        .into(),
    ];
    let import = ImportDecl {
        span: DUMMY_SP,
        specifiers,
        src,
        type_only: false,
        with: None,
        phase: Default::default(),
    };
    ModuleDecl::Import(import).into()
}
