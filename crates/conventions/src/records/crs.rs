//! Sites that are given in a map projection.

use std::path::Path;

use isohyet_core::{LonLat, Point};

use super::Request;
use super::opening::Channel;
use crate::{Error, Result, Source};

fn could_be_degrees(site: &LonLat) -> bool {
    site.lon.abs().max(site.lat.abs()) <= 360.0
}

/// Brings the sites of `channels` to degrees. Refuses those that are all something else, if no CRS is given.
pub(super) fn unproject(
    channels: &mut [Channel],
    source: &dyn Source,
    request: &Request,
    file: &Path,
) -> Result<()> {
    let all = channels.iter_mut().flat_map(|channel| &mut channel.description.sites);
    let mut sites = Vec::from_iter(all.filter(|site| !(site.lon + site.lat).is_nan()));
    let ask = |cause: String| {
        Error::ambiguous(request.options.metadata.as_deref().unwrap_or(file), cause, &request.key("crs"))
    };
    let Some(name) = &request.options.crs else {
        return match sites.first().filter(|_| !sites.iter().any(|site| could_be_degrees(site))) {
            Some(site) => Err(ask(format!("coordinates such as {}, {} are not degrees", site.lon, site.lat))),
            None => Ok(()),
        };
    };
    let projection = source.projection().ok_or_else(|| ask("this input must be in degrees".into()))?;
    let crs = projection.parse(name).map_err(|cause| ask(cause.to_string()))?;
    // Other files of the network may be in degrees, and no site is within metres of a projection's origin.
    sites.retain(|site| !(could_be_degrees(site) && crs.metres_per_unit.is_some_and(|unit| unit <= 1.0)));
    let points = Vec::from_iter(sites.iter().map(|site| Point { x: site.lon, y: site.lat }));
    let places = projection.unproject(&crs, &points).map_err(|cause| ask(cause.to_string()))?;
    sites.into_iter().zip(places).for_each(|(site, place)| *site = place);
    Ok(())
}
