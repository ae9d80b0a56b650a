//! Prints one frame of a radar file as JSON, as the reader sees it. The tests compare it with other readers.
//!
//! `radar_to_json FILE[,FILE...] [FRAME [VARIABLE [UNITS]]]`

use std::error::Error;

use isohyet_conventions::projection::Projection;
use isohyet_conventions::radar::{GridGeometry, RadarData, RadarGeometry, RadarOptions};
use isohyet_core::{NO_ECHO, Notes, Point, Sweep};
use isohyet_io::{Files, Proj};
use ndarray::Array2;
use serde_json::{Value, json};

/// JSON has no infinity, so no echo is printed as this. Missing values are null.
const PRINTED_NO_ECHO: f32 = -999.0;

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().ok_or("usage: radar_to_json FILE[,FILE...] [FRAME [VARIABLE [UNITS]]]")?;
    let index: usize = arguments.next().map_or(Ok(0), |index| index.parse())?;
    let variable = arguments.next();
    let units = arguments.next().map(|units| units.parse()).transpose()?;

    let paths = Vec::from_iter(path.split(',').map(Into::into));
    let notes = Notes::default();
    let files = Files::radars(&paths, &RadarOptions { variable, units, ..Default::default() }, &notes)?;
    let frame = *files.frames().get(index).ok_or("no such frame")?;
    let data = files.read(&[frame], &notes).remove(0).ok_or_else(|| format!("{:?}", notes.list()))?;
    let values = match data.split_quality().0 {
        RadarData::Volume(sweeps) => sweeps.iter().map(sweep).collect(),
        RadarData::Reflectivity(field) => rows(&field.values),
        RadarData::Rate(field) => rows(&field.values),
        RadarData::Depth(field) => rows(&field.values),
        RadarData::Graded(..) => unreachable!("the quality was split off"),
    };
    let places = match &files.radars()[frame.radar] {
        RadarGeometry::Polar { site, .. } => vec![site.place],
        RadarGeometry::Grid(GridGeometry::Curvilinear { places }) => {
            places.iter().step_by(101).copied().collect()
        }
        RadarGeometry::Grid(GridGeometry::Regular { crs, x, y }) => {
            let centres = y.iter().flat_map(|&y| x.iter().map(move |&x| Point { x, y }));
            Proj.unproject(crs, &centres.step_by(101).collect::<Vec<_>>())?
        }
    };
    let (kind, notes) = (files.describe(), notes.list());
    println!(
        "{}",
        json!({"kind": kind, "span": frame.span, "notes": notes, "every_101st_place": places, "values": values})
    );
    Ok(())
}

fn sweep(sweep: &Sweep) -> Value {
    json!({
        "time": sweep.time, "quality": sweep.quality.as_ref().map(rows),
        "elevation": sweep.elevation, "azimuths": sweep.azimuths, "altitude": sweep.site.altitude,
        "first_gate": sweep.first_gate, "gate_length": sweep.gate_length, "frequency": sweep.frequency,
        "DBZH": rows(&sweep.dbzh), "PHIDP": sweep.phidp.as_ref().map(rows), "RHOHV": sweep.rhohv.as_ref().map(rows),
    })
}

fn rows(values: &Array2<f32>) -> Value {
    let printed = |&value: &f32| if value == NO_ECHO { PRINTED_NO_ECHO } else { value };
    values.rows().into_iter().map(|row| row.iter().map(printed).collect::<Value>()).collect()
}
