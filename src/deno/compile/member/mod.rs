//! One package to build: its name, entry points, package.json fields and publishable files.

mod entries;
mod fields;
mod ranges;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use deno_config::glob::{FileCollector, FilePatterns, PathOrPatternSet};
use deno_config::workspace::WorkspaceDirectoryRc;
use serde_json::{Map, Value};
use sys_traits::impls::RealSys;
use url::Url;

use super::CompileOptions;
use super::workspace::config_error;
use crate::base::error::{Error, Result, collect_all};
use crate::base::letter_case::Listings;
use crate::base::progress::Progress;
use crate::base::{paths, text};
use crate::package::artifact::check_command_name;
use crate::package::npm::check_name;
use crate::project::{BuildConfig, Config, Settings, parse_version};

pub(crate) struct Member {
    pub root: PathBuf,
    /// With a slash at the end.
    pub url: Url,
    pub is_built: bool,
    /// On npm.
    pub name: String,
    pub version: String,
    pub exports: Vec<(String, Url)>,
    pub bins: BTreeMap<String, Url>,
    /// The user's fields for package.json.
    pub fields: Map<String, Value>,
    /// The `dependencies` of a package.json in the project, which are published only if they are imported.
    pub declared: Map<String, Value>,
    /// Its own `[build]` table.
    pub config: BuildConfig,
    pub patterns: FilePatterns,
}

/// `above` is the d2n.toml of the workspace's root, if that is not `folder`.
pub(super) fn discover(
    here: &WorkspaceDirectoryRc,
    folder: &Path,
    settings: &Settings,
    above: &Config,
    options: &CompileOptions,
    progress: &Progress,
) -> Result<Vec<Member>> {
    let flags = &settings.flags;
    let workspace = &here.workspace;
    let packages: Vec<_> = workspace
        .jsr_packages()
        .filter(|package| package.should_publish)
        .map(|package| package.member_dir)
        .collect();
    let others: Vec<_> = packages
        .iter()
        .filter(|package| package.dir_url() != here.dir_url())
        .collect();
    let names_entries = [flags, &settings.file]
        .iter()
        .any(|layer| layer.build.exports.is_some() || layer.build.bin.is_some());
    let is_whole = folder == workspace.root_dir_path() && !others.is_empty() && !names_entries;
    if is_whole && flags.name.is_some() {
        return Err(
            Error::bad_input("`--name` cannot name every member of a workspace")
                .hint("set `name` in each member's d2n.toml"),
        );
    }
    let shared = if folder == workspace.root_dir_path() {
        &settings.file
    } else {
        above
    };
    let unflagged = Config::default();
    let mut members = Vec::new();
    if !is_whole || packages.len() > others.len() {
        // A config that is far above belongs to some other project, as far as names and exports go.
        let root = if options.config.is_some() {
            here.dir_path()
        } else {
            folder.to_owned()
        };
        let reader = MemberReader {
            directory: here,
            root,
            flags,
            own: &settings.file,
            shared,
            options,
            is_built: true,
        };
        members.push(reader.read(progress));
    }
    for directory in others {
        let root = directory.dir_path();
        let flags = if is_whole { flags } else { &unflagged };
        let read = |own: Config| {
            let reader = MemberReader {
                directory,
                root: root.clone(),
                flags,
                own: &own,
                shared,
                options,
                is_built: is_whole,
            };
            reader.read(progress)
        };
        members.push(Config::load(&root).and_then(read));
    }
    let mut members = collect_all(members)?;
    ranges::resolve_all(&mut members, workspace);
    Ok(members)
}

struct MemberReader<'a> {
    directory: &'a WorkspaceDirectoryRc,
    root: PathBuf,
    flags: &'a Config,
    own: &'a Config,
    /// That of the workspace's root.
    shared: &'a Config,
    options: &'a CompileOptions,
    is_built: bool,
}

impl MemberReader<'_> {
    fn read(&self, progress: &Progress) -> Result<Member> {
        let root = &self.root;
        let url = folder_url(root)?;
        let path = root.join("package.json");
        let written = match text::read_if_present(&path)? {
            Some(source) => {
                text::json_object(&source).map_err(|error| error.about(path.display()))?
            }
            None => Map::new(),
        };
        let mut fields = self.fields(&written);
        let declared = written
            .get("dependencies")
            .and_then(Value::as_object)
            .cloned()
            .unwrap_or_default();

        let folder_name = root
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .to_lowercase()
            .replace(' ', "-");
        let mut text_of = |key: &str| match fields.shift_remove(key) {
            None => Ok(None),
            Some(Value::String(text)) => Ok(Some(text)),
            Some(_) => Err(
                Error::bad_input(format!("the package's `{key}` is not text"))
                    .hint("put it in quotes"),
            ),
        };
        let name = text_of("name")?.unwrap_or(folder_name);
        let version = text_of("version")?;
        if !self.options.is_testing {
            check_name(&name).map_err(|error| error.hint("choose another with `--name`"))?;
        }
        let version = self.version(version.as_deref(), &name, progress)?;
        let bins = self.bins(paths::split_name(&name).1, &written)?;
        let exports = self.exports(&url, &written, progress)?;
        if self.is_built && !self.options.is_testing && exports.is_empty() && bins.is_empty() {
            return Err(Error::bad_input(format!(
                "{} has no `exports` in a deno.json, and no mod.ts",
                root.display()
            ))
            .hint("name the entry point with `--export PATH`, or a command with `--bin PATH`"));
        }
        Ok(Member {
            root: root.clone(),
            url,
            is_built: self.is_built,
            name,
            version,
            exports,
            bins,
            fields,
            declared,
            config: self.own.build.clone(),
            patterns: self.patterns()?,
        })
    }

    fn version(&self, written: Option<&str>, name: &str, progress: &Progress) -> Result<String> {
        if let Some(text) = written {
            let hint = "write one like `1.2.3` in deno.json, or pass `--set-version`";
            let version = parse_version(text).map_err(|error| error.about(name).hint(hint))?;
            return Ok(version.to_string());
        }
        if self.is_built && !self.options.is_testing {
            if self.options.needs_version {
                return Err(Error::bad_input(format!("{name} has no version"))
                    .hint("add one to deno.json, or pass `--set-version`"));
            }
            progress.warn(format!(
                "{name} has no version, so it gets 0.0.0; `--set-version` gives one"
            ));
        }
        Ok("0.0.0".to_owned())
    }

    fn deno_json(&self) -> Option<&deno_config::deno_json::ConfigFileRc> {
        self.directory
            .member_or_root_deno_json()
            .filter(|file| file.dir_path() == self.root)
    }

    /// deno.json's `exports`, or else what the project's files imply.
    fn default_exports(
        &self,
        base: &Url,
        manifest: &Map<String, Value>,
        progress: &Progress,
    ) -> Result<Vec<(String, Url)>> {
        let mut written: Vec<(String, String)> = Vec::new();
        if let Some(file) = self.deno_json() {
            let exports = file.to_exports_config().map_err(config_error)?;
            written.extend(exports.into_map());
        }
        if written.is_empty() {
            written = entries::implied(&self.root, manifest);
            let left_out = entries::left_out(&written, manifest).join(", ");
            if !written.is_empty() && !left_out.is_empty() {
                progress.warn(format!(
                    "the package lacks {left_out}, which package.json exports; list each entry point under `exports` in deno.json"
                ));
            }
        }
        collect_all(
            written
                .into_iter()
                .map(|(name, path)| Ok((name, base.join(&path).map_err(config_error)?))),
        )
    }

    fn exports(
        &self,
        base: &Url,
        manifest: &Map<String, Value>,
        progress: &Progress,
    ) -> Result<Vec<(String, Url)>> {
        let from_flags = self.flags.build.exports.as_ref();
        let Some(listed) = from_flags.or(self.own.build.exports.as_ref()) else {
            return self.default_exports(base, manifest, progress);
        };
        let mut exports: Vec<(String, Url)> = Vec::new();
        for text in listed {
            let (name, path) = text.split_once('=').unwrap_or(("", text));
            // A name is no path, but on Windows it gets typed like one.
            let name = name.replace('\\', "/");
            let name = match name.trim_start_matches("./") {
                "." => ".".to_owned(),
                "" if exports.is_empty() => ".".to_owned(),
                "" => format!("./{}", paths::slashed(&Path::new(path).with_extension(""))),
                name => format!("./{name}"),
            };
            if exports.iter().any(|(taken, _)| *taken == name)
                || name.contains('*')
                || name.split('/').any(|part| matches!(part, "" | ".."))
            {
                return Err(
                    Error::bad_input(format!("`{name}` cannot be one more export's name"))
                        .hint("write each as `./NAME=PATH`, with a name of its own"),
                );
            }
            exports.push((name, file_url(&self.root, path)?));
        }
        Ok(exports)
    }

    fn bins(
        &self,
        usual_name: &str,
        written: &Map<String, Value>,
    ) -> Result<BTreeMap<String, Url>> {
        let from_manifest = || {
            let pairs: Vec<_> = match written.get("bin") {
                Some(Value::Object(map)) => map
                    .iter()
                    .filter_map(|(name, path)| Some((name.as_str(), path.as_str()?)))
                    .collect(),
                path => path
                    .and_then(Value::as_str)
                    .map(|path| (usual_name, path))
                    .into_iter()
                    .collect(),
            };
            pairs
                .into_iter()
                .filter(|(_, path)| self.root.join(path).is_file())
                .map(|(name, path)| format!("{name}={path}"))
                .collect()
        };
        let listed = self.flags.build.bin.clone().or(self.own.build.bin.clone());
        let mut bins = BTreeMap::new();
        for text in listed.unwrap_or_else(from_manifest) {
            let (name, path) = text.split_once('=').unwrap_or((usual_name, &text));
            check_command_name(name).map_err(|error| {
                error.hint("write it as `NAME=PATH`, with ASCII letters, digits and `._+-`")
            })?;
            if bins
                .insert(name.to_owned(), file_url(&self.root, path)?)
                .is_some()
            {
                return Err(Error::bad_input(format!("two commands are named `{name}`"))
                    .hint("write each as `NAME=PATH`"));
            }
        }
        Ok(bins)
    }

    fn patterns(&self) -> Result<FilePatterns> {
        let mut patterns = match self.deno_json() {
            Some(_) => {
                self.directory
                    .to_publish_config()
                    .map_err(config_error)?
                    .files
            }
            None => FilePatterns::new_with_base(self.root.clone()),
        };
        let CompileOptions {
            include, ignore, ..
        } = self.options;
        if !include.is_empty() {
            patterns.include = Some(
                PathOrPatternSet::from_include_relative_path_or_patterns(&self.root, include)
                    .map_err(config_error)?,
            );
        }
        let ignored = PathOrPatternSet::from_exclude_relative_path_or_patterns(&self.root, ignore)
            .map_err(config_error)?;
        patterns
            .exclude
            .append(ignored.into_path_or_patterns().into_iter());
        Ok(patterns)
    }
}

pub(super) fn folder_url(folder: &Path) -> Result<Url> {
    Url::from_directory_path(folder)
        .map_err(|()| Error::bad_input(format!("{} has no URL", folder.display())))
}

pub(crate) fn file_url(base: &Path, path: &str) -> Result<Url> {
    // Parsing again settles each `..`.
    let url = Url::from_file_path(base.join(path))
        .ok()
        .and_then(|url| Url::parse(url.as_str()).ok());
    url.ok_or_else(|| Error::bad_input(format!("`{path}` is not a path")).hint("check it"))
}

/// Without what d2n itself wrote earlier, which is no input.
pub(super) fn outside_outputs(mut files: Vec<PathBuf>, root: &Path) -> Vec<PathBuf> {
    let mut is_output = BTreeMap::new();
    files.retain(|file| {
        let mut folders = file
            .ancestors()
            .skip(1)
            .take_while(|folder| *folder != root);
        let is_inside = folders.any(|folder| {
            *is_output
                .entry(folder.to_owned())
                .or_insert_with(|| folder.join(super::MARKER).exists())
        });
        !is_inside && file.extension().is_none_or(|end| end != "tgz")
    });
    files
}

impl Member {
    /// A package of no name, whose exports are these files.
    pub fn of_files<'a>(root: &Path, files: impl IntoIterator<Item = &'a Url>) -> Result<Self> {
        Ok(Self {
            root: root.to_owned(),
            url: folder_url(root)?,
            is_built: false,
            name: String::new(),
            version: String::new(),
            exports: files
                .into_iter()
                .map(|url| (".".to_owned(), url.clone()))
                .collect(),
            bins: BTreeMap::new(),
            fields: Map::new(),
            declared: Map::new(),
            config: BuildConfig::default(),
            patterns: FilePatterns::new_with_base(root.to_owned()),
        })
    }

    pub fn entry_points(&self) -> impl Iterator<Item = &Url> {
        self.exports
            .iter()
            .map(|(_, url)| url)
            .chain(self.bins.values())
    }

    /// What `publish` in deno.json and .gitignore leave.
    pub fn publishable(&self) -> Vec<PathBuf> {
        let collector = FileCollector::new(|_| true)
            .ignore_git_folder()
            .ignore_node_modules()
            .use_gitignore();
        let mut files = collector.collect_file_patterns(&RealSys, &self.patterns);
        let listings = Listings::default();
        for file in &mut files {
            *file = listings.path_as_on_disk(&self.root, file);
        }
        outside_outputs(files, &self.root)
    }

    pub fn has_peer(&self, name: &str) -> bool {
        self.fields
            .get("peerDependencies")
            .is_some_and(|peers| peers.get(name).is_some())
    }

    /// The range that the user's own fields give a package.
    pub fn declared_range(&self, name: &str) -> Option<&str> {
        let lists = ["peerDependencies", "dependencies", "optionalDependencies"]
            .into_iter()
            .filter_map(|key| self.fields.get(key));
        lists
            .filter_map(|list| list.get(name))
            .chain(self.declared.get(name))
            .find_map(Value::as_str)
    }
}
