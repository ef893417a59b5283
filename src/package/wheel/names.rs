//! A project's name and version, as PyPI wants them.
//!
//! Names: <https://packaging.python.org/specifications/name-normalization/>
//! Versions: <https://peps.python.org/pep-0440>

use semver::Version;

use crate::base::error::{Error, Result};
use crate::base::progress::Progress;

pub(crate) fn check_name(name: &str) -> Result<()> {
    let is_alphanumeric = |c: char| c.is_ascii_alphanumeric();
    if name.starts_with(is_alphanumeric)
        && name.ends_with(is_alphanumeric)
        && name
            .chars()
            .all(|c| is_alphanumeric(c) || "-_.".contains(c))
    {
        return Ok(());
    }
    Err(Error::bad_input(format!(
        "PyPI refuses the name `{}`: it takes only letters and digits, with `-_.` between them",
        name.escape_debug()
    ))
    .hint("choose another with `--pypi-name`"))
}

/// Lower case, with `separator` for each run of punctuation: `-` in an index, `_` in file and module names.
pub(crate) fn normalize(name: &str, separator: &str) -> String {
    let words: Vec<_> = name
        .split(['-', '_', '.'])
        .filter(|word| !word.is_empty())
        .collect();
    words.join(separator).to_ascii_lowercase()
}

pub(super) fn explicit_version(text: &str) -> Result<String> {
    let version = text
        .parse::<pep440_rs::Version>()
        .ok()
        .filter(|version| !version.is_local());
    version.map(|version| version.to_string()).ok_or_else(|| {
        Error::bad_input(format!(
            "PyPI refuses the version `{}`",
            text.escape_debug()
        ))
        .hint("give `--pypi-version` one like `1.2.3rc1`, with no `+`")
    })
}

/// Refuses what PEP 440 would sort differently: it reads `1.0.0-1`, for one, as later than `1.0.0`.
pub(crate) fn mapped_version(version: &Version, progress: &Progress) -> Result<String> {
    let release = format!("{}.{}.{}", version.major, version.minor, version.patch);
    let refuse = |cause: &str| {
        Error::bad_input(format!("the version {version} cannot go to PyPI: {cause}")).hint(format!(
            "pass `--pypi-version`, such as `{release}.dev1` or `{release}rc1`"
        ))
    };
    if !version.build.is_empty() {
        return Err(refuse("it takes no build metadata"));
    }
    let pre = version.pre.to_ascii_lowercase();
    let (phase, rest) = take_label(
        &pre,
        &["alpha", "a", "beta", "b", "rc", "c", "preview", "pre"],
    );
    let (dev, rest) = take_label(rest, &["dev"]);
    if !rest.is_empty() {
        return Err(refuse(
            "PEP 440 knows only alpha, beta, rc and dev as prereleases, each with one number",
        ));
    }
    let mut mapped = release.clone();
    if let Some((label, number)) = phase {
        if label.starts_with("pre") {
            progress.warn_of_packages(format!(
                "PyPI spells {version} as {release}rc{number}, the same as a later -rc.{number}; `--pypi-version` chooses the spelling"
            ));
        }
        let spelling = match label {
            "alpha" | "a" => "a",
            "beta" | "b" => "b",
            _ => "rc",
        };
        mapped += &format!("{spelling}{number}");
    }
    if let Some((_, number)) = dev {
        mapped += &format!(".dev{number}");
    }
    Ok(mapped)
}

/// Takes `label`, `label1` or `label.1` off the front.
fn take_label<'a>(
    text: &'a str,
    labels: &[&'static str],
) -> (Option<(&'static str, u64)>, &'a str) {
    let word = text
        .split(|c: char| !c.is_ascii_alphabetic())
        .next()
        .unwrap_or_default();
    let Some(label) = labels.iter().find(|label| **label == word) else {
        return (None, text);
    };
    let after = text[word.len()..].trim_start_matches(['.', '-']);
    let digits_end = after
        .find(|c: char| !c.is_ascii_digit())
        .unwrap_or(after.len());
    let (digits, rest) = after.split_at(digits_end);
    let number = if digits.is_empty() {
        Ok(0)
    } else {
        digits.parse::<u64>()
    };
    match number {
        Ok(number) => (Some((label, number)), rest.trim_start_matches(['.', '-'])),
        Err(_) => (None, text),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn mapped(text: &str) -> Option<String> {
        mapped_version(&text.parse().unwrap(), &Progress::silent()).ok()
    }

    #[test]
    fn prereleases_are_mapped_or_refused() {
        for (semver, pep440) in [
            ("-alpha.1", "a1"),
            ("-beta", "b0"),
            ("-RC2", "rc2"),
            ("-dev.4", ".dev4"),
            ("-rc.1.dev.2", "rc1.dev2"),
            ("", ""),
        ] {
            assert_eq!(
                mapped(&format!("1.2.3{semver}")),
                Some(format!("1.2.3{pep440}"))
            );
        }
        for refused in [
            "-1",
            "-r.1",
            "-post.1",
            "-next.1",
            "-canary",
            "-beta.1.2",
            "-dev.1.rc.1",
            "+b5",
            "-rc.99999999999999999999",
        ] {
            assert_eq!(mapped(&format!("1.2.3{refused}")), None, "{refused}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn mapping_keeps_the_order(left in "1\\.0\\.[01](-(alpha|beta|rc)\\.[1-9][0-9]?)?", right in "1\\.0\\.[01](-(alpha|beta|rc)\\.[1-9][0-9]?)?") {
            let python = |text: &str| mapped(text).unwrap().parse::<pep440_rs::Version>().unwrap();
            prop_assert_eq!(python(&left).cmp(&python(&right)), left.parse::<Version>().unwrap().cmp(&right.parse().unwrap()));
        }
    }
}
