//! Packs a package's folder, as the project's package manager does with scripts off.

use std::path::Path;

use serde_json::Value;

use super::manifest::Manifest;
use super::normalize::{self, is_readme};
use super::packlist::{Files, packlist, pnpm_workspace};
use super::{NpmDetails, portability, publish_config, tarball_name};
use crate::base::archive::{Content, Entries, Mode};
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::{paths, text};
use crate::package::{Details, Draft};
use crate::project::{Document, PackageManager, PackageManagerChoice, Settings, executable_files};

/// A package's folder: the package.json and the files that it publishes.
pub(super) struct Folder {
    pub manifest: Manifest,
    pub files: Files,
    /// Its scripts as they are written, which pnpm does not publish.
    scripts: Value,
    /// From `publishConfig.executableFiles`, for pnpm and Yarn, and on Windows from git.
    executables: Vec<String>,
}

fn read_manifest(folder: &Path) -> Result<Manifest> {
    let path = folder.join("package.json");
    text::json_object(&text::read(&path)?).map_err(|error| error.about(path.display()))
}

impl Folder {
    pub fn read(project: &Path) -> Result<Self> {
        let manager = PackageManagerChoice::of(project).manager();
        let mut manifest = read_manifest(project)?;
        let scripts = manifest.get("scripts").cloned().unwrap_or_default();
        let mut folder = project.to_owned();
        if manager.is_pnpm()
            && let Some(Value::String(inner)) = publish_config::setting(&manifest, "directory")
        {
            folder = paths::settled(&folder.join(inner));
            if !folder.join("package.json").is_file() {
                return Err(Error::bad_input(format!(
                    "`publishConfig.directory` is {}, which has no package.json",
                    folder.display()
                ))
                .hint("have the build write one there"));
            }
            manifest = read_manifest(&folder)?;
        }
        let path = folder.join("package.json");
        let bundles = |key: &str| {
            manifest.get(key).is_some_and(|value| {
                value == true || value.as_array().is_some_and(|list| !list.is_empty())
            })
        };
        if bundles("bundleDependencies") || bundles("bundledDependencies") {
            return Err(Error::bad_input(format!(
                "{} bundles dependencies, which d2n does not pack",
                path.display()
            ))
            .hint("run `npm pack`, and publish its tarball"));
        }

        let listed = publish_config::setting(&manifest, "executableFiles");
        let mut executables: Vec<_> = listed
            .into_iter()
            .flat_map(strings_in)
            .filter_map(paths::normalized)
            .collect();
        // A file there has no execute bit, and the package should be the one that Linux makes.
        if cfg!(windows) {
            executables.extend(executable_files(&folder));
        }
        publish_config::apply(&mut manifest, manager)
            .map_err(|error| error.about(path.display()))?;
        let mut files =
            packlist(&folder, &manifest, manager).map_err(|error| error.about(folder.display()))?;
        if manager.is_pnpm() {
            add_workspace_license(project, manager, &mut files)?;
        }
        Ok(Self {
            manifest,
            files,
            scripts,
            executables,
        })
    }

    fn name(&self) -> &str {
        let name = self.manifest.get("name").and_then(Value::as_str);
        name.unwrap_or("package.json")
    }

    fn warn_of_publish_config(&self, progress: &Progress) {
        let keys = publish_config::unapplied(&self.manifest);
        if !keys.is_empty() {
            progress.warn(format!(
                "{} has `{}` under `publishConfig`, which its package manager does not apply; if that is pnpm, set `packageManager`",
                self.name(),
                keys.join("`, `")
            ));
        }
    }

    pub fn warn_of_scripts(&self, folder: &Path, settings: &Settings, progress: &Progress) {
        for script in ["prepublishOnly", "prepack", "prepare"] {
            if self.scripts[script].is_string() && !settings.accepts(script) {
                progress.warn_of_packages(format!(
                    "{} has a `{script}` script, and d2n runs no scripts: the folder is packed as it is; \
                     run it first, and pass `--accept {script}`",
                    folder.join("package.json").display()
                ));
            }
        }
    }

    /// The name, the version and the rest, with the entries of every file but package.json.
    pub fn contents(&self) -> Result<(String, String, NpmDetails, Entries)> {
        let readmes = self
            .files
            .iter()
            .filter(|(name, _)| is_readme(name))
            .filter_map(|(_, path)| Document::read(path).ok())
            .collect();
        let (name, version, details) = normalize::details(
            self.manifest.clone(),
            readmes,
            &Vec::from_iter(self.files.keys().cloned()),
        )?;
        let commands: Vec<_> = details
            .manifest
            .get("bin")
            .and_then(Value::as_object)
            .into_iter()
            .flatten()
            .filter_map(|(_, path)| path.as_str())
            .collect();
        if let Some(missing) = commands
            .iter()
            .find(|path| !self.files.contains_key(**path))
        {
            return Err(Error::bad_input(format!(
                "{name} has the command {missing}, and no such file"
            ))
            .hint("build first, or correct `bin`"));
        }
        let mut entries = Entries::default();
        for (name, path) in self
            .files
            .iter()
            .filter(|(name, _)| *name != "package.json")
        {
            let is_named = commands.contains(&name.as_str()) || self.executables.contains(name);
            let mode = if is_named || is_executable(path) {
                Mode::Executable
            } else {
                Mode::Plain
            };
            entries.add(name, Content::File(path.clone()), mode)?;
        }
        Ok((name, version, details, entries))
    }
}

pub(in crate::package) fn pack(
    path: &Path,
    settings: &Settings,
    progress: &Progress,
) -> Result<Draft> {
    let folder = Folder::read(path)?;
    folder.warn_of_scripts(path, settings, progress);
    folder.warn_of_publish_config(progress);
    draft(folder, path, settings, progress)
}

/// The paths of the files that a folder would publish as it is now.
pub(crate) fn files_of(path: &Path) -> Result<Vec<String>> {
    Ok(Folder::read(path)?.files.into_keys().collect())
}

/// pnpm gives a member with no licence file those of the workspace's root.
/// <https://pnpm.io/cli/publish>
fn add_workspace_license(project: &Path, manager: PackageManager, files: &mut Files) -> Result<()> {
    let is_license = |name: &str| matches!(name.split('.').next(), Some("LICENSE" | "LICENCE"));
    let counts = |path: &String| {
        let path = path.to_uppercase();
        match manager {
            PackageManager::Pnpm10 => path.contains("LICENSE") || path.contains("LICENCE"),
            _ => is_license(paths::split_name(&path).1),
        }
    };
    let Some(root) = pnpm_workspace(project) else {
        return Ok(());
    };
    if files.keys().any(counts) {
        return Ok(());
    }
    for entry in fs_err::read_dir(root)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if is_license(&name) && entry.path().is_file() {
            files.insert(name, entry.path());
        }
    }
    Ok(())
}

/// For a folder whose scripts have run. `prepare` makes its package.json fit to publish.
pub(crate) fn pack_built(
    settings: &Settings,
    progress: &Progress,
    prepare: impl FnOnce(&mut Manifest) -> Result<()>,
) -> Result<Draft> {
    let path = &settings.directory;
    let mut folder = Folder::read(path)?;
    prepare(&mut folder.manifest)?;
    folder.warn_of_publish_config(progress);
    refuse_empty_platform(&folder)?;
    warn_of_bare_source(&folder, settings, progress);
    let entry_points = ["exports", "main"]
        .iter()
        .find_map(|key| folder.manifest.get(*key));
    // `main` may leave out the extension. TypeScript behind a condition may be meant for the workspace alone.
    let is_missing = |file: &&str| {
        let start = file
            .trim_start_matches("./")
            .split('*')
            .next()
            .unwrap_or_default();
        let is_source = !file.ends_with(".d.ts") && file.trim_end_matches('x').ends_with("ts");
        !is_source && start != "." && !folder.files.keys().any(|packed| packed.starts_with(start))
    };
    if let Some(file) = entry_points
        .into_iter()
        .flat_map(strings_in)
        .find(is_missing)
    {
        return Err(Error::bad_input(format!(
            "its entry point {file} is not among the packed files"
        ))
        .hint("check `files`, or set `build` under `[[package]]` in d2n.toml"));
    }
    draft(folder, path, settings, progress)
}

/// Some builds, such as Angular's, write the whole package into a folder of their own.
fn warn_of_bare_source(folder: &Folder, settings: &Settings, progress: &Progress) {
    let has_entry = ["main", "module", "exports", "bin", "types", "typings"]
        .iter()
        .any(|key| folder.manifest.contains_key(*key))
        || folder.files.keys().any(|path| path.starts_with("index."));
    let has_source = folder
        .files
        .keys()
        .any(|path| path.starts_with("src/") && path.ends_with(".ts"));
    if has_source && !has_entry && !settings.accepts("no-entry-point") {
        progress.warn_of_packages(format!(
            "{} has TypeScript source and no entry point; if its build writes the package elsewhere, publish that folder, and else pass `--accept no-entry-point`",
            folder.name()
        ));
    }
}

/// A repository keeps such a package without its binary, which a job of its own adds.
fn refuse_empty_platform(folder: &Folder) -> Result<()> {
    let is_document = |path: &String| {
        let stem = path.to_lowercase();
        let stem = stem.split('.').next().unwrap_or_default();
        ["package", "readme", "license", "licence", "changelog"].contains(&stem)
    };
    let is_platform = ["os", "cpu"]
        .iter()
        .all(|key| folder.manifest.contains_key(*key));
    if is_platform
        && !folder.manifest.contains_key("dependencies")
        && folder.files.keys().all(is_document)
    {
        return Err(
            Error::bad_input("it is for one platform, and holds no program").hint(
                "put the binary in its folder first, or let d2n make the family from `artifacts`",
            ),
        );
    }
    Ok(())
}

pub(super) fn strings_in(value: &Value) -> Vec<&str> {
    match value {
        Value::Object(inner) => inner.values().flat_map(strings_in).collect(),
        Value::Array(inner) => inner.iter().flat_map(strings_in).collect(),
        other => Vec::from_iter(other.as_str()),
    }
}

fn draft(folder: Folder, path: &Path, settings: &Settings, progress: &Progress) -> Result<Draft> {
    let (name, version, details, mut entries) = folder
        .contents()
        .map_err(|error| error.about(path.display()))?;
    // Written anew, since Node cannot read the UTF-16 or comments that d2n can.
    entries.add_text("package.json", text::pretty_json(&folder.manifest))?;
    portability::warn(&name, &details.manifest, &entries, settings, progress);
    Ok(Draft {
        file_name: tarball_name(&name, &version),
        name,
        version,
        platform: None,
        entries,
        details: Details::Npm(details),
    })
}

#[cfg(unix)]
fn is_executable(path: &Path) -> bool {
    use std::os::unix::fs::PermissionsExt;
    path.metadata()
        .is_ok_and(|metadata| metadata.permissions().mode() & 0o100 != 0)
}

#[cfg(not(unix))]
fn is_executable(_: &Path) -> bool {
    false
}
