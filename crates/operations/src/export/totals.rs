//! Sums over hours, days, events and the whole run, made from the NetCDF products.

use std::path::{Path, PathBuf};

use isohyet_core::{Axis, Duration, Invalid, RainMap, Sources, Span, Time};
use isohyet_io::product::sum::{self, Sum};
use isohyet_io::product::{MapSeries, MapWriter, PackedMap, Provenance, Skeleton};
use isohyet_pipeline::step;
use ndarray::Array2;
use rayon::prelude::*;

use super::Exporter;
use super::memo::{self, Memo};
use crate::Result;
use crate::config::{TotalPeriod, TotalsConfig};

const FOLDER: &str = "totals";

/// The files of a total, relative to the output folder, with their sizes.
type Written = Vec<(PathBuf, u64)>;
type TotalMemo = Memo<(Span, Written)>;

/// Refuses periods whose edges would cut through a step: a step's rain cannot be split.
pub(super) fn check(config: &TotalsConfig, steps: Axis) -> std::result::Result<(), Invalid> {
    for period in &config.periods {
        let &TotalPeriod::Every(length) = period else { continue };
        if length.0 % steps.step.0 != 0 {
            let cause = format!("{length} is not a multiple of the step, {}", steps.step);
            return Err(Invalid::new("periods", cause));
        }
        if (steps.start.0 - config.offset.0) % steps.step.0 != 0 {
            let fitting = Duration(steps.start.0.rem_euclid(steps.step.0));
            let reason =
                format!("totals would cut through steps; use \"{fitting}\", or that plus whole steps");
            return Err(Invalid::new("offset", reason));
        }
    }
    Ok(())
}

impl Exporter {
    /// Writes the totals of `period` that are not up to date, and withdraws those that others have replaced.
    pub(super) fn write_totals(
        &self,
        period: TotalPeriod,
        products: &MapSeries,
        events: &[Span],
    ) -> Result<()> {
        let (config, run) = (&self.config.export.totals, products.steps.span());
        let is_covered = |span: &Span| {
            let count = (span.duration().0 / products.steps.step.0) as usize;
            products.steps.range(*span).len() >= sum::needed(count, config.min_coverage)
        };
        let spans: Vec<Span> = match period {
            TotalPeriod::Every(step) => Axis { start: Time(config.offset.0), step, len: 0 }
                .over(run)
                .intervals()
                .filter(is_covered)
                .collect(),
            TotalPeriod::Event => events.to_vec(),
            TotalPeriod::Run => vec![run],
        };
        if spans.is_empty() && period != TotalPeriod::Event {
            self.notes.warn("export.totals", format!("the run covers no period of {period}"));
        }
        let folder = memo::folder(&self.config.output.dir, &period.to_string());
        let memo_of = |span: Span| folder.join(format!("{}_{}.json", span.start.stamp(), span.end.stamp()));
        if !matches!(period, TotalPeriod::Every(_)) {
            self.withdraw(&folder, |span| span.overlaps(run) && spans.binary_search(&span).is_err())?;
        }
        spans.into_par_iter().with_max_len(1).try_for_each(|span| {
            let origin = memo::origin(
                (&self.config.export, &self.config.output.formats),
                products.within(span).map(|(_, path)| path),
            );
            let is_intact = |(path, size): &(PathBuf, u64)| {
                size_of_file(&self.config.output.dir.join(path)) == Some(*size)
            };
            let earlier = TotalMemo::load(&memo_of(span));
            if earlier.is_some_and(|memo| memo.origin == origin && memo.value.1.iter().all(is_intact)) {
                return Ok(());
            }
            Memo::new(origin, (span, self.write_total(period, span, products)?)).store(&memo_of(span))
        })
    }

    fn write_total(&self, period: TotalPeriod, span: Span, products: &MapSeries) -> Result<Written> {
        let (mut sum, mut sources) = (Sum::new(&self.grid), Array2::<Sources>::default(self.grid.shape()));
        let mut provisional = false;
        for (steps, path) in products.within(span) {
            let file = products.open(*steps, path)?;
            provisional |= file.provisional;
            for index in steps.range(span) {
                sum.add(&file.depth(index)?);
                sources.zip_mut_with(&file.sources(index)?, |all, &step| *all |= step);
            }
        }
        let count = (span.duration().0 / products.steps.step.0) as usize;
        let mut depth = sum.total(count, self.config.export.totals.min_coverage);
        step::round(&mut depth);
        sources.zip_mut_with(&depth.values, |all, total| {
            *all = if total.is_nan() { Sources::empty() } else { *all }
        });

        let (dir, map) = (&self.config.output.dir, RainMap { depth, sources, band: None });
        let folder = dir.join(FOLDER).join(period.to_string());
        let path = folder.join(format!("rain_{}.nc", span.end.stamp()));
        let steps = Axis { start: span.start, step: span.duration(), len: 1 };
        let provenance = Provenance { configuration: self.provenance.clone(), provisional };
        let mut writer = MapWriter::create(
            &path,
            steps,
            &self.grid,
            &self.crs,
            false,
            &provenance,
            &mut Skeleton::default(),
        )?;
        writer.put(0, &PackedMap::new(&map))?;
        writer.finish()?;
        let paths =
            self.write_formats(&folder, span, &map.depth, provisional)?.commit()?.into_iter().chain([path]);
        let entry = |path: PathBuf| {
            (path.strip_prefix(dir).unwrap_or(&path).to_owned(), size_of_file(&path).unwrap_or(0))
        };
        Ok(paths.map(entry).collect())
    }

    /// Removes the totals with a memo in `folder` that are outgrown: a longer event or run has another name.
    fn withdraw(&self, folder: &Path, is_outgrown: impl Fn(Span) -> bool) -> Result<()> {
        let is_total = |file: &&PathBuf| file.starts_with(FOLDER) && file.iter().all(|part| part != "..");
        for path in folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()) {
            let Some((_, files)) =
                TotalMemo::load(&path).map(|memo| memo.value).filter(|(span, _)| is_outgrown(*span))
            else {
                continue;
            };
            for file in files.iter().map(|(file, _)| file).filter(is_total) {
                memo::withdraw(&self.config.output.dir.join(file))?;
            }
            memo::withdraw(&path)?;
        }
        Ok(())
    }
}

fn size_of_file(path: &Path) -> Option<u64> {
    path.metadata().ok().map(|found| found.len())
}
