//! A template for the names of platform packages, such as `@{scope}/cli-{napi}`.

use crate::base::error::{Error, Result, closest};
use crate::package::platform::{Platform, foreign_names};
use crate::project::base_name;

/// What fills the placeholders.
pub(crate) struct NameParts<'a> {
    pub root: &'a str,
    /// Without its `@`.
    pub scope: Option<&'a str>,
    pub platform: &'a Platform,
    pub has_addon: bool,
}

/// For a family that sets none.
pub(crate) fn usual_template(scope: Option<&str>) -> &'static str {
    if scope.is_some() {
        "@{scope}/{base}-{platform}"
    } else {
        "{base}-{platform}"
    }
}

impl NameParts<'_> {
    pub fn expand(&self, template: &str) -> Result<String> {
        let Self {
            root,
            scope,
            platform,
            has_addon,
        } = *self;
        let is_scoped =
            template.starts_with('@') || (template.starts_with("{name}") && root.starts_with('@'));
        // npm's spam filter refuses unscoped names with `win32`.
        let spell = |word: &str| {
            if is_scoped {
                word.to_owned()
            } else {
                word.replace("win32", "windows")
            }
        };
        let mode = if has_addon { "napi" } else { "bundled-cli" };
        let values = [
            ("name", Some(root.to_owned())),
            ("scope", scope.map(str::to_owned)),
            ("base", Some(base_name(root).to_owned())),
            ("platform", Some(spell(&platform.name))),
            ("triple", platform.triple.clone()),
            ("os", Some(spell(&platform.os))),
            ("cpu", Some(platform.cpu_word().to_owned())),
            ("napi", Some(foreign_names::napi(platform))),
            ("goos", Some(foreign_names::goos(platform).to_owned())),
            ("goarch", Some(foreign_names::goarch(platform).to_owned())),
            ("mode", Some(mode.to_owned())),
        ];
        let mut parts = template.split('{');
        let mut name = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let Some((key, rest)) = part.split_once('}') else {
                return Err(Error::bad_input("a `{` is not closed").hint("add the `}`"));
            };
            let Some((_, value)) = values.iter().find(|(known, _)| *known == key) else {
                let known = values.each_ref().map(|(known, _)| *known);
                return Err(unknown_placeholder(key, &known));
            };
            let Some(value) = value else {
                return Err(empty_placeholder(key, &platform.name));
            };
            name.push_str(value);
            name.push_str(rest);
        }
        Ok(name)
    }
}

fn unknown_placeholder(key: &str, known: &[&str]) -> Error {
    let hint = match closest(&key.to_lowercase(), known.iter().copied()) {
        Some(guess) => format!("did you mean `{{{guess}}}`?"),
        None => format!("the placeholders are {{{}}}", known.join("} {")),
    };
    Error::bad_input(format!("unknown placeholder `{{{}}}`", key.escape_debug())).hint(hint)
}

fn empty_placeholder(key: &str, platform: &str) -> Error {
    let hint = if key == "scope" {
        "pass `--org`, or a scoped `--name`"
    } else {
        "give its [[platform]] a `triple`"
    };
    Error::bad_input(format!("`{{{key}}}` has no value for {platform}")).hint(hint)
}
