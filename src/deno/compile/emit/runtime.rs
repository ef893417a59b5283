//! The helpers that emitted code imports: d2n's own from `shims/`, and swc's. A tree holds each once, if it is used.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::{Mutex, PoisonError};

use deno_ast::swc::ast::{Module, Program};
use deno_ast::swc::common::comments::NoopComments;
use deno_ast::swc::transforms::helpers::{HELPERS, Helpers, inject_helpers};
use deno_ast::swc::transforms::{fixer, hygiene};
use deno_ast::{
    EmitOptions, Globals, MediaType, ParsedSource, SourceMap, SourceMapOption, TranspileOptions,
};
use url::Url;

use super::syntax::{imports_of, set_text};
use super::{commonjs, lower, print};
use crate::base::error::{Error, Result};
use crate::deno::compile::graph;
use crate::deno::compile::layout::{RUNTIME, relative};
use crate::deno::compile::plan::Format;
use crate::deno::compile::shape::{ClassFields, Printing};
use crate::deno::compile::shims::{NAMESPACE, SHIMS, namespace_module};
use crate::deno::compile::workspace::Workspace;

/// What swc's passes import their helpers from.
pub(crate) const SWC_HELPERS: &str = "@swc/helpers/_/";
/// What converted modules need. It is CommonJS already.
pub(super) const INTEROP: &str = "interop";

pub(crate) fn path(format: Format, helper: &str) -> String {
    format!("{}/{RUNTIME}/{helper}.js", format.folder())
}

/// The text of `wanted` and of all that those import, by path. `members` are those that `Deno` gets.
pub(crate) fn runtime_files(
    mut wanted: BTreeSet<String>,
    members: &BTreeSet<&String>,
    format: Format,
    workspace: &Workspace,
) -> Result<BTreeMap<String, String>> {
    let mut files = BTreeMap::new();
    while let Some(helper) = wanted.pop_first() {
        if let Entry::Vacant(slot) = files.entry(path(format, &helper)) {
            let compiled = workspace
                .runtime
                .compiled(&helper, members, format, workspace)?;
            slot.insert(compiled.text);
            wanted.extend(compiled.imports);
        }
    }
    Ok(files)
}

/// The helpers that a run has compiled, since most packages of a workspace need the same ones.
#[derive(Default)]
pub(crate) struct Runtime(Mutex<HashMap<String, Compiled>>);

#[derive(Clone)]
struct Compiled {
    text: String,
    imports: BTreeSet<String>,
}

impl Runtime {
    fn compiled(
        &self,
        helper: &str,
        members: &BTreeSet<&String>,
        format: Format,
        workspace: &Workspace,
    ) -> Result<Compiled> {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let key = path(format, helper);
        if let Some(compiled) = known().get(&key) {
            return Ok(compiled.clone());
        }
        let mut imports = BTreeSet::new();
        let text = compile(helper, members, format, workspace, &mut imports)?;
        let compiled = Compiled { text, imports };
        // That one has each package's own members.
        if helper != NAMESPACE {
            known().insert(key, compiled.clone());
        }
        Ok(compiled)
    }
}

/// A helper as a TypeScript module, which imports the others by their `.ts` names.
pub(crate) fn runtime_source(helper: &str, members: &BTreeSet<&String>) -> Result<ParsedSource> {
    let text = match embedded(helper, "ts") {
        Some(text) => text.to_owned(),
        None if helper == NAMESPACE => namespace_module(members),
        None => swc_helper(helper)?,
    };
    let url = Url::parse(&format!("d2n:///{helper}.ts")).map_err(Error::failed)?;
    graph::parse(&url, text.into(), MediaType::TypeScript).map_err(Error::failed)
}

fn embedded(helper: &str, extension: &str) -> Option<&'static str> {
    SHIMS
        .get_file(format!("{helper}.{extension}"))
        .and_then(|file| file.contents_utf8())
}

fn compile(
    helper: &str,
    members: &BTreeSet<&String>,
    format: Format,
    workspace: &Workspace,
    wanted: &mut BTreeSet<String>,
) -> Result<String> {
    let shape = &workspace.options.shape;
    let printing = Printing {
        is_umd: shape.printing.is_umd && format == Format::CommonJs,
        ..Printing::default()
    };
    if let Some(text) = embedded(helper, "cjs") {
        return Ok(if printing.is_umd {
            print::UMD.join(text)
        } else {
            text.to_owned()
        });
    }
    let parsed = runtime_source(helper, members)?;
    // swc's own helpers are old enough.
    let year = if helper.starts_with('_') {
        None
    } else {
        shape.year
    };
    let (mut program, _) = lower::lower(
        &parsed,
        &TranspileOptions::default(),
        workspace.target,
        year,
        ClassFields::Defined,
        |_| {},
    )?;
    let own_path = path(format, helper);
    for (specifier, _) in imports_of(&mut program) {
        let written = specifier.value.to_string_lossy().into_owned();
        let imported = parsed.specifier().join(&written).map_err(Error::failed)?;
        let own = imported
            .as_str()
            .strip_prefix("d2n:///")
            .and_then(|name| name.strip_suffix(".ts"));
        if let Some(other) = own.or(written.strip_prefix(SWC_HELPERS)) {
            set_text(specifier, &relative(&own_path, &path(format, other)));
            wanted.insert(other.to_owned());
        }
    }
    if format == Format::CommonJs {
        program = commonjs::convert(program, &own_path, wanted);
    }
    let printed = print::print(&program, &parsed, &print::Options::plain(printing))?;
    Ok(printed.code)
}

/// Each of these is a method, so a name can only be matched with it.
macro_rules! enable_helper {
    ($helpers:ident, $wanted:expr; $($name:ident)*) => {
        match $wanted {
            $(concat!("_", stringify!($name)) => $helpers.$name(),)*
            other => return Err(Error::failed(format!("d2n has no helper `{other}`")).hint("this is a bug in d2n")),
        }
    };
}

/// Each helper for async generators has its own copy of this class, and must know the others' instances.
const SHARED_YIELD: &str = "const YIELD = Symbol.for(\"d2n.yield\");\n_overload_yield.prototype[YIELD] = true;\n\
    Object.defineProperty(_overload_yield, Symbol.hasInstance, { value: (value) => Boolean(value && value[YIELD]) });\n";

/// Has swc write the helper into an empty module.
fn swc_helper(helper: &str) -> Result<String> {
    Globals::default().with(|marks| {
        let helpers = Helpers::new(false);
        enable_helper!(helpers, helper;
            apply_decs_2203_r ts_add_disposable_resource ts_dispose_resources ts_decorate ts_metadata ts_param identity
            async_generator_delegate async_iterator async_to_generator await_async_generator wrap_async_generator
            class_name_tdz_error class_private_field_destructure class_private_field_get class_private_field_init
            class_private_field_set class_private_field_update class_private_method_get class_private_method_init
            class_static_private_field_destructure class_static_private_field_spec_get
            class_static_private_field_spec_set class_static_private_field_update class_static_private_method_get
            define_property extends object_destructuring_empty object_spread object_spread_props
            object_without_properties object_without_properties_loose read_only_error to_property_key write_only_error
            get get_prototype_of set update assert_this_initialized
        );
        let program = HELPERS.set(&helpers, || {
            let passes = (inject_helpers(marks.top_level), hygiene(), fixer(None));
            Program::Module(Module::default()).apply(passes)
        });
        let options = EmitOptions {
            source_map: SourceMapOption::None,
            ..Default::default()
        };
        let source_map = SourceMap::default();
        let emitted = deno_ast::emit((&program).into(), &NoopComments, &source_map, &options);
        let text = emitted.map_err(Error::failed)?.text;
        let shared = if text.contains("function _overload_yield(") {
            SHARED_YIELD
        } else {
            ""
        };
        Ok(format!("// From swc, under the Apache License 2.0.\n{text}{shared}export {{ {helper} as _ }};\n"))
    })
}
