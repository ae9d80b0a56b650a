//! How the rain moves in a few minutes, and how much it changes on the way.
//!
//! A shower that crossed a link ten minutes ago is now somewhere downwind, so that reading counts as a sensor
//! of the present step at a displaced place. Two readings one lag and a vector d apart are taken to differ as
//! much as simultaneous ones at the distance √(|d − v|² + u²). v is the displacement in a lag, and u stands for
//! growth and decay. Both are fitted to pairs of sensors over a pool.

use isohyet_core::{Duration, Path, Point};

use crate::network::Network;
use crate::scale::DepthScale;

/// The steps this far before and after add most: nearer ones are hardly displaced, and later the showers have
/// changed (tuned on `germany-links`).
const LAG: Duration = Duration::from_minutes(10);
/// Longer steps smear the rain along its track by themselves (tuned on `germany-links`).
const LONGEST_STEP: Duration = Duration::from_minutes(15);
/// Metres a second; hardly any storm is faster (physical).
const FASTEST: f64 = 35.0;
/// Pairs are drawn around at most this many sensors in rain (tuned by judgement).
const CENTRES: usize = 120;
/// Each is paired with these of its neighbours, counted from the nearest (tuned by judgement).
const PARTNERS: [usize; 12] = [0, 1, 2, 3, 5, 7, 10, 14, 19, 26, 35, 47];
/// The fewest pairs for a fit (tuned by judgement).
const FEWEST_PAIRS: usize = 40;
/// The difference of two readings is modelled as linear in d / (d + this many metres) (tuned on
/// `germany-links`).
const HALF_DISTANCE: f32 = 15e3;

/// A fit whose correlation is lower has found no motion (tuned on `germany-links`).
const LEAST_CORRELATION: f32 = 0.1;
/// Kriging takes u as the first times the fitted u, plus the second, in m/s, times the lag (tuned on
/// `germany-links`).
const DECORRELATION: (f64, f64) = (0.5, 1.0);

/// The number of steps in a lag. None if they are too long to follow the rain.
pub fn lag(step: Duration) -> Option<usize> {
    (step <= LONGEST_STEP).then(|| ((LAG.0 + step.0 / 2) / step.0).max(1) as usize)
}

/// The motion of a pool.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Advection {
    /// The steps in a lag.
    pub steps: usize,
    /// v, in metres east and north.
    pub shift: Point,
    /// u: the distance in metres that decorrelates the rain as much as growth and decay do in a lag.
    pub decorrelation: f64,
}

/// How much the readings of two sensors differ, the second one `lag` lags later: -1, 0 or 1.
struct Difference {
    /// Metres from the first to the second.
    offset: [f32; 2],
    lag: f32,
    /// Σ (a − b)² / Σ (a² + b²) of the roots of the rain, from 0 to 1.
    value: f32,
    weight: f32,
}

impl Advection {
    /// Where the rain that fell on `path`, `lag` lags after the present step, is at present.
    pub fn displaced(&self, path: Path, lag: i32) -> Path {
        let back = -f64::from(lag);
        let moved = |end: Point| Point { x: end.x + back * self.shift.x, y: end.y + back * self.shift.y };
        Path { a: moved(path.a), b: moved(path.b) }
    }

    /// From the rain at each sensor in consecutive `steps` of this length. None without enough rain.
    pub fn fit(network: &Network, steps: &[&[f32]], step: Duration) -> Option<Advection> {
        let lag = lag(step).filter(|&lag| lag < steps.len())?;
        let differences = differences(network, steps, lag, DepthScale::new(step));
        if differences.len() < 3 * FEWEST_PAIRS {
            return None;
        }
        let seconds = (step.0 * lag as i64) as f64;
        let farthest = (FASTEST * seconds) as f32;
        let score =
            |[x, y, decorrelation]: [f32; 3]| correlation_with_distance(&differences, [x, y], decorrelation);
        let best = |candidates: &mut dyn Iterator<Item = [f32; 3]>| {
            candidates.map(|at| (score(at), at)).max_by(|a, b| a.0.total_cmp(&b.0)).expect("some candidate")
        };
        // A coarse lattice of shifts, then ever shorter moves of one parameter at a time (sizes tuned by
        // judgement).
        let mut stride = farthest / 3.0;
        let lattice = (0..49).map(|at| [(at / 7 - 3) as f32 * stride, (at % 7 - 3) as f32 * stride, stride]);
        let mut found = best(&mut lattice.filter(|[x, y, _]| x.hypot(*y) <= farthest));
        for _ in 0..5 {
            stride /= 2.0;
            for axis in [0, 1, 2, 0, 1, 2] {
                let moved =
                    |by: f32| std::array::from_fn(|at| found.1[at] + if at == axis { by } else { 0.0 });
                let candidate = best(&mut [-stride, stride].map(moved).into_iter());
                found = if candidate.0 > found.0 { candidate } else { found };
            }
        }
        let (correlation, [x, y, decorrelation]) = (found.0, found.1.map(f64::from));
        let decorrelation = DECORRELATION.0 * decorrelation.abs() + DECORRELATION.1 * seconds;
        let advection = Advection { steps: lag, shift: Point { x, y }, decorrelation };
        (correlation > LEAST_CORRELATION).then_some(advection)
    }
}

/// For pairs of sensors in rain, in the same step and `lag` steps apart either way.
fn differences(network: &Network, steps: &[&[f32]], lag: usize, scale: DepthScale) -> Vec<Difference> {
    let most = network.wettest(steps.iter().copied());
    let present = network.present(&most);
    let wet: Vec<usize> = present.sensors().filter(|&sensor| most[sensor] >= scale.floor()).collect();
    let roots = |sensor: usize| -> Vec<f32> { steps.iter().map(|step| step[sensor].sqrt()).collect() };
    let mut differences = Vec::new();
    for &sensor in wet.iter().step_by(wet.len().div_ceil(CENTRES).max(1)) {
        let (around, own) = (present.around(sensor, PARTNERS[PARTNERS.len() - 1] + 1), roots(sensor));
        for near in PARTNERS.iter().filter_map(|&rank| around.get(rank)) {
            let [from, to] = [sensor, near.sensor].map(|sensor| network.sensors[sensor].centre());
            let offset = [to.x - from.x, to.y - from.y].map(|metres| metres as f32);
            let (own, other) = (&own[..], &roots(near.sensor)[..]);
            for (lag, a, b) in [(0.0, own, other), (1.0, own, &other[lag..]), (-1.0, &own[lag..], other)] {
                let known = a.iter().zip(b).filter(|&(a, b)| a + b > 0.0);
                let (apart, energy) = known
                    .fold((0.0, 0.0), |sums, (a, b)| (sums.0 + (a - b) * (a - b), sums.1 + a * a + b * b));
                if energy > 0.0 {
                    let (value, weight) = (apart / energy, energy.sqrt());
                    differences.push(Difference { offset, lag, value, weight });
                }
            }
        }
    }
    differences
}

/// The weighted correlation of the differences with the distances that v and u give them.
fn correlation_with_distance(differences: &[Difference], shift: [f32; 2], decorrelation: f32) -> f32 {
    let mut sums = [0.0f64; 6];
    for Difference { offset, lag, value, weight } in differences {
        let [x, y, z] = [offset[0] - lag * shift[0], offset[1] - lag * shift[1], lag * decorrelation];
        let distance = (x * x + y * y + z * z).sqrt();
        let model = distance / (distance + HALF_DISTANCE);
        let terms = [1.0, model, *value, model * model, value * value, model * value];
        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += f64::from(weight * term));
    }
    let [_, model, value, models, values, products] = sums.map(|sum| sum / sums[0]);
    let interpolate = ((models - model * model) * (values - value * value)).max(1e-12).sqrt();
    ((products - model * value) / interpolate) as f32
}
