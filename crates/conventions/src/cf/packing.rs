//! From stored numbers to physical values (CF sections 2.5.1 and 8.1).

use isohyet_core::vector::vectorised;
use pulp::Arch;

use super::{Attributes, ValueType};

/// So many equal numbers, as on dry land, are unpacked once.
const BLOCK: usize = 128;

/// A width that values are unpacked to.
pub trait Float: Copy + Send + Sync {
    /// NaN.
    const MISSING: Self;
    /// `value` in this width.
    fn narrow(value: f64) -> Self;
}

impl Float for f32 {
    const MISSING: f32 = f32::NAN;
    #[inline]
    fn narrow(value: f64) -> f32 {
        value as f32
    }
}

impl Float for f64 {
    const MISSING: f64 = f64::NAN;
    #[inline]
    fn narrow(value: f64) -> f64 {
        value
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stored {
    Signed(usize),
    Unsigned(usize),
    Single,
    Double,
}

/// How one variable is stored. `missing` and `valid` are in stored numbers.
#[derive(Clone, Debug)]
pub struct Packing {
    stored: Stored,
    scale: f64,
    offset: f64,
    missing: Vec<f64>,
    valid: [f64; 2],
}

impl Packing {
    /// None unless the type is a number.
    pub(super) fn new(kind: ValueType, attributes: &Attributes) -> Option<Packing> {
        let unsigned = attributes.text("_Unsigned").is_some_and(|flag| flag.eq_ignore_ascii_case("true"));
        let stored = match kind {
            ValueType::Signed(width) if !unsigned => Stored::Signed(width),
            ValueType::Signed(width) | ValueType::Unsigned(width) => Stored::Unsigned(width),
            ValueType::Single => Stored::Single,
            ValueType::Double => Stored::Double,
            ValueType::Character | ValueType::Text | ValueType::Other => return None,
        };
        let scale = attributes.number("scale_factor").unwrap_or(1.0);
        let offset = attributes.number("add_offset").unwrap_or(0.0);
        let as_stored = |number: f64| match stored {
            Stored::Unsigned(width) if unsigned && number < 0.0 => number + 256f64.powi(width as i32),
            Stored::Single => f64::from(number as f32),
            _ => number,
        };
        // Some writers give the marks of a packed variable in physical values; their type betrays them.
        let physical =
            |name| matches!(kind, ValueType::Signed(_) | ValueType::Unsigned(_)) && attributes.is_float(name);
        let packed = |number: f64| ((number - offset) / scale).round();

        let mut missing = vec![attributes.number("_FillValue").unwrap_or(default_fill(kind))];
        missing.extend(attributes.numbers("missing_value"));
        if physical("missing_value") {
            missing.extend(attributes.numbers("missing_value").into_iter().map(packed));
        }
        let mut missing: Vec<f64> = missing.into_iter().filter(|n| !n.is_nan()).map(as_stored).collect();
        missing.dedup();

        let bound = |name, index: usize| {
            let number = *attributes.numbers(name).get(index)?;
            Some(if physical(name) && scale > 0.0 { packed(number) } else { as_stored(number) })
        };
        let valid = [
            bound("valid_range", 0).or(bound("valid_min", 0)).unwrap_or(f64::MIN),
            bound("valid_range", 1).or(bound("valid_max", 0)).unwrap_or(f64::MAX),
        ];
        Some(Packing { stored, scale, offset, missing, valid })
    }

    /// Bytes per stored number.
    pub fn width(&self) -> usize {
        match self.stored {
            Stored::Signed(width) | Stored::Unsigned(width) => width,
            Stored::Single => 4,
            Stored::Double => 8,
        }
    }

    /// Fills `values` from as many stored numbers, in this machine's byte order, at the start of `bytes`.
    pub fn unpack<F: Float>(&self, bytes: &[u8], values: &mut [F]) {
        macro_rules! from {
            ($type:ty) => {
                self.unpack_from(bytes, values, |number| <$type>::from_ne_bytes(number) as f64)
            };
        }
        match self.stored {
            Stored::Signed(1) => from!(i8),
            Stored::Signed(2) => from!(i16),
            Stored::Signed(4) => from!(i32),
            Stored::Signed(_) => from!(i64),
            Stored::Unsigned(1) => from!(u8),
            Stored::Unsigned(2) => from!(u16),
            Stored::Unsigned(4) => from!(u32),
            Stored::Unsigned(_) => from!(u64),
            Stored::Single => from!(f32),
            Stored::Double => self.unpack_from(bytes, values, f64::from_ne_bytes),
        }
    }

    fn unpack_from<const N: usize, F: Float>(
        &self,
        bytes: &[u8],
        values: &mut [F],
        number: impl Fn([u8; N]) -> f64,
    ) {
        let (stored, &Packing { scale, offset, valid: [low, high], .. }) = (bytes.as_chunks::<N>().0, self);
        let (&fill, others) = self.missing.split_first().unwrap_or((&f64::NAN, &[]));
        // Free of branches, so that it vectorises; further marks are rare and get a pass each.
        let (all, number) = (&mut *values, &number);
        vectorised(
            Arch::new(),
            #[inline(always)]
            move || {
                let unpack = |bytes| {
                    let number = number(bytes);
                    let known = (number >= low) & (number <= high) & (number != fill);
                    F::narrow(if known { number } else { f64::NAN } * scale + offset)
                };
                for (values, stored) in all.chunks_mut(BLOCK).zip(stored.chunks(BLOCK)) {
                    let bytes = stored.as_flattened();
                    if stored.len() == BLOCK && bytes[N..] == bytes[..bytes.len() - N] {
                        values.fill(unpack(stored[0]));
                    } else {
                        values.iter_mut().zip(stored).for_each(|(value, &bytes)| *value = unpack(bytes));
                    }
                }
            },
        );
        for &mark in others {
            for (value, &bytes) in values.iter_mut().zip(stored) {
                *value = if number(bytes) == mark { F::MISSING } else { *value };
            }
        }
    }
}

/// What netCDF leaves where nothing was written. Every value of a byte counts as data.
fn default_fill(kind: ValueType) -> f64 {
    match kind {
        ValueType::Signed(2) => f64::from(i16::MIN + 1),
        ValueType::Signed(4) => f64::from(i32::MIN + 1),
        ValueType::Signed(8) => i64::MIN as f64,
        ValueType::Unsigned(2) => f64::from(u16::MAX),
        ValueType::Unsigned(4) => f64::from(u32::MAX),
        ValueType::Unsigned(8) => u64::MAX as f64,
        ValueType::Single | ValueType::Double => 9.969_209_968_386_869e36,
        _ => f64::NAN,
    }
}
