//! All files of one kind of sensor.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock};

use isohyet_core::{Duration, NoteKind, Notes, Span};
use serde::{Deserialize, Serialize};

use super::arrays::Layout;
use super::description::Key;
use super::opening::{Channel, Opening, Recording, Store};
use super::spool::Spool;
use super::{Block, Description, Request, tables, usual_step};
use crate::cf::Dataset;
use crate::input::open_each;
use crate::{Error, InFile, InputFile, Result, Source};

/// The channels of all files, and the way to their values.
///
/// It is stored without any values. Once restored, it parses a table only when a window needs it.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Archive {
    pub channels: Vec<Channel>,
    /// In order of time; never empty.
    pub recordings: Vec<Recording>,
    request: Request,
    /// The number of each channel, by what the files themselves state of it.
    numbers: HashMap<Key, u32>,
    #[serde(skip)]
    parsed: RwLock<Parsed>,
    #[serde(skip, default = "crate::source::detached")]
    pub source: Arc<dyn Source>,
}

/// The values of the tables that have been parsed.
#[derive(Debug, Default)]
struct Parsed {
    spool: Spool,
    tables: BTreeSet<u32>,
    /// Those that failed after some of their values were spooled.
    failed: Vec<u32>,
}

impl Archive {
    /// Opens the files. Damaged ones are noted and skipped, unless all are.
    pub fn open(
        source: Arc<dyn Source>,
        paths: &[PathBuf],
        request: Request,
        notes: &Notes,
    ) -> Result<Archive> {
        let mut opening = Opening::new(&*source, &request, notes)?;
        // A pattern may match the table of sites too.
        let mut paths = paths.to_vec();
        paths.retain(|path| {
            request.options.metadata.as_ref().is_none_or(|sites| !source.is_same(path, sites))
        });
        paths.sort();
        paths.dedup();

        let (mut number, mut failed, mut first_error) = (0, Vec::new(), None);
        let mut open = |path: &Path| {
            if source.is_dataset(path) {
                return opening.arrays(&source.dataset(path)?, &request, notes);
            }
            number += 1;
            tables::scan(&*source, path, number, &request, &mut opening, notes)
                .inspect_err(|_| failed.push(number))
        };
        let mut recordings = open_each(&paths, notes, |path| {
            open(path).inspect_err(|error| {
                if let Error::Unreadable { path, cause } = error {
                    first_error.get_or_insert(Error::unreadable(path, cause));
                }
            })
        })?;
        recordings.sort_by(|a, b| (a.ends, &a.path).cmp(&(b.ends, &b.path)));
        if recordings.is_empty() {
            let none = || Error::unreadable(Path::new(&request.key("files")), "no file of records is given");
            return Err(first_error.unwrap_or_else(none));
        }
        opening.check_given(&recordings, &request)?;
        let Opening { mut spool, mut channels, numbers, .. } = opening;
        spool.seal().writing(&std::env::temp_dir())?;
        complete(&mut channels);
        let parsed = RwLock::new(Parsed { spool, tables: (1..=number).collect(), failed });
        Ok(Archive { channels, recordings, request, numbers, parsed, source })
    }

    /// The channels that have records, by id and then from the oldest.
    pub fn by_id(&self) -> BTreeMap<&str, Vec<usize>> {
        let mut by_id = BTreeMap::<_, Vec<_>>::new();
        for number in in_order(&self.channels) {
            by_id.entry(self.channels[number].description.id.as_str()).or_default().push(number);
        }
        by_id
    }

    /// The interval that most channels are listed at.
    pub fn usual_step(&self) -> Option<Duration> {
        let mut counts = BTreeMap::<_, usize>::new();
        for step in self.channels.iter().filter_map(|channel| usual_step(channel.earliest())) {
            *counts.entry(step).or_default() += 1;
        }
        counts.into_iter().rev().max_by_key(|(_, count)| *count).map(|(step, _)| step)
    }

    /// Each file with the time that `span` gives it, and the table of sites.
    pub fn files(&self, span: impl Fn(&Recording) -> Span) -> Vec<InputFile> {
        let recordings =
            self.recordings.iter().map(|one| InputFile { path: one.path.clone(), span: Some(span(one)) });
        recordings
            .chain(self.request.options.metadata.clone().map(|path| InputFile { path, span: None }))
            .collect()
    }

    /// Hands all records stamped within `window` to `take`. A file that fails now is noted.
    pub fn visit(&self, window: Span, notes: &Notes, mut take: impl FnMut(&Block)) {
        for recording in self.within(window) {
            if let Store::Arrays(layout, channels) = &recording.store
                && let Err(error @ Error::Unreadable { .. }) = self
                    .reopen(&recording.path, layout, channels)
                    .and_then(|dataset| layout.visit(&dataset, channels, window, &mut take))
            {
                error.note(notes);
            }
        }
        self.parse_tables(window, notes);
        let parsed = self.parsed.read().unwrap_or_else(PoisonError::into_inner);
        if let Err(cause) = parsed.spool.visit(self.channels.len(), window, &parsed.failed, &mut take) {
            let text = format!("the parsed tables cannot be read back: {cause}");
            notes.add(NoteKind::Unreadable, std::env::temp_dir().display(), text);
        }
    }

    fn within(&self, window: Span) -> impl Iterator<Item = &Recording> {
        self.recordings
            .iter()
            .filter(move |one| one.ends[0].time < window.end && one.ends[1].time >= window.start)
    }

    /// Parses the tables of `window` that have not been parsed yet.
    fn parse_tables(&self, window: Span, notes: &Notes) {
        let unparsed = |parsed: &Parsed| -> Vec<(u32, &Path)> {
            let tables = self.within(window).filter_map(|recording| match recording.store {
                Store::Table(number) => Some((number, &*recording.path)),
                Store::Arrays(..) => None,
            });
            tables.filter(|(number, _)| !parsed.tables.contains(number)).collect()
        };
        if unparsed(&self.parsed.read().unwrap_or_else(PoisonError::into_inner)).is_empty() {
            return;
        }
        let parsed = &mut *self.parsed.write().unwrap_or_else(PoisonError::into_inner);
        let tables = unparsed(parsed);
        parsed.tables.extend(tables.iter().map(|table| table.0));
        if let Err(error) = self.parse_again(&tables, parsed, notes) {
            parsed.failed.extend(tables.iter().map(|table| table.0));
            error.note(notes);
        }
    }

    fn parse_again(&self, tables: &[(u32, &Path)], parsed: &mut Parsed, notes: &Notes) -> Result<()> {
        // What there is to say of an unchanged file was said when it was first opened.
        let (said, known) = (Notes::silent(), self.channels.len());
        let mut opening = Opening::new(&*self.source, &self.request, &said)?;
        (opening.channels, opening.numbers) = (self.channels.clone(), self.numbers.clone());
        opening.spool = std::mem::take(&mut parsed.spool);
        for &(number, path) in tables {
            let mut error =
                tables::scan(&*self.source, path, number, &self.request, &mut opening, &said).err();
            if opening.channels.len() > known {
                opening.channels.truncate(known);
                opening.numbers.clone_from(&self.numbers);
                error = Some(changed(path));
            }
            if let Some(error) = error {
                parsed.failed.push(number);
                error.note(notes);
            }
        }
        parsed.spool = opening.spool;
        parsed.spool.seal().writing(&std::env::temp_dir())
    }

    fn reopen(&self, path: &Path, layout: &Layout, channels: &[u32]) -> Result<Dataset> {
        let dataset = self.source.dataset(path)?;
        let ids = channels.iter().map(|&channel| &self.channels[channel as usize].description.id);
        if !layout.fits(&dataset) || !layout.names(&dataset, 0)?.iter().eq(ids) {
            return Err(changed(path));
        }
        Ok(dataset)
    }
}

fn changed(path: &Path) -> Error {
    Error::unreadable(path, "its sensors changed during the run")
}

/// The channels that have records, in an order that does not depend on that of files or rows.
fn in_order(channels: &[Channel]) -> Vec<usize> {
    let mut numbers: Vec<_> =
        (0..channels.len()).filter(|&number| channels[number].ends().is_some()).collect();
    numbers
        .sort_by_cached_key(|&number| (channels[number].earliest()[0], channels[number].description.key()));
    numbers
}

/// Fills in what some rows or files leave blank from the earliest that state it for the same sublink.
fn complete(channels: &mut [Channel]) {
    let mut stated = BTreeMap::<_, Description>::new();
    let name = |description: &Description| (description.id.clone(), description.sublink.clone());
    for description in in_order(channels).into_iter().map(|number| &channels[number].description) {
        stated.entry(name(description)).or_insert_with(|| description.clone()).complete(description);
    }
    for Channel { description, .. } in channels {
        if let Some(stated) = stated.get(&name(description)) {
            description.complete(stated);
        }
    }
}
