//! Radar sweeps corrected for attenuation by [`Attenuation::correct`], and turned
//! into rain by [`Surface`].

use std::collections::BTreeMap;

use isohyet_core::settings::require;
use isohyet_radar as inner;
pub use isohyet_radar::attenuation::{Combine, Conversion, LeftOut, LinkFit, Origin, Unusable};
pub use isohyet_radar::regrid::{Polar, Regrid};
pub use isohyet_radar::{Bearing, LinkReading, Method, ZR};
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::types::{Db, Duration, Field, Ghz, Invalid, LonLat, Rate, Sweep, Time, convert};

/// The correction of sweeps for attenuation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Attenuation {
    /// The method.
    pub method: Method,
    /// False makes `auto` ignore differential phase.
    pub use_phase: bool,
    /// dB per degree of phase: what `dpr` uses and the others start from. By default that of the radar's band.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alpha: Option<f64>,
    /// The `a` that `hitschfeld-bordan` uses and the others start from. By default that of the radar's band.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub a: Option<f64>,
    /// The exponent of A = a Z^b.
    pub b: f64,
    /// For `rmml` and `mml`.
    pub combine: Combine,
    /// The id of the link for `rsml` and `sml`. By default the longest that is usable in each scan.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub link: Option<String>,
    /// From the radar's frequency to a link's.
    pub conversion: Conversion,
    /// Scans this far either side lend their coefficient.
    pub window: Duration,
    /// The bound in dB on two-way path attenuation, for `hitschfeld-bordan`, `sml` and `mml`.
    pub max_pia: f64,
    /// Metres above sea level. Higher up there is no rain, and the correction grows no further.
    pub freezing_level: f64,
}

impl Default for Attenuation {
    fn default() -> Attenuation {
        let settings = inner::Attenuation::default();
        convert!(settings => Attenuation {
            method, use_phase, alpha, a, b, combine, link, conversion, window, max_pia, freezing_level
        })
    }
}

impl Attenuation {
    /// Refuses values that no radar or weather has.
    pub fn check(&self) -> Result<(), Invalid> {
        self.to_inner().check()
    }

    /// Whether the method takes its coefficient from links and nearby scans.
    pub fn is_fitted(&self) -> bool {
        self.to_inner().is_fitted()
    }

    /// Cleans and corrects one sweep on its own, given what any links read at its time.
    ///
    /// # Panics
    /// If the settings fail [`Attenuation::check`], if the azimuths or moments of the sweep do not match its
    /// reflectivity, or if its elevation or gates are impossible.
    pub fn correct(&self, sweep: Sweep, links: &[LinkReading]) -> Corrected {
        require(self.check());
        let inner = self.to_inner().correct(require(sweep.checked()), links);
        let inner::Corrected { sweep, pia, specific, record, .. } = inner.clone();
        let record = convert!(record => ScanRecord {
            radar, time, elevation, frequency, method, alpha, a, b, origin, convective, links, left_out, max_pia,
            clutter_gates, extinguished_gates
        });
        Corrected { sweep: Sweep::from_inner(sweep), pia, specific, record, inner }
    }

    fn to_inner(&self) -> inner::Attenuation {
        let settings = self.clone();
        convert!(settings => inner::Attenuation {
            method, use_phase, alpha, a, b, combine, link, conversion, window, max_pia, freezing_level
        })
    }
}

/// A corrected sweep.
#[derive(Clone, Debug)]
pub struct Corrected {
    /// The sweep, with its reflectivity corrected. It is missing where there is clutter or the signal is extinguished.
    pub sweep: Sweep,
    /// Two-way path attenuation in dB at the centre of each gate.
    pub pia: Array2<f32>,
    /// One-way specific attenuation in dB/km.
    pub specific: Array2<f32>,
    /// How it was done.
    pub record: ScanRecord,
    inner: inner::Corrected,
}

impl Corrected {
    /// The rain in mm/h at each gate.
    ///
    /// # Panics
    /// If `z_r` fails [`ZR::check`], or a member was given another shape.
    pub fn rates(&self, z_r: &ZR) -> Array2<f32> {
        self.to_inner().rates(&given(z_r))
    }

    /// With any changes that were made to the public members.
    fn to_inner(&self) -> inner::Corrected {
        let mut inner = self.inner.clone();
        let shapes = [&self.sweep.dbzh, &self.pia, &self.specific].map(Array2::dim);
        assert_eq!(shapes, [inner.pia.dim(); 3], "a corrected sweep must keep its shape");
        (inner.pia, inner.specific) = (self.pia.clone(), self.specific.clone());
        inner.sweep = require(self.sweep.clone().checked());
        inner.record.frequency = self.record.frequency;
        inner
    }
}

fn given(z_r: &ZR) -> inner::Estimator {
    inner::Estimator::Given(z_r.clone())
}

/// How one sweep was corrected.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ScanRecord {
    /// Where the radar stands.
    pub radar: LonLat,
    /// Nominal time.
    pub time: Time,
    /// Degrees above the horizon.
    pub elevation: f64,
    /// The frequency that was stated or assumed.
    pub frequency: Ghz,
    /// The method used: `hitschfeld-bordan` where the one asked for lacked phase or links.
    pub method: Method,
    /// dB per degree, if the phase was used.
    pub alpha: Option<f64>,
    /// The `a` of A = a Z^b, if the phase was not used.
    pub a: Option<f64>,
    /// The exponent.
    pub b: f64,
    /// Where alpha or `a` came from.
    pub origin: Origin,
    /// Whether the rain reaches 40 dBZ.
    pub convective: bool,
    /// The links that constrained it.
    pub links: Vec<LinkFit>,
    /// The other links under the sweep.
    pub left_out: BTreeMap<Unusable, LeftOut>,
    /// The largest two-way path attenuation.
    pub max_pia: Db,
    /// Gates removed as not rain.
    pub clutter_gates: usize,
    /// Gates made missing because the signal was extinguished.
    pub extinguished_gates: usize,
}

/// Rain on the bins of a [`Polar`] lattice.
///
/// # Panics
/// The methods panic on what [`Attenuation::correct`] refuses of a sweep, on what [`Corrected::rates`] refuses,
/// and if `rate` or `quality` has not the shape of the lattice.
#[derive(Clone, Debug)]
pub struct Surface {
    /// The bins.
    pub lattice: Polar,
    /// Rays by bins.
    pub rate: Field<Rate>,
    /// From 0 to 1: lower where the beam is high, the correction large or the range nearly at its end.
    pub quality: Array2<f32>,
}

impl Surface {
    /// The rain of the lowest sweep of a volume.
    pub fn new(lowest: &Corrected, z_r: &ZR) -> Surface {
        let inner::Surface { lattice, rate, quality, .. } =
            inner::Surface::new(&lowest.to_inner(), &given(z_r));
        Surface { lattice, rate, quality }
    }

    /// Whether a higher sweep passes over enough missing bins to be worth correcting.
    pub fn gains_from(&self, higher: &Sweep) -> bool {
        self.to_inner().gains_from(&require(higher.clone().checked()))
    }

    /// Fills the bins that are still missing from a higher sweep.
    pub fn fill(&mut self, higher: &Corrected, z_r: &ZR) {
        let mut surface = self.to_inner();
        surface.fill(&higher.to_inner(), &given(z_r));
        (self.rate, self.quality) = (surface.rate, surface.quality);
    }

    /// The rain in mm/h at some places by a sweep as measured, with clutter removed but no correction.
    pub fn uncorrected_at(sweep: &Sweep, places: &[Bearing], z_r: &ZR) -> Vec<f32> {
        inner::Surface::uncorrected_at(&require(sweep.clone().checked()), places, z_r)
    }

    fn to_inner(&self) -> inner::Surface {
        let Surface { lattice, rate, quality } = self.clone();
        let shapes = [rate.values.dim(), quality.dim()];
        assert_eq!(shapes, [(lattice.rays, lattice.bins); 2], "a surface must have the shape of its lattice");
        inner::Surface { lattice, rate, quality }
    }
}
