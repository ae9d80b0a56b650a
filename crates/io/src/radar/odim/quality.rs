//! One quality index from the `qualityN` groups of a moment and of its dataset.
//!
//! ODIM lets these hold anything: an index from 0 to 1, a flag, a distance, the number of a radar. A total index is
//! used if there is one. Otherwise each gate gets the worst of the fields that can be an index.

use isohyet_conventions::Fallible;
use isohyet_conventions::radar::Coding;
use ndarray::{Array2, Zip};

use super::{Moment, coding};
use crate::radar::hdf::{self, Attributes};

/// Words in the name of a total index.
const TOTAL: [&str; 4] = ["qind", "qi_total", "qi.total", "qitotal"];
/// Words in the names of fields that are no index, even where they are scaled like one.
const NO_INDEX: [&str; 5] = ["distance", "height", "index.radar", "convective", "count"];
/// A gain of 1/255 that is rounded takes the best count a little beyond 1.
const ROUNDING: f32 = 0.005;

/// The index of `moment`, whose values have this `shape`.
pub(super) fn read(moment: &Moment, shape: (usize, usize)) -> Fallible<Option<Array2<f32>>> {
    let mut worst: Option<Array2<f32>> = None;
    for parent in &moment.levels[..2] {
        for name in hdf::numbered(parent, "quality")? {
            let group = parent.group(&name)?;
            let [what, how] = ["what", "how"].map(|name| Attributes::inherited(name, &[&group]));
            let names = [how.text("task"), what.text("quantity"), what.text("NAME"), what.text("name")];
            let name = String::from_iter(names.into_iter().flatten()).to_lowercase();
            let is_called = |words: &[&str]| words.iter().any(|word| name.contains(word));
            let data = group.dataset("data").ok().filter(|data| data.shape() == [shape.0, shape.1]);
            let Some(data) = data.filter(|_| !is_called(&NO_INDEX)) else { continue };
            let index = decode(&what, hdf::read(&data)?);
            if index.iter().any(|value| (value - 0.5).abs() > 0.5 + ROUNDING) {
                continue;
            }
            if is_called(&TOTAL) {
                return Ok(Some(index));
            }
            match &mut worst {
                _ if marks_exceptions(&index) => {}
                Some(worst) => Zip::from(worst).and(&index).for_each(|worst, &own| *worst = worst.min(own)),
                None => worst = Some(index),
            }
        }
    }
    Ok(worst)
}

/// The index that `counts` stand for. It has no gates without an echo: its `undetect` is the index 0, or else lies outside the range.
pub(super) fn decode(what: &Attributes, counts: Array2<f32>) -> Array2<f32> {
    let coding = coding(what);
    let value = |count: f64| count * coding.gain.unwrap_or(1.0) + coding.offset.unwrap_or(0.0);
    let outside = coding.undetect.filter(|&count| !(0.0..=1.0).contains(&value(count)));
    Coding { undetect: outside, ..coding }.decode_with(counts, f32::NAN)
}

/// Whether `field` is a flag that is mostly 0. There 1 marks something, and does not mean good.
fn marks_exceptions(field: &Array2<f32>) -> bool {
    let count = |wanted: f32| field.iter().filter(|&&value| value == wanted).count();
    let (unset, set) = (count(0.0), count(1.0));
    unset > set && unset + set == field.iter().filter(|value| !value.is_nan()).count()
}
