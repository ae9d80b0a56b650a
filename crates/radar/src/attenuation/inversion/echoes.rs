//! Constraints on the corrected reflectivity: it should look like rain, and like the scans before and after.
//! Unmarked constants are tuned on simulated storms, `xband-twin` and the BoXPol sweep.

use ndarray::Array2;

use super::background::Background;
use super::blocks::Blocks;
use super::normal::{Normal, Sums};
use crate::attenuation::coefficient::robust_weight;
use crate::attenuation::path::PathIntegrals;

/// Corrected dBZ below which a block is too patchy to use.
const LEAST_ECHO: f64 = 17.0;
/// Corrected dBZ above which rain is rare, and the weight of each dB beyond.
const RARE_ECHO: (f64, f64) = (57.0, 0.1);
/// The standard deviation of rain around the mean of the sweep, in dB.
const LEVEL_STD: f64 = 6.5;
/// The second difference in range is taken over this many blocks either way. These are its mean and standard
/// deviation in dB. The mean is negative because cells are rounded; too much correction bends their far side upwards.
const CURVATURE_REACH: usize = 2;
const CURVATURE_MEAN: f64 = -3.0;
const CURVATURE_STD: f64 = 3.0;
/// How much more a ray differs from the sides of its sector than from the rays next to it.
const SECTOR_ROUGHNESS: f64 = 1.7;

/// A quantity that is zero on average in real rain, taken at each block along a ray.
struct Constraint {
    /// Its correlation from one block to the next in range. Only the innovation of this AR(1) process counts;
    /// otherwise the rain that follows a core, being heavy too, would pass for overcorrection.
    autocorrelation: f64,
    /// The constraints overlap and neighbouring rays err alike, so each has only this weight.
    weight: f64,
}

/// Reflectivity less the mean of the sweep.
const LEVEL: Constraint = Constraint { autocorrelation: 0.85, weight: 0.075 };
/// Its second difference in range, less the mean of that.
const CURVATURE: Constraint = Constraint { autocorrelation: 0.4, weight: 0.17 };
/// Its second difference in azimuth, with the next rays and with the sides of the sector.
const STREAK: Constraint = Constraint { autocorrelation: 0.15, weight: 0.6 };
const SECTOR: Constraint = Constraint { autocorrelation: 0.6, weight: 0.04 };
/// Its departure from the background, and the change of that from one ray to the next.
const DEPARTURE: Constraint = Constraint { autocorrelation: 0.7, weight: 0.1 };
const DEPARTURE_STEP: Constraint = Constraint { autocorrelation: 0.3, weight: 1.0 };

/// A value in dB that depends on some rays, and how fast it grows with the logit of each.
#[derive(Clone, Copy)]
struct Linearised<const RAYS: usize> {
    value: f64,
    slopes: [f64; RAYS],
}

impl<const RAYS: usize> Linearised<RAYS> {
    fn less(self, constant: f64) -> Self {
        Linearised { value: self.value - constant, ..self }
    }

    fn plus(self, factor: f64, other: Self) -> Self {
        let slopes = std::array::from_fn(|ray| self.slopes[ray] + factor * other.slopes[ray]);
        Linearised { value: self.value + factor * other.value, slopes }
    }

    /// The sum of one value from each ray, times its factor.
    fn across(factors: [f64; RAYS], of_ray: impl Fn(usize) -> Option<Linearised<1>>) -> Option<Self> {
        let mut sum = Linearised { value: 0.0, slopes: factors };
        for (ray, factor) in factors.into_iter().enumerate() {
            let Linearised { value, slopes: [slope] } = of_ray(ray)?;
            sum.value += factor * value;
            sum.slopes[ray] *= slope;
        }
        Some(sum)
    }
}

impl Constraint {
    /// Adds the quantity at each block where it is known. It comes with its standard deviation.
    fn add<const RAYS: usize>(
        &self,
        normal: &mut Normal,
        (rays, blocks): ([usize; RAYS], usize),
        at: impl Fn(usize) -> Option<(Linearised<RAYS>, f64)>,
    ) {
        let innovation_share = (1.0 - self.autocorrelation * self.autocorrelation).sqrt();
        let (mut sums, mut nearer) = (Sums::new(), None);
        for here in (0..blocks).map(at) {
            if let Some((here, std_dev)) = here {
                let (Linearised { value, slopes }, std_dev) = match nearer {
                    Some((nearer, _)) => {
                        (here.plus(-self.autocorrelation, nearer), innovation_share * std_dev)
                    }
                    None => (here, std_dev),
                };
                sums.add(slopes, value, self.weight * robust_weight(value, std_dev));
            }
            nearer = here;
        }
        normal.add_all(rays, &sums);
    }
}

/// The corrected reflectivity of each block, with given saturations of the rays.
pub(super) struct Echoes<'a> {
    blocks: &'a Blocks,
    dbz: Array2<Option<Linearised<1>>>,
}

impl<'a> Echoes<'a> {
    pub fn new(blocks: &'a Blocks, paths: &PathIntegrals, saturations: &[f64]) -> Self {
        let dbz = Array2::from_shape_fn(blocks.dbz.dim(), |cell| {
            let measured = Some(f64::from(blocks.dbz[cell])).filter(|dbz| dbz.is_finite())?;
            let (saturation, so_far) = (saturations[cell.0], saturations[cell.0] * blocks.share_before[cell]);
            let slope = paths.scale * so_far * (1.0 - saturation) / (1.0 - so_far);
            let value = measured + paths.pia(so_far);
            (value >= LEAST_ECHO).then_some(Linearised { value, slopes: [slope] })
        });
        Echoes { blocks, dbz }
    }

    /// Along a ray, rain is seldom very strong, keeps to the level of the sweep, and bends smoothly.
    pub fn constrain_in_range(&self, normal: &mut Normal) {
        let add = |(sum, count), echo: &Linearised<1>| (sum + echo.value, count + 1.0);
        let (sum, count) = self.dbz.iter().flatten().fold((0.0, 0.0), add);
        for (ray, line) in self.dbz.rows().into_iter().enumerate() {
            for echo in line.iter().flatten().filter(|echo| echo.value > RARE_ECHO.0) {
                normal.add(&[(ray, echo.slopes[0])], echo.value - RARE_ECHO.0, RARE_ECHO.1);
            }
            LEVEL.add(normal, ([ray], line.len()), |block| Some((line[block]?.less(sum / count), LEVEL_STD)));
            CURVATURE.add(normal, ([ray], line.len()), |block| {
                let echo = |steps: usize| *line.get(block + steps * CURVATURE_REACH)?;
                Some((echo(0)?.plus(-2.0, echo(1)?).plus(1.0, echo(2)?).less(CURVATURE_MEAN), CURVATURE_STD))
            });
        }
    }

    /// No ray stands out from its neighbours, and no narrow sector from its sides.
    pub fn constrain_in_azimuth(&self, normal: &mut Normal) {
        for (rank, ray) in self.blocks.rays.iter().enumerate() {
            let widths = [(STREAK, ray.neighbours, 1.0), (SECTOR, ray.sector_sides, SECTOR_ROUGHNESS)];
            for (constraint, sides, roughness) in widths {
                let Some(rays) = sides.map(|[left, right]| [left, rank, right]) else { continue };
                constraint.add(normal, (rays, self.dbz.ncols()), |block| {
                    let contrast = Linearised::across([1.0, -2.0, 1.0], |at| self.dbz[(rays[at], block)])?;
                    Some((contrast, roughness * self.blocks.roughness[block]))
                });
            }
        }
    }

    /// The sweep is like its background, and departs from it by about as much on one ray as on the next.
    pub fn constrain_in_time(&self, normal: &mut Normal, background: &Background) {
        let departure = |cell: (usize, usize)| Some(self.dbz[cell]?.less(background[cell]?.dbz));
        for (rank, ray) in self.blocks.rays.iter().enumerate() {
            let std_dev = |block: usize| Some(background[(rank, block)]?.std_dev);
            DEPARTURE.add(normal, ([rank], self.dbz.ncols()), |block| {
                departure((rank, block)).zip(std_dev(block))
            });
            let Some(rays) = ray.neighbours.map(|[_, right]| [rank, right]) else { continue };
            DEPARTURE_STEP.add(normal, (rays, self.dbz.ncols()), |block| {
                Linearised::across([1.0, -1.0], |at| departure((rays[at], block))).zip(std_dev(block))
            });
        }
    }
}
