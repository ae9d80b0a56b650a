//! The opened input of a run: networks on the ground, and radar.

use std::sync::Arc;

use isohyet_conventions::InputFile;
use isohyet_conventions::gauges::GaugeReader;
use isohyet_core::{Gauge, Link, Span, Time};
use serde::{Deserialize, Serialize};

use crate::links::LinkStage;
use crate::radar::RadarInput;

/// Sensors of one kind that are read and processed together.
#[derive(Clone)]
pub enum Network {
    /// Microwave links.
    Links(Arc<LinkStage>),
    /// Rain gauges.
    Gauges(Arc<GaugeReader>),
}

impl Network {
    /// Its stage, if it is of links.
    pub fn as_links(&self) -> Option<&LinkStage> {
        match self {
            Network::Links(stage) => Some(stage),
            Network::Gauges(_) => None,
        }
    }

    /// Its reader, if it is of gauges.
    pub fn as_gauges(&self) -> Option<&GaugeReader> {
        match self {
            Network::Links(_) => None,
            Network::Gauges(reader) => Some(reader),
        }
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
    /// The radar, if there is any.
    pub radar: Option<RadarInput>,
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
            radar: self.radar.as_ref().map(RadarInput::span),
        }
    }

    /// The time that each kind has reached. A single link or gauge among several does not move it.
    pub fn newest(&self) -> Kinds<Option<Time>> {
        Kinds {
            links: self.link_stages().map(LinkStage::newest).max(),
            gauges: self.gauge_readers().map(GaugeReader::newest).max(),
            radar: self.radar.as_ref().map(|radar| radar.span().end),
        }
    }

    /// Whether `other` has the same links, gauges and radars.
    pub(crate) fn has_sensors_of(&self, other: &Inputs) -> bool {
        let is_same = |(own, other): (&Network, &Network)| {
            own.links() == other.links() && own.gauges() == other.gauges()
        };
        let radars = self.radar.as_ref().zip(other.radar.as_ref());
        (self.networks.len(), self.radar.is_some()) == (other.networks.len(), other.radar.is_some())
            && self.networks.iter().zip(&other.networks).all(is_same)
            && radars.is_none_or(|(own, other)| own.has_radars_of(other))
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
            radar: self.radar.iter().flat_map(RadarInput::files).collect(),
        }
    }
}

/// One `T` for each kind of input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Kinds<T> {
    /// For the links.
    pub links: T,
    /// For the gauges.
    pub gauges: T,
    /// For the radar.
    pub radar: T,
}

impl<T> Kinds<T> {
    /// Each with the name of its kind.
    pub fn each(&self) -> [(&'static str, &T); 3] {
        [("links", &self.links), ("gauges", &self.gauges), ("radar", &self.radar)]
    }

    /// A reference to each.
    pub fn as_ref(&self) -> Kinds<&T> {
        Kinds { links: &self.links, gauges: &self.gauges, radar: &self.radar }
    }

    /// Each with the same kind of `other`.
    pub fn zip<U>(self, other: Kinds<U>) -> Kinds<(T, U)> {
        Kinds {
            links: (self.links, other.links),
            gauges: (self.gauges, other.gauges),
            radar: (self.radar, other.radar),
        }
    }

    /// Applies `change` to each.
    pub fn map<U>(self, mut change: impl FnMut(T) -> U) -> Kinds<U> {
        Kinds { links: change(self.links), gauges: change(self.gauges), radar: change(self.radar) }
    }
}
