//! The NetCDF maps of a run, to be read back.

use std::path::{Path, PathBuf};

use isohyet_core::{Axis, Grid, Span};

use super::MapFile;
use crate::{Error, Result};

/// Files of maps in the order of time. There may be gaps between them.
pub struct MapSeries<'a> {
    /// Each with its steps.
    pub files: &'a [(Axis, PathBuf)],
    /// From the first step of the first to the last step of the last.
    pub steps: Axis,
    /// The grid of all.
    pub grid: Grid,
}

impl<'a> MapSeries<'a> {
    /// None if there are no files.
    pub fn new(files: &'a [(Axis, PathBuf)], grid: Grid) -> Option<MapSeries<'a>> {
        let ((first, _), (last, _)) = (files.first()?, files.last()?);
        Some(MapSeries { files, steps: first.over(first.span().hull(last.span())), grid })
    }

    /// The files that have steps in `span`.
    pub fn within(&self, span: Span) -> impl Iterator<Item = &'a (Axis, PathBuf)> {
        let first = self.files.partition_point(|(steps, _)| steps.span().end <= span.start);
        self.files[first..].iter().take_while(move |(steps, _)| steps.start < span.end)
    }

    /// Opens one of the files, which must still be what the run made it.
    pub fn open(&self, steps: Axis, path: &Path) -> Result<MapFile> {
        let file = MapFile::open(path)?;
        if file.steps != steps || file.grid.shape() != self.grid.shape() {
            return Err(Error::unreadable(path, "its steps or its grid are not those of the run"));
        }
        Ok(file)
    }
}
