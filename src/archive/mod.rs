//! Archives: reproducible tar.gz and zip around streams that are deflated once, and safe unpacking.

mod deflate;
mod entries;
mod folder;
mod targz;
mod unpack;
mod zip;

pub(crate) use deflate::Spool;
pub(crate) use entries::{Content, Entries, Entry, Mode};
pub(crate) use folder::{overlay, write_folder};
pub(crate) use targz::write_targz;
pub(crate) use unpack::{ArchiveFormat, unpack};
pub(crate) use zip::write_zip;

#[cfg(test)]
mod tests;
