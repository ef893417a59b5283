//! Works out a family's package names and its release workflow, for `d2n trust`.

use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::base::glob;
use crate::base::progress::Progress;
use crate::base::report::Ecosystem;
use crate::base::{paths, text};
use crate::package::npm::check_name;
use crate::package::out_folder::Manifest;
use crate::project::{self, Settings};
use crate::registry::RunOptions;
use crate::registry::npm::trust::{Publisher, Trust, TrustSession};

pub(crate) struct TrustRequest {
    /// An `--out` folder. Without one, the family is read from the registry.
    pub folder: Option<PathBuf>,
    pub workflow: Option<String>,
    pub environment: Option<String>,
    pub replaces: bool,
}

pub(crate) fn trust(
    request: &TrustRequest,
    settings: &Settings,
    options: &RunOptions,
    progress: &Progress,
    record: impl FnMut(&str, Trust),
) -> Result<()> {
    let (name, repository) = project::identify(settings, progress)?;
    let repository = repository.ok_or_else(|| {
        Error::bad_input("no manifest or git remote names the repository")
            .hint("pass `--repository`")
    })?;
    let is_gitlab = repository.url.starts_with("https://gitlab.");
    let workflow = match &request.workflow {
        // GitHub's claim has the file's name alone.
        Some(path) if !is_gitlab => paths::split_name(path).1.to_owned(),
        Some(path) => path.clone(),
        None if is_gitlab => ".gitlab-ci.yml".to_owned(),
        None => release_workflow(&settings.directory)?,
    };
    let origin = if request.workflow.is_some() {
        "--workflow"
    } else {
        "the project's folder"
    };
    progress.inferred("workflow", &workflow, origin);
    let publisher = Publisher {
        repository,
        workflow,
        environment: request.environment.clone(),
    };
    let mut session = TrustSession::open(publisher, settings, options, progress)?;
    session.replaces = request.replaces;
    let names = match (&request.folder, name) {
        (Some(folder), _) => listed_in(folder)?,
        (None, Some(root)) => {
            let mut names = session.published_family(&root)?;
            for alias in settings.list(|config| &config.npm.aliases) {
                check_name(&alias)?;
                names.push(alias);
            }
            names
        }
        (None, None) => {
            return Err(Error::bad_input("no manifest names the package")
                .hint("pass `--name`, or the folder of `d2n ship --out`"));
        }
    };
    session.register(&names, record)
}

fn listed_in(folder: &Path) -> Result<Vec<String>> {
    let listed = Manifest::read(folder)?
        .into_iter()
        .flat_map(|manifest| manifest.packages);
    let names: Vec<_> = listed
        .filter(|listed| listed.registry == Ecosystem::Npm)
        .map(|listed| listed.name)
        .collect();
    if names.is_empty() {
        return Err(
            Error::bad_input(format!("{} lists no npm packages", folder.display()))
                .hint("pass the folder of `d2n ship --out`"),
        );
    }
    for name in &names {
        check_name(name)?;
    }
    Ok(names)
}

/// The one workflow that mentions d2n and asks for an identity.
fn release_workflow(directory: &Path) -> Result<String> {
    let mut workflows = glob::matching(directory, ".github/workflows/*.y*ml")?;
    workflows.retain(|path| {
        text::read(path).is_ok_and(|text| text.contains("d2n") && text.contains("id-token"))
    });
    match workflows.as_slice() {
        [only] => Ok(only
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()),
        _ => Err(Error::bad_input("cannot tell which workflow publishes")
            .hint("pass its file name as `--workflow release.yml`")),
    }
}
