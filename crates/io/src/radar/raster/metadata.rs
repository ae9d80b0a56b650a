//! What the metadata of a raster say about its values and its time.

use std::collections::BTreeMap;

use gdal::Metadata;
use isohyet_conventions::cf::Stamp;
use isohyet_conventions::radar::moments::REFLECTIVITY;
use isohyet_conventions::radar::{Coding, name_time};
use isohyet_conventions::units::{self, RainUnit};
use isohyet_core::{Duration, Span, Time};

use crate::radar::xml::Element;

/// The items of a raster and of its band, by their names in lower case, each with its unit if it has one.
#[derive(Default)]
pub(super) struct Items(BTreeMap<String, (String, Option<String>)>);

impl Items {
    /// Adds those of `object`, in place of any of the same name.
    pub fn with(mut self, object: &impl Metadata) -> Items {
        for entry in object.metadata_domain("").unwrap_or_default() {
            let Some((name, value)) = entry.split_once('=') else { continue };
            // FMI nests its items as XML in a single one.
            if let Some(nested) = Element::parse(value).ok().filter(|_| name == "GDAL_METADATA") {
                for item in nested.children("Item") {
                    self.add(item.attribute("name").unwrap_or_default(), &item.text, item.attribute("unit"));
                }
            } else {
                self.add(name, value, None);
            }
        }
        self
    }

    fn add(&mut self, name: &str, value: &str, unit: Option<&str>) {
        let name = name.to_lowercase();
        // GDAL names the attributes of a converted ODIM file like `dataset1_data1_what_gain`.
        let name = name.rsplit_once("what_").map_or(&*name, |(_, attribute)| attribute);
        self.0.insert(name.to_owned(), (value.trim().to_owned(), unit.map(str::to_owned)));
    }

    fn text(&self, name: &str) -> Option<&str> {
        Some(&self.0.get(name)?.0)
    }

    fn unit_of(&self, name: &str) -> Option<&str> {
        self.0.get(name)?.1.as_deref()
    }

    /// How counts stand for values. An item that is no number is refused, since the counts would pass for values.
    pub fn coding(&self) -> Result<Coding, String> {
        let [gain, offset, nodata, undetect] = ["gain", "offset", "nodata", "undetect"].map(|name| {
            let number =
                |text: &str| text.parse().map_err(|_| format!("metadata: {name} `{text}` is not a number"));
            self.text(name).map(number).transpose()
        });
        Ok(Coding { gain: gain?, offset: offset?, nodata: nodata?, undetect: undetect? })
    }

    pub fn unit(&self) -> Option<RainUnit> {
        if let Some(stated) = self.unit_of("quantity").or(self.text("units")).or(self.text("unit")) {
            return stated.parse().ok();
        }
        match self.text("quantity")?.to_uppercase().as_str() {
            "ACRR" => Some(RainUnit::MM),
            "RATE" => Some(RainUnit::MM_PER_HOUR),
            name => (REFLECTIVITY.contains(&name) || name.ends_with("REFLECTIVITY")).then_some(RainUnit::Dbz),
        }
    }

    /// The time as isohyet writes it, or as FMI does.
    pub fn stamp(&self) -> Option<Stamp> {
        let time = |name| self.text(name)?.parse::<Time>().ok();
        if let Some((start, end)) = time("time_start").zip(time("time_end")) {
            return Some(Stamp { time: end, bounds: Some(Span::new(start, end)) });
        }
        let time = name_time::find(self.text("observation time")?, None)?.time;
        let bounds = || {
            let count: f64 = self.text("accumulation time")?.parse().ok()?;
            let seconds = count * units::seconds(self.unit_of("accumulation time")?)?;
            (1.0..1e9).contains(&seconds).then(|| Span::new(time - Duration(seconds.round() as i64), time))
        };
        Some(Stamp { time, bounds: bounds() })
    }
}
