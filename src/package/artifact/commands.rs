//! Decides which programs become commands, and their names.

use std::collections::{BTreeMap, BTreeSet};

use super::omission::Omission;
use super::{Artifact, Build, Layout, Program, program_names};
use crate::base::error::{Error, Result, collect_all};
use crate::base::progress::Progress;
use crate::package::platform::{core_name, strip_platform_suffix};
use crate::project::Settings;

pub(super) type Commands = BTreeMap<String, Program>;

/// The `--bin`s.
pub(super) struct Choices(Vec<Choice>);

struct Choice {
    command: String,
    program: String,
    /// Written `NEW=OLD`.
    is_renaming: bool,
}

impl Choices {
    pub fn new(bins: &[String]) -> Self {
        let choice = |bin: &String| {
            let (command, program) = bin.split_once('=').unwrap_or((bin, bin));
            Choice {
                command: command.trim_end_matches(".exe").to_owned(),
                program: strip_platform_suffix(program.trim_end_matches(".exe")).to_owned(),
                is_renaming: bin.contains('='),
            }
        };
        Self(bins.iter().map(choice).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn names(&self, program: &str) -> bool {
        self.0.iter().any(|choice| choice.program == program)
    }

    pub fn has_several(&self) -> bool {
        self.0
            .iter()
            .any(|choice| choice.command != self.0[0].command)
    }

    /// One plain name also renames a platform's only binary.
    fn only_name(&self) -> Option<&str> {
        match self.0.as_slice() {
            [only] if !only.is_renaming => Some(&only.command),
            _ => None,
        }
    }
}

/// The commands of each artifact. What `--bin` does not pick goes to `omissions`.
pub(super) fn name_commands(
    artifacts: &[Artifact],
    package_name: &str,
    settings: &Settings,
    omissions: &mut Vec<Omission>,
) -> Result<Vec<Commands>> {
    let choices = Choices::new(&settings.list(|config| &config.bin));
    let all_single = artifacts
        .iter()
        .all(|artifact| artifact.programs.len() == 1);
    let all_found = artifacts.iter().all(|artifact| artifact.home().is_some());
    let share_a_name = program_names(artifacts).len() == 1;
    let keep_own_names =
        !all_single || (all_found && (share_a_name || Layout::of(settings) == Layout::Tree));
    let sole_name = match choices.only_name() {
        Some(name) if all_single => Some(name),
        _ if choices.is_empty() && !keep_own_names => Some(package_name),
        _ => None,
    };
    if sole_name.is_none() {
        let is_absent = |choice: &&Choice| {
            !artifacts
                .iter()
                .any(|artifact| artifact.has(&choice.program))
        };
        if let Some(choice) = choices.0.iter().find(is_absent)
            && let Some(artifact) = artifacts.first()
        {
            return Err(no_such_binary(artifact, &choice.program));
        }
    }
    let named = collect_all(
        artifacts
            .iter()
            .map(|artifact| commands_of(artifact, sole_name, &choices)),
    )?;
    for (artifact, commands) in artifacts.iter().zip(&named) {
        for program in &artifact.programs {
            if commands
                .values()
                .all(|command| command.origin != program.origin)
            {
                omissions.push(Omission::of_program(program, "`--bin` does not name it"));
            }
        }
    }
    Ok(named)
}

/// `sole_name` is that of the artifact's only program, whatever its file is called.
fn commands_of(
    artifact: &Artifact,
    sole_name: Option<&str>,
    choices: &Choices,
) -> Result<Commands> {
    let mut pairs = Vec::new();
    for program in &artifact.programs {
        if sole_name.is_some() || choices.is_empty() {
            pairs.push((sole_name.unwrap_or(&program.name), program));
            continue;
        }
        let picks = choices
            .0
            .iter()
            .filter(|choice| choice.program == program.name);
        pairs.extend(picks.map(|choice| (choice.command.as_str(), program)));
    }
    if pairs.is_empty() {
        return Err(no_such_binary(artifact, &choices.0[0].program));
    }
    let mut commands = Commands::new();
    for (name, program) in pairs {
        check_name(name)?;
        if commands.insert(name.to_owned(), program.clone()).is_some() {
            let cause = format!("{} gives the command `{name}` twice", artifact.origin);
            return Err(Error::bad_input(cause).hint("name each command once with `--bin`"));
        }
    }
    Ok(commands)
}

fn no_such_binary(artifact: &Artifact, wanted: &str) -> Error {
    let names = program_names(std::slice::from_ref(artifact)).join(", ");
    Error::bad_input(format!(
        "{} has no binary called `{wanted}`; it has {names}",
        artifact.origin
    ))
    .hint("write `--bin NAME` to pick one, or `--bin NEW=OLD` to rename it")
}

/// Warns of a command that may not be the program that the user takes it for.
pub(super) fn check_commands(builds: &[Build], settings: &Settings, progress: &Progress) {
    let choices = Choices::new(&settings.list(|config| &config.bin));
    let names: BTreeSet<_> = builds
        .iter()
        .flat_map(|build| build.commands.keys())
        .collect();
    for name in names {
        if settings.accepts(name) {
            continue;
        }
        let programs: Vec<_> = builds
            .iter()
            .filter_map(|build| Some(&build.commands.get(name)?.program))
            .collect();
        let warnings = [
            surprising_name(name, &programs, &choices),
            missing_platforms(name, builds),
        ];
        for warning in warnings.into_iter().flatten() {
            progress.warn_of_packages(warning);
        }
    }
}

/// Whether a script has the name of the package or of a command, and other programs ship unasked in its place.
pub(super) fn is_missed_script(
    script: &str,
    builds: &[Build],
    package_name: &str,
    settings: &Settings,
) -> bool {
    let choices = Choices::new(&settings.list(|config| &config.bin));
    let commands = || builds.iter().flat_map(|build| &build.commands);
    let is_expected = script == package_name || commands().any(|(name, _)| name == script);
    let is_settled = commands()
        .any(|(_, command)| command.program.name == script || choices.names(&command.program.name));
    is_expected && !is_settled
}

fn surprising_name(command: &str, programs: &[&Program], choices: &Choices) -> Option<String> {
    let mut by_core = BTreeMap::new();
    for program in programs {
        if let Some(core) = core_name(&program.name) {
            by_core.entry(core).or_insert(*program);
        }
    }
    let distinct: Vec<_> = by_core.values().collect();
    let is_chosen = distinct.iter().all(|program| choices.names(&program.name));
    match distinct.as_slice() {
        [first, second, ..] if !is_chosen => Some(format!(
            "{} and {} both become the command `{command}`, each on its own platform; to ship both, pass the folder \
             that holds them, or pass `--bin {command}={} --bin {command}={}` if they are one program",
            first.origin, second.origin, first.name, second.name
        )),
        [only] if choices.is_empty() && core_name(&only.name) != core_name(command) => {
            Some(format!(
                "{} becomes the command `{command}`, after the package; `--bin {}` keeps its name, and `--bin {command}` confirms the new one",
                only.origin, only.name
            ))
        }
        _ => None,
    }
}

fn missing_platforms(command: &str, builds: &[Build]) -> Option<String> {
    let lacking = builds
        .iter()
        .filter(|build| !build.commands.contains_key(command));
    let lacking: Vec<_> = lacking.map(|build| build.platform.name.as_str()).collect();
    if lacking.is_empty() {
        return None;
    }
    Some(format!(
        "the command `{command}` is missing on {}; `--accept {command}` ships it so, and `--bin` with the other commands leaves it out",
        lacking.join(", ")
    ))
}

/// Installers paste the name into shell and batch scripts of their own.
pub(crate) fn check_name(name: &str) -> Result<()> {
    let is_plain = name.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_')
        && name
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "._+-".contains(c));
    if is_plain {
        return Ok(());
    }
    Err(Error::bad_input(format!("{name:?} cannot be a command's name"))
        .hint("use ASCII letters, digits and `._+-`: set it with `--name`, `--bin NAME` or `--bin NEW=OLD`"))
}

/// For a release of addons alone. A root of the user's own may have those commands as scripts.
pub(super) fn warn_of_absent(settings: &Settings, progress: &Progress) {
    let names = settings.list(|config| &config.bin);
    if !names.is_empty() && settings.get(|config| &config.npm.root).is_none() {
        progress.warn_of_packages(format!(
            "`bin` names {}, but the artifacts are all addons, so the package has no command; \
             to keep a command that is a script, set `root` under [npm], or else remove `bin`",
            names.join(", ")
        ));
    }
}
