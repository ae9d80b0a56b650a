//! Keeping two runs from writing the same products at once.
//!
//! Each process locks a file in `.locks` that is named for its settings and its shard. The system drops a
//! lock when its process dies, so a killed run never blocks the next.

use std::fs::{self, File, TryLockError};
use std::path::Path;

use isohyet_io::{InFile, atomic};

use super::Shard;
use crate::{Error, Result};

/// The right to write one shard of one run into a folder, until this is dropped.
pub struct Claim {
    _lock: Option<File>,
}

impl Claim {
    /// Fails if another process writes to `dir`, unless that is another shard of the same `identity`.
    pub fn new(dir: &Path, identity: &str, shard: Shard) -> Result<Claim> {
        let folder = dir.join(".locks");
        fs::create_dir_all(&folder).writing(dir)?;
        let open = |path: &Path| {
            File::options().read(true).write(true).create(true).truncate(false).open(path).writing(dir)
        };
        let gate_path = folder.join("gate");
        let gate = open(&gate_path)?;
        if let Err(cause) = gate.lock() {
            tracing::warn!("{}: cannot lock ({cause}); start no other run into this folder", dir.display());
            return Ok(Claim { _lock: None });
        }
        let family = format!("{identity}-{}-", shard.count);
        let own_name = format!("{family}{}", shard.index);
        let mut is_alone = true;
        for entry in fs::read_dir(&folder).writing(dir)?.flatten().filter(|entry| entry.path() != gate_path) {
            let name = entry.file_name().to_string_lossy().into_owned();
            match open(&entry.path())?.try_lock() {
                Ok(()) => fs::remove_file(entry.path()).writing(dir)?,
                Err(TryLockError::WouldBlock) if name.starts_with(&family) && name != own_name => {
                    is_alone = false
                }
                Err(_) => {
                    let advice = "wait for it, or choose another folder with --output";
                    return Err(Error::Failed(format!(
                        "{}: another run is writing to this folder; {advice}",
                        dir.display()
                    )));
                }
            }
        }
        if is_alone {
            atomic::remove_unfinished(dir);
        }
        let own = open(&folder.join(own_name))?;
        own.lock().writing(dir)?;
        Ok(Claim { _lock: Some(own) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_other_shards_of_the_same_run_share_a_folder() {
        let dir = tempfile::tempdir().unwrap();
        let claim = |identity, shard: &str| Claim::new(dir.path(), identity, shard.parse().unwrap());
        let first = claim("a", "0/2").unwrap();
        assert!(claim("a", "1/2").is_ok());
        assert!(claim("a", "0/2").is_err() && claim("a", "1/3").is_err() && claim("b", "1/2").is_err());
        drop(first);
        assert!(claim("b", "0/1").is_ok());
    }
}
