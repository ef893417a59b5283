//! Entries as plain files.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::Path;

use rayon::prelude::*;

use super::{Content, Entry};
use crate::base::error::{Error, Result};
use crate::base::paths;
use crate::base::rename::rename;
use crate::base::scratch::Scratch;

/// Writes each entry under its path in `folder`, replacing nothing.
pub(crate) fn write_folder(folder: &Path, files: &[(String, &Entry)]) -> io::Result<()> {
    for parent in parents_of(files) {
        fs_err::create_dir_all(folder.join(parent))?;
    }
    files.par_iter().try_for_each(|(path, entry)| {
        let mut options = fs_err::OpenOptions::new();
        #[cfg(unix)]
        fs_err::os::unix::fs::OpenOptionsExt::mode(&mut options, entry.mode as u32);
        let mut file = options
            .write(true)
            .create_new(true)
            .open(folder.join(path))?;
        match &entry.content {
            Content::Bytes(bytes) => file.write_all(bytes),
            Content::File(source) => {
                io::copy(&mut fs_err::File::open(source)?, &mut file).map(drop)
            }
        }
    })
}

/// Puts the entries into `folder`, over files of the same names. All are written before the first is moved there.
pub(crate) fn overlay(folder: &Path, files: &[(String, &Entry)]) -> Result<()> {
    for (path, _) in files {
        let target = folder.join(path);
        if target.is_dir() {
            let cause = format!("the folder {} is in the way of a file", target.display());
            return Err(Error::bad_input(cause).hint("move it away"));
        }
    }
    let mut parents = parents_of(files);
    // `folder` itself holds the scratch folder, even if there are no files.
    parents.insert("");
    for parent in parents {
        fs_err::create_dir_all(folder.join(parent)).map_err(|error| {
            Error::bad_input(error).hint("choose a folder that you can write to")
        })?;
    }
    let stage = Scratch::inside(folder)?;
    let fresh = stage.fresh_path();
    write_folder(&fresh, files)?;
    for (path, _) in files {
        rename(&fresh.join(path), &folder.join(path))?;
    }
    Ok(())
}

fn parents_of<'a>(files: &'a [(String, &Entry)]) -> BTreeSet<&'a str> {
    let mut parents = BTreeSet::new();
    for (path, _) in files {
        let (parent, _) = paths::split_name(path);
        parents.insert(parent);
    }
    parents
}
