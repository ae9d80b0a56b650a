//! Mapping one step, and the record of how that went.

use std::sync::Arc;

use isohyet_core::{Depth, Field, RainMap, Span, Time};
use isohyet_mapping::{Fit, MapRecord, Mapper, Observation, Sample, SensorKind};
use serde::{Deserialize, Serialize};

use crate::ground::GroundSensor;
use crate::links::{LinkValue, Trace};
use crate::radar::{CorrectedSweep, RadarStep, ScanRecord};

/// Depths are multiples of one part in this many of a millimetre. Being a power of two, it zeroes the
/// low bits of each value, which then compress to nothing.
const PARTS_OF_A_MILLIMETRE: f32 = 4096.0;

/// One step, ready to be mapped.
pub(crate) struct PreparedStep {
    /// Its time.
    pub span: Span,
    /// What each link measured.
    pub links: Vec<LinkValue>,
    /// What each sensor measured, the withheld ones too.
    pub ground: Vec<Option<Observation>>,
    /// What the radar saw.
    pub radar: RadarStep,
    /// For each step of its pool, the sensors that take part and the radar at them.
    pub pool: Vec<Arc<Sample>>,
    /// Its own position among those.
    pub index: usize,
    /// The parameters fitted on the steps around.
    pub fit: Arc<Fit>,
    /// On the first step of a UTC day, the signal of that day's wettest link.
    pub trace: Option<Trace>,
}

/// One step, mapped.
pub struct FinishedStep {
    /// Its time.
    pub span: Span,
    /// Its rain, [rounded](round).
    pub map: RainMap,
    /// The rain along each link of each network in turn, scaled as in the map.
    pub links: Vec<LinkValue>,
    /// The corrected sweeps, if the plan keeps them.
    pub sweeps: Vec<CorrectedSweep>,
    /// On the first step of a UTC day, the signal of that day's wettest link.
    pub trace: Option<Trace>,
    /// How it was made.
    pub record: StepRecord,
}

/// How one step was made.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StepRecord {
    /// Its beginning.
    pub start: Time,
    /// Its end.
    pub end: Time,
    /// Whether it was made before all of its input had arrived.
    pub provisional: bool,
    /// How many links had a value.
    pub links: usize,
    /// How many gauges had a value.
    pub gauges: usize,
    /// Whether there was radar.
    pub radar: bool,
    /// The share of the cells that have a value.
    pub coverage: f32,
    /// The mean of those cells.
    pub mean: Option<Depth>,
    /// The largest of them.
    pub max: Option<Depth>,
    /// Methods, fitted parameters and fallbacks. Sensors are numbered through the networks in turn.
    pub map: MapRecord,
    /// The sensors that the map left out, by name, with the reason.
    pub set_aside: Vec<(String, String)>,
    /// The radar scans.
    pub scans: Vec<ScanRecord>,
}

impl PreparedStep {
    pub fn finish(mut self, mapper: &Mapper, sensors: &[GroundSensor]) -> FinishedStep {
        let pool: Vec<_> = self.pool.iter().map(|sample| &**sample).collect();
        let (radar, quality) = (self.radar.depth.as_ref(), self.radar.quality.as_ref());
        let (mut map, map_record) = mapper.map_among(&pool, self.index, &self.fit, radar, quality);
        [&mut map.depth].into_iter().chain(map.band.iter_mut().flatten()).for_each(round);
        if let Some(factor) = map_record.link_factor {
            for (depth, error) in self.links.iter_mut().filter_map(|link| link.rain.as_mut()) {
                (depth.0, error.0) = (factor * depth.0, factor * error.0);
            }
        }
        let (known, sum, max) = map.depth.statistics();
        let measuring = |kind: SensorKind| {
            let sensors = sensors.iter().zip(&self.ground);
            sensors.filter(|(sensor, value)| sensor.placed.kind == kind && value.is_some()).count()
        };
        let record = StepRecord {
            start: self.span.start,
            end: self.span.end,
            provisional: false,
            links: measuring(SensorKind::Link),
            gauges: measuring(SensorKind::Gauge),
            radar: self.radar.depth.is_some(),
            coverage: known as f32 / map.depth.values.len() as f32,
            mean: (known > 0).then(|| Depth((sum / known as f64) as f32)),
            max: (known > 0).then_some(Depth(max)),
            set_aside: (map_record.set_aside.iter())
                .map(|&(sensor, reason)| (sensors[sensor].name.clone(), reason.to_string()))
                .collect(),
            map: map_record,
            scans: self.radar.scans,
        };
        let PreparedStep { span, links, trace, .. } = self;
        FinishedStep { span, map, links, sweeps: self.radar.sweeps, trace, record }
    }
}

/// Rounds depths to the precision of the products.
pub fn round(field: &mut Field<Depth>) {
    // Adding 2^23 pushes the fraction out of an f32. Unlike `round_ties_even` this vectorises on every x86-64.
    const SHIFT: f32 = 8_388_608.0 / PARTS_OF_A_MILLIMETRE;
    for depth in field.cells_mut() {
        *depth = (*depth + SHIFT) - SHIFT;
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn rounding_keeps_dry_and_missing_and_errs_by_less_than_a_micrometre() {
        let depths = array![[0.0, 0.1234567, 731.0002, f32::NAN]];
        let mut field = Field::new(depths.clone());
        round(&mut field);
        assert_eq!(field.cells()[..2], [0.0, 506.0 / 4096.0]);
        assert!((field.cells()[2] - depths[[0, 2]]).abs() <= 0.5 / 4096.0);
        assert_eq!(field.get(0, 3), None);
    }
}
