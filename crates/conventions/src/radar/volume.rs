//! From the list of sweeps in a file, whatever its format, to its header.

use std::collections::BTreeSet;
use std::path::Path;

use isohyet_core::{Site, Time};

use super::catalogue::{Catalogue, Content, Header, Identity, Listed};
use super::moments::{Moment, Quantity};
use super::polar;
use crate::{Error, InFile, Result};

/// The sweeps in a file, without their values.
pub struct Volume {
    /// Where the radar stands.
    pub site: Site,
    /// What the file calls itself and its radar.
    pub identity: Identity,
    /// Those at constant elevation.
    pub sweeps: Vec<Outline>,
}

/// One sweep without its values.
pub struct Outline {
    /// The number by which its format finds it again.
    pub index: usize,
    /// When it began.
    pub time: Time,
    /// In degrees.
    pub elevation: f64,
    /// The centre of the first gate and the length of a gate in metres, and the number of gates.
    pub gates: (f64, f64, usize),
    /// The row of the ray that was measured first.
    pub first_ray: usize,
    /// What it holds.
    pub quantities: Vec<Quantity>,
}

impl Volume {
    /// Lists the lowest sweeps that hold a moment of use. A file that holds only others is passed over, since
    /// many services deliver a file for each.
    pub fn header(self, path: &Path, catalogue: &mut Catalogue) -> Result<Header> {
        let Volume { site, identity, mut sweeps } = self;
        sweeps.retain(|sweep| sweep.elevation.abs() <= polar::STEEPEST);
        if sweeps.is_empty() {
            return Err(Error::unreadable(path, polar::NO_SWEEP));
        }
        let held = || sweeps.iter().flat_map(|sweep| &sweep.quantities);
        let reflectivity = match &catalogue.options.variable {
            Some(name) => held().find(|quantity| quantity.name.eq_ignore_ascii_case(name)),
            None => held()
                .filter_map(|one| Some((Moment::Reflectivity.rank(one)?, one)))
                .min_by_key(|one| one.0)
                .map(|one| one.1),
        };
        let names =
            Vec::from_iter(BTreeSet::from_iter(held().map(|quantity| quantity.name.as_str()))).join(", ");
        let variable = reflectivity.map(|quantity| quantity.name.clone()).unwrap_or_default();
        let mut listed = Vec::new();
        for &Outline { index, time, elevation, gates: (first, length, count), first_ray, ref quantities } in
            &sweeps
        {
            let ranks = Moment::ALL.map(|moment| Some(moment.among(quantities, &variable)?.1));
            if ranks.iter().any(Option::is_some) {
                let range = polar::range(first, length, count).reading(path)?;
                listed.push(Listed { index, time, elevation, range, first_ray, ranks });
            }
        }
        let with_reflectivity = |sweep: &&Listed| sweep.holds(Moment::Reflectivity) == reflectivity.is_some();
        let ceiling = polar::ceiling(listed.iter().filter(with_reflectivity).map(|sweep| sweep.elevation));
        listed.retain(|sweep| sweep.elevation < ceiling);
        let Some(range) = listed.iter().map(|sweep| sweep.range).reduce(f64::max) else {
            catalogue.assume(format!("files that hold only {names} are passed over"));
            return Ok(Header::passed_over(lacking(&names, catalogue.options.variable.as_deref())));
        };
        let content = Content::Sweeps { identity, sweeps: listed, quantities: names };
        Ok(Header::new(variable, catalogue.radar(site, range), content))
    }
}

/// The complaint that a file with these `quantities` has no reflectivity, or not the `variable` that was asked for.
pub(crate) fn lacking(quantities: &str, variable: Option<&str>) -> String {
    match variable {
        Some(name) => format!("no `{name}`, which `radar.variable` asks for; the file holds {quantities}"),
        None => format!("no reflectivity by a known name; the file holds {quantities}"),
    }
}
