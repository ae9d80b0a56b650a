//! Files that are whole or absent, and never written over an input.

use std::collections::BTreeSet;
use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use tempfile::TempPath;

use crate::{Error, InFile, Result};

/// How the name of a file ends while it is being written. It also begins with a dot.
const UNFINISHED: &str = ".part";

/// The inputs of every run in progress. They are known here so that no writer can forget to check.
static PROTECTED: Mutex<Vec<Weak<BTreeSet<PathBuf>>>> = Mutex::new(Vec::new());

/// While this or a clone lives, the files it was made for cannot be replaced.
#[derive(Clone)]
pub struct Protection {
    _paths: Arc<BTreeSet<PathBuf>>,
}

impl Protection {
    /// Protects `paths`, under whatever name they are reached.
    pub fn new<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Protection {
        let paths = Arc::new(paths.into_iter().filter_map(|path| path.canonicalize().ok()).collect());
        let mut protected = PROTECTED.lock().unwrap_or_else(PoisonError::into_inner);
        protected.retain(|paths| paths.strong_count() > 0);
        protected.push(Arc::downgrade(&paths));
        Protection { _paths: paths }
    }
}

/// Refuses a `path` that is under [`Protection`].
pub fn check_replaceable(path: &Path) -> Result<()> {
    let Ok(real) = path.canonicalize() else { return Ok(()) };
    let protected = PROTECTED.lock().unwrap_or_else(PoisonError::into_inner);
    if protected.iter().filter_map(Weak::upgrade).any(|paths| paths.contains(&real)) {
        return Err(Error::ambiguous(path, "this input would be replaced by a product", "output.dir"));
    }
    Ok(())
}

/// A file that is being written under a temporary name. Dropping it removes that file.
pub struct Pending {
    path: PathBuf,
    temporary: TempPath,
}

impl Pending {
    /// Creates an empty temporary file beside `path`, and the folder if need be.
    pub fn new(path: &Path) -> Result<Pending> {
        check_replaceable(path)?;
        let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        fs::create_dir_all(folder).writing(path)?;
        let temporary = tempfile::Builder::new()
            .prefix(&format!(".{}.", path.file_name().unwrap_or_default().display()))
            .suffix(UNFINISHED)
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(folder)
            .writing(path)?;
        Ok(Pending { path: path.to_owned(), temporary: temporary.into_temp_path() })
    }

    /// The same, with `bytes` in it.
    pub fn holding(path: &Path, bytes: &[u8]) -> Result<Pending> {
        let pending = Pending::new(path)?;
        fs::write(&pending.temporary, bytes).writing(path)?;
        Ok(pending)
    }

    /// The name that the file will have.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Where to write.
    pub fn temporary(&self) -> &Path {
        &self.temporary
    }

    /// Syncs the file and gives it its name.
    pub fn commit(self) -> Result<()> {
        File::open(&self.temporary).and_then(|file| file.sync_all()).writing(&self.path)?;
        self.temporary.persist(&self.path).writing(&self.path)
    }
}

/// Has `fill` write a temporary file beside `path`, then syncs it and renames it to `path`.
pub fn write_with(path: &Path, fill: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let pending = Pending::new(path)?;
    fill(pending.temporary())?;
    pending.commit()
}

/// Writes `bytes` to `path`, whole or not at all.
pub fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    Pending::holding(path, bytes.as_ref())?.commit()
}

/// Removes what killed writers left in `folder` and the folders directly below. No writer may be at work there.
pub fn remove_unfinished(folder: &Path) {
    let entries =
        |folder: &Path| fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    for path in entries(folder).flat_map(|path| entries(&path).chain([path])) {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if name.starts_with('.') && name.ends_with(UNFINISHED) {
            // A leftover that cannot be removed harms no product.
            let _ = fs::remove_file(&path);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("product");
        write(&path, "old").unwrap();
        let failed = write_with(&path, |temporary| {
            fs::write(temporary, "half").unwrap();
            Err("no space left").writing(&path)
        });
        assert!(failed.is_err());
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn an_input_is_not_replaced_under_another_name() {
        let folder = tempfile::tempdir().unwrap();
        let (input, alias) = (folder.path().join("input"), folder.path().join("alias"));
        write(&input, "levels").unwrap();
        std::os::unix::fs::symlink(&input, &alias).unwrap();
        let protection = Protection::new([&alias]);
        assert!(write(&input, "product").is_err());
        drop(protection);
        write(&input, "product").unwrap();
    }
}
