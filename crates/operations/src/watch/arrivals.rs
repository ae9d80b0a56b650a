//! Keeping track of which files have come, which are still being written, and which are too old to matter.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Instant;

use isohyet_conventions::InputFile;
use isohyet_core::{Duration, Time};
use isohyet_pipeline::Kinds;

use super::Timeouts;
use crate::job::{FileList, Version};

/// A file is taken to be whole when it has not changed for this long.
const SETTLING: std::time::Duration = std::time::Duration::from_secs(1);

/// No product depends on input further than this before its step.
const LONGEST_WINDOW: Duration = Duration::from_hours(72);

pub struct Arrivals {
    timeouts: Timeouts,
    /// The files at the last look.
    seen: FileList,
    /// The files that rounds may use.
    settled: FileList,
    /// When a file of links, gauges or radar last came or changed.
    settled_at: Instant,
    /// Since when a file in use has been changing without a pause.
    restless_since: Option<Instant>,
    /// Where each file that has been opened ends.
    ends: BTreeMap<PathBuf, (Version, Time)>,
    newest: Option<Time>,
}

impl Arrivals {
    pub fn new(timeouts: Timeouts) -> Arrivals {
        let (seen, settled, ends) = Default::default();
        Arrivals {
            timeouts,
            seen,
            settled,
            settled_at: Instant::now(),
            restless_since: None,
            ends,
            newest: None,
        }
    }

    /// Takes the files as they are now, and tells whether there is something new to work on.
    pub fn look(&mut self, found: FileList) -> bool {
        let before = std::mem::replace(&mut self.seen, found.clone());
        let is_changing = |path: &PathBuf| before.versions.get(path) != self.seen.versions.get(path);
        let is_in_use = |path: &PathBuf| self.settled.versions.contains_key(path);
        // Going on without a file that is in use would spoil its products, so that one is waited for.
        if self.settled.versions.keys().any(is_changing)
            && self.restless_since.get_or_insert_with(Instant::now).elapsed() < self.timeouts.deadline.into()
        {
            return false;
        }
        self.restless_since = None;
        let usable = found.filtered(|path| is_in_use(path) || !is_changing(path));
        if usable == self.settled {
            return false;
        }
        let is_news = |path: &PathBuf| usable.versions.get(path) != self.settled.versions.get(path);
        if usable.paths.each().iter().any(|(_, paths)| paths.iter().any(is_news)) {
            self.settled_at = Instant::now();
        }
        self.settled = usable;
        self.settled.paths.each().iter().any(|(_, paths)| !paths.is_empty())
    }

    /// How long to wait before the next look.
    pub fn pause(&self) -> std::time::Duration {
        if self.seen == self.settled { self.timeouts.poll.into() } else { SETTLING }
    }

    /// Whether no data have come for the length of the deadline.
    pub fn is_quiet(&self) -> bool {
        self.settled_at.elapsed() >= self.timeouts.deadline.into()
    }

    /// The files that a round needs, and the time before which it must leave the products alone.
    pub fn relevant(&self) -> (FileList, Option<Time>) {
        let from = self.newest.map(|newest| newest - self.timeouts.lookback);
        let is_old = |path: &PathBuf| match (self.ends.get(path), from) {
            (Some((version, end)), Some(from)) => {
                self.settled.versions.get(path) == Some(version) && *end < from - LONGEST_WINDOW
            }
            _ => false,
        };
        let relevant = self.settled.clone().filtered(|path| !is_old(path));
        let has_left_out = relevant.versions.len() < self.settled.versions.len();
        (relevant, from.filter(|_| has_left_out))
    }

    /// Remembers what a round found in the files.
    pub fn learn(&mut self, opened: Kinds<Vec<InputFile>>, newest: Time) {
        self.newest = Some(newest);
        self.ends.retain(|path, _| self.settled.versions.contains_key(path));
        for InputFile { path, span } in [opened.links, opened.gauges, opened.radar].into_iter().flatten() {
            if let (Some(&version), Some(span)) = (self.settled.versions.get(&path), span) {
                self.ends.insert(path, (version, span.end));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use isohyet_core::Span;

    use super::*;

    const TIMEOUTS: Timeouts =
        Timeouts { poll: Duration(5), deadline: Duration::HOUR, lookback: Duration::DAY };

    fn list(files: &[(&str, u64)]) -> FileList {
        let version = |size| Version { size, modified: std::time::UNIX_EPOCH };
        let paths = Kinds { links: files.iter().map(|file| file.0.into()).collect(), ..Kinds::default() };
        FileList { paths, versions: files.iter().map(|&(name, size)| (name.into(), version(size))).collect() }
    }

    #[test]
    fn a_growing_file_is_left_out_if_new_and_waited_for_if_in_use() {
        let mut arrivals = Arrivals::new(TIMEOUTS);
        assert!(!arrivals.look(list(&[("a", 9), ("b", 1)])));
        assert!(arrivals.look(list(&[("a", 9), ("b", 2)])));
        assert_eq!(arrivals.relevant().0, list(&[("a", 9)]));
        assert!(!arrivals.look(list(&[("a", 10), ("b", 2)])));
        assert!(arrivals.look(list(&[("a", 10), ("b", 2)])));
        assert!(!arrivals.look(list(&[("a", 10), ("b", 2)])));
    }

    #[test]
    fn old_files_are_not_opened_again() {
        let (mut arrivals, files) = (Arrivals::new(TIMEOUTS), list(&[("new", 1), ("old", 1)]));
        arrivals.look(files.clone());
        arrivals.look(files);
        let day = |day| Time(0) + Duration::DAY * day;
        let opened = |name: &str, first| InputFile {
            path: name.into(),
            span: Some(Span::new(day(first), day(first + 1))),
        };
        arrivals
            .learn(Kinds { links: vec![opened("old", 0), opened("new", 9)], ..Kinds::default() }, day(10));
        assert_eq!(arrivals.relevant(), (list(&[("new", 1)]), Some(day(9))));
    }
}
