//! A module's text with holes where its specifiers are, for what must stay text: declarations and the checker's input.

use std::ops::Range;
use std::sync::Arc;

use deno_ast::swc::ast::*;
use deno_ast::swc::common::comments::{Comment, CommentKind};
use deno_ast::swc::common::{Span, Spanned};
use deno_ast::swc::ecma_visit::{Visit, VisitWith};
use deno_ast::{MediaType, ParsedSource};

use crate::deno::compile::emit::attribute_type;
use crate::deno::compile::graph::{Target, View, literal};
use crate::deno::compile::shims::{InText, Provider};
use crate::deno::compile::snippet::bytes_of as range;

pub(crate) type Resolve<'a> = &'a dyn Fn(&str, View) -> Option<Target>;

#[derive(Clone)]
pub(crate) struct Template {
    text: Arc<str>,
    /// In order. A hole with no target is just cut out.
    holes: Vec<(Range<usize>, Option<Target>)>,
    /// Text that goes into a hole before its specifier, by the hole's place in that list.
    fillings: Vec<String>,
}

pub(crate) struct Filled {
    pub text: String,
    /// Offsets from which the new text and the old run alike.
    anchors: Vec<(usize, usize)>,
}

impl Template {
    pub fn of(parsed: &ParsedSource, resolve: Resolve) -> Self {
        let mut sites = Sites {
            text: parsed.text(),
            resolve,
            holes: Vec::new(),
        };
        parsed.program().visit_with(&mut sites);
        for comment in parsed.comments().iter_unstable() {
            sites.comment(comment, parsed.media_type());
        }
        if parsed.text().starts_with("#!") {
            let end = parsed.text().lines().next().map_or(0, str::len);
            sites.holes.push((0..end, None));
        }
        sites.holes.sort_by_key(|(range, _)| range.start);
        sites
            .holes
            .dedup_by(|(later, _), (earlier, _)| later.start < earlier.end);
        Self {
            text: parsed.text().clone(),
            fillings: vec![String::new(); sites.holes.len()],
            holes: sites.holes,
        }
    }

    /// Puts `text` in place of `range`, and then the specifier of `target`.
    pub fn replace(&mut self, range: Range<usize>, text: &str, target: Option<Target>) {
        let at = self
            .holes
            .partition_point(|(hole, _)| hole.end <= range.start);
        // Import attributes, which are cut out whole, may hold it.
        if self
            .holes
            .get(at)
            .is_none_or(|(next, _)| next.start >= range.end)
        {
            self.holes.insert(at, (range, target));
            self.fillings.insert(at, text.to_owned());
        }
    }

    /// The imports go last, so that every line keeps its number. `runtime` spells a file of d2n's own, if those are wanted.
    pub fn add_stand_ins(&mut self, stand_ins: &InText, runtime: impl Fn(&str) -> Option<String>) {
        let end = self.text.len();
        for stand_in in stand_ins {
            let (specifier, target) = match &stand_in.provider {
                Provider::Import { from, .. } => (String::new(), Some(from.clone())),
                Provider::Runtime(helper) => match runtime(helper) {
                    Some(specifier) => (serde_json::json!(specifier).to_string(), None),
                    None => continue,
                },
            };
            for (range, text) in stand_in.edits.iter() {
                self.replace(range.clone(), text, None);
            }
            let gap = if self.text.ends_with('\n') { "" } else { "\n" };
            self.replace(
                end..end,
                &format!("{gap}{}{specifier}", stand_in.import),
                target,
            );
            self.replace(end..end, ";\n", None);
        }
    }

    /// For its effects, after all else.
    pub fn add_import(&mut self, target: Target) {
        let end = self.text.len();
        self.replace(end..end, "\nimport ", Some(target));
        self.replace(end..end, ";\n", None);
    }

    pub fn targets(&self) -> impl Iterator<Item = &Target> {
        self.holes.iter().filter_map(|(_, target)| target.as_ref())
    }

    pub fn fill(&self, head: &str, specifier: impl Fn(&Target) -> String) -> Filled {
        let mut filled = Filled {
            text: head.to_owned(),
            anchors: vec![(head.len(), 0)],
        };
        let mut at = 0;
        for ((range, target), filling) in self.holes.iter().zip(&self.fillings) {
            filled.text += &self.text[at..range.start];
            filled.text += filling;
            if let Some(target) = target {
                filled.text += &serde_json::json!(specifier(target)).to_string();
            }
            filled.anchors.push((filled.text.len(), range.end));
            at = range.end;
        }
        filled.text += &self.text[at..];
        filled
    }
}

impl Filled {
    /// The offset in the old text for TypeScript's line and UTF-16 column, which count from 1.
    pub fn original_offset(&self, line: usize, column: usize) -> usize {
        let start: usize = self
            .text
            .split_inclusive('\n')
            .take(line.saturating_sub(1))
            .map(str::len)
            .sum();
        let ends = self.text[start..]
            .char_indices()
            .flat_map(|(at, c)| std::iter::repeat_n(at, c.len_utf16()));
        let offset = start + ends.take(column).last().unwrap_or_default();
        self.anchors
            .iter()
            .rfind(|(new, _)| *new <= offset)
            .map_or(0, |(new, old)| old + offset - new)
    }
}

struct Sites<'a> {
    text: &'a str,
    resolve: Resolve<'a>,
    holes: Vec<(Range<usize>, Option<Target>)>,
}

impl Sites<'_> {
    fn site(
        &mut self,
        span: Span,
        specifier: &str,
        attributes: Option<&ObjectLit>,
        attributes_end: Option<Span>,
    ) {
        let Some(target) =
            (self.resolve)(specifier, View::of(attribute_type(attributes).as_deref()))
        else {
            return;
        };
        let mut hole = range(span);
        // What had attributes is a plain module by now.
        if target.module().is_some()
            && let Some(last) = attributes_end
        {
            hole.end = range(last).end;
        }
        self.holes.push((hole, Some(target)));
    }

    fn declared(&mut self, specifier: &Str, attributes: Option<&ObjectLit>) {
        self.site(
            specifier.span,
            &specifier.value.to_string_lossy(),
            attributes,
            attributes.map(|attributes| attributes.span),
        );
    }

    fn comment(&mut self, comment: &Comment, media_type: MediaType) {
        let words = comment.text.trim_start_matches(['/', ' ']);
        let is_reference = comment.kind == CommentKind::Line && words.starts_with("<reference");
        let is_standard_lib =
            words.contains(" lib=") && !words.contains("deno.") && !words.contains("node");
        let whole = range(comment.span);
        if (is_reference && !is_standard_lib) || words.starts_with("# sourceMappingURL") {
            return self.holes.push((whole, None));
        }
        let text = &self.text[whole.clone()];
        // Without its `@`, the one that the stage puts in front is the only one.
        for (at, _) in text.match_indices("@jsxImportSource") {
            let start = whole.start + at;
            self.holes.push((start..start + 1, None));
        }
        if !media_type.is_typed() && text.contains("import") {
            self.jsdoc_imports(text, whole.start);
        }
    }

    /// `text` is a comment that begins at `offset`.
    fn jsdoc_imports(&mut self, text: &str, offset: usize) {
        for (at, quote) in text.match_indices(['"', '\'']) {
            let before = text[..at].trim_end();
            let specifier = if before.ends_with("import(") || before.ends_with("from") {
                text[at + 1..].split(quote).next().unwrap_or_default()
            } else {
                ""
            };
            let end = at + specifier.len() + 2;
            if let Some(target) = (self.resolve)(specifier, View::Module)
                && end <= text.len()
            {
                self.holes.push((offset + at..offset + end, Some(target)));
            }
        }
    }
}

impl Visit for Sites<'_> {
    fn visit_import_decl(&mut self, node: &ImportDecl) {
        self.declared(&node.src, node.with.as_deref());
    }

    fn visit_export_all(&mut self, node: &ExportAll) {
        self.declared(&node.src, node.with.as_deref());
    }

    fn visit_named_export(&mut self, node: &NamedExport) {
        if let Some(specifier) = &node.src {
            self.declared(specifier, node.with.as_deref());
        }
    }

    fn visit_ts_external_module_ref(&mut self, node: &TsExternalModuleRef) {
        self.declared(&node.expr, None);
    }

    fn visit_ts_module_name(&mut self, node: &TsModuleName) {
        if let Some(specifier) = node.as_str() {
            self.declared(specifier, None);
        }
    }

    fn visit_ts_import_type(&mut self, node: &TsImportType) {
        let options = node.attributes.as_ref();
        self.site(
            node.arg.span,
            &node.arg.value.to_string_lossy(),
            options.map(|options| &*options.with),
            options.map(|options| options.span),
        );
        node.type_args.visit_with(self);
    }

    fn visit_call_expr(&mut self, node: &CallExpr) {
        if node.callee.is_import()
            && let Some(first) = node.args.first()
            && let Some(specifier) = literal(&first.expr)
        {
            let options = node.args.get(1);
            self.site(
                first.span(),
                &specifier,
                options.and_then(|options| options.expr.as_object()),
                options.map(Spanned::span),
            );
        }
        node.visit_children_with(self);
    }
}
