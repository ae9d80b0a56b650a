//! The calibration file: parameters for all links, for a band, or for one link.

use std::collections::BTreeMap;
use std::path::Path;

use isohyet_conventions::Source;
use isohyet_core::settings::within;
use isohyet_core::{Invalid, Link, Notes, Sublink};
use isohyet_links::power_law::PowerLaw;
use isohyet_links::wet_dry::Stft;
use isohyet_links::{Retriever, WetAntenna, WetDry};
use serde::{Deserialize, Serialize};

use super::power_law::check_law;
use crate::{Error, Result, versioned};

/// The format that this program writes, and the newest that it reads.
const VERSION: u32 = 1;

/// Parameters that replace those of the configuration.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Calibration {
    version: u32,
    /// Applied in turn, so a later rule overrides an earlier one.
    #[serde(default, rename = "rule")]
    pub rules: Vec<Rule>,
}

/// Parameters for the links that a rule selects; for all, if it names none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Rule {
    /// Selects the link with this id.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub link: Option<String>,
    /// Selects links whose mean frequency in GHz is at least the first and below the second.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub band: Option<[f32; 2]>,
    /// The threshold of the `stft` classifier.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stft_threshold: Option<f32>,
    /// The loss on the antennas.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wet_antenna: Option<WetAntenna>,
    /// Each sublink's law is its ITU law times these.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub itu_factors: Option<Factors>,
    /// The laws of the sublinks with these ids.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub power_law: BTreeMap<String, PowerLaw>,
}

/// Factors on the coefficients of k = a R^b.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Factors {
    /// On a.
    pub a: f32,
    /// On b.
    pub b: f32,
}

impl Default for Calibration {
    fn default() -> Calibration {
        Calibration { version: VERSION, rules: Vec::new() }
    }
}

impl Calibration {
    /// Reads and checks a file.
    pub fn read(source: &dyn Source, path: &Path) -> Result<Calibration> {
        let calibration: Calibration = versioned::read(source, path, VERSION)?;
        let refusal = |cause: String| Error::Refused(format!("{}: {cause}", path.display()));
        for (number, rule) in (1..).zip(&calibration.rules) {
            rule.check().map_err(|invalid| refusal(format!("rule {number}: {invalid}")))?;
        }
        Ok(calibration)
    }

    /// Warns of rules that have no effect on this run.
    pub(super) fn warn_of_misfits(&self, path: &Path, retriever: &Retriever, notes: &Notes) {
        let unused = self.rules.iter().filter(|rule| rule.selected(retriever.links()).is_empty()).count();
        if unused > 0 {
            notes.warn(path.display(), format!("{unused} of its {} rules match no link", self.rules.len()));
        }
        let by_stft = matches!(retriever.retrieval().wet_dry, WetDry::Stft(_));
        if !by_stft && self.rules.iter().any(|rule| rule.stft_threshold.is_some()) {
            notes.warn(path.display(), "its thresholds apply only if `links.wet_dry.method` is `stft`");
        }
    }
}

impl Factors {
    /// The ITU law of `sublink` times these.
    pub fn on(self, sublink: &Sublink) -> PowerLaw {
        let itu = PowerLaw::itu(sublink.frequency, sublink.polarization);
        PowerLaw { a: itu.a * self.a, b: itu.b * self.b }
    }
}

impl Rule {
    pub(crate) fn check(&self) -> std::result::Result<(), Invalid> {
        if self.band.is_some_and(|[low, high]| !(0.0..high).contains(&low)) {
            return Err(Invalid::new("band", "give two rising frequencies in GHz"));
        }
        if let Some(threshold) = self.stft_threshold {
            let checked = WetDry::Stft(Stft { threshold, ..Stft::default() }).check();
            checked.map_err(|invalid| Invalid::new("stft_threshold", invalid.reason))?;
        }
        self.wet_antenna
            .iter()
            .try_for_each(WetAntenna::check)
            .map_err(|invalid| invalid.under("wet_antenna"))?;
        if let Some(Factors { a, b }) = self.itu_factors {
            within("itu_factors.a", a, 0.1..=10.0)?;
            within("itu_factors.b", b, 0.5..=2.0)?;
        }
        self.power_law
            .iter()
            .try_for_each(|(id, &law)| check_law(law).map_err(|invalid| invalid.under(id).under("power_law")))
    }

    /// The links that it applies to, of links that are sorted by id.
    pub(crate) fn selected(&self, links: &[Link]) -> Vec<usize> {
        let named = match &self.link {
            Some(id) => links.binary_search_by(|link| link.id.cmp(id)).map_or(0..0, |index| index..index + 1),
            None => 0..links.len(),
        };
        let in_band = |link: &Link| {
            let ghz = link.sublinks.iter().map(|sublink| sublink.frequency.0).sum::<f32>()
                / link.sublinks.len() as f32;
            self.band.is_none_or(|[low, high]| (low..high).contains(&ghz))
        };
        named.filter(|&index| in_band(&links[index])).collect()
    }

    /// Tunes the links that it selects.
    pub(crate) fn apply(&self, retriever: &mut Retriever) {
        for index in self.selected(retriever.links()) {
            let sublinks = retriever.links()[index].sublinks.clone();
            let tuning = &mut retriever.tuning_mut()[index];
            tuning.stft_threshold = self.stft_threshold.or(tuning.stft_threshold);
            if let Some(model) = &self.wet_antenna {
                tuning.wet_antenna = model.clone();
            }
            for (sublink, law) in sublinks.iter().zip(&mut tuning.laws) {
                let given = self.power_law.get(&sublink.id).copied();
                *law = given.or(self.itu_factors.map(|factors| factors.on(sublink))).unwrap_or(*law);
            }
        }
    }
}
