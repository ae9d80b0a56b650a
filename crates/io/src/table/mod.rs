//! Text tables as people and spreadsheets save them: the one place where they are decoded.
//!
//! The encoding, the delimiter and the header row are found from the start of the file. Rows are
//! streamed, so a table may be larger than memory. What can be read in two ways is asked, not guessed.

mod clock;
mod column;
mod date;
mod dialect;
mod number;
mod options;
mod rows;
mod text;
mod weather;

pub(crate) use clock::{Clock, Progress};
pub use column::Column;
pub(crate) use column::Heading;
pub(crate) use number::number;
pub use number::{Numbers, read_numbers};
pub use options::TableOptions;
pub(crate) use rows::{Faults, Row, Table};
pub use text::read_text;
pub use weather::{Weather, read_weather};
