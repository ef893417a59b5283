//! One `--artifact`: expands its path or glob, and keeps the programs that it means.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;

use super::commands::Choices;
use super::file_names::{self, Container};
use super::goreleaser::Listing;
use super::non_programs::{is_webassembly, unread_container};
use super::omission::{Omission, Severity};
use super::scan::{Candidate, Class, Found, Scanner};
use super::source::Source;
use super::{Layout, spec};
use crate::base::archive::ArchiveFormat;
use crate::base::error::{Error, Result, collect_all};
use crate::base::glob;
use crate::base::paths;
use crate::package::out_folder::{MANIFEST, is_own_entry};
use crate::package::platform::{Contents, Label, Mention, Platforms, Role, read_binary};

pub(super) struct Input {
    pub label: Option<Label>,
    /// Empty if it has none.
    pub label_text: String,
    /// Its path or glob, as written.
    pub pattern: String,
    /// The files and folders that it matched.
    pub matches: Vec<PathBuf>,
    /// It names one program or one archive, so nothing in it is there by chance.
    pub is_one_file: bool,
    pub chosen: Vec<Candidate>,
    /// The debug builds that it left out.
    pub rejected_places: Vec<PathBuf>,
    pub omissions: Vec<Omission>,
}

impl Input {
    pub fn read(
        text: &str,
        directory: &Path,
        platforms: &Platforms,
        choices: &Choices,
        scanner: &Scanner,
    ) -> Result<Self> {
        let (label, pattern) = spec::parse(text, directory, platforms)?;
        let path = directory.join(pattern);
        let mut input = Self {
            label,
            label_text: text.strip_suffix(pattern).unwrap_or_default().to_owned(),
            pattern: pattern.to_owned(),
            matches: expand(directory, pattern)?,
            is_one_file: path.is_file(),
            chosen: Vec::new(),
            rejected_places: Vec::new(),
            omissions: Vec::new(),
        };
        // A shell expands a glob into names, and a `!` pattern must hold for those too.
        if scanner.exclusions.cover(&path) && path.exists() {
            input
                .omissions
                .push(Omission::of_path(&path, "a `!` pattern matches it"));
            return Ok(input);
        }
        let found = if path.is_dir() {
            scanner.folder(&path, "")?
        } else if path.is_file() {
            scanner.named_file(&path)?
        } else if path.exists() {
            Found::default()
        } else {
            scan_matches(&input.matches, &fixed_start(directory, pattern), scanner)?
        };
        input.omissions = found.omissions;
        input.choose(found.candidates, choices, scanner.layout)?;
        if !input.chosen.is_empty() {
            Ok(input)
        } else if path.exists() {
            Err(why_no_program(&path))
        } else {
            Err(Error::bad_input(format!("no binary matches `{pattern}`"))
                .hint(remedy_for_no_match(pattern)))
        }
    }

    /// Takes the first level of the best class, and from elsewhere only programs of those names.
    fn choose(
        &mut self,
        candidates: Vec<Candidate>,
        choices: &Choices,
        layout: Layout,
    ) -> Result<()> {
        let classes = candidates.iter().map(|candidate| candidate.class);
        let Some(best) = classes.min() else {
            return Ok(());
        };
        if best == Class::Helper {
            let cause = format!(
                "{} is only a file of its tree, which has no binary outside `libexec`",
                candidates[0].program.origin
            );
            return Err(Error::bad_input(cause)
                .hint("only a binary can be a command; put the one to run in `bin/`"));
        }
        let has_first_level = candidates
            .iter()
            .any(|candidate| candidate.class == best && !candidate.is_deep);
        let (first, others): (Vec<_>, Vec<_>) = candidates.into_iter().partition(|candidate| {
            candidate.class == best && !(candidate.is_deep && has_first_level)
        });
        let names: BTreeSet<_> = first
            .iter()
            .map(|candidate| candidate.program.name.clone())
            .collect();
        let platforms: BTreeSet<_> = first
            .iter()
            .map(|candidate| Mention::of(&candidate.program.binary))
            .collect();
        for candidate in first {
            self.add(candidate, best);
        }
        for mut candidate in others {
            let program = &candidate.program;
            let is_asked_for = choices.names(&program.name) && !names.contains(&program.name);
            if is_asked_for && layout == Layout::Tree && candidate.class != Class::Debug {
                let cause = format!(
                    "{} is a file of its tree, and not one of the commands",
                    program.origin
                );
                return Err(Error::bad_input(cause)
                    .hint("`--bin` picks among the programs in `bin/`, or else at the top"));
            }
            // A tree may have a helper with its command's name.
            let is_helper =
                layout == Layout::Tree && platforms.contains(&Mention::of(&program.binary));
            let is_fallback = candidate.class == Class::Wasi
                && (layout == Layout::Flat || file_names::mentions_wasi(&candidate.trail));
            let is_namesake = (candidate.class == best || is_fallback)
                && names.contains(&program.name)
                && !is_helper;
            if is_namesake || (is_asked_for && candidate.class != Class::Debug) {
                candidate.rank = candidate.rank.max(1);
                self.add(candidate, best);
                continue;
            }
            if candidate.class == Class::Debug {
                self.rejected_places.push(program.place());
            }
            self.omissions
                .push(why_not_chosen(&candidate, &names, choices));
        }
        Ok(())
    }

    fn add(&mut self, mut candidate: Candidate, best: Class) {
        let program = &mut candidate.program;
        if let Some(label) = &self.label
            && candidate.rank > 0
            && !label.fits(&program.binary)
        {
            let omission =
                Omission::of_program(program, format!("it is not for {label}, as the label says"));
            self.omissions.push(
                omission
                    .remedy("leave the label out")
                    .at(Severity::WarningWithout(Mention::of(&program.binary))),
            );
            return;
        }
        program.is_debug_by_chance =
            best == Class::Debug && !self.pattern.to_lowercase().contains("debug");
        if self.label.is_none() {
            self.omissions.extend(misnamed(&candidate));
        }
        self.chosen.push(candidate);
    }
}

/// A cross-compiler that ignored its target leaves the host's build under another platform's name.
fn misnamed(candidate: &Candidate) -> Option<Omission> {
    let program = &candidate.program;
    let container = program
        .locations
        .first()
        .map_or(&program.path, |location| &location.source.path);
    let container = container.file_name().unwrap_or_default().to_string_lossy();
    let mut names = candidate.trail.rsplit('/').chain([container.as_ref()]);
    let named = names.find_map(|name| {
        Mention::in_name(name).filter(|named| named.os.is_some() && named.cpu.is_some())
    })?;
    let actual = Label::of(&program.binary);
    // OpenHarmony's triples say `linux`.
    if named.is_met_by(&actual.os, &actual.cpu) || actual.os == "openharmony" {
        return None;
    }
    let platform = format!("{}-{}", named.os.as_deref()?, named.cpu.as_deref()?);
    let reason = format!(
        "{} is named for it, and is a binary for {actual}",
        program.origin
    );
    let omission = Omission::of_file(&platform, &program.place(), None, reason);
    Some(
        omission
            .remedy("check the build's target, label it as `PLATFORM:PATH`")
            .at(Severity::WarningWithout(named)),
    )
}

/// `names` are those of the programs that were chosen.
fn why_not_chosen(candidate: &Candidate, names: &BTreeSet<String>, choices: &Choices) -> Omission {
    let program = &candidate.program;
    let omission = |reason: &str| Omission::of_program(program, reason);
    let pick = format!("name it with `--bin {}` among the commands", program.name);
    // With `--bin`, the user has already said which programs are meant.
    let if_undecided = if choices.is_empty() {
        Severity::Warning
    } else {
        Severity::Detail
    };
    match candidate.class {
        // The host's own debug build lies in every Cargo `target`.
        Class::Debug
            if candidate
                .trail
                .split('/')
                .next()
                .is_some_and(file_names::is_debug_folder) =>
        {
            omission("it is a debug build, and a release build ships").at(Severity::Note)
        }
        Class::Debug => omission("it is a debug build, and release builds ship")
            .remedy("build that platform for release")
            .at(Severity::WarningWithoutElseNote(Mention::of(
                &program.binary,
            ))),
        Class::Updater => omission("it is cargo-dist's updater")
            .remedy("add that platform's archive")
            .at(Severity::WarningWithoutElseNote(Mention::of(
                &program.binary,
            ))),
        Class::ByProduct if names.contains(&program.name) => {
            omission("it lies in a folder for by-products")
                .remedy("give it an `--artifact` of its own")
                .at(Severity::WarningWithout(Mention::of(&program.binary)))
        }
        Class::Wasi => {
            let omission = omission("it is a WASI program, and no native one has its name");
            if file_names::mentions_wasi(&candidate.trail) {
                let severity = Severity::WarningWithout(Mention::of(&program.binary));
                omission
                    .remedy("give it an `--artifact` of its own")
                    .at(severity)
            } else {
                omission
            }
        }
        Class::ByProduct => omission("it is a by-product of the build"),
        Class::Link if names.contains(&program.name) => {
            omission("it is a link to a program that ships")
        }
        Class::Link => omission("it is a link").remedy(pick).at(if_undecided),
        Class::Ordinary | Class::Helper => omission("it lies deeper than the programs that ship")
            .remedy(format!("{pick}, ship it as a file with `--tree`"))
            .at(if_undecided),
    }
}

/// A choice in braces that has no wildcard must exist, as a plain path must.
fn expand(directory: &Path, pattern: &str) -> Result<Vec<PathBuf>> {
    if !directory.join(pattern).exists() {
        let missing = |choice: &String| !glob::is_glob(choice) && !directory.join(choice).exists();
        if let Some(choice) = glob::expand_braces(pattern)?.into_iter().find(missing) {
            let cause = format!("{} does not exist", directory.join(choice).display());
            return Err(Error::bad_input(cause).hint(remedy_for_no_match(pattern)));
        }
    }
    glob::matching(directory, pattern)
}

fn remedy_for_no_match(pattern: &str) -> &'static str {
    if pattern.contains(char::is_control) {
        r#"in d2n.toml, "\t" and its like are escapes: write the path with `/`"#
    } else if pattern.starts_with('\'') {
        "cmd keeps single quotes: use double ones"
    } else if glob::is_glob(pattern) {
        "build first, and check the glob"
    } else {
        "build first, and check the path"
    }
}

/// The folder that a glob spells out before its first wildcard.
fn fixed_start(directory: &Path, pattern: &str) -> PathBuf {
    let parts = Path::new(pattern).iter();
    let fixed = parts.take_while(|part| !part.to_string_lossy().contains(['*', '?', '[', '{']));
    directory.join(fixed.collect::<PathBuf>())
}

fn scan_matches(matches: &[PathBuf], start: &Path, scanner: &Scanner) -> Result<Found> {
    let mut found = Found::default();
    let trail = |path: &Path| {
        paths::slashed(
            paths::settled(path)
                .strip_prefix(paths::settled(start))
                .unwrap_or(path),
        )
    };
    let is_installer =
        |path: &Path| Container::by_extension(&trail(path)) == Some(Container::Installer);
    // A glob of nothing but wheels, say, means their programs.
    let opens_installers = matches.iter().all(|path| is_installer(path));

    let mut wanted = Vec::new();
    let mut folders = HashMap::new();
    for path in matches {
        if scanner.exclusions.cover(path) {
            found
                .omissions
                .push(Omission::of_path(path, "a `!` pattern matches it"));
        } else if is_earlier_output(path) {
            found
                .omissions
                .push(Omission::of_path(path, "d2n wrote it"));
        } else if is_installer(path) && !opens_installers {
            found.omissions.extend(unread_container(
                |reason| Omission::of_path(path, reason),
                &trail(path),
            ));
        } else if path.is_dir() {
            wanted.push((path, None));
        } else if path.is_file() {
            let folder = path.parent().unwrap_or(path);
            if !folders.contains_key(folder) {
                folders.insert(
                    folder,
                    Arc::new(Source::neighbours(folder, scanner.exclusions)?),
                );
            }
            wanted.push((path, folders.get(folder).cloned()));
        } else {
            found.omissions.push(
                Omission::of_path(path, "it is a link to no file").by_platform_in(&trail(path)),
            );
        }
    }
    let scan = |(path, beside): &(&PathBuf, Option<Arc<Source>>)| match beside {
        Some(beside) => scanner.matched_file(path, &trail(path), beside),
        None => scanner.folder(path, &trail(path)),
    };
    for inner in collect_all(wanted.par_iter().map(scan).collect::<Vec<_>>())? {
        found.extend(inner);
    }
    if let Some(listing) = Listing::read(start) {
        listing.apply(start, &mut found);
    }
    Ok(found)
}

/// `--out dist` beside `--artifact 'dist/*'` must be safe to run again.
fn is_earlier_output(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    is_own_entry(&name) && path.with_file_name(MANIFEST).is_file()
}

fn why_no_program(path: &Path) -> Error {
    let is_container =
        path.is_dir() || (path.is_file() && matches!(ArchiveFormat::of(path), Ok(Some(_))));
    let contents = if path.is_file() {
        read_binary(path).ok()
    } else {
        None
    };
    let (cause, remedy) = match contents {
        _ if holds_installers(path) => (
            "holds no program outside packages for other installers",
            "to take the programs in those, name them by a glob, such as 'dist/*.whl'",
        ),
        _ if is_container => (
            "holds no ELF, Mach-O or PE program",
            "build first, and check the path",
        ),
        Some(Contents::Script) => (
            "is a script, not a compiled program",
            "pass the binary that it starts",
        ),
        _ if is_webassembly(path) => (
            "is WebAssembly, but no whole command for WASI preview 1",
            "build it for `wasm32-wasip1`, or add it with `--include` beside the program that loads it",
        ),
        Some(Contents::Empty) => ("is empty", "build or download it again"),
        Some(Contents::Binary(binary)) if binary.role == Role::Library => (
            "is a shared library, not a program",
            "add it with `--include` beside the program that needs it; a Node addon must be named `*.node`",
        ),
        _ => (
            "is not an ELF, Mach-O or PE program, nor a tar or zip archive",
            "pass the compiled binary; put a glob in quotes to skip other files",
        ),
    };
    Error::bad_input(format!("{} {cause}", path.display())).hint(remedy)
}

fn holds_installers(folder: &Path) -> bool {
    let mut entries = fs_err::read_dir(folder).into_iter().flatten().flatten();
    entries.any(|entry| {
        Container::by_extension(&entry.file_name().to_string_lossy()) == Some(Container::Installer)
    })
}
