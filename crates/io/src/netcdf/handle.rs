//! One handle of the netCDF library for each HDF5 file, however many readers it has.
//!
//! In HDF5, a variable of strings points to the handle that opened it first. If that is closed while a second one is
//! open, a third that asks about the variable follows the stale pointer and crashes.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

/// The open files by their path and inode, since a file may be replaced while it is read.
type Shared = BTreeMap<(PathBuf, u64), Arc<netcdf::File>>;

/// Files are opened and closed only in here. Holding the library's lock also stops HDF5 from printing its errors.
fn with_shared<T>(work: impl FnOnce(&mut Shared) -> T) -> T {
    static SHARED: Mutex<Shared> = Mutex::new(BTreeMap::new());
    hdf5::sync::sync(|| work(&mut SHARED.lock().unwrap_or_else(PoisonError::into_inner)))
}

/// An open file, which is closed with its last handle.
pub(super) struct Handle(Option<Arc<netcdf::File>>);

impl Handle {
    /// A handle of its own, which is safe for a classic file.
    pub fn open(path: &Path) -> netcdf::Result<Handle> {
        Ok(Handle(Some(Arc::new(hdf5::sync::sync(|| netcdf::open(path))?))))
    }

    /// The handle that other readers of the file have, or else a new one.
    pub fn share(path: &Path, inode: u64) -> netcdf::Result<Handle> {
        with_shared(|shared| {
            let key = (path.to_owned(), inode);
            let file = shared.get(&key).cloned().map_or_else(|| netcdf::open(path).map(Arc::new), Ok)?;
            shared.insert(key, file.clone());
            Ok(Handle(Some(file)))
        })
    }
}

impl Deref for Handle {
    type Target = netcdf::File;

    fn deref(&self) -> &netcdf::File {
        self.0.as_ref().expect("it is taken only when the handle is dropped")
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        with_shared(|shared| {
            self.0 = None;
            shared.retain(|_, file| Arc::strong_count(file) > 1);
        });
    }
}
