//! Whom a release serves: its hosts, how old each may be, and its commands.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde_json::Value;

use crate::base::archive::{ArchiveFormat, Node, unpack};
use crate::base::error::Result;
use crate::base::scratch::Scratch;
use crate::base::text;
use crate::package::platform::{Contents, Dotted, Host, Libc, hosts_of_tag, read_binary};

#[derive(Debug, Default)]
pub(crate) struct Coverage {
    /// With the oldest glibc or macOS, where that is known.
    hosts: BTreeMap<Host, Option<Dotted>>,
    pub commands: BTreeSet<String>,
    aliases: BTreeSet<String>,
}

/// What a release no longer gives to someone who had it.
pub(crate) enum Loss {
    Host(Host),
    Command(String),
    Alias(String),
    Floor {
        host: Host,
        before: Dotted,
        after: Dotted,
    },
}

impl Coverage {
    /// From a wheel's file name.
    pub fn add_wheel(&mut self, file_name: &str) {
        let tags = file_name
            .trim_end_matches(".whl")
            .rsplit('-')
            .next()
            .unwrap_or_default();
        for tag in tags.split('.') {
            let (hosts, floor) = hosts_of_tag(tag);
            for host in hosts {
                let known = self.hosts.entry(host).or_insert(floor);
                *known = floor.min(*known);
            }
        }
    }

    /// Its scripts and its entry points, whichever tool made it.
    pub fn add_wheel_commands(&mut self, wheel: &Path) -> Result<()> {
        ArchiveFormat::Zip.walk(wheel, |name, content| {
            if let Some((_, script)) = name.split_once(".data/scripts/") {
                let is_library = [".dll", ".dylib", ".so"]
                    .iter()
                    .any(|extension| script.to_lowercase().contains(extension));
                if !is_library {
                    self.commands
                        .insert(script.trim_end_matches(".exe").to_owned());
                }
            } else if name.ends_with(".dist-info/entry_points.txt") {
                let source = text::read_from(content)?;
                self.commands.extend(console_scripts(&source));
            }
            Ok(())
        })
    }

    /// From the package.json of a root.
    pub fn add_npm_root(&mut self, manifest: &Value) {
        let commands = manifest["bin"].as_object().into_iter().flatten();
        self.commands.extend(commands.map(|(name, _)| name.clone()));
        let aliases = manifest["d2n"]["aliases"].as_array().into_iter().flatten();
        self.aliases
            .extend(aliases.filter_map(Value::as_str).map(str::to_owned));
    }

    /// From the package.json of a platform package. Returns its hosts.
    pub fn add_npm_platform(&mut self, manifest: &Value) -> Vec<Host> {
        let words = |key: &str| -> Vec<String> {
            serde_json::from_value(manifest[key].clone()).unwrap_or_default()
        };
        let libc = match words("libc").as_slice() {
            [only] if only == "musl" => Some(Libc::Musl),
            [_] => Some(Libc::Glibc),
            _ => None,
        };
        let cpus = words("cpu");
        let hosts: Vec<_> = words("os")
            .iter()
            .flat_map(|os| Host::all(os, &cpus, libc))
            .collect();
        self.hosts
            .extend(hosts.iter().map(|host| (host.clone(), None)));
        hosts
    }

    /// Reads the floors of `hosts` from the binaries in their npm package.
    pub fn read_floors(&mut self, hosts: &[Host], tarball: &Path) -> Result<()> {
        let scratch = Scratch::new()?;
        let mut binaries = Vec::new();
        for node in unpack(tarball, ArchiveFormat::TAR_GZ, &scratch)?.into_values() {
            if let Node::File(path) = node
                && let Ok(Contents::Binary(binary)) = read_binary(&path)
            {
                binaries.push(binary);
            }
        }
        for host in hosts.iter().filter(|host| host.baseline().is_some()) {
            let floors = binaries.iter().filter_map(|binary| {
                let slice = binary.slice(&host.cpu)?;
                slice
                    .least_os
                    .or(binary.symbol_versions.get("GLIBC").copied())
            });
            self.hosts
                .insert(host.clone(), floors.max().max(host.baseline()));
        }
        Ok(())
    }

    /// Whether a host needs more than its oldest release, so that an earlier version could have needed less.
    pub fn is_above_baseline(&self, host: &Host) -> bool {
        self.hosts
            .get(host)
            .is_some_and(|floor| *floor > host.baseline())
    }

    pub fn losses_since(&self, before: &Self) -> Vec<Loss> {
        let mut losses = Vec::new();
        for (host, earlier_floor) in &before.hosts {
            match (self.hosts.get(host), earlier_floor.max(&host.baseline())) {
                (None, _) => losses.push(Loss::Host(host.clone())),
                (Some(Some(after)), Some(before)) if earlier_floor.is_some() && after > before => {
                    losses.push(Loss::Floor {
                        host: host.clone(),
                        before: *before,
                        after: *after,
                    });
                }
                _ => {}
            }
        }
        losses.extend(
            before
                .commands
                .difference(&self.commands)
                .cloned()
                .map(Loss::Command),
        );
        losses.extend(
            before
                .aliases
                .difference(&self.aliases)
                .cloned()
                .map(Loss::Alias),
        );
        losses
    }
}

/// The commands that a wheel's `entry_points.txt` names.
fn console_scripts(entry_points: &str) -> Vec<String> {
    let section = entry_points
        .lines()
        .skip_while(|line| line.trim() != "[console_scripts]")
        .skip(1)
        .take_while(|line| !line.starts_with('['));
    section
        .filter_map(|line| line.split_once('='))
        .map(|(command, _)| command.trim().to_owned())
        .collect()
}
