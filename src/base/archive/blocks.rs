//! Reopens a finished deflate stream, so that another can follow it.
//!
//! libdeflate always marks its last block as final. Blocks start at any bit, so the only way to that
//! mark is through every symbol before it. Skipping symbols is much quicker than inflating them.
//! The format is <https://www.rfc-editor.org/rfc/rfc1951#section-3.2.3>.

const END_OF_BLOCK: usize = 256;
const LONGEST_CODE: usize = 15;
/// Codes up to this length are found with one lookup.
const TABLE_BITS: usize = 11;
const CODE_LENGTH_ORDER: [usize; 19] = [
    16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15,
];
/// The length of an empty stored block, and its complement.
const EMPTY_STORED_LENGTHS: [u8; 4] = [0, 0, 0xFF, 0xFF];

/// Clears the final mark, and pads to a whole byte with an empty block. `None` if `stream` is malformed.
pub(super) fn reopen(mut stream: Vec<u8>) -> Option<Vec<u8>> {
    let mut bits = Bits {
        stream: &stream,
        position: 0,
    };
    let mark = loop {
        let start = bits.position;
        let is_final = bits.take(1) == 1;
        skip_block(&mut bits)?;
        if is_final {
            break start;
        }
    };
    let end = bits.position;
    if end.div_ceil(8) != stream.len() {
        return None;
    }
    stream[mark / 8] &= !(1 << (mark % 8));

    let spare_bits = stream.len() * 8 - end;
    if spare_bits == 0 {
        return Some(stream);
    }
    // A stored block's header is three zero bits.
    *stream.last_mut()? &= 0xFF >> spare_bits;
    if spare_bits < 3 {
        stream.push(0);
    }
    stream.extend(EMPTY_STORED_LENGTHS);
    Some(stream)
}

struct Bits<'a> {
    stream: &'a [u8],
    position: usize,
}

impl Bits<'_> {
    /// At least the next 57 bits, with zeros after the end.
    fn peek(&self) -> u64 {
        let rest = self.stream.get(self.position / 8..).unwrap_or_default();
        let bytes = rest.first_chunk().copied().unwrap_or_else(|| {
            let mut padded = [0; 8];
            padded[..rest.len()].copy_from_slice(rest);
            padded
        });
        u64::from_le_bytes(bytes) >> (self.position % 8)
    }

    fn take(&mut self, count: usize) -> usize {
        let value = self.peek() & ((1 << count) - 1);
        self.position += count;
        value as usize
    }

    fn is_past_end(&self) -> bool {
        self.position > self.stream.len() * 8
    }
}

fn skip_block(bits: &mut Bits) -> Option<()> {
    let (literal_lengths, distance_lengths) = match bits.take(2) {
        0 => {
            bits.position = bits.position.next_multiple_of(8);
            let length = bits.take(16);
            bits.position += 16 + 8 * length;
            return (!bits.is_past_end()).then_some(());
        }
        1 => fixed_lengths(),
        2 => read_lengths(bits)?,
        _ => return None,
    };
    let literals = Code::new(&literal_lengths, extra_length_bits);
    let distances = Code::new(&distance_lengths, extra_distance_bits);
    while !bits.is_past_end() {
        let ahead = bits.peek();
        let symbol = literals.decode(ahead)?;
        bits.position += usize::from(symbol.bits);
        match usize::from(symbol.value) {
            ..END_OF_BLOCK => {}
            END_OF_BLOCK => return Some(()),
            _ => bits.position += usize::from(distances.decode(ahead >> symbol.bits)?.bits),
        }
    }
    None
}

fn extra_length_bits(symbol: usize) -> usize {
    match symbol {
        265..=284 => (symbol - 261) / 4,
        _ => 0,
    }
}

fn extra_distance_bits(symbol: usize) -> usize {
    (symbol / 2).saturating_sub(1)
}

/// The code lengths of the literals, and those of the distances.
fn fixed_lengths() -> (Vec<usize>, Vec<usize>) {
    let length = |symbol| match symbol {
        144..=255 => 9,
        256..=279 => 7,
        _ => 8,
    };
    ((0..288).map(length).collect(), vec![5; 32])
}

/// As `fixed_lengths`, from a dynamic block's header.
fn read_lengths(bits: &mut Bits) -> Option<(Vec<usize>, Vec<usize>)> {
    let literal_count = bits.take(5) + 257;
    let distance_count = bits.take(5) + 1;
    let mut own_lengths = [0; 19];
    for symbol in &CODE_LENGTH_ORDER[..bits.take(4) + 4] {
        own_lengths[*symbol] = bits.take(3);
    }
    let code = Code::new(&own_lengths, |_| 0);
    let mut lengths = Vec::new();
    while lengths.len() < literal_count + distance_count {
        let symbol = code.decode(bits.peek())?;
        bits.position += usize::from(symbol.bits);
        let (length, times) = match symbol.value {
            16 => (*lengths.last()?, 3 + bits.take(2)),
            17 => (0, 3 + bits.take(3)),
            18 => (0, 11 + bits.take(7)),
            length => (usize::from(length), 1),
        };
        lengths.resize(lengths.len() + times, length);
    }
    let distances = lengths.split_off(literal_count);
    Some((lengths, distances))
}

#[derive(Clone, Copy, Default)]
struct Symbol {
    value: u16,
    /// Its code and the extra bits after it. 0 in a table's slot that no short code has.
    bits: u8,
}

struct LongCode {
    pattern: u64,
    mask: u64,
    symbol: Symbol,
}

/// A canonical Huffman code.
struct Code {
    /// By the next bits of the stream.
    short: [Symbol; 1 << TABLE_BITS],
    /// The likeliest first.
    long: Vec<LongCode>,
}

impl Code {
    fn new(lengths: &[usize], extra_bits: fn(usize) -> usize) -> Self {
        let mut code = Self {
            short: [Symbol::default(); 1 << TABLE_BITS],
            long: Vec::new(),
        };
        let mut next: u64 = 0;
        for length in 1..=LONGEST_CODE {
            next <<= 1;
            for value in (0..lengths.len()).filter(|value| lengths[*value] == length) {
                let symbol = Symbol {
                    value: value as u16,
                    bits: (length + extra_bits(value)) as u8,
                };
                // Codes are packed from their highest bit.
                let pattern = next.reverse_bits() >> (64 - length);
                next += 1;
                if length > TABLE_BITS {
                    let mask = (1 << length) - 1;
                    code.long.push(LongCode {
                        pattern,
                        mask,
                        symbol,
                    });
                    continue;
                }
                for slot in code.short[pattern as usize..]
                    .iter_mut()
                    .step_by(1 << length)
                {
                    *slot = symbol;
                }
            }
        }
        code
    }

    fn decode(&self, ahead: u64) -> Option<Symbol> {
        let symbol = self.short[ahead as usize % self.short.len()];
        if symbol.bits > 0 {
            return Some(symbol);
        }
        let long = self
            .long
            .iter()
            .find(|long| ahead & long.mask == long.pattern)?;
        Some(long.symbol)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use libdeflater::{CompressionLvl, Compressor};
    use proptest::prelude::*;

    use super::*;
    use crate::base::archive::deflate::FINAL_BLOCK;

    /// Runs of noise, of skewed letters and of repeats, which get stored, dynamic and fixed blocks.
    fn sample(random: &mut fastrand::Rng) -> Vec<u8> {
        let mut bytes = Vec::new();
        let longest_run = [8, 300, 30_000][random.usize(..3)];
        for _ in 0..random.usize(..6) {
            let length = random.usize(..longest_run);
            match random.u8(..3) {
                0 => bytes.extend((0..length).map(|_| random.u8(..))),
                1 => bytes.extend((0..length).map(|_| random.u32(..).leading_zeros() as u8)),
                _ => bytes.extend_from_within(..length.min(bytes.len())),
            }
        }
        bytes
    }

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn reopened_streams_inflate_as_one(seed: u64, level in prop::sample::select(vec![0, 4, 10])) {
            let mut random = fastrand::Rng::with_seed(seed);
            let parts = [sample(&mut random), sample(&mut random)];
            let mut joined = Vec::new();
            for part in &parts {
                let mut compressor = Compressor::new(CompressionLvl::new(level).unwrap());
                let mut stream = vec![0; compressor.deflate_compress_bound(part.len())];
                let length = compressor.deflate_compress(part, &mut stream).unwrap();
                prop_assert!(reopen(stream[..length - 1].to_vec()).is_none());
                joined.extend(reopen(stream[..length].to_vec()).unwrap());
            }
            joined.extend(FINAL_BLOCK);
            let mut inflated = Vec::new();
            flate2::read::DeflateDecoder::new(joined.as_slice()).read_to_end(&mut inflated).unwrap();
            prop_assert!(inflated == parts.concat());
        }
    }
}
