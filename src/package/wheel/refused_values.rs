//! Values that are sound elsewhere, and for which PyPI refuses a whole upload.

use std::collections::HashSet;

use super::{Metadata, page};
use crate::base::error::{Error, Problems, Result};
use crate::base::progress::Progress;
use crate::project::{License, Project, Settings};

/// What the `spdx` crate knows and Python's `packaging` does not. A test holds it against both.
const UNKNOWN_LICENSES: &str = include_str!("licenses_unknown_to_pypi.txt");
/// PyPI checks addresses with `email-validator`: <https://github.com/JoshData/python-email-validator#test-addresses>
const RESERVED_DOMAINS: [&str; 6] = ["arpa", "invalid", "local", "localhost", "onion", "test"];

/// `project` without such values. One that the user gave to d2n is an error.
pub(super) fn without_refused(
    project: &Project,
    settings: &Settings,
    progress: &Progress,
) -> Result<Project> {
    let mut project = project.clone();
    let mut problems = Problems::default();
    let mut drop_or_refuse = |cause: String, key: &str, is_given: bool, remedy: &str| {
        if is_given {
            problems.add(Error::bad_input(cause).hint(remedy));
        } else {
            progress.warn_of_packages(format!(
                "{cause}, so the wheels go without it; `{key}` in d2n.toml replaces it"
            ));
        }
    };
    for author in &mut project.authors {
        if let Some(cause) = author.email.as_deref().and_then(email_refusal) {
            let is_given = settings.get(|config| &config.authors).is_some();
            drop_or_refuse(
                cause,
                "authors",
                is_given,
                "write an address that can receive mail, or only the name",
            );
            if author.email.take().as_ref() == Some(&author.name) {
                author.name.clear();
            }
        }
    }
    project.authors.retain(|author| !author.name.is_empty());
    if let Some(License::Spdx(expression)) = &project.license
        && let Some(cause) = license_refusal(expression)
    {
        let is_given = settings.get(|config| &config.license).is_some();
        drop_or_refuse(
            cause,
            "license",
            is_given,
            "write it as `LicenseRef-` and a name of your own",
        );
        project.license = None;
    }
    let is_given = settings.get(|config| &config.pypi.classifiers).is_some();
    let mut seen = HashSet::new();
    project.classifiers.retain(|classifier| {
        if let Some(cause) = page::classifier_refusal(classifier)
            && !settings.accepts("classifiers")
        {
            let remedy =
                "correct it; for a new classifier or another index, pass `--accept classifiers`";
            drop_or_refuse(cause, "[pypi] classifiers", is_given, remedy);
            return false;
        }
        seen.insert(classifier.clone())
    });
    let is_given = settings.get(|config| &config.pypi.urls).is_some();
    let repository = project
        .repository
        .as_ref()
        .map(|repository| repository.url.clone());
    project.urls.retain(|label, address| {
        if let Some(cause) = page::link_refusal(label, address) {
            drop_or_refuse(
                cause,
                "[pypi.urls]",
                is_given,
                "correct it under [pypi.urls] in d2n.toml",
            );
            return false;
        }
        // pyproject.toml has had its say on these two already, and a flag may have overruled it.
        let is_covered = ["Homepage", "Repository"]
            .iter()
            .any(|own| page::is_same_label(own, label))
            || repository.as_ref() == Some(address);
        is_given || !is_covered
    });
    problems.finish().map(|()| project)
}

/// For a package that another tool made.
pub(in crate::package) fn check(metadata: &Metadata) -> Result<()> {
    let fields = metadata
        .all("Author-email")
        .chain(metadata.all("Maintainer-email"));
    let mut words = fields.flat_map(|field| field.split([',', '<', '>', ' ']));
    let cause = words
        .find_map(email_refusal)
        .or_else(|| license_refusal(metadata.get("License-Expression")?));
    match cause {
        Some(cause) => {
            Err(Error::bad_input(cause).hint("correct that, and build the package again"))
        }
        None => Ok(()),
    }
}

fn email_refusal(email: &str) -> Option<String> {
    let domain = email.rsplit_once('@')?.1.to_lowercase();
    let top = domain.rsplit('.').next()?;
    let is_refused = RESERVED_DOMAINS.contains(&top) || top.ends_with(|c: char| c.is_ascii_digit());
    is_refused.then(|| format!("PyPI refuses the address {email}, whose domain is reserved"))
}

fn license_refusal(expression: &str) -> Option<String> {
    let is_unknown = |word: &&str| {
        let is_listed = UNKNOWN_LICENSES
            .lines()
            .any(|name| name.eq_ignore_ascii_case(word.trim_end_matches('+')));
        is_listed || word.starts_with("DocumentRef-") || word.starts_with("AdditionRef-")
    };
    let word = expression.split([' ', '(', ')']).find(is_unknown)?;
    Some(format!("PyPI does not know the licence `{word}`"))
}
