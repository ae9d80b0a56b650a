//! Attributes, whatever type a file stores them in.

use isohyet_conventions::cf::{Attributes, Value};
use netcdf::AttributeValue;

/// The attributes, and the room that they take in the header of a classic file.
pub(super) fn read<'a>(attributes: impl Iterator<Item = netcdf::Attribute<'a>>) -> (Attributes, usize) {
    let (mut all, mut stored_bytes) = (Vec::new(), 0);
    // Attributes of compound types have no meaning in CF.
    for (name, value) in attributes.filter_map(|one| Some((one.name().to_owned(), one.value().ok()?))) {
        let (value, bytes) = convert(value);
        stored_bytes += 12 + name.len().next_multiple_of(4) + bytes.next_multiple_of(4);
        all.push((name, value));
    }
    (Attributes(all), stored_bytes)
}

/// The value and its size in bytes.
fn convert(value: AttributeValue) -> (Value, usize) {
    macro_rules! integers {
        ($numbers:expr) => {
            (Value::Integers($numbers.iter().map(|&n| n as f64).collect()), size_of_val(&$numbers[..]))
        };
    }
    // Through its shortest decimal, so that a scale of 0.1 is a tenth in either width.
    let widened = |number: &f32| number.to_string().parse().unwrap_or(f64::NAN);
    match value {
        AttributeValue::Uchar(number) => integers!([number]),
        AttributeValue::Schar(number) => integers!([number]),
        AttributeValue::Ushort(number) => integers!([number]),
        AttributeValue::Short(number) => integers!([number]),
        AttributeValue::Uint(number) => integers!([number]),
        AttributeValue::Int(number) => integers!([number]),
        AttributeValue::Ulonglong(number) => integers!([number]),
        AttributeValue::Longlong(number) => integers!([number]),
        AttributeValue::Uchars(numbers) => integers!(numbers),
        AttributeValue::Schars(numbers) => integers!(numbers),
        AttributeValue::Ushorts(numbers) => integers!(numbers),
        AttributeValue::Shorts(numbers) => integers!(numbers),
        AttributeValue::Uints(numbers) => integers!(numbers),
        AttributeValue::Ints(numbers) => integers!(numbers),
        AttributeValue::Ulonglongs(numbers) => integers!(numbers),
        AttributeValue::Longlongs(numbers) => integers!(numbers),
        AttributeValue::Float(number) => (Value::Floats(vec![widened(&number)]), 4),
        AttributeValue::Floats(all) => (Value::Floats(all.iter().map(widened).collect()), 4 * all.len()),
        AttributeValue::Double(number) => (Value::Floats(vec![number]), 8),
        AttributeValue::Doubles(all) => (Value::Floats(all.clone()), 8 * all.len()),
        // A replacement character is longer than the byte it stands for, so count characters.
        AttributeValue::Str(text) => (Value::Text(text.clone()), text.chars().count()),
        AttributeValue::Strs(texts) => (Value::Text(texts.join(" ")), 0),
    }
}
