//! One module's declaration file, before it has a place in a package.

use deno_ast::swc::ast::{BindingIdent, Ident};
use deno_ast::swc::common::SyntaxContext;
use deno_ast::swc::ecma_visit::{Visit, VisitWith};
use deno_ast::{MediaType, ParsedSource};

use super::augmentations::Augmentations;
use super::template::{Resolve, Template};
use crate::base::error::{Error, Result};
use crate::deno::compile::graph::{self, Source, Target};
use crate::deno::compile::npm_ref::NpmRef;
use crate::deno::compile::snippet::shown;

#[derive(Clone)]
pub(crate) struct Declaration {
    template: Template,
    /// What must be loaded for its globals.
    references: Vec<Target>,
    is_disposable: bool,
}

impl Declaration {
    /// For a declaration file, and for what d2n itself turned into JavaScript.
    pub(super) fn written(source: &Source) -> Option<Result<Self>> {
        let resolve = |specifier: &str, view| source.types_of(specifier, view).cloned();
        if source.parsed.media_type().is_declaration() {
            return Some(Ok(Self::of(&source.parsed, source, &resolve)));
        }
        Some(Self::parse(source.declaration.as_ref()?, source, &resolve))
    }

    pub(super) fn parse(text: &str, source: &Source, resolve: Resolve) -> Result<Self> {
        // The error that a source expects is often in a body, which a declaration lacks.
        let text = text.replace("// @ts-expect-error", "// @ts-ignore");
        let parsed = graph::parse(&source.url, text.into(), MediaType::Dts).map_err(|error| {
            Error::failed(format!(
                "the declarations of {} do not parse: {error}",
                shown(&source.url)
            ))
            .hint("this is a bug in d2n")
        })?;
        Ok(Self::of(&parsed, source, resolve))
    }

    fn of(parsed: &ParsedSource, source: &Source, resolve: Resolve) -> Self {
        let template = Template::of(parsed, resolve);
        let mut globals = Globals {
            context: parsed.unresolved_context(),
            names: Vec::new(),
        };
        parsed.program().visit_with(&mut globals);
        let uses = |names: &[&str]| {
            names
                .iter()
                .any(|name| globals.names.iter().any(|used| used == name))
        };
        let imports_node = template
            .targets()
            .any(|target| matches!(target, Target::Builtin(name) if name.starts_with("node:")));
        let mut references = source.references.clone();
        if uses(&["Deno"]) {
            references.extend(NpmRef::parse("@types/deno").map(Target::Package));
        }
        if imports_node || uses(&["NodeJS", "Buffer"]) {
            references.extend(NpmRef::parse("@types/node").map(Target::Package));
        }
        references.sort();
        references.dedup();
        let is_disposable = uses(&["Disposable", "AsyncDisposable"])
            || ["[Symbol.dispose]", "[Symbol.asyncDispose]"]
                .iter()
                .any(|key| parsed.text().contains(key));
        Self {
            template,
            references,
            is_disposable,
        }
    }

    /// The same, loading also what it does not load yet of `augmentations`.
    pub(super) fn loading(&self, augmentations: Augmentations) -> Self {
        let mut declaration = self.clone();
        let is_new = |target: &Target| self.targets().all(|own| own != target);
        for target in augmentations.imports.into_iter().filter(is_new) {
            declaration.template.add_import(target);
        }
        declaration
            .references
            .extend(augmentations.references.into_iter().filter(is_new));
        declaration
    }

    pub fn targets(&self) -> impl Iterator<Item = &Target> {
        self.template.targets().chain(&self.references)
    }

    /// Without its references.
    pub fn body(&self, specifier: impl Fn(&Target) -> String) -> String {
        self.template.fill("", specifier).text
    }

    /// `specifier` spells an import, and `file` the path of a declaration file in the package.
    pub fn text(
        &self,
        specifier: impl Fn(&Target) -> String,
        file: impl Fn(&Target) -> Option<String>,
    ) -> String {
        let reference = |target: &Target| match file(target) {
            Some(path) => format!("/// <reference path=\"{path}\" />\n"),
            None => format!("/// <reference types=\"{}\" />\n", specifier(target)),
        };
        let mut head: String = self.references.iter().map(reference).collect();
        if self.is_disposable {
            head += "/// <reference lib=\"esnext.disposable\" />\n";
        }
        self.template.fill(&head, &specifier).text
    }
}

struct Globals {
    context: SyntaxContext,
    names: Vec<deno_ast::swc::atoms::Atom>,
}

impl Visit for Globals {
    /// The names of a signature's parameters have no scope of their own.
    fn visit_binding_ident(&mut self, binding: &BindingIdent) {
        binding.type_ann.visit_with(self);
    }

    fn visit_ident(&mut self, ident: &Ident) {
        if ident.ctxt == self.context && !self.names.contains(&ident.sym) {
            self.names.push(ident.sym.clone());
        }
    }
}
