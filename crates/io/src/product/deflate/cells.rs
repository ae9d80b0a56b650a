//! The encoder for GeoTIFF. It looks for repeats of whole cells of four bytes, and gives each tile its own codes.
//!
//! FIGURES

use super::{END_OF_BLOCK, LONGEST_MATCH, Writer, distance_symbol, huffman, length_symbol};

/// The bytes of one cell.
pub type Cell = [u8; 4];

/// A match may lie this many cells back: 32 kB.
const WINDOW: usize = 8192;
const HASH_BITS: u32 = 12;

/// A cell as it is, or a repeat of earlier bytes.
#[derive(Clone, Copy)]
enum Token {
    Literal(Cell),
    Match { length: u16, distance: u16 },
}

/// The tokens of a tile, and how often each symbol occurs in them.
struct Parsed {
    tokens: Vec<Token>,
    literals: [u32; 286],
    distances: [u32; 30],
}

pub fn compress(cells: &[Cell]) -> Vec<u8> {
    let Parsed { tokens, literals, distances } = parse(cells);
    let (literals, distances) = (huffman::codes(&literals), huffman::codes(&distances));
    let mut writer = Writer::new(3 * tokens.len() + 256);
    huffman::begin_block(&mut writer, &literals, &distances);
    for token in tokens {
        match token {
            Token::Literal(cell) => cell.into_iter().for_each(|byte| writer.put(literals[usize::from(byte)])),
            Token::Match { length, distance } => {
                let (length, distance) = (length_symbol(length.into()), distance_symbol(distance.into()));
                let codes = [literals[length.0], length.1, distances[distance.0], distance.1];
                codes.into_iter().for_each(|code| writer.put(code));
            }
        }
        writer.flush();
    }
    writer.put(literals[END_OF_BLOCK]);
    writer.finish(cells.as_flattened())
}

/// Matches each cell with the one before it, or else with the last one of the same value.
fn parse(cells: &[Cell]) -> Parsed {
    let mut parsed =
        Parsed { tokens: Vec::with_capacity(cells.len()), literals: [0; 286], distances: [0; 30] };
    parsed.literals[END_OF_BLOCK] = 1;
    let (mut last_seen, mut at) = ([0u32; 1 << HASH_BITS], 0);
    while let Some(&cell) = cells.get(at) {
        let hash = u32::from_le_bytes(cell).wrapping_mul(0x9E37_79B1) >> (32 - HASH_BITS);
        let seen = std::mem::replace(&mut last_seen[hash as usize], at as u32) as usize;
        let from = if at > 0 && cells[at - 1] == cell { at - 1 } else { seen };
        if cells[from] == cell && (1..=WINDOW).contains(&(at - from)) {
            let count = 1 + common(&cells[from + 1..], &cells[at + 1..]);
            parsed.repeat(size_of::<Cell>() * count, size_of::<Cell>() * (at - from));
            at += count;
        } else {
            cell.into_iter().for_each(|byte| parsed.literals[usize::from(byte)] += 1);
            parsed.tokens.push(Token::Literal(cell));
            at += 1;
        }
    }
    parsed
}

impl Parsed {
    /// Adds matches for `bytes` that repeat those a `distance` before them.
    #[inline]
    fn repeat(&mut self, mut bytes: usize, distance: usize) {
        while bytes > 0 {
            // The last match needs three bytes.
            let length = if bytes <= LONGEST_MATCH { bytes } else { LONGEST_MATCH.min(bytes - 3) };
            self.literals[length_symbol(length).0] += 1;
            self.distances[distance_symbol(distance).0] += 1;
            self.tokens.push(Token::Match { length: length as u16, distance: distance as u16 });
            bytes -= length;
        }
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
        assert!(compress(&vec![[0; 4]; 256 * 256]).len() < 400);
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
        fn any_mix_of_runs_rain_and_noise_comes_back(runs in prop::collection::vec((prop_oneof![any::<f32>(), (0..300).prop_map(|parts| parts as f32 / 4096.0)], prop_oneof![20 => 1..3usize, 1 => 1..600usize]), 0..1500)) {
            let cells: Vec<_> = runs.into_iter().flat_map(|(depth, times)| vec![depth.to_le_bytes(); times]).collect();
            prop_assert_eq!(inflated(&compress(&cells)), cells.as_flattened());
        }
    }
}
