//! Whether a module needs the stand-ins for `fetch` and `Request`. Node's own serve all but two uses:
//! a `file:` URL, and a stream as a body, which Node takes only with `duplex`.
//! <https://fetch.spec.whatwg.org/#dom-requestinit-duplex>

use deno_ast::ParsedSource;
use deno_ast::swc::ast::*;
use deno_ast::swc::ecma_visit::{Visit, VisitWith, noop_visit_type};

use super::aliases::key_of;
use super::guards::{is_global_object, property, through_global_object};
use crate::deno::compile::graph::{bare, literal};

#[derive(Default)]
pub(super) struct Needs {
    pub fetch: bool,
    pub request: bool,
}

pub(super) fn needs_of(parsed: &ParsedSource) -> Needs {
    let text = parsed.text();
    if !text.contains("fetch") && !text.contains("Request") {
        return Needs::default();
    }
    let mut scan = Scan::default();
    parsed.program().visit_with(&mut scan);
    let names_files = text.contains("import.meta.url") || text.contains("import.meta.resolve");
    // The stand-in calls whatever `globalThis.fetch` is by then. A wrapper that kept it would call itself.
    let wraps_fetch = scan.keeps_fetch && scan.replaces_fetch;
    Needs {
        fetch: (names_files || scan.may_send_stream) && !wraps_fetch,
        request: scan.may_send_stream,
    }
}

#[derive(Default)]
struct Scan {
    may_send_stream: bool,
    /// It takes `fetch` as a value that the stand-in would replace.
    keeps_fetch: bool,
    replaces_fetch: bool,
}

impl Visit for Scan {
    noop_visit_type!();

    fn visit_expr(&mut self, expression: &Expr) {
        self.keeps_fetch |= expression.is_ident_ref_to("fetch");
        expression.visit_children_with(self);
    }

    fn visit_call_expr(&mut self, call: &CallExpr) {
        if let Some(callee) = call.callee.as_expr()
            && is_named(callee, "fetch")
        {
            self.may_send_stream |= may_hold_stream(&call.args);
            if bare(callee).is_ident() {
                return call.args.visit_with(self);
            }
        }
        self.replaces_fetch |= sets_global_fetch(&call.args);
        call.visit_children_with(self);
    }

    fn visit_new_expr(&mut self, new: &NewExpr) {
        if is_named(&new.callee, "Request") {
            self.may_send_stream |= may_hold_stream(new.args.as_deref().unwrap_or_default());
        }
        new.visit_children_with(self);
    }

    fn visit_simple_assign_target(&mut self, target: &SimpleAssignTarget) {
        self.replaces_fetch |= match target {
            SimpleAssignTarget::Ident(name) => name.sym == "fetch",
            // The global object goes by many names, but not by `this`.
            SimpleAssignTarget::Member(member) => {
                !member.obj.is_this() && property(member).as_deref() == Some("fetch")
            }
            _ => false,
        };
        target.visit_children_with(self);
    }

    fn visit_var_declarator(&mut self, variable: &VarDeclarator) {
        if let Some(value) = &variable.init {
            self.keeps_fetch |= match &variable.name {
                Pat::Object(pattern) => {
                    let mut keys = pattern.props.iter().filter_map(key_of);
                    is_global_object(value) && keys.any(|key| key == "fetch")
                }
                Pat::Ident(name) => {
                    name.sym == "fetch" && through_global_object(value).as_deref() == Some("fetch")
                }
                _ => false,
            };
        }
        variable.visit_children_with(self);
    }

    fn visit_class(&mut self, class: &Class) {
        if let Some(parent) = &class.super_class {
            self.may_send_stream |= is_named(parent, "Request");
        }
        class.visit_children_with(self);
    }
}

/// Such as the arguments of `stub(globalThis, "fetch", ...)` or `Object.assign(globalThis, { ... })`.
fn sets_global_fetch(arguments: &[ExprOrSpread]) -> bool {
    let [owner, member, ..] = arguments else {
        return false;
    };
    is_global_object(&owner.expr)
        && (member.expr.is_object() || literal(&member.expr).as_deref() == Some("fetch"))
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
