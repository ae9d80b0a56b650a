//! The power law between rain and attenuation, and its coefficients by ITU-R P.838-3.

use serde::{Deserialize, Serialize};

use crate::{Db, Ghz, Km, Polarization, Rate};

/// k = a R^b, with specific attenuation k in dB/km and rain rate R in mm/h.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct PowerLaw {
    /// The coefficient.
    pub a: f32,
    /// The exponent.
    pub b: f32,
}

impl PowerLaw {
    /// The law of ITU-R P.838-3 (eq. 2 and 3) for a level path, valid from 1 to 1000 GHz.
    pub fn itu(frequency: Ghz, polarization: Polarization) -> PowerLaw {
        let (log_a, b) = match polarization {
            Polarization::Horizontal => (LOG_A_HORIZONTAL, B_HORIZONTAL),
            Polarization::Vertical => (LOG_A_VERTICAL, B_VERTICAL),
        };
        let log_frequency = f64::from(frequency.0).log10();
        PowerLaw { a: 10f64.powf(log_a.at(log_frequency)) as f32, b: b.at(log_frequency) as f32 }
    }

    /// One-way attenuation by uniform rain over a path.
    pub fn attenuation(self, rate: Rate, length: Km) -> Db {
        Db(self.a * rate.0.powf(self.b) * length.0)
    }

    /// The uniform rain that causes this one-way attenuation over a path.
    pub fn rate(self, attenuation: Db, length: Km) -> Rate {
        Rate((attenuation.0 / (self.a * length.0)).powf(1.0 / self.b))
    }
}

/// A line plus Gaussian bumps (height, centre, width) over the logarithm of frequency.
struct Curve {
    bumps: &'static [[f64; 3]],
    slope: f64,
    intercept: f64,
}

impl Curve {
    fn at(&self, x: f64) -> f64 {
        let bump = |[height, centre, width]: &[f64; 3]| height * (-((x - centre) / width).powi(2)).exp();
        self.bumps.iter().map(bump).sum::<f64>() + self.slope * x + self.intercept
    }
}

// Tables 1 to 4 of the recommendation.
const LOG_A_HORIZONTAL: Curve = Curve {
    bumps: &[
        [-5.33980, -0.10008, 1.13098],
        [-0.35351, 1.26970, 0.45400],
        [-0.23789, 0.86036, 0.15354],
        [-0.94158, 0.64552, 0.16817],
    ],
    slope: -0.18961,
    intercept: 0.71147,
};
const LOG_A_VERTICAL: Curve = Curve {
    bumps: &[
        [-3.80595, 0.56934, 0.81061],
        [-3.44965, -0.22911, 0.51059],
        [-0.39902, 0.73042, 0.11899],
        [0.50167, 1.07319, 0.27195],
    ],
    slope: -0.16398,
    intercept: 0.63297,
};
const B_HORIZONTAL: Curve = Curve {
    bumps: &[
        [-0.14318, 1.82442, -0.55187],
        [0.29591, 0.77564, 0.19822],
        [0.32177, 0.63773, 0.13164],
        [-5.37610, -0.96230, 1.47828],
        [16.1721, -3.29980, 3.43990],
    ],
    slope: 0.67849,
    intercept: -1.95537,
};
const B_VERTICAL: Curve = Curve {
    bumps: &[
        [-0.07771, 2.33840, -0.76284],
        [0.56727, 0.95545, 0.54039],
        [-0.20238, 1.14520, 0.26809],
        [-48.2991, 0.791669, 0.116226],
        [48.5833, 0.791459, 0.116479],
    ],
    slope: -0.053739,
    intercept: 0.83433,
};

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::Polarization::{Horizontal, Vertical};
    use super::*;

    #[test]
    fn matches_table_5_of_kim_and_kwon_2018() {
        for (ghz, polarization, a, b) in [
            (7.0, Horizontal, 0.001915, 1.4810),
            (8.0, Horizontal, 0.004115, 1.3905),
            (6.0, Vertical, 0.0004878, 1.5728),
            (7.0, Vertical, 0.001425, 1.4745),
            (8.0, Vertical, 0.003450, 1.3797),
        ] {
            let law = PowerLaw::itu(Ghz(ghz), polarization);
            assert_relative_eq!(law.a, a, max_relative = 1e-3);
            assert_relative_eq!(law.b, b, max_relative = 1e-4);
        }
    }

    #[test]
    fn matches_itur_from_1_to_1000_ghz() {
        for (ghz, horizontal, vertical) in [
            (1.0, [2.58927e-5, 0.969074], [3.07974e-5, 0.859221]),
            (5.0, [2.1615e-4, 1.69693], [2.42764e-4, 1.53173]),
            (12.5, [0.0270868, 1.1698], [0.0285185, 1.10497]),
            (23.0, [0.128642, 1.02137], [0.128363, 0.962997]),
            (38.0, [0.400108, 0.881557], [0.384403, 0.855219]),
            (73.0, [1.07643, 0.726837], [1.07107, 0.715042]),
            (300.0, [1.62858, 0.629646], [1.62859, 0.626234]),
            (1000.0, [1.37951, 0.639619], [1.38215, 0.636486]),
        ] {
            for (polarization, [a, b]) in [(Horizontal, horizontal), (Vertical, vertical)] {
                let law = PowerLaw::itu(Ghz(ghz), polarization);
                assert_relative_eq!(law.a, a, max_relative = 1e-5);
                assert_relative_eq!(law.b, b, max_relative = 1e-5);
            }
        }
    }

    #[test]
    fn rate_undoes_attenuation() {
        let law = PowerLaw::itu(Ghz(73.0), Vertical);
        assert_relative_eq!(
            law.rate(law.attenuation(Rate(12.0), Km(1.5)), Km(1.5)).0,
            12.0,
            max_relative = 1e-5
        );
    }
}
