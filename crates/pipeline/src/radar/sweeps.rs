//! A radar that delivers sweeps: each volume is corrected with the help of links and of the scans around it.

use std::collections::BTreeMap;
use std::ops::Range;

use isohyet_conventions::frames::Frame;
use isohyet_conventions::projection::{Crs, CrsError, Projection};
use isohyet_conventions::radar::RadarData;
use isohyet_core::{Duration, Link, LonLat, NoteKind, Notes, PathRain, Site, Span, Sweep, Time};
use isohyet_radar::attenuation::CoefficientFit;
use isohyet_radar::regrid::{Polar, Regrid};
use isohyet_radar::screening::{Screened, Screening, StandingFaults};
use isohyet_radar::{Bearing, Corrected, LinkReading, Method, Scan, Surface, ZR};
use rayon::prelude::*;

use super::placement::LinkSamples;
use super::summing::RateField;
use super::summing_grid::SummingGrid;
use super::timeline::Timeline;
use super::{CorrectedSweep, RadarConfig, RadarInput, name};

/// Links are read from this long before a scan's time to this long after, as the scan lasts and its rain falls
/// (tuned by judgement).
const BEFORE_SCAN: Duration = Duration(30);
pub(super) const AFTER_SCAN: Duration = Duration(90);
/// A radar has one or two scan strategies. Weights for more than this many are not kept.
const MOST_LATTICES: usize = 4;

pub(super) struct Sweeps {
    place: LonLat,
    screening: Screening,
    /// The corners of the summing grid's cells, and the samples of the links.
    corners: Vec<Bearing>,
    under_links: Vec<Bearing>,
    /// The links that may be in range.
    links: Vec<NearLink>,
    regrids: BTreeMap<Polar, Regrid>,
    fits: BTreeMap<Frame, Option<CoefficientFit>>,
}

/// A link, and where its values are in the rain of its network.
struct NearLink {
    link: Link,
    network: usize,
    row: usize,
    sublinks: Range<usize>,
}

/// What correcting needs besides the radar itself.
pub(super) struct Surroundings<'a> {
    pub input: &'a RadarInput,
    pub timeline: &'a Timeline,
    pub summing_grid: &'a SummingGrid,
    /// For each network.
    pub link_days: &'a [Vec<&'a PathRain>],
    pub keep_sweeps: bool,
    pub is_one_of_several: bool,
    pub notes: &'a Notes,
}

impl Sweeps {
    pub fn new(
        site: Site,
        range: f64,
        summing_grid: &SummingGrid,
        projection: &dyn Projection,
        crs: &Crs,
        networks: &[&[Link]],
        samples: &LinkSamples,
    ) -> Result<Sweeps, CrsError> {
        let place = site.place;
        let is_near = |link: &Link| {
            place.distance(link.sites[0]) <= 1.01 * range + link.sites[0].distance(link.sites[1])
        };
        let mut near = Vec::new();
        for (network, links) in networks.iter().enumerate() {
            let rows = links.iter().enumerate().zip(Link::sublink_rows(links));
            for ((row, link), sublinks) in rows.filter(|((_, link), _)| is_near(link)) {
                near.push(NearLink { link: link.clone(), network, row, sublinks });
            }
        }
        Ok(Sweeps {
            place,
            screening: Screening::default(),
            corners: summing_grid.bearings(place, projection, crs)?,
            under_links: projection
                .unproject(crs, &samples.points)?
                .into_iter()
                .map(|at| Bearing::between(place, at))
                .collect(),
            links: near,
            regrids: BTreeMap::new(),
            fits: BTreeMap::new(),
        })
    }

    pub fn screened_by(self, screening: Screening) -> Sweeps {
        Sweeps { screening, ..self }
    }

    /// The sweeps of a volume that hold any measurement, screened, the lowest first.
    fn screened(&self, data: RadarData, config: &RadarConfig) -> impl Iterator<Item = Screened> + use<> {
        self.screening.apply(usable(data, config)).into_iter()
    }

    pub fn forget(&mut self) {
        self.fits.clear();
    }

    pub fn has_links(&self) -> bool {
        !self.links.is_empty()
    }

    /// The rain in mm/h at each sample of the links, before the correction for attenuation.
    pub fn echo(&self, data: RadarData, config: &RadarConfig) -> Option<Vec<f32>> {
        Some(Surface::uncorrected_at(
            &self.screened(data, config).next()?.sweep,
            &self.under_links,
            &config.z_r.law(),
        ))
    }

    /// The corrected rain of `frames`, which are in the order of time, on the summing grid.
    pub fn rate_fields(&mut self, frames: &[Frame], surroundings: &Surroundings) -> Vec<Option<RateField>> {
        self.fit_around(frames, surroundings);
        let volumes = surroundings.input.reader.read(frames, surroundings.notes).into_par_iter().zip(frames);
        let surfaces: Vec<_> =
            volumes.map(|(data, frame)| self.correct(frame, data?, surroundings)).collect();
        if self.regrids.len() > MOST_LATTICES {
            self.regrids.clear();
        }
        for (Surface { lattice, .. }, _) in surfaces.iter().flatten() {
            self.regrids
                .entry(*lattice)
                .or_insert_with(|| lattice.regrid(&surroundings.summing_grid.grid, &self.corners));
        }
        let rate_field = |(surface, corrected): (Surface, Corrected), frame| {
            let by_phase = corrected.share_by_phase(&surroundings.input.config.z_r);
            let Corrected { sweep, pia, record, .. } = corrected;
            let (regrid, LonLat { lon, lat }) = (&self.regrids[&surface.lattice], self.place);
            let lineage = surroundings.input.reader.lineage(frame)?;
            let name = lineage.identity.nominal.stamp()
                + &if surroundings.is_one_of_several { format!("_{lat:.4}_{lon:.4}") } else { String::new() };
            Some(RateField {
                rain: regrid.apply(&surface.rate),
                quality: Some(regrid.apply_to(&surface.quality)),
                by_phase,
                record: Some(record),
                sweep: surroundings.keep_sweeps.then_some(CorrectedSweep { name, sweep, pia, lineage }),
            })
        };
        surfaces.into_par_iter().zip(frames).map(|(corrected, frame)| rate_field(corrected?, frame)).collect()
    }

    /// Keeps the fits of all scans within the window around `frames`, and no others.
    fn fit_around(&mut self, frames: &[Frame], surroundings: &Surroundings) {
        let config = &surroundings.input.config;
        let around = frames
            .iter()
            .map(|frame| frame.span)
            .reduce(Span::hull)
            .filter(|_| config.attenuation.is_fitted());
        let Some(around) = around.map(|span| span.widened(config.attenuation.window)) else { return };
        let wanted = surroundings.timeline.starting_in(around);
        self.fits.retain(|frame, _| wanted.binary_search(frame).is_ok());
        let new: Vec<_> = wanted.iter().copied().filter(|frame| !self.fits.contains_key(frame)).collect();
        let fit = |frame: &Frame| {
            let volume = surroundings.input.reader.read(&[*frame], surroundings.notes).pop()??;
            let lowest = self.screened(volume, config).next()?.sweep;
            Some(Scan::new(lowest, &self.readings(frame.span.start, surroundings), &config.attenuation).fit())
        };
        let fits: Vec<_> = new.par_iter().map(fit).collect();
        self.fits.extend(new.into_iter().zip(fits));
    }

    fn readings(&self, time: Time, surroundings: &Surroundings) -> Vec<LinkReading> {
        let span = Span::new(time - BEFORE_SCAN, time + AFTER_SCAN);
        let reading = |NearLink { link, network, row, sublinks }: &NearLink| {
            let rain =
                surroundings.link_days[*network].iter().find(|day| day.rate.axis.span().contains(time))?;
            Some(LinkReading::from_rain(link, *row, sublinks.clone(), rain, span))
        };
        self.links.iter().filter_map(reading).collect()
    }

    /// The rain of a volume, and its lowest sweep as corrected.
    fn correct(
        &self,
        frame: &Frame,
        data: RadarData,
        surroundings: &Surroundings,
    ) -> Option<(Surface, Corrected)> {
        let config = &surroundings.input.config;
        let mut sweeps = self.screened(data, config);
        let Some(Screened { sweep: lowest, clutter_gates }) = sweeps.next() else {
            surroundings
                .notes
                .warn(surroundings.input.reader.path(frame).display(), "no gate holds a measurement");
            return None;
        };
        let nearby: Vec<_> = self
            .fits
            .iter()
            .filter(|(other, _)| *other != frame)
            .filter_map(|(_, fit)| fit.as_ref())
            .collect();
        let scan = Scan::new(lowest, &self.readings(frame.span.start, surroundings), &config.attenuation);
        let fit = self.fits.get(frame).cloned().flatten().unwrap_or_else(|| scan.fit());
        let mut corrected = scan.correct(&fit, &nearby);
        corrected.record.clutter_gates += clutter_gates;
        self.note_assumptions(&corrected, surroundings);
        let (mut surface, with_lowest) =
            (Surface::new(&corrected, &config.z_r), [&nearby[..], &[&fit]].concat());
        for Screened { sweep: higher, .. } in sweeps {
            if surface.gains_from(&higher) {
                let scan = Scan::new(higher, &[], &config.attenuation);
                let own = scan.fit();
                surface.fill(&scan.correct(&own, &with_lowest), &config.z_r);
            }
        }
        Some((surface, corrected))
    }

    fn note_assumptions(&self, Corrected { sweep, record, .. }: &Corrected, surroundings: &Surroundings) {
        let config = &surroundings.input.config;
        let note = |kind, text: &str| surroundings.notes.add(kind, name(self.place), text);
        let standing = &self.screening.standing;
        if !standing.is_empty() && StandingFaults::at(standing, sweep.elevation).is_none() {
            let text = format!("`radar.calibration` has nothing on its sweeps at {:.1}°", sweep.elevation);
            note(NoteKind::Warning, &text);
        }
        if sweep.frequency != Some(record.frequency) && record.method != Method::None {
            let text = format!(
                "its sweeps give no frequency; {} GHz is taken from their range; `radar.frequency` settles it",
                record.frequency.0
            );
            note(NoteKind::Assumed, &text);
        }
        if record.method != config.attenuation.method && record.max_pia.0 > 1.0 {
            let lack = match config.attenuation.method {
                Method::Sml | Method::Mml => "link",
                Method::Auto
                | Method::None
                | Method::HitschfeldBordan
                | Method::Dpr
                | Method::Rsml
                | Method::Rmml => "differential phase",
            };
            note(
                NoteKind::Warning,
                &format!(
                    "some scans have no usable {lack}; they get the bounded `hitschfeld-bordan` correction"
                ),
            );
        }
        if config.z_r.law() == (ZR::SpecificAttenuation {}) && record.method == Method::None {
            note(
                NoteKind::Warning,
                "without a correction there is no specific attenuation; Z = 200 R^1.6 is used",
            );
        }
    }
}

/// The sweeps of a volume that hold any measurement, the lowest first.
pub(super) fn usable(data: RadarData, config: &RadarConfig) -> Vec<Sweep> {
    let sweeps = if let RadarData::Volume(sweeps) = data { sweeps } else { Vec::new() };
    let measured = sweeps.into_iter().filter(|sweep| sweep.dbzh.iter().any(|dbz| !dbz.is_nan()));
    measured.map(|sweep| Sweep { frequency: config.frequency.or(sweep.frequency), ..sweep }).collect()
}
