//! Minimising a function of a few variables without its derivatives (Nelder and Mead 1965).
//! Unmarked constants are tuned by judgement, not on a case.

/// The edge of the initial simplex.
const INITIAL_SIZE: f64 = 0.3;
/// The search ends when all vertices are this close…
const TOLERANCE: f64 = 1e-3;
/// …or after this many iterations.
const MOST_ITERATIONS: usize = 300;

/// A local minimum of `cost` near the origin of `dimensions` variables.
pub(super) fn minimise(dimensions: usize, cost: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let probe =
        |point: Vec<f64>| (Some(cost(&point)).filter(|cost| !cost.is_nan()).unwrap_or(f64::INFINITY), point);
    let vertex =
        |index: usize| (0..dimensions).map(|axis| if axis == index { INITIAL_SIZE } else { 0.0 }).collect();
    let towards = |from: &[f64], to: &[f64], share: f64| {
        from.iter().zip(to).map(|(a, b)| a + share * (b - a)).collect()
    };
    let mut vertices: Vec<(f64, Vec<f64>)> = (0..=dimensions).map(|index| probe(vertex(index))).collect();
    for _ in 0..MOST_ITERATIONS {
        vertices.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (best, worst) = (vertices[0].clone(), vertices[dimensions].clone());
        let is_close = |point: &[f64]| point.iter().zip(&best.1).all(|(a, b)| (a - b).abs() < TOLERANCE);
        if vertices.iter().all(|vertex| is_close(&vertex.1)) {
            break;
        }
        let sum = |axis: usize| vertices[..dimensions].iter().map(|vertex| vertex.1[axis]).sum::<f64>();
        let centre: Vec<f64> = (0..dimensions).map(|axis| sum(axis) / dimensions as f64).collect();
        let reflected = probe(towards(&centre, &worst.1, -1.0));
        let candidate = if reflected.0 < best.0 {
            let expanded = probe(towards(&centre, &worst.1, -2.0));
            if expanded.0 < reflected.0 { expanded } else { reflected }
        } else if reflected.0 < vertices[dimensions - 1].0 {
            reflected
        } else {
            probe(towards(&centre, &worst.1, 0.5))
        };
        if candidate.0 < worst.0 {
            vertices[dimensions] = candidate;
        } else {
            vertices[1..].iter_mut().for_each(|vertex| *vertex = probe(towards(&best.1, &vertex.1, 0.5)));
        }
    }
    vertices.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_end_of_rosenbrocks_valley_and_the_foot_of_a_parabola() {
        let found = minimise(2, |p| (1.0 - p[0]).powi(2) + 100.0 * (p[1] - p[0] * p[0]).powi(2));
        assert!(found.iter().all(|value| (value - 1.0).abs() < 0.01), "{found:?}");
        assert!((minimise(1, |p| (p[0] + 2.0).powi(2))[0] + 2.0).abs() < 0.01);
    }
}
