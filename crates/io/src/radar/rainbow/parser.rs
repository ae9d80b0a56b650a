//! The bytes of a Rainbow 5 volume: XML that describes each sweep (a `slice`), then numbered blobs of values.
//!
//! Blobs hold big-endian counts. In a moment 0 is no echo, and 1 to the largest span `min` to `max`. In an angle
//! the counts divide a full turn.

use std::collections::BTreeMap;
use std::io::Read;

use flate2::bufread::ZlibDecoder;
use isohyet_conventions::Fallible;
use isohyet_conventions::limits::GRID_CELLS;
use isohyet_conventions::radar::moments::{Moments, Quantity};
use isohyet_conventions::radar::volume::{Outline, Volume};
use isohyet_conventions::radar::{Coding, Identity, polar};
use isohyet_core::{Site, Sweep, Time};
use ndarray::Array2;

use crate::radar::xml::Element;

/// The XML takes a few kB for each sweep.
pub(super) const LONGEST_XML: usize = 1 << 20;
const END_OF_XML: &[u8] = b"<!-- END XML -->";
const START_OF_BLOB: &[u8] = b"<BLOB ";
/// Between the tag of a blob and its bytes.
const END_OF_TAG: &[u8] = b">\n";

/// A Rainbow 5 volume whose XML has been read.
pub struct Document<'a> {
    volume: Element,
    after_xml: &'a [u8],
}

/// A sweep's element, and those from which it inherits what it does not say: the first sweep, then the scan's.
struct Slice<'a> {
    levels: [&'a Element; 3],
    data: &'a Element,
}

/// The bytes of each blob by its number, and whether they are compressed.
type Blobs<'a> = BTreeMap<usize, (&'a [u8], bool)>;

impl<'a> Document<'a> {
    /// Reads the XML at the start of `bytes`.
    pub fn parse(bytes: &'a [u8]) -> Fallible<Document<'a>> {
        let end = find(&bytes[..bytes.len().min(LONGEST_XML)], END_OF_XML)
            .ok_or("truncated: the XML has no end")?;
        // Comments by operators come in any encoding.
        let volume = Element::parse(&String::from_utf8_lossy(&bytes[..end]))?;
        if matches!(volume.attribute("type"), Some("ele" | "poi")) {
            return Err(polar::NO_SWEEP.into());
        }
        Ok(Document { volume, after_xml: &bytes[end..] })
    }

    /// The radar and its sweeps.
    pub fn volume(&self) -> Fallible<Volume> {
        let outline = |(index, slice): (usize, &Slice)| {
            let (time, elevation) = (time(slice.data)?, slice.required("posangle")?);
            Ok(Outline {
                index,
                time,
                elevation,
                gates: slice.gates()?,
                first_ray: 0,
                quantities: slice.quantities(),
            })
        };
        let sweeps = self.slices()?.iter().enumerate().map(outline).collect::<Fallible<_>>()?;
        let identity = Identity::of_place(time(self.scan()?)?, self.sensor()?.value("name"));
        Ok(Volume { site: self.site()?, identity, sweeps })
    }

    /// The sweeps with these `indices`, with the moment `variable` as their reflectivity.
    pub fn sweeps(&self, variable: &str, indices: &[usize]) -> Fallible<Vec<Sweep>> {
        let (slices, blobs, sensor) = (self.slices()?, self.blobs(), self.sensor()?);
        let sweep = |&index: &usize| {
            let slice = slices.get(index).ok_or(polar::CHANGED)?;
            let stored = Vec::from_iter(slice.data.children("rawdata"));
            let read = |position: usize, no_echo| moment(stored[position], &blobs, no_echo);
            let Moments { dbzh, phidp, rhohv, quality } = Moments::read(&slice.quantities(), variable, read)?;
            let (first_gate, gate_length, _) = slice.gates()?;
            Ok(Sweep {
                site: self.site()?,
                time: time(slice.data)?,
                elevation: slice.required("posangle")?,
                azimuths: slice.azimuths(&blobs)?,
                first_gate,
                gate_length,
                frequency: number(sensor, "wavelen").and_then(polar::frequency_of_wavelength),
                beam_width: number(sensor, "beamwidth").and_then(polar::beam_width),
                dbzh,
                phidp,
                rhohv,
                quality,
            })
        };
        indices.iter().map(sweep).collect()
    }

    fn scan(&self) -> Fallible<&Element> {
        child(&self.volume, "scan")
    }

    /// Older versions call it `radarinfo`.
    fn sensor(&self) -> Fallible<&Element> {
        child(&self.volume, "radarinfo").or_else(|_| child(&self.volume, "sensorinfo"))
    }

    fn site(&self) -> Fallible<Site> {
        let sensor = self.sensor()?;
        Ok(polar::site(number(sensor, "lon"), number(sensor, "lat"), number(sensor, "alt"))?)
    }

    fn slices(&self) -> Fallible<Vec<Slice<'_>>> {
        let scan = self.scan()?;
        let first = child(scan, "slice")?;
        let common = scan.child("pargroup").unwrap_or(first);
        scan.children("slice")
            .map(|own| Ok(Slice { levels: [own, first, common], data: child(own, "slicedata")? }))
            .collect()
    }

    /// Those up to the first that is damaged.
    fn blobs(&self) -> Blobs<'a> {
        let mut rest = self.after_xml;
        let next = || {
            let tagged = &rest[find(rest, START_OF_BLOB)?..];
            let (tag, after) = tagged.split_at(find(tagged, END_OF_TAG)?);
            let tag = Element::parse(&format!("{}/>", str::from_utf8(tag).ok()?)).ok()?;
            let bytes;
            (bytes, rest) = after[END_OF_TAG.len()..].split_at_checked(count(&tag, "size").ok()?)?;
            Some((count(&tag, "blobid").ok()?, (bytes, tag.attribute("compression") == Some("qt"))))
        };
        std::iter::from_fn(next).collect()
    }
}

impl Slice<'_> {
    fn number(&self, name: &'static str) -> Option<f64> {
        self.levels.iter().find_map(|level| number(level, name))
    }

    fn required(&self, name: &'static str) -> Fallible<f64> {
        Ok(self.number(name).ok_or_else(|| missing(self.levels[0], name))?)
    }

    fn quantities(&self) -> Vec<Quantity> {
        self.data
            .children("rawdata")
            .map(|raw| Quantity::named(raw.attribute("type").unwrap_or_default()))
            .collect()
    }

    /// The centre of the first gate and the length of a gate in metres, and the number of gates.
    fn gates(&self) -> Fallible<(f64, f64, usize)> {
        let (km, gates) = (self.required("rangestep")?, count(child(self.data, "rawdata")?, "bins")?);
        // If the gates from `start_range` on would pass `stoprange`, those before it are stored as well.
        let fits = |start: &f64| {
            self.number("stoprange").is_none_or(|stop| start + (gates as f64 - 1.0) * km <= stop)
        };
        let start = self.number("start_range").filter(fits).unwrap_or(0.0);
        Ok((1000.0 * (start + km / 2.0), 1000.0 * km, gates))
    }

    fn azimuths(&self, blobs: &Blobs) -> Fallible<Vec<f64>> {
        let angles = |name: &str| -> Fallible<Option<Vec<f64>>> {
            let mut infos = self.data.children("rayinfo");
            let Some(info) = infos.find(|info| info.attribute("refid") == Some(name)) else {
                return Ok(None);
            };
            let (counts, levels) = counts(info, 1, blobs)?;
            Ok(Some(counts.iter().map(|&count| f64::from(count) * 360.0 / levels).collect()))
        };
        let starts = angles("startangle")?.ok_or_else(|| missing(self.data, "startangle"))?;
        if let Some(stops) = angles("stopangle")? {
            return Ok(starts
                .into_iter()
                .zip(stops)
                .map(|(start, stop)| polar::between(start, stop))
                .collect());
        }
        let spacing = polar::ray_spacing(&starts);
        let width = self.number("anglestep").map_or(spacing, |step| step.copysign(spacing));
        Ok(starts.into_iter().map(|start| polar::between(start, start + width)).collect())
    }
}

/// The values of a `rawdata` element, with `no_echo` where there is none.
fn moment(raw: &Element, blobs: &Blobs, no_echo: f32) -> Fallible<Array2<f32>> {
    let (counts, levels) = counts(raw, count(raw, "bins")?, blobs)?;
    let [least, most] = ["min", "max"].map(|name| number(raw, name).ok_or_else(|| missing(raw, name)));
    let least = least?;
    let gain = (most? - least) / (levels - 2.0);
    let coding = Coding { gain: Some(gain), offset: Some(least - gain), nodata: None, undetect: Some(0.0) };
    Ok(coding.check()?.decode_with(counts, no_echo))
}

/// The blob that `element` describes, with `columns` counts for each ray, and how many different counts there can be.
fn counts(element: &Element, columns: usize, blobs: &Blobs) -> Fallible<(Array2<f32>, f64)> {
    let (id, rays, bits) = (count(element, "blobid")?, count(element, "rays")?, count(element, "depth")?);
    if ![8, 16, 32].contains(&bits) {
        return Err(format!("blob {id}: counts of {bits} bits are unknown").into());
    }
    let size = GRID_CELLS.check_shape([rays, columns])? * (bits / 8);
    let &(stored, is_compressed) =
        blobs.get(&id).ok_or(format!("truncated or damaged: blob {id} is missing"))?;
    let mut inflated = Vec::new();
    if is_compressed {
        // Qt puts the length before a zlib stream. One byte more takes the decoder to its checksum.
        let mut decoder = ZlibDecoder::new(stored.get(4..).unwrap_or_default()).take(size as u64 + 1);
        decoder.read_to_end(&mut inflated).map_err(|cause| format!("blob {id} is damaged ({cause})"))?;
    }
    let bytes = if is_compressed { &inflated } else { stored };
    if bytes.len() != size {
        return Err(format!("blob {id} does not hold {rays} by {columns} counts of {bits} bits").into());
    }
    let value = |bytes: &[u8]| bytes.iter().fold(0, |high, &low| (high << 8) | u32::from(low)) as f32;
    let counts = Array2::from_shape_vec((rays, columns), bytes.chunks(bits / 8).map(value).collect())?;
    Ok((counts, 2f64.powi(bits as i32)))
}

fn find(bytes: &[u8], mark: &[u8]) -> Option<usize> {
    bytes.windows(mark.len()).position(|window| window == mark)
}

fn missing(element: &Element, name: &str) -> String {
    format!("<{}>: `{name}` is missing or malformed", element.name)
}

fn child<'a>(element: &'a Element, name: &'static str) -> Fallible<&'a Element> {
    Ok(element.child(name).ok_or_else(|| missing(element, name))?)
}

fn number(element: &Element, name: &'static str) -> Option<f64> {
    element.value(name)?.parse().ok().filter(|number: &f64| number.is_finite())
}

fn count(element: &Element, name: &str) -> Fallible<usize> {
    Ok(element.attribute(name).and_then(|text| text.parse().ok()).ok_or_else(|| missing(element, name))?)
}

fn time(element: &Element) -> Fallible<Time> {
    let stated = element.attribute("date").zip(element.attribute("time"));
    let time = stated.and_then(|(date, time)| format!("{date}T{time}").parse().ok());
    Ok(time.ok_or_else(|| missing(element, "date` or `time"))?)
}
