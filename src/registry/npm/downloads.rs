//! Reads packages as an installer does, from the registries that npm would use.

use std::path::Path;

use base64::prelude::*;
use serde_json::Value;
use sha2::Digest;
use url::Url;

use super::npmrc::Npmrc;
use super::observe::ABBREVIATED;
use crate::base::error::{Error, Result};
use crate::base::http::{Address, Client, Keep, Request, Response, join};
use crate::base::progress::Progress;
use crate::package::npm::scope_of;
use crate::registry::refusal;

pub(crate) struct Downloads {
    npmrc: Npmrc,
    client: Client,
    registry: Option<Url>,
}

impl Downloads {
    pub fn new(directory: &Path, progress: &Progress) -> Result<Self> {
        let npmrc = Npmrc::load(directory)?;
        let transport = npmrc.transport(&source(&npmrc, "")?);
        Ok(Self {
            client: Client::new(transport, progress),
            npmrc,
            registry: None,
        })
    }

    /// Reads from `registry` in place of the one that .npmrc names.
    pub fn with_registry(mut self, registry: Option<Url>) -> Self {
        self.registry = registry;
        self
    }

    /// The registry that npm would install `name` from.
    pub fn source(&self, name: &str) -> Result<Url> {
        match &self.registry {
            Some(registry) => Ok(registry.clone()),
            None => source(&self.npmrc, name),
        }
    }

    pub fn packument(&self, name: &str) -> Result<Value> {
        let url = join(&self.source(name)?, &super::escape(name));
        self.get(
            Request::get(url.clone()).header("accept", ABBREVIATED),
            &url,
        )
        .map_err(|error| error.about(name))?
        .json()
    }

    /// With each version's whole package.json. The installers' short form lacks `libc` and the metadata.
    pub fn whole_packument(&self, name: &str) -> Result<Value> {
        let url = join(&self.source(name)?, &super::escape(name));
        let request = Request::get(url.clone()).header("accept", "application/json");
        self.get(request, &url)
            .map_err(|error| error.about(name))?
            .json()
    }

    /// The bytes of one version, which match its integrity.
    pub fn tarball(&self, release: &Value) -> Result<Vec<u8>> {
        let dist = &release["dist"];
        let name = release["name"].as_str().unwrap_or_default();
        let version = release["version"].as_str().unwrap_or_default();
        let title = format!("{name}@{version}");
        let link = dist["tarball"].as_str().unwrap_or_default();
        let url = Address::parse(link, &format!("the tarball of {title}"))?.url;
        let request = Request::get(url.clone()).keep(Keep::All);
        let response = self
            .get(request, &url)
            .map_err(|error| error.about(&title))?;
        let bytes = response.body;
        if !is_intact(dist, &bytes) {
            return Err(Error::failed(format!(
                "the download of {title} does not match its integrity"
            ))
            .hint("check the registry and any proxy, then try again"));
        }
        Ok(bytes)
    }

    fn get(&self, request: Request, url: &Url) -> Result<Response> {
        // A token that is meant for publishing may be unset where only reading is needed.
        let credential = self.npmrc.credential(url).unwrap_or_default();
        let response = self.client.fetch(request.credential(credential.as_ref()))?;
        if response.is_success() {
            Ok(response)
        } else {
            Err(refusal(&response).hint("check the name, and the registry and token in .npmrc"))
        }
    }
}

fn is_intact(dist: &Value, bytes: &[u8]) -> bool {
    let integrity = dist["integrity"].as_str().unwrap_or_default();
    let sha512 = integrity
        .split_whitespace()
        .find_map(|hash| hash.strip_prefix("sha512-"));
    match sha512 {
        Some(expected) => expected == BASE64_STANDARD.encode(sha2::Sha512::digest(bytes)),
        None => dist["shasum"] == hex::encode(sha1::Sha1::digest(bytes)),
    }
}

fn source(npmrc: &Npmrc, name: &str) -> Result<Url> {
    let scoped = scope_of(name).and_then(|scope| npmrc.value(&format!("{scope}:registry")));
    let usual = if name.starts_with("@jsr/") {
        Some("https://npm.jsr.io/")
    } else {
        npmrc.value("registry")
    };
    let text = scoped.or(usual).unwrap_or(deno_npmrc::NPM_DEFAULT_REGISTRY);
    Ok(Address::parse(text, "npm's registry")?.url)
}
