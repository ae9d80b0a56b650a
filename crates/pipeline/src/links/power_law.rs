//! The `[links.power_law]` table.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use isohyet_conventions::Source;
use isohyet_conventions::numbers::read_numbers;
use isohyet_core::settings::within;
use isohyet_core::units::Celsius;
use isohyet_core::{Ghz, Invalid, Notes};
use isohyet_links::Retriever;
use isohyet_links::power_law::{Distribution, DropSizes, PowerLaw};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// Where the coefficients of k = a R^b come from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "method", rename_all = "kebab-case", deny_unknown_fields)]
pub enum PowerLawConfig {
    /// ITU-R P.838-3, by each sublink's frequency and polarization.
    Itu {},
    /// The same for every sublink.
    Given {
        /// The coefficient, in dB/km at 1 mm/h.
        a: f32,
        /// The exponent.
        b: f32,
    },
    /// Mie scattering by drops of known sizes.
    Mie {
        /// A named distribution; Marshall and Palmer's if there is no `file`.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        distribution: Option<Distribution>,
        /// A table of measured distributions: diameters in mm as headings, and a row for each sample.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        file: Option<PathBuf>,
        /// The temperature of the rain.
        #[serde(default = "mild")]
        temperature: Celsius,
    },
}

fn mild() -> Celsius {
    Celsius(15.0)
}

impl Default for PowerLawConfig {
    fn default() -> PowerLawConfig {
        PowerLawConfig::Itu {}
    }
}

/// Refuses a law that no rain gives at any frequency.
pub(super) fn check_law(law: PowerLaw) -> std::result::Result<(), Invalid> {
    within("a", law.a, 1e-6..=20.0)?;
    within("b", law.b, 0.3..=2.5)
}

impl PowerLawConfig {
    pub(super) fn check(&self) -> std::result::Result<(), Invalid> {
        match *self {
            PowerLawConfig::Itu {} => Ok(()),
            PowerLawConfig::Given { a, b } => check_law(PowerLaw { a, b }),
            PowerLawConfig::Mie { distribution: Some(_), file: Some(_), .. } => {
                Err(Invalid::new("file", "give either `distribution` or `file`, not both"))
            }
            PowerLawConfig::Mie { temperature, .. } => within("temperature", temperature.0, -10.0..=40.0),
        }
    }

    pub(super) fn file(&self) -> Option<&PathBuf> {
        if let PowerLawConfig::Mie { file, .. } = self { file.as_ref() } else { None }
    }

    pub(super) fn file_mut(&mut self) -> Option<&mut PathBuf> {
        if let PowerLawConfig::Mie { file, .. } = self { file.as_mut() } else { None }
    }

    /// Gives every sublink its law.
    pub(super) fn apply(&self, retriever: &mut Retriever, source: &dyn Source, notes: &Notes) -> Result<()> {
        // Positive floats sort as their bits do.
        let sublinks = retriever.links().iter().flat_map(|link| &link.sublinks);
        let frequencies: Vec<u32> = sublinks.map(|sublink| sublink.frequency.0.to_bits()).collect();
        let mut laws: BTreeMap<u32, Option<PowerLaw>> =
            frequencies.iter().map(|&bits| (bits, None)).collect();
        match self {
            PowerLawConfig::Itu {} => return Ok(()),
            &PowerLawConfig::Given { a, b } => {
                laws.values_mut().for_each(|law| *law = Some(PowerLaw { a, b }))
            }
            PowerLawConfig::Mie { distribution, file, temperature } => {
                let drops = match file {
                    Some(path) => read_drop_sizes(source, path, notes)?,
                    None => distribution.unwrap_or(Distribution::MarshallPalmer).drop_sizes(),
                };
                laws.par_iter_mut()
                    .for_each(|(&bits, law)| *law = drops.power_law(Ghz(f32::from_bits(bits)), *temperature));
            }
        }
        for (law, bits) in
            retriever.tuning_mut().iter_mut().flat_map(|tuning| &mut tuning.laws).zip(frequencies)
        {
            let too_few = "it needs two or more samples with different rain rates of at least 0.1 mm/h";
            *law = laws[&bits]
                .ok_or_else(|| refusal(self.file().map_or(Path::new(""), |path| path), too_few))?;
        }
        Ok(())
    }
}

fn refusal(path: &Path, cause: &str) -> Error {
    Error::Refused(format!("{}: as a table of drop sizes, {cause}", path.display()))
}

fn read_drop_sizes(source: &dyn Source, path: &Path, notes: &Notes) -> Result<DropSizes> {
    let table = read_numbers(source, path, notes)?;
    let diameter = |heading: &String| {
        let cause =
            || refusal(path, &format!("its headings must be diameters in mm, and `{heading}` is not"));
        heading.trim().trim_end_matches("mm").trim().replace(',', ".").parse().map_err(|_| cause())
    };
    let diameters = table.columns.iter().map(diameter).collect::<Result<_>>()?;
    let complete = table.rows.into_iter().filter(|row| !row.iter().any(|value| value.is_nan()));
    DropSizes::new(diameters, complete.collect()).map_err(|cause| refusal(path, &cause))
}
