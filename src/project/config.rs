//! The keys of `d2n.toml`. Flags fill the same structure.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{FastStart, GlibcFloor, Platform};
use crate::base::archive::Effort;
use crate::base::dotted::Dotted;
use crate::base::error::{Error, Result, closest};
use crate::base::report::Ecosystem;
use crate::base::size::Size;
use crate::base::text;

pub(crate) const FILE_NAME: &str = "d2n.toml";

/// Settings for d2n. A flag of the same name overrides each.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) struct Config {
    /// The package's name, with or without an npm scope.
    pub name: Option<String>,
    /// The version, for when the commit has no version tag.
    pub version: Option<String>,
    /// One line that says what the program does.
    pub summary: Option<String>,
    /// An SPDX expression.
    pub license: Option<String>,
    /// Paths or globs of the licence texts.
    pub license_files: Option<Vec<String>>,
    /// The README's path, or false for none.
    pub readme: Option<ReadmeChoice>,
    /// The address of the source repository.
    pub repository: Option<String>,
    /// The address of the project's site.
    pub homepage: Option<String>,
    /// Each as `Name <email>`.
    pub authors: Option<Vec<String>>,
    /// Search terms.
    pub keywords: Option<Vec<String>>,
    /// Each as `[PLATFORM:]PATH`: a binary, folder, archive, glob or `github:OWNER/REPO@TAG`. `!PATTERN` leaves some out.
    pub artifacts: Option<Vec<String>>,
    /// The commands, each as `NAME` or `NAME=BINARY`.
    pub bin: Option<Vec<String>>,
    /// Each command's fixed leading arguments. `{dir}` in one is the folder of the command's binary.
    pub arguments: Option<BTreeMap<String, Vec<String>>>,
    /// Support files, each as `GLOB` or `GLOB=DESTINATION`.
    pub include: Option<Vec<String>>,
    /// Whether to ship each artifact's whole folder or archive, in its own layout.
    pub tree: Option<bool>,
    /// A CycloneDX or SPDX document to put in every package.
    pub sbom: Option<PathBuf>,
    /// `best` makes packages about 6% smaller, and takes four times as long.
    pub compression: Option<Effort>,
    /// The oldest glibc that the binaries run on, such as `2.28`, or `none` for a packed static one.
    pub min_glibc: Option<GlibcFloor>,
    /// The oldest macOS that the binaries run on, such as `13`.
    pub min_macos: Option<Dotted>,
    /// Whether a warning about the packages stops the run before any upload.
    pub strict: Option<bool>,
    /// Warnings to settle, each by the name that it gives.
    pub accept: Option<Vec<String>>,
    /// Where to ship.
    pub to: Option<Vec<Ecosystem>>,
    /// Whether to install and run the packages before any upload.
    pub verify: Option<bool>,
    /// What a rehearsal runs each command with, in place of `--version`.
    pub verify_args: Option<Vec<String>>,
    /// Seconds to wait for a registry to serve what it accepted.
    pub wait: Option<u64>,
    /// Whether to sign provenance. Left out, d2n signs where CI can.
    pub provenance: Option<bool>,
    /// Whether credentials may travel over plain HTTP beyond this machine.
    pub allow_http: Option<bool>,
    /// Settings for npm alone.
    #[serde(default)]
    pub npm: NpmConfig,
    /// Settings for PyPI alone.
    #[serde(default)]
    pub pypi: PypiConfig,
    /// Settings for compiling a Deno project.
    #[serde(default)]
    pub build: super::BuildConfig,
    /// Settings for `d2n release`.
    #[serde(default)]
    pub release: super::ReleaseConfig,
    /// What `d2n release` cannot infer about a package.
    #[serde(default)]
    pub package: Vec<super::PackageConfig>,
    /// Platforms beyond the built-in ones.
    #[serde(default)]
    pub platform: Vec<Platform>,
}

#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) struct NpmConfig {
    /// The scope of the platform packages.
    pub org: Option<String>,
    /// The platform packages' names, from {name} {scope} {base} {platform} {triple} {os} {cpu} {napi} {goos} {goarch} {mode}.
    pub platform_name: Option<String>,
    /// Whole package names by platform. They win over `platform-name`.
    pub platform_names: Option<BTreeMap<String, String>>,
    /// Further names for the root, over the same platform packages.
    pub aliases: Option<Vec<String>>,
    /// Fields to add to the root's package.json.
    pub package: Option<serde_json::Map<String, serde_json::Value>>,
    /// Whether installers on Termux get a static Linux build, where the family has no Android one.
    pub termux: Option<bool>,
    /// The folder of a JavaScript package to make the root.
    pub root: Option<PathBuf>,
    /// The dist-tag.
    pub tag: Option<String>,
    /// Who may install the packages.
    pub access: Option<Access>,
    /// The registry's address.
    pub registry: Option<String>,
    /// Whether a global install's first run points its link at the binary. With `"all"`, a local one's does too.
    pub fast_start: Option<FastStart>,
    /// The largest tarball that the registry takes, such as `200MB`.
    pub max_size: Option<Size>,
    /// Registries to publish to in one run, in place of `registry`.
    pub registries: Option<Vec<NpmRegistryConfig>>,
}

#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) struct NpmRegistryConfig {
    /// The address. Left out, it is the registry that npm would use.
    pub url: Option<String>,
    /// Who may install the packages from here.
    pub access: Option<Access>,
    /// The variable that holds this registry's token, in place of .npmrc.
    pub token_env: Option<String>,
    /// Whether to send provenance here.
    pub provenance: Option<bool>,
}

#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) struct PypiConfig {
    /// The project's name on PyPI, where it differs.
    pub name: Option<String>,
    /// The PEP 440 version, where the release's own has none.
    pub version: Option<String>,
    /// The folder of a Python package to put in every wheel.
    pub package: Option<PathBuf>,
    /// Trove classifiers, such as `Environment :: Console`.
    pub classifiers: Option<Vec<String>>,
    /// The links on the project's page, by label.
    pub urls: Option<BTreeMap<String, String>>,
    /// Whether static builds are tagged `musllinux_1_1`, in place of `musllinux_1_2`.
    pub old_musl: Option<bool>,
    /// The upload address.
    pub url: Option<String>,
    /// The simple index to read back from.
    pub index: Option<String>,
    /// Shared libraries that every user has. It holds for the npm packages too.
    pub allow_libraries: Option<Vec<String>>,
    /// The project's limit for one file, such as `100MiB`.
    pub max_size: Option<Size>,
    /// The project's limit for all its files, such as `10GiB`.
    pub quota: Option<Size>,
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a path in quotes, or false")]
pub(crate) enum ReadmeChoice {
    Path(PathBuf),
    Wanted(bool),
}

#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum, JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Access {
    Public,
    Restricted,
}

impl Config {
    pub fn load(directory: &Path) -> Result<Self> {
        Ok(read_toml(&directory.join(FILE_NAME))?.unwrap_or_default())
    }
}

pub(crate) fn read_toml<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    let Some(source) = text::read_if_present(path)? else {
        return Ok(None);
    };
    toml::from_str(&source)
        .map(Some)
        .map_err(|error| explain(&error, &source, path))
}

/// The line itself is never shown: it may hold a token.
fn explain(error: &toml::de::Error, source: &str, path: &Path) -> Error {
    let offset = error.span().map_or(0, |span| span.start);
    let before = source.as_bytes().get(..offset).unwrap_or_default();
    let line = before.iter().filter(|byte| **byte == b'\n').count() + 1;
    let place = format!("{}, line {line}", path.display());
    let message = text::one_line(error.message());

    // serde quotes the unknown word, then each that it knows.
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    for (start, noun) in [("unknown field", "key"), ("unknown variant", "value")] {
        if message.starts_with(start)
            && let Some((unknown, known)) = quoted.split_first()
        {
            let hint = hint_for_unknown(noun, unknown, known);
            return Error::bad_input(format!("{place}: unknown {noun} `{unknown}`")).hint(hint);
        }
    }
    Error::bad_input(format!("{place}: {message}")).hint(hint_for_syntax(&message))
}

fn hint_for_unknown(noun: &str, unknown: &str, known: &[&str]) -> String {
    for table in ["npm", "pypi", "build", "release"] {
        if known.contains(&table) && is_key_of_table(unknown, table) {
            return format!("put it under `[{table}]`");
        }
    }
    let is_swapped = |key: &&str| {
        strsim::damerau_levenshtein(key, unknown) <= 2
            && key.len() == unknown.len()
            && key.len() > 3
    };
    let guess = closest(&unknown.to_lowercase(), known.iter().copied())
        .or_else(|| known.iter().copied().find(is_swapped));
    match guess {
        Some(guess) => format!("did you mean `{guess}`?"),
        None => format!("the {noun}s here are {}", known.join(", ")),
    }
}

/// Tries the key there with a number: a known key is refused for its value, not for its name.
fn is_key_of_table(key: &str, table: &str) -> bool {
    toml::from_str::<Config>(&format!("[{table}]\n{key} = 0"))
        .is_err_and(|error| !error.message().starts_with("unknown"))
}

fn hint_for_syntax(message: &str) -> &'static str {
    if message.contains("escape") || message.contains("unicode") {
        "write a Windows path with `/`, or in 'single quotes'"
    } else if message.contains("expected a sequence") {
        "write a list, like `[\"a\", \"b\"]`"
    } else if message.contains("expected u") {
        "write a number, without quotes"
    } else if message.contains("floating point") {
        "put a version in \"quotes\""
    } else if message.contains("invalid boolean") {
        "put text in \"quotes\""
    } else if message.contains("quote") {
        "put text in \"quotes\", and check the line for a no-break space"
    } else {
        "correct that line"
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// TOML has no null, and an editor would offer it.
    fn without_null(schema: &mut schemars::Schema) {
        for key in ["type", "anyOf"] {
            if let Some(choices) = schema
                .get_mut(key)
                .and_then(|choices| choices.as_array_mut())
            {
                choices.retain(|choice| choice != "null" && choice["type"] != "null");
            }
        }
    }

    #[test]
    fn the_committed_schema_is_that_of_the_types() {
        let settings = schemars::generate::SchemaSettings::draft07()
            .with_transform(schemars::transform::RecursiveTransform(without_null));
        let mut schema = settings.into_generator().into_root_schema_for::<Config>();
        schema.insert("title".into(), FILE_NAME.into());
        let (path, expected) = (
            concat!(env!("CARGO_MANIFEST_DIR"), "/d2n.schema.json"),
            text::pretty_json(&schema),
        );
        if text::env("UPDATE_SCHEMA").is_some() {
            fs_err::write(path, &expected).unwrap();
        }
        assert!(
            text::read(path.as_ref()).unwrap() == expected,
            "run `UPDATE_SCHEMA=1 cargo test --lib schema`"
        );
    }

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn every_error_names_a_line_of_the_file(source in "(name|\\[npm\\]|tag|é| = |\"x\"|\\[|3|\n|\\PC){0,12}") {
            if let Err(error) = toml::from_str::<Config>(&source) {
                let text = explain(&error, &source, Path::new("f")).to_string();
                let line: usize = text["f, line ".len()..].split(':').next().unwrap().parse().unwrap();
                prop_assert!((1..=source.split('\n').count()).contains(&line));
            }
        }
    }
}
