//! The registries' protocols, behind the one interface that the publish engine drives.

mod cargo;
mod ci;
pub(crate) mod engine;
pub(crate) mod github;
mod jsr;
pub(crate) mod npm;
pub(crate) mod pypi;
mod router;
mod sigstore;
mod slsa;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use url::Url;

pub(crate) use router::{Router, RunOptions, refuse_split_families};

use crate::base::error::{Error, Result};
use crate::base::http::{Client, Meter, Request, Response};
use crate::base::scratch::Scratch;
use crate::package::{Coverage, Package};

/// What a registry holds under a package's name and version.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Presence {
    Absent,
    /// The same bytes, and an installer would get them now.
    Identical,
    /// Something else, or a number that can never be used again.
    Different(String),
    /// It has the version and does not serve it yet, for this reason.
    Pending(String),
    /// It waits for a maintainer's approval.
    Staged,
}

/// A registry's answer to an upload, short of a refusal.
#[derive(Debug)]
pub(crate) enum Answer {
    Accepted,
    Staged,
    /// It already has that version, in these words. Only reading back tells whose bytes those are.
    Held(String),
    Throttled {
        pause: Option<Duration>,
        words: String,
    },
    /// This run cannot approve, for this reason.
    NeedsMaintainer(String),
    /// It cannot be approved until the registry's automated review ends, in these words.
    InReview(String),
    /// The upload may or may not have arrived.
    Unclear(Error),
}

/// How much of the previous release to read. npm's metadata has no floors, and PyPI's has no commands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Depth {
    /// The other registry of this run tells the rest.
    Metadata,
    Files,
}

pub(crate) struct Comparison {
    pub previous_version: String,
    pub before: Coverage,
    pub after: Coverage,
}

pub(crate) struct Listing {
    pub version: String,
    pub files: Vec<String>,
}

/// The registries that one package goes to.
pub(crate) type Route = Vec<Arc<dyn Registry>>;

pub(crate) trait Registry: Send + Sync {
    /// Names the registry in output.
    fn address(&self) -> &Url;

    /// `version` if it is listed; without one, the newest that is.
    fn find(&self, name: &str, version: Option<&str>) -> Result<Option<String>>;

    /// All that are listed, or else the newest.
    fn listed_versions(&self, name: &str) -> Result<Vec<String>> {
        Ok(Vec::from_iter(self.find(name, None)?))
    }

    /// The files of the release before `version`, in its archive that is like `file_name`.
    fn previous_files(&self, name: &str, version: &str, file_name: &str)
    -> Result<Option<Listing>>;

    /// Tests the credential for a name as far as the registry allows, before any package is made.
    fn check_publish_rights(&self, name: &str) -> Result<()>;

    /// An error means unknown, which is never the same as absent.
    fn observe(&self, package: &Package) -> Result<Presence>;

    /// Checks all that can be known before `missing`, which were observed, are uploaded.
    fn check(&self, missing: &[&Package]) -> Result<()>;

    /// Whether observing `package` showed other versions of it.
    fn has_history(&self, _package: &Package) -> bool {
        false
    }

    /// What the release before `family` covered, and what `family` covers. `None` for a first release.
    fn compare(&self, _family: &[&Package], _depth: Depth) -> Result<Option<Comparison>> {
        Ok(None)
    }

    /// Runs once every registry's check has passed, since a signature is logged in public for good.
    fn sign(&self, missing: &[&Package]) -> Result<()>;

    /// An error is a refusal.
    fn upload(&self, package: &Package, meter: Meter) -> Result<Answer>;

    /// Whether an upload now goes to a stage, where nothing is served.
    fn stages(&self) -> bool {
        false
    }

    /// Who staged a package that was observed on the stage.
    fn staged_by(&self, _package: &Package) -> Option<String> {
        None
    }

    /// What a maintainer runs to approve these packages and all that they need.
    fn approve_command(&self, _roots: &[&Package]) -> String {
        String::new()
    }

    /// Releases a staged package.
    fn approve(&self, package: &Package) -> Result<Answer> {
        Err(Error::failed(format!(
            "{} cannot approve {}",
            self.address(),
            package.title()
        )))
    }

    /// What can only be done once a package is served. It runs for those that were there already too.
    fn finish(&self, _package: &Package) -> Result<()> {
        Ok(())
    }

    /// The dist-tag that `check` chose.
    fn tag(&self, _package: &Package) -> Option<String> {
        None
    }

    /// What a user types to install `package` from here.
    fn install_command(&self, package: &Package) -> String;
}

/// The highest version below `version`. A stable release follows the last stable one.
fn previous_version<V: Ord>(
    listed: impl Iterator<Item = V>,
    version: &V,
    is_prerelease: impl Fn(&V) -> bool,
) -> Option<V> {
    listed
        .filter(|other| other < version && (is_prerelease(version) || !is_prerelease(other)))
        .max()
}

/// The same, on a registry of semantic versions.
fn previous_semver(registry: &dyn Registry, name: &str, version: &str) -> Result<Option<String>> {
    let version: semver::Version = version.parse().map_err(Error::bad_input)?;
    let listed = registry.listed_versions(name)?;
    let listed = listed.iter().filter_map(|text| text.parse().ok());
    let previous = previous_version(listed, &version, |version| !version.pre.is_empty());
    Ok(previous.map(|version| version.to_string()))
}

/// Returns the scratch file that holds the answer.
fn download(client: &Client, request: Request, scratch: &Scratch) -> Result<PathBuf> {
    let response = client.fetch(request)?;
    if !response.is_success() {
        return Err(unreadable(&response));
    }
    let path = scratch.fresh_path();
    fs_err::write(&path, response.body)?;
    Ok(path)
}

/// The answers that mean the same on every registry.
fn transient(response: &Response) -> Option<Answer> {
    if response.is_throttled() {
        return Some(Answer::Throttled {
            pause: response.retry_after(),
            words: response.words(),
        });
    }
    response.is_transient().then(|| {
        Answer::Unclear(
            refusal(response).hint("the registry is in trouble; run the same command again later"),
        )
    })
}

fn choose<'a, V: std::str::FromStr + Ord>(
    listed: impl Iterator<Item = &'a str>,
    wanted: Option<&str>,
) -> Option<String> {
    let parsed = listed.filter_map(|text| Some((text.parse::<V>().ok()?, text)));
    parsed
        .filter(|(version, _)| {
            wanted.is_none_or(|wanted| wanted.parse().ok().as_ref() == Some(version))
        })
        .max()
        .map(|(_, text)| text.to_owned())
}

fn refusal(response: &Response) -> Error {
    let error = Error::failed(format!(
        "{} answered {}",
        response.url.origin().ascii_serialization(),
        response.words()
    ));
    match response.location() {
        Some(target) if response.is_redirect() => error.hint(format!(
            "no credential follows a redirect; if you trust {}, use that address",
            &target[..url::Position::AfterPath]
        )),
        _ => error,
    }
}

/// A read that gave neither the thing nor a clear "no such thing".
fn unreadable(response: &Response) -> Error {
    refusal(response).hint(match response.status {
        401 | 403 => {
            "d2n reads back what it uploads: check that the credential is current and may read"
        }
        _ if response.is_transient() || response.is_throttled() => {
            "the registry is in trouble; run the same command again later"
        }
        _ => "check the registry's address",
    })
}
