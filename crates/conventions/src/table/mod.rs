//! What the headings, numbers and times of a table mean. What can be read in two ways is asked, not guessed.

mod clock;
mod date;
mod degrees;
mod moment;
mod number;
mod options;
mod preamble;
mod rows;
mod spans;
mod zone;

pub(crate) use clock::{Clock, Progress};
pub(crate) use date::day;
pub(crate) use degrees::{degrees, hemisphere};
pub(crate) use number::{number, with_unit};
pub use options::{Code, TableOptions};
pub(crate) use preamble::Preamble;
pub(crate) use rows::{Faults, Table, is_same};
pub use rows::{Row, Rows};
