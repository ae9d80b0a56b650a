//! From the sweeps of one radar, however they are spread over files, to its volumes.
//!
//! Services deliver a file for each volume, each sweep, each moment, or each moment of each sweep. So files play
//! little part here: moments are joined into sweeps, and sweeps into volumes, by their times and elevations.

use std::collections::BTreeMap;

use isohyet_core::{Duration, Notes, Span, Time};

use super::part::{Frames, Part};
use crate::radar::moments::Moment;
use crate::radar::polar::{self, SAME_ELEVATION};
use crate::radar::{Content, Entry, Listed};

/// Half of the slowest usual scan cycle: every sweep has one of the lowest elevation this near (tuned by
/// judgement).
const HALF_CYCLE: Duration = Duration(450);
/// The moments of one sweep may be stamped this far apart, which is less than a turn takes (tuned by judgement).
const SAME_TIME: Duration = Duration(10);
/// The moments of one sweep may differ by this many degrees, as rounding to a tenth does (tuned by judgement).
const SAME_ANGLE: f64 = 0.06;
/// A second turn at the lowest elevation within this time serves another purpose, such as Doppler velocity, and
/// is no new scan (tuned by judgement).
const SECOND_TURN: Duration = Duration(60);
/// A sweep is the longer of two if it reaches this many times as far (tuned by judgement).
const LONGER: f64 = 1.1;

#[derive(Clone, Copy)]
struct Scan<'a> {
    file: usize,
    sweep: &'a Listed,
}

impl Scan<'_> {
    fn part(self, moment: Moment) -> Part {
        Part { file: self.file, index: self.sweep.index, moment }
    }

    fn seconds_from(self, other: Scan) -> i64 {
        (self.sweep.time - other.sweep.time).0.abs()
    }

    fn is_longer_than(self, other: Scan) -> bool {
        self.sweep.range > LONGER * other.sweep.range
    }

    fn has_angle_of(self, other: Scan) -> bool {
        (self.sweep.elevation - other.sweep.elevation).abs() <= SAME_ANGLE
    }

    fn has_range_of(self, other: Scan) -> bool {
        !self.is_longer_than(other) && !other.is_longer_than(self)
    }

    /// Whether this is the better reflectivity of the same turn, as `DBZH` is beside `TH`, or the first of two copies.
    fn displaces(self, other: Scan) -> bool {
        let Some((own, others)) =
            self.sweep.rank(Moment::Reflectivity).zip(other.sweep.rank(Moment::Reflectivity))
        else {
            return false;
        };
        let is_earlier_copy = own == others && self.sweep.time == other.sweep.time && self.file < other.file;
        self.has_range_of(other) && (own < others || is_earlier_copy)
    }

    /// Whether `other`, which is within half a cycle, must leave it to this one to stand for the rain at the ground.
    fn outranks(self, other: Scan) -> bool {
        let lower_by = other.sweep.elevation - self.sweep.elevation;
        let is_companion = self.file == other.file || self.seconds_from(other) <= SECOND_TURN.0;
        lower_by >= SAME_ELEVATION || lower_by > -SAME_ELEVATION && is_companion && self.is_longer_than(other)
    }
}

/// The volumes in the numbered `files` of one radar, each at the start of its leading sweep.
pub(super) fn frames(files: &[(usize, &Entry)], notes: &Notes) -> Frames {
    let mut all = Vec::from_iter(files.iter().flat_map(|&(file, entry)| scans(file, entry)));
    all.sort_by_key(|scan| scan.sweep.time);
    let is_used = |scan: &Scan| {
        scan.sweep.holds(Moment::Reflectivity) && !same_turn(&all, *scan).any(|other| other.displaces(*scan))
    };
    let used = Vec::from_iter(all.iter().copied().filter(is_used));
    for &(file, entry) in files {
        if scans(file, entry).all(|scan| same_turn(&used, scan).next().is_none()) {
            notes.warn(entry.path.display(), "not used: no file holds the reflectivity of its sweeps");
        }
    }
    let frame = |(leading, others): (Scan, Vec<Scan>)| {
        let parts = lowest(leading, others).into_iter().flat_map(|scan| with_moments(scan, &all));
        (Span::new(leading.sweep.time, leading.sweep.time), parts.collect())
    };
    volumes(&used).into_values().map(frame).collect()
}

fn scans(file: usize, entry: &Entry) -> impl Iterator<Item = Scan<'_>> {
    let sweeps = if let Content::Sweeps { sweeps, .. } = &entry.header.content { &sweeps[..] } else { &[] };
    sweeps.iter().map(move |sweep| Scan { file, sweep })
}

fn near<'a, 'b>(sorted: &'a [Scan<'b>], time: Time, margin: Duration) -> &'a [Scan<'b>] {
    let first = sorted.partition_point(|scan| scan.sweep.time < time - margin);
    &sorted[first..sorted.partition_point(|scan| scan.sweep.time <= time + margin)]
}

/// Those of `sorted` that were measured in the same turn of the antenna as `scan`.
fn same_turn<'a>(sorted: &[Scan<'a>], scan: Scan<'a>) -> impl Iterator<Item = Scan<'a>> {
    near(sorted, scan.sweep.time, SAME_TIME).iter().copied().filter(move |other| other.has_angle_of(scan))
}

/// Each leading sweep with the others of its volume. Taken alone, a high sweep would be passed off as rain at the
/// ground, so it joins the nearest leading one: in its own file if there is one.
fn volumes<'a>(sorted: &[Scan<'a>]) -> BTreeMap<Time, (Scan<'a>, Vec<Scan<'a>>)> {
    let mut by_file: BTreeMap<usize, Vec<Scan>> = BTreeMap::new();
    sorted.iter().for_each(|scan| by_file.entry(scan.file).or_default().push(*scan));
    let (mut leading, mut others) = (BTreeMap::<usize, Vec<Scan>>::new(), Vec::new());
    for (file, mut scans) in by_file {
        scans.sort_by(|a, b| a.sweep.elevation.total_cmp(&b.sweep.elevation));
        let own = leading.entry(file).or_default();
        for &scan in &scans {
            let mut rivals = near(sorted, scan.sweep.time, HALF_CYCLE).iter().chain(&scans[..1]);
            let is_second_turn = own.iter().any(|first| first.seconds_from(scan) <= SECOND_TURN.0);
            let leads = !is_second_turn && !rivals.any(|rival| rival.outranks(scan));
            if leads { own.push(scan) } else { others.push(scan) }
        }
    }
    let mut all_leading = Vec::from_iter(leading.values().flatten().copied());
    all_leading.sort_by(|a, b| {
        a.sweep.time.cmp(&b.sweep.time).then(a.sweep.elevation.total_cmp(&b.sweep.elevation))
    });
    let mut volumes = BTreeMap::new();
    for &scan in &all_leading {
        let volume = volumes.entry(scan.sweep.time).or_insert((scan, Vec::new()));
        volume.1.push(scan);
    }
    for scan in others {
        let own = &leading[&scan.file][..];
        let candidates = if own.is_empty() { near(&all_leading, scan.sweep.time, HALF_CYCLE) } else { own };
        let nearest = candidates.iter().min_by_key(|leading| leading.seconds_from(scan));
        if let Some((_, sweeps)) = nearest.and_then(|leading| volumes.get_mut(&leading.sweep.time)) {
            sweeps.push(scan);
        }
    }
    volumes
}

/// The sweeps of a volume that are read: the `leading` one, then the lowest of the `others` by elevation. Of those
/// with one elevation and one range, the nearest in time is enough.
fn lowest<'a>(leading: Scan<'a>, mut others: Vec<Scan<'a>>) -> Vec<Scan<'a>> {
    let ceiling = polar::ceiling(others.iter().map(|scan| scan.sweep.elevation));
    others.sort_by_key(|scan| scan.seconds_from(leading));
    let mut kept = vec![leading];
    for scan in others.into_iter().filter(|scan| scan.sweep.elevation < ceiling) {
        if !kept.iter().any(|other| other.has_angle_of(scan) && other.has_range_of(scan)) {
            kept.push(scan);
        }
    }
    kept[1..].sort_by(|a, b| a.sweep.elevation.total_cmp(&b.sweep.elevation));
    kept
}

/// The reflectivity of `scan`, then where among `all` each moment is that it lacks.
fn with_moments(scan: Scan, all: &[Scan]) -> Vec<Part> {
    let elsewhere = |moment: Moment| {
        let holders = same_turn(all, scan).filter(|other| other.sweep.holds(moment));
        let fit =
            |other: &Scan| (!other.has_range_of(scan), other.seconds_from(scan), other.sweep.rank(moment));
        Some(holders.min_by_key(fit)?.part(moment))
    };
    let lacking = Moment::ALL.into_iter().filter(|&moment| !scan.sweep.holds(moment));
    [scan.part(Moment::Reflectivity)].into_iter().chain(lacking.filter_map(elsewhere)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::radar::{Header, Identity};

    /// Files are separated by `|`. A sweep is `moments elevation@seconds`, with `/km` unless it reaches 100 km; its
    /// moments are Z, T (unfiltered Z), P and R. The result has `seconds:` and the `file.sweep` of each part.
    fn joined(files: &str) -> (String, usize) {
        let listed = |(index, text): (usize, &str)| {
            let words = Vec::from_iter(text.trim().split([' ', '@', '/']));
            let number = |at: usize| words.get(at).map_or(100.0, |word| word.parse::<f64>().unwrap());
            let has = |letter: char| words[0].contains(letter).then_some(u8::from(letter == 'T'));
            let ranks = [has('Z').or(has('T')), has('P'), has('R'), None];
            Listed {
                index,
                time: Time(number(2) as i64),
                elevation: number(1),
                range: number(3),
                first_ray: 0,
                ranks,
            }
        };
        let entry = |text: &str| {
            let (identity, quantities) = (Identity { nominal: Time(0), source: None }, String::new());
            let content = Content::Sweeps {
                identity,
                sweeps: text.split(',').enumerate().map(listed).collect(),
                quantities,
            };
            Entry {
                path: text.into(),
                format: String::new(),
                header: Header::new(String::new(), String::new(), content),
            }
        };
        let (entries, notes) = (Vec::from_iter(files.split('|').map(entry)), Notes::silent());
        let text = |(span, parts): (Span, Vec<Part>)| {
            let part = |part: &Part| {
                format!(
                    "{}{}.{}",
                    if part.moment == Moment::Reflectivity { " " } else { "+" },
                    part.file,
                    part.index
                )
            };
            format!("{}:{}", span.start.0, String::from_iter(parts.iter().map(part)))
        };
        let frames = frames(&Vec::from_iter(entries.iter().enumerate()), &notes);
        (Vec::from_iter(frames.into_iter().map(text)).join("; "), notes.list().len())
    }

    #[test]
    fn moments_join_the_best_reflectivity_of_their_turn() {
        assert_eq!(joined("T 0.5@9|P 0.5@11|Z 0.5@9|R 0.5@9|Z 0.5@9"), ("9: 2.0+1.0+3.0".into(), 0));
        assert_eq!(joined("Z 0.3@0, Z 0.4@0|P 0.4@0, P 0.3@0"), ("0: 0.0+1.1 0.1+1.0".into(), 0));
        assert_eq!(joined("Z 0.5@0, P 0.5@0"), ("0: 0.0+0.1".into(), 0));
    }

    #[test]
    fn the_phase_of_another_turn_is_not_taken_and_is_said_to_be_left_over() {
        assert_eq!(joined("Z 0.5@0|P 0.5@30|P 1.5@0"), ("0: 0.0".into(), 2));
    }

    #[test]
    fn a_volume_is_timed_by_its_lowest_sweep_and_keeps_its_own_sweeps() {
        assert_eq!(joined("Z 2@0, Z 0.5@240|Z 2@300, Z 0.5@540").0, "240: 0.1 0.0; 540: 1.1 1.0");
        assert_eq!(joined("Z 0.5@0, Z 9@700").0, "0: 0.0 0.1");
        assert_eq!(joined("Z 1@0|Z 2@20|Z 3@40|Z 4@60|Z 5@80").0, "0: 0.0 1.0 2.0 3.0");
    }

    #[test]
    fn of_two_sweeps_at_one_elevation_the_longer_leads_and_a_later_repeat_is_a_new_scan() {
        assert_eq!(joined("Z 0.3@0/180, Z 0.3@130/320, Z 0.8@50").0, "130: 0.1 0.0 0.2");
        assert_eq!(joined("ZP 0.5@0, Z 0.5@20, Z 1.5@40, ZP 0.5@150").0, "0: 0.0 0.2; 150: 0.3");
        assert_eq!(joined("Z 0.5@0/240|Z 0.5@300/120").0, "0: 0.0; 300: 1.0");
    }
}
