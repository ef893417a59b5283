//! What the wheels of a project's previous version covered.

use std::path::PathBuf;

use pep440_rs::Version;
use url::Url;

use super::PypiRegistry;
use super::index::File;
use crate::base::error::{Error, Result};
use crate::base::http::{Address, Keep};
use crate::base::scratch::Scratch;
use crate::package::wheel::normalize;
use crate::package::{Coverage, Package, files_in};
use crate::registry::{Comparison, Depth, Listing, download, previous_version};

impl PypiRegistry {
    /// An sdist is compared with the sdist, and a wheel with the one that has its tags.
    pub(super) fn files_before(
        &self,
        name: &str,
        version: &str,
        file_name: &str,
    ) -> Result<Option<Listing>> {
        let Some((page, files)) = self.files(name)? else {
            return Ok(None);
        };
        let version: Version = version.parse().map_err(Error::bad_input)?;
        let listed = self.versions(name)?;
        let listed = listed.iter().filter_map(|text| text.parse().ok());
        let Some(previous) = previous_version(listed, &version, Version::any_prerelease) else {
            return Ok(None);
        };
        let wanted = file_name.replacen(&format!("-{version}"), &format!("-{previous}"), 1);
        let is_wanted = |file: &&File| normalize(&file.filename, "-") == normalize(&wanted, "-");
        let Some(file) = files.iter().find(is_wanted) else {
            return Ok(None);
        };
        let scratch = Scratch::new()?;
        let archive = self.download_file(&page, file, &scratch)?;
        Ok(Some(Listing {
            version: previous.to_string(),
            files: files_in(&archive, file_name)?,
        }))
    }

    fn download_file(&self, page: &Url, file: &File, scratch: &Scratch) -> Result<PathBuf> {
        let link = page.join(&file.url).map_err(Error::failed)?;
        let request = self.read(Address::parse(link.as_str(), "its link")?.url);
        download(&self.client, request.keep(Keep::All), scratch)
    }

    pub(super) fn compare_wheels(
        &self,
        wheels: &[&Package],
        depth: Depth,
    ) -> Result<Option<Comparison>> {
        let Some((page, files)) = self.files(&wheels[0].name)? else {
            return Ok(None);
        };
        let version: Version = wheels[0].version.parse().map_err(Error::bad_input)?;
        let Some(previous) = previous_version(
            files.iter().filter_map(version_of),
            &version,
            Version::any_prerelease,
        ) else {
            return Ok(None);
        };
        let of_version = |wanted: &Version| {
            files
                .iter()
                .filter(|file| version_of(file).as_ref() == Some(wanted))
                .collect::<Vec<_>>()
        };
        let mut before = Coverage::default();
        let mut after = Coverage::default();
        let earlier = of_version(&previous);
        for file in &earlier {
            before.add_wheel(&file.filename);
        }
        // Other jobs may have uploaded their platforms already.
        for file in of_version(&version) {
            after.add_wheel(&file.filename);
        }
        for wheel in wheels {
            after.add_wheel(&wheel.file_name);
        }

        // One wheel must stand for all. Windows's has every command that another has, as a rule.
        let sample = earlier
            .iter()
            .max_by_key(|file| file.filename.contains("-win"));
        if depth == Depth::Files
            && let Some(file) = sample
        {
            let scratch = Scratch::new()?;
            before.add_wheel_commands(&self.download_file(&page, file, &scratch)?)?;
            for wheel in wheels {
                after.add_wheel_commands(&wheel.path)?;
            }
        }
        Ok(Some(Comparison {
            previous_version: previous.to_string(),
            before,
            after,
        }))
    }
}

/// `None` for an sdist.
pub(super) fn version_of(file: &File) -> Option<Version> {
    file.filename
        .strip_suffix(".whl")?
        .split('-')
        .nth(1)?
        .parse()
        .ok()
}
