//! The time, the extent and the completeness of opened files.

use std::collections::BTreeSet;

use isohyet_core::{Axis, Duration, LinkRecords, LonLat, Notes, Point, Span};

use crate::frames::RadarReader;
use crate::gauges::GaugeReader;
use crate::links::LinkReader;
use crate::projection::Projection;
use crate::radar::{GridGeometry, RadarData, RadarGeometry};
use crate::records::usual_step;

/// Values are counted in at most this many days or radar frames, spread over the record.
const SAMPLES: usize = 12;

/// What opened files hold.
#[derive(Clone, Debug)]
pub struct Summary {
    /// The quantity, its units and its name in the files.
    pub content: String,
    /// The sensors, in words.
    pub sensors: String,
    /// The time covered.
    pub span: Span,
    /// The intervals between records, from the shortest; empty for a single instant.
    pub intervals: Vec<Duration>,
    /// The south-western and the north-eastern corner of a box around the sensors.
    pub extent: Option<[LonLat; 2]>,
    /// The share of the values that is missing, if any were read.
    pub missing: Option<f64>,
    /// Whether `missing` is that of a sample.
    pub sampled: bool,
    /// The columns, parameters and variables that are not read: of the files, and of their table of sites.
    pub unused: [Vec<String>; 2],
}

#[derive(Default)]
struct Count {
    missing: usize,
    all: usize,
}

impl Count {
    fn add<'a>(&mut self, values: impl IntoIterator<Item = &'a f32>) {
        for value in values {
            self.missing += usize::from(value.is_nan());
            self.all += 1;
        }
    }

    fn share(&self) -> Option<f64> {
        (self.all > 0).then(|| self.missing as f64 / self.all as f64)
    }
}

fn sample(count: usize) -> impl Iterator<Item = usize> {
    (0..count.min(SAMPLES)).map(move |index| index * count / count.min(SAMPLES))
}

/// The parts of `span` on a sample of its days, and whether days were left out.
fn days(span: Span) -> (impl Iterator<Item = Span>, bool) {
    let days = Axis::covering(span, Duration::DAY);
    (sample(days.len).filter_map(move |day| days.interval(day).intersection(span)), days.len > SAMPLES)
}

fn extent(places: impl IntoIterator<Item = LonLat>) -> Option<[LonLat; 2]> {
    let corner = |a: LonLat, b: LonLat, pick: fn(f64, f64) -> f64| LonLat {
        lon: pick(a.lon, b.lon),
        lat: pick(a.lat, b.lat),
    };
    let boxes =
        places.into_iter().filter(|place| (place.lon + place.lat).is_finite()).map(|place| [place; 2]);
    boxes.reduce(|a, b| [corner(a[0], b[0], f64::min), corner(a[1], b[1], f64::max)])
}

fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

impl Summary {
    pub(super) fn of_links(files: &LinkReader, notes: &Notes) -> Summary {
        let (mut count, (days, sampled)) = (Count::default(), days(files.span()));
        for day in days {
            let (axis, values) = match files.read(day.aligned(Duration::HOUR), notes) {
                LinkRecords::Samples(loss)
                | LinkRecords::Means(loss)
                | LinkRecords::Extremes { max: loss, .. } => (loss.axis, loss.values),
                LinkRecords::Rain(rain) => (rain.axis, rain.values),
            };
            count.add(values.slice(ndarray::s![.., axis.range(day)]));
        }
        let frequencies =
            || files.links().iter().flat_map(|link| &link.sublinks).map(|sublink| sublink.frequency.0);
        let range = |values: &mut dyn Iterator<Item = f32>| {
            let (low, high) =
                values.fold((f32::MAX, 0.0f32), |(low, high), value| (low.min(value), high.max(value)));
            format!("{low:.1} to {high:.1}")
        };
        let lengths = range(&mut files.links().iter().map(|link| link.length.0));
        let mut sensors = format!("{} of {lengths} km", counted(files.links().len(), "link"));
        if frequencies().next().is_some() {
            sensors += &format!(
                ", {} at {} GHz",
                counted(frequencies().count(), "sublink"),
                range(&mut frequencies())
            );
        }
        Summary {
            content: files.describe(),
            sensors,
            span: files.span(),
            intervals: vec![files.interval()],
            extent: extent(files.links().iter().flat_map(|link| link.sites)),
            missing: count.share(),
            sampled,
            unused: files.unused(),
        }
    }

    pub(super) fn of_gauges(files: &GaugeReader, notes: &Notes) -> Summary {
        let (mut count, (days, sampled), span) = (Count::default(), days(files.span()), files.span());
        let lattice = Axis { start: span.start, step: files.intervals()[0].max(Duration::MINUTE), len: 0 };
        days.for_each(|day| count.add(&files.rates(lattice.over(day), notes).values));
        Summary {
            content: files.describe(),
            sensors: counted(files.gauges().len(), "gauge"),
            span,
            intervals: files.intervals(),
            extent: extent(files.gauges().iter().map(|gauge| gauge.place)),
            missing: count.share(),
            sampled,
            unused: files.unused(),
        }
    }

    pub(super) fn of_radar(files: &RadarReader, projection: &dyn Projection, notes: &Notes) -> Summary {
        let (mut count, frames, mut sweeps) = (Count::default(), files.frames(), BTreeSet::new());
        for index in sample(frames.len()) {
            match files.read(&frames[index..=index], notes).pop().flatten().map(|data| data.split_quality().0)
            {
                Some(RadarData::Volume(volume)) => {
                    volume.iter().for_each(|sweep| count.add(&sweep.dbzh));
                    sweeps.extend(volume.first().map(|sweep| {
                        let ((rays, gates), phase) =
                            (sweep.dbzh.dim(), if sweep.phidp.is_some() { "with" } else { "without" });
                        format!(
                            "lowest sweep at {:.1}° of {rays} rays by {gates} gates, {phase} phase",
                            sweep.elevation
                        )
                    }));
                }
                Some(RadarData::Reflectivity(field)) => count.add(field.cells()),
                Some(RadarData::Rate(field)) => count.add(field.cells()),
                Some(RadarData::Depth(field)) => count.add(field.cells()),
                Some(RadarData::Graded(..)) | None => {}
            }
        }
        let interval = |radar: usize| {
            let spans: Vec<_> =
                frames.iter().filter(|frame| frame.radar == radar).map(|frame| frame.span).collect();
            let lasts = spans.first().map(|span| span.duration()).filter(|&lasts| lasts > Duration::ZERO);
            lasts.or_else(|| usual_step(&Vec::from_iter(spans.iter().map(|span| span.start))))
        };
        let sensors = files
            .radars()
            .iter()
            .map(|radar| describe(radar, projection))
            .chain(sweeps)
            .chain([counted(frames.len(), "frame")]);
        Summary {
            content: files.describe().join(", "),
            sensors: Vec::from_iter(sensors).join("; "),
            span: files.span(),
            intervals: Vec::from_iter(
                (0..files.radars().len()).filter_map(interval).collect::<BTreeSet<_>>(),
            ),
            extent: extent(files.radars().iter().flat_map(|radar| outline(radar, projection))),
            missing: count.share(),
            sampled: frames.len() > SAMPLES,
            unused: Default::default(),
        }
    }
}

fn describe(radar: &RadarGeometry, projection: &dyn Projection) -> String {
    match radar {
        RadarGeometry::Polar { site, range } => {
            format!(
                "a radar at {:.3}°E {:.3}°N with a range of {:.0} km",
                site.place.lon,
                site.place.lat,
                range / 1e3
            )
        }
        RadarGeometry::Grid(geometry) => {
            let (rows, columns) = geometry.shape();
            let placed = match geometry {
                GridGeometry::Regular { crs, .. } => {
                    format!("in {}", projection.proj_string(crs).unwrap_or("its own CRS".into()))
                }
                GridGeometry::Curvilinear { .. } => "placed by their longitudes and latitudes".into(),
            };
            format!("{columns} x {rows} cells {placed}")
        }
    }
}

/// Places that show how far a radar reaches.
fn outline(radar: &RadarGeometry, projection: &dyn Projection) -> Vec<LonLat> {
    match radar {
        RadarGeometry::Polar { site, range } => {
            (0..36).map(|turn| site.place.towards(f64::from(10 * turn), *range)).collect()
        }
        RadarGeometry::Grid(GridGeometry::Curvilinear { places }) => places.iter().copied().collect(),
        RadarGeometry::Grid(GridGeometry::Regular { crs, x, y }) => {
            let spread = |axis: &[f64]| {
                Vec::from_iter(sample(axis.len()).map(|at| axis[at]).chain(axis.last().copied()))
            };
            let mesh = spread(y).into_iter().flat_map(|y| spread(x).into_iter().map(move |x| Point { x, y }));
            projection.unproject(crs, &Vec::from_iter(mesh)).unwrap_or_default()
        }
    }
}
