//! The package.json of a root and of a platform package.

use serde_json::{Map, Value, json};

use super::launcher;
use crate::package::artifact::{ADDON, Build};
use crate::project::Project;

pub(super) type Manifest = Map<String, Value>;

/// The launcher uses `?.` and `??`.
const OLDEST_NODE: &str = ">=14";

/// Adds the fields of `object` that are neither null nor an empty list.
pub(super) fn extend(manifest: &mut Manifest, object: Value) {
    let Value::Object(fields) = object else {
        return;
    };
    for (key, value) in fields {
        let is_empty_list = value.as_array().is_some_and(Vec::is_empty);
        if !value.is_null() && !is_empty_list {
            manifest.insert(key, value);
        }
    }
}

/// npm checks `repository` against the provenance of every package, so all of them have it.
fn shared(project: &Project, name: &str, version: &str, description: Option<&str>) -> Manifest {
    let repository = project.repository.as_ref().map(|repository| {
        let mut fields = Manifest::new();
        let written = json!({
            "type": "git",
            "url": repository.git_url(),
            "directory": repository.directory,
        });
        extend(&mut fields, written);
        fields
    });
    let mut manifest = Manifest::new();
    extend(
        &mut manifest,
        json!({
            "name": name,
            "version": version,
            "description": description,
            "license": project.license.as_ref().map(|license| license.text()),
            "repository": repository,
            "homepage": project.homepage,
        }),
    );
    super::normalize::tidy_links(&mut manifest);
    manifest
}

pub(super) fn root(project: &Project, version: &str) -> Manifest {
    let mut manifest = shared(project, &project.name, version, project.summary.as_deref());
    let entry = launcher::entry_point();
    extend(
        &mut manifest,
        json!({
            "author": project.authors.first(),
            "contributors": project.authors.get(1..),
            "keywords": project.keywords,
            "type": "commonjs",
            "main": entry["default"],
            "types": entry["types"],
            "exports": { ".": entry, "./package.json": "./package.json" },
            "engines": { "node": OLDEST_NODE },
        }),
    );
    manifest
}

/// It declares no `bin`: npm would remove the shared link when it cleans up a skipped platform.
pub(super) fn platform(project: &Project, name: &str, version: &str, build: &Build) -> Manifest {
    let description = format!("The {} binary of {}", build.platform.name, project.name);
    let mut manifest = shared(project, name, version, Some(&description));
    let mut systems = Vec::new();
    if !build.platform.is_wasi() {
        systems.push(build.platform.os.as_str());
    }
    if build.serves_android {
        systems.push("android");
    }
    extend(
        &mut manifest,
        json!({
            "main": build.addon.as_ref().map(|_| ADDON),
            "os": systems,
            "cpu": build.platform.cpu,
            "libc": build.libc.map(|libc| [libc]),
            "preferUnplugged": true,
        }),
    );
    manifest
}
