//! Modules into JavaScript: lowered once, then linked and printed for each package and format.

mod commonjs;
mod downlevel;
mod esm_meaning;
mod lower;
mod print;
mod private_in;
mod rewrite;
mod runtime;
mod syntax;
mod twin_imports;

use std::collections::BTreeSet;

use deno_ast::swc::ecma_visit::VisitMutWith;

pub(super) use self::lower::{Lowered, lower_all};
pub(super) use self::runtime::{
    Runtime, SWC_HELPERS, path as runtime_path, runtime_files, runtime_source,
};
pub(super) use self::syntax::attribute_type;
use super::Compilation;
use super::graph::{Id, Source, Target, View};
use super::layout::{Layout, relative};
use super::npm_ref::Dependencies;
use super::plan::{Format, Plan};
use super::shape::Printing;
use crate::base::error::Result;

/// One format of one package.
pub(super) struct Tree<'a> {
    pub format: Format,
    pub plan: &'a Plan<'a>,
    pub layout: &'a Layout<'a>,
    pub dependencies: &'a Dependencies,
    pub compilation: &'a Compilation<'a>,
}

pub(super) struct Emitted {
    /// From the package's root.
    pub path: String,
    pub code: String,
    pub map: Option<String>,
    /// The files of d2n's runtime that it imports.
    pub helpers: BTreeSet<String>,
}

/// The lowered module as JavaScript, with its specifiers as they were written.
pub(super) fn unlinked(lowered: &Lowered, source: &Source) -> Result<String> {
    let options = print::Options::plain(Printing::default());
    Ok(print::print(&lowered.program, &source.parsed, &options)?.code)
}

impl Tree<'_> {
    pub fn emit(&self, id: Id, lowered: &Lowered) -> Result<Emitted> {
        let source = &self.compilation.modules[id];
        let path = format!("{}/{}", self.format.folder(), self.layout.code(id));
        let mut program = lowered.program.clone();
        let mut rewriter = rewrite::Rewriter::new(self, id, &path);
        rewriter.adapt_twin(&mut program);
        program.visit_mut_with(&mut rewriter);
        let mut helpers = rewriter.finish(&mut program, &lowered.uses);
        if self.format == Format::CommonJs && !source.is_commonjs() {
            program = commonjs::convert(program, &path, &mut helpers);
        }
        let workspace = self.compilation.workspace;
        let shape = &workspace.options.shape;
        let is_command = self.format == shape.main_format()
            && self.plan.bins.iter().any(|(_, command)| *command == id);
        let original = (workspace.source_maps && source.declaration.is_none())
            .then(|| self.layout.source_from(&path, id));
        let in_comment =
            |specifier: &str| self.specifier(&path, source.types_of(specifier, View::Module)?);
        let printing = Printing {
            is_umd: shape.printing.is_umd && self.format == Format::CommonJs,
            ..shape.printing
        };
        let options = print::Options {
            path: &path,
            is_command,
            original,
            in_comment: &in_comment,
            printing,
        };
        let print::Printed { code, map } = print::print(&program, &source.parsed, &options)?;
        Ok(Emitted {
            path,
            code,
            map,
            helpers,
        })
    }

    /// How the file at `from` names `target`. `None` for a module that the package does not hold.
    pub fn specifier(&self, from: &str, target: &Target) -> Option<String> {
        use Target::{Builtin, Module, Package};
        Some(match self.plan.link(target) {
            Module(id) if self.layout.has(id) => relative(
                from,
                &format!("{}/{}", self.format.folder(), self.layout.code(id)),
            ),
            Module(_) => return None,
            Package(package) => self.dependencies.specifier(&package),
            Builtin(name) => name,
        })
    }
}
