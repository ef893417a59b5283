//! Spells out what an ES module implies and swc's CommonJS would lose.

use std::collections::HashSet;

use deno_ast::swc::ast::*;
use deno_ast::swc::common::DUMMY_SP;
use deno_ast::swc::common::util::take::Take;
use deno_ast::swc::ecma_visit::{VisitMut, VisitMutWith, noop_visit_mut_type};
use deno_ast::swc::utils::ExprFactory;

use super::syntax::{after_directives, call, member, name, object};

const DEFAULT: &str = "default";
const HOISTED_DEFAULT: &str = "__default";

/// An anonymous default export is named `default`.
/// <https://tc39.es/ecma262/#sec-exports-runtime-semantics-evaluation>
pub(super) fn name_default_export(module: &mut Module) {
    let mut is_hoisted = false;
    for item in module
        .body
        .iter_mut()
        .filter_map(ModuleItem::as_mut_module_decl)
    {
        match item {
            ModuleDecl::ExportDefaultDecl(export) => match &mut export.decl {
                // It stays a declaration, which a cycle can call before the module has run.
                DefaultDecl::Fn(function) if function.ident.is_none() => {
                    function.ident = Some(name(HOISTED_DEFAULT));
                    is_hoisted = true;
                }
                DefaultDecl::Class(class) if class.ident.is_none() => {
                    let expr = Box::new(named_default(class.take().into()));
                    *item = ExportDefaultExpr {
                        span: export.span,
                        expr,
                    }
                    .into();
                }
                _ => {}
            },
            ModuleDecl::ExportDefaultExpr(export) if is_anonymous(export.expr.unwrap_parens()) => {
                *export.expr = named_default(*export.expr.take());
            }
            _ => {}
        }
    }
    if is_hoisted {
        let descriptor = object([("value", DEFAULT.into())]);
        let arguments = [name(HOISTED_DEFAULT).into(), "name".into(), descriptor];
        let rename = call(member(name("Object"), "defineProperty"), arguments);
        module
            .body
            .insert(after_directives(&module.body), rename.into_stmt().into());
    }
}

fn is_anonymous(value: &Expr) -> bool {
    match value {
        Expr::Arrow(_) => true,
        Expr::Fn(function) => function.ident.is_none(),
        Expr::Class(class) => class.ident.is_none(),
        _ => false,
    }
}

/// `({ default: value }).default`, in which the function takes the property's name.
fn named_default(value: Expr) -> Expr {
    member(object([(DEFAULT, value)]), DEFAULT)
}

/// `imported?.()` has no `this`. The program has had its scope analysis.
pub(super) fn unbind_optional_calls(module: &mut Module) {
    let imports = module
        .body
        .iter()
        .filter_map(|item| item.as_module_decl()?.as_import());
    let imported = imports
        .flat_map(|import| &import.specifiers)
        .map(|specifier| specifier.local().to_id());
    module.visit_mut_with(&mut OptionalCalls(imported.collect()));
}

struct OptionalCalls(HashSet<Id>);

impl VisitMut for OptionalCalls {
    noop_visit_mut_type!();

    fn visit_mut_opt_call(&mut self, call: &mut OptCall) {
        call.visit_mut_children_with(self);
        let callee = call.callee.unwrap_parens().as_ident();
        if callee.is_some_and(|name| self.0.contains(&name.to_id())) {
            let exprs = vec![0.into(), call.callee.take()];
            *call.callee = SeqExpr {
                span: DUMMY_SP,
                exprs,
            }
            .into();
        }
    }
}
