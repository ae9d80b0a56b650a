//! Keeping track of which files have come, which are still being written, and which are too old to matter.

use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Instant;

use isohyet_conventions::InputFile;
use isohyet_core::{Duration, Time};
use isohyet_pipeline::Kinds;

use super::Timeouts;
use super::listing::Listing;
use crate::Result;
use crate::config::Config;
use crate::job::FileList;

/// A file is taken to be whole when it has not changed for this long.
const SETTLING: std::time::Duration = std::time::Duration::from_secs(1);

/// No product of `config` depends on input further than this before its step. Daily gauges beside a finer network,
/// and untrusted ones, reach furthest.
pub fn longest_window(config: &Config) -> Duration {
    let gauges = &config.settings.gauges;
    let reaches_far = gauges.len() > 1 || gauges[0].trusted == Some(false);
    Duration::from_hours(if reaches_far { 120 } else { 72 })
}

pub struct Arrivals {
    timeouts: Timeouts,
    /// See [`longest_window`].
    window: Duration,
    listing: Listing,
    /// The files at the last look, and when that was.
    seen: FileList,
    looked: Instant,
    /// When the first look was.
    began: Option<Instant>,
    /// The files that have just come, changed or gone, each with when that was seen.
    unsettled: BTreeMap<PathBuf, Instant>,
    /// The files that rounds may use.
    pub settled: FileList,
    /// When a file of links, gauges or radar last came or changed.
    settled_at: Time,
    /// Since when a file in use has been changing without a pause.
    restless_since: Option<Time>,
    /// Where each file ends; for one without usable data, where the others ended when it came.
    ends: BTreeMap<PathBuf, Time>,
    /// The time before which all products are final and no longer revised, once that is known.
    closed: Option<Time>,
}

impl Arrivals {
    /// `newest_final` is the end of the final products that an earlier watcher made.
    pub fn new(timeouts: Timeouts, window: Duration, newest_final: Option<Time>, now: Time) -> Arrivals {
        let closed = newest_final.map(|time| time.min(now) - timeouts.lookback);
        let (listing, seen, unsettled, settled, ends) = Default::default();
        let (looked, restless_since) = (Instant::now(), None);
        Arrivals {
            timeouts,
            window,
            listing,
            seen,
            looked,
            began: None,
            unsettled,
            settled,
            settled_at: now,
            restless_since,
            ends,
            closed,
        }
    }

    /// Whether it is time to look at the folders.
    pub fn is_due(&self) -> bool {
        let is_settling = || self.unsettled.values().any(|since| since.elapsed() >= SETTLING);
        self.listing.rest().is_zero()
            && (self.looked.elapsed() >= self.timeouts.poll.into()
                || is_settling()
                || self.listing.has_folder_changed())
    }

    /// Looks at the folders, and tells whether there is something new to work on.
    pub fn look(&mut self, config: &Config, now: Time) -> Result<bool> {
        let found = self.listing.list(config, &self.seen, self.horizon())?;
        Ok(self.take(found, Instant::now(), now))
    }

    fn take(&mut self, found: FileList, instant: Instant, now: Time) -> bool {
        let before = std::mem::replace(&mut self.seen, found.clone());
        self.looked = instant;
        self.unsettled.retain(|_, since| instant - *since < SETTLING);
        for path in BTreeSet::from_iter(before.versions.keys().chain(found.versions.keys())) {
            if before.versions.get(path) != found.versions.get(path) {
                self.unsettled.remove(path);
                self.unsettled.extend((!is_finished(path)).then(|| (path.clone(), instant)));
            }
        }
        // At a start all files are new, and a round on only those that are known to be whole would lack the others.
        if instant - *self.began.get_or_insert(instant) < SETTLING && !self.unsettled.is_empty() {
            return false;
        }
        let is_in_use = |path: &PathBuf| self.settled.versions.contains_key(path);
        // Going on without a file that is in use would spoil its products, so that one is waited for.
        if self.unsettled.keys().any(is_in_use)
            && now - *self.restless_since.get_or_insert(now) < self.timeouts.deadline
        {
            return false;
        }
        self.restless_since = None;
        let usable = found.filtered(|path| is_in_use(path) || !self.unsettled.contains_key(path));
        if usable == self.settled {
            return false;
        }
        let is_news = |path: &PathBuf| usable.versions.get(path) != self.settled.versions.get(path);
        if usable.data().any(is_news) {
            self.settled_at = now;
        }
        self.ends.retain(|path, _| !is_news(path));
        self.settled = usable;
        self.settled.data().next().is_some()
    }

    /// Whether no data have come for the length of the deadline.
    pub fn is_quiet(&self, now: Time) -> bool {
        now - self.settled_at >= self.timeouts.deadline
    }

    /// Input that ends before this time bears on no product that may be revised.
    fn horizon(&self) -> Option<Time> {
        self.closed.map(|closed| closed - self.window)
    }

    /// The time before which products must be left alone, when the files in use begin at `start`. While no file
    /// is passed over, products may be revised as far back as there is input.
    pub fn revisable_from(&self, start: Time) -> Option<Time> {
        self.closed.map(|closed| if self.listing.has_old_files() { closed } else { closed.min(start) })
    }

    /// Says that all products up to `newest` have been seen to, from the files that were `opened`, and where
    /// the `provisional` ones begin.
    pub fn retire(&mut self, opened: &Kinds<Vec<InputFile>>, newest: Time, provisional: Option<Time>) {
        let closed = newest - self.timeouts.lookback;
        self.closed = Some(provisional.map_or(closed, |first| first.min(closed)));
        for path in self.settled.data() {
            self.ends.entry(path.clone()).or_insert(newest);
        }
        for InputFile { path, span, .. } in opened.each().into_iter().flat_map(|(_, files)| files) {
            match span {
                Some(span) => self.ends.insert(path.clone(), span.end),
                None => self.ends.remove(path),
            };
        }
        let horizon = self.horizon();
        let old: BTreeMap<_, _>;
        (old, self.ends) =
            std::mem::take(&mut self.ends).into_iter().partition(|(_, end)| Some(*end) < horizon);
        for (path, &version) in self.settled.versions.iter().filter(|(path, _)| old.contains_key(*path)) {
            self.listing.retire(path, version);
        }
        for list in [&mut self.seen, &mut self.settled] {
            *list = std::mem::take(list).filtered(|path| !old.contains_key(path));
        }
    }
}

/// Whether a file was renamed or given its times after it was last written, as a transfer does when it is done.
fn is_finished(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| (file.ctime(), file.ctime_nsec()) > (file.mtime(), file.mtime_nsec()))
}

#[cfg(test)]
mod tests {
    use isohyet_core::Span;

    use super::*;
    use crate::job::Version;

    const TIMEOUTS: Timeouts =
        Timeouts { poll: Duration(5), deadline: Duration::HOUR, lookback: Duration::DAY };

    fn list(files: &[(&str, u64)]) -> FileList {
        let version = |size| Version { size, modified: std::time::UNIX_EPOCH };
        let paths =
            Kinds { links: vec![files.iter().map(|file| file.0.into()).collect()], ..Kinds::default() };
        FileList { paths, versions: files.iter().map(|&(name, size)| (name.into(), version(size))).collect() }
    }

    #[test]
    fn a_growing_file_is_left_out_if_new_and_waited_for_if_in_use() {
        let (mut arrivals, began) =
            (Arrivals::new(TIMEOUTS, longest_window(&Config::default()), None, Time(0)), Instant::now());
        let mut look = |seconds: f32, files: &[(&str, u64)]| {
            let is_news = arrivals.take(list(files), began + SETTLING.mul_f32(seconds), Time(0));
            is_news.then(|| arrivals.settled.clone())
        };
        assert_eq!(look(0.0, &[("a", 9), ("b", 1)]), None);
        assert_eq!(look(0.5, &[("a", 9), ("b", 1)]), None);
        assert_eq!(look(1.0, &[("a", 9), ("b", 2)]), Some(list(&[("a", 9)])));
        assert_eq!(look(2.0, &[("a", 10), ("b", 2)]), None);
        assert_eq!(look(3.0, &[("a", 10), ("b", 2)]), Some(list(&[("a", 10), ("b", 2)])));
        assert_eq!(look(4.0, &[("a", 10), ("b", 2)]), None);
    }

    #[test]
    fn old_files_are_not_opened_again_until_they_change() {
        let folder = tempfile::tempdir().unwrap();
        let config = Config::parse("links.files = '*.nc'", folder.path()).unwrap();
        let [new, old, unreadable] =
            ["new.nc", "old.nc", "unreadable.nc"].map(|name| folder.path().join(name));
        let write = |path: &Path, text: &str| {
            std::fs::write(path, text).unwrap();
            std::fs::File::open(path).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
        };
        [&new, &old, &unreadable].into_iter().for_each(|path| write(path, "1"));
        let mut arrivals = Arrivals::new(TIMEOUTS, longest_window(&Config::default()), None, Time(0));
        assert!(arrivals.look(&config, Time(0)).unwrap());
        let day = |day| Time(0) + Duration::DAY * day;
        let opened = |path: &PathBuf, first| InputFile {
            span: Some(Span::new(day(first), day(first + 1))),
            ..InputFile::timeless(path.clone())
        };
        arrivals.retire(&Kinds { links: vec![opened(&old, 0)], ..Kinds::default() }, day(1), None);
        assert_eq!(
            (arrivals.settled.paths.links[0].len(), arrivals.revisable_from(day(0))),
            (3, Some(day(0)))
        );
        arrivals.retire(
            &Kinds { links: vec![opened(&old, 0), opened(&new, 9)], ..Kinds::default() },
            day(10),
            None,
        );
        assert!(!arrivals.look(&config, Time(0)).unwrap());
        assert_eq!(
            (&arrivals.settled.paths.links[0][..], arrivals.revisable_from(day(0))),
            (&[new.clone()][..], Some(day(9)))
        );

        write(&old, "22");
        while !arrivals.look(&config, Time(0)).unwrap() {}
        assert_eq!(arrivals.settled.paths.links[0], [new, old]);
    }
}
