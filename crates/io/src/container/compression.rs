//! Taking gzip and bzip2 off a stream.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use bzip2::bufread::MultiBzDecoder;
use flate2::bufread::MultiGzDecoder;
use isohyet_conventions::limits::{INFLATED_BYTES, NESTING};

/// Enough to tell any format: the mark of tar comes last, in its first block.
const START_BYTES: u64 = 512;

fn is_gzip(start: &[u8]) -> bool {
    start.starts_with(b"\x1f\x8b")
}

fn is_bzip2(start: &[u8]) -> bool {
    matches!(start, [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, 0x41 | 0x72, ..])
}

/// What is left of a stream without its layers of compression.
pub(super) struct Layers {
    pub bytes: Box<dyn BufRead>,
    /// The first of `bytes`.
    pub start: Vec<u8>,
    /// The method of each layer, from the outermost.
    pub removed: Vec<&'static str>,
}

impl Layers {
    pub fn remove(mut stream: Box<dyn Read>) -> io::Result<Layers> {
        let mut removed = Vec::new();
        loop {
            let mut start = Vec::new();
            stream.by_ref().take(START_BYTES).read_to_end(&mut start)?;
            let bytes = BufReader::new(Cursor::new(start.clone()).chain(stream));
            let (method, decoder): (_, Box<dyn Read>) = if is_gzip(&start) {
                ("gzip", Box::new(MultiGzDecoder::new(bytes)))
            } else if is_bzip2(&start) {
                ("bzip2", Box::new(MultiBzDecoder::new(bytes)))
            } else {
                return Ok(Layers { bytes: Box::new(bytes), start, removed });
            };
            stream = Box::new(Inflating::new(method, decoder));
            removed.push(method);
            NESTING.check(removed.len()).map_err(io::Error::other)?;
        }
    }
}

/// A decoder that stops at the limit, and whose errors name its method.
pub(super) struct Inflating<R> {
    method: &'static str,
    decoder: R,
    count: usize,
}

impl<R> Inflating<R> {
    pub fn new(method: &'static str, decoder: R) -> Self {
        Inflating { method, decoder, count: 0 }
    }
}

impl<R: Read> Read for Inflating<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.decoder.read(buffer).map_err(|cause| match cause.kind() {
            // An outer layer has worded it already.
            io::ErrorKind::Other => cause,
            _ => io::Error::other(format!("truncated or damaged {} ({cause})", self.method)),
        })?;
        self.count = INFLATED_BYTES.check(self.count + read).map_err(io::Error::other)?;
        Ok(read)
    }
}
