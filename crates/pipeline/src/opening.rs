//! Opening the input of every network, whatever its source.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use isohyet_conventions::frames::{KnownRadar, RadarReader};
use isohyet_conventions::gauges::{GaugeReader, KnownGauges};
use isohyet_conventions::links::LinkReader;
use isohyet_conventions::projection::Projection;
use isohyet_conventions::{self as conventions, ExpectedTimes, KnownRecords, Source};
use isohyet_core::Notes;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::inputs::{Inputs, Network};
use crate::kinds::Kinds;
use crate::links::LinkStage;
use crate::radar::RadarInput;
use crate::settings::{NetworkTable, Settings};
use crate::{Error, Result};

/// What the input of each network has shown so far. With it, a later opening reads only what is new.
pub struct KnownInputs {
    links: Vec<KnownRecords>,
    gauges: Vec<KnownGauges>,
    radar: Vec<KnownRadar>,
}

impl KnownInputs {
    /// Nothing, as yet, of the networks of `settings`.
    pub fn new(settings: &Settings) -> KnownInputs {
        let expected = settings.time.expected();
        KnownInputs {
            links: settings.links.iter().map(|_| KnownRecords::new(expected)).collect(),
            gauges: settings.gauges.iter().map(|_| KnownGauges::new(expected)).collect(),
            radar: settings.radar.iter().map(|_| KnownRadar::new(expected)).collect(),
        }
    }

    /// Sets what tells stray times.
    pub fn expect(&mut self, times: ExpectedTimes) {
        self.records().for_each(|known| known.expected = times);
        self.radar.iter_mut().for_each(|known| known.expected = times);
    }

    /// Says that an input has changed.
    pub fn forget(&mut self, path: &Path) {
        self.records().for_each(|known| known.forget(path));
        self.radar.iter_mut().for_each(|known| known.forget(path));
    }

    fn records(&mut self) -> impl Iterator<Item = &mut KnownRecords> {
        self.links.iter_mut().chain(self.gauges.iter_mut().map(|known| &mut known.records))
    }
}

/// All that the reader of one network is made from.
pub struct ReaderOrigin<'a> {
    /// That of the network.
    pub label: String,
    /// Its records or frames.
    pub paths: &'a [PathBuf],
    /// Its table of sites.
    pub sites: Option<&'a Path>,
    /// The settings that bear on reading.
    pub options: &'a dyn Debug,
}

/// The way to the input of a run.
pub trait Opener {
    /// A source for one reader.
    fn source(&self) -> Arc<dyn Source>;

    /// The result of `open`. An opener that stores readers may recall one with the same origin instead, and
    /// `attach` it to a source.
    fn reader<T: Serialize + DeserializeOwned>(
        &self,
        _origin: &ReaderOrigin,
        open: impl FnOnce(&Notes) -> conventions::Result<T>,
        _attach: fn(&mut T, Arc<dyn Source>),
        notes: &Notes,
    ) -> conventions::Result<T> {
        open(notes)
    }
}

impl Opener for Arc<dyn Source> {
    fn source(&self) -> Arc<dyn Source> {
        self.clone()
    }
}

impl Inputs {
    /// Reads what the `paths` of each network say of their sensors and times. A network whose inputs are all
    /// damaged is left out if another remains.
    pub fn open(
        settings: &Settings,
        paths: &Kinds<Vec<Vec<PathBuf>>>,
        known: &mut KnownInputs,
        opener: &impl Opener,
        projection: &dyn Projection,
        notes: &Notes,
    ) -> Result<Inputs> {
        let (mut inputs, mut first_loss) = (Inputs { networks: Vec::new(), radars: Vec::new() }, None);
        for ((config, paths), known) in settings.links.iter().zip(&paths.links).zip(&mut known.links) {
            let (options, sites) = (&config.options(), config.metadata.as_deref());
            let origin = ReaderOrigin { label: config.label(), paths, sites, options };
            inputs.networks.extend(open_network(&origin, notes, &mut first_loss, |notes| {
                let open = |notes: &_| LinkReader::open_with(known, opener.source(), paths, options, notes);
                let reader = opener.reader(&origin, open, LinkReader::attach, notes);
                let stage =
                    LinkStage::new(reader.map_err(in_network(config))?, config, &*opener.source(), notes);
                Ok(Network::of_links(stage?, config))
            })?);
        }
        for ((config, paths), known) in settings.gauges.iter().zip(&paths.gauges).zip(&mut known.gauges) {
            let sites = config.metadata.as_deref();
            let origin = ReaderOrigin { label: config.label(), paths, sites, options: config };
            inputs.networks.extend(open_network(&origin, notes, &mut first_loss, |notes| {
                let open = |notes: &_| GaugeReader::open_with(known, opener.source(), paths, config, notes);
                let reader = opener.reader(&origin, open, GaugeReader::attach, notes);
                Ok(Network::of_gauges(reader.map_err(in_network(config))?, config))
            })?);
        }
        for ((config, paths), known) in settings.radar.iter().zip(&paths.radar).zip(&mut known.radar) {
            let options = &config.options();
            let origin = ReaderOrigin { label: config.label(), paths, sites: None, options };
            inputs.radars.extend(open_network(&origin, notes, &mut first_loss, |notes| {
                let open = |notes: &_| {
                    RadarReader::open_with(known, opener.source(), projection, paths, options, notes)
                };
                let reader = opener.reader(&origin, open, RadarReader::attach, notes);
                Ok(RadarInput::new(reader.map_err(in_network(config))?, config))
            })?);
        }
        for (kind, networks) in paths.each() {
            let mut seen = BTreeSet::new();
            if let Some(path) = networks.iter().flatten().find(|path| !seen.insert(*path)) {
                notes.warn(path.display(), format!("two networks of {kind} read it, so it counts twice"));
            }
        }
        match inputs.span() {
            Some(_) => Ok(inputs),
            None => Err(first_loss.unwrap_or_else(|| Error::Refused("there is no input".into()))),
        }
    }

    /// Checks `settings`, and opens the inputs that they name in `source`. Any that cannot be read is an error: it
    /// is for input in memory, which its caller can mend at once.
    pub fn open_all(
        settings: &Settings,
        source: Arc<dyn Source>,
        projection: &dyn Projection,
        notes: &Notes,
    ) -> Result<Inputs> {
        settings.check(projection).map_err(|invalid| settings.refuse(&invalid))?;
        let paths =
            settings.files().map(|networks| networks.iter().map(|(_, paths)| paths.to_vec()).collect());
        let inputs =
            Inputs::open(settings, &paths, &mut KnownInputs::new(settings), &source, projection, notes)?;
        refuse_unreadable(notes).map(|()| inputs)
    }
}

/// An error if any input was skipped.
pub fn refuse_unreadable(notes: &Notes) -> Result<()> {
    let first = notes.unreadable().into_iter().next();
    first.map_or(Ok(()), |note| Err(Error::Refused(format!("{}: {}", note.subject, note.text))))
}

/// Makes an error that asks for a setting ask for that of `network`.
fn in_network<T: NetworkTable>(network: &T) -> impl Fn(conventions::Error) -> conventions::Error {
    |mut error| {
        if let conventions::Error::Ambiguous { setting, .. } = &mut error
            && let Some(key) = setting.strip_prefix(T::KIND)
        {
            *setting = network.label() + key;
        }
        error
    }
}

fn open_network<T>(
    ReaderOrigin { paths, label, .. }: &ReaderOrigin,
    notes: &Notes,
    first_loss: &mut Option<Error>,
    open: impl FnOnce(&Notes) -> Result<T>,
) -> Result<Option<T>> {
    if paths.is_empty() {
        return Ok(None);
    }
    open(&notes.of_network(label)).map(Some).or_else(|error| {
        let skipped = BTreeSet::from_iter(notes.unreadable().into_iter().map(|note| note.subject));
        if !paths.iter().all(|path| skipped.contains(&path.display().to_string())) {
            return Err(error);
        }
        first_loss.get_or_insert(error);
        Ok(None)
    })
}
