//! What the columns of a table, and the variables of a dataset, are called.

mod column;
mod heading;
mod words;

pub use column::Column;
pub use heading::Heading;
pub(crate) use heading::{is_unit, plain};
pub(crate) use words::{CUMULATIVE, END, RATE, START, Words, ZONES, duration};
