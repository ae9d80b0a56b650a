//! IDW and kriging behind one interface.

use isohyet_core::Grid;
use pulp::Arch;

use crate::idw::Idw;
use crate::interpolated::{AfterStrip, Interpolated};
use crate::kriging::covariance::Covariance;
use crate::kriging::system::LeftOut;
use crate::kriging::{Kriging, KrigingInput, KrigingOptions};
use crate::network::{ByNetwork, MOST_NETWORKS, Network, Sensor, SensorKind};
use crate::settings::{Mapping, MappingMethod};
use crate::variogram::Variogram;

/// More neighbours add little, as the nearer ones screen them. Kriging has more because cells share them (tuned
/// by judgement).
const IDW_NEIGHBOURS: usize = 12;
const KRIGING_NEIGHBOURS: usize = 20;

/// In sills. Cross-validation cannot tell the noise of a gauge from variation of the rain below the spacing of
/// the gauges. The bound keeps the map close to a gauge at its own place (tuned by judgement).
const NOISIEST_GAUGE: f32 = 0.15;
/// In sills. Averaging along paths hides the nugget from a variogram of links, yet no link is exact (tuned by
/// judgement).
const QUIETEST_LINK: f32 = 0.02;

/// The covariance of the rain, and the noise of a typical sensor of each kind in sills of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Structure {
    pub covariance: Covariance,
    pub link_noise: f32,
    pub gauge_noise: f32,
    /// The noise of each network over that of its kind.
    pub network_noise: ByNetwork,
}

impl Structure {
    pub fn new(covariance: Covariance, link_noise: f32, gauge_noise: f32) -> Structure {
        Structure { covariance, link_noise, gauge_noise, network_noise: [1.0; MOST_NETWORKS] }
    }

    /// The noise of a typical sensor of the network of `sensor`.
    pub fn noise(&self, sensor: &Sensor) -> f32 {
        let of_kind = match sensor.kind {
            SensorKind::Link => self.link_noise,
            SensorKind::Gauge => self.gauge_noise,
        };
        of_kind * self.network_noise[sensor.network]
    }

    pub fn with_covariance(self, covariance: Covariance) -> Structure {
        Structure { covariance, ..self }
    }

    pub fn with_noisier_network(mut self, network: usize, factor: f32) -> Structure {
        self.network_noise[network] *= factor;
        self
    }

    pub fn noisier(mut self, kind: SensorKind, factor: f32) -> Structure {
        match kind {
            SensorKind::Link => self.link_noise *= factor,
            SensorKind::Gauge if factor == 1.0 => (),
            SensorKind::Gauge => self.gauge_noise = (self.gauge_noise * factor).min(NOISIEST_GAUGE),
        }
        self
    }

    /// The km to a single sensor that would give about this kriging variance in sills: near a sensor, an
    /// exponential model has variance ≈ 6 distance / range. Unlike the variance it means the same at any range.
    #[inline(always)]
    pub fn equivalent_distance(&self, variance: f32) -> f32 {
        variance * (self.covariance.range / 6e3) as f32
    }
}

impl From<Variogram> for Structure {
    fn from(variogram: Variogram) -> Structure {
        let noise = (variogram.nugget / (variogram.sill - variogram.nugget)) as f32;
        let covariance = Covariance::isotropic(variogram.model, variogram.range);
        Structure::new(covariance, noise.max(QUIETEST_LINK), noise)
    }
}

/// The interpolation method, with the geometry that it keeps from step to step.
pub enum Scheme {
    Idw(Idw),
    Kriging(Kriging),
}

impl Scheme {
    pub fn new(grid: Grid, mapping: &Mapping, arch: Arch) -> Scheme {
        let is_idw = mapping.method == MappingMethod::Idw;
        let neighbours =
            mapping.neighbours.unwrap_or(if is_idw { IDW_NEIGHBOURS } else { KRIGING_NEIGHBOURS });
        let kriging = |every_cell| Scheme::Kriging(Kriging::new(grid, neighbours, every_cell, arch));
        match mapping.method {
            MappingMethod::Idw => Scheme::Idw(Idw::new(grid, neighbours, mapping.power, arch)),
            MappingMethod::Auto => kriging(false),
            MappingMethod::Kriging => kriging(true),
        }
    }

    pub fn kriging(&self) -> Option<&Kriging> {
        match self {
            Scheme::Idw(_) => None,
            Scheme::Kriging(kriging) => Some(kriging),
        }
    }

    /// How the `left_out` positions among `members` are predicted from the others. `noise` is that of each member,
    /// relative to a typical sensor.
    pub fn leave_out(
        &self,
        network: &Network,
        structure: &Structure,
        members: &[usize],
        noise: &[f32],
        left_out: &[usize],
    ) -> Vec<LeftOut> {
        match self {
            Scheme::Idw(idw) => {
                let weights = left_out.iter().map(|&at| idw.leave_out(network, members, at));
                weights.map(|weights| LeftOut { weights, variance: f32::NAN }).collect()
            }
            Scheme::Kriging(kriging) => {
                let typical = members.iter().map(|&sensor| structure.noise(&network.sensors[sensor]));
                let noise: Vec<f32> = typical.zip(noise).map(|(typical, own)| typical * own).collect();
                kriging.leave_out(network, members, &structure.covariance, &noise, left_out)
            }
        }
    }
}

/// A scheme with the parameters of one step.
pub struct Interpolator<'a> {
    pub scheme: &'a Scheme,
    pub network: &'a Network,
    pub structure: Structure,
    /// Of each sensor, in sills.
    pub noise: Vec<f32>,
    pub radius: f64,
    /// See [`KrigingInput::drizzle`].
    pub drizzle: f32,
}

impl Interpolator<'_> {
    /// From a value or NaN for each sensor to the grid.
    pub fn interpolate(&self, values: &[f32]) -> Interpolated {
        self.interpolate_with(values, KrigingOptions::default())
    }

    /// The same with options, which IDW ignores.
    pub fn interpolate_with(&self, values: &[f32], options: KrigingOptions) -> Interpolated {
        self.interpolate_then(values, options, &|_, _| ())
    }

    /// The same, with further work on each strip of rows.
    pub fn interpolate_then(
        &self,
        values: &[f32],
        options: KrigingOptions,
        then: AfterStrip,
    ) -> Interpolated {
        let (present, radius) = (&self.network.present(values), self.radius);
        match self.scheme {
            Scheme::Idw(idw) => idw.interpolate(present, radius).followed_by(idw.columns(), then),
            Scheme::Kriging(kriging) => {
                let (covariance, noise, drizzle) = (self.structure.covariance, &self.noise, self.drizzle);
                kriging
                    .interpolate(&KrigingInput { present, noise, covariance, radius, drizzle, options }, then)
            }
        }
    }
}
