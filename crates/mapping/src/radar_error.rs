//! The radar error model of the `auto` merge: bias, displacement, smoothing, weight and the growth of the error.
//!
//! B is the radar after shift, smoothing and scaling, and its error has a standard deviation in proportion to s(B).

use isohyet_core::vector::vectorised;
use pulp::Arch;

use crate::radar_filter::RadarFilter;
use crate::scale::DepthScale;

/// The bound on any bias factor: a radar that is wrong by more is broken rather than biased (tuned by
/// judgement).
pub const LARGEST_FACTOR: f32 = 10.0;
/// Ground rain beyond this many times the radar is rain that the radar missed (tuned on `gothenburg` and the twins).
const LARGEST_RATIO: f32 = 2.0;

/// B = `factor` × `filter`(radar), and how it is weighed against the ground.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RadarErrorModel {
    pub factor: f32,
    pub filter: RadarFilter,
    pub weight: f32,
    pub growth: ErrorGrowth,
    pub adjustment: Adjustment,
}

/// How much of a sensor's difference from the radar carries over to the cells between the sensors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Adjustment {
    pub share: f32,
    /// The kriging variance at which that holds. Towards a sensor, where the variance vanishes, all carries over.
    pub variance: f32,
}

/// The power of the radar's rain with which its error grows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ErrorGrowth {
    None,
    SquareRoot,
    ThreeQuarters,
}

impl ErrorGrowth {
    pub fn power(self) -> f32 {
        match self {
            ErrorGrowth::None => 0.0,
            ErrorGrowth::SquareRoot => 0.5,
            ErrorGrowth::ThreeQuarters => 0.75,
        }
    }
}

impl Default for RadarErrorModel {
    /// The radar as it is, adjusted additively.
    fn default() -> RadarErrorModel {
        RadarErrorModel {
            factor: 1.0,
            filter: RadarFilter::default(),
            weight: 1.0,
            growth: ErrorGrowth::None,
            adjustment: Adjustment { share: 1.0, variance: 1.0 },
        }
    }
}

impl RadarErrorModel {
    /// s(B) = (B + floor)^power, where B is `radar`.
    #[inline(always)]
    pub fn error_scale(&self, radar: f32, scale: DepthScale) -> f32 {
        let root = (radar + scale.floor()).sqrt();
        match self.growth {
            ErrorGrowth::None => 1.0,
            ErrorGrowth::SquareRoot => root,
            ErrorGrowth::ThreeQuarters => root * root.sqrt(),
        }
    }

    /// Turns each of many values of B into s(B).
    pub fn error_scales(self, arch: Arch, radar: &mut [f32], scale: DepthScale) {
        #[inline(always)]
        fn each(model: RadarErrorModel, growth: ErrorGrowth, radar: &mut [f32], scale: DepthScale) {
            for radar in radar {
                *radar = RadarErrorModel { growth, ..model }.error_scale(*radar, scale);
            }
        }
        // A loop for each growth, as one with the choice inside does not vectorise.
        vectorised(
            arch,
            #[inline(always)]
            move || match self.growth {
                ErrorGrowth::None => each(self, ErrorGrowth::None, radar, scale),
                ErrorGrowth::SquareRoot => each(self, ErrorGrowth::SquareRoot, radar, scale),
                ErrorGrowth::ThreeQuarters => each(self, ErrorGrowth::ThreeQuarters, radar, scale),
            },
        );
    }

    /// Ground minus radar at a sensor, as a part that is kriged as it is and a part that is divided by s.
    /// The first is the rain that the radar missed: divided by the small s of a dry radar, it would multiply
    /// the next echo.
    pub fn residual(&self, ground: f32, radar: f32, scale: DepthScale) -> [f32; 2] {
        if self.growth == ErrorGrowth::None {
            return [ground - radar, 0.0];
        }
        let missed = (ground - LARGEST_RATIO * (radar + scale.floor())).max(0.0);
        [missed, (ground - radar - missed) / self.error_scale(radar, scale)]
    }
}
