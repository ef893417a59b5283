//! What a family's previous version covered.

use std::path::PathBuf;

use semver::Version;
use serde_json::Value;

use super::NpmRegistry;
use crate::base::error::{Error, Result, collect_all};
use crate::base::http::{Address, Keep, Request};
use crate::base::parallel;
use crate::base::scratch::Scratch;
use crate::package::npm::check_name;
use crate::package::{Coverage, Package, files_in};
use crate::registry::{
    Comparison, Depth, Listing, download, previous_semver, previous_version, unreadable,
};

impl NpmRegistry {
    /// `family` starts with its root.
    pub(super) fn compare_family(
        &self,
        family: &[&Package],
        depth: Depth,
    ) -> Result<Option<Comparison>> {
        let root = family[0];
        if !self.state(root, |state| state.history.exists) {
            return Ok(None);
        }
        let manifests = self.manifests(&root.name)?;
        let version = Version::parse(&root.version).map_err(Error::bad_input)?;
        let listed = manifests
            .as_object()
            .into_iter()
            .flatten()
            .filter_map(|(number, _)| number.parse::<Version>().ok());
        let Some(previous) = previous_version(listed, &version, |version| !version.pre.is_empty())
        else {
            return Ok(None);
        };
        let previous_version = previous.to_string();
        let after = own_coverage(family, depth)?;
        let before = self.coverage(&manifests[&previous_version], &previous_version, &after)?;
        Ok(Some(Comparison {
            previous_version,
            before,
            after,
        }))
    }

    /// It downloads a package only to learn a floor that `after` may have raised.
    fn coverage(&self, root: &Value, version: &str, after: &Coverage) -> Result<Coverage> {
        let mut coverage = Coverage::default();
        coverage.add_npm_root(root);
        let optional = root["optionalDependencies"]
            .as_object()
            .into_iter()
            .flatten();
        let names: Vec<_> = optional
            .filter(|(name, range)| *range == version && check_name(name).is_ok())
            .collect();
        let platforms = collect_all(parallel::map(&names, |(name, _)| {
            Ok(self.manifests(name)?[version].take())
        }))?;
        let scratch = Scratch::new()?;
        for manifest in platforms {
            let hosts = coverage.add_npm_platform(&manifest);
            if hosts.iter().any(|host| after.is_above_baseline(host)) {
                coverage.read_floors(&hosts, &self.download_tarball(&manifest, &scratch)?)?;
            }
        }
        Ok(coverage)
    }

    pub(super) fn files_before(&self, name: &str, version: &str) -> Result<Option<Listing>> {
        let Some(version) = previous_semver(self, name, version)? else {
            return Ok(None);
        };
        let scratch = Scratch::new()?;
        let tarball = self.download_tarball(&self.manifests(name)?[&version], &scratch)?;
        let files = files_in(&tarball, ".tgz")?;
        Ok(Some(Listing { version, files }))
    }

    fn download_tarball(&self, manifest: &Value, scratch: &Scratch) -> Result<PathBuf> {
        let link = manifest["dist"]["tarball"].as_str().unwrap_or_default();
        let request = Request::get(Address::parse(link, "the tarball's address")?.url)
            .credential(self.credential.as_ref())
            .keep(Keep::All);
        download(&self.client, request, scratch)
    }

    /// Each version's package.json, by its number. The installers' short form lacks `libc`.
    fn manifests(&self, name: &str) -> Result<Value> {
        let request = Request::get(self.endpoint("{}", name)).header("accept", "application/json");
        let response = self
            .client
            .fetch(request.credential(self.credential.as_ref()))?;
        let versions = match response.status {
            200 => response
                .json::<Value>()?
                .get_mut("versions")
                .map(Value::take),
            404 => None,
            _ => return Err(unreadable(&response)),
        };
        Ok(versions.filter(Value::is_object).unwrap_or_default())
    }
}

fn own_coverage(family: &[&Package], depth: Depth) -> Result<Coverage> {
    let mut coverage = Coverage::default();
    for package in family {
        let manifest = Value::from(package.npm().map(|details| details.manifest.clone()));
        coverage.add_npm_root(&manifest);
        let hosts = coverage.add_npm_platform(&manifest);
        if depth == Depth::Files && hosts.iter().any(|host| host.baseline().is_some()) {
            coverage.read_floors(&hosts, &package.path)?;
        }
    }
    Ok(coverage)
}
