//! Text as people and spreadsheets save it.
//!
//! The encoding, the delimiter and the header row of a table are found from the start of the file. Rows are
//! streamed, so a table may be larger than memory.

mod aligned;
mod delimited;
mod dialect;
mod stream;

pub(crate) use delimited::Delimited;
pub use stream::read_text;
