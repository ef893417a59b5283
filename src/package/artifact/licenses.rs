//! The licence texts in an artifact. Most licences ask that they go wherever the binary goes.

use std::collections::BTreeMap;

use super::Artifact;
use super::source::{Kind, Location};
use crate::base::error::Result;
use crate::base::{paths, text};
use crate::package::platform::{Contents, read_binary};
use crate::project::{Document, is_license_name};

const THIRD_PARTY_NAMES: [&str; 5] = ["thirdparty", "3rdparty", "notices", "licenses", "licences"];
const TEXT_EXTENSIONS: [&str; 5] = ["md", "txt", "rst", "html", "markdown"];

/// Each text once, by its path from the folder that it was found in.
pub(super) fn find(artifact: &Artifact) -> Result<Vec<Document>> {
    let mut found = BTreeMap::new();
    for location in artifact
        .programs
        .iter()
        .flat_map(|program| &program.locations)
    {
        if location.source.kind == Kind::Neighbours {
            continue;
        }
        let mut folder = location.folder();
        loop {
            add_those_in(folder, location, &mut found)?;
            if folder.is_empty() {
                break;
            }
            folder = paths::split_name(folder).0;
        }
    }
    Ok(found
        .into_iter()
        .map(|(file_name, text)| Document { file_name, text })
        .collect())
}

/// `found` has texts by their names.
fn add_those_in(
    folder: &str,
    location: &Location,
    found: &mut BTreeMap<String, String>,
) -> Result<()> {
    for whole in location.source.names_under(folder) {
        let inner = paths::below(folder, whole).unwrap_or(whole);
        let Some(name) = license_name(inner) else {
            continue;
        };
        let Some(path) = location.source.file(whole) else {
            continue;
        };
        // A program may be called `notice`.
        if whole == location.name || !matches!(read_binary(&path), Ok(Contents::Other)) {
            continue;
        }
        let Some(text) = text::read_leniently(&path)? else {
            continue;
        };
        if found.values().any(|other| *other == text) {
            continue;
        }
        let mut name = name.to_owned();
        let mut number = 1;
        while found.keys().any(|other| other.eq_ignore_ascii_case(&name)) {
            number += 1;
            name = format!("{number}/{inner}");
        }
        found.insert(name, text);
    }
    Ok(())
}

/// The name under which the file at `path` ships, if it is a licence.
fn license_name(path: &str) -> Option<&str> {
    let Some((top, rest)) = path.split_once('/') else {
        return is_license_file(path).then_some(path);
    };
    // A wheel's own: <https://peps.python.org/pep-0639/#add-license-file-field>
    if top.ends_with(".dist-info") {
        return rest.strip_prefix("licenses/");
    }
    let top = top.to_lowercase();
    (top.ends_with("licenses") || top.ends_with("licences")).then_some(path)
}

fn is_license_file(name: &str) -> bool {
    let lower = name.to_lowercase();
    let letters = lower.replace(['-', '_'], "");
    let is_text = lower
        .rsplit_once('.')
        .is_none_or(|(_, extension)| TEXT_EXTENSIONS.contains(&extension));
    let is_of_others = THIRD_PARTY_NAMES.iter().any(|word| letters.contains(word));
    is_license_name(&lower) || (is_of_others && is_text)
}

/// Those of `found` that are not the project's own, each under a name that is still free.
pub(crate) fn beside_own(found: &[Document], own: &[Document]) -> Vec<Document> {
    let mut added = Vec::new();
    for document in found {
        if own
            .iter()
            .any(|own| own.text.trim() == document.text.trim())
        {
            continue;
        }
        let mut document = document.clone();
        if own
            .iter()
            .any(|own| own.file_name.eq_ignore_ascii_case(&document.file_name))
        {
            document.file_name = format!("third-party/{}", document.file_name);
        }
        added.push(document);
    }
    added
}
