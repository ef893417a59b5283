//! TypeScript, JSX, decorators and `using` into plain JavaScript. The result is the same for every package.

use std::collections::{BTreeMap, HashSet};

use deno_ast::swc::ast::*;
use deno_ast::swc::common::{Mark, Span};
use deno_ast::swc::ecma_visit::{Visit, VisitMutWith, VisitWith, noop_visit_type};
use deno_ast::swc::transforms::helpers::{HELPERS, Helpers, inject_helpers};
use deno_ast::swc::transforms::proposal::{
    decorator_2022_03, decorators, explicit_resource_management,
};
use deno_ast::swc::transforms::{fixer, hygiene, resolver};
use deno_ast::swc::utils::DropSpan;
use deno_ast::{
    DecoratorsTranspileOption, EmitOptions, FoldProgramError, MediaType, ModuleKind, ParsedSource,
    SourceMap, SourceMapOption, TranspileModuleOptions, TranspileOptions,
};
use rayon::prelude::*;

use super::downlevel;
use super::syntax::{attribute_type, imports_of};
use crate::base::error::{Error, Result, collect_all};
use crate::deno::compile::graph::{self, Id, Modules, Source, Target, View, syntax_error};
use crate::deno::compile::shape::ClassFields;
use crate::deno::compile::shims::{self, Provider, Providers, Role, Uses};
use crate::deno::compile::snippet::shown;
use crate::deno::compile::workspace::Workspace;

const FIRST_NODE_WITH_USING: u32 = 24;

pub(crate) struct Lowered {
    pub program: Program,
    /// What it loads before it runs. Imports of types alone are gone.
    pub imports: Vec<Target>,
    /// The offset of its first top-level await.
    pub awaits_at: Option<usize>,
    pub uses: Uses,
}

pub(crate) fn lower_all(
    modules: &Modules,
    workspace: &Workspace,
    test_only: &HashSet<Id>,
) -> Result<Vec<Option<Lowered>>> {
    let providers = Providers::new(workspace, modules);
    let lower = |(id, source): (Id, &Source)| -> Result<Option<Lowered>> {
        if source.parsed.media_type().is_declaration() {
            return Ok(None);
        }
        let role = if test_only.contains(&id) {
            Role::Test
        } else {
            Role::Published
        };
        let providers = providers.for_module(id, source, role);
        lower_source(source, &providers, workspace).map(Some)
    };
    let results: Vec<_> = modules.sources.par_iter().enumerate().map(lower).collect();
    let mut lowered = collect_all(results)?;

    let imports: Vec<Vec<Id>> = lowered
        .iter()
        .map(|lowered| {
            lowered
                .iter()
                .flat_map(|lowered| &lowered.imports)
                .filter_map(Target::module)
                .collect()
        })
        .collect();
    let mut uses: Vec<_> = lowered
        .iter_mut()
        .map(|lowered| Some(&mut lowered.as_mut()?.uses))
        .collect();
    shims::add_iterator_helpers(&mut uses, &imports, workspace.target);
    let skipped = &workspace.options.shape.skipped_polyfills;
    for uses in uses.into_iter().flatten() {
        uses.polyfills
            .retain(|polyfill| !skipped.contains(polyfill));
    }
    Ok(lowered)
}

fn lower_source(
    source: &Source,
    providers: &BTreeMap<&str, &Provider>,
    workspace: &Workspace,
) -> Result<Lowered> {
    let options = &workspace.transpile_options(&source.url)?;
    let mut uses = Uses::default();
    let (mut program, awaits) = if source.is_commonjs() {
        (as_script(&source.parsed, options)?, None)
    } else {
        let shape = &workspace.options.shape;
        lower(
            &source.parsed,
            options,
            workspace.target,
            shape.year,
            shape.class_fields,
            |program| uses = shims::rewrite(program, &source.parsed, providers, workspace.target),
        )?
    };

    if workspace.options.conventions.imports_shims_in_text {
        uses.in_text = shims::in_text(&source.parsed, &uses.sites, providers);
    }
    let imports = imports_of(&mut program).filter_map(|(specifier, with)| {
        let view = View::of(attribute_type(with.as_deref()).as_deref());
        source
            .code_of(&specifier.value.to_string_lossy(), view)
            .cloned()
    });
    Ok(Lowered {
        imports: uses.imports().cloned().chain(imports).collect(),
        awaits_at: awaits.map(|span| span.lo.0 as usize - 1),
        program,
        uses,
    })
}

/// Only Deno's own entry point turns `export =` and `import = require` into CommonJS.
fn as_script(parsed: &ParsedSource, options: &TranspileOptions) -> Result<Program> {
    if parsed.media_type() == MediaType::Cjs {
        return Ok((*parsed.program()).clone());
    }
    let emit = EmitOptions {
        source_map: SourceMapOption::None,
        ..Default::default()
    };
    let bad_file = |error: &dyn std::fmt::Display| {
        Error::bad_input(format!("{}: {error}", shown(parsed.specifier())))
            .hint("correct that file")
    };
    let emitted = parsed.clone().transpile(
        options,
        &TranspileModuleOptions {
            module_kind: Some(ModuleKind::Cjs),
        },
        &emit,
    );
    let text = emitted
        .map_err(|error| bad_file(&error))?
        .into_source()
        .text;
    let script = graph::parse(parsed.specifier(), text.into(), MediaType::Cjs)
        .map_err(|error| bad_file(&error))?;
    let mut program = (*script.program()).clone();
    program.visit_mut_with(&mut DropSpan);
    Ok(program)
}

/// With its first top-level await. `prepare` gets the program first, with its scope analysis.
pub(super) fn lower(
    parsed: &ParsedSource,
    options: &TranspileOptions,
    target: u32,
    year: Option<u32>,
    fields: ClassFields,
    prepare: impl FnOnce(&mut Program),
) -> Result<(Program, Option<Span>)> {
    let mut program = match (*parsed.program()).clone() {
        Program::Script(Script {
            span,
            body,
            shebang,
        }) => Module {
            span,
            body: body.into_iter().map(Into::into).collect(),
            shebang,
        }
        .into(),
        module => module,
    };
    prepare(&mut program);
    let mut features = Features::default();
    program.visit_with(&mut features);
    let has_jsx = matches!(parsed.media_type(), MediaType::Jsx | MediaType::Tsx);
    // Node cannot run JSX that is preserved, so that mode gets React's classic calls.
    let jsx = has_jsx.then(|| options.jsx.clone().unwrap_or_default());
    let plain = TranspileOptions {
        decorators: DecoratorsTranspileOption::None,
        jsx,
        ..options.clone()
    };
    let text = parsed.text();
    let comments = parsed.comments().as_single_threaded();
    parsed.globals().with(|marks| {
        // Deno's own pass would copy its helpers into every file.
        let with_shared_helpers = |program: &mut Program, pass: &mut dyn FnMut(&mut Program)| {
            HELPERS.set(&Helpers::new(true), || {
                pass(program);
                program.mutate(inject_helpers(marks.top_level));
            });
        };
        if features.has_decorators {
            with_shared_helpers(&mut program, &mut |program| match options.decorators {
                DecoratorsTranspileOption::LegacyTypeScript { emit_metadata } => {
                    program.mutate(decorators(decorators::Config {
                        legacy: true,
                        emit_metadata,
                        use_define_for_class_fields: true,
                    }))
                }
                _ => program.mutate(decorator_2022_03::decorator_2022_03()),
            });
        }
        let source_map = SourceMap::single(parsed.specifier().clone(), text.to_string());
        let diagnostics = Box::new(parsed.diagnostics().iter());
        let mut program =
            deno_ast::fold_program(program, &plain, &source_map, &comments, marks, diagnostics)
                .map_err(|error| fold_error(&error, parsed))?;
        if features.has_using && target < FIRST_NODE_WITH_USING {
            with_shared_helpers(&mut program, &mut |program| {
                program.mutate((
                    resolver(Mark::new(), Mark::new(), false),
                    explicit_resource_management::explicit_resource_management(),
                ));
            });
            program.mutate((hygiene(), fixer(None)));
        }
        if let Some(year) = year.filter(|year| *year < downlevel::NEWEST) {
            with_shared_helpers(&mut program, &mut |program| {
                let unresolved = Mark::new();
                program.mutate(resolver(unresolved, Mark::new(), false));
                downlevel::downlevel(program, year, fields, unresolved);
            });
            program.mutate((hygiene(), fixer(None)));
        }
        Ok((program, features.awaits))
    })
}

fn fold_error(error: &FoldProgramError, parsed: &ParsedSource) -> Error {
    let message = match error {
        FoldProgramError::ParseDiagnostics(all) => all
            .0
            .iter()
            .map(|error| syntax_error(error, parsed.text()))
            .collect::<Vec<_>>()
            .join("\n"),
        FoldProgramError::Swc(error) => format!("{}: {error}", shown(parsed.specifier())),
    };
    Error::bad_input(message).hint("correct the syntax")
}

#[derive(Default)]
struct Features {
    has_decorators: bool,
    has_using: bool,
    awaits: Option<Span>,
    functions_deep: usize,
}

impl Features {
    fn note_await(&mut self, span: Span) {
        if self.functions_deep == 0 {
            self.awaits.get_or_insert(span);
        }
    }

    fn inside_function(&mut self, node: &impl VisitWith<Self>) {
        self.functions_deep += 1;
        node.visit_children_with(self);
        self.functions_deep -= 1;
    }
}

impl Visit for Features {
    noop_visit_type!();

    fn visit_decorator(&mut self, node: &Decorator) {
        self.has_decorators = true;
        node.visit_children_with(self);
    }

    fn visit_auto_accessor(&mut self, node: &AutoAccessor) {
        self.has_decorators = true;
        node.visit_children_with(self);
    }

    fn visit_using_decl(&mut self, node: &UsingDecl) {
        self.has_using = true;
        if node.is_await {
            self.note_await(node.span);
        }
        node.visit_children_with(self);
    }

    fn visit_await_expr(&mut self, node: &AwaitExpr) {
        self.note_await(node.span);
        node.visit_children_with(self);
    }

    fn visit_for_of_stmt(&mut self, node: &ForOfStmt) {
        if node.is_await {
            self.note_await(node.span);
        }
        node.visit_children_with(self);
    }

    fn visit_function(&mut self, node: &Function) {
        self.inside_function(node);
    }

    fn visit_arrow_expr(&mut self, node: &ArrowExpr) {
        self.inside_function(node);
    }
}
