//! `d2n release status`.

use std::collections::BTreeMap;

use serde::Serialize;

use super::changes;
use super::history::History;
use super::registries::Registries;
use super::units::{Destination, Repository, Unit};
use super::versions::spelled;
use crate::base::error::{Problems, Result};
use crate::base::parallel;
use crate::base::progress::Progress;
use crate::commands::git::Git;
use crate::project::Settings;
use crate::registry::RunOptions;

#[derive(Serialize)]
pub(crate) struct Status {
    pub name: String,
    pub local: Option<String>,
    pub tagged: Option<String>,
    /// The newest version on each registry. One that did not answer is not listed.
    pub published: BTreeMap<String, Option<String>>,
    pub unknown: Vec<String>,
    /// The commits that touched it since its tag.
    pub commits: usize,
}

pub(crate) fn status(
    settings: &Settings,
    progress: &Progress,
    problems: &mut Problems,
) -> Result<Vec<Status>> {
    let repository = Repository::read(settings)?;
    let git = Git::open(&repository.root)?;
    let history = History::read(&git)?;
    let (changes, _) = changes::read(&repository, &history, &git, progress)?;
    let options = RunOptions {
        dry_run: true,
        ..Default::default()
    };
    let registries = Registries::new(&repository, &options, &Progress::silent());
    let answers = parallel::map(&repository.units, |unit| {
        unit.destinations
            .iter()
            .map(|destination| newest(&registries, unit, destination))
            .collect::<Vec<_>>()
    });

    let mut rows = Vec::new();
    for ((unit, changes), answers) in repository.units.iter().zip(changes).zip(answers) {
        let mut row = Status {
            name: unit.name.clone(),
            local: repository.local_version(unit).map(spelled),
            tagged: changes.last_version().map(spelled),
            published: BTreeMap::new(),
            unknown: Vec::new(),
            commits: changes.commits.len(),
        };
        for (destination, answer) in unit.destinations.iter().zip(answers) {
            let label = destination.label().to_owned();
            if let Some(version) = problems.keep(answer) {
                row.published.insert(label, version);
            } else {
                row.unknown.push(label);
            }
        }
        rows.push(row);
    }
    Ok(rows)
}

/// The newest version on the first registry behind `destination`.
fn newest(
    registries: &Registries,
    unit: &Unit,
    destination: &Destination,
) -> Result<Option<String>> {
    let places = registries.places(unit, destination)?;
    match places.first() {
        Some(place) => place.newest(),
        None => Ok(None),
    }
}
