//! Flags in, text out. Nothing outside this folder prints.

mod actions;
mod approve;
mod completions;
mod conclusion;
#[cfg_attr(not(feature = "deno"), path = "without_deno.rs")]
mod deno;
mod examples;
mod flags;
mod init;
mod inspect;
mod outcome;
mod publish;
#[cfg(all(test, feature = "deno"))]
mod reference;
mod release;
mod ship;
mod style;
mod table;
mod terminal;
mod trust;
mod verify;

use std::process::ExitCode;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};

use self::outcome::Console;
use crate::base::report::Ecosystem;
use crate::base::text::shell_word;

const EXIT_CODES: &str = "Exit codes: 0 done, 1 failed, 2 bad input (nothing was uploaded), 75 accepted but not yet served (run the same command again).";

/// Ship prebuilt binaries to npm and PyPI
#[derive(Parser)]
#[command(name = "d2n", version, after_help = EXIT_CODES, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    output: Output,
}

#[derive(Args, Clone, Copy)]
struct Output {
    /// Print one JSON document on stdout
    #[arg(long, global = true, help_heading = "Output")]
    json: bool,
    /// Show each request and its answer
    #[arg(long, short, global = true, help_heading = "Output")]
    verbose: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Wrap binaries as npm packages and wheels, and upload them
    Ship(ship::Arguments),
    /// The same as `ship --to npm`
    #[command(mut_arg("to", |to| to.hide(true)))]
    Npm(ship::Arguments),
    /// The same as `ship --to pypi`
    #[command(mut_arg("to", |to| to.hide(true)))]
    Pypi(ship::Arguments),
    /// Show what a binary is, what it needs, and how it would be tagged
    Inspect(inspect::Arguments),
    /// Upload packages that were made earlier
    Publish(publish::Arguments),
    /// Install an `--out` folder from a registry on loopback, with each installer on PATH, and run it
    Verify(verify::Arguments),
    /// Approve a staged npm family, platforms first
    Approve(approve::Arguments),
    /// Register a trusted publisher for every npm package of a family
    Trust(trust::Arguments),
    /// Write d2n.toml and a release workflow for GitHub Actions
    Init(init::Arguments),
    #[command(flatten)]
    Deno(deno::Command),
    /// Version, tag and publish the packages that have changed
    Release(release::Arguments),

    /// Print a script that completes d2n's commands and flags
    Completions(completions::Arguments),
}

fn command() -> clap::Command {
    examples::add_to(Cli::command(), "")
}

/// `d2n ship dist` is a natural guess, and clap's own tip would be to put `--` before it.
fn suggest_artifact_flag(mut error: clap::Error) -> clap::Error {
    let mut words = std::env::args_os()
        .skip(1)
        .map(|word| word.to_string_lossy().into_owned());
    let name = words
        .find(|word| !word.starts_with('-'))
        .unwrap_or_default();
    if error.kind() == ErrorKind::UnknownArgument
        && matches!(name.as_str(), "ship" | "npm" | "pypi")
        && let Some(ContextValue::String(word)) = error.get(ContextKind::InvalidArg)
        && !word.starts_with('-')
    {
        let follows_fast_start = words.any(|word| word == "--fast-start");
        let tip = if word == "all" && follows_fast_start {
            "write `--fast-start=all`".to_owned()
        } else {
            let artifact = shell_word(word);
            format!("to ship it, write `d2n {name} --artifact {artifact}`")
        };
        error.insert(
            ContextKind::Suggested,
            ContextValue::StyledStrs(vec![tip.into()]),
        );
    }
    error
}

/// Runs d2n with this process's arguments.
pub fn main() -> ExitCode {
    let parsed = command()
        .try_get_matches()
        .and_then(|matches| Cli::from_arg_matches(&matches));
    let cli = parsed.unwrap_or_else(|error| suggest_artifact_flag(error).exit());
    let console = Console::new(cli.output);
    match cli.command {
        Command::Ship(arguments) => ship::run(arguments, None, &console),
        Command::Npm(arguments) => ship::run(arguments, Some(Ecosystem::Npm), &console),
        Command::Pypi(arguments) => ship::run(arguments, Some(Ecosystem::Pypi), &console),
        Command::Inspect(arguments) => inspect::run(&arguments, &console),
        Command::Publish(arguments) => publish::run(arguments, &console),
        Command::Verify(arguments) => verify::run(arguments, &console),
        Command::Approve(arguments) => approve::run(arguments, &console),
        Command::Trust(arguments) => trust::run(arguments, &console),
        Command::Init(arguments) => init::run(arguments, &console),
        Command::Deno(command) => deno::run(command, &console),
        Command::Release(arguments) => release::run(arguments, &console),

        Command::Completions(arguments) => completions::run(&arguments),
    }
}
