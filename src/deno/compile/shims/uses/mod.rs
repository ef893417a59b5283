//! Finds by scope which globals a module uses, and renames those that have a stand-in.

mod walk;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Range;

use deno_ast::ParsedSource;
use deno_ast::swc::ast::*;
use deno_ast::swc::common::{Span, Spanned};
use deno_ast::swc::ecma_visit::VisitMutWith;

use super::catalog::MEMBERS;
use super::guards::{GLOBAL_OBJECT, property};
use super::{Provider, Uses, aliases, features, patterns};
use crate::deno::compile::graph::{bare, literal};
use crate::deno::compile::snippet;

/// The members that Deno 2 removed: <https://docs.deno.com/lint/rules/no-deprecated-deno-api/>
const REMOVED: &str = "Buffer close copy customInspect fdatasync File flock fstat fsync ftruncate funlock futime isatty iter metrics read \
    readAll readSync resources run seek seekSync serveHttp shutdown write writeAll writeSync";
pub(crate) fn local_name(global: &str) -> String {
    format!("__{global}")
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
        aliases: aliases::of(program),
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
    /// Bindings that are globals all the same, each with the global's name.
    aliases: HashMap<Id, String>,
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
    fn global<'e>(&'e self, expression: &'e Expr) -> Option<&'e str> {
        let name = bare(expression).as_ident()?;
        if name.ctxt == self.parsed.unresolved_context() {
            return Some(&name.sym);
        }
        self.aliases.get(&name.to_id()).map(String::as_str)
    }

    /// The `X` of `globalThis.X`, with the global object under any name, and of `self.Deno`.
    fn through_global_object(&self, expression: &Expr) -> Option<String> {
        let member = bare(expression).as_member()?;
        let name = property(member)?;
        match self.global(&member.obj)? {
            GLOBAL_OBJECT => Some(name),
            "self" if name == "Deno" => Some(name),
            _ => None,
        }
    }

    /// The `node:` module that `expression` is, as a binding or as `await import("node:...")`.
    fn builtin(&self, expression: &Expr) -> Option<String> {
        match bare(expression) {
            Expr::Ident(name) => self.builtins.get(&name.to_id()).cloned(),
            Expr::Await(waiting) => {
                let import = waiting
                    .arg
                    .as_call()
                    .filter(|call| call.callee.is_import())?;
                literal(&import.args.first()?.expr)
            }
            _ => None,
        }
    }

    /// Code takes the member `name` of `owner`.
    fn note_member(&mut self, owner: &Expr, name: &str, span: Span) {
        if let Some(global) = self.global(owner) {
            self.feature(&format!("{global}.{name}"), span);
        }
        if let Some(module) = self.builtin(owner) {
            self.feature(&format!("{module}#{name}"), span);
        }
    }

    /// `const { property } = owner`.
    fn note_taken(&mut self, owner: &Expr, property: &ObjectPatProp) {
        let Some(key) = aliases::key_of(property) else {
            return;
        };
        let is_nested = property
            .as_key_value()
            .is_some_and(|pair| pair.value.is_object());
        if key == "Deno" && is_nested && self.global(owner) == Some(GLOBAL_OBJECT) {
            let message =
                "this gets no shim, and will throw on Node; take the members from `Deno` itself";
            self.warn(property.span(), message.to_owned());
        }
        // One with a default is only asked for.
        if property
            .as_assign()
            .is_none_or(|plain| plain.value.is_none())
        {
            self.note_member(owner, &key, property.span());
        }
    }

    /// A file that can turn to `node:test` has its tests run that way.
    fn warn_of_guarded_test(&mut self, span: Span) {
        if !self.parsed.text().contains("node:test") {
            let message =
                "this Deno.test is behind a test for the runtime, so it does not run on Node";
            self.warn(span, message.to_owned());
        }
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
        // `globalThis.Deno?.x` asks which runtime this is, and `globalThis.Deno.x` takes it for granted.
        let is_taken_for_granted = access == Access::Use
            && self.through_global_object(&member.obj).as_deref() == Some("Deno");
        if self.global(&member.obj) == Some("Deno") || is_taken_for_granted {
            if name.as_deref() == Some("test") && self.ensured.iter().any(|global| global == "Deno")
            {
                self.warn_of_guarded_test(member.span);
            }
            self.use_members(&mut member.obj, name.map(|name| vec![name]), access);
            return member.prop.visit_mut_with(self);
        }
        if access == Access::Use
            && let Some(name) = name
        {
            self.note_member(&member.obj, &name, member.span);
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
        if self.target < patterns::FIRST_NODE
            && let Some(syntax) = patterns::recent_syntax(pattern)
        {
            let subject = format!("{syntax} in a regular expression");
            self.warn_of_release(&subject, patterns::FIRST_NODE, span);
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
