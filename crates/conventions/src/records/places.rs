//! Judging where sensors are said to be, and leaving out those that cannot be used.

use isohyet_core::stats::median;
use isohyet_core::{LonLat, NoteKind, Notes};

/// Sites within this many metres are one site, stated with other rounding (tuned by judgement).
pub(crate) const SAME_PLACE: f64 = 100.0;
/// Nearer to the network than this many metres, a swap cannot be told from an outlying site (tuned by judgement).
const FAR: f64 = 500e3;

/// Where most sensors of a network are.
pub(crate) struct Territory {
    centre: Option<LonLat>,
}

impl Territory {
    pub fn of(places: impl Iterator<Item = LonLat>) -> Territory {
        let (mut lons, mut lats): (Vec<_>, Vec<_>) = places
            .filter_map(|place| on_globe(place).ok())
            .map(|place| (place.lon as f32, place.lat as f32))
            .unzip();
        // Of two sensors that disagree, either may be the wrong one.
        let centre = median(&mut lons).zip(median(&mut lats)).filter(|_| lons.len() > 2);
        Territory { centre: centre.map(|(lon, lat)| LonLat { lon: lon.into(), lat: lat.into() }) }
    }

    /// The place with its longitude within ±180°, or why it is wrong.
    pub fn check(&self, stated: LonLat) -> Result<LonLat, String> {
        let (place, swapped) = (on_globe(stated)?, LonLat { lon: stated.lat, lat: stated.lon });
        match self.centre {
            Some(centre) if centre.distance(place) > FAR.max(4.0 * centre.distance(swapped)) => {
                Err(format!("latitude {} and longitude {} seem to be swapped", stated.lat, stated.lon))
            }
            _ => Ok(place),
        }
    }
}

fn on_globe(LonLat { lon, lat }: LonLat) -> Result<LonLat, String> {
    if lon.is_nan() || lat.is_nan() {
        Err("it has no coordinates".into())
    } else if lon == 0.0 && lat == 0.0 {
        Err("its coordinates are 0, 0".into())
    } else if lat.abs() > 90.0 && lat.abs() <= 180.0 && lon.abs() <= 90.0 {
        Err(format!("latitude {lat} and longitude {lon} seem to be swapped"))
    } else if lat.abs() > 90.0 || !(-180.0..=360.0).contains(&lon) {
        Err(format!("latitude {lat} and longitude {lon} are not degrees"))
    } else {
        Ok(LonLat { lon: if lon > 180.0 { lon - 360.0 } else { lon }, lat })
    }
}

/// The name of the sensor that is number `index`, from 0, to go by `name`.
pub(crate) fn numbered_name(name: &str, index: usize) -> String {
    if index == 0 { name.to_owned() } else { format!("{name}#{}", index + 1) }
}

/// Notes each sensor that is refused, with its reason. Fails with the first if none is `kept`.
pub(crate) fn set_aside(
    kind: &str,
    kept: usize,
    refusals: &[(String, String)],
    notes: &Notes,
) -> Result<(), String> {
    let Some((first, cause)) = refusals.first() else { return Ok(()) };
    if kept == 0 {
        return Err(format!("none of the {kind} can be used; {first}: {cause}"));
    }
    refusals.iter().for_each(|(sensor, cause)| notes.add(NoteKind::SetAside, sensor, cause));
    let all = kept + refusals.len();
    notes.warn(kind, format!("{} of {all} cannot be used, such as {first}: {cause}", refusals.len()));
    Ok(())
}
