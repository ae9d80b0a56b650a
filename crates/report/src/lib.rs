//! What people look at: the HTML page about a run, and pictures of single steps.

mod page;
pub mod quicklook;

pub use page::write;
