//! Asking about gauges whose first values do not look like complete series of amounts.

use isohyet_core::{Duration, Notes};

use super::habits;
use super::intervals::{Listing, Reading, Sampling};
use crate::names::{CUMULATIVE, Words};
use crate::records::{Archive, Recording};
use crate::{Error, Result};

/// One gauge, with its first values.
pub(super) struct Surveyed<'a> {
    pub id: &'a str,
    pub readings: &'a [Reading],
    pub sampling: &'a Sampling,
}

/// Refuses running totals that are not declared, or warns of them among gauges of amounts.
pub(super) fn check_totals(gauges: &[Surveyed], archive: &Archive, notes: &Notes) -> Result<()> {
    let verdicts = Vec::from_iter(
        gauges.iter().map(|gauge| habits::looks_cumulative(gauge.readings, gauge.sampling.lattice.step)),
    );
    let with = |verdict| {
        gauges.iter().zip(&verdicts).filter(move |(_, own)| **own == Some(verdict)).map(|(gauge, _)| gauge.id)
    };
    let ask = |path, cause: String| Err(Error::ambiguous(path, cause, "gauges.cumulative"));
    let (totals, amounts) = (with(true).count(), with(false).count());
    if let Some(id) = with(true).next() {
        if totals > amounts {
            return ask(
                &archive.recordings[0].path,
                format!("the values of gauge {id} look like a running total"),
            );
        }
        let text = format!(
            "the values of {totals} of {} look like running totals, such as those of gauge {id}, \
             but are read as amounts (`gauges.cumulative`)",
            gauges.len()
        );
        notes.warn("gauges", text);
    }
    if let Some(Surveyed { id, .. }) =
        gauges.iter().find(|gauge| totals + amounts == 0 && habits::never_falls(gauge.readings))
    {
        notes.warn(
            "gauges",
            format!(
                "the values of gauge {id} never fall; if they are a running total, set `gauges.cumulative`"
            ),
        );
    }
    let could_run = |gauge: &Surveyed| {
        let mut pairs = gauge.readings.windows(2).filter(|pair| pair[0].value > 0.0 && !pair[0].is_rate);
        gauge.sampling.lattice.step < Duration::DAY && pairs.any(|pair| pair[1].value >= pair[0].value)
    };
    let is_named = |one: &&Recording| Words::of(&one.measures[0].name).has(CUMULATIVE);
    match archive.recordings.iter().find(is_named).filter(|_| amounts == 0 && gauges.iter().any(could_run)) {
        Some(one) => ask(&one.path, format!("by its name, `{}` is a running total", one.measures[0].name)),
        None => Ok(()),
    }
}

/// Warns of gauges that list no dry record and leave out times.
pub(super) fn warn_of_wet_rows(gauges: &[Surveyed], notes: &Notes) {
    let longest = gauges.iter().map(|gauge| gauge.readings.len()).max().unwrap_or(0);
    let is_ever_dry = |gauge: &Surveyed| gauge.readings.iter().any(|reading| reading.value == 0.0);
    let none_is = !gauges.iter().any(is_ever_dry);
    let omits = |gauge: &&Surveyed| {
        let is_gap = |pair: &[Reading]| {
            (pair[1].stamp.time - pair[0].stamp.time) * 2 > gauge.sampling.lattice.step * 3
        };
        let has_gaps = gauge.readings.windows(2).any(is_gap) || (none_is && gauge.readings.len() < longest);
        gauge.sampling.listing == Listing::Complete
            && gauge.readings.len() >= 3
            && has_gaps
            && !is_ever_dry(gauge)
    };
    if let Some(Surveyed { id, .. }) = gauges.iter().find(omits) {
        let text = format!(
            "gauge {id} lists only rain, and the times that it omits are missing; \
             if they were dry, set `gauges.omitted = \"dry\"`"
        );
        notes.warn("gauges", text);
    }
}
