//! Bindings that are a global: `declare const Deno`, `const { Deno } = globalThis`, or `const global = globalThis`.

use std::collections::{HashMap, HashSet};

use deno_ast::swc::ast::*;
use deno_ast::swc::ecma_visit::{Visit, VisitWith, noop_visit_type};
use deno_ast::swc::utils::find_pat_ids;

use super::guards::{GLOBAL_OBJECT, is_global_object, through_global_object};
use crate::deno::compile::graph::bare;

/// Each with its global's name. One that the module tests before it relies on it is left out, since that is a test for the runtime.
pub(super) fn of(program: &Program) -> HashMap<Id, String> {
    let mut scan = Scan::default();
    program.visit_with(&mut scan);
    let mut aliases = scan.taken;
    aliases.retain(|binding, global| {
        // Code renames a global to hand on whatever the runtime has, `undefined` included.
        let is_renamed = binding.0 != **global && global != GLOBAL_OBJECT;
        let is_handed_on = is_renamed && scan.whole.contains(binding);
        !is_handed_on && !scan.tested.contains(binding)
    });
    for binding in declared_names(program) {
        let global = binding.0.to_string();
        aliases.insert(binding, global);
    }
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
    taken: HashMap<Id, String>,
    /// Used where `undefined` is expected.
    tested: HashSet<Id>,
    /// Used as a value, and not just for a member.
    whole: HashSet<Id>,
}

impl Scan {
    fn note_test(&mut self, expression: &Expr) {
        self.tested
            .extend(bare(expression).as_ident().map(Ident::to_id));
    }

    fn note_taken(&mut self, declarator: &VarDeclarator, value: &Expr) {
        match &declarator.name {
            Pat::Object(pattern) if is_global_object(value) => {
                for property in &pattern.props {
                    if let Some(key) = key_of(property)
                        && let Some(binding) = binding_of(property)
                    {
                        self.taken.insert(binding, key);
                    }
                }
            }
            Pat::Ident(name) if is_global_object(value) => {
                self.taken.insert(name.to_id(), GLOBAL_OBJECT.to_owned());
            }
            Pat::Ident(name) if through_global_object(value).as_deref() == Some(&*name.sym) => {
                self.taken.insert(name.to_id(), name.sym.to_string());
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
            Expr::Ident(name) => {
                self.whole.insert(name.to_id());
            }
            Expr::Member(member) if bare(&member.obj).is_ident() => {
                return member.prop.visit_with(self);
            }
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

/// The `key` of `{ key }` or `{ key: pattern }`.
pub(super) fn key_of(property: &ObjectPatProp) -> Option<String> {
    match property {
        ObjectPatProp::Assign(plain) => Some(plain.key.sym.to_string()),
        ObjectPatProp::KeyValue(renamed) => Some(renamed.key.as_ident()?.sym.to_string()),
        ObjectPatProp::Rest(_) => None,
    }
}

/// `None` if it has a default, or is a pattern itself.
fn binding_of(property: &ObjectPatProp) -> Option<Id> {
    match property {
        ObjectPatProp::Assign(plain) if plain.value.is_none() => Some(plain.key.to_id()),
        ObjectPatProp::KeyValue(renamed) => Some(renamed.value.as_ident()?.to_id()),
        _ => None,
    }
}
