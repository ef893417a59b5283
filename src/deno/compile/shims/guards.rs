//! Conditions that test for a global, such as `typeof Deno !== "undefined"`.

use deno_ast::swc::ast::{BinExpr, BinaryOp, Expr, MemberExpr, MemberProp, UnaryOp};

use crate::deno::compile::graph::{bare, literal};

pub(super) const GLOBAL_OBJECT: &str = "globalThis";

pub(super) fn property(member: &MemberExpr) -> Option<String> {
    match &member.prop {
        MemberProp::Ident(name) => Some(name.sym.to_string()),
        MemberProp::Computed(key) => literal(&key.expr),
        MemberProp::PrivateName(_) => None,
    }
}

pub(super) fn is_global_object(expression: &Expr) -> bool {
    bare(expression).is_ident_ref_to(GLOBAL_OBJECT)
}

/// The `X` of `globalThis.X`.
pub(super) fn through_global_object(expression: &Expr) -> Option<String> {
    bare(expression)
        .as_member()
        .filter(|member| is_global_object(&member.obj))
        .and_then(property)
}

/// How a condition came out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    Truthy,
    Falsy,
}

impl Outcome {
    fn negated(self) -> Self {
        match self {
            Self::Truthy => Self::Falsy,
            Self::Falsy => Self::Truthy,
        }
    }
}

/// The globals that surely exist when `test` comes out as `outcome`.
pub(super) fn ensured(test: &Expr, outcome: Outcome) -> Vec<String> {
    // With this operator, both operands came out as the whole did.
    let joining = match outcome {
        Outcome::Truthy => BinaryOp::LogicalAnd,
        Outcome::Falsy => BinaryOp::LogicalOr,
    };
    let found = match bare(test) {
        Expr::Unary(not) if not.op == UnaryOp::Bang => return ensured(&not.arg, outcome.negated()),
        Expr::Bin(both) if both.op == joining => {
            return [ensured(&both.left, outcome), ensured(&both.right, outcome)].concat();
        }
        Expr::Bin(lookup) if lookup.op == BinaryOp::In => {
            if outcome == Outcome::Truthy && is_global_object(&lookup.right) {
                literal(&lookup.left)
            } else {
                None
            }
        }
        Expr::Bin(comparison) => ensured_by_typeof(comparison, outcome),
        other if outcome == Outcome::Truthy => through_global_object(other),
        _ => None,
    };
    Vec::from_iter(found)
}

/// The `X` of `typeof X === "kind"`, in either order, if `outcome` shows that it exists.
fn ensured_by_typeof(comparison: &BinExpr, outcome: Outcome) -> Option<String> {
    let are_equal = match comparison.op {
        BinaryOp::EqEq | BinaryOp::EqEqEq => outcome == Outcome::Truthy,
        BinaryOp::NotEq | BinaryOp::NotEqEq => outcome == Outcome::Falsy,
        _ => return None,
    };
    let sides = [
        (&comparison.left, &comparison.right),
        (&comparison.right, &comparison.left),
    ];
    for (tested, other) in sides {
        if let Some(global) = typeof_operand(tested)
            && let Some(kind) = literal(other)
            && (kind == "undefined") != are_equal
        {
            return Some(global);
        }
    }
    None
}

/// The `X` of `typeof X` or `typeof globalThis.X`.
fn typeof_operand(expression: &Expr) -> Option<String> {
    let unary = bare(expression).as_unary()?;
    if unary.op != UnaryOp::TypeOf {
        return None;
    }
    match bare(&unary.arg) {
        Expr::Ident(name) => Some(name.sym.to_string()),
        operand => through_global_object(operand),
    }
}
