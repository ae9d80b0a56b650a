//! Coordinate reference systems by pyproj. `_projection.py` is the other side.

use isohyet_conventions::projection::{Crs, CrsError, EARTH_IN_KM, Projection, in_km};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

/// The module that wraps pyproj.
pub struct Pyproj(pub Py<PyAny>);

impl Pyproj {
    fn call<T>(&self, call: impl FnOnce(&Bound<PyAny>) -> PyResult<T>) -> Result<T, CrsError> {
        Python::attach(|py| call(self.0.bind(py)).map_err(|error| CrsError(error.value(py).to_string())))
    }

    /// The system that `text` describes, and the radius of its Earth in what should be metres.
    fn describe(&self, text: &str) -> Result<(Crs, f64), CrsError> {
        let (wkt, metres_per_unit, radius) =
            self.call(|module| module.call_method1("parse", (text,))?.extract())?;
        Ok((Crs { wkt, metres_per_unit }, radius))
    }
}

impl Projection for Pyproj {
    fn parse(&self, text: &str) -> Result<Crs, CrsError> {
        let (crs, radius) = self.describe(text)?;
        if crs.metres_per_unit.is_some() && EARTH_IN_KM.contains(&radius) {
            return Ok(self.describe(&in_km(&self.proj_string(&crs)?))?.0);
        }
        Ok(crs)
    }

    fn proj_string(&self, crs: &Crs) -> Result<String, CrsError> {
        self.call(|module| module.call_method1("proj_string", (&crs.wkt,))?.extract())
    }

    fn name(&self, crs: &Crs) -> Result<String, CrsError> {
        self.call(|module| module.call_method1("name", (&crs.wkt,))?.extract())
    }

    fn transform(&self, from: &Crs, to: &Crs, coordinates: Vec<[f64; 2]>) -> Result<Vec<[f64; 2]>, CrsError> {
        if from == to {
            return Ok(coordinates);
        }
        self.call(|module| {
            let [x, y] = [0, 1]
                .map(|axis| PyArray1::from_iter(module.py(), coordinates.iter().map(|pair| pair[axis])));
            let (x, y): (PyReadonlyArray1<f64>, PyReadonlyArray1<f64>) =
                module.call_method1("transform", (&from.wkt, &to.wkt, x, y))?.extract()?;
            let pair = |(&x, &y): (&f64, &f64)| if (x + y).is_finite() { [x, y] } else { [f64::NAN; 2] };
            Ok(x.as_array().iter().zip(&y.as_array()).map(pair).collect())
        })
    }
}
