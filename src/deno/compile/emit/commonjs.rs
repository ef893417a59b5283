//! An ES module into CommonJS, with live bindings.

use std::collections::BTreeSet;

use deno_ast::Globals;
use deno_ast::swc::ast::*;
use deno_ast::swc::common::{DUMMY_SP, Spanned, SyntaxContext};
use deno_ast::swc::ecma_visit::{Visit, VisitMut, VisitMutWith, VisitWith, noop_visit_mut_type};
use deno_ast::swc::transforms::helpers::{HELPERS, Helpers};
use deno_ast::swc::transforms::{fixer, hygiene, resolver};
use deno_ast::swc::utils::ExprFactory;
use swc_ecma_transforms_module::common_js::{Config, FeatureFlag, common_js};
use swc_ecma_transforms_module::path::Resolver;

use super::esm_meaning;
use super::runtime::{self, INTEROP};
use super::syntax::{after_directives, call, member, name, object};
use crate::deno::compile::layout::relative;
use crate::deno::compile::plan::Format;

/// Node declares these around every file, or the converted code uses them, so the module's own must take other names.
const WRAPPER: [&str; 6] = [
    "Object",
    "exports",
    "require",
    "module",
    "__filename",
    "__dirname",
];

/// `path` is the file's own, and `helpers` gains the runtime's files that it now needs.
pub(super) fn convert(mut program: Program, path: &str, helpers: &mut BTreeSet<String>) -> Program {
    Globals::default().with(|marks| {
        let global = SyntaxContext::empty().apply_mark(marks.unresolved);
        let swc_helpers = Helpers::new(true);
        let mut used = HelperUses {
            context: SyntaxContext::empty().apply_mark(swc_helpers.mark()),
            names: Vec::new(),
        };
        if let Program::Module(module) = &mut program {
            esm_meaning::name_default_export(module);
        }
        program.mutate(resolver(marks.unresolved, marks.top_level, false));
        program.visit_mut_with(&mut OwnGlobals(global));
        // Without a declaration the pass would leave `__esModule` out.
        let Program::Module(module) = &mut program else {
            return;
        };
        esm_meaning::unbind_optional_calls(module);
        module.body.push(
            ModuleDecl::ExportNamed(NamedExport {
                span: DUMMY_SP,
                specifiers: Vec::new(),
                src: None,
                type_only: false,
                with: None,
            })
            .into(),
        );
        let config = Config {
            ignore_dynamic: true,
            preserve_import_meta: true,
            export_interop_annotation: Some(false),
            ..Default::default()
        };
        let features = FeatureFlag {
            support_block_scoping: true,
            support_arrow: true,
        };
        HELPERS.set(&swc_helpers, || {
            program.mutate(common_js(
                Resolver::Default,
                marks.unresolved,
                config,
                features,
            ))
        });

        let Program::Module(Module { body, .. }) = &mut program else {
            return;
        };
        spell_out_exports(body, global);
        for item in body.iter().filter(|item| item.span().is_dummy()) {
            item.visit_with(&mut used);
        }
        if !used.names.is_empty() {
            helpers.insert(INTEROP.to_owned());
            let declaration = require_interop(used.names, path, global);
            body.insert(after_directives(body), declaration);
        }
        // These mentions last only until `hygiene` has renamed the module's own bindings.
        let length = body.len();
        for word in WRAPPER {
            body.push(global_name(word, global).into_stmt().into());
        }
        program.mutate((hygiene(), fixer(None)));
        if let Some(module) = program.as_mut_module() {
            module.body.truncate(length);
        }
    });
    program
}

fn global_name(word: &str, global: SyntaxContext) -> Ident {
    Ident {
        ctxt: global,
        ..name(word)
    }
}

/// `const { ...names } = require("./interop.js")`, for the file at `path`.
fn require_interop(names: Vec<Ident>, path: &str, global: SyntaxContext) -> ModuleItem {
    let property = |key: Ident| {
        AssignPatProp {
            span: DUMMY_SP,
            key: key.into(),
            value: None,
        }
        .into()
    };
    let pattern = ObjectPat {
        span: DUMMY_SP,
        props: names.into_iter().map(property).collect(),
        optional: false,
        type_ann: None,
    };
    let specifier = relative(path, &runtime::path(Format::CommonJs, INTEROP));
    let load = call(global_name("require", global), [specifier.into()]);
    load.into_var_decl(VarDeclKind::Const, pattern.into())
        .into()
}

/// swc defines several exports through a function of its own, which hides their names from bundlers and type checkers.
fn spell_out_exports(body: &mut Vec<ModuleItem>, global: SyntaxContext) -> Option<()> {
    let is_helper = |item: &ModuleItem| {
        item.as_stmt()
            .and_then(|statement| statement.as_decl()?.as_fn_decl())
            .is_some_and(|helper| helper.ident.sym == "_export" && helper.span().is_dummy())
    };
    let at = body.iter().position(is_helper)?;
    let next = body.get(at + 1)?.as_stmt()?.as_expr()?;
    let helper_call = Expr::as_call(&next.expr)?;
    let getters = helper_call.args.get(1)?.expr.as_object()?;
    let mut definitions = Vec::new();
    for property in &getters.props {
        definitions.push(define_export(property.as_prop()?.as_getter()?, global)?);
    }
    body.splice(at..=at + 1, definitions);
    Some(())
}

/// `Object.defineProperty(exports, key, { enumerable: true, get })`
fn define_export(getter: &GetterProp, global: SyntaxContext) -> Option<ModuleItem> {
    let key: Expr = match getter.key.as_ident() {
        Some(key) => key.sym.clone().into(),
        None => getter.key.as_str()?.clone().into(),
    };
    let get = FnExpr {
        ident: None,
        function: Box::new(Function {
            body: getter.body.clone(),
            ..Default::default()
        }),
    };
    let descriptor = object([("enumerable", true.into()), ("get", get.into())]);
    let define = member(global_name("Object", global), "defineProperty");
    let exports = global_name("exports", global);
    let definition = call(define, [exports.into(), key, descriptor]);
    Some(definition.into_stmt().into())
}

/// The `require`, `module`, `Promise` and `Object` that d2n wrote mean the global ones, whatever the module declares.
struct OwnGlobals(SyntaxContext);

impl VisitMut for OwnGlobals {
    noop_visit_mut_type!();

    fn visit_mut_ident(&mut self, ident: &mut Ident) {
        if ident.span.is_dummy()
            && matches!(&*ident.sym, "require" | "module" | "Promise" | "Object")
        {
            ident.ctxt = self.0;
        }
    }
}

struct HelperUses {
    context: SyntaxContext,
    names: Vec<Ident>,
}

impl Visit for HelperUses {
    fn visit_ident(&mut self, ident: &Ident) {
        if ident.ctxt == self.context && self.names.iter().all(|known| known.sym != ident.sym) {
            self.names.push(Ident {
                span: DUMMY_SP,
                ..ident.clone()
            });
        }
    }
}
