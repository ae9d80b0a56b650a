//! What the readers of sweeps share: which sweeps to take, and what their geometry must satisfy.

use isohyet_core::{Ghz, LonLat, Site, Sweep};

use crate::units::microwave;

/// Degrees by which sweeps of one nominal elevation can differ (tuned by judgement).
pub const SAME_ELEVATION: f64 = 0.15;
/// Elevations kept of a volume. Those above only matter where all of these are blocked (tuned by judgement).
const ELEVATIONS: usize = 4;
/// In degrees. A steeper sweep sees no ground to speak of (tuned by judgement).
pub(crate) const STEEPEST: f64 = 60.0;
/// In metres; the beam has left the weather long before (physical).
const LONGEST_RANGE: f64 = 1e6;
/// In cm GHz.
const SPEED_OF_LIGHT: f64 = 29.979_245_8;

/// Why a file is of no use although it is whole.
pub const NO_SWEEP: &str = "no sweep at constant elevation holds reflectivity";
/// Why a sweep that a header listed cannot be found.
pub const CHANGED: &str = "its sweeps have changed since the run began";

/// The angle below which the lowest few of these `elevations` lie. Those that are nearly the same count as one.
pub fn ceiling(elevations: impl Iterator<Item = f64>) -> f64 {
    let mut elevations = Vec::from_iter(elevations);
    elevations.sort_by(f64::total_cmp);
    elevations.dedup_by(|later, kept| *later - *kept < SAME_ELEVATION);
    elevations.get(ELEVATIONS).copied().unwrap_or(f64::INFINITY)
}

/// A site, if it is on the globe. Without an altitude it is at sea level.
pub fn site(lon: Option<f64>, lat: Option<f64>, altitude: Option<f64>) -> Result<Site, String> {
    let (Some(lon), Some(lat)) = (lon, lat) else { return Err("the radar's position is missing".into()) };
    if !(lat.abs() <= 90.0 && lon.abs() <= 360.0) || (lon, lat) == (0.0, 0.0) {
        return Err(format!("no radar stands at longitude {lon}, latitude {lat}"));
    }
    let lon = if lon > 180.0 { lon - 360.0 } else { lon };
    let altitude = altitude.filter(|metres| (-500.0..9000.0).contains(metres)).unwrap_or(0.0);
    Ok(Site { place: LonLat { lon, lat }, altitude })
}

/// The far end of the last gate in metres, if the gates make sense.
pub fn range(first_gate: f64, gate_length: f64, gates: usize) -> Result<f64, String> {
    let range = first_gate + (gates as f64 - 0.5) * gate_length;
    if gates > 0 && gate_length >= 1.0 && first_gate > -LONGEST_RANGE && (1.0..LONGEST_RANGE).contains(&range)
    {
        return Ok(range);
    }
    Err(format!("{gates} gates of {gate_length} m from {first_gate} m are not those of a weather radar"))
}

/// Refuses a sweep whose parts do not fit together.
pub fn check(sweep: &Sweep) -> Result<(), String> {
    let (shape, place) = (sweep.dbzh.dim(), format!("the sweep at {}°", sweep.elevation));
    range(sweep.first_gate, sweep.gate_length, shape.1)?;
    if shape.0 == 0 || sweep.azimuths.len() != shape.0 {
        return Err(format!("{place} has {} rays and {} azimuths", shape.0, sweep.azimuths.len()));
    }
    if sweep.azimuths.iter().any(|azimuth| !azimuth.is_finite()) {
        return Err(format!("{place} has a ray without an azimuth"));
    }
    sweep.check().map_err(|invalid| format!("{place}: {invalid}"))
}

/// The azimuth halfway along the short way from `start` to `stop`.
pub fn between(start: f64, stop: f64) -> f64 {
    (start + turn(start, stop) / 2.0).rem_euclid(360.0)
}

/// Degrees clockwise from `start` to `stop`, from -180 to 180.
pub fn turn(start: f64, stop: f64) -> f64 {
    (stop - start + 180.0).rem_euclid(360.0) - 180.0
}

/// The usual turn from one ray to the next; negative if the antenna turns anticlockwise.
pub fn ray_spacing(azimuths: &[f64]) -> f64 {
    let mut turns: Vec<f64> = azimuths.windows(2).map(|pair| turn(pair[0], pair[1])).collect();
    turns.sort_by(f64::total_cmp);
    turns.get(turns.len() / 2).copied().unwrap_or(1.0)
}

/// The frequency of a wavelength in cm or in m. Weather radars span 0.3 to 25 cm, so only one unit fits.
pub fn frequency_of_wavelength(wavelength: f64) -> Option<Ghz> {
    let centimetres = [wavelength, 100.0 * wavelength].into_iter().find(|cm| (0.3..25.0).contains(cm))?;
    Some(Ghz((SPEED_OF_LIGHT / centimetres) as f32))
}

/// The wavelength in cm.
pub fn wavelength(frequency: Ghz) -> f64 {
    SPEED_OF_LIGHT / f64::from(frequency.0)
}

/// A frequency in any unit.
pub fn frequency(value: f64) -> Option<Ghz> {
    microwave(value).map(|(ghz, _)| Ghz(ghz as f32))
}

/// A beam width in degrees, unless it is a placeholder.
pub fn beam_width(degrees: f64) -> Option<f64> {
    (0.05..=10.0).contains(&degrees).then_some(degrees)
}
