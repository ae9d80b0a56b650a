//! The opened input of a run: networks on the ground, and radar.

use std::collections::BTreeMap;
use std::sync::Arc;

use isohyet_conventions::InputFile;
use isohyet_conventions::gauges::{GaugeConfig, GaugeReader};
use isohyet_core::{Duration, Gauge, Link, Span, Time};

use crate::kinds::Kinds;
use crate::links::{LinkStage, LinksConfig};
use crate::radar::RadarInput;
use crate::settings::NetworkTable;

/// Sensors of one kind that are read and processed together.
#[derive(Clone)]
pub struct Network {
    /// Like `gauges.official`, or `gauges` if it has no name.
    pub label: String,
    /// Whether it has no bias, so that the others are brought to it.
    pub is_trusted: bool,
    /// Its sensors and their records.
    pub sensors: Sensors,
}

/// The sensors of a network, and their records.
#[derive(Clone)]
pub enum Sensors {
    /// Microwave links.
    Links(Arc<LinkStage>),
    /// Rain gauges.
    Gauges(Arc<GaugeReader>),
}

impl Network {
    /// A network of links. They are not trusted unless `config` says so.
    pub fn of_links(stage: LinkStage, config: &LinksConfig) -> Network {
        let is_trusted = config.trusted.unwrap_or(false);
        Network { label: config.label(), is_trusted, sensors: Sensors::Links(stage.into()) }
    }

    /// A network of gauges. They are trusted unless `config` says otherwise.
    pub fn of_gauges(reader: GaugeReader, config: &GaugeConfig) -> Network {
        let is_trusted = config.trusted.unwrap_or(true);
        Network { label: config.label(), is_trusted, sensors: Sensors::Gauges(reader.into()) }
    }

    /// Its stage, if it is of links.
    pub fn as_links(&self) -> Option<&LinkStage> {
        match &self.sensors {
            Sensors::Links(stage) => Some(stage),
            Sensors::Gauges(_) => None,
        }
    }

    /// Its reader, if it is of gauges.
    pub fn as_gauges(&self) -> Option<&GaugeReader> {
        match &self.sensors {
            Sensors::Links(_) => None,
            Sensors::Gauges(reader) => Some(reader),
        }
    }

    /// Whether it is of gauges that are not trusted, and so are checked station by station.
    pub(crate) fn has_doubtful_gauges(&self) -> bool {
        self.as_gauges().is_some() && !self.is_trusted
    }

    /// Its links, if any, in the order of their ids.
    pub fn links(&self) -> &[Link] {
        self.as_links().map_or(&[], LinkStage::links)
    }

    /// Its gauges, if any, in the order of their ids.
    pub fn gauges(&self) -> &[Gauge] {
        self.as_gauges().map_or(&[], GaugeReader::gauges)
    }
}

/// The opened input of a run.
#[derive(Clone)]
pub struct Inputs {
    /// The ground. Wherever sensors are numbered, it is through these in turn.
    pub networks: Vec<Network>,
    /// The networks of radars.
    pub radars: Vec<RadarInput>,
}

/// How far the input of one network has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// Where more than one of its sensors ends, if it has several.
    pub newest: Time,
    /// Where the furthest ends.
    pub furthest: Time,
    /// The shortest interval of its gauges; zero for links and radar.
    pub interval: Duration,
}

impl Inputs {
    /// The networks of links.
    pub fn link_stages(&self) -> impl Iterator<Item = &LinkStage> {
        self.networks.iter().filter_map(Network::as_links)
    }

    /// The networks of gauges.
    pub fn gauge_readers(&self) -> impl Iterator<Item = &GaugeReader> {
        self.networks.iter().filter_map(Network::as_gauges)
    }

    /// The links of all networks.
    pub fn links(&self) -> impl Iterator<Item = &Link> {
        self.networks.iter().flat_map(Network::links)
    }

    /// The gauges of all networks.
    pub fn gauges(&self) -> impl Iterator<Item = &Gauge> {
        self.networks.iter().flat_map(Network::gauges)
    }

    /// The time that each kind covers.
    pub fn spans(&self) -> Kinds<Option<Span>> {
        Kinds {
            links: self.link_stages().map(LinkStage::span).reduce(Span::hull),
            gauges: self.gauge_readers().map(GaugeReader::span).reduce(Span::hull),
            radar: self.radars.iter().map(RadarInput::span).reduce(Span::hull),
        }
    }

    /// The links and the gauges of all networks, each under an id that no other of its kind has. One that two networks
    /// share is preceded by the network's name, as in `official/17`.
    pub fn with_distinct_ids(&self) -> (Vec<Link>, Vec<Gauge>) {
        (
            self.distinct(Network::links, |link| &mut link.id),
            self.distinct(Network::gauges, |gauge| &mut gauge.id),
        )
    }

    fn distinct<T: Clone>(&self, sensors: fn(&Network) -> &[T], id: fn(&mut T) -> &mut String) -> Vec<T> {
        let labelled = self
            .networks
            .iter()
            .flat_map(|network| sensors(network).iter().map(|one| (&network.label, one.clone())));
        let (mut all, mut counts) = (Vec::from_iter(labelled), BTreeMap::<String, usize>::new());
        all.iter_mut().for_each(|(_, sensor)| *counts.entry(id(sensor).clone()).or_default() += 1);
        let distinct = |(label, mut sensor): (&String, T)| {
            if let Some((_, name)) = label.split_once('.').filter(|_| counts[id(&mut sensor)] > 1) {
                id(&mut sensor).insert_str(0, &format!("{name}/"));
            }
            sensor
        };
        all.into_iter().map(distinct).collect()
    }

    /// How far the network with this `label` has come, if it has any data.
    pub fn progress(&self, label: &str) -> Option<Progress> {
        let interval = Duration::ZERO;
        if let Some(radar) = self.radars.iter().find(|radar| radar.label() == label) {
            return Some(Progress { newest: radar.span().end, furthest: radar.span().end, interval });
        }
        Some(match &self.networks.iter().find(|network| network.label == label)?.sensors {
            Sensors::Links(stage) => {
                Progress { newest: stage.newest(), furthest: stage.span().end, interval }
            }
            Sensors::Gauges(reader) => {
                let interval = reader.interval_of_each().min().unwrap_or(interval);
                Progress { newest: reader.newest(), furthest: reader.span().end, interval }
            }
        })
    }

    /// Whether `other` has the same links and radars, and the same gauges with the same intervals.
    pub(crate) fn has_sensors_of(&self, other: &Inputs) -> bool {
        let intervals =
            |network: &Network| network.as_gauges().map(|reader| Vec::from_iter(reader.interval_of_each()));
        let is_same = |(own, other): (&Network, &Network)| {
            (&own.label, own.links(), own.gauges()) == (&other.label, other.links(), other.gauges())
                && intervals(own) == intervals(other)
        };
        (self.networks.len(), self.radars.len()) == (other.networks.len(), other.radars.len())
            && self.networks.iter().zip(&other.networks).all(is_same)
            && self.radars.iter().zip(&other.radars).all(|(own, other)| own.has_radars_of(other))
    }

    /// The time that any kind covers, unless there is no input.
    pub fn span(&self) -> Option<Span> {
        self.spans().each().into_iter().filter_map(|(_, span)| *span).reduce(Span::hull)
    }

    /// The inputs that could be opened, each with the time that it bears on. A window of time is fingerprinted by
    /// the states of those that overlap it.
    pub fn files(&self) -> Kinds<Vec<InputFile>> {
        Kinds {
            links: self.link_stages().flat_map(LinkStage::files).collect(),
            gauges: self.gauge_readers().flat_map(GaugeReader::files).collect(),
            radar: self.radars.iter().flat_map(RadarInput::files).collect(),
        }
    }
}
