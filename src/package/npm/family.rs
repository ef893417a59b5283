//! One package per platform, and the root that depends on them all.

use serde_json::{Value, json};

use super::launcher::FamilyRecord;
use super::manifest::{self, Manifest};
use super::{
    NpmDetails, PublishConfig, added_fields, names, own_root, platform_names, tarball_name,
};
use crate::base::archive::{Content, Entries, Mode};
use crate::base::error::{Error, Problems, Result, collect_all};
use crate::base::progress::Progress;
use crate::base::text::pretty_json;
use crate::package::artifact::{ADDON, Build, licenses_beside_own};
use crate::package::{Details, Draft};
use crate::project::{Document, Project, Settings};

/// The platform packages, then the root.
pub(crate) fn family(
    project: &Project,
    builds: &[Build],
    settings: &Settings,
    progress: &Progress,
) -> Result<Vec<Draft>> {
    let tag = settings.get(|config| &config.npm.tag);
    let mut problems = Problems::default();
    let platform_names = problems.keep(
        names::check_name(&project.name)
            .and_then(|()| platform_names::of(project, builds, settings)),
    );
    if let Some(tag) = &tag {
        problems.keep(names::check_tag(tag));
    }
    let platform_names = problems.finish_with(platform_names)?;
    let platforms: Vec<_> = platform_names.into_iter().zip(builds).collect();

    let version = npm_version(project, progress);
    let mut record = FamilyRecord::new(project, &version, &platforms, settings);
    let (mut root, entries) = root(project, &record, settings, progress)?;
    added_fields::add_to(&mut root.manifest, &entries, settings)?;
    let publish_config = PublishConfig {
        tag: tag.or(root.publish_config.tag),
        access: settings
            .get(|config| &config.npm.access)
            .or(root.publish_config.access),
        ..root.publish_config
    };
    let family = Family {
        project,
        version: &version,
        publish_config,
        written_config: root.manifest.get("publishConfig").cloned(),
    };
    let mut drafts = collect_all(
        platforms
            .iter()
            .map(|(name, build)| family.platform(name, build)),
    )?;
    let aliases = settings.list(|config| &config.npm.aliases);
    if !aliases.is_empty() {
        root.manifest
            .insert("d2n".to_owned(), json!({ "aliases": aliases }));
    }
    for name in [&project.name].into_iter().chain(&aliases) {
        let mut manifest = root.manifest.clone();
        let is_alias = drafts.len() > platforms.len();
        if is_alias {
            check_alias(name, &version, &drafts)?;
            manifest.insert("name".to_owned(), json!(name));
            manifest.shift_remove("d2n");
        }
        let mut entries = entries.clone();
        record.name.clone_from(name);
        record.add_to(&mut entries)?;
        drafts.push(family.finish(name, None, manifest, root.readme.clone(), entries)?);
    }
    Ok(drafts)
}

fn check_alias(name: &str, version: &str, others: &[Draft]) -> Result<()> {
    names::check_name(name).map_err(|error| error.hint("correct `aliases` under [npm]"))?;
    // By their files, since `@a/b` and `a-b` share one.
    let file_name = tarball_name(name, version);
    match others.iter().find(|other| other.file_name == file_name) {
        Some(other) => Err(Error::bad_input(format!(
            "the alias {name} collides with the package {}",
            other.name
        ))
        .hint("correct `aliases` under [npm]")),
        None => Ok(()),
    }
}

fn npm_version(project: &Project, progress: &Progress) -> String {
    let written = &project.version;
    let mut version = written.clone();
    version.build = semver::BuildMetadata::EMPTY;
    if !written.build.is_empty() {
        progress.warn_of_packages(format!(
            "npm drops build metadata, so {written} becomes {version}; `--version {version}` says the same"
        ));
    }
    version.to_string()
}

fn root(
    project: &Project,
    record: &FamilyRecord,
    settings: &Settings,
    progress: &Progress,
) -> Result<(NpmDetails, Entries)> {
    let mut optional: Manifest = record
        .platforms
        .iter()
        .map(|platform| (platform.package.clone(), json!(record.version)))
        .collect();
    optional.sort_keys();
    let mut manifest = manifest::root(project, &record.version);
    let bin = Some(record.bin()).filter(|bin| !bin.is_empty());
    manifest::extend(
        &mut manifest,
        json!({ "bin": bin, "optionalDependencies": optional }),
    );
    let (mut details, entries) = match settings.get(|config| &config.npm.root) {
        Some(folder) => own_root::merge(
            &settings.directory.join(folder),
            manifest,
            settings,
            progress,
        )?,
        None => (
            NpmDetails {
                manifest,
                readme: None,
                publish_config: PublishConfig::default(),
                is_family: true,
            },
            Entries::default(),
        ),
    };
    if details.readme.is_none() {
        details.readme = project.readme.as_ref().map(named_readme);
    }
    Ok((details, entries))
}

/// The project's README, under the name that it has in the package.
fn named_readme(readme: &Document) -> Document {
    let file_name = match readme.extension().as_str() {
        "rst" => "README.rst",
        "txt" => "README.txt",
        _ => "README.md",
    };
    Document {
        file_name: file_name.to_owned(),
        text: readme.text.clone(),
    }
}

struct Family<'a> {
    project: &'a Project,
    version: &'a str,
    publish_config: PublishConfig,
    /// That of a root of the user's own, which holds for the whole family.
    written_config: Option<Value>,
}

impl Family<'_> {
    fn platform(&self, name: &str, build: &Build) -> Result<Draft> {
        let mut entries = Entries::default();
        for (destination, path, mode) in build.contents() {
            entries.add(destination, Content::File(path.to_owned()), mode)?;
        }
        if let Some(addon) = &build.addon {
            entries.add(ADDON, Content::File(addon.path.clone()), Mode::Executable)?;
        }
        for document in licenses_beside_own(&build.licenses, &self.project.license_files) {
            entries.add_text(document.file_name, document.text)?;
        }
        let root = &self.project.name;
        let platform = &build.platform.name;
        let text = format!(
            "# {name}\n\nThe {platform} binary of `{root}`. Install `{root}` instead: it picks the right binary.\n"
        );
        let mut manifest = manifest::platform(self.project, name, self.version, build);
        manifest::extend(
            &mut manifest,
            json!({ "publishConfig": self.written_config }),
        );
        let readme = Document {
            file_name: "README.md".into(),
            text,
        };
        self.finish(name, Some(platform), manifest, Some(readme), entries)
    }

    fn finish(
        &self,
        name: &str,
        platform: Option<&String>,
        manifest: Manifest,
        readme: Option<Document>,
        mut entries: Entries,
    ) -> Result<Draft> {
        entries.add_text("package.json", pretty_json(&manifest))?;
        for document in self.project.license_files.iter().chain(&readme) {
            if !entries.has(&document.file_name) {
                entries.add_text(&document.file_name, &document.text)?;
            }
        }
        if let Some(sbom) = &self.project.sbom {
            entries.add_text(format!("sboms/{}", sbom.file_name), &sbom.text)?;
        }
        Ok(Draft {
            name: name.to_owned(),
            version: self.version.to_owned(),
            platform: platform.cloned(),
            file_name: tarball_name(name, self.version),
            entries,
            details: Details::Npm(NpmDetails {
                manifest,
                readme,
                publish_config: self.publish_config.clone(),
                is_family: true,
            }),
        })
    }
}
