//! How far the rain of one scan has moved in another, and how much it has changed on the way.
//!
//! [`crate::Motion`] would follow the shadows as well as the rain. Here an echo counts less the more it was corrected.
//! Unmarked constants are tuned on simulated storms.

use isohyet_core::stats::median;

use super::first_guess::{Echo, FirstGuess, Offset};

/// The rain is followed by about this many echoes, of at least so many dBZ.
const TRACERS: usize = 300;
const LEAST_ECHO: f32 = 20.0;
/// With fewer of them known in both scans, the scans are not compared.
const FEWEST_PAIRS: usize = 20;
/// Metres a second; hardly any storm is faster (by judgement).
const FASTEST: f32 = 36.0;
/// The first search tries shifts about this many metres apart, but at most so many each way.
const SEARCH_SPACING: f32 = 1800.0;
const MOST_SEARCH_STEPS: f32 = 10.0;
/// The metres by which the best shift is then varied, in turn.
const REFINEMENTS: [f32; 5] = [1000.0, 1000.0, 500.0, 250.0, 125.0];
/// A pair of echoes counts half with this many dB of correction.
const HALVING_PIA: f32 = 10.0;
/// Echoes that differ by this many dB are half unlike.
const HALF_UNLIKE: f32 = 6.0;
/// So many unlike pairs are added to every comparison, so that a shift which leaves few pairs cannot win by chance.
const UNLIKE_PAIRS: f32 = 5.0;
/// From the median size of normal values around zero to their standard deviation (mathematical).
const TO_DEVIATION: f32 = 1.483;

/// Another scan against this one.
pub(super) struct Match {
    /// From where rain is in this scan to where it is in the other.
    pub shift: Offset,
    /// The standard deviation in dB of its change.
    pub change: f32,
}

/// Follows the rain of one scan through others, which must come nearest in time first.
pub(super) struct Tracker<'a> {
    own: &'a FirstGuess,
    tracers: Vec<(Offset, Echo)>,
    /// In metres a second, by the latest match.
    velocity: Option<Offset>,
}

impl<'a> Tracker<'a> {
    pub fn new(own: &'a FirstGuess) -> Self {
        Tracker { own, tracers: own.sample(LEAST_ECHO, TRACERS), velocity: None }
    }

    /// None if the scans have too little rain in common. They must differ in time.
    pub fn follow(&mut self, other: &FirstGuess) -> Option<Match> {
        let seconds = (other.time - self.own.time).0 as f32;
        let mut shift = match self.velocity {
            Some(velocity) => velocity.map(|speed| speed * seconds),
            None => self.best(other, shifts_within(FASTEST * seconds.abs()))?,
        };
        for step in REFINEMENTS {
            let moves = [[0.0, 0.0], [step, 0.0], [-step, 0.0], [0.0, step], [0.0, -step]];
            shift = self.best(other, moves.into_iter().map(|by| moved(shift, by)))?;
        }
        let mut pairs: Vec<_> = self.pairs(other, shift).collect();
        if pairs.len() < FEWEST_PAIRS {
            return None;
        }
        self.velocity = Some(shift.map(|metres| metres / seconds));
        // The less corrected half shows the change of the rain, and not the error of the first guesses.
        pairs.sort_by(|a, b| a.pia_squared.total_cmp(&b.pia_squared));
        let mut changes: Vec<_> = pairs[..pairs.len() / 2].iter().map(|pair| pair.difference.abs()).collect();
        Some(Match { shift, change: TO_DEVIATION * median(&mut changes)? })
    }

    fn best(&self, other: &FirstGuess, shifts: impl Iterator<Item = Offset>) -> Option<Offset> {
        let tried = shifts.map(|shift| (self.mismatch(other, shift), shift));
        Some(tried.min_by(|a, b| a.0.total_cmp(&b.0))?.1)
    }

    /// From 0 for the same rain to 1 for no likeness.
    fn mismatch(&self, other: &FirstGuess, shift: Offset) -> f32 {
        let (mut unlike, mut all) = (UNLIKE_PAIRS, UNLIKE_PAIRS);
        for Pair { difference, pia_squared } in self.pairs(other, shift) {
            let weight = 1.0 / (1.0 + pia_squared / HALVING_PIA.powi(2));
            unlike += weight * difference.powi(2) / (difference.powi(2) + HALF_UNLIKE.powi(2));
            all += weight;
        }
        unlike / all
    }

    fn pairs(&self, other: &FirstGuess, shift: Offset) -> impl Iterator<Item = Pair> {
        self.tracers.iter().filter_map(move |&(place, here)| {
            let there = other.at(moved(place, shift))?;
            Some(Pair { difference: there.dbz - here.dbz, pia_squared: here.pia.powi(2) + there.pia.powi(2) })
        })
    }
}

/// The same rain in two scans: the dB by which it differs, and the sum of the squares of its two corrections.
struct Pair {
    difference: f32,
    pia_squared: f32,
}

pub(super) fn moved(place: Offset, by: Offset) -> Offset {
    [place[0] + by[0], place[1] + by[1]]
}

/// A square lattice of shifts, as far as it lies within so many metres.
fn shifts_within(metres: f32) -> impl Iterator<Item = Offset> {
    let steps = (metres / SEARCH_SPACING).ceil().clamp(1.0, MOST_SEARCH_STEPS) as i32;
    let lattice = (-steps..=steps).flat_map(move |east| (-steps..=steps).map(move |north| [east, north]));
    let inside = lattice.filter(move |[east, north]| east * east + north * north <= steps * steps);
    inside.map(move |point| point.map(|step| step as f32 * metres / steps as f32))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::attenuation::inversion;
    use crate::test_storm::Storm;
    use crate::{Attenuation, Scan};

    #[test]
    fn cells_are_followed_and_not_their_shadows() {
        let settings = Attenuation { use_phase: false, ..Attenuation::default() };
        let first_guess = |minutes: i64| {
            let storm = Storm { minutes, cells: 8, ..Storm::default() };
            inversion::first_guess(&Scan::new(storm.observe().sweep, &[], &settings), storm.a.ln().into())
        };
        let own = first_guess(15);
        let mut tracker = Tracker::new(&own);
        // The storm moves east by 700 m a minute.
        for (minutes, metres) in [(0, -10_500.0), (45, 21_000.0)] {
            let [east, north] = tracker.follow(&first_guess(minutes)).unwrap().shift;
            assert!((east - metres).hypot(north) < 400.0, "{east} {north}");
        }
    }
}
