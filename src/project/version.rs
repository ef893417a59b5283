//! The release's version: from a flag, the commit's tag, or a manifest.

use std::collections::BTreeMap;

use pep440_rs::PrereleaseKind;
use semver::Version;

use super::git::Checkout;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;

/// npm's semver refuses numbers that JavaScript cannot hold exactly.
const LARGEST_PART: u64 = (1 << 53) - 1;

/// Takes `v1.2.3` too, and PEP 440's spelling of a prerelease.
pub(crate) fn parse(text: &str) -> Result<Version> {
    let bare = text.trim().trim_start_matches(['v', 'V']);
    let version = Version::parse(bare).ok().or_else(|| from_pep440(bare, 3));
    version
        .filter(|version| version.major.max(version.minor).max(version.patch) <= LARGEST_PART)
        .ok_or_else(|| {
            Error::bad_input(format!(
                "`{}` is not a semantic version",
                text.escape_debug()
            ))
            .hint("pass `--version` with one like `1.2.3` or `1.2.3-rc.1`")
        })
}

/// `None` where semver cannot say the same.
pub(crate) fn from_pep440(text: &str, least_parts: usize) -> Option<Version> {
    let version: pep440_rs::Version = text.parse().ok()?;
    let release = version.release();
    // PEP 440 reads `01` as 1 and `-1` as a post-release; in a semver either is a typo.
    let is_exact = version.epoch() == 0
        && !version.is_post()
        && !version.is_local()
        && version.to_string() == text;
    if !is_exact || !(least_parts..=3).contains(&release.len()) {
        return None;
    }
    let pre = version.pre().map(|pre| match pre.kind {
        PrereleaseKind::Alpha => format!("alpha.{}", pre.number),
        PrereleaseKind::Beta => format!("beta.{}", pre.number),
        PrereleaseKind::Rc => format!("rc.{}", pre.number),
    });
    let words: Vec<String> = pre
        .into_iter()
        .chain(version.dev().map(|number| format!("dev.{number}")))
        .collect();
    let part = |index: usize| release.get(index).copied().unwrap_or(0);
    Some(Version {
        pre: words.join(".").parse().ok()?,
        ..Version::new(part(0), part(1), part(2))
    })
}

/// The version that the commit's tags give this package, with that tag.
pub(super) fn from_tags(checkout: &Checkout, name: &str) -> Result<Option<(Version, String)>> {
    let base = name.rsplit('/').next().unwrap_or(name);
    let version_in = |tag: &str| {
        let named = [name, base]
            .into_iter()
            .find_map(|name| tag.strip_prefix(name)?.strip_prefix(['-', '@', '/', '_']));
        parse(named.unwrap_or(tag)).ok()
    };
    let mut versions: BTreeMap<Version, String> = BTreeMap::new();
    for tag in &checkout.tags {
        let Some(version) = version_in(tag) else {
            continue;
        };
        if checkout.ci_tag.as_ref() == Some(tag) {
            return Ok(Some((version, tag.clone())));
        }
        versions.insert(version, tag.clone());
    }
    if versions.len() > 1 {
        let tags: Vec<_> = versions.into_values().collect();
        return Err(Error::bad_input(format!(
            "this commit has several version tags: {}",
            tags.join(", ")
        ))
        .hint("choose one with `--version`"));
    }
    // Such a tag starts a release workflow, which would then ship a manifest's older version.
    if versions.is_empty()
        && let Some(tag) = &checkout.ci_tag
        && let Some(rest) = tag.strip_prefix('v')
        && rest.starts_with(|c: char| c.is_ascii_digit())
    {
        return Err(Error::bad_input(format!(
            "the tag {tag} that started this job is not a version"
        ))
        .hint("tag it like `v1.2.3`, or pass `--version`"));
    }
    Ok(versions.pop_first())
}

/// The version at the end of a GitHub release's tag, whatever comes before it: `v1.2.3`, `cli/v1.2.3`, `rust-v1.2.3`.
pub(super) fn from_release_tags(tags: &[String], progress: &Progress) -> Result<Version> {
    let version_in = |tag: &str| {
        let after_separators = tag
            .match_indices(['-', '@', '/', '_'])
            .map(|(at, _)| at + 1);
        let mut starts = std::iter::once(0).chain(after_separators);
        starts.find_map(|start| parse(&tag[start..]).ok())
    };
    let first = &tags[0];
    let Some(version) = version_in(first) else {
        return Err(
            Error::bad_input(format!("the release's tag {first} is not a version"))
                .hint("pass `--version`"),
        );
    };
    if let Some(other) = tags
        .iter()
        .find(|tag| version_in(tag).as_ref() != Some(&version))
    {
        return Err(Error::bad_input(format!(
            "the releases {first} and {other} have different versions"
        ))
        .hint("choose one with `--version`"));
    }
    progress.inferred(
        "version",
        &version.to_string(),
        &format!("the release's tag {first}"),
    );
    Ok(version)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_as_people_write_them() {
        for (text, version) in [
            ("v1.2.3", "1.2.3"),
            (" V1.2.3-rc.1 ", "1.2.3-rc.1"),
            ("1.2.3b2", "1.2.3-beta.2"),
        ] {
            assert_eq!(parse(text).unwrap().to_string(), version);
        }
        for text in [
            "1.2",
            "1.2.3.4",
            "01.2.3",
            "1.2.3.post1",
            "latest",
            "",
            "9007199254740992.0.0",
        ] {
            assert!(parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn only_this_packages_tags_count() {
        let pick = |tags: &[&str], ci_tag: Option<&str>| {
            let checkout = Checkout {
                tags: tags.iter().map(|tag| tag.to_string()).collect(),
                ci_tag: ci_tag.map(Into::into),
                remote: None,
            };
            from_tags(&checkout, "@acme/tool")
                .map(|found| found.map(|(version, _)| version.to_string()))
        };
        assert_eq!(
            pick(&["nightly", "v1", "other-v2.0.0", "tool-v1.0.0"], None)
                .unwrap()
                .unwrap(),
            "1.0.0"
        );
        assert_eq!(
            pick(&["@acme/tool@1.0.0", "v1.0.0"], None)
                .unwrap()
                .unwrap(),
            "1.0.0"
        );
        assert_eq!(
            pick(&["v1.0.0-rc.1", "v1.0.0"], Some("v1.0.0"))
                .unwrap()
                .unwrap(),
            "1.0.0"
        );
        assert!(pick(&["v1.0.0-rc.1", "v1.0.0"], None).is_err());
        assert_eq!(pick(&["other@1.0.0"], None).unwrap(), None);
    }
}
