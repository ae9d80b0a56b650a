//! Learning the standing clutter and the blocked sectors of a radar from days of its sweeps.
//!
//! Clutter is an echo that is there when the weather is dry. A blocked sector is one whose rain sum falls short of the
//! sectors beside it, all the way out. Unmarked constants are tuned by judgement, not on a case.

mod dry_echoes;
mod lattice;
mod rain_sums;
mod shadows;

use isohyet_core::{Duration, Sweep};
use rayon::prelude::*;

use self::dry_echoes::DryEchoes;
use self::lattice::Lattice;
use self::rain_sums::RainSums;
use crate::beam::{Beam, Gates};
use crate::clutter;
use crate::screening::{SAME_ELEVATION, StandingFaults};

/// A radar has a few low elevations. Further ones come from a wandering antenna, and are passed over to bound memory.
const MOST_ELEVATIONS: usize = 12;

/// What the sweeps of one radar have shown so far.
#[derive(Default)]
pub struct Climatology {
    elevations: Vec<Elevation>,
}

struct Elevation {
    degrees: f64,
    sweeps: usize,
    lattice: Lattice,
    dry: DryEchoes,
    rain: RainSums,
}

/// What was learned of one elevation, and how much of it the record could show.
#[derive(Clone, Debug)]
pub struct Learned {
    /// The clutter and the blocked sectors.
    pub faults: StandingFaults,
    /// How many sweeps it rests on.
    pub sweeps: usize,
    /// The share of the circle that had enough dry weather to show clutter.
    pub dry_enough: f32,
    /// The share of the circle that had enough rain to show blockage.
    pub wet_enough: f32,
}

impl Climatology {
    /// Takes in the sweeps of a volume that stands for `duration`.
    pub fn add(&mut self, volume: &[Sweep], duration: Duration) {
        let is_at = |sweep: &Sweep, own: &Elevation| (own.degrees - sweep.elevation).abs() <= SAME_ELEVATION;
        for sweep in volume {
            if self.elevations.len() < MOST_ELEVATIONS && !self.elevations.iter().any(|own| is_at(sweep, own))
            {
                let lattice = Lattice::new(sweep);
                let (dry, rain) = (DryEchoes::new(lattice.shape()), RainSums::new(lattice.shape()));
                self.elevations.push(Elevation { degrees: sweep.elevation, sweeps: 0, lattice, dry, rain });
            }
        }
        self.elevations.par_iter_mut().for_each(|own| {
            let Some(sweep) = volume.iter().find(|sweep| is_at(sweep, own)) else { return };
            let gates = Gates::new(sweep);
            let weather = clutter::remove(sweep, &clutter::find(sweep, &gates));
            let [measured, weather] = [&sweep.dbzh, &weather].map(|dbz| own.lattice.lay(dbz, &gates));
            own.dry.add(&measured, &weather, duration);
            own.rain.add(&weather, sweep.time, duration);
            own.sweeps += 1;
        });
    }

    /// The faults of each elevation, the lowest first.
    pub fn learned(&self) -> Vec<Learned> {
        let learn = |Elevation { degrees, sweeps, lattice, dry, rain }: &Elevation| {
            let levels = dry.levels();
            let (blocked, wet_enough) = shadows::find(&rain.in_blocks(&levels), lattice, Beam::new(*degrees));
            let clutter = dry_echoes::patches(&levels, lattice);
            let faults = StandingFaults { elevation: *degrees, blocked, clutter };
            Learned { faults, sweeps: *sweeps, dry_enough: dry.share_judged(), wet_enough }
        };
        let mut learned: Vec<_> = self.elevations.par_iter().map(learn).collect();
        learned.sort_by(|a, b| a.faults.elevation.total_cmp(&b.faults.elevation));
        learned
    }
}

#[cfg(test)]
mod tests {
    use isohyet_core::{NO_ECHO, Time};
    use ndarray::s;

    use super::*;
    use crate::Screening;
    use crate::test_storm::{Storm, blank_sweep};

    /// Simulated sweeps every half hour: `wet` of different storms, then `dry` ones. Their rays lie on whole degrees.
    fn learned(wet: u64, dry: u64, fault: impl Fn(&mut Sweep)) -> Learned {
        let mut climatology = Climatology::default();
        for seed in 0..wet + dry {
            let storm = Storm { seed, links: 0, ..Storm::default() };
            let mut sweep = if seed < wet { storm.observe().sweep } else { blank_sweep() };
            sweep.time = Time(1800 * seed as i64);
            sweep.azimuths =
                (0..360).map(|ray| ray as f64 + 0.02 * ((ray + seed) % 3) as f64 - 0.02).collect();
            fault(&mut sweep);
            climatology.add(&[sweep], Duration::from_minutes(30));
        }
        climatology.learned().remove(0)
    }

    fn masts_and_a_wind_farm(sweep: &mut Sweep) {
        sweep.dbzh.slice_mut(s![..2, ..]).mapv_inplace(|dbz| dbz - 3.5);
        sweep.dbzh.slice_mut(s![200..230, 50..]).fill(NO_ECHO);
        sweep.dbzh.slice_mut(s![100..106, 40..48]).mapv_inplace(|dbz| dbz.max(38.0));
    }

    #[test]
    fn what_is_learned_mends_a_sweep() {
        let Learned { faults, dry_enough, wet_enough, .. } = learned(48, 30, masts_and_a_wind_farm);
        assert_eq!((dry_enough, wet_enough), (1.0, 1.0));
        let mut sweep = Sweep { azimuths: (0..360).map(f64::from).collect(), ..blank_sweep() };
        sweep.dbzh.fill(25.0);
        masts_and_a_wind_farm(&mut sweep);
        let screening = Screening { standing: vec![faults], ..Screening::default() };
        for ((ray, gate), &dbz) in screening.apply(vec![sweep]).remove(0).sweep.dbzh.indexed_iter() {
            let is_right = match (ray, gate) {
                (..2, 20..) => (dbz - 25.0).abs() < 0.7,
                (..2, _) | (200..230, 40..50) => true,
                (200..230, 50..) => dbz.is_nan(),
                _ => dbz == 25.0,
            };
            assert!(is_right, "{dbz} at {ray}, {gate}");
        }
    }

    #[test]
    fn storms_and_their_shadows_are_no_faults() {
        for wet in [3, 8, 14, 20, 30] {
            let faults = learned(wet, 30, |_| ()).faults;
            assert_eq!((faults.blocked, faults.clutter), (vec![], vec![]), "{wet} storms");
        }
    }

    #[test]
    fn a_short_dry_record_shows_nothing_and_says_so() {
        let Learned { faults, dry_enough, wet_enough, .. } = learned(0, 10, masts_and_a_wind_farm);
        assert_eq!((faults.clutter.len(), faults.blocked.len(), dry_enough, wet_enough), (0, 0, 0.0, 0.0));
    }
}
