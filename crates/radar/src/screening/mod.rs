//! Screening a volume before its correction: blockage is made up for, and clutter gives way to the sweep above.
//!
//! It works from the highest sweep down, so that each sweep is judged against, and filled from, cleaned ones.

mod blockage;
mod horizon;
mod standing;
mod vertical;

use isohyet_core::Sweep;
use ndarray::Array2;

pub use self::horizon::Horizon;
pub(crate) use self::standing::SAME_ELEVATION;
pub use self::standing::{BlockedSector, ClutterPatch, StandingFaults};
use self::vertical::Peaks;
use crate::beam::{Gates, HIGHEST_FILL};
use crate::clutter;

/// What is known of the surroundings of one radar. The default knows nothing, and judges by the volume alone.
#[derive(Clone, Debug, Default)]
pub struct Screening {
    /// The terrain, as the antenna sees it.
    pub horizon: Option<Horizon>,
    /// Clutter and blockage that were learned, for each elevation.
    pub standing: Vec<StandingFaults>,
}

/// A sweep that has been screened.
#[derive(Clone, Debug)]
pub struct Screened {
    /// The sweep. Its quality index takes in the blockage.
    pub sweep: Sweep,
    /// How many gates were found to be clutter.
    pub clutter_gates: usize,
}

impl Screening {
    /// Screens the sweeps of one volume, which come and go with the lowest first.
    pub fn apply(&self, sweeps: Vec<Sweep>) -> Vec<Screened> {
        let (mut screened, mut peaks) = (Vec::<Screened>::new(), Vec::new());
        for (number, mut sweep) in sweeps.into_iter().enumerate().rev() {
            let gates = Gates::new(&sweep);
            let standing = StandingFaults::at(&self.standing, sweep.elevation);
            let mut marks = vertical::find(&sweep, &gates, &peaks);
            let mut blocked = self.horizon.as_ref().map(|horizon| horizon.blockage(&sweep));
            if let Some(standing) = standing {
                standing.mark_clutter(&sweep, &gates, &mut marks);
                standing.block(&gates, blocked.get_or_insert_with(|| Array2::zeros(sweep.dbzh.dim())));
            }
            if let Some(blocked) = blocked {
                blockage::correct(&mut sweep, &blocked);
            }
            let clutter_gates = marks.iter().filter(|&&marked| marked).count();
            if clutter_gates > 0 {
                screened.iter().for_each(|higher| fill(&mut sweep, &gates, &mut marks, &higher.sweep));
                sweep.dbzh = clutter::remove(&sweep, &marks);
            }
            if number > 0 {
                peaks.splice(..0, Peaks::new(&sweep, &gates));
            }
            screened.insert(0, Screened { sweep, clutter_gates });
        }
        screened
    }
}

/// Gives the marked gates the echo of a `higher` sweep where that is low enough, and takes their marks away.
fn fill(sweep: &mut Sweep, gates: &Gates, marks: &mut Array2<bool>, higher: &Sweep) {
    let above = Gates::new(higher);
    let over = |gate| above.gate(gates.distance(gate)).filter(|&gate| above.height(gate) <= HIGHEST_FILL);
    let columns = Vec::from_iter((0..marks.ncols()).filter_map(|gate| Some((gate, over(gate)?))));
    for &(azimuth, row) in &gates.rays {
        let Some(higher_row) = above.ray(azimuth) else { continue };
        for &(gate, higher_gate) in &columns {
            let (cell, from) = ((row, gate), (higher_row, higher_gate));
            if !marks[cell] || higher.dbzh[from].is_nan() {
                continue;
            }
            marks[cell] = false;
            // Clutter only ever adds to the rain. A blocked gate stays missing, for the higher sweep as a whole.
            if higher.dbzh[from] < sweep.dbzh[cell] {
                sweep.dbzh[cell] = higher.dbzh[from];
            }
            if let Some(rhohv) = &mut sweep.rhohv {
                rhohv[cell] = higher.rhohv.as_ref().map_or(f32::NAN, |rhohv| rhohv[from]);
            }
            if let Some(phidp) = &mut sweep.phidp {
                phidp[cell] = f32::NAN;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use isohyet_core::{NO_ECHO, Time};
    use ndarray::s;

    use super::*;
    use crate::test_storm::{Storm, blank_sweep};

    fn screened(low: Sweep, high: Sweep) -> Screened {
        Screening::default().apply(vec![low, Sweep { elevation: 2.0, ..high }]).remove(0)
    }

    /// Light rain in the east, and a smooth echo of 50 dBZ at the ground in the rain and outside it.
    fn volume() -> [Sweep; 2] {
        let mut high = blank_sweep();
        high.dbzh.slice_mut(s![..180, ..]).fill(22.0);
        let mut low = high.clone();
        low.dbzh.slice_mut(s![60..90, 20..60]).fill(50.0);
        low.dbzh.slice_mut(s![260..290, 20..60]).fill(50.0);
        [low, high]
    }

    #[test]
    fn an_echo_with_nothing_like_it_above_gives_way_to_the_higher_sweep() {
        let [low, high] = volume();
        let Screened { sweep, clutter_gates } = screened(low, high.clone());
        assert_eq!(sweep.dbzh, high.dbzh);
        assert!((2400..3000).contains(&clutter_gates), "{clutter_gates}");
    }

    #[test]
    fn a_sweep_that_is_missing_empty_or_long_past_shows_nothing() {
        let [low, high] = volume();
        let mut missing = high.clone();
        missing.dbzh.slice_mut(s![.., ..100]).fill(f32::NAN);
        for high in [missing, blank_sweep(), Sweep { time: Time(600), ..high }] {
            assert_eq!(screened(low.clone(), high).sweep.dbzh, low.dbzh);
        }
    }

    #[test]
    fn a_storm_that_moves_between_the_sweeps_keeps_its_rain() {
        let [low, high] = [0, 2].map(|minutes| Storm { minutes, ..Storm::default() }.observe().sweep);
        let rain = |sweep: &Sweep| sweep.dbzh.mapv(|dbz| 10f32.powf(dbz / 16.0)).sum();
        assert!(rain(&screened(low.clone(), high).sweep) > 0.995 * rain(&low));
    }

    #[test]
    fn shallow_rain_that_correlates_well_is_kept() {
        let (mut low, mut high) = (blank_sweep(), blank_sweep());
        low.dbzh.fill(20.0);
        high.dbzh.slice_mut(s![.., ..100]).fill(20.0);
        assert_eq!(screened(low.clone(), high.clone()).sweep.dbzh[(0, 150)], NO_ECHO);
        low.rhohv = Some(Array2::from_elem(low.dbzh.dim(), 0.99));
        assert_eq!(screened(low, high).clutter_gates, 0);
    }
}
