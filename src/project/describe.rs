//! Takes each fact from the strongest source that has it, and says which that was.

use std::collections::BTreeMap;
use std::path::PathBuf;

use semver::Version;
use url::Url;

use super::config::{Config, FILE_NAME, ReadmeChoice};
use super::documents::{self, Document, License};
use super::git::{self, Checkout};
use super::manifests::{self, Origin, Source};
use super::person::Person;
use super::repository::Repository;
use super::settings::Settings;
use super::{sbom, version};
use crate::base::error::{Error, Problems, Result, collect_all};
use crate::base::progress::Progress;
use crate::base::text::{self, one_line};

/// Every text in it is on one line, except those of documents.
#[derive(Debug, Clone)]
pub(crate) struct Project {
    pub name: String,
    pub version: Version,
    pub summary: Option<String>,
    pub license: Option<License>,
    pub license_files: Vec<Document>,
    pub readme: Option<Document>,
    pub repository: Option<Repository>,
    pub homepage: Option<String>,
    pub authors: Vec<Person>,
    pub keywords: Vec<String>,
    pub classifiers: Vec<String>,
    /// By label.
    pub urls: BTreeMap<String, String>,
    pub sbom: Option<Document>,
}

impl Project {
    pub fn base_name(&self) -> &str {
        base_name(&self.name)
    }
}

/// The name without its npm scope.
pub(crate) fn base_name(name: &str) -> &str {
    name.strip_prefix('@')
        .and_then(|scoped| scoped.split_once('/'))
        .map_or(name, |(_, base)| base)
}

/// `programs` are the distinct names of the binaries. If those are unknown, so may the project be.
/// `release_tags` are those of the GitHub releases that they came from.
pub(crate) fn describe(
    settings: &Settings,
    programs: Option<&[String]>,
    release_tags: &[String],
    progress: &Progress,
) -> Result<Option<Project>> {
    let sources = manifests::sources(settings, programs.unwrap_or_default())?;
    let checkout = git::read(settings.folder(), progress);
    let picker = Picker {
        sources: &sources,
        progress,
    };
    let mut problems = Problems::default();

    let can_be_named = programs.is_some() || picker.texts(|facts| &facts.name).next().is_some();
    let name = if can_be_named {
        problems.keep(picker.name(programs.unwrap_or_default()))
    } else {
        None
    };
    let is_version_set = settings.get(|config| &config.version).is_some();
    let version = problems.keep(if release_tags.is_empty() {
        picker.version(&checkout, name.as_deref().unwrap_or_default())
    } else if is_version_set {
        // This checkout's tags say nothing of binaries that were built elsewhere.
        picker.version(&Checkout::default(), "")
    } else {
        version::from_release_tags(release_tags, progress)
    });
    let summary = problems.keep(picker.summary()).flatten();
    let license = problems.keep(picker.license()).flatten();
    let license_files = problems.keep(picker.license_files()).unwrap_or_default();
    let readme = problems.keep(picker.readme()).flatten();
    let repository = problems.keep(picker.repository(&checkout)).flatten();
    let homepage = problems.keep(picker.homepage()).flatten();
    let authors = picker
        .list("authors", |facts| &facts.authors)
        .iter()
        .filter_map(|text| Person::parse(text))
        .collect();
    let keywords = picker.list("keywords", |facts| &facts.keywords);
    let classifiers = picker.list("classifiers", |facts| &facts.pypi.classifiers);
    let urls = picker
        .first(|facts| &facts.pypi.urls)
        .map(|(urls, _)| urls.clone());
    let sbom = settings.get(|config| &config.sbom);
    let sbom = sbom.and_then(|path| problems.keep(sbom::read(&settings.directory.join(path))));

    problems.finish()?;
    Ok(name.zip(version).map(|(name, version)| Project {
        name,
        version,
        summary,
        license,
        license_files,
        readme,
        repository,
        homepage,
        authors,
        keywords,
        classifiers,
        urls: urls.unwrap_or_default(),
        sbom,
    }))
}

/// The name and repository alone, for commands that make no release.
pub(crate) fn identify(
    settings: &Settings,
    progress: &Progress,
) -> Result<(Option<String>, Option<Repository>)> {
    let picker = Picker {
        sources: &manifests::sources(settings, &[])?,
        progress,
    };
    Ok((
        picker.name(&[]).ok(),
        picker.repository(&git::read(settings.folder(), progress))?,
    ))
}

/// The CI job's repository, or git's remote.
pub(crate) fn checkout_repository(settings: &Settings) -> Option<Repository> {
    let progress = &Progress::silent();
    Picker {
        sources: &[],
        progress,
    }
    .repository(&git::read(settings.folder(), progress))
    .ok()?
}

fn web_address(text: &str) -> Result<String> {
    let url = Url::parse(text.trim())
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https") && url.password().is_none());
    url.map(String::from).ok_or_else(|| {
        Error::bad_input("the homepage is not a web address")
            .hint("write it like `https://example.org`")
    })
}

impl Source {
    fn describe(&self, field: &str) -> String {
        match &self.origin {
            Origin::Flag => format!("--{field}"),
            Origin::Config => FILE_NAME.to_owned(),
            Origin::Manifest(path) => path.clone(),
        }
    }
}

struct Picker<'a> {
    sources: &'a [Source],
    progress: &'a Progress,
}

impl Picker<'_> {
    fn first<T>(&self, field: impl Fn(&Config) -> &Option<T>) -> Option<(&T, &Source)> {
        self.sources
            .iter()
            .find_map(|source| Some((field(&source.facts).as_ref()?, source)))
    }

    /// An empty value counts as none, since a CI input that is not set arrives as one.
    fn texts(
        &self,
        field: impl Fn(&Config) -> &Option<String>,
    ) -> impl Iterator<Item = (&str, &Source)> {
        self.sources
            .iter()
            .filter_map(move |source| Some((field(&source.facts).as_deref()?.trim(), source)))
            .filter(|(text, _)| !text.is_empty())
    }

    /// A bad value is an error if it was given to d2n, and is passed over if another tool's manifest has it.
    fn checked<T>(
        &self,
        label: &str,
        field: impl Fn(&Config) -> &Option<String>,
        parse: impl Fn(&str) -> Result<T>,
        show: impl Fn(&T) -> String,
    ) -> Result<Option<T>> {
        for (text, source) in self.texts(field) {
            match parse(text).map_err(|error| error.about(source.describe(label))) {
                Ok(value) => {
                    self.progress
                        .inferred(label, &show(&value), &source.describe(label));
                    return Ok(Some(value));
                }
                Err(error) if matches!(source.origin, Origin::Manifest(_)) => {
                    self.progress.warn_of_packages(format!(
                        "{}, so it is not used; `{label}` in d2n.toml replaces it",
                        error.causes()
                    ))
                }
                Err(error) => return Err(error),
            }
        }
        Ok(None)
    }

    fn list(&self, label: &str, field: impl Fn(&Config) -> &Option<Vec<String>>) -> Vec<String> {
        let Some((items, source)) = self.first(field) else {
            return Vec::new();
        };
        let items: Vec<_> = items
            .iter()
            .map(|item| one_line(item))
            .filter(|item| !item.is_empty())
            .collect();
        self.progress
            .inferred(label, &items.join(", "), &source.describe(label));
        items
    }

    fn name(&self, programs: &[String]) -> Result<String> {
        let (name, origin) = match (self.texts(|facts| &facts.name).next(), programs) {
            (Some((name, source)), _) => (one_line(name), source.describe("name")),
            (None, [only]) => (
                one_line(only).to_lowercase(),
                "the binary's name".to_owned(),
            ),
            (None, _) => {
                return Err(Error::bad_input(
                    "no manifest names the package, and no one binary can",
                )
                .hint("pass `--name`"));
            }
        };
        self.progress.inferred("name", &name, &origin);
        Ok(name)
    }

    fn version(&self, checkout: &Checkout, name: &str) -> Result<Version> {
        let written = self.texts(|facts| &facts.version).next();
        let is_flag = written.is_some_and(|(_, source)| source.origin == Origin::Flag);
        let tagged = if is_flag {
            None
        } else {
            version::from_tags(checkout, name)?
        };
        let (version, origin) = match (tagged, written) {
            (Some((version, tag)), written) => {
                // Projects that take their version from tags write a placeholder.
                if let Some((other, source)) = written
                    && !other.starts_with("0.0.0")
                    && version::parse(other).ok().as_ref() != Some(&version)
                {
                    self.progress.warn_of_packages(format!(
                        "the git tag {tag} sets the version, and {} says {other}; correct it, or pass `--version`",
                        source.describe("version")
                    ));
                }
                (version, format!("git tag {tag}"))
            }
            (None, Some((text, source))) => {
                let origin = source.describe("version");
                (
                    version::parse(text).map_err(|error| error.about(&origin))?,
                    origin,
                )
            }
            (None, None) => {
                return Err(Error::bad_input(
                    "no version: this commit has no version tag, and no manifest gives one",
                )
                .hint("pass `--version 1.2.3`, or tag the commit `v1.2.3`"));
            }
        };
        self.progress
            .inferred("version", &version.to_string(), &origin);
        Ok(version)
    }

    fn summary(&self) -> Result<Option<String>> {
        self.checked(
            "summary",
            |facts| &facts.summary,
            |text| Ok(one_line(text)),
            String::clone,
        )
    }

    fn homepage(&self) -> Result<Option<String>> {
        self.checked(
            "homepage",
            |facts| &facts.homepage,
            web_address,
            String::clone,
        )
    }

    fn license(&self) -> Result<Option<License>> {
        let Some((text, source)) = self.texts(|facts| &facts.license).next() else {
            return Ok(None);
        };
        let license =
            match License::parse(text).map_err(|error| error.about(source.describe("license"))) {
                Err(error) if matches!(source.origin, Origin::Manifest(_)) => {
                    self.progress.warn_of_packages(format!(
                        "{}, so registries show it as plain text; `--license` replaces it",
                        error.causes()
                    ));
                    License::Other(one_line(text))
                }
                parsed => parsed?,
            };
        self.progress
            .inferred("license", license.text(), &source.describe("license"));
        Ok(Some(license))
    }

    /// A workspace member's folder comes before the project's.
    fn document_folders(&self) -> Vec<PathBuf> {
        let mut folders: Vec<_> = self
            .sources
            .iter()
            .map(|source| source.folder.clone())
            .collect();
        folders.sort_by_key(|folder| std::cmp::Reverse(folder.components().count()));
        folders.dedup();
        folders
    }

    fn license_files(&self) -> Result<Vec<Document>> {
        let (paths, origin) = match self.first(|facts| &facts.license_files) {
            Some((patterns, source)) => {
                let origin = source.describe("license-file");
                (
                    documents::expand(&source.folder, patterns)
                        .map_err(|error| error.about(&origin))?,
                    origin,
                )
            }
            None => (
                documents::find_license_files(&self.document_folders()),
                "the project's folder".to_owned(),
            ),
        };
        let files = collect_all(paths.iter().map(|path| Document::read(path)))?;
        if !files.is_empty() {
            let names: Vec<_> = files.iter().map(|file| file.file_name.as_str()).collect();
            self.progress
                .inferred("license files", &names.join(", "), &origin);
        }
        Ok(files)
    }

    fn readme(&self) -> Result<Option<Document>> {
        let (path, origin) = match self.first(|facts| &facts.readme) {
            Some((ReadmeChoice::Wanted(false), _)) => return Ok(None),
            Some((ReadmeChoice::Path(path), source)) => {
                (Some(source.folder.join(path)), source.describe("readme"))
            }
            _ => (
                documents::find_readme(&self.document_folders()),
                "the project's folder".to_owned(),
            ),
        };
        let Some(path) = path else { return Ok(None) };
        let readme = Document::read(&path)?;
        self.progress
            .inferred("readme", &path.display().to_string(), &origin);
        Ok(Some(readme))
    }

    fn repository(&self, checkout: &Checkout) -> Result<Option<Repository>> {
        let written = self.checked(
            "repository",
            |facts| &facts.repository,
            Repository::parse,
            |repository| repository.url.clone(),
        )?;
        if written.is_some() {
            return Ok(written);
        }
        let on_github = text::env("GITHUB_SERVER_URL")
            .zip(text::env("GITHUB_REPOSITORY"))
            .map(|(server, path)| format!("{server}/{path}"));
        let fallbacks = [
            (on_github, "GITHUB_REPOSITORY"),
            (text::env("CI_PROJECT_URL"), "CI_PROJECT_URL"),
            (checkout.remote.clone(), "git's remote"),
        ];
        for (text, origin) in fallbacks {
            if let Some(text) = text
                && let Ok(repository) = Repository::parse(&text)
            {
                self.progress
                    .inferred("repository", &repository.url, origin);
                return Ok(Some(repository));
            }
        }
        Ok(None)
    }
}
