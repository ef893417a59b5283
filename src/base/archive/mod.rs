//! Archives: reproducible tar.gz and zip around streams that are deflated once, and safe unpacking.

mod blocks;
mod compression;
mod deflate;
mod entries;
mod estimate;
mod folder;
mod targz;
mod unpack;
mod zip;

pub(crate) use compression::Compression;
pub(crate) use deflate::{Effort, Spool};
pub(crate) use entries::{Content, Entries, Entry, Mode};
pub(crate) use estimate::least_packed_size;
pub(crate) use folder::{overlay, write_folder};
pub(crate) use targz::write_targz;
pub(crate) use unpack::{ArchiveFormat, Node, unpack};
pub(crate) use zip::write_zip;

#[cfg(test)]
mod tests;
