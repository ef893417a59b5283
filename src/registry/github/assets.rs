//! Lists and downloads the files of a release.
//! <https://docs.github.com/en/rest/releases/assets>

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use url::Url;

use super::{api_url, checksums, refused, token};
use crate::base::error::{Error, ErrorKind, Result, collect_all};
use crate::base::http::{
    Address, Client, Credential, Download, Meter, Request, Response, Transport, join,
};
use crate::base::progress::{Event, Progress};
use crate::base::{limits, parallel, paths};
use crate::project::Settings;

const WHEN_DENIED: &str =
    "check the repository and the tag; a private repository or a draft needs GITHUB_TOKEN";
const MOST_PAGES: usize = 100;

#[derive(Debug, Clone, Deserialize)]
pub(crate) struct Asset {
    pub name: String,
    url: String,
    browser_download_url: Option<String>,
    state: String,
    size: u64,
    /// `sha256:` and hex. Assets from before June 2025 have none.
    digest: Option<String>,
}

#[derive(Deserialize)]
struct Release {
    id: u64,
    tag_name: String,
}

pub(crate) struct ReleaseAssets {
    pub all: Vec<Asset>,
    client: Client,
    credential: Option<Credential>,
    progress: Progress,
}

impl ReleaseAssets {
    /// `repository` is `OWNER/NAME`.
    pub fn list(
        repository: &str,
        tag: &str,
        settings: &Settings,
        progress: &Progress,
    ) -> Result<Self> {
        let api = api_url()?;
        let credential =
            token().map(|token| Credential::bearer(&api, &token.value, token.variable));
        let transport = Transport {
            allow_http: settings.get(|config| &config.allow_http) == Some(true),
            ..Default::default()
        };
        let mut assets = Self {
            all: Vec::new(),
            client: Client::new(transport, progress),
            credential: credential.transpose()?,
            progress: progress.clone(),
        };
        let releases = join(&api, &format!("repos/{repository}/releases"));
        let release = assets.find_release(&releases, tag)?;
        assets.all = assets.pages(join(&releases, &format!("{}/assets", release.id)))?;
        assets.all.sort_by(|left, right| left.name.cmp(&right.name));
        Ok(assets)
    }

    fn find_release(&self, releases: &Url, tag: &str) -> Result<Release> {
        let escaped = utf8_percent_encode(tag, &TAG_ESCAPES);
        let response = self.ask(join(releases, &format!("tags/{escaped}")))?;
        if response.is_success() {
            return response.json();
        }
        let error = refused(&response, WHEN_DENIED);
        if response.status != 404 {
            return Err(error);
        }
        // A draft has no tag yet, and only the list shows it, to those who may write.
        let mut listed: Vec<Release> = Vec::new();
        if self.credential.is_some() {
            listed = self.pages(releases.clone()).unwrap_or_default();
        }
        listed.retain(|release| release.tag_name == tag);
        if listed.len() > 1 {
            return Err(Error::bad_input("several drafts have that tag").hint("delete all but one"));
        }
        listed.pop().ok_or(error.with_kind(ErrorKind::BadInput))
    }

    /// A renamed repository answers 301. The credential knows its origin, and goes to no other.
    fn ask(&self, url: Url) -> Result<Response> {
        let request = |url| {
            Request::get(url)
                .header("accept", "application/vnd.github+json")
                .credential(self.credential.as_ref())
        };
        let response = self.client.retrying(&request(url))?;
        match response.location() {
            Some(moved) if response.is_redirect() => self.client.retrying(&request(moved)),
            _ => Ok(response),
        }
    }

    /// <https://docs.github.com/en/rest/using-the-rest-api/using-pagination-in-the-rest-api>
    fn pages<T: DeserializeOwned>(&self, mut url: Url) -> Result<Vec<T>> {
        url.query_pairs_mut().append_pair("per_page", "100");
        let mut items = Vec::new();
        for _ in 0..MOST_PAGES {
            let response = self.ask(url)?;
            if !response.is_success() {
                return Err(refused(&response, WHEN_DENIED));
            }
            items.extend(response.json::<Vec<T>>()?);
            match next_page(&response) {
                Some(next) => url = next,
                None => return Ok(items),
            }
        }
        Err(Error::failed("GitHub's list has no end").hint("check GITHUB_API_URL"))
    }

    /// Puts `wanted` into `folder`, with the checksum files that speak of them, and checks each.
    pub fn download(&self, wanted: &[&Asset], folder: &Path) -> Result<()> {
        let names: Vec<_> = wanted.iter().map(|asset| asset.name.as_str()).collect();
        let mut assets: Vec<_> = self.all.iter().collect();
        assets.retain(|asset| {
            names.contains(&asset.name.as_str()) || checksums::may_cover(&asset.name, &names)
        });
        collect_all(assets.iter().map(|asset| asset.check_listing()))?;

        let total = assets.iter().map(|asset| asset.size).sum();
        let done = Arc::new(AtomicU64::new(0));
        let results = parallel::map(&assets, |asset| {
            let download = Download {
                path: folder.join(&asset.name),
                meter: self.meter(&done, total),
            };
            self.download_one(asset, download)
                .map_err(|error| error.about(&asset.name))
        });
        self.progress.tell(Event::InputDone);
        collect_all(results)?;

        let lists = assets
            .iter()
            .filter(|asset| checksums::may_cover(&asset.name, &names));
        collect_all(lists.map(|list| checksums::check(&list.name, &names, folder))).map(drop)
    }

    /// Adds one file's progress to that of all.
    fn meter(&self, done: &Arc<AtomicU64>, total: u64) -> Meter {
        let done = Arc::clone(done);
        let progress = self.progress.clone();
        let counted = AtomicU64::new(0);
        Arc::new(move |length| {
            // A retry starts from nothing.
            let fresh = length.saturating_sub(counted.fetch_max(length, Ordering::Relaxed));
            let done = done.fetch_add(fresh, Ordering::Relaxed) + fresh;
            progress.tell(Event::Downloading { done, total });
        })
    }

    fn download_one(&self, asset: &Asset, download: Download) -> Result<()> {
        // The public link is not rate-limited, and only the API's takes a token.
        let link = match &asset.browser_download_url {
            Some(public) if self.credential.is_none() => public,
            _ => &asset.url,
        };
        let path = download.path.clone();
        let request = Request::get(Address::parse(link, "its address")?.url)
            .header("accept", "application/octet-stream")
            .credential(self.credential.as_ref())
            .save(download);
        let response = self.client.fetch(request)?;
        if !response.is_success() {
            return Err(refused(&response, WHEN_DENIED));
        }
        let damaged = |cause: String| {
            Error::failed(cause)
                .hint("run the same command again; if it stays so, upload that asset again")
        };
        let length = fs_err::metadata(path)?.len();
        if length != asset.size {
            return Err(damaged(format!(
                "{length} bytes came, and GitHub lists {}",
                asset.size
            )));
        }
        let listed = asset
            .digest
            .as_deref()
            .and_then(|digest| digest.strip_prefix("sha256:"));
        if listed.is_some_and(|listed| !listed.as_bytes().eq_ignore_ascii_case(&response.body)) {
            return Err(damaged(
                "the download does not match GitHub's digest".to_owned(),
            ));
        }
        Ok(())
    }
}

const TAG_ESCAPES: percent_encoding::AsciiSet =
    NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');

impl Asset {
    /// GitHub renames an upload that is not, but another server may stand in for it.
    pub fn is_file_name(&self) -> bool {
        let is_odd = |c: char| c.is_control() || "/\\:".contains(c);
        paths::normalized(&self.name).is_some_and(|name| !name.is_empty())
            && !self.name.contains(is_odd)
    }

    fn check_listing(&self) -> Result<()> {
        let name = self.name.escape_debug();
        if !self.is_file_name() {
            return Err(
                Error::failed(format!("the asset `{name}` has no plain file name"))
                    .hint("leave it out with `#PATTERN`"),
            );
        }
        if self.state != "uploaded" {
            return Err(
                Error::failed(format!("the upload of {name} is not finished"))
                    .hint("wait for it, or upload it again"),
            );
        }
        limits::check_file_size(name, self.size)
    }
}

fn next_page(response: &Response) -> Option<Url> {
    let mut links = response.header("link")?.split(',');
    let next = links.find(|link| link.contains("rel=\"next\""))?;
    let (address, _) = next.trim().strip_prefix('<')?.split_once('>')?;
    response.url.join(address).ok()
}
