//! The settings in which d2n's own build, the tools that it stands in for, and Deno itself differ.
//!
//! The compiler reads each setting, and never asks which tool it is imitating.

use std::path::PathBuf;

/// What a specifier means.
#[derive(Debug, Clone)]
pub(crate) enum Resolution {
    /// As to Deno, and then a CDN's address becomes an npm package, and the mappings apply.
    ForNode,
    /// As to Deno.
    Deno,
    /// As to Deno, and what JSR would refuse to import is not fetched.
    ForJsr,
    /// Every package is left to the user's node_modules, under the name that it is imported by.
    Tsc {
        /// Holds remote modules, as `HOST/PATH`.
        vendor: Option<PathBuf>,
    },
}

/// When an import may leave out its extension.
#[derive(Debug, Clone, Copy)]
pub(crate) enum SloppyImports {
    Always,
    BesidePackageJson,
    Never,
}

#[derive(Debug, Clone)]
pub(crate) struct Conventions {
    pub resolution: Resolution,
    pub sloppy_imports: SloppyImports,
    /// `x.node.ts` replaces `x.deno.ts`.
    pub swaps_node_twins: bool,
    /// A file named like `x.node.ts` gets no shims.
    pub spares_node_files: bool,
    /// The files that modules point at with `new URL` come along, as far as `publish` allows.
    pub collects_assets: bool,
    /// d2n writes the package.json, so it answers for how the package loads and what it declares.
    pub makes_package: bool,
    /// The licences of remote modules come along.
    pub fetches_licenses: bool,
    /// The checker sees the shims' imports in the text, and not Deno's globals.
    pub imports_shims_in_text: bool,
    /// Types come from the project's node_modules, and nothing is installed.
    pub checks_in_project: bool,
    /// `.mts` becomes `.mjs`, since the package.json is not d2n's.
    pub keeps_module_extensions: bool,
    /// Source maps point at the rewritten TypeScript under `src/`, and not at the originals.
    pub maps_to_rewritten_sources: bool,
    /// A declaration file counts in finding the folder that output paths start from. To TypeScript it does not.
    pub base_holds_declarations: bool,
    /// Under `deps/`, for JSR's modules.
    pub jsr_folder: &'static str,
}

/// Those of `d2n build`.
impl Default for Conventions {
    fn default() -> Self {
        Self {
            swaps_node_twins: true,
            collects_assets: true,
            makes_package: true,
            imports_shims_in_text: false,
            ..Self::modules_only(Resolution::ForNode)
        }
    }
}

impl Conventions {
    /// What the others start from: no twins, and no assets.
    pub fn modules_only(resolution: Resolution) -> Self {
        Self {
            resolution,
            sloppy_imports: SloppyImports::Always,
            swaps_node_twins: false,
            spares_node_files: true,
            collects_assets: false,
            makes_package: false,
            fetches_licenses: true,
            imports_shims_in_text: true,
            checks_in_project: false,
            keeps_module_extensions: false,
            maps_to_rewritten_sources: false,
            base_holds_declarations: false,
            jsr_folder: "jsr",
        }
    }

    /// For reading a project as Deno does.
    pub fn of_deno() -> Self {
        Self {
            sloppy_imports: SloppyImports::Never,
            fetches_licenses: false,
            ..Self::modules_only(Resolution::Deno)
        }
    }

    /// For reading it as `deno publish` does.
    pub fn of_jsr() -> Self {
        Self {
            resolution: Resolution::ForJsr,
            sloppy_imports: SloppyImports::BesidePackageJson,
            ..Self::of_deno()
        }
    }
}
