//! A Deno project into JSR packages, checked against JSR's rules.

mod files;
mod imports;
mod score;
mod syntax;
mod unfurl;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use deno_config::workspace::JsrPackageConfig;
use rayon::prelude::*;
use sha2::{Digest, Sha256};

use self::files::{Collector, SourceFile};
use super::compile::graph::{self, Modules, Resolver};
use super::compile::member::Member;
use super::compile::workspace::{Workspace, config_error};
use super::compile::{CompileOptions, Conventions, on_deep_stacks, shown, types};
use crate::base::archive::{Content, Entries, Mode};
use crate::base::edit::JsonFile;
use crate::base::error::{Error, Problems, Result, collect_all};
use crate::base::letter_case;
use crate::base::progress::Progress;
use crate::package::jsr::{JsrDetails, check_export, check_name, check_size};
use crate::package::{Details, Draft, npm};
use crate::project::Settings;

#[derive(Debug, Clone, Default)]
pub(crate) struct JsrOptions {
    pub config: Option<PathBuf>,
    pub allow_slow_types: bool,
    /// Warn of what lowers the score on JSR.
    pub advises: bool,
    /// Leave out the other members of a workspace whose root this is.
    pub is_alone: bool,
}

pub(crate) fn jsr_packages(
    settings: &Settings,
    options: &JsrOptions,
    progress: &Progress,
) -> Result<Vec<Draft>> {
    on_deep_stacks(|| {
        let compiling = CompileOptions {
            conventions: Conventions::of_jsr(),
            config: options.config.clone(),
            ..Default::default()
        };
        let mut workspace = Workspace::plain(settings, &compiling)?;
        let mut problems = Problems::default();
        let configs = discover(&mut workspace, options, &mut problems)?;
        let roots = workspace
            .built()
            .flat_map(Member::entry_points)
            .cloned()
            .collect();
        let modules = graph::load_what_loads(&workspace, roots, progress, &mut problems);
        let Some(modules) = problems.keep(modules) else {
            return problems.finish_with(None);
        };
        let resolver = graph::resolver(&workspace)?;
        let options = &JsrOptions {
            advises: options.advises && problems.is_empty(),
            ..options.clone()
        };
        let packer = Packer {
            workspace: &workspace,
            modules: &modules,
            resolver: &resolver,
            progress,
        };
        let built: Vec<_> = workspace
            .members
            .iter()
            .zip(&configs)
            .filter(|(member, _)| member.is_built)
            .collect();
        let (drafts, checked) = rayon::join(
            || {
                built
                    .par_iter()
                    .map(|(member, config)| packer.pack(member, config, options))
                    .collect::<Vec<_>>()
            },
            || types::fast_check(&modules, &workspace),
        );
        let drafts = problems.keep(collect_all(drafts));
        for (member, _) in built {
            match checked.refuse_slow_types(member, progress) {
                Err(_) if options.allow_slow_types => progress.warn(format!(
                    "{} has slow types, so Node gets no declarations for it",
                    member.name
                )),
                verdict => {
                    problems.keep(verdict);
                }
            }
        }
        problems.finish_with(drafts)
    })
}

/// The paths of the files that the package in this folder would publish. It loads no module.
pub(crate) fn jsr_files(settings: &Settings) -> Result<Vec<String>> {
    let compiling = CompileOptions {
        conventions: Conventions::of_jsr(),
        ..Default::default()
    };
    let options = JsrOptions {
        is_alone: true,
        ..Default::default()
    };
    let mut workspace = Workspace::plain(settings, &compiling)?;
    let mut problems = Problems::default();
    let configs = discover(&mut workspace, &options, &mut problems)?;
    let collector = Collector {
        workspace: &workspace,
        progress: &Progress::silent(),
    };
    let mut paths = Vec::new();
    for (member, config) in workspace.members.iter().zip(&configs) {
        if member.is_built {
            let path = config
                .config_file
                .specifier
                .to_file_path()
                .unwrap_or_default();
            let files = collector.files(member, &path, config.license.as_deref(), &mut problems);
            paths.extend(files.into_iter().map(|file| file.path));
        }
    }
    problems.finish().map(|()| paths)
}

/// Makes each JSR package a member, and returns their configs in that order.
fn discover(
    workspace: &mut Workspace,
    options: &JsrOptions,
    problems: &mut Problems,
) -> Result<Vec<JsrPackageConfig>> {
    let here = workspace
        .deno
        .workspace_factory()
        .workspace_directory()
        .map_err(config_error)?
        .clone();
    let mut chosen = here.jsr_packages_for_publish();
    chosen.retain(|package| !options.is_alone || package.member_dir.dir_url() == here.dir_url());
    let set_version = workspace.settings.flags.version.clone();
    if chosen.is_empty() {
        let cause = match here.member_or_root_deno_json() {
            None => format!(
                "{} has no deno.json or jsr.json",
                workspace.folder.display()
            ),
            Some(file) if !file.should_publish() => {
                format!("{} sets `publish` to false", shown(&file.specifier))
            }
            Some(file) => format!("{} lacks `name` or `exports`", shown(&file.specifier)),
        };
        return Err(Error::bad_input(cause).hint("`d2n jsr init` writes what JSR needs"));
    }
    if chosen.len() > 1 && set_version.is_some() {
        return Err(
            Error::bad_input("`--set-version` cannot number a whole workspace")
                .hint("run it in one member"),
        );
    }
    let configs: Vec<_> = here.workspace.jsr_packages().collect();
    let members = configs.iter().map(|config| {
        let file = &config.config_file;
        let place = shown(&file.specifier);
        let is_built = chosen.iter().any(|package| package.name == config.name);
        let mut member = Member::of_files(&file.dir_path(), [])?;
        let exports = file
            .to_exports_config()
            .map_err(|error| config_error(error).about(&place))?
            .into_map();
        let version = match &set_version {
            Some(version) if is_built => Some(version.clone()),
            _ => file.json.version.clone(),
        };
        if is_built {
            let rules = exports.iter().map(|(key, path)| check_export(key, path));
            let spellings = exports
                .values()
                .map(|path| check_letter_case(&member.root, path));
            let rules = rules.chain(spellings).chain([
                check_name(&config.name).map(drop),
                check_version(version.as_deref()),
            ]);
            problems.keep(collect_all(rules).map_err(|error| error.about(&place)));
        }
        for (key, path) in exports {
            member
                .exports
                .push((key, member.url.join(&path).map_err(config_error)?));
        }
        let patterns = config
            .member_dir
            .to_publish_config()
            .map_err(config_error)?
            .files;
        Ok(Member {
            is_built,
            name: config.name.clone(),
            version: version.unwrap_or_default(),
            patterns,
            ..member
        })
    });
    workspace.set_members(collect_all(members)?);
    Ok(configs)
}

/// The config file is uploaded as it is, and JSR tells letter case apart.
fn check_letter_case(folder: &Path, export: &str) -> Result<()> {
    let on_disk = letter_case::as_on_disk(folder, export);
    if on_disk == export {
        return Ok(());
    }
    Err(
        Error::bad_input(format!("the export {export} has the wrong letter case"))
            .hint(format!("write it as `{on_disk}`")),
    )
}

fn check_version(version: Option<&str>) -> Result<()> {
    let cause = match version {
        None => "it has no `version`".to_owned(),
        Some(text) if semver::Version::parse(text).is_err() => {
            format!("`{text}` is not a semantic version")
        }
        Some(_) => return Ok(()),
    };
    Err(Error::bad_input(cause).hint("write one like `1.2.3`, or pass `--set-version`"))
}

struct Packer<'a> {
    workspace: &'a Workspace,
    modules: &'a Modules,
    resolver: &'a Resolver<'a>,
    progress: &'a Progress,
}

impl Packer<'_> {
    fn pack(
        &self,
        member: &Member,
        config: &JsrPackageConfig,
        options: &JsrOptions,
    ) -> Result<Draft> {
        let mut problems = Problems::default();
        let config_path = config
            .config_file
            .specifier
            .to_file_path()
            .unwrap_or_default();
        let config_name = config_path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let collector = Collector {
            workspace: self.workspace,
            progress: self.progress,
        };
        let files = collector.files(
            member,
            &config_path,
            config.license.as_deref(),
            &mut problems,
        );
        let siblings = self.check_imports(member, &files, &mut problems);
        if let Some(largest) = files.iter().max_by_key(|file| file.size) {
            let advice = format!(
                "leave files out with `publish.exclude`; the largest is {}",
                largest.path
            );
            let size: u64 = files.iter().map(|file| file.size).sum();
            let verdict = check_size(&member.name, size, &advice);
            if problems.keep(verdict).is_none() {
                return problems.finish_with(None);
            }
        }
        let mut entries = Entries::default();
        let mut checksums = BTreeMap::new();
        let content = |file: &SourceFile| match &config.config_file.json.version {
            // JSR refuses a config whose version is not the upload's.
            Some(written) if file.path == config_name && *written != member.version => {
                let mut document = JsonFile::read(&config_path)?;
                document.set(&["version"], member.version.as_str().into());
                Ok(document.bytes())
            }
            _ => self.content(file),
        };
        let contents: Vec<_> = files.par_iter().map(content).collect();
        for (file, bytes) in files.iter().zip(contents) {
            let Some(bytes) = problems.keep(bytes) else {
                continue;
            };
            checksums.insert(
                format!("/{}", file.path),
                format!("sha256-{}", hex::encode(Sha256::digest(&bytes))),
            );
            problems.keep(entries.add(&file.path, Content::Bytes(bytes), Mode::Plain));
        }
        problems.finish()?;
        if options.advises {
            self.advise(member, &files);
        }
        Ok(Draft {
            file_name: npm::tarball_name(&member.name, &member.version).replace(".tgz", ".tar.gz"),
            name: member.name.clone(),
            version: member.version.clone(),
            platform: None,
            entries,
            details: Details::Jsr(JsrDetails {
                config: config_name,
                checksums,
                siblings,
            }),
        })
    }
}
