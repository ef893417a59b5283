//! A response's body on its way to a file.

use std::io::{self, Write};
use std::path::PathBuf;

use super::Meter;
use crate::base::limits;

#[derive(Clone)]
pub(crate) struct Download {
    pub path: PathBuf,
    /// Hears how many bytes the file has.
    pub meter: Meter,
}

pub(super) struct Writer {
    file: fs_err::File,
    length: u64,
    meter: Meter,
}

impl Download {
    /// Each attempt starts with an empty file.
    pub(super) fn start(self) -> io::Result<Writer> {
        Ok(Writer {
            file: fs_err::File::create(self.path)?,
            length: 0,
            meter: self.meter,
        })
    }
}

impl Writer {
    pub fn add(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.length += bytes.len() as u64;
        limits::check_file_size("the download", self.length)
            .map_err(|error| io::Error::other(error.causes()))?;
        self.file.write_all(bytes)?;
        (self.meter)(self.length);
        Ok(())
    }
}
