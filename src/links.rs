//! Signal levels to rain along each link. [`Retriever`] runs all steps, and each family of
//! methods also works alone.

use isohyet_core::settings::{require, within};
pub use isohyet_links::{
    Baseline, Channel, Checks, Context, MinMax, Retrieval, Signals, State, Trace, Tuning, WetAntenna, WetDry,
};

use crate::types::{Invalid, Link, LinkSignal, PathRain, Span};

/// The baseline: what the loss would have been without the rain, estimated from the dry samples.
pub mod baseline {
    pub use isohyet_links::baseline::{Baseline, DryMean, DryMedian, LastDry, Linear};
}

/// Checks on one record: spikes, gaps, blackouts and level jumps are mended and flagged.
pub mod checks {
    pub use isohyet_links::checks::{Checks, Findings};
}

/// The power law k = a R^b from a drop size distribution, by Mie scattering.
pub mod power_law {
    pub use isohyet_links::power_law::{Distribution, DropSizes, PowerLaw};
}

/// Air temperature and humidity: slow drifts are removed, and snow is not read as rain.
pub mod weather {
    pub use isohyet_links::weather::{
        Air, Corrections, LONGEST_GAP, Weather, temperature_slope, vapour_absorption,
    };
}

/// Models of the wet-antenna attenuation, for both antennas of a link together.
pub mod wet_antenna {
    pub use isohyet_links::wet_antenna::{
        Auto, Constant, KharadlyRoss, KrAlt, MindaNakamura, NoLoss, Schleiss, VAlt, Valtr, WaterFilm,
        WetAntenna,
    };
}

/// Wet/dry classification.
pub mod wet_dry {
    pub use isohyet_links::wet_dry::{Gauges, NearbyLinks, Radar, RollingStd, State, Stft, Verdict, WetDry};
}

/// Turns the signals of one network into rain.
///
/// ```
/// use isohyet::types::*;
/// use isohyet::links::{Context, Retrieval, Retriever, WetAntenna, wet_antenna::NoLoss};
///
/// let sublink = Sublink { id: "up".into(), frequency: Ghz(23.0), polarization: Polarization::Vertical };
/// let sites = [LonLat { lon: 11.0, lat: 48.0 }, LonLat { lon: 11.0, lat: 48.045 }];
/// let link = Link { id: "A".into(), sites, length: Km(5.0), sublinks: vec![sublink] };
/// let retrieval = Retrieval { wet_antenna: WetAntenna::None(NoLoss {}), ..Retrieval::default() };
/// let retriever = Retriever::new(vec![link], retrieval)?;
///
/// // A day of levels, with half an hour of 12 mm/h.
/// let axis = Axis { start: Time(0), step: Duration::MINUTE, len: 1440 };
/// let fade = retriever.tuning()[0].laws[0].attenuation(Rate(12.0), Km(5.0)).0;
/// let mut loss = Series::missing(axis, 1);
/// loss.row_mut(0).fill(55.0);
/// loss.row_mut(0)[600..630].fill(55.0 + fade);
///
/// let (rain, _) = retriever.rain(LinkSignal::Loss(loss), &Context::default(), axis.span());
/// let total = rain.rate.row(0).iter().sum::<f32>() / 60.0;
/// assert!((total - 6.0).abs() < 0.01);
/// # Ok::<(), Invalid>(())
/// ```
#[derive(Clone, Debug)]
pub struct Retriever(isohyet_links::Retriever);

impl Retriever {
    /// Every link starts with the ITU law and the wet-antenna model of `retrieval`.
    pub fn new(links: Vec<Link>, retrieval: Retrieval) -> Result<Retriever, Invalid> {
        isohyet_links::Retriever::new(links, retrieval).map(Retriever)
    }

    /// The links.
    pub fn links(&self) -> &[Link] {
        self.0.links()
    }

    /// The methods.
    pub fn retrieval(&self) -> &Retrieval {
        self.0.retrieval()
    }

    /// The parameters of each link.
    pub fn tuning(&self) -> &[Tuning] {
        self.0.tuning()
    }

    /// The parameters of each link, to change.
    pub fn tuning_mut(&mut self) -> &mut [Tuning] {
        self.0.tuning_mut()
    }

    /// The channel of each sublink of a link.
    pub fn channels(&self, link: usize) -> impl Iterator<Item = Channel> {
        self.0.channels(link)
    }

    /// The rain in the intervals of `signal` that overlap `span`, and the record of the wettest link.
    /// The rest of the signal serves to find dry levels and noise.
    ///
    /// # Panics
    /// - If `signal` has not one row for each sublink (for rain: each link), or its extremes differ in axis.
    /// - If the rows of `context` are not those of the links and gauges.
    /// - If a link's [`Tuning`] has not one positive law for each sublink, or a parameter out of range.
    pub fn rain(&self, signal: LinkSignal, context: &Context, span: Span) -> (PathRain, Option<Trace>) {
        for (link, tuning) in self.links().iter().zip(self.tuning()) {
            require(check_tuning(link, tuning).map_err(|invalid| invalid.under(&link.id)));
        }
        self.0.rain_of(signal.into(), context, span)
    }
}

fn check_tuning(link: &Link, tuning: &Tuning) -> Result<(), Invalid> {
    let is_positive = |law: &power_law::PowerLaw| law.a > 0.0 && law.b > 0.0 && (law.a + law.b).is_finite();
    if tuning.laws.len() != link.sublinks.len() || !tuning.laws.iter().all(is_positive) {
        return Err(Invalid::new("laws", "give one for each sublink, with a and b above zero"));
    }
    within("stft_threshold", tuning.stft_threshold.unwrap_or(0.0), -1e12..=1e12)?;
    tuning.wet_antenna.check().map_err(|invalid| invalid.under("wet_antenna"))
}
