//! Whether a module may send a stream as a request's body, which Node takes only with `duplex`.
//! <https://fetch.spec.whatwg.org/#dom-requestinit-duplex>

use deno_ast::ParsedSource;
use deno_ast::swc::ast::*;
use deno_ast::swc::ecma_visit::{Visit, VisitWith, noop_visit_type};

use super::aliases::key_of;
use super::guards::{is_global_object, property};
use crate::deno::compile::graph::bare;

pub(super) fn may_send_stream(parsed: &ParsedSource) -> bool {
    let text = parsed.text();
    if !text.contains("fetch") && !text.contains("Request") {
        return false;
    }
    let mut scan = Scan::default();
    parsed.program().visit_with(&mut scan);
    // The stand-in calls whatever `globalThis.fetch` is by then. A wrapper that kept it would call itself.
    scan.found && !scan.keeps_fetch
}

#[derive(Default)]
struct Scan {
    found: bool,
    keeps_fetch: bool,
}

impl Visit for Scan {
    noop_visit_type!();

    fn visit_call_expr(&mut self, call: &CallExpr) {
        if let Some(callee) = call.callee.as_expr()
            && is_named(callee, "fetch")
        {
            self.found |= may_hold_stream(&call.args);
        }
        call.visit_children_with(self);
    }

    fn visit_new_expr(&mut self, new: &NewExpr) {
        if is_named(&new.callee, "Request") {
            self.found |= may_hold_stream(new.args.as_deref().unwrap_or_default());
        }
        new.visit_children_with(self);
    }

    fn visit_var_declarator(&mut self, variable: &VarDeclarator) {
        if let Some(value) = &variable.init {
            let properties = variable
                .name
                .as_object()
                .into_iter()
                .flat_map(|all| &all.props);
            let is_taken = properties.filter_map(key_of).any(|key| key == "fetch");
            self.keeps_fetch |= (is_taken && is_global_object(value)) || is_named(value, "fetch");
        }
        variable.visit_children_with(self);
    }

    fn visit_class(&mut self, class: &Class) {
        if let Some(parent) = &class.super_class {
            self.found |= is_named(parent, "Request");
        }
        class.visit_children_with(self);
    }
}

/// `name` or `x.name`.
fn is_named(expression: &Expr, name: &str) -> bool {
    match bare(expression) {
        Expr::Ident(own) => own.sym == name,
        Expr::Member(member) => property(member).as_deref() == Some(name),
        _ => false,
    }
}

fn may_hold_stream(arguments: &[ExprOrSpread]) -> bool {
    if arguments.iter().any(|argument| argument.spread.is_some()) {
        return true;
    }
    let Some(options) = arguments.get(1) else {
        return false;
    };
    match bare(&options.expr) {
        Expr::Object(object) => object.props.iter().any(may_be_streamed_body),
        _ => true,
    }
}

fn may_be_streamed_body(option: &PropOrSpread) -> bool {
    match option.as_prop().map(AsRef::as_ref) {
        Some(Prop::Shorthand(name)) => name.sym == "body",
        Some(Prop::KeyValue(pair)) => {
            let is_other = pair.key.as_ident().is_some_and(|name| name.sym != "body");
            !is_other && !is_text(&pair.value)
        }
        _ => true,
    }
}

fn is_text(value: &Expr) -> bool {
    match bare(value) {
        Expr::Lit(_) | Expr::Tpl(_) => true,
        Expr::Call(call) => call
            .callee
            .as_expr()
            .is_some_and(|callee| is_named(callee, "stringify")),
        _ => false,
    }
}
