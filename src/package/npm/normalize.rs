//! Someone else's package.json, checked and tidied as the npm client does before it publishes.

use serde_json::{Value, json};

use super::manifest::Manifest;
use super::{NpmDetails, PublishConfig, names};
use crate::base::error::{Error, Result};
use crate::base::paths;
use crate::project::{Document, Person, Repository};

pub(super) fn is_readme(path: &str) -> bool {
    !path.contains('/')
        && path.to_lowercase().split('.').next() == Some("readme")
        && !path.ends_with(['~', '$'])
}

/// Returns the name and version too. `files` are the package's paths.
pub(super) fn details(
    mut manifest: Manifest,
    mut readmes: Vec<Document>,
    files: &[String],
) -> Result<(String, String, NpmDetails)> {
    let field = |key: &str| {
        let value = manifest
            .get(key)
            .and_then(Value::as_str)
            .map(|text| text.trim().to_owned());
        value.ok_or_else(|| Error::bad_input(format!("package.json has no {key}")).hint("add one"))
    };
    let name = field("name")?;
    let written_version = field("version")?;
    // Capitals are closed only to new packages.
    names::check_name(&name.to_ascii_lowercase())
        .map_err(|error| error.hint("correct `name` in package.json"))?;
    let version = clean_version(&written_version)?;
    if manifest
        .get("private")
        .is_some_and(|private| private == true || private == "true")
    {
        return Err(Error::bad_input(format!("{name} is marked private"))
            .hint("remove `private` from package.json to publish it"));
    }
    refuse_workspace_ranges(&manifest)?;
    let publish_config = read_publish_config(&manifest, &name)?;

    manifest.retain(|key, _| !key.starts_with('_'));
    manifest.insert("name".into(), json!(name));
    manifest.insert("version".into(), json!(version));
    tidy_bin(&mut manifest, &name, files);
    tidy_links(&mut manifest);
    tidy_people(&mut manifest);
    tidy_keywords(&mut manifest);
    readmes.sort_by_key(|readme| {
        let is_markdown = ["md", "markdown"].contains(&readme.extension().as_str());
        (!is_markdown, readme.file_name.len())
    });
    let details = NpmDetails {
        manifest,
        readme: readmes.into_iter().next(),
        publish_config,
        is_family: false,
    };
    Ok((name, version, details))
}

/// What `d2n publish` would say of a built package. A private one may still be built.
#[cfg(feature = "deno")]
pub(crate) fn check_built(manifest: &Manifest, files: &[String]) -> Result<()> {
    let mut manifest = manifest.clone();
    manifest.shift_remove("private");
    details(manifest, Vec::new(), files).map(drop)
}

/// For a generated manifest that has been given fields of the user's.
pub(super) fn tidy_added(manifest: &mut Manifest) -> Result<()> {
    for key in ["engines", "scripts", "dependencies", "peerDependencies"] {
        let is_table_of_texts = |value: &Value| {
            value
                .as_object()
                .is_some_and(|table| table.values().all(Value::is_string))
        };
        if manifest
            .get(key)
            .is_some_and(|value| !is_table_of_texts(value))
        {
            let hint = format!("write it like `{key} = {{ name = \"text\" }}`");
            return Err(Error::bad_input(format!("`{key}` is not a table of texts")).hint(hint));
        }
    }
    refuse_workspace_ranges(manifest)?;
    tidy_links(manifest);
    tidy_people(manifest);
    tidy_keywords(manifest);
    Ok(())
}

/// Without a leading `=` or `v`, and without build metadata.
fn clean_version(written: &str) -> Result<String> {
    let Ok(mut version) = semver::Version::parse(written.trim_start_matches(['=', 'v'])) else {
        let cause = format!("`{}` is not a semantic version", written.escape_debug());
        return Err(Error::bad_input(cause).hint("correct `version` in package.json"));
    };
    version.build = semver::BuildMetadata::EMPTY;
    Ok(version.to_string())
}

/// The path in a dependency such as `file:../core`.
/// <https://docs.npmjs.com/cli/v11/configuring-npm/package-json#local-paths>
pub(crate) fn local_path(range: &str) -> Option<&str> {
    let protocols = ["file:", "link:", "portal:", "git+file:"];
    if let Some(path) = protocols
        .iter()
        .find_map(|protocol| range.strip_prefix(protocol))
    {
        return Some(path);
    }
    let bare = range.strip_prefix("workspace:").unwrap_or(range);
    let is_path = ["./", "../", "/", "~/"]
        .iter()
        .any(|start| bare.starts_with(start));
    (is_path || bare == "..").then_some(bare)
}

/// pnpm and Yarn replace these when they pack. Published as they are, they make the version uninstallable for good.
fn refuse_workspace_ranges(manifest: &Manifest) -> Result<()> {
    let lists = ["dependencies", "optionalDependencies", "peerDependencies"]
        .into_iter()
        .filter_map(|key| manifest.get(key)?.as_object());
    for (name, range) in lists.flatten() {
        if range.as_str().is_some_and(resolves_only_locally) {
            let cause = format!(
                "it depends on {name} as {range}, which no installer can get from a registry"
            );
            let hint = "write a version range, or publish the tarball that `pnpm pack` or `yarn pack` makes";
            return Err(Error::bad_input(cause).hint(hint));
        }
    }
    Ok(())
}

fn resolves_only_locally(range: &str) -> bool {
    let protocols = ["workspace:", "catalog:", "link:", "portal:"];
    if protocols.iter().any(|protocol| range.starts_with(protocol)) {
        return true;
    }
    let leaves_package =
        |path: &str| path.starts_with(['/', '~']) || paths::normalized(path).is_none();
    local_path(range).is_some_and(leaves_package)
}

pub(crate) fn read_publish_config(manifest: &Manifest, name: &str) -> Result<PublishConfig> {
    let config = manifest
        .get("publishConfig")
        .cloned()
        .unwrap_or_else(|| json!({}));
    let for_scope = super::scope_of(name).and_then(|scope| {
        config[format!("{scope}:registry")]
            .as_str()
            .map(str::to_owned)
    });
    let publish_config: PublishConfig = serde_json::from_value(config).map_err(|error| {
        Error::bad_input(format!("publishConfig: {error}")).hint("correct it in package.json")
    })?;
    Ok(PublishConfig {
        registry: for_scope.or(publish_config.registry.clone()),
        ..publish_config
    })
}

/// `bin` becomes a map from a bare name to a plain relative path.
fn tidy_bin(manifest: &mut Manifest, name: &str, files: &[String]) {
    let mut bin = Manifest::new();
    for (written, path) in declared_commands(manifest, name, files) {
        let command = written.rsplit(['/', '\\', ':']).next().unwrap_or_default();
        if !command.is_empty() && !path.is_empty() {
            bin.insert(command.to_owned(), path.into());
        }
    }
    if bin.is_empty() {
        manifest.shift_remove("bin");
    } else {
        manifest.insert("bin".into(), bin.into());
    }
}

/// Each command as it is written, with its path: from `bin`, or else from `directories.bin`.
fn declared_commands<'a>(
    manifest: &'a Manifest,
    name: &'a str,
    files: &'a [String],
) -> Vec<(&'a str, String)> {
    match manifest.get("bin") {
        Some(Value::String(path)) => vec![(name, plain_path(path))],
        Some(Value::Array(paths)) => paths
            .iter()
            .filter_map(Value::as_str)
            .map(|path| (path, plain_path(path)))
            .collect(),
        Some(Value::Object(map)) => map
            .iter()
            .filter_map(|(command, path)| Some((command.as_str(), plain_path(path.as_str()?))))
            .collect(),
        _ => {
            let directories = manifest.get("directories");
            let Some(folder) = directories.and_then(|folders| folders["bin"].as_str()) else {
                return Vec::new();
            };
            let prefix = format!("{}/", plain_path(folder));
            files
                .iter()
                .filter(|path| path.starts_with(&prefix) && !path.contains("/."))
                .map(|path| (path.as_str(), path.clone()))
                .collect()
        }
    }
}

fn plain_path(path: &str) -> String {
    let parts: Vec<_> = path
        .split(['/', '\\'])
        .filter(|part| !matches!(*part, "" | "." | ".."))
        .collect();
    parts.join("/")
}

/// A string with commas becomes a list.
fn tidy_keywords(manifest: &mut Manifest) {
    let Some(Value::String(written)) = manifest.get("keywords") else {
        return;
    };
    let keywords: Value = written
        .split(',')
        .map(str::trim)
        .filter(|word| !word.is_empty())
        .collect();
    manifest.insert("keywords".into(), keywords);
}

pub(crate) fn tidy_links(manifest: &mut Manifest) {
    if let Some(Value::String(text)) = manifest.get("bugs") {
        let bugs = if text.contains("://") {
            json!({ "url": text })
        } else {
            json!({ "email": text })
        };
        manifest.insert("bugs".into(), bugs);
    }
    let Some(repository) = manifest.get_mut("repository") else {
        return;
    };
    if repository.is_string() {
        *repository = json!({ "type": "git", "url": repository });
    }
    let written = repository["url"].as_str().unwrap_or_default().to_owned();
    let Some(parsed) = Repository::parse(&written)
        .ok()
        .filter(Repository::is_on_forge)
    else {
        return;
    };
    if !written.contains("git@") && !written.starts_with("git://") {
        repository["url"] = json!(parsed.git_url());
    }
    manifest
        .entry("bugs")
        .or_insert_with(|| json!({ "url": format!("{}/issues", parsed.url) }));
    manifest
        .entry("homepage")
        .or_insert_with(|| json!(format!("{}#readme", parsed.url)));
}

fn tidy_people(manifest: &mut Manifest) {
    let tidy = |person: &mut Value| {
        if let Some(parsed) = person.as_str().and_then(Person::parse) {
            *person = json!(parsed);
        }
    };
    for (key, value) in manifest {
        match (key.as_str(), value) {
            ("author", person) => tidy(person),
            ("contributors" | "maintainers", Value::Array(people)) => {
                for person in people {
                    tidy(person);
                }
            }
            _ => {}
        }
    }
}
