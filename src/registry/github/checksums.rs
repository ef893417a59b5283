//! A release's own checksum files: one list for all assets, or one file beside each.

use std::path::Path;

use crate::base::error::{Error, Problems, Result};
use crate::base::text;
use crate::package::{NpmDigests, sha256_of};

const SIDE_EXTENSIONS: [&str; 4] = [".sha256", ".sha256sum", ".sha512", ".sha512sum"];
const LIST_WORDS: [&str; 6] = [
    "checksum",
    "sha256sum",
    "sha512sum",
    "shasum",
    "sha256.sum",
    "sha512.sum",
];
const LIST_ENDINGS: [&str; 5] = ["sum", "sums", ".txt", "256", "512"];

/// Whether the asset `name` may have the checksum of one of `assets`.
pub(super) fn may_cover(name: &str, assets: &[&str]) -> bool {
    let lower = name.to_lowercase();
    let is_list = LIST_WORDS.iter().any(|word| lower.contains(word))
        && LIST_ENDINGS.iter().any(|ending| lower.ends_with(ending));
    match subject_of(name) {
        // It may be named after the asset without its extension.
        Some(subject) => {
            assets.iter().any(|asset| asset.starts_with(subject))
                || subject.to_lowercase().contains("sums")
        }
        None => is_list,
    }
}

/// `tool.zip` for `tool.zip.sha256`.
fn subject_of(name: &str) -> Option<&str> {
    SIDE_EXTENSIONS
        .iter()
        .find_map(|extension| name.strip_suffix(extension))
}

/// The file `list` and all of `assets` are in `folder`.
pub(super) fn check(list: &str, assets: &[&str], folder: &Path) -> Result<()> {
    // A program may be called `tool-checksum`, and it lists nothing.
    let source = text::read(&folder.join(list)).unwrap_or_default();
    let mut problems = Problems::default();
    for Line { hash, name } in source.lines().filter_map(parse_line) {
        let Some(name) = name.or(subject_of(list)) else {
            continue;
        };
        // A list that was made in its own folder has itself, as it was when it was empty.
        if name == list || !assets.contains(&name) {
            continue;
        }
        let path = folder.join(name);
        let actual = if hash.len() == 64 {
            sha256_of(&path)?
        } else {
            hex::encode(NpmDigests::of(&path)?.sha512)
        };
        if !actual.eq_ignore_ascii_case(hash) {
            let cause = format!("{name} does not match its checksum in {list}");
            problems.add(
                Error::failed(cause).hint("one of them was replaced: upload the right one again"),
            );
        }
    }
    problems.finish()
}

#[derive(Debug, PartialEq)]
struct Line<'a> {
    /// SHA-256 or SHA-512, in hex.
    hash: &'a str,
    /// Without its folder.
    name: Option<&'a str>,
}

/// `HASH  NAME`, `HASH *NAME`, `SHA256 (NAME) = HASH`, or a bare hash.
/// <https://www.gnu.org/software/coreutils/manual/html_node/cksum-output-modes.html>
fn parse_line(line: &str) -> Option<Line<'_>> {
    let line = line.trim();
    let tagged = line
        .strip_prefix("SHA256 (")
        .or(line.strip_prefix("SHA512 ("));
    let (hash, path) = match tagged {
        Some(rest) => rest.rsplit_once(") = ").map(|(path, hash)| (hash, path))?,
        None => line.split_once([' ', '\t']).unwrap_or((line, "")),
    };
    if !matches!(hash.len(), 64 | 128) || !hash.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return None;
    }
    let name = path
        .trim_start()
        .trim_start_matches('*')
        .rsplit(['/', '\\'])
        .next();
    Some(Line {
        hash,
        name: name.filter(|name| !matches!(*name, "" | "-")),
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn every_form_of_a_line_gives_the_same(hash in "[0-9a-fA-F]{64}", name in "[a-zé][a-z (.)=]{0,9}z", folder in "(\\./|dist/|)") {
            for line in [format!("{hash}  {folder}{name}"), format!("{hash} *{folder}{name}\r"), format!("SHA256 ({folder}{name}) = {hash}")] {
                prop_assert_eq!(parse_line(&line), Some(Line { hash: &hash, name: Some(&name) }));
            }
            prop_assert_eq!(parse_line(&hash), Some(Line { hash: &hash, name: None }));
            prop_assert_eq!(parse_line(&format!("{}  {name}", &hash[1..])).is_some(), false);
        }
    }
}
