//! From the bytes of a file to a stream of text of bounded lines.

use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::MultiGzDecoder;
use isohyet_conventions::limits::{INFLATED_BYTES, Limit, SETTINGS_BYTES};

use crate::{Error, InFile, Result, sandbox};

/// A stream that fails once more than its limit has been read since [`Bounded::count`] was last cleared.
pub(super) struct Bounded<R> {
    pub inner: R,
    limit: Limit,
    pub count: usize,
}

impl<R> Bounded<R> {
    pub fn new(inner: R, limit: Limit) -> Self {
        Bounded { inner, limit, count: 0 }
    }
}

impl<R: Read> Read for Bounded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.limit.check(self.count).map_err(io::Error::other)?;
        let read = self.inner.read(buffer)?;
        self.count += read;
        Ok(read)
    }
}

/// A stream in which every line, the last one too, ends in one line feed, so that lines can be counted.
pub(super) struct LineFeeds<R> {
    inner: R,
    last: u8,
    /// The text ended in the middle of a line.
    pub unfinished: bool,
}

impl<R> LineFeeds<R> {
    pub fn new(inner: R) -> Self {
        LineFeeds { inner, last: b'\n', unfinished: false }
    }
}

impl<R: Read> Read for LineFeeds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let read = self.inner.read(buffer)?;
            if read == 0 && !buffer.is_empty() && !b"\r\n".contains(&self.last) {
                (buffer[0], self.last, self.unfinished) = (b'\n', b'\n', true);
                return Ok(1);
            }
            if read > 0 && self.last != b'\r' && !buffer[..read].contains(&b'\r') {
                self.last = buffer[read - 1];
                return Ok(read);
            }
            let mut kept = 0;
            for index in 0..read {
                let byte = buffer[index];
                buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                kept += usize::from((self.last, byte) != (b'\r', b'\n'));
                self.last = byte;
            }
            if kept > 0 || read == 0 {
                return Ok(kept);
            }
        }
    }
}

/// The text of a file, inflated if it is gzipped. Marked or given encodings become UTF-8; other bytes pass.
pub(super) fn open(path: &Path, encoding: Option<&'static Encoding>) -> Result<Box<dyn Read>> {
    let mut file = BufReader::new(sandbox::open(path)?);
    let mut bytes: Box<dyn BufRead> = if file.fill_buf().reading(path)?.starts_with(b"\x1f\x8b") {
        Box::new(BufReader::new(Bounded::new(MultiGzDecoder::new(file), INFLATED_BYTES)))
    } else {
        Box::new(file)
    };
    let encoding = match *bytes.fill_buf().reading(path)? {
        [] => return Err(Error::unreadable(path, "the file is empty")),
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => encoding,
    };
    let mut decoder = DecodeReaderBytesBuilder::new();
    Ok(Box::new(
        decoder.encoding(encoding).bom_override(true).strip_bom(true).utf8_passthru(true).build(bytes),
    ))
}

/// A small text file as a string: UTF-8 or UTF-16 with or without a byte-order mark, else Windows-1252.
pub fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    Bounded::new(open(path, None)?, SETTINGS_BYTES).read_to_end(&mut bytes).reading(path)?;
    Ok(String::from_utf8(bytes).unwrap_or_else(|other| WINDOWS_1252.decode(other.as_bytes()).0.into_owned()))
}
