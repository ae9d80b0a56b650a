//! Simulated input as the files that operators and met services deliver.

use std::path::Path;

use hdf5::types::VarLenUnicode;
use isohyet_conventions::product::LINK_COORDINATES;
use isohyet_conventions::projection::Crs;
use isohyet_core::{Axis, Db, Depth, Field, Gauge, Grid, Link, Polarization, Series, Span};
use rayon::prelude::*;

use crate::product::header::{self, Written};
use crate::product::tiles::Tiles;
use crate::{InFile, Result, atomic};

const FILL: i16 = i16::MIN;

/// Writes transmitted and received levels in dBm, a row for each sublink, under the OpenSense names.
/// All links must have the same number of sublinks.
pub fn write_levels(
    path: &Path,
    links: &[Link],
    transmitted: &Series<Db>,
    received: &Series<Db>,
) -> Result<()> {
    const DIMENSIONS: [&str; 3] = ["sublink_id", "cml_id", "time"];
    const SCALE: f32 = 0.1;
    let write = |temporary: &Path| -> Written {
        let (channels, samples) = (received.sensors() / links.len().max(1), received.axis.len);
        let mut file = create(temporary, "Simulated link levels")?;
        header::instants(&mut file, received.axis)?;
        header::links(&mut file, links)?;
        describe_sublinks(&mut file, links, channels)?;
        for name in ["tsl", "rsl"] {
            let attributes = [("units", "dBm"), ("coordinates", LINK_COORDINATES)];
            packed(
                header::variable::<i16>(&mut file, name, &DIMENSIONS, &attributes)?,
                SCALE,
                (links.len(), samples),
            )?;
        }
        file.close()?;
        let file = header::reopen(temporary)?;
        header::name_links(&file, links)?;
        let planes = links.iter().flat_map(|link| &link.sublinks).map(|sublink| match sublink.polarization {
            Polarization::Horizontal => "horizontal".parse(),
            Polarization::Vertical => "vertical".parse(),
        });
        file.dataset("polarisation")?
            .write_raw(&planes.collect::<std::result::Result<Vec<VarLenUnicode>, _>>()?)?;
        for (name, levels) in [("tsl", transmitted), ("rsl", received)] {
            for channel in 0..channels {
                let rows = (0..links.len()).flat_map(|link| levels.row(link * channels + channel));
                pack(&rows.copied().collect::<Vec<_>>(), SCALE, (links.len(), samples))
                    .store(&file.dataset(name)?, channel)?;
            }
        }
        Ok(file.close()?)
    };
    atomic::write_with(path, |temporary| write(temporary).writing(path))
}

/// Writes a radar composite of rain depths, asking `field` for each of `steps`.
pub fn write_composite(
    path: &Path,
    steps: Axis,
    grid: &Grid,
    crs: &Crs,
    field: impl Fn(Span) -> Field<Depth> + Sync,
) -> Result<()> {
    const NAME: &str = "rainfall_amount";
    const SCALE: f32 = 0.01;
    let frames: Vec<_> = (0..steps.len)
        .into_par_iter()
        .map(|step| pack(field(steps.interval(step)).cells(), SCALE, grid.shape()))
        .collect();
    let write = |temporary: &Path| -> Written {
        let mut file = create(temporary, "Simulated radar composite")?;
        header::steps(&mut file, steps)?;
        header::grid(&mut file, grid, crs)?;
        let attributes = [("units", "mm"), ("grid_mapping", "crs")];
        packed(
            header::variable::<i16>(&mut file, NAME, &["time", "y", "x"], &attributes)?,
            SCALE,
            grid.shape(),
        )?;
        file.close()?;
        let file = header::reopen(temporary)?;
        for (index, frame) in frames.iter().enumerate() {
            frame.store(&file.dataset(NAME)?, index)?;
        }
        Ok(file.close()?)
    };
    atomic::write_with(path, |temporary| write(temporary).writing(path))
}

/// Writes gauge amounts as a long CSV table, stamped at the end of each interval.
pub fn write_gauges(path: &Path, gauges: &[Gauge], depths: &Series<Depth>) -> Result<()> {
    let write = |temporary: &Path| -> Written {
        let mut table = csv::Writer::from_path(temporary)?;
        table.write_record(["time", "station_id", "longitude", "latitude", "rainfall_amount"])?;
        let places: Vec<_> = gauges
            .iter()
            .map(|gauge| [gauge.place.lon, gauge.place.lat].map(|x| format!("{x:.5}")))
            .collect();
        for (index, interval) in depths.axis.intervals().enumerate() {
            let time = interval.end.to_string();
            for (row, (gauge, [lon, lat])) in gauges.iter().zip(&places).enumerate() {
                let depth = depths.get(row, index).map_or(String::new(), |depth| format!("{:.1}", depth.0));
                table.write_record([&time, &gauge.id, lon, lat, &depth])?;
            }
        }
        Ok(table.flush()?)
    };
    atomic::write_with(path, |temporary| write(temporary).writing(path))
}

fn create(path: &Path, title: &str) -> Written<netcdf::FileMut> {
    let mut file = netcdf::create(path)?;
    file.add_attribute("title", title)?;
    file.add_attribute("source", "Simulated by isohyet; not a measurement")?;
    Ok(file)
}

fn describe_sublinks(file: &mut netcdf::FileMut, links: &[Link], channels: usize) -> Written {
    const DIMENSIONS: [&str; 2] = ["cml_id", "sublink_id"];
    file.add_dimension("sublink_id", channels)?;
    let mut ids = file.add_string_variable("sublink_id", &["sublink_id"])?;
    for (channel, sublink) in links.iter().take(1).flat_map(|link| &link.sublinks).enumerate() {
        ids.put_string(&sublink.id, channel)?;
    }
    let sublinks = || links.iter().flat_map(|link| &link.sublinks);
    let megahertz: Vec<_> = sublinks().map(|sublink| f64::from(sublink.frequency.0 * 1000.0)).collect();
    header::variable::<f64>(file, "frequency", &DIMENSIONS, &[("units", "MHz")])?
        .put_values(&megahertz, ..)?;
    file.add_string_variable("polarisation", &DIMENSIONS)?;
    Ok(())
}

/// Sets up a variable for what [`pack`] gives.
fn packed(mut variable: netcdf::VariableMut, scale: f32, shape: (usize, usize)) -> Written {
    variable.set_fill_value(FILL)?;
    variable.put_attribute("scale_factor", scale)?;
    Tiles::prepare(&mut variable, shape)
}

fn pack(values: &[f32], scale: f32, shape: (usize, usize)) -> Tiles {
    let count =
        |value: f32| if value.is_nan() { FILL } else { (value / scale + 0.5f32.copysign(value)) as i16 };
    Tiles::pack::<_, 2>(values, shape, |value| count(value).cast_unsigned().into())
}
