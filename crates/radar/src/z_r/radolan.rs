//! RADOLAN's piecewise Z-R law (Bartels et al. 2004, as tabulated by Chwala 2012).

use ndarray::Array2;

/// Any shower index in the table's middle class.
pub(super) const MIDDLE_CLASS: f32 = 5.0;

/// The a and b of Z = a R^b. The table's caption has R and Z the other way round.
pub(super) fn law(dbz: f32, shower_index: impl FnOnce() -> f32) -> (f32, f32) {
    match dbz {
        ..36.5 => match shower_index() {
            ..3.5 => (125.0, 1.4),
            ..=7.5 => (200.0, 1.6),
            _ => (320.0, 1.4),
        },
        ..=44.0 => (200.0, 1.6),
        _ => (77.0, 1.9),
    }
}

/// The mean absolute difference in dB between adjacent cells of the 3 x 3 around `cell`. No echo counts as 0 dBZ.
pub(super) fn shower_index(dbz: &Array2<f32>, (row, column): (usize, usize)) -> f32 {
    let rows = row.saturating_sub(1)..dbz.nrows().min(row + 2);
    let columns = column.saturating_sub(1)..dbz.ncols().min(column + 2);
    let echo = |cell| f32::clamp(dbz[cell], 0.0, f32::MAX);
    let (mut sum, mut pairs) = (0.0, 0);
    for row in rows.clone() {
        for column in columns.clone() {
            for next in [(row + 1, column), (row, column + 1)] {
                if rows.contains(&next.0) && columns.contains(&next.1) {
                    let difference = (echo((row, column)) - echo(next)).abs();
                    if !difference.is_nan() {
                        (sum, pairs) = (sum + difference, pairs + 1);
                    }
                }
            }
        }
    }
    if pairs == 0 { MIDDLE_CLASS } else { sum / pairs as f32 }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::ZR;

    #[test]
    fn each_class_of_the_table_is_reached() {
        // In a chequerboard every adjacent pair differs by the contrast.
        for (dbz, contrast, a, b) in [
            (30.0, 3.0, 125.0, 1.4),
            (30.0, 7.5, 200.0, 1.6),
            (30.0, 8.0, 320.0, 1.4),
            (40.0, 9.0, 200.0, 1.6),
            (50.0, 0.0, 77.0, 1.9),
        ] {
            let field =
                Array2::from_shape_fn((3, 3), |(row, column)| dbz - contrast * ((row + column) % 2) as f32);
            let rate = ZR::Radolan {}.rates(&field)[(1, 1)];
            assert_relative_eq!(a * rate.powf(b), 10f32.powf(dbz / 10.0), max_relative = 1e-4);
        }
    }
}
