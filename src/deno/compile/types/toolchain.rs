//! TypeScript's native compiler, and the declarations of Deno and Node.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::cache::{self, Key};
use crate::base::error::{Error, Result};
use crate::base::{paths, text};
use crate::deno::compile::Compilation;
use crate::deno::npm_install::{self, Wanted};
use crate::package::platform::node_words;

const TYPESCRIPT: &str = "7.1.2";
const DENO: &str = "2.9.6";
const DENO_TYPES: (&str, &str) = ("@types/deno", "2.7.0");
const NODE_TYPES: (&str, &str) = ("@types/node", "24.10.1");

fn exactly((name, version): (&str, &str)) -> Wanted {
    Wanted {
        alias: name.to_owned(),
        name: name.to_owned(),
        range: version.to_owned(),
    }
}

/// A setting, then the project's own, then a download.
pub(super) fn compiler(compilation: &Compilation) -> Result<PathBuf> {
    let workspace = compilation.workspace;
    let from_flag = workspace.settings.flags.build.tsc.is_some();
    let set = match text::env("D2N_TSC") {
        Some(path) if !from_flag => Some(PathBuf::from(path)),
        _ => workspace.tsc.clone(),
    };
    if let Some(path) = set {
        return Ok(std::path::absolute(path)?);
    }
    let (os, cpu) = node_words(std::env::consts::OS, std::env::consts::ARCH);
    let package = format!("@typescript/typescript-{os}-{cpu}");
    let inside = |folder: &Path| {
        folder
            .join("node_modules")
            .join(&package)
            .join(format!("lib/tsc{}", std::env::consts::EXE_SUFFIX))
    };
    // pnpm and Deno keep it beside the real folder of `typescript`.
    let beside = |folder: &Path| {
        let real = paths::canonical(folder.join("node_modules/typescript")).ok()?;
        Some(inside(real.parent()?.parent()?))
    };
    let own = workspace
        .folder
        .ancestors()
        .flat_map(|folder| [Some(inside(folder)), beside(folder)])
        .flatten()
        .find(|path| path.is_file());
    if let Some(path) = own {
        return Ok(path);
    }
    let folder = install(&[exactly((&package, TYPESCRIPT))], compilation)?;
    Ok(inside(&folder))
}

/// The output of `deno types`, from the Deno on PATH or else a download. `None` if there is neither.
pub(super) fn deno_declarations(compilation: &Compilation) -> Option<String> {
    let on_path = paths::on_path("deno").and_then(|deno| printed_by(&deno, compilation));
    on_path.or_else(|| match download_deno(compilation) {
        Ok(deno) => printed_by(&deno, compilation),
        Err(error) => {
            compilation.progress.note(format!(
                "checking against the DOM's types, which differ a little from Deno's, since no Deno is on PATH and {}",
                error.causes()
            ));
            None
        }
    })
}

fn printed_by(deno: &Path, compilation: &Compilation) -> Option<String> {
    let mut key = Key::default();
    key.add_stamp(&paths::canonical(deno).ok()?);
    let entry = key.path_in(&compilation.workspace.cache().ok()?.join(cache::FOLDER));
    if let Some(printed) = cache::read(&entry) {
        return Some(printed);
    }
    let mut command = Command::new(deno);
    command
        .arg("types")
        .env("DENO_NO_UPDATE_CHECK", "1")
        .stdin(Stdio::null());
    let output = command.output().ok()?;
    let printed = String::from_utf8(output.stdout).ok()?;
    // Deno 2 removed `Deno.Buffer`. Older declarations lack much that projects use today.
    let is_deno_2 = printed.contains("declare namespace Deno") && !printed.contains("class Buffer");
    if !output.status.success() || !is_deno_2 {
        return None;
    }
    cache::write(&entry, &printed);
    Some(printed)
}

fn download_deno(compilation: &Compilation) -> Result<PathBuf> {
    let (os, cpu) = node_words(std::env::consts::OS, std::env::consts::ARCH);
    let libc = if os == "linux" { "-glibc" } else { "" };
    let package = format!("@deno/{os}-{cpu}{libc}");
    let folder = npm_install::install(
        &[exactly((&package, DENO))],
        &compilation.workspace.cache()?,
        compilation,
    )?;
    Ok(folder.join(format!(
        "node_modules/{package}/deno{}",
        std::env::consts::EXE_SUFFIX
    )))
}

/// Where TypeScript finds the packages that declare globals.
pub(super) struct TypePackages {
    /// The folder whose node_modules has those that were downloaded.
    pub home: PathBuf,
    /// The folders of those that the project has.
    pub own: Vec<PathBuf>,
}

impl TypePackages {
    /// `deno_declarations` take the place of `@types/deno`.
    pub fn find(deno_declarations: Option<&str>, compilation: &Compilation) -> Result<Self> {
        let needed = match deno_declarations {
            Some(_) => &[NODE_TYPES][..],
            None => &[DENO_TYPES, NODE_TYPES],
        };
        let workspace = compilation.workspace;
        let mut own = Vec::new();
        let mut missing = Vec::new();
        for &(name, version) in needed {
            let folders = [&workspace.folder, &workspace.root]
                .map(|folder| folder.join("node_modules").join(name));
            match folders
                .into_iter()
                .find(|folder| folder.join("package.json").is_file())
            {
                Some(folder) => own.push(folder),
                None => missing.push(exactly((name, version))),
            }
        }
        Ok(Self {
            home: install(&missing, compilation)?,
            own,
        })
    }
}

fn install(wanted: &[Wanted], compilation: &Compilation) -> Result<PathBuf> {
    npm_install::install(wanted, &compilation.workspace.cache()?, compilation)
        .map_err(|error: Error| error.about("cannot get TypeScript and its types"))
}
