//! The classifiers and links on a project's page. PyPI refuses a whole upload for a bad one.
//! <https://github.com/pypi/warehouse/blob/main/warehouse/forklift/metadata.py>

use std::str::FromStr;

use trove_classifiers::Classifier;
use url::Url;

use crate::project::Project;

/// What PyPI has added (`+`) and deprecated (`-`) since the crate's list. A test holds it against PyPI's own.
const CLASSIFIER_CHANGES: &str = include_str!("classifier_changes.txt");
const LONGEST_LABEL: usize = 32;

pub(super) fn classifier_refusal(classifier: &str) -> Option<String> {
    if classifier.starts_with("Private ::") {
        return Some(format!(
            "PyPI refuses every upload with the classifier `{classifier}`"
        ));
    }
    let is_marked = |mark: char| {
        CLASSIFIER_CHANGES
            .lines()
            .any(|line| line.strip_prefix(mark) == Some(classifier))
    };
    let is_known = is_marked('+') || (Classifier::from_str(classifier).is_ok() && !is_marked('-'));
    (!is_known).then(|| format!("PyPI does not know the classifier `{classifier}`"))
}

pub(super) fn link_refusal(label: &str, address: &str) -> Option<String> {
    let shown = label.escape_debug();
    let is_plain =
        !label.trim().is_empty() && !label.contains(|c: char| c == ',' || c.is_control());
    if !is_plain || label.chars().count() > LONGEST_LABEL {
        return Some(format!(
            "PyPI refuses the link label `{shown}`: it takes 1 to {LONGEST_LABEL} characters, and no comma"
        ));
    }
    let is_web_address = Url::parse(address)
        .is_ok_and(|url| matches!(url.scheme(), "http" | "https") && url.password().is_none());
    if !is_web_address || address.contains(|c: char| c.is_whitespace() || c.is_control()) {
        return Some(format!(
            "the link `{shown}` is not a web address, which PyPI requires"
        ));
    }
    None
}

/// Labels are compared as PEP 753 says: <https://peps.python.org/pep-0753/#label-normalization>
pub(super) fn is_same_label(left: &str, right: &str) -> bool {
    let plain = |label: &str| {
        label
            .to_lowercase()
            .replace(|c: char| c.is_ascii_punctuation() || c == ' ', "")
    };
    plain(left) == plain(right)
}

/// Each as a `Project-URL` header has it. A link of the project's replaces the homepage or repository.
pub(super) fn links(project: &Project) -> Vec<String> {
    let repository = project
        .repository
        .as_ref()
        .map(|repository| &repository.url);
    let mut links = Vec::new();
    for (label, address) in [
        ("Homepage", project.homepage.as_ref()),
        ("Repository", repository),
    ] {
        let is_replaced = project.urls.keys().any(|other| is_same_label(label, other));
        if let Some(address) = address
            && !is_replaced
        {
            links.push(format!("{label}, {address}"));
        }
    }
    for (label, address) in &project.urls {
        links.push(format!("{}, {address}", label.trim()));
    }
    links
}
