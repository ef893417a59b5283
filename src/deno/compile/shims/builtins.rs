//! The `node:` modules, and the exports of them, that an import or export statement names.

use deno_ast::swc::ast::*;
use deno_ast::swc::common::Span;

use crate::deno::compile::graph::imported_name;

/// A feature's spelling, and where it stands.
pub(super) struct Named {
    pub spelling: String,
    pub span: Span,
}

pub(super) fn named_in(statement: &ModuleDecl) -> Vec<Named> {
    let mut exports = Vec::new();
    let source = match statement {
        ModuleDecl::Import(import) if !import.type_only => {
            let named = import
                .specifiers
                .iter()
                .filter_map(ImportSpecifier::as_named);
            for named in named.filter(|named| !named.is_type_only) {
                exports.push((imported_name(named), named.span));
            }
            &import.src
        }
        ModuleDecl::ExportAll(export) if !export.type_only => &export.src,
        ModuleDecl::ExportNamed(NamedExport {
            src: Some(source),
            specifiers,
            type_only: false,
            ..
        }) => {
            let named = specifiers.iter().filter_map(ExportSpecifier::as_named);
            for named in named.filter(|named| !named.is_type_only) {
                exports.push((named.orig.atom().to_string(), named.span));
            }
            source
        }
        _ => return Vec::new(),
    };

    let module = source.value.to_string_lossy();
    if !module.starts_with("node:") {
        return Vec::new();
    }
    let mut all = vec![Named {
        spelling: module.to_string(),
        span: source.span,
    }];
    all.extend(exports.into_iter().map(|(export, span)| Named {
        spelling: format!("{module}#{export}"),
        span,
    }));
    all
}
