//! The frequency, length and k-R power law of a sublink.

use isohyet_core::itu::PowerLaw;
use isohyet_core::{Ghz, Km, Link, Sublink};

/// What turns the attenuation of one sublink into rain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Channel {
    /// Carrier frequency.
    pub frequency: Ghz,
    /// Path length.
    pub length: Km,
    /// Specific attenuation against rain rate.
    pub law: PowerLaw,
}

impl Channel {
    /// A sublink of `link`, with the law of ITU-R P.838-3.
    pub fn itu(link: &Link, sublink: &Sublink) -> Channel {
        let law = PowerLaw::itu(sublink.frequency, sublink.polarization);
        Channel { frequency: sublink.frequency, length: link.length, law }
    }
}
