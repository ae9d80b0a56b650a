//! Simulated microwave links: rain by ITU-R P.838-3 point by point along the path, wet antennas, a daily
//! drift, noise, quantisation, power control and loss of signal.

use std::f32::consts::TAU;

use isohyet_core::itu::PowerLaw;
use isohyet_core::{Axis, Db, Duration, Ghz, Km, Link, Path, Point, Polarization, Rate, Series, Sublink};
use ndarray::Array2;
use rand::Rng;
use rayon::prelude::*;

use crate::{Plane, Storm, dice, normal, scatter};

/// Receivers report in steps of this many dB.
const QUANTUM: f32 = 0.3;

/// Below this level in dBm a receiver reports nothing.
const SENSITIVITY: f32 = -92.0;

/// The GHz of links shorter than so many metres.
const BANDS: [(f64, f32); 4] = [(2e3, 38.0), (4e3, 26.0), (7e3, 23.0), (11e3, 18.0)];

/// Links with two sublinks each, scattered over a square.
pub struct LinkNetwork {
    /// The links.
    pub links: Vec<Link>,
    hardware: Vec<Hardware>,
    seed: u64,
}

/// What a link's metadata do not tell.
struct Hardware {
    path: Path,
    /// Loss in dry weather, in dB.
    dry_loss: f32,
    /// Standard deviation of the noise, in dB.
    noise: f32,
    /// Amplitude of the daily cycle, in dB.
    drift: f32,
    /// The most that the wet antennas attenuate, in dB.
    wet_antenna: f32,
}

impl LinkNetwork {
    /// `count` links within `half_width` metres of the origin. As in real networks, the longer a link, the
    /// lower its frequency.
    pub fn new(seed: u64, plane: Plane, half_width: f64, count: usize) -> LinkNetwork {
        let mut dice = dice(seed, "links", [0, 0]);
        let draw = |index| {
            let metres = (4000.0 * f64::from(0.6 * normal(&mut dice)).exp()).clamp(700.0, 20e3);
            let (a, (east, north)) =
                (scatter(&mut dice, half_width), dice.random_range(0.0..f64::from(TAU)).sin_cos());
            let path = Path { a, b: Point { x: a.x + metres * east, y: a.y + metres * north } };
            let band = BANDS.into_iter().find(|band| metres < band.0);
            let polarization =
                if dice.random_bool(0.8) { Polarization::Vertical } else { Polarization::Horizontal };
            let sublink = |(id, offset): (&str, f32)| Sublink {
                id: id.to_owned(),
                frequency: Ghz(band.map_or(15.0, |band| band.1) + offset),
                polarization,
            };
            let link = Link {
                id: format!("L{index:05}"),
                sites: [plane.place(path.a), plane.place(path.b)],
                length: Km(metres as f32 / 1000.0),
                sublinks: [("ab", -0.5), ("ba", 0.5)].map(sublink).into(),
            };
            let hardware = Hardware {
                path,
                dry_loss: dice.random_range(52.0..64.0),
                noise: dice.random_range(0.05..0.2),
                drift: dice.random_range(0.0..0.4),
                wet_antenna: dice.random_range(3.5..6.0),
            };
            (link, hardware)
        };
        let (links, hardware) = (0..count).map(draw).unzip();
        LinkNetwork { links, hardware, seed }
    }

    /// Transmitted and received levels in dBm at the start of each interval of `axis`, a row for each sublink.
    pub fn measure(&self, storm: &Storm, axis: Axis) -> [Series<Db>; 2] {
        let mut levels = [(); 2].map(|()| Array2::zeros((2 * self.links.len(), axis.len)));
        let [transmitted, received] =
            levels.each_mut().map(|levels| levels.axis_chunks_iter_mut(ndarray::Axis(0), 2));
        let links = transmitted.into_par_iter().zip(received).enumerate();
        links.for_each(|(index, (mut transmitted, mut received))| {
            let (link, hardware) = (&self.links[index], &self.hardware[index]);
            let mut dice = dice(self.seed, "levels", [index as u64, axis.start.0 as u64]);
            let points: Vec<_> = hardware.path.points(link.length.0.ceil() as usize + 1).collect();
            let law = |sublink: &Sublink| PowerLaw::itu(sublink.frequency, sublink.polarization);
            let laws: Vec<_> = link.sublinks.iter().map(law).collect();
            let piece = Km(link.length.0 / points.len() as f32);
            let mut rates = Vec::new();
            for (sample, time) in axis.intervals().map(|interval| interval.start).enumerate() {
                rates.clear();
                rates.extend(points.iter().map(|&point| storm.rate(point, time)));
                let phase = TAU * (time - time.floor(Duration::DAY)).hours() as f32 / 24.0;
                let antennas = (hardware.wet(rates[0]) + hardware.wet(rates[rates.len() - 1])) / 2.0;
                let steady = hardware.dry_loss + hardware.drift * phase.cos() + antennas;
                for (channel, law) in laws.iter().enumerate() {
                    let wet = rates.iter().filter(|rate| rate.0 > 0.0);
                    let rain: f32 = wet.map(|&rate| law.attenuation(rate, piece).0).sum();
                    // Power control makes up for the first few dB of a deep fade.
                    let power = 10.0 + (rain - 8.0).clamp(0.0, 6.0).round();
                    let exact = power - steady - rain + hardware.noise * normal(&mut dice);
                    let level = (exact / QUANTUM).round() * QUANTUM;
                    transmitted[[channel, sample]] = power;
                    received[[channel, sample]] = if level < SENSITIVITY { f32::NAN } else { level };
                }
            }
        });
        levels.map(|levels| Series::new(axis, levels))
    }
}

impl Hardware {
    /// Attenuation in dB by both antennas in this rain, in the KR-alt form of Pastorek et al. (2021).
    fn wet(&self, rate: Rate) -> f32 {
        if rate.0 > 0.0 { self.wet_antenna * (1.0 - (-0.15 * rate.0.powf(0.7)).exp()) } else { 0.0 }
    }
}
