//! Records with jitter, gaps and repeats onto a regular axis.

use std::ops::Range;

use isohyet_core::{Axis, Db, Duration, Notes, Series, Span, Time, TimeLabel};
use ndarray::{Array2, s};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Content;
use super::levels::Samples;
use crate::cf::Stamp;
use crate::gauges::heaviest_rain;
use crate::names::Column;
use crate::records::{Block, Lattice, Recording, regular_step};

/// What a time stamp means.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Timing {
    pub content: Content,
    pub label: Option<TimeLabel>,
    /// The interval of records that are too few to show their own.
    pub step: Duration,
}

impl Timing {
    /// The time that a record stands for.
    fn interval(self, stamp: Stamp, lattice: Lattice) -> Span {
        let (time, length) = match (stamp.bounds, self.label) {
            (Some(bounds), None) => return bounds,
            (Some(bounds), Some(_)) => (stamp.time, bounds.duration()),
            (None, _) => (lattice.nearest(stamp.time), lattice.step),
        };
        let start = match self.label {
            Some(TimeLabel::End) => time - length,
            None if self.content.is_of_intervals() => time - length,
            // An instant stands for the interval that it falls in.
            None => time.floor(length),
            Some(TimeLabel::Start) => time,
        };
        Span::new(start, start + length)
    }

    fn lattice(self, recording: &Recording) -> Lattice {
        Lattice::fit(recording.earliest.times(), recording.step.unwrap_or(self.step))
    }

    /// The lattice of the axis that a file's records fit on.
    pub fn axis(self, recording: &Recording) -> Axis {
        let first = self.interval(recording.ends[0], self.lattice(recording));
        if self.content.is_rain() {
            // Totals are kept only if no interval of the axis is cut by a record's edge.
            let step = longest_step(|step| [first.start, first.end].iter().all(|edge| edge.0 % step.0 == 0));
            return Axis { start: Time(0), step, len: 0 };
        }
        let step = longest_step(|step| step <= first.duration());
        let start = (first.start + Duration(30)).floor(Duration::MINUTE);
        Axis { start: Time(start.0.rem_euclid(step.0)), step, len: 0 }
    }

    /// The time that a file covers.
    pub fn span(self, recording: &Recording) -> Span {
        let (lattice, axis) = (self.lattice(recording), self.axis(recording));
        let [first, last] = recording.ends.map(|stamp| on_axis(self.interval(stamp, lattice), axis));
        first.hull(last)
    }
}

/// The longest step that `fits`, of the whole minutes that divide an hour.
fn longest_step(fits: impl Fn(Duration) -> bool) -> Duration {
    let mut steps = (1..=60).filter(|minutes| 60 % minutes == 0).map(Duration::from_minutes);
    steps.rfind(|&step| fits(step)).unwrap_or(Duration::MINUTE)
}

/// The coarsest lattice that has the edges of both.
pub(super) fn common_lattice(a: Axis, b: Axis) -> Axis {
    let step =
        longest_step(|step| [a.step, b.step, a.start - b.start].iter().all(|span| span.0 % step.0 == 0));
    Axis { start: Time(a.start.0.rem_euclid(step.0)), step, len: 0 }
}

/// The intervals on the lattice of `axis` whose middles `interval` holds, or else the one that holds its middle.
fn on_axis(interval: Span, Axis { start, step, .. }: Axis) -> Span {
    let floor = |time: Time| start + step * (time - start).0.div_euclid(step.0);
    if interval.duration() < step {
        let first = floor(interval.start + Duration(interval.duration().0 / 2));
        return Span::new(first, first + step);
    }
    let rounded = |time: Time| floor(time + Duration((step.0 - 1) / 2));
    Span::new(rounded(interval.start), rounded(interval.end))
}

/// Where one record goes.
struct Slot {
    columns: Range<usize>,
    /// How long it lasts.
    length: Duration,
    /// Its time is that of the record before.
    repeats: bool,
}

/// Where all records of a block go.
struct Placement {
    slots: Vec<Slot>,
    /// The columns that they reach.
    columns: Range<usize>,
    /// The records that give those columns one by one, as the levels of a tidy file do.
    direct: Option<Range<usize>>,
}

/// Channels that are worked on at a time, so that their values stay in the processor's cache.
const BATCH: usize = 64;

/// The rows of a window while blocks are resampled into them.
pub(super) struct Resampler<'a> {
    axis: Axis,
    timing: Timing,
    rows: &'a [Option<usize>],
    layers: Vec<Array2<f32>>,
    /// For each row, whether its loss is counted from a transmitted level.
    referenced: Vec<Option<bool>>,
    counts: [usize; 3],
    /// Whether a channel has several records for one time.
    repeated: bool,
}

/// The rows of a window.
#[derive(Clone)]
pub(super) struct Resampled {
    pub axis: Axis,
    pub layers: Vec<Array2<f32>>,
    content: Content,
    rows: Vec<Option<usize>>,
    referenced: Vec<Option<bool>>,
}

/// What one block holds of one row: a stretch of columns from `first` on, for each layer.
struct Segment {
    first: usize,
    layers: Vec<Option<Vec<f32>>>,
}

/// How a layer of extremes takes one value from two for the same time. Other layers take their mean.
fn extreme(content: Content, layer: usize) -> Option<fn(f32, f32) -> f32> {
    match content.received().get(layer) {
        Some(Column::RslMax) => Some(f32::min),
        Some(Column::RslMin) => Some(f32::max),
        _ => None,
    }
}

impl<'a> Resampler<'a> {
    pub fn new(axis: Axis, timing: Timing, rows: &'a [Option<usize>]) -> Resampler<'a> {
        let count = rows.iter().flatten().max().map_or(0, |last| last + 1);
        let layers = timing.content.received().len().max(1);
        let layers = (0..layers).map(|_| Series::<Db>::missing(axis, count).values).collect();
        Resampler {
            axis,
            timing,
            rows,
            layers,
            referenced: vec![None; count],
            counts: [0; 3],
            repeated: false,
        }
    }

    /// Takes over an `earlier` window as far as its input has not `changed`. Gives the time up to which that is,
    /// unless the two do not fit together.
    pub fn resume(&mut self, earlier: Resampled, changed: Option<Time>) -> Option<Time> {
        let (axis, end) = (self.axis, earlier.axis.span().end);
        let kept = Span::new(axis.start, changed.map_or(end, |changed| changed.min(end)));
        let fits = (earlier.content, &earlier.rows[..]) == (self.timing.content, self.rows)
            && earlier.axis.over(axis.span()) == axis
            && (earlier.axis.start..kept.end).contains(&axis.start);
        let kept = kept.intersection(axis.span()).filter(|_| fits)?;
        let (into, from) = (axis.range(kept), earlier.axis.range(kept));
        for (layer, earlier) in self.layers.iter_mut().zip(&earlier.layers) {
            layer.slice_mut(s![.., into.clone()]).assign(&earlier.slice(s![.., from.clone()]));
        }
        self.referenced = earlier.referenced;
        Some(kept.end)
    }

    pub fn add(&mut self, block: &Block) {
        let times: Vec<_> = block.stamps.iter().map(|stamp| stamp.time).collect();
        let step = self.own_step(&times).unwrap_or(self.timing.step);
        let shared = self.place(block.stamps, Lattice::fit(&times, step));
        self.repeated |= shared.slots.iter().any(|slot| slot.repeats);
        for first in (0..block.channels.len()).step_by(BATCH) {
            let segment = |index: usize| {
                let row = self.rows[block.channels[index] as usize]?;
                let Samples { layers, referenced, counts } = Samples::of(block, index, self.timing.content);
                let own = self.place_padded(block.stamps, layers.iter().flatten().next(), step);
                Some((row, self.segment(own.as_ref().unwrap_or(&shared), layers), referenced, counts))
            };
            let batch = first..block.channels.len().min(first + BATCH);
            for (row, segment, referenced, counts) in
                batch.into_par_iter().filter_map(segment).collect::<Vec<_>>()
            {
                self.counts =
                    [self.counts[0] + counts[0], self.counts[1] + counts[1], self.counts[2].max(counts[2])];
                if segment.layers.iter().flatten().flatten().any(|value| !value.is_nan()) {
                    self.merge(row, &segment, referenced);
                }
            }
        }
    }

    /// The interval that `times` show, unless they are the chance leftovers of a faster record.
    fn own_step(&self, times: &[Time]) -> Option<Duration> {
        regular_step(times).filter(|&step| step <= self.timing.step.max(Duration::HOUR))
    }

    fn place(&self, stamps: &[Stamp], lattice: Lattice) -> Placement {
        let slot = |(index, &stamp): (usize, &Stamp)| {
            let interval = self.timing.interval(stamp, lattice);
            let repeats = index > 0 && stamps[index - 1].time == stamp.time;
            Slot {
                columns: self.axis.range(on_axis(interval, self.axis)),
                length: interval.duration(),
                repeats,
            }
        };
        let slots: Vec<_> = stamps.iter().enumerate().map(slot).collect();
        let used = || slots.iter().enumerate().filter(|(_, slot)| !slot.columns.is_empty());
        let hull = |a: Range<usize>, b: Range<usize>| a.start.min(b.start)..a.end.max(b.end);
        let columns = used().map(|(_, slot)| slot.columns.clone()).reduce(hull).unwrap_or_default();
        let records = used().map(|(index, _)| index..index + 1).reduce(hull).unwrap_or_default();
        let in_turn = slots[records.clone()]
            .iter()
            .map(|slot| slot.columns.clone())
            .eq(columns.clone().map(|at| at..at + 1));
        Placement { direct: (in_turn && !self.timing.content.is_rain()).then_some(records), slots, columns }
    }

    /// The placement of a slow channel that a file pads to the times of faster ones.
    fn place_padded(&self, stamps: &[Stamp], values: Option<&Vec<f32>>, step: Duration) -> Option<Placement> {
        let values = values
            .filter(|values| 3 * values.iter().filter(|value| value.is_nan()).count() > values.len())?;
        let known: Vec<_> = stamps
            .iter()
            .zip(values)
            .filter(|(_, value)| !value.is_nan())
            .map(|(stamp, _)| stamp.time)
            .collect();
        Some(self.place(stamps, Lattice::fit(&known, self.own_step(&known).filter(|&own| own > step)?)))
    }

    fn segment(
        &self,
        Placement { slots, columns, direct }: &Placement,
        layers: Vec<Option<Vec<f32>>>,
    ) -> Segment {
        let (first, len) = (columns.start, columns.len());
        let resampled = |layer: usize, values: Vec<f32>| {
            if let Some(records) = direct {
                return values[records.clone()].to_vec();
            }
            let extreme = extreme(self.timing.content, layer);
            let (mut result, mut counts) = (vec![0.0; len], vec![0.0f32; len]);
            for (index, (slot, &value)) in slots.iter().zip(&values).enumerate() {
                if value.is_nan() || (slot.repeats && values[index - 1] == value) {
                    continue;
                }
                let Some(value) = self.as_rate_or_loss(value, slot.length) else { continue };
                for column in slot.columns.clone().map(|column| column - first) {
                    if let Some(extreme) = extreme.filter(|_| counts[column] > 0.0) {
                        result[column] = extreme(result[column], value);
                    } else {
                        result[column] += value;
                        counts[column] += 1.0;
                    }
                }
            }
            // No record at all gives 0 / 0, which is missing.
            result.iter_mut().zip(counts).for_each(|(sum, count)| *sum /= count);
            result
        };
        let layers = layers.into_iter().enumerate().map(|(layer, values)| Some(resampled(layer, values?)));
        Segment { first, layers: layers.collect() }
    }

    /// Rain becomes a rate, unless it is more than has ever fallen.
    fn as_rate_or_loss(&self, value: f32, length: Duration) -> Option<f32> {
        let rate = match self.timing.content {
            Content::Levels | Content::Means | Content::MinMax | Content::MinMaxAndMeans => {
                return Some(value);
            }
            Content::Amounts => value / length.hours() as f32,
            Content::Rates => value,
        };
        (rate <= heaviest_rain(length).per(length).0).then_some(rate)
    }

    fn merge(&mut self, row: usize, segment: &Segment, referenced: bool) {
        // Loss with and without the transmitted level differ by a step that would pass for rain.
        match self.referenced[row] {
            Some(true) if !referenced => return,
            Some(false) if referenced => {
                self.layers.iter_mut().for_each(|layer| layer.row_mut(row).fill(f32::NAN))
            }
            _ => {}
        }
        self.referenced[row] = Some(referenced);
        for (index, (layer, values)) in self.layers.iter_mut().zip(&segment.layers).enumerate() {
            let Some(values) = values else { continue };
            let cells = layer.row_mut(row).into_slice().expect("a layer is in standard layout");
            let cells = &mut cells[segment.first..][..values.len()];
            if cells.iter().fold(true, |blank, cell| blank & cell.is_nan()) {
                cells.copy_from_slice(values);
                continue;
            }
            let combine = extreme(self.timing.content, index).unwrap_or(|a, b| (a + b) / 2.0);
            for (cell, &value) in cells.iter_mut().zip(values).filter(|(_, value)| !value.is_nan()) {
                *cell = if cell.is_nan() { value } else { combine(*cell, value) };
            }
        }
    }

    /// The window, after saying what was assumed.
    pub fn finish(self, notes: &Notes) -> Resampled {
        let [present, impossible, weak] = self.counts;
        let what = match self.timing.content.is_rain() {
            true => "negative rain is",
            false => "received levels outside -99 to 0 dBm and transmitted ones outside -50 to 50 dBm are",
        };
        // A mark for a lost signal is one value, and a fade has many.
        if 3 * impossible > present || weak > 2 {
            let cure = match self.timing.content.received().first().and_then(|level| level.loss()) {
                Some(Column::LossMin) => {
                    "; if they are losses, set `links.csv.columns.loss_min` and `loss_max`".into()
                }
                Some(loss) => format!("; if they are losses, set `links.csv.columns.{}`", loss.key()),
                None => String::new(),
            };
            notes.warn("links", format!("{what} taken as missing, and many values are such{cure}"));
        } else if impossible > 0 {
            notes.assume("links", format!("{what} taken as missing"));
        }
        if self.repeated {
            let text = "records that share a time are combined; check for local times or unnamed sublinks";
            notes.warn("links", text);
        }
        if !self.timing.content.is_rain() && self.referenced.contains(&Some(false)) {
            notes.assume("links", "a transmitted level that is not given is constant");
        }
        let Resampler { axis, layers, referenced, .. } = self;
        Resampled { axis, layers, content: self.timing.content, rows: self.rows.to_vec(), referenced }
    }
}
