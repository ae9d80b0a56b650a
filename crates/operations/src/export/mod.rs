//! Products for downstream programs: further formats of each step, totals, and series over catchments.
//!
//! Totals and series are made after all steps from the NetCDF maps, so they are the same whether one
//! process, many shards or a live run made those.

mod catchments;
mod events;
mod memo;
mod names;
mod overlap;
mod totals;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use isohyet_conventions::projection::Crs;
use isohyet_core::{Axis, Depth, Field, Gauge, Grid, Invalid, Link, Notes, Span};
use isohyet_io::atomic::Pending;
use isohyet_io::export::{write_ascii, write_composite};
use isohyet_io::product::{GeoTiffWriter, MapSeries};
use isohyet_report::quicklook::{QuickLook, place_sensors};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use self::catchments::{Catchments, Mean};
use self::memo::Memo;
use self::names::Names;
use crate::Result;
use crate::config::{Config, Format, TotalPeriod};

/// Products that are summarised side by side before their steps are written out in order.
const PRODUCTS_AT_ONCE: usize = 16;

/// Writes all that a run exports.
pub(crate) struct Exporter {
    config: Config,
    /// The configuration as totals carry it.
    provenance: String,
    grid: Grid,
    crs: Crs,
    names: Names,
    geotiff: Option<GeoTiffWriter>,
    quick_look: Option<QuickLook>,
    catchments: Option<Catchments>,
    notes: Notes,
}

/// The files of one map in the formats other than NetCDF.
pub(crate) struct MapFiles {
    paths: Vec<PathBuf>,
    geotiff: Option<Pending>,
}

impl MapFiles {
    /// Waits until all are on the disk under their names, and gives those.
    pub fn commit(self) -> Result<Vec<PathBuf>> {
        self.geotiff.map(Pending::commit).transpose()?;
        Ok(self.paths)
    }
}

/// What events and catchment series need to know of a step.
#[derive(Serialize, Deserialize)]
struct StepSummary {
    is_wet: bool,
    means: Vec<Mean>,
}

impl Exporter {
    /// Refuses exports that cannot be made for these `steps`, and reads the catchments.
    pub fn new(
        config: &Config,
        steps: Axis,
        grid: Grid,
        crs: &Crs,
        (links, gauges): (&[Link], &[Gauge]),
        notes: &Notes,
    ) -> Result<Exporter> {
        let (export, formats) = (&config.export, &config.output.formats);
        let reads_back = !export.totals.periods.is_empty() || export.catchments.file.is_some();
        if reads_back && !formats.contains(&Format::Netcdf) {
            return Err(
                config.refuse(&Invalid::new("output.formats", "totals and catchment series need \"netcdf\""))
            );
        }
        totals::check(&export.totals, steps)
            .map_err(|invalid| config.refuse(&invalid.under("export.totals")))?;
        let sensors =
            formats.contains(&Format::Png).then(|| place_sensors(links, gauges, crs)).transpose()?;
        let geotiff = || GeoTiffWriter::new(&config.output.dir, &grid, crs);
        Ok(Exporter {
            config: config.clone(),
            provenance: config.to_toml()?,
            grid,
            crs: crs.clone(),
            names: Names::new(export, steps)
                .map_err(|reason| config.refuse(&Invalid::new("export.file_name", reason)))?,
            geotiff: formats.contains(&Format::Geotiff).then(geotiff).transpose()?,
            quick_look: sensors.map(|(links, gauges)| QuickLook::new(grid, &links, &gauges)),
            catchments: Catchments::open(&export.catchments, &grid, crs, notes)?,
            notes: notes.clone(),
        })
    }

    /// Writes one step in every format but NetCDF.
    pub fn step(&self, span: Span, depth: &Field<Depth>, provisional: bool) -> Result<MapFiles> {
        self.write_formats(&self.config.output.dir, span, depth, provisional)
    }

    /// Brings series and totals up to date with the run's NetCDF `files`, which are in the order of time.
    pub fn finish(&self, files: &[(Axis, PathBuf)]) -> Result<()> {
        let Some(products) = MapSeries::new(files, self.grid) else { return Ok(()) };
        let (totals, dir) = (&self.config.export.totals, &self.config.output.dir);
        let mut series = self.catchments.as_ref().map(|all| all.begin(dir, products.steps)).transpose()?;
        let mut events = Vec::new();
        if series.is_some() || totals.periods.contains(&TotalPeriod::Event) {
            self.each_step(&products, |span, summary| {
                if summary.is_wet {
                    events::extend(&mut events, span, totals.event_gap);
                }
                series.as_mut().map_or(Ok(()), |series| series.push(span, &summary.means))
            })?;
        }
        for &period in BTreeSet::from_iter(&totals.periods) {
            self.write_totals(period, &products, &events)?;
        }
        series.map_or(Ok(()), |series| series.finish(&self.notes))
    }

    fn write_formats(
        &self,
        dir: &Path,
        span: Span,
        depth: &Field<Depth>,
        provisional: bool,
    ) -> Result<MapFiles> {
        let (grid, crs, mut written) = (&self.grid, &self.crs, Vec::new());
        let mut path_of = |format, ending| {
            let path =
                self.config.output.formats.contains(&format).then(|| self.names.path(dir, span, ending));
            written.extend(path.clone());
            path
        };
        let geotiff = path_of(Format::Geotiff, self.names.geotiff_ending).zip(self.geotiff.as_ref());
        let geotiff =
            geotiff.map(|(path, writer)| writer.write(&path, depth, span, provisional)).transpose()?;
        if let Some(path) = path_of(Format::Odim, "h5") {
            write_composite(&path, depth, span, grid, crs)?;
        }
        if let (Some(path), Some(quick_look)) = (path_of(Format::Png, "png"), &self.quick_look) {
            quick_look.write(&path, depth, span, provisional)?;
        }
        if let Some(path) = path_of(Format::Ascii, "asc") {
            written.push(write_ascii(&path, depth, grid, crs)?);
        }
        Ok(MapFiles { paths: written, geotiff })
    }

    /// Visits every step in order, also those between two products.
    fn each_step(
        &self,
        products: &MapSeries,
        mut visit: impl FnMut(Span, &StepSummary) -> Result<()>,
    ) -> Result<()> {
        let mut spans = products.steps.intervals().peekable();
        for files in products.files.chunks(PRODUCTS_AT_ONCE) {
            let summarise = |(steps, path): &(Axis, PathBuf)| self.summaries(products, *steps, path);
            let summaries: Vec<_> = files.par_iter().map(summarise).collect::<Result<_>>()?;
            for ((steps, _), summaries) in files.iter().zip(summaries) {
                while let Some(span) = spans.next_if(|span| span.start < steps.start) {
                    visit(span, &StepSummary { is_wet: false, means: Vec::new() })?;
                }
                summaries.iter().zip(&mut spans).try_for_each(|(summary, span)| visit(span, summary))?;
            }
        }
        Ok(())
    }

    fn summaries(&self, products: &MapSeries, steps: Axis, path: &PathBuf) -> Result<Vec<StepSummary>> {
        let origin = memo::origin((steps, self.catchments.as_ref().map(|all| &all.origin)), [path]);
        let kept =
            memo::folder(&self.config.output.dir, "steps").join(format!("{}.json", steps.start.stamp()));
        if let Some(memo) = Memo::load(&kept).filter(|memo| memo.origin == origin) {
            return Ok(memo.value);
        }
        let file = products.open(steps, path)?;
        let summary = |index| {
            let depth = file.depth(index)?;
            let means = self.catchments.as_ref().map(|all| all.means(&depth)).unwrap_or_default();
            Ok(StepSummary { is_wet: events::is_wet(&depth, steps.step), means })
        };
        let memo = Memo::new(origin, (0..steps.len).map(summary).collect::<Result<Vec<_>>>()?);
        memo.store(&kept)?;
        Ok(memo.value)
    }
}
