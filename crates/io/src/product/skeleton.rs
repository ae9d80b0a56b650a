//! The part of a NetCDF product that is the same in every period.

use std::fs;
use std::path::Path;

use isohyet_core::Axis;

use super::Provenance;
use super::header::{self, Written};

/// The bytes of a file that lacks only its times and values, for one kind of product of one run.
///
/// Defining a file takes netCDF ten times as long as filling a small one, all under its global lock, so it
/// is done once and the result copied.
#[derive(Default)]
pub struct Skeleton {
    /// The number of steps and the status that `bytes` were made for.
    made_for: Option<(usize, bool)>,
    bytes: Vec<u8>,
}

impl Skeleton {
    /// Puts a file for `steps` at `path` and opens it. If there is none to copy, `define` makes it there.
    pub(super) fn open(
        &mut self,
        path: &Path,
        steps: Axis,
        provenance: &Provenance,
        define: impl FnOnce() -> Written,
    ) -> Written<hdf5::File> {
        let wanted = Some((steps.len, provenance.provisional));
        if self.made_for == wanted {
            fs::write(path, &self.bytes)?;
        } else {
            define()?;
            (self.bytes, self.made_for) = (fs::read(path)?, wanted);
        }
        let file = header::reopen(path)?;
        let (ends, bounds) = header::step_times(steps);
        file.dataset("time")?.write_raw(&ends)?;
        file.dataset("time_bnds")?.write_raw(&bounds)?;
        Ok(file)
    }
}
