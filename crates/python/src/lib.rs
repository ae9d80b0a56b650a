//! `isohyet._engine`, the private extension module of the Python package in `python/isohyet`.
//!
//! It is thin. Python hands over arrays, rows and a projection as objects that are called back when the pipeline
//! needs a window of them. What describes a result goes back as JSON, and its values as NumPy arrays.
//! `python/isohyet/_engine.pyi` has the same interface in Python's terms.

mod arrays;
mod control;
mod job;
mod layout;
mod link_days;
mod maps;
mod projection;
mod rows;
mod source;
mod sweeps;

use pyo3::prelude::*;

/// The engine of isohyet. Use the functions of the package instead.
#[pymodule]
fn _engine(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("Refused", module.py().get_type::<control::Refused>())?;
    module.add_class::<control::Control>()?;
    module.add_class::<job::Job>()
}
