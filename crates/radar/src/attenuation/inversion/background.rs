//! What the scans before and after say that a sweep should show.
//!
//! As a cell drifts past the radar it is seen from other sides, so rain that lies in its shadow now lay in the open
//! at another time. The first guesses of the other scans are moved along with the rain and averaged. Each counts less
//! the more the rain has changed since, and the more it was corrected there.
//! Unmarked constants are tuned on simulated storms and `xband-twin`.

use isohyet_core::Duration;
use ndarray::Array2;

use super::blocks::Blocks;
use super::first_guess::{Echo, FirstGuess, Offset};
use super::tracking::{Match, Tracker, moved};

/// Scans closer in time than this see the rain from the same side, so only one of them is used.
const LEAST_INTERVAL: Duration = Duration::from_minutes(4);
/// No more scans than this are used, which bounds the cost of a long window.
const MOST_SCANS: usize = 12;
/// Sweeps that differ by more degrees of elevation see other rain (by judgement).
const SAME_ELEVATION: f64 = 0.25;
/// The error of a first guess: so many dB, and this share of its correction.
const LEAST_ERROR: f32 = 0.5;
const PIA_ERROR: f32 = 0.25;
/// Two scans see a block in the open up to about this many dB of correction.
const OPEN_PIA: f32 = 4.0;
/// Rain in the shadow is taken to have changed this much more than that in the open on the same ray.
const RAY_CHANGE_FACTOR: f32 = 1.2;
/// The correlation between the errors of the scans.
const ERROR_CORRELATION: f32 = 0.3;
/// A correction grows in proportion to `a` up to this many dB. Beyond, the echoes have settled it and not `a`.
const PROPORTIONAL_UP_TO: f32 = 8.0;

/// The reflectivity that a block should have, and the standard deviation of that in dB.
#[derive(Clone, Copy)]
pub(super) struct Expected {
    pub dbz: f64,
    pub std_dev: f64,
}

/// Rays by blocks. None where the block has no echo, or no other scan saw its rain.
pub(super) type Background = Array2<Option<Expected>>;

/// The background of the sweep whose first guess is `own`, for its `log_a`. `others` come nearest in time first.
pub(super) fn from_scans(
    blocks: &Blocks,
    own: &FirstGuess,
    others: &[&FirstGuess],
    log_a: f64,
) -> Background {
    let mut tracker = Tracker::new(own);
    let matched = |other| Some((other, tracker.follow(other)?));
    let matches: Vec<_> = spaced_out(own, others).into_iter().filter_map(matched).collect();
    let mut background = Array2::from_elem(blocks.dbz.dim(), None);
    for (ray, mut line) in background.rows_mut().into_iter().enumerate() {
        let place = |block: usize| blocks.dbz[(ray, block)].is_finite().then(|| blocks.place((ray, block)));
        let seen_by = |scan: &FirstGuess, shift: Offset| -> Vec<_> {
            (0..line.len()).map(|block| scan.at(moved(place(block)?, shift))).collect()
        };
        let here = seen_by(own, [0.0; 2]);
        let view = |(other, found): &(&FirstGuess, Match)| {
            let echoes = seen_by(other, found.shift);
            let change = change_on_ray(&here, &echoes, found.change);
            View { echoes, change, log_a_ratio: (log_a - other.log_a) as f32 }
        };
        let views: Vec<_> = matches.iter().map(view).collect();
        for (block, expected) in line.iter_mut().enumerate() {
            *expected = weighted_mean(views.iter().filter_map(|view| view.at(block)));
        }
    }
    background
}

/// The rain of one ray as another scan saw it.
struct View {
    echoes: Vec<Option<Echo>>,
    /// The standard deviation in dB of its change since.
    change: f32,
    /// The logarithm of this sweep's `a` over that of the other's first guess.
    log_a_ratio: f32,
}

impl View {
    /// The dBZ that it gives a block, and their standard deviation.
    fn at(&self, block: usize) -> Option<(f32, f32)> {
        let Echo { dbz, pia } = self.echoes[block]?;
        let variance = self.change.powi(2) + LEAST_ERROR.powi(2) + (PIA_ERROR * pia).powi(2);
        Some((dbz + self.log_a_ratio * pia.min(PROPORTIONAL_UP_TO), variance.sqrt()))
    }
}

/// One cell may grow or die while the others keep their shape. So the change on a ray is that of the `whole` sweep,
/// or more if the two scans differ more there, in the blocks that both see in the open.
fn change_on_ray(here: &[Option<Echo>], there: &[Option<Echo>], whole: f32) -> f32 {
    let (mut squares, mut weights) = (whole * whole, 1.0);
    for (here, there) in here.iter().zip(there).filter_map(|(here, there)| here.zip(*there)) {
        let weight = (1.0 + (here.pia.powi(2) + there.pia.powi(2)) / OPEN_PIA.powi(2)).powi(-2);
        squares += weight * (here.dbz - there.dbz).powi(2);
        weights += weight;
    }
    (RAY_CHANGE_FACTOR * (squares / weights).sqrt()).max(whole)
}

/// The scans to use: those at the elevation of `own` that are not close in time to it or to each other.
fn spaced_out<'a>(own: &'a FirstGuess, others: &[&'a FirstGuess]) -> Vec<&'a FirstGuess> {
    let mut chosen = Vec::new();
    for &other in others.iter().filter(|other| (other.elevation - own.elevation).abs() <= SAME_ELEVATION) {
        let is_apart = |scan: &&FirstGuess| (scan.time - other.time).0.abs() >= LEAST_INTERVAL.0;
        if chosen.len() < MOST_SCANS && chosen.iter().chain([&own]).all(is_apart) {
            chosen.push(other);
        }
    }
    chosen
}

/// Of values with their standard deviations. The weights fall with the cube of that and not its square, because the
/// poor values err alike and many of them would outvote a good one.
fn weighted_mean(values: impl Iterator<Item = (f32, f32)>) -> Option<Expected> {
    let (mut sum, mut weights, mut independent, mut shared) = (0.0, 0.0, 0.0, 0.0);
    for (dbz, std_dev) in values {
        let weight = std_dev.powi(-3);
        sum += weight * dbz;
        weights += weight;
        independent += (weight * std_dev).powi(2);
        shared += weight * std_dev;
    }
    let variance = (1.0 - ERROR_CORRELATION) * independent + ERROR_CORRELATION * shared * shared;
    (weights > 0.0)
        .then(|| Expected { dbz: (sum / weights).into(), std_dev: (variance.sqrt() / weights).into() })
}
