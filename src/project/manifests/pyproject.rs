//! pyproject.toml: the standard `[project]` table, or Poetry's older one.

use std::path::Path;

use serde_json::Value;

use super::{Origin, Source, people, readme, string, strings};
use crate::base::error::Result;
use crate::project::config::{Config, PypiConfig, read_toml};
use crate::project::version::from_pep440;

pub(super) fn read(folder: &Path) -> Result<Option<Source>> {
    let path = folder.join("pyproject.toml");
    let Some(manifest) = read_toml::<Value>(&path)? else {
        return Ok(None);
    };
    let project = manifest
        .get("project")
        .unwrap_or(&manifest["tool"]["poetry"]);
    let url = |labels: &[&str]| {
        let urls = project["urls"].as_object().into_iter().flatten();
        let labelled = urls.filter(|(label, _)| {
            labels.contains(&label.to_lowercase().replace([' ', '-', '_'], "").as_str())
        });
        labelled
            .map(|(_, url)| url)
            .chain(project.get(labels[0]))
            .find_map(|url| string(Some(url)))
    };
    let facts = Config {
        name: string(project.get("name")),
        version: string(project.get("version"))
            .map(|text| from_pep440(&text, 1).map_or(text, |version| version.to_string())),
        summary: string(project.get("description")),
        license: string(project.get("license")).or_else(|| string(project["license"].get("text"))),
        license_files: strings(project.get("license-files"))
            .or_else(|| Some(vec![string(project["license"].get("file"))?])),
        readme: readme(project.get("readme")).or_else(|| readme(project["readme"].get("file"))),
        repository: url(&["repository", "source", "sourcecode", "github"]),
        homepage: url(&["homepage"]),
        authors: people(project["authors"].as_array().into_iter().flatten()),
        keywords: strings(project.get("keywords")),
        pypi: PypiConfig {
            classifiers: strings(project.get("classifiers")),
            urls: serde_json::from_value(project["urls"].clone()).ok(),
            ..PypiConfig::default()
        },
        ..Config::default()
    };
    Ok(Some(Source {
        origin: Origin::Manifest(path.display().to_string()),
        folder: folder.to_owned(),
        facts,
    }))
}
