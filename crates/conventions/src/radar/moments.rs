//! The moments of a sweep that are used, and the names that files give them.

use isohyet_core::NO_ECHO;
use ndarray::Array2;
use serde::{Deserialize, Serialize};

/// Names of horizontal reflectivity, the best first. From `TH` on they hold their clutter or are vertical.
pub const REFLECTIVITY: &[&str] = &[
    "DBZH",
    "DBZ",
    "reflectivity",
    "reflectivity_horizontal",
    "DBZHC",
    "REF",
    "ZH",
    "Z",
    "equivalent_reflectivity_factor",
    "equivalent_reflectivity_factor_h",
    "radar_equivalent_reflectivity_factor",
    "radar_equivalent_reflectivity_factor_h",
    "TH",
    "DBTH",
    "dBuZ",
    "UH",
    "UZH",
    "UZ",
    "total_power",
    "DBZV",
];
/// Names of differential phase, the best first. `PSIDP` is the total phase, which is what any radar measures.
const PHASE: &[&str] = &[
    "PHIDP",
    "differential_phase",
    "uncorrected_differential_phase",
    "UPHIDP",
    "PSIDP",
    "dp_phase_shift",
    "differential_phase_hv",
    "radar_differential_phase_hv",
    "radar_total_differential_phase_hv",
];
const CORRELATION: &[&str] = &[
    "RHOHV",
    "cross_correlation_ratio",
    "uncorrected_cross_correlation_ratio",
    "URHOHV",
    "RhoHVu",
    "copol_coeff",
    "cross_correlation_ratio_hv",
    "radar_correlation_coefficient_hv",
];

/// A quantity that a radar measures at each gate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Moment {
    /// In dBZ.
    Reflectivity,
    /// Differential phase in degrees.
    Phase,
    /// Co-polar correlation.
    Correlation,
    /// A quality index from 0 to 1.
    Quality,
}

impl Moment {
    /// All, in the order of their numbers.
    pub const ALL: [Moment; 4] = [Moment::Reflectivity, Moment::Phase, Moment::Correlation, Moment::Quality];

    fn names(self) -> &'static [&'static str] {
        match self {
            Moment::Reflectivity => REFLECTIVITY,
            Moment::Phase => PHASE,
            Moment::Correlation => CORRELATION,
            Moment::Quality => &["QIND"],
        }
    }

    /// How good `quantity` is as this moment, from 0 for the best. None if it is something else.
    pub(crate) fn rank(self, quantity: &Quantity) -> Option<u8> {
        let place = |own: &str| self.names().iter().position(|name| name.eq_ignore_ascii_case(own));
        let rank = place(&quantity.name).or_else(|| place(quantity.standard_name.as_deref()?))?;
        Some(rank as u8)
    }

    /// The position and the rank of the best of a sweep's `quantities`. Reflectivity is the one called `variable`.
    pub(crate) fn among(self, quantities: &[Quantity], variable: &str) -> Option<(usize, u8)> {
        let ranked = quantities.iter().enumerate().filter_map(|(position, quantity)| match self {
            Moment::Reflectivity if variable.is_empty() || !quantity.name.eq_ignore_ascii_case(variable) => {
                None
            }
            Moment::Reflectivity => Some((position, self.rank(quantity).unwrap_or(0))),
            _ => Some((position, self.rank(quantity)?)),
        });
        ranked.min_by_key(|&(_, rank)| rank)
    }
}

/// What a file calls one of the arrays of a sweep.
#[derive(Clone, Debug, PartialEq)]
pub struct Quantity {
    /// Its own name.
    pub name: String,
    /// Its name by the CF conventions.
    pub standard_name: Option<String>,
}

impl Quantity {
    /// One that has only its own name.
    pub fn named(name: &str) -> Quantity {
        Quantity { name: name.to_owned(), standard_name: None }
    }
}

/// The moments of one sweep in one file, as [`isohyet_core::Sweep`] has them.
#[expect(missing_docs, reason = "the fields are those of `Sweep`")]
pub struct Moments {
    /// NaN throughout in a file that holds only other moments.
    pub dbzh: Array2<f32>,
    pub phidp: Option<Array2<f32>>,
    pub rhohv: Option<Array2<f32>>,
    pub quality: Option<Array2<f32>>,
}

impl Moments {
    /// Reads those of `quantities` that are used. `read` takes the position of one, and the value that gates
    /// without an echo are to have.
    pub fn read<E>(
        quantities: &[Quantity],
        variable: &str,
        mut read: impl FnMut(usize, f32) -> Result<Array2<f32>, E>,
    ) -> Result<Moments, E> {
        let [dbzh, phidp, rhohv, quality] = Moment::ALL.map(|moment| {
            let no_echo = if moment == Moment::Reflectivity { NO_ECHO } else { f32::NAN };
            moment.among(quantities, variable).map(|(position, _)| read(position, no_echo)).transpose()
        });
        let (phidp, rhohv, quality) = (phidp?, rhohv?, quality?);
        let shape = [&phidp, &rhohv, &quality].into_iter().flatten().next().map_or((0, 0), Array2::dim);
        Ok(Moments {
            dbzh: dbzh?.unwrap_or_else(|| Array2::from_elem(shape, f32::NAN)),
            phidp,
            rhohv,
            quality,
        })
    }
}
