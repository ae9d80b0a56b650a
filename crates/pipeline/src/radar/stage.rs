//! All radars of a run, placed on its grid.

use isohyet_conventions::frames::Frame;
use isohyet_conventions::projection::{Crs, Projection};
use isohyet_conventions::radar::RadarGeometry;
use isohyet_core::{Axis, Duration, Field, Grid, Link, Notes, PathRain, Rate, Series};
use isohyet_radar::{Composite, ZR};
use ndarray::{Array2, s};
use rayon::prelude::*;

use super::grids::Grids;
use super::placement::{LinkSamples, SummingGrid};
use super::summing::{RateField, RateFields, Sum, Summing};
use super::sweeps::{AFTER_SCAN, Surroundings, Sweeps};
use super::timeline::Timeline;
use super::{RadarInput, RadarStep};
use crate::{Error, Result};

/// Frames are loaded so many cells at a time, but at least one for each thread: an hour of a national composite.
const CELLS_AT_A_TIME: usize = 10 << 20;
/// About the gates and moments of a volume.
const CELLS_OF_A_VOLUME: usize = 2 << 20;
const MOST_AT_A_TIME: usize = 48;

/// Makes the radar's rain for any steps, each independent of what else is asked for.
pub struct RadarStage {
    input: RadarInput,
    grid: Grid,
    radars: Vec<Radar>,
    /// How many links each network has.
    links: Vec<usize>,
    samples: LinkSamples,
    keep_sweeps: bool,
}

struct Radar {
    /// Its place among the radars of the input.
    index: usize,
    timeline: Timeline,
    summing_grid: SummingGrid,
    kind: Kind,
    /// Frames to load at a time.
    batch: usize,
    rate_fields: RateFields,
}

enum Kind {
    Grids(Grids),
    Sweeps(Sweeps),
}

impl RadarStage {
    /// Builds the geometry of every radar that reaches `grid`. `networks` has the links of each network.
    pub fn new(
        input: RadarInput,
        grid: Grid,
        projection: &dyn Projection,
        crs: &Crs,
        networks: &[&[Link]],
        keep_sweeps: bool,
        notes: &Notes,
    ) -> Result<RadarStage> {
        let (config, links) = (&input.config, Vec::from_iter(networks.iter().copied().flatten()));
        if let Some(id) =
            config.attenuation.link.as_ref().filter(|id| links.iter().all(|link| link.id != **id))
        {
            return Err(Error::Refused(format!(
                "radar.attenuation.link: there is no link `{id}` in the input"
            )));
        }
        let (samples, mut radars) = (LinkSamples::new(&links, projection, crs)?, Vec::new());
        for (index, radar) in input.radars().iter().enumerate() {
            let Some(first) = input.reader.frames().iter().find(|frame| frame.radar == index) else {
                continue;
            };
            let (name, timeline) = (input.reader.path(first).display(), input.timeline(index));
            let Some(summing_grid) = SummingGrid::new(
                radar,
                &grid,
                projection,
                crs,
                config.follow_motion && timeline.has_scans(),
            )?
            else {
                notes.warn(name, "this radar does not reach the grid");
                continue;
            };
            let (kind, cells) = match radar {
                RadarGeometry::Polar { site, range } => (
                    Kind::Sweeps(Sweeps::new(
                        *site,
                        *range,
                        &summing_grid,
                        projection,
                        crs,
                        networks,
                        &samples,
                    )?),
                    CELLS_OF_A_VOLUME,
                ),
                RadarGeometry::Grid(geometry) => {
                    if config.z_r.law() == (ZR::SpecificAttenuation {}) {
                        let text = "a grid has no specific attenuation; any dBZ are taken as Z = 200 R^1.6";
                        notes.warn(name, text);
                    }
                    (
                        Kind::Grids(Grids::new(geometry, &summing_grid, projection, crs, &samples)?),
                        geometry.shape().0 * geometry.shape().1,
                    )
                }
            };
            let batch = (CELLS_AT_A_TIME / cells.max(summing_grid.grid.cells()))
                .clamp(2, MOST_AT_A_TIME)
                .max(rayon::current_num_threads());
            radars.push(Radar { index, timeline, summing_grid, kind, batch, rate_fields: RateFields::new() });
        }
        Ok(RadarStage {
            input,
            grid,
            radars,
            links: networks.iter().map(|links| links.len()).collect(),
            samples,
            keep_sweeps,
        })
    }

    /// A step depends on radar and link input this far either side of it.
    pub fn reach(&self) -> Duration {
        let config = &self.input.config;
        let is_fitted = config.attenuation.is_fitted() && self.sweeps().next().is_some();
        let has_scans = self.radars.iter().any(|radar| radar.timeline.has_scans());
        // A scan at the very end of the gap still counts, and the end of a span does not.
        let bridged = if has_scans { config.max_gap + Duration(1) } else { Duration::ZERO };
        bridged + if is_fitted { config.attenuation.window + AFTER_SCAN } else { Duration::ZERO }
    }

    /// Whether [`RadarStage::steps`] needs the rain of the links.
    pub fn uses_links(&self) -> bool {
        self.input.config.attenuation.is_fitted() && self.sweeps().any(Sweeps::has_links)
    }

    fn sweeps(&self) -> impl Iterator<Item = &Sweeps> {
        self.radars.iter().filter_map(|radar| match &radar.kind {
            Kind::Sweeps(sweeps) => Some(sweeps),
            Kind::Grids(_) => None,
        })
    }

    /// The uncorrected rain along the links of each network. Of several radars the wettest counts, as each may be shadowed.
    pub fn echo(&self, axis: Axis, notes: &Notes) -> Vec<Series<Rate>> {
        let (config, mut echo) = (&self.input.config, Series::<Rate>::missing(axis, self.links.iter().sum()));
        for Radar { timeline, kind, batch, .. } in &self.radars {
            let along = |(data, frame): (Option<_>, &Frame)| {
                let rates = match kind {
                    Kind::Grids(grids) => grids.echo(frame, &data?, &config.z_r.law()),
                    Kind::Sweeps(sweeps) => sweeps.echo(data?, config),
                };
                Some(RateField::of(Field::new(self.samples.means(&rates?))))
            };
            let load = |frames: &[Frame]| {
                self.input.reader.read(frames, notes).into_par_iter().zip(frames).map(along).collect()
            };
            let summing = Summing {
                timeline,
                batch: *batch,
                resolution: None,
                min_coverage: config.min_coverage as f32,
            };
            for (mut column, sum) in
                echo.values.columns_mut().into_iter().zip(summing.over(axis, &mut RateFields::new(), load))
            {
                for (rate, depth) in column.iter_mut().zip(sum.depth.iter().flat_map(Field::cells)) {
                    *rate = rate.max(depth / axis.step.hours() as f32);
                }
            }
        }
        let mut rest = echo.values.view();
        let of_network = |&links: &usize| {
            let own;
            (own, rest) = rest.split_at(ndarray::Axis(0), links);
            Series::new(axis, own.to_owned())
        };
        self.links.iter().map(of_network).collect()
    }

    /// The radar's part in each of `steps`. The `link_days` of each network must cover them and the
    /// [reach](RadarStage::reach) around.
    pub fn steps(&mut self, steps: Axis, link_days: &[Vec<&PathRain>], notes: &Notes) -> Vec<RadarStep> {
        self.note_coarse_frames(steps, notes);
        let RadarStage { input, grid, keep_sweeps, .. } = self;
        let (config, is_one_of_several) = (&input.config, input.radars().len() > 1);
        let mut joined: Vec<(RadarStep, Option<Composite>)> =
            steps.intervals().map(|_| Default::default()).collect();
        for Radar { timeline, summing_grid, kind, batch, rate_fields, .. } in &mut self.radars {
            let surroundings = Surroundings {
                input,
                timeline,
                summing_grid,
                link_days,
                keep_sweeps: *keep_sweeps,
                is_one_of_several,
                notes,
            };
            let load = |frames: &[Frame]| match kind {
                Kind::Sweeps(sweeps) => sweeps.rate_fields(frames, &surroundings),
                Kind::Grids(grids) => {
                    let read = input.reader.read(frames, notes).into_par_iter().zip(frames);
                    read.map(|(data, frame)| {
                        grids.rate_field(frame, data?, &config.z_r.law(), is_one_of_several)
                    })
                    .collect()
                }
            };
            let resolution = config.follow_motion.then_some(grid.resolution);
            let summing =
                Summing { timeline, batch: *batch, resolution, min_coverage: config.min_coverage as f32 };
            let sums = summing.over(steps, rate_fields, load);
            joined
                .par_iter_mut()
                .zip(sums)
                .for_each(|((step, composite), sum)| join(sum, summing_grid, grid, step, composite));
        }
        let finish = |(step, composite): (RadarStep, Option<Composite>)| {
            let depth = composite.map(Composite::depth).or(step.depth);
            RadarStep {
                depth: depth.filter(|depth| depth.cells().iter().any(|depth| !depth.is_nan())),
                ..step
            }
        };
        joined.into_par_iter().map(finish).collect()
    }

    /// Goes on with other frames of the same radars.
    pub fn update(&mut self, input: RadarInput) {
        self.radars.iter_mut().for_each(|radar| radar.timeline = input.timeline(radar.index));
        self.input = input;
        self.forget();
    }

    /// Drops what was kept from earlier steps. Call it when the rain of the links has changed.
    pub fn forget(&mut self) {
        for radar in &mut self.radars {
            radar.rate_fields.clear();
            if let Kind::Sweeps(sweeps) = &mut radar.kind {
                sweeps.forget();
            }
        }
    }

    /// Says so where the radar is coarser in time than the steps, or too sparse to be summed.
    fn note_coarse_frames(&self, steps: Axis, notes: &Notes) {
        let max_gap = self.input.config.max_gap;
        for radar in &self.radars {
            let frames = radar.timeline.starting_in(steps.span());
            if let Some(length) =
                frames.iter().map(|frame| frame.span.duration()).find(|&length| length > steps.step)
            {
                let text = format!("sums over {length} are spread evenly over steps of {}", steps.step);
                notes.warn("radar", text);
            }
            let is_alone = |frame: &Frame| radar.timeline.starting_in(frame.span.widened(max_gap)).len() == 1;
            if steps.step > max_gap
                && frames.iter().any(|frame| frame.span.duration() == Duration::ZERO && is_alone(frame))
            {
                let text = format!(
                    "some scans have no other within {max_gap}, which is too little for a step of {}; shorten `time.step`, \
                     raise `radar.max_gap`, or set `radar.time_label` if they are means over an interval",
                    steps.step
                );
                notes.warn("radar", text);
            }
        }
    }
}

/// Adds one radar's sum to its step: directly if it is the only radar, else through the composite.
fn join(
    sum: Sum,
    summing_grid: &SummingGrid,
    grid: &Grid,
    step: &mut RadarStep,
    composite: &mut Option<Composite>,
) {
    step.scans.extend(sum.records);
    step.sweeps.extend(sum.sweeps);
    let Some(depth) = sum.depth else { return };
    let (shared, (row, column)) =
        (s![summing_grid.shared[0].clone(), summing_grid.shared[1].clone()], summing_grid.corner);
    match sum.quality {
        Some(quality) => {
            let composite = composite.get_or_insert_with(|| Composite::new(grid.shape()));
            composite.add(summing_grid.corner, depth.values.slice(shared), quality.slice(shared));
        }
        None if summing_grid.grid == *grid => step.depth = Some(depth),
        None => {
            let (mut whole, part) = (Array2::from_elem(grid.shape(), f32::NAN), depth.values.slice(shared));
            whole.slice_mut(s![row..row + part.nrows(), column..column + part.ncols()]).assign(&part);
            step.depth = Some(Field::new(whole));
        }
    }
}
