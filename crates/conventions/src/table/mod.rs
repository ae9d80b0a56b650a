//! What the headings, numbers and times of a table mean. What can be read in two ways is asked, not guessed.

mod clock;
mod date;
mod number;
mod options;
mod rows;

pub(crate) use clock::{Clock, Progress};
pub(crate) use number::number;
pub use options::TableOptions;
pub(crate) use rows::{Faults, Table};
pub use rows::{Row, Rows};
