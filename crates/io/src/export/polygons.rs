//! Named areas from any vector file that GDAL reads.

use std::collections::BTreeMap;
use std::path::Path;

use gdal::cpl::CslStringList;
use gdal::vector::{Geometry, Layer, LayerAccess, OGRwkbGeometryType, geometry_type_flatten};
use gdal::{Dataset, DatasetOptions, DriverManager, GdalOpenFlags};
use isohyet_conventions::limits::SENSORS;
use isohyet_conventions::projection::{Crs, Projection};
use isohyet_core::{Notes, Point};

use crate::proj::{self, Proj};
use crate::{Error, InFile, Result};

/// Formats whose files only name other files or servers.
const POINTERS: [&str; 5] = ["OGR_VRT", "WFS", "OAPIF", "OGCAPI", "GMLAS"];
/// Fields that name an area, the likeliest first.
const ID_FIELDS: [&str; 2] = ["name", "id"];
/// The turn of each line that an arc is drawn with. A circle then loses 0.005 % of its area.
const ARC_DEGREES: f64 = 1.0;

/// Which polygons of a file to read, and how.
#[derive(Clone, Copy, Debug, Default)]
pub struct PolygonOptions<'a> {
    /// The layer, if there are several.
    pub layer: Option<&'a str>,
    /// The field that names each area.
    pub id: Option<&'a str>,
    /// The CRS of the coordinates.
    pub crs: Option<&'a str>,
}

/// All polygons that share a name.
#[derive(Clone, Debug)]
pub struct Area {
    /// The name.
    pub id: String,
    /// Their outlines and holes.
    pub rings: Vec<Ring>,
}

/// A closed line that runs either way round.
#[derive(Clone, Debug)]
pub struct Ring {
    /// Its corners.
    pub corners: Vec<Point>,
    /// Whether it is cut out of the outline before it.
    pub is_hole: bool,
}

/// The areas in `path`, sorted by name, in the coordinates of `target`.
pub fn read_areas(path: &Path, options: PolygonOptions, target: &Crs, notes: &Notes) -> Result<Vec<Area>> {
    let dataset = open(path)?;
    let mut layer = choose_layer(path, &dataset, options.layer)?;
    let crs = match (options.crs, layer.spatial_ref()) {
        (Some(configured), _) => Proj.parse(configured).reading(path)?,
        (None, Some(stated)) => proj::from_gdal(&stated).reading(path)?,
        (None, None) => return Err(Error::ambiguous(path, "it has no CRS", "export.catchments.crs")),
    };
    let field = choose_field(path, &layer, options.id, notes)?;
    let mut areas: BTreeMap<String, Vec<Ring>> = BTreeMap::new();
    for (number, feature) in (1..).zip(layer.features()) {
        SENSORS.check(number).map_err(|_| format!("more than {} polygons", SENSORS.most)).reading(path)?;
        let id = field.map(|field| feature.field_as_string(field)).transpose().reading(path)?;
        let id = id.map_or(Some(number.to_string()), |id| id.filter(|id| !id.trim().is_empty()));
        let id = id.ok_or_else(|| {
            Error::ambiguous(path, format!("feature {number} has no name"), "export.catchments.id")
        })?;
        // Names that differ only in such letters would become one catchment.
        if id.contains(char::REPLACEMENT_CHARACTER) {
            let cause = format!("the name `{id}` is not UTF-8; save the file in that encoding");
            return Err(Error::unreadable(path, cause));
        }
        let rings = feature.geometry().map(rings).transpose().reading(path)?.unwrap_or_default();
        if rings.is_empty() {
            notes.warn(path.display(), format!("`{id}` is not a polygon and is left out"));
        } else {
            areas.entry(id.trim().to_owned()).or_default().extend(rings);
        }
    }
    if areas.is_empty() {
        return Err(Error::unreadable(path, "it holds no polygon"));
    }
    // One transform for all, because each takes milliseconds to set up.
    let corners = areas.values().flatten().flat_map(|ring| &ring.corners).map(|corner| [corner.x, corner.y]);
    let moved = Proj.transform(&crs, target, corners.collect()).reading(path)?;
    if moved.iter().flatten().any(|coordinate| !coordinate.is_finite()) {
        let cause = "some corners have no place in the grid's projection, so its CRS may be wrong";
        return Err(Error::ambiguous(path, cause, "export.catchments.crs"));
    }
    for (corner, [x, y]) in areas.values_mut().flatten().flat_map(|ring| &mut ring.corners).zip(moved) {
        *corner = Point { x, y };
    }
    Ok(areas.into_iter().map(|(id, rings)| Area { id, rings }).collect())
}

fn open(path: &Path) -> Result<Dataset> {
    // An absolute path that exists cannot be taken for a URL or a connection string.
    let local = std::path::absolute(path).reading(path)?;
    let found = local.metadata().reading(path)?;
    if !found.is_file() && !found.is_dir() {
        return Err(Error::unreadable(path, "not a regular file"));
    }
    let zipped = local.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("zip"));
    let local = if zipped { format!("/vsizip/{}", local.display()).into() } else { local };
    let drivers: Vec<String> = DriverManager::all().map(|driver| driver.short_name()).collect();
    let drivers: Vec<&str> =
        drivers.iter().map(String::as_str).filter(|name| !POINTERS.contains(name)).collect();
    let options = DatasetOptions {
        open_flags: GdalOpenFlags::GDAL_OF_VECTOR,
        allowed_drivers: Some(&drivers),
        // The `@` keeps drivers other than GML's from complaining.
        open_options: Some(&["@DOWNLOAD_SCHEMA=NO"]),
        sibling_files: None,
    };
    let refusal = "damaged, or not a vector file that holds its own polygons (as text, it must be UTF-8)";
    Dataset::open_ex(local, options).map_err(|_| Error::unreadable(path, refusal))
}

fn choose_layer<'a>(path: &Path, dataset: &'a Dataset, name: Option<&str>) -> Result<Layer<'a>> {
    let found = match name {
        Some(name) => dataset.layer_by_name(name).ok(),
        None => dataset.layers().next().filter(|_| dataset.layer_count() == 1),
    };
    found.ok_or_else(|| {
        let names: Vec<String> = dataset.layers().map(|layer| format!("`{}`", layer.name())).collect();
        Error::ambiguous(path, format!("its layers are: {}", names.join(", ")), "export.catchments.layer")
    })
}

/// The field of the names. None: the areas are numbered.
fn choose_field(path: &Path, layer: &Layer, name: Option<&str>, notes: &Notes) -> Result<Option<usize>> {
    let fields: Vec<String> = layer.defn().fields().map(|field| field.name()).collect();
    let find = |name: &str| fields.iter().position(|field| field.eq_ignore_ascii_case(name));
    if let Some(name) = name {
        let cause = format!("no field `{name}` among: {}", fields.join(", "));
        return find(name).map(Some).ok_or_else(|| Error::ambiguous(path, cause, "export.catchments.id"));
    }
    let field = ID_FIELDS.into_iter().find_map(find);
    let by = field.map_or("their place in the file".into(), |field| format!("the field `{}`", fields[field]));
    notes.assume(path.display(), format!("catchments are named by {by}"));
    Ok(field)
}

fn rings(geometry: &Geometry) -> gdal::errors::Result<Vec<Ring>> {
    let (geometry, mut rings) = (straightened(geometry)?, Vec::new());
    // The loops of an outline that crosses itself would count against each other.
    let repaired = (!geometry.is_valid()).then(|| geometry.make_valid(&CslStringList::new()).ok()).flatten();
    gather(&repaired.unwrap_or(geometry), &mut rings);
    Ok(rings)
}

/// A collection that holds `geometry` with its arcs as short lines.
#[expect(unsafe_code, reason = "the gdal crate does not wrap this conversion")]
fn straightened(geometry: &Geometry) -> gdal::errors::Result<Geometry> {
    let collection = Geometry::empty(OGRwkbGeometryType::wkbGeometryCollection)?;
    // SAFETY: both geometries are live, and the new one is handed to the collection, which frees it.
    unsafe {
        let linear =
            gdal_sys::OGR_G_GetLinearGeometry(geometry.c_geometry(), ARC_DEGREES, std::ptr::null_mut());
        if !linear.is_null() {
            gdal_sys::OGR_G_AddGeometryDirectly(collection.c_geometry(), linear);
        }
    }
    Ok(collection)
}

fn gather(geometry: &Geometry, rings: &mut Vec<Ring>) {
    let is_polygon = geometry_type_flatten(geometry.geometry_type()) == OGRwkbGeometryType::wkbPolygon;
    for index in 0..geometry.geometry_count() {
        let part = geometry.get_geometry(index);
        if is_polygon {
            let mut points = Vec::new();
            part.get_points(&mut points);
            let corners = points.into_iter().map(|(x, y, _)| Point { x, y }).collect();
            rings.push(Ring { corners, is_hole: index > 0 });
        } else {
            gather(&part, rings);
        }
    }
}
