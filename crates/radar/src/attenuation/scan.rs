//! One sweep on its way through the correction.
//! Unmarked constants are tuned on simulated storms and `xband-twin`.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use isohyet_core::{Db, Ghz, Sweep};
use ndarray::{Array2, Zip};

use super::coefficient::Estimate;
use super::frequency_band::{TYPICAL_ECHO, X_BAND_ALPHA, default_a, default_alpha, frequency};
use super::links::Crossing;
use super::path::PathIntegrals;
use super::settings::CoefficientSource::{Fixed, OneLink, Pooled, SeveralLinks};
use super::zphi::Zphi;
use super::{Attenuation, CoefficientFit, LeftOut, LinkFit, LinkReading, Method, Origin, ScanRecord};
use super::{Unusable, forward, inversion, saturation, self_consistency, shadows};
use crate::beam::Gates;
use crate::phase::Phase;
use crate::{Estimator, clutter, extinction};

/// No weather gives more dBZ, so no correction goes beyond it (physical).
const STRONGEST_ECHO: f32 = 70.0;
/// Rain is convective when this share of its echoes reaches 40 dBZ (tuned by judgement, not on a case).
const CONVECTIVE_SHARE: f64 = 0.002;
/// The prior standard deviation of ln alpha, which ranges from 0.14 to 0.34 at X band.
const LOG_ALPHA_STD: f64 = 0.3;
/// The same of ln a, which takes in the radar's calibration as well as the drops.
const LOG_A_STD: f64 = 0.6;
/// With `sml` and `mml` this share of the rays may diverge, as their `a` may be lower (tuned by judgement, not on a
/// case). The paper, too, lowers `a` "until it is stable".
const DIVERGING_SHARE: f32 = 0.05;

/// A sweep without its clutter, and the links under it. [`Scan::fit`] estimates its coefficient; [`Scan::correct`]
/// pools that with the estimates of the scans around it.
#[derive(Debug)]
pub struct Scan<'a> {
    pub(super) settings: &'a Attenuation,
    pub(super) sweep: Sweep,
    pub(super) frequency: Ghz,
    pub(super) gates: Gates,
    clutter: Array2<bool>,
    /// Measured reflectivity without the clutter.
    pub(super) filtered: Array2<f32>,
    /// The gates below the freezing level.
    pub(super) liquid: usize,
    pub(super) paths: PathIntegrals,
    phase: Option<(Phase, Zphi)>,
    pub(super) crossings: Vec<Crossing>,
    left_out: BTreeMap<Unusable, LeftOut>,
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
    /// The corrected reflectivity with the holes from clutter filled.
    filtered: Array2<f32>,
    /// If the phase was used: the degrees by which it rises over the stretch of the ray that each gate lies in.
    rises: Option<Array2<f32>>,
}

impl Corrected {
    /// The rain in mm/h at each gate.
    pub fn rates(&self, estimator: &Estimator) -> Array2<f32> {
        estimator.rates(&self.filtered, &self.specific, self.usable_rises(), self.record.frequency)
    }

    /// The share of its rain that rests on the phase, and so not on the radar's calibration.
    pub fn share_by_phase(&self, estimator: &Estimator) -> f32 {
        let Some(rises) = self.usable_rises() else { return 0.0 };
        estimator.share_by_phase(&self.rates(estimator), rises, self.record.frequency)
    }

    /// Rain from attenuation would be far off if the band were guessed wrongly.
    fn usable_rises(&self) -> Option<&Array2<f32>> {
        self.rises.as_ref().filter(|_| self.sweep.frequency == Some(self.record.frequency))
    }
}

impl<'a> Scan<'a> {
    /// Removes clutter, processes the phase and lays `links` over the sweep.
    pub fn new(mut sweep: Sweep, links: &[LinkReading], settings: &'a Attenuation) -> Scan<'a> {
        /// Beyond this many dBZ a value is an undeclared code, not an echo.
        const NO_MEASUREMENT: f32 = 95.0;
        sweep.dbzh.mapv_inplace(|dbz| if dbz > NO_MEASUREMENT { f32::NAN } else { dbz });
        for moment in [&mut sweep.phidp, &mut sweep.rhohv] {
            moment.take_if(|moment| moment.dim() != sweep.dbzh.dim());
        }
        let (gates, frequency) = (Gates::new(&sweep), frequency(&sweep));
        let clutter = clutter::find(&sweep, &gates);
        let filtered = clutter::remove(&sweep, &clutter);
        let is_liquid = |&gate: &usize| sweep.site.altitude + gates.height(gate) <= settings.freezing_level;
        let liquid = (0..filtered.ncols()).take_while(is_liquid).count();
        let paths = PathIntegrals::new(&filtered, sweep.gate_length, liquid, settings.b);
        let mut scan = Scan {
            settings,
            sweep,
            frequency,
            gates,
            clutter,
            filtered,
            liquid,
            paths,
            phase: None,
            crossings: Vec::new(),
            left_out: BTreeMap::new(),
        };
        for link in links.iter().filter(|_| settings.is_fitted()) {
            match Crossing::new(&scan, link) {
                Some(Ok(crossing)) => scan.crossings.push(crossing),
                Some(Err(reason)) => scan.left_out.entry(reason).or_default().add(&link.id),
                None => {}
            }
        }
        scan.phase = scan.process_phase();
        scan
    }

    fn process_phase(&self) -> Option<(Phase, Zphi)> {
        let is_segmented = match self.settings.method {
            Method::Auto if self.settings.use_phase => true,
            Method::Dpr | Method::Rsml | Method::Rmml => false,
            Method::Auto | Method::None | Method::HitschfeldBordan | Method::Sml | Method::Mml => {
                return None;
            }
        };
        let recorded = self.sweep.phidp.as_ref()?;
        let rain =
            |cell| Some(self.filtered[cell]).filter(|dbz: &f32| dbz.is_finite() && !self.clutter[cell]);
        let (paths, a, alpha) = (&self.paths, self.prior_a(), self.prior_alpha());
        let expected_rise = |ray, gates, before: f32| {
            let correction = (alpha * f64::from(before) / paths.scale).exp();
            (paths.scale * a * paths.over(ray, gates) * correction / alpha) as f32
        };
        let phase =
            Phase::new(recorded, self.sweep.rhohv.as_ref(), rain, expected_rise, &self.gates, self.liquid)?;
        let zphi = match is_segmented {
            true => Zphi::by_cells(&phase, paths, a, alpha),
            false => Zphi::whole_rays(&phase, paths),
        };
        Some((phase, zphi))
    }

    fn prior_a(&self) -> f64 {
        self.settings.a.unwrap_or_else(|| default_a(self.frequency, self.settings.b))
    }

    fn prior_alpha(&self) -> f64 {
        self.settings.alpha.unwrap_or_else(|| default_alpha(self.frequency))
    }

    /// What is known of the coefficient before any evidence.
    fn prior(&self) -> Estimate {
        let (value, std_dev) = match self.phase {
            Some(_) => (self.prior_alpha(), LOG_ALPHA_STD),
            None => (self.prior_a(), LOG_A_STD),
        };
        Estimate { value: value.ln(), variance: std_dev * std_dev }
    }

    /// The paper's ranges, 0.1 to 0.5 for alpha and 1e-6 to 1e-3 for `a`, scaled from X band to the radar's.
    fn search_range(&self) -> RangeInclusive<f64> {
        let b = self.settings.b;
        let (low, high, scale) = match self.phase {
            Some(_) => (0.1, 0.5, default_alpha(self.frequency) / X_BAND_ALPHA),
            None => (1e-6, 1e-3, default_a(self.frequency, b) / default_a(Ghz(9.4), b)),
        };
        // Cutting off the links that err one way would bias a mean, and `auto` weighs outliers down anyway.
        let margin = match self.settings.method.coefficient_source() {
            Pooled => 3.0,
            Fixed | OneLink | SeveralLinks => 1.0,
        };
        low * scale / margin..=high * scale * margin
    }

    /// The mean reflectivity of each `length` gates below the freezing level, rows by blocks. It is not finite unless
    /// every gate has an echo.
    pub(super) fn block_means(&self, length: usize) -> Array2<f32> {
        let mut means = Array2::zeros((self.filtered.nrows(), self.liquid / length));
        for (mut means, ray) in means.rows_mut().into_iter().zip(self.filtered.rows()) {
            for (mean, block) in means.iter_mut().zip(ray.exact_chunks(length)) {
                *mean = block.sum() / length as f32;
            }
        }
        means
    }

    fn is_convective(&self) -> bool {
        let count = |least: f32| self.filtered.iter().filter(|&&dbz| dbz >= least).count() as f64;
        count(TYPICAL_ECHO.0) > CONVECTIVE_SHARE * count(0.0)
    }

    /// One-way attenuation in dB/km at a gate, as the method would find it with this coefficient.
    fn specific(&self, cell: (usize, usize), coefficient: f64) -> f64 {
        match (&self.phase, self.settings.method.coefficient_source()) {
            (Some((_, zphi)), _) => zphi.specific(&self.paths, cell, coefficient),
            (None, Pooled) => self.paths.unbounded(cell, coefficient),
            (None, Fixed | OneLink | SeveralLinks) => {
                forward::at(&self.paths, cell, coefficient, self.settings.max_pia)
            }
        }
    }

    /// The coefficient that explains one link.
    fn fit_link(&self, link: &Crossing) -> Result<f64, Unusable> {
        let lacks_phase = match &self.phase {
            Some((_, zphi)) => {
                2 * link.cells.iter().filter(|cell| zphi.is_measured(cell.0)).count() < link.cells.len()
            }
            None => match self.settings.method {
                Method::Dpr | Method::Rsml | Method::Rmml => true,
                Method::Auto | Method::None | Method::HitschfeldBordan | Method::Sml | Method::Mml => false,
            },
        };
        if lacks_phase {
            return Err(Unusable::NoPhase);
        }
        link.solve(&self.search_range(), |cell, coefficient| self.specific(cell, coefficient))
    }

    /// One link's estimate of the log coefficient. Its variance falls as the prediction grows more sensitive to it.
    fn link_estimate(&self, link: &Crossing, fitted: f64) -> Estimate {
        /// The coefficient at one link differs from the sweep's by this share.
        const LOCAL: f64 = 0.15;
        let [lower, at] =
            [(-LOCAL).exp(), 1.0].map(|factor| link.predict(|cell| self.specific(cell, factor * fitted)));
        // A reading that errs high must not weigh more for it.
        let expected = link.predict(|cell| self.specific(cell, self.prior().value.exp()));
        let slope = ((at / lower).ln() / LOCAL).max(0.3);
        Estimate { value: fitted.ln(), variance: (link.error(expected) / slope).powi(2) + LOCAL * LOCAL }
    }

    /// Leaves out the usable links that the paper's methods have no use for.
    fn choose(&self, fits: &mut [Result<f64, Unusable>]) {
        /// A reading of this many dB is well clear of its wet antennas (tuned by judgement, not on a case).
        const STRONG: f64 = 10.0;
        let usable =
            || self.crossings.iter().zip(&*fits).filter(|(_, fit)| fit.is_ok()).map(|(link, _)| link);
        let named = usable().filter(|link| self.settings.link.as_ref().is_none_or(|id| *id == link.id));
        let chosen = named.max_by(|a, b| a.length.0.total_cmp(&b.length.0)).map(|link| &link.id);
        let least = (usable().map(|link| link.measured).fold(0.0, f64::max) / 2.0).min(STRONG);
        for (link, fit) in self.crossings.iter().zip(fits).filter(|(_, fit)| fit.is_ok()) {
            match self.settings.method.coefficient_source() {
                OneLink if Some(&link.id) != chosen => *fit = Err(Unusable::NotChosen),
                SeveralLinks if link.measured < least => *fit = Err(Unusable::Weak),
                Fixed | Pooled | OneLink | SeveralLinks => {}
            }
        }
    }

    /// Estimates the coefficient from the links, and for `auto` from the sweep itself.
    pub fn fit(&self) -> CoefficientFit {
        let (settings, mut left_out) = (self.settings, self.left_out.clone());
        let mut fits: Vec<_> = self.crossings.iter().map(|link| self.fit_link(link)).collect();
        self.choose(&mut fits);
        let mut links = Vec::new();
        for (at, fit) in fits.into_iter().enumerate() {
            match fit {
                Ok(coefficient) => links.push((at, coefficient)),
                Err(reason) => left_out.entry(reason).or_default().add(&self.crossings[at].id),
            }
        }
        let (from_links, from_radar) = match settings.method.coefficient_source() {
            Pooled => {
                let estimate = |&(at, fitted): &(usize, f64)| self.link_estimate(&self.crossings[at], fitted);
                let estimates: Vec<_> = links.iter().map(estimate).collect();
                let from_radar = match &self.phase {
                    Some((phase, _)) => self_consistency::ratio(phase, &self.paths, self.prior_alpha()),
                    None => shadows::ratio(self, self.prior_a()),
                };
                (Estimate::robust_mean(&estimates), from_radar)
            }
            Fixed | OneLink | SeveralLinks => {
                let combined =
                    settings.combine.apply(links.iter().map(|link| link.1).collect(), self.is_convective());
                (combined.map(|value| Estimate { value: value.ln(), variance: 0.0 }), None)
            }
        };
        let (time, is_alpha) = (self.sweep.time, self.phase.is_some());
        let mut fit = CoefficientFit {
            time,
            is_alpha,
            links,
            left_out,
            from_links,
            from_radar,
            bounds: None,
            first_guess: None,
        };
        if settings.method == Method::Auto && !is_alpha {
            fit.bounds = saturation::bounds(self, self.prior_a());
            let (a, _) = fit.pooled(&[], settings.window, self.prior());
            fit.first_guess = Some(inversion::first_guess(self, a.ln()));
        }
        fit
    }

    /// The method that can be carried out, its coefficient and where that is from, and the specific attenuation.
    fn solve(&self, fit: &CoefficientFit, nearby: &[&CoefficientFit]) -> (Method, f64, Origin, Array2<f32>) {
        let (&Attenuation { method, window, max_pia, .. }, paths) = (self.settings, &self.paths);
        let linked = fit.nearest(nearby, window);
        let bounded = |origin: Origin| {
            let (a, most) = (self.prior_a(), paths.saturation(max_pia));
            (Method::HitschfeldBordan, a, origin, paths.at_each_gate(|cell| paths.bounded(cell, a, most)))
        };
        if let Some((_, zphi)) = &self.phase {
            let (alpha, origin) = match method.coefficient_source() {
                Pooled => fit.pooled(nearby, window, self.prior()),
                Fixed => (self.prior_alpha(), Origin::Fixed),
                OneLink | SeveralLinks => linked.unwrap_or((self.prior_alpha(), Origin::Default)),
            };
            return (method, alpha, origin, paths.at_each_gate(|cell| zphi.specific(paths, cell, alpha)));
        }
        match method {
            Method::None => (method, 0.0, Origin::Fixed, Array2::zeros(paths.shape())),
            Method::HitschfeldBordan => bounded(Origin::Fixed),
            Method::Dpr | Method::Rsml | Method::Rmml => bounded(Origin::Default),
            Method::Auto => {
                let (a, origin) = fit.pooled(nearby, window, self.prior());
                let saturations = inversion::saturations(self, a.ln(), &fit.first_guesses(nearby, window));
                let specific =
                    paths.at_each_gate(|cell| paths.specific(cell, 0..paths.shape().1, saturations[cell.0]));
                (method, a, origin, specific)
            }
            Method::Sml | Method::Mml => {
                let Some((a, origin)) = linked else { return bounded(Origin::Default) };
                let a = a.min(paths.largest_a(DIVERGING_SHARE));
                let rays = (0..paths.shape().0).flat_map(|ray| forward::along(paths, ray, a, max_pia));
                let specific = Array2::from_shape_vec(paths.shape(), rays.map(|at| at as f32).collect());
                (method, a, origin, specific.expect("one value for each gate"))
            }
        }
    }

    /// Corrects the sweep, given its own `fit` and those of other scans of the same radar.
    ///
    /// # Panics
    /// May panic if `fit` is that of another scan.
    pub fn correct(self, fit: &CoefficientFit, nearby: &[&CoefficientFit]) -> Corrected {
        let (method, coefficient, origin, specific) = self.solve(fit, nearby);
        let mut pia = specific.clone();
        for mut ray in pia.rows_mut() {
            let mut before = 0.0;
            for value in &mut ray {
                let loss = f64::from(*value) * self.paths.two_way;
                *value = (before + loss / 2.0) as f32;
                before += loss;
            }
        }
        let extinguished = extinction::find(&self.filtered, &pia, &self.gates);
        let correct = |&dbz: &f32, &pia: &f32, &lost: &bool| match dbz {
            _ if lost => f32::NAN,
            ..STRONGEST_ECHO => (dbz + pia).min(STRONGEST_ECHO),
            _ => dbz,
        };
        let filtered = Zip::from(&self.filtered).and(&pia).and(&extinguished).map_collect(correct);
        let link_fit = |&(at, coefficient): &(usize, f64)| {
            let link = &self.crossings[at];
            let predicted = Db(link.predict(|cell| specific[cell].into()) as f32);
            LinkFit { id: link.id.clone(), coefficient, measured: Db(link.measured as f32), predicted }
        };
        let count = |marks: &Array2<bool>| marks.iter().filter(|&&marked| marked).count();
        let record = ScanRecord {
            radar: self.sweep.site.place,
            time: self.sweep.time,
            elevation: self.sweep.elevation,
            frequency: self.frequency,
            method,
            alpha: self.phase.is_some().then_some(coefficient),
            a: (self.phase.is_none() && method != Method::None).then_some(coefficient),
            b: self.settings.b,
            origin,
            convective: self.is_convective(),
            links: fit.links.iter().map(link_fit).collect(),
            left_out: fit.left_out.clone(),
            max_pia: Db(pia.fold(0.0, |most, &pia| pia.max(most))),
            clutter_gates: count(&self.clutter),
            extinguished_gates: count(&extinguished),
        };
        let masked = |&dbz: &f32, &clutter: &bool| if clutter { f32::NAN } else { dbz };
        let dbzh = Zip::from(&filtered).and(&self.clutter).map_collect(masked);
        let rises = self.phase.as_ref().map(|(phase, zphi)| zphi.measured_rises(phase, dbzh.dim()));
        Corrected { sweep: Sweep { dbzh, ..self.sweep }, pia, specific, record, filtered, rises }
    }
}
