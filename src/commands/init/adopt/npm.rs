//! What a published npm family says about itself.

use serde_json::{Map, Value, json};

use super::Adoption;
use super::npm_names::{self, Member};
use crate::base::error::{Error, Result, collect_all};
use crate::base::http::Address;
use crate::base::parallel;
use crate::base::progress::Progress;
use crate::package::npm::{INSTALL_SCRIPTS, check_name};
use crate::package::platform::{Libc, Platform, Platforms, node_words};
use crate::project::{Person, Repository, Settings, base_name};
use crate::registry::npm::Downloads;

const KEPT_FIELDS: [&str; 3] = ["engines", "funding", "bugs"];

pub(super) fn read(
    name: &str,
    version: Option<&str>,
    adoption: &mut Adoption,
    settings: &Settings,
    progress: &Progress,
) -> Result<()> {
    check_name(name).map_err(|error| error.hint("check the name"))?;
    let registry = settings.get(|config| &config.npm.registry);
    let registry = registry
        .map(|text| Address::parse(&text, "npm's registry"))
        .transpose()?;
    let downloads = Downloads::new(&settings.directory, progress)?
        .with_registry(registry.map(|address| address.url));
    let root = manifest(&downloads, name, version.unwrap_or("latest"))?;

    let optional: Vec<_> = root["optionalDependencies"]
        .as_object()
        .into_iter()
        .flatten()
        .collect();
    let manifests = collect_all(parallel::map(&optional, |(name, range)| {
        check_name(name)?;
        manifest(&downloads, name, range.as_str().unwrap_or_default())
    }))?;
    let members = members(&manifests, &Platforms::with(&[])?, adoption);
    if members.is_empty() {
        return Err(Error::bad_input("it has no platform packages")
            .hint("there are no names to continue: run `d2n init --name NAME`, and release the next version as usual"));
    }
    let platforms: Vec<_> = members
        .iter()
        .map(|member| member.platform.name.as_str())
        .collect();
    let version = root["version"].as_str().unwrap_or_default();
    adoption.comments.push(format!(
        "{name}@{version} is on npm for {}.",
        platforms.join(", ")
    ));

    adoption.offer("name", json!(name));
    carry_metadata(&root, adoption);
    carry_commands(&root, name, adoption);
    npm_names::carry(name, &members, adoption);
    if root["d2n"]["aliases"].is_array() {
        adoption
            .npm
            .insert("aliases".to_owned(), root["d2n"]["aliases"].clone());
    }
    list_the_rest(&root, adoption);
    Ok(())
}

/// `wanted` is a dist-tag, a version or a range.
fn manifest(downloads: &Downloads, name: &str, wanted: &str) -> Result<Value> {
    let mut packument = downloads.whole_packument(name)?;
    let tagged = packument["dist-tags"][wanted].as_str();
    let version = tagged
        .unwrap_or(wanted.trim_start_matches(['^', '~', '=']))
        .to_owned();
    match packument["versions"].get_mut(&version) {
        Some(manifest) => Ok(manifest.take()),
        None => Err(
            Error::bad_input(format!("the registry has no {name}@{wanted}"))
                .hint("name another version, as `npm:NAME@VERSION`"),
        ),
    }
}

/// npm takes one word in place of a list.
fn words(field: &Value) -> Vec<&str> {
    match field {
        Value::Array(words) => words.iter().filter_map(Value::as_str).collect(),
        other => Vec::from_iter(other.as_str()),
    }
}

fn members(manifests: &[Value], platforms: &Platforms, adoption: &mut Adoption) -> Vec<Member> {
    let mut members: Vec<Member> = Vec::new();
    for manifest in manifests {
        let name = manifest["name"].as_str().unwrap_or_default();
        let Some(platform) = platform_of(manifest, name, platforms) else {
            adoption.not_carried.push(format!(
                "{name} is for no platform that d2n knows; if it holds a binary, add a [[platform]]"
            ));
            continue;
        };
        if let Some(other) = members
            .iter()
            .find(|member| member.platform.name == platform.name)
        {
            adoption.not_carried.push(format!(
                "{name} is a second package for {}, beside {}",
                platform.name, other.name
            ));
            continue;
        }
        for os in words(&manifest["os"]) {
            if os == "android" && platform.os == "linux" {
                adoption.npm.insert("termux".to_owned(), json!(true));
            } else if os != platform.os {
                adoption.not_carried.push(format!(
                    "{name} also claims {os}, and d2n's will be for {} alone",
                    platform.os
                ));
            }
        }
        members.push(Member {
            name: name.to_owned(),
            platform,
        });
    }
    members
}

/// The package's name decides what its fields leave open.
fn platform_of(manifest: &Value, name: &str, platforms: &Platforms) -> Option<Platform> {
    let systems = words(&manifest["os"]);
    let mut cpus: Vec<_> = words(&manifest["cpu"])
        .into_iter()
        .map(|cpu| node_words("", cpu).1)
        .collect();
    cpus.sort();
    cpus.dedup();
    if cpus == ["wasm32"] || name.ends_with("wasm32-wasi") {
        return platforms.find("wasi", "wasm32", None).cloned();
    }
    let os = match systems.as_slice() {
        _ if systems.contains(&"linux") => "linux",
        [first, ..] => first,
        [] => return None,
    };
    let cpu = match cpus.as_slice() {
        [only] => only,
        _ => "universal",
    };
    let libc = words(&manifest["libc"]);
    let is_musl = libc == ["musl"] || (libc.is_empty() && name.contains("musl"));
    let mut platform = platforms
        .find(os, cpu, is_musl.then_some(Libc::Musl))?
        .clone();
    if name.contains("armv6") {
        platform.name = platform
            .name
            .replace("linux-arm", crate::package::artifact::ARMV6);
    }
    Some(platform)
}

fn carry_metadata(root: &Value, adoption: &mut Adoption) {
    adoption.offer("summary", json!(root["description"].as_str()));
    adoption.offer_license(root["license"].as_str());
    let repository = root["repository"]["url"]
        .as_str()
        .or(root["repository"].as_str());
    if let Some(Ok(repository)) = repository.map(Repository::parse) {
        adoption.offer("repository", json!(repository.url));
    }
    // npm makes this one up where the package.json has none.
    let homepage = root["homepage"]
        .as_str()
        .filter(|address| !address.ends_with("#readme"));
    adoption.offer("homepage", json!(homepage));
    let author =
        root["author"]["name"]
            .as_str()
            .map(|name| match root["author"]["email"].as_str() {
                Some(email) => format!("{name} <{email}>"),
                None => name.to_owned(),
            });
    let author = author.or(root["author"].as_str().map(str::to_owned));
    adoption.offer(
        "authors",
        json!(Vec::from_iter(
            author.filter(|text| Person::parse(text).is_some())
        )),
    );
    adoption.offer("keywords", json!(words(&root["keywords"])));

    let mut fields = Map::new();
    for key in KEPT_FIELDS {
        if !root[key].is_null() {
            fields.insert(key.to_owned(), root[key].clone());
        }
    }
    if !fields.is_empty() {
        adoption.npm.insert("package".to_owned(), fields.into());
    }
}

/// Commands that share a script are taken for one binary, named after the command that is not the package.
fn carry_commands(root: &Value, name: &str, adoption: &mut Adoption) {
    let base = base_name(name);
    let Value::Object(commands) = &root["bin"] else {
        if root["bin"].is_string() {
            adoption.commands.insert(base.to_owned());
        }
        return;
    };
    for (command, script) in commands {
        let sharing = commands.iter().filter(|(_, other)| *other == script);
        let binary = sharing
            .map(|(name, _)| name)
            .min_by_key(|name| *name == base)
            .unwrap_or(command);
        if binary == command {
            adoption.commands.insert(command.clone());
        } else {
            adoption.commands.insert(format!("{command}={binary}"));
        }
    }
}

fn list_the_rest(root: &Value, adoption: &mut Adoption) {
    let mut list = |text: String| adoption.not_carried.push(text);
    for script in INSTALL_SCRIPTS {
        if root["scripts"][script].is_string() {
            list(format!(
                "its `{script}` script; d2n needs none to find the binary, and `root` under [npm] keeps one that does more"
            ));
        }
    }
    if ["main", "exports"].iter().any(|key| !root[key].is_null()) {
        list("its JavaScript entry point; if people import it, set `root` under [npm] to that package's folder".to_owned());
    }
    let dependencies = root["dependencies"].as_object().into_iter().flatten();
    let dependencies: Vec<_> = dependencies.map(|(name, _)| name.as_str()).collect();
    if !dependencies.is_empty() {
        list(format!(
            "its dependencies ({}); d2n's launcher needs none",
            dependencies.join(", ")
        ));
    }
    list("the root's own files, such as its README, licence or a schema; d2n takes the first two from this folder, and the rest from `root`".to_owned());
}
