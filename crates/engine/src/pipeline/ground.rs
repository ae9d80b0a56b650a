//! Links and gauges, worked out a UTC day at a time and handed on a step at a time.

use std::collections::BTreeMap;

use isohyet_core::{
    Axis, Depth, Duration, Gauge, Link, NoteKind, Notes, Path, PathRain, Point, Rate, Series, Span, Time,
};
use isohyet_io::crs::Crs;
use isohyet_io::product::LinkValue;
use isohyet_mapping::{Observation, Sensor, SensorKind};
use rayon::prelude::*;

use crate::Result;
use crate::links::{Evidence, LinkDay, LinkStage, Trace};
use crate::plan::Inputs;
use crate::radar::RadarStage;
use crate::record::Timings;

/// The resolution at which radar and gauges tell links whether it rains.
const EVIDENCE_STEP: Duration = Duration::from_minutes(5);

/// Hours of radar read side by side. Each holds its frames in memory.
const HOURS_AT_ONCE: usize = 6;

pub struct Ground {
    inputs: Inputs,
    lattice: Axis,
    /// The links, then the gauges.
    pub sensors: Vec<Sensor>,
    /// Sensors that the projection has no place for.
    unplaced: Vec<bool>,
    withheld: Vec<bool>,
    days: BTreeMap<Time, Day>,
    /// The radar's uncorrected rain along the links, by the hour.
    echo: BTreeMap<Time, Series<Rate>>,
    /// How long after its end a day is still needed by the radar.
    radar_reach: Duration,
    notes: Notes,
}

/// The values of the steps that overlap one UTC day.
struct Day {
    steps: Axis,
    /// How many of the first steps have had their link values dropped.
    forgotten: usize,
    /// Empty on a day without link data.
    links: LinkDay,
    gauges: Option<Series<Depth>>,
}

impl Ground {
    pub fn new(inputs: Inputs, lattice: Axis, crs: &Crs, notes: &Notes) -> Result<Ground> {
        let links = inputs.links().iter().map(|link| (SensorKind::Link, "link", &link.id, link.sites));
        let gauges =
            inputs.gauges().iter().map(|gauge| (SensorKind::Gauge, "gauge", &gauge.id, [gauge.place; 2]));
        let all: Vec<_> = links.chain(gauges).collect();
        let ends = crs.project(&all.iter().flat_map(|sensor| sensor.3).collect::<Vec<_>>())?;
        let place = |((kind, noun, id, _), ends): (_, &[Point])| {
            let path = Path { a: ends[0], b: ends[1] };
            if path.length().is_finite() {
                return (Sensor { path, kind }, false);
            }
            notes.add(
                NoteKind::SetAside,
                format!("{noun} {id}"),
                "it has no place in the projection of the grid",
            );
            (Sensor { path: Path::at(Point { x: 0.0, y: 0.0 }), kind }, true)
        };
        let (sensors, unplaced): (Vec<_>, Vec<_>) =
            all.into_iter().zip(ends.chunks_exact(2)).map(place).unzip();
        let (withheld, notes) = (unplaced.clone(), notes.clone());
        let (days, echo) = (BTreeMap::new(), BTreeMap::new());
        Ok(Ground {
            inputs,
            lattice,
            sensors,
            unplaced,
            withheld,
            days,
            echo,
            radar_reach: Duration::ZERO,
            notes,
        })
    }

    pub fn links(&self) -> &[Link] {
        self.inputs.links()
    }

    pub fn gauges(&self) -> &[Gauge] {
        self.inputs.gauges()
    }

    pub fn withhold(&mut self, withheld: Vec<bool>) {
        self.withheld =
            self.unplaced.iter().zip(withheld).map(|(&unplaced, withheld)| unplaced || withheld).collect();
    }

    /// The link input that the values of `span` depend on, and the same again if they draw on radar and gauges.
    pub fn link_window(&self, span: Span) -> (Span, Option<Span>) {
        let Some(links) = &self.inputs.links else { return (span, None) };
        let window = days(span).map(|day| links.window(day)).fold(span, Span::hull);
        (window, links.uses_evidence().then_some(window))
    }

    /// Drops what is needed neither to map from `step` on nor to sample from `pool` on.
    pub fn forget_before(&mut self, pool: Time, step: Time) {
        self.days.retain(|&start, _| start + Duration::DAY + self.radar_reach > step);
        for day in self.days.values_mut() {
            let passed = day.steps.intervals().take_while(|step| step.end + self.radar_reach <= pool).count();
            day.links.values.iter_mut().take(passed).for_each(|values| *values = Vec::new());
            day.forgotten = day.forgotten.max(passed);
        }
    }

    /// The days that overlap `span` and are not at hand for it.
    fn unprepared(&self, span: Span) -> Vec<Span> {
        let is_at_hand = |day: &Day| day.steps.range(span).start >= day.forgotten;
        days(span).filter(|day| !self.days.get(&day.start).is_some_and(is_at_hand)).collect()
    }

    fn links_on(&self, day: Span) -> Option<&LinkStage> {
        self.inputs.links.as_ref().filter(|links| links.span().overlaps(day))
    }

    /// Whether preparing `span` retrieves a large day of links.
    pub fn needs_room(&self, span: Span) -> bool {
        self.unprepared(span)
            .into_iter()
            .any(|day| self.links_on(day).is_some_and(|links| links.is_large(day)))
    }

    /// Works out the days that overlap `span`.
    pub fn prepare(&mut self, span: Span, radar: Option<&RadarStage>, timings: &mut Timings) {
        self.radar_reach = radar.filter(|radar| radar.uses_links()).map_or(Duration::ZERO, RadarStage::reach);
        for span in self.unprepared(span) {
            let steps = self.lattice.over(span);
            let read = || self.inputs.gauges.as_ref().map(|gauges| gauges.depths(steps, &self.notes));
            let gauges = Timings::measure(&mut timings.gauges, read);
            let mut day = Day { steps, forgotten: 0, links: LinkDay::default(), gauges };
            if self.links_on(span).is_some() {
                Timings::measure(&mut timings.radar, || self.listen(span, radar));
                day.links = Timings::measure(&mut timings.links, || self.retrieve(span, steps, radar));
            }
            self.days.insert(span.start, day);
        }
    }

    /// Brings the radar's echo over the window of `day` into the cache.
    fn listen(&mut self, day: Span, radar: Option<&RadarStage>) {
        let (Some(radar), (_, Some(window))) = (radar, self.link_window(day)) else { return };
        self.echo.retain(|&hour, _| window.contains(hour));
        let hours = Axis::covering(window, Duration::HOUR).intervals();
        let unheard: Vec<_> = hours.filter(|hour| !self.echo.contains_key(&hour.start)).collect();
        for hours in unheard.chunks(HOURS_AT_ONCE) {
            let hear =
                |&hour: &Span| (hour.start, radar.echo(Axis::covering(hour, EVIDENCE_STEP), &self.notes));
            self.echo.par_extend(hours.par_iter().map(hear));
        }
    }

    pub fn evidence(&mut self, day: Span, radar: Option<&RadarStage>) -> Option<(&LinkStage, Evidence<'_>)> {
        self.listen(day, radar);
        let links = self.inputs.links.as_ref()?;
        let (withheld, withheld_gauges) = self.withheld.split_at(links.links().len());
        let axis = self.link_window(day).1.map(|window| Axis::covering(window, EVIDENCE_STEP));
        let radar = axis.filter(|_| radar.is_some()).map(|axis| {
            let mut echo = Series::missing(axis, withheld.len());
            self.echo.values().for_each(|hour| echo.paste(hour));
            echo
        });
        let gauges = axis.zip(self.inputs.gauges.as_ref()).map(|(axis, gauges)| {
            let mut rates = gauges.rates(axis, &self.notes);
            marked(withheld_gauges).for_each(|gauge| rates.row_mut(gauge).fill(f32::NAN));
            (gauges.gauges(), rates)
        });
        Some((links, Evidence { radar, gauges, withheld }))
    }

    fn retrieve(&mut self, day: Span, steps: Axis, radar: Option<&RadarStage>) -> LinkDay {
        let notes = self.notes.clone();
        let Some((links, evidence)) = self.evidence(day, radar) else { return LinkDay::default() };
        let mut retrieved =
            links.day(day, steps, radar.is_some_and(RadarStage::uses_links), &evidence, &notes);
        if let Some(rain) = &mut retrieved.rain {
            let sublinks = Link::sublink_rows(links.links());
            for link in marked(evidence.withheld) {
                rain.rate.row_mut(link).fill(f32::NAN);
                sublinks[link].clone().for_each(|row| rain.attenuation.row_mut(row).fill(f32::NAN));
            }
        }
        retrieved
    }

    /// The links at their own resolution on the prepared days that overlap `span`.
    pub fn path_rain(&self, span: Span) -> Vec<&PathRain> {
        days(span).filter_map(|day| self.days.get(&day.start)?.links.rain.as_ref()).collect()
    }

    pub fn trace(&self, time: Time) -> Option<Trace> {
        self.days.get(&time.floor(Duration::DAY))?.links.trace.clone()
    }

    /// What the links measured in a prepared `step`, and what all sensors did.
    pub fn observe(&self, step: Span) -> (Vec<LinkValue>, Vec<Option<Observation>>) {
        let parts: Vec<_> = days(step)
            .map(|day| &self.days[&day.start])
            .map(|day| (day, day.steps.range(step).start))
            .collect();
        let whole = |link: usize| {
            let values = parts.iter().map(|(day, index)| {
                day.links.values.get(*index).map(|values| values[link]).unwrap_or_default()
            });
            values.reduce(across_midnight).unwrap_or_default()
        };
        let links: Vec<_> = (0..self.links().len()).map(whole).collect();
        let (day, index) = parts[0];
        let gauges =
            day.gauges.iter().flat_map(|depths| (0..depths.sensors()).map(|gauge| depths.get(gauge, index)));
        let ground = links
            .iter()
            .map(|value| value.rain.map(|(depth, error)| Observation { depth, error: Some(error) }))
            .chain(gauges.map(|depth| depth.map(|depth| Observation { depth, error: None })))
            .collect();
        (links, ground)
    }

    /// What the sensors that are not withheld measured in a prepared `step`.
    pub fn taking_part(&self, step: Span) -> Vec<Option<Observation>> {
        let mut ground = self.observe(step).1;
        marked(&self.withheld).for_each(|sensor| ground[sensor] = None);
        ground
    }
}

fn days(span: Span) -> impl Iterator<Item = Span> {
    Axis::covering(span, Duration::DAY).intervals()
}

fn marked(flags: &[bool]) -> impl Iterator<Item = usize> {
    flags.iter().enumerate().filter_map(|(index, &flag)| flag.then_some(index))
}

/// The two parts of a step as one. Their errors add, since most of a link's error persists.
fn across_midnight(before: LinkValue, after: LinkValue) -> LinkValue {
    let add = |(a, b): ((Depth, Depth), (Depth, Depth))| (Depth(a.0.0 + b.0.0), Depth(a.1.0 + b.1.0));
    LinkValue { rain: before.rain.zip(after.rain).map(add), flags: before.flags | after.flags }
}
