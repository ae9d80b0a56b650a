//! Fitting a model to an empirical variogram.

use super::{Lag, Model, Variogram, VariogramSettings};

// The constants of the fit, its weights and the ends of its scan are tuned by judgement, not on a case.

/// Three parameters need more than three points.
const FEWEST_LAGS: usize = 4;
/// Ranges tried, evenly on a log scale. A scan, because the misfit of a spherical model has several minima.
const RANGES: usize = 64;
/// With more nugget than this the lags show no structure, and the range means nothing.
const LARGEST_NUGGET: f64 = 0.95;

impl Variogram {
    /// Weighted least squares over whatever `given` leaves open. Lags count by pairs over distance,
    /// because the short ones decide the map. None when the lags are too few or show no structure, or
    /// `given` fails its check.
    ///
    /// ```
    /// use isohyet_mapping::{Lag, Model, Variogram, VariogramSettings};
    ///
    /// let truth = Variogram { model: Model::Spherical, range: 12e3, sill: 2.0, nugget: 0.5 };
    /// let lag = |km: i32| Lag::new(1e3 * km as f64, truth.at(1e3 * km as f64), 50);
    /// let given = VariogramSettings { model: Model::Spherical, ..VariogramSettings::default() };
    /// let fitted = Variogram::fit(&(1..20).map(lag).collect::<Vec<_>>(), &given).unwrap();
    /// assert!((fitted.range - 12e3).abs() < 500.0 && (fitted.nugget - 0.5).abs() < 0.05);
    /// ```
    pub fn fit(lags: &[Lag], given: &VariogramSettings) -> Option<Variogram> {
        let longest = lags.iter().map(|lag| lag.distance).fold(0.0, f64::max);
        if lags.len() < FEWEST_LAGS || longest == 0.0 || given.check().is_err() {
            return None;
        }
        let weights: Vec<f64> =
            lags.iter().map(|lag| lag.pairs as f64 / (lag.distance + longest / 50.0)).collect();
        let scan = |at: usize| longest / 30.0 * 60f64.powf(at as f64 / (RANGES - 1) as f64);
        let ranges = given.range.map_or_else(|| (0..RANGES).map(scan).collect(), |range| vec![range]);
        let squared_error = |fitted: &Variogram| -> f64 {
            let errors = lags.iter().map(|lag| fitted.at(lag.distance) - lag.semivariance);
            errors.zip(&weights).map(|(error, weight)| weight * error.powi(2)).sum()
        };
        ranges
            .into_iter()
            .map(|range| scaled(given.model, range, given.nugget, lags, &weights))
            .filter(|fitted| fitted.sill > 0.0 && fitted.sill.is_finite())
            .map(|fitted| (squared_error(&fitted), fitted))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, fitted)| fitted)
            .filter(|fitted| given.nugget.is_some() || fitted.nugget <= LARGEST_NUGGET * fitted.sill)
    }
}

/// The best sill and nugget for one shape; they enter linearly.
fn scaled(model: Model, range: f64, nugget_share: Option<f64>, lags: &[Lag], weights: &[f64]) -> Variogram {
    let (mut total, mut x, mut xx, mut y, mut xy) = (0.0, 0.0, 0.0, 0.0, 0.0);
    for (lag, weight) in lags.iter().zip(weights) {
        let rise = 1.0 - (1.0 - nugget_share.unwrap_or(0.0)) * model.correlation(lag.distance / range);
        total += weight;
        x += weight * rise;
        xx += weight * rise * rise;
        y += weight * lag.semivariance;
        xy += weight * rise * lag.semivariance;
    }
    let determinant = total * xx - x * x;
    let slope =
        if determinant > 1e-12 * total * xx { ((total * xy - x * y) / determinant).max(0.0) } else { 0.0 };
    let nugget = (y - slope * x) / total;
    match nugget_share {
        None if nugget >= 0.0 => Variogram { model, range, sill: nugget + slope, nugget },
        share => Variogram { model, range, sill: xy / xx, nugget: share.unwrap_or(0.0) * xy / xx },
    }
}
