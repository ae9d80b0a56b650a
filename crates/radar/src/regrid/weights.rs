//! Sparse weights, stored so that eight cells are summed side by side.
//! Unmarked constants are tuned by judgement, not on a case.

use isohyet_core::vector::vectorised;
use pulp::Arch;
use rayon::prelude::*;

const LANES: usize = 8;
/// Cells that one thread takes at a time.
const PART: usize = 512 * LANES;
/// A sliver this thin comes from rounded coordinates, and would wet the dry neighbour of a wet pixel.
const SLIVER: f32 = 1e-3;
/// Half, less what slivers and rounding take.
const ENOUGH_KNOWN: f32 = 0.495;

/// One pixel and its weight for each of eight cells. A cell that has run out of pixels has weight 0.
#[derive(Clone, Copy, Debug, Default)]
struct Term {
    pixels: [u32; LANES],
    weights: [f32; LANES],
}

/// The terms of consecutive cells, and how many of them each group of eight has.
#[derive(Clone, Debug, Default)]
struct Part {
    terms: Vec<Term>,
    counts: Vec<usize>,
}

#[derive(Clone, Debug)]
pub(super) struct Weights(Vec<Part>);

impl Weights {
    /// `overlaps` lists the pixels of a cell, each with the share of the cell that it covers.
    pub fn new(cells: usize, overlaps: impl Fn(usize, &mut Vec<(usize, f32)>) + Sync) -> Weights {
        let part = |first: usize| {
            let (mut part, mut pixels) = (Part::default(), Vec::new());
            for group in (first..cells.min(first + PART)).step_by(LANES) {
                let start = part.terms.len();
                for (lane, cell) in (group..cells.min(group + LANES)).enumerate() {
                    pixels.clear();
                    overlaps(cell, &mut pixels);
                    let largest = pixels.iter().fold(0.0, |largest, pixel| pixel.1.max(largest));
                    pixels.retain(|pixel| pixel.1 > SLIVER * largest);
                    part.terms.resize(part.terms.len().max(start + pixels.len()), Term::default());
                    for (term, &(pixel, weight)) in part.terms[start..].iter_mut().zip(&pixels) {
                        (term.pixels[lane], term.weights[lane]) = (pixel as u32, weight);
                    }
                }
                part.counts.push(part.terms.len() - start);
            }
            part.terms.shrink_to_fit();
            part
        };
        Weights((0..cells).into_par_iter().step_by(PART).map(part).collect())
    }

    /// The weighted mean of the known pixels of each cell.
    pub fn apply(&self, arch: Arch, values: &[f32], cells: usize) -> Vec<f32> {
        let mut means = vec![0.0; cells.next_multiple_of(LANES)];
        for (part, means) in self.0.iter().zip(means.chunks_mut(PART)) {
            vectorised(
                arch,
                #[inline(always)]
                || part.apply(values, means),
            );
        }
        means.truncate(cells);
        means
    }
}

impl Part {
    #[inline(always)]
    fn apply(&self, values: &[f32], means: &mut [f32]) {
        let mut terms = self.terms.iter();
        for (&count, means) in self.counts.iter().zip(means.as_chunks_mut::<LANES>().0) {
            let (mut sums, mut known) = ([0.0; LANES], [0.0; LANES]);
            for term in terms.by_ref().take(count) {
                let mut gathered = [0.0; LANES];
                for (value, &pixel) in gathered.iter_mut().zip(&term.pixels) {
                    *value = values[pixel as usize];
                }
                for lane in 0..LANES {
                    let (value, weight) = (gathered[lane], term.weights[lane]);
                    sums[lane] += if value.is_finite() { value * weight } else { 0.0 };
                    known[lane] += if value.is_finite() { weight } else { 0.0 };
                }
            }
            for lane in 0..LANES {
                means[lane] = if known[lane] >= ENOUGH_KNOWN { sums[lane] / known[lane] } else { f32::NAN };
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vector_kernel_equals_the_portable_one() {
        let values: Vec<_> =
            (0..97).map(|at| if at % 11 == 0 { f32::NAN } else { (at as f32).sqrt() }).collect();
        let weights = Weights::new(5003, |cell, pixels| {
            pixels.extend((0..cell % 6).map(|at| ((cell + 7 * at) % 97, 0.3)))
        });
        let [fast, portable] = [Arch::new(), Arch::Scalar].map(|arch| weights.apply(arch, &values, 5003));
        assert!(fast.iter().zip(&portable).all(|(a, b)| a.to_bits() == b.to_bits()));
        assert!((fast[2] - (2f32.sqrt() + 3.0) / 2.0).abs() < 1e-6);
    }
}
