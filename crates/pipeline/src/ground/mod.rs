//! The networks on the ground, worked out a UTC day at a time and handed on a step at a time.

mod gauges;
mod placement;
mod step;

use std::collections::BTreeMap;

use isohyet_conventions::links::RecentRecords;
use isohyet_core::{Axis, Duration, Link, Notes, PathRain, Point, Rate, Series, Span, Time};
use rayon::prelude::*;

pub use self::gauges::overlapping;
use self::gauges::{GaugeDay, GaugeNetwork, HISTORY};
pub use self::placement::{GroundSensor, place};
pub use self::step::across_midnight;
use crate::inputs::{Network, Sensors};
use crate::kinds::Kinds;
use crate::links::{Evidence, LinkDay, LinkStage, Trace};
use crate::radar::RadarStage;
use crate::timings::Timings;

/// The resolution at which radar and gauges tell links whether it rains: the usual scan cycle (tuned by judgement).
const EVIDENCE_STEP: Duration = Duration::from_minutes(5);

/// Hours of radar read side by side. Each holds its frames in memory.
const HOURS_AT_ONCE: usize = 6;

pub struct Ground {
    networks: Vec<Network>,
    /// For each network, which of its sensors take no part.
    withheld: Vec<Vec<bool>>,
    /// For each network, where its sensors begin, in the projection of the grid.
    places: Vec<Vec<Point>>,
    lattice: Axis,
    /// The longest record of a gauge that is used.
    longest_record: Duration,
    days: BTreeMap<Time, Day>,
    /// The days of links that were retrieved elsewhere, each with an entry for each network.
    supplied: BTreeMap<Time, Vec<LinkDay>>,
    /// By the hour, the radar's uncorrected rain along the links of each network.
    echo: BTreeMap<Time, Vec<Series<Rate>>>,
    /// How long after its end a day is still needed by the radar.
    radar_reach: Duration,
    release_memory: fn(),
    /// For each network, if links are retrieved from their recent window in place of that of a day.
    recent: Option<Vec<RecentRecords>>,
    notes: Notes,
}

/// The values of the steps that overlap one UTC day.
struct Day {
    steps: Axis,
    /// How many of the first steps have had their link values dropped.
    forgotten: usize,
    networks: Vec<NetworkDay>,
}

enum NetworkDay {
    /// Empty on a day without link data.
    Links(Box<LinkDay>),
    Gauges(GaugeDay),
}

impl NetworkDay {
    fn as_links(&self) -> Option<&LinkDay> {
        match self {
            NetworkDay::Links(day) => Some(day),
            NetworkDay::Gauges(_) => None,
        }
    }

    fn as_gauges(&self) -> Option<&GaugeDay> {
        match self {
            NetworkDay::Links(_) => None,
            NetworkDay::Gauges(day) => Some(day),
        }
    }
}

impl Ground {
    pub fn new(
        networks: Vec<Network>,
        placed: &[Vec<GroundSensor>],
        lattice: Axis,
        longest_record: Duration,
        release_memory: fn(),
        notes: &Notes,
    ) -> Ground {
        let (days, echo, notes) = (BTreeMap::new(), BTreeMap::new(), notes.clone());
        Ground {
            networks,
            withheld: placed
                .iter()
                .map(|network| network.iter().map(|one| one.is_unplaced).collect())
                .collect(),
            places: placed
                .iter()
                .map(|network| network.iter().map(|one| one.placed.path.a).collect())
                .collect(),
            lattice,
            longest_record,
            days,
            supplied: BTreeMap::new(),
            echo,
            radar_reach: Duration::ZERO,
            release_memory,
            recent: None,
            notes,
        }
    }

    /// From now on links are retrieved from their recent window.
    pub fn follow_newest(&mut self) {
        self.recent = Some(self.networks.iter().map(|_| RecentRecords::default()).collect());
    }

    pub fn follows_newest(&self) -> bool {
        self.recent.is_some()
    }

    /// Goes on with other records of the same sensors. Keeps the days that are not `stale`.
    pub fn update(
        &mut self,
        networks: Vec<Network>,
        changed: &Kinds<Vec<Span>>,
        radar_reach: Duration,
        stale: &[Time],
        notes: &Notes,
    ) {
        (self.networks, self.notes) = (networks, notes.clone());
        self.days.retain(|start, _| !stale.contains(start));
        self.echo.retain(|&hour, _| {
            let reach = Span::block(hour, Duration::HOUR).widened(radar_reach);
            !changed.radar.iter().any(|span| span.overlaps(reach))
        });
        for recent in self.recent.iter_mut().flatten() {
            changed.links.iter().for_each(|&span| recent.forget(span));
        }
    }

    /// The days that are at hand.
    pub fn days(&self) -> impl Iterator<Item = Span> {
        self.days.keys().map(|&start| Span::block(start, Duration::DAY))
    }

    /// `withheld` has a flag for each sensor of each network in turn.
    pub fn withhold(&mut self, withheld: impl Iterator<Item = bool>) {
        self.withheld.iter_mut().flatten().zip(withheld).for_each(|(own, withheld)| *own = withheld);
    }

    fn link_stages(&self) -> impl Iterator<Item = &LinkStage> {
        self.networks.iter().filter_map(Network::as_links)
    }

    /// The notes of network number `network`, which name it if it has a name.
    fn notes_of(&self, network: usize) -> Notes {
        self.notes.of_network(&self.networks[network].label)
    }

    /// The networks of gauges that are `wanted`.
    fn gauge_networks(&self, wanted: impl Fn(usize) -> bool) -> Vec<GaugeNetwork<'_>> {
        let network = |number: usize| {
            let (places, withheld) = (&self.places[number], &self.withheld[number]);
            Some(GaugeNetwork {
                reader: self.networks[number].as_gauges()?,
                places,
                withheld,
                notes: self.notes_of(number),
            })
        };
        (0..self.networks.len()).filter(|&number| wanted(number)).filter_map(network).collect()
    }

    /// The gauge input that the gauges' values in `span` depend on.
    pub fn gauge_window(&self, span: Span) -> Span {
        let days = span.aligned(Duration::DAY);
        match self.networks.iter().any(Network::has_doubtful_gauges) {
            true => Span::new(days.start - HISTORY, days.end),
            false => span,
        }
    }

    /// The link input that the values of `span` depend on, and the part of it in which they draw on radar and gauges.
    pub fn link_window(&self, span: Span) -> (Span, Option<Span>) {
        let window = |links: &LinkStage| days(span).map(|day| links.window(day)).fold(span, Span::hull);
        let evidence = self.link_stages().filter(|links| links.uses_evidence()).map(window);
        (self.link_stages().map(window).fold(span, Span::hull), evidence.reduce(Span::hull))
    }

    /// The input that `links` are retrieved from on a UTC day.
    fn window(&self, links: &LinkStage, day: Span) -> Span {
        if self.follows_newest() { links.recent_window() } else { links.window(day) }
    }

    /// Drops what is needed neither to map from `step` on nor to sample from `pool` on.
    pub fn forget_before(&mut self, pool: Time, step: Time) {
        self.days.retain(|&start, _| start + Duration::DAY + self.radar_reach > step);
        for day in self.days.values_mut() {
            let passed = day.steps.intervals().take_while(|step| step.end + self.radar_reach <= pool).count();
            for network in &mut day.networks {
                if let NetworkDay::Links(links) = network {
                    links.values.iter_mut().take(passed).for_each(|values| *values = Vec::new());
                }
            }
            day.forgotten = day.forgotten.max(passed);
        }
    }

    /// The days that overlap `span` and are not at hand for it.
    fn unprepared(&self, span: Span) -> Vec<Span> {
        let is_at_hand = |day: &Day| day.steps.range(span).start >= day.forgotten;
        days(span).filter(|day| !self.days.get(&day.start).is_some_and(is_at_hand)).collect()
    }

    /// Whether preparing `span` retrieves a large day of links.
    pub fn needs_room(&self, span: Span) -> bool {
        let is_large =
            |day| self.link_stages().any(|links| links.span().overlaps(day) && links.is_large(day));
        !self.follows_newest() && self.unprepared(span).into_iter().any(is_large)
    }

    /// Works out the days that overlap `span`.
    pub fn prepare(&mut self, span: Span, radar: Option<&RadarStage>, timings: &mut Timings) {
        self.radar_reach = radar.filter(|radar| radar.uses_links()).map_or(Duration::ZERO, RadarStage::reach);
        for day in self.unprepared(span) {
            let steps = self.lattice.over(day);
            let mut supplied = self.supplied.remove(&day.start);
            if supplied.is_none() && self.link_stages().any(|links| links.span().overlaps(day)) {
                Timings::measure(&mut timings.radar, || self.read_echo(day, radar));
            }
            // The newest steps have no use for the earlier ones of their day.
            let from = if self.follows_newest() { span.start - self.radar_reach } else { day.start };
            let forgotten = steps.intervals().take_while(|step| step.end <= from).count();
            let networks = self.networks.clone().into_iter().enumerate();
            let work_out = |(number, network): (usize, Network)| match network.sensors {
                Sensors::Links(links) if !links.span().overlaps(day) => NetworkDay::Links(Box::default()),
                Sensors::Links(links) => NetworkDay::Links(Timings::measure(&mut timings.links, || {
                    let supplied = supplied.as_mut().map(|networks| std::mem::take(&mut networks[number]));
                    supplied.unwrap_or_else(|| self.retrieve(number, &links, day, forgotten, radar)).into()
                })),
                Sensors::Gauges(_) => NetworkDay::Gauges(Timings::measure(&mut timings.gauges, || {
                    self.read_gauges(number, day)
                })),
            };
            let networks = networks.map(work_out).collect();
            self.days.insert(day.start, Day { steps, forgotten, networks });
        }
    }

    /// The UTC days that overlap `span` and have link data.
    pub fn link_days(&self, span: Span) -> Vec<Span> {
        days(span).filter(|&day| self.link_stages().any(|links| links.span().overlaps(day))).collect()
    }

    /// Retrieves a UTC `day` and gives it away, with an entry for each network. Those without link data are empty.
    pub fn take_links(&mut self, day: Span, radar: Option<&RadarStage>) -> Vec<LinkDay> {
        self.prepare(day, radar, &mut Timings::default());
        let links =
            |network| if let NetworkDay::Links(links) = network { *links } else { LinkDay::default() };
        self.days.remove(&day.start).into_iter().flat_map(|day| day.networks).map(links).collect()
    }

    /// Takes what [`Ground::take_links`] gave elsewhere for the UTC day that begins at `start`.
    pub fn supply_links(&mut self, start: Time, networks: Vec<LinkDay>) {
        self.supplied.insert(start, networks);
    }

    fn read_gauges(&self, network: usize, day: Span) -> GaugeDay {
        let own = self.gauge_networks(|number| number == network).remove(0);
        let trusted = self.gauge_networks(|number| self.networks[number].is_trusted);
        let stations = (!self.networks[network].is_trusted).then(|| own.stations(day, &trusted));
        if stations.as_ref().is_some_and(|stations| stations.factor.is_none())
            && own.reader.span().overlaps(day)
        {
            let text = "on some days no trusted gauge within 10 km has a value, so the bias that all its stations \
                        share is not learned from gauges";
            self.notes.warn(&self.networks[network].label, text);
        }
        GaugeDay::new(&own, self.lattice.over(day), self.longest_record, stations)
    }

    /// Brings the radar's echo over the window of `day` into the cache.
    fn read_echo(&mut self, day: Span, radar: Option<&RadarStage>) {
        let windows =
            self.link_stages().filter(|links| links.uses_evidence()).map(|links| self.window(links, day));
        let (Some(radar), Some(window)) = (radar, windows.reduce(Span::hull)) else { return };
        self.echo.retain(|&hour, _| window.contains(hour));
        let hours = Axis::covering(window, Duration::HOUR).intervals();
        let unread: Vec<_> = hours.filter(|hour| !self.echo.contains_key(&hour.start)).collect();
        for hours in unread.chunks(HOURS_AT_ONCE) {
            let read =
                |&hour: &Span| (hour.start, radar.echo(Axis::covering(hour, EVIDENCE_STEP), &self.notes));
            self.echo.par_extend(hours.par_iter().map(read));
        }
    }

    /// The first network of links, and what radar and gauges tell it on a UTC day.
    pub fn first_links(
        &mut self,
        day: Span,
        radar: Option<&RadarStage>,
    ) -> Option<(&LinkStage, Evidence<'_>)> {
        self.read_echo(day, radar);
        let (number, links) =
            self.networks.iter().enumerate().find_map(|(at, one)| Some((at, one.as_links()?)))?;
        Some((links, self.evidence(number, links, day, radar)))
    }

    fn evidence(
        &self,
        network: usize,
        links: &LinkStage,
        day: Span,
        radar: Option<&RadarStage>,
    ) -> Evidence<'_> {
        let axis = links.uses_evidence().then(|| Axis::covering(self.window(links, day), EVIDENCE_STEP));
        let radar = axis.filter(|_| radar.is_some()).map(|axis| {
            let mut echo = Series::missing(axis, links.links().len());
            self.echo.values().for_each(|hour| echo.paste(&hour[network]));
            echo
        });
        let gauges = axis.map(|axis| {
            gauges::joined(&self.gauge_networks(|_| true), axis, |network| network.reader.gauges())
        });
        let gauges = gauges.filter(|(gauges, _)| !gauges.is_empty());
        Evidence { radar, gauges, withheld: &self.withheld[network] }
    }

    /// Retrieves a UTC day, but for the first of its steps, which are `passed` over.
    fn retrieve(
        &mut self,
        network: usize,
        links: &LinkStage,
        day: Span,
        passed: usize,
        radar: Option<&RadarStage>,
    ) -> LinkDay {
        let notes = self.notes_of(network);
        let (mut steps, release_memory) = (self.lattice.over(day), self.release_memory);
        let signal = if let Some(recent) = &mut self.recent {
            steps = steps.slice(passed..steps.range(links.recent_window()).end.max(passed));
            links.recent_signal(&mut recent[network], &notes)
        } else {
            let make_room = || links.is_large(day).then(release_memory);
            make_room();
            let signal = links.signal(day, &notes);
            make_room();
            signal
        };
        let Some(span) = steps.span().intersection(day) else { return LinkDay::default() };
        let (evidence, with_rain) =
            (self.evidence(network, links, day, radar), radar.is_some_and(RadarStage::uses_links));
        let mut retrieved = links.day(signal, span, steps, with_rain, &evidence, &notes);
        retrieved.values.splice(..0, vec![Vec::new(); passed]);
        if let Some(rain) = &mut retrieved.rain {
            let sublinks = Link::sublink_rows(links.links());
            for link in marked(evidence.withheld) {
                rain.rate.row_mut(link).fill(f32::NAN);
                sublinks[link].clone().for_each(|row| rain.attenuation.row_mut(row).fill(f32::NAN));
            }
        }
        retrieved
    }

    /// For each network, its links at their own resolution on the prepared days that overlap `span`.
    pub fn path_rain(&self, span: Span) -> Vec<Vec<&PathRain>> {
        let rain = |network: usize, day: Span| {
            self.days.get(&day.start)?.networks[network].as_links()?.rain.as_ref()
        };
        (0..self.networks.len())
            .map(|network| days(span).filter_map(|day| rain(network, day)).collect())
            .collect()
    }

    pub fn trace(&self, time: Time) -> Option<Trace> {
        self.days
            .get(&time.floor(Duration::DAY))?
            .networks
            .iter()
            .find_map(|day| day.as_links()?.trace.clone())
    }
}

fn days(span: Span) -> impl Iterator<Item = Span> {
    Axis::covering(span, Duration::DAY).intervals()
}

fn marked(flags: &[bool]) -> impl Iterator<Item = usize> {
    flags.iter().enumerate().filter_map(|(index, &flag)| flag.then_some(index))
}
