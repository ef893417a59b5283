//! Files that a module names outside its imports, which must come along.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use deno_ast::swc::ast::{Callee, Expr, ExprOrSpread, Lit, MetaPropKind};
use deno_ast::swc::ecma_visit::{Visit, VisitWith, noop_visit_type};
use deno_ast::{MediaType, ParsedSource};
use url::Url;

use super::Purpose;
use super::Resolver;
use super::dirname_uses;
use super::fetch::Fetcher;
use crate::base::error::Result;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum UrlUse {
    /// `new URL("...", import.meta.url)`
    New,
    /// `import.meta.resolve("...")`
    Resolve,
    /// `require("...")`, which counts only in a CommonJS source.
    Require,
    /// A path from `import.meta.dirname`. The code stays as it is, so only a file that is no module can be there.
    Dirname,
}

pub(super) enum Found {
    Code(Url),
    /// With its content if it is remote.
    Asset(Url, Option<Arc<[u8]>>),
}

impl Found {
    pub fn module(&self) -> Option<&Url> {
        if let Self::Code(url) = self {
            Some(url)
        } else {
            None
        }
    }
}

pub(crate) fn literal(expression: &Expr) -> Option<String> {
    match expression.unwrap_parens() {
        Expr::Lit(Lit::Str(text)) => Some(text.value.to_string_lossy().into_owned()),
        Expr::Tpl(template) if template.exprs.is_empty() => Some(
            template.quasis[0]
                .cooked
                .as_ref()?
                .to_string_lossy()
                .into_owned(),
        ),
        _ => None,
    }
}

pub(crate) fn is_import_meta(expression: &Expr, property: &str) -> bool {
    expression.as_member().is_some_and(|member| {
        member.prop.is_ident_with(property)
            && member
                .obj
                .as_meta_prop()
                .is_some_and(|meta| meta.kind == MetaPropKind::ImportMeta)
    })
}

pub(crate) fn url_use(expression: &Expr) -> Option<(UrlUse, String)> {
    let (kind, arguments): (_, &[ExprOrSpread]) = match expression {
        Expr::New(new) if new.callee.is_ident_ref_to("URL") => (
            UrlUse::New,
            new.args
                .as_deref()
                .filter(|all| all.len() == 2 && is_import_meta(&all[1].expr, "url"))?,
        ),
        Expr::Call(call) if call.args.len() == 1 => match &call.callee {
            Callee::Expr(callee) if is_import_meta(callee, "resolve") => {
                (UrlUse::Resolve, &call.args)
            }
            Callee::Expr(callee) if callee.is_ident_ref_to("require") => {
                (UrlUse::Require, &call.args)
            }
            _ => return None,
        },
        _ => return None,
    };
    Some((kind, literal(&arguments[0].expr)?))
}

pub(crate) fn is_script(media_type: MediaType) -> bool {
    media_type.is_emittable()
        || matches!(
            media_type,
            MediaType::JavaScript | MediaType::Mjs | MediaType::Cjs
        )
}

struct Scan(BTreeSet<(UrlUse, String)>);

impl Visit for Scan {
    noop_visit_type!();

    fn visit_expr(&mut self, expression: &Expr) {
        self.0.extend(url_use(expression));
        expression.visit_children_with(self);
    }
}

/// What does not exist is left out: the code may be about to create it.
pub(super) async fn follow(
    parsed: &ParsedSource,
    resolver: &Resolver<'_>,
    fetcher: &Fetcher,
) -> Result<BTreeMap<(UrlUse, String), Found>> {
    let referrer = parsed.specifier();
    let is_commonjs = matches!(parsed.media_type(), MediaType::Cjs | MediaType::Cts);
    let mut scan = Scan(BTreeSet::new());
    if is_commonjs || parsed.text().contains("import.meta") {
        parsed.program().visit_with(&mut scan);
    }
    if referrer.scheme() == "file" && parsed.text().contains("dirname") {
        let paths = dirname_uses::paths_in(&parsed.program());
        scan.0
            .extend(paths.into_iter().map(|path| (UrlUse::Dirname, path)));
    }
    let mut found = BTreeMap::new();
    for (kind, text) in scan.0 {
        if kind == UrlUse::Require && !is_commonjs {
            continue;
        }
        let url = match kind {
            UrlUse::New if text.starts_with('/') || Url::parse(&text).is_ok() => None,
            UrlUse::New => referrer
                .join(&text)
                .ok()
                .map(|url| resolver.as_on_disk(url))
                .filter(|url| url.path() != referrer.path()),
            UrlUse::Dirname => referrer
                .join(
                    &text
                        .replace('%', "%25")
                        .replace('#', "%23")
                        .replace('?', "%3F"),
                )
                .ok(),
            _ if text.contains("://") => None,
            _ => resolver.url(&text, referrer, Purpose::Code).ok(),
        };
        let Some(url) = url else {
            continue;
        };
        // Remote code must not reach into this machine.
        if url.scheme() == "file" && referrer.scheme() != "file" {
            continue;
        }
        let is_code = kind != UrlUse::Dirname && is_script(MediaType::from_specifier(&url));
        let content = match url.scheme() {
            "file" if url.to_file_path().is_ok_and(|path| path.exists()) => None,
            "http" | "https" if !url.path().ends_with('/') => match fetcher.bytes(&url).await? {
                None => continue,
                content => content,
            },
            "file" | "http" | "https" | "data" => continue,
            _ => {
                found.insert((kind, text), Found::Code(url));
                continue;
            }
        };
        let target = if is_code {
            Found::Code(url)
        } else {
            Found::Asset(url, content)
        };
        found.insert((kind, text), target);
    }
    Ok(found)
}
