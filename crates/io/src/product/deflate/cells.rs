//! The encoder for GeoTIFF. It shortens runs of equal cells of four bytes, and gives each tile its own codes.
//!
//! Over a simulated national day it takes 0.45 s of CPU time, where libdeflate under GDAL takes 5 s. The price is
//! files of 92 MB where those have 83.

use super::{END_OF_BLOCK, LONGEST_MATCH, Writer, huffman, joined, length_symbol};

/// The bytes of one cell.
pub type Cell = [u8; WIDTH];

const WIDTH: usize = 4;
const SHORTEST_MATCH: usize = 3;
/// The symbol for the distance of every match. Distances of 1 to 4 bytes take no extra bits (RFC 1951, 3.2.5).
const ONE_CELL_BACK: usize = WIDTH - 1;

/// Cells that are written as they are, and how many more times the last of them follows.
struct Stretch<'a> {
    literals: &'a [Cell],
    repeats: usize,
}

impl Stretch<'_> {
    /// The lengths of the matches that stand for the repeats, each with how many there are of it.
    fn matches(&self) -> impl Iterator<Item = (usize, usize)> {
        let bytes = WIDTH * self.repeats;
        let (longest, rest) = match (bytes / LONGEST_MATCH, bytes % LONGEST_MATCH) {
            (longest, rest @ 1..SHORTEST_MATCH) => (longest - 1, [LONGEST_MATCH + rest - WIDTH, WIDTH]),
            (longest, rest) => (longest, [rest, 0]),
        };
        [(LONGEST_MATCH, longest), (rest[0], 1), (rest[1], 1)]
            .into_iter()
            .filter(|&(length, count)| length * count > 0)
    }
}

pub fn compress(cells: &[Cell]) -> Vec<u8> {
    let stretches = stretches(cells);
    let mut distances = [0; 30];
    distances[ONE_CELL_BACK] = 100;
    let (literals, distances) = (huffman::codes(&count_symbols(&stretches)), huffman::codes(&distances));
    let mut writer = Writer::new(cells.len());
    writer.put_all(&huffman::header(&literals, &distances));
    for stretch in stretches {
        for cell in stretch.literals {
            let [a, b, c, d] = cell.map(|byte| literals[usize::from(byte)]);
            writer.put(joined(a, b));
            writer.put(joined(c, d));
            writer.flush();
        }
        for (length, count) in stretch.matches() {
            let (symbol, extra) = length_symbol(length);
            let code = joined(joined(literals[symbol], extra), distances[ONE_CELL_BACK]);
            (0..count).for_each(|_| writer.put_all(&[code]));
        }
    }
    writer.put_all(&[literals[END_OF_BLOCK]]);
    writer.finish(cells.as_flattened())
}

fn stretches(mut cells: &[Cell]) -> Vec<Stretch<'_>> {
    let mut stretches = Vec::new();
    while !cells.is_empty() {
        let run = cells.windows(3).position(|three| (three[0] == three[1]) & (three[1] == three[2]));
        let (literals, rest) = cells.split_at(run.map_or(cells.len(), |run| run + 1));
        let repeats = run_of(literals[literals.len() - 1], rest);
        stretches.push(Stretch { literals, repeats });
        cells = &rest[repeats..];
    }
    stretches
}

/// How many of the first `cells` equal `cell`.
fn run_of(cell: Cell, cells: &[Cell]) -> usize {
    const STRIDE: usize = 32;
    let unlike = |other: &Cell| u32::from_ne_bytes(cell) ^ u32::from_ne_bytes(*other);
    let is_even = |stride: &&[Cell; STRIDE]| stride.iter().fold(0, |any, other| any | unlike(other)) == 0;
    let passed = STRIDE * cells.as_chunks().0.iter().take_while(is_even).count();
    passed + cells[passed..].iter().take_while(|&&other| other == cell).count()
}

/// How often each symbol of literals and lengths occurs.
fn count_symbols(stretches: &[Stretch]) -> [u32; 286] {
    // With a count for each byte of a cell, one addition seldom waits for another.
    let mut counts = [[0; 286]; WIDTH];
    for stretch in stretches {
        for cell in stretch.literals {
            counts.iter_mut().zip(cell).for_each(|(counts, &byte)| counts[usize::from(byte)] += 1);
        }
        stretch.matches().for_each(|(length, count)| counts[0][length_symbol(length).0] += count as u32);
    }
    counts[0][END_OF_BLOCK] = 1;
    std::array::from_fn(|symbol| counts.iter().map(|counts| counts[symbol]).sum())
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

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn any_mix_of_runs_rain_and_noise_comes_back(runs in prop::collection::vec((prop_oneof![any::<f32>(), (0..300).prop_map(|parts| parts as f32 / 4096.0)], prop_oneof![200 => 1..3usize, 10 => 1..600usize, 1 => 6000..7000usize]), 0..1500)) {
            let cells: Vec<_> = runs.into_iter().flat_map(|(depth, times)| vec![depth.to_le_bytes(); times]).collect();
            prop_assert_eq!(inflated(&compress(&cells)), cells.as_flattened());
        }
    }
}
