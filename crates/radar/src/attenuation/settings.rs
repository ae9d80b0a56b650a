//! The table `[radar.attenuation]`.

use isohyet_core::settings::within;
use isohyet_core::{Duration, Invalid, Sweep};
use serde::{Deserialize, Serialize};

use super::{Corrected, LinkReading, Scan};

/// How to correct. The last five are those of Kim and Kwon (2020).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// With phase, ZPHI with alpha from the links and the sweep itself. Without, an inversion of the whole
    /// sweep in which links and neighbouring rays must agree.
    Auto,
    /// Clutter is removed, but nothing is corrected.
    None,
    /// The closed form of Hitschfeld and Bordan with a fixed `a`, lowered on rays that would pass the bound.
    HitschfeldBordan,
    /// ZPHI with a fixed alpha.
    Dpr,
    /// ZPHI with alpha from one link.
    Rsml,
    /// ZPHI with alpha from several links.
    Rmml,
    /// Forward, gate by gate, with `a` from one link.
    Sml,
    /// Forward, gate by gate, with `a` from several links.
    Mml,
}

/// Where a method takes alpha or `a` from.
#[derive(Clone, Copy)]
pub(super) enum CoefficientSource {
    /// The setting, or the default of the frequency band.
    Fixed,
    /// All links and sweeps within the window, and the prior.
    Pooled,
    OneLink,
    SeveralLinks,
}

impl Method {
    pub(super) fn coefficient_source(self) -> CoefficientSource {
        match self {
            Method::None | Method::HitschfeldBordan | Method::Dpr => CoefficientSource::Fixed,
            Method::Auto => CoefficientSource::Pooled,
            Method::Rsml | Method::Sml => CoefficientSource::OneLink,
            Method::Rmml | Method::Mml => CoefficientSource::SeveralLinks,
        }
    }
}

/// How `rmml` and `mml` make one coefficient of those of several links.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Combine {
    /// The maximum in convective rain (40 dBZ or more), else the mean.
    RainType,
    /// The largest.
    Maximum,
    /// The mean.
    Mean,
    /// The median.
    Median,
    /// The smallest.
    Minimum,
}

/// How attenuation at the radar's frequency is compared with that at a link's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Conversion {
    /// Through rain rate with the laws of ITU-R P.838-3, gate by gate.
    Itu,
    /// As printed in eq. 7 of Kim and Kwon (2020): the link's reading times its frequency over the radar's.
    /// Rain does not behave so; it is here to reproduce the paper.
    FrequencyRatio,
}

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
    /// Scans this far either side contribute their coefficient.
    pub window: Duration,
    /// The bound in dB on two-way path attenuation, for `hitschfeld-bordan`, `sml` and `mml`.
    pub max_pia: f64,
    /// Metres above sea level. Higher up there is no rain, and the correction grows no further.
    pub freezing_level: f64,
}

impl Default for Attenuation {
    fn default() -> Attenuation {
        Attenuation {
            method: Method::Auto,
            use_phase: true,
            alpha: None,
            a: None,
            // The middle of the 0.76 to 0.84 that Kim and Kwon (2020) quote for X band.
            b: 0.8,
            combine: Combine::RainType,
            link: None,
            conversion: Conversion::Itu,
            window: Duration::from_minutes(30),
            max_pia: 20.0,
            // A warm summer's; a lower one would leave real rain uncorrected. This, `window` and `max_pia` are tuned
            // by judgement, not on a case.
            freezing_level: 4500.0,
        }
    }
}

impl Attenuation {
    /// Refuses values that no radar or weather has.
    pub fn check(&self) -> Result<(), Invalid> {
        self.alpha.map_or(Ok(()), |alpha| within("alpha", alpha, 0.001..=2.0))?;
        self.a.map_or(Ok(()), |a| within("a", a, 1e-8..=1e-2))?;
        within("b", self.b, 0.5..=1.2)?;
        within("window", self.window, Duration::ZERO..=Duration::from_hours(3))?;
        within("max_pia", self.max_pia, 1.0..=60.0)?;
        within("freezing_level", self.freezing_level, -500.0..=20_000.0)
    }

    /// Whether the method takes its coefficient from links and nearby scans.
    pub fn is_fitted(&self) -> bool {
        match self.method.coefficient_source() {
            CoefficientSource::Fixed => false,
            CoefficientSource::Pooled | CoefficientSource::OneLink | CoefficientSource::SeveralLinks => true,
        }
    }

    /// Cleans and corrects one sweep on its own, given what any links read at its time.
    pub fn correct(&self, sweep: Sweep, links: &[LinkReading]) -> Corrected {
        let scan = Scan::new(sweep, links, self);
        let fit = scan.fit();
        scan.correct(&fit, &[])
    }
}
