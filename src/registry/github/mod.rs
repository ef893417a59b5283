//! Where GitHub's REST API is, and how to ask it.

mod assets;
mod checksums;

use url::Url;

pub(crate) use self::assets::{Asset, ReleaseAssets};
use crate::base::error::{Error, Result};
use crate::base::http::{Address, Response};
use crate::base::text::{env, first_env};

const SERVER: &str = "https://github.com";
const API: &str = "https://api.github.com";

pub(crate) struct Token {
    pub value: String,
    /// The environment variable that has it.
    pub variable: &'static str,
}

pub(crate) fn token() -> Option<Token> {
    let (value, variable) = first_env(&["GITHUB_TOKEN", "GH_TOKEN"])?;
    Some(Token { value, variable })
}

pub(crate) fn server() -> String {
    env("GITHUB_SERVER_URL").unwrap_or_else(|| SERVER.to_owned())
}

pub(crate) fn api_url() -> Result<Url> {
    let address = match env("GITHUB_API_URL") {
        Some(address) => address,
        None if server() == SERVER => API.to_owned(),
        None => format!("{}/api/v3", server()),
    };
    Ok(Address::parse(&address, "GITHUB_API_URL")?.url)
}

/// `when_denied` is the remedy for a 403 or 404.
pub(crate) fn refused(response: &Response, when_denied: &str) -> Error {
    if response.is_throttled() {
        let pause = response
            .retry_after()
            .map_or(60, |pause| pause.as_secs().max(1));
        let other_way = if token().is_none() {
            ", or set GITHUB_TOKEN for a higher limit"
        } else {
            ""
        };
        return Error::failed(format!(
            "GitHub answered {}, which is its rate limit",
            response.words()
        ))
        .hint(format!(
            "run the same command again in {pause} s{other_way}"
        ));
    }
    let hint = match response.status {
        401 => "the token has expired or was revoked: make a new one",
        403 | 404 => when_denied,
        _ => "run the same command again",
    };
    Error::failed(format!("GitHub answered {}", response.words())).hint(hint)
}
