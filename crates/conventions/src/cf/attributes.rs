//! Attributes, whatever type a file stores them in.

/// What an attribute holds.
#[derive(Clone, Debug)]
pub enum Value {
    /// Text, which may spell numbers.
    Text(String),
    /// Numbers of an integer type.
    Integers(Vec<f64>),
    /// Numbers of a floating-point type.
    Floats(Vec<f64>),
}

/// The attributes of a dataset or a variable. Names match in any letter case.
#[derive(Clone, Debug, Default)]
pub struct Attributes(pub Vec<(String, Value)>);

impl Attributes {
    fn get(&self, name: &str) -> Option<&Value> {
        self.0.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value)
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
