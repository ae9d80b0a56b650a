//! Reading the TOML files that `calibrate` writes, each of which states the version of its format.

use std::path::Path;

use isohyet_conventions::{InFile, Source};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::{Error, Result};

/// Reads a file whose version is at most `newest`. A newer one is refused as that, before its keys can puzzle.
pub(crate) fn read<T: DeserializeOwned>(source: &dyn Source, path: &Path, newest: u32) -> Result<T> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    let text = source.text(path)?;
    let Versioned { version } = toml::from_str(&text).reading(path)?;
    if version > newest {
        return Err(Error::Refused(format!(
            "{}: it has version {version}, and this isohyet reads up to {newest}; upgrade it, or calibrate again",
            path.display()
        )));
    }
    Ok(toml::from_str(&text).reading(path)?)
}
