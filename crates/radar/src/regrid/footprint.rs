//! How much of a cell lies over each pixel.

use super::Position;

/// Calls `each` with the row, column and share of every pixel under a cell, whose corners go around it.
/// Rows and columns may lie outside `pixels`; a cell wholly outside, or with an unknown corner, has none.
///
/// A cell narrower than a pixel is first stretched to that width, which turns overlap into interpolation.
pub(super) fn overlaps(
    mut corners: [Position; 4],
    pixels: (usize, usize),
    mut each: impl FnMut(i64, i64, f32),
) {
    if corners.as_flattened().iter().any(|coordinate| !coordinate.is_finite()) {
        return;
    }
    let mut spans = [(0, 0); 2];
    for (axis, size) in [pixels.0 as f64, pixels.1 as f64].into_iter().enumerate() {
        let [a, b, c, d] = corners.map(|corner| corner[axis]);
        let (centre, width) = ((a + b + c + d) / 4.0, ((a - c).powi(2) / 2.0 + (b - d).powi(2) / 2.0).sqrt());
        for corner in &mut corners {
            corner[axis] = centre + (corner[axis] - centre) / width.min(1.0);
        }
        let (low, high) =
            corners.iter().fold((centre, centre), |(low, high), at| (low.min(at[axis]), high.max(at[axis])));
        // A cell far larger than all pixels together straddles a cut in the projection.
        if width == 0.0 || high <= 0.0 || low >= size || high - low > 4.0 * size {
            return;
        }
        spans[axis] = (low.floor() as i64, high.ceil() as i64);
    }
    let whole = area_before(&corners, [spans[0].1 as f64, spans[1].1 as f64]);
    if whole == 0.0 {
        return;
    }
    for row in spans[0].0..spans[0].1 {
        let mut before = 0.0;
        for column in spans[1].0..spans[1].1 {
            let up_to = |row: i64| area_before(&corners, [row as f64, (column + 1) as f64]);
            let strip = up_to(row + 1) - if row == spans[0].0 { 0.0 } else { up_to(row) };
            each(row, column, ((strip - before) / whole) as f32);
            before = strip;
        }
    }
}

/// The signed area of the part of a polygon that lies before `limit` on both axes, by Green's theorem.
fn area_before(corners: &[Position; 4], limit: Position) -> f64 {
    let edge = |from: Position, to: Position| {
        let (start, end) = (from[0].min(limit[0]), to[0].min(limit[0]));
        if start == end {
            return 0.0;
        }
        let slope = (to[1] - from[1]) / (to[0] - from[0]);
        let [a, b] = [start, end].map(|row| limit[1] - from[1] - slope * (row - from[0]));
        let mean_depth = match (a > 0.0, b > 0.0) {
            (true, true) => (a + b) / 2.0,
            (false, false) => 0.0,
            _ => a.max(b).powi(2) / (2.0 * (a - b).abs()),
        };
        (end - start) * mean_depth
    };
    (0..4).map(|corner| edge(corners[corner], corners[(corner + 1) % 4])).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_diamond_covers_the_centre_pixel_and_parts_of_the_eight_around() {
        let mut shares = [[0.0; 3]; 3];
        let diamond = [[0.0, 1.5], [1.5, 3.0], [3.0, 1.5], [1.5, 0.0]];
        overlaps(diamond, (3, 3), |row, column, share| shares[row as usize][column as usize] = share * 4.5);
        assert_eq!(shares, [[0.125, 0.75, 0.125], [0.75, 1.0, 0.75], [0.125, 0.75, 0.125]]);
    }
}
