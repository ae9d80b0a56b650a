//! GeoTIFF and other rasters that GDAL reads, one field to a file, timed by its metadata or its name.

mod metadata;

use std::collections::BTreeSet;
use std::path::Path;

use gdal::raster::RasterBand;
use gdal::{Dataset, DatasetOptions, GdalOpenFlags};
use isohyet_conventions::Fallible;
use isohyet_conventions::limits::{GRID_CELLS, INFLATED_BYTES};
use isohyet_conventions::projection::Projection;
use isohyet_conventions::radar::{
    Catalogue, Coding, Content, GridGeometry, Header, StoredField, centres, name_time,
};
use isohyet_conventions::units::RainUnit;
use ndarray::Array2;

use self::metadata::Items;
use super::{Format, RadarFile};
use crate::proj::Proj;
use crate::{Error, InFile, Result};

/// Formats that hold their own cells. Others, such as VRT and WMS, name further files or servers.
const DRIVERS: [&str; 13] = [
    "GTiff",
    "AAIGrid",
    "GRASSASCIIGrid",
    "EHdr",
    "ENVI",
    "HFA",
    "GRIB",
    "RST",
    "SAGA",
    "GSAG",
    "GSBG",
    "PNG",
    "JP2OpenJPEG",
];
/// The files beside a raster that GDAL may see. Masks and overviews are not among them: they can be VRTs.
const SIDECARS: [&str; 12] =
    ["prj", "hdr", "tfw", "wld", "pgw", "j2w", "rdc", "ref", "sgrd", "PRJ", "HDR", "TFW"];
/// In dBZ: that of giant hail (physical).
const STRONGEST_ECHO: f32 = 80.0;

pub(super) struct Raster;

impl Format for Raster {
    fn name(&self) -> &'static str {
        "GDAL raster"
    }

    fn recognises(&self, start: &[u8], _: &mut RadarFile) -> Result<bool> {
        // GDAL tells the rest apart, but would misread text that has a byte-order mark.
        Ok(![&b"\xef\xbb\xbf"[..], b"\xff\xfe", b"\xfe\xff"].iter().any(|mark| start.starts_with(mark)))
    }

    fn header(&self, file: &mut RadarFile, catalogue: &mut Catalogue) -> Result<Header> {
        header(file.path, &file.local()?.read(open)?, catalogue)
    }

    fn field(&self, file: &mut RadarFile, header: &Header) -> Result<StoredField> {
        let (dataset, coding) = (file.local()?.read(open)?, header.coding.unwrap_or_default());
        band(&dataset, &header.variable).and_then(|band| Ok(counts(&band, coding)?.into())).reading(file.path)
    }
}

fn header(path: &Path, dataset: &Dataset, catalogue: &mut Catalogue) -> Result<Header> {
    let options = catalogue.options;
    let variable = match (&options.variable, dataset.raster_count()) {
        (Some(band), _) => band.clone(),
        (None, 0 | 1) => "1".to_owned(),
        (None, count) => {
            return Err(Error::ambiguous(path, format!("it has {count} bands"), "radar.variable"));
        }
    };
    let band = band(dataset, &variable).reading(path)?;
    let items = Items::default().with(dataset).with(&band);
    let unit = options.units.or(band.unit().parse().ok()).or(items.unit());
    let unit = unit.ok_or_else(|| Error::ambiguous(path, "the band has no known unit", "radar.units"))?;
    let coding = coding(path, &band, &items, unit, catalogue)?;
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let stated = items.stamp().filter(|_| options.time_format.is_none());
    let stamp =
        stated.or_else(|| name_time::find(&name, options.time_format.as_deref())).ok_or_else(|| {
            match &options.time_format {
                Some(format) => Error::unreadable(path, format!("its name has no time like `{format}`")),
                None => {
                    Error::ambiguous(path, "its name has no time like 20150827T0015", "radar.time_format")
                }
            }
        })?;

    let edges =
        dataset.geo_transform().map_err(|_| Error::unreadable(path, "the raster is not georeferenced"))?;
    let projection = options.crs.clone().or(Some(dataset.projection()).filter(|wkt| !wkt.is_empty()));
    let projection =
        projection.ok_or_else(|| Error::ambiguous(path, "the raster has no CRS", "radar.crs"))?;
    let definition = format!("{projection} {edges:?} {:?}", dataset.raster_size());
    let build = |_: &Catalogue| geometry(&projection, edges, dataset.raster_size()).reading(path);
    let radar = catalogue.grid(unit, definition, build)?;
    let content = Content::Grids { unit, stamps: vec![Some(stamp)] };
    Ok(Header { coding: Some(coding), ..Header::new(variable, radar, content) })
}

/// How the counts of `band` stand for values: by the settings, else by the band, else by the metadata.
fn coding(
    path: &Path,
    band: &RasterBand,
    items: &Items,
    unit: RainUnit,
    catalogue: &Catalogue,
) -> Result<Coding> {
    let (scale, offset) = (band.scale().unwrap_or(1.0), band.offset().unwrap_or(0.0));
    let (gain, offset) = Some((scale, offset)).filter(|&line| line != (1.0, 0.0)).unzip();
    let stated = items.coding().reading(path)?;
    let own = Coding { gain, offset, ..Coding::default() };
    let coding = catalogue.options.coding.or(own).or(stated).check().reading(path)?;
    if unit == RainUnit::Dbz && coding.gain.or(coding.offset).is_none() && band.band_type().is_integer() {
        // A sentinel or two may lie beyond any echo, but only counts spread out there.
        let counts = counts(band, coding).reading(path)?;
        let beyond = counts.iter().filter(|&&count| count > STRONGEST_ECHO).map(|count| count.to_bits());
        if BTreeSet::from_iter(beyond).len() > 3 {
            let cause = "its values are counts, not dBZ, and it gives no gain and offset";
            return Err(Error::ambiguous(path, cause, "radar.gain"));
        }
        let text = "whole numbers without a gain are taken as dBZ; if they are counts, set `radar.gain` and `radar.offset`";
        catalogue.warn(Path::new("radar"), text);
    }
    Ok(coding)
}

pub(super) fn open(path: &Path) -> Result<Dataset> {
    // An absolute path to a file that exists cannot be taken for a URL or a connection string.
    let local = std::path::absolute(path).reading(path)?;
    let beside = SIDECARS.iter().map(|extension| local.with_extension(extension));
    let appended = ["", ".aux.xml", ".hdr"].map(|suffix| format!("{}{suffix}", local.display()).into());
    let siblings: Vec<String> = (beside.chain(appended).filter(|sibling| sibling.is_file()))
        .filter_map(|sibling| Some(sibling.file_name()?.to_str()?.to_owned()))
        .collect();
    let siblings: Vec<&str> = siblings.iter().map(String::as_str).collect();
    let options = DatasetOptions {
        open_flags: GdalOpenFlags::GDAL_OF_RASTER,
        allowed_drivers: Some(&DRIVERS),
        open_options: None,
        sibling_files: Some(&siblings),
    };
    let refusal = "damaged, or not ODIM_H5, GAMIC, CfRadial, Rainbow, RADOLAN, NetCDF or a raster that holds its own cells";
    Dataset::open_ex(&local, options).map_err(|_| Error::unreadable(path, refusal))
}

/// The band with this number, counted from 1, if it is within the limits.
fn band<'a>(dataset: &'a Dataset, number: &str) -> Fallible<RasterBand<'a>> {
    let count = dataset.raster_count();
    let index = number.parse().ok().filter(|index| (1..=count).contains(index));
    let band =
        dataset.rasterband(index.ok_or(format!("no band `{number}` among those numbered 1 to {count}"))?)?;
    GRID_CELLS.check_shape([band.x_size(), band.y_size()])?;
    let (width, height) = band.block_size();
    INFLATED_BYTES.check_shape([width, height, count, band.band_type().bytes().into()])?;
    Ok(band)
}

/// The numbers of a band as stored, with NaN for its own nodata and where its mask hides them. Some services
/// declare no echo as nodata, to make it transparent; `coding` tells.
fn counts(band: &RasterBand, coding: Coding) -> Fallible<Array2<f32>> {
    let damaged = |cause| format!("truncated or damaged ({cause})");
    let ((columns, rows), mut cells) = band.read_band_as::<f32>().map_err(damaged)?.into_shape_and_vec();
    if let Some(nodata) = band.no_data_value().filter(|&nodata| Some(nodata) != coding.undetect) {
        cells.iter_mut().filter(|cell| **cell == nodata as f32).for_each(|cell| *cell = f32::NAN);
    }
    let flags = band.mask_flags()?;
    if flags.is_per_dataset() && !flags.is_nodata() {
        let mask = band.open_mask_band()?.read_band_as::<u8>().map_err(damaged)?;
        cells
            .iter_mut()
            .zip(mask.data())
            .filter(|&(_, &valid)| valid == 0)
            .for_each(|(cell, _)| *cell = f32::NAN);
    }
    Ok(Array2::from_shape_vec((rows, columns), cells)?)
}

fn geometry(projection: &str, edges: [f64; 6], (columns, rows): (usize, usize)) -> Fallible<GridGeometry> {
    let crs = Proj.parse(projection)?;
    let [west, across, skew_x, north, skew_y, down] = edges;
    if !edges.iter().all(|number| number.is_finite()) || across * down == skew_x * skew_y {
        return Err(format!("the geotransform {edges:?} does not span a grid").into());
    }
    if skew_x == 0.0 && skew_y == 0.0 {
        return Ok(GridGeometry::Regular {
            crs,
            x: centres(west, across, columns),
            y: centres(north, down, rows),
        });
    }
    let centre = |cell: usize| {
        let (row, column) = ((cell / columns) as f64 + 0.5, (cell % columns) as f64 + 0.5);
        isohyet_core::Point {
            x: west + column * across + row * skew_x,
            y: north + column * skew_y + row * down,
        }
    };
    let places = Proj.unproject(&crs, &(0..rows * columns).map(centre).collect::<Vec<_>>())?;
    Ok(GridGeometry::Curvilinear { places: Array2::from_shape_vec((rows, columns), places)? })
}
