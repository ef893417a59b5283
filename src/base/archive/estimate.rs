//! How large files will be once deflated, from samples, so that a hopeless input is refused at once.

use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use rayon::prelude::*;

use super::deflate::{Effort, deflate_small};

/// How far back deflate can refer.
const WINDOW: usize = 32 << 10;
const SAMPLES: u64 = 256;
const SAMPLE_BYTES: u64 = 32 << 10;
/// A sound package must never be refused, so the estimate is lowered by this many standard errors.
const STANDARD_ERRORS: f64 = 4.0;
/// A sample pays for its own Huffman tables, and so packs a little worse than the whole.
const SAMPLE_PENALTY: f64 = 1.1;
/// More than `Effort::Best` gains on any real binary.
const BEST_GAIN: f64 = 1.2;

/// A size that the deflated files almost surely exceed. `files` have their lengths.
pub(crate) fn least_packed_size(files: &[(&Path, u64)], effort: Effort) -> io::Result<u64> {
    let total: u64 = files.iter().map(|(_, length)| length).sum();
    let stride = total / SAMPLES;
    if stride < SAMPLE_BYTES {
        return Ok(0);
    }
    let ratios = (0..SAMPLES)
        .into_par_iter()
        .map(|number| {
            // A fixed stride could keep time with a pattern in the data.
            let jitter = fastrand::Rng::with_seed(number).u64(..stride);
            ratio_at(files, number * stride + jitter)
        })
        .collect::<io::Result<Vec<f64>>>()?;
    let count = SAMPLES as f64;
    let mean = ratios.iter().sum::<f64>() / count;
    let variance = ratios
        .iter()
        .map(|ratio| (ratio - mean).powi(2))
        .sum::<f64>()
        / count;
    let mut least = mean - STANDARD_ERRORS * (variance / count).sqrt();
    if effort == Effort::Best {
        least /= BEST_GAIN;
    }
    Ok((least / SAMPLE_PENALTY * total as f64) as u64)
}

/// `offset` counts through all files in turn.
fn ratio_at(files: &[(&Path, u64)], mut offset: u64) -> io::Result<f64> {
    for (path, length) in files {
        if offset >= *length {
            offset -= length;
            continue;
        }
        // Small files pack better together than a sample can show, so they count as nothing.
        if *length < 2 * SAMPLE_BYTES {
            return Ok(0.0);
        }
        let start = offset.min(length - SAMPLE_BYTES);
        let window = start.min(WINDOW as u64);
        let mut file = fs_err::File::open(path)?;
        file.seek(SeekFrom::Start(start - window))?;
        let mut bytes = vec![0; (window + SAMPLE_BYTES) as usize];
        file.read_exact(&mut bytes)?;
        let (window, sample) = bytes.split_at(window as usize);
        return Ok(deflate_small(window, sample)?.len() as f64 / SAMPLE_BYTES as f64);
    }
    Ok(0.0)
}
