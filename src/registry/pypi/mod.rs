//! PyPI's upload protocol, and the simple index that reads it back.

mod auth;
mod form;
mod index;
mod previous;
pub(crate) mod published;
mod refusals;
mod settings;

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde_json::json;
use url::Url;

use super::router::Context;
use super::{Answer, Comparison, Depth, Presence, Registry, ci, transient};
use crate::base::error::{Error, ErrorKind, Problems, Result, collect_all};
use crate::base::http::{Client, Credential, Meter, Request, Response};
use crate::base::parallel;
use crate::base::text::{count, shell_word};
use crate::package::{Details, Package};

pub(super) struct PypiRegistry {
    url: Url,
    index: index::Index,
    client: Client,
    /// Without one, uploads use trusted publishing.
    credential: Option<Credential>,
    context: Context,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    minted: Option<auth::Minted>,
    attests: bool,
    /// The form field, by file name.
    attestations: HashMap<String, String>,
    /// The bytes that each project already holds, where the index says.
    used: HashMap<String, u64>,
}

impl PypiRegistry {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn post(&self, form: form::Form, credential: Option<&Credential>) -> Request {
        // PyPI explains itself in HTML unless asked otherwise.
        let request = Request::post(self.url.clone()).header(
            "accept",
            "application/json;q=0.9, text/plain;q=0.8, text/html;q=0.7",
        );
        request
            .credential(credential)
            .body(form.content_type, form.body)
    }

    fn send(
        &self,
        package: &Package,
        credential: Option<&Credential>,
        meter: &Meter,
    ) -> Result<Response> {
        let Details::Python(details) = &package.details else {
            return Err(Error::bad_input("it is not a Python package"));
        };
        let attestations = self.state().attestations.get(&package.file_name).cloned();
        self.client.send(&self.post(
            form::upload(package, details, attestations, meter.clone()),
            credential,
        ))
    }

    fn plan_attestations(&self) -> Result<()> {
        let requested = self.context.settings.get(|config| &config.provenance);
        if self.credential.is_none() {
            self.state().attests = self.context.signer.decide(requested)?;
        } else if requested.unwrap_or(ci::Provider::detect().is_some()) {
            self.context
                .progress
                .warn("no attestations: PyPI takes them only from a trusted publisher, and this upload uses a token");
        }
        Ok(())
    }
}

impl Registry for PypiRegistry {
    fn address(&self) -> &Url {
        &self.url
    }

    fn find(&self, name: &str, version: Option<&str>) -> Result<Option<String>> {
        Ok(super::choose::<pep440_rs::Version>(
            self.versions(name)?.iter().map(String::as_str),
            version,
        ))
    }

    fn listed_versions(&self, name: &str) -> Result<Vec<String>> {
        self.versions(name)
    }

    fn previous_files(
        &self,
        name: &str,
        version: &str,
        file_name: &str,
    ) -> Result<Option<super::Listing>> {
        self.files_before(name, version, file_name)
    }

    /// A trusted publisher's token is short-lived, so it is minted after the builds.
    fn check_publish_rights(&self, _name: &str) -> Result<()> {
        if self.credential.is_some() {
            self.check_credential()
        } else {
            Ok(())
        }
    }

    fn observe(&self, package: &Package) -> Result<Presence> {
        self.presence(package)
    }

    fn check(&self, missing: &[&Package]) -> Result<()> {
        let mut problems = Problems::default();
        problems.keep(self.check_index(missing));
        problems.keep(self.check_quota(missing));
        problems.keep(self.check_credential());
        problems.keep(self.plan_attestations());
        problems.finish()
    }

    fn has_history(&self, package: &Package) -> bool {
        self.state().used.contains_key(&package.name)
    }

    fn compare(&self, family: &[&Package], depth: Depth) -> Result<Option<Comparison>> {
        if !self.has_history(family[0]) {
            return Ok(None);
        }
        self.compare_wheels(family, depth)
    }

    fn sign(&self, missing: &[&Package]) -> Result<()> {
        if !self.state().attests {
            return Ok(());
        }
        let signed = collect_all(parallel::map(missing, |package| {
            let statement = json!({
                "_type": "https://in-toto.io/Statement/v1",
                "subject": [{ "name": package.file_name, "digest": { "sha256": package.sha256 } }],
                "predicateType": "https://docs.pypi.org/attestations/publish/v1",
                "predicate": null,
            });
            let signed = self
                .context
                .signer
                .sign(&statement)
                .map_err(|error| error.about("cannot sign an attestation"))?;
            Ok((
                package.file_name.clone(),
                json!([signed.attestation()]).to_string(),
            ))
        }))?;
        self.context.progress.note(format!(
            "signed attestations for {}",
            count(signed.len(), "Python package")
        ));
        self.state().attestations.extend(signed);
        Ok(())
    }

    fn upload(&self, package: &Package, meter: Meter) -> Result<Answer> {
        let mut credential = self.upload_credential(None)?;
        let mut sent = self.send(package, credential.as_ref(), &meter);
        let is_denied = sent
            .as_ref()
            .is_ok_and(|response| matches!(response.status, 401 | 403));
        // A minted token may have expired early.
        if is_denied && self.credential.is_none() {
            credential = self.upload_credential(credential.as_ref())?;
            sent = self.send(package, credential.as_ref(), &meter);
        }
        match sent {
            Ok(response) if response.is_success() => Ok(Answer::Accepted),
            Ok(response) if refusals::is_duplicate(&response) => Ok(Answer::Held(response.words())),
            Ok(response) if refusals::is_lasting_limit(&response) => {
                Err(refusals::explain(&response, credential.as_ref()))
            }
            Ok(response) => transient(&response)
                .ok_or_else(|| refusals::explain(&response, credential.as_ref())),
            Err(error) if error.kind() == ErrorKind::Failed => Ok(Answer::Unclear(error)),
            Err(error) => Err(error),
        }
    }

    fn install_command(&self, package: &Package) -> String {
        let index = if self.index.is_pips_default {
            String::new()
        } else {
            format!(" --index-url {}", shell_word(self.index.url.as_str()))
        };
        format!("pip install {}=={}{index}", package.name, package.version)
    }
}
