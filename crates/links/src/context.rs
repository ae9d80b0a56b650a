//! The other observations that retrieval consults.

use isohyet_core::series::check_rows;
use isohyet_core::{Gauge, Invalid, Rate, Series};

use crate::weather::Weather;

/// Other observations for the time of the signal. Any of it may be absent.
#[derive(Clone, Copy, Debug, Default)]
pub struct Context<'a> {
    /// Radar rain along each link, without correction for attenuation.
    pub radar: Option<&'a Series<Rate>>,
    /// Gauges and their rain.
    pub gauges: Option<(&'a [Gauge], &'a Series<Rate>)>,
    /// The air.
    pub weather: Option<&'a Weather>,
    /// For each link, or empty: whether it takes no part in the retrieval of the others.
    pub withheld: &'a [bool],
}

impl Context<'_> {
    /// Refuses members whose rows are not those of the gauges, or of a network of so many `links`.
    pub(crate) fn check(&self, links: usize) -> Result<(), Invalid> {
        self.radar.map_or(Ok(()), |radar| check_rows("radar", radar, links, "link"))?;
        self.gauges.map_or(Ok(()), |(gauges, rates)| check_rows("gauges", rates, gauges.len(), "gauge"))?;
        if ![0, links].contains(&self.withheld.len()) {
            return Err(Invalid::new("withheld", format!("give no entry, or one for each link ({links})")));
        }
        Ok(())
    }
}
