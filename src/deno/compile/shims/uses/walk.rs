//! The walk over a module: which syntax uses a global, and which only tests for it.

use deno_ast::swc::ast::*;
use deno_ast::swc::ecma_visit::{VisitMut, VisitMutWith, noop_visit_mut_type};

use super::{Access, Finder};
use crate::deno::compile::graph::{imported_name, literal};
use crate::deno::compile::shims::guards::{Outcome, ensured, property};
use crate::deno::compile::shims::{aliases, builtins, features};

const ITERATOR_METHODS: [&str; 8] = [
    "map", "filter", "flatMap", "forEach", "reduce", "find", "some", "every",
];

/// `"./locales/" + name`, which the build does not rewrite.
fn is_joined_path(expression: &Expr) -> bool {
    let starts = |left: &Expr| {
        literal(left).is_some_and(|text| text.starts_with("./") || text.starts_with("../"))
    };
    expression.as_bin().is_some_and(|sum| {
        sum.op == BinaryOp::Add && (starts(&sum.left) || is_joined_path(&sum.left))
    })
}

/// Whether this is a call such as `x.keys()`, which surely gives an iterator.
fn gives_iterator(call: &CallExpr) -> bool {
    let Some(member) = call.callee.as_expr().and_then(|callee| callee.as_member()) else {
        return false;
    };
    if let Some(key) = member
        .prop
        .as_computed()
        .and_then(|key| key.expr.as_member())
    {
        return key.obj.is_ident_ref_to("Symbol") && key.prop.is_ident_with("iterator");
    }
    match property(member).as_deref() {
        Some("keys" | "values" | "entries") => call.args.is_empty(),
        Some("matchAll") => true,
        _ => false,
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
        for specifier in &import.specifiers {
            let whole = match specifier.as_named().map(imported_name) {
                None => module.to_string(),
                Some(name) if name == "promises" => format!("{module}/promises"),
                Some(_) => continue,
            };
            self.builtins.insert(specifier.local().to_id(), whole);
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
        if self.through_global_object(&new.callee).as_deref() == Some("Request") {
            self.stand_in("Request", &mut new.callee);
        }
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
                if chain.optional && self.through_global_object(&member.obj).is_some() =>
            {
                let is_deno = self.through_global_object(&member.obj).as_deref() == Some("Deno");
                if is_deno && property(member).as_deref() == Some("test") {
                    self.warn_of_guarded_test(member.span);
                }
            }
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
            if let Some(global) = self.through_global_object(callee) {
                self.stand_in(&global, callee);
            }
        }
        call.visit_mut_children_with(self);
    }

    fn visit_mut_var_declarator(&mut self, declarator: &mut VarDeclarator) {
        match (&declarator.name, &mut declarator.init) {
            (Pat::Object(pattern), Some(value)) if self.global(value) == Some("Deno") => {
                let members = pattern.props.iter().map(aliases::key_of).collect();
                self.use_members(value, members, Access::Use)
            }
            (Pat::Object(pattern), Some(value)) => {
                for property in &pattern.props {
                    self.note_taken(value, property);
                }
                value.visit_mut_with(self);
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
        self.feature(features::ITERATOR_DISPOSE, declaration.span);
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
