//! Small questions about a syntax tree, which several passes ask.

use deno_ast::swc::ast::{Expr, ImportNamedSpecifier};

/// Without parentheses and TypeScript's wrappers.
pub(crate) fn bare(expression: &Expr) -> &Expr {
    match expression {
        Expr::Paren(inner) => bare(&inner.expr),
        Expr::TsAs(inner) => bare(&inner.expr),
        Expr::TsNonNull(inner) => bare(&inner.expr),
        _ => expression,
    }
}

/// The `a` of `import { a }` or `import { a as b }`.
pub(crate) fn imported_name(named: &ImportNamedSpecifier) -> String {
    match &named.imported {
        Some(renamed) => renamed.atom().to_string(),
        None => named.local.sym.to_string(),
    }
}
