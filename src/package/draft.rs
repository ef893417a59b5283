//! A package whose entries are chosen and checked, and the step that writes them all.

use std::io::{BufWriter, Write};

use rayon::prelude::*;
use sha2::{Digest, Sha256};

use super::digests::HashingWriter;
use super::{Details, Package, wheel};
use crate::base::archive::{Effort, Entries, Spool, write_targz};
use crate::base::error::{Result, collect_all};
use crate::base::progress::Progress;
use crate::base::scratch::Scratch;

pub(crate) struct Draft {
    pub name: String,
    pub version: String,
    pub platform: Option<String>,
    pub file_name: String,
    pub entries: Entries,
    pub details: Details,
}

/// Deflates each file once, however many packages hold it.
pub(crate) fn write_all(
    drafts: Vec<Draft>,
    effort: Effort,
    scratch: &Scratch,
    progress: &Progress,
) -> Result<Vec<Package>> {
    let spool = Spool::deflate(
        drafts
            .iter()
            .flat_map(|draft| draft.entries.files_on_disk()),
        scratch.fresh_path(),
        effort,
        progress,
    )?;
    let written: Vec<_> = drafts
        .into_par_iter()
        .map(|draft| write(draft, &spool, scratch))
        .collect();
    collect_all(written)
}

fn write(draft: Draft, spool: &Spool, scratch: &Scratch) -> Result<Package> {
    let Draft {
        name,
        version,
        platform,
        file_name,
        entries,
        details,
    } = draft;
    let path = scratch.fresh_path();
    let mut out = HashingWriter {
        inner: BufWriter::new(fs_err::File::create(&path)?),
        sha256: Sha256::new(),
        size: 0,
    };
    let unpacked = match details {
        Details::Npm(_) => write_targz(&entries, "package/", spool, &mut out).map(|()| None)?,
        Details::Jsr(_) | Details::Crate(_) => {
            write_targz(&entries, "", spool, &mut out).map(|()| None)?
        }
        Details::Python(_) => Some(wheel::write(&entries, &file_name, spool, &mut out)?),
    };
    out.flush()?;
    if let Some(unpacked) = unpacked {
        wheel::check_ratio(&file_name, unpacked, out.size)?;
    }
    Ok(Package {
        name,
        version,
        platform,
        file_name,
        path,
        size: out.size,
        sha256: hex::encode(out.sha256.finalize()),
        details,
        owner: None,
    })
}
