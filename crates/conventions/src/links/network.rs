//! From channels as files describe them to links that can be used.

use std::collections::BTreeMap;
use std::ops::Range;

use isohyet_core::{Ghz, Km, Link, LonLat, NoteKind, Notes, Polarization, Sublink};
use serde::{Deserialize, Serialize};

use super::Content;
use super::levels::Samples;
use crate::records::{Archive, Block, Description, SAME_PLACE, Territory, numbered_name, set_aside};
use crate::units;

/// Ends nearer than this many metres make no path (tuned by judgement).
const SHORTEST: f64 = 10.0;
/// A stated length may differ from the distance of its sites by this share, or by this many metres, before it is
/// remarked on: operators round and blur coordinates (tuned by judgement).
const DOUBTFUL: (f64, f64) = (0.25, 300.0);
/// Beyond this factor and this many metres, either the length or a site is that of another link (tuned by
/// judgement).
const WRONG: (f64, f64) = (2.0, 1000.0);
/// A frequency that changes by less than this share leaves the power law as it is (tuned by judgement).
const SAME_FREQUENCY: f32 = 0.01;

/// The usable links, and where the values of each channel go.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Network {
    pub links: Vec<Link>,
    /// For each channel its row, if it is used. Levels have a row for each sublink of `links` in turn.
    pub rows: Vec<Option<usize>>,
    /// For each link its rows.
    pub link_rows: Vec<Range<usize>>,
    /// The channels of usable links that are not usable themselves, each with its name and the cause.
    unusable: BTreeMap<u32, (String, String)>,
}

/// The channels of one id that share a path, the oldest first.
type Route<'a> = Vec<(usize, &'a Description)>;

impl Network {
    /// Fails, with the first reason, if no link is usable. Links that give `rain` need no frequency.
    pub fn assemble(archive: &Archive, rain: bool, notes: &Notes) -> Result<Network, String> {
        let mut routes = Vec::new();
        for (id, channels) in archive.by_id() {
            let split = split_by_path(
                channels.into_iter().map(|number| (number, &archive.channels[number].description)),
            );
            if split.len() > 1 {
                let text = format!(
                    "it is listed on {} paths; the later ones are named {id}#2 and so on",
                    split.len()
                );
                notes.warn(format!("link {id}"), text);
            }
            routes.extend(
                split.into_iter().enumerate().map(|(index, route)| (numbered_name(id, index), route)),
            );
        }
        routes.sort_by(|a, b| a.0.cmp(&b.0));
        if all_swapped(routes.iter().map(|(_, route)| route[0].1)) {
            return Err(
                "latitude and longitude seem to be swapped: the stated lengths fit only that way".into()
            );
        }

        let territory = Territory::of(routes.iter().flat_map(|(_, route)| route[0].1.sites));
        let mut network = Network { rows: vec![None; archive.channels.len()], ..Network::default() };
        let mut refusals = Vec::new();
        for (id, route) in routes {
            if let Err(cause) = network.add(&id, &route, &territory, rain, notes) {
                refusals.push((format!("link {id}"), cause));
            }
        }
        set_aside("links", network.links.len(), &refusals, notes)?;
        Ok(network)
    }

    /// Notes the unusable sublinks that have levels in `block`. Those without any are only unused slots, as
    /// files have when some links have more sublinks than others.
    pub fn note_unusable(&self, block: &Block, content: Content, notes: &Notes) {
        for (index, channel) in block.channels.iter().enumerate() {
            if let Some((sublink, cause)) = self.unusable.get(channel)
                && Samples::of(block, index, content).layers.iter().any(Option::is_some)
            {
                notes.add(NoteKind::SetAside, sublink, cause);
            }
        }
    }

    fn add(
        &mut self,
        id: &str,
        route: &Route,
        territory: &Territory,
        rain: bool,
        notes: &Notes,
    ) -> Result<(), String> {
        let stated = route[0].1;
        let sites = [territory.check(stated.sites[0])?, territory.check(stated.sites[1])?];
        let length =
            length(id, sites, route.iter().map(|(_, one)| *one).find(|one| one.length > 0.0), notes)?;

        // The stated name, the radio and the channels of each sublink.
        let mut groups = Vec::<(&str, Option<(Ghz, Polarization)>, Vec<usize>)>::new();
        let mut refusals = Vec::new();
        for &(channel, description) in route {
            let radio = match radio(description, rain, notes) {
                Ok(radio) => Some(radio),
                Err(_) if rain => None,
                Err(cause) => {
                    refusals.push((
                        channel as u32,
                        (format!("sublink {} of link {id}", description.sublink), cause),
                    ));
                    continue;
                }
            };
            let same = |other: Option<(Ghz, Polarization)>| match radio.zip(other) {
                Some((a, b)) => (a.0.0 / b.0.0 - 1.0).abs() < SAME_FREQUENCY && a.1 == b.1,
                None => radio.is_none() && other.is_none(),
            };
            // Without names, two directions on close frequencies differ only by their sites' order.
            let oriented = |other: usize| {
                route.iter().any(|(number, one)| *number == other && same_way(one, description))
            };
            match groups
                .iter_mut()
                .find(|(name, other, all)| *name == description.sublink && same(*other) && oriented(all[0]))
            {
                Some((_, _, channels)) => channels.push(channel),
                None => groups.push((&description.sublink, radio, vec![channel])),
            }
        }
        if groups.is_empty() {
            return Err(refusals.swap_remove(0).1.1);
        }
        self.unusable.extend(refusals);

        groups.sort_by_key(|(name, ..)| *name);
        let (first, mut sublinks) = (self.link_rows.last().map_or(0, |rows| rows.end), Vec::new());
        for (index, (name, radio, channels)) in groups.iter().enumerate() {
            let id = numbered_name(
                if name.is_empty() { "1" } else { name },
                groups[..index].iter().filter(|other| other.0 == *name).count(),
            );
            sublinks.extend(radio.map(|(frequency, polarization)| Sublink { id, frequency, polarization }));
            channels.iter().for_each(|&channel| self.rows[channel] = Some(first + index));
        }
        self.link_rows.push(first..first + groups.len());
        self.links.push(Link { id: id.to_owned(), sites, length, sublinks });
        Ok(())
    }
}

fn same_way(a: &Description, b: &Description) -> bool {
    a.sites[0].distance(b.sites[0]) <= a.sites[0].distance(b.sites[1])
}

/// Operators reuse an id when they turn an antenna to another site.
fn split_by_path<'a>(channels: impl Iterator<Item = (usize, &'a Description)>) -> Vec<Route<'a>> {
    let mut routes = Vec::<Route>::new();
    // Those without coordinates come last, and join the oldest path.
    let placed =
        |description: &Description| description.sites.iter().all(|site| !(site.lon + site.lat).is_nan());
    let (with, without): (Vec<_>, Vec<_>) = channels.partition(|(_, description)| placed(description));
    for channel @ (_, description) in with {
        let [a, b] = description.sites;
        let joins = |[c, d]: [LonLat; 2]| {
            a.distance(c).max(b.distance(d)).min(a.distance(d).max(b.distance(c))) < SAME_PLACE
        };
        match routes.iter_mut().find(|route| joins(route[0].1.sites)) {
            Some(route) => route.push(channel),
            None => routes.push(vec![channel]),
        }
    }
    match routes.first_mut() {
        Some(oldest) => oldest.extend(without),
        None => routes.push(without),
    }
    routes
}

/// The metres in the unit, m or km, that brings a stated length nearest to `distance`.
fn length_unit(stated: f64, distance: f64) -> f64 {
    if distance / stated > 1000f64.sqrt() { 1000.0 } else { 1.0 }
}

/// Whether the stated lengths of a network fit its sites only with latitude and longitude exchanged.
fn all_swapped<'a>(links: impl Iterator<Item = &'a Description>) -> bool {
    let (mut stated, mut as_given, mut swapped) = (0, 0, 0);
    for link in links.filter(|link| link.length > 0.0) {
        let fits = |[a, b]: [LonLat; 2]| {
            (link.length * length_unit(link.length, a.distance(b)) / a.distance(b) - 1.0).abs() < 0.02
        };
        stated += 1;
        as_given += usize::from(fits(link.sites));
        swapped += usize::from(fits(link.sites.map(|site| LonLat { lon: site.lat, lat: site.lon })));
    }
    stated >= 3 && 3 * swapped > 2 * stated && 3 * as_given < stated
}

fn length(id: &str, [a, b]: [LonLat; 2], stated: Option<&Description>, notes: &Notes) -> Result<Km, String> {
    let distance = a.distance(b);
    if distance < SHORTEST {
        return Err("both its ends are at the same place".into());
    }
    let Some(stated) = stated else {
        notes.assume("links", "a length that is not stated is the distance between the sites");
        return Ok(Km((distance / 1e3) as f32));
    };
    let unit = length_unit(stated.length, distance);
    let (metres, name) = (stated.length * unit, if unit == 1.0 { "m" } else { "km" });
    let (apart, factor) = ((metres - distance).abs(), (metres / distance).max(distance / metres));
    let mismatch =
        || format!("its length is {:.2} km, but its sites are {:.2} km apart", metres / 1e3, distance / 1e3);
    if (factor > WRONG.0 && apart > WRONG.1) || metres < SHORTEST {
        return Err(mismatch());
    } else if factor > 1.0 + DOUBTFUL.0 && apart > DOUBTFUL.1 {
        notes.warn(format!("link {id}"), mismatch());
    }
    note_unit("lengths", name, unit, stated.length_unit, notes);
    Ok(Km((metres / 1e3) as f32))
}

fn note_unit(what: &str, name: &str, size: f64, labelled: f64, notes: &Notes) {
    if labelled.is_nan() {
        notes.assume("links", format!("{what} without a unit are read as {name}, by their size"));
    } else if labelled != size {
        let text = format!("{what} are read as {name}; the unit they are labelled with cannot be right");
        notes.warn("links", text);
    }
}

fn radio(stated: &Description, rain: bool, notes: &Notes) -> Result<(Ghz, Polarization), String> {
    let (ghz, name) = units::microwave(stated.frequency).ok_or_else(|| match stated.frequency.is_nan() {
        true => "it has no frequency".to_owned(),
        false => format!("its frequency, {}, is not a microwave in any unit", stated.frequency),
    })?;
    note_unit("frequencies", name, units::hertz(name).unwrap_or(f64::NAN), stated.frequency_unit, notes);
    let polarization = match stated.polarization.to_lowercase().as_str() {
        "h" | "hh" | "hor" | "horiz" | "horizontal" => Polarization::Horizontal,
        "v" | "vv" | "ver" | "vert" | "vertical" => Polarization::Vertical,
        "" | "na" | "nan" | "n/a" | "none" | "null" | "unknown" | "-" => {
            if !rain {
                notes.assume("links", "a polarization that is not stated is vertical");
            }
            Polarization::Vertical
        }
        other => {
            notes.warn("links", format!("the polarization `{other:.20}` is read as vertical"));
            Polarization::Vertical
        }
    };
    Ok((Ghz(ghz as f32), polarization))
}
