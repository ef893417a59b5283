//! Small pieces of syntax, to build and to read.

use deno_ast::swc::ast::*;
use deno_ast::swc::common::DUMMY_SP;
use deno_ast::swc::utils::ExprFactory;

use crate::deno::compile::graph;

pub(super) fn name(text: &str) -> Ident {
    Ident::new_no_ctxt(text.into(), DUMMY_SP)
}

pub(super) fn set_text(literal: &mut Str, text: &str) {
    literal.value = text.into();
    literal.raw = None;
}

pub(super) fn call(callee: impl Into<Expr>, arguments: impl IntoIterator<Item = Expr>) -> Expr {
    callee.into().as_call(
        DUMMY_SP,
        arguments.into_iter().map(ExprFactory::as_arg).collect(),
    )
}

pub(super) fn member(object: impl Into<Expr>, property: &str) -> Expr {
    object
        .into()
        .make_member(IdentName::new(property.into(), DUMMY_SP))
        .into()
}

pub(super) fn object<const N: usize>(fields: [(&str, Expr); N]) -> Expr {
    let field = |(key, value): (&str, Expr)| {
        Prop::KeyValue(KeyValueProp {
            key: PropName::Ident(key.into()),
            value: Box::new(value),
        })
        .into()
    };
    ObjectLit {
        span: DUMMY_SP,
        props: fields.map(field).into(),
    }
    .into()
}

pub(super) fn import_meta() -> Expr {
    MetaPropExpr {
        span: DUMMY_SP,
        kind: MetaPropKind::ImportMeta,
    }
    .into()
}

/// `import { exported as local } from "from"`, or `import "from"` if `exported` is empty.
pub(super) fn import(exported: &str, local: &str, from: &str) -> ModuleItem {
    let mut specifiers: Vec<ImportSpecifier> = Vec::new();
    if !exported.is_empty() {
        let specifier = ImportNamedSpecifier {
            span: DUMMY_SP,
            local: name(local),
            imported: (exported != local).then(|| name(exported).into()),
            is_type_only: false,
        };
        specifiers.push(specifier.into());
    }
    ModuleDecl::Import(ImportDecl {
        span: DUMMY_SP,
        specifiers,
        src: Box::new(from.into()),
        type_only: false,
        with: None,
        phase: Default::default(),
    })
    .into()
}

fn field<'a>(object: &'a ObjectLit, key: &str) -> Option<&'a Expr> {
    let mut pairs = object
        .props
        .iter()
        .filter_map(|property| property.as_prop()?.as_key_value());
    let is_key = |name: &PropName| {
        name.as_ident().is_some_and(|name| name.sym == key)
            || name.as_str().is_some_and(|name| name.value == key)
    };
    pairs
        .find(|pair| is_key(&pair.key))
        .map(|pair| &*pair.value)
}

/// The `type` of import attributes, or of the `with` in the options of an `import()`.
pub(crate) fn attribute_type(attributes: Option<&ObjectLit>) -> Option<String> {
    let attributes = field(attributes?, "with")
        .and_then(Expr::as_object)
        .or(attributes)?;
    graph::literal(field(attributes, "type")?)
}

/// The specifier and attributes of an import or a re-export.
pub(super) fn import_parts(
    declaration: &mut ModuleDecl,
) -> Option<(&mut Str, &mut Option<Box<ObjectLit>>)> {
    match declaration {
        ModuleDecl::Import(ImportDecl { src, with, .. })
        | ModuleDecl::ExportAll(ExportAll { src, with, .. })
        | ModuleDecl::ExportNamed(NamedExport {
            src: Some(src),
            with,
            ..
        }) => Some((src, with)),
        _ => None,
    }
}

/// The [`import_parts`] of each import and re-export.
pub(super) fn imports_of(
    program: &mut Program,
) -> impl Iterator<Item = (&mut Str, &mut Option<Box<ObjectLit>>)> {
    let items = program
        .as_mut_module()
        .into_iter()
        .flat_map(|module| &mut module.body);
    items
        .filter_map(ModuleItem::as_mut_module_decl)
        .filter_map(import_parts)
}

/// Where an import can go without displacing `"use strict"` and its like.
pub(super) fn after_directives(body: &[ModuleItem]) -> usize {
    body.iter()
        .take_while(|item| item.as_stmt().is_some_and(Stmt::can_precede_directive))
        .count()
}
