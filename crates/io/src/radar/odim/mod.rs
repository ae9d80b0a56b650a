//! ODIM_H5, the format of the European radar network (OPERA).
//!
//! A file is a tree of `datasetN/dataM` groups. Each level may have `what`, `where` and `how` groups,
//! and an attribute that one level lacks is inherited from the level above.

mod composite;
mod image;
mod quality;
mod sweeps;
mod write;

use hdf5::{Dataset, File, Group};
use isohyet_conventions::Fallible;
use isohyet_conventions::radar::{Catalogue, Coding, Header, StoredField};
use isohyet_core::{Sweep, Time};
use ndarray::Array2;

use super::hdf::{self, Attributes};
use super::{Format, RadarFile};
use crate::{Error, InFile, Result};
pub use write::{write_composite, write_corrected_sweep, write_sweep};

/// The quantity that is a quality index.
const QUALITY: &str = "QIND";

pub(super) struct Odim;

impl Format for Odim {
    fn name(&self) -> &'static str {
        "ODIM_H5"
    }

    fn recognises(&self, start: &[u8], file: &mut RadarFile) -> Result<bool> {
        Ok(start.starts_with(hdf::SIGNATURE)
            && (file.hdf()?.link_exists("what") || file.hdf()?.link_exists("dataset1")))
    }

    fn header(&self, file: &mut RadarFile, catalogue: &mut Catalogue) -> Result<Header> {
        let (path, file) = (file.path, file.hdf()?);
        match Attributes::inherited("what", &[file]).text("object").as_deref() {
            Some("SCAN" | "PVOL") => sweeps::header(path, file, catalogue),
            Some("COMP" | "IMAGE") => composite::header(path, file, catalogue),
            Some(other) => {
                Err(Error::unreadable(path, format!("/what: `{other}` is not a scan, volume or composite")))
            }
            None => Err(Error::unreadable(path, "/what: `object` is missing")),
        }
    }

    fn sweeps(&self, file: &mut RadarFile, variable: &str, indices: &[usize]) -> Result<Vec<Sweep>> {
        sweeps::read(file.hdf()?, variable, indices).reading(file.path)
    }

    fn field(&self, file: &mut RadarFile, header: &Header) -> Result<StoredField> {
        composite::read(file.hdf()?, &header.variable).reading(file.path)
    }
}

/// One quantity of one dataset.
#[derive(Clone)]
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

    fn is(&self, quantity: &str) -> bool {
        self.quantity.eq_ignore_ascii_case(quantity)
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
        let (what, counts) = (self.attributes("what"), hdf::read(&self.data()?)?);
        let coding = coding(&what).check().map_err(|cause| format!("{}: {cause}", self.levels[0].name()))?;
        Ok(if self.is(QUALITY) {
            quality::decode(&what, counts)
        } else {
            coding.decode_with(counts, no_echo)
        })
    }
}

fn coding(what: &Attributes) -> Coding {
    let [gain, offset, nodata, undetect] =
        ["gain", "offset", "nodata", "undetect"].map(|name| what.number(name));
    Coding { gain, offset, nodata, undetect }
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
