//! Core metadata: the METADATA file of a wheel, and the PKG-INFO of an sdist.
//! <https://packaging.python.org/en/latest/specifications/core-metadata/>

use std::fmt;

use crate::base::error::{Error, Result};
use crate::project::{License, Person, Project};

pub(super) const LONGEST_SUMMARY: usize = 512;
/// `python -m` needs postponed annotations. The binary itself needs no Python.
pub(crate) const OLDEST_PYTHON: &str = ">=3.7";

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Metadata {
    pub headers: Vec<(String, String)>,
    pub body: String,
}

impl Metadata {
    pub(super) fn of(project: &Project, name: &str, version: &str) -> Result<Self> {
        if project
            .summary
            .as_ref()
            .is_some_and(|summary| summary.chars().count() > LONGEST_SUMMARY)
        {
            return Err(Error::bad_input(format!(
                "PyPI refuses a summary over {LONGEST_SUMMARY} characters"
            ))
            .hint("pass a shorter `--summary`"));
        }
        let mut metadata = Self::default();
        let mut add = |key: &str, value: &str| {
            if !value.is_empty() {
                metadata.headers.push((key.to_owned(), value.to_owned()));
            }
        };
        add("Metadata-Version", "2.4");
        add("Name", name);
        add("Version", version);
        add("Summary", project.summary.as_deref().unwrap_or_default());
        let keywords: Vec<_> = project
            .keywords
            .iter()
            .map(|keyword| keyword.replace(',', " "))
            .collect();
        add("Keywords", &keywords.join(","));
        let without_email: Vec<_> = project
            .authors
            .iter()
            .filter(|author| author.email.is_none())
            .map(|author| author.name.as_str())
            .collect();
        add("Author", &without_email.join(", "));
        let mailboxes: Vec<_> = project.authors.iter().filter_map(mailbox).collect();
        add("Author-email", &mailboxes.join(", "));
        match &project.license {
            Some(License::Spdx(expression)) => add("License-Expression", expression),
            Some(License::Other(words)) => add("License", words),
            None => {}
        }
        for file in &project.license_files {
            add("License-File", &file.file_name);
        }
        for classifier in &project.classifiers {
            add("Classifier", classifier);
        }
        for link in super::page::links(project) {
            add("Project-URL", &link);
        }
        add("Requires-Python", OLDEST_PYTHON);
        let readme = project
            .readme
            .as_ref()
            .filter(|readme| !readme.text.trim().is_empty());
        let content_type = match readme.map(|readme| readme.extension()).as_deref() {
            Some("md" | "markdown") => "text/markdown",
            Some("rst") => "text/x-rst",
            _ => "text/plain",
        };
        add("Description-Content-Type", content_type);
        // `twine check --strict` refuses a package with no description.
        let fallback = || format!("{}\n", project.summary.as_deref().unwrap_or(name));
        metadata.body = readme.map_or_else(fallback, |readme| readme.text.clone());
        Ok(metadata)
    }

    /// Reads e-mail headers, in which an indented line goes on with the one before.
    pub fn parse(text: &str) -> Result<Self> {
        let (head, body) = text.split_once("\n\n").unwrap_or((text, ""));
        let mut headers: Vec<(String, String)> = Vec::new();
        for line in head.lines() {
            let is_key = |key: &str| {
                !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
            };
            if let Some((key, value)) = line.split_once(':')
                && is_key(key)
            {
                headers.push((key.to_owned(), value.trim_start().to_owned()));
            } else if line.starts_with([' ', '\t'])
                && let Some((_, value)) = headers.last_mut()
            {
                value.push('\n');
                value.push_str(line);
            } else {
                return Err(
                    Error::bad_input("its metadata has a line that is not a header")
                        .hint("build the package again"),
                );
            }
        }
        Ok(Self {
            headers,
            body: body.to_owned(),
        })
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.all(key).next()
    }

    pub fn all(&self, key: &str) -> impl Iterator<Item = &str> {
        self.headers
            .iter()
            .filter(move |(own, _)| own.eq_ignore_ascii_case(key))
            .map(|(_, value)| value.as_str())
    }
}

/// RFC 5322's form, in which a name with punctuation needs quotes.
fn mailbox(person: &Person) -> Option<String> {
    let name = &person.name;
    let email = person.email.as_ref()?;
    if name == email {
        return Some(email.clone());
    }
    if name
        .chars()
        .all(|c| c.is_alphanumeric() || " -'".contains(c))
    {
        return Some(format!("{name} <{email}>"));
    }
    let escaped = name.replace('\\', "\\\\").replace('"', "\\\"");
    Some(format!("\"{escaped}\" <{email}>"))
}

impl fmt::Display for Metadata {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (key, value) in &self.headers {
            writeln!(out, "{key}: {value}")?;
        }
        write!(out, "\n{}", self.body)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn what_is_written_is_read_back(
            headers in prop::collection::vec(("[A-Z][a-z-]{0,8}", "[a-zé:][a-zé: ]{0,9}(\n +[a-z:]{0,5}){0,2}"), 1..5),
            body in "[a-z:é \n]{0,30}",
        ) {
            let metadata = Metadata { headers, body };
            prop_assert_eq!(Metadata::parse(&metadata.to_string()).unwrap(), metadata);
        }
    }
}
