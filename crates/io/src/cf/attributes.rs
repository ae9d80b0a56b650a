//! Attributes, whatever type a file stores them in.

use netcdf::AttributeValue;

#[derive(Clone, Debug)]
enum Value {
    Text(String),
    Integers(Vec<f64>),
    Floats(Vec<f64>),
}

/// The attributes of a file or a variable. Names match in any letter case.
#[derive(Clone, Debug, Default)]
pub struct Attributes {
    values: Vec<(String, Value)>,
    /// The room that they take in the header of a classic file.
    pub(super) stored_bytes: usize,
}

impl Attributes {
    pub(super) fn read<'a>(attributes: impl Iterator<Item = netcdf::Attribute<'a>>) -> Attributes {
        let mut all = Attributes::default();
        // Attributes of compound types have no meaning in CF.
        for (name, value) in attributes.filter_map(|one| Some((one.name().to_owned(), one.value().ok()?))) {
            let (value, bytes) = convert(value);
            all.stored_bytes += 12 + name.len().next_multiple_of(4) + bytes.next_multiple_of(4);
            all.values.push((name, value));
        }
        all
    }

    fn get(&self, name: &str) -> Option<&Value> {
        self.values.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    /// A text attribute, trimmed, unless it is empty.
    pub fn text(&self, name: &str) -> Option<&str> {
        match self.get(name)? {
            Value::Text(text) => Some(text.trim_matches(['\0', ' ', '\n'])).filter(|text| !text.is_empty()),
            _ => None,
        }
    }

    /// The numbers of an attribute, also if they are stored as text. Empty if there are none.
    pub fn numbers(&self, name: &str) -> Vec<f64> {
        match self.get(name) {
            Some(Value::Integers(numbers) | Value::Floats(numbers)) => numbers.clone(),
            _ => {
                let words = self.text(name).unwrap_or_default().split([' ', ',']);
                words.filter_map(|word| word.parse().ok()).collect()
            }
        }
    }

    /// The first number of an attribute.
    pub fn number(&self, name: &str) -> Option<f64> {
        self.numbers(name).first().copied()
    }

    pub(super) fn is_float(&self, name: &str) -> bool {
        matches!(self.get(name), Some(Value::Floats(_)))
    }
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
