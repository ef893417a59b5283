//! Finds the template that spells most of a family's names, and lists the others.

use serde_json::{Map, json};

use super::Adoption;
use crate::package::npm::{NameParts, scope_of, usual_template};
use crate::package::platform::Platform;

const ENDINGS: [&str; 5] = [
    "{platform}",
    "{napi}",
    "{goos}-{goarch}",
    "{goos}-{cpu}",
    "{triple}",
];

/// A published platform package.
pub(super) struct Member {
    pub name: String,
    pub platform: Platform,
}

pub(super) fn carry(root: &str, members: &[Member], adoption: &mut Adoption) {
    let scope = scope_of(root).map(|scope| scope.trim_start_matches('@'));
    let spell = |template: &str, member: &Member| {
        let parts = NameParts {
            root,
            scope,
            platform: &member.platform,
            has_addon: false,
        };
        parts.expand(template).unwrap_or_default()
    };
    let mut templates = vec![usual_template(scope).to_owned()];
    for member in members {
        for ending in ENDINGS {
            if let Some(start) = member.name.strip_suffix(&spell(ending, member)) {
                templates.push(format!("{start}{ending}"));
            }
        }
    }
    // A static build that is alone has no `-musl` of its own, so only the table can give it one.
    let fits = |template: &str, member: &Member| {
        spell(template, member) == member.name && !is_lone_musl(member, members)
    };
    let misses = |template: &&String| {
        members
            .iter()
            .filter(|member| !fits(template, member))
            .count()
    };
    let best = templates.iter().min_by_key(misses).unwrap_or(&templates[0]);
    if *best != templates[0] {
        adoption.npm.insert("platform-name".to_owned(), json!(best));
    }
    let others = members
        .iter()
        .filter(|member| !fits(best, member) || member.platform.name.contains("armv6"));
    let others: Map<_, _> = others
        .map(|member| (member.platform.name.clone(), json!(member.name)))
        .collect();
    if !others.is_empty() {
        adoption
            .npm
            .insert("platform-names".to_owned(), others.into());
    }
}

fn is_lone_musl(member: &Member, members: &[Member]) -> bool {
    let plain = member.platform.name.strip_suffix("-musl");
    plain.is_some_and(|plain| members.iter().all(|other| other.platform.name != plain))
}
