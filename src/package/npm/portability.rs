//! What works in a package's folder on Windows or macOS, and breaks once it is installed on Linux.

use super::folder::strings_in;
use super::manifest::Manifest;
use crate::base::archive::{Content, Entries, Entry, Mode};
use crate::base::progress::Progress;
use crate::package::shebang;
use crate::project::Settings;

const ENTRY_POINT_KEYS: [&str; 5] = ["main", "module", "browser", "types", "exports"];

pub(super) fn warn(
    name: &str,
    manifest: &Manifest,
    entries: &Entries,
    settings: &Settings,
    progress: &Progress,
) {
    if settings.accepts("portability") {
        return;
    }
    let mut faults = crlf_scripts(entries);
    faults.extend(misspelled_entry_points(manifest, entries));
    for fault in faults {
        progress.warn_of_packages(format!(
            "in {name}, {fault}, or pass `--accept portability`"
        ));
    }
}

/// npm mends a command's `#!` line when it installs. Yarn does not, and no installer mends another script's.
fn crlf_scripts(entries: &Entries) -> Vec<String> {
    let mut faults = Vec::new();
    for entry in entries.iter() {
        if entry.mode == Mode::Executable
            && let Content::File(path) = &entry.content
            && shebang::ends_in_crlf(path)
        {
            faults.push(format!("`{}` has {}", entry.path, shebang::CRLF_FAULT));
        }
    }
    faults
}

/// Those that name a packed file only if backslashes and letter case are overlooked.
fn misspelled_entry_points(manifest: &Manifest, entries: &Entries) -> Vec<String> {
    let fields = ENTRY_POINT_KEYS.iter().filter_map(|key| manifest.get(*key));
    let mut faults = Vec::new();
    for written in fields.flat_map(strings_in) {
        let slashed = written.replace('\\', "/");
        if let Some(Entry { path, .. }) = entries.get(slashed.trim_start_matches("./"))
            && path != written.trim_start_matches("./")
        {
            faults.push(format!(
                "package.json names `{written}`, which Linux does not find; write it as `./{path}`"
            ));
        }
    }
    faults
}
