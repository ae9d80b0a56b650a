//! Small files, and reading them back.

use std::fmt::Debug;
use std::path::PathBuf;

use isohyet_conventions::RecordOptions;
use isohyet_conventions::gauges::{GaugeConfig, GaugeReader};
use isohyet_conventions::links::LinkReader;
use isohyet_core::{Axis, Duration, Link, LinkRecords, NoteKind, Notes, Span, Time};
use isohyet_io::{Error, Result};
use ndarray::Array2;
use netcdf::{AttributeValue, NcTypeDescriptor};
use tempfile::TempDir;

/// 2024-06-01T00:00:00Z.
pub const START: Time = Time(1_717_200_000);
pub const NAN: f32 = f32::NAN;

pub fn at(minutes: i64) -> Time {
    START + Duration::from_minutes(minutes)
}

pub fn steps(minutes: i64, len: usize) -> Axis {
    Axis { start: START, step: Duration::from_minutes(minutes), len }
}

/// A folder of files, with the notes of the last reading.
pub struct Files {
    folder: TempDir,
    pub paths: Vec<PathBuf>,
    pub notes: Notes,
}

/// What link files give for their first two hours.
#[derive(Debug)]
pub struct Signal {
    pub links: Vec<Link>,
    pub axis: Axis,
    /// Loss, its minimum and maximum, or rain.
    pub layers: Vec<Array2<f32>>,
}

impl Files {
    pub fn new() -> Files {
        Files { folder: tempfile::tempdir().unwrap(), paths: Vec::new(), notes: Notes::default() }
    }

    pub fn of(content: impl AsRef<[u8]>) -> Files {
        let mut files = Files::new();
        files.add("table.csv", content);
        files
    }

    /// Writes a file that is not among the data files.
    pub fn beside(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.folder.path().join(name);
        std::fs::write(&path, content).unwrap();
        path
    }

    pub fn add(&mut self, name: &str, content: impl AsRef<[u8]>) {
        self.paths.push(self.beside(name, content));
    }

    pub fn netcdf(&mut self, dimensions: &[(&str, usize)]) -> NetCdf {
        self.paths.push(self.folder.path().join(format!("{}.nc", self.paths.len())));
        let mut file = netcdf::create(self.paths.last().unwrap()).unwrap();
        for (name, len) in dimensions {
            file.add_dimension(name, *len).unwrap();
        }
        NetCdf(file)
    }

    pub fn links(&mut self, options: &RecordOptions) -> Result<LinkReader> {
        self.notes = Notes::default();
        isohyet_io::Files::links(&self.paths, options, &self.notes)
    }

    pub fn signal(&mut self, options: &RecordOptions) -> Signal {
        let files = self.links(options).unwrap();
        let signal = files.read(Span::new(START, at(120)), &self.notes);
        let axis = signal.axis();
        let layers = match signal {
            LinkRecords::Samples(loss) | LinkRecords::Means(loss) => vec![loss.values],
            LinkRecords::Extremes { min, max, mean } => {
                [min, max].into_iter().chain(mean).map(|loss| loss.values).collect()
            }
            LinkRecords::Rain(rain) => vec![rain.values],
        };
        Signal { links: files.links().to_vec(), axis, layers }
    }

    pub fn gauges(&mut self, config: &GaugeConfig) -> Result<GaugeReader> {
        self.notes = Notes::default();
        isohyet_io::Files::gauges(&self.paths, config, &self.notes)
    }

    pub fn depths(&mut self, config: &GaugeConfig, axis: Axis) -> Array2<f32> {
        self.gauges(config).unwrap().depths(axis, &self.notes).values
    }

    pub fn has_noted(&self, kind: NoteKind, words: &str) -> bool {
        self.notes.list().iter().any(|note| note.kind == kind && note.to_string().contains(words))
    }

    #[track_caller]
    pub fn assert_noted(&self, kind: NoteKind, words: &str) {
        assert!(self.has_noted(kind, words), "no {kind:?} `{words}` in {:#?}", self.notes.list());
    }
}

/// A NetCDF file being written. Dimensions are separated by spaces.
pub struct NetCdf(pub netcdf::FileMut);

impl NetCdf {
    pub fn numbers<T: NcTypeDescriptor>(
        &mut self,
        name: &str,
        dimensions: &str,
        values: &[T],
        attributes: &[(&str, AttributeValue)],
    ) -> &mut NetCdf {
        let mut variable =
            self.0.add_variable::<T>(name, &Vec::from_iter(dimensions.split_whitespace())).unwrap();
        for (name, value) in attributes {
            variable.put_attribute(name, value.clone()).unwrap();
        }
        variable.put_values(values, ..).unwrap();
        self
    }

    /// Strings along one dimension.
    pub fn texts(&mut self, name: &str, dimension: &str, values: &[&str]) -> &mut NetCdf {
        let mut variable = self.0.add_string_variable(name, &[dimension]).unwrap();
        values.iter().enumerate().for_each(|(index, text)| variable.put_string(text, index).unwrap());
        self
    }

    /// Times in seconds from [`START`].
    pub fn times(&mut self, seconds: &[i64]) -> &mut NetCdf {
        self.numbers("time", "time", seconds, &[("units", "seconds since 2024-06-01".into())])
    }
}

#[track_caller]
pub fn assert_near<'a>(
    found: impl IntoIterator<Item = &'a f32>,
    expected: impl IntoIterator<Item = &'a f32>,
) {
    let (found, expected) = (Vec::from_iter(found), Vec::from_iter(expected));
    let near =
        |(a, b): (&&f32, &&f32)| (*a - *b).abs() <= 1e-4 * b.abs().max(1.0) || (a.is_nan() && b.is_nan());
    assert!(
        found.len() == expected.len() && found.iter().zip(&expected).all(near),
        "{found:?}\nis not\n{expected:?}"
    );
}

/// The message of a refusal that `key` settles.
#[track_caller]
pub fn asks_for<T: Debug>(result: Result<T>, key: &str) -> String {
    match result.map(|_| ()) {
        Err(Error::Ambiguous { setting, cause, .. }) if setting == key => cause,
        other => panic!("`{key}` was not asked for: {other:?}"),
    }
}

#[track_caller]
pub fn assert_unreadable<T>(result: Result<T>, words: &str) {
    match result.map(|_| ()) {
        Err(Error::Unreadable { cause, .. }) if cause.contains(words) => {}
        other => panic!("not refused with `{words}`: {other:?}"),
    }
}

/// The rain of a simulated shower in mm, every ten minutes from 00:10.
pub const SHOWER: [f32; 9] = [0.0, 0.2, 0.6, 1.4, 2.2, 1.0, 0.0, 0.2, 0.0];

/// A table of that shower, whose times are `late` minutes after UTC. In `row`, the codes of `strftime` stand for the
/// end of each interval, and `{}` for its rain times `scale`.
pub fn shower(header: &str, row: &str, late: i64, scale: f32) -> String {
    let row = |(depth, index): (&f32, i64)| {
        at(10 * index + late).format(row).replace("{}", &(depth * scale).to_string()) + "\n"
    };
    format!("{header}\n{}", SHOWER.iter().zip(1..).map(row).collect::<String>())
}

/// The settings that this TOML gives.
pub fn settings(toml: &str) -> GaugeConfig {
    toml::from_str(toml).unwrap()
}

impl Files {
    /// These settings, with a table of `sites`.
    pub fn placed(&self, sites: &str, toml: &str) -> GaugeConfig {
        GaugeConfig { metadata: Some(self.beside("sites.csv", sites)), ..settings(toml) }
    }

    /// These settings, with the site of gauge 101.
    pub fn of_101(&self, toml: &str) -> GaugeConfig {
        self.placed("id,lon,lat\n101,10,50\n", toml)
    }

    /// Checks that the files hold the [`SHOWER`], and nothing else, for gauge 101.
    #[track_caller]
    pub fn assert_shower(&mut self, toml: &str) -> &mut Files {
        println!("{}", String::from_utf8_lossy(&std::fs::read(&self.paths[0]).unwrap_or_default()));
        let gauges = self.gauges(&self.of_101(toml)).unwrap();
        assert_near(&gauges.depths(steps(10, 9), &self.notes).values, &SHOWER);
        self
    }
}
