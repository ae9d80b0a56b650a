//! What the columns of a table, and the variables of a dataset, are called.

use serde::{Deserialize, Serialize};

use crate::units::{self, RainUnit};

macro_rules! columns {
    ($($(#[$doc:meta])* $name:ident = $key:literal: $aliases:literal,)*) => {
        /// The meaning of a column.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum Column {
            $($(#[$doc])* #[serde(rename = $key)] $name,)*
        }

        impl Column {
            /// Every meaning.
            pub const ALL: &[Column] = &[$(Column::$name),*];

            /// Its key in the `columns` table.
            pub fn key(self) -> &'static str {
                match self { $(Column::$name => $key,)* }
            }

            /// Its usual names in lower case, without separators, the most certain first.
            fn aliases(self) -> &'static str {
                match self { $(Column::$name => $aliases,)* }
            }
        }
    };
}

columns! {
    /// Date and time, or only the time of day beside a date.
    Time = "time": "datetime timestamp time localtime timelocal validtime messdatum zeit uhrzeit",
    /// The date.
    Date = "date": "date datum",
    /// When the interval of a value begins.
    Start = "start": "starttime timestart start from",
    /// When the interval of a value ends.
    End = "end": "endtime timeend end to",
    /// The name of the link or gauge.
    Id = "id": "cmlid linkid stationid stationsid gaugeid sensorid id cml link station gauge sensor \
                stationname name",
    /// The name of the channel within its link.
    Sublink = "sublink": "sublinkid channelid sublink channel direction",
    /// Received level in dBm.
    Rsl = "rsl": "rsl rx rxlevel rxpower receivedsignallevel",
    /// Transmitted level in dBm.
    Tsl = "tsl": "tsl tx txlevel txpower transmittedsignallevel",
    /// The lowest received level of an interval.
    RslMin = "rsl_min": "rslmin minrsl rxmin pmin",
    /// The highest received level of an interval.
    RslMax = "rsl_max": "rslmax maxrsl rxmax pmax",
    /// The lowest transmitted level of an interval.
    TslMin = "tsl_min": "tslmin mintsl txmin",
    /// The highest transmitted level of an interval.
    TslMax = "tsl_max": "tslmax maxtsl txmax",
    /// The mean received level of an interval.
    RslAvg = "rsl_avg": "rslavg avgrsl rslmean meanrsl rslaverage rxavg rxmean pavg pmean",
    /// The mean transmitted level of an interval.
    TslAvg = "tsl_avg": "tslavg avgtsl tslmean meantsl tslaverage txavg txmean",
    /// Rain, as a depth unless its units say otherwise.
    Rain = "rain": "rainfallamount precipitationamount rainamount rainfall precipitation rain precip prcp \
                    amount niederschlag",
    /// Rain, as a rate unless its units say otherwise.
    Rate = "rate": "rainfallrate precipitationrate rainrate rainintensity rainfallintensity intensity r",
    /// Longitude of a gauge.
    Lon = "lon": "lon longitude long lng",
    /// Latitude of a gauge.
    Lat = "lat": "lat latitude",
    /// Longitude of a link's first site.
    Site0Lon = "site_0_lon": "site0lon sitealongitude site0longitude sitealon lona lon0 xstart nearlongitude",
    /// Latitude of a link's first site.
    Site0Lat = "site_0_lat": "site0lat sitealatitude site0latitude sitealat lata lat0 ystart nearlatitude",
    /// Longitude of a link's second site.
    Site1Lon = "site_1_lon": "site1lon siteblongitude site1longitude siteblon lonb lon1 xend farlongitude",
    /// Latitude of a link's second site.
    Site1Lat = "site_1_lat": "site1lat siteblatitude site1latitude siteblat latb lat1 yend farlatitude",
    /// Carrier frequency.
    Frequency = "frequency": "frequency freq",
    /// Polarization.
    Polarization = "polarization": "polarization polarisation pol",
    /// Path length.
    Length = "length": "length pathlength linklength distance",
    /// Air temperature.
    Temperature = "temperature": "airtemperature temperature temp t2m",
    /// Relative humidity.
    Humidity = "humidity": "relativehumidity humidity rh",
    /// Air pressure.
    Pressure = "pressure": "airpressure surfaceairpressure pressure",
}

impl Column {
    /// The positions of the headings with the most certain of its usual names.
    pub fn find(self, headings: &[Heading]) -> Vec<usize> {
        let named = |alias| (0..headings.len()).filter(|&at| headings[at].plain == alias).collect::<Vec<_>>();
        self.aliases().split(' ').map(named).find(|found| !found.is_empty()).unwrap_or_default()
    }

    /// Whether `name` is one of its usual names.
    pub(crate) fn is_called(self, name: &str) -> bool {
        let name = plain(name);
        self.aliases().split(' ').any(|alias| alias == name)
    }
}

/// A heading such as `Rain [mm/h]` or `frequency_GHz`, taken apart.
#[derive(Clone, Debug)]
pub struct Heading {
    /// As written.
    pub text: String,
    /// Without the unit.
    pub name: String,
    /// The unit, or for a time the zone.
    pub unit: Option<String>,
    plain: String,
}

impl Heading {
    /// Takes `text` apart.
    pub fn new(text: &str) -> Heading {
        let text = text.trim();
        let bracketed = || {
            let (name, unit) = text.strip_suffix([')', ']'])?.rsplit_once(['(', '['])?;
            Some((name.trim(), unit.trim().to_owned()))
        };
        // No unit is longer, and a bound keeps a heading of many separators cheap.
        const LONGEST_UNIT: usize = 16;
        let suffixed = || {
            let cuts = text.match_indices(['_', ' ', '/']).filter(|(at, _)| text.len() - at <= LONGEST_UNIT);
            cuts.map(|(at, _)| (&text[..at], text[at + 1..].replace('_', "/").replace("/per/", "/")))
                .find(|(name, unit)| is_unit(unit) && !name.is_empty())
        };
        let (name, unit) =
            bracketed().or_else(suffixed).map_or((text, None), |(name, unit)| (name, Some(unit)));
        Heading { text: text.to_owned(), name: name.to_owned(), unit, plain: plain(name) }
    }
}

fn plain(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub(crate) fn is_unit(text: &str) -> bool {
    const OTHERS: [&str; 16] = [
        "dbm", "db", "deg", "degrees", "wgs84", "utc", "gmt", "c", "°c", "degc", "k", "f", "hpa", "pa", "%",
        "pct",
    ];
    text.parse::<RainUnit>().is_ok()
        || units::hertz(text).is_some()
        || OTHERS.iter().any(|unit| unit.eq_ignore_ascii_case(text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_heading_gives_its_meaning_and_its_unit() {
        for (text, column, unit) in [
            ("Rain [mm/h]", Column::Rain, Some("mm/h")),
            ("precip_mm_h", Column::Rain, Some("mm/h")),
            ("Frequency_GHz", Column::Frequency, Some("GHz")),
            ("RSL min (dBm)", Column::RslMin, Some("dBm")),
            ("rsl_min", Column::RslMin, None),
            ("site_a_latitude", Column::Site0Lat, None),
            ("time_utc", Column::Time, Some("utc")),
        ] {
            let heading = Heading::new(text);
            assert_eq!(heading.unit.as_deref(), unit, "{text}");
            assert_eq!(column.find(&[Heading::new("other"), heading]), [1], "{text}");
        }
    }
}
