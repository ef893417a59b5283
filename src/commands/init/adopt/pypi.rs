//! What a project's published wheels say about themselves.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::{Map, json};

use super::Adoption;
use crate::base::archive::ArchiveFormat;
use crate::base::error::{Error, Result};
use crate::base::http::Address;
use crate::base::progress::Progress;
use crate::base::scratch::Scratch;
use crate::base::text;
use crate::package::Coverage;
use crate::package::platform::hosts_of_tag;
use crate::package::wheel::{self, Metadata};
use crate::project::{Settings, base_name};
use crate::registry::pypi::published::PublishedWheels;

pub(super) fn read(
    name: &str,
    version: Option<&str>,
    adoption: &mut Adoption,
    settings: &Settings,
    progress: &Progress,
) -> Result<()> {
    wheel::check_name(name).map_err(|error| error.hint("check the name"))?;
    let published = PublishedWheels::read(name, version, settings, progress)?;
    let platforms = platforms_of(&published.file_names(), adoption);
    if platforms.is_empty() {
        return Err(Error::bad_input("it has no wheels for a platform")
            .hint("`d2n init` without `--from` starts a new project"));
    }
    adoption.comments.push(format!(
        "{name} {} is on PyPI for {}.",
        published.version,
        Vec::from_iter(platforms).join(", ")
    ));

    if published
        .file_names()
        .iter()
        .any(|name| name.contains("musllinux_1_1"))
    {
        adoption.pypi.insert("old-musl".to_owned(), json!(true));
    }

    let scratch = Scratch::new()?;
    let samples = published.download_samples(&scratch)?;
    let contents = Contents::read(&samples[0])?;
    let own_name = contents.metadata.get("Name").unwrap_or(name);
    adoption.offer("name", json!(wheel::normalize(own_name, "-")));
    if adoption.top["name"].as_str().map(base_name) != Some(own_name) {
        adoption.pypi.insert("name".to_owned(), json!(own_name));
    }
    if let Some(url) = settings.get(|config| &config.pypi.url) {
        // The file is committed, so a password in the address stays out of it.
        let address = Address::parse(&url, "PyPI's upload address")?;
        adoption
            .pypi
            .insert("url".to_owned(), json!(address.url.as_str()));
    }
    carry_metadata(&contents.metadata, adoption);
    carry_commands(&samples, adoption)?;
    list_the_rest(&contents, adoption);
    if published.has_sdist {
        adoption
            .not_carried
            .push("its sdist; build that as before, and upload it with `d2n publish`".to_owned());
    }
    Ok(())
}

fn platforms_of(file_names: &[&str], adoption: &mut Adoption) -> BTreeSet<String> {
    let mut platforms = BTreeSet::new();
    for name in file_names {
        let tags = name
            .trim_end_matches(".whl")
            .rsplit('-')
            .next()
            .unwrap_or_default();
        let hosts: Vec<_> = tags
            .split('.')
            .flat_map(|tag| hosts_of_tag(tag).0)
            .collect();
        if hosts.is_empty() {
            adoption.not_carried.push(format!(
                "{name} is for no platform that d2n makes wheels for"
            ));
        }
        platforms.extend(hosts.iter().map(ToString::to_string));
    }
    platforms
}

struct Contents {
    metadata: Metadata,
    paths: Vec<String>,
}

impl Contents {
    fn read(wheel: &Path) -> Result<Self> {
        let mut metadata = Metadata::default();
        let mut paths = Vec::new();
        ArchiveFormat::Zip.walk(wheel, |name, content| {
            if name
                .split_once('/')
                .is_some_and(|(folder, file)| folder.ends_with(".dist-info") && file == "METADATA")
            {
                metadata = Metadata::parse(&text::read_from(content)?)?;
            }
            paths.push(name.to_owned());
            Ok(())
        })?;
        Ok(Self { metadata, paths })
    }
}

fn carry_metadata(metadata: &Metadata, adoption: &mut Adoption) {
    adoption.offer("summary", json!(metadata.get("Summary")));
    adoption.offer_license(
        metadata
            .get("License-Expression")
            .or(metadata.get("License")),
    );
    adoption.offer("homepage", json!(metadata.get("Home-page")));
    let authors = metadata
        .get("Author-email")
        .filter(|text| text.contains('<') && !text.contains('"'));
    let authors = authors.or(metadata.get("Author")).unwrap_or_default();
    adoption.offer("authors", json!(split_list(authors)));
    adoption.offer(
        "keywords",
        json!(split_list(metadata.get("Keywords").unwrap_or_default())),
    );

    let classifiers: Vec<_> = metadata.all("Classifier").collect();
    if !classifiers.is_empty() {
        adoption
            .pypi
            .insert("classifiers".to_owned(), json!(classifiers));
    }
    let links = metadata
        .all("Project-URL")
        .filter_map(|link| link.split_once(','));
    let links: Map<_, _> = links
        .map(|(label, address)| (label.trim().to_owned(), json!(address.trim())))
        .collect();
    if !links.is_empty() {
        adoption.pypi.insert("urls".to_owned(), links.into());
    }
}

fn split_list(text: &str) -> Vec<&str> {
    text.split(',')
        .map(str::trim)
        .filter(|item| !item.is_empty())
        .collect()
}

/// A command that only some platforms have is accepted as such.
fn carry_commands(samples: &[impl AsRef<Path>], adoption: &mut Adoption) -> Result<()> {
    let mut sets = Vec::new();
    for sample in samples {
        let mut coverage = Coverage::default();
        coverage.add_wheel_commands(sample.as_ref())?;
        sets.push(coverage.commands);
    }
    let all: BTreeSet<_> = sets.iter().flatten().cloned().collect();
    let partial: Vec<_> = all
        .iter()
        .filter(|command| !sets.iter().all(|set| set.contains(*command)))
        .collect();
    adoption.offer("accept", json!(partial));
    for command in all {
        let is_known = adoption
            .commands
            .iter()
            .any(|known| known.split('=').next() == Some(&command));
        if !is_known {
            adoption.commands.insert(command);
        }
    }
    Ok(())
}

fn list_the_rest(contents: &Contents, adoption: &mut Adoption) {
    let mut list = |text: &str| adoption.not_carried.push(text.to_owned());
    if contents.paths.iter().any(|path| path.ends_with(".py")) {
        list("its Python module; if people import it, set `package` under [pypi] to its folder");
    }
    if contents.metadata.get("Requires-Dist").is_some() {
        list("its dependencies; d2n takes them from the pyproject.toml of `package` under [pypi]");
    }
    if let Some(range) = contents.metadata.get("Requires-Python")
        && range != wheel::OLDEST_PYTHON
    {
        list(&format!(
            "that it requires Python {range}; d2n's wheels say {}, unless `package` under [pypi] has its own",
            wheel::OLDEST_PYTHON
        ));
    }
    if contents
        .paths
        .iter()
        .any(|path| path.contains(".dist-info/sboms/"))
    {
        list("its SBOM; make one in each build, and pass `--sbom`");
    }
}
