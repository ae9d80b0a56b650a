//! What opening the input found, kept in the output folder for the other processes of a run.
//!
//! The steps, the sensors and the grid follow from all files, so without it every shard would open every
//! header and parse every table of the season. It only saves work: one that does not fit is made anew.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use isohyet_conventions::Source;
use isohyet_core::{Note, NoteKind, Notes, Time};
use isohyet_io::{Files, container};
use isohyet_pipeline::{Opener, ReaderOrigin};
use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use super::FileList;

/// The version of the layout. An inventory of another version is not read but replaced.
const FORMAT_VERSION: u32 = 4;

/// A stored inventory begins with a digest of what it was made from and of the rest of its bytes.
const SEAL_BYTES: usize = 32;

/// What to do about the inventory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inventory {
    /// Open every file, and store nothing.
    Ignore,
    /// Use the stored one if it fits, and else store one.
    Share,
    /// Open every file, and store what was found.
    Renew,
}

/// Opens the files of each network, or recalls what that gave.
pub struct FileOpener<'a> {
    pub(super) inventory: Inventory,
    /// The start and the end that the user has set, which bear on what is a stray time.
    pub(super) asked: [Option<Time>; 2],
    pub(super) dir: &'a Path,
    pub(super) files: &'a FileList,
}

impl Opener for FileOpener<'_> {
    fn source(&self) -> Arc<dyn Source> {
        Files::shared()
    }

    fn reader<T: Serialize + DeserializeOwned>(
        &self,
        origin: &ReaderOrigin,
        open: impl FnOnce(&Notes) -> isohyet_io::Result<T>,
        attach: fn(&mut T, Arc<dyn Source>),
        notes: &Notes,
    ) -> isohyet_io::Result<T> {
        let path = self.dir.join(format!(".inventory-{}", origin.label));
        let Some(mut file) = self.lock(&path) else { return open(notes) };
        let origin = self.digest(origin);
        let recalled: Option<(T, Vec<Note>)> =
            if self.inventory == Inventory::Share { read(&mut file, &origin) } else { None };
        let (opened, made) = match recalled {
            Some((mut opened, made)) => {
                attach(&mut opened, Files::shared());
                (Ok(opened), made)
            }
            None => {
                let own = Notes::silent();
                let (opened, made) = (open(&own), own.list());
                let lasting = opened.as_ref().ok().filter(|_| !made.iter().any(is_out_of_reach));
                let stored =
                    lasting.map_or_else(|| file.set_len(0), |opened| write(&file, &origin, &(opened, &made)));
                if let Err(cause) = stored {
                    warn(&path, &cause);
                }
                (opened, made)
            }
        };
        notes.extend(&made);
        opened
    }
}

impl FileOpener<'_> {
    /// The stored file, for this process alone, so that shards that start together wait for the first.
    fn lock(&self, path: &Path) -> Option<File> {
        if self.inventory == Inventory::Ignore {
            return None;
        }
        let open = |()| File::options().read(true).write(true).create(true).truncate(false).open(path);
        let file = fs::create_dir_all(self.dir).and_then(open).inspect_err(|cause| warn(path, cause)).ok()?;
        // Where there are no locks, the seal exposes a file that two have written at once.
        let _ = file.lock();
        Some(file)
    }

    fn digest(&self, &ReaderOrigin { paths, sites, options, .. }: &ReaderOrigin) -> Sha256 {
        let program = env!("CARGO_PKG_VERSION");
        let mut digest =
            Sha256::new_with_prefix(format!("{FORMAT_VERSION} {program} {options:?} {:?}\n", self.asked));
        for path in paths.iter().map(PathBuf::as_path).chain(sites) {
            let version = self.files.version(path);
            digest.update(format!("{path:?} {version:?}\n"));
        }
        digest
    }
}

fn warn(path: &Path, cause: &io::Error) {
    tracing::warn!("cannot write {}: {cause}; each shard will open every file", path.display());
}

/// Whether a file was skipped for want of access, which can be mended without changing the file.
fn is_out_of_reach(note: &Note) -> bool {
    note.kind == NoteKind::Unreadable && File::open(container::holder(Path::new(&note.subject))).is_err()
}

fn read<T: DeserializeOwned>(file: &mut File, origin: &Sha256) -> Option<T> {
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes).ok()?;
    let (seal, content) = bytes.split_at_checked(SEAL_BYTES)?;
    (*origin.clone().chain_update(content).finalize() == *seal)
        .then(|| ciborium::from_reader(content).ok())?
}

fn write(file: &File, origin: &Sha256, value: &impl Serialize) -> io::Result<()> {
    let mut content = Vec::new();
    ciborium::into_writer(value, &mut content).map_err(io::Error::other)?;
    file.set_len(0)?;
    file.write_all_at(&origin.clone().chain_update(&content).finalize(), 0)?;
    file.write_all_at(&content, SEAL_BYTES as u64)
}
