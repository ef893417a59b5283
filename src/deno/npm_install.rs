//! Installs npm packages into d2n's cache, with no npm and no scripts.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use deno_npm::registry::NpmPackageInfo;
use deno_npm::resolution::NpmVersionResolver;
use deno_semver::{Version, VersionReq};
use serde_json::{Map, Value, json};
use sha2::{Digest, Sha256};

use super::compile::Compilation;
use super::compile::npm_ref::{Dependencies, NpmRef};
use crate::base::archive::ArchiveFormat;
use crate::base::error::{Error, Result, collect_all};
use crate::base::rename::rename;
use crate::base::scratch::Scratch;
use crate::base::{limits, parallel};
use crate::package::platform::node_words;
use crate::registry::npm::Downloads;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Wanted {
    pub alias: String,
    pub name: String,
    pub range: String,
}

impl Wanted {
    /// At the versions of deno.lock, where it has them.
    pub fn all(dependencies: &Dependencies, compilation: &Compilation) -> Vec<Self> {
        let wanted = |(alias, (name, range)): (&String, &(String, String))| {
            let fits = |version: &&String| {
                Version::parse_from_npm(version).is_ok_and(|version| matches(range, &version))
            };
            let pin = compilation
                .modules
                .pins
                .iter()
                .filter(|(locked, _)| locked.name == name.as_str())
                .map(|(_, version)| version)
                .find(fits);
            Self {
                alias: alias.clone(),
                name: name.clone(),
                range: pin.unwrap_or(range).clone(),
            }
        };
        dependencies.list.iter().map(wanted).collect()
    }
}

pub(super) fn matches(range: &str, version: &Version) -> bool {
    VersionReq::parse_from_npm(range)
        .is_ok_and(|range| range.tag().is_some() || range.matches(version))
}

pub(super) fn installed_version(node_modules: &Path, name: &str) -> Option<Version> {
    let manifest = crate::base::text::json_object(
        &crate::base::text::read(&node_modules.join(name).join("package.json")).ok()?,
    );
    Version::parse_from_npm(manifest.ok()?.get("version")?.as_str()?).ok()
}

/// An empty folder from which Node finds `wanted`, and all that it finds from `home`.
pub(super) fn workplace(
    wanted: &[Wanted],
    home: &Path,
    compilation: &Compilation,
) -> Result<(Scratch, PathBuf)> {
    let has_all = |folder: &PathBuf| {
        let version = |wanted: &Wanted| installed_version(folder, &wanted.alias);
        wanted
            .iter()
            .all(|wanted| version(wanted).is_some_and(|version| matches(&wanted.range, &version)))
    };
    let workspace = compilation.workspace;
    // The project's own may hold packages that no registry has.
    let own = [&workspace.folder, &workspace.root]
        .map(|folder| folder.join("node_modules"))
        .into_iter()
        .find(|folder| cfg!(unix) && has_all(folder));
    let parent = if own.is_some() {
        home.to_owned()
    } else {
        install(wanted, home, compilation)?
    };
    let scratch = scratch_in_cache(&parent)?;
    let folder = scratch.fresh_path();
    fs_err::create_dir(&folder)?;
    #[cfg(unix)]
    if let Some(own) = own
        && !wanted.is_empty()
    {
        fs_err::os::unix::fs::symlink(own, folder.join("node_modules"))?;
    }
    Ok((scratch, crate::base::paths::real_path(&folder)?))
}

fn scratch_in_cache(folder: &Path) -> Result<Scratch> {
    fs_err::create_dir_all(folder).map_err(|error| {
        Error::failed(error).hint("point DENO_DIR at a folder that you can write to")
    })?;
    Scratch::inside(folder)
}

/// The folder under `parent` whose node_modules holds `wanted`. It appears whole or not at all.
pub(super) fn install(
    wanted: &[Wanted],
    parent: &Path,
    compilation: &Compilation,
) -> Result<PathBuf> {
    let folder = parent.join(hex::encode(&Sha256::digest(format!("{wanted:?}"))[..8]));
    if folder.is_dir() {
        return Ok(folder);
    }
    let names = wanted
        .iter()
        .map(|wanted| format!("{}@{}", wanted.name, wanted.range))
        .collect::<Vec<_>>()
        .join(", ");
    if compilation.workspace.options.offline && !wanted.is_empty() {
        return Err(Error::bad_input(format!("the cache lacks {names}"))
            .hint("build once without `--offline`"));
    }
    let scratch = scratch_in_cache(parent)?;
    let fresh = scratch.fresh_path();
    fs_err::create_dir(&fresh)?;
    if !wanted.is_empty() {
        compilation.progress.note(format!("downloading {names}"));
        let downloads = Downloads::new(&compilation.workspace.folder, compilation.progress)?;
        let placed: Vec<_> = arrange(wanted, &downloads)?.into_iter().collect();
        collect_all(parallel::map(&placed, |(path, release)| {
            unpack(release, &fresh.join(path), &downloads, &scratch)
        }))?;
    }
    // Another d2n may have been quicker.
    rename(&fresh, &folder).or_else(|error| if folder.is_dir() { Ok(()) } else { Err(error) })?;
    Ok(folder)
}

/// A package that is yet to get its place.
struct Need {
    /// The folder of the package that needs it. It is empty for the project.
    folder: String,
    wanted: Wanted,
    is_optional: bool,
    is_peer: bool,
}

/// Each package's folder with its version's manifest. It goes to the top unless another version is in the way.
///
/// deno_npm picks each version. Its resolver of whole trees does not fit: it gives a graph for an
/// isolated layout, which takes links, and this tree is plain folders on every system.
fn arrange(wanted: &[Wanted], downloads: &Downloads) -> Result<BTreeMap<String, Value>> {
    let mut placed = BTreeMap::new();
    let mut packuments = BTreeMap::new();
    let own = |wanted: &Wanted| Need {
        folder: String::new(),
        wanted: wanted.clone(),
        is_optional: false,
        is_peer: false,
    };
    let mut level: Vec<Need> = wanted.iter().map(own).collect();
    while !level.is_empty() {
        let mut names: BTreeSet<_> = level.iter().map(|need| need.wanted.name.clone()).collect();
        names.retain(|name| !packuments.contains_key(name));
        let names = Vec::from_iter(names);
        let fetched = parallel::map(&names, |name| downloads.packument(name));
        packuments.extend(names.into_iter().zip(fetched));

        for need in std::mem::take(&mut level) {
            let Some(path) = place_for(&need, &placed) else {
                continue;
            };
            let packument = packuments[&need.wanted.name].as_ref().map_err(Error::clone);
            let release = match packument.and_then(|packument| pick(packument, &need.wanted)) {
                Ok(release) if !need.is_optional || suits_this_host(release) => release.clone(),
                Err(error) if !need.is_optional => return Err(error),
                _ => continue,
            };
            if placed.len() > limits::ENTRIES || path.matches("node_modules").count() > 20 {
                return Err(Error::failed(format!(
                    "the dependencies of {} never end",
                    need.wanted.name
                ))
                .hint("install them into the project's node_modules"));
            }
            level.extend(needs(&release, &path));
            placed.insert(path, release);
        }
    }
    Ok(placed)
}

/// `None` if Node would find a fitting version from there already.
fn place_for(need: &Need, placed: &BTreeMap<String, Value>) -> Option<String> {
    let inside = |folder: &str| format!("{folder}node_modules/{}/", need.wanted.alias);
    let above = need
        .folder
        .match_indices("node_modules/")
        .map(|(at, _)| &need.folder[..at]);
    let folders = above.chain([need.folder.as_str()]);
    let Some(nearest) = folders
        .filter_map(|folder| placed.get(&inside(folder)))
        .last()
    else {
        return Some(inside(""));
    };
    // As in Deno, a peer is shared even if its version is out of range: a second copy would have its own types and state.
    if need.is_peer {
        return None;
    }
    let version = nearest["version"].as_str().unwrap_or_default();
    let fits =
        Version::parse_from_npm(version).is_ok_and(|version| matches(&need.wanted.range, &version));
    (!fits).then(|| inside(&need.folder))
}

/// What comes from git or a file is left out.
fn needs(release: &Value, folder: &str) -> Vec<Need> {
    let mut found = Vec::new();
    for list in ["optionalDependencies", "dependencies", "peerDependencies"] {
        let is_peer = list == "peerDependencies";
        for (alias, range) in release[list].as_object().into_iter().flatten() {
            if is_peer && release["peerDependenciesMeta"][alias]["optional"] == true {
                continue;
            }
            let Some(range) = range.as_str() else {
                continue;
            };
            let reference = range
                .strip_prefix("npm:")
                .map_or(format!("{alias}@{range}"), str::to_owned);
            let is_plain_name = NpmRef::parse(alias).is_some_and(|plain| plain.name == *alias);
            if is_plain_name && let Some(NpmRef { name, range, .. }) = NpmRef::parse(&reference) {
                found.push(Need {
                    folder: folder.to_owned(),
                    wanted: Wanted {
                        alias: alias.clone(),
                        name,
                        range,
                    },
                    is_optional: is_peer || release["optionalDependencies"][alias].is_string(),
                    is_peer,
                });
            }
        }
    }
    found
}

/// The manifest of the version that Deno, like npm, would install.
pub(super) fn pick<'a>(packument: &'a Value, wanted: &Wanted) -> Result<&'a Value> {
    // Only the numbers are passed on, since one odd manifest from years ago would fail them all.
    let is_version = |text: &str| Version::parse_from_npm(text).is_ok();
    let entries = |key: &str| packument[key].as_object().into_iter().flatten();
    let versions: Map<_, _> = entries("versions")
        .filter(|(text, _)| is_version(text))
        .map(|(text, _)| (text.clone(), json!({ "version": text })))
        .collect();
    let tags: Map<_, _> = entries("dist-tags")
        .filter(|(_, text)| {
            text.as_str()
                .is_some_and(|text| versions.contains_key(text))
        })
        .map(|(tag, text)| (tag.clone(), text.clone()))
        .collect();
    let numbers = json!({ "name": wanted.name, "versions": versions, "dist-tags": tags });
    let info: NpmPackageInfo = serde_json::from_str(&numbers.to_string()).map_err(Error::failed)?;

    let resolver = NpmVersionResolver::default();
    let resolve = || {
        let range = VersionReq::parse_from_npm(&wanted.range).ok()?;
        let for_package = resolver.get_for_package(&info);
        let best = for_package
            .resolve_best_package_version_info(&range, std::iter::empty())
            .ok()?;
        let is_best =
            |text: &str| Version::parse_from_npm(text).is_ok_and(|own| own == best.version);
        entries("versions")
            .find(|(text, _)| is_best(text))
            .map(|(_, manifest)| manifest)
    };
    resolve().ok_or_else(|| {
        Error::bad_input(format!(
            "the npm registry has no {} in the range {}",
            wanted.name, wanted.range
        ))
        .hint("check the range")
    })
}

fn suits_this_host(release: &Value) -> bool {
    let (os, cpu) = node_words(std::env::consts::OS, std::env::consts::ARCH);
    [("os", os), ("cpu", cpu)].iter().all(|(key, own)| {
        let listed: Vec<_> = release[key]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(Value::as_str)
            .collect();
        !listed.contains(&format!("!{own}").as_str())
            && (listed.contains(&own.as_str()) || listed.iter().all(|word| word.starts_with('!')))
    })
}

fn unpack(release: &Value, folder: &Path, downloads: &Downloads, scratch: &Scratch) -> Result<()> {
    let archive = scratch.fresh_path();
    fs_err::write(&archive, downloads.tarball(release)?)?;
    ArchiveFormat::TAR_GZ.walk(&archive, |name, content| {
        let Some((_, inner)) = name
            .split_once('/')
            .filter(|(_, inner)| !inner.contains([':', '\\']))
        else {
            return Ok(());
        };
        let path = folder.join(inner);
        fs_err::create_dir_all(path.parent().unwrap_or(folder))?;
        let mut options = fs_err::OpenOptions::new();
        // Any file may be a program, and the walk does not tell.
        #[cfg(unix)]
        fs_err::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o755);
        Ok(std::io::copy(
            content,
            &mut options.write(true).create(true).truncate(true).open(path)?,
        )
        .map(drop)?)
    })
}
