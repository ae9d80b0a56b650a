//! A zlib stream (RFC 1950, 1951) that only shortens runs of one byte, with the fixed Huffman codes, and copies the rest.
//!
//! A shuffled rain map is mostly such runs, with noise between them. General compressors hash every byte of the
//! runs in search of other repeats. Over a simulated national day on two cores, a whole run took 28.2 and 28.4 s with
//! this encoder, and 31.2 and 34.5 s with libdeflate at its fastest level. The price is NetCDF files of 358 MB
//! where libdeflate's have 239.

/// Bits to write, lowest first, and how many.
type Code = (u32, u32);

const LONGEST_MATCH: usize = 258;
const END_OF_BLOCK: Code = code(256);
/// The headers of blocks (RFC 1951, 3.2.3).
const FIXED_BLOCK: Code = (0b010, 3);
const LAST_FIXED_BLOCK: Code = (0b011, 3);
const STORED_BLOCK: Code = (0b000, 3);
/// From this many bytes on, noise is copied into a block of its own. That costs about six bytes.
const SHORTEST_STORED: usize = 32;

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
    let beyond = times as u32 - 3;
    let (symbol, extra) = match beyond {
        255 => (285, 0),
        0..8 => (257 + beyond, 0),
        _ => {
            let extra = beyond.ilog2() - 2;
            (257 + 4 * extra + (beyond >> extra), extra)
        }
    };
    let (bits, count) = code(symbol);
    (bits | (beyond & ((1 << extra) - 1)) << count, count + extra + 5)
}

struct Writer {
    bytes: Vec<u8>,
    held: u64,
    count: u32,
}

impl Writer {
    /// At most 56 bits may be put between two flushes.
    fn put(&mut self, (bits, count): Code) {
        self.held |= u64::from(bits) << self.count;
        self.count += count;
    }

    fn flush(&mut self) {
        let length = self.bytes.len() + self.count as usize / 8;
        self.bytes.extend_from_slice(&self.held.to_le_bytes());
        self.bytes.truncate(length);
        self.held >>= self.count & !7;
        self.count &= 7;
    }

    /// Ends the block, puts the codes that come `after` it, and fills up the byte.
    fn end_block(&mut self, after: &[Code]) {
        [END_OF_BLOCK].iter().chain(after).for_each(|&code| self.put(code));
        self.count = self.count.next_multiple_of(8);
        self.flush();
    }

    fn put_noise(&mut self, noise: &[u8]) {
        if noise.len() < SHORTEST_STORED {
            for four in noise.chunks(4) {
                four.iter().for_each(|&byte| self.put(LITERALS[usize::from(byte)]));
                self.flush();
            }
            return;
        }
        for block in noise.chunks(u16::MAX.into()) {
            self.end_block(&[STORED_BLOCK]);
            let length = block.len() as u32;
            self.bytes.extend((length | !length << 16).to_le_bytes());
            self.bytes.extend_from_slice(block);
            self.put(FIXED_BLOCK);
        }
    }
}

pub fn compress(bytes: &[u8]) -> Vec<u8> {
    const ZLIB_HEADER: [u8; 2] = [0x78, 0x01];
    let mut writer = Writer { bytes: ZLIB_HEADER.into(), held: 0, count: 0 };
    writer.put(FIXED_BLOCK);
    let mut rest = bytes;
    while let (noise @ [.., last], after) = rest.split_at(noise_in(rest)) {
        writer.put_noise(noise);
        let mut run = run_of(*last, after);
        rest = after;
        // One or two bytes left over are too few for a match, and begin the next noise.
        while run >= 3 {
            let times = run.min(LONGEST_MATCH);
            writer.put(repeat(times));
            writer.flush();
            (rest, run) = (&rest[times..], run - times);
        }
    }
    writer.end_block(&[LAST_FIXED_BLOCK, END_OF_BLOCK]);
    writer.bytes.extend(libdeflater::adler32(bytes).to_be_bytes());
    writer.bytes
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
    for (passed, &block) in blocks.iter().enumerate() {
        let unlike = u128::from_le_bytes(block) ^ u128::from_le_bytes([byte; 16]);
        if unlike != 0 {
            return 16 * passed + unlike.trailing_zeros() as usize / 8;
        }
    }
    16 * blocks.len() + rest.iter().take_while(|&&next| next == byte).count()
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use proptest::prelude::*;

    use super::*;

    fn inflated(stream: &[u8]) -> Vec<u8> {
        let mut bytes = Vec::new();
        flate2::read::ZlibDecoder::new(stream).read_to_end(&mut bytes).unwrap();
        bytes
    }

    #[test]
    fn runs_of_every_length_come_back_and_long_ones_shrink() {
        for length in 0..800 {
            assert_eq!(inflated(&compress(&vec![200; length])), vec![200; length]);
        }
        assert!(compress(&[0; 160_000]).len() < 1100);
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
        fn any_mix_of_runs_and_noise_comes_back(runs in prop::collection::vec((any::<u8>(), prop_oneof![20 => 1..3usize, 1 => 3..20usize, 1 => 1..600usize]), 0..400)) {
            let bytes: Vec<_> = runs.into_iter().flat_map(|(byte, times)| vec![byte; times]).collect();
            prop_assert_eq!(inflated(&compress(&bytes)), bytes);
        }
    }
}
