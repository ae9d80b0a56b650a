//! From observations to a map: the stages of a step.

mod arguments;
mod describe;
mod fit;
mod timing;

use std::borrow::Cow;

use isohyet_core::settings::require;
use isohyet_core::{Depth, Duration, Field, Grid, RadarQuality, RainMap, Sources, Span, Time, vector};
use ndarray::Array2;
use pulp::Arch;

use crate::checks;
use crate::footprint::Footprint;
use crate::interpolator::{Interpolator, Scheme};
use crate::kriging::Adjacent;
use crate::learn;
use crate::learn::bias::RadarBias;
use crate::merge::auto::{AdjacentStep, AutoMerge};
use crate::merge::ceiling::Ceiling;
use crate::merge::mean_field::Totals;
use crate::merge::pairs::Pairs;
use crate::merge::{MergeInput, Merged, Procedure, anchors, gap_edges, quality};
use crate::network::{Network, Observation, Sensor};
use crate::radar_filter;
use crate::record::{Fallback, MapRecord, Reason};
use crate::sample::Sample;
use crate::sample::folds::{FOLDS, Folds};
use crate::scale::DepthScale;
use crate::settings::{Mapping, MappingMethod, Merging, MergingMethod};
pub use arguments::check_arguments;
pub use fit::Fit;

/// Makes the maps of one grid and one list of sensors.
pub struct Mapper {
    grid: Grid,
    step: Duration,
    scale: DepthScale,
    radar_bias: RadarBias,
    /// The settings, with the methods that are really used.
    mapping: Mapping,
    merging: Merging,
    network: Network,
    footprints: Vec<Footprint>,
    scheme: Scheme,
    arch: Arch,
    /// How many sensors were given, counting those that the network leaves out.
    sensor_count: usize,
    /// Marks the samples and fits of this mapper.
    fingerprint: u64,
}

impl Mapper {
    /// Prepares for steps of length `step`. Sensors may lie off the grid.
    ///
    /// # Panics
    /// If the arguments fail [`check_arguments`].
    pub fn new(
        grid: Grid,
        sensors: Vec<Sensor>,
        step: Duration,
        has_radar: bool,
        mapping: &Mapping,
        merging: &Merging,
    ) -> Mapper {
        require(check_arguments(&grid, step, mapping, merging));
        let (mut mapping, mut merging) = (mapping.clone(), merging.clone());
        if !has_radar && merging.method != MergingMethod::RadarOnly {
            merging.method = MergingMethod::GroundOnly;
        }
        if (mapping.method, merging.method) == (MappingMethod::Idw, MergingMethod::ExternalDrift) {
            mapping.method = MappingMethod::Kriging;
        }
        let fingerprint = arguments::fingerprint(&sensors, (grid, step, &mapping, &merging));
        let (sensor_count, network) = (sensors.len(), Network::new(sensors));
        let footprints = network.sensors.iter().map(|sensor| Footprint::new(&grid, sensor.path)).collect();
        let arch = Arch::new();
        let scheme = Scheme::new(grid, &mapping, arch);
        Mapper {
            grid,
            step,
            scale: DepthScale::new(step),
            radar_bias: RadarBias::Unknown,
            mapping,
            merging,
            network,
            footprints,
            scheme,
            arch,
            sensor_count,
            fingerprint,
        }
    }

    /// The same mapper, but one that takes the radar as unbiased and brings the links to it if `is_trusted`.
    pub fn trusting_radar(self, is_trusted: bool) -> Mapper {
        Mapper { radar_bias: if is_trusted { RadarBias::Trusted } else { RadarBias::Unknown }, ..self }
    }

    /// Whether the maps come with their 10th and 90th percentiles.
    pub fn has_band(&self) -> bool {
        self.mapping.uncertainty
            && self.scheme.kriging().is_some()
            && Procedure::of(self.merging.method).has_error_model()
    }

    /// Whether anything is learned by leaving sensors out.
    fn learns(&self) -> bool {
        let is_auto =
            self.mapping.method == MappingMethod::Auto || self.merging.method == MergingMethod::Auto;
        (is_auto || self.has_band()) && self.merging.method != MergingMethod::RadarOnly
    }

    /// Reduces a step to its sensors. `ground` follows the list of sensors.
    ///
    /// # Panics
    /// If `ground` does not have one entry for each sensor, or `radar` does not have the shape of the grid.
    pub fn sample(&self, ground: Vec<Option<Observation>>, radar: Option<&Field<Depth>>) -> Sample {
        self.sample_with_quality(ground, radar, None)
    }

    /// The same for a radar with a known `quality`, which the `auto` merge heeds.
    ///
    /// # Panics
    /// As [`Mapper::sample`], and if `quality` does not have the shape of the grid.
    pub fn sample_with_quality(
        &self,
        ground: Vec<Option<Observation>>,
        radar: Option<&Field<Depth>>,
        quality: Option<&RadarQuality>,
    ) -> Sample {
        assert_eq!(ground.len(), self.sensor_count, "the ground must have one entry for each sensor");
        let mut radar = self.radar_cells(radar);
        if let Some([index, _]) = self.quality_cells(quality) {
            radar = radar.map(|radar| quality::to_learn_from(&radar, index).into());
        }
        let (network, scale, radar) = (&self.network, self.scale, radar.as_deref());
        let mut sample = Sample::new(network, &ground, self.along_paths(radar).collect(), scale);
        sample.mapper = self.fingerprint;
        if self.mapping.checks {
            for sensor in checks::spikes(network, &sample, radar.map(|radar| (&self.grid, radar)), scale) {
                sample.set_aside(sensor, Reason::Spike);
            }
            sample.missed = checks::missed_rain(network, &sample);
            let missed = sample.missed.clone().into_iter();
            for (sensor, _) in missed.filter(|&(_, mm)| checks::is_stuck(mm, scale)) {
                sample.set_aside(sensor, Reason::StuckAtZero);
            }
        }
        if !sample.ground.iter().chain(&sample.radar).any(|&depth| depth > 0.0) {
            return sample;
        }
        if self.mapping.method == MappingMethod::Auto || self.merging.method == MergingMethod::Auto {
            sample.beside_trusted = learn::bias::beside_trusted(network, &sample.ground);
        }
        if self.learns() {
            sample.folds = self.folds(&sample, radar);
        }
        sample
    }

    /// Whether `radar` has, along every path, the values that `sample` was made with.
    ///
    /// # Panics
    /// If `radar` does not have the shape of the grid, or `sample` is from another mapper.
    pub fn was_sampled_with(&self, sample: &Sample, radar: Option<&Field<Depth>>) -> bool {
        self.assert_own(&[sample]);
        let (radar, sampled) = (self.radar_cells(radar), sample.radar.iter().map(|depth| depth.to_bits()));
        self.along_paths(radar.as_deref()).map(f32::to_bits).eq(sampled)
    }

    fn assert_own(&self, samples: &[&Sample]) {
        let are_own = samples.iter().all(|sample| sample.mapper == self.fingerprint);
        assert!(are_own, "a sample is from another mapper");
    }

    fn along_paths(&self, radar: Option<&[f32]>) -> impl Iterator<Item = f32> {
        self.footprints.iter().map(move |footprint| radar.map_or(f32::NAN, |radar| footprint.mean(radar)))
    }

    /// The radar, unless the method ignores it. Impossible depths are missing, and negative ones dry.
    fn radar_cells<'a>(&self, radar: Option<&'a Field<Depth>>) -> Option<Cow<'a, [f32]>> {
        let radar = radar?;
        assert_eq!(radar.values.dim(), self.grid.shape(), "the radar must lie on the mapper's grid");
        if self.merging.method == MergingMethod::GroundOnly {
            return None;
        }
        let (cells, most) = (radar.cells(), self.scale.beyond_record());
        if !vector::any(self.arch, cells, |depth| (depth < 0.0) | (depth > most)) {
            return Some(cells.into());
        }
        Some(cells.iter().map(|&depth| if depth <= most { depth.max(0.0) } else { f32::NAN }).collect())
    }

    /// The radar's quality index and its share by phase, unless the method ignores them.
    fn quality_cells<'a>(&self, quality: Option<&'a RadarQuality>) -> Option<[&'a [f32]; 2]> {
        let quality = quality.filter(|_| self.merging.method == MergingMethod::Auto)?;
        Some([&quality.index, &quality.by_phase].map(|field| {
            assert_eq!(field.dim(), self.grid.shape(), "the quality must lie on the mapper's grid");
            field.as_slice().expect("made in standard layout")
        }))
    }

    fn folds(&self, sample: &Sample, radar: Option<&[f32]>) -> Folds {
        let pool = self.pool(Span::block(Time(0), self.step)).duration();
        let count = FOLDS.div_ceil((pool.0 / self.step.0).max(1) as usize);
        use MergingMethod::*;
        let interpolates_rain = match self.merging.method {
            MeanField | Conditional | GroundOnly => true,
            Auto | RadarOnly | Additive | Multiplicative | Mixed | ExternalDrift => false,
        };
        let stencil = radar.filter(|_| !interpolates_rain).map(|radar| {
            move |sensor: usize| {
                radar_filter::stencil(&self.grid, radar, &self.footprints[sensor], sample.radar[sensor])
            }
        });
        Folds::draw(&self.network, sample, count, self.scale, stencil.as_ref().map(|stencil| stencil as _))
    }

    /// The time whose steps feed the fit of `step`. The steps of one hour share it.
    pub fn pool(&self, step: Span) -> Span {
        if self.mapping.window == Duration::ZERO {
            return step;
        }
        Span::block(step.start, Duration::HOUR).hull(step).widened(self.mapping.window)
    }

    /// Makes the map of a step from its sample, the fit of its pool and the radar that it was sampled with.
    ///
    /// # Panics
    /// If `radar` does not have the shape of the grid, or `sample` or `fit` is from another mapper.
    pub fn map(&self, sample: &Sample, fit: &Fit, radar: Option<&Field<Depth>>) -> (RainMap, MapRecord) {
        self.map_among(&[sample], 0, fit, radar, None)
    }

    /// As [`Mapper::map`] for step number `index` of consecutive `steps`, whose others show where the rain
    /// between the sensors has come from and gone to. `quality` is the one that the step was sampled with.
    ///
    /// # Panics
    /// As [`Mapper::map`], and if there is no step number `index`.
    pub fn map_among(
        &self,
        steps: &[&Sample],
        index: usize,
        fit: &Fit,
        radar: Option<&Field<Depth>>,
        quality: Option<&RadarQuality>,
    ) -> (RainMap, MapRecord) {
        self.assert_own(steps);
        assert!(fit.mapper == self.fingerprint, "the fit is from another mapper");
        let sample = steps[index];
        let mut record = self.record(sample, fit);
        record.set_aside.extend(fit.stuck_in(sample).map(|sensor| (sensor, Reason::StuckAtZero)));
        let (ground, interpolator) = (self.ground(sample, fit), self.interpolator(fit));
        let adjacent = self.adjacent(steps, index, fit);
        let auto = AutoMerge {
            grid: &self.grid,
            footprints: &self.footprints,
            interpolator: &interpolator,
            adjacent: &adjacent,
            radar_error: fit.parameters.radar_error,
            percentile_model: fit.parameters.percentile_model,
            scale: self.scale,
            with_band: self.has_band(),
            arch: self.arch,
        };
        let has_ground = ground.iter().any(|depth| !depth.is_nan());
        let radar = self.radar_cells(radar);
        let no_ground = (!has_ground).then_some(Fallback::NoGround);
        let gaps_filled = |mut merged: Merged, radar| {
            if has_ground && vector::any(self.arch, radar, f32::is_nan) {
                merged.fill(&auto.ground(&ground, Some(radar)));
            }
            merged
        };
        let mut merged = match (Procedure::of(self.merging.method), radar.as_deref()) {
            (Procedure::RadarOnly, None) => Merged::missing(self.grid.cells()),
            (Procedure::RadarOnly, Some(radar)) => Merged::scaled(radar, 1.0, Sources::empty()),
            (Procedure::GroundOnly, _) => auto.ground(&ground, None),
            (Procedure::Auto | Procedure::Adjust { .. }, None) => {
                record.fallbacks.push(Fallback::NoRadar);
                record.merging = MergingMethod::GroundOnly;
                auto.ground(&ground, None)
            }
            (Procedure::Auto, Some(radar)) => {
                record.fallbacks.extend(no_ground);
                let merged = auto.merge(&ground, radar);
                match self.quality_cells(quality) {
                    Some(quality) => self.heed_quality(merged, &auto, &ground, radar, quality),
                    None => gaps_filled(merged, radar),
                }
            }
            (Procedure::Adjust { merge, has_factor }, Some(radar)) => {
                record.fallbacks.extend(no_ground);
                let (pairs, factor, fallback) = self.pairs(&ground, sample, fit);
                record.set_aside.extend(pairs.dropped.iter().map(|&sensor| (sensor, Reason::FarFromRadar)));
                if has_factor {
                    record.radar_factor = Some(factor);
                    record.fallbacks.extend(fallback);
                }
                let (duration, interpolator) = (self.step, &interpolator);
                let mut merged = merge(&MergeInput { radar, pairs: &pairs, factor, duration, interpolator });
                let at_sensors = pairs.ground.iter().copied().zip(pairs.radar.iter().copied());
                Ceiling::new(at_sensors, &self.grid, interpolator).cap(0, &mut merged.values, radar, factor);
                gaps_filled(merged, radar)
            }
        };
        if Procedure::of(self.merging.method).has_error_model() {
            let sensors = self.network.sensors.iter().zip(ground.iter().copied());
            let shared =
                sensors.filter(|(one, depth)| one.has_long_records && one.is_trusted && !depth.is_nan());
            anchors::apply(
                &mut merged,
                shared.map(|(one, depth)| (one.path.a, depth)),
                &self.grid,
                self.scale.floor(),
            );
        }
        record.set_aside.iter_mut().for_each(|(sensor, _)| *sensor = self.network.numbers[*sensor]);
        record.set_aside.sort_unstable();
        let field =
            |values| Field::new(Array2::from_shape_vec(self.grid.shape(), values).expect("a value a cell"));
        let sources = Array2::from_shape_vec(self.grid.shape(), merged.sources).expect("a flag a cell");
        let band = merged.band.map(|band| band.map(field));
        (RainMap { depth: field(merged.values), sources, band }, record)
    }

    /// Finishes the `auto` merge of a radar whose quality is known, and fills its gaps.
    fn heed_quality(
        &self,
        mut merged: Merged,
        auto: &AutoMerge,
        ground: &[f32],
        radar: &[f32],
        [index, by_phase]: [&[f32]; 2],
    ) -> Merged {
        let measuring = || (0..ground.len()).filter(|&sensor| !ground[sensor].is_nan());
        if !measuring().any(|sensor| self.network.sensors[sensor].is_trusted) {
            quality::keep_rain_by_phase(&mut merged, radar, by_phase);
        }
        auto.weigh_by_quality(&mut merged, ground, radar, index);
        if measuring().next().is_some() && vector::any(self.arch, radar, f32::is_nan) {
            merged.fill(&auto.ground(ground, Some(radar)));
            let cells = measuring().flat_map(|sensor| &self.footprints[sensor].0).map(|&(cell, _)| cell);
            gap_edges::blend(&mut merged, radar, cells, &self.grid);
        }
        merged
    }

    /// Samples, fits and maps one step on its own.
    ///
    /// # Panics
    /// As [`Mapper::sample`].
    pub fn map_alone(
        &self,
        ground: Vec<Option<Observation>>,
        radar: Option<&Field<Depth>>,
    ) -> (RainMap, MapRecord) {
        let sample = self.sample(ground, radar);
        self.map(&sample, &self.fit(&[&sample]), radar)
    }

    /// The values that are mapped.
    fn ground(&self, sample: &Sample, fit: &Fit) -> Vec<f32> {
        let mut ground = sample.scaled(&self.network, &fit.parameters.factors);
        fit.stuck_in(sample).for_each(|sensor| ground[sensor] = f32::NAN);
        ground
    }

    fn adjacent(&self, steps: &[&Sample], index: usize, fit: &Fit) -> Vec<AdjacentStep> {
        let Some(advection) = fit.advection else { return Vec::new() };
        let step = |lag: i32| {
            let sample = steps.get(index.checked_add_signed(lag as isize * advection.steps as isize)?)?;
            Some(AdjacentStep {
                ground: Adjacent { lag, advection, values: self.ground(sample, fit), second: Vec::new() },
                radar: sample.radar.iter().map(|depth| fit.parameters.radar_error.factor * depth).collect(),
            })
        };
        [-1, 1].into_iter().filter_map(step).collect()
    }

    fn interpolator(&self, fit: &Fit) -> Interpolator<'_> {
        let (scheme, network, structure) = (&self.scheme, &self.network, fit.parameters.structure);
        let kriged = network.sensors.iter().enumerate().filter(|_| self.mapping.method != MappingMethod::Idw);
        let noise = kriged.map(|(at, sensor)| structure.noise(sensor) * fit.noise[at]).collect();
        Interpolator { scheme, network, structure, noise, radius: fit.radius, drizzle: self.scale.wet }
    }

    /// The checked pairs of ground and radar, their mean-field factor, and what stood in for it.
    fn pairs(&self, ground: &[f32], sample: &Sample, fit: &Fit) -> (Pairs, f32, Option<Fallback>) {
        let limit = self.merging.max_difference.over(self.step).0;
        let mut pairs =
            Pairs::checked(&self.network, ground, &sample.radar, limit, fit.radius, self.scale.wet);
        let (factor, fallback) = Totals::of(&pairs.ground, &pairs.radar, pairs.wet).factor_or(&fit.totals);
        pairs.ratios = [factor / self.merging.max_ratio, factor * self.merging.max_ratio];
        (pairs, factor, fallback)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::tests::scattered;

    #[test]
    fn vector_and_portable_kernels_give_the_same_bits() {
        let grid = Grid { west: 0.0, north: 50e3, resolution: 1e3, columns: 50, rows: 50 };
        let (sensors, values) = scattered(150, 0.1);
        let radar =
            Field::new(Array2::from_shape_fn(grid.shape(), |(row, column)| (row * column % 11) as f32));
        let ground: Vec<_> =
            values.iter().map(|&mm| Some(Observation { depth: Depth(mm), error: None })).collect();
        for method in [MappingMethod::Auto, MappingMethod::Idw] {
            let bits = |arch| {
                let mapping = Mapping { method, ..Mapping::default() };
                let mut mapper =
                    Mapper::new(grid, sensors.clone(), Duration::HOUR, true, &mapping, &Merging::default());
                (mapper.arch, mapper.scheme) = (arch, Scheme::new(grid, &mapping, arch));
                let (map, _) = mapper.map_alone(ground.clone(), Some(&radar));
                let fields = map.band.into_iter().flatten().chain([map.depth]);
                fields.flat_map(|field| field.values.map(|value| value.to_bits())).collect::<Vec<u32>>()
            };
            assert!(bits(Arch::Scalar) == bits(Arch::new()), "{method}");
        }
    }
}
