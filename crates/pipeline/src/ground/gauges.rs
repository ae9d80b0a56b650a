//! A UTC day of one network of gauges: its records and, if it is not trusted, what is wrong with each station.

use isohyet_conventions::gauges::{GaugeReader, LongRecord};
use isohyet_core::{Axis, Depth, Duration, Notes, Point, Rate, Series, Span};
use isohyet_mapping::Observation;
use isohyet_mapping::stations::{Fault, Gauges, Station, Stations};
use ndarray::Array2;

use super::marked;

/// The stations of a day are judged on that day and this much before it. A week adds little on `amsterdam`.
pub const HISTORY: Duration = Duration::from_hours(48);
/// They are judged in the first of these minutes that is as long as their records.
const INTERVALS: [i64; 5] = [5, 10, 15, 20, 30];
/// The standard error of a typical station, as a share of its rain (tuned by judgement).
const STATION_ERROR: f32 = 0.2;

pub struct GaugeDay {
    depths: Series<Depth>,
    /// For each gauge, its records that overlap the day and are longer than the step.
    long: Vec<Vec<LongRecord>>,
    /// None for a trusted network.
    pub stations: Option<Stations>,
}

/// A network of gauges as it takes part in a run.
pub struct GaugeNetwork<'a> {
    pub reader: &'a GaugeReader,
    pub places: &'a [Point],
    pub withheld: &'a [bool],
    pub notes: Notes,
}

impl GaugeNetwork<'_> {
    /// The mean rates of the gauges; missing for those that are withheld.
    pub fn rates(&self, axis: Axis) -> Series<Rate> {
        let mut rates = self.reader.rates(axis, &self.notes);
        marked(self.withheld).for_each(|gauge| rates.row_mut(gauge).fill(f32::NAN));
        rates
    }

    /// What a UTC `day` and its history show of the stations, beside the `trusted` networks.
    pub fn stations(&self, day: Span, trusted: &[GaugeNetwork]) -> Stations {
        let window = Span::new(day.start - HISTORY, day.end);
        let finest = self.reader.interval_of_each().min().unwrap_or(Duration::HOUR);
        let interval = INTERVALS.map(Duration::from_minutes).into_iter().find(|&interval| interval >= finest);
        let rates = self.rates(Axis::covering(window, interval.unwrap_or(Duration::HOUR)));
        let (places, hourly) =
            joined(trusted, Axis::covering(window, Duration::HOUR), |network| network.places);
        Stations::learn(
            Gauges { places: self.places, rates: &rates },
            Gauges { places: &places, rates: &hourly },
        )
    }
}

/// Something of each gauge of `networks`, and the rates of all on `axis`.
pub fn joined<'a, T: Clone + 'a>(
    networks: &[GaugeNetwork<'a>],
    axis: Axis,
    of_each: impl Fn(&GaugeNetwork<'a>) -> &'a [T],
) -> (Vec<T>, Series<Rate>) {
    let (mut gauges, mut all) = (Vec::new(), Array2::zeros((0, axis.len)));
    for network in networks {
        gauges.extend_from_slice(of_each(network));
        all.append(ndarray::Axis(0), network.rates(axis).values.view()).expect("all rows are on one axis");
    }
    (gauges, Series::new(axis, all))
}

/// Those of `records`, which are in order of time, that overlap `step`.
pub fn overlapping(records: &[LongRecord], step: Span) -> impl Iterator<Item = &LongRecord> {
    let first = records.partition_point(|record| record.span.end <= step.start);
    records[first..].iter().take_while(move |record| record.span.start < step.end)
}

impl GaugeDay {
    /// The `steps` of a day, with the records up to `longest` that are longer than they.
    pub fn new(
        network: &GaugeNetwork,
        steps: Axis,
        longest: Duration,
        stations: Option<Stations>,
    ) -> GaugeDay {
        let (depths, long) = network.reader.depths_and_long_records(steps, longest, &network.notes);
        GaugeDay { depths, long, stations }
    }

    fn station(&self, gauge: usize) -> Option<&Station> {
        self.stations.as_ref().map(|stations| &stations.each[gauge])
    }

    /// What a gauge that reads `depth` in `span` has measured, unless it is faulty then.
    fn corrected(&self, gauge: usize, span: Span, depth: Depth) -> Option<Observation> {
        let Some(station) = self.station(gauge) else { return Some(Observation { depth, error: None }) };
        let depth = Depth(station.factor * depth.0);
        let error = Some(Depth(STATION_ERROR * station.noise.sqrt() * depth.0));
        station.fault_in(span).is_none().then_some(Observation { depth, error })
    }

    /// What each gauge measured in step number `index`, by records no longer than it.
    pub fn observe(&self, index: usize) -> impl Iterator<Item = Option<Observation>> {
        let step = self.depths.axis.interval(index);
        (0..self.depths.sensors())
            .map(move |gauge| self.corrected(gauge, step, self.depths.get(gauge, index)?))
    }

    /// The stations whose value is not used in step number `index`, and why.
    pub fn faults(&self, index: usize) -> impl Iterator<Item = (usize, Fault)> {
        let step = self.depths.axis.interval(index);
        let measuring =
            (0..self.depths.sensors()).filter(move |&gauge| self.depths.get(gauge, index).is_some());
        measuring.filter_map(move |gauge| Some((gauge, self.station(gauge)?.fault_in(step)?)))
    }

    /// The longer records of a gauge that overlap `step`. A fault in any part of one rules it out.
    pub fn long_records(&self, gauge: usize, step: Span) -> impl Iterator<Item = LongRecord> {
        overlapping(&self.long[gauge], step).filter_map(move |&LongRecord { span, depth }| {
            Some(LongRecord { span, depth: self.corrected(gauge, span, depth)?.depth })
        })
    }
}
