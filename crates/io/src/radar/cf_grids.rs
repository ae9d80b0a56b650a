//! Grids in NetCDF files.

use isohyet_conventions::Result;
use isohyet_conventions::radar::{Catalogue, Header, cf_grids};
use ndarray::Array2;

use super::{Format, RadarFile};
use crate::netcdf;

pub(super) struct CfGrids;

impl Format for CfGrids {
    fn name(&self) -> &'static str {
        "NetCDF"
    }

    fn recognises(&self, _: &[u8], file: &mut RadarFile) -> Result<bool> {
        Ok(netcdf::is_netcdf(file.path))
    }

    fn header(&self, file: &mut RadarFile, catalogue: &mut Catalogue) -> Result<Header> {
        cf_grids::header(file.dataset()?, catalogue)
    }

    fn fields(&self, file: &mut RadarFile, variable: &str, indices: &[usize]) -> Vec<Result<Array2<f32>>> {
        cf_grids::read(netcdf::open(file.path, file.cache.clone()), file.path, variable, indices)
    }
}
