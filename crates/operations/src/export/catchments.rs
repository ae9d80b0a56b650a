//! Area-weighted rain over polygons, as a table and as a rain file for SWMM.

use std::path::Path;

use isohyet_conventions::projection::Crs;
use isohyet_core::{Axis, Depth, Field, Grid, Notes, Span};
use isohyet_io::export::{GapTable, PolygonOptions, SeriesTable, read_areas, swmm};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{memo, overlap};
use crate::config::{CatchmentsConfig, SwmmMissing};
use crate::{Error, Result};

const FOLDER: &str = "catchments";
const SERIES: &str = "rain.csv";
const GAPS: &str = "gaps.csv";
const SWMM_RAIN: &str = "rain.dat";
const SWMM_GAGES: &str = "raingages.inp";
/// Less than this share of a catchment without a value is rounding, or a corner that grazes a cell.
const NEGLIGIBLE: f32 = 5e-4;

/// The catchments that the grid covers.
pub(super) struct Catchments {
    config: CatchmentsConfig,
    ids: Vec<String>,
    weights: Vec<Vec<(usize, f64)>>,
    /// A digest of the weights.
    pub origin: String,
}

/// The mean in mm over the part of a catchment that has a value, and that part's share of it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Mean(f32, f32);

impl Catchments {
    /// None if there is no file of polygons.
    pub fn open(config: &CatchmentsConfig, grid: &Grid, crs: &Crs, notes: &Notes) -> Result<Option<Self>> {
        let Some(path) = &config.file else { return Ok(None) };
        let options = PolygonOptions {
            layer: config.layer.as_deref(),
            id: config.id.as_deref(),
            crs: config.crs.as_deref(),
        };
        let areas = read_areas(path, options, crs, notes)?;
        let all: Vec<_> = areas.par_iter().map(|area| overlap::weights(&area.rings, grid)).collect();
        let (mut ids, mut weights) = (Vec::new(), Vec::new());
        for (area, cells) in areas.into_iter().zip(all) {
            let share = cells.iter().fold(0.0, |sum, (_, weight)| sum + weight) as f32;
            let is_kept = share + NEGLIGIBLE >= config.min_coverage;
            if share + NEGLIGIBLE < 1.0 {
                let fate = if is_kept { "which stands for the whole" } else { "so it has no series" };
                let text = format!("only {:.1} % of it lies on the grid, {fate}", 100.0 * share);
                notes.warn(format!("catchment {}", area.id), text);
            }
            if is_kept {
                ids.push(area.id);
                weights.push(cells);
            }
        }
        if ids.is_empty() {
            let advice = "check `grid.bounds` and `export.catchments.crs`";
            return Err(Error::Refused(format!(
                "{}: no catchment lies on the grid; {advice}",
                path.display()
            )));
        }
        Ok(Some(Catchments { config: config.clone(), origin: memo::origin(&weights, []), ids, weights }))
    }

    pub fn means(&self, depth: &Field<Depth>) -> Vec<Mean> {
        let mean = |weights: &Vec<(usize, f64)>| {
            let values = weights.iter().map(|&(cell, weight)| (f64::from(depth.cells()[cell]), weight));
            let known = values.filter(|(depth, _)| !depth.is_nan());
            let (sum, share) = known
                .fold((0.0, 0.0), |(sum, share), (depth, weight)| (sum + depth * weight, share + weight));
            Mean(if share > 0.0 { (sum / share) as f32 } else { 0.0 }, share as f32)
        };
        self.weights.iter().map(mean).collect()
    }

    /// Begins the files of `steps` in the output folder `dir`.
    pub fn begin(&self, dir: &Path, steps: Axis) -> Result<SeriesFiles<'_>> {
        let (folder, ids) = (dir.join(FOLDER), Vec::from_iter(self.ids.iter().map(String::as_str)));
        let whole_minutes = steps.step.0 % 60 == 0 && steps.start.0 % 60 == 0;
        Ok(SeriesFiles {
            config: &self.config,
            series: SeriesTable::create(&folder.join(SERIES), &ids)?,
            gaps: GapTable::create(&folder.join(GAPS))?,
            swmm: whole_minutes.then(|| swmm::RainFile::create(&folder.join(SWMM_RAIN), &ids)).transpose()?,
            spells: vec![None; ids.len()],
            missing: vec![0; ids.len()],
            ids,
            folder,
            steps,
        })
    }
}

/// The files of the catchments while their steps come in.
pub(super) struct SeriesFiles<'a> {
    config: &'a CatchmentsConfig,
    ids: Vec<&'a str>,
    folder: std::path::PathBuf,
    steps: Axis,
    series: SeriesTable,
    gaps: GapTable,
    swmm: Option<swmm::RainFile>,
    /// For each catchment, the gap that is still open.
    spells: Vec<Option<Spell>>,
    /// For each catchment, how many steps were missing.
    missing: Vec<usize>,
}

#[derive(Clone, Copy)]
struct Spell {
    span: Span,
    is_missing: bool,
    coverage: f32,
}

impl SeriesFiles<'_> {
    /// Adds the next step. Without `means` it has no product, and all catchments are missing.
    pub fn push(&mut self, span: Span, means: &[Mean]) -> Result<()> {
        let mut depths = Vec::with_capacity(self.ids.len());
        for (index, open) in self.spells.iter_mut().enumerate() {
            let Mean(depth, coverage) = means.get(index).copied().unwrap_or(Mean(0.0, 0.0));
            let is_missing = coverage + NEGLIGIBLE < self.config.min_coverage;
            let is_gap = coverage + NEGLIGIBLE < 1.0;
            if let Some(ended) = open.take_if(|spell| !is_gap || spell.is_missing != is_missing) {
                self.gaps.push(self.ids[index], ended.span, ended.is_missing, ended.coverage)?;
            }
            if is_gap {
                let spell = open.get_or_insert(Spell { span, is_missing, coverage });
                (spell.span.end, spell.coverage) = (span.end, spell.coverage.min(coverage));
            }
            self.missing[index] += usize::from(is_missing);
            depths.push((!is_missing).then_some(Depth(depth)));
        }
        self.swmm.as_mut().map(|file| file.push(span.start, &depths)).transpose()?;
        Ok(self.series.push(span, &depths)?)
    }

    pub fn finish(mut self, notes: &Notes) -> Result<()> {
        for (id, spell) in self.ids.iter().zip(&self.spells) {
            spell
                .map(|spell| self.gaps.push(id, spell.span, spell.is_missing, spell.coverage))
                .transpose()?;
        }
        self.gaps.finish()?;
        self.series.finish()?;

        let lacking = self.missing.iter().filter(|&&steps| steps > 0).count();
        let is_refused = lacking > 0 && self.config.swmm_missing == SwmmMissing::Refuse;
        let (rain, gages, listed) =
            (self.folder.join(SWMM_RAIN), self.folder.join(SWMM_GAGES), format!("{GAPS} lists them"));
        let Some(swmm) = self.swmm.filter(|_| !is_refused) else {
            [&rain, &gages].into_iter().try_for_each(|stale| memo::withdraw(stale))?;
            if is_refused {
                let cause = format!("{lacking} catchments have missing steps ({listed})");
                let rule = "`export.catchments.swmm_missing` is \"refuse\"";
                return Err(Error::Failed(format!("{} was not written: {cause} and {rule}", rain.display())));
            }
            notes.warn(rain.display(), "not written, because SWMM's steps are whole minutes");
            return Ok(());
        };
        if lacking > 0 {
            notes.warn(rain.display(), format!("SWMM will take missing steps as dry; {listed}"));
        }
        swmm.finish()?;
        Ok(swmm::write_gages(&gages, SWMM_RAIN, self.steps.step, &self.ids, &self.missing)?)
    }
}
