//! A radar that delivers grids.

use isohyet_conventions::frames::Frame;
use isohyet_conventions::projection::{Crs, CrsError, Projection};
use isohyet_conventions::radar::{GridGeometry, RadarData};
use isohyet_core::{Dbz, Depth, Field, Rate};
use isohyet_radar::ZR;
use isohyet_radar::regrid::{Position, Regrid};
use ndarray::Array2;

use super::placement::{LinkSamples, Pixels};
use super::summing::RateField;
use super::summing_grid::SummingGrid;

/// A grid says nothing of its quality, so it gets that of a beam at a height of 1.5 km (tuned by judgement).
const QUALITY: f32 = 0.5;

pub(super) struct Grids {
    regrid: Regrid,
    /// The pixel under each sample of the links.
    under_links: Vec<Option<(usize, usize)>>,
}

impl Grids {
    pub fn new(
        geometry: &GridGeometry,
        summing_grid: &SummingGrid,
        projection: &dyn Projection,
        crs: &Crs,
        samples: &LinkSamples,
    ) -> Result<Grids, CrsError> {
        let (pixels, shape) = (Pixels::new(geometry, projection, crs)?, geometry.shape());
        let pixel = |[row, column]: Position| {
            let inside = (0.0..shape.0 as f64).contains(&row) && (0.0..shape.1 as f64).contains(&column);
            inside.then_some((row as usize, column as usize))
        };
        let under_links = pixels.positions(samples.points.iter().copied())?.into_iter().map(pixel).collect();
        Ok(Grids { regrid: pixels.regrid(shape, &summing_grid.grid)?, under_links })
    }

    pub fn rate_field(
        &self,
        frame: &Frame,
        data: RadarData,
        z_r: &ZR,
        with_quality: bool,
    ) -> Option<RateField> {
        let (data, index) = data.split_quality();
        let rain = Field::new(match data {
            RadarData::Reflectivity(dbz) => self.regrid.convert(z_r.rates(&dbz.values)),
            RadarData::Rate(rate) => self.regrid.convert(rate.values),
            RadarData::Depth(depth) => {
                self.regrid.convert(depth.values) * Depth(1.0).per(frame.span.duration()).0
            }
            RadarData::Volume(_) | RadarData::Graded(..) => return None,
        });
        let stated = index.map(|index| self.regrid.apply_to(&index.mapv(|index| index.min(1.0))));
        let quality = stated.or_else(|| {
            with_quality.then(|| rain.values.mapv(|rate| if rate.is_nan() { 0.0 } else { QUALITY }))
        });
        Some(RateField { quality, ..RateField::of(rain) })
    }

    /// The rain in mm/h at each sample of the links.
    pub fn echo(&self, frame: &Frame, data: &RadarData, z_r: &ZR) -> Option<Vec<f32>> {
        let sample = |values: &Array2<f32>, rate: &dyn Fn(f32) -> Rate| {
            self.under_links
                .iter()
                .map(|pixel| pixel.map_or(f32::NAN, |pixel| rate(values[pixel]).0))
                .collect()
        };
        match data {
            RadarData::Reflectivity(dbz) => Some(sample(&dbz.values, &|dbz| z_r.rate(Dbz(dbz)))),
            RadarData::Rate(rate) => Some(sample(&rate.values, &Rate)),
            RadarData::Depth(depth) => {
                Some(sample(&depth.values, &|mm| Depth(mm).per(frame.span.duration())))
            }
            RadarData::Graded(values, _) => self.echo(frame, values, z_r),
            RadarData::Volume(_) => None,
        }
    }
}
