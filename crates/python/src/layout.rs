//! What the results hold besides their values, in the words of the NetCDF products.

use isohyet_conventions::product::{self, FORMAT_VERSION, NO_DATA};
use isohyet_core::{Axis, Link};
use isohyet_pipeline::{Error, Plan, Result};
use serde_json::{Value, json};

/// What all results have: their global attributes and their steps.
fn header(plan: &Plan, title: &str) -> Result<Value> {
    let configuration = toml::to_string(&plan.settings).map_err(|cause| Error::Failed(cause.to_string()))?;
    let Axis { start, step, len } = plan.steps;
    Ok(json!({
        "attributes": product::globals(title, "final", &configuration),
        "format_version": FORMAT_VERSION,
        "no_data": NO_DATA,
        "time": product::time(),
        "start": start.0,
        "step": step.0,
        "steps": len,
    }))
}

/// The layout of the maps of `plan`.
pub fn of_maps(plan: &Plan, has_band: bool) -> Result<Value> {
    Ok(json!({
        "header": header(plan, product::MAP_TITLE)?,
        "coordinates": product::grid_axes(&plan.grid),
        "depths": product::map_depths(has_band),
        "flags": product::map_sources(),
        "crs_wkt": plan.crs.wkt,
        "geo_transform": product::geo_transform(&plan.grid),
    }))
}

/// The layout of the rain along the links of `plan`.
pub fn of_links(plan: &Plan) -> Result<Value> {
    let links = Vec::from_iter(plan.inputs.links().cloned());
    let sublinks = |link: &Link| Vec::from_iter(link.sublinks.iter().map(|sublink| sublink.id.clone()));
    Ok(json!({
        "header": header(plan, product::LINK_TITLE)?,
        "coordinates": product::link_geometry(&links),
        "depths": product::link_depths(),
        "flags": product::link_quality(),
        "ids": Vec::from_iter(links.iter().map(|link| &link.id)),
        "sublinks": Vec::from_iter(links.iter().map(sublinks)),
    }))
}
