//! Reading files that the tests write, in the shapes that real ones take.

mod composites;
mod hdf;
mod netcdf;
mod radolan;
mod rainbow;
mod raster;

use std::path::{Path, PathBuf};

use isohyet_conventions::frames::RadarReader;
use isohyet_conventions::projection::Projection;
use isohyet_conventions::radar::{GridGeometry, RadarData, RadarGeometry, RadarOptions};
use isohyet_core::{Field, LonLat, NoteKind, Notes, Point, Site, Span, Sweep, Time};
use ndarray::Array2;

use super::*;
use crate::proj::Proj;
use crate::{Error, Files};

/// 2015-08-27T00:00:00Z.
const MIDNIGHT: Time = Time(1_440_633_600);

/// Everything in some files.
struct Read {
    files: RadarReader,
    data: Vec<Option<RadarData>>,
    notes: Notes,
}

fn read(paths: &[&Path], options: RadarOptions) -> crate::Result<Read> {
    let (paths, notes): (Vec<PathBuf>, _) = (paths.iter().map(PathBuf::from).collect(), Notes::default());
    let files = Files::radars(&paths, &options, &notes)?;
    Ok(Read { data: files.read(files.frames(), &notes), files, notes })
}

fn read_all(paths: &[PathBuf]) -> Read {
    read(&Vec::from_iter(paths.iter().map(PathBuf::as_path)), RadarOptions::default()).unwrap()
}

/// The values row by row, as text in which NaN equals NaN.
fn listed(values: &Array2<f32>) -> String {
    format!("{:?}", values.flatten().to_vec())
}

fn read_plain(path: &Path) -> Read {
    read(&[path], RadarOptions::default()).unwrap()
}

/// Why a file is of no use, whether that shows in its header or in its values.
fn refusal(path: &Path, options: RadarOptions) -> String {
    match read(&[path], options) {
        Err(error) => error.to_string(),
        Ok(read) => read.noted(NoteKind::Unreadable).pop().expect("the file should have been refused"),
    }
}

impl Read {
    fn sweeps(&self, frame: usize) -> &[Sweep] {
        match &self.data[frame] {
            Some(RadarData::Volume(sweeps)) => sweeps,
            other => panic!("not a volume: {other:?}, {:?}", self.notes.list()),
        }
    }

    fn field(&self, frame: usize) -> &Array2<f32> {
        let values = self.data[frame].as_ref().map(|data| match data {
            RadarData::Graded(values, _) => values,
            values => values,
        });
        match values {
            Some(RadarData::Reflectivity(field)) => &field.values,
            Some(RadarData::Rate(field)) => &field.values,
            Some(RadarData::Depth(field)) => &field.values,
            other => panic!("not a field: {other:?}, {:?}", self.notes.list()),
        }
    }

    /// Start and end of each frame, in minutes after [`MIDNIGHT`].
    fn minutes(&self) -> Vec<[i64; 2]> {
        let minutes = |time: Time| (time - MIDNIGHT).0 / 60;
        self.files.frames().iter().map(|frame| [frame.span.start, frame.span.end].map(minutes)).collect()
    }

    fn noted(&self, kind: NoteKind) -> Vec<String> {
        self.notes.list().iter().filter(|note| note.kind == kind).map(ToString::to_string).collect()
    }

    /// The place of the one wet cell of the first frame.
    fn wet_place(&self) -> LonLat {
        let wet: Vec<_> = self.field(0).indexed_iter().filter(|(_, rain)| **rain > 0.0).collect();
        let [((row, column), _)] = wet[..] else { panic!("{} wet cells", wet.len()) };
        match &self.files.radars()[0] {
            RadarGeometry::Grid(GridGeometry::Regular { crs, x, y }) => {
                Proj.unproject(crs, &[Point { x: x[column], y: y[row] }]).unwrap()[0]
            }
            RadarGeometry::Grid(GridGeometry::Curvilinear { places }) => places[(row, column)],
            RadarGeometry::Polar { .. } => panic!("not a grid"),
        }
    }
}

/// Asserts that a file which is cut short anywhere is refused, and that no changed byte causes a panic.
fn assert_survives_damage(path: &Path, options: RadarOptions) {
    let whole = std::fs::read(path).unwrap();
    for tenths in 0..10 {
        std::fs::write(path, &whole[..whole.len() * tenths / 10]).unwrap();
        assert!(refusal(path, options.clone()).starts_with(&path.display().to_string()));
    }
    for at in (0..whole.len().min(200)).step_by(3) {
        let mut changed = whole.clone();
        changed[at] ^= 0x5a;
        std::fs::write(path, changed).unwrap();
        if let Err(error) = read(&[path], options.clone()) {
            assert!(error.to_string().starts_with(&path.display().to_string()), "{error}");
        }
    }
}

#[test]
fn what_is_not_a_radar_file_is_named_with_its_cause() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str, bytes: &[u8]| {
        std::fs::write(folder.path().join(name), bytes).unwrap();
        folder.path().join(name)
    };
    for (path, cause) in [
        (file("empty.h5", b""), "the file is empty"),
        (file("page.h5", b"<html>404 Not Found</html>"), "not ODIM_H5, GAMIC"),
        (
            file("KTLX", b"AR2V0006.501\0\0"),
            "NEXRAD Level II, which is not read; convert it to ODIM_H5 or CfRadial with xradar",
        ),
        (folder.path().join("absent.h5"), "No such file"),
        (folder.path().to_owned(), "not a regular file"),
    ] {
        let error = read(&[&path], RadarOptions::default()).err().unwrap();
        assert!(matches!(error, Error::Unreadable { .. }) && error.to_string().contains(cause), "{error}");
    }
}
