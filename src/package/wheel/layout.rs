//! One wheel for each platform: its name, its metadata and its Python module.

use std::path::Path;

use serde_json::json;

use super::own_package::OwnPackage;
use super::placement::{self, Placement};
use super::{Metadata, PythonDetails, names, refused_values, tags};
use crate::base::archive::{ArchiveFormat, Content, Entries, Mode};
use crate::base::error::{Error, Problems, Result, collect_all};
use crate::base::progress::Progress;
use crate::base::text;
use crate::package::artifact::{Build, commands_in_order, licenses_beside_own};
use crate::package::{Details, Draft};
use crate::project::{Project, Settings};

macro_rules! embed {
    ($name:literal) => {
        (
            $name,
            include_str!(concat!("../../../launchers/python/launcher/", $name)),
        )
    };
}

const MODULE_FILES: [(&str, &str); 3] = [
    embed!("__init__.py"),
    embed!("__main__.py"),
    ("py.typed", ""),
];

const FAMILY_FILE: &str = "_d2n_family.py";
const COMMANDS: &str = "COMMANDS: \"list[str]\" = ";

/// The commands of a wheel that d2n made.
pub(crate) fn commands(wheel: &Path) -> Result<Vec<String>> {
    let mut commands = None;
    ArchiveFormat::Zip.walk(wheel, |name, content| {
        if name
            .split_once('/')
            .is_some_and(|(_, inner)| inner == FAMILY_FILE)
        {
            let source = text::read_from(content)?;
            commands = source
                .lines()
                .find_map(|line| serde_json::from_str(line.strip_prefix(COMMANDS)?).ok());
        }
        Ok(())
    })?;
    commands.ok_or_else(|| {
        Error::bad_input(format!("{} lists no commands", wheel.display()))
            .hint("build the folder again with `d2n ship --out`")
    })
}

/// One wheel for each build that PyPI takes.
pub(crate) fn wheels(
    project: &Project,
    builds: &[Build],
    settings: &Settings,
    progress: &Progress,
) -> Result<Vec<Draft>> {
    let mut problems = Problems::default();
    let own = settings.get(|config| &config.pypi.package);
    let own = own.and_then(|folder| problems.keep(OwnPackage::read(&settings.directory, &folder)));
    let own_name = own.as_ref().and_then(|own| own.name.clone());
    let name = settings
        .get(|config| &config.pypi.name)
        .or(own_name)
        .unwrap_or_else(|| project.base_name().to_owned());
    problems.keep(names::check_name(&name));
    let version = problems.keep(match settings.get(|config| &config.pypi.version) {
        Some(text) => names::explicit_version(&text),
        None => names::mapped_version(&project.version, progress),
    });
    let described = problems.keep(refused_values::without_refused(project, settings, progress));
    let metadata = problems.keep(Metadata::of(
        described.as_ref().unwrap_or(project),
        &name,
        version.as_deref().unwrap_or_default(),
    ));

    let tags = problems.keep(tags::of_all(builds, settings, progress));
    let ((version, mut metadata), tags) = problems.finish_with(version.zip(metadata).zip(tags))?;
    if let Some(OwnPackage { headers, .. }) = &own {
        metadata
            .headers
            .retain(|(key, _)| headers.iter().all(|(replacing, _)| replacing != key));
        metadata.headers.extend(headers.clone());
    }

    for (build, _) in builds.iter().zip(&tags).filter(|(_, tags)| tags.is_some()) {
        placement::warn_of_separated_files(build, settings, progress);
    }

    let release = Release {
        project,
        own,
        name,
        version,
        metadata,
    };
    collect_all(
        builds
            .iter()
            .zip(tags)
            .filter_map(|(build, tags)| Some(release.wheel(build, &tags?))),
    )
}

struct Release<'a> {
    project: &'a Project,
    name: String,
    own: Option<OwnPackage>,
    version: String,
    metadata: Metadata,
}

impl Release<'_> {
    fn wheel(&self, build: &Build, tags: &[String]) -> Result<Draft> {
        let plain_name = names::normalize(&self.name, "_");
        let stem = format!("{plain_name}-{}", self.version);
        let module = self.own.as_ref().map_or(&plain_name, |own| &own.module);
        let mut entries = Entries::default();
        for (name, path) in self.own.iter().flat_map(|own| &own.files) {
            entries.add(
                format!("{module}/{name}"),
                Content::File(path.clone()),
                Mode::Plain,
            )?;
        }
        let commands = commands_in_order(&[build], self.project.base_name());
        let dist_info = format!("{stem}.dist-info");
        let placement = Placement {
            build,
            stem: &stem,
            module,
            commands: &commands,
        };
        if placement::needs_launchers(build) {
            placement.behind_launchers(&mut entries)?;
        } else {
            placement.as_scripts(&mut entries)?;
        }
        for (file_name, text) in MODULE_FILES {
            let path = format!("{module}/{file_name}");
            let is_users_choice =
                self.own.is_some() && (file_name == "py.typed" || entries.has(&path));
            if !is_users_choice {
                entries.add_text(path, text)?;
            }
        }

        let family = format!(
            "DIST_INFO: str = {}\n{COMMANDS}{}\n",
            json!(dist_info),
            json!(commands)
        );
        entries.add_text(format!("{module}/{FAMILY_FILE}"), family)?;

        let metadata = self.add_dist_info(&mut entries, &dist_info, build, tags)?;

        let mut sorted = tags.to_vec();
        sorted.sort();
        Ok(Draft {
            name: self.name.clone(),
            version: self.version.clone(),
            platform: Some(build.platform.name.clone()),
            file_name: format!("{stem}-py3-none-{}.whl", sorted.join(".")),
            entries,
            details: Details::Python(PythonDetails { metadata }),
        })
    }

    /// All of that folder but RECORD, which is made as the wheel is written.
    fn add_dist_info(
        &self,
        entries: &mut Entries,
        dist_info: &str,
        build: &Build,
        tags: &[String],
    ) -> Result<Metadata> {
        let own_licenses = &self.project.license_files;
        let found_licenses = licenses_beside_own(&build.licenses, own_licenses);
        let mut metadata = self.metadata.clone();
        for file in &found_licenses {
            metadata
                .headers
                .push(("License-File".to_owned(), file.file_name.clone()));
        }
        entries.add_text(format!("{dist_info}/METADATA"), metadata.to_string())?;
        // No version of d2n is named, so that an upgrade does not change the bytes.
        let mut wheel_file =
            "Wheel-Version: 1.0\nGenerator: d2n\nRoot-Is-Purelib: false\n".to_owned();
        for tag in tags {
            wheel_file += &format!("Tag: py3-none-{tag}\n");
        }
        entries.add_text(format!("{dist_info}/WHEEL"), wheel_file)?;
        for file in own_licenses.iter().chain(&found_licenses) {
            entries.add_text(
                format!("{dist_info}/licenses/{}", file.file_name),
                &file.text,
            )?;
        }
        // <https://peps.python.org/pep-0770/>
        if let Some(sbom) = &self.project.sbom {
            entries.add_text(format!("{dist_info}/sboms/{}", sbom.file_name), &sbom.text)?;
        }
        Ok(metadata)
    }
}
