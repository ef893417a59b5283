//! Parallel deflate, done once per file and shared by every archive that holds it.
//!
//! A file is cut into fixed chunks, so the bytes do not depend on the thread count. Each chunk
//! ends on a byte boundary with no final block, which lets streams be joined by concatenation.

use std::collections::BTreeMap;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

use flate2::{Compress, Compression, FlushCompress};
use fs_err::File;
use libdeflater::{CompressionLvl, Compressor};
use rayon::iter::{ParallelBridge, ParallelIterator};
use schemars::JsonSchema;
use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::blocks::reopen;
use super::entries::Content;
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::base::progress::Progress;

/// How hard deflate tries.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, clap::ValueEnum, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Effort {
    #[default]
    Default,
    Best,
}

// Changing any of these numbers changes every package's bytes, so a release begun with one d2n
// could not be finished with the next. docs/benchmarks.md has the trade-off.
impl Effort {
    fn chunk_size(self) -> usize {
        match self {
            Self::Default => 512 << 10,
            Self::Best => 2 << 20,
        }
    }

    /// libdeflate's.
    fn level(self) -> i32 {
        match self {
            Self::Default => 4,
            Self::Best => 10,
        }
    }
}

/// zlib's, for headers and small files.
const SMALL_LEVEL: u32 = 5;

/// An empty last block, which ends a joined stream.
pub(super) const FINAL_BLOCK: [u8; 2] = [0x03, 0x00];

/// The deflated form of some content.
#[derive(Clone)]
pub(crate) struct Deflated {
    pub size: u64,
    pub sha256: [u8; 32],
    pub(super) crc: crc32fast::Hasher,
    pieces: Pieces,
}

#[derive(Clone)]
enum Pieces {
    Memory(Vec<u8>),
    /// Offset and length in the spool, by chunk number.
    Spooled(BTreeMap<usize, (u64, u64)>),
}

impl Deflated {
    pub(super) fn of_bytes(bytes: &[u8]) -> io::Result<Self> {
        let mut crc = crc32fast::Hasher::new();
        crc.update(bytes);
        let pieces = Pieces::Memory(deflate_small(&[], bytes)?);
        Ok(Self {
            size: bytes.len() as u64,
            sha256: Sha256::digest(bytes).into(),
            crc,
            pieces,
        })
    }

    pub(super) fn packed_size(&self) -> u64 {
        match &self.pieces {
            Pieces::Memory(bytes) => bytes.len() as u64,
            Pieces::Spooled(extents) => extents.values().map(|(_, length)| length).sum(),
        }
    }
}

/// One temporary file with the deflated chunks of all input files, in the order they were finished.
pub(crate) struct Spool {
    path: PathBuf,
    files: BTreeMap<PathBuf, Deflated>,
}

impl Spool {
    pub fn deflate<'a>(
        files: impl IntoIterator<Item = &'a Path>,
        path: PathBuf,
        effort: Effort,
        progress: &Progress,
    ) -> Result<Self> {
        let mut paths: Vec<&Path> = files.into_iter().collect();
        paths.sort_unstable();
        paths.dedup();
        let total = paths
            .iter()
            .filter_map(|path| path.metadata().ok())
            .map(|file| file.len())
            .sum();
        let done = AtomicU64::new(0);
        let mut reader = ChunkReader {
            paths: &paths,
            chunk_size: effort.chunk_size(),
            open: None,
            finished: Vec::new(),
        };
        let written = Mutex::new((File::create(&path)?, vec![BTreeMap::new(); paths.len()]));
        // The bridge pulls a chunk only when a thread is free, which bounds memory.
        std::iter::from_fn(|| reader.next_chunk().transpose())
            .par_bridge()
            .try_for_each(|chunk| -> Result<()> {
                let chunk = chunk?;
                let packed = deflate_chunk(&chunk.bytes, effort)?;
                let length = chunk.bytes.len() as u64;
                progress.packing(done.fetch_add(length, Ordering::Relaxed) + length, total);
                let (spool, extents) = &mut *written.lock().unwrap_or_else(PoisonError::into_inner);
                extents[chunk.file].insert(
                    chunk.number,
                    (spool.stream_position()?, packed.len() as u64),
                );
                Ok(spool.write_all(&packed)?)
            })?;
        progress.packed();
        let (_, extents) = written.into_inner().unwrap_or_else(PoisonError::into_inner);
        let mut files = BTreeMap::new();
        for ((file, read), extents) in paths.iter().zip(reader.finished).zip(extents) {
            let deflated = Deflated {
                size: read.size,
                sha256: read.sha256.finalize().into(),
                crc: read.crc,
                pieces: Pieces::Spooled(extents),
            };
            files.insert(file.to_path_buf(), deflated);
        }
        Ok(Self { path, files })
    }

    pub fn deflated(&self, content: &Content) -> io::Result<Deflated> {
        match content {
            Content::Bytes(bytes) => Deflated::of_bytes(bytes),
            Content::File(path) => self
                .files
                .get(path)
                .cloned()
                .ok_or_else(|| io::Error::other(format!("{} was not deflated", path.display()))),
        }
    }

    pub(super) fn copy(&self, deflated: &Deflated, out: &mut impl Write) -> io::Result<()> {
        match &deflated.pieces {
            Pieces::Memory(bytes) => out.write_all(bytes),
            Pieces::Spooled(extents) => {
                let mut spool = File::open(&self.path)?;
                let mut buffer = Vec::new();
                for (offset, length) in extents.values() {
                    buffer.resize(*length as usize, 0);
                    spool.seek(SeekFrom::Start(*offset))?;
                    spool.read_exact(&mut buffer)?;
                    out.write_all(&buffer)?;
                }
                Ok(())
            }
        }
    }
}

struct Chunk {
    file: usize,
    number: usize,

    bytes: Vec<u8>,
}

/// Reads each file once, so that its digests describe exactly the bytes that were packed.
struct ChunkReader<'a> {
    paths: &'a [&'a Path],
    chunk_size: usize,
    open: Option<(File, Reading)>,
    finished: Vec<Reading>,
}

#[derive(Default)]
struct Reading {
    size: u64,
    sha256: Sha256,
    crc: crc32fast::Hasher,
}

impl ChunkReader<'_> {
    fn next_chunk(&mut self) -> Result<Option<Chunk>> {
        while let Some(path) = self.paths.get(self.finished.len()) {
            let (file, mut reading) = match self.open.take() {
                Some(open) => open,
                None => (open_within_limit(path)?, Reading::default()),
            };
            let mut bytes = Vec::with_capacity(self.chunk_size);
            if (&file)
                .take(self.chunk_size as u64)
                .read_to_end(&mut bytes)?
                == 0
            {
                self.finished.push(reading);
                continue;
            }
            let number = (reading.size as usize).div_ceil(self.chunk_size);
            reading.size += bytes.len() as u64;
            reading.sha256.update(&bytes);
            reading.crc.update(&bytes);
            self.open = Some((file, reading));
            return Ok(Some(Chunk {
                file: self.finished.len(),
                number,
                bytes,
            }));
        }
        Ok(None)
    }
}

fn open_within_limit(path: &Path) -> Result<File> {
    let file = File::open(path)
        .map_err(|error| Error::bad_input(error).hint("check the file's permissions"))?;
    limits::check_file_size(path.display(), file.metadata()?.len())?;
    Ok(file)
}

fn deflate_chunk(input: &[u8], effort: Effort) -> io::Result<Vec<u8>> {
    let level = CompressionLvl::new(effort.level()).unwrap_or_default();
    let mut compressor = Compressor::new(level);
    let mut packed = vec![0; compressor.deflate_compress_bound(input.len())];
    let length = compressor
        .deflate_compress(input, &mut packed)
        .map_err(io::Error::other)?;
    packed.truncate(length);
    reopen(packed).ok_or_else(|| io::Error::other("deflate made a malformed stream"))
}

/// zlib is slower than libdeflate, but it can start from the `window` of bytes before `input`.
pub(super) fn deflate_small(window: &[u8], input: &[u8]) -> io::Result<Vec<u8>> {
    let mut compressor = Compress::new(Compression::new(SMALL_LEVEL), false);
    if !window.is_empty() {
        compressor.set_dictionary(window)?;
    }
    // Room for the worst case, so that one call does it all.
    let mut packed = Vec::with_capacity(input.len() + input.len() / 8 + 128);
    compressor.compress_vec(input, &mut packed, FlushCompress::Sync)?;
    if compressor.total_in() < input.len() as u64 || packed.len() == packed.capacity() {
        return Err(io::Error::other("deflate overran its bound"));
    }
    Ok(packed)
}
