//! The encoder for NetCDF. It only shortens runs of one byte, with the fixed Huffman codes, and copies the rest.
//!
//! A shuffled rain map is mostly such runs, with noise between them. Over a simulated national day on two cores,
//! libdeflate at its fastest level added 3 to 6 s to a run. The price is NetCDF files of 339 MB where libdeflate's
//! have 239.

use std::sync::LazyLock;

use super::{Code, END_OF_BLOCK, LONGEST_MATCH, Writer, huffman, joined, length_symbol};

const END: Code = code(END_OF_BLOCK as u32);
/// The headers of blocks (RFC 1951, 3.2.3).
const FIXED_BLOCK: Code = (0b010, 3);
const STORED_BLOCK: Code = (0b000, 3);
/// From this many bytes on, noise is copied into a block of its own. That costs about six bytes.
const SHORTEST_STORED: usize = 64;
/// From this many bytes on, a run gets a block of its own. That costs about 20 bytes, and then a match takes 2 bits
/// in place of 13.
const LONG_RUN: usize = 20 * LONGEST_MATCH;

const LITERALS: [Code; 256] = {
    let (mut codes, mut byte) = ([(0, 0); 256], 0);
    while byte < 256 {
        codes[byte] = code(byte as u32);
        byte += 1;
    }
    codes
};

/// The fixed code of a literal or length symbol (RFC 1951, 3.2.6).
const fn code(symbol: u32) -> Code {
    let (bits, count) = match symbol {
        0..=143 => (0x30 + symbol, 8),
        144..=255 => (0x190 + symbol - 144, 9),
        256..=279 => (symbol - 256, 7),
        _ => (0xC0 + symbol - 280, 8),
    };
    (bits.reverse_bits() >> (32 - count), count)
}

/// Repeats the last byte 3 to 258 times (RFC 1951, 3.2.5). The distance, 1, is five zero bits.
fn repeat(times: usize) -> Code {
    let (symbol, (extra_bits, extra)) = length_symbol(times);
    let (bits, count) = code(symbol as u32);
    (bits | extra_bits << count, count + extra + 5)
}

fn put_noise(writer: &mut Writer, noise: &[u8]) {
    if noise.len() < SHORTEST_STORED {
        for four in noise.chunks(4) {
            four.iter().for_each(|&byte| writer.put(LITERALS[usize::from(byte)]));
            writer.flush();
        }
        return;
    }
    for block in noise.chunks(u16::MAX.into()) {
        writer.put(END);
        writer.put(STORED_BLOCK);
        writer.fill_byte();
        let length = block.len() as u32;
        writer.bytes.extend((length | !length << 16).to_le_bytes());
        writer.bytes.extend_from_slice(block);
        writer.put(FIXED_BLOCK);
    }
}

/// Repeats the last byte in so many `matches` of the greatest length.
fn put_long_run(writer: &mut Writer, matches: usize) {
    /// The header of its block, the code of a match, and that of its end.
    static CODES: LazyLock<(Vec<Code>, Code, Code)> = LazyLock::new(|| {
        let (mut literals, longest) = ([0; 286], length_symbol(LONGEST_MATCH).0);
        (literals[END_OF_BLOCK], literals[longest]) = (1, 100);
        let (literals, distances) = (huffman::codes(&literals), huffman::codes(&[0; 30]));
        (
            huffman::header(&literals, &distances),
            joined(literals[longest], distances[0]),
            literals[END_OF_BLOCK],
        )
    });
    let (header, both, end) = &*CODES;
    writer.put(END);
    writer.put_all(header);
    for first in (0..matches).step_by(16) {
        (first..matches.min(first + 16)).for_each(|_| writer.put(*both));
        writer.flush();
    }
    writer.put_all(&[*end, FIXED_BLOCK]);
}

pub fn compress(bytes: &[u8]) -> Vec<u8> {
    let mut writer = Writer::new(bytes.len() / 16);
    writer.put(FIXED_BLOCK);
    let mut rest = bytes;
    while let (noise @ [.., last], after) = rest.split_at(noise_in(rest)) {
        put_noise(&mut writer, noise);
        let mut run = run_of(*last, after);
        rest = after;
        if run >= LONG_RUN {
            put_long_run(&mut writer, run / LONGEST_MATCH);
            (rest, run) = (&rest[run - run % LONGEST_MATCH..], run % LONGEST_MATCH);
        }
        // One or two bytes left over are too few for a match, and begin the next noise.
        while run >= 3 {
            let times = run.min(LONGEST_MATCH);
            writer.put(repeat(times));
            writer.flush();
            (rest, run) = (&rest[times..], run - times);
        }
    }
    writer.put(END);
    writer.finish(bytes)
}

/// How many of the first `bytes` lead up to a long run, its first byte included.
fn noise_in(bytes: &[u8]) -> usize {
    let mut at = 0;
    while let Some(nine) = bytes[at..].first_chunk::<9>() {
        if nine[..8] == nine[1..] {
            return at + 1 - bytes[..at].iter().rev().take_while(|&&byte| byte == nine[0]).count();
        }
        at += 8;
    }
    bytes.len()
}

/// How many of the first `bytes` equal `byte`.
fn run_of(byte: u8, bytes: &[u8]) -> usize {
    let (blocks, rest) = bytes.as_chunks::<16>();
    let unlike = |block: &[u8; 16]| u128::from_le_bytes(*block) ^ u128::from_le_bytes([byte; 16]);
    let mut passed = 0;
    while let Some(unlike) = blocks.get(passed).map(unlike) {
        if unlike != 0 {
            return 16 * passed + unlike.trailing_zeros() as usize / 8;
        }
        passed += 1;
        // A run that has come this far is likely to go on, so it is followed in longer strides.
        if passed == 4 {
            let is_even = |stride: &&[u8; 128]| stride.iter().fold(0, |any, next| any | (next ^ byte)) == 0;
            passed += 8 * bytes[16 * passed..].as_chunks().0.iter().take_while(is_even).count();
        }
    }
    16 * blocks.len() + rest.iter().take_while(|&&next| next == byte).count()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::inflated;
    use super::*;

    #[test]
    fn runs_of_every_length_come_back_and_long_ones_shrink() {
        for length in (0..800).chain(LONG_RUN - 5..LONG_RUN + 300) {
            assert_eq!(inflated(&compress(&vec![200; length])), vec![200; length]);
        }
        assert!(compress(&[0; 160_000]).len() < 200);
    }

    #[test]
    fn noise_of_any_length_comes_back_and_hardly_grows() {
        for length in (0..100).chain([65_534, 65_535, 65_536, 200_000]) {
            let noise = (0..length).map(|at| (at % 251) as u8);
            let bytes: Vec<_> = noise.clone().chain([7; 40]).chain(noise).collect();
            assert_eq!(inflated(&compress(&bytes)), bytes);
            assert!(compress(&bytes).len() < 2 * length + 80);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn any_mix_of_runs_and_noise_comes_back(runs in prop::collection::vec((any::<u8>(), prop_oneof![20 => 1..3usize, 1 => 3..20usize, 1 => 1..9000usize]), 0..400)) {
            let bytes: Vec<_> = runs.into_iter().flat_map(|(byte, times)| vec![byte; times]).collect();
            prop_assert_eq!(inflated(&compress(&bytes)), bytes);
        }
    }
}
