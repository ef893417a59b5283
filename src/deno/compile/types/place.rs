//! An empty folder from which TypeScript finds the project's packages.

use std::path::{Path, PathBuf};

use super::cache::Key;
use super::toolchain::TypePackages;
use crate::base::error::Result;
use crate::base::scratch::Scratch;
use crate::deno::compile::Compilation;
use crate::deno::compile::npm_ref::Dependencies;
use crate::deno::npm_install::{self, Wanted};

pub(super) struct Place {
    pub scratch: Scratch,
    pub folder: PathBuf,
    /// Empty where TypeScript is to look above the folder.
    pub type_roots: Vec<PathBuf>,
    /// Of the packages. `None` if they are the project's own, which may change at any time.
    pub key: Option<Key>,
}

impl Place {
    pub fn find(
        dependencies: &Dependencies,
        deno_declarations: Option<&str>,
        compilation: &Compilation,
    ) -> Result<Self> {
        if compilation.workspace.options.conventions.checks_in_project {
            let scratch = Scratch::inside(&compilation.workspace.folder)?;
            let folder = scratch.fresh_path();
            fs_err::create_dir(&folder)?;
            return Ok(Self {
                scratch,
                folder,
                type_roots: Vec::new(),
                key: None,
            });
        }
        let TypePackages { home, own } = TypePackages::find(deno_declarations, compilation)?;
        let (scratch, folder) =
            npm_install::workplace(&Wanted::all(dependencies, compilation), &home, compilation)?;

        let uses_own_packages = !own.is_empty() || folder.join("node_modules").is_symlink();
        let key = (!uses_own_packages).then(|| key_of_downloads(&folder));
        let mut type_roots: Vec<_> = own
            .iter()
            .filter_map(|package| package.parent())
            .map(Path::to_owned)
            .collect();
        if !type_roots.is_empty() {
            type_roots.extend(
                folder
                    .ancestors()
                    .map(|above| above.join("node_modules/@types"))
                    .filter(|root| root.is_dir()),
            );
        }
        Ok(Self {
            scratch,
            folder,
            type_roots,
            key,
        })
    }
}

/// A download never changes, though it may be deleted and made again with newer versions.
fn key_of_downloads(folder: &Path) -> Key {
    let mut key = Key::default();
    for above in folder.ancestors().skip(2) {
        let packages = above.join("node_modules");
        if packages.is_dir() {
            key.add_stamp(&packages);
        }
    }
    key
}
