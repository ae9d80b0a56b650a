//! The composites of KNMI in its own HDF5: groups `imageN` of counts, with row 0 in the north.
//!
//! Count 0 is no echo, although files before 2023 call it missing: it fills all the dry area within range.

use hdf5::{Dataset, File, Group};
use isohyet_conventions::Fallible;
use isohyet_conventions::cf::Stamp;
use isohyet_conventions::projection::Projection;
use isohyet_conventions::radar::{Catalogue, Coding, Content, GridGeometry, Header, StoredField, centres};
use isohyet_conventions::units::{self, RainUnit};
use isohyet_core::{NO_ECHO, Span, Time};
use ndarray::Array2;

use super::hdf::{self, Attributes};
use super::{Format, RadarFile};
use crate::proj::Proj;
use crate::{Error, InFile, Result};

pub(super) struct Knmi;

impl Format for Knmi {
    fn name(&self) -> &'static str {
        "KNMI HDF5"
    }

    fn recognises(&self, start: &[u8], file: &mut RadarFile) -> Result<bool> {
        Ok(start.starts_with(hdf::SIGNATURE) && file.hdf()?.link_exists("overview"))
    }

    fn header(&self, file: &mut RadarFile, catalogue: &mut Catalogue) -> Result<Header> {
        let (path, file, options) = (file.path, file.hdf()?, catalogue.options);
        if file.link_exists("scan1") {
            return Err(Error::unreadable(path, "KNMI's own volumes are not read; ask for them as ODIM_H5"));
        }
        let images = Image::all(file).reading(path)?;
        let image = Image::find(&images, options.variable.as_deref()).reading(path)?;
        // A nowcast has an image for each lead time.
        if images.iter().filter(|other| other.parameter == image.parameter).count() > 1 {
            return Ok(catalogue.forecast());
        }
        let unknown =
            || Error::ambiguous(path, format!("the unit of {} is unknown", image.parameter), "radar.units");
        let unit = options.units.or(image.unit()).ok_or_else(unknown)?;
        if image.calibration().number("calibration_missing_data") == Some(0.0) {
            catalogue.assume("KNMI's code for missing data is 0, which is taken as no echo");
        }
        let overview = Attributes::inherited("overview", &[file]);
        let end = time(&overview, "product_datetime_end").reading(path)?;
        let start =
            time(&overview, "product_datetime_start").ok().filter(|_| matches!(unit, RainUnit::Depth(_)));
        let stamps = vec![Some(Stamp { time: end, bounds: start.map(|start| Span::new(start, end)) })];

        let stated = || {
            Attributes::of(&*file.group("geographic/map_projection").ok()?).text("projection_proj4_params")
        };
        let projection = options.crs.clone().or_else(stated);
        let projection =
            projection.ok_or_else(|| Error::ambiguous(path, "/geographic has no projection", "radar.crs"))?;
        let axes = axes(file, image).reading(path)?;
        let radar = catalogue.grid(unit, format!("{projection} {axes:?}"), |_| {
            let crs = Proj.parse(&projection).reading(path)?;
            let unit = crs.metres_per_unit.ok_or("the projection is not in metres or km").reading(path)?;
            let [x, y] = axes.map(|(edge, step, count)| centres(edge / unit, step / unit, count));
            Ok(GridGeometry::Regular { crs, x, y })
        })?;
        Ok(Header::new(image.parameter.clone(), radar, Content::Grids { unit, stamps }))
    }

    fn field(&self, file: &mut RadarFile, header: &Header) -> Result<StoredField> {
        let (path, file) = (file.path, file.hdf()?);
        let read = || -> Fallible<_> {
            let images = Image::all(file)?;
            let quality = images.iter().find(|image| image.parameter.starts_with("QUALITY"));
            let quality = quality.map(|image| image.read(0.0)).transpose()?;
            Ok(StoredField { values: Image::find(&images, Some(&header.variable))?.read(NO_ECHO)?, quality })
        };
        read().reading(path)
    }
}

struct Image {
    group: Group,
    /// What it holds, such as `REFLECTIVITY_[DBZ]`.
    parameter: String,
}

impl Image {
    fn all(file: &File) -> Fallible<Vec<Image>> {
        let image = |name: &String| {
            let group = file.group(name)?;
            Ok(Image {
                parameter: Attributes::of(&group).text("image_geo_parameter").unwrap_or_default(),
                group,
            })
        };
        hdf::numbered(file, "image")?.iter().map(image).collect()
    }

    /// The one whose parameter is `wanted`, or else the first of rain or reflectivity.
    fn find<'a>(images: &'a [Image], wanted: Option<&str>) -> Fallible<&'a Image> {
        let is_it = |image: &&Image| {
            wanted.map_or(image.unit().is_some(), |name| image.parameter.eq_ignore_ascii_case(name))
        };
        let held = Vec::from_iter(images.iter().map(|image| image.parameter.as_str())).join(", ");
        let lacking =
            || format!("no image of {}; the file holds {held}", wanted.unwrap_or("rain or reflectivity"));
        Ok(images.iter().find(is_it).ok_or_else(lacking)?)
    }

    fn unit(&self) -> Option<RainUnit> {
        let (_, unit) = self.parameter.split_once('[')?;
        // Echo tops are in km, which would pass for a depth.
        unit.parse().ok().filter(|unit| [RainUnit::Dbz, RainUnit::MM, RainUnit::MM_PER_HOUR].contains(unit))
    }

    fn calibration(&self) -> Attributes {
        Attributes::inherited("calibration", &[&self.group])
    }

    fn data(&self) -> Fallible<Dataset> {
        let lacking = |_| format!("{}/image_data is missing or damaged", self.group.name());
        Ok(self.group.dataset("image_data").map_err(lacking)?)
    }

    fn read(&self, no_echo: f32) -> Fallible<Array2<f32>> {
        let (calibration, data) = (self.calibration(), self.data()?);
        let formula = calibration.text("calibration_formulas").unwrap_or_default();
        let unknown = || format!("{}/calibration: `{formula}` is not like GEO=0.5*PV-32", self.group.name());
        let (gain, offset) = line(&formula).ok_or_else(unknown)?;
        // Some files of bytes state the codes of 16 bits.
        let largest = if data.dtype()?.size() == 1 { f64::from(u8::MAX) } else { f64::INFINITY };
        let codes = ["calibration_missing_data", "calibration_out_of_image"].map(|name| {
            calibration.number(name).filter(|&code| code != 0.0).map(|code| code.min(largest) as f32)
        });
        let counts =
            hdf::read(&data)?.mapv_into(|count| if codes.contains(&Some(count)) { f32::NAN } else { count });
        let coding = Coding { gain: Some(gain), offset: Some(offset), nodata: None, undetect: Some(0.0) };
        Ok(coding.check()?.decode_with(counts, no_echo))
    }
}

/// Gain and offset in a formula such as `GEO = 0.5 * PV + -32`.
fn line(formula: &str) -> Option<(f64, f64)> {
    let formula = formula.replace(' ', "");
    let (gain, offset) = formula.strip_prefix("GEO=")?.split_once("*PV")?;
    let offset = if offset.is_empty() { 0.0 } else { offset.trim_start_matches('+').parse().ok()? };
    Some((gain.parse().ok()?, offset))
}

/// A time such as `22-JUN-2021;20:00:00.000`.
fn time(overview: &Attributes, name: &str) -> Fallible<Time> {
    let text = overview.text(name).unwrap_or_default();
    let whole_seconds = text.split('.').next().unwrap_or_default();
    let time = jiff::civil::DateTime::strptime("%d-%b-%Y;%H:%M:%S", whole_seconds);
    Ok(time
        .map_err(|_| format!("/overview: `{name}` is not like 22-JUN-2021;20:00:00"))?
        .to_string()
        .parse()?)
}

/// For x and for y: the outer edge of the first cell and the step in metres, and the number of cells.
fn axes(file: &File, image: &Image) -> Fallible<[(f64, f64, usize); 2]> {
    let (place, (rows, columns)) =
        (Attributes::inherited("geographic", &[file]), hdf::shape(&image.data()?)?);
    let unit =
        place.text("geo_dim_pixel").and_then(|both| units::metres(both.split(',').next()?)).unwrap_or(1000.0);
    let axis = |offset, size, count| -> Fallible<_> {
        let step = place.required(size)? * unit;
        if !step.is_normal() {
            return Err(format!("/geographic: `{size}` is {step}").into());
        }
        Ok((place.required(offset)? * step, step, count))
    };
    Ok([
        axis("geo_column_offset", "geo_pixel_size_x", columns)?,
        axis("geo_row_offset", "geo_pixel_size_y", rows)?,
    ])
}
