//! Bindings that are a global under its own name: `declare const Deno`, or `const { Deno } = globalThis`.

use std::collections::HashSet;

use deno_ast::swc::ast::*;
use deno_ast::swc::ecma_visit::{Visit, VisitWith, noop_visit_type};
use deno_ast::swc::utils::find_pat_ids;

use super::guards::{bare, is_global_object, through_global_object};

/// One that the module tests before it relies on it is left out, since that is a test for the runtime.
pub(super) fn of(program: &Program) -> HashSet<Id> {
    let mut scan = Scan::default();
    program.visit_with(&mut scan);
    let mut aliases = declared_names(program);
    aliases.extend(scan.taken.difference(&scan.tested).cloned());
    aliases
}

/// The names that a top-level `declare const` or its like binds.
fn declared_names(program: &Program) -> HashSet<Id> {
    program
        .as_module()
        .into_iter()
        .flat_map(|module| &module.body)
        .filter_map(|item| item.as_stmt()?.as_decl()?.as_var())
        .filter(|variables| variables.declare)
        .flat_map(|variables| find_pat_ids::<_, Id>(&variables.decls))
        .collect()
}

#[derive(Default)]
struct Scan {
    /// Taken from the global object.
    taken: HashSet<Id>,
    /// Used where `undefined` is expected.
    tested: HashSet<Id>,
}

impl Scan {
    fn note_test(&mut self, expression: &Expr) {
        self.tested
            .extend(bare(expression).as_ident().map(Ident::to_id));
    }

    fn note_taken(&mut self, declarator: &VarDeclarator, value: &Expr) {
        match &declarator.name {
            Pat::Object(pattern) if is_global_object(value) => {
                let plain = pattern.props.iter().filter_map(ObjectPatProp::as_assign);
                let without_default = plain.filter(|property| property.value.is_none());
                self.taken
                    .extend(without_default.map(|property| property.key.to_id()));
            }
            Pat::Ident(name) if through_global_object(value).as_deref() == Some(&*name.sym) => {
                self.taken.insert(name.to_id());
            }
            _ => {}
        }
    }
}

impl Visit for Scan {
    noop_visit_type!();

    fn visit_var_decl(&mut self, variables: &VarDecl) {
        for declarator in &variables.decls {
            if let Some(value) = &declarator.init
                && variables.kind == VarDeclKind::Const
            {
                self.note_taken(declarator, value);
            }
        }
        variables.visit_children_with(self);
    }

    fn visit_expr(&mut self, expression: &Expr) {
        match expression {
            Expr::Unary(unary) => self.note_test(&unary.arg),
            Expr::Cond(branch) => self.note_test(&branch.test),
            Expr::Bin(both) if both.op != BinaryOp::InstanceOf => {
                self.note_test(&both.left);
                self.note_test(&both.right);
            }
            Expr::OptChain(chain) if chain.optional => match &*chain.base {
                OptChainBase::Member(member) => self.note_test(&member.obj),
                OptChainBase::Call(call) => self.note_test(&call.callee),
            },
            _ => {}
        }
        expression.visit_children_with(self);
    }

    fn visit_if_stmt(&mut self, branch: &IfStmt) {
        self.note_test(&branch.test);
        branch.visit_children_with(self);
    }
}
