//! What the start of the record shows of each gauge: its interval, and whether its values add up.

use isohyet_core::{Duration, Gauge, Note, NoteKind, Notes, Span, Time};

use super::GaugeConfig;
use super::intervals::{Reading, Sampling};
use super::network::Network;
use crate::records::{Archive, Lattice, Recording, regular_step, usual_step};
use crate::{Error, Result};

/// About this many values are looked at.
const SURVEYED: i64 = 2_000_000;
/// The first this many values of a gauge show its interval (tuned by judgement).
const FIRST: usize = 32;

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
    let readings = network.readings(
        archive,
        Span::new(first.ends[0].time, first.ends[0].time + length),
        &Notes::default(),
    );

    let mut listed = vec![(Vec::<Time>::new(), None); network.gauges.len()];
    for (channel, row) in archive.channels.iter().zip(&network.rows) {
        if let Some((times, longest)) = row.map(|row| &mut listed[row]) {
            times.extend(channel.earliest());
            *longest = channel.longest().max(*longest);
        }
    }
    let mut samplings = Vec::new();
    for ((gauge, readings), (mut times, bounded)) in network.gauges.iter().zip(&readings).zip(listed) {
        times.sort();
        times.truncate(FIRST);
        // A file may pad a slow gauge to the times of faster ones.
        let known: Vec<_> =
            readings.iter().filter(|one| one.value >= 0.0).take(FIRST).map(|one| one.stamp.time).collect();
        let padded = regular_step(&known)
            .or(sparse_step(&known, usual))
            .filter(|&step| Some(step) > usual_step(&times));
        let own = padded.or(regular_step(&times)).or(sparse_step(&times, usual));
        let step = config.interval.or(bounded).or(own).or(usual_step(&times).into_iter().chain(usual).min());
        let cause = "one time alone does not show how long a record lasts";
        let step = step.ok_or_else(|| Error::ambiguous(&first.path, cause, "gauges.interval"))?;
        if let Some(own) = own.filter(|&own| own < step && config.interval.is_some()) {
            let cause =
                format!("gauge {} has a record every {own}, so they cannot each last {step}", gauge.id);
            return Err(Error::ambiguous(&first.path, cause, "gauges.interval"));
        }
        if let Some(own) = own.filter(|&own| own > step && config.interval.is_some()) {
            let text =
                format!("it has a record only every {own}, but `gauges.interval` makes each last {step}");
            notes.warn(format!("gauge {}", gauge.id), text);
        }
        if config.interval.or(bounded).or(own).is_none() {
            let text =
                format!("records at few or irregular times are taken to last {step} (`gauges.interval`)");
            notes.add(if times.len() > 8 { NoteKind::Warning } else { NoteKind::Assumed }, "gauges", text);
        }
        let lattice = Lattice::fit(if padded.is_some() { &known } else { &times }, step);
        let label = config.time_label.filter(|_| config.cumulative != Some(true));
        samplings.push(Sampling { lattice, given: config.interval.is_some(), label });
    }

    let adds_up =
        |(readings, sampling): (&Vec<Reading>, &Sampling)| looks_cumulative(readings, sampling.lattice.step);
    let verdicts: Vec<_> = readings.iter().zip(&samplings).map(adds_up).collect();
    let count = |verdict| verdicts.iter().filter(|&&other| other == Some(verdict)).count();
    if config.cumulative.is_none()
        && count(true) > count(false)
        && let Some(row) = verdicts.iter().position(|&verdict| verdict == Some(true))
    {
        let cause = format!("the values of gauge {} look like a running total", network.gauges[row].id);
        return Err(Error::ambiguous(&first.path, cause, "gauges.cumulative"));
    }
    Ok(samplings)
}

/// The interval of two or three `times` that would be an odd remnant of a record at the network's `usual`
/// interval: much further apart, evenly, and on round times.
fn sparse_step(times: &[Time], usual: Option<Duration>) -> Option<Duration> {
    let step = *times.get(1)? - times[0];
    let even = times.windows(2).all(|pair| pair[1] - pair[0] == step);
    (even && step >= usual? * 3 && times[0].floor(step) == times[0]).then_some(step)
}

/// Amounts fall about as often as they rise; a total rises or stands. None if there is too little rain to tell.
fn looks_cumulative(readings: &[Reading], step: Duration) -> Option<bool> {
    /// Below this many mm, amounts stand still too, at one or two tips (tuned by judgement).
    const TELLING: f32 = 1.0;
    /// No rain keeps up this many mm/h through all of its wet records (tuned by judgement).
    const SUSTAINED: f64 = 50.0;
    /// Nor does it rise this many times in a row, or bring this many mm in record after record (tuned by
    /// judgement).
    const ENDLESS: usize = 20;
    const FEWEST: usize = 6;

    let amounts = readings.iter().filter(|reading| !reading.is_rate && reading.value >= 0.0);
    let values: Vec<_> = amounts.map(|reading| reading.value).collect();
    let pairs: Vec<_> = values.windows(2).filter(|pair| pair[0] >= TELLING).collect();
    let count = |test: fn(f32, f32) -> bool| pairs.iter().filter(|pair| test(pair[0], pair[1])).count();
    let (rises, stands) = (count(|before, now| now > before), count(|before, now| now == before));
    let drops = count(|before, now| now < 0.95 * before);
    let mean = pairs.iter().map(|pair| f64::from(pair[0])).sum::<f64>() / pairs.len() as f64;
    let too_much = mean / step.hours() > SUSTAINED && (mean as usize).max(rises) >= ENDLESS;
    let stairs = rises >= 2 && 2 * stands >= rises;
    let steady = 6 * drops <= pairs.len() && (too_much || stairs);
    (pairs.len() >= FEWEST).then_some(steady)
}
