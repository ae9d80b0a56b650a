//! Telling times that a wrong clock or a slip has put far from the rest.
//!
//! Records fall into clusters, parted by long gaps. A small cluster before or after all others is stray if few
//! sensors bear it out, or if it is very far away. So is any time ahead of the clock. Only the outer clusters can be
//! stray, since only they would stretch a run.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use isohyet_core::{Duration, Notes, Span, Time};
use serde::{Deserialize, Serialize};

use crate::cf::Stamp;

// All constants here are tuned by judgement.

/// How far a time may be ahead of the clock: a logger's drift, or a step that is labelled with its end.
const AHEAD: Duration = Duration::from_minutes(15);
/// A longer gap parts two clusters.
const GAP: Duration = Duration::from_hours(6);
/// A cluster is small if the largest has more than this many times its records.
const SMALL: u64 = 5;
/// Beyond this gap even all sensors together are doubted, if the cluster lasts under a thousandth of the gap.
const FAR: Duration = Duration::from_hours(180 * 24);
/// Up to this many sensors are few, if they are no more than half of the network.
const FEW: usize = 3;
/// Clusters that are kept apart at either end of a file. Those between them are merged.
const OUTER: usize = 16;

/// What is known of the times beforehand.
#[derive(Clone, Copy, Debug)]
pub struct ExpectedTimes {
    /// The clock.
    pub now: Time,
    /// A time that the user has asked for. Nothing between it and the data is stray.
    pub start: Option<Time>,
    /// The same at the other end, which also holds ahead of the clock.
    pub end: Option<Time>,
}

impl Default for ExpectedTimes {
    /// Only the clock of the system.
    fn default() -> Self {
        let now = Time(std::time::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_secs() as i64));
        ExpectedTimes { now, start: None, end: None }
    }
}

/// Records without a long gap between them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Cluster {
    /// The first and the last stamp.
    pub ends: [Stamp; 2],
    pub records: u64,
    /// Hashes of the ids of its sensors, up to one more than [`FEW`].
    sensors: BTreeSet<u64>,
    /// The line of a table, or else the number of the time, of its first record in its file.
    place: u64,
}

impl Cluster {
    fn merge(&mut self, other: &Cluster) {
        self.ends = [self.ends[0].min(other.ends[0]), self.ends[1].max(other.ends[1])];
        (self.records, self.place) = (self.records + other.records, self.place.min(other.place));
        let room = (FEW + 1).saturating_sub(self.sensors.len());
        self.sensors.extend(Vec::from_iter(other.sensors.difference(&self.sensors).copied().take(room)));
    }

    fn span(&self) -> Span {
        Span::new(self.ends[0].time, self.ends[1].time)
    }

    /// Whether it lies between two stamps, both included.
    pub fn is_within(&self, [first, last]: [Stamp; 2]) -> bool {
        first.time <= self.ends[0].time && self.ends[1].time <= last.time
    }
}

/// Gathers the records of one file into clusters.
pub(crate) struct Clustering {
    now: Time,
    parts: BTreeMap<Time, Cluster>,
}

impl Clustering {
    pub fn new(now: Time) -> Clustering {
        Clustering { now, parts: BTreeMap::new() }
    }

    /// Times that the clock is about to pass are kept apart, so that each can be admitted when it has.
    fn is_imminent(now: Time, time: Time) -> bool {
        now < time && time < now + Duration::DAY
    }

    /// Adds `records` that some of `sensors` made at one time.
    pub fn add<'a>(
        &mut self,
        stamp: Stamp,
        records: u64,
        sensors: impl Iterator<Item = &'a str>,
        place: u64,
    ) {
        let time = stamp.time;
        let key = if Self::is_imminent(self.now, time) { time } else { time.floor(Duration::HOUR) };
        let new = || Cluster { ends: [stamp; 2], records: 0, sensors: BTreeSet::new(), place };
        let part = self.parts.entry(key).or_insert_with(new);
        part.ends = [part.ends[0].min(stamp), part.ends[1].max(stamp)];
        part.records += records;
        for id in sensors {
            if part.sensors.len() > FEW {
                break;
            }
            let mut hasher = DefaultHasher::new();
            id.hash(&mut hasher);
            part.sensors.insert(hasher.finish());
        }
    }

    /// The clusters in order of time.
    pub fn finish(self) -> Vec<Cluster> {
        let now = self.now;
        let (imminent, rest): (Vec<_>, Vec<_>) =
            self.parts.into_values().partition(|part| Self::is_imminent(now, part.ends[0].time));
        let (future, past): (Vec<_>, Vec<_>) = rest.into_iter().partition(|part| part.ends[0].time > now);
        let bounded = |parts: &[Cluster]| {
            let mut clusters = merged(parts.iter(), GAP);
            if clusters.len() > 2 * OUTER + 1 {
                let inner: Vec<_> = clusters.drain(OUTER + 1..clusters.len() - OUTER).collect();
                inner.iter().for_each(|other| clusters[OUTER].merge(other));
            }
            clusters
        };
        [bounded(&past), imminent, bounded(&future)].concat()
    }
}

/// Joins those of `parts` that no more than `gap` separates.
fn merged<'a>(parts: impl Iterator<Item = &'a Cluster>, gap: Duration) -> Vec<Cluster> {
    let mut parts = Vec::from_iter(parts);
    parts.sort_by_key(|part| part.ends);
    let mut clusters = Vec::<Cluster>::new();
    for part in parts {
        // One record may stand for a whole dry spell, but not for a slip of years.
        let first = part.ends[0];
        let start =
            first.bounds.filter(|bounds| bounds.duration() < FAR).map_or(first.time, |bounds| bounds.start);
        match clusters.last_mut().filter(|last| start - last.ends[1].time <= gap) {
            Some(last) => last.merge(part),
            None => clusters.push(part.clone()),
        }
    }
    clusters
}

impl ExpectedTimes {
    /// The latest time that can be right.
    fn latest(&self) -> Time {
        self.end.map_or(self.now, |end| end.max(self.now)) + AHEAD
    }

    /// The first and last stamp that are not stray, among the clusters of all files. None if all are ahead.
    pub(crate) fn plausible<'a>(&self, parts: impl Iterator<Item = &'a Cluster>) -> Option<[Stamp; 2]> {
        self.plausible_beyond(GAP, parts)
    }

    /// The same for files that list only rain, in which any dry spell is a gap.
    pub(crate) fn plausible_of_wet<'a>(
        &self,
        parts: impl Iterator<Item = &'a Cluster>,
    ) -> Option<[Stamp; 2]> {
        self.plausible_beyond(FAR, parts)
    }

    fn plausible_beyond<'a>(
        &self,
        gap: Duration,
        parts: impl Iterator<Item = &'a Cluster>,
    ) -> Option<[Stamp; 2]> {
        let clusters = merged(parts.filter(|part| part.ends[1].time <= self.latest()), gap);
        let largest = clusters.iter().max_by_key(|cluster| cluster.records)?;
        let is_large = |cluster: &Cluster| SMALL * cluster.records >= largest.records;
        let (mut first, mut last) =
            (clusters.iter().position(is_large)?, clusters.iter().rposition(is_large)?);
        let gaps: Vec<_> =
            clusters.windows(2).map(|pair| pair[1].ends[0].time - pair[0].ends[1].time).collect();
        let is_stray = |cluster: &Cluster, gap: Duration| {
            let (span, sensors) = (cluster.span(), cluster.sensors.len());
            let is_asked_for =
                self.start.is_some_and(|start| start <= span.end && span.end < largest.span().start)
                    || self.end.is_some_and(|end| span.start <= end && span.start > largest.span().end);
            // Daily records and logs of tips have such gaps all the time.
            let is_usual = gaps.iter().filter(|&&other| other * 4 >= gap).count() > 3;
            let is_of_few = sensors <= FEW && 2 * sensors <= largest.sensors.len();
            // Live data begin anew after an outage.
            let is_live = self.now - span.end < Duration::HOUR && !(is_of_few && gap > FAR);
            let is_doubtful = span.duration() == Duration::ZERO
                || (is_of_few && span.duration() <= gap)
                || (gap > FAR && span.duration() * 1000 <= gap);
            is_doubtful && !is_asked_for && !is_usual && !is_live
        };
        for before in (0..first).rev() {
            if !is_stray(&clusters[before], clusters[first].ends[0].time - clusters[before].ends[1].time) {
                first = before;
            }
        }
        for after in last + 1..clusters.len() {
            if !is_stray(&clusters[after], clusters[after].ends[0].time - clusters[last].ends[1].time) {
                last = after;
            }
        }
        Some([clusters[first].ends[0], clusters[last].ends[1]])
    }

    /// What is to be said of the `clusters` of a file that are not within the `plausible` stamps, if there are any.
    /// `place` is what the file counts its records in.
    pub(crate) fn complaint(
        &self,
        clusters: &[Cluster],
        plausible: Option<[Stamp; 2]>,
        place: &str,
    ) -> Option<String> {
        let mut stray = clusters.iter().filter(|one| plausible.is_none_or(|ends| !one.is_within(ends)));
        let (first, is_alone) = (stray.next()?, stray.next().is_none());
        let (time, others) = (first.ends[0].time, !is_alone || first.span().duration() > Duration::ZERO);
        let (cause, cure) = match plausible {
            Some([start, _]) if time < start.time => ("long before the rest of the data", "set `time.start`"),
            Some(_) if first.ends[1].time <= self.latest() => {
                ("long after the rest of the data", "set `time.end`")
            }
            _ => ("ahead of the clock", "check its time zone, or set `time.end`"),
        };
        let others = if others { ", with other such times" } else { "" };
        Some(format!(
            "{place} {}: {time} is {cause} and is set aside{others}; if it is right, {cure}",
            first.place
        ))
    }

    /// Warns of the stray times of a file.
    pub(crate) fn warn(
        &self,
        path: &Path,
        clusters: &[Cluster],
        plausible: [Stamp; 2],
        place: &str,
        notes: &Notes,
    ) {
        if let Some(text) = self.complaint(clusters, Some(plausible), place) {
            notes.warn(path.display(), text);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const YEAR: i64 = 365 * 24;
    const NOW: i64 = 50 * YEAR;

    /// The first and last plausible hour of five sensors that report in `hours`, and of `others`.
    fn kept(hours: impl Iterator<Item = i64>, others: &[(i64, usize)], end: Option<i64>) -> Option<[i64; 2]> {
        let expected =
            ExpectedTimes { now: Time(3600 * NOW), start: None, end: end.map(|end| Time(3600 * end)) };
        let mut clustering = Clustering::new(expected.now);
        for (hour, sensors) in hours.map(|hour| (hour, 5)).chain(others.iter().copied()) {
            let ids = ["a", "b", "c", "d", "e"].into_iter().take(sensors);
            clustering.add(Stamp { time: Time(3600 * hour), bounds: None }, sensors as u64, ids, 0);
        }
        Some(expected.plausible(clustering.finish().iter())?.map(|stamp| stamp.time.0 / 3600))
    }

    #[test]
    fn few_records_far_from_the_rest_are_stray() {
        let day = || 40 * YEAR..40 * YEAR + 24;
        let (first, last) = (40 * YEAR, 40 * YEAR + 23);
        let strays: [&[_]; 5] = [
            &[(last + 9, 1)],
            &[(last + 9, 1), (last + 10, 2)],
            &[(0, 5), (1, 5), (156 * YEAR, 1)],
            &[(NOW, 1)],
            &[(first - 30, 1), (last + 30, 1)],
        ];
        for stray in strays {
            assert_eq!(kept(day(), stray, None), Some([first, last]), "{stray:?}");
        }
        assert_eq!(kept(day(), &[(last + 9, 1)], Some(last + 9)), Some([first, last + 9]));
    }

    #[test]
    fn outages_sparse_records_and_separate_events_are_not() {
        assert_eq!(kept(0..100, &[(170, 5), (171, 5)], None), Some([0, 171]));
        assert_eq!(kept(NOW - 200..NOW - 70, &[(NOW, 1)], None), Some([NOW - 200, NOW]));
        assert_eq!(kept(0..24, &[(50, 1), (90, 1), (100, 1), (130, 1)], None), Some([0, 130]));
        assert_eq!(kept((0..6).chain(YEAR..YEAR + 24), &[], None), Some([0, YEAR + 23]));
    }

    #[test]
    fn nothing_is_believed_ahead_of_the_clock_unless_it_is_asked_for() {
        assert_eq!(kept(NOW - 5..NOW + 50, &[], None), Some([NOW - 5, NOW]));
        assert_eq!(kept(NOW + 1..NOW + 50, &[], None), None);
        assert_eq!(kept(NOW + 1..NOW + 50, &[], Some(NOW + 49)), Some([NOW + 1, NOW + 49]));
    }
}
