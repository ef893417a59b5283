//! `--artifact github:OWNER/REPO@TAG#PATTERN`: a release's assets become a folder, which is read like any other.

use std::path::{MAIN_SEPARATOR, Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::base::glob::{self, Glob};
use crate::base::progress::Progress;
use crate::base::scratch::Scratch;
use crate::base::text::count;
use crate::package::artifact::{Exclusions, is_archive_name};
use crate::project::Settings;
use crate::registry::github::{Asset, ReleaseAssets};

const SCHEME: &str = "github:";

/// The `--artifact`s, with a path in the place of each release.
#[derive(Clone, Default)]
pub(crate) struct LocalArtifacts {
    pub specs: Vec<String>,
    pub release_tags: Vec<String>,
    /// Each folder of downloads, with what the user called it.
    folders: Vec<(PathBuf, String)>,
}

struct Source<'a> {
    /// A platform and its colon, or nothing.
    label: &'a str,
    repository: &'a str,
    tag: &'a str,
    pattern: Option<&'a str>,
}

impl LocalArtifacts {
    pub fn of(
        specs: &[String],
        settings: &Settings,
        scratch: &Scratch,
        progress: &Progress,
    ) -> Result<Self> {
        let (exclusions, _) = Exclusions::split_from(specs, &settings.directory)?;
        let mut local = Self::default();
        for spec in specs {
            let Some(source) = Source::parse(spec, &settings.directory)? else {
                local.specs.push(spec.clone());
                continue;
            };
            let title = format!("{SCHEME}{}@{}", source.repository, source.tag);
            // A folder of its own for each, and no folder's path is the start of another's.
            let folder = std::path::absolute(scratch.fresh_path().join("assets"))?;
            source
                .download(&folder, &exclusions, settings, progress)
                .map_err(|error| error.about(&title))?;
            let path = match source.pattern {
                Some(pattern) => format!("{}/{pattern}", glob::escape(&folder.to_string_lossy())),
                None => folder.display().to_string(),
            };
            local.specs.push(format!("{}{path}", source.label));
            local.release_tags.push(source.tag.to_owned());
            local.folders.push((folder, title));
        }
        Ok(local)
    }

    /// Names each asset as its release does, since the user has never seen the folder.
    pub fn reword(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for (folder, title) in &self.folders {
            let folder = folder.display().to_string();
            text = text
                .replace(&format!("{folder}{MAIN_SEPARATOR}"), "")
                .replace(&folder, title);
        }
        text
    }

    pub fn rewording(&self, progress: &Progress) -> Progress {
        let local = self.clone();
        progress.reworded(move |text| local.reword(text))
    }
}

impl<'a> Source<'a> {
    /// `None` for any other kind of artifact.
    fn parse(spec: &'a str, directory: &Path) -> Result<Option<Self>> {
        let Some((label, rest)) = spec.split_once(SCHEME) else {
            return Ok(None);
        };
        if !(label.is_empty() || label.ends_with(':')) || directory.join(spec).exists() {
            return Ok(None);
        }
        let (release, pattern) = match rest.split_once('#') {
            Some((release, pattern)) => (release, Some(pattern)),
            None => (rest, None),
        };
        // A tag may have an `@` of its own.
        let (repository, tag) = release.split_once('@').unwrap_or((release, ""));
        let is_name = |part: &str| {
            !part.trim_matches('.').is_empty()
                && part
                    .chars()
                    .all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
        };
        let is_repository = repository
            .split_once('/')
            .is_some_and(|(owner, name)| is_name(owner) && is_name(name));
        if !is_repository || tag.trim_matches('.').is_empty() || pattern == Some("") {
            return Err(
                Error::bad_input(format!("`{}` names no release", spec.escape_debug())).hint(
                    "write it like `github:acme/tool@v1.2.3`, or `github:acme/tool@v1.2.3#tool-*`",
                ),
            );
        }
        Ok(Some(Self {
            label,
            repository,
            tag,
            pattern,
        }))
    }

    fn download(
        &self,
        folder: &Path,
        exclusions: &Exclusions,
        settings: &Settings,
        progress: &Progress,
    ) -> Result<()> {
        let pattern = Glob::new(self.pattern.unwrap_or("*"))?;
        let release = ReleaseAssets::list(self.repository, self.tag, settings, progress)?;
        let is_wanted = |asset: &&Asset| {
            pattern.matches_name(&asset.name) && !exclusions.cover(&folder.join(&asset.name))
        };
        let (wanted, others): (Vec<_>, Vec<_>) = release.all.iter().partition(is_wanted);
        if wanted.is_empty() {
            return Err(nothing_wanted(&release.all));
        }
        fs_err::create_dir_all(folder)?;
        progress.note(format!(
            "downloading {} of {}@{}",
            count(wanted.len(), "asset"),
            self.repository,
            self.tag
        ));
        release.download(&wanted, folder)?;
        // An archive's name is enough to warn that the pattern misses its platform.
        for asset in others {
            if asset.is_file_name() && is_archive_name(&asset.name) {
                fs_err::write(folder.join(&asset.name), "")?;
            }
        }
        Ok(())
    }
}

fn nothing_wanted(all: &[Asset]) -> Error {
    if all.is_empty() {
        return Error::bad_input("it has no assets").hint("wait for its build, or check the tag");
    }
    let names: Vec<_> = all
        .iter()
        .take(20)
        .map(|asset| asset.name.escape_debug().to_string())
        .collect();
    Error::bad_input("the patterns leave none of its assets")
        .hint(format!("it has {}", names.join(", ")))
}
