//! The frames of some radar inputs: every volume and field, in the order of time.

mod known;
mod timing;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use isohyet_core::{Duration, Notes, Span};
use ndarray::Array2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use self::known::KnownRadar;
use self::timing::Part;
use crate::projection::Projection;
use crate::radar::{Content, Entry, RadarData, RadarGeometry, RadarOptions, polar, quantity, values};
use crate::{Error, InFile, InputFile, Result, Source};
/// One volume or one field in time. The frames of a radar can overlap, as running sums do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Frame {
    /// The time that it stands for. Start and end are equal for an instant, which a depth never is.
    pub span: Span,
    /// Its place in [`RadarReader::radars`].
    pub radar: usize,
    /// Its place in [`RadarReader::frames`].
    pub index: usize,
}

/// The radars and grids in some files, and their frames. Holds no file open.
#[derive(Serialize, Deserialize)]
pub struct RadarReader {
    entries: Vec<Entry>,
    /// What the catalogue calls each of `radars`.
    keys: Vec<String>,
    radars: Vec<RadarGeometry>,
    frames: Vec<Frame>,
    /// For each frame, where it is stored: in one place, or for a volume in a file for each sweep.
    parts: Vec<Vec<Part>>,
    #[serde(skip, default = "crate::source::detached")]
    source: Arc<dyn Source>,
}

impl RadarReader {
    /// Reads the headers. Damaged files are noted and skipped, unless none is left.
    pub fn open(
        source: Arc<dyn Source>,
        projection: &dyn Projection,
        paths: &[PathBuf],
        options: &RadarOptions,
        notes: &Notes,
    ) -> Result<RadarReader> {
        RadarReader::open_with(&mut KnownRadar::default(), source, projection, paths, options, notes)
    }

    /// The same, without opening the files that are `known`.
    pub fn open_with(
        known: &mut KnownRadar,
        source: Arc<dyn Source>,
        projection: &dyn Projection,
        paths: &[PathBuf],
        options: &RadarOptions,
        notes: &Notes,
    ) -> Result<RadarReader> {
        let entries = known.open(&*source, projection, paths, options, notes)?;
        let mut by_radar: BTreeMap<&str, Vec<(usize, &Entry)>> = BTreeMap::new();
        for (file, entry) in entries.iter().enumerate() {
            by_radar.entry(&entry.header.radar).or_default().push((file, entry));
        }
        let (mut keys, mut radars, mut timed) = (Vec::new(), Vec::new(), Vec::new());
        for (key, files) in by_radar {
            let frames = timing::frames(&files, options, notes)?;
            timed.extend(frames.into_iter().map(|(span, parts)| (span, radars.len(), parts)));
            keys.push(key.to_owned());
            radars.push(known.radars[key].clone());
        }
        timed.sort_by_key(|&(span, radar, _)| (span, radar));
        let frame = |(index, (span, radar, parts))| (Frame { span, radar, index }, parts);
        let (frames, parts) = timed.into_iter().enumerate().map(frame).unzip();
        Ok(RadarReader { entries, keys, radars, frames, parts, source })
    }

    /// Whether `other` has the same radars and grids.
    pub fn has_radars_of(&self, other: &RadarReader) -> bool {
        // The key fixes a grid, but not the range of a radar.
        let is_same =
            |(own, other): (&RadarGeometry, _)| matches!(own, RadarGeometry::Grid(_)) || own == other;
        self.keys == other.keys && self.radars.iter().zip(&other.radars).all(is_same)
    }

    /// Gives a deserialised reader its source again.
    pub fn attach(&mut self, source: Arc<dyn Source>) {
        self.source = source;
    }

    /// Where its input comes from.
    pub fn source(&self) -> &dyn Source {
        &*self.source
    }

    /// The radars and grids.
    pub fn radars(&self) -> &[RadarGeometry] {
        &self.radars
    }

    /// All frames in the order of time; at least one.
    pub fn frames(&self) -> &[Frame] {
        &self.frames
    }

    /// From the start of the first frame to the end of the last.
    pub fn span(&self) -> Span {
        self.frames.iter().fold(self.frames[0].span, |hull, frame| hull.hull(frame.span))
    }

    /// The file that holds a frame, or its lowest sweep.
    pub fn path(&self, frame: &Frame) -> &Path {
        &self.entries[self.parts[frame.index][0].file].path
    }

    /// The files in use, each with the time of its frames, in which an instant counts as a second.
    pub fn files(&self) -> Vec<InputFile> {
        let mut files = BTreeMap::new();
        for (Frame { span, .. }, parts) in self.frames.iter().zip(&self.parts) {
            let span = Span::new(span.start, span.end.max(span.start + Duration(1)));
            for part in parts {
                let new = || InputFile::timeless(self.entries[part.file].path.clone());
                let file = files.entry(part.file).or_insert_with(new);
                file.span = Some(file.span.map_or(span, |hull| hull.hull(span)));
                file.records += 1;
            }
        }
        files.into_values().collect()
    }

    /// A line for each kind of file: its format, what is read from it, and the unit.
    pub fn describe(&self) -> Vec<String> {
        let line = |Entry { format, header, .. }: &Entry| match header.content {
            Content::Sweeps { .. } => format!("{format}: sweeps of `{}` in dBZ", header.variable),
            Content::Grids { unit, .. } => {
                format!("{format}: {} from `{}` in {unit}", quantity(unit), header.variable)
            }
        };
        Vec::from_iter(self.entries.iter().map(line).collect::<BTreeSet<_>>())
    }

    /// The values of `frames`, read in parallel. None, with a note, for those whose file fails.
    pub fn read(&self, frames: &[Frame], notes: &Notes) -> Vec<Option<RadarData>> {
        // For each file, the index in it of every frame wanted, and that frame's place in the result.
        let mut wanted: BTreeMap<usize, Vec<(usize, usize)>> = BTreeMap::new();
        for (place, frame) in frames.iter().enumerate() {
            for part in &self.parts[frame.index] {
                wanted.entry(part.file).or_default().push((part.index, place));
            }
        }
        let read = |(file, mut wanted): (usize, Vec<(usize, usize)>)| {
            wanted.sort_unstable();
            let (indices, places): (Vec<_>, Vec<_>) = wanted.into_iter().unzip();
            let data = self.read_file(&self.entries[file], &frames[places[0]], &indices, notes);
            places
                .into_iter()
                .zip(data)
                .filter_map(|(place, data)| Some((place, data.map_err(|error| error.note(notes)).ok()?)))
                .collect()
        };
        let pieces: Vec<Vec<(usize, RadarData)>> = Vec::from_iter(wanted).into_par_iter().map(read).collect();
        let mut result: Vec<Option<RadarData>> = frames.iter().map(|_| None).collect();
        for (place, data) in pieces.into_iter().flatten() {
            match (&mut result[place], data) {
                (Some(RadarData::Volume(sweeps)), RadarData::Volume(more)) => {
                    sweeps.extend(more);
                    *sweeps = polar::lowest(std::mem::take(sweeps), |sweep| sweep.elevation);
                }
                (slot, data) => *slot = Some(data),
            }
        }
        result
    }

    /// The fields with these sorted `indices`, or the volume. `frame` is one of those that the file holds.
    fn read_file(
        &self,
        entry: &Entry,
        frame: &Frame,
        indices: &[usize],
        notes: &Notes,
    ) -> Vec<Result<RadarData>> {
        let path = &entry.path;
        let (Content::Grids { unit, .. }, RadarGeometry::Grid(geometry)) =
            (&entry.header.content, &self.radars[frame.radar])
        else {
            return indices.iter().map(|_| self.read_volume(entry, frame)).collect();
        };
        let fields = self.source.fields(entry, indices);
        let physical = |field: Result<Array2<f32>>| match field? {
            field if field.dim() == geometry.shape() => {
                Ok(values::physical(field, *unit, frame.span.duration(), path, notes))
            }
            _ => Err(Error::unreadable(path, "its grid has changed since the run began")),
        };
        fields.into_par_iter().map(physical).collect()
    }

    fn read_volume(&self, entry: &Entry, frame: &Frame) -> Result<RadarData> {
        let (path, mut sweeps) = (&entry.path, self.source.sweeps(entry)?);
        for sweep in &mut sweeps {
            polar::check(sweep).reading(path)?;
            values::screen_reflectivity(&mut sweep.dbzh);
            sweep.time = frame.span.start;
        }
        Ok(RadarData::Volume(sweeps))
    }
}
