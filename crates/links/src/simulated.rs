//! Simulated networks and rain for the tests.

use isohyet_core::{Axis, Db, Duration, Ghz, Km, Link, LonLat, Polarization, Rate, Series, Sublink, Time};
use ndarray::Array2;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::{Channel, WetAntenna};

const ORIGIN: LonLat = LonLat { lon: 30.0, lat: -2.0 };
/// One day of minutes.
pub const DAY: Axis = Axis { start: Time(0), step: Duration::MINUTE, len: 1440 };

/// Links with two sublinks in a square `km` wide. As in real networks, short ones use high frequencies.
pub fn network(count: usize, km: f64) -> Vec<Link> {
    let mut random = ChaCha8Rng::seed_from_u64(7);
    let link = |index: usize| {
        let start = ORIGIN
            .towards(0.0, random.random::<f64>() * km * 1e3)
            .towards(90.0, random.random::<f64>() * km * 1e3);
        let (length, ghz) =
            [(5.0, 23.0), (0.6, 38.0), (9.0, 18.0), (2.5, 32.0), (1.2, 38.0), (1.5, 80.0)][index % 6];
        let polarization = Polarization::Vertical;
        let sublink = |id: &str, ghz| Sublink { id: id.to_owned(), frequency: Ghz(ghz), polarization };
        Link {
            id: format!("{index:03}"),
            sites: [start, start.towards(random.random::<f64>() * 360.0, f64::from(length) * 1e3)],
            length: Km(length),
            sublinks: vec![sublink("down", ghz), sublink("up", ghz + 1.0)],
        }
    };
    (0..count).map(link).collect()
}

/// White noise.
pub fn noise(len: usize, deviation: f32, seed: u64) -> Vec<f32> {
    let normal = ChaCha8Rng::seed_from_u64(seed).sample_iter(StandardNormal);
    normal.take(len).map(|value: f32| deviation * value).collect()
}

/// Rain on each link over [`DAY`]: bands that move east at 40 km/h during `spells` of (first minute, last
/// minute, mean mm/h).
pub fn rain(links: &[Link], spells: &[(f32, f32, f32)]) -> Array2<f32> {
    Array2::from_shape_fn((links.len(), DAY.len), |(link, minute)| {
        let east = (links[link].sites[0].lon + links[link].sites[1].lon) / 2.0 - ORIGIN.lon;
        let time = minute as f32 - east as f32 * 111.0 * 1.5;
        let texture = 1.0 + 0.5 * (time / 7.0).sin() + 0.3 * (time / 17.0).sin();
        let spell = |&(start, end, rate): &(f32, f32, f32)| {
            rate * ((time - start).min(end - time) / 10.0).clamp(0.0, 1.0)
        };
        texture * spells.iter().map(spell).sum::<f32>()
    })
}

/// The loss that `rain` gives with these antennas, a little noise and a receiver of this resolution.
pub fn loss(links: &[Link], rain: &Array2<f32>, antennas: &WetAntenna, resolution: f32) -> Series<Db> {
    let mut loss = Series::missing(DAY, 2 * links.len());
    for row in 0..loss.sensors() {
        let link = &links[row / 2];
        let channel = Channel::itu(link, &link.sublinks[row % 2]);
        let samples = loss.row_mut(row).iter_mut().zip(noise(DAY.len, 0.15, row as u64));
        for ((loss, noise), &rate) in samples.zip(rain.row(row / 2)) {
            let fade =
                channel.law.attenuation(Rate(rate), link.length).0 + antennas.in_rain(Rate(rate), &channel).0;
            *loss = ((50.0 + 0.37 * row as f32 % 9.0 + fade + noise) / resolution).round() * resolution;
        }
    }
    loss
}

/// A day of loss with two showers, from a formula that Python can repeat for the reference values.
pub fn formula_record() -> Vec<f32> {
    let loss = |minute: i32| {
        let shower = |centre: f64, width: f64| (-((f64::from(minute) - centre) / width).powi(2)).exp();
        let noise = f64::from((minute * minute * 31 + minute * 17) % 1009) / 1009.0
            * (0.4 + f64::from(minute) / 5000.0);
        (50.0 + noise + 9.0 * shower(900.0, 25.0) + 3.0 * shower(1200.0, 12.0)) as f32
    };
    (0..1440).map(loss).collect()
}
