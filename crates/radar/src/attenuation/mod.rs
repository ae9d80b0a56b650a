//! Correcting a sweep for the rain that the beam has passed through.
//!
//! Every method rests on A = a Z^b, with one-way specific attenuation A in dB/km and Z in mm⁶/m³. Summed forwards
//! from the radar this is unstable: a few per cent too much in `a` and a ray diverges. So each method constrains it
//! with something else: differential phase, microwave links, the neighbouring rays, or a plain bound.

mod coefficient;
mod forward;
mod frequency_band;
mod inversion;
mod links;
mod path;
mod record;
mod saturation;
mod scan;
mod self_consistency;
mod settings;
mod shadows;
#[cfg(test)]
mod tests;
mod zphi;

pub use coefficient::CoefficientFit;
pub use links::{LinkReading, Unusable};
pub use record::{LeftOut, LinkFit, Origin, ScanRecord};
pub use scan::{Corrected, Scan};
pub use settings::{Attenuation, Combine, Conversion, Method};
