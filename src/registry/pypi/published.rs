//! Reads a project's wheels as an installer does, with no upload address or credential.

use std::path::PathBuf;

use pep440_rs::Version;
use url::Url;

use super::index::{self, ACCEPT, File, Index};
use super::previous::version_of;
use crate::base::error::{Error, Result};
use crate::base::http::{Address, Client, Keep, Request, Transport, join};
use crate::base::progress::Progress;
use crate::base::scratch::Scratch;
use crate::base::text::first_env;
use crate::package::wheel::normalize;
use crate::project::Settings;
use crate::registry::{download, refusal};

pub(crate) struct PublishedWheels {
    pub version: Version,
    pub has_sdist: bool,
    wheels: Vec<File>,
    page: Url,
    index: Index,
    client: Client,
}

impl PublishedWheels {
    /// With no `version`, the newest stable one.
    pub fn read(
        project: &str,
        version: Option<&str>,
        settings: &Settings,
        progress: &Progress,
    ) -> Result<Self> {
        let index = find_index(settings)?;
        let client = Client::new(Transport::default(), progress);
        let page = join(&index.url, &format!("{}/", normalize(project, "-")));
        let request = Request::get(page)
            .header("accept", ACCEPT)
            .credential(index.credential.as_ref());
        let response = client.fetch(request)?;
        if !response.is_success() {
            return Err(refusal(&response).hint("check the name, and `--pypi-index`"));
        }
        let mut wheels = index::parse(&response)?;
        let is_listed = |file: &&File| file.yanked.is_null() || file.yanked == false;
        let mut versions: Vec<_> = wheels
            .iter()
            .filter(is_listed)
            .filter_map(version_of)
            .collect();
        if let Some(wanted) = version {
            versions.retain(|version| wanted.parse().as_ref() == Ok(version));
        }
        let newest = versions
            .into_iter()
            .max_by_key(|version| (!version.any_prerelease(), version.clone()));
        let version = newest.ok_or_else(|| {
            Error::bad_input("it has no such wheels").hint("check the name and the version")
        })?;
        let has_sdist = wheels
            .iter()
            .any(|file| file.filename.ends_with(&format!("-{version}.tar.gz")));
        wheels.retain(|file| version_of(file).as_ref() == Some(&version));
        Ok(Self {
            version,
            has_sdist,
            wheels,
            page: response.url,
            index,
            client,
        })
    }

    pub fn file_names(&self) -> Vec<&str> {
        self.wheels
            .iter()
            .map(|file| file.filename.as_str())
            .collect()
    }

    /// A wheel for Windows and one for another system, since their commands may differ.
    pub fn download_samples(&self, scratch: &Scratch) -> Result<Vec<PathBuf>> {
        let is_for_windows = |file: &&File| file.filename.contains("-win");
        let windows = self.wheels.iter().find(is_for_windows);
        let other = self.wheels.iter().find(|file| !is_for_windows(file));
        let mut paths = Vec::new();
        for file in other.into_iter().chain(windows) {
            let link = self.page.join(&file.url).map_err(Error::failed)?;
            let request = Request::get(Address::parse(link.as_str(), "its link")?.url)
                .credential(self.index.credential.as_ref());
            paths.push(download(&self.client, request.keep(Keep::All), scratch)?);
        }
        Ok(paths)
    }
}

fn find_index(settings: &Settings) -> Result<Index> {
    let from_env = |names| first_env(names).map(|(value, _variable)| value);
    let given = settings.get(|config| &config.pypi.index);
    if let Some(text) =
        given.or_else(|| from_env(&["PIP_INDEX_URL", "UV_DEFAULT_INDEX", "UV_INDEX_URL"]))
    {
        let address = Address::parse(&text, "PyPI's index")?;
        return Index::given(address.clone(), &address.url);
    }
    let upload = settings.get(|config| &config.pypi.url);
    match upload.or_else(|| from_env(&["TWINE_REPOSITORY_URL", "UV_PUBLISH_URL"])) {
        Some(text) => Ok(Index::beside(&Address::parse(&text, "PyPI's upload address")?.url)),
        None => Err(Error::bad_input("no address for PyPI").hint("pass `--pypi-url` with the address on PyPI's help page (it ends in /legacy/), or `--pypi-index`")),
    }
}
