//! All radars of a run, placed on its grid.

use isohyet_conventions::frames::Frame;
use isohyet_conventions::projection::{Crs, Projection};
use isohyet_conventions::radar::RadarGeometry;
use isohyet_core::{Axis, Duration, Field, Grid, Link, Notes, PathRain, Rate, Series};
use isohyet_radar::{Composite, ZR};
use rayon::prelude::*;

use super::grids::Grids;
use super::placement::LinkSamples;
use super::screening::Surveyor;
use super::summing::{RateField, RateFields, Sum, Summing};
use super::summing_grid::SummingGrid;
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
    /// One for each network.
    inputs: Vec<RadarInput>,
    grid: Grid,
    radars: Vec<Radar>,
    /// How many links each network has.
    links: Vec<usize>,
    samples: LinkSamples,
    keep_sweeps: bool,
}

struct Radar {
    /// The number of its network, and its place among the radars of that.
    network: usize,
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
        inputs: Vec<RadarInput>,
        grid: Grid,
        projection: &dyn Projection,
        crs: &Crs,
        networks: &[&[Link]],
        keep_sweeps: bool,
        notes: &Notes,
    ) -> Result<RadarStage> {
        let links = Vec::from_iter(networks.iter().copied().flatten());
        let mut chosen =
            inputs.iter().filter_map(|input| Some((input.label(), input.config.attenuation.link.as_ref()?)));
        if let Some((label, id)) = chosen.find(|(_, id)| links.iter().all(|link| link.id != **id)) {
            return Err(Error::Refused(format!(
                "{label}.attenuation.link: there is no link `{id}` in the input"
            )));
        }
        let (samples, mut radars) = (LinkSamples::new(&links, projection, crs)?, Vec::new());
        let surveyors =
            inputs.iter().map(|input| Surveyor::new(input, projection, notes)).collect::<Result<Vec<_>>>()?;
        let numbered = inputs
            .iter()
            .enumerate()
            .flat_map(|(network, input)| (0..input.radars().len()).map(move |index| (network, index)));
        for (network, index) in numbered {
            let (input, surveyor) = (&inputs[network], &surveyors[network]);
            let (config, radar) = (&input.config, &input.radars()[index]);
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
                    Kind::Sweeps(
                        Sweeps::new(*site, *range, &summing_grid, projection, crs, networks, &samples)?
                            .screened_by(surveyor.screening(*site, *range)?),
                    ),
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
            radars.push(Radar {
                network,
                index,
                timeline,
                summing_grid,
                kind,
                batch,
                rate_fields: RateFields::new(),
            });
        }
        Ok(RadarStage {
            inputs,
            grid,
            radars,
            links: networks.iter().map(|links| links.len()).collect(),
            samples,
            keep_sweeps,
        })
    }

    /// A step depends on radar and link input this far either side of it.
    pub fn reach(&self) -> Duration {
        let reach = |radar: &Radar| {
            let config = &self.inputs[radar.network].config;
            // A scan at the very end of the gap still counts, and the end of a span does not.
            let bridged =
                if radar.timeline.has_scans() { config.max_gap + Duration(1) } else { Duration::ZERO };
            bridged + self.fitted(radar).map_or(Duration::ZERO, |_| config.attenuation.window + AFTER_SCAN)
        };
        self.radars.iter().map(reach).max().unwrap_or(Duration::ZERO)
    }

    /// Whether [`RadarStage::steps`] needs the rain of the links.
    pub fn uses_links(&self) -> bool {
        self.radars.iter().filter_map(|radar| self.fitted(radar)).any(Sweeps::has_links)
    }

    /// The sweeps of `radar`, if it has any and their correction is fitted.
    fn fitted<'a>(&self, radar: &'a Radar) -> Option<&'a Sweeps> {
        match &radar.kind {
            Kind::Sweeps(sweeps) => {
                self.inputs[radar.network].config.attenuation.is_fitted().then_some(sweeps)
            }
            Kind::Grids(_) => None,
        }
    }

    /// The uncorrected rain along the links of each network. Of several radars the wettest counts, as each may be shadowed.
    pub fn echo(&self, axis: Axis, notes: &Notes) -> Vec<Series<Rate>> {
        let mut echo = Series::<Rate>::missing(axis, self.links.iter().sum());
        for Radar { network, timeline, kind, batch, .. } in &self.radars {
            let RadarInput { config, reader } = &self.inputs[*network];
            let along = |(data, frame): (Option<_>, &Frame)| {
                let rates = match kind {
                    Kind::Grids(grids) => grids.echo(frame, &data?, &config.z_r.law()),
                    Kind::Sweeps(sweeps) => sweeps.echo(data?, config),
                };
                Some(RateField::of(Field::new(self.samples.means(&rates?))))
            };
            let load = |frames: &[Frame]| {
                reader.read(frames, notes).into_par_iter().zip(frames).map(along).collect()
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
        let RadarStage { inputs, grid, keep_sweeps, .. } = self;
        let is_one_of_several = inputs.iter().flat_map(RadarInput::radars).count() > 1;
        let mut joined: Vec<(RadarStep, Option<Composite>)> =
            steps.intervals().map(|_| Default::default()).collect();
        for Radar { network, timeline, summing_grid, kind, batch, rate_fields, .. } in &mut self.radars {
            let (input, config) = (&inputs[*network], &inputs[*network].config);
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
            let resolution = config.follow_motion.then_some(summing_grid.grid.resolution);
            let summing =
                Summing { timeline, batch: *batch, resolution, min_coverage: config.min_coverage as f32 };
            let sums = summing.over(steps, rate_fields, load);
            joined
                .par_iter_mut()
                .zip(sums)
                .for_each(|((step, composite), sum)| join(sum, summing_grid, grid, step, composite));
        }
        let finish = |(step, composite): (RadarStep, Option<Composite>)| {
            let (depth, quality) = composite.map(Composite::finish).unzip();
            let depth =
                depth.or(step.depth).filter(|depth| depth.cells().iter().any(|depth| !depth.is_nan()));
            RadarStep { depth, quality, ..step }
        };
        joined.into_par_iter().map(finish).collect()
    }

    /// Goes on with other frames of the same radars.
    pub fn update(&mut self, inputs: Vec<RadarInput>) {
        self.radars.iter_mut().for_each(|radar| radar.timeline = inputs[radar.network].timeline(radar.index));
        self.inputs = inputs;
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
        for radar in &self.radars {
            let (label, max_gap) =
                (self.inputs[radar.network].label(), self.inputs[radar.network].config.max_gap);
            let frames = radar.timeline.starting_in(steps.span());
            if let Some(length) =
                frames.iter().map(|frame| frame.span.duration()).find(|&length| length > steps.step)
            {
                let text = format!("sums over {length} are spread evenly over steps of {}", steps.step);
                notes.warn(&label, text);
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
                notes.warn(&label, text);
            }
        }
    }
}

/// Adds one radar's sum to its step: through the composite if it has a quality, else directly as the only radar.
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
    match sum.quality {
        Some(quality) => {
            let [depth, quality] = [&depth.values, &quality].map(|values| summing_grid.on_covered(values));
            let corner = summing_grid.covered.each_ref().map(|cells| cells.start).into();
            let composite = composite.get_or_insert_with(|| Composite::new(grid.shape()));
            composite.add(corner, depth.view(), quality.view(), sum.by_phase);
        }
        None => step.depth = Some(Field::new(summing_grid.on_product(depth.values, grid))),
    }
}
