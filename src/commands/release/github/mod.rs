//! GitHub's REST API, for releases and the release pull request.

mod pulls;
mod releases;

use std::time::Duration;

use serde_json::Value;
use url::Url;

pub(super) use self::releases::{Notes, Release};
use crate::base::error::{Error, Result};
use crate::base::http::{Client, Credential, Request, Response, Transport, join};
use crate::base::progress::Progress;
use crate::base::text::env;
use crate::project::{Repository, Settings};
use crate::registry::github::{self, Token, token};

const THROTTLED_RETRIES: usize = 3;
const LONGEST_PAUSE: Duration = Duration::from_secs(120);

pub(super) struct GitHub {
    /// Of the repository.
    api: Url,
    web: String,
    owner: String,
    token: Token,
    client: Client,
    progress: Progress,
}

/// `owner/name`, if the remote is on `server`.
fn repository_path(remote: &str, server: &str) -> Option<String> {
    let repository = Repository::parse(remote).ok()?;
    // Without a colon it is a folder, however much it looks like `owner/name`.
    if !remote.contains(':') {
        return None;
    }
    let path = repository.url.strip_prefix(&format!("{server}/"))?;
    Some(path.to_owned())
}

fn owner_of(path: &str) -> String {
    path.split('/').next().unwrap_or_default().to_owned()
}

/// Cuts `text` to fit GitHub's limit, at the end of a line, and ends it with `pointer`.
fn shortened(text: &str, most: usize, pointer: &str) -> String {
    if text.len() <= most {
        return text.to_owned();
    }
    let room = most.saturating_sub(pointer.len() + 2);
    let start = &text[..text.floor_char_boundary(room)];
    let whole_lines = start.rsplit_once('\n').map_or(start, |(lines, _)| lines);
    format!("{whole_lines}\n\n{pointer}")
}

fn refused(response: &Response) -> Error {
    github::refused(
        response,
        "check the token's rights; a job needs `contents: write`, and `pull-requests: write` for `--pr`",
    )
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// The project may do without.
    Releases,
    PullRequest,
}

impl GitHub {
    /// `None` if the project makes no GitHub releases.
    pub fn open(
        remote: &str,
        settings: &Settings,
        purpose: Purpose,
        progress: &Progress,
    ) -> Result<Option<Self>> {
        let server = github::server();
        let path = repository_path(remote, &server).or_else(|| env("GITHUB_REPOSITORY"));
        let is_wanted = settings.file.release.github.unwrap_or(path.is_some());
        if !is_wanted && purpose == Purpose::Releases {
            return Ok(None);
        }
        let Some(path) = path else {
            let hint =
                "set GITHUB_REPOSITORY to `owner/name`, and GITHUB_API_URL for another server";
            return Err(Error::bad_input("the remote is not on GitHub").hint(hint));
        };
        let token = token().ok_or_else(|| {
            Error::bad_input("no credential for GitHub")
                .hint("set GITHUB_TOKEN, such as from `gh auth token`; or set `github = false` under `[release]`")
        })?;
        let api = join(&github::api_url()?, &format!("repos/{path}"));
        let transport = Transport {
            allow_http: settings.get(|config| &config.allow_http) == Some(true),
            ..Default::default()
        };
        let mut github = Self {
            api,
            web: format!("{server}/{path}"),
            owner: owner_of(&path),
            token,
            client: Client::new(transport, progress),
            progress: progress.clone(),
        };
        let repository = github.find_repository(&server)?;
        // An app's token is shown with no rights, whatever it may do.
        let is_app_token = github.token.value.starts_with("ghs_");
        if repository["permissions"]["push"] == false && !is_app_token {
            let variable = github.token.variable;
            let cause = format!("the token in {variable} may not write to {path}");
            return Err(Error::bad_input(cause).hint("give it the right to write contents"));
        }
        Ok(Some(github))
    }

    /// A renamed repository answers 301. The token follows only to the same server.
    fn find_repository(&mut self, server: &str) -> Result<Value> {
        let response = self.send_retrying(Request::get(self.api.clone()))?;
        if response.is_success() {
            return response.json();
        }
        match response.location() {
            Some(moved) if response.is_redirect() && moved.origin() == self.api.origin() => {
                self.api = moved
            }
            _ => return Err(refused(&response)),
        }
        let repository = self.call(Request::get(self.api.clone()))?;
        if let Some(path) = repository["full_name"].as_str() {
            self.progress
                .note(format!("{} is now {server}/{path}", self.web));
            self.web = format!("{server}/{path}");
            self.owner = owner_of(path);
        }
        Ok(repository)
    }

    fn url(&self, path: &str, query: &[(&str, &str)]) -> Url {
        let mut url = join(&self.api, path);
        if !query.is_empty() {
            url.query_pairs_mut().extend_pairs(query);
        }
        url
    }

    /// `origin` is where the token may go.
    fn signed(&self, request: Request, origin: &Url) -> Result<Request> {
        let credential = Credential::bearer(origin, &self.token.value, self.token.variable)?;
        Ok(request
            .header("accept", "application/vnd.github+json")
            .credential(Some(&credential)))
    }

    fn send_retrying(&self, request: Request) -> Result<Response> {
        let request = self.signed(request, &self.api)?;
        self.client.retrying(&request)
    }

    /// For a request that is safe to repeat.
    fn call(&self, request: Request) -> Result<Value> {
        let response = self.send_retrying(request)?;
        if response.status == 204 {
            Ok(Value::Null)
        } else if response.is_success() {
            response.json()
        } else {
            Err(refused(&response))
        }
    }

    /// For one that is not. A second run finds out what became of it.
    fn create(&self, request: Request, origin: &Url) -> Result<Value> {
        let request = self.signed(request, origin)?;
        let mut response = self.client.send(&request)?;
        // A request that met the rate limit had no effect.
        for _ in 0..THROTTLED_RETRIES {
            let Some(pause) = response.retry_after() else {
                break;
            };
            if !response.is_throttled() || pause > LONGEST_PAUSE {
                break;
            }
            let seconds = pause.as_secs();
            self.progress
                .note(format!("GitHub limits the rate; waiting {seconds} s"));
            std::thread::sleep(pause);
            response = self.client.send(&request)?;
        }
        if response.is_success() {
            response.json()
        } else {
            Err(refused(&response))
        }
    }
}
