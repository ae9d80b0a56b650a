//! The files that a process has handed to a library, written where they outlast it.
//!
//! Each process has a file in `.reading` and holds a lock on it, which the system drops when the process dies.
//! The file is a row of slots, each beginning with a line of JSON or an empty line. It is never synced: the
//! kernel keeps what a crashed process wrote.

use std::fs::{self, File, Permissions, TryLockError};
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tempfile::NamedTempFile;

use super::Suspect;

const FOLDER: &str = ".reading";
/// Room for the longest path that the system opens, and the rest of a line.
const SLOT_BYTES: usize = 8192;
/// Where there are no locks, a journal that has lain unwritten for this long is taken to have no owner.
const UNOWNED_AFTER: Duration = Duration::from_secs(24 * 3600);
/// How often to make the journal anew when other processes tidy it away before it is locked.
const ATTEMPTS: usize = 8;

/// The journal of this process. Its file is made when the first entry is.
pub(super) struct Journal {
    folder: PathBuf,
    slots: Vec<Option<(Instant, Suspect)>>,
    file: Option<NamedTempFile>,
    /// The outermost folder that had to be made for it.
    made: Option<PathBuf>,
    has_warned: bool,
    is_closed: bool,
}

impl Journal {
    pub fn new(dir: &Path) -> Journal {
        let (slots, file, made, has_warned, is_closed) = Default::default();
        Journal { folder: dir.join(FOLDER), slots, file, made, has_warned, is_closed }
    }

    /// Returns the slot.
    pub fn enter(&mut self, suspect: Suspect) -> usize {
        let slot = self.slots.iter().position(Option::is_none).unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() - 1
        });
        let line = serde_json::to_string(&suspect).ok().filter(|line| line.len() < SLOT_BYTES);
        self.write(slot, &(line.unwrap_or_default() + "\n"));
        self.slots[slot] = Some((Instant::now(), suspect));
        slot
    }

    pub fn clear(&mut self, slot: usize) {
        self.slots[slot] = None;
        if self.file.is_some() {
            self.write(slot, "\n");
        }
    }

    pub fn entered(&self) -> Vec<(Instant, Suspect)> {
        let mut entered: Vec<_> = self.slots.iter().flatten().cloned().collect();
        entered.sort_by_key(|entry| entry.0);
        entered
    }

    pub fn close(&mut self) {
        self.is_closed = true;
        // Closed first, because NFS keeps a file that is removed while open under another name.
        drop(self.file.take().map(NamedTempFile::into_temp_path));
        let outermost = self.made.as_ref().unwrap_or(&self.folder);
        for folder in self.folder.ancestors().take_while(|folder| folder.starts_with(outermost)) {
            // This fails for a folder that holds anything.
            let _ = fs::remove_dir(folder);
        }
    }

    fn write(&mut self, slot: usize, line: &str) {
        if self.is_closed {
            return;
        }
        let written =
            self.file().and_then(|file| file.write_all_at(line.as_bytes(), (slot * SLOT_BYTES) as u64));
        if let Err(cause) = written
            && !std::mem::replace(&mut self.has_warned, true)
        {
            let folder = self.folder.display();
            tracing::warn!(
                "cannot write in {folder}: {cause}; a file that crashes a library will go unnamed"
            );
        }
    }

    fn file(&mut self) -> io::Result<&File> {
        let file = self.file.take().map_or_else(|| self.create(), Ok)?;
        Ok(self.file.insert(file).as_file())
    }

    fn create(&mut self) -> io::Result<NamedTempFile> {
        let absent = self.folder.ancestors().take_while(|folder| folder.symlink_metadata().is_err()).last();
        self.made = self.made.take().or(absent.map(Path::to_owned));
        let mut builder = tempfile::Builder::new();
        builder.prefix("journal-").permissions(Permissions::from_mode(0o666));
        for _ in 0..ATTEMPTS {
            match fs::create_dir_all(&self.folder).and_then(|()| builder.tempfile_in(&self.folder)) {
                Ok(file) => {
                    // Without locks the entries of a live process are probed too, which condemns no sound file.
                    let _ = file.as_file().lock();
                    if file.path().exists() {
                        return Ok(file);
                    }
                }
                Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
                Err(cause) => return Err(cause),
            }
        }
        Err(io::ErrorKind::NotFound.into())
    }
}

/// The journal of a process that died. Its lock is shared, so that no shard that starts takes it for a live one.
pub(super) struct Abandoned {
    pub suspects: Vec<Suspect>,
    path: PathBuf,
    _file: File,
    may_have_owner: bool,
}

impl Abandoned {
    pub fn all(dir: &Path) -> impl Iterator<Item = Abandoned> {
        let entries = fs::read_dir(dir.join(FOLDER)).into_iter().flatten().flatten();
        let files = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_file()));
        files.filter_map(|entry| Abandoned::open(entry.path()))
    }

    fn open(path: PathBuf) -> Option<Abandoned> {
        let mut file = File::open(&path).ok()?;
        let may_have_owner = match file.try_lock_shared() {
            Ok(()) => false,
            Err(TryLockError::WouldBlock) => return None,
            Err(TryLockError::Error(_)) => {
                file.metadata().ok()?.modified().ok()?.elapsed().unwrap_or_default() < UNOWNED_AFTER
            }
        };
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).ok()?;
        let lines = bytes.chunks(SLOT_BYTES).filter_map(|slot| slot.split(|&byte| byte == b'\n').next());
        let suspects = lines.filter_map(|line| serde_json::from_slice(line).ok()).collect();
        Some(Abandoned { suspects, path, _file: file, may_have_owner })
    }

    pub fn remove(self) {
        if !self.may_have_owner {
            // One that stays is only probed again.
            let _ = fs::remove_file(&self.path);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quarantine::Reader;

    #[test]
    fn only_what_a_dead_process_had_not_cleared_is_suspect() {
        let dir = tempfile::tempdir().unwrap();
        let suspect = |name: &str| {
            fs::write(dir.path().join(name), name).unwrap();
            Suspect::of(&dir.path().join(name), Reader::Radar).unwrap()
        };
        let mut journal = Journal::new(dir.path());
        let slots = ["a long name", "b", "c"].map(|name| journal.enter(suspect(name)));
        journal.clear(slots[0]);
        journal.clear(slots[1]);
        assert_eq!(journal.enter(suspect("d")), slots[0]);
        assert_eq!(Abandoned::all(dir.path()).count(), 0);

        drop(journal.file.take().unwrap().keep().unwrap());
        let left = Abandoned::all(dir.path()).flat_map(|abandoned| abandoned.suspects);
        assert_eq!(Vec::from_iter(left.map(|left| left.path)), ["d", "c"].map(|name| dir.path().join(name)));
    }

    #[test]
    fn closing_removes_the_folders_that_were_made_and_no_other() {
        let dir = tempfile::tempdir().unwrap();
        let mut journal = Journal::new(&dir.path().join("new/output"));
        journal.enter(Suspect::of(dir.path(), Reader::Dataset).unwrap());
        assert!(dir.path().join("new/output").exists());
        journal.close();
        assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 0);
    }
}
