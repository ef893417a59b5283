//! A text file that is written back as it was saved.

use std::path::{Path, PathBuf};

use crate::base::error::Result;
use crate::base::rename::rename;
use crate::base::scratch::Scratch;
use crate::base::{paths, text};

#[derive(Debug, Clone, Copy, Default)]
enum Encoding {
    #[default]
    Utf8,
    MarkedUtf8,
    Utf16(fn(u16) -> [u8; 2]),
}

#[derive(Debug, Clone, Default)]
pub(crate) struct TextFile {
    pub path: PathBuf,
    /// With LF line ends.
    pub text: String,
    encoding: Encoding,
    has_crlf: bool,
}

impl TextFile {
    /// A file that is not there is empty.
    pub fn read(path: &Path) -> Result<Self> {
        let Some(text) = text::read_if_present(path)? else {
            return Ok(Self {
                path: path.to_owned(),
                ..Self::default()
            });
        };
        let bytes = fs_err::read(path)?;
        let encoding = match bytes.as_slice() {
            [0xEF, 0xBB, 0xBF, ..] => Encoding::MarkedUtf8,
            [0xFF, 0xFE, ..] | [1..=255, 0, ..] => Encoding::Utf16(u16::to_le_bytes),
            [0xFE, 0xFF, ..] | [0, 1..=255, ..] => Encoding::Utf16(u16::to_be_bytes),
            _ => Encoding::Utf8,
        };
        let count = |wanted: u8| bytes.iter().filter(|byte| **byte == wanted).count();
        Ok(Self {
            path: path.to_owned(),
            text,
            encoding,
            has_crlf: count(b'\r') * 2 > count(b'\n'),
        })
    }

    /// `text`, in this file's form.
    pub fn encode(&self, text: &str) -> Vec<u8> {
        let text = if self.has_crlf {
            text.replace('\n', "\r\n")
        } else {
            text.to_owned()
        };
        match self.encoding {
            Encoding::Utf8 => text.into(),
            Encoding::MarkedUtf8 => format!("\u{FEFF}{text}").into(),
            Encoding::Utf16(unit) => format!("\u{FEFF}{text}")
                .encode_utf16()
                .flat_map(unit)
                .collect(),
        }
    }
}

/// All at once, through a link, and with the mode that the file had.
pub(crate) fn replace_file(path: &Path, bytes: &[u8]) -> Result<()> {
    let path = paths::canonical(path).or_else(|_| std::path::absolute(path))?;
    let stage = Scratch::inside(path.parent().unwrap_or(&path))?;
    let fresh = stage.fresh_path();
    fs_err::write(&fresh, bytes)?;
    if let Ok(earlier) = path.metadata() {
        fs_err::set_permissions(&fresh, earlier.permissions())?;
    }
    rename(&fresh, &path)
}
