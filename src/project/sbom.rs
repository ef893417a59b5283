//! A software bill of materials, which ships as it is.

use std::path::Path;

use serde_json::Value;

use super::Document;
use crate::base::error::{Error, Result};

pub(super) fn read(path: &Path) -> Result<Document> {
    let document = Document::read(path)?;
    if is_sbom(&document.text) {
        return Ok(document);
    }
    let cause = format!("{} is not a CycloneDX or SPDX document", path.display());
    Err(Error::bad_input(cause).hint("pass one as JSON, XML or SPDX's tag-value text"))
}

/// By the field that each format requires first.
/// <https://cyclonedx.org/specification/overview/>, <https://spdx.github.io/spdx-spec/>
fn is_sbom(text: &str) -> bool {
    match text.trim_start().chars().next() {
        Some('{') => serde_json::from_str::<Value>(text).is_ok_and(|json| {
            json["bomFormat"] == "CycloneDX"
                || json["spdxVersion"].is_string()
                || json["@context"].to_string().contains("spdx.org")
        }),
        Some('<') => ["cyclonedx.org/schema/bom", "spdx.org/rdf", "<spdxVersion>"]
            .iter()
            .any(|mark| text.contains(mark)),
        _ => text
            .lines()
            .any(|line| line.starts_with("SPDXVersion:") || line.starts_with("spdxVersion:")),
    }
}
