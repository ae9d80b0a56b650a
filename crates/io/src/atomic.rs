//! Files that are whole or absent.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::{InFile, Result};

/// How the name of a file ends while it is being written. It also begins with a dot.
pub const UNFINISHED: &str = ".part";

/// Has `fill` write a temporary file beside `path`, then syncs it and renames it to `path`.
pub fn write_with(path: &Path, fill: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder).writing(path)?;
    let temporary = tempfile::Builder::new()
        .prefix(&format!(".{}.", path.file_name().unwrap_or_default().display()))
        .suffix(UNFINISHED)
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(folder)
        .writing(path)?
        .into_temp_path();
    fill(&temporary)?;
    File::open(&temporary).and_then(|file| file.sync_all()).writing(path)?;
    temporary.persist(path).writing(path)
}

/// Writes `bytes` to `path`, whole or not at all.
pub fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    write_with(path, |temporary| fs::write(temporary, bytes).writing(path))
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
}
