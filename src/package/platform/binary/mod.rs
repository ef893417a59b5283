//! What a binary is and needs, read from its headers alone.

mod arm;
mod elf;
mod macho;
mod packer;
mod pe;
mod wasi;
mod xcoff;

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use object::{FileKind, ReadCache, ReadRef};

pub(crate) use self::packer::Packer;
pub(crate) use self::wasi::read_wasi;
use crate::base::dotted::Dotted;
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::project::Libc;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Program,
    Library,
}

/// The code for one CPU. Only a fat Mach-O file has several.
#[derive(Debug, Clone)]
pub(crate) struct Slice {
    pub cpu: String,
    /// The least macOS release or Android API level.
    pub least_os: Option<Dotted>,
}

/// `os` and each `cpu` are in Node's words, or `unknown`.
#[derive(Debug, Clone)]
pub(crate) struct Binary {
    pub format: &'static str,
    pub role: Role,
    pub os: String,
    pub slices: Vec<Slice>,
    /// The C library that it loads on Linux.
    pub libc: Option<Libc>,
    pub is_static: bool,
    pub loader: Option<String>,
    pub libraries: Vec<String>,
    /// Libraries without which it still starts: weak ones on macOS, delay-loaded ones on Windows.
    pub optional_libraries: Vec<String>,
    /// Where it tells the loader to look, as written.
    pub run_paths: Vec<String>,
    /// Whether those hold for its libraries' libraries too, as all but ELF's `DT_RUNPATH` do.
    pub passes_on_run_paths: bool,
    /// The newest version needed of `GLIBC`, `GLIBCXX` and their like.
    pub symbol_versions: BTreeMap<String, Dotted>,
    /// The library that each of those is asked of.
    pub symbol_libraries: BTreeMap<String, String>,
    /// For 32-bit Arm: the architecture's version, such as 6 or 7, if it says.
    pub arm_version: Option<u32>,
    pub packer: Option<Packer>,
}

impl Binary {
    fn new(format: &'static str, role: Role, os: &str, slice: Slice) -> Self {
        Self {
            format,
            role,
            os: os.to_owned(),
            slices: vec![slice],
            libc: None,
            is_static: false,
            loader: None,
            libraries: Vec::new(),
            symbol_versions: BTreeMap::new(),
            optional_libraries: Vec::new(),
            run_paths: Vec::new(),
            passes_on_run_paths: true,
            symbol_libraries: BTreeMap::new(),
            arm_version: None,
            packer: None,
        }
    }

    pub fn is_universal(&self) -> bool {
        self.slice("x64").is_some() && self.slice("arm64").is_some()
    }

    /// Older code counts too, since it runs there and no wheel tag goes lower.
    pub fn is_armv6(&self) -> bool {
        self.os == "linux" && self.arm_version.is_some_and(|version| version <= 6)
    }

    pub fn slice(&self, cpu: &str) -> Option<&Slice> {
        self.slices.iter().find(|slice| slice.cpu == cpu)
    }

    /// A loader outside the system's folders, such as Nix's, exists only where the binary was built.
    pub fn private_loader(&self) -> Option<&str> {
        let is_standard = |loader: &&str| {
            ["/lib", "/usr/lib"]
                .iter()
                .any(|folder| loader.starts_with(folder))
        };
        self.loader
            .as_deref()
            .filter(|loader| self.os == "linux" && !is_standard(loader))
    }
}

pub(crate) enum Contents {
    Binary(Box<Binary>),
    Script,
    Empty,
    Other,
}

/// Fails for what is surely a broken binary; anything else that is not one is the caller's to judge.
pub(crate) fn read_binary(path: &Path) -> Result<Contents> {
    let file = fs_err::File::open(path)
        .map_err(|error| Error::bad_input(error).hint("check the file's permissions"))?;
    let mut start = Vec::new();
    (&file).take(64).read_to_end(&mut start)?;
    match start.as_slice() {
        [] => Ok(Contents::Empty),
        [b'#', b'!', ..] => Ok(Contents::Script),
        _ if start.starts_with(b"version https://git-lfs") => Err(Error::bad_input(
            "it is a Git LFS pointer, not the file itself",
        )
        .hint("run `git lfs pull`, or check out with `lfs: true`")),
        _ => parse(&start, &ReadCache::new(file)),
    }
}

fn parse<'data>(start: &[u8], data: impl ReadRef<'data>) -> Result<Contents> {
    let parsed = match start {
        [0x7F, b'E', b'L', b'F', ..] => elf::parse(data),
        [0xCE | 0xCF, 0xFA, 0xED, 0xFE, ..] => macho::parse_thin(data, 0),
        // A Java class starts alike, with its version (45 or more) where the slice count would be.
        [0xCA, 0xFE, 0xBA, 0xBE | 0xBF, 0, 0, 0, 1..45, ..] => macho::parse_fat(data),
        [b'M', b'Z', rest @ ..] if rest.contains(&0) => FileKind::parse(data)
            .map_err(Flaw::from)
            .and_then(|kind| pe::parse(data, kind)),
        [0x01, 0xF7, ..] => xcoff::parse(data),
        _ => Ok(None),
    };
    match parsed {
        Ok(Some(mut binary)) => {
            if binary.role == Role::Program {
                binary.packer = packer::detect(data);
            }
            Ok(Contents::Binary(Box::new(binary)))
        }
        Ok(None) => Ok(Contents::Other),
        Err(Flaw(cause)) => Err(
            Error::bad_input(format!("it is truncated or damaged ({cause})"))
                .hint("build or download it again"),
        ),
    }
}

/// Why headers could not be read.
struct Flaw(String);

/// `None` for a sound file that is neither a program nor a shared library.
type Parsed = Result<Option<Binary>, Flaw>;

impl From<object::Error> for Flaw {
    fn from(error: object::Error) -> Self {
        Self(error.to_string())
    }
}

impl From<()> for Flaw {
    fn from((): ()) -> Self {
        Self("a header points outside the file".to_owned())
    }
}

fn require_range<'data>(data: impl ReadRef<'data>, offset: u64, size: u64) -> Result<(), Flaw> {
    let end = offset.saturating_add(size);
    let length = data.len()?;
    if size > 0 && end > length {
        return Err(Flaw(format!(
            "its headers describe {end} bytes, and it has {length}"
        )));
    }
    Ok(())
}

fn c_string<'data>(data: impl ReadRef<'data>, offset: u64) -> Result<String, Flaw> {
    Ok(lossy(data.read_bytes_at_until(offset..data.len()?, 0)?))
}

fn lossy(bytes: &[u8]) -> String {
    text::one_line(&String::from_utf8_lossy(bytes))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// The first pages of this test program, which hold its headers.
    fn own_headers() -> Vec<u8> {
        let mut bytes = Vec::new();
        fs_err::File::open(std::env::current_exe().unwrap())
            .unwrap()
            .take(1 << 14)
            .read_to_end(&mut bytes)
            .unwrap();
        bytes
    }

    proptest! {
        #![proptest_config(crate::seeded(512))]

        #[test]
        fn a_cut_file_is_never_taken_for_a_binary(length in 4usize..(1 << 14)) {
            let bytes = &own_headers()[..length];
            prop_assert!(parse(bytes, bytes).is_err());
        }

        #[test]
        fn noise_after_a_magic_number_never_panics(
            magic in prop::sample::select(vec![&b"\x7FELF\x02\x01\x01"[..], b"\x7FELF\x01\x02\x01", b"\xCF\xFA\xED\xFE", b"\xCA\xFE\xBA\xBE\0\0\0\x02", b"MZ", b"\x01\xF7"]),
            noise in prop::collection::vec(prop_oneof![4 => Just(0u8), 2 => 0u8..4, 1 => any::<u8>()], 0..600),
        ) {
            let bytes = [magic, &noise].concat();
            if let Ok(Contents::Binary(binary)) = parse(&bytes, bytes.as_slice()) {
                prop_assert!(!binary.slices.is_empty());
            }
        }
    }
}
