//! The names of a family's platform packages: from `[npm.platform-names]`, from a template, or by default.

use std::collections::BTreeMap;

use super::name_template::{NameParts, usual_template};
use super::names::check_name;
use super::{scope_of, tarball_name};
use crate::base::error::{Error, Result};
use crate::package::artifact::{ARMV6, Build};
use crate::package::platform::{Label, Platforms};
use crate::project::{Project, Settings};

const TABLE: &str = "[npm.platform-names]";

/// One for each build.
pub(super) fn of(project: &Project, builds: &[Build], settings: &Settings) -> Result<Vec<String>> {
    let org = settings.get(|config| &config.npm.org);
    let scope = org
        .as_deref()
        .or(scope_of(&project.name))
        .map(|scope| scope.trim_start_matches('@'));
    let template = settings.get(|config| &config.npm.platform_name);
    let listed = listed_names(settings).map_err(|error| error.about(TABLE))?;
    let mut names = vec![project.name.clone()];
    for build in builds {
        let parts = NameParts {
            root: &project.name,
            scope,
            platform: &build.platform,
            has_addon: build.addon.is_some(),
        };
        let name = match listed_name(build, &listed) {
            Some(name) => name.clone(),
            None => from_template(template.as_deref(), &parts)?,
        };
        // By their files, since `@a/b` and `a-b` share one.
        if let Some(at) = names
            .iter()
            .position(|other| tarball_name(other, "") == tarball_name(&name, ""))
        {
            let other = at
                .checked_sub(1)
                .map_or("the root", |earlier| &builds[earlier].platform.name);
            let cause = format!(
                "{other} and {} would both be named {name}",
                build.platform.name
            );
            return Err(Error::bad_input(cause).hint(format!(
                "put `{{platform}}` or `{{triple}}` in the platform name, or name each under {TABLE}"
            )));
        }
        names.push(name);
    }
    Ok(names.split_off(1))
}

/// By each platform's own name, however the user spelled it.
fn listed_names(settings: &Settings) -> Result<BTreeMap<String, String>> {
    let platforms = Platforms::with(&settings.file.platform)?;
    let mut listed = BTreeMap::new();
    for (key, name) in settings
        .get(|config| &config.npm.platform_names)
        .unwrap_or_default()
    {
        check_name(&name).map_err(|error| error.hint("correct that name"))?;
        let label = Label::parse(&key, &platforms)?;
        let platform = platforms.find(&label.os, &label.cpu, label.libc);
        let mut platform = platform.map_or(key.clone(), |platform| platform.name.clone());
        if key.starts_with(ARMV6) {
            platform = platform.replace("linux-arm", ARMV6);
        }
        if listed.insert(platform.clone(), name).is_some() {
            return Err(Error::bad_input(format!("{platform} has two names")).hint("remove one"));
        }
    }
    Ok(listed)
}

fn listed_name<'a>(build: &Build, listed: &'a BTreeMap<String, String>) -> Option<&'a String> {
    let platform = &build.platform.name;
    let own = listed.get(platform);
    // A static build that is alone has no `-musl`, though its family may always have called it so.
    if own.is_none() && build.libc.is_none() {
        return listed.get(&format!("{platform}-musl"));
    }
    own
}

fn from_template(template: Option<&str>, parts: &NameParts) -> Result<String> {
    let Some(template) = template else {
        let name = parts.expand(usual_template(parts.scope))?;
        check_name(&name)?;
        return Ok(name);
    };
    let about =
        |error: Error| error.about(format!("the platform name `{}`", template.escape_debug()));
    let name = parts.expand(template).map_err(about)?;
    check_name(&name).map_err(|error| about(error.hint("correct the template")))?;
    Ok(name)
}
