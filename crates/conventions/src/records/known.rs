//! Opening the files of a network, each only once however often their list changes.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock};

use isohyet_core::{Note, Notes};

use super::archive::Parsed;
use super::opening::{Opening, Recording, Store};
use super::parts::Parts;
use super::{Archive, Request};
use crate::{Error, ExpectedTimes, InFile, Result, Source};

/// A dataset of up to this many records is kept in memory, where its files are opened again and again.
const SMALL_DATASET: u64 = 16 << 10;

/// What opening the files of one network has shown. Keep it to open only new files the next time, with the same
/// options.
#[derive(Default)]
pub struct KnownRecords {
    /// What tells stray times.
    pub expected: ExpectedTimes,
    opening: Option<Opening>,
    /// The files that could be opened, each with its parts and what was said of it.
    files: BTreeMap<PathBuf, (Vec<Recording>, Vec<Note>)>,
    /// The table of sites, with what was said of it.
    sites: Option<(PathBuf, Vec<Note>)>,
    changed: BTreeSet<PathBuf>,
    parsed: Arc<RwLock<Parsed>>,
    tables: u32,
    is_reopened: bool,
}

impl KnownRecords {
    /// Nothing, as yet.
    pub fn new(expected: ExpectedTimes) -> KnownRecords {
        KnownRecords { expected, ..KnownRecords::default() }
    }

    /// Says that a file has changed.
    pub fn forget(&mut self, path: &Path) {
        if self.sites.as_ref().is_some_and(|(sites, _)| sites.starts_with(path)) {
            *self = KnownRecords::new(self.expected);
        } else {
            // Files may be named within an archive.
            let within = self.files.range(path.to_owned()..).take_while(|(name, _)| name.starts_with(path));
            self.changed.extend(within.map(|(name, _)| name.clone()));
        }
    }

    /// Opens those of `paths` that are not known. Damaged ones are noted and skipped, unless all are.
    pub(crate) fn open(
        &mut self,
        source: Arc<dyn Source>,
        paths: &[PathBuf],
        request: Request,
        notes: &Notes,
    ) -> Result<Archive> {
        // A pattern may match the table of sites too.
        let sites = request.options.metadata.as_ref();
        let is_sites = |path: &Path| sites.is_some_and(|sites| source.is_same(path, sites));
        // A workbook may hold both.
        let has_sheets =
            |path| source.table(path, &request.options.csv).is_ok_and(|rows| !rows.sheets().is_empty());
        let paths = BTreeSet::from_iter(
            paths.iter().filter(|path| self.files.contains_key(*path) || !is_sites(path) || has_sheets(path)),
        );
        self.drop_all_but(&paths);
        let mut opening = match self.opening.take() {
            Some(opening) => opening,
            None => {
                let own = Notes::silent();
                let opening = Opening::new(&*source, &request, &own)?;
                self.sites = sites.map(|path| (path.clone(), own.list()));
                opening
            }
        };
        notes.extend(self.sites.iter().flat_map(|(_, said)| said));
        let skipped = self.add(&*source, &paths, &request, &mut opening, notes);
        let (opening, skipped) = (self.opening.insert(opening), skipped?);
        let recordings = Vec::from_iter(self.files.values().flat_map(|(recordings, _)| recordings));
        if recordings.is_empty() {
            let none = || Error::unreadable(Path::new(&request.key("files")), "no file of records is given");
            return Err(skipped.unwrap_or_else(none));
        }
        self.is_reopened = true;
        opening.check_given(&recordings, &request)?;
        opening.check_sites(&request)?;
        Archive::new(source, request, opening, &recordings, self.parsed.clone(), self.expected, notes)
    }

    /// Forgets the files that have changed or are not among `paths`, and the channels that only they had.
    fn drop_all_but(&mut self, paths: &BTreeSet<&PathBuf>) {
        let (changed, count, mut tables) =
            (std::mem::take(&mut self.changed), self.files.len(), BTreeSet::new());
        self.files.retain(|path, (recordings, _)| {
            let stays = paths.contains(path) && !changed.contains(path);
            tables.extend(recordings.iter().filter(|_| !stays).filter_map(Recording::table));
            stays
        });
        let Some(opening) = self.opening.as_mut().filter(|_| self.files.len() < count) else { return };
        let mut parsed = self.parsed.write().unwrap_or_else(PoisonError::into_inner);
        parsed.spool.discard(&tables);
        parsed.tables.retain(|table| !tables.contains(table));
        drop(parsed);
        let (mut lists, mut is_listed) = (HashSet::new(), vec![false; opening.channels.len()]);
        for Recording { channels, .. } in self.files.values().flat_map(|(recordings, _)| recordings) {
            if lists.insert(channels.as_ptr()) {
                channels.iter().for_each(|&channel| is_listed[channel as usize] = true);
            }
        }
        opening.channels.iter_mut().zip(&is_listed).filter(|(_, is)| !**is).for_each(|(one, _)| one.clear());
        // Channels keep their numbers, so only a fresh start is rid of those that have gone.
        if 2 * is_listed.iter().filter(|&&is| is).count() < is_listed.len() {
            *self = KnownRecords { is_reopened: true, ..KnownRecords::new(self.expected) };
        }
    }

    /// Opens the new ones among `paths`. Gives the error of the first that was skipped.
    fn add(
        &mut self,
        source: &dyn Source,
        paths: &BTreeSet<&PathBuf>,
        request: &Request,
        opening: &mut Opening,
        notes: &Notes,
    ) -> Result<Option<Error>> {
        let shared = self.parsed.clone();
        let parsed = &mut *shared.write().unwrap_or_else(PoisonError::into_inner);
        opening.spool = std::mem::take(&mut parsed.spool);
        let (mut failed, mut skipped, mut refusal, now) = (BTreeSet::new(), None, None, self.expected.now);
        for &path in paths {
            if let Some((_, said)) = self.files.get(path) {
                notes.extend(said);
                continue;
            }
            let own = Notes::silent();
            let (tables, failed) = (&mut self.tables, &mut failed);
            let before = *tables;
            let opened = Parts { source, request, opening, now, notes: &own, tables, failed }.open(path);
            match &opened {
                Ok(recordings) => parsed.tables.extend(recordings.iter().filter_map(Recording::table)),
                Err(_) => failed.extend(before + 1..=self.tables),
            }
            notes.extend(&own.list());
            match opened {
                Ok(recordings) => drop(self.files.insert(path.clone(), (recordings, own.list()))),
                Err(Error::Unreadable { path, cause }) => {
                    skipped.get_or_insert_with(|| Error::unreadable(&path, &cause));
                    Error::Unreadable { path, cause }.note(notes);
                }
                Err(other) => {
                    refusal = Some(other);
                    break;
                }
            }
        }
        for recording in
            self.files.values_mut().filter(|_| self.is_reopened).flat_map(|(recordings, _)| recordings)
        {
            if let (true, Store::Arrays(_, kept)) =
                (recording.records() <= SMALL_DATASET, &mut recording.store)
            {
                kept.get_or_insert_default();
            }
        }
        parsed.spool = std::mem::take(&mut opening.spool);
        parsed.spool.discard(&failed);
        parsed.spool.seal().writing(&std::env::temp_dir())?;
        refusal.map_or(Ok(skipped), Err)
    }
}
