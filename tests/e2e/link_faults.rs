//! Seeded faults in simulated networks of links, from the files to the maps.

use std::fmt::Write;
use std::ops::Range;

use isohyet_core::{Axis, Duration, Link, LonLat, Point, Span, Time};
use isohyet_sim::{LinkNetwork, Plane, Storm};
use ndarray::{Array2, s};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::harness::Folder;

const PLANE: Plane = Plane { centre: LonLat { lon: 9.0, lat: 50.0 } };
const DAY: Axis = Axis { start: Time(1_717_200_000), step: Duration::MINUTE, len: 1440 };
/// The minutes within which a front crosses the network.
const STORM: Range<usize> = 600..840;
const LINKS: usize = 50;
/// Metres from the centre to the edge of the network, and of the grid.
const HALF_WIDTHS: [f64; 2] = [10e3, 8e3];

struct Network {
    links: Vec<Link>,
    storm: Storm,
    /// Received level in dBm at a constant transmitted one, by sublink and minute.
    levels: Array2<f32>,
    random: ChaCha8Rng,
}

impl Network {
    fn new(seed: u64) -> Network {
        let storm = Storm::front(seed, DAY.interval(STORM.start.midpoint(STORM.end)).start);
        let network = LinkNetwork::new(seed, PLANE, HALF_WIDTHS[0], LINKS);
        let [sent, received] = network.measure(&storm, DAY);
        let levels = received.values - sent.values + 10.0;
        Network { links: network.links, storm, levels, random: ChaCha8Rng::seed_from_u64(seed) }
    }

    /// Up to `longest` minutes, as often around the storm as anywhere else.
    fn spell(&mut self, longest: usize) -> Range<usize> {
        let starts = if self.random.random() { STORM.start - 60..STORM.end } else { 1..DAY.len - longest };
        let start = self.random.random_range(starts);
        start..start + self.random.random_range(longest / 4..longest)
    }

    /// Gives every third link a fault of its radios.
    fn break_radios(&mut self) {
        for (kind, link) in (0..LINKS).step_by(3).enumerate() {
            let (one, both, spell) = (2 * link..2 * link + 1, 2 * link..2 * link + 2, self.spell(400));
            let (floor, last) =
                (self.random.random_range(-97.0..-85.0), self.levels[(2 * link, spell.start - 1)]);
            let mut fill = |rows: Range<usize>, minutes: Range<usize>, level: f32, noise: f32| {
                let noisy = |_| level + noise * self.random.random_range(-1.0..1.0f32);
                self.levels.slice_mut(s![rows, minutes]).mapv_inplace(noisy);
            };
            match kind % 6 {
                0 => fill(one, 0..DAY.len, floor, 0.3),
                1 => fill(one, spell, floor, 0.3),
                2 => fill(both, spell, floor, 0.0),
                3 => fill(both, spell, last, 0.0),
                4 => fill(one, spell, -75.0, 12.0),
                _ => self.levels.slice_mut(s![one, ..]).mapv_inplace(|level| level.clamp(-55.0, 0.0)),
            }
        }
    }

    /// Silences the whole feed twice in dry weather, and then all but two links, of which one fails.
    fn break_feed(&mut self) {
        for start in [self.random.random_range(60..400), self.random.random_range(900..1000)] {
            self.levels.slice_mut(s![.., start..start + 40]).fill(f32::NAN);
        }
        self.levels.slice_mut(s![6.., 1200..1300]).fill(f32::NAN);
        self.levels.slice_mut(s![..2, 1200..1300]).fill(f32::NAN);
        let fading = |(minute, level): (usize, &mut f32)| *level -= 30.0 + 8.0 * (minute as f32 / 5.0).sin();
        self.levels.slice_mut(s![2, 1220..1280]).iter_mut().enumerate().for_each(fading);
        self.levels.slice_mut(s![3, 1200..1300]).fill(f32::NAN);
    }

    /// Writes the levels as they are, or as quarter hours that end `offset` minutes past the clock's.
    fn folder(&self, offset: Option<usize>) -> Folder {
        let mut sites = "id,sublink,lon0,lat0,lon1,lat1,frequency,polarization\n".to_owned();
        let mut rows = format!("time,id,sublink,{}\n", offset.map_or("rsl", |_| "rsl_min,rsl_avg,rsl_max"));
        let sublinks =
            self.links.iter().flat_map(|link| link.sublinks.iter().map(move |sublink| (link, sublink)));
        for ((link, sublink), levels) in sublinks.zip(self.levels.rows()) {
            let (name, [a, b]) = (format!("{},{}", link.id, sublink.id), link.sites);
            let radio = format!("{},{:?}", sublink.frequency.0, sublink.polarization);
            writeln!(sites, "{name},{},{},{},{},{radio}", a.lon, a.lat, b.lon, b.lat).unwrap();
            let (first, size) = offset.map_or((0, 1), |offset| (offset, 15));
            for (at, levels) in levels.as_slice().unwrap()[first..].chunks_exact(size).enumerate() {
                let mean = levels.iter().sum::<f32>() / size as f32;
                let [min, max] = [f32::min, f32::max].map(|pick| levels.iter().copied().fold(mean, pick));
                match offset {
                    _ if mean.is_nan() => Ok(()),
                    None => writeln!(rows, "{},{name},{mean:.1}", DAY.interval(at).start),
                    Some(_) => {
                        let end = DAY.interval(first + (at + 1) * size).start;
                        writeln!(rows, "{end},{name},{min:.1},{mean:.1},{max:.1}")
                    }
                }
                .unwrap();
            }
        }
        let (folder, half) = (Folder::new(), HALF_WIDTHS[1]);
        folder.write("sites.csv", sites);
        folder.write("levels.csv", rows);
        let start = DAY.interval(offset.unwrap_or(0)).start;
        folder.write(
            "run.toml",
            format!(
                "time = {{ step = '15min', start = {start}, end = {} }}\n\
                 grid = {{ crs = '{}', resolution = 2000, bounds = [-{half}, -{half}, {half}, {half}] }}\n\
                 links = {{ files = ['levels.csv'], metadata = 'sites.csv' }}\n\
                 output = {{ formats = ['netcdf'], file_period = 'day' }}",
                start + Duration::from_hours(23),
                PLANE.proj_string(),
            ),
        );
        folder
    }

    /// The true mean over the cells of the grid.
    fn truth(&self, span: Span) -> f32 {
        let metres = |cell: usize| 1e3 + 2e3 * cell as f64 - HALF_WIDTHS[1];
        let centres = (0..64).map(|cell| Point { x: metres(cell / 8), y: metres(cell % 8) });
        centres.map(|centre| self.storm.depth(centre, span).0).sum::<f32>() / 64.0
    }
}

/// Each step with the mean and the maximum of its map, unless that is empty.
fn run(folder: &Folder, settings: &str) -> Vec<(Span, f32, f32)> {
    let outcome = folder.isohyet(&format!("run run.toml {settings}"));
    assert!(matches!(outcome.status, Some(0 | 3)), "{outcome:?}");
    let steps = folder.record("output").steps.into_iter();
    steps.filter_map(|step| Some((Span::new(step.start, step.end), step.mean?.0, step.max?.0))).collect()
}

fn total(steps: &[(Span, f32, f32)]) -> f32 {
    steps.iter().map(|step| step.1).sum()
}

#[test]
fn faults_neither_invent_rain_nor_lose_the_storm() {
    let storm = DAY.slice(STORM).span();
    for (seed, offset) in (1..).zip([None, Some(5), None, Some(0), None, Some(13), None, Some(7)]) {
        let mut network = Network::new(seed);
        let sound = total(&run(&network.folder(offset), ""));
        network.break_radios();
        network.break_feed();
        let folder = network.folder(offset);
        let steps = run(&folder, "");
        let dry = steps.iter().filter(|step| !step.0.overlaps(storm));
        let invented = dry.map(|step| step.2).sum::<f32>();
        assert!(invented < 0.01, "seed {seed}: {invented} mm in dry weather");
        let found = total(&steps);
        assert!((found / sound - 1.0).abs() < 0.1, "seed {seed}: {found} mm, and {sound} without faults");
        // The simulated antennas lose more than those of any real network at hand, so the truth takes their model.
        let antennas = "--set links.wet_antenna.method=kr-alt --set links.wet_antenna.max=4.75";
        let (known, truth) = (total(&run(&folder, antennas)), network.truth(storm));
        assert!((known / truth - 1.0).abs() < 0.1, "seed {seed}: {known} mm of {truth}");
    }
}

#[test]
fn quarter_hours_off_the_clock_keep_their_own_time() {
    let network = Network::new(11);
    for offset in [5, 7, 13] {
        let steps = run(&network.folder(Some(offset)), "");
        let misfit = |minutes: i64| {
            let moved = |span: Span| {
                let by = Duration::from_minutes(minutes);
                Span::new(span.start + by, span.end + by)
            };
            let truth: Vec<f32> = steps.iter().map(|step| network.truth(moved(step.0))).collect();
            let scale = truth.iter().sum::<f32>() / total(&steps);
            steps.iter().zip(truth).map(|(step, truth)| (scale * step.1 - truth).powi(2)).sum::<f32>()
        };
        assert!(misfit(0) < misfit(-3) && misfit(0) < misfit(3), "{offset}: {:?}", [-3, 0, 3].map(misfit));
    }
}

#[test]
fn the_total_depends_neither_on_the_step_nor_on_the_cells() {
    for seed in [21, 22] {
        let folder = Network::new(seed).folder(None);
        let of = |step: &str, metres: u32| {
            total(&run(&folder, &format!("--set time.step={step} --set grid.resolution={metres}")))
        };
        let hourly = of("1h", 1000);
        for (step, metres) in [("1min", 1000), ("5min", 1000), ("15min", 250), ("1h", 2000)] {
            let found = of(step, metres);
            let error = (found / hourly - 1.0).abs();
            assert!(error < 0.02, "seed {seed}, {step}, {metres} m: {found} against {hourly}");
        }
    }
}
