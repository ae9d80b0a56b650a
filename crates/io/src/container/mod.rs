//! Input that comes packed: in gzip, bzip2, tar and zip, or in several of them, one inside the other.
//!
//! A compressed file keeps its name. A member of an archive is named as if the archive were a folder, like
//! `june.tar.bz2/01/0005.h5`; no real file can have that name. Such names are only ever looked up: what has to
//! be unpacked goes to a temporary file with a name of its own, or with none.

mod archive;
mod compression;
mod section;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{self, BufRead, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use isohyet_conventions::limits::{MEMBERS, NESTING};
use tempfile::TempDir;

use self::archive::Archive;
use self::compression::Layers;
use self::section::Section;
use crate::{Error, InFile, Result};

/// The file on the disk that holds the input `name`: its archive, or else itself.
pub fn holder(name: &Path) -> &Path {
    let mut existing = name.ancestors().filter_map(|path| Some((path, path.metadata().ok()?)));
    existing.next().filter(|(_, found)| found.is_file()).map_or(name, |(path, _)| path)
}

/// The one absolute name of an input, whatever links lead to it.
pub(crate) fn canonical(name: &Path) -> io::Result<PathBuf> {
    let holder = holder(name);
    let member = name.components().skip(holder.components().count());
    Ok(PathBuf::from_iter(holder.canonicalize()?.components().chain(member)))
}

/// The inputs that `name` stands for: the members of an archive and of those in it, or else itself.
pub fn members(name: &Path) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    list(name, Stored::find(name)?, &mut found, &mut 0)?;
    Ok(found)
}

fn list(name: &Path, stored: Stored, found: &mut Vec<PathBuf>, count: &mut usize) -> Result<()> {
    let Some(archive) = stored.archive(name)? else {
        found.push(name.to_owned());
        return Ok(());
    };
    for member in archive.names() {
        *count += 1;
        let (inner, listed) = (name.join(member), found.len());
        let stored = stored.member(&archive, member).reading(&inner);
        // A damaged member does not spoil the others. Reading it will tell what is wrong.
        if stored.and_then(|stored| list(&inner, stored, found, count)).is_err() {
            found.truncate(listed);
            found.push(inner);
        }
        MEMBERS.check(*count).reading(name)?;
    }
    Ok(())
}

/// The bytes of an input, unpacked as they are read.
pub(crate) fn stream(name: &Path) -> Result<Box<dyn BufRead>> {
    Ok(Stored::single(name)?.layers().reading(name)?.bytes)
}

/// As many of the first bytes of an input as tell its format; at least one.
pub(crate) fn first_bytes(name: &Path) -> Result<Vec<u8>> {
    let start = Stored::single(name)?.layers().reading(name)?.start;
    if start.is_empty() { Err(Error::unreadable(name, "the file is empty")) } else { Ok(start) }
}

/// An input as an open file, which has no name if it had to be unpacked. A file on the disk that is merely gzipped
/// stays so, because the reader of text inflates it as it goes.
pub(crate) fn file(name: &Path) -> Result<File> {
    let stored = Stored::single(name)?;
    let layers = stored.layers().reading(name)?;
    let is_as_stored = stored.depth == 0 && (layers.removed.is_empty() || layers.removed == ["gzip"]);
    if is_as_stored { File::open(name) } else { spill(layers.bytes) }.reading(name)
}

/// An input under a path that a C library can open. It lasts as long as this does.
pub(crate) struct Local {
    path: PathBuf,
    name: PathBuf,
    folder: Option<TempDir>,
}

impl Local {
    pub fn of(name: &Path) -> Result<Local> {
        let stored = Stored::single(name)?;
        let mut layers = stored.layers().reading(name)?;
        if stored.depth == 0 && layers.removed.is_empty() {
            return Ok(Local { path: name.to_owned(), name: name.to_owned(), folder: None });
        }
        let folder = tempfile::Builder::new().prefix("isohyet-").tempdir().map_err(no_room).reading(name)?;
        let path = folder.path().join("unpacked");
        File::create(&path).and_then(|mut file| copy(&mut layers.bytes, &mut file)).reading(name)?;
        Ok(Local { path, name: name.to_owned(), folder: Some(folder) })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Runs `read` on the path, and has its error name the input.
    pub fn read<T>(&self, read: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
        read(&self.path).map_err(|error| match error {
            Error::Unreadable { cause, .. } if self.folder.is_some() => Error::unreadable(&self.name, cause),
            other => other,
        })
    }
}

/// The bytes of a file or of a member, which may yet be compressed.
struct Stored {
    place: Place,
    /// The state of the file on the disk.
    state: archive::State,
    /// How many archives it lies in.
    depth: usize,
}

enum Place {
    Disk(Section),
    Member(Arc<Archive>, PathBuf),
}

impl Stored {
    fn find(name: &Path) -> Result<Stored> {
        let mut outer = holder(name).to_owned();
        let found = outer.metadata().reading(name)?;
        // A named pipe would wait for ever.
        if !found.is_file() {
            return Err(Error::unreadable(name, "not a regular file"));
        }
        let place = Place::Disk(File::open(&outer).and_then(Section::whole).reading(name)?);
        let mut stored = Stored { place, state: archive::State::of(&found), depth: 0 };
        while outer != name {
            let absent = || Error::unreadable(name, format!("{} holds no such file", outer.display()));
            let archive = stored.archive(&outer)?.ok_or_else(absent)?;
            let rest = name.strip_prefix(&outer).reading(name)?;
            let member = rest.ancestors().find(|member| archive.holds(member)).ok_or_else(absent)?;
            stored = stored.member(&archive, member).reading(name)?;
            outer.push(member);
        }
        Ok(stored)
    }

    /// Like `find`, where an archive of one file stands for that file.
    fn single(name: &Path) -> Result<Stored> {
        let (mut stored, mut inner) = (Stored::find(name)?, name.to_owned());
        while let Some(archive) = stored.archive(&inner)? {
            let members = Vec::from_iter(archive.names());
            inner.push(members[0]);
            if members.len() > 1 {
                let cause =
                    format!("an archive of {} files; name one, as in {}", members.len(), inner.display());
                return Err(Error::unreadable(name, cause));
            }
            stored = stored.member(&archive, members[0]).reading(name)?;
        }
        Ok(stored)
    }

    fn member(&self, archive: &Arc<Archive>, member: &Path) -> io::Result<Stored> {
        let depth = NESTING.check(self.depth + 1).map_err(io::Error::other)?;
        Ok(Stored { place: Place::Member(archive.clone(), member.to_owned()), state: self.state, depth })
    }

    fn layers(&self) -> io::Result<Layers> {
        match &self.place {
            Place::Disk(whole) => Layers::remove(Box::new(whole.clone())),
            Place::Member(archive, member) => Layers::remove(archive.open(member)?),
        }
    }

    /// The archive that this is, if any.
    fn archive(&self, name: &Path) -> Result<Option<Arc<Archive>>> {
        let open = || {
            let layers = self.layers()?;
            let Some(kind) = archive::Kind::of(&layers.start) else { return Ok(None) };
            let bytes = match &self.place {
                Place::Disk(whole) if layers.removed.is_empty() => whole.clone(),
                _ => Section::whole(spill(layers.bytes)?)?,
            };
            Archive::index(kind, bytes)
        };
        archive::recall(name, self.state, open).reading(name)
    }
}

/// Copies `bytes` to a file without a name.
fn spill(mut bytes: impl Read) -> io::Result<File> {
    let mut file = tempfile::tempfile().map_err(no_room)?;
    copy(&mut bytes, &mut file)?;
    file.rewind()?;
    Ok(file)
}

/// Tells a failure to write from one to read, which is the fault of the input.
fn copy(bytes: &mut impl Read, file: &mut File) -> io::Result<()> {
    let mut buffer = vec![0; 256 << 10];
    loop {
        match bytes.read(&mut buffer)? {
            0 => return Ok(()),
            count => io::Write::write_all(file, &buffer[..count]).map_err(no_room)?,
        }
    }
}

fn no_room(cause: io::Error) -> io::Error {
    io::Error::other(format!("it cannot be unpacked in {} (TMPDIR): {cause}", std::env::temp_dir().display()))
}
