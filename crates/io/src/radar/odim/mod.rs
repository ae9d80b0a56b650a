//! ODIM_H5, the format of the European radar network (OPERA).
//!
//! A file is a tree of `datasetN/dataM` groups. Each level may have `what`, `where` and `how` groups,
//! and an attribute that one level lacks is inherited from the level above.

mod composite;
mod image;
mod sweeps;
mod write;

use hdf5::{Dataset, File, Group};
use isohyet_conventions::Fallible;
use isohyet_conventions::radar::{Catalogue, Header};
use isohyet_core::{Sweep, Time};
use ndarray::Array2;

use super::hdf::{self, Attributes};
use super::{Format, RadarFile};
use crate::{Error, InFile, Result};
pub use write::{write_composite, write_sweep};

/// Names of horizontal reflectivity, the best first. `TH` still holds its clutter.
const REFLECTIVITY: [&str; 4] = ["DBZH", "DBZ", "TH", "DBZV"];

pub(super) struct Odim;

impl Format for Odim {
    fn name(&self) -> &'static str {
        "ODIM_H5"
    }

    fn recognises(&self, start: &[u8], file: &mut RadarFile) -> Result<bool> {
        Ok(start.starts_with(hdf::SIGNATURE) && file.hdf()?.link_exists("dataset1"))
    }

    fn header(&self, file: &mut RadarFile, catalogue: &mut Catalogue) -> Result<Header> {
        let (path, file) = (file.path, file.hdf()?);
        match Attributes::inherited("what", &[file]).text("object").as_deref() {
            Some("SCAN" | "PVOL") => sweeps::header(file, catalogue).reading(path),
            Some("COMP" | "IMAGE") => composite::header(path, file, catalogue),
            Some(other) => {
                Err(Error::unreadable(path, format!("/what: `{other}` is not a scan, volume or composite")))
            }
            None => Err(Error::unreadable(path, "/what: `object` is missing")),
        }
    }

    fn sweeps(&self, file: &mut RadarFile, variable: &str) -> Result<Vec<Sweep>> {
        sweeps::read(file.hdf()?, variable).reading(file.path)
    }

    fn field(&self, file: &mut RadarFile, variable: &str) -> Result<Array2<f32>> {
        composite::read(file.hdf()?, variable).reading(file.path)
    }
}

/// One quantity of one dataset.
struct Moment {
    quantity: String,
    /// `dataM`, `datasetN` and the root.
    levels: [Group; 3],
}

impl Moment {
    /// The moments of each dataset.
    fn all(file: &File) -> Fallible<Vec<Vec<Moment>>> {
        let of_dataset = |name: &String| {
            let dataset = file.group(name)?;
            let moment = |name: &String| {
                let levels = [dataset.group(name)?, dataset.clone(), Group::clone(file)];
                let quantity = Attributes::inherited("what", &levels.each_ref()).text("quantity");
                Ok(Moment { quantity: quantity.unwrap_or_default(), levels })
            };
            hdf::numbered(&dataset, "data")?.iter().map(moment).collect()
        };
        hdf::numbered(file, "dataset")?.iter().map(of_dataset).collect()
    }

    /// The moment with the first of these names that any has.
    fn find<'a>(moments: &'a [Moment], names: &[&str]) -> Option<&'a Moment> {
        names.iter().find_map(|name| moments.iter().find(|moment| moment.quantity.eq_ignore_ascii_case(name)))
    }

    /// The complaint that none of `moments` is the one wanted.
    fn lacking<'a>(moments: impl Iterator<Item = &'a Moment>, wanted: &[&str]) -> String {
        let held: std::collections::BTreeSet<&str> = moments.map(|moment| moment.quantity.as_str()).collect();
        format!("no usable {}; the file holds {}", wanted.join(" or "), Vec::from_iter(held).join(", "))
    }

    fn attributes(&self, group: &str) -> Attributes {
        Attributes::inherited(group, &self.levels.each_ref())
    }

    fn data(&self) -> Fallible<Dataset> {
        let group = &self.levels[0];
        Ok(group.dataset("data").map_err(|_| format!("{}/data is missing or damaged", group.name()))?)
    }

    /// Says so if the file cannot tell dry from missing.
    fn note_shared_code(&self, catalogue: &Catalogue) {
        let what = self.attributes("what");
        if what.number("nodata").is_some_and(|nodata| Some(nodata) == what.number("undetect")) {
            catalogue.assume("`nodata` equals `undetect`, so both are taken as no echo");
        }
    }

    /// Physical values, with NaN for `nodata` and `no_echo` for `undetect`.
    fn read(&self, no_echo: f32) -> Fallible<Array2<f32>> {
        let what = self.attributes("what");
        let (gain, offset) = (what.number("gain").unwrap_or(1.0), what.number("offset").unwrap_or(0.0));
        if gain == 0.0 || !(gain + offset).is_finite() {
            return Err(
                format!("{}: gain {gain} and offset {offset} are unusable", self.levels[0].name()).into()
            );
        }
        let [nodata, undetect] =
            ["nodata", "undetect"].map(|code| what.number(code).unwrap_or(f64::NAN) as f32);
        Ok(hdf::read(&self.data()?)?.mapv_into(|stored| match stored {
            _ if stored == undetect => no_echo,
            _ if stored == nodata => f32::NAN,
            _ => (f64::from(stored) * gain + offset) as f32,
        }))
    }
}

/// The time in the attributes `<prefix>date` and `<prefix>time`.
fn time(what: &Attributes, prefix: &str) -> Option<Time> {
    let (date, time) = (what.text(&format!("{prefix}date"))?, what.text(&format!("{prefix}time"))?);
    format!("{date}T{time}Z").parse().ok()
}

/// The nominal time of a file.
fn nominal_time(moment: &Moment) -> Fallible<Time> {
    let nominal = time(&Attributes::inherited("what", &[&moment.levels[2]]), "");
    let nominal = nominal.or_else(|| time(&moment.attributes("what"), "start"));
    Ok(nominal.ok_or("/what: `date` and `time` are missing, or not like 20150827 and 001500")?)
}
