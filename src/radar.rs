//! Radar sweeps corrected for attenuation by [`Attenuation::correct`], and turned
//! into rain by [`Surface`].

pub use isohyet_radar::{Attenuation, Corrected, LinkReading, Method, ScanRecord, Surface, ZR};
