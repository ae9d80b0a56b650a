//! Settings resolved against the input: the files, the steps and the grid.

mod files;
mod grid;
mod inventory;

use std::collections::BTreeSet;
use std::path::PathBuf;

use isohyet_core::{Axis, Duration, Gauge, Grid, Invalid, Link, NoteKind, Notes, Span};
use isohyet_io::atomic::Protection;
use isohyet_io::crs::Crs;
use isohyet_io::gauges::GaugeFiles;
use isohyet_io::radar::Source;
use isohyet_io::{InputFile, limits};

use crate::config::Config;
use crate::links::LinkStage;
use crate::radar::RadarInput;
use crate::{Error, Result};
pub use files::{FileList, Kinds, Version};
pub use inventory::{Inventory, Opener};

/// The opened input of a run.
pub struct Inputs {
    /// The links, if there are any.
    pub links: Option<LinkStage>,
    /// The gauges, if there are any.
    pub gauges: Option<GaugeFiles>,
    /// The radar, if there is any.
    pub radar: Option<RadarInput>,
}

impl Inputs {
    /// Reads what the files say of their sensors and times. A kind whose files are all damaged is left out
    /// if another kind remains.
    pub fn open(config: &Config, files: &FileList, inventory: Inventory, notes: &Notes) -> Result<Inputs> {
        let mut first_loss = None;
        let dir = &config.output.dir;
        let [links, gauges, radar] =
            files.paths.each().map(|(kind, paths)| Opener { paths, kind, inventory, dir, files });
        let inputs = Inputs {
            links: open_kind(links.paths, notes, &mut first_loss, || {
                LinkStage::open(&config.links, &links, notes)
            })?,
            gauges: open_kind(gauges.paths, notes, &mut first_loss, || {
                Ok(gauges.open(GaugeFiles::open, &config.gauges, config.gauges.metadata.as_deref(), notes)?)
            })?,
            radar: open_kind(radar.paths, notes, &mut first_loss, || {
                RadarInput::open(&config.radar, &radar, notes)
            })?,
        };
        match inputs.span() {
            Some(_) => Ok(inputs),
            None => Err(first_loss.unwrap_or_else(|| Error::Refused("there are no input files".into()))),
        }
    }

    /// The links, in the order of their ids.
    pub fn links(&self) -> &[Link] {
        self.links.as_ref().map_or(&[], LinkStage::links)
    }

    /// The gauges, in the order of their ids.
    pub fn gauges(&self) -> &[Gauge] {
        self.gauges.as_ref().map_or(&[], GaugeFiles::gauges)
    }

    /// The time that each kind covers.
    pub fn spans(&self) -> Kinds<Option<Span>> {
        Kinds {
            links: self.links.as_ref().map(LinkStage::span),
            gauges: self.gauges.as_ref().map(GaugeFiles::span),
            radar: self.radar.as_ref().map(RadarInput::span),
        }
    }

    /// The files that could be opened.
    pub fn files(&self) -> Kinds<Vec<InputFile>> {
        Kinds {
            links: self.links.iter().flat_map(LinkStage::files).collect(),
            gauges: self.gauges.iter().flat_map(GaugeFiles::files).collect(),
            radar: self.radar.iter().flat_map(RadarInput::files).collect(),
        }
    }

    fn span(&self) -> Option<Span> {
        self.spans().each().into_iter().filter_map(|(_, span)| *span).reduce(Span::hull)
    }
}

fn open_kind<T>(
    paths: &[PathBuf],
    notes: &Notes,
    first_loss: &mut Option<Error>,
    open: impl FnOnce() -> Result<T>,
) -> Result<Option<T>> {
    if paths.is_empty() {
        return Ok(None);
    }
    open().map(Some).or_else(|error| {
        let noted = notes.list().into_iter().filter(|note| note.kind == NoteKind::Unreadable);
        let skipped: BTreeSet<_> = noted.map(|note| note.subject).collect();
        if !paths.iter().all(|path| skipped.contains(&path.display().to_string())) {
            return Err(error);
        }
        first_loss.get_or_insert(error);
        Ok(None)
    })
}

/// Everything that is settled before any work.
pub struct Plan {
    /// The settings, with the grid filled in.
    pub config: Config,
    /// The opened input.
    pub inputs: Inputs,
    /// The steps to make.
    pub steps: Axis,
    /// The cells to make.
    pub grid: Grid,
    /// The projection of the grid.
    pub crs: Crs,
    /// Keeps every writer off the input.
    pub protection: Protection,
}

impl Plan {
    /// Finds and opens the files that `config` names.
    pub fn new(config: Config, notes: &Notes) -> Result<Plan> {
        let files = FileList::find_all(&config)?;
        Plan::with_files(config, &files, Inventory::Ignore, notes)
    }

    /// Opens `files` in place of those that `config` names.
    pub fn with_files(
        mut config: Config,
        files: &FileList,
        inventory: Inventory,
        notes: &Notes,
    ) -> Result<Plan> {
        let inputs = Inputs::open(&config, files, inventory, notes)?;
        let steps =
            steps(&config, &inputs, notes).map_err(|invalid| config.refuse(&invalid.under("time")))?;
        let (grid, crs) = grid::resolve(&config.grid, &inputs, notes)
            .map_err(|invalid| config.refuse(&invalid.under("grid")))?;
        if config.grid.crs.is_none() {
            config.grid.crs = Some(crs.name()?);
        }
        (config.grid.resolution, config.grid.bounds) = (Some(grid.resolution), Some(grid.bounds().into()));
        Ok(Plan { config, inputs, steps, grid, crs, protection: Protection::new(files.versions.keys()) })
    }
}

fn steps(config: &Config, inputs: &Inputs, notes: &Notes) -> std::result::Result<Axis, Invalid> {
    let time = &config.time;
    let input = inputs.span().ok_or_else(|| Invalid::new("start", "there is no input"))?;
    // A scan belongs to the step that begins with it, so the last one may need a step of its own.
    let writes_scans = |radar: &&RadarInput| {
        config.output.sweeps && radar.sources().iter().any(|source| matches!(source, Source::Polar { .. }))
    };
    let last_scan = inputs.radar.as_ref().filter(writes_scans).map(|radar| radar.span().end + Duration(1));
    let end = last_scan.map_or(input.end, |scan| scan.max(input.end));
    let wanted = Span::new(time.start.unwrap_or(input.start), time.end.unwrap_or(end));
    let spans = inputs.spans();
    let kinds: Vec<_> = spans.each().into_iter().filter_map(|(kind, span)| Some((kind, (*span)?))).collect();
    if !kinds.iter().any(|(_, span)| span.overlaps(wanted)) {
        let key = if time.start.is_some_and(|start| start > input.start) { "start" } else { "end" };
        let covered =
            kinds.iter().map(|(kind, span)| format!("{kind} {span}")).collect::<Vec<_>>().join(", ");
        return Err(Invalid::new(
            key,
            format!("the steps do not overlap the input, which covers: {covered}"),
        ));
    }
    for &(kind, span) in &kinds {
        let meets_another =
            kinds.len() == 1 || kinds.iter().any(|other| other.0 != kind && other.1.overlaps(span));
        if !span.overlaps(wanted) || !meets_another {
            let missed = if meets_another { "the steps" } else { "the other input" };
            notes.add(NoteKind::Warning, kind, format!("the data cover {span} and do not overlap {missed}"));
        }
    }
    let origin = time.start.unwrap_or(input.start.floor(Duration::DAY));
    let steps = Axis { start: origin, step: time.step, len: 0 }.over(wanted);
    let too_many = |cause| {
        Invalid::new("step", format!("{wanted}: {cause}; set `time.start` and `time.end`, or a longer step"))
    };
    limits::STEPS.check(steps.len).map_err(too_many)?;
    if time.end.is_some_and(|end| end != steps.span().end) {
        notes.add(
            NoteKind::Assumed,
            "time",
            format!("the last step ends at {}, to be whole", steps.span().end),
        );
    }
    Ok(steps)
}
