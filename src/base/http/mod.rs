//! The one HTTP client: TLS roots, proxies, retries, and where a credential may go. And one small server.

mod address;
mod body;
mod client;
mod credential;
mod download;
mod response;
mod retry;
pub(crate) mod server;
mod transport;

pub(crate) use address::{Address, join};
pub(crate) use body::{Body, Meter};
pub(crate) use client::{Client, Keep, Request};
pub(crate) use credential::Credential;
pub(crate) use download::Download;
pub(crate) use response::Response;
pub(crate) use retry::Backoff;
pub(crate) use transport::Transport;
