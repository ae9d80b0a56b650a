//! The meanings of columns, and their usual names.

use std::collections::HashMap;
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::heading::PHRASE_RANK;
use super::{Heading, plain};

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
    Time = "time": "datetime timestamp time localtime timelocal validtime messdatum zeit uhrzeit hhmm",
    /// The date.
    Date = "date": "date datum yyyymmdd",
    /// When the interval of a value begins; in a table of sites, from when a row holds.
    Start = "start": "starttime timestart start from",
    /// When the interval of a value ends; in a table of sites, until when a row holds.
    End = "end": "endtime timeend end to",
    /// The year, where a date is spread over columns.
    Year = "year": "year yyyy yr yy jahr",
    /// The month.
    Month = "month": "month mon mo monat",
    /// The day of the month, or without a month that of the year.
    Day = "day": "day dd dy tag dayofyear doy julianday",
    /// The hour.
    Hour = "hour": "hour hh hr stunde",
    /// The minute.
    Minute = "minute": "minute mi mn min",
    /// The second.
    Second = "second": "second ss sec",
    /// The zone or the offset of each row's time.
    Zone = "zone": "timezone tz tzcd utcoffset gmtoffset tzoffset offsetutc zeitzone",
    /// The name of the link or gauge.
    Id = "id": "cmlid linkid stationid stationsid gaugeid sensorid id cml link station gauge sensor \
                stationname name stationnumber stationsnummer stationno stationcode stn siteid siteno",
    /// The same in the table of sites, if it has another heading there.
    MetadataId = "metadata_id": "",
    /// The name of the channel within its link.
    Sublink = "sublink": "sublinkid channelid sublink channel direction",
    /// What a row's value is of, in a table with a row for each parameter.
    Parameter = "parameter": "parameter parametername variable element counter countername metric",
    /// That value.
    Value = "value": "value wert messwert",
    /// The unit of each row's value.
    Unit = "unit": "unit units einheit enhet",
    /// The flag that says how good a row's value is.
    Quality = "quality": "quality qualityflag qualitycode qcflag qflag qc flag validity status kvalitet \
                          qualität qn",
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
    /// The difference of the transmitted and the received level in dB, with either sign.
    Loss = "loss": "tl totalloss trsl txrx pathloss",
    /// The least loss of an interval.
    LossMin = "loss_min": "tlmin lossmin",
    /// The greatest loss of an interval.
    LossMax = "loss_max": "tlmax lossmax",
    /// The mean loss of an interval.
    LossAvg = "loss_avg": "tlavg lossavg",
    /// Rain, as a depth unless its units say otherwise.
    Rain = "rain": "rainfallamount precipitationamount rainamount rainfall precipitation rain precip prcp \
                    amount niederschlag tips tipcount",
    /// Rain, as a rate unless its units say otherwise.
    Rate = "rate": "rainfallrate precipitationrate rainrate rainintensity rainfallintensity intensity r",
    /// Longitude of a gauge.
    Lon = "lon": "lon longitude long lng longitud geolaenge geogrlaenge",
    /// Latitude of a gauge.
    Lat = "lat": "lat latitude latitud geobreite geogrbreite",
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
        let rank = |heading: &Heading| heading.meaning.filter(|(own, _)| *own == self).map(|(_, rank)| rank);
        let Some(best) = headings.iter().filter_map(rank).min() else { return Vec::new() };
        // Beside `rain_rate`, something like `rain_total` is more likely the day's sum.
        let is_rate =
            |heading: &Heading| heading.meaning.is_some_and(|(own, rank)| own == Column::Rate && rank < best);
        if self == Column::Rain && best == PHRASE_RANK && headings.iter().any(is_rate) {
            return Vec::new();
        }
        (0..headings.len()).filter(|&at| rank(&headings[at]) == Some(best)).collect()
    }

    /// The position of the heading that gives this coordinate in a map projection.
    pub(crate) fn find_projected(self, headings: &[Heading]) -> Option<usize> {
        let axes: &[&str] = match self {
            Column::Lon | Column::Site0Lon | Column::Site1Lon => &["x", "easting", "east", "rechtswert"],
            _ => &["y", "northing", "north", "hochwert"],
        };
        let sites: &[&str] = match self {
            Column::Lon | Column::Lat => &["", "utm", "coord"],
            Column::Site0Lon | Column::Site0Lat => &["site0", "sitea", "0", "a", "near"],
            Column::Site1Lon | Column::Site1Lat => &["site1", "siteb", "1", "b", "far"],
            _ => &[],
        };
        headings.iter().position(|heading| {
            let rest = |axis| heading.plain.strip_prefix(axis).or(heading.plain.strip_suffix(axis));
            axes.iter().filter_map(rest).any(|site| sites.contains(&site))
        })
    }

    /// Whether `name` is one of its usual names.
    pub(crate) fn is_called(self, name: &str) -> bool {
        Column::called(&plain(name)).is_some_and(|(column, _)| column == self)
    }

    /// The column that has this usual name, and the place of the name in its list.
    pub(super) fn called(plain: &str) -> Option<(Column, usize)> {
        static BY_NAME: LazyLock<HashMap<&str, (Column, usize)>> = LazyLock::new(|| {
            let names = |&column: &Column| {
                let ranked = column.aliases().split_whitespace().enumerate();
                ranked.map(move |(rank, alias)| (alias, (column, rank)))
            };
            Column::ALL.iter().flat_map(names).collect()
        });
        BY_NAME.get(plain).copied()
    }

    /// Whether it is a time, or a part of one that a table of measurements cannot do without.
    pub fn tells_time(self) -> bool {
        matches!(self, Column::Time | Column::Date | Column::Start | Column::End | Column::Year)
    }

    pub(crate) fn is_latitude(self) -> bool {
        matches!(self, Column::Lat | Column::Site0Lat | Column::Site1Lat)
    }

    /// The loss that takes the place of a received level.
    pub(crate) fn loss(self) -> Option<Column> {
        match self {
            Column::Rsl => Some(Column::Loss),
            Column::RslMin => Some(Column::LossMax),
            Column::RslMax => Some(Column::LossMin),
            Column::RslAvg => Some(Column::LossAvg),
            _ => None,
        }
    }

    /// The received level whose place a loss takes; any other column itself.
    pub(crate) fn as_level(self) -> Column {
        let received = [Column::Rsl, Column::RslMin, Column::RslMax, Column::RslAvg];
        received.into_iter().find(|level| level.loss() == Some(self)).unwrap_or(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_name_has_two_meanings() {
        for column in Column::ALL {
            assert!(column.aliases().split_whitespace().all(|alias| column.is_called(alias)), "{column:?}");
        }
    }
}
