//! Radar sweeps to rain on a grid, corrected for attenuation.
//!
//! Each stage works alone, on arrays in memory:
//!
//! | Stage | Entry |
//! |---|---|
//! | Screen a volume for blockage, and for clutter by its higher sweeps | [`Screening`], with what [`Climatology`] learns |
//! | Remove clutter and correct a sweep for attenuation | [`Attenuation::correct`], or [`Scan`] for a series |
//! | Reflectivity to rain | [`ZR`], or [`Estimator`] for a corrected sweep |
//! | A sweep or volume to rain on the ground | [`Surface`] |
//! | Onto a grid | [`regrid`] |
//! | Sum over time, following the storm | [`Motion`], [`Accumulation`] |
//! | Join several radars | [`Composite`] |
//!
//! ```
//! use isohyet_core::{Ghz, LonLat, Site, Sweep, Time};
//! use isohyet_radar::{Attenuation, Estimator, Method, Surface, ZR};
//! use ndarray::Array2;
//!
//! // 10 km of 40 dBZ that costs 0.4 dB and turns the phase by 2 degrees in each kilometre.
//! let km = |gate: usize| (gate as f32 + 0.5) / 10.0;
//! let sweep = Sweep {
//!     site: Site { place: LonLat { lon: 7.0, lat: 50.0 }, altitude: 100.0 },
//!     time: Time(0),
//!     elevation: 1.0,
//!     azimuths: (0..360).map(f64::from).collect(),
//!     first_gate: 50.0,
//!     gate_length: 100.0,
//!     frequency: Some(Ghz(9.4)),
//!     beam_width: None,
//!     dbzh: Array2::from_shape_fn((360, 100), |(_, gate)| 40.0 - 0.4 * km(gate)),
//!     phidp: Some(Array2::from_shape_fn((360, 100), |(_, gate)| 2.0 * km(gate) - 70.0)),
//!     rhohv: None,
//!     quality: None,
//! };
//! let zphi = Attenuation { method: Method::Dpr, alpha: Some(0.2), ..Attenuation::default() };
//! let corrected = zphi.correct(sweep, &[]);
//! assert!((corrected.sweep.dbzh[(0, 99)] - 40.0).abs() < 0.3);
//!
//! let rain = Surface::new(&corrected, &Estimator::Given(ZR::default())).rate;
//! assert!((rain.values[(0, 99)] - 11.5).abs() < 0.5);
//! ```

mod accumulate;
pub mod attenuation;
mod beam;
mod climatology;
mod clutter;
mod composite;
mod extinction;
mod motion;
mod phase;
pub mod regrid;
pub mod screening;
mod surface;
#[cfg(test)]
mod test_storm;
mod z_r;

pub use accumulate::Accumulation;
pub use attenuation::{Attenuation, Corrected, LinkReading, Method, Scan, ScanRecord};
pub use beam::{Beam, Bearing};
pub use climatology::{Climatology, Learned};
pub use composite::Composite;
pub use motion::Motion;
pub use screening::Screening;
pub use surface::Surface;
pub use z_r::{Estimator, ZR};
