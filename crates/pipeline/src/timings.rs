//! Where the time of a run went.

use std::ops::AddAssign;
use std::time::Instant;

use serde::{Deserialize, Serialize};

/// Seconds of wall time by stage. Mapping and writing overlap each other and the stages before them.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Timings {
    /// Reading links and retrieving their rain.
    pub links: f64,
    /// Reading gauges.
    pub gauges: f64,
    /// Reading, correcting and gridding radar.
    pub radar: f64,
    /// Comparing the sensors and fitting parameters.
    pub fitting: f64,
    /// Mapping and compressing, and writing the files of single steps.
    pub mapping: f64,
    /// Writing NetCDF files.
    pub writing: f64,
}

impl Timings {
    /// Does `work` and adds the time it took to `seconds`.
    pub fn measure<T>(seconds: &mut f64, work: impl FnOnce() -> T) -> T {
        let began = Instant::now();
        let result = work();
        *seconds += began.elapsed().as_secs_f64();
        result
    }
}

impl AddAssign for Timings {
    fn add_assign(&mut self, other: Timings) {
        self.links += other.links;
        self.gauges += other.gauges;
        self.radar += other.radar;
        self.fitting += other.fitting;
        self.mapping += other.mapping;
        self.writing += other.writing;
    }
}
