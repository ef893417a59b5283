//! Looks at every file that one `--artifact` reaches, and sorts out the programs.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;

use super::file::{File, files_of};
use super::file_names::{self, Container};
use super::goreleaser::Listing;
use super::non_programs::{failed_download, is_worth_naming, no_archive, not_a_program};
use super::omission::{Omission, Severity};
use super::source::{Kind, Location, Source};
use super::spec::Exclusions;
use super::{Layout, Program};
use crate::base::archive::ArchiveFormat;
use crate::base::error::{Problems, Result, collect_all};
use crate::base::scratch::Scratch;
use crate::base::{limits, paths};
use crate::package::platform::{
    Contents, Mention, Role, cpu_level, read_binary, read_wasi, strip_platform_suffix,
};

/// A CI download puts each job's archives in a folder of its own.
pub(super) const ARCHIVE_DEPTH: usize = 2;

/// What a program is, going by its path. An `--artifact` ships the first class that it has any of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Class {
    Ordinary,
    /// A WASI program. Beside native ones it may be their plug-in.
    Wasi,
    Debug,
    /// A symbolic link in an archive.
    Link,
    Updater,
    /// A build script, a test, an example or debug symbols.
    ByProduct,
    /// In a tree's `libexec`. It is never a command.
    Helper,
}

#[derive(Debug)]
pub(super) struct Candidate {
    pub program: Program,
    pub class: Class,
    /// It lies below the first level that has programs of its class.
    pub is_deep: bool,
    /// Among builds of one program for one platform, the lowest wins. 0 is for the first level.
    pub rank: usize,
    /// Its path below the part that the user spelled out.
    pub trail: String,
}

#[derive(Default)]
pub(super) struct Found {
    pub candidates: Vec<Candidate>,
    pub omissions: Vec<Omission>,
}

impl Found {
    pub fn omitting(omission: Omission) -> Self {
        Self {
            candidates: Vec::new(),
            omissions: vec![omission],
        }
    }

    pub fn extend(&mut self, other: Self) {
        self.candidates.extend(other.candidates);
        self.omissions.extend(other.omissions);
    }

    fn has_ordinary(&self) -> bool {
        self.candidates
            .iter()
            .any(|candidate| candidate.class == Class::Ordinary)
    }
}

pub(super) struct Scanner<'a> {
    pub layout: Layout,
    pub exclusions: &'a Exclusions,
    pub scratch: &'a Scratch,
}

impl Scanner<'_> {
    /// A file that the user named. What is not a program or an archive gives nothing.
    pub fn named_file(&self, path: &Path) -> Result<Found> {
        limits::check_file_size(path.display(), fs_err::metadata(path)?.len())?;
        if let Some(format) = ArchiveFormat::of(path)? {
            return self.archive(path, format, "");
        }
        let origin = path.display().to_string();
        let contents = read_binary(path).map_err(|error| error.about(&origin))?;
        let file_name = path.file_name().unwrap_or_default().to_string_lossy();
        let candidate = program(contents, &file_name, &origin, path).map(|mut program| {
            program.cpu_level = cpu_level(&origin);
            Candidate {
                program,
                class: Class::Ordinary,
                is_deep: false,
                rank: 0,
                trail: String::new(),
            }
        });
        Ok(Found {
            candidates: Vec::from_iter(candidate),
            omissions: Vec::new(),
        })
    }

    /// A file that a glob matched. `beside` has the files of its folder.
    pub fn matched_file(&self, path: &Path, trail: &str, beside: &Arc<Source>) -> Result<Found> {
        let file = File {
            origin: path.display().to_string(),
            location: Location {
                source: Arc::clone(beside),
                name: paths::split_name(trail).1.to_owned(),
            },
            content: path.to_owned(),
            trail: trail.to_owned(),
        };
        if file_names::is_archive_name(trail) || ArchiveFormat::of(path)?.is_some() {
            return self.archive_file(&file);
        }
        let contents = read_binary(path).map_err(|error| error.about(&file.origin))?;
        Ok(match self.candidate(&file, contents) {
            Some(candidate) => Found {
                candidates: vec![candidate],
                omissions: Vec::new(),
            },
            None => Found::omitting(not_a_program(&file)),
        })
    }

    pub fn folder(&self, path: &Path, trail: &str) -> Result<Found> {
        let source = Arc::new(Source::folder(path, self.exclusions)?);
        let (mut found, others) = self.programs_in(&source, trail)?;
        let listing = Listing::read(path);
        let (archives, plain): (Vec<_>, Vec<_>) = others
            .into_iter()
            .partition(|file| self.is_worth_opening(file));
        found.omissions.extend(
            plain
                .iter()
                .filter(|file| is_worth_naming(file))
                .map(not_a_program),
        );
        self.add_archives(&archives, &mut found)?;
        if let Some(listing) = &listing {
            listing.apply(path, &mut found);
            found
                .omissions
                .extend(listing.promises(path, self.exclusions));
        }
        found.omissions.extend(unlisted(&source, &found)?);
        Ok(found)
    }

    fn archive(&self, path: &Path, format: ArchiveFormat, trail: &str) -> Result<Found> {
        let source = Arc::new(Source::archive(
            path,
            format,
            self.exclusions,
            self.scratch,
        )?);
        let (mut found, others) = self.programs_in(&source, trail)?;
        for file in others.iter().filter(|file| is_worth_naming(file)) {
            let omission = match Container::by_extension(file.name()) {
                Some(Container::Archive) if found.candidates.is_empty() => file
                    .omission("it is an archive in an archive")
                    .remedy("unpack the outer one")
                    .at(Severity::Warning),
                Some(Container::Archive) => file
                    .omission("it is an archive in an archive")
                    .by_platform_in(file.name()),
                _ => not_a_program(file),
            };
            found.omissions.push(omission);
        }
        Ok(found)
    }

    /// Also returns the files that are no programs.
    fn programs_in(&self, source: &Arc<Source>, trail: &str) -> Result<(Found, Vec<File>)> {
        let mut found = Found::default();
        let files = files_of(source, trail, &mut found.omissions);
        let contents: Vec<_> = files
            .par_iter()
            .map(|file| read_binary(&file.content))
            .collect();
        let mut levels = Vec::new();
        let mut damaged = Vec::new();
        let mut others = Vec::new();
        for (file, contents) in files.into_iter().zip(contents) {
            match contents.map(|contents| self.candidate(&file, contents)) {
                Ok(Some(candidate)) => {
                    levels.push(self.level(&file));
                    found.candidates.push(candidate);
                }
                Ok(None) => others.push(file),
                Err(error) => damaged.push((file, error)),
            }
        }

        let mut first_levels = BTreeMap::new();
        for (candidate, level) in found.candidates.iter().zip(&levels) {
            let first = first_levels.entry(candidate.class).or_insert(*level);
            *first = *level.min(first);
        }
        for (candidate, level) in found.candidates.iter_mut().zip(levels) {
            candidate.rank = level - first_levels[&candidate.class];
            candidate.is_deep = candidate.rank > 0;
        }

        let mut problems = Problems::default();
        let first = first_levels.get(&Class::Ordinary);
        for (file, error) in damaged {
            if self.class(&file) != Class::Ordinary {
                found.omissions.push(file.omission(error.causes()));
            } else if first.is_none_or(|first| self.level(&file) <= *first) {
                problems.add(error.about(&file.origin));
            } else {
                found
                    .omissions
                    .push(file.omission(error.causes()).at(Severity::Warning));
            }
        }
        problems.finish().map(|()| (found, others))
    }

    /// Grows with the depth. In a tree, `bin/tool` comes just before a program beside `bin`.
    fn level(&self, file: &File) -> usize {
        let is_in_bin = paths::split_name(file.location.folder()).1 == "bin";
        if self.layout == Layout::Tree && is_in_bin {
            2 * file.depth() - 3
        } else {
            2 * file.depth()
        }
    }

    fn class(&self, file: &File) -> Class {
        let Location { source, name } = &file.location;
        let mut folders = paths::split_name(&file.trail).0.split('/');
        let is_by_product = source.is_in_tool_folder(file.location.folder())
            || is_below_tool_folder(source, &file.trail, name)
            || file_names::is_debug_symbols(name);
        if self.layout == Layout::Tree && name.split('/').any(|part| part == "libexec") {
            Class::Helper
        } else if is_by_product {
            Class::ByProduct
        } else if file_names::updater_name(file_names::stem(file.name())).is_some() {
            Class::Updater
        } else if self.layout == Layout::Flat
            && source.kind == Kind::Archive
            && source.is_link(name)
        {
            Class::Link
        } else if folders.any(file_names::is_debug_folder) {
            Class::Debug
        } else {
            Class::Ordinary
        }
    }

    fn candidate(&self, file: &File, contents: Contents) -> Option<Candidate> {
        let mut program = program(contents, file.name(), &file.origin, &file.content)?;
        let mut class = self.class(file);
        if class == Class::Ordinary && program.is_wasi() {
            class = Class::Wasi;
        }
        if class == Class::Updater {
            program.name = file_names::updater_name(&program.name)?;
        }
        if self.layout == Layout::Tree
            && program.is_addon()
            && file.location.source.kind != Kind::Neighbours
        {
            class = class.max(Class::ByProduct);
        }
        program.cpu_level = cpu_level(&file.location.full_path().to_string_lossy());
        program.locations.push(file.location.clone());
        Some(Candidate {
            program,
            class,
            is_deep: false,
            rank: 0,
            trail: file.trail.clone(),
        })
    }

    fn is_worth_opening(&self, file: &File) -> bool {
        file_names::is_archive_name(file.name()) && self.class(file) == Class::Ordinary
    }

    /// Adds what the archives in a folder hold to its loose programs.
    fn add_archives(&self, archives: &[File], found: &mut Found) -> Result<()> {
        let has_loose = found.has_ordinary();
        let open = |file: &File| {
            let names_platform = Mention::in_name(file.name()).is_some();
            // A tree's own data may be any kind of file.
            let may_be_data = self.layout == Layout::Tree && has_loose && !names_platform;
            match self.archive_file(file) {
                Err(error) if may_be_data || file.depth() > ARCHIVE_DEPTH => Ok(Found::omitting(
                    file.omission(error.causes()).at(Severity::Warning),
                )),
                opened => opened,
            }
        };
        let opened = collect_all(archives.par_iter().map(open).collect::<Vec<_>>())?;
        let is_shallow = |file: &File| file.depth() <= ARCHIVE_DEPTH;
        let has_shallow = archives
            .iter()
            .zip(&opened)
            .any(|(file, inner)| is_shallow(file) && inner.has_ordinary());
        for (file, mut inner) in archives.iter().zip(opened) {
            let is_stray = if has_loose {
                Mention::in_name(file.name()).is_none() || !is_shallow(file)
            } else {
                has_shallow && !is_shallow(file)
            };
            for candidate in &mut inner.candidates {
                candidate.is_deep |= is_stray;
                if has_loose || is_stray {
                    candidate.rank += 2 * file.depth();
                }
            }
            if self.layout == Layout::Tree && is_stray && has_loose {
                found.omissions.push(
                    file.omission("it lies in no tree")
                        .by_platform_in(file.name()),
                );
                continue;
            }
            found.extend(inner);
        }
        Ok(())
    }

    /// A file whose name or first bytes say that it is an archive.
    fn archive_file(&self, file: &File) -> Result<Found> {
        limits::check_file_size(&file.origin, fs_err::metadata(&file.content)?.len())?;
        let Some(format) = ArchiveFormat::of(&file.content)? else {
            let is_promised = Container::by_extension(file.name()) == Some(Container::Archive);
            return match failed_download(&file.content) {
                Some(cause) if is_promised || Mention::in_name(file.name()).is_some() => {
                    Err(no_archive(file, cause))
                }
                None if is_promised => Err(no_archive(file, "is no tar or zip archive")),
                _ => Ok(Found::omitting(file.omission("it holds no program"))),
            };
        };
        let mut found = self.archive(&file.location.full_path(), format, &file.trail)?;
        if file_names::is_source_archive(file.name()) {
            for candidate in &mut found.candidates {
                candidate.class = Class::ByProduct;
            }
        }
        let has_wasi = found
            .candidates
            .iter()
            .any(|candidate| candidate.class == Class::Wasi);
        if !found.has_ordinary() && !has_wasi {
            found.omissions.push(
                file.omission("it holds no program to ship")
                    .by_platform_in(file.name()),
            );
        }
        Ok(found)
    }
}

/// Whether a glob led through a build tool's folder on its way to `name`.
fn is_below_tool_folder(source: &Source, trail: &str, name: &str) -> bool {
    let way = trail.strip_suffix(name).unwrap_or_default();
    let mut folders = source.path.ancestors().take(way.matches('/').count());
    folders.any(|folder| {
        let name_of = |path: &Path| {
            path.file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned()
        };
        file_names::is_tool_folder(
            &folder.parent().map(name_of).unwrap_or_default(),
            &name_of(folder),
        )
    })
}

/// The folders that could not be listed. With no program found, the first is the error.
fn unlisted(source: &Source, found: &Found) -> Result<Vec<Omission>> {
    let mut omissions = Vec::new();
    for (folder, error) in &source.unlisted {
        if found.candidates.is_empty() {
            return Err(error.clone());
        }
        let severity = if source.is_in_tool_folder(folder) {
            Severity::Detail
        } else {
            Severity::Warning
        };
        omissions.push(Omission::of_path(&source.path.join(folder), error.causes()).at(severity));
    }
    Ok(omissions)
}

fn program(contents: Contents, file_name: &str, origin: &str, path: &Path) -> Option<Program> {
    let extension = file_names::extension_among(".exe .node .wasm", file_name);
    let binary = match contents {
        Contents::Binary(binary) => *binary,
        Contents::Other if extension == Some(".wasm") || !file_name.contains('.') => {
            read_wasi(path)?
        }
        _ => return None,
    };
    if binary.role != Role::Program && extension != Some(".node") {
        return None;
    }
    let stem = &file_name[..file_name.len() - extension.map_or(0, str::len)];
    let name = if binary.os == "wasi" {
        file_names::without_wasi_suffix(stem)
    } else {
        strip_platform_suffix(stem)
    };
    Some(Program {
        name: name.to_owned(),
        suffix: file_name[name.len()..].to_lowercase(),
        origin: origin.to_owned(),
        path: path.to_owned(),
        binary,
        cpu_level: 0,
        is_listed_build: false,
        is_debug_by_chance: false,
        locations: Vec::new(),
    })
}
