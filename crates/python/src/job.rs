//! Opened input with its settings, and all that Python can ask of it.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use isohyet_conventions::Source;
use isohyet_conventions::gauges::{GaugeConfig, GaugeReader};
use isohyet_core::{Duration, Notes, Span, Time};
use isohyet_pipeline::validate::{self, Options, Scheme};
use isohyet_pipeline::{Error, Inputs, Pipeline, Plan, Result, link_rain, refuse_unreadable};
use numpy::{IntoPyArray, PyArray2, PyArray3, PyReadonlyArray3, PyReadwriteArray3};
use pyo3::prelude::*;
use serde_json::json;

use crate::control::Control;
use crate::maps::MapArrays;
use crate::projection::Pyproj;
use crate::source::{self, Given};
use crate::{layout, link_days, sweeps};

type Floats<'py> = Bound<'py, PyArray2<f32>>;
/// The depths of links, their errors, their flags, and the levels of their sublinks.
type LinkArrays<'py> = (Floats<'py>, Floats<'py>, Bound<'py, PyArray2<i16>>, Bound<'py, PyArray3<f32>>);

/// Opened input, with its steps and its grid.
#[pyclass(frozen)]
pub struct Job {
    plan: Plan,
    source: Arc<dyn Source>,
    notes: Notes,
    /// A pipeline that has been built for a question and has made nothing yet.
    unused: Mutex<Option<Pipeline>>,
}

#[pymethods]
impl Job {
    /// Opens what is `given`. With `steps_of_links`, the steps are the intervals of the links' own records.
    #[new]
    fn new(
        py: Python,
        control: &Control,
        settings: &str,
        given: Given,
        projection: Py<PyAny>,
        steps_of_links: bool,
    ) -> PyResult<Job> {
        let (mut memory, projection, notes) =
            (given.into_memory()?, Arc::new(Pyproj(projection)), Notes::silent());
        memory.projection = Some(projection.clone());
        control.run(py, || {
            let mut settings = source::settings(settings, &memory)?;
            let source: Arc<dyn Source> = Arc::new(memory);
            let inputs = Inputs::open_all(&settings, source.clone(), &*projection, &notes)?;
            if let Some(links) = inputs.link_stages().next().filter(|_| steps_of_links) {
                settings.time.step = links.sample_interval();
            }
            let plan = Plan::new(settings, inputs, projection, false, None, &notes)?;
            Ok(Job { plan, source, notes, unused: Mutex::default() })
        })
    }

    /// The notes so far as their kind and their words, the gravest first, in JSON.
    fn notes(&self) -> String {
        json!(Vec::from_iter(self.notes.list().iter().map(|note| (note.kind, note.to_string())))).to_string()
    }

    /// The layout of the maps, in JSON.
    fn map_layout(&self, py: Python, control: &Control) -> PyResult<String> {
        self.work(py, control, || Ok(layout::of_maps(&self.plan, self.ask(Pipeline::has_band)?)?.to_string()))
    }

    /// For each chunk of `size` steps, the starts of the days of links that it can be given.
    fn link_days(&self, py: Python, control: &Control, size: NonZeroUsize) -> PyResult<Vec<Vec<i64>>> {
        let (steps, size) = (self.plan.steps, size.get());
        let chunks =
            (0..steps.len).step_by(size).map(|first| steps.slice(first..steps.len.min(first + size)));
        let starts =
            |pipeline: &Pipeline, chunk| pipeline.link_days(chunk).iter().map(|day| day.start.0).collect();
        self.work(py, control, || self.ask(|pipeline| chunks.map(|chunk| starts(pipeline, chunk)).collect()))
    }

    /// The day of links that begins at `start`, as an array for each network.
    fn link_day<'py>(
        &self,
        py: Python<'py>,
        control: &Control,
        start: i64,
    ) -> PyResult<Vec<Bound<'py, PyArray3<f32>>>> {
        let retrieve =
            || Ok(Vec::from_iter(self.pipeline()?.take_links(day(start)).iter().map(link_days::to_array)));
        Ok(self.work(py, control, retrieve)?.into_iter().map(|array| array.into_pyarray(py)).collect())
    }

    /// Fills the arrays of the layout's depths, and that of the sources, with the maps from step `first` on.
    /// `link_days` are spared their retrieval.
    fn fill_maps(
        &self,
        py: Python,
        control: &Control,
        first: usize,
        link_days: BTreeMap<i64, Vec<PyReadonlyArray3<f32>>>,
        mut depths: Vec<PyReadwriteArray3<f32>>,
        mut sources: PyReadwriteArray3<i8>,
    ) -> PyResult<()> {
        let depths = Vec::from_iter(depths.iter_mut().map(|depth| depth.as_array_mut()));
        let link_days = link_days
            .iter()
            .map(|(&start, all)| (start, Vec::from_iter(all.iter().map(|one| one.as_array()))));
        let link_days = Vec::from_iter(link_days);
        let (sources, Plan { steps, grid, .. }) = (sources.as_array_mut(), &self.plan);
        self.work(py, control, || {
            let (shape, count) = (sources.dim(), sources.dim().0);
            let fits = shape == (count, grid.rows, grid.columns) && first + count <= steps.len;
            if !fits || depths.iter().any(|depth| depth.dim() != shape) {
                return Err(Error::Refused("the input has changed since the maps were planned".into()));
            }
            let (mut pipeline, steps) = (self.pipeline()?, steps.slice(first..first + count));
            for (start, networks) in link_days {
                pipeline.supply_links(day(start), networks.into_iter().map(link_days::from_array).collect());
            }
            pipeline.run(&[steps], &MapArrays::new(steps, depths, sources, control, &self.notes))
        })
    }

    /// The layout of the rain along links, in JSON.
    fn link_layout(&self, py: Python, control: &Control) -> PyResult<String> {
        self.work(py, control, || Ok(layout::of_links(&self.plan)?.to_string()))
    }

    /// The rain along the links, steps by links, and the levels that `LinkRain` describes.
    fn link_rain<'py>(
        &self,
        py: Python<'py>,
        control: &Control,
        with_levels: bool,
    ) -> PyResult<LinkArrays<'py>> {
        let (depth, error, flags, levels) = self.work(py, control, || {
            let before_day = |done| {
                control.reach(done);
                control.check(&self.notes)
            };
            let rain = link_rain(self.plan.clone(), with_levels, &self.notes, before_day)?;
            control.reach(self.plan.steps.len);
            let depth = rain.values.map(|value| value.rain.map_or(f32::NAN, |(depth, _)| depth.0));
            let error = rain.values.map(|value| value.rain.map_or(f32::NAN, |(_, error)| error.0));
            Ok((depth, error, rain.values.map(|value| value.flags.bits().cast_signed()), rain.levels))
        })?;
        Ok((depth.into_pyarray(py), error.into_pyarray(py), flags.into_pyarray(py), levels.into_pyarray(py)))
    }

    /// The lowest sweep of each volume: the record of its correction in JSON, its reflectivity and its PIA.
    fn correct_sweeps<'py>(
        &self,
        py: Python<'py>,
        control: &Control,
    ) -> PyResult<Vec<(String, Floats<'py>, Floats<'py>)>> {
        let mut scans = Vec::new();
        for (corrected, record) in
            self.work(py, control, || sweeps::correct(&self.plan, control, &self.notes))?
        {
            let (dbzh, pia) = (corrected.sweep.dbzh.into_pyarray(py), corrected.pia.into_pyarray(py));
            scans.push((json!(record).to_string(), dbzh, pia));
        }
        Ok(scans)
    }

    /// The scores of `methods` in JSON. They are scored against the gauges that the JSON of a `[gauges]` table
    /// gives as `reference`, or else by withholding so many `folds`, or else each sensor in turn.
    fn validate(
        &self,
        py: Python,
        control: &Control,
        folds: Option<usize>,
        reference: Option<&str>,
        withhold: Option<String>,
        methods: Vec<String>,
    ) -> PyResult<String> {
        self.work(py, control, || {
            let mut options = Options::new(match reference {
                Some(table) => Scheme::Gauges(Arc::new(self.reference_gauges(table)?)),
                None => folds.map_or(Scheme::LeaveOneOut, Scheme::Folds),
            });
            let method =
                |name: &String| name.parse().map_err(|cause| Error::Refused(format!("methods: {cause}")));
            options.methods = methods.iter().map(method).collect::<Result<_>>()?;
            (options.withhold, options.stop) = (withhold, control.stop.clone());
            Ok(json!(validate::validate(self.plan.clone(), &options, &self.notes)?).to_string())
        })
    }
}

impl Job {
    /// Does `work`, which fails if any input that it needed could not be read.
    fn work<T: Send>(
        &self,
        py: Python,
        control: &Control,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> PyResult<T> {
        control.run(py, || {
            let result = work();
            refuse_unreadable(&self.notes).and(result)
        })
    }

    fn unused(&self) -> MutexGuard<'_, Option<Pipeline>> {
        self.unused.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A pipeline that has made nothing yet.
    fn pipeline(&self) -> Result<Pipeline> {
        let unused = self.unused().take();
        unused.map_or_else(|| Pipeline::new(self.plan.clone(), &self.notes), Ok)
    }

    /// Puts a `question` to a pipeline, and keeps that for the work that follows.
    fn ask<T>(&self, question: impl FnOnce(&Pipeline) -> T) -> Result<T> {
        let pipeline = self.pipeline()?;
        let answer = question(&pipeline);
        *self.unused() = Some(pipeline);
        Ok(answer)
    }

    fn reference_gauges(&self, table: &str) -> Result<GaugeReader> {
        let config: GaugeConfig =
            serde_json::from_str(table).map_err(|cause| Error::Refused(format!("reference: {cause}")))?;
        config.check().map_err(|invalid| invalid.under("reference"))?;
        Ok(GaugeReader::open(self.source.clone(), &config.files, &config, &self.notes)?)
    }
}

fn day(start: i64) -> Span {
    Span::block(Time(start), Duration::DAY)
}
