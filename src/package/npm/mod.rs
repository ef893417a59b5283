//! npm packages: a family of a root and one package per platform.

mod added_fields;
mod family;
mod folder;
mod launcher;
mod manifest;
mod name_template;
mod names;
mod normalize;
mod own_root;
mod packlist;
mod platform_names;
mod portability;
mod publish_config;
mod tarball;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

pub(crate) use family::family;
pub(super) use folder::pack;
pub(crate) use folder::{files_of, pack_built};
pub(crate) use launcher::{FamilyRecord, PlatformRecord};
pub(crate) use name_template::{NameParts, usual_template};
pub(crate) use names::{check_name, check_spelling, check_tag};
#[cfg(feature = "deno")]
pub(crate) use normalize::check_built;
pub(crate) use normalize::{local_path, read_publish_config, tidy_links};
pub(crate) use tarball::read;

use crate::project::{Access, Document};

pub(crate) const INSTALL_SCRIPTS: [&str; 3] = ["preinstall", "install", "postinstall"];

#[derive(Debug, Clone)]
pub(crate) struct NpmDetails {
    /// package.json, already in the form that npm normalises to.
    pub manifest: Map<String, Value>,
    pub readme: Option<Document>,
    pub publish_config: PublishConfig,
    /// Made by `d2n ship`, whose packages are public unless told otherwise.
    pub is_family: bool,
}

/// How a package asks to be published, as in `publishConfig`. Flags and d2n.toml override it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct PublishConfig {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tag: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub access: Option<Access>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub registry: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub provenance: Option<bool>,
}

impl NpmDetails {
    pub fn depends_on(&self, name: &str) -> bool {
        ["dependencies", "optionalDependencies"].iter().any(|key| {
            self.manifest
                .get(*key)
                .is_some_and(|list| list.get(name).is_some())
        })
    }

    /// The further names under which this root is published.
    pub fn aliases(&self) -> Vec<&str> {
        let listed = self
            .manifest
            .get("d2n")
            .and_then(|own| own["aliases"].as_array());
        listed
            .into_iter()
            .flatten()
            .filter_map(Value::as_str)
            .collect()
    }

    pub fn has_command(&self) -> bool {
        self.manifest.contains_key("bin")
    }
}

/// As `npm pack` names it.
pub(crate) fn tarball_name(name: &str, version: &str) -> String {
    format!(
        "{}-{version}.tgz",
        name.trim_start_matches('@').replace('/', "-")
    )
}

pub(crate) fn scope_of(name: &str) -> Option<&str> {
    name.split_once('/').map(|(scope, _)| scope)
}
