//! Finds by scope which globals a module uses, and renames those that have a stand-in.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Range;

use deno_ast::ParsedSource;
use deno_ast::swc::ast::*;
use deno_ast::swc::common::{Span, Spanned};
use deno_ast::swc::ecma_visit::{VisitMut, VisitMutWith, noop_visit_mut_type};

use super::catalog::MEMBERS;
use super::guards::{Outcome, bare, ensured, property, through_global_object};
use super::{Provider, Uses, aliases, builtins, features};
use crate::deno::compile::graph::literal;
use crate::deno::compile::snippet;

/// The members that Deno 2 removed: <https://docs.deno.com/lint/rules/no-deprecated-deno-api/>
const REMOVED: &str = "Buffer close copy customInspect fdatasync File flock fstat fsync ftruncate funlock futime isatty iter metrics read \
    readAll readSync resources run seek seekSync serveHttp shutdown write writeAll writeSync";
const ITERATOR_METHODS: [&str; 8] = [
    "map", "filter", "flatMap", "forEach", "reduce", "find", "some", "every",
];

pub(crate) fn local_name(global: &str) -> String {
    format!("__{global}")
}

/// `"./locales/" + name`, which the build does not rewrite.
fn is_joined_path(expression: &Expr) -> bool {
    let starts = |left: &Expr| {
        literal(left).is_some_and(|text| text.starts_with("./") || text.starts_with("../"))
    };
    expression.as_bin().is_some_and(|sum| {
        sum.op == BinaryOp::Add && (starts(&sum.left) || is_joined_path(&sum.left))
    })
}

/// `program` is a copy of `parsed`'s, with its scope analysis.
pub(crate) fn rewrite(
    program: &mut Program,
    parsed: &ParsedSource,
    providers: &BTreeMap<&str, &Provider>,
    target: u32,
) -> Uses {
    let mut finder = Finder {
        parsed,
        providers,
        target,
        ambient: aliases::of(program),
        ignored: ignored_lines(parsed),
        ensured: Vec::new(),
        builtins: HashMap::new(),
        reported: HashSet::new(),
        uses: Uses::default(),
    };
    program.visit_mut_with(&mut finder);
    finder.uses
}

/// The line after each comment that turns shims off, in swc's positions, which start at 1.
fn ignored_lines(parsed: &ParsedSource) -> Vec<Range<u32>> {
    let mut lines = Vec::new();
    for (position, comments) in parsed.comments().leading_map().iter() {
        let is_marked = comments.iter().any(|comment| {
            let text = comment.text.to_lowercase();
            text.contains("dnt-shim-ignore") || text.contains("deno-shim-ignore")
        });
        if is_marked {
            let start = position.0;
            let rest = parsed.text().get(start as usize - 1..).unwrap_or_default();
            let length = rest.lines().next().map_or(0, str::len);
            lines.push(start..start + length as u32);
        }
    }
    lines
}

/// Whether this is a call such as `x.keys()`, which surely gives an iterator.
fn gives_iterator(call: &CallExpr) -> bool {
    let method = call
        .callee
        .as_expr()
        .and_then(|callee| property(callee.as_member()?));
    match method.as_deref() {
        Some("keys" | "values" | "entries") => call.args.is_empty(),
        Some("matchAll") => true,
        _ => false,
    }
}

/// What code does with a member.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    Use,
    /// It only asks whether the member is there.
    Probe,
}

struct Finder<'a> {
    parsed: &'a ParsedSource,
    providers: &'a BTreeMap<&'a str, &'a Provider>,
    target: u32,
    /// Bindings that are globals all the same.
    ambient: HashSet<Id>,
    /// The lines after `dnt-shim-ignore`.
    ignored: Vec<Range<u32>>,
    /// The globals that the code at hand has tested for.
    ensured: Vec<String>,
    /// Each binding that is a whole `node:` module, with its name.
    builtins: HashMap<Id, String>,
    reported: HashSet<String>,
    uses: Uses,
}

impl Finder<'_> {
    fn global<'e>(&self, expression: &'e Expr) -> Option<&'e str> {
        let name = bare(expression).as_ident()?;
        (name.ctxt == self.parsed.unresolved_context() || self.ambient.contains(&name.to_id()))
            .then_some(&*name.sym)
    }

    fn is_exempt(&self, global: &str, span: Span) -> bool {
        self.ensured.iter().any(|ensured| ensured == global)
            || self.ignored.iter().any(|line| line.contains(&span.lo.0))
    }

    /// Replaces `expression`, which means `global`. True if d2n's own `Deno` now stands there.
    fn stand_in(&mut self, global: &str, expression: &mut Expr) -> bool {
        let span = expression.span();
        let provider = match self.providers.get(global) {
            Some(provider) if !self.is_exempt(global, span) => provider,
            _ => {
                self.feature(global, span);
                return false;
            }
        };
        self.uses
            .globals
            .insert(global.to_owned(), (*provider).clone());
        self.uses.sites.push((global.to_owned(), span));
        *expression = Ident::new_no_ctxt(local_name(global).into(), span).into();
        global == "Deno" && matches!(provider, Provider::Runtime(_))
    }

    /// `object` is `Deno`. `members` is `None` if the code may use any of them.
    fn use_members(&mut self, object: &mut Expr, members: Option<Vec<String>>, access: Access) {
        let span = object.span();
        if !self.stand_in("Deno", object) {
            let is_for_node = super::is_for_node(self.parsed.specifier().path());
            if access == Access::Use
                && !is_for_node
                && !self.providers.contains_key("Deno")
                && !self.is_exempt("Deno", span)
            {
                self.warn(
                    span,
                    "Deno has no shim in this build, so this will throw on Node".to_owned(),
                );
            }
            return;
        }
        self.feature(features::DISPOSE, span);
        for member in members.unwrap_or_else(|| MEMBERS.keys().cloned().collect()) {
            if !MEMBERS.contains_key(&member) {
                if access == Access::Probe {
                    continue;
                }
                let cause = if REMOVED.split_whitespace().any(|gone| gone == member) {
                    "was removed in Deno 2"
                } else {
                    "is not available on Node"
                };
                self.warn(
                    span,
                    format!("Deno.{member} {cause}, and will throw if it is called"),
                );
            }
            self.uses.members.insert(member);
        }
    }

    fn feature(&mut self, spelling: &str, span: Span) {
        let Some(feature) = features::lacking(spelling, self.target) else {
            return;
        };
        match (feature.polyfill, feature.node) {
            (Some(polyfill), _) => {
                self.uses.polyfills.insert(polyfill);
            }
            _ if self.is_exempt(spelling, span) => {}
            (None, Some(node)) => self.warn_of_release(&features::shown(spelling), node, span),
            (None, None) => self.warn(
                span,
                format!("{} is not available on Node", features::shown(spelling)),
            ),
        }
    }

    fn warn(&mut self, span: Span, message: String) {
        if self.reported.insert(message.clone()) {
            let position =
                snippet::position(self.parsed.text(), span.lo.0.saturating_sub(1) as usize);
            self.uses.warnings.push(snippet::heading(
                self.parsed.specifier(),
                position,
                &message,
            ));
        }
    }

    fn member(&mut self, member: &mut MemberExpr, access: Access) {
        let name = property(member);
        let owner = self.global(&member.obj).map(str::to_owned);
        // `globalThis.Deno?.x` asks which runtime this is, and `globalThis.Deno.x` takes it for granted.
        if owner.as_deref() == Some("Deno")
            || (access == Access::Use
                && through_global_object(&member.obj).as_deref() == Some("Deno"))
        {
            self.use_members(&mut member.obj, name.map(|name| vec![name]), access);
            return member.prop.visit_mut_with(self);
        }
        if access == Access::Use
            && let Some(owner) = owner
            && let Some(name) = name
        {
            self.feature(&format!("{owner}.{name}"), member.span);
        }
        if access == Access::Use
            && let Some(module) = bare(&member.obj)
                .as_ident()
                .and_then(|name| self.builtins.get(&name.to_id()))
            && let Some(name) = property(member)
        {
            self.feature(&format!("{module}#{name}"), member.span);
        }
        member.visit_mut_children_with(self);
    }

    /// `RegExp("...")`, with or without `new`.
    fn note_pattern(&mut self, callee: Option<&Expr>, first: Option<&ExprOrSpread>) {
        if callee.is_some_and(|callee| self.global(callee) == Some("RegExp"))
            && let Some(first) = first
            && let Some(pattern) = literal(&first.expr)
        {
            self.check_pattern(&pattern, first.span());
        }
    }

    fn check_pattern(&mut self, pattern: &str, span: Span) {
        let node = features::FIRST_NODE_WITH_MODIFIERS;
        if self.target < node && features::has_modifiers(pattern) {
            self.warn_of_release("a modifier in a regular expression", node, span);
        }
    }

    /// `Symbol.for("name")` is spelled as it is written.
    fn note_symbol(&mut self, call: &CallExpr) {
        if let Some(callee) = call.callee.as_expr().and_then(|callee| callee.as_member())
            && self.global(&callee.obj) == Some("Symbol")
            && property(callee).as_deref() == Some("for")
            && let Some(name) = call.args.first().and_then(|first| literal(&first.expr))
        {
            self.feature(&format!("Symbol.for(\"{name}\")"), call.span);
        }
    }

    fn warn_of_release(&mut self, subject: &str, node: u32, span: Span) {
        let target = self.target;
        self.warn(
            span,
            format!("{subject} needs Node {node}, and the target is {target}"),
        );
    }

    fn visit_guarded(&mut self, globals: Vec<String>, node: &mut impl VisitMutWith<Self>) {
        let outer = self.ensured.len();
        self.ensured.extend(globals);
        node.visit_mut_with(self);
        self.ensured.truncate(outer);
    }
}

impl VisitMut for Finder<'_> {
    noop_visit_mut_type!();

    fn visit_mut_expr(&mut self, expression: &mut Expr) {
        match self.global(expression).map(str::to_owned) {
            Some(global) if global == "Deno" => self.use_members(expression, None, Access::Use),
            Some(global) => {
                self.stand_in(&global, expression);
            }
            None => expression.visit_mut_children_with(self),
        }
    }

    fn visit_mut_module_decl(&mut self, statement: &mut ModuleDecl) {
        for named in builtins::named_in(statement) {
            self.feature(&named.spelling, named.span);
        }
        statement.visit_mut_children_with(self);
    }

    fn visit_mut_import_decl(&mut self, import: &mut ImportDecl) {
        let module = import.src.value.to_string_lossy();
        for whole in import.specifiers.iter().filter(|name| !name.is_named()) {
            self.builtins
                .insert(whole.local().to_id(), module.to_string());
        }
    }

    fn visit_mut_simple_assign_target(&mut self, target: &mut SimpleAssignTarget) {
        // Such as `onerror = handler`.
        if let SimpleAssignTarget::Ident(name) = target
            && name.ctxt == self.parsed.unresolved_context()
        {
            self.feature(&name.sym, name.span);
        }
        target.visit_mut_children_with(self);
    }

    fn visit_mut_regex(&mut self, regex: &mut Regex) {
        self.check_pattern(&regex.exp, regex.span);
    }

    fn visit_mut_new_expr(&mut self, new: &mut NewExpr) {
        self.note_pattern(Some(&new.callee), new.args.iter().flatten().next());
        new.visit_mut_children_with(self);
    }

    fn visit_mut_function(&mut self, function: &mut Function) {
        self.uses.makes_iterators |= function.is_generator && !function.is_async;
        function.visit_mut_children_with(self);
    }

    fn visit_mut_decorator(&mut self, decorator: &mut Decorator) {
        // Lowered decorators keep their metadata under this symbol.
        self.feature(features::METADATA, decorator.span);
        decorator.visit_mut_children_with(self);
    }

    fn visit_mut_member_expr(&mut self, member: &mut MemberExpr) {
        self.member(member, Access::Use);
    }

    fn visit_mut_opt_chain_expr(&mut self, chain: &mut OptChainExpr) {
        match &mut *chain.base {
            OptChainBase::Member(member)
                if chain.optional && through_global_object(&member.obj).is_some() => {}
            OptChainBase::Call(call) if chain.optional && call.callee.is_member() => {
                if let Some(member) = call.callee.as_mut_member() {
                    self.member(member, Access::Probe);
                }
                call.args.visit_mut_with(self);
            }
            base => base.visit_mut_with(self),
        }
    }

    fn visit_mut_unary_expr(&mut self, unary: &mut UnaryExpr) {
        match &mut *unary.arg {
            operand if unary.op == UnaryOp::TypeOf && self.global(operand).is_some() => {}
            Expr::Member(member) if unary.op == UnaryOp::TypeOf => {
                self.member(member, Access::Probe)
            }
            operand => operand.visit_mut_with(self),
        }
    }

    fn visit_mut_call_expr(&mut self, call: &mut CallExpr) {
        if call.callee.is_import()
            && call
                .args
                .first()
                .is_some_and(|first| is_joined_path(&first.expr))
        {
            self.warn(
                call.span,
                "this import will fail; write it as a template, like `./${name}.ts`".to_owned(),
            );
        }
        self.note_pattern(call.callee.as_expr().map(AsRef::as_ref), call.args.first());
        self.note_symbol(call);
        self.uses.makes_iterators |= gives_iterator(call);
        if let Callee::Expr(callee) = &mut call.callee {
            if let Some(member) = callee.as_member()
                && let Some(method) = property(member)
            {
                self.feature(&format!(".{method}"), call.span);
                self.uses.has_iterator_method |= ITERATOR_METHODS.contains(&method.as_str());
            }
            if let Some(global) = through_global_object(callee) {
                self.stand_in(&global, callee);
            }
        }
        call.visit_mut_children_with(self);
    }

    fn visit_mut_var_declarator(&mut self, declarator: &mut VarDeclarator) {
        let key = |property: &ObjectPatProp| match property {
            ObjectPatProp::Assign(plain) => Some(plain.key.sym.to_string()),
            ObjectPatProp::KeyValue(renamed) => Some(renamed.key.as_ident()?.sym.to_string()),
            ObjectPatProp::Rest(_) => None,
        };
        match (&declarator.name, &mut declarator.init) {
            (Pat::Object(pattern), Some(value)) if self.global(value) == Some("Deno") => {
                self.use_members(value, pattern.props.iter().map(key).collect(), Access::Use)
            }
            (_, value) => value.visit_mut_with(self),
        }
        declarator.name.visit_mut_with(self);
    }

    fn visit_mut_prop(&mut self, property: &mut Prop) {
        if let Prop::Shorthand(name) = property
            && self.providers.contains_key(&*name.sym)
        {
            *property = KeyValueProp {
                key: PropName::Ident(name.clone().into()),
                value: name.clone().into(),
            }
            .into();
        }
        property.visit_mut_children_with(self);
    }

    fn visit_mut_using_decl(&mut self, declaration: &mut UsingDecl) {
        self.feature(features::DISPOSE, declaration.span);
        declaration.visit_mut_children_with(self);
    }

    fn visit_mut_if_stmt(&mut self, branch: &mut IfStmt) {
        self.visit_guarded(ensured(&branch.test, Outcome::Truthy), &mut branch.cons);
        self.visit_guarded(ensured(&branch.test, Outcome::Falsy), &mut branch.alt);
        branch.test.visit_mut_with(self);
    }

    fn visit_mut_cond_expr(&mut self, branch: &mut CondExpr) {
        self.visit_guarded(ensured(&branch.test, Outcome::Truthy), &mut branch.cons);
        self.visit_guarded(ensured(&branch.test, Outcome::Falsy), &mut branch.alt);
        branch.test.visit_mut_with(self);
    }

    fn visit_mut_bin_expr(&mut self, both: &mut BinExpr) {
        // Only the nearest operands are looked at, so that a long chain stays linear.
        let nearest = both.left.as_bin().filter(|left| {
            left.op == both.op && left.left.as_bin().is_some_and(|far| far.op == both.op)
        });
        let test = nearest.map_or(&both.left, |left| &left.right);
        let known = match both.op {
            BinaryOp::LogicalAnd => ensured(test, Outcome::Truthy),
            BinaryOp::LogicalOr => ensured(test, Outcome::Falsy),
            _ => Vec::new(),
        };
        both.left.visit_mut_with(self);
        self.visit_guarded(known, &mut both.right);
    }
}
