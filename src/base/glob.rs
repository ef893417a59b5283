//! The globs of d2n's own settings: `*`, `?`, `[a-z]`, `[!a]`, `**` and `{a,b}`.
//!
//! A setting that d2n reads from another tool's file keeps that tool's globs.

use std::path::{Path, PathBuf};

use glob::{MatchOptions, Pattern};

use super::error::{Error, Result};
use super::letter_case::Listings;
use super::limits;
use super::paths::{plainly_spelled, too_many, unreadable};

const MOST_CHOICES: usize = 1024;

pub(crate) fn is_glob(text: &str) -> bool {
    text.contains(['*', '?', '[']) || first_choice(text).is_some()
}

/// `a.{zip,tgz}` as `a.zip` and `a.tgz`. Braces with no comma between them stay, as in a shell.
pub(crate) fn expand_braces(pattern: &str) -> Result<Vec<String>> {
    let mut expanded = Vec::new();
    let mut open = vec![plainly_spelled(pattern)];
    while let Some(text) = open.pop() {
        if expanded.len() + open.len() > MOST_CHOICES {
            let cause = format!("`{pattern}` has over {MOST_CHOICES} choices");
            return Err(Error::bad_input(cause).hint("use `*` in place of some braces"));
        }
        let Some(marks) = first_choice(&text) else {
            expanded.push(text);
            continue;
        };
        let before = &text[..marks[0]];
        let after = &text[marks[marks.len() - 1] + 1..];
        for pair in marks.windows(2).rev() {
            let choice = &text[pair[0] + 1..pair[1]];
            open.push(format!("{before}{choice}{after}"));
        }
    }
    Ok(expanded)
}

/// Where the `{`, the commas and the `}` are, of the first pair of braces to close with a comma in it.
fn first_choice(text: &str) -> Option<Vec<usize>> {
    let mut open: Vec<Vec<usize>> = Vec::new();
    for (at, mark) in text.match_indices(['{', ',', '}']) {
        if mark == "{" {
            open.push(Vec::new());
        }
        let Some(marks) = open.last_mut() else {
            continue;
        };
        marks.push(at);
        if mark == "}" {
            let closed = open.pop()?;
            if closed.len() > 2 {
                return Some(closed);
            }
        }
    }
    None
}

/// A pattern that matches `text` alone, unless that has braces.
pub(crate) fn escape(text: &str) -> String {
    Pattern::escape(text)
}

#[derive(Debug, Clone)]
pub(crate) struct Glob {
    /// One for each choice in its braces.
    choices: Vec<Pattern>,
}

impl Glob {
    pub fn new(text: &str) -> Result<Self> {
        Self::of_choices(text, expand_braces(text)?)
    }

    /// For a caller that adjusts each choice of `text` first.
    pub fn of_choices(text: &str, choices: Vec<String>) -> Result<Self> {
        let compile = |choice: &String| {
            Pattern::new(&respelled(choice)).map_err(|error| bad_glob(text, &error))
        };
        Ok(Self {
            choices: choices.iter().map(compile).collect::<Result<_>>()?,
        })
    }

    /// For a name that is no path, such as a branch's. There `*` matches a slash too.
    pub fn matches_name(&self, name: &str) -> bool {
        self.matches_with(name, MatchOptions::new())
    }

    pub fn matches_path(&self, path: &str) -> bool {
        self.matches_with(
            path,
            MatchOptions {
                require_literal_separator: true,
                ..MatchOptions::new()
            },
        )
    }

    /// As a shell does, it matches a dot at the start of a name only with a dot.
    pub fn matches_visible_path(&self, path: &str) -> bool {
        self.matches_with(
            path,
            MatchOptions {
                require_literal_separator: true,
                require_literal_leading_dot: true,
                ..MatchOptions::new()
            },
        )
    }

    fn matches_with(&self, text: &str, options: MatchOptions) -> bool {
        self.choices
            .iter()
            .any(|choice| choice.matches_with(text, options))
    }
}

/// `**` beside other characters is `*`, and `[^a]` is `[!a]`, as in a shell.
fn respelled(pattern: &str) -> String {
    let part = |part: &str| {
        let mut plain = part.replace("[^", "[!");
        while plain.trim_end_matches(std::path::is_separator) != "**" && plain.contains("**") {
            plain = plain.replacen("**", "*", 1);
        }
        plain
    };
    pattern
        .split_inclusive(std::path::is_separator)
        .map(part)
        .collect()
}

/// What `pattern` names under `folder`, in the letter case that it has on disk.
/// A path that exists is taken as it is, brackets and all.
pub(crate) fn matching(folder: &Path, pattern: &str) -> Result<Vec<PathBuf>> {
    let choices = if folder.join(pattern).exists() {
        vec![pattern.to_owned()]
    } else {
        expand_braces(pattern)?
    };
    let listings = Listings::default();
    let mut paths = Vec::new();
    for choice in choices {
        for path in matching_one(folder, &choice)? {
            paths.push(listings.path_as_on_disk(folder, &path));
        }
    }
    paths.sort();
    paths.dedup();
    Ok(paths)
}

fn matching_one(folder: &Path, pattern: &str) -> Result<Vec<PathBuf>> {
    let literal = folder.join(pattern);
    if literal.exists() {
        return Ok(vec![literal]);
    }
    let full = Path::new(&escape(&folder.to_string_lossy())).join(respelled(pattern));
    let options = MatchOptions {
        require_literal_leading_dot: true,
        ..MatchOptions::new()
    };
    let found = glob::glob_with(&full.to_string_lossy(), options)
        .map_err(|error| bad_glob(pattern, &error))?;
    let paths: Vec<_> = found
        .take(limits::ENTRIES + 1)
        .collect::<Result<_, _>>()
        .map_err(unreadable)?;
    if paths.len() > limits::ENTRIES {
        return Err(too_many(&literal));
    }
    Ok(paths)
}

fn bad_glob(pattern: &str, error: &glob::PatternError) -> Error {
    Error::bad_input(format!(
        "`{pattern}` is neither a file nor a valid glob ({})",
        error.msg
    ))
    .hint("check the path")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn braces_expand_as_in_a_shell() {
        for (pattern, choices) in [
            ("dist/*.{tar.gz,zip}", "dist/*.tar.gz dist/*.zip"),
            ("{a,b}/{c,}x", "a/cx a/x b/cx b/x"),
            ("{a}/{b,c", "{a}/{b,c"),
        ] {
            assert_eq!(expand_braces(pattern).unwrap().join(" "), choices);
        }
        assert!(expand_braces(&"{a,b}".repeat(40)).is_err());
    }

    proptest::proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn no_choice_is_left_after_expanding(pattern in "[{},aé]{0,14}") {
            for choice in expand_braces(&pattern).unwrap() {
                proptest::prop_assert!(!is_glob(&choice));
            }
        }
    }

    #[test]
    fn every_setting_reads_the_same_patterns() {
        for pattern in ["a/*.{js,ts}", "a/**.js", "**/[^x]?js", "[!x]/b.js"] {
            let glob = Glob::new(pattern).unwrap();
            assert!(
                glob.matches_path("a/b.js") && glob.matches_name("a/b.js"),
                "{pattern}"
            );
        }
        let glob = Glob::new("*").unwrap();
        assert!(glob.matches_name("a/b") && !glob.matches_path("a/b"));
        assert!(glob.matches_path(".a") && !glob.matches_visible_path(".a"));
    }
}
