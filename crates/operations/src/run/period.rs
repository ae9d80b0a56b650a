//! The steps that share a NetCDF file: the unit of sharding and of resuming.

use std::path::PathBuf;

use isohyet_core::{Axis, Duration, Span, Time};

use crate::config::FilePeriod;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Period {
    pub steps: Axis,
    /// The time in its file names: the end of its last step, if the run were not to stop before.
    stamp: Time,
}

impl Period {
    pub fn all(steps: Axis, length: FilePeriod) -> Vec<Period> {
        let mut periods = Vec::new();
        let mut first = 0;
        while first < steps.len {
            let start = steps.interval(first).start;
            let count = match length {
                FilePeriod::Step => 1,
                FilePeriod::Day => {
                    steps.over(Span::new(start, start.floor(Duration::DAY) + Duration::DAY)).len
                }
            };
            periods.push(Period {
                steps: steps.slice(first..steps.len.min(first + count)),
                stamp: start + steps.step * count as i64,
            });
            first += count;
        }
        periods
    }

    pub fn map_file(&self) -> PathBuf {
        format!("rain_{}.nc", self.stamp.stamp()).into()
    }

    pub fn link_file(&self) -> PathBuf {
        format!("links/links_{}.nc", self.stamp.stamp()).into()
    }

    pub fn withdrawn_file(&self) -> PathBuf {
        format!("records/.{}.withdrawn", self.stamp.stamp()).into()
    }

    pub fn record_file(&self) -> PathBuf {
        format!("records/{}.json", self.stamp.stamp()).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_day_holds_the_steps_that_begin_in_it_and_keeps_its_name_while_it_fills() {
        let steps = Axis { start: "2021-08-23T21:50:00Z".parse().unwrap(), step: Duration::HOUR, len: 5 };
        let periods: Vec<_> = Period::all(steps, FilePeriod::Day)
            .iter()
            .map(|period| (period.steps.len, period.map_file()))
            .collect();
        assert_eq!(periods, [(3, "rain_20210824T005000Z.nc".into()), (2, "rain_20210825T005000Z.nc".into())]);
    }
}
