//! Simulated sweeps with a known truth, for the tests.

use std::f32::consts::TAU;

use isohyet_core::itu::PowerLaw;
use isohyet_core::{Db, Ghz, Km, LonLat, NO_ECHO, Polarization, Site, Sweep, Time};
use ndarray::Array2;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::{Bearing, LinkReading};

const SHAPE: (usize, usize) = (360, 200);
const GATE_KM: f32 = 0.2;

/// An X-band sweep of 40 km without any echo.
pub fn blank_sweep() -> Sweep {
    Sweep {
        site: Site { place: LonLat { lon: 7.0, lat: 50.0 }, altitude: 100.0 },
        time: Time(0),
        elevation: 1.0,
        azimuths: (0..SHAPE.0).map(|ray| ray as f64 + 0.5).collect(),
        first_gate: 100.0,
        gate_length: 200.0,
        frequency: Some(Ghz(9.4)),
        beam_width: Some(1.0),
        dbzh: Array2::from_elem(SHAPE, NO_ECHO),
        phidp: None,
        rhohv: None,
        quality: None,
    }
}

/// Random rain and the way it is measured.
#[derive(Clone, Copy, Debug)]
pub struct Storm {
    pub seed: u64,
    /// Mean and spread of the reflectivity in dB.
    pub dbz: (f32, f32),
    /// If not 0, the rain is this many isolated cells of 52 dBZ instead.
    pub cells: usize,
    pub frequency: Ghz,
    pub a: f32,
    pub b: f32,
    pub alpha: f32,
    /// The spread in space of ln a, and three times that of ln alpha.
    pub variation: f32,
    /// dB by which the radar reads high.
    pub calibration: f32,
    pub links: usize,
    /// The factor by which all links read high.
    pub link_bias: f32,
    /// 1 for the noise of real instruments, 0 for none.
    pub noise: f32,
    /// Minutes for which it has moved.
    pub minutes: i64,
}

impl Default for Storm {
    fn default() -> Storm {
        Storm {
            seed: 1,
            dbz: (28.0, 11.0),
            cells: 0,
            frequency: Ghz(9.4),
            a: 1e-4,
            b: 0.8,
            alpha: 0.22,
            variation: 0.15,
            calibration: 0.0,
            links: 20,
            link_bias: 1.0,
            noise: 1.0,
            minutes: 0,
        }
    }
}

pub struct Observed {
    pub sweep: Sweep,
    pub links: Vec<LinkReading>,
    /// What the radar would have read without attenuation and noise.
    pub truth: Array2<f32>,
}

impl Observed {
    /// RMSE in dB where there is an echo and the truth is 20 dBZ or more. A missing gate counts as uncorrected.
    pub fn error(&self, corrected: &Array2<f32>) -> f32 {
        let gates = self.truth.iter().zip(&self.sweep.dbzh).zip(corrected);
        let scored = gates.filter(|((truth, seen), _)| **truth >= 20.0 && seen.is_finite());
        let errors: Vec<_> =
            scored.map(|((truth, seen), fixed)| if fixed.is_nan() { seen } else { fixed } - truth).collect();
        (errors.iter().map(|error| error * error).sum::<f32>() / errors.len() as f32).sqrt()
    }
}

impl Storm {
    /// The km east and north of a gate in the frame that moves with the storm.
    fn place(&self, (ray, gate): (usize, usize)) -> (f32, f32) {
        let ((sin, cos), km) = ((ray as f32 + 0.5).to_radians().sin_cos(), (gate as f32 + 0.5) * GATE_KM);
        (km * sin - 0.7 * self.minutes as f32, km * cos)
    }

    /// The dBZ of round cells with nothing between them.
    fn isolated_cells(&self, random: &mut ChaCha8Rng) -> Array2<f32> {
        let cell = |_| [-30.0..30.0, -30.0..30.0, 2.0..3.5].map(|range| random.random_range::<f32, _>(range));
        let cells: Vec<_> = (0..self.cells).map(cell).collect();
        Array2::from_shape_fn(SHAPE, |gate| {
            let (x, y) = self.place(gate);
            let dbz = |[east, north, radius]: &[f32; 3]| {
                52.0 - 2.2 * ((x - east).hypot(y - north) / radius).powi(2)
            };
            cells.iter().map(dbz).fold(-30.0, f32::max)
        })
    }

    /// The dBZ of rain with the mean and spread that are asked for, but no hail and a steep edge.
    fn widespread_rain(&self, random: &mut ChaCha8Rng) -> Array2<f32> {
        self.field(random, 60, 1.5).mapv(|value| match self.dbz.0 + self.dbz.1 * value {
            heavy @ 40.0.. => 40.0 + 16.0 * ((heavy - 40.0) / 20.0).tanh(),
            light @ ..15.0 => 15.0 + 3.0 * (light - 15.0),
            dbz => dbz,
        })
    }

    /// A field of unit variance on the sweep: waves from 60 km down to `shortest`, with the spectrum of rain.
    fn field(&self, random: &mut ChaCha8Rng, count: usize, shortest: f32) -> Array2<f32> {
        let mut wave = |index: usize| {
            let length = 60.0 * (shortest / 60.0).powf(index as f32 / count as f32);
            let (sin, cos) = random.random_range(0.0..TAU).sin_cos();
            let phase = random.random_range(0.0..TAU);
            [TAU * sin / length, TAU * cos / length, phase, length.min(25.0).powf(0.7)]
        };
        let waves: Vec<_> = (0..count).map(&mut wave).collect();
        let spread = (waves.iter().map(|wave| wave[3] * wave[3]).sum::<f32>() / 2.0).sqrt();
        Array2::from_shape_fn(SHAPE, |cell| {
            let (x, y) = self.place(cell);
            waves.iter().map(|[kx, ky, phase, height]| height * (kx * x + ky * y + phase).sin()).sum::<f32>()
                / spread
        })
    }

    pub fn observe(&self) -> Observed {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        let truth = match self.cells {
            0 => self.widespread_rain(&mut random),
            _ => self.isolated_cells(&mut random),
        };
        let (drops, shapes) = (self.field(&mut random, 12, 10.0), self.field(&mut random, 8, 20.0));
        let specific = truth.mapv(|dbz| self.a * 10f32.powf(self.b * dbz / 10.0))
            * drops.mapv(|at| (self.variation * at).exp());
        let mut sweep =
            Sweep { frequency: Some(self.frequency), time: Time(60 * self.minutes), ..blank_sweep() };
        let mut errors = ChaCha8Rng::seed_from_u64(1000 * self.seed + self.minutes as u64);
        let mut noise = || self.noise * errors.sample::<f32, _>(StandardNormal);
        let mut phidp = Array2::from_elem(SHAPE, f32::NAN);
        for ray in 0..SHAPE.0 {
            let (mut pia, mut phase) = (0.0, 130.0);
            for gate in 0..SHAPE.1 {
                let (cell, loss) = ((ray, gate), specific[(ray, gate)] * GATE_KM);
                let turn = loss / (self.alpha * (self.variation / 3.0 * shapes[cell]).exp());
                let (dbz, backscatter) =
                    (truth[cell] - pia - loss + noise(), self.noise * (truth[cell] - 45.0).max(0.0) / 2.0);
                if dbz > 5.0 + 20.0 * ((gate + 1) as f32 / SHAPE.1 as f32).log10() {
                    sweep.dbzh[cell] = dbz + self.calibration;
                    phidp[cell] =
                        (phase + turn + backscatter + 3.0 * noise() + 180.0).rem_euclid(360.0) - 180.0;
                }
                (pia, phase) = (pia + 2.0 * loss, phase + 2.0 * turn);
            }
        }
        sweep.phidp = Some(phidp);
        let link = |index| self.link(index, &mut random, &specific, [noise(), noise()]);
        let links = (0..self.links).map(link).collect();
        Observed { sweep, links, truth: truth + self.calibration }
    }

    fn link(
        &self,
        index: usize,
        random: &mut ChaCha8Rng,
        specific: &Array2<f32>,
        noise: [f32; 2],
    ) -> LinkReading {
        let (radar, frequency) = (blank_sweep().site.place, Ghz([15.0, 18.0, 23.0, 38.0][index % 4]));
        let start = radar.towards(random.random_range(0.0..360.0), random.random_range(5e3..31e3));
        let (heading, metres) = (random.random_range(0.0..360.0), random.random_range(2e3..8e3));
        let law = PowerLaw::itu(frequency, Polarization::Vertical);
        let radar_law = PowerLaw::itu(self.frequency, Polarization::Horizontal);
        let piece = |piece: i32| {
            let seen =
                Bearing::between(radar, start.towards(heading, metres * (f64::from(piece) + 0.5) / 100.0));
            let rate = radar_law
                .rate(Db(specific[(seen.azimuth as usize, (seen.distance / 200.0) as usize)]), Km(1.0));
            law.attenuation(rate, Km(metres as f32 / 1e5)).0
        };
        let reading =
            (0..100).map(piece).sum::<f32>() * self.link_bias * (0.2 * noise[0]).exp() + 0.5 * noise[1];
        LinkReading {
            id: format!("L{index:02}"),
            sites: [start, start.towards(heading, metres)],
            length: Km(metres as f32 / 1e3),
            frequency,
            polarization: Polarization::Vertical,
            attenuation: Ok(Db(reading.max(0.0))),
        }
    }
}
