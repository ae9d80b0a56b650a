//! From channels as files describe them to gauges that can be used.

use isohyet_core::{Gauge, LonLat, Notes, Span};
use serde::{Deserialize, Serialize};

use super::intervals::Reading;
use crate::names::Column;
use crate::records::{Archive, SAME_PLACE, Territory, numbered_name, set_aside};

/// The usable gauges, and which of them each channel belongs to.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Network {
    pub gauges: Vec<Gauge>,
    pub rows: Vec<Option<usize>>,
    /// For each gauge, whether its id is also that of another place.
    pub were_moved: Vec<bool>,
}

impl Network {
    /// Fails, with the first reason, if no gauge is usable.
    pub fn assemble(archive: &Archive, notes: &Notes) -> Result<Network, String> {
        let mut stations = Vec::new();
        for (id, channels) in archive.by_id() {
            let mut places = Vec::<(LonLat, Vec<usize>)>::new();
            for channel in channels {
                let place = archive.channels[channel].description.sites[0];
                match places
                    .iter_mut()
                    .find(|(known, _)| place.lon.is_nan() || known.distance(place) < SAME_PLACE)
                {
                    Some((_, channels)) => channels.push(channel),
                    None => places.push((place, vec![channel])),
                }
            }
            if places.len() > 1 {
                let text = format!(
                    "it is listed at {} places; the later ones are named {id}#2 and so on",
                    places.len()
                );
                notes.warn(format!("gauge {id}"), text);
            }
            let was_moved = places.len() > 1;
            stations.extend(
                places
                    .into_iter()
                    .enumerate()
                    .map(|(index, (place, all))| (numbered_name(id, index), place, all, was_moved)),
            );
        }
        stations.sort_by(|a, b| a.0.cmp(&b.0));

        let territory = Territory::of(stations.iter().map(|(_, place, ..)| *place));
        let (mut network, mut refusals) = (
            Network { gauges: Vec::new(), rows: vec![None; archive.channels.len()], were_moved: Vec::new() },
            Vec::new(),
        );
        for (id, place, channels, was_moved) in stations {
            match territory.check(place) {
                Ok(place) => {
                    channels
                        .into_iter()
                        .for_each(|channel| network.rows[channel] = Some(network.gauges.len()));
                    network.were_moved.push(was_moved);
                    network.gauges.push(Gauge { id, place });
                }
                Err(cause) => refusals.push((format!("gauge {id}"), cause)),
            }
        }
        set_aside("gauges", network.gauges.len(), &refusals, notes)?;
        Ok(network)
    }

    /// The values of each gauge that are stamped within `window`, in order of time; with `all`, also the
    /// missing ones.
    pub fn readings(&self, archive: &Archive, window: Span, all: bool, notes: &Notes) -> Vec<Vec<Reading>> {
        let mut readings = vec![Vec::new(); self.gauges.len()];
        archive.visit(window, notes, |block| {
            for (index, &channel) in block.channels.iter().enumerate() {
                let Some(row) = self.rows[channel as usize] else { continue };
                for (quantity, is_rate) in [(Column::Rain, false), (Column::Rate, true)] {
                    let values = block.stamps.iter().zip(block.series(quantity, index).unwrap_or_default());
                    let known = values.filter(|(_, value)| all || !value.is_nan());
                    readings[row].extend(known.map(|(&stamp, value)| Reading { stamp, value, is_rate }));
                }
            }
        });
        readings.iter_mut().for_each(|readings| readings.sort_by_key(|reading| reading.stamp));
        readings
    }
}
