//! Microwave links as measurements of the attenuation under the beam.
//! Unmarked constants are tuned by judgement, not on a case.

use std::ops::RangeInclusive;

use isohyet_core::itu::PowerLaw;
use isohyet_core::search::golden_section;
use isohyet_core::{Db, Ghz, Km, Link, LinkFlags, LonLat, Path, PathRain, Point, Polarization, Span};
use serde::{Deserialize, Serialize};

use super::{Conversion, Scan};
use crate::beam::Bearing;

/// A reading below this many dB is within the error of baseline and wet antennas.
const LEAST_READING: f32 = 1.0;
/// Rain seen higher above the radar than this many metres is not the rain that a link stands in.
const HIGHEST_BEAM: f64 = 2500.0;
/// A path is sampled about every so many metres, in at most `MOST_SAMPLES` places.
const SAMPLE_SPACING: f64 = 200.0;
const MOST_SAMPLES: usize = 64;
/// Error in dB of a reading, from wet antennas, baseline and quantisation.
const READING_ERROR: f64 = 1.5;
/// Relative error of one comparison: other drops, another height, another minute.
const MISMATCH: f64 = 0.25;

/// What one link reads at the time of a scan.
#[derive(Clone, Debug, PartialEq)]
pub struct LinkReading {
    /// Its name.
    pub id: String,
    /// Its two ends.
    pub sites: [LonLat; 2],
    /// Path length.
    pub length: Km,
    /// Carrier frequency.
    pub frequency: Ghz,
    /// Polarization.
    pub polarization: Polarization,
    /// One-way attenuation by rain alone, or why there is none to go by.
    pub attenuation: Result<Db, Unusable>,
}

/// Why a link does not constrain a scan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Unusable {
    /// It has no value at that time.
    Missing,
    /// It lost its signal, so its value is only a lower bound.
    Blackout,
    /// Retrieval flagged it as frozen, dead, an outlier or with sublinks that disagree.
    Unreliable,
    /// It reads less than 1 dB.
    Dry,
    /// Part of it lies outside the sweep.
    PartlyOutOfRange,
    /// The beam passes more than 2.5 km above the radar there, or above the freezing level.
    FarBelowBeam,
    /// The radar has no echo over half of it, or is missing over a tenth.
    NoEcho,
    /// The phase hardly rises on its rays.
    NoPhase,
    /// No coefficient in the range of the search explains it.
    Inconsistent,
    /// It reads under 10 dB and under half of what the strongest link does, so its error would dominate a maximum.
    Weak,
    /// The method uses another link.
    NotChosen,
}

impl LinkReading {
    /// The reading over `span` of the link in row `index` of `rain`, whose sublinks have these `rows`.
    /// A link that delivers only rain is given the attenuation that ITU-R P.838-3 predicts at 20 GHz.
    ///
    /// # Panics
    /// If `index` or `rows` lie outside `rain`, or there is not one row for each sublink.
    pub fn from_rain(
        link: &Link,
        index: usize,
        rows: std::ops::Range<usize>,
        rain: &PathRain,
        span: Span,
    ) -> LinkReading {
        let is_inside = index < rain.rate.sensors() && rows.end <= rain.attenuation.sensors();
        assert!(is_inside && rows.len() == link.sublinks.len(), "these are not the rows of link {}", link.id);
        assert_eq!(rain.flags.dim(), rain.rate.values.dim(), "each rate needs its flags");
        let measured = link.sublinks.iter().zip(rows).find_map(|(sublink, row)| {
            Some((sublink.frequency, sublink.polarization, Some(rain.attenuation.mean(row, span)?.0)))
        });
        let (frequency, polarization, attenuation) = measured.unwrap_or_else(|| {
            let (frequency, polarization) = (Ghz(20.0), Polarization::Vertical);
            let predict = |(rate, _)| PowerLaw::itu(frequency, polarization).attenuation(rate, link.length);
            (frequency, polarization, rain.rate.mean(index, span).map(predict))
        });
        let flags =
            rain.rate.axis.range(span).fold(LinkFlags::empty(), |all, at| all | rain.flags[(index, at)]);
        let unreliable =
            LinkFlags::FROZEN | LinkFlags::DEAD | LinkFlags::OUTLIER | LinkFlags::SUBLINKS_DISAGREE;
        let attenuation = if flags.contains(LinkFlags::BLACKOUT) {
            Err(Unusable::Blackout)
        } else if flags.intersects(unreliable) {
            Err(Unusable::Unreliable)
        } else {
            attenuation.ok_or(Unusable::Missing)
        };
        let (id, sites, length) = (link.id.clone(), link.sites, link.length);
        LinkReading { id, sites, length, frequency, polarization, attenuation }
    }
}

/// A usable link, laid over the gates of a sweep.
#[derive(Clone, Debug)]
pub(super) struct Crossing {
    pub id: String,
    pub length: Km,
    /// The ray and gate at evenly spaced places along it.
    pub cells: Vec<(usize, usize)>,
    /// Its reading in dB.
    pub measured: f64,
    /// A place where the radar loses A dB/km adds `factor` A^`exponent` to the reading.
    factor: f64,
    pub exponent: f64,
}

impl Crossing {
    /// None for a link that lies wholly outside the sweep.
    pub fn new(scan: &Scan, link: &LinkReading) -> Option<Result<Crossing, Unusable>> {
        let [a, b] = link.sites.map(|site| {
            let seen = Bearing::between(scan.sweep.site.place, site);
            let (sin, cos) = seen.azimuth.to_radians().sin_cos();
            Point { x: seen.distance * sin, y: seen.distance * cos }
        });
        let path = Path { a, b };
        let count = ((path.length() / SAMPLE_SPACING).ceil() as usize).clamp(1, MOST_SAMPLES);
        let seen = |at: Point| Bearing {
            azimuth: at.x.atan2(at.y).to_degrees().rem_euclid(360.0),
            distance: at.x.hypot(at.y),
        };
        let cells: Vec<_> = path.points(count).filter_map(|at| scan.gates.over(seen(at))).collect();
        (!cells.is_empty()).then(|| {
            if cells.len() < count {
                Err(Unusable::PartlyOutOfRange)
            } else {
                Self::compare(scan, link, cells)
            }
        })
    }

    fn compare(scan: &Scan, link: &LinkReading, cells: Vec<(usize, usize)>) -> Result<Crossing, Unusable> {
        let share = |test: fn(f32) -> bool| {
            cells.iter().filter(|&&cell| test(scan.filtered[cell])).count() as f64 / cells.len() as f64
        };
        let furthest = cells.iter().map(|cell| cell.1).max().unwrap_or(0);
        if furthest >= scan.liquid || scan.gates.height(furthest) > HIGHEST_BEAM {
            return Err(Unusable::FarBelowBeam);
        }
        let Db(measured) = link.attenuation?;
        if !measured.is_finite() {
            return Err(Unusable::Missing);
        } else if measured < LEAST_READING {
            return Err(Unusable::Dry);
        } else if share(f32::is_finite) < 0.5 || share(f32::is_nan) > 0.1 {
            return Err(Unusable::NoEcho);
        }
        let (factor, exponent) = match scan.settings.conversion {
            Conversion::FrequencyRatio => (f64::from(scan.frequency.0 / link.frequency.0), 1.0),
            Conversion::Itu => {
                let radar = PowerLaw::itu(scan.frequency, Polarization::Horizontal);
                let own = PowerLaw::itu(link.frequency, link.polarization);
                let exponent = f64::from(own.b / radar.b);
                (f64::from(own.a) / f64::from(radar.a).powf(exponent), exponent)
            }
        };
        let factor = factor * f64::from(link.length.0) / cells.len() as f64;
        let (id, length) = (link.id.clone(), link.length);
        let usable = Crossing { id, length, cells, measured: measured.into(), factor, exponent };
        if factor.is_normal() && factor > 0.0 { Ok(usable) } else { Err(Unusable::Unreliable) }
    }

    /// What one of its places adds to the reading, if the radar loses `specific` dB/km there.
    pub fn part(&self, specific: f64) -> f64 {
        self.factor * specific.powf(self.exponent)
    }

    /// The reading that the radar's specific attenuation predicts.
    pub fn predict(&self, specific: impl Fn((usize, usize)) -> f64) -> f64 {
        self.cells.iter().map(|&cell| self.part(specific(cell))).sum()
    }

    /// Standard error of the logarithm of reading over prediction, where about `expected` dB are due.
    pub fn error(&self, expected: f64) -> f64 {
        MISMATCH.hypot(READING_ERROR / self.measured.min(expected).max(f64::from(LEAST_READING) / 2.0))
    }

    /// The coefficient in `range` that explains the reading, by golden-section search on its logarithm (eq. 9).
    pub fn solve(
        &self,
        range: &RangeInclusive<f64>,
        specific: impl Fn((usize, usize), f64) -> f64,
    ) -> Result<f64, Unusable> {
        /// A thousandth of the coefficient.
        const TOLERANCE: f64 = 1e-3;
        let (low, high) = (range.start().ln(), range.end().ln());
        let miss = |log: f64| (self.predict(|cell| specific(cell, log.exp())) - self.measured).abs();
        let best = golden_section(low..=high, TOLERANCE, miss);
        (low + TOLERANCE..high - TOLERANCE).contains(&best).then(|| best.exp()).ok_or(Unusable::Inconsistent)
    }
}
