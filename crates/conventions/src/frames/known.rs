//! Reading the headers of radar files, each only once however often their list changes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use isohyet_core::{Note, Notes};

use crate::cf::Stamp;
use crate::projection::Projection;
use crate::radar::{Catalogue, Coding, Content, Entry, RadarGeometry, RadarOptions};
use crate::stray_times::{Cluster, Clustering};
use crate::{Error, ExpectedTimes, Result, Source};

/// What messages count the frames of a file in.
const PLACE: &str = "frame";

/// What the headers of radar files have shown. Keep it to open only new files the next time, with the same options.
#[derive(Default)]
pub struct KnownRadar {
    /// What tells stray times.
    pub expected: ExpectedTimes,
    /// The files and members of archives that could be opened, each with what was said of it.
    files: BTreeMap<PathBuf, (Entry, Vec<Note>)>,
    /// The members of each archive.
    archives: BTreeMap<PathBuf, Vec<PathBuf>>,
    pub(super) radars: BTreeMap<String, RadarGeometry>,
}

impl KnownRadar {
    /// Nothing, as yet.
    pub fn new(expected: ExpectedTimes) -> KnownRadar {
        KnownRadar { expected, ..KnownRadar::default() }
    }

    /// Says that a file has changed.
    pub fn forget(&mut self, path: &Path) {
        self.files.remove(path);
        self.archives.remove(path).iter().flatten().for_each(|member| drop(self.files.remove(member)));
    }

    /// The files that can be read, without their stray times; at least one.
    ///
    /// A setting is asked for only if half of them or more need it. Among many that do not, a file without
    /// its CRS or its units is a damaged one, and must not stop a season.
    pub(super) fn open(
        &mut self,
        source: &dyn Source,
        projection: &dyn Projection,
        paths: &[PathBuf],
        options: &RadarOptions,
        notes: &Notes,
    ) -> Result<Vec<Entry>> {
        let (paths, mut errors) = (BTreeSet::from_iter(paths.iter().map(PathBuf::as_path)), Vec::new());
        self.files.retain(|name, _| name.ancestors().any(|path| paths.contains(path)));
        self.archives.retain(|path, _| paths.contains(path.as_path()));
        let in_use = BTreeSet::from_iter(self.files.values().map(|(entry, _)| &entry.header.radar));
        self.radars.retain(|key, _| in_use.contains(key));
        for path in paths {
            for name in self.members(source, path).map_err(|error| errors.push(error)).unwrap_or_default() {
                if !self.files.contains_key(&name) {
                    let own = Notes::silent();
                    let mut catalogue =
                        Catalogue { options, projection, notes: &own, radars: &mut self.radars };
                    match source.radar(&name, &mut catalogue) {
                        Ok(entry) => drop(self.files.insert(name.clone(), (entry, own.list()))),
                        Err(error) => errors.push(error),
                    }
                }
                notes.extend(self.files.get(&name).into_iter().flat_map(|(_, said)| said));
            }
        }
        let is_ambiguous = |error: &Error| matches!(error, Error::Ambiguous { .. });
        if errors.iter().filter(|error| is_ambiguous(error)).count() >= self.usable().count() {
            let first = errors.iter().position(is_ambiguous).unwrap_or(0);
            return Err(errors.into_iter().nth(first).unwrap_or_else(|| self.all_passed_over(notes)));
        }
        errors.into_iter().for_each(|error| error.note(notes));
        if options.coding != Coding::default() {
            for Entry { format, .. } in self.usable().filter(|entry| entry.header.coding.is_none()) {
                notes.warn(
                    "radar",
                    format!("the keys `gain`, `offset`, `nodata` and `undetect` do not apply to {format}"),
                );
            }
        }
        self.without_stray_times(notes)
    }

    fn usable(&self) -> impl Iterator<Item = &Entry> {
        let entries = self.files.values().map(|(entry, _)| entry);
        entries.filter(|entry| !matches!(entry.header.content, Content::PassedOver(_)))
    }

    /// Why sound files give no map. They are noted as skipped, so that a run can go on with its other sensors.
    fn all_passed_over(&self, notes: &Notes) -> Error {
        let mut first = None;
        for (name, (entry, _)) in &self.files {
            let Content::PassedOver(cause) = &entry.header.content else { continue };
            let archive = name.ancestors().find(|path| self.archives.contains_key(*path));
            Error::unreadable(archive.unwrap_or(name), cause).note(notes);
            first.get_or_insert_with(|| Error::unreadable(name, cause));
        }
        first.unwrap_or_else(|| Error::unreadable(Path::new("radar.files"), "no file given"))
    }

    fn members(&mut self, source: &dyn Source, path: &Path) -> Result<Vec<PathBuf>> {
        if self.files.contains_key(path) {
            return Ok(vec![path.to_owned()]);
        }
        let members = self.archives.remove(path).map_or_else(|| source.members(path), Ok)?;
        if members != [path] {
            self.archives.insert(path.to_owned(), members.clone());
        }
        Ok(members)
    }

    fn without_stray_times(&self, notes: &Notes) -> Result<Vec<Entry>> {
        let files = Vec::from_iter(self.usable().map(|entry| (entry, self.clusters(entry))));
        let Some(ends) = self.expected.plausible(files.iter().flat_map(|(_, clusters)| clusters)) else {
            let (entry, clusters) = &files[0];
            let cause = self.expected.complaint(clusters, None, PLACE).unwrap_or_default();
            return Err(Error::unreadable(&entry.path, cause));
        };
        let confined = |(entry, clusters): (&Entry, Vec<Cluster>)| {
            self.expected.warn(&entry.path, &clusters, ends, PLACE, notes);
            let mut entry = clusters.iter().any(|cluster| cluster.is_within(ends)).then(|| entry.clone())?;
            if let Content::Grids { stamps, .. } = &mut entry.header.content {
                let is_plausible = |stamp: &Stamp| (ends[0].time..=ends[1].time).contains(&stamp.time);
                stamps.iter_mut().for_each(|stamp| *stamp = stamp.filter(is_plausible));
            }
            Some(entry)
        };
        Ok(files.into_iter().filter_map(confined).collect())
    }

    fn clusters(&self, Entry { header, .. }: &Entry) -> Vec<Cluster> {
        let stamps = match &header.content {
            Content::Sweeps { sweeps, .. } => &vec![Some(Stamp { time: sweeps[0].time, bounds: None })],
            Content::PassedOver(_) => &Vec::new(),
            Content::Grids { stamps, .. } => stamps,
        };
        let mut clustering = Clustering::new(self.expected.now);
        for (stamp, number) in stamps.iter().zip(1..) {
            stamp.iter().for_each(|&stamp| clustering.add(stamp, 1, [&header.radar[..]].into_iter(), number));
        }
        clustering.finish()
    }
}
