//! Deno's resolution, followed by what differs on Node: mappings, CDNs, npm packages and `.node` files.

use std::path::Path;

use deno_ast::JsxRuntime;
use deno_error::JsErrorBox;
use deno_graph::Range;
use deno_graph::source::{ResolutionKind, ResolveError};
use deno_resolver::deno_json::JsxImportSourceConfigResolver;
use deno_resolver::workspace::{self, MappedResolution, WorkspaceResolver};
use deno_semver::package::PackageReq;
use node_resolver::{NodeResolutionKind, ResolutionMode};
use sys_traits::impls::RealSys;
use url::Url;

use super::cdn;
use super::mappings::{self, Mapping, package_in};
use crate::base::error::{Error, Result, collect_all};
use crate::base::paths;
use crate::deno::compile::Resolution;
use crate::deno::compile::member::file_url;
use crate::deno::compile::npm_ref::NpmRef;
use crate::deno::compile::workspace::{Workspace, config_error};
use crate::project::Linking;

/// Carries a specifier that the output keeps as it is.
const AS_WRITTEN: &str = "as-written";

pub(super) fn is_builtin(url: &Url) -> bool {
    matches!(
        url.scheme(),
        "node" | "bun" | "cloudflare" | "virtual" | AS_WRITTEN
    )
}

pub(super) fn builtin_name(url: &Url) -> String {
    if url.scheme() == AS_WRITTEN
        && let Some((_, text)) = url.query_pairs().next()
    {
        return text.into_owned();
    }
    url.to_string()
}

fn as_written(specifier: &str) -> Result<Url, String> {
    Url::parse_with_params(&format!("{AS_WRITTEN}:"), [("text", specifier)])
        .map_err(|error| error.to_string())
}

pub(crate) struct Resolver<'a> {
    workspace: &'a Workspace,
    deno: &'a WorkspaceResolver<RealSys>,
    jsx: JsxImportSourceConfigResolver,
    /// What takes the place of deno.json's JSX options.
    own_jsx: Option<JsxRuntime>,
    mappings: Vec<Mapping>,
}

impl std::fmt::Debug for Resolver<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("Resolver")
    }
}

impl<'a> Resolver<'a> {
    pub(super) async fn new(workspace: &'a Workspace) -> Result<Self> {
        let options = workspace
            .deno
            .compiler_options_resolver()
            .map_err(config_error)?;
        let mut resolver = Self {
            workspace,
            deno: workspace
                .deno
                .workspace_resolver()
                .await
                .map_err(config_error)?,
            jsx: JsxImportSourceConfigResolver::from_compiler_options_resolver(options)
                .map_err(config_error)?,
            own_jsx: workspace
                .options
                .shape
                .transpile_options()
                .and_then(|options| options.jsx),
            mappings: Vec::new(),
        };
        resolver.mappings = collect_all(workspace.mappings.iter().map(|(from, (to, base))| {
            let referrer = file_url(base, "d2n.toml")?;
            let read = |text: &str| match text {
                _ if base.join(text).is_file() => file_url(base, text)
                    .ok()
                    .map(|url| resolver.as_on_disk(url)),
                _ => resolver
                    .as_deno(text, &referrer, Purpose::Code)
                    .ok()
                    .map(|url| cdn::package_behind(&url).unwrap_or(url)),
            };
            let is_sound = |url: &Url| url.scheme() != "npm" || package_in(url).is_some();
            let to = read(to).filter(is_sound).ok_or_else(|| {
                Error::bad_input(format!(
                    "`{from}` is mapped to `{to}`, which is neither a file nor a package"
                ))
                .hint("write it like `npm:name@^1` or `./file.ts`")
            })?;
            Ok(Mapping {
                written: from.clone(),
                from: read(from),
                to,
                is_used: false.into(),
            })
        }))?;
        Ok(resolver)
    }

    pub(super) fn refuse_unused_mappings(&self) -> Result<()> {
        mappings::refuse_unused(&self.mappings)
    }

    pub(super) fn url(
        &self,
        specifier: &str,
        referrer: &Url,
        purpose: Purpose,
    ) -> Result<Url, String> {
        let conventions = &self.workspace.options.conventions;
        match &conventions.resolution {
            Resolution::Deno => {
                return self
                    .as_deno(specifier, referrer, purpose)
                    .map(spelled_for_deno);
            }
            Resolution::ForJsr => {
                let url = self
                    .as_deno(specifier, referrer, purpose)
                    .map(spelled_for_deno)?;
                let is_followed = referrer.scheme() != "file"
                    || matches!(url.scheme(), "file" | "jsr" | "npm" | "node" | "data");
                return if is_followed {
                    Ok(url)
                } else {
                    as_written(url.as_str())
                };
            }
            Resolution::Tsc { vendor } => {
                return self.as_tsc(specifier, referrer, purpose, vendor.as_deref());
            }
            Resolution::ForNode => {}
        }
        let resolved = self
            .as_deno(specifier, referrer, purpose)
            .map(|url| cdn::package_behind(&url).unwrap_or(url));
        // A replacement may import what it replaces.
        let mapped = mappings::apply(&self.mappings, specifier, resolved.as_ref().ok())
            .filter(|to| to != referrer);
        let url = mapped.map_or(resolved, Ok)?;
        match (url.scheme(), package_in(&url)) {
            ("npm", None) => Err(format!("`{specifier}` is not a valid npm specifier")),
            ("npm", Some((_, package))) => Ok(package.to_url()),
            ("jsr", Some((_, package))) if self.workspace.jsr == Linking::Depend => Ok(NpmRef {
                name: format!("@jsr/{}", package.name[1..].replace('/', "__")),
                ..package
            }
            .to_url()),
            ("file", _) if conventions.swaps_node_twins => Ok(node_twin(&url)
                .filter(|twin| twin != referrer)
                .unwrap_or(url)),
            _ => Ok(url),
        }
    }

    /// What a published file has in place of `specifier`, where there is no import map and no sloppy resolution.
    pub fn full_specifier(
        &self,
        specifier: &str,
        referrer: &Url,
        purpose: Purpose,
    ) -> Result<String, String> {
        if let Ok(MappedResolution::WorkspaceJsrPackage { pkg_req_ref, .. }) =
            self.deno.resolve(specifier, referrer, purpose.kind())
        {
            return Ok(pkg_req_ref.to_string());
        }
        let url = spelled_for_deno(self.as_deno(specifier, referrer, purpose)?);
        if url.scheme() != "file" {
            return Ok(url.into());
        }
        Ok(match referrer.make_relative(&url) {
            Some(path) if path.is_empty() => format!("./{}", paths::split_name(url.path()).1),
            Some(path) if path.starts_with("../") => path,
            Some(path) => format!("./{path}"),
            None => url.into(),
        })
    }

    /// The same, in the very spelling that `deno publish` uploads.
    pub fn published_specifier(
        &self,
        specifier: &str,
        referrer: &Url,
        purpose: Purpose,
    ) -> Result<String, String> {
        match self.deno.resolve(specifier, referrer, purpose.kind()) {
            Ok(MappedResolution::Normal { specifier, .. })
                if matches!(specifier.scheme(), "jsr" | "npm") =>
            {
                Ok(specifier.as_str().replace("%5E", "^"))
            }
            _ => self.full_specifier(specifier, referrer, purpose),
        }
    }

    /// The project's `@types` package for a mapped name, if node_modules shows that the types come from there.
    pub fn types_package(&self, specifier: &str, referrer: &Url) -> Option<NpmRef> {
        let resolved = self.as_deno(specifier, referrer, Purpose::Types).ok()?;
        if resolved.as_str() == specifier {
            return None;
        }
        let package = NpmRef::from_url(&resolved)?;
        let types = NpmRef::from_url(
            &self
                .as_deno(&package.types_name(), referrer, Purpose::Types)
                .ok()?,
        )?;
        let node = self.workspace.deno.node_resolver().ok()?;
        let found = node
            .resolve(
                specifier,
                referrer,
                ResolutionMode::Import,
                NodeResolutionKind::Types,
            )
            .ok()?
            .into_url()
            .ok()?;
        found
            .path()
            .contains(&format!("/{}/", types.name))
            .then_some(NpmRef {
                path: package.path,
                ..types
            })
    }

    fn as_tsc(
        &self,
        specifier: &str,
        referrer: &Url,
        purpose: Purpose,
        vendor: Option<&Path>,
    ) -> Result<Url, String> {
        if !specifier.starts_with(['.', '/']) && Url::parse(specifier).is_err() {
            return as_written(specifier);
        }
        let url = self
            .as_deno(specifier, referrer, purpose)
            .map(|url| cdn::package_behind(&url).unwrap_or(url))?;
        match (package_in(&url), vendor.zip(url.host_str())) {
            (Some(("npm", package)), _) => as_written(&(package.name + package.path.as_str())),
            (_, Some((vendor, host))) => {
                file_url(vendor, &format!("{host}{}", url.path())).map_err(|error| error.causes())
            }
            _ => Ok(node_twin(&url)
                .filter(|twin| twin != referrer)
                .unwrap_or(url)),
        }
    }

    fn as_deno(&self, specifier: &str, referrer: &Url, purpose: Purpose) -> Result<Url, String> {
        let package = |name: &str, range: &str, path: Option<String>| {
            Ok(NpmRef {
                name: name.to_owned(),
                range: range.to_owned(),
                path: path.map(|path| format!("/{path}")).unwrap_or_default(),
            }
            .to_url())
        };
        let required = |wanted: &PackageReq, path| {
            package(&wanted.name, wanted.version_req.version_text(), path)
        };
        match self.deno.resolve(specifier, referrer, purpose.kind()) {
            // An import map's prefix is joined as a path, in which the `^` of a range gets escaped.
            Ok(MappedResolution::Normal { specifier, .. })
                if matches!(specifier.scheme(), "jsr" | "npm")
                    && specifier.path().contains("%5E") =>
            {
                let path = specifier.path().trim_start_matches('/').replace("%5E", "^");
                let unescaped = format!("{}:{path}", specifier.scheme());
                self.as_deno(&unescaped, referrer, purpose)
            }
            Ok(
                MappedResolution::Normal { specifier, .. }
                | MappedResolution::WorkspaceJsrPackage { specifier, .. },
            ) => Ok(self.as_on_disk(specifier)),
            Ok(MappedResolution::WorkspaceNpmPackage {
                target_pkg_json,
                pkg_name,
                sub_path,
            }) => {
                let range = match &target_pkg_json.version {
                    Some(version) => format!("^{version}"),
                    None => "*".to_owned(),
                };
                package(pkg_name, &range, sub_path)
            }
            Ok(MappedResolution::PackageJson {
                alias,
                sub_path,
                dep_result,
                ..
            }) => {
                use deno_package_json::PackageJsonDepValue::{Catalog, File, Req, Workspace};
                match dep_result.as_ref().map_err(ToString::to_string)? {
                    Req(wanted) => required(wanted, sub_path),
                    Catalog(catalog) => {
                        let wanted = self
                            .deno
                            .resolve_catalog_dep(alias, catalog)
                            .ok_or("the catalog lacks it")?;
                        required(&wanted, sub_path)
                    }
                    Workspace { .. } => {
                        let sibling = self
                            .deno
                            .package_jsons()
                            .find(|manifest| manifest.name.as_deref() == Some(alias));
                        let version = sibling
                            .and_then(|manifest| manifest.version.as_ref())
                            .ok_or("that member has no version")?;
                        package(alias, &format!("^{version}"), sub_path)
                    }
                    File(_) => Err(format!(
                        "`{alias}` is a `file:` dependency, which no one else can install"
                    )),
                }
            }
            Ok(MappedResolution::PackageJsonImport { .. }) => {
                let node = self
                    .workspace
                    .deno
                    .node_resolver()
                    .map_err(|error| error.to_string())?;
                let found = node.resolve(
                    specifier,
                    referrer,
                    ResolutionMode::Import,
                    NodeResolutionKind::Execution,
                );
                found
                    .and_then(|found| found.into_url())
                    .map(|url| self.as_on_disk(url))
                    .map_err(|error| error.to_string())
            }
            Err(error) if error.is_unmapped_bare_specifier() => {
                self.bare(specifier, referrer).ok_or_else(|| {
                    format!("`{specifier}` is neither a path, a URL nor a known package")
                })
            }
            Err(error) => Err(error.to_string()),
        }
    }

    pub(super) fn as_on_disk(&self, url: Url) -> Url {
        self.workspace.spelling.of_url(url)
    }

    /// One of Node's modules, or a package that only the user's package.json fields name.
    fn bare(&self, specifier: &str, referrer: &Url) -> Option<Url> {
        if node_resolver::DENO_SUPPORTED_BUILTIN_NODE_MODULES.contains(&specifier) {
            return Url::parse(&format!("node:{specifier}")).ok();
        }
        // `/// <reference types="node" />`.
        let package = NpmRef::parse(if specifier == "node" {
            "@types/node"
        } else {
            specifier
        })?;
        let range = self
            .workspace
            .member_of(referrer)
            .and_then(|member| member.declared_range(&package.name));
        let range = range.or_else(|| self.workspace.declared.get(&package.name)?.as_str());
        let range = match range {
            Some(range) => range.to_owned(),
            None if specifier == "node" => "*".to_owned(),
            None => return None,
        };
        Some(NpmRef { range, ..package }.to_url())
    }
}

/// What an import is resolved for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Code,
    Types,
}

impl Purpose {
    /// That of an import which does or does not lead to code.
    pub fn of<T>(code: Option<T>) -> Self {
        code.map_or(Self::Types, |_| Self::Code)
    }

    fn kind(self) -> workspace::ResolutionKind {
        match self {
            Self::Code => workspace::ResolutionKind::Execution,
            Self::Types => workspace::ResolutionKind::Types,
        }
    }
}

fn spelled_for_deno(url: Url) -> Url {
    if url.scheme() == "npm" {
        return url;
    }
    NpmRef::from_url(&url)
        .and_then(|package| Url::parse(&package.specifier()).ok())
        .unwrap_or(url)
}

/// `x.node.ts` for `x.deno.ts`.
fn node_twin(url: &Url) -> Option<Url> {
    let (stem, extension) = url
        .as_str()
        .rsplit_once(".deno.")
        .filter(|(_, extension)| !extension.contains('/'))?;
    [extension, "ts", "js"]
        .into_iter()
        .filter_map(|extension| Url::parse(&format!("{stem}.node.{extension}")).ok())
        .find(|twin| twin.to_file_path().is_ok_and(|path| path.is_file()))
}

impl deno_graph::source::Resolver for Resolver<'_> {
    fn default_jsx_import_source(&self, referrer: &Url) -> Option<String> {
        match &self.own_jsx {
            Some(own) => own.automatic()?.import_source.clone(),
            None => {
                let config = self.jsx.for_specifier(referrer)?;
                Some(config.import_source.as_ref()?.specifier.clone())
            }
        }
    }

    fn default_jsx_import_source_types(&self, referrer: &Url) -> Option<String> {
        if self.own_jsx.is_some() {
            return None;
        }
        let config = self.jsx.for_specifier(referrer)?;
        Some(config.import_source_types.as_ref()?.specifier.clone())
    }

    fn jsx_import_source_module(&self, referrer: &Url) -> &str {
        match (&self.own_jsx, self.jsx.for_specifier(referrer)) {
            (Some(JsxRuntime::Automatic(own)), _) if own.development => "jsx-dev-runtime",
            (None, Some(config)) => &config.module,
            _ => deno_graph::source::DEFAULT_JSX_IMPORT_SOURCE_MODULE,
        }
    }

    fn resolve(
        &self,
        specifier: &str,
        place: &Range,
        kind: ResolutionKind,
    ) -> Result<Url, ResolveError> {
        let purpose = if kind.is_types() {
            Purpose::Types
        } else {
            Purpose::Code
        };
        self.url(specifier, &place.specifier, purpose)
            .map_err(|cause| JsErrorBox::generic(cause).into())
    }
}
