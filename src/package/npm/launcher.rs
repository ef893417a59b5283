//! The `d2n/` folder of a root package, which starts its binaries and loads its addon.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::names::variable_prefix;
use crate::base::archive::{ArchiveFormat, Content, Entries, Mode};
use crate::base::error::{Error, Result};
use crate::base::text::{self, pretty_json};
use crate::package::artifact::{ADDON, Build, commands_in_order};
use crate::package::platform::{Libc, MANYLINUX_2014};
use crate::project::{FastStart, Project, Settings};

macro_rules! embed {
    ($name:literal) => {
        (
            concat!("d2n/", $name),
            include_str!(concat!("../../../launchers/node/", $name)),
        )
    };
}

/// A bundler follows every `require`, even one that this family never runs.
const ALWAYS: [(&str, &str); 8] = [
    embed!("addon.cjs"),
    embed!("bundled.cjs"),
    embed!("context.cjs"),
    embed!("diagnose.cjs"),
    embed!("glibc.cjs"),
    embed!("host.cjs"),
    embed!("index.cjs"),
    embed!("locate.cjs"),
];
const FOR_COMMANDS: [(&str, &str); 4] = [
    embed!("fast-start.cjs"),
    embed!("run.cjs"),
    embed!("wasi-files.cjs"),
    embed!("wasi.cjs"),
];
const TRACED: &str = "d2n/traced.cjs";
const RECORD: &str = "d2n/family.json";
const TYPES: &str = "d2n/index.d.cts";

/// `family.json`: all that the launcher knows about its family.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct FamilyRecord {
    pub name: String,
    pub version: String,
    variable: String,
    fast_start: FastStart,
    pub commands: Vec<String>,
    /// The leading arguments of each command that has any.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    arguments: BTreeMap<String, Vec<String>>,
    pub addon: Option<String>,
    pub platforms: Vec<PlatformRecord>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct PlatformRecord {
    pub package: String,
    pub os: String,
    pub cpu: Vec<String>,
    pub libc: Option<Libc>,
    #[serde(rename = "static")]
    is_static: bool,
    /// The glibc that it needs, unless every host has that one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    glibc: Option<String>,
    /// Set for a 32-bit Arm build that runs on more than ARMv7.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub armv: Option<u32>,
    /// Each of its commands' paths. Left out if it has them all, in `bin`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    paths: Option<BTreeMap<String, String>>,
}

impl PlatformRecord {
    fn new(package: &str, build: &Build, commands: &[&str]) -> Self {
        let destination = |name: &str| Some(&build.commands.get(name)?.destination);
        let is_usual = commands
            .iter()
            .all(|name| destination(name) == Some(&build.usual_destination(name)));
        let paths = build
            .commands
            .iter()
            .map(|(name, command)| (name.clone(), command.destination.clone()));
        let glibc = build
            .needed_glibc()
            .filter(|version| *version > MANYLINUX_2014);
        Self {
            package: package.to_owned(),
            os: build.platform.os.clone(),
            cpu: build.platform.cpu.clone(),
            libc: build.libc,
            is_static: build.is_static(),
            glibc: glibc.map(|version| version.to_string()),
            armv: build.is_armv6().then_some(6),
            paths: (!is_usual || build.platform.is_wasi()).then(|| paths.collect()),
        }
    }

    /// Where `command` lies in the package. `None` if this platform lacks it.
    pub fn path_of(&self, command: &str) -> Option<String> {
        let extension = if self.os == "win32" { ".exe" } else { "" };
        match &self.paths {
            Some(paths) => paths.get(command).cloned(),
            None => Some(format!("bin/{command}{extension}")),
        }
    }
}

impl FamilyRecord {
    /// `platforms` has each build with its package's name.
    pub(super) fn new(
        project: &Project,
        version: &str,
        platforms: &[(String, &Build)],
        settings: &Settings,
    ) -> Self {
        let fast_start = settings
            .get(|config| &config.npm.fast_start)
            .unwrap_or(FastStart::OFF);
        let builds: Vec<_> = platforms.iter().map(|(_, build)| *build).collect();
        let commands = commands_in_order(&builds, project.base_name());
        let has_addon = builds.iter().any(|build| build.addon.is_some());
        let record = |(name, build): &(String, &Build)| PlatformRecord::new(name, build, &commands);
        Self {
            name: project.name.clone(),
            version: version.to_owned(),
            variable: variable_prefix(project.base_name()),
            fast_start,
            commands: commands
                .iter()
                .map(|command| (*command).to_owned())
                .collect(),
            arguments: settings.get(|config| &config.arguments).unwrap_or_default(),
            addon: has_addon.then(|| ADDON.to_owned()),
            platforms: platforms.iter().map(record).collect(),
        }
    }

    pub fn read(root_tarball: &Path) -> Result<Self> {
        let mut record = None;
        ArchiveFormat::TAR_GZ.walk(root_tarball, |name, content| {
            if name.strip_prefix("package/") == Some(RECORD) {
                record = serde_json::from_str(&text::read_from(content)?).ok();
            }
            Ok(())
        })?;
        record.ok_or_else(|| {
            Error::bad_input(format!(
                "{} has no launcher of d2n's",
                root_tarball.display()
            ))
            .hint("build the folder again with `d2n ship --out`")
        })
    }

    pub(super) fn bin(&self) -> Map<String, Value> {
        self.commands
            .iter()
            .map(|command| (command.clone(), script_path(command).into()))
            .collect()
    }

    pub(super) fn add_to(&self, entries: &mut Entries) -> Result<()> {
        entries.add_text(RECORD, pretty_json(self))?;
        entries.add_text(TRACED, self.list_for_tracers())?;
        let mut files = ALWAYS.to_vec();
        if !self.commands.is_empty() {
            files.extend(FOR_COMMANDS);
        }
        if self.addon.is_some() {
            let (_, addon_types) = embed!("untyped-addon.d.cts");
            files.push((TYPES, addon_types));
        } else {
            files.push(embed!("index.d.cts"));
        }
        for (path, text) in files {
            entries.add_text(path, text)?;
        }
        for command in &self.commands {
            let script = format!(
                "#!/usr/bin/env node\nrequire(\"../run.cjs\").run({});\n",
                json!(command)
            );
            entries.add(
                script_path(command),
                Content::text(script),
                Mode::Executable,
            )?;
        }
        Ok(())
    }

    /// @vercel/nft reads only literal names, and takes every file of a folder that is named so.
    fn list_for_tracers(&self) -> String {
        let mut lines = vec![
            "// Never run: it shows file tracers the platform packages.".to_owned(),
            "const path = require(\"path\");".to_owned(),
        ];
        for platform in &self.platforms {
            let manifest = json!(format!("{}/package.json", platform.package));
            lines.push(format!("path.dirname(require.resolve({manifest}));"));
        }
        lines.join("\n") + "\n"
    }
}

fn script_path(command: &str) -> String {
    format!("d2n/bin/{command}.cjs")
}

/// What `exports` or `imports` maps to the launcher's API.
pub(super) fn entry_point() -> Value {
    json!({ "types": format!("./{TYPES}"), "default": "./d2n/index.cjs" })
}
