//! The plan: what each package's next version is, and why. It needs only the checkout.

use std::collections::{BTreeSet, HashMap};

use semver::Version;

use super::Request;
use super::bump::{self, Bump, Wish};
use super::changes::{self, Changes};
use super::git::Git;
use super::history::{Commit, History};
use super::units::Repository;
use crate::error::{Error, Problems, Result, collect_all};
use crate::progress::Progress;
use crate::project::{Versions, parse_version};
use crate::text::count;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    /// Its version is yet to be written.
    New,
    /// Its release commit is made, and its tag is not.
    Prepared,
    /// Only the registries and GitHub can tell whether its last release is whole.
    Tagged,
}

pub(super) struct Step {
    pub unit: usize,
    pub stage: Stage,
    pub version: Version,
    pub tag: String,
    pub reason: String,
}

pub(super) struct Plan {
    pub history: History,
    pub commits: Vec<Commit>,
    /// By unit.
    pub changes: Vec<Changes>,
    /// In dependency order.
    pub steps: Vec<Step>,
}

struct Planner<'a> {
    repository: &'a Repository,
    request: &'a Request,
    changes: &'a [Changes],
    commits: &'a [Commit],
    /// The packages that share a version with each, itself among them.
    groups: Vec<std::rc::Rc<Vec<usize>>>,
    progress: &'a Progress,
}

impl Plan {
    pub fn make(repository: &Repository, git: &Git, request: &Request, progress: &Progress) -> Result<Self> {
        let history = History::read(git)?;
        let (mut changes, commits) = changes::read(&repository.units, &history, git, progress)?;
        for (unit, own) in repository.units.iter().zip(&mut changes) {
            // A squashed release pull request may have lost its trailers.
            let ahead =
                repository.local_version(unit).filter(|local| own.last.as_ref().is_none_or(|(last, _)| last < *local));
            if let Some(local) = ahead.filter(|local| {
                request.opens_pull_request && matches!(super::changelog::notes(repository, unit, local), Ok(Some(_)))
            }) {
                own.prepared = Some(local.clone());
            }
            own.prepared.take_if(|prepared| {
                request.is_snapshot || repository.local_version(unit).is_some_and(|local| local != prepared)
            });
        }
        let planner =
            Planner { repository, request, changes: &changes, commits: &commits, groups: groups(repository), progress };
        let mut steps = planner.steps()?;
        if request.is_snapshot {
            let time = git.with("TZ", "UTC").run(&[
                "log",
                "-1",
                "--no-show-signature",
                "--format=%cd",
                "--date=format-local:%Y%m%d%H%M%S",
            ])?;
            let suffix: semver::Prerelease =
                format!("dev.{time}-{}", &history.head()[..7]).parse().map_err(Error::failed)?;
            steps.retain(|step| step.stage == Stage::New);
            steps.iter_mut().for_each(|step| (step.version.pre, step.tag) = (suffix.clone(), String::new()));
        }
        let names: BTreeSet<_> = history.tags.iter().map(|tag| &tag.name).collect();
        collect_all(steps.iter().filter(|step| step.stage != Stage::Tagged && names.contains(&step.tag)).map(
            |step| -> Result<()> {
                Err(Error::bad_input(format!("the tag {} is on a commit that does not lead here", step.tag))
                    .hint("merge that commit, or name another version"))
            },
        ))?;
        Ok(Self { history, commits, changes, steps })
    }

    pub fn at(&self, stage: Stage) -> impl Iterator<Item = &Step> + Clone {
        self.steps.iter().filter(move |step| step.stage == stage)
    }

    pub fn last_release(&self, repository: &Repository, unit: usize) -> Option<Step> {
        let (version, _) = self.changes[unit].last.clone()?;
        Some(Step {
            unit,
            stage: Stage::Tagged,
            tag: repository.units[unit].tag(&version),
            version,
            reason: String::new(),
        })
    }

    /// Puts each package's last release in the place of its new one.
    pub fn keep_to_what_is_tagged(&mut self, repository: &Repository) {
        let steps = std::mem::take(&mut self.steps).into_iter();
        self.steps = steps
            .filter_map(
                |step| if step.stage == Stage::New { self.last_release(repository, step.unit) } else { Some(step) },
            )
            .collect();
    }

    /// The commit of a package's last tag.
    pub fn tagged_commit(&self, unit: usize) -> Option<&str> {
        self.changes[unit].last.as_ref().map(|(_, tag)| self.history.tags[*tag].commit.as_str())
    }
}

/// Packages share a version if d2n.toml says so, if one field holds it, or if their tags have one name.
fn groups(repository: &Repository) -> Vec<std::rc::Rc<Vec<usize>>> {
    let is_shared = repository.settings.file.release.versions == Some(Versions::Shared);
    let (mut leaders, mut first_with): (Vec<usize>, HashMap<String, usize>) =
        ((0..repository.units.len()).collect(), HashMap::new());
    let leader = |leaders: &[usize], at| {
        std::iter::successors(Some(at), |at: &usize| Some(leaders[*at]).filter(|next| next != at)).last().unwrap_or(at)
    };
    for (at, unit) in repository.units.iter().enumerate() {
        let sites = unit.manifests.iter().map(|own| repository.manifests[*own].site());
        for key in sites.chain([format!("{:?}", unit.tag_parts)]).chain(is_shared.then(String::new)) {
            let [other, own] = [*first_with.entry(key).or_insert(at), at].map(|at| leader(&leaders, at));
            leaders[own.max(other)] = own.min(other);
        }
    }
    let mut members = vec![Vec::new(); leaders.len()];
    (0..leaders.len()).for_each(|at| members[leader(&leaders, at)].push(at));
    let members: Vec<_> = members.into_iter().map(std::rc::Rc::new).collect();
    (0..leaders.len()).map(|at| members[leader(&leaders, at)].clone()).collect()
}

impl Planner<'_> {
    fn steps(&self) -> Result<Vec<Step>> {
        let Self { repository, request, .. } = self;
        let units = &repository.units;
        let find =
            |names: &[String]| collect_all(names.iter().map(|name| repository.find(name))).map(BTreeSet::from_iter);
        let (chosen, mut left_out) = (find(&request.packages)?, find(&request.excluded)?);
        if matches!(request.wish, Some(Wish::Exactly(_))) && chosen.is_empty() && self.groups[0].len() < units.len() {
            return Err(Error::bad_input("one version cannot number packages that are independent")
                .hint("choose some with `--package`, or name a bump"));
        }
        let is_chosen = |at: &usize| chosen.is_empty() || chosen.contains(at);
        let mut dependants = vec![Vec::new(); units.len()];
        units
            .iter()
            .enumerate()
            .for_each(|(at, unit)| unit.needs.iter().for_each(|needed| dependants[*needed].push(at)));
        let mut decided: HashMap<usize, (Version, String)> = HashMap::new();
        let mut problems = Problems::default();
        // Those with a reason of their own come first, so that a dependant is asked about only once.
        let own = (0..units.len()).filter(is_chosen).filter_map(|at| Some((at, self.own_reason(at)?, true)));
        let mut queue: std::collections::VecDeque<_> = own.collect();
        while let Some((at, reason, is_own)) = queue.pop_front() {
            if decided.contains_key(&at) || left_out.contains(&at) || self.changes[at].prepared.is_some() {
                continue;
            }
            let group = &self.groups[at];
            if let Some(other) = group.iter().find(|other| left_out.contains(other)) {
                return Err(Error::bad_input(format!(
                    "{} cannot be left out: it shares its version with {}",
                    units[*other].name, units[at].name
                ))
                .hint("leave out both"));
            }
            // The argument is not meant for a package that only follows the chosen ones.
            let wish = request.wish.as_ref().filter(|_| group.iter().any(is_chosen));
            let Some(version) =
                problems.keep(self.version(at, wish, &reason, is_own && !request.is_snapshot)).flatten()
            else {
                left_out.extend(group.iter());
                continue;
            };
            for &member in group.iter() {
                let shared =
                    || self.own_reason(member).unwrap_or_else(|| format!("shares its version with {}", units[at].name));
                decided.insert(member, (version.clone(), if member == at { reason.clone() } else { shared() }));
                queue.extend(
                    dependants[member].iter().map(|next| (*next, format!("depends on {}", units[member].name), false)),
                );
            }
        }
        for (at, needed) in decided
            .keys()
            .flat_map(|at| units[*at].needs.iter().map(move |needed| (*at, *needed)))
            .collect::<BTreeSet<_>>()
        {
            let (changes, words) =
                (&self.changes[needed], format!("{} depends on {}", units[at].name, units[needed].name));
            match (decided.contains_key(&needed) || changes.prepared.is_some(), &changes.last) {
                (false, None) => problems.add(
                    Error::bad_input(format!("{words}, which has never been released"))
                        .hint("release both, or tag its last release"),
                ),
                (false, Some(_)) if !changes.commits.is_empty() => {
                    self.progress.warn(format!("{words}, whose changes this release leaves out"))
                }
                _ => {}
            }
        }
        problems.finish()?;
        let step = |at: usize| {
            let changes = &self.changes[at];
            let (stage, version, reason) = match (decided.remove(&at), &changes.prepared, &changes.last) {
                (Some((version, reason)), ..) => (Stage::New, version, reason),
                _ if !is_chosen(&at) && request.packages.iter().all(|_| !self.follows(at, &chosen)) => return None,
                _ if request.excluded.contains(&units[at].name) => return None,
                (_, Some(version), _) => {
                    (Stage::Prepared, version.clone(), "its release commit has no tag yet".to_owned())
                }
                (.., Some((version, _))) => (
                    Stage::Tagged,
                    version.clone(),
                    if changes.commits.is_empty() { "unchanged" } else { "held back" }.to_owned(),
                ),
                _ => return None,
            };
            Some(Step { unit: at, stage, tag: units[at].tag(&version), version, reason })
        };
        Ok((0..units.len()).filter_map(step).collect())
    }

    /// Whether a release of `chosen` brings this one along, so that a second run must finish it too.
    fn follows(&self, at: usize, chosen: &BTreeSet<usize>) -> bool {
        let (mut queue, mut seen) = (vec![at], BTreeSet::new());
        while let Some(next) = queue.pop() {
            let linked = self.repository.units[next].needs.iter().chain(self.groups[next].iter());
            queue.extend(linked.filter(|other| seen.insert(**other)));
        }
        !seen.is_disjoint(chosen)
    }

    fn own_reason(&self, at: usize) -> Option<String> {
        let (changes, local) = (&self.changes[at], self.repository.local_version(&self.repository.units[at]));
        let Some((last, _)) = &changes.last else {
            return (!changes.is_held || self.request.wish.is_some()).then(|| "first release".to_owned());
        };
        let commits = changes.bump.map(|(_, deciding)| {
            format!("{}: {}", count(changes.commits.len(), "commit"), self.commits[deciding].subject)
        });
        match &self.request.wish {
            Some(Wish::Exactly(version)) => (version != last).then(|| "the version was named".to_owned()),
            _ if local.is_some_and(|local| local > last) => Some("its manifest has a new version".to_owned()),
            Some(Wish::Bump(_)) if !last.pre.is_empty() && self.request.prerelease.is_none() => {
                Some(format!("ends the prerelease {last}"))
            }
            wish => commits.filter(|_| !changes.is_held || wish.is_some()),
        }
    }

    /// The version of a package's group. `None` if a person skips it.
    fn version(&self, at: usize, wish: Option<&Wish>, reason: &str, asks: bool) -> Result<Option<Version>> {
        let usual = self.version_for(at, wish)?;
        if !asks || !self.request.asks || wish.is_some() {
            return Ok(Some(usual));
        }
        let name = &self.repository.units[at].name;
        loop {
            let question = format!("{name} ({reason})\n  patch, minor, major, a version or skip [{usual}]: ");
            let chosen = match self.progress.ask(&question).as_deref() {
                Some("") => return Ok(Some(usual)),
                Some("skip") => return Ok(None),
                Some(answer) => Wish::parse(answer).and_then(|wish| self.version_for(at, Some(&wish))),
                None => {
                    return Err(
                        Error::failed("the question got no answer").hint("pass `--yes` to take the plan as it is")
                    );
                }
            };
            match chosen {
                Ok(version) => return Ok(Some(version)),
                Err(error) => self.progress.note(error.causes()),
            }
        }
    }

    fn version_for(&self, at: usize, wish: Option<&Wish>) -> Result<Version> {
        let (group, label) = (&self.groups[at], self.request.prerelease.as_deref());
        let units = || group.iter().map(|member| &self.repository.units[*member]);
        let last =
            group.iter().filter_map(|member| self.changes[*member].last.as_ref()).map(|(version, _)| version).max();
        let local = units().filter_map(|unit| self.repository.local_version(unit)).max();
        let first = collect_all(units().filter_map(|unit| unit.config.first_version.as_deref()).map(parse_version));
        let first = first.map_err(|error| error.hint("write `first_version` like `0.1.0`"))?.into_iter().max();
        let as_written =
            |version: &Version| bump::labelled(version.clone(), label.filter(|_| version.pre.is_empty()), 0);
        let asked = group
            .iter()
            .filter_map(|member| self.changes[*member].bump)
            .map(|(bump, _)| bump)
            .max()
            .unwrap_or(Bump::Patch);
        let version = match (wish, last) {
            (Some(Wish::Exactly(version)), _) => version.clone(),
            (_, None) if let Some(first) = &first => as_written(first)?,
            (Some(Wish::Bump(bump)), None) => bump.apply(local.unwrap_or(&Version::new(0, 0, 0)), label)?,
            (None, None) => {
                as_written(local.filter(|local| **local != Version::new(0, 0, 0)).unwrap_or(&Version::new(0, 1, 0)))?
            }
            (Some(Wish::Bump(bump)), Some(last)) => bump
                .apply(last, label)?
                .max(as_written(local.unwrap_or(last)).ok().filter(|_| local > Some(last)).unwrap_or(last.clone())),
            (None, Some(last)) => match local.filter(|local| *local > last) {
                Some(local) => as_written(local)?,
                // A prerelease goes on until a bump is named.
                None => asked.apply(
                    last,
                    label.or(last.pre.split('.').next().filter(|own| !own.is_empty() && !self.request.is_snapshot)),
                )?,
            },
        };
        match last.filter(|last| **last >= version) {
            Some(last) => Err(Error::bad_input(format!(
                "{version} is not above {last}, the last release of {}",
                self.repository.units[at].name
            ))
            .hint("name a higher version; release a backport from a branch of its own")),
            None => Ok(version),
        }
    }
}
