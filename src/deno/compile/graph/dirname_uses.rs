//! Paths that a module builds from its own folder, such as `join(import.meta.dirname, "data", "a.txt")`.

use std::collections::{BTreeSet, HashSet};

use deno_ast::swc::ast::*;
use deno_ast::swc::ecma_visit::{Visit, VisitWith, noop_visit_type};

use super::bare;
use super::url_uses::{is_import_meta, literal};

/// Each as far as it is written out, from the module's folder. One that is all computed is `./`.
pub(super) fn paths_in(program: &Program) -> BTreeSet<String> {
    let mut scan = Scan::default();
    program.visit_with(&mut scan);
    // A function may use a name that is declared after it.
    if !scan.aliases.is_empty() {
        program.visit_with(&mut scan);
    }
    scan.paths
}

#[derive(Default)]
struct Scan {
    /// The names that hold the folder.
    aliases: HashSet<Id>,
    paths: BTreeSet<String>,
}

/// The `a` of `a ?? b` or `a || b`, and else the bare expression.
fn preferred(expression: &Expr) -> &Expr {
    match bare(expression) {
        Expr::Bin(choice)
            if matches!(choice.op, BinaryOp::NullishCoalescing | BinaryOp::LogicalOr) =>
        {
            preferred(&choice.left)
        }
        other => other,
    }
}

/// The arguments of a call of one of `functions`, as `name()` or `path.name()`.
fn arguments_of<'a>(expression: &'a Expr, functions: &[&str]) -> Option<&'a [ExprOrSpread]> {
    let call = preferred(expression).as_call()?;
    let name = match &**call.callee.as_expr()? {
        Expr::Ident(name) => &name.sym,
        Expr::Member(member) => &member.prop.as_ident()?.sym,
        _ => return None,
    };
    functions.contains(&name.as_str()).then_some(&call.args)
}

fn is_own_file(expression: &Expr) -> bool {
    let converted =
        arguments_of(expression, &["fromFileUrl", "fileURLToPath"]).and_then(<[_]>::first);
    is_import_meta(preferred(expression), "filename")
        || converted.is_some_and(|url| is_import_meta(&url.expr, "url"))
}

impl Scan {
    fn is_own_folder(&self, expression: &Expr) -> bool {
        let expression = preferred(expression);
        let of_file = arguments_of(expression, &["dirname"]).and_then(<[_]>::first);
        is_import_meta(expression, "dirname")
            || of_file.is_some_and(|file| is_own_file(&file.expr))
            || expression
                .as_ident()
                .is_some_and(|name| self.aliases.contains(&name.to_id()))
    }

    /// What follows the folder, if `expression` starts with it.
    fn path_of(&self, expression: &Expr) -> Option<String> {
        if let Some([first, rest @ ..]) = arguments_of(expression, &["join", "resolve"])
            && self.is_own_folder(&first.expr)
        {
            let parts: Vec<_> = rest.iter().map_while(|part| literal(&part.expr)).collect();
            return Some(parts.join("/"));
        }
        match expression {
            Expr::Bin(sum) if sum.op == BinaryOp::Add && self.is_own_folder(&sum.left) => {
                literal(&sum.right)
            }
            Expr::Tpl(template)
                if template
                    .exprs
                    .first()
                    .is_some_and(|first| self.is_own_folder(first)) =>
            {
                let text = template.quasis.get(1)?.raw.to_string();
                let is_whole = template.exprs.len() == 1;
                Some(if is_whole {
                    text
                } else {
                    text.rsplit_once('/')?.0.to_owned()
                })
            }
            _ => None,
        }
    }
}

impl Visit for Scan {
    noop_visit_type!();

    fn visit_var_declarator(&mut self, variable: &VarDeclarator) {
        match (variable.name.as_ident(), &variable.init) {
            (Some(name), Some(value)) if self.is_own_folder(value) => {
                self.aliases.insert(name.to_id());
            }
            _ => variable.visit_children_with(self),
        }
        // `const { dirname } = import.meta`
        if let Some(pattern) = variable.name.as_object()
            && variable
                .init
                .as_deref()
                .is_some_and(|value| preferred(value).is_meta_prop())
        {
            let plain = pattern.props.iter().filter_map(ObjectPatProp::as_assign);
            let folders = plain.filter(|property| property.key.sym == "dirname");
            self.aliases
                .extend(folders.map(|property| property.key.to_id()));
        }
    }

    fn visit_export_decl(&mut self, export: &ExportDecl) {
        // What other modules join to an exported folder cannot be seen from here.
        let variables = export.decl.as_var().into_iter().flat_map(|all| &all.decls);
        let mut values = variables.filter_map(|variable| variable.init.as_deref());
        if values.any(|value| self.is_own_folder(value)) {
            self.paths.insert("./".to_owned());
        }
        export.visit_children_with(self);
    }

    fn visit_expr(&mut self, expression: &Expr) {
        match self.path_of(expression) {
            Some(path) => {
                let relative = path.trim_start_matches('/');
                self.paths.insert(format!("./{relative}"));
            }
            None => expression.visit_children_with(self),
        }
    }
}
