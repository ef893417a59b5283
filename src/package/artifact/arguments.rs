//! `[arguments]`: what a command passes to its binary before the user's own arguments.

use super::Build;
use crate::base::error::{Error, Problems, Result};
use crate::base::paths;
use crate::project::Settings;

/// The launchers replace it with the folder of the command's binary.
const FOLDER: &str = "{dir}";

pub(super) fn apply(builds: &mut [Build], settings: &Settings) -> Result<()> {
    let mut problems = Problems::default();
    for (name, arguments) in settings.get(|config| &config.arguments).unwrap_or_default() {
        let mut is_used = false;
        for build in builds.iter_mut() {
            let Some(command) = build.commands.get_mut(&name) else {
                continue;
            };
            is_used = true;
            command.arguments.clone_from(&arguments);
            let folder = paths::split_name(&command.destination).0.to_owned();
            for argument in &arguments {
                problems.keep(
                    check(argument, &folder, build)
                        .map_err(|error| error.about(format!("the arguments of `{name}`"))),
                );
            }
        }
        if !is_used {
            let cause = format!("[arguments] in d2n.toml has `{name}`, which is not a command");
            problems.add(
                Error::bad_input(cause)
                    .hint(format!("make it one with `bin = [\"{name}=BINARY\"]`")),
            );
        }
    }
    problems.finish()
}

/// `folder` is that of the command's binary.
fn check(argument: &str, folder: &str, build: &Build) -> Result<()> {
    if argument.contains('\0') {
        return Err(Error::bad_input("one has a NUL character").hint("remove it"));
    }
    let Some((_, inner)) = argument.split_once(FOLDER) else {
        return Ok(());
    };
    let is_shipped = paths::normalized(&format!("{folder}{inner}")).is_some_and(|path| {
        let mut contents = build.contents();
        contents.any(|(destination, ..)| {
            destination == path || paths::below(&path, destination).is_some()
        })
    });
    if is_shipped {
        return Ok(());
    }
    let cause = format!(
        "the package for {} has nothing at {FOLDER}{inner}",
        build.platform.name
    );
    Err(Error::bad_input(cause).hint("ship that file with `--include` or `--tree`"))
}
