//! CfRadial in NetCDF files.

use isohyet_conventions::Result;
use isohyet_conventions::radar::{Catalogue, Header, cfradial};
use isohyet_core::Sweep;

use super::{Format, RadarFile, hdf};
use crate::netcdf;

/// Members of the root by which a file is of version 2.
const MARKS_OF_TWO: [&str; 3] = ["sweep_group_name", "sweep_0", "sweep_0001"];

/// Its versions.
pub(super) enum CfRadial {
    One,
    Two,
}

impl Format for CfRadial {
    fn name(&self) -> &'static str {
        match self {
            CfRadial::One => "CfRadial 1",
            CfRadial::Two => "CfRadial 2",
        }
    }

    fn recognises(&self, start: &[u8], file: &mut RadarFile) -> Result<bool> {
        match self {
            CfRadial::One => Ok(netcdf::begins_like_netcdf(start) && cfradial::recognises(file.dataset()?)),
            CfRadial::Two if start.starts_with(hdf::SIGNATURE) => {
                let root = file.hdf()?;
                // What xradar writes as version 1 can keep the names of the groups.
                Ok(MARKS_OF_TWO.iter().any(|name| root.link_exists(name)) && !root.link_exists("azimuth"))
            }
            CfRadial::Two => Ok(false),
        }
    }

    fn header(&self, file: &mut RadarFile, catalogue: &mut Catalogue) -> Result<Header> {
        match self {
            CfRadial::One => cfradial::header(file.dataset()?, catalogue),
            CfRadial::Two => cfradial::header(&file.dataset_with_groups()?, catalogue),
        }
    }

    fn sweeps(&self, file: &mut RadarFile, variable: &str, indices: &[usize]) -> Result<Vec<Sweep>> {
        match self {
            CfRadial::One => cfradial::read(file.dataset()?, variable, indices),
            CfRadial::Two => cfradial::read(&file.dataset_with_groups()?, variable, indices),
        }
    }
}
