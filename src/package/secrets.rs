//! Keeps credentials out of packages. A file that git tracks, or that is named exactly, is meant.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;
use std::sync::LazyLock;

use regex::bytes::RegexSet;
use serde_json::Value;

use super::{Draft, Package};
use crate::base::archive::Content;
use crate::base::error::{Error, Problems, Result};
use crate::base::paths::{self, split_name};
use crate::base::text;
use crate::project::{self, Settings};

/// No key or settings file is longer, and a program is told from one by its start.
const LONGEST: u64 = 64 << 10;

const SAMPLE_WORDS: [&str; 8] = [
    "example", "examples", "sample", "template", "tmpl", "dist", "defaults", "schema",
];
const CODE_ENDINGS: [&str; 7] = ["js", "cjs", "mjs", "ts", "map", "md", "py"];
const KEY_ENDINGS: [&str; 10] = [
    "pem", "key", "p8", "ppk", "asc", "gpg", "priv", "private", "json", "txt",
];

const PRIVATE_KEY: usize = 0;
const TOKEN: usize = 1;
static CONTENT: LazyLock<RegexSet> = LazyLock::new(|| {
    RegexSet::new([
        // RFC 7468, also inside a JSON string, and PuTTY's form.
        r"(?-u)-----BEGIN [A-Z0-9 ]*PRIVATE KEY( BLOCK)?-----(\s|\\[rn])+[A-Za-z0-9+/]|\APuTTY-User-Key-File",
        // A value that starts with `$` is a variable's name.
        r#"(?-u)(?m)^[^#;\n]*(_authToken|_auth|_password|npmAuthToken|npmAuthIdent)"?[ \t]*[=:][ \t]*['"]?[^\s$'"]"#,
    ])
    .expect("these patterns are sound")
});

/// What a file's name says of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Suspicion {
    Secret(&'static str),
    IfToken,
    IfPrivateKey,
}

fn suspicion(path: &str) -> Option<Suspicion> {
    let path = path.to_lowercase();
    let (folder, name) = split_name(&path);
    let ending = name.rsplit_once('.').map(|(_, ending)| ending);
    let is_sample = name
        .split(['.', '-', '_'])
        .any(|word| SAMPLE_WORDS.contains(&word));
    let is_code = ending.is_some_and(|ending| CODE_ENDINGS.contains(&ending));
    let is_env = [".env.", ".env-", ".env_", ".dev.vars"]
        .iter()
        .any(|start| name.starts_with(start))
        || matches!(ending, Some("env" | "envrc"));
    Some(match (name, ending) {
        _ if is_env && !is_sample && !is_code => {
            Suspicion::Secret("a file of environment variables")
        }
        (".pypirc" | ".netrc" | "_netrc" | ".git-credentials", _) => {
            Suspicion::Secret("a file of logins")
        }
        ("credentials" | "credentials.toml", _)
            if [".aws", ".cargo"].contains(&split_name(folder).1) =>
        {
            Suspicion::Secret("a file of logins")
        }
        (".npmrc" | ".yarnrc" | ".yarnrc.yml", _) => Suspicion::IfToken,
        (_, Some("p12" | "pfx")) => Suspicion::Secret("a key store"),
        (_, None) => Suspicion::IfPrivateKey,
        (_, Some(ending)) if KEY_ENDINGS.contains(&ending) => Suspicion::IfPrivateKey,
        _ => return None,
    })
}

pub(super) fn has_secret_name(path: &str) -> bool {
    matches!(suspicion(path), Some(Suspicion::Secret(_)))
}

/// `folder` is in the repository that the packages were made from.
pub(crate) fn check_drafts(drafts: &[Draft], folder: &Path, settings: &Settings) -> Result<()> {
    let mut problems = Problems::default();
    for draft in drafts {
        let mut scan = Scan::default();
        for entry in draft
            .entries
            .iter()
            .filter(|entry| Scan::wants(&entry.path))
        {
            match &entry.content {
                Content::Bytes(bytes) => scan.add(&entry.path, &mut &bytes[..])?,
                Content::File(path) => scan.add(&entry.path, &mut fs_err::File::open(path)?)?,
            }
        }
        problems.keep(scan.finish(&draft.name, folder, settings));
    }
    problems.finish()
}

/// For a package that another tool made.
pub(crate) fn check_archive(package: &Package, folder: &Path, settings: &Settings) -> Result<()> {
    let mut scan = Scan::default();
    package.walk(|path, content| {
        if Scan::wants(path) {
            scan.add(path, content)?;
        }
        Ok(())
    })?;
    scan.finish(&package.name, folder, settings)
}

struct Suspect {
    path: String,
    what: &'static str,
    start: Vec<u8>,
}

#[derive(Default)]
struct Scan {
    suspects: Vec<Suspect>,
    /// The entries of `files`, or of what stands for it in Deno and Cargo.
    listed: Vec<String>,
}

impl Scan {
    fn wants(path: &str) -> bool {
        suspicion(path).is_some() || ["deno.jsonc", "jsr.jsonc", "Cargo.toml"].contains(&path)
    }

    fn add(&mut self, path: &str, content: &mut dyn Read) -> Result<()> {
        if let Some(keys) = list_keys(path) {
            self.add_manifest(path, keys, &text::read_from(content).unwrap_or_default());
            return Ok(());
        }
        let start = start_of(content)?;
        let plain = as_plain_text(&start);
        let has = |pattern: usize| CONTENT.matches(&plain).matched(pattern);
        let what = match suspicion(path) {
            _ if start.trim_ascii().is_empty() => return Ok(()),
            Some(Suspicion::Secret(what)) => what,
            Some(Suspicion::IfToken) if has(TOKEN) => "a settings file with a token",
            Some(Suspicion::IfPrivateKey) if may_hold_key(&plain) && has(PRIVATE_KEY) => {
                "a private key"
            }
            _ => return Ok(()),
        };
        self.suspects.push(Suspect {
            path: path.to_owned(),
            what,
            start,
        });
        Ok(())
    }

    fn add_manifest(&mut self, path: &str, keys: &[&str], source: &str) {
        let document: Value = if path.ends_with(".toml") {
            toml::from_str(source).unwrap_or_default()
        } else {
            text::json_object(source).unwrap_or_default().into()
        };
        let list = keys.iter().fold(&document, |inner, key| &inner[key]);
        let entries = list
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(Value::as_str);
        self.listed.extend(entries.filter_map(paths::normalized));
    }

    fn finish(mut self, name: &str, folder: &Path, settings: &Settings) -> Result<()> {
        self.suspects.retain(|suspect| {
            !self.listed.contains(&suspect.path) && !is_asked_for(&suspect.path, settings)
        });
        if self.suspects.is_empty() {
            return Ok(());
        }
        let tracked = project::all_tracked_files(folder);
        let mut problems = Problems::default();
        for Suspect { path, what, start } in self.suspects {
            // A package's layout may differ from the repository's, so the content tells.
            let is_it = |other: &&std::path::PathBuf| {
                other.ends_with(split_name(&path).1)
                    && fs_err::File::open(other)
                        .and_then(|mut file| start_of(&mut file))
                        .is_ok_and(|own| own == start)
            };
            if !tracked.iter().any(|other| is_it(&other)) {
                problems.add(
                    Error::bad_input(format!("{name} would publish {path}, {what} that git does not track"))
                        .hint(format!(
                            "move it away, or leave it out of the package; if it is meant to be public, commit it or pass `--accept {}`",
                            text::shell_word(split_name(&path).1)
                        )),
                );
            }
        }
        problems.finish()
    }
}

/// The keys that lead to a manifest's list of files.
fn list_keys(path: &str) -> Option<&'static [&'static str]> {
    match path {
        "package.json" => Some(&["files"]),
        "deno.json" | "deno.jsonc" | "jsr.json" | "jsr.jsonc" => Some(&["publish", "include"]),
        "Cargo.toml" => Some(&["package", "include"]),
        _ => None,
    }
}

/// By `--accept`, or by an `--include` that is no glob.
fn is_asked_for(path: &str, settings: &Settings) -> bool {
    let name = split_name(path).1;
    let included = settings.list(|config| &config.include);
    let mut parts = included.iter().flat_map(|entry| entry.split(['=', ':']));
    settings.accepts(path)
        || settings.accepts(name)
        || parts.any(|part| Path::new(part).ends_with(name))
}

/// PowerShell's `>` saves a key as UTF-16. A file that is no text gives nothing.
fn as_plain_text(start: &[u8]) -> Cow<'_, [u8]> {
    if !start.contains(&0) {
        return Cow::Borrowed(start);
    }
    Cow::Owned(text::decode(start).unwrap_or_default().into_bytes())
}

/// Spares most runs the building of the patterns.
fn may_hold_key(start: &[u8]) -> bool {
    memchr::memmem::find(start, b"PRIVATE KEY").is_some() || start.starts_with(b"PuTTY")
}

fn start_of(content: &mut dyn Read) -> std::io::Result<Vec<u8>> {
    let mut start = Vec::new();
    content.take(LONGEST).read_to_end(&mut start)?;
    Ok(start)
}
