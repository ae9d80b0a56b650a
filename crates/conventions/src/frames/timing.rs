//! From the time stamps of one radar to its frames.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use isohyet_core::{Duration, Notes, Span, Time, TimeLabel};
use serde::{Deserialize, Serialize};

use crate::radar::polar::SAME_ELEVATION;
use crate::radar::{Content, Entry, RadarOptions, labelled, quantity};
use crate::units::RainUnit;
use crate::{Error, Result};

/// Half of the slowest usual scan cycle: every sweep has one of the lowest elevation this near (tuned by
/// judgement).
const HALF_CYCLE: Duration = Duration(450);

/// A field or some sweeps in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Part {
    pub file: usize,
    pub index: usize,
}

type Frames = BTreeMap<Span, Vec<Part>>;

/// The frames in the numbered `files` of one radar.
pub(super) fn frames(files: &[(usize, &Entry)], options: &RadarOptions, notes: &Notes) -> Result<Frames> {
    let scan = |&(file, entry): &(usize, &Entry)| match entry.header.content {
        Content::Sweeps { time, lowest } => Some(Scan { time, lowest, file }),
        Content::Grids { .. } => None,
    };
    match files.iter().map(scan).collect() {
        Some(scans) => Ok(volumes(scans)),
        None => fields(files, options, notes),
    }
}

#[derive(Clone, Copy)]
struct Scan {
    time: Time,
    lowest: f64,
    file: usize,
}

/// Many services write a file for each sweep. Taken alone, a high one would be passed off as rain at the
/// ground, so it joins the nearest file that holds the lowest elevation.
fn volumes(mut scans: Vec<Scan>) -> Frames {
    scans.sort_by(|a, b| a.time.cmp(&b.time).then(a.lowest.total_cmp(&b.lowest)));
    let is_base =
        |scan: &Scan| near(&scans, scan.time).iter().all(|other| other.lowest > scan.lowest - SAME_ELEVATION);
    let (bases, upper): (Vec<Scan>, Vec<Scan>) = scans.iter().partition(|scan| is_base(scan));
    let mut frames = Frames::new();
    let mut add = |time, file| frames.entry(Span::new(time, time)).or_default().push(Part { file, index: 0 });
    bases.iter().for_each(|base| add(base.time, base.file));
    for scan in upper {
        let nearest = near(&bases, scan.time).iter().min_by_key(|base| (base.time - scan.time).0.abs());
        if let Some(base) = nearest {
            add(base.time, scan.file);
        }
    }
    frames
}

fn near(sorted: &[Scan], time: Time) -> &[Scan] {
    let first = sorted.partition_point(|scan| scan.time < time - HALF_CYCLE);
    &sorted[first..sorted.partition_point(|scan| scan.time <= time + HALF_CYCLE)]
}

fn fields(files: &[(usize, &Entry)], options: &RadarOptions, notes: &Notes) -> Result<Frames> {
    let spacing_of_all = usual_spacing(files.iter().flat_map(|(_, entry)| times(entry)).collect());
    let mut frames = Frames::new();
    for &(file, entry) in files {
        let Content::Grids { unit, stamps } = &entry.header.content else { continue };
        let is_depth = matches!(unit, RainUnit::Depth(_));
        let label = options.time_label.or(is_depth.then_some(TimeLabel::End));
        // Two times may have a gap between them; three or more show the file's own interval.
        let own = Some(times(entry)).filter(|times| times.len() > 2).and_then(usual_spacing);
        let interval = options.interval.or(own).or(spacing_of_all);
        let mut inferred = None;
        for (index, stamp) in stamps.iter().enumerate() {
            let Some(stamp) = stamp else { continue };
            let span = match (stamp.bounds.filter(|bounds| bounds.start < bounds.end), label) {
                (Some(bounds), _) => bounds,
                (None, None) => Span::new(stamp.time, stamp.time),
                (None, Some(label)) => {
                    let cause = "one time without bounds does not tell how long a field lasts";
                    let interval =
                        interval.ok_or_else(|| Error::ambiguous(&entry.path, cause, "radar.interval"))?;
                    inferred = Some((label, interval));
                    labelled(stamp.time, label, interval)
                }
            };
            if *frames.entry(span).or_insert(vec![Part { file, index }]) != [Part { file, index }] {
                let text = "repeats times that were already read; the first field of each time is used";
                notes.warn(entry.path.display(), text);
            }
        }
        if let Some((label, interval)) =
            inferred.filter(|_| options.time_label.and(options.interval).is_none())
        {
            let side = if label == TimeLabel::End { "up to" } else { "from" };
            notes
                .assume("radar", format!("{} are those of the {interval} {side} each time", quantity(*unit)));
        }
    }
    Ok(frames)
}

fn times(entry: &Entry) -> Vec<Time> {
    match &entry.header.content {
        Content::Grids { stamps, .. } => stamps.iter().flatten().map(|stamp| stamp.time).collect(),
        Content::Sweeps { time, .. } => vec![*time],
    }
}

/// The commonest gap between times, the shortest among equals. Gaps of a minute or more are rounded to
/// whole minutes, which takes out the jitter of scans and of times stored as fractions of days.
fn usual_spacing(mut times: Vec<Time>) -> Option<Duration> {
    times.sort_unstable();
    times.dedup();
    let mut counts: BTreeMap<i64, usize> = BTreeMap::new();
    for gap in times.windows(2).map(|pair| (pair[1] - pair[0]).0) {
        // Scans every 90 or 150 s are exact.
        let rounded = if gap < 45 || gap % 30 == 0 { gap } else { (gap + 30) / 60 * 60 };
        *counts.entry(rounded).or_default() += 1;
    }
    counts.into_iter().max_by_key(|&(gap, count)| (count, Reverse(gap))).map(|(gap, _)| Duration(gap))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spacing_survives_gaps_repeats_and_jitter() {
        let spacing = |seconds: &[i64]| usual_spacing(seconds.iter().map(|&second| Time(second)).collect());
        assert_eq!(spacing(&[0, 3600, 301, 598, 598, 900]), Some(Duration(300)));
        assert_eq!(spacing(&[0, 150, 450]), Some(Duration(150)));
        assert_eq!(spacing(&[7, 7]), None);
    }
}
