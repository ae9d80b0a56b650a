//! From the time stamps of the fields on one grid to its frames.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use isohyet_core::{Duration, Notes, Span, Time, TimeLabel};

use super::part::{Frames, Part};
use crate::radar::moments::Moment;
use crate::radar::{Content, Entry, FORECASTS, RadarOptions, labelled, quantity};
use crate::units::RainUnit;
use crate::{Error, Result};

/// The frames in the numbered `files` of one grid.
pub(super) fn frames(files: &[(usize, &Entry)], options: &RadarOptions, notes: &Notes) -> Result<Frames> {
    let files = &without_forecasts(files, options, notes);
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
            let part = Part { file, index, moment: Moment::Reflectivity };
            if *frames.entry(span).or_insert(vec![part]) != [part] {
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

/// A sum that ends after its nominal time is a forecast if the service names other sums by their end. If none
/// is named so, the service names its sums by their start.
fn without_forecasts<'a>(
    files: &[(usize, &'a Entry)],
    options: &RadarOptions,
    notes: &Notes,
) -> Vec<(usize, &'a Entry)> {
    let (late, timely): (Vec<_>, Vec<_>) =
        files.iter().copied().partition(|(_, entry)| entry.header.ends_late);
    if late.is_empty() || options.time_label == Some(TimeLabel::Start) {
        files.to_vec()
    } else if timely.is_empty() {
        notes.warn("radar", "all sums end after their nominal time, and are taken as measured, not as forecasts; `radar.time_label = \"start\"` confirms that");
        late
    } else {
        notes.assume("radar", FORECASTS);
        timely
    }
}

fn times(entry: &Entry) -> Vec<Time> {
    match &entry.header.content {
        Content::Grids { stamps, .. } => stamps.iter().flatten().map(|stamp| stamp.time).collect(),
        Content::Sweeps { .. } | Content::PassedOver(_) => Vec::new(),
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
