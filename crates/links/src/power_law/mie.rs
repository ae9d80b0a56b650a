//! Extinction by a sphere.

use num_complex::Complex64;

/// The downward recurrence starts this many orders too high, to converge (tuned by judgement, not on a case).
const RUN_IN: usize = 15;

/// The extinction cross-section over the geometric one, by Mie's series, for a sphere of refractive
/// `index` whose circumference is `size` wavelengths.
pub(super) fn extinction_efficiency(index: Complex64, size: f64) -> f64 {
    let orders = (size + 4.0 * size.cbrt() + 2.0).ceil() as usize;
    let inside = index * size;
    // The logarithmic derivative of the field inside is stable only from high orders down.
    let mut derivative = vec![Complex64::ZERO; orders.max(inside.norm() as usize) + RUN_IN];
    for order in (1..derivative.len()).rev() {
        let ratio = order as f64 / inside;
        derivative[order - 1] = ratio - (derivative[order] + ratio).inv();
    }
    // The Riccati-Bessel function ξ; its real part is ψ.
    let (sin, cos) = size.sin_cos();
    let (mut before, mut last) = (Complex64::new(cos, sin), Complex64::new(sin, -cos));
    let mut sum = 0.0;
    for (order, &derivative) in derivative.iter().enumerate().take(orders + 1).skip(1) {
        let n = order as f64;
        let xi = last * ((2.0 * n - 1.0) / size) - before;
        let coefficient = |term: Complex64| (term * xi.re - last.re) / (term * xi - last);
        let (electric, magnetic) =
            (coefficient(derivative / index + n / size), coefficient(derivative * index + n / size));
        sum += (2.0 * n + 1.0) * (electric + magnetic).re;
        (before, last) = (last, xi);
    }
    2.0 * sum / size.powi(2)
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn a_small_drop_absorbs_as_rayleigh_says() {
        let (index, size) = (Complex64::new(5.5, 2.8), 0.002);
        let polarizability = (index * index - 1.0) / (index * index + 2.0);
        let expected = 4.0 * size * polarizability.im;
        assert_relative_eq!(extinction_efficiency(index, size), expected, max_relative = 1e-3);
    }

    #[test]
    fn matches_the_series_summed_with_the_bessel_functions_of_scipy() {
        for (size, expected) in [(0.1, 0.02879253), (0.6, 1.402107), (2.0, 2.773048), (9.0, 2.346182)] {
            let found = extinction_efficiency(Complex64::new(5.5, 2.8), size);
            assert_relative_eq!(found, expected, max_relative = 1e-5);
        }
    }
}
