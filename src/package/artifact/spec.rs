//! The text of one `--artifact`: `[PLATFORM:]PATH`, or `!PATTERN`.

use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::base::glob::{self, Glob};
use crate::base::letter_case::{self, Listings};
use crate::base::paths;
use crate::base::text::shell_word;
use crate::package::platform::{Label, Platforms};

/// The `!PATTERN`s. Each holds for every other `--artifact`, and inside folders and archives.
pub(crate) struct Exclusions {
    directory: PathBuf,
    /// Those without a `/`, which match a name at any depth.
    names: Vec<Glob>,
    /// The others, made absolute.
    paths: Vec<Glob>,
    listings: Listings,
}

impl Exclusions {
    /// Also returns the other specs.
    pub fn split_from<'a>(specs: &'a [String], directory: &Path) -> Result<(Self, Vec<&'a str>)> {
        let mut exclusions = Self {
            directory: letter_case::path_as_on_disk(&absolute(directory)),
            names: Vec::new(),
            paths: Vec::new(),
            listings: Listings::default(),
        };
        let mut others = Vec::new();
        for spec in specs {
            match spec.strip_prefix('!') {
                Some(pattern) if !directory.join(spec).exists() => exclusions.add(pattern)?,
                _ => others.push(spec.as_str()),
            }
        }
        Ok((exclusions, others))
    }

    fn add(&mut self, text: &str) -> Result<()> {
        let compile = |pattern: &str| Glob::of_choices(text, vec![pattern.to_owned()]);
        for choice in glob::expand_braces(text)? {
            let choice = choice.trim_end_matches('/');
            if !choice.contains(std::path::is_separator) {
                self.names.push(compile(choice)?);
                continue;
            }
            let choice = letter_case::as_on_disk(&self.directory, choice);
            let whole = paths::settled(&self.directory.join(choice));
            self.paths.push(compile(&as_pattern(&whole))?);
        }
        Ok(())
    }

    /// Whether a pattern matches `path` or a folder that holds it.
    pub fn cover(&self, path: &Path) -> bool {
        if self.names.is_empty() && self.paths.is_empty() {
            return false;
        }
        let path = self
            .listings
            .path_as_on_disk(Path::new(""), &absolute(path));

        let mut parts = path
            .ancestors()
            .take_while(|part| !self.directory.starts_with(part));
        parts.any(|part| {
            let name = part.file_name().unwrap_or_default().to_string_lossy();
            let whole = paths::plainly_spelled(&part.to_string_lossy());
            self.names.iter().any(|pattern| pattern.matches_name(&name))
                || self
                    .paths
                    .iter()
                    .any(|pattern| pattern.matches_path(&whole))
        })
    }
}

/// The start of `whole` that exists is taken as it is, brackets and all. The rest is a glob.
fn as_pattern(whole: &Path) -> String {
    let spelled = |path: &Path| paths::plainly_spelled(&path.to_string_lossy());
    let text = spelled(whole);
    let existing = whole.ancestors().find(|start| start.exists());
    let start = existing.map(spelled).unwrap_or_default();
    match text.strip_prefix(&start) {
        Some(rest) => glob::escape(&start) + rest,
        None => text,
    }
}

fn absolute(path: &Path) -> PathBuf {
    let absolute = std::path::absolute(Path::new(".").join(path));
    paths::settled(absolute.as_deref().unwrap_or(path))
}

/// The flag that leaves `path` out, as the user would type it.
pub(super) fn exclusion_flag(path: &Path) -> String {
    let pattern = glob::escape(&paths::plainly_spelled(&path.to_string_lossy()));
    format!("`--artifact {}`", shell_word(&format!("!{pattern}")))
}

pub(super) fn parse<'a>(
    text: &'a str,
    directory: &Path,
    platforms: &Platforms,
) -> Result<(Option<Label>, &'a str)> {
    let (label, path) = match text.split_once(':') {
        None => (None, text),
        Some((drive, _)) if drive.len() == 1 || drive.starts_with(r"\\") => (None, text),
        Some(_) if directory.join(text).exists() => (None, text),
        Some((label, path)) => (Some(Label::parse(label, platforms)?), path.trim_start()),
    };
    if path.is_empty() {
        return Err(
            Error::bad_input(format!("the artifact `{text}` has no path"))
                .hint("write it as `PATH` or `PLATFORM:PATH`"),
        );
    }
    Ok((label, path))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_drive_letter_is_part_of_the_path() {
        let split = |text| {
            let (label, path) = parse(text, Path::new(""), &Platforms::with(&[]).unwrap()).unwrap();
            (label.map(|label| label.to_string()), path)
        };
        assert_eq!(split(r"C:\x.exe"), (None, r"C:\x.exe"));
        assert_eq!(split(r"\\?\C:\x.exe"), (None, r"\\?\C:\x.exe"));
        assert_eq!(
            split(r"windows/amd64:C:\x.exe"),
            (Some("win32-x64".into()), r"C:\x.exe")
        );
        assert_eq!(split("linux/arm/v7:a:b"), (Some("linux-arm".into()), "a:b"));
    }
}
