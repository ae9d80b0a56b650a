//! Two quick encoders of zlib streams (RFC 1950, 1951) for rain maps. Any inflater reads what they write.
//!
//! General compressors hash every byte of a map in search of repeats, although most of it is dry. That would be the
//! largest cost of a run. Each encoder's own comment has the figures that it is kept for.

pub mod cells;
mod huffman;
pub mod runs;

/// Bits to write, lowest first, and how many.
type Code = (u32, u32);

const LONGEST_MATCH: usize = 258;
const END_OF_BLOCK: usize = 256;

/// One code after the other. Together they may have 32 bits.
#[inline]
fn joined(first: Code, second: Code) -> Code {
    (first.0 | second.0 << first.1, first.1 + second.1)
}

/// The symbol for a match of 3 to 258 bytes, and the extra bits that follow its code (RFC 1951, 3.2.5).
#[inline]
fn length_symbol(length: usize) -> (usize, Code) {
    let beyond = length as u32 - 3;
    if length == LONGEST_MATCH {
        return (285, (0, 0));
    }
    let extra = (beyond | 4).ilog2() - 2;
    ((257 + 4 * extra + (beyond >> extra)) as usize, (beyond & ((1 << extra) - 1), extra))
}

/// A stream that is being written.
struct Writer {
    bytes: Vec<u8>,
    held: u64,
    count: u32,
}

impl Writer {
    /// Begins a stream that will have about `size` bytes.
    fn new(size: usize) -> Writer {
        const ZLIB_HEADER: [u8; 2] = [0x78, 0x01];
        let mut bytes = Vec::with_capacity(size);
        bytes.extend(ZLIB_HEADER);
        Writer { bytes, held: 0, count: 0 }
    }

    /// At most 56 bits may be put between two flushes.
    #[inline]
    fn put(&mut self, (bits, count): Code) {
        self.held |= u64::from(bits) << self.count;
        self.count += count;
    }

    #[inline]
    fn flush(&mut self) {
        let length = self.bytes.len() + self.count as usize / 8;
        self.bytes.extend_from_slice(&self.held.to_le_bytes());
        self.bytes.truncate(length);
        self.held >>= self.count & !7;
        self.count &= 7;
    }

    fn put_all(&mut self, codes: &[Code]) {
        for &code in codes {
            self.put(code);
            self.flush();
        }
    }

    fn fill_byte(&mut self) {
        self.count = self.count.next_multiple_of(8);
        self.flush();
    }

    /// Ends the stream of the `original` bytes, after the end of a block.
    fn finish(mut self, original: &[u8]) -> Vec<u8> {
        const EMPTY_LAST_BLOCK: Code = (0b011, 10);
        self.put(EMPTY_LAST_BLOCK);
        self.fill_byte();
        self.bytes.extend(libdeflater::adler32(original).to_be_bytes());
        self.bytes
    }
}

#[cfg(test)]
fn inflated(stream: &[u8]) -> Vec<u8> {
    use std::io::Read;

    let mut bytes = Vec::new();
    flate2::read::ZlibDecoder::new(stream).read_to_end(&mut bytes).unwrap();
    bytes
}
