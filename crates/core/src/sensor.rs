//! Links and gauges, and what links deliver.

use serde::{Deserialize, Serialize};

use crate::series::check_rows;
use crate::{Axis, Db, Ghz, Invalid, Km, LonLat, Rate, Series};

/// The plane of a signal's electric field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Polarization {
    /// Fades more, because falling drops are wider than they are tall.
    Horizontal,
    /// The usual choice of operators.
    Vertical,
}

/// One channel of a link, usually one of its two directions.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sublink {
    /// Its name, unique within the link.
    pub id: String,
    /// Carrier frequency.
    pub frequency: Ghz,
    /// Polarization.
    pub polarization: Polarization,
}

/// A microwave link between two sites.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Link {
    /// Its name, unique within the network.
    pub id: String,
    /// Its two ends.
    pub sites: [LonLat; 2],
    /// Path length.
    pub length: Km,
    /// Its channels. A link that delivers only rain may have none.
    pub sublinks: Vec<Sublink>,
}

impl Link {
    /// For each link, the rows of its sublinks in a series that has a row for every sublink in turn.
    pub fn sublink_rows(links: &[Link]) -> Vec<std::ops::Range<usize>> {
        let mut end = 0;
        links
            .iter()
            .map(|link| {
                end += link.sublinks.len();
                end - link.sublinks.len()..end
            })
            .collect()
    }
}

/// A rain gauge.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Gauge {
    /// Its name, unique within the network.
    pub id: String,
    /// Where it stands.
    pub place: LonLat,
}

/// What a network of links delivers. Loss is transmitted minus received level.
#[derive(Clone, Debug)]
pub enum LinkRecords {
    /// Sampled loss, a row for each sublink.
    Samples(Series<Db>),
    /// The mean loss in each interval, a row for each sublink.
    Means(Series<Db>),
    /// The extremes of the loss in each interval, a row for each sublink.
    Extremes {
        /// The smallest loss.
        min: Series<Db>,
        /// The largest loss.
        max: Series<Db>,
        /// The mean loss, if the files give it too.
        mean: Option<Series<Db>>,
    },
    /// Rain that was retrieved elsewhere, a row for each link.
    Rain(Series<Rate>),
}

impl LinkRecords {
    /// The intervals of the records.
    pub fn axis(&self) -> Axis {
        match self {
            LinkRecords::Samples(loss)
            | LinkRecords::Means(loss)
            | LinkRecords::Extremes { max: loss, .. } => loss.axis,
            LinkRecords::Rain(rain) => rain.axis,
        }
    }

    /// Refuses records whose rows are not those of `links`, or whose series lie on different axes.
    pub fn check(&self, links: &[Link]) -> Result<(), Invalid> {
        let sublinks = links.iter().map(|link| link.sublinks.len()).sum();
        let check = |key: &str, loss: &Series<Db>| {
            if loss.axis != self.axis() {
                return Err(Invalid::new(key, "its time axis must be that of `max`"));
            }
            check_rows(key, loss, sublinks, "sublink")
        };
        match self {
            LinkRecords::Samples(loss) | LinkRecords::Means(loss) => check("loss", loss),
            LinkRecords::Extremes { min, max, mean } => {
                check("min", min).and(check("max", max))?;
                mean.as_ref().map_or(Ok(()), |mean| check("mean", mean))
            }
            LinkRecords::Rain(rain) => check_rows("rain", rain, links.len(), "link"),
        }
    }
}
