//! `--include GLOB[=DESTINATION]`: files that ship beside the binaries.

use std::path::{Component, Path, PathBuf};

use super::source::{Kind, Location};
use super::{Artifact, PackedFile};
use crate::base::error::{Error, Problems, Result};
use crate::base::glob::{self, Glob};
use crate::base::paths;
use crate::package::platform::{Contents, Label, read_binary};

/// A file that a pattern took.
struct Match {
    /// The file or folder that the pattern named.
    named: String,
    /// The file's path inside that folder, with a leading `/`; empty if the file itself was named.
    inside: String,
    path: PathBuf,
}

impl Match {
    fn name(&self) -> String {
        format!("{}{}", self.named, self.inside)
    }
}

/// Where the file or folder that a pattern named goes.
#[derive(Clone, Copy)]
enum Destination<'a> {
    OwnPath,
    Folder(&'a str),
    Name(&'a str),
}

/// The support files of each artifact, by their paths from its commands' folder.
/// A pattern is tried inside the artifacts, then in the project.
pub(super) fn gather(
    artifacts: &[Artifact],
    directory: &Path,
    includes: &[String],
) -> Result<Vec<Vec<PackedFile>>> {
    let mut support = vec![Vec::new(); artifacts.len()];
    let mut problems = Problems::default();
    for include in includes {
        let found = files_for(include, artifacts, directory).and_then(|found| {
            Some(found)
                .filter(|found| found.iter().any(|files| !files.is_empty()))
                .ok_or_else(|| {
                    Error::bad_input("it matches only binaries for other platforms")
                        .hint("check the path")
                })
        });
        let found =
            problems.keep(found.map_err(|error| error.about(format!("--include {include}"))));
        support
            .iter_mut()
            .zip(found.unwrap_or_default())
            .for_each(|(all, files)| all.extend(files));
    }
    problems.finish().map(|()| support)
}

fn files_for(
    include: &str,
    artifacts: &[Artifact],
    directory: &Path,
) -> Result<Vec<Vec<PackedFile>>> {
    let include = paths::plainly_spelled(include);
    let (pattern, destination) = include
        .rsplit_once('=')
        .map_or((include.as_str(), None), |(pattern, to)| {
            (pattern, Some(to))
        });
    // A glob's matches go into the destination. A path that exists is no glob, brackets and all.
    let is_glob = glob::is_glob(pattern) && !directory.join(pattern).exists();
    let destination = match destination {
        None => Destination::OwnPath,
        Some(folder) if is_glob || folder.ends_with('/') || folder == "." => {
            Destination::Folder(folder)
        }
        Some(name) => Destination::Name(name),
    };
    let inside: Vec<_> = artifacts
        .iter()
        .map(|artifact| in_artifact(artifact, pattern))
        .collect::<Result<_>>()?;
    if inside.iter().any(|matches| !matches.is_empty()) {
        return inside
            .iter()
            .zip(artifacts)
            .map(|(matches, artifact)| place_own(matches, destination, artifact, artifacts))
            .collect();
    }
    let shared = in_project(directory, pattern)?;
    if shared.is_empty() {
        return Err(
            Error::bad_input("it matches no file, in the artifacts or in the project")
                .hint("check the path"),
        );
    }
    artifacts
        .iter()
        .map(|artifact| place(&shared, destination, artifact, Foreign::Skip))
        .collect()
}

/// Looks in the artifact, and then in each copy of it.
fn in_artifact(artifact: &Artifact, text: &str) -> Result<Vec<Match>> {
    let plain = |choice: &String| {
        choice
            .trim_start_matches("./")
            .trim_end_matches('/')
            .to_owned()
    };
    let pattern = Glob::of_choices(text, glob::expand_braces(text)?.iter().map(plain).collect())?;
    let locations = artifact
        .programs
        .iter()
        .flat_map(|program| &program.locations);
    for location in locations.filter(|location| location.source.kind != Kind::Neighbours) {
        let source = &location.source;
        if let Some((_, error)) = source
            .unlisted
            .iter()
            .find(|(folder, _)| !source.is_in_tool_folder(folder))
        {
            return Err(error.clone());
        }
        let mut matches = around(location, &pattern);
        matches.retain(|found| {
            artifact
                .programs
                .iter()
                .all(|program| program.path != found.path)
        });
        if !matches.is_empty() {
            return Ok(matches);
        }
    }
    Ok(Vec::new())
}

/// Looks from the program's folder, then from each folder above it.
fn around(location: &Location, pattern: &Glob) -> Vec<Match> {
    let is_match = |name: &str| pattern.matches_visible_path(name);
    let mut base = location.folder();
    loop {
        let mut matches = Vec::new();
        for whole in location
            .source
            .names_under(base)
            .filter(|name| *name != location.name)
        {
            let name = paths::below(base, whole).unwrap_or(whole);
            let mut ends = name
                .match_indices('/')
                .map(|(at, _)| at)
                .chain([name.len()]);
            if let Some(end) = ends.find(|end| is_match(&name[..*end]))
                && let Some(path) = location.source.file(whole)
            {
                matches.push(Match {
                    named: name[..end].to_owned(),
                    inside: name[end..].to_owned(),
                    path,
                });
            }
        }
        if !matches.is_empty() || base.is_empty() {
            return matches;
        }
        base = paths::split_name(base).0;
    }
}

fn in_project(directory: &Path, pattern: &str) -> Result<Vec<Match>> {
    let mut matches = Vec::new();
    for path in glob::matching(directory, pattern)? {
        let relative = path.strip_prefix(directory).unwrap_or(&path);
        let stays_inside = relative
            .components()
            .all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
        let named = paths::slashed(if stays_inside {
            relative
        } else {
            Path::new(path.file_name().unwrap_or_default())
        });
        if path.is_dir() {
            let files = paths::files_under(&path, None)?.into_iter();
            matches.extend(files.map(|(name, path)| Match {
                named: named.clone(),
                inside: format!("/{name}"),
                path,
            }));
        } else if path.is_file() {
            matches.push(Match {
                named,
                inside: String::new(),
                path,
            });
        }
    }
    Ok(matches)
}

/// What becomes of a matched binary for another platform.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Foreign {
    /// One glob may take every platform's libraries; each goes only where it can load.
    Skip,
    /// It is the program's data, as Dart's snapshot is an ELF file on Windows too.
    Keep,
}

/// For matches from the artifact itself. Those beside its program ship even if none is for its platform.
fn place_own(
    matches: &[Match],
    destination: Destination,
    artifact: &Artifact,
    all: &[Artifact],
) -> Result<Vec<PackedFile>> {
    let files = place(matches, destination, artifact, Foreign::Skip)?;
    let Some(home) = artifact.home() else {
        return Ok(files);
    };
    let folder = home.source.path.join(home.folder());
    let is_in_folder = |other: &&Artifact| other.programs[0].place().starts_with(&folder);
    let is_beside = |found: &Match| {
        home.source
            .file(&paths::join(home.folder(), &found.name()))
            .is_some()
    };
    if files.is_empty()
        && all.iter().filter(is_in_folder).count() == 1
        && matches.iter().all(is_beside)
    {
        return place(matches, destination, artifact, Foreign::Keep);
    }
    Ok(files)
}

fn place(
    matches: &[Match],
    destination: Destination,
    artifact: &Artifact,
    foreign: Foreign,
) -> Result<Vec<PackedFile>> {
    let mut files = Vec::new();
    for found in matches {
        let named = match destination {
            Destination::OwnPath => found.named.clone(),
            Destination::Folder(folder) => {
                format!("{folder}/{}", paths::split_name(&found.named).1)
            }
            Destination::Name(name) => name.to_owned(),
        };
        let destination = paths::slashed(Path::new(&format!("./{named}{}", found.inside)));
        let contents = read_binary(&found.path).map_err(|error| error.about(&destination))?;
        if let Contents::Binary(binary) = &contents
            && foreign == Foreign::Skip
            && !artifact
                .programs
                .iter()
                .any(|program| Label::of(&program.binary).fits(binary))
        {
            continue;
        }
        files.push(PackedFile::new(
            destination,
            &found.path,
            contents,
            artifact,
        ));
    }
    Ok(files)
}
