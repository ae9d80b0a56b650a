//! Mapping one step, and the record of how that went.

use std::sync::Arc;

use isohyet_core::{Depth, Field, Gauge, RainMap, Span, Time};
use isohyet_mapping::stations::{Fault, Station};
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
    /// The stations that are faulty, by their number among all sensors.
    pub faults: Vec<(usize, Fault)>,
    /// What is known of each network before the fit.
    pub networks: Vec<NetworkRecord>,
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
    /// How many gauges had a value, faulty or not.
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
    /// Each network of links or gauges. Release 0.1.0 wrote none.
    #[serde(default)]
    pub networks: Vec<NetworkRecord>,
}

/// The part of one network in a step.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NetworkRecord {
    /// Like `gauges.official`.
    pub name: String,
    /// How many of its sensors had a value.
    pub sensors: usize,
    /// What its values were multiplied by to take off its bias.
    pub factor: f32,
    /// The noise variance of a typical sensor over the variance of the field.
    pub noise: f32,
    /// For untrusted gauges, on the first step of a UTC day: what holds for each on that day.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stations: Vec<StationRecord>,
}

/// What was learned of one untrusted gauge for a day.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StationRecord {
    /// Its id in its network.
    pub id: String,
    /// What its values were multiplied by.
    pub factor: f32,
    /// Its noise variance, where a typical one has 1.
    pub noise: f32,
}

impl StationRecord {
    pub(crate) fn new(gauge: &Gauge, station: &Station) -> StationRecord {
        StationRecord { id: gauge.id.clone(), factor: station.factor, noise: station.noise }
    }
}

impl PreparedStep {
    pub fn finish(mut self, mapper: &Mapper, sensors: &[GroundSensor]) -> FinishedStep {
        let pool: Vec<_> = self.pool.iter().map(|sample| &**sample).collect();
        let (radar, quality) = (self.radar.depth.as_ref(), self.radar.quality.as_ref());
        let (mut map, map_record) = mapper.map_among(&pool, self.index, &self.fit, radar, quality);
        [&mut map.depth].into_iter().chain(map.band.iter_mut().flatten()).for_each(round);
        let mut factors = vec![1.0; self.networks.len()];
        for fit in &map_record.networks {
            let network = &mut self.networks[fit.network];
            (factors[fit.network], network.factor, network.noise) =
                (fit.factor, network.factor * fit.factor, fit.noise);
        }
        let links = sensors.iter().filter(|sensor| sensor.placed.kind == SensorKind::Link);
        for (link, sensor) in self.links.iter_mut().zip(links) {
            let factor = factors[sensor.placed.network];
            link.rain = link.rain.map(|(depth, error)| (Depth(factor * depth.0), Depth(factor * error.0)));
        }
        for (sensor, value) in sensors.iter().zip(&self.ground) {
            self.networks[sensor.placed.network].sensors += usize::from(value.is_some());
        }
        let by_map = map_record.set_aside.iter().map(|(sensor, reason)| (*sensor, reason.to_string()));
        let set_aside = self.faults.iter().map(|(sensor, fault)| (*sensor, fault.to_string())).chain(by_map);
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
            gauges: measuring(SensorKind::Gauge) + self.faults.len(),
            radar: self.radar.depth.is_some(),
            coverage: known as f32 / map.depth.values.len() as f32,
            mean: (known > 0).then(|| Depth((sum / known as f64) as f32)),
            max: (known > 0).then_some(Depth(max)),
            set_aside: set_aside.map(|(sensor, reason)| (sensors[sensor].name.clone(), reason)).collect(),
            map: map_record,
            scans: self.radar.scans,
            networks: self.networks,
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
