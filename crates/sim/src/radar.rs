//! Simulated radars: an attenuated X-band sweep, and a biased national composite.

use isohyet_core::itu::PowerLaw;
use isohyet_core::{
    Dbz, Depth, Duration, Field, Ghz, Grid, Km, NO_ECHO, Point, Polarization, Site, Span, Sweep, Time,
};
use ndarray::{Array2, Zip};

use crate::{Plane, Storm, dice, normal};

const FREQUENCY: Ghz = Ghz(9.41);
const RAYS: usize = 360;
const GATE_LENGTH: f64 = 200.0;

/// A polarimetric X-band radar at the origin.
pub struct XBand {
    /// The plane whose origin it stands at.
    pub plane: Plane,
    /// How far it sees, in metres.
    pub range: f64,
    /// The seed of its noise.
    pub seed: u64,
}

impl XBand {
    /// The sweep at `time`. Reflectivity follows Z = 200 R^1.6, attenuation ITU-R P.838-3, and the phase
    /// turns by a degree for each 0.25 dB.
    pub fn scan(&self, storm: &Storm, time: Time) -> Sweep {
        const DB_PER_DEGREE: f32 = 0.25;
        const SYSTEM_PHASE: f32 = -75.0;
        let law = PowerLaw::itu(FREQUENCY, Polarization::Horizontal);
        let azimuths: Vec<_> = (0..RAYS).map(|ray| (ray as f64 + 0.5) * 360.0 / RAYS as f64).collect();
        let shape = (RAYS, (self.range / GATE_LENGTH) as usize);
        let (mut dbzh, mut phidp) = (Array2::from_elem(shape, NO_ECHO), Array2::from_elem(shape, f32::NAN));
        Zip::indexed(dbzh.rows_mut()).and(phidp.rows_mut()).par_for_each(|ray, mut dbzh, mut phidp| {
            let mut dice = dice(self.seed, "sweep", [ray as u64, time.0 as u64]);
            let (east, north) = azimuths[ray].to_radians().sin_cos();
            let mut two_way = 0.0;
            for gate in 0..shape.1 {
                let range = (gate as f64 + 0.5) * GATE_LENGTH;
                let rate = storm.rate(Point { x: range * east, y: range * north }, time);
                let measured = Dbz(10.0 * (200.0 * rate.0.powf(1.6)).log10() - two_way + normal(&mut dice));
                let faintest = Dbz(5.0 + 20.0 * (range / self.range).log10() as f32);
                if measured >= faintest {
                    dbzh[gate] = measured.0;
                    phidp[gate] = SYSTEM_PHASE + two_way / DB_PER_DEGREE + 2.0 * normal(&mut dice);
                }
                two_way += 2.0 * law.attenuation(rate, Km(GATE_LENGTH as f32 / 1000.0)).0;
            }
        });
        Sweep {
            site: Site { place: self.plane.centre, altitude: 50.0 },
            time,
            elevation: 1.0,
            azimuths,
            first_gate: GATE_LENGTH / 2.0,
            gate_length: GATE_LENGTH,
            frequency: Some(FREQUENCY),
            beam_width: Some(1.0),
            dbzh,
            phidp: Some(phidp),
            rhohv: None,
            quality: None,
        }
    }
}

/// The rain in `span` as a composite on `grid`, which lies on the plane, gives it: one snapshot, displaced
/// by a kilometre, and too low by a share that varies across the land.
pub fn composite(storm: &Storm, grid: &Grid, span: Span) -> Field<Depth> {
    let time = span.start + Duration(span.duration().0 / 2);
    let wave = |metres: f64| (metres / 45e3).sin() as f32;
    let across: Vec<_> = (0..grid.columns).map(|column| wave(grid.centre(0, column).x)).collect();
    let down: Vec<_> = (0..grid.rows).map(|row| wave(grid.centre(row, 0).y)).collect();
    Field::new(Array2::from_shape_fn(grid.shape(), |(row, column)| {
        let centre = grid.centre(row, column);
        let seen = storm.rate(Point { x: centre.x + 800.0, y: centre.y + 600.0 }, time);
        seen.over(span.duration()).0 * (0.75 + 0.2 * across[column] * down[row])
    }))
}
