//! Where the members of a tar or zip archive lie.

use std::collections::{BTreeMap, VecDeque};
use std::ffi::OsStr;
use std::fmt::Display;
use std::fs::Metadata;
use std::io::{self, BufReader, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use bzip2::read::BzDecoder;
use flate2::CrcReader;
use flate2::bufread::DeflateDecoder;
use isohyet_conventions::limits::{INFLATED_BYTES, MEMBERS};
use zip::{CompressionMethod, ZipArchive};

use super::compression::Inflating;
use super::section::Section;

/// Members by which a zip file is a workbook, of Excel or of OpenDocument, and so one table.
const WORKBOOK_MARKS: [&str; 2] = ["[Content_Types].xml", "mimetype"];
/// How many archives stay unpacked, so that reading all members of one inflates it only once.
const KEPT: usize = 6;

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Tar,
    Zip,
}

impl Kind {
    pub fn of(start: &[u8]) -> Option<Kind> {
        if start.starts_with(b"PK\x03\x04") || start.starts_with(b"PK\x05\x06") {
            return Some(Kind::Zip);
        }
        let mark = start.get(257..263)?;
        (mark == b"ustar\0" || mark == b"ustar ").then_some(Kind::Tar)
    }
}

/// The visible regular files of an archive; at least one.
#[derive(Default)]
pub(super) struct Archive(BTreeMap<PathBuf, Member>);

enum Member {
    Plain(Section),
    Zipped {
        bytes: Section,
        method: CompressionMethod,
        checksum: u32,
    },
    /// For this reason.
    Unreadable(String),
}

impl Archive {
    /// None for a workbook.
    pub fn index(kind: Kind, bytes: Section) -> io::Result<Option<Archive>> {
        let mut archive = Archive::default();
        match kind {
            Kind::Tar => archive.add_tar(&bytes)?,
            Kind::Zip => {
                archive.add_zip(&bytes)?;
                if WORKBOOK_MARKS.iter().any(|mark| archive.holds(Path::new(mark))) {
                    return Ok(None);
                }
            }
        }
        if archive.0.is_empty() {
            Err(io::Error::other("the archive holds no files"))
        } else {
            Ok(Some(archive))
        }
    }

    fn add_tar(&mut self, bytes: &Section) -> io::Result<()> {
        let damaged = |cause| damaged("tar archive", cause);
        for entry in tar::Archive::new(bytes.clone()).entries_with_seek().map_err(damaged)? {
            let entry = entry.map_err(damaged)?;
            let name = entry.path_bytes();
            // Whatever came after a member that is cut short is lost without trace.
            let cut = || damaged(io::Error::other(format!("it ends in {}", String::from_utf8_lossy(&name))));
            if entry.header().entry_type().is_file() {
                let member = bytes.part(entry.raw_file_position(), entry.size()).ok_or_else(cut)?;
                self.add(&name, Member::Plain(member))?;
            }
        }
        Ok(())
    }

    fn add_zip(&mut self, bytes: &Section) -> io::Result<()> {
        let damaged = |cause| damaged("zip archive or workbook", cause);
        let mut zip = ZipArchive::new(bytes.clone()).map_err(damaged)?;
        for index in 0..MEMBERS.check(zip.len()).map_err(io::Error::other)? {
            let entry = zip.by_index_raw(index).map_err(damaged)?;
            let packed = entry.data_start().and_then(|start| bytes.part(start, entry.compressed_size()));
            let member = match (packed, INFLATED_BYTES.check(entry.size() as usize)) {
                _ if !entry.is_file() => continue,
                _ if entry.encrypted() => Member::Unreadable("it is locked with a password".into()),
                (None, _) => Member::Unreadable("it is cut short".into()),
                (_, Err(exceeded)) => Member::Unreadable(exceeded.to_string()),
                (Some(bytes), _) => {
                    Member::Zipped { bytes, method: entry.compression(), checksum: entry.crc32() }
                }
            };
            self.add(entry.name().map_err(damaged)?.replace('\\', "/").as_bytes(), member)?;
        }
        Ok(())
    }

    /// Roots and `..` are dropped from a name. Hidden files, such as those that macOS adds, are passed over.
    fn add(&mut self, name: &[u8], member: Member) -> io::Result<()> {
        let parts = Path::new(OsStr::from_bytes(name)).components();
        let name = PathBuf::from_iter(parts.filter(|part| matches!(part, Component::Normal(_))));
        // As in unpacking, a later member replaces an earlier one of its name.
        if name.file_name().is_some_and(|last| !last.as_bytes().starts_with(b".")) {
            self.0.insert(name, member);
        }
        MEMBERS.check(self.0.len()).map(drop).map_err(io::Error::other)
    }

    pub fn names(&self) -> impl Iterator<Item = &Path> {
        self.0.keys().map(PathBuf::as_path)
    }

    pub fn holds(&self, name: &Path) -> bool {
        self.0.contains_key(name)
    }

    pub fn open(&self, name: &Path) -> io::Result<Box<dyn Read>> {
        let (bytes, method, checksum) = match self.0.get(name).ok_or(io::ErrorKind::NotFound)? {
            Member::Plain(bytes) => return Ok(Box::new(bytes.clone())),
            Member::Unreadable(cause) => return Err(io::Error::other(cause.clone())),
            Member::Zipped { bytes, method, checksum } => (bytes.clone(), *method, *checksum),
        };
        // The crate's own readers borrow their archive, which threads could then not share.
        let decoder: Box<dyn Read> = match method {
            CompressionMethod::STORE => Box::new(bytes),
            CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(BufReader::new(bytes))),
            CompressionMethod::BZIP2 => Box::new(BzDecoder::new(bytes)),
            _ => return Err(io::Error::other("it is zipped by a method that is not read; unpack it first")),
        };
        Ok(Box::new(Inflating::new("zip", Checked { bytes: CrcReader::new(decoder), checksum })))
    }
}

fn damaged(what: &str, cause: impl Display) -> io::Error {
    io::Error::other(format!("truncated or damaged {what} ({cause})"))
}

/// A stream that fails at its end unless it has a checksum.
struct Checked {
    bytes: CrcReader<Box<dyn Read>>,
    checksum: u32,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.bytes.read(buffer)? {
            0 if !buffer.is_empty() && self.bytes.crc().sum() != self.checksum => {
                Err(io::Error::new(io::ErrorKind::InvalidData, "wrong checksum"))
            }
            count => Ok(count),
        }
    }
}

/// What tells one state of a file from another: its inode, its size, and when it last changed.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct State(u64, u64, i64, i64);

impl State {
    pub fn of(file: &Metadata) -> State {
        State(file.ino(), file.len(), file.ctime(), file.ctime_nsec())
    }
}

/// The archive `name` as it was last indexed in this `state`, or else what `open` gives.
pub(super) fn recall(
    name: &Path,
    state: State,
    open: impl FnOnce() -> io::Result<Option<Archive>>,
) -> io::Result<Option<Arc<Archive>>> {
    type Recent = VecDeque<(PathBuf, State, Arc<Archive>)>;
    static RECENT: Mutex<Recent> = Mutex::new(VecDeque::new());
    let recent = || RECENT.lock().unwrap_or_else(PoisonError::into_inner);
    let known = recent().iter().find(|one| one.0 == name && one.1 == state).map(|one| one.2.clone());
    let archive = match known {
        Some(archive) => archive,
        None => match open()? {
            Some(archive) => Arc::new(archive),
            None => return Ok(None),
        },
    };
    let mut recent = recent();
    recent.retain(|one| one.0 != name);
    recent.push_front((name.to_owned(), state, archive.clone()));
    recent.truncate(KEPT);
    Ok(Some(archive))
}
