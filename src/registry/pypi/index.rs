//! The simple index, in its JSON and HTML forms.

use std::collections::{BTreeMap, HashMap};

use percent_encoding::percent_decode_str;
use serde::Deserialize;
use url::Url;

use super::PypiRegistry;
use crate::base::error::{Error, Result, collect_all};
use crate::base::http::{Address, Credential, Keep, Request, Response, join};
use crate::package::wheel::normalize;
use crate::package::{self, Package};
use crate::registry::{Presence, unreadable};

pub(super) const ACCEPT: &str = "application/vnd.pypi.simple.v1+json, application/vnd.pypi.simple.v1+html;q=0.2, text/html;q=0.1";

pub(super) struct Index {
    pub url: Url,
    pub is_pips_default: bool,
    is_guessed: bool,
    pub credential: Option<Credential>,
}

impl Index {
    pub fn given(address: Address, upload: &Url) -> Result<Self> {
        let Address { url, login } = address.into_folder();
        let credential = login
            .map(|(user, password)| {
                Credential::basic(&url, &user, &password, "the index's address")
            })
            .transpose()?;
        Ok(Self {
            url,
            credential,
            is_guessed: false,
            ..Self::beside(upload)
        })
    }

    /// Where PyPI, pypiserver, GitLab and most others keep theirs.
    pub fn beside(upload: &Url) -> Self {
        let mut base = upload.clone();
        if let Some(parent) = upload.path().strip_suffix("legacy/") {
            base.set_path(parent);
            if let Some(host) = upload
                .host_str()
                .and_then(|host| host.strip_prefix("upload."))
            {
                let _ = base.set_host(Some(host));
            }
        }
        // Only PyPI itself takes uploads on a host of their own.
        Self {
            url: join(&base, "simple/"),
            is_pips_default: base.host() != upload.host(),
            is_guessed: true,
            credential: None,
        }
    }
}

#[derive(Deserialize)]
struct Page {
    files: Vec<File>,
}

#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default)]
pub(super) struct File {
    pub filename: String,
    pub url: String,
    hashes: HashMap<String, String>,
    size: Option<u64>,
    /// `true`, or the reason.
    pub yanked: serde_json::Value,
}

impl PypiRegistry {
    pub(super) fn read(&self, url: Url) -> Request {
        Request::get(url)
            .header("accept", ACCEPT)
            .credential(self.index.credential.as_ref().or(self.credential.as_ref()))
    }

    pub(super) fn presence(&self, package: &Package) -> Result<Presence> {
        let Some((page_url, files)) = self.files(&package.name)? else {
            return Ok(Presence::Absent);
        };
        self.state().used.insert(
            package.name.clone(),
            files.iter().filter_map(|file| file.size).sum(),
        );
        let Some(file) = files.iter().find(|file| file.filename == package.file_name) else {
            return Ok(Presence::Absent);
        };
        let different = Presence::Different("is already there with different contents".to_owned());
        let listed = file.hashes.get("sha256");
        if listed.is_some_and(|sha256| !sha256.eq_ignore_ascii_case(&package.sha256)) {
            return Ok(different);
        }
        let download = page_url
            .join(&file.url)
            .map_err(|_| Error::failed(format!("{page_url} has a broken link to it")))?;
        let download = Address::parse(download.as_str(), "its link")
            .map_err(|error| Error::failed(error.causes()))?
            .url;
        let response = self
            .client
            .fetch(self.read(download).keep(if listed.is_some() {
                Keep::Nothing
            } else {
                Keep::Digest
            }))?;
        match response.status {
            404 => Ok(Presence::Pending(
                "it is listed, and its file is not served".to_owned(),
            )),
            _ if !response.is_success() => Err(unreadable(&response)),
            _ if listed.is_none() && response.body != package.sha256.as_bytes() => Ok(different),
            _ => Ok(Presence::Identical),
        }
    }

    pub(super) fn versions(&self, project: &str) -> Result<Vec<String>> {
        let version = |file: &File| match file.filename.strip_suffix(".whl") {
            Some(stem) => stem.split('-').nth(1).map(str::to_owned),
            None => Some(
                file.filename
                    .trim_end_matches(".tar.gz")
                    .trim_end_matches(".zip")
                    .rsplit_once('-')?
                    .1
                    .to_owned(),
            ),
        };
        Ok(self
            .files(project)?
            .iter()
            .flat_map(|(_, files)| files)
            .filter_map(version)
            .collect())
    }

    pub(super) fn files(&self, project: &str) -> Result<Option<(Url, Vec<File>)>> {
        let tail = format!("{}/", normalize(project, "-"));
        let mut response = self
            .client
            .retrying(&self.read(join(&self.index.url, &tail)))?;
        if response.is_redirect()
            && let Some(target) = response.location()
        {
            // pypiserver and GitLab send a name that they lack to another index, whose files are not theirs.
            if target.origin() != self.index.url.origin()
                && target.path().ends_with(&format!("/simple/{tail}"))
            {
                return Ok(None);
            }
            response = self.client.fetch(self.read(target).credential(None))?;
        }
        match response.status {
            404 => Ok(None),
            200 => Ok(Some((response.url.clone(), parse(&response)?))),
            _ => Err(unreadable(&response)),
        }
    }

    /// A wrong index says 404 to everything, and the run would wait for its files in vain.
    pub(super) fn check_index(&self, missing: &[&Package]) -> Result<()> {
        let knows_project = missing
            .iter()
            .any(|package| self.state().used.contains_key(&package.name));
        if knows_project
            || self
                .client
                .retrying(&self.read(self.index.url.clone()).keep(Keep::Nothing))?
                .status
                != 404
        {
            return Ok(());
        }
        let doubt = format!(
            "{} answers 404, so it may not be the index of {}",
            self.index.url, self.url
        );
        if self.index.is_guessed {
            return Err(Error::bad_input(doubt)
                .hint("d2n reads back what it uploads: pass the address that pip installs from as `--pypi-index`"));
        }
        self.context.progress.warn(doubt);
        Ok(())
    }

    pub(super) fn check_quota(&self, missing: &[&Package]) -> Result<()> {
        let mut added: BTreeMap<&str, u64> = BTreeMap::new();
        for package in missing {
            *added.entry(&package.name).or_default() += package.size;
        }
        let check = |(name, added): (&str, u64)| {
            let used = self.state().used.get(name).copied().unwrap_or_default();
            package::check_quota(name, used, added, &self.context.settings)
        };
        collect_all(added.into_iter().map(check)).map(drop)
    }
}

pub(super) fn parse(response: &Response) -> Result<Vec<File>> {
    let text = String::from_utf8_lossy(&response.body);
    match text.trim_start().chars().next() {
        Some('<') => Ok(links(&text)),
        _ => Ok(response.json::<Page>()?.files),
    }
}

/// <https://packaging.python.org/en/latest/specifications/simple-repository-api/#html-serialization>
fn links(html: &str) -> Vec<File> {
    let mut files = Vec::new();
    for token in html5gum::Tokenizer::new(html).flatten() {
        if let html5gum::Token::StartTag(tag) = token
            && tag.name == b"a"
            && let Some(target) = tag.attributes.get(b"href".as_slice())
        {
            files.push(linked_file(&String::from_utf8_lossy(target)));
        }
    }
    files
}

fn linked_file(target: &str) -> File {
    let (url, fragment) = target.split_once('#').unwrap_or((target, ""));
    let path = url.split('?').next().unwrap_or_default();
    let name = percent_decode_str(crate::base::paths::split_name(path).1);
    let mut hashes = HashMap::new();
    if let Some((algorithm, hash)) = fragment.split_once('=') {
        hashes.insert(algorithm.to_owned(), hash.to_owned());
    }
    File {
        filename: name.decode_utf8_lossy().into_owned(),
        url: url.to_owned(),
        hashes,
        ..File::default()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_index_is_guessed_from_the_upload_address() {
        for (upload, index) in [
            (
                "https://upload.example.org/legacy/",
                "https://example.org/simple/",
            ),
            (
                "https://test.example.org/legacy/",
                "https://test.example.org/simple/",
            ),
            ("http://127.0.0.1:8080", "http://127.0.0.1:8080/simple/"),
            (
                "https://example.org/api/v4/projects/1/packages/pypi",
                "https://example.org/api/v4/projects/1/packages/pypi/simple/",
            ),
        ] {
            assert_eq!(Index::beside(&upload.parse().unwrap()).url.as_str(), index);
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn a_link_is_found_among_any_markup(noise in "(<a>|<!-- <a href='x'> -->|<link href='y'>|href=|é|[ >#/%]){0,8}", name in "[a-z0-9_.-]{1,20}", quote in "['\"]") {
            let found = links(&format!("{noise}<a href={quote}../p/{name}?a=1&amp;b#sha256=ab{quote}>x</a>{noise}"));
            let expected = File { filename: name.clone(), url: format!("../p/{name}?a=1&b"), hashes: [("sha256".into(), "ab".into())].into(), ..File::default() };
            prop_assert_eq!(found, [expected]);
        }
    }
}
