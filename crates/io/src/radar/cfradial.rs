//! CfRadial 1 in NetCDF files.

use isohyet_conventions::Result;
use isohyet_conventions::radar::{Catalogue, Header, cfradial};
use isohyet_core::Sweep;

use super::{Format, RadarFile};
use crate::netcdf;

pub(super) struct CfRadial;

impl Format for CfRadial {
    fn name(&self) -> &'static str {
        "CfRadial 1"
    }

    fn recognises(&self, _: &[u8], file: &mut RadarFile) -> Result<bool> {
        Ok(netcdf::is_netcdf(file.path) && cfradial::recognises(file.dataset()?))
    }

    fn header(&self, file: &mut RadarFile, catalogue: &mut Catalogue) -> Result<Header> {
        cfradial::header(file.dataset()?, catalogue)
    }

    fn sweeps(&self, file: &mut RadarFile, variable: &str) -> Result<Vec<Sweep>> {
        cfradial::read(file.dataset()?, variable)
    }
}
