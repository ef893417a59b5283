//! The folder of `d2n build`, which is replaced as a whole.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::base::archive::Entry;
use crate::base::error::{Error, Result};
use crate::base::rename::rename;
use crate::base::scratch::Scratch;
use crate::base::{archive, paths, text};
use crate::deno::compile::{Built, MARKER};

/// The files that an earlier build wrote there.
pub(super) fn claim(out: &Path) -> Result<BTreeSet<String>> {
    let listed = text::read_if_present(&out.join(MARKER))?;
    let is_free = out.symlink_metadata().is_err()
        || out
            .read_dir()
            .is_ok_and(|mut entries| entries.next().is_none());
    if listed.is_none() && !is_free {
        return Err(Error::bad_input(format!(
            "{} is {}, and d2n did not make it",
            out.display(),
            if out.is_file() { "a file" } else { "not empty" }
        ))
        .hint("move it away, or choose another `--out`"));
    }
    Ok(listed
        .unwrap_or_default()
        .lines()
        .chain([MARKER])
        .map(str::to_owned)
        .collect())
}

/// Whatever else is in the folder, such as node_modules, is moved into the new one.
pub(super) fn replace(out: &Path, earlier: &BTreeSet<String>, packages: &[Built]) -> Result<()> {
    let out = if out.exists() {
        paths::canonical(out)?
    } else {
        std::path::absolute(out)?
    };
    let parent = out.parent().unwrap_or(&out);
    fs_err::create_dir_all(parent).map_err(|error| {
        Error::bad_input(error).hint("give `--out` a folder that you can write to")
    })?;
    let stage = Scratch::inside(parent)?;
    let fresh = stage.fresh_path();
    write_packages(&fresh, packages)?;
    if !out.exists() {
        return rename(&fresh, &out);
    }

    let mut foreign = Vec::new();
    find_foreign(&out, "", earlier, &mut foreign)?;
    if let Some(taken) = foreign
        .iter()
        .find(|path| fresh.join(path).symlink_metadata().is_ok())
    {
        return Err(Error::bad_input(format!(
            "{} is in the way, and d2n did not write it",
            out.join(taken).display()
        ))
        .hint("move it away"));
    }
    // Outside the scratch folder, so that Ctrl-C cannot delete what is not d2n's.
    let holder = tempfile::Builder::new()
        .prefix("d2n-old-")
        .tempdir_in(parent)?;
    let old = holder.path().join("out");
    rename(&out, &old)?;
    let holder = holder.keep();
    if let Err(error) = rename(&fresh, &out) {
        let _ = rename(&old, &out);
        let _ = fs_err::remove_dir(&holder);
        return Err(error);
    }
    for path in foreign {
        fs_err::create_dir_all(out.join(&path).parent().unwrap_or(&out))?;
        rename(&old.join(&path), &out.join(&path))?;
    }
    Ok(fs_err::remove_dir_all(holder)?)
}

/// Each with its path from the folder of the whole build.
pub(super) fn files_of(packages: &[Built]) -> Vec<(String, &Entry)> {
    let mut files = Vec::new();
    for built in packages {
        for entry in built.entries.iter() {
            files.push((paths::slashed(&built.folder.join(&entry.path)), entry));
        }
    }
    files
}

/// Writes the marker too, which lists the files.
fn write_packages(folder: &Path, packages: &[Built]) -> Result<()> {
    let files = files_of(packages);
    archive::write_folder(folder, &files)?;
    let listing: String = files.iter().map(|(path, _)| format!("{path}\n")).collect();
    fs_err::write(folder.join(MARKER), listing)?;
    Ok(())
}

/// `inner` is empty, or ends in a slash.
fn find_foreign(
    out: &Path,
    inner: &str,
    ours: &BTreeSet<String>,
    found: &mut Vec<PathBuf>,
) -> Result<()> {
    for entry in fs_err::read_dir(out.join(inner))? {
        let entry = entry?;
        let path = format!("{inner}{}", entry.file_name().to_string_lossy());
        let folder = format!("{path}/");
        let next_of_ours = ours.range(folder.clone()..).next();
        let holds_ours = next_of_ours.is_some_and(|next| next.starts_with(&folder));
        if entry.file_type()?.is_dir() && holds_ours {
            find_foreign(out, &folder, ours, found)?;
        } else if !ours.contains(&path) {
            found.push(Path::new(inner).join(entry.file_name()));
        }
    }
    Ok(())
}
