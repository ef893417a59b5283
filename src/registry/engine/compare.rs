//! Warns of what a family's previous release had and this one lacks.

use std::collections::BTreeMap;

use super::{Engine, Job};
use crate::base::report::Status;
use crate::package::platform::{Dotted, Host};
use crate::package::{Loss, Package};
use crate::project::Settings;
use crate::registry::{Comparison, Depth};

impl Engine<'_> {
    pub(super) fn compare_with_previous(&self, settings: &Settings) {
        let families = self.families();
        for family in &families {
            if family.iter().all(|job| self.status(job) != Status::Planned) {
                continue;
            }
            let first = family[0];
            let is_other_half = |other: &Vec<&Job>| {
                other[0].package.owner == first.package.owner
                    && other[0].package.ecosystem() != first.package.ecosystem()
            };
            let has_other_half = families
                .iter()
                .filter(|other| is_other_half(other))
                .any(|other| other[0].registry.has_history(other[0].package));
            let depth = if has_other_half {
                Depth::Metadata
            } else {
                Depth::Files
            };
            let packages: Vec<&Package> = family.iter().map(|job| job.package).collect();
            match first.registry.compare(&packages, depth) {
                Ok(Some(comparison)) => self.warn_of_losses(first, &comparison, settings),
                Ok(None) => {}
                Err(error) => self.progress.warn(format!(
                    "{} was not compared with its previous release: {}",
                    first.package.name,
                    error.causes()
                )),
            }
        }
    }

    /// The jobs of each family that `d2n ship` made, for each registry. An npm family starts with its root.
    fn families(&self) -> Vec<Vec<&Job<'_>>> {
        let mut families = Vec::new();
        for jobs in super::by_registry(&self.jobs.iter().collect::<Vec<_>>()) {
            let mut wheels: BTreeMap<_, Vec<&Job>> = BTreeMap::new();
            for job in &jobs {
                let package = job.package;
                match (package.npm(), &package.platform) {
                    (Some(details), None) if details.is_family => {
                        let platforms = jobs.iter().filter(|other| {
                            package.needs(other.package) && other.package.platform.is_some()
                        });
                        families.push([job].into_iter().chain(platforms).copied().collect());
                    }
                    (None, Some(_)) => wheels.entry(&package.name).or_default().push(job),
                    _ => {}
                }
            }
            families.extend(wheels.into_values());
        }
        families
    }

    fn warn_of_losses(&self, first: &Job, comparison: &Comparison, settings: &Settings) {
        let package = first.package;
        let previous = format!(
            "{} {} on {}",
            package.name,
            comparison.previous_version,
            package.ecosystem().word()
        );
        for loss in comparison.after.losses_since(&comparison.before) {
            let (statement, name) = match loss {
                Loss::Host(host) => (
                    format!("{previous} has a build for {host}, and this release has none"),
                    host.to_string(),
                ),
                Loss::Command(name) => (
                    format!("{previous} has the command `{name}`, and this release does not"),
                    name,
                ),
                Loss::Alias(name) => (
                    format!("{previous} has the alias {name}, and this release does not"),
                    name,
                ),
                Loss::Floor { host, after, .. } if stated_floor(&host, settings) >= Some(after) => {
                    continue;
                }
                Loss::Floor {
                    host,
                    before,
                    after,
                } => {
                    let system = if host.os == "darwin" {
                        "macOS"
                    } else {
                        "glibc"
                    };
                    let statement = format!(
                        "{previous} runs on {system} {before} for {host}, and this release needs {after}"
                    );
                    (statement, format!("{}-{after}", system.to_lowercase()))
                }
            };
            if !settings.accepts(&name) {
                self.progress.warn_of_packages(format!(
                    "{statement}; pass `--accept {name}` if that is meant"
                ));
            }
        }
    }
}

fn stated_floor(host: &Host, settings: &Settings) -> Option<Dotted> {
    let floors = settings.floors();
    if host.os == "darwin" {
        floors.macos
    } else {
        floors.glibc_version()
    }
}
