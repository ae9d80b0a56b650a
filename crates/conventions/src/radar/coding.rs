//! Grids that are stored as counts.

use isohyet_core::NO_ECHO;
use ndarray::Array2;
use serde::{Deserialize, Serialize};

/// How counts stand for values: value = gain x count + offset. What is not known is None.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Coding {
    /// The value of one count; 1 if None.
    pub gain: Option<f64>,
    /// The value of count 0; 0 if None.
    pub offset: Option<f64>,
    /// The count of a cell that was not measured.
    pub nodata: Option<f64>,
    /// The count of a cell without an echo. It goes before `nodata` if they are equal.
    pub undetect: Option<f64>,
}

impl Coding {
    /// This, with what it does not say taken from `other`.
    pub fn or(self, other: Coding) -> Coding {
        Coding {
            gain: self.gain.or(other.gain),
            offset: self.offset.or(other.offset),
            nodata: self.nodata.or(other.nodata),
            undetect: self.undetect.or(other.undetect),
        }
    }

    /// Refuses a gain or an offset that would destroy all values.
    pub fn check(self) -> Result<Coding, String> {
        let (gain, offset) = self.line();
        if gain == 0.0 || !(gain + offset).is_finite() {
            return Err(format!("gain {gain} and offset {offset} are unusable"));
        }
        Ok(self)
    }

    fn line(self) -> (f64, f64) {
        (self.gain.unwrap_or(1.0), self.offset.unwrap_or(0.0))
    }

    /// Physical values, with NaN for `nodata` and [`NO_ECHO`] for `undetect`.
    pub fn decode(self, counts: Array2<f32>) -> Array2<f32> {
        self.decode_with(counts, NO_ECHO)
    }

    /// The same, with `no_echo` for `undetect`.
    pub fn decode_with(self, counts: Array2<f32>, no_echo: f32) -> Array2<f32> {
        let (gain, offset) = self.line();
        let [nodata, undetect] = [self.nodata, self.undetect].map(|code| code.unwrap_or(f64::NAN) as f32);
        counts.mapv_into(|count| match count {
            _ if count == undetect => no_echo,
            _ if count == nodata => f32::NAN,
            _ => (f64::from(count) * gain + offset) as f32,
        })
    }
}
