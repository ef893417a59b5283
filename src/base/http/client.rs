//! Sends requests. It is async inside because only then does a refusal that
//! comes in mid-upload, such as a 413, reach the caller as a response.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

use reqwest::Method;
use sha2::{Digest, Sha256};
use url::Url;

use super::address::is_loopback;
use super::credential::require_private_channel;
use super::transport::{patience, root_cause};
use super::{Backoff, Body, Credential, Download, Response, Transport};
use crate::base::error::{Cause, Error, ErrorKind, Result};
use crate::base::limits;
use crate::base::progress::Progress;
use crate::base::secret::redact_foreign;

const ATTEMPTS: usize = 5;
const REDIRECTS: usize = 5;
/// For a read. An upload may wait longer, by `--wait`.
const LONGEST_PAUSE: Duration = Duration::from_secs(120);

pub(super) static RUNTIME: LazyLock<std::io::Result<tokio::runtime::Runtime>> =
    LazyLock::new(|| {
        tokio::runtime::Builder::new_multi_thread()
            .worker_threads(2)
            .enable_all()
            .build()
    });

/// What to keep of a successful response's body.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keep {
    All,
    Nothing,
    /// Its SHA-256, in hex.
    Digest,
}

#[derive(Clone)]
pub(crate) struct Request {
    method: Method,
    url: Url,
    headers: Vec<(&'static str, String)>,
    credential: Option<Credential>,
    body: Option<Body>,
    keep: Keep,
    download: Option<Download>,
}

impl Request {
    pub fn get(url: Url) -> Self {
        Self {
            method: Method::GET,
            url,
            headers: Vec::new(),
            credential: None,
            body: None,
            keep: Keep::All,
            download: None,
        }
    }

    pub fn post(url: Url) -> Self {
        Self {
            method: Method::POST,
            body: Some(Body::default()),
            ..Self::get(url)
        }
    }

    pub fn put(url: Url) -> Self {
        Self {
            method: Method::PUT,
            ..Self::post(url)
        }
    }

    pub fn patch(url: Url) -> Self {
        Self {
            method: Method::PATCH,
            ..Self::post(url)
        }
    }

    pub fn delete(url: Url) -> Self {
        Self {
            method: Method::DELETE,
            ..Self::get(url)
        }
    }

    pub fn header(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.push((name, value.into()));
        self
    }

    pub fn credential(self, credential: Option<&Credential>) -> Self {
        Self {
            credential: credential.cloned(),
            ..self
        }
    }

    pub fn body(self, content_type: impl Into<String>, body: Body) -> Self {
        Self {
            body: Some(body),
            ..self
        }
        .header("content-type", content_type)
    }

    pub fn json(self, value: &serde_json::Value) -> Self {
        self.body("application/json", Body::bytes(value.to_string()))
    }

    /// A file must arrive as stored, so its transfer is not compressed.
    pub fn keep(self, keep: Keep) -> Self {
        Self { keep, ..self }.header("accept-encoding", "identity")
    }

    /// The body goes to a file as it comes, and the response has its SHA-256.
    pub fn save(self, download: Download) -> Self {
        Self {
            download: Some(download),
            ..self.keep(Keep::Digest)
        }
    }
}

pub(crate) struct Client {
    transport: Transport,
    progress: Progress,
    pools: Mutex<HashMap<Channel, reqwest::Client>>,
}

/// What decides the proxy and the roots of trust.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Channel {
    is_loopback: bool,
    is_tls: bool,
}

/// Why a request got no whole answer.
#[derive(Debug)]
enum Failure {
    Certificate(String),
    Network(String),
    Silence(Duration),
    TooLong,
    Disk(std::io::Error),
    Dropped,
}

impl Failure {
    fn of(error: &reqwest::Error) -> Self {
        if is_about_certificate(error) {
            Self::Certificate(root_cause(error))
        } else {
            Self::Network(root_cause(error))
        }
    }
}

impl std::fmt::Display for Failure {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Certificate(words) | Self::Network(words) => {
                out.write_str(&redact_foreign(words))
            }
            Self::Silence(time) => write!(out, "timed out after {} s", time.as_secs_f64()),
            Self::TooLong => out.write_str("the answer is too long"),
            Self::Disk(error) => write!(out, "{error}"),
            Self::Dropped => out.write_str("the request was dropped"),
        }
    }
}

fn is_about_certificate(error: &(dyn std::error::Error + 'static)) -> bool {
    if let Some(error) = error.downcast_ref::<rustls::Error>() {
        return matches!(
            error,
            rustls::Error::InvalidCertificate(_) | rustls::Error::NoCertificatesPresented
        );
    }
    // The `source` of an I/O error skips the error that it wraps.
    match error.downcast_ref::<std::io::Error>() {
        Some(outer) => outer
            .get_ref()
            .is_some_and(|inner| is_about_certificate(inner)),
        None => error.source().is_some_and(is_about_certificate),
    }
}

impl Client {
    pub fn new(transport: Transport, progress: &Progress) -> Self {
        Self {
            transport,
            progress: progress.clone(),
            pools: Mutex::default(),
        }
    }

    /// Checks, without the network, that a credential could be sent to `url`.
    pub fn check_channel(&self, url: &Url) -> Result<()> {
        require_private_channel(url, self.transport.allow_http)?;
        self.pool(url).map(drop)
    }

    /// For a request that is safe to repeat. Only a GET follows redirects, and without its credential.
    pub fn fetch(&self, mut request: Request) -> Result<Response> {
        for _ in 0..REDIRECTS {
            let response = self.retrying(&request)?;
            let follows = response.is_redirect() && request.method == Method::GET;
            match response.location() {
                Some(url) if follows => {
                    request.url = url;
                    request.credential = None;
                }
                _ => return Ok(response),
            }
        }
        Err(
            Error::failed(format!("{} redirects without end", request.url))
                .hint("check the address"),
        )
    }

    /// Retries what is transient, and follows no redirect.
    pub fn retrying(&self, request: &Request) -> Result<Response> {
        let mut backoff = Backoff::new();
        for _ in 1..ATTEMPTS {
            let asked = match self.send(request) {
                Ok(response) if response.is_throttled() || response.is_transient() => {
                    match response.retry_after() {
                        Some(pause) if pause > LONGEST_PAUSE => return Ok(response),
                        pause => pause,
                    }
                }
                Err(error)
                    if error.kind() == ErrorKind::Failed
                        && !error.is_caused_by(Cause::Certificate) =>
                {
                    None
                }
                settled => return settled,
            };
            std::thread::sleep(asked.unwrap_or_default().max(backoff.next_pause()));
        }
        self.send(request)
    }

    /// Sends once. A `Failed` error means that the request may or may not have arrived.
    pub fn send(&self, request: &Request) -> Result<Response> {
        let Request { method, url, .. } = request;
        let mut builder = self.pool(url)?.request(method.clone(), url.clone());
        for (name, value) in &request.headers {
            builder = builder.header(*name, value);
        }
        if let Some(header) = request
            .credential
            .as_ref()
            .and_then(|credential| credential.header_for(url))
        {
            require_private_channel(url, self.transport.allow_http)?;
            builder = builder.header("authorization", header);
        }
        let last_activity = Arc::new(Mutex::new(Instant::now()));
        if let Some(body) = &request.body {
            let activity = Arc::clone(&last_activity);
            let blocks = body.blocks()?.inspect(move |_| {
                *activity.lock().unwrap_or_else(PoisonError::into_inner) = Instant::now()
            });
            builder =
                builder
                    .header("content-length", body.length())
                    .body(reqwest::Body::wrap_stream(futures_util::stream::iter(
                        blocks,
                    )));
        }
        let (sender, receiver) = mpsc::channel();
        let exchange = exchange(
            builder,
            request.keep,
            request.download.clone(),
            last_activity,
        );
        RUNTIME
            .as_ref()
            .map_err(Error::failed)?
            .spawn(async move { sender.send(exchange.await).ok() });
        let outcome = receiver.recv().unwrap_or(Err(Failure::Dropped));

        // A query may hold a signed download's secret.
        let shown = &url[..url::Position::AfterPath];
        let failure = match outcome {
            Ok(response) => {
                self.progress
                    .detail(format!("{method} {shown}: {}", response.status));
                return Ok(response);
            }
            Err(failure) => failure,
        };
        self.progress.detail(format!("{method} {shown}: {failure}"));
        let error = Error::failed(format!("no answer from {shown}: {failure}"));
        Err(match failure {
            Failure::Certificate(_) => error.caused_by(Cause::Certificate).hint(
                "to trust a private authority, name its certificate in SSL_CERT_FILE, .npmrc's `cafile` or .pypirc's `ca_cert`"),
            _ => error.hint("check the address, the network and the proxy, then run the same command again"),
        })
    }

    fn pool(&self, url: &Url) -> Result<reqwest::Client> {
        let channel = Channel {
            is_loopback: is_loopback(url),
            is_tls: url.scheme() == "https",
        };
        let mut pools = self.pools.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(pool) = pools.get(&channel) {
            return Ok(pool.clone());
        }
        let pool = self.transport.client(channel.is_loopback, channel.is_tls)?;
        Ok(pools.entry(channel).or_insert(pool).clone())
    }
}

/// Times out on silence, not on length, so that a slow line can finish a large upload.
async fn exchange(
    builder: reqwest::RequestBuilder,
    keep: Keep,
    download: Option<Download>,
    last_activity: Arc<Mutex<Instant>>,
) -> Result<Response, Failure> {
    let patience = patience();

    let remaining = || {
        patience.saturating_sub(
            last_activity
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .elapsed(),
        )
    };
    let mut sending = std::pin::pin!(builder.send());
    let mut response = loop {
        match tokio::time::timeout(remaining(), &mut sending).await {
            Ok(response) => break response.map_err(|error| Failure::of(&error))?,
            Err(_) if remaining().is_zero() => return Err(Failure::Silence(patience)),
            Err(_) => {}
        }
    };
    let succeeded = response.status().is_success();
    let keep = if succeeded { keep } else { Keep::All };
    let mut body = Vec::new();
    let mut digest = Sha256::new();
    let mut file = match download {
        Some(download) if succeeded => Some(download.start().map_err(Failure::Disk)?),
        _ => None,
    };
    loop {
        if keep == Keep::Nothing {
            break;
        }
        match tokio::time::timeout(patience, response.chunk())
            .await
            .map_err(|_| Failure::Silence(patience))?
        {
            Ok(Some(chunk)) if keep == Keep::Digest => {
                digest.update(&chunk);
                if let Some(file) = &mut file {
                    file.add(&chunk).map_err(Failure::Disk)?;
                }
            }
            Ok(Some(_)) if body.len() as u64 > limits::RESPONSE_BYTES => {
                return Err(Failure::TooLong);
            }
            Ok(Some(chunk)) => body.extend(chunk),
            Err(error) if succeeded => return Err(Failure::of(&error)),
            // A refusal stands even if its text is cut short.
            Ok(None) | Err(_) => break,
        }
    }
    let reason = response
        .extensions()
        .get::<hyper::ext::ReasonPhrase>()
        .map(|reason| String::from_utf8_lossy(reason.as_bytes()).into_owned());
    let body = if keep == Keep::Digest {
        hex::encode(digest.finalize()).into_bytes()
    } else {
        body
    };
    Ok(Response {
        url: response.url().clone(),
        status: response.status().as_u16(),
        reason,
        headers: response.headers().clone(),
        body,
    })
}
