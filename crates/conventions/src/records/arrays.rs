//! Series in a dataset: variables over time, sensors and perhaps sublinks, in any order.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use isohyet_core::{Notes, Span};
use ndarray::ArrayD;
use serde::{Deserialize, Serialize};

use super::block::{Block, Plane};
use super::describing::signed;
use super::request::Measure;
use super::variables::{Named, measured};
use super::{Description, Kind, Request, unused};
use crate::cf::{Dataset, Dimension, Stamp, Variable};
use crate::limits::SENSORS;
use crate::names::{Column, Heading};
use crate::{Error, InFile, Result};

/// Values of one quantity read at a time, if the chunks allow it.
const BLOCK_VALUES: usize = 1 << 22;
/// Beyond this, chunks are rather inflated again than read whole.
const LARGEST_BLOCK: usize = 1 << 25;

/// Where a file keeps its series.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Layout {
    pub measures: Vec<Measure>,
    /// The group of the file that holds them, unless that is the root.
    pub group: Option<String>,
    time: String,
    /// The variables that label the sensors and the sublinks.
    labels: [Option<String>; 2],
    /// A digest of the ids, to tell whether they have changed.
    ids: u64,
    /// The dimensions of sensors, sublinks and time. A file with one of something may have none for it.
    axes: [Option<Dimension>; 3],
}

fn digest(ids: &[String]) -> u64 {
    let mut hasher = DefaultHasher::new();
    ids.hash(&mut hasher);
    hasher.finish()
}

fn unit(variable: &Variable) -> Option<String> {
    variable.attributes.text("units").map(str::to_owned).or_else(|| Heading::new(&variable.name).unit)
}

impl Layout {
    pub fn of(dataset: &Dataset, group: Option<String>, request: &Request, notes: &Notes) -> Result<Layout> {
        let named = Named::new(dataset, request);
        let variables = measured(&named)?;
        let main = variables[0].1;
        let time = dataset.time_of(main).ok_or_else(|| dataset.fault(main, "it has no time coordinate"))?;
        let time_axis = time.text_dimensions().iter().find(|axis| main.axis(&axis.name).is_some());
        let mut others: Vec<_> = main.dimensions.iter().filter(|&axis| Some(axis) != time_axis).collect();
        // Sensors are what coordinates and ids vary along.
        let marks = [named.find(request.kind.coordinates()[0]), named.find(Column::Id)];
        others.sort_by_key(|axis| {
            let marked = marks.iter().flatten().any(|variable| variable.axis(&axis.name).is_some());
            (!marked, Column::Sublink.is_called(&axis.name), axis.len == 1)
        });
        let mut others: Vec<_> = others.into_iter().cloned().map(Some).collect();
        // A file of one link may have sublinks as its only other dimension.
        if let [Some(only)] = &others[..]
            && Column::Sublink.is_called(&only.name)
            && marks[0].is_some_and(|coordinate| coordinate.axis(&only.name).is_none())
        {
            others.insert(0, None);
        }
        others.resize(2, None);
        let axes =
            [others[0].take(), others[1].take().filter(|_| request.kind == Kind::Links), time_axis.cloned()];
        let (time, labels) = (time.name.clone(), [None, None]);
        let mut layout = Layout { measures: Vec::new(), group, time, labels, ids: 0, axes };
        layout.labels = [0, 1].map(|axis| layout.label(&named, axis));
        SENSORS.check_shape([layout.len(0), layout.len(1)]).reading(dataset.path())?;
        for (quantity, variable) in variables {
            layout.check(dataset, variable, &variable.dimensions, 3)?;
            let label = unit(variable);
            layout.measures.push(request.measure(
                dataset.path(),
                quantity,
                &variable.name,
                label.as_deref(),
                notes,
            )?);
        }
        let is_stated = |column| layout.len(0) == 1 && named.attribute(column).is_some();
        request.require_places(dataset.path(), &named.headings, |column| {
            named.find(column).is_some() || is_stated(column)
        })?;
        Ok(layout)
    }

    /// Whether a file that is opened again still has the same sensors, and as many sublinks.
    pub fn fits(&self, dataset: &Dataset) -> Result<bool> {
        let same = |dimension: &Dimension| {
            self.role(dimension).is_none_or(|role| role == 2 || self.len(role) == dimension.len)
        };
        Ok(dataset.variables().iter().flat_map(|variable| &variable.dimensions).all(same)
            && digest(&self.names(dataset, 0)?) == self.ids)
    }

    fn len(&self, axis: usize) -> usize {
        self.axes[axis].as_ref().map_or(1, |dimension| dimension.len)
    }

    fn role(&self, dimension: &Dimension) -> Option<usize> {
        self.axes.iter().position(|axis| axis.as_ref().is_some_and(|axis| axis.name == dimension.name))
    }

    /// Refuses a variable that varies along anything but the first `roles` axes, or twice along one.
    fn check(
        &self,
        dataset: &Dataset,
        variable: &Variable,
        dimensions: &[Dimension],
        roles: usize,
    ) -> Result<()> {
        let stray = |(position, dimension): &(usize, &Dimension)| {
            let known = self.role(dimension).is_some_and(|role| role < roles);
            dimension.len != 1 && (!known || dimensions[..*position].contains(dimension))
        };
        match dimensions.iter().enumerate().find(stray) {
            Some((_, stray)) => {
                Err(dataset.fault(variable, format!("it should not vary along `{}`", stray.name)))
            }
            None => Ok(()),
        }
    }

    /// The strides of sensors, sublinks and time in an array of `shape`; 0 where it does not vary.
    fn strides(&self, dimensions: &[Dimension], shape: &[usize]) -> [usize; 3] {
        let (mut strides, mut stride) = ([0; 3], 1);
        for (dimension, len) in dimensions.iter().zip(shape).rev() {
            if let Some(role) = self.role(dimension) {
                strides[role] = stride;
            }
            stride *= len;
        }
        strides
    }

    /// The value of a variable for each channel.
    fn spread<T: Clone>(
        &self,
        dataset: &Dataset,
        variable: &Variable,
        read: impl Fn(&Variable) -> Result<ArrayD<T>>,
    ) -> Result<Vec<T>> {
        self.check(dataset, variable, variable.text_dimensions(), 2)?;
        let values = read(variable)?;
        let [sensor, sublink, _] = self.strides(variable.text_dimensions(), values.shape());
        let (values, sublinks) = (values.into_raw_vec_and_offset().0, self.len(1));
        let value =
            |channel: usize| values[channel / sublinks * sensor + channel % sublinks * sublink].clone();
        Ok((0..self.len(0) * sublinks).map(value).collect())
    }

    /// The name of the variable that labels the sensors (`axis` 0) or the sublinks (1).
    fn label(&self, named: &Named, axis: usize) -> Option<String> {
        let dataset = named.dataset;
        let along = |variable: &&Variable| {
            let dimensions = variable.text_dimensions();
            self.axes[axis]
                .as_ref()
                .map_or(dimensions.iter().all(|one| one.len == 1), |own| dimensions.contains(own))
        };
        let by_role =
            dataset.variables().iter().find(|one| one.attributes.text("cf_role") == Some("timeseries_id"));
        let candidates = [
            by_role.filter(|_| axis == 0),
            named.find([Column::Id, Column::Sublink][axis]),
            self.axes[axis].as_ref().and_then(|dimension| dataset.variable(&dimension.name)),
        ];
        candidates.into_iter().flatten().find(along).map(|variable| variable.name.clone())
    }

    /// What the file calls its ids.
    pub fn id_name(&self) -> &str {
        self.labels[0].as_deref().unwrap_or_default()
    }

    /// The id (`axis` 0) or the sublink (1) of each channel. Without labels they are counted.
    fn names(&self, dataset: &Dataset, axis: usize) -> Result<Vec<String>> {
        if let Some(name) = &self.labels[axis] {
            let labels = self.variable(dataset, name)?;
            return self.spread(dataset, labels, |variable| dataset.read_text(variable));
        }
        let name = |channel: usize| match (&self.axes[axis], axis) {
            (_, 0) if self.len(0) == 1 && self.group.is_some() => self.group.clone().unwrap_or_default(),
            (None, 0) => dataset.path().file_stem().unwrap_or_default().display().to_string(),
            (None, _) => String::new(),
            (_, 0) => (channel / self.len(1)).to_string(),
            _ => (channel % self.len(1)).to_string(),
        };
        Ok((0..self.len(0) * self.len(1)).map(name).collect())
    }

    pub fn describe(&mut self, dataset: &Dataset, request: &Request) -> Result<Vec<Description>> {
        let (ids, sublinks, named) =
            (self.names(dataset, 0)?, self.names(dataset, 1)?, Named::new(dataset, request));
        self.ids = digest(&ids);
        let mut all: Vec<_> =
            ids.iter().zip(&sublinks).map(|(id, sublink)| Description::new(id, sublink)).collect();
        for column in request.kind.facts() {
            let Some(variable) = named.find(column) else {
                if let Some(value) = named.attribute(column).filter(|_| self.len(0) == 1) {
                    all.iter_mut().for_each(|description| description.set(column, value, None));
                }
                continue;
            };
            if column == Column::Polarization {
                let texts = self.spread(dataset, variable, |variable| dataset.read_text(variable))?;
                all.iter_mut().zip(texts).for_each(|(description, text)| description.polarization = text);
            } else {
                let (values, unit) =
                    (self.spread(dataset, variable, |variable| dataset.read_f64(variable))?, unit(variable));
                let is_coordinate = request.kind.coordinates().contains(&column);
                let side = unit.as_deref().filter(|_| is_coordinate).map(|unit| signed(1.0, column, unit));
                for (description, value) in all.iter_mut().zip(values) {
                    description.set(
                        column,
                        if side == Some(-1.0) { -value.abs() } else { value },
                        unit.as_deref(),
                    );
                }
            }
        }
        Ok(all)
    }

    /// The names of the series that are not read. Warns of those that could change the result.
    pub fn unused(&self, dataset: &Dataset, request: &Request, notes: &Notes) -> Vec<String> {
        let has = |column| self.measures.iter().any(|measure| measure.quantity == column);
        let is_series = |variable: &&Variable| {
            self.axes
                .iter()
                .flatten()
                .filter(|axis| axis.len > 1)
                .all(|axis| variable.axis(&axis.name).is_some())
                && self.axes[2].is_some()
                && !variable.name.starts_with(&self.time)
                && self.measures.iter().all(|measure| measure.name != variable.name)
        };
        let check = |variable: &Variable| {
            let mut heading = Heading::new(&variable.name);
            heading.unit = unit(variable);
            unused::check_level(&heading, None, &has, request, notes);
            if heading.words().has("quality flag flags qc") {
                let text =
                    format!("the flags in `{}` are not read; mask the bad values in the file", variable.name);
                notes.warn(request.kind.name(), text);
            }
            heading.text
        };
        dataset.variables().iter().filter(is_series).map(check).collect()
    }

    fn variable<'d>(&self, dataset: &'d Dataset, name: &str) -> Result<&'d Variable> {
        dataset.variable(name).ok_or_else(|| Error::unreadable(dataset.path(), format!("`{name}` has gone")))
    }

    /// The stamps in order of time, each with its position in the file.
    pub fn stamps(&self, dataset: &Dataset) -> Result<Vec<(Stamp, usize)>> {
        let stamps = dataset.stamps(self.variable(dataset, &self.time)?)?;
        let mut stamps: Vec<_> =
            stamps.into_iter().zip(0..).filter_map(|(stamp, at)| Some((stamp?, at))).collect();
        stamps.sort();
        Ok(stamps)
    }

    /// Hands the records stamped within `window` to `take`, some sensors at a time.
    pub fn visit(
        &self,
        dataset: &Dataset,
        channels: &[u32],
        window: Span,
        take: &mut dyn FnMut(&Block),
    ) -> Result<()> {
        let (stamps, mut positions): (Vec<_>, Vec<_>) =
            self.stamps(dataset)?.into_iter().filter(|(stamp, _)| window.contains(stamp.time)).unzip();
        let (Some(&first), Some(&last)) = (positions.iter().min(), positions.iter().max()) else {
            return Ok(());
        };
        positions.iter_mut().for_each(|position| *position -= first);
        let positions = Some(&positions[..]).filter(|all| !all.iter().copied().eq(0..all.len()));

        let (main, sublinks) = (self.variable(dataset, &self.measures[0].name)?, self.len(1));
        let sensor_axis = self.axes[0].as_ref().and_then(|axis| main.axis(&axis.name));
        let chunk = main.chunk.as_deref().zip(sensor_axis).map_or(1, |(chunk, axis)| chunk[axis].max(1));
        let per_sensor = sublinks * (last + 1 - first);
        let count = (BLOCK_VALUES / per_sensor / chunk).max(1) * chunk;
        let count = count.min(LARGEST_BLOCK / per_sensor).max(1);
        for (number, channels) in channels.chunks(count * sublinks).enumerate() {
            let sensors = number * count..number * count + channels.len() / sublinks;
            let slab = [sensors, 0..sublinks, first..last + 1];
            let planes = self.measures.iter().map(|measure| self.plane(dataset, measure, &slab));
            take(&Block {
                stamps: &stamps,
                channels,
                sublinks,
                positions,
                planes: planes.collect::<Result<_>>()?,
            });
        }
        Ok(())
    }

    fn plane(&self, dataset: &Dataset, measure: &Measure, slab: &[Range<usize>; 3]) -> Result<Plane> {
        let variable = self.variable(dataset, &measure.name)?;
        let range = |dimension| self.role(dimension).map_or(0..1, |role| slab[role].clone());
        let mut values =
            dataset.read(variable, &variable.dimensions.iter().map(range).collect::<Vec<_>>())?;
        if measure.scale != 1.0 {
            values *= measure.scale;
        }
        let strides = self.strides(&variable.dimensions, values.shape());
        Ok(Plane { quantity: measure.quantity, values: values.into_raw_vec_and_offset().0, strides })
    }
}
