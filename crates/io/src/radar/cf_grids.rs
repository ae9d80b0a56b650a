//! Grids in NetCDF files.

use isohyet_conventions::Result;
use isohyet_conventions::radar::{Catalogue, Header, StoredField, cf_grids};

use super::{Format, RadarFile};
use crate::netcdf;

pub(super) struct CfGrids;

impl Format for CfGrids {
    fn name(&self) -> &'static str {
        "NetCDF"
    }

    fn recognises(&self, start: &[u8], _: &mut RadarFile) -> Result<bool> {
        Ok(netcdf::begins_like_netcdf(start))
    }

    fn header(&self, file: &mut RadarFile, catalogue: &mut Catalogue) -> Result<Header> {
        cf_grids::header(file.dataset()?, catalogue)
    }

    fn fields(&self, file: &mut RadarFile, header: &Header, indices: &[usize]) -> Vec<Result<StoredField>> {
        cf_grids::read(netcdf::open(file.path, file.cache.clone()), file.path, header, indices)
    }
}
