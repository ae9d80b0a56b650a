//! Joining the records of the periods into `run.json`.

use std::fs::File;
use std::io::{BufWriter, Write};

use isohyet_core::Axis;
use isohyet_io::records::{FORMAT_VERSION, RUN_RECORD, RunRecord};
use isohyet_io::{InFile, atomic};
use serde::ser::{Error as _, Serialize, SerializeSeq, Serializer};

use super::manifest::Manifest;
use super::{Period, Production};
use crate::Result;

impl Production {
    /// Writes the exports and the record of consecutive `periods`, which have all been made.
    pub fn join(&self, periods: &[Period]) -> Result<()> {
        let (layout, path) = (&self.layout, self.dir().join(RUN_RECORD));
        let Some(first) = periods.first() else { return Ok(()) };
        let maps: Vec<_> =
            periods.iter().map(|period| (period.steps, self.dir().join(period.map_file()))).collect();
        // The record is written even if an export fails, and after it, to hold its notes.
        let exported = layout.exporter.finish(&maps);
        let (notes, _, timings) = self.tally(periods)?;
        let record = RunRecord {
            format_version: FORMAT_VERSION,
            program_version: env!("CARGO_PKG_VERSION").to_owned(),
            configuration: serde_json::to_value(&layout.config).writing(&path)?,
            time: Axis { len: periods.iter().map(|period| period.steps.len).sum(), ..first.steps },
            grid: layout.grid,
            crs: layout.crs.wkt.clone(),
            inputs: layout.inputs.clone(),
            links: layout.links.clone(),
            gauges: layout.gauges.clone(),
            notes,
            timings,
            periods: periods.iter().map(Period::record_file).collect(),
            steps: StoredSteps { manifest: &self.manifest, periods },
        };
        atomic::write_with(&path, |temporary| {
            let mut file = BufWriter::new(File::create(temporary).writing(&path)?);
            serde_json::to_writer_pretty(&mut file, &record).writing(&path)?;
            writeln!(file).and_then(|()| file.flush()).writing(&path)
        })?;
        exported
    }
}

/// The steps of the periods, copied from their records one period at a time.
struct StoredSteps<'a> {
    manifest: &'a Manifest,
    periods: &'a [Period],
}

impl Serialize for StoredSteps<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let mut steps = serializer.serialize_seq(None)?;
        for &period in self.periods {
            for step in self.manifest.record(period).map_err(S::Error::custom)?.steps {
                steps.serialize_element(&step)?;
            }
        }
        steps.end()
    }
}
