//! The NetCDF maps of a run, to be read back.

use std::path::{Path, PathBuf};

use isohyet_core::{Axis, Grid, Span};
use isohyet_io::product::MapFile;

use crate::Result;

/// Files of maps in the order of time. There may be gaps between them.
pub(crate) struct Products<'a> {
    pub files: &'a [(Axis, PathBuf)],
    /// From the first step of the first to the last step of the last.
    pub steps: Axis,
    pub grid: Grid,
}

impl<'a> Products<'a> {
    /// None if there are no files.
    pub fn new(files: &'a [(Axis, PathBuf)], grid: Grid) -> Option<Products<'a>> {
        let ((first, _), (last, _)) = (files.first()?, files.last()?);
        Some(Products { files, steps: first.over(first.span().hull(last.span())), grid })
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
            return Err(isohyet_io::Error::unreadable(
                path,
                "its steps or its grid are not those of the run",
            )
            .into());
        }
        Ok(file)
    }
}
