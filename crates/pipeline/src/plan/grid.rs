//! The grid of a run: as configured, else that of earlier products, else the radar's, else one fitted to the sensors.

use isohyet_conventions::limits;
use isohyet_conventions::projection::{Crs, CrsError, Projection};
use isohyet_conventions::radar::{GridGeometry, RadarGeometry};
use isohyet_core::{Grid, Invalid, LonLat, Notes, Point};

use crate::inputs::Inputs;
use crate::settings::GridConfig;

/// A fitted grid has the finest of these cells that keeps its longer side within [`FITTED_SIDE`] (tuned by
/// judgement).
const RESOLUTIONS: [f64; 7] = [100.0, 250.0, 500.0, 1000.0, 2000.0, 5000.0, 10_000.0];
const FITTED_SIDE: f64 = 1000.0;

/// How far a fitted grid reaches beyond the outermost link or gauge, in metres (tuned by judgement).
const MARGIN: f64 = 5000.0;

/// Input that is all further than this from the grid, in metres, cannot be meant for it (tuned by judgement).
const OUT_OF_REACH: f64 = 100_000.0;

pub fn resolve(
    config: &GridConfig,
    inputs: &Inputs,
    projection: &dyn Projection,
    earlier: Option<(Grid, Crs)>,
    notes: &Notes,
) -> Result<(Grid, Crs), Invalid> {
    let refuse = |cause: CrsError| Invalid::new("crs", cause.to_string());
    if let Some((grid, crs)) = earlier
        && allows(config, &grid, &crs, projection)?
    {
        note_kept(config, &grid, &crs, inputs, projection, notes).map_err(refuse)?;
        return Ok((grid, crs));
    }
    let radars = &Vec::from_iter(inputs.radars.iter().flat_map(|network| network.radars()).cloned())[..];
    let native = radar_grid(projection, radars).map_err(refuse)?;
    let ground = inputs.links().flat_map(|link| link.sites).chain(inputs.gauges().map(|gauge| gauge.place));
    let (ground, radar): (Vec<_>, _) = (ground.collect(), outlines(projection, radars).map_err(refuse)?);

    let crs = match (config.crs(projection)?, &native) {
        (Some(crs), _) => crs,
        (None, Some((_, crs))) => crs.clone(),
        (None, None) => projection_for(projection, &[&ground[..], &radar].concat()).map_err(refuse)?,
    };
    let (ground, radar) = (
        extent(projection, &crs, &ground, MARGIN).map_err(refuse)?,
        extent(projection, &crs, &radar, 0.0).map_err(refuse)?,
    );
    let covered: Vec<_> = ground.into_iter().chain(radar).collect();
    let hull = covered
        .iter()
        .copied()
        .reduce(hull)
        .ok_or_else(|| Invalid::new("crs", "no sensor lies in this projection"))?;
    let given = config.bounds.as_deref().and_then(|bounds| <[f64; 4]>::try_from(bounds).ok());
    let [west, south, east, north] = given.unwrap_or(hull);
    let finest = finest_useful_cell(projection, radars).map_err(refuse)?;
    let fitting = RESOLUTIONS
        .into_iter()
        .find(|&cell| cell >= finest && (east - west).max(north - south) / cell <= FITTED_SIDE);
    let resolution = config
        .resolution
        .or(native.as_ref().map(|(grid, _)| grid.resolution))
        .or(fitting)
        .unwrap_or(20_000.0);

    let bounds = match (given, &native) {
        (Some(bounds), _) => bounds,
        (None, Some((grid, _))) if config.crs.is_none() => grid.bounds(),
        (None, _) => {
            let (down, up) =
                (|edge: f64| (edge / resolution).floor(), |edge: f64| (edge / resolution).ceil());
            [down(west), down(south), up(east), up(north)].map(|cells| cells * resolution)
        }
    };
    let grid = tile(bounds, resolution)?;
    if !covered.iter().any(|&covered| gap(covered, bounds) < OUT_OF_REACH) {
        let input = hull.map(f64::round);
        let cause = format!("the grid does not overlap the input, which lies within {input:?}");
        return Err(Invalid::new("bounds", cause));
    }
    let moved =
        grid.bounds().iter().zip(bounds).any(|(edge, asked)| (edge - asked).abs() > 0.01 * resolution);
    if given.is_none() || config.resolution.is_none() || moved {
        notes.assume("grid", describe(&grid, &crs, projection).map_err(refuse)?);
    }
    Ok((grid, crs))
}

fn describe(grid: &Grid, crs: &Crs, projection: &dyn Projection) -> Result<String, CrsError> {
    let (Grid { columns, rows, resolution, .. }, name) = (grid, projection.name(crs)?);
    Ok(format!("{columns} x {rows} cells of {resolution} m in {name}, bounds {:?}", grid.bounds()))
}

/// Whether `config` leaves something open, and all that it says is true of a grid.
fn allows(config: &GridConfig, grid: &Grid, crs: &Crs, projection: &dyn Projection) -> Result<bool, Invalid> {
    let bounds = config.bounds.as_deref().and_then(|bounds| <[f64; 4]>::try_from(bounds).ok());
    Ok((bounds.is_none() || config.resolution.is_none())
        && config.crs(projection)?.is_none_or(|given| given == *crs)
        && config.resolution.is_none_or(|given| given == grid.resolution)
        && bounds.is_none_or(|given| tile(given, grid.resolution).is_ok_and(|tiled| tiled == *grid)))
}

/// Says which grid is kept, and which sensors are outside it unless the user has set its bounds.
fn note_kept(
    config: &GridConfig,
    grid: &Grid,
    crs: &Crs,
    inputs: &Inputs,
    projection: &dyn Projection,
    notes: &Notes,
) -> Result<(), CrsError> {
    notes.assume("grid", describe(grid, crs, projection)?);
    let links = inputs.links().map(|link| ("link", &link.id, link.sites));
    let sensors =
        Vec::from_iter(links.chain(inputs.gauges().map(|gauge| ("gauge", &gauge.id, [gauge.place; 2]))));
    let ends = projection.project(crs, &Vec::from_iter(sensors.iter().flat_map(|sensor| sensor.2)))?;
    let is_outside = |(_, ends): &(_, &[Point])| ends.iter().all(|&end| grid.cell(end).is_none());
    let outside = Vec::from_iter(sensors.iter().zip(ends.chunks(2)).filter(is_outside));
    if !outside.is_empty() && config.bounds.is_none() {
        let names = Vec::from_iter(outside.iter().take(5).map(|((noun, id, _), _)| format!("{noun} {id}")));
        let (count, names) = (outside.len(), names.join(", "));
        let cause = "outside the grid of the earlier products, which is kept until `[grid]` gives another";
        notes.warn("grid", format!("{count} of the sensors, such as {names}, lie {cause}"));
    }
    Ok(())
}

/// Covers `bounds` with whole cells from the north-west corner. At least two each way, or readers could
/// not tell their size.
fn tile([west, south, east, north]: [f64; 4], resolution: f64) -> Result<Grid, Invalid> {
    let cells = |metres: f64| (metres / resolution - 0.01).ceil().max(2.0) as usize;
    let (columns, rows) = (cells(east - west), cells(north - south));
    let too_many = |cause| {
        Invalid::new("resolution", format!("{columns} x {rows}: {cause}; use larger cells or smaller bounds"))
    };
    limits::GRID_CELLS.check(columns.saturating_mul(rows)).map_err(too_many)?;
    Ok(Grid { west, north, resolution, columns, rows })
}

/// The grid of the radar, if there is just one and it has square cells in a projection.
fn radar_grid(
    projection: &dyn Projection,
    radars: &[RadarGeometry],
) -> Result<Option<(Grid, Crs)>, CrsError> {
    let [RadarGeometry::Grid(GridGeometry::Regular { crs, x, y })] = radars else { return Ok(None) };
    let (Some(unit), [x0, .., x1], [y0, .., y1]) = (crs.metres_per_unit, &x[..], &y[..]) else {
        return Ok(None);
    };
    let (width, height) = ((x1 - x0).abs() / (x.len() - 1) as f64, (y1 - y0).abs() / (y.len() - 1) as f64);
    if (width - height).abs() * y.len() as f64 > 0.1 * width {
        return Ok(None);
    }
    let millimetres = |length: f64| (length * unit * 1000.0).round() / 1000.0;
    let (west, north) = (millimetres(x0.min(*x1) - width / 2.0), millimetres(y0.max(*y1) + width / 2.0));
    Ok(Some((
        Grid { west, north, resolution: millimetres(width), columns: x.len(), rows: y.len() },
        projection.in_metres(crs)?,
    )))
}

/// Cells much smaller than the pixels of every radar grid would only repeat them.
fn finest_useful_cell(projection: &dyn Projection, radars: &[RadarGeometry]) -> Result<f64, CrsError> {
    /// Tuned by judgement.
    const SHARE_OF_A_PIXEL: f64 = 0.7;
    let mut finest = f64::INFINITY;
    for radar in radars {
        let (RadarGeometry::Grid(geometry), [first, .., last]) =
            (radar, &outlines(projection, std::slice::from_ref(radar))?[..])
        else {
            return Ok(0.0);
        };
        let (rows, columns) = geometry.shape();
        finest = finest.min(first.distance(*last) / (rows as f64).hypot(columns as f64));
    }
    Ok(if finest.is_finite() { SHARE_OF_A_PIXEL * finest } else { 0.0 })
}

/// Places that together show how far the radars see.
fn outlines(projection: &dyn Projection, radars: &[RadarGeometry]) -> Result<Vec<LonLat>, CrsError> {
    fn spread(count: usize) -> impl Iterator<Item = usize> + Clone {
        (0..=8).filter_map(move |eighth| Some(count.checked_sub(1)? * eighth / 8))
    }
    let mut places = Vec::new();
    for radar in radars {
        match radar {
            RadarGeometry::Polar { site, range } => {
                places.extend((0..36).map(|turn| site.place.towards(f64::from(turn * 10), *range)))
            }
            RadarGeometry::Grid(GridGeometry::Regular { crs, x, y }) => {
                let mesh = spread(y.len())
                    .flat_map(|row| spread(x.len()).map(move |column| Point { x: x[column], y: y[row] }));
                places.extend(projection.unproject(crs, &mesh.collect::<Vec<_>>())?);
            }
            RadarGeometry::Grid(GridGeometry::Curvilinear { places: cells }) => {
                places.extend(
                    spread(cells.nrows())
                        .flat_map(|row| spread(cells.ncols()).map(move |column| cells[[row, column]])),
                );
            }
        }
    }
    places.retain(|place| place.lon.is_finite() && place.lat.is_finite());
    Ok(places)
}

/// The UTM zone of the middle of `places`, or an equal-area projection where they reach far out of it.
fn projection_for(projection: &dyn Projection, places: &[LonLat]) -> Result<Crs, CrsError> {
    /// Metres from the middle at which the scale of UTM errs by about half a percent (physical).
    const UTM_REACH: f64 = 700_000.0;
    // Longitudes are averaged as directions, which holds across the date line.
    let sum = |part: fn(&LonLat) -> f64| places.iter().map(part).sum::<f64>();
    let lon = sum(|place| place.lon.to_radians().sin())
        .atan2(sum(|place| place.lon.to_radians().cos()))
        .to_degrees();
    let middle = LonLat { lon, lat: sum(|place| place.lat) / places.len().max(1) as f64 };
    if middle.lat.abs() < 80.0 && places.iter().all(|&place| middle.distance(place) < UTM_REACH) {
        let zone = ((lon + 180.0) / 6.0) as u32 % 60 + 1;
        return projection.parse(&format!("EPSG:{}", zone + if middle.lat >= 0.0 { 32600 } else { 32700 }));
    }
    projection
        .parse(&format!("+proj=laea +lat_0={:.0} +lon_0={:.0} +datum=WGS84 +units=m", middle.lat, middle.lon))
}

/// The box around `places`, wider by `margin`.
fn extent(
    projection: &dyn Projection,
    crs: &Crs,
    places: &[LonLat],
    margin: f64,
) -> Result<Option<[f64; 4]>, CrsError> {
    let points = projection.project(crs, places)?.into_iter().filter(|point| point.x.is_finite());
    Ok(points.map(|Point { x, y }| [x - margin, y - margin, x + margin, y + margin]).reduce(hull))
}

fn hull(a: [f64; 4], b: [f64; 4]) -> [f64; 4] {
    [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])]
}

/// How far two boxes are apart; negative if they overlap.
fn gap(a: [f64; 4], b: [f64; 4]) -> f64 {
    (a[0] - b[2]).max(b[0] - a[2]).max(a[1] - b[3]).max(b[1] - a[3])
}
