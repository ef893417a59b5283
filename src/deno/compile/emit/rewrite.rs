//! Points every specifier at its place in the package, and makes `import.meta` work there.

use std::collections::BTreeSet;

use deno_ast::swc::ast::*;
use deno_ast::swc::common::Span;
use deno_ast::swc::common::util::take::Take;
use deno_ast::swc::ecma_visit::{VisitMut, VisitMutWith, noop_visit_mut_type};
use deno_ast::swc::utils::ExprFactory;

use super::runtime::{self, SWC_HELPERS};
use super::syntax::{
    self, attribute_type, call, import_meta, import_parts, member, name, set_text,
};
use super::{Tree, twin_imports};
use crate::base::{letter_case, paths};
use crate::deno::compile::graph::{
    Id, Pointee, Source, Target, UrlUse, View, is_import_meta, literal, url_use,
};
use crate::deno::compile::layout::relative;
use crate::deno::compile::plan::Format;
use crate::deno::compile::shims::{self, Provider, Uses, local_name};

/// What `import.meta` has in every release of a line of Node, and from which line.
/// <https://nodejs.github.io/package-examples/05-cjs-esm-migration/migrating-context-local-variables>
const NATIVE_META: [(&str, u32); 5] = [
    ("url", 0),
    ("resolve", 0),
    ("dirname", 22),
    ("filename", 22),
    ("main", 25),
];

const NODE_TEST: &str = "runner/node-test";

pub(super) struct Rewriter<'a> {
    tree: &'a Tree<'a>,
    source: &'a Source,
    path: &'a str,
    /// Whether its own `import.meta` describes its source.
    is_test: bool,
    helpers: BTreeSet<String>,
    /// The local name and the file of each helper for `import.meta`.
    metas: BTreeSet<(&'static str, &'static str)>,
}

impl<'a> Rewriter<'a> {
    pub fn new(tree: &'a Tree<'a>, id: Id, path: &'a str) -> Self {
        Self {
            tree,
            source: &tree.compilation.modules[id],
            path,
            is_test: tree.compilation.is_local_test(id),
            helpers: BTreeSet::new(),
            metas: BTreeSet::new(),
        }
    }

    /// It comes first, while the specifiers are as they were written.
    pub fn adapt_twin(&mut self, program: &mut Program) {
        let conventions = &self.tree.compilation.workspace.options.conventions;
        if self.is_esm()
            && conventions.makes_package
            && shims::is_for_node(self.source.url.path())
            && let Some(module) = program.as_mut_module()
            && twin_imports::look_up_at_run_time(module, self.source)
        {
            let from = self.helper(twin_imports::HELPER);
            let import = syntax::import(twin_imports::EXPORT_OF, twin_imports::LOCAL_NAME, &from);
            module
                .body
                .insert(syntax::after_directives(&module.body), import);
        }
    }

    /// Adds the imports that the rewritten code needs, and returns the runtime's files among them all.
    pub fn finish(mut self, program: &mut Program, uses: &Uses) -> BTreeSet<String> {
        let mut imports = Vec::new();
        for polyfill in &uses.polyfills {
            let from = self.helper(&format!("polyfills/{polyfill}"));
            imports.push(syntax::import("", "", &from));
        }
        for (global, provider) in &uses.globals {
            let (export, from) = match provider {
                Provider::Runtime(helper) => (global, self.helper(helper)),
                Provider::Import { from, export } => (
                    export,
                    self.tree.specifier(self.path, from).unwrap_or_default(),
                ),
            };
            imports.push(syntax::import(export, &local_name(global), &from));
        }
        for (local, helper) in std::mem::take(&mut self.metas) {
            imports.push(syntax::import("importMeta", local, &self.helper(helper)));
        }
        if let Some(module) = program.as_mut_module() {
            let at = syntax::after_directives(&module.body);
            module.body.splice(at..at, imports);
        }
        self.helpers
    }

    fn is_esm(&self) -> bool {
        self.tree.format == Format::Esm
    }

    fn helper(&mut self, helper: &str) -> String {
        self.helpers.insert(helper.to_owned());
        relative(self.path, &runtime::path(self.tree.format, helper))
    }

    /// In a test run, `node:test` is the runner's own, so that it hears of every test.
    fn own_test_module(&mut self, target: &Target) -> Option<String> {
        let is_nodes_runner = matches!(target, Target::Builtin(name) if name == "node:test");
        (is_nodes_runner && self.tree.compilation.workspace.options.is_testing)
            .then(|| self.helper(NODE_TEST))
    }

    /// Cross-runtime tests write `require("node:test")` for a bundler to fill in, and ESM has no `require`.
    fn require_test_module(&self, expression: &mut Expr) {
        if !self.is_esm() || !self.tree.compilation.workspace.options.is_testing {
            return;
        }
        if let Some((UrlUse::Require, specifier)) = url_use(expression)
            && specifier == "node:test"
        {
            let process = member(name("globalThis"), "process");
            *expression = call(member(process, "getBuiltinModule"), ["node:test".into()]);
        }
    }

    /// A module that awaits exists only as ESM, so CommonJS reaches over to it.
    fn awaits(&self, target: &Target) -> bool {
        self.tree
            .plan
            .link(target)
            .module()
            .is_some_and(|id| self.tree.plan.survey.awaiting.contains_key(&id))
    }

    fn lazy_specifier(&self, target: &Target) -> Option<String> {
        let format = if self.awaits(target) {
            Format::Esm
        } else {
            self.tree.format
        };
        Tree {
            format,
            ..*self.tree
        }
        .specifier(self.path, target)
    }

    fn is_inside(&self, target: &Target) -> bool {
        self.tree.plan.link(target).module().is_some()
    }

    fn dynamic_import(&mut self, import: &mut CallExpr) -> Option<Expr> {
        let options = import
            .args
            .get(1)
            .and_then(|options| options.expr.as_object());
        let attribute = attribute_type(options);
        let argument = &mut *import.args.first_mut()?.expr;
        let stays_native = if let Some(specifier) = literal(argument) {
            let target = self
                .source
                .code_of(&specifier, View::of(attribute.as_deref()))?;
            let own = self.own_test_module(target);
            *argument = own.clone().or_else(|| self.lazy_specifier(target))?.into();
            if own.is_none() && !self.is_inside(target) {
                return None;
            }
            self.awaits(target)
        } else {
            self.template_import(argument.as_mut_tpl()?, attribute.as_deref())?
        };
        import.args.truncate(1);
        if self.is_esm() || stays_native || self.source.is_commonjs() {
            return None;
        }
        // `import()` of a CommonJS file would give its exports as the default.
        let load = ArrowExpr {
            params: vec![name("path").into()],
            body: Box::new(call(name("require"), [name("path").into()]).into()),
            ..Default::default()
        };
        let path = *import.args[0].expr.take();
        let promise = call(member(name("Promise"), "resolve"), [path]);
        Some(call(member(promise, "then"), [load.into()]))
    }

    /// ``import(`./locales/${name}.ts`)``, whose matches Deno's graph has found. True if they are to come from ESM.
    fn template_import(&self, template: &mut Tpl, attribute: Option<&str>) -> Option<bool> {
        let start = template.quasis.first()?.raw.to_string();
        let end = template.quasis.last()?.raw.to_string();
        if !start.starts_with("./") && !start.starts_with("../") {
            return None;
        }
        let (stem, extension) = match end.rsplit_once('.') {
            Some(parts) => parts,
            None if attribute == Some("json") => ("", "json"),
            None => return None,
        };
        let lazy = self.source.links.iter().filter(|((specifier, _), link)| {
            link.is_lazy && specifier.starts_with(&start) && specifier.ends_with(&end)
        });
        let matches: Vec<_> = lazy.filter_map(|(_, link)| link.code.as_ref()).collect();
        if matches.is_empty() {
            return None;
        }
        let awaits = matches.iter().any(|target| self.awaits(target));
        let end = match attribute {
            Some(view @ ("text" | "bytes")) => format!("{end}.{view}.js"),
            _ if matches!(extension, "json" | "wasm") => format!("{end}.js"),
            _ => format!("{stem}.js"),
        };
        let folder = if awaits && !self.is_esm() {
            let esm_path = self
                .path
                .replacen(Format::CommonJs.folder(), Format::Esm.folder(), 1);
            let (esm_folder, _) = paths::split_name(&esm_path);
            relative(self.path, &format!("{esm_folder}/"))
        } else {
            String::new()
        };
        let start = self.start_as_on_disk(start);
        let last = template.quasis.len() - 1;
        for (at, text) in [(0, format!("{folder}{start}")), (last, end)] {
            template.quasis[at].raw = text.into();
            template.quasis[at].cooked = None;
        }
        Some(awaits)
    }

    /// The folders at the start of a template, as the package spells them.
    fn start_as_on_disk(&self, start: String) -> String {
        let Ok(mut own_folder) = self.source.url.to_file_path() else {
            return start;
        };
        own_folder.pop();
        let (folders, name) = paths::split_name(&start);
        format!("{}/{name}", letter_case::as_on_disk(&own_folder, folders))
    }

    /// Points `new URL()`, `import.meta.resolve()` or `require()` at its file in the package.
    fn rewrite_url(&mut self, expression: &mut Expr) -> Option<()> {
        let key = url_use(expression)?;
        let (text, is_inside) = match self.source.pointees.get(&key)? {
            Pointee::Code(target) => (self.lazy_specifier(target)?, self.is_inside(target)),
            Pointee::Asset(_) if self.is_test => return None,
            Pointee::Asset(url) => {
                let folder = self.tree.format.folder();
                let asset = format!("{folder}/{}", self.tree.layout.place(url));
                (relative(self.path, &asset), true)
            }
        };
        let new_url = |text: String| NewExpr {
            callee: name("URL").into(),
            args: Some(vec![text.as_arg(), member(import_meta(), "url").as_arg()]),
            ..Default::default()
        };
        let (usage, _) = key;
        *expression = match (usage, is_inside) {
            (UrlUse::Require, _) => call(name("require"), [text.into()]),
            (UrlUse::Dirname, _) => return None,
            (UrlUse::New, true) => new_url(text).into(),
            (UrlUse::Resolve, true) => member(new_url(text), "href"),
            (UrlUse::Resolve, false) => call(member(import_meta(), "resolve"), [text.into()]),
            (UrlUse::New, false) => {
                let resolved = call(member(import_meta(), "resolve"), [text.into()]);
                NewExpr {
                    callee: name("URL").into(),
                    args: Some(vec![resolved.as_arg()]),
                    ..Default::default()
                }
                .into()
            }
        };
        Some(())
    }

    /// Whether `expression` is a use of `import.meta` that stays as it is written.
    fn keeps_meta(&self, expression: &Expr) -> bool {
        if !self.is_esm() || self.is_test {
            return false;
        }
        let workspace = self.tree.compilation.workspace;
        let is_native = NATIVE_META.iter().any(|(property, since)| {
            workspace.target >= *since && is_import_meta(expression, property)
        });
        is_native || (expression.is_meta_prop() && workspace.options.shape.keeps_import_meta)
    }

    /// The call that stands for the `import.meta` at `span`.
    fn meta_call(&mut self, span: Span) -> Expr {
        let is_original = self.is_test && !span.is_dummy();
        let local = if is_original {
            "__originalMeta"
        } else {
            "__importMeta"
        };
        let (helper, argument): (&str, Expr) = if is_original {
            ("import-meta-original", self.source.url.as_str().into())
        } else if self.is_esm() {
            ("import-meta", import_meta())
        } else {
            ("import-meta-commonjs", name("module").into())
        };
        self.metas.insert((local, helper));
        Expr::from(name(local)).as_call(span, vec![argument.as_arg()])
    }
}

impl VisitMut for Rewriter<'_> {
    noop_visit_mut_type!();

    fn visit_mut_module_decl(&mut self, declaration: &mut ModuleDecl) {
        let Some((specifier, with)) = import_parts(declaration) else {
            return declaration.visit_mut_children_with(self);
        };
        let written = specifier.value.to_string_lossy().into_owned();
        if let Some(helper) = written.strip_prefix(SWC_HELPERS) {
            return set_text(specifier, &self.helper(helper));
        }
        let view = View::of(attribute_type(with.as_deref()).as_deref());
        let Some(target) = self.source.code_of(&written, view) else {
            return;
        };
        let rewritten = self
            .own_test_module(target)
            .or_else(|| self.tree.specifier(self.path, target));
        let rewritten = rewritten.unwrap_or(written);
        set_text(specifier, &rewritten);
        // What came from this graph is JavaScript by now, even from another member.
        if target.module().is_some() {
            *with = None;
        }
    }

    fn visit_mut_expr(&mut self, expression: &mut Expr) {
        self.require_test_module(expression);
        self.rewrite_url(expression);
        if self.keeps_meta(expression) {
            return;
        }
        expression.visit_mut_children_with(self);
        match expression {
            Expr::MetaProp(MetaPropExpr {
                kind: MetaPropKind::ImportMeta,
                span,
            }) => {
                *expression = self.meta_call(*span);
            }
            Expr::Call(import) if import.callee.is_import() => {
                if let Some(load) = self.dynamic_import(import) {
                    *expression = load;
                }
            }
            _ => {}
        }
    }
}
