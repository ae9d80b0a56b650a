//! The encoder for GeoTIFF. It looks for repeats of whole cells of four bytes, and gives each tile its own codes.
//!
//! Over a simulated national day it takes 0.85 s of CPU time, where libdeflate under GDAL took 3.7 s. The price is
//! files of 86 MB where those had 83.

use std::ops::Range;

use super::{END_OF_BLOCK, LONGEST_MATCH, Writer, distance_symbol, huffman, length_symbol};

/// The bytes of one cell.
pub type Cell = [u8; WIDTH];

const WIDTH: usize = 4;
const SHORTEST_MATCH: usize = 3;
/// A match may lie this many cells back: 32 kB.
const WINDOW: usize = 8192;
const HASH_BITS: u32 = 12;

/// So many bytes as they are, and then a repeat of earlier ones.
#[derive(Clone, Copy)]
struct Token {
    literals: u32,
    length: u16,
    distance: u16,
}

/// The tokens that are gathered for a tile, and how often each symbol occurs in them.
struct Block<'a> {
    bytes: &'a [u8],
    /// How many of those the tokens stand for.
    covered: usize,
    tokens: Vec<Token>,
    literals: [u32; 286],
    distances: [u32; 30],
}

/// Matches each cell with the one before it, or else with the last one of the same value. A match also takes in the
/// equal bytes of the cells on either side, since neighbours often differ in one byte only.
pub fn compress(cells: &[Cell]) -> Vec<u8> {
    let (bytes, tokens) = (cells.as_flattened(), Vec::with_capacity(cells.len()));
    let mut block = Block { bytes, covered: 0, tokens, literals: [0; 286], distances: [0; 30] };
    let word = |at: usize| u32::from_le_bytes(cells[at]);
    let (mut last_seen, mut at) = ([0u32; 1 << HASH_BITS], 1);
    while at < cells.len() {
        let hash = (word(at) ^ word(at - 1) >> 24).wrapping_mul(0x9E37_79B1) >> (32 - HASH_BITS);
        let seen = std::mem::replace(&mut last_seen[hash as usize], at as u32) as usize;
        // A distant match takes many bits, so it has to save more than the low bytes of the cell before would.
        let saves_more = (cells[at][1] != cells[at - 1][1]) | (cells.get(at + 1) == cells.get(seen + 1));
        let is_distant =
            (word(seen) == word(at)) & (word(at - 1) != word(at)) & (at - seen <= WINDOW) & saves_more;
        let from = if is_distant { seen } else { at - 1 };
        let count = if word(from) == word(at) { 1 + common(&cells[from + 1..], &cells[at + 1..]) } else { 0 };
        let before = if from > 0 { (word(at - 1) ^ word(from - 1)).leading_zeros() / 8 } else { 0 };
        let after = if at + count < cells.len() {
            (word(at + count) ^ word(from + count)).trailing_zeros() / 8
        } else {
            0
        };
        let repeat = (WIDTH * at - before as usize).max(block.covered)..WIDTH * (at + count) + after as usize;
        if repeat.len() >= SHORTEST_MATCH {
            block.add(repeat, WIDTH * (at - from));
        }
        at += count.max(1);
    }
    block.write()
}

impl Block<'_> {
    /// Goes on with literals up to `repeat`, whose bytes are the same as those a `distance` before them.
    #[inline(always)]
    fn add(&mut self, repeat: Range<usize>, distance: usize) {
        let (mut literals, mut left) = (self.count_literals(repeat.start), repeat.len());
        while left > 0 {
            let length = if left <= LONGEST_MATCH { left } else { LONGEST_MATCH.min(left - SHORTEST_MATCH) };
            self.literals[length_symbol(length).0] += 1;
            self.distances[distance_symbol(distance).0] += 1;
            self.tokens.push(Token {
                literals: literals as u32,
                length: length as u16,
                distance: distance as u16,
            });
            (literals, left) = (0, left - length);
        }
        self.covered = repeat.end;
    }

    #[inline(always)]
    fn count_literals(&mut self, end: usize) -> usize {
        self.bytes[self.covered..end].iter().for_each(|&byte| self.literals[usize::from(byte)] += 1);
        end - self.covered
    }

    /// Ends with literals, and gives the whole stream.
    fn write(mut self) -> Vec<u8> {
        self.count_literals(self.bytes.len());
        let mut writer = Writer::new(self.bytes.len() / WIDTH);
        self.literals[END_OF_BLOCK] = 1;
        let (literals, distances) = (huffman::codes(&self.literals), huffman::codes(&self.distances));
        writer.put_all(&huffman::header(&literals, &distances));
        let put_literals = |writer: &mut Writer, bytes: &[u8]| {
            for four in bytes.chunks(4) {
                four.iter().for_each(|&byte| writer.put(literals[usize::from(byte)]));
                writer.flush();
            }
        };
        let mut rest = self.bytes;
        for token in self.tokens {
            put_literals(&mut writer, &rest[..token.literals as usize]);
            rest = &rest[token.literals as usize + usize::from(token.length)..];
            let (length, distance) =
                (length_symbol(token.length.into()), distance_symbol(token.distance.into()));
            let codes = [literals[length.0], length.1, distances[distance.0], distance.1];
            codes.into_iter().for_each(|code| writer.put(code));
            writer.flush();
        }
        put_literals(&mut writer, rest);
        writer.put_all(&[literals[END_OF_BLOCK]]);
        writer.finish(self.bytes)
    }
}

/// How many of their first cells are the same in both.
#[inline]
fn common(earlier: &[Cell], later: &[Cell]) -> usize {
    const STRIDE: usize = 16;
    let one_by_one = |from: usize| {
        let pairs = earlier[from..].iter().zip(&later[from..]).take(STRIDE);
        from + pairs.take_while(|(a, b)| a == b).count()
    };
    match one_by_one(0) {
        STRIDE => {
            let strides = earlier.as_chunks::<STRIDE>().0.iter().zip(later.as_chunks::<STRIDE>().0);
            let unlike = |(a, b): (&Cell, &Cell)| u32::from_ne_bytes(*a) ^ u32::from_ne_bytes(*b);
            let same = strides.take_while(|(a, b)| a.iter().zip(*b).map(unlike).fold(0, |a, b| a | b) == 0);
            one_by_one(STRIDE * same.count())
        }
        fewer => fewer,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::inflated;
    use super::*;

    #[test]
    fn runs_of_every_length_come_back_and_a_dry_tile_shrinks() {
        for length in 0..400 {
            let cells = vec![[0, 128, 7, 61]; length];
            assert_eq!(inflated(&compress(&cells)), cells.as_flattened());
        }
        assert!(compress(&vec![[0; 4]; 256 * 256]).len() < 320);
    }

    #[test]
    fn repeats_at_the_edge_of_the_window_come_back() {
        for apart in WINDOW - 1..=WINDOW + 1 {
            let mut cells = vec![[0; 4]; 2 * WINDOW];
            (cells[5], cells[5 + apart]) = ([1, 2, 3, 4], [1, 2, 3, 4]);
            assert_eq!(inflated(&compress(&cells)), cells.as_flattened());
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn any_mix_of_runs_rain_and_noise_comes_back(runs in prop::collection::vec((prop_oneof![any::<f32>(), (0..300).prop_map(|parts| parts as f32 / 4096.0)], prop_oneof![200 => 1..3usize, 10 => 1..600usize, 1 => 6000..7000usize]), 0..1500)) {
            let cells: Vec<_> = runs.into_iter().flat_map(|(depth, times)| vec![depth.to_le_bytes(); times]).collect();
            prop_assert_eq!(inflated(&compress(&cells)), cells.as_flattened());
        }
    }
}
