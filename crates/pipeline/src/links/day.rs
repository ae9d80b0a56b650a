//! Retrieving a UTC day, and summing each link's rain over the steps.

use std::ops::Range;

use isohyet_core::series::Overlap;
use isohyet_core::{
    Axis, Depth, Duration, Link, LinkFlags, LinkRecords, NoteKind, Notes, PathRain, Rate, Span,
};
use rayon::prelude::*;

use super::{Evidence, LinkStage, Trace};

/// Links whose rain is summed over the steps and dropped before that of the next is worked out.
const LINKS_AT_A_TIME: usize = 32;
/// A step needs values for this share of its time; the rest is taken to be like it (tuned by judgement).
const LEAST_COVER: f32 = 0.5;

/// Why a link may have no rain although it has data.
const REASONS: [(LinkFlags, &str); 4] = [
    (LinkFlags::DEAD, "its signal is stuck at a constant level"),
    (LinkFlags::UNSUPPORTED, "it has a deep fade that nothing around it bears out"),
    (LinkFlags::NO_BASELINE, "it has no dry time to take a baseline from"),
    (LinkFlags::OUTLIER, "it fades far more than the links around"),
];

/// What one link measured in one step.
#[derive(Clone, Copy, Debug, Default)]
pub struct LinkValue {
    /// The depth and its standard error, unless missing.
    pub rain: Option<(Depth, Depth)>,
    /// Its quality.
    pub flags: LinkFlags,
}

/// One UTC day of retrieval.
#[derive(Clone, Debug, Default)]
pub struct LinkDay {
    /// For each step and link, the part that falls within the day.
    pub values: Vec<Vec<LinkValue>>,
    /// The rain at the links' own resolution, if it was asked for.
    pub rain: Option<PathRain>,
    /// The record of the day's wettest link.
    pub trace: Option<Trace>,
}

impl LinkStage {
    /// Retrieves `day`, which is a UTC day or a part of one, from `signal`. `steps` are those that overlap it.
    pub fn day(
        &self,
        signal: LinkRecords,
        day: Span,
        steps: Axis,
        with_rain: bool,
        evidence: &Evidence,
        notes: &Notes,
    ) -> LinkDay {
        let reduce = |links: Range<usize>, rain: PathRain| {
            self.note_losses(day, &self.links()[links.clone()], &rain, notes);
            let overlap = |step: Span| Overlap::new(rain.rate.axis, step.intersection(day).unwrap_or(step));
            let overlaps: Vec<_> = steps.intervals().map(overlap).collect();
            let row = |link| LinkStage::steps(&rain, link, &overlaps).collect();
            let rows: Vec<Vec<LinkValue>> = (0..links.len()).into_par_iter().map(row).collect();
            (rows, with_rain.then_some(rain))
        };
        self.note_unknown_weather(day, signal.axis(), notes);
        let size = if with_rain { usize::MAX } else { LINKS_AT_A_TIME };
        let (mut parts, trace) =
            self.retriever.rain_in_parts(signal, &self.context(evidence), day, size, reduce);
        let rows: Vec<_> = parts.iter().flat_map(|(rows, _)| rows).collect();
        let column = |step: usize| rows.iter().map(|row| row[step]).collect();
        let values = (0..steps.len).into_par_iter().map(column).collect();
        LinkDay { values, rain: parts.remove(0).1, trace }
    }

    /// A link's depth in each of `steps` with its standard error, unless too much is missing, and its flags.
    pub fn steps(rain: &PathRain, link: usize, steps: &[Overlap]) -> impl Iterator<Item = LinkValue> {
        let (rates, errors, flags) = (rain.rate.row(link), rain.error.row(link), rain.flags.row(link));
        let depths = move |step: &Overlap| {
            let (rate, cover) = step.mean(rates).filter(|&(_, cover)| cover >= LEAST_COVER)?;
            let (error, _) = step.mean(errors)?;
            // What fell while the link was silent is known only to its own size.
            let error = if cover < 1.0 { error.hypot((1.0 - cover) * rate) } else { error };
            Some((Rate(rate).over(step.span.duration()), Rate(error).over(step.span.duration())))
        };
        steps.iter().map(move |step| LinkValue {
            rain: depths(step),
            flags: step.range.clone().map(|at| flags[at]).collect(),
        })
    }

    /// Says which of `links` gave nothing for all or part of a day although they had data.
    fn note_losses(&self, day: Span, links: &[Link], rain: &PathRain, notes: &Notes) {
        let date = day.start.format("%Y-%m-%d");
        for (index, link) in links.iter().enumerate() {
            let rates = rain.rate.row(index);
            let lost = rates.iter().zip(rain.flags.row(index)).filter(|(rate, _)| rate.is_nan());
            let flags: LinkFlags = lost.map(|(_, &flags)| flags).collect();
            let is_whole_day = day.duration() == Duration::DAY && rates.iter().all(|rate| rate.is_nan());
            // An outlier keeps its flag all day, also in gaps that have other causes.
            let flags = if is_whole_day { flags } else { flags - LinkFlags::OUTLIER };
            if let Some((_, reason)) = REASONS.iter().find(|(flag, _)| flags.contains(*flag)) {
                let when = if is_whole_day { "on" } else { "for part of" };
                notes.add(NoteKind::SetAside, format!("link {}", link.id), format!("{when} {date} {reason}"));
            }
        }
        if self.weather().is_some() && rain.flags.iter().any(|flags| flags.contains(LinkFlags::FROZEN)) {
            let text = format!(
                "on {date} they are left out while the air is colder than `links.weather.frozen_below`"
            );
            notes.assume("links", text);
        }
    }

    /// Warns if the weather table leaves out any interval of `axis` on a day with link data.
    fn note_unknown_weather(&self, day: Span, axis: Axis, notes: &Notes) {
        let Some(((_, weather), measured)) = self.weather().zip(day.intersection(self.span())) else {
            return;
        };
        if axis.over(measured).intervals().any(|interval| weather.at(interval.start).is_none()) {
            let date = day.start.format("%Y-%m-%d");
            let text = format!(
                "`links.weather.file` does not cover all of {date}; there, precipitation is taken as rain"
            );
            notes.warn("links", text);
        }
    }
}

#[cfg(test)]
mod tests {
    use isohyet_core::{Series, Time};
    use ndarray::{Array2, array};

    use super::*;

    #[test]
    fn a_step_needs_half_its_samples_and_is_less_sure_without_all() {
        let axis = Axis { start: Time(0), step: Duration::from_minutes(15), len: 4 };
        let rate =
            array![[8.0, 8.0, 4.0, 4.0], [8.0, 8.0, f32::NAN, f32::NAN], [8.0, f32::NAN, f32::NAN, f32::NAN]];
        let mut flags = Array2::from_elem((3, 4), LinkFlags::WET);
        flags[(2, 3)] = LinkFlags::FROZEN;
        let error = Series::new(axis, rate.mapv(|rate| 3.0 + 0.0 * rate));
        let rain =
            PathRain { rate: Series::new(axis, rate), error, flags, attenuation: Series::missing(axis, 0) };
        let whole = [Overlap::new(axis, axis.span())];
        let step =
            |link| LinkStage::steps(&rain, link, &whole).map(|one| (one.rain, one.flags)).next().unwrap();
        assert_eq!(step(0), (Some((Depth(6.0), Depth(3.0))), LinkFlags::WET));
        assert_eq!(step(1).0, Some((Depth(8.0), Depth(5.0))));
        assert_eq!(step(2), (None, LinkFlags::WET | LinkFlags::FROZEN));
    }
}
