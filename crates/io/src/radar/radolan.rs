//! The binary composites of the Deutscher Wetterdienst.
//!
//! A line of text such as `RW102050100000814BY1620134VS 3SW   2.13.1PR E-01INT  60GP 900x 900MS …` and the
//! byte 3 come before the cells, which run from the south-west. The grid is implied by its size.

use std::io::{BufRead, Read};
use std::path::Path;

use isohyet_conventions::Fallible;
use isohyet_conventions::cf::Stamp;
use isohyet_conventions::projection::Projection;
use isohyet_conventions::radar::{self, Catalogue, Content, GridGeometry, StoredField, centres, labelled};
use isohyet_conventions::units::RainUnit;
use isohyet_core::{Duration, LonLat, NO_ECHO, Time, TimeLabel};
use ndarray::Array2;

use super::{Format, RadarFile};
use crate::proj::Proj;
use crate::{InFile, Result, container};

const END_OF_TEXT: u8 = 3;
/// The two lists of radars in a header have at most 999 characters each.
const LONGEST_HEADER: u64 = 4096;
/// Product, day, hour, minute, station, month and year come first, without keys.
const FIXED_PART: usize = 17;

/// Products that hold an amount of rain in two bytes.
const AMOUNTS: [&str; 27] = [
    "RY", "RZ", "RV", "YW", "RH", "RB", "RL", "RU", "RW", "RQ", "EY", "EZ", "EH", "EB", "EW", "S2", "S3",
    "SQ", "SH", "SF", "SM", "D2", "D3", "W1", "W2", "W3", "W4",
];
/// Products that hold reflectivity in one byte.
const BYTE_REFLECTIVITIES: [&str; 3] = ["RX", "WX", "EX"];
/// The product that holds reflectivity in two bytes.
const WORD_REFLECTIVITY: &str = "WN";
/// The bits of a two-byte cell that hold its value.
const VALUE_BITS: u16 = 0x0fff;
/// The flags for no data, a negative value and clutter.
const UNUSABLE_BITS: u16 = 0xe000;
/// The codes of a one-byte cell for clutter and no data.
const UNUSABLE_BYTES: [u8; 2] = [249, 250];
/// Products that are made from one scan, and hold the five minutes from its start on. All other sums end at
/// their time.
const STAMPED_AT_START: [&str; 5] = ["RY", "RZ", "YW", "EY", "EZ"];
/// Products that count `INT` in tens of minutes.
const WEEKLY: [&str; 4] = ["W1", "W2", "W3", "W4"];

/// Every grid is placed by this point.
const ANCHOR: LonLat = LonLat { lon: 9.0, lat: 51.0 };
/// Rows and columns of each grid, and how many of its 1 km cells lie south and west of the anchor.
const GRIDS: [((usize, usize), (f64, f64)); 4] = [
    ((900, 900), (450.0, 450.0)),
    ((1100, 900), (550.0, 370.0)),
    ((1200, 1100), (600.0, 470.0)),
    ((1500, 1400), (800.0, 600.0)),
];
const CELL_METRES: f64 = 1000.0;
/// From this format version on, the Earth is WGS 84 and no longer a sphere.
const FIRST_ON_ELLIPSOID: u32 = 5;

/// The text at the start of a RADOLAN file.
#[derive(Clone, Debug, PartialEq)]
pub struct Header {
    product: String,
    time: Time,
    interval: Duration,
    /// The value of one count.
    precision: f64,
    /// An entry of [`GRIDS`].
    grid: usize,
    on_ellipsoid: bool,
    is_forecast: bool,
}

impl Header {
    /// Reads the header at the start of `bytes`, and refuses products that are neither rain nor reflectivity.
    pub fn parse(bytes: &[u8]) -> std::result::Result<Header, String> {
        let end = bytes.iter().position(|&byte| byte == END_OF_TEXT).filter(|_| begins_like_header(bytes));
        let text = str::from_utf8(&bytes[..end.ok_or("no whole RADOLAN header")?])
            .ok()
            .filter(|text| text.is_ascii());
        let (fixed, keyed) =
            text.and_then(|text| text.split_at_checked(FIXED_PART)).ok_or("the header is not text")?;
        // The names of radars follow `MS`, and could be mistaken for keys.
        let keyed = keyed.split_once("MS").map_or(keyed, |(before, _)| before);
        let after = |key: &str| keyed.split_once(key).map(|(_, rest)| rest);
        let number = |key: &str| leading_number(after(key)?).map(|(number, _)| number);
        let fault = |key: &str| format!("header: `{key}` is missing or malformed");

        let product = &fixed[..2];
        if !(AMOUNTS.contains(&product)
            || BYTE_REFLECTIVITIES.contains(&product)
            || product == WORD_REFLECTIVITY)
        {
            return Err(format!("the RADOLAN product {product} is neither rain nor reflectivity on a grid"));
        }
        let is_forecast = number("VV").is_some_and(|minutes_ahead| minutes_ahead > 0);
        let (day, clock, month, year) = (&fixed[2..4], &fixed[4..8], &fixed[13..15], &fixed[15..17]);
        let time = format!("20{year}{month}{day}T{clock}00Z").parse();
        let time =
            time.map_err(|_| format!("header: day {day} of month {month} at {clock} is not a time"))?;
        let (count, rest) =
            after("INT").and_then(leading_number).filter(|&(count, _)| count > 0).ok_or(fault("INT"))?;
        let unit = match product {
            _ if rest.starts_with("U1") => Duration::DAY,
            _ if WEEKLY.contains(&product) => Duration::from_minutes(10),
            _ => Duration::MINUTE,
        };
        let interval = unit * count.into();
        let exponent =
            after("PR").and_then(|rest| rest.trim_start().strip_prefix('E')?.get(..3)?.parse().ok());
        let precision =
            10f64.powi(exponent.filter(|exponent| (-6..=2).contains(exponent)).ok_or(fault("PR"))?);
        let (rows, rest) = after("GP").and_then(leading_number).ok_or(fault("GP"))?;
        let (columns, _) = rest.strip_prefix('x').and_then(leading_number).ok_or(fault("GP"))?;
        let grid = GRIDS.iter().position(|&(shape, _)| shape == (rows as usize, columns as usize));
        let grid =
            grid.ok_or(format!("header: no known RADOLAN grid has {rows} rows and {columns} columns"))?;
        let on_ellipsoid = number("VS").is_some_and(|version| version >= FIRST_ON_ELLIPSOID);
        Ok(Header { product: product.to_owned(), time, interval, precision, grid, on_ellipsoid, is_forecast })
    }

    fn geometry(&self) -> Fallible<GridGeometry> {
        let earth = if self.on_ellipsoid { "+datum=WGS84" } else { "+R=6370040" };
        let crs = Proj.parse(&format!("+proj=stere +lat_0=90 +lat_ts=60 +lon_0=10 {earth} +units=m"))?;
        let (anchor, ((rows, columns), (south, west))) =
            (Proj.project(&crs, &[ANCHOR])?[0], GRIDS[self.grid]);
        let x = centres(anchor.x - west * CELL_METRES, CELL_METRES, columns);
        let y = centres(anchor.y - south * CELL_METRES, CELL_METRES, rows);
        Ok(GridGeometry::Regular { crs, x, y })
    }

    fn is_amount(&self) -> bool {
        AMOUNTS.contains(&self.product.as_str())
    }
}

fn leading_number(text: &str) -> Option<(u32, &str)> {
    let text = text.trim_start();
    let (digits, rest) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    Some((digits.parse().ok()?, rest))
}

fn begins_like_header(bytes: &[u8]) -> bool {
    bytes.get(2..FIXED_PART).is_some_and(|stamp| stamp.iter().all(u8::is_ascii_digit))
        && bytes[FIXED_PART..].starts_with(b"BY")
}

/// The header, and a reader that stands at the first cell.
fn open(path: &Path) -> Result<(Header, Box<dyn BufRead>)> {
    let (mut reader, mut text) = (container::stream(path)?, Vec::new());
    reader.by_ref().take(LONGEST_HEADER).read_until(END_OF_TEXT, &mut text).reading(path)?;
    Ok((Header::parse(&text).reading(path)?, reader))
}

pub(super) struct Radolan;

impl Format for Radolan {
    fn name(&self) -> &'static str {
        "RADOLAN"
    }

    fn recognises(&self, start: &[u8], _: &mut RadarFile) -> Result<bool> {
        Ok(begins_like_header(start))
    }

    fn header(&self, file: &mut RadarFile, catalogue: &mut Catalogue) -> Result<radar::Header> {
        let path = file.path;
        let (header, _) = open(path)?;
        if header.is_forecast {
            return Ok(catalogue.forecast());
        }
        let unit = if header.is_amount() { RainUnit::MM } else { RainUnit::Dbz };
        let label = catalogue.options.time_label.unwrap_or_else(|| {
            if !STAMPED_AT_START.contains(&header.product.as_str()) {
                return TimeLabel::End;
            }
            catalogue
                .assume(format!("RADOLAN {} holds the {} from its time on", header.product, header.interval));
            TimeLabel::Start
        });
        let bounds = header.is_amount().then(|| labelled(header.time, label, header.interval));
        let stamps = vec![Some(Stamp { time: header.time, bounds })];
        let definition = format!("RADOLAN {} {}", header.grid, header.on_ellipsoid);
        let radar = catalogue.grid(unit, definition, |_| header.geometry().reading(path))?;
        Ok(radar::Header::new(header.product, radar, Content::Grids { unit, stamps }))
    }

    fn field(&self, file: &mut RadarFile, _: &radar::Header) -> Result<StoredField> {
        let (header, reader) = open(file.path)?;
        cells(&header, reader).map(StoredField::from).reading(file.path)
    }
}

fn cells(header: &Header, reader: impl Read) -> Fallible<Array2<f32>> {
    let (shape, _) = GRIDS[header.grid];
    let one_byte = BYTE_REFLECTIVITIES.contains(&header.product.as_str());
    let size = shape.0 * shape.1 * if one_byte { 1 } else { 2 };
    let mut bytes = Vec::with_capacity(size + 1);
    // Asking for one byte more takes a decoder to the end, where it compares its checksum.
    reader.take(size as u64 + 1).read_to_end(&mut bytes)?;
    let bytes =
        bytes.get(..size).ok_or_else(|| format!("truncated: {} of {size} bytes of cells", bytes.len()))?;
    let dbz = |units: f64| if units == 0.0 { NO_ECHO } else { (units / 2.0 - 32.5) as f32 };
    let values = if one_byte {
        bytes
            .iter()
            .map(|byte| if UNUSABLE_BYTES.contains(byte) { f32::NAN } else { dbz((*byte).into()) })
            .collect()
    } else {
        let is_amount = header.is_amount();
        let value = |word: u16| match f64::from(word & VALUE_BITS) * header.precision {
            _ if word & UNUSABLE_BITS != 0 => f32::NAN,
            amount if is_amount => amount as f32,
            units => dbz(units),
        };
        bytes.as_chunks().0.iter().map(|&pair| value(u16::from_le_bytes(pair))).collect()
    };
    Ok(Array2::from_shape_vec(shape, values)?)
}
