//! The frames of some radar inputs: every volume and field, in the order of time.

mod joining;
mod known;
mod part;
mod timing;
mod volumes;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use isohyet_core::{Duration, Notes, Span, Sweep};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use self::known::KnownRadar;
use self::part::Part;
use crate::projection::Projection;
use crate::radar::moments::Moment;
use crate::radar::{
    Content, Entry, Identity, RadarData, RadarGeometry, RadarOptions, StoredField, polar, quantity, values,
    volume,
};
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

/// What a corrected sweep keeps of the file that it came from.
#[derive(Clone, Debug, PartialEq)]
pub struct Lineage {
    /// What the file calls itself and its radar.
    pub identity: Identity,
    /// The row of the ray that was measured first.
    pub first_ray: usize,
}

/// The radars and grids in some files, and their frames. Holds no file open.
#[derive(Serialize, Deserialize)]
pub struct RadarReader {
    entries: Vec<Entry>,
    /// What the catalogue calls each of `radars`.
    keys: Vec<String>,
    radars: Vec<RadarGeometry>,
    frames: Vec<Frame>,
    /// For each frame, where it is stored: in one place, or for a volume wherever its sweeps and moments are.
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
            let frames = match known.radars[key] {
                RadarGeometry::Polar { .. } => volumes::frames(&files, notes),
                RadarGeometry::Grid(_) => timing::frames(&files, options, notes)?,
            };
            if frames.is_empty() {
                continue;
            }
            timed.extend(frames.into_iter().map(|(span, parts)| (span, radars.len(), parts)));
            keys.push(key.to_owned());
            radars.push(known.radars[key].clone());
        }
        if timed.is_empty() {
            return Err(without_frames(&entries, options));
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

    /// The lineage of the leading sweep of a volume. A later scan under the same nominal time goes by its own time.
    pub fn lineage(&self, frame: &Frame) -> Option<Lineage> {
        let stated = |frame: &Frame| {
            let part = self.parts[frame.index][0];
            let Content::Sweeps { identity, sweeps, .. } = &self.entries[part.file].header.content else {
                return None;
            };
            let first_ray = sweeps.iter().find(|sweep| sweep.index == part.index)?.first_ray;
            Some(Lineage { identity: identity.clone(), first_ray })
        };
        let mut lineage = stated(frame)?;
        let before = self.frames[..frame.index].iter().rfind(|other| other.radar == frame.radar);
        if before.and_then(stated).is_some_and(|before| before.identity.nominal == lineage.identity.nominal) {
            lineage.identity.nominal = frame.span.start;
        }
        Some(lineage)
    }

    /// The files in use, each with the time of its frames, in which an instant counts as a second.
    pub fn files(&self) -> Vec<InputFile> {
        let mut files = BTreeMap::new();
        for (Frame { span, .. }, parts) in self.frames.iter().zip(&self.parts) {
            let span = Span::new(span.start, span.end.max(span.start + Duration(1)));
            for file in BTreeSet::from_iter(parts.iter().map(|part| part.file)) {
                let new = || InputFile::timeless(self.entries[file].path.clone());
                let file = files.entry(file).or_insert_with(new);
                file.span = Some(file.span.map_or(span, |hull| hull.hull(span)));
                file.records += 1;
            }
        }
        files.into_values().collect()
    }

    /// A line for each kind of file: its format, what is read from it, and the unit.
    pub fn describe(&self) -> Vec<String> {
        let line = |Entry { format, header, .. }: &Entry| match &header.content {
            Content::Sweeps { quantities, .. } if header.variable.is_empty() => {
                Some(format!("{format}: sweeps of `{quantities}`, joined to their reflectivity"))
            }
            Content::Sweeps { .. } => Some(format!("{format}: sweeps of `{}` in dBZ", header.variable)),
            Content::Grids { unit, .. } => {
                Some(format!("{format}: {} from `{}` in {unit}", quantity(*unit), header.variable))
            }
            Content::PassedOver(_) => None,
        };
        Vec::from_iter(self.entries.iter().filter_map(line).collect::<BTreeSet<_>>())
    }

    /// The values of `frames`, read in parallel. None, with a note, for those whose file fails.
    pub fn read(&self, frames: &[Frame], notes: &Notes) -> Vec<Option<RadarData>> {
        // For each file of fields, the index in it of every frame wanted, and that frame's place in the result.
        let mut wanted: BTreeMap<usize, Vec<(usize, usize)>> = BTreeMap::new();
        let is_volume = |frame: &Frame| matches!(self.radars[frame.radar], RadarGeometry::Polar { .. });
        for (place, frame) in frames.iter().enumerate().filter(|(_, frame)| !is_volume(frame)) {
            let part = self.parts[frame.index][0];
            wanted.entry(part.file).or_default().push((part.index, place));
        }
        let read = |(file, mut wanted): (usize, Vec<(usize, usize)>)| {
            wanted.sort_unstable();
            let (indices, places): (Vec<_>, Vec<_>) = wanted.into_iter().unzip();
            let data = self.read_fields(&self.entries[file], &frames[places[0]], &indices, notes);
            places
                .into_iter()
                .zip(data)
                .filter_map(|(place, data)| Some((place, data.map_err(|error| error.note(notes)).ok()?)))
                .collect()
        };
        let fields: Vec<Vec<(usize, RadarData)>> = Vec::from_iter(wanted).into_par_iter().map(read).collect();
        let volume = |frame: &Frame| is_volume(frame).then(|| self.read_volume(frame, notes)).flatten();
        let mut result: Vec<_> = frames.par_iter().map(volume).collect();
        for (place, data) in fields.into_iter().flatten() {
            result[place] = Some(data);
        }
        result
    }

    /// The fields with these sorted `indices`. `frame` is one of those that the file holds.
    fn read_fields(
        &self,
        entry: &Entry,
        frame: &Frame,
        indices: &[usize],
        notes: &Notes,
    ) -> Vec<Result<RadarData>> {
        let Entry { path, header, .. } = entry;
        let (Content::Grids { unit, .. }, RadarGeometry::Grid(geometry)) =
            (&header.content, &self.radars[frame.radar])
        else {
            return Vec::new();
        };
        let physical = |field: Result<StoredField>| {
            let StoredField { mut values, quality } = field?;
            if values.dim() != geometry.shape() {
                return Err(Error::unreadable(path, "its grid has changed since the run began"));
            }
            if let Some(coding) = header.coding {
                values = coding.decode(values);
            }
            let data = values::physical(values, *unit, frame.span.duration(), path, notes);
            let Some(mut quality) = quality.filter(|index| index.dim() == geometry.shape()) else {
                return Ok(data);
            };
            values::screen_quality(&mut quality);
            Ok(RadarData::Graded(Box::new(data), quality))
        };
        self.source.fields(entry, indices).into_par_iter().map(physical).collect()
    }

    /// A volume goes without the sweeps and moments of a file that fails.
    fn read_volume(&self, frame: &Frame, notes: &Notes) -> Option<RadarData> {
        let (parts, mut stored) = (&self.parts[frame.index], BTreeMap::new());
        for file in BTreeSet::from_iter(parts.iter().map(|part| part.file)) {
            let own = parts.iter().filter(|part| part.file == file).map(|part| part.index);
            let indices = Vec::from_iter(BTreeSet::from_iter(own));
            match self.read_sweeps(&self.entries[file], &indices) {
                Ok(sweeps) => stored.extend(indices.into_iter().map(|index| (file, index)).zip(sweeps)),
                Err(error) => error.note(notes),
            }
        }
        // One sweep can lend a moment to another, so all moments are joined before any sweep is taken out.
        let by_sweep = || parts.chunk_by(|_, next| next.moment != Moment::Reflectivity);
        for parts in by_sweep() {
            let key = (parts[0].file, parts[0].index);
            let Some(mut sweep) = stored.remove(&key) else { continue };
            for part in &parts[1..] {
                if let Some(other) = stored.get(&(part.file, part.index)) {
                    joining::join(&mut sweep, other, part.moment);
                }
            }
            stored.insert(key, sweep);
        }
        let sweeps =
            Vec::from_iter(by_sweep().filter_map(|parts| stored.remove(&(parts[0].file, parts[0].index))));
        (!sweeps.is_empty()).then_some(RadarData::Volume(sweeps))
    }

    fn read_sweeps(&self, entry: &Entry, indices: &[usize]) -> Result<Vec<Sweep>> {
        let mut sweeps = self.source.sweeps(entry, indices)?;
        for sweep in &mut sweeps {
            polar::check(sweep).reading(&entry.path)?;
            values::screen_reflectivity(&mut sweep.dbzh);
            sweep.quality.iter_mut().for_each(values::screen_quality);
        }
        Ok(sweeps)
    }
}

/// Why files that could be opened give no frame.
fn without_frames(entries: &[Entry], options: &RadarOptions) -> Error {
    match entries.first().map(|entry| (&entry.path, &entry.header.content)) {
        Some((path, Content::Sweeps { quantities, .. })) => {
            let cause = volume::lacking(quantities, options.variable.as_deref());
            Error::ambiguous(
                path,
                cause + ", which needs the files of the reflectivity beside it",
                "radar.files",
            )
        }
        _ => Error::unreadable(Path::new("radar.files"), "no field has a plausible time"),
    }
}
