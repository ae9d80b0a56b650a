//! What the start of the record shows of each gauge: its interval, and what its records mean.

use std::path::Path;

use isohyet_core::{Duration, Gauge, Note, NoteKind, Notes, Span, Time, TimeLabel};

use super::doubts::{self, Surveyed};
use super::intervals::{Listing, Reading, Sampling};
use super::network::Network;
use super::{GaugeConfig, Omitted, habits};
use crate::names::{Column, Words, duration};
use crate::records::{Archive, Lattice, Recording, regular_step, usual_step};
use crate::{Error, Result};

/// About this many values are looked at.
const SURVEYED: i64 = 2_000_000;
/// The first this many values of a gauge show its interval (tuned by judgement).
const FIRST: usize = 32;

const UNLESS: &str =
    "if each is new rain, say so with `gauges.cumulative = false`, and else give that period";

/// Up to this many values are surveyed anew whenever the files are opened.
const QUICKLY_SURVEYED: u64 = 200_000;

/// What a survey found, and in how many values up to what time.
pub(super) struct Survey {
    gauges: Vec<Gauge>,
    samplings: Vec<Sampling>,
    notes: Vec<Note>,
    records: u64,
    until: Time,
}

/// As [`samplings`]. A `known` survey of the same gauges serves until their values have doubled or a day has passed.
pub(super) fn samplings_unless_known(
    known: &mut Option<Survey>,
    archive: &Archive,
    network: &Network,
    config: &GaugeConfig,
    notes: &Notes,
) -> Result<Vec<Sampling>> {
    let records = archive.recordings.iter().map(Recording::records).sum();
    let until = archive.recordings[archive.recordings.len() - 1].ends[0].time;
    let serves = |survey: &Survey| {
        (QUICKLY_SURVEYED..2 * survey.records).contains(&records)
            && until - survey.until < Duration::DAY
            && survey.gauges == network.gauges
    };
    let survey = match known.take().filter(serves) {
        Some(survey) => survey,
        None => {
            let own = Notes::silent();
            let samplings = samplings(archive, network, config, &own)?;
            Survey { gauges: network.gauges.clone(), samplings, notes: own.list(), records, until }
        }
    };
    notes.extend(&survey.notes);
    Ok(known.insert(survey).samplings.clone())
}

/// The sampling interval of each gauge. Refuses an interval that cannot be found, and undeclared running totals.
fn samplings(
    archive: &Archive,
    network: &Network,
    config: &GaugeConfig,
    notes: &Notes,
) -> Result<Vec<Sampling>> {
    let (first, usual) = (&archive.recordings[0], archive.usual_step());
    let length = usual.unwrap_or(Duration::HOUR) * (SURVEYED / network.gauges.len() as i64).min(100_000);
    // What fails here fails again, and is noted, if a step needs it.
    let window = Span::new(first.ends[0].time, first.ends[0].time + length);
    let mut readings = network.readings(archive, window, false, &Notes::default());
    readings.iter_mut().for_each(|readings| readings.retain(|reading| reading.value >= 0.0));

    let mut listed = vec![(Vec::<Time>::new(), None); network.gauges.len()];
    for (channel, row) in archive.channels.iter().zip(&network.rows) {
        if let Some((times, longest)) = row.map(|row| &mut listed[row]) {
            times.extend(channel.earliest());
            *longest = channel.longest().max(*longest);
        }
    }
    let label = archive.label()?.filter(|_| config.cumulative != Some(true));
    let grain = habits::grain(readings.iter().flatten().map(|reading| reading.stamp.time));
    let common =
        Common { path: &first.path, config, label, usual, grain, named: named_period(archive), notes };
    let mut samplings = Vec::new();
    for ((gauge, readings), (mut times, bounded)) in network.gauges.iter().zip(&readings).zip(listed) {
        times.sort();
        times.truncate(FIRST);
        samplings.push(common.sampling(&gauge.id, readings, &times, bounded)?);
    }
    readings.iter_mut().for_each(|readings| readings.dedup_by_key(|reading| reading.stamp.time));
    let gauges = Vec::from_iter(
        network.gauges.iter().zip(&readings).zip(&samplings).map(|((gauge, readings), sampling)| Surveyed {
            id: &gauge.id,
            readings,
            sampling,
        }),
    );
    if config.cumulative.is_none() {
        doubts::check_totals(&gauges, archive, notes)?;
    }
    if config.omitted.is_none() && config.cumulative != Some(true) {
        doubts::warn_of_wet_rows(&gauges, notes);
    }
    Ok(samplings)
}

/// The time that the name of the rain says it is summed over, as in `rain_1h`, if that is the same in all files.
fn named_period(archive: &Archive) -> Option<Duration> {
    let period = |one: &Recording| Words::of(&one.measures[0].name).0.iter().find_map(|word| duration(word));
    let is_depth = |one: &Recording| one.measures[0].quantity == Column::Rain;
    period(&archive.recordings[0])
        .filter(|&first| archive.recordings.iter().all(|one| is_depth(one) && period(one) == Some(first)))
}

/// What holds for all gauges.
struct Common<'a> {
    /// The file that refusals name.
    path: &'a Path,
    config: &'a GaugeConfig,
    label: Option<TimeLabel>,
    /// The interval of most gauges.
    usual: Option<Duration>,
    /// All records are whole multiples of this apart.
    grain: Duration,
    /// The period in the name of the rain.
    named: Option<Duration>,
    notes: &'a Notes,
}

impl Common<'_> {
    /// `times` are the first that the gauge is listed at, and `bounded` is the longest interval that bounds give it.
    fn sampling(
        &self,
        id: &str,
        readings: &[Reading],
        times: &[Time],
        bounded: Option<Duration>,
    ) -> Result<Sampling> {
        let Common { path, config, usual, notes, .. } = *self;
        let (cumulative, omits_dry) = (config.cumulative == Some(true), config.omitted == Some(Omitted::Dry));
        let ask = |cause: String| Error::ambiguous(path, cause, "gauges.interval");
        // A file may pad a slow gauge to the times of faster ones.
        let known: Vec<_> = readings.iter().take(FIRST).map(|one| one.stamp.time).collect();
        let padded = regular_step(&known)
            .or(sparse_step(&known, usual))
            .filter(|&step| Some(step) > usual_step(times) && !omits_dry);
        let own = padded.or(regular_step(times)).or(sparse_step(times, usual));

        let is_irregular = own.or(bounded).or(config.interval).is_none() && self.grain < Duration::MINUTE;
        let are_tips = config.omitted != Some(Omitted::Missing) && habits::are_tips(readings, cumulative);
        let listing = if omits_dry { Listing::Wet } else { Listing::Complete };
        let longest = bounded.unwrap_or(Duration::ZERO);
        let sampling = |lattice, given, listing| Sampling {
            lattice,
            given,
            label: self.label,
            listing,
            drifts: false,
            longest,
        };
        if are_tips || (omits_dry && is_irregular && self.grain > Duration::ZERO) {
            if !omits_dry {
                let text = "a gauge that logs each tip is dry in between, \
                            on the days from its first record to its last (`gauges.omitted`)";
                notes.assume("gauges", text);
            }
            return Ok(sampling(
                Lattice { step: Duration::MINUTE, phase: Duration::ZERO },
                false,
                Listing::Tips,
            ));
        }

        // A few wet rows may be further apart than they last.
        let of_network = Some(self.grain).filter(|&grain| omits_dry && grain >= Duration::MINUTE);
        let own = own.filter(|_| of_network.is_none() || times.len() >= FIRST / 2);
        let may_move =
            |period: &Duration| !cumulative && bounded.is_none() && own.is_some_and(|own| own < *period);
        let moves =
            |period: &Duration| own.is_some_and(|own| habits::are_moving_sums(readings, own, *period));
        let moving = self.named.filter(may_move).or(config.interval.filter(may_move).filter(moves));
        if config.interval.or(moving).is_none()
            && config.cumulative.is_none()
            && let Some(period) = [Duration::HOUR, Duration::DAY].into_iter().filter(may_move).find(moves)
        {
            return Err(ask(format!(
                "the values of gauge {id} look like sums over the last {period}; {UNLESS}"
            )));
        }
        let (given, bounded) =
            (config.interval.or(moving), bounded.map(|longest| bounded_step(readings, longest)));
        let guess = of_network.or(usual_step(times).into_iter().chain(usual).min());
        let step = given.or(bounded).or(own).or(guess);
        let step = step.ok_or_else(|| ask("one time alone does not show how long a record lasts".into()))?;
        if let Some(own) = own.filter(|&own| own < step && given.is_some() && given != moving) {
            return Err(ask(format!("gauge {id} has a record every {own}, so they cannot each last {step}")));
        }
        if let Some(own) = own.filter(|&own| own > step && given.is_some() && !omits_dry) {
            let text =
                format!("it has a record only every {own}, but `gauges.interval` makes each last {step}");
            notes.warn(format!("gauge {id}"), text);
        }
        if given.or(bounded).or(config.cumulative.map(|_| step)).is_none()
            && let Some(hourly) = habits::routine(readings, own.unwrap_or(Duration::HOUR))
            && habits::sum_up(readings, hourly)
        {
            let period = hourly.step;
            return Err(ask(format!(
                "between its records every {period}, gauge {id} seems to report the rain so far; {UNLESS}"
            )));
        }
        if given.or(bounded).or(own).is_none() {
            let text =
                format!("records at few or irregular times are taken to last {step} (`gauges.interval`)");
            notes.add(
                if times.len() > 8 && !omits_dry { NoteKind::Warning } else { NoteKind::Assumed },
                "gauges",
                text,
            );
        }
        let routine = given.and_then(|step| habits::routine(readings, step));
        let lattice =
            routine.unwrap_or_else(|| Lattice::fit(if padded.is_some() { &known } else { times }, step));
        let strays = readings.windows(2).filter(|pair| {
            let gap = pair[1].stamp.time - pair[0].stamp.time;
            4 * (gap - step).0.abs() < step.0 && !lattice.is_near(pair[1].stamp.time)
        });
        Ok(Sampling {
            drifts: 20 * strays.count() > readings.len(),
            ..sampling(lattice, given.is_some(), listing)
        })
    }
}

/// The interval of records with bounds, of which the `longest` may be a whole dry spell.
fn bounded_step(readings: &[Reading], longest: Duration) -> Duration {
    let lengths = |least: f32| {
        readings
            .iter()
            .filter(move |reading| reading.value >= least)
            .filter_map(|reading| Some(reading.stamp.bounds?.duration()))
    };
    let step = lengths(f32::MIN_POSITIVE).max().or(lengths(0.0).min()).unwrap_or(longest);
    let times = Vec::from_iter(readings.iter().take(FIRST).map(|reading| reading.stamp.time));
    // Clocks jitter.
    regular_step(&times).filter(|&regular| regular < step && step * 4 < regular * 5).unwrap_or(step)
}

/// The interval of two or three `times` that would be an odd remnant of a record at the network's `usual`
/// interval: much further apart, evenly, and on round times.
fn sparse_step(times: &[Time], usual: Option<Duration>) -> Option<Duration> {
    let step = *times.get(1)? - times[0];
    let even = times.windows(2).all(|pair| pair[1] - pair[0] == step);
    (even && step >= usual? * 3 && times[0].floor(step) == times[0]).then_some(step)
}
