//! The value in a cell: its unit, and the codes that stand for a trace or for none.

use isohyet_core::Notes;

use super::Request;
use super::request::Measure;
use crate::Result;
use crate::names::{Column, Heading, START, Words};
use crate::table::{Code, Row, Table, is_same, number, with_unit};
use crate::units::RainUnit;

/// A column may change its unit this often before that is taken for damage.
const UNITS: usize = 16;

/// The values of one quantity in a table.
pub(super) struct Series {
    pub quantity: Column,
    /// Its column. A log of tips may have none, and then each row counts as one.
    pub position: Option<usize>,
    name: String,
    label: Option<String>,
    /// What its values are, for each unit that a row has given them; the empty one stands for none.
    measures: Vec<(String, Measure)>,
}

impl Series {
    pub fn new(quantity: Column, position: Option<usize>, name: &str, label: Option<&str>) -> Series {
        Series {
            quantity,
            position,
            name: name.to_owned(),
            label: label.map(str::to_owned),
            measures: Vec::new(),
        }
    }
}

/// Reads the values of one table.
pub(super) struct Cells<'a> {
    request: &'a Request,
    notes: &'a Notes,
    /// The column that gives each row's unit.
    pub unit: Option<usize>,
    /// The codes for a missing value, of the settings and of the lines above the table.
    missing: Vec<Code>,
    /// The first small negative amount, which some services write for a trace.
    negative: Option<f64>,
}

/// The first unit of rain in a line that follows `in`, as in `hourly sum (in 0.1 mm)`.
fn unit_in(text: &str) -> Option<String> {
    let words =
        Vec::from_iter(text.split([' ', '(', ')', ';']).map(|word| word.trim_end_matches([',', '.'])));
    let after = (1..words.len()).filter(|&at| words[at - 1] == "in");
    let phrases = after.flat_map(|at| (1..=3).rev().map(move |count| (at, at + count)));
    let mut texts = phrases.filter_map(|(from, to)| Some(words.get(from..to)?.join(" ")));
    texts.find(|text| text.parse::<RainUnit>().is_ok())
}

impl<'a> Cells<'a> {
    pub fn new(table: &Table, unit: Option<usize>, request: &'a Request, notes: &'a Notes) -> Cells<'a> {
        let is_code = |(name, _): &&(Heading, String)| {
            let words = name.words();
            words.has("nodata fehlwert fehlkennung")
                || (words.has("missing fill no") && words.has("value data code"))
        };
        let stated = table.preamble.facts.iter().filter(is_code).filter_map(|(_, value)| number(value));
        let missing = request.options.csv.missing.iter().cloned().chain(stated.map(Code::Number)).collect();
        Cells { request, notes, unit, missing, negative: None }
    }

    /// The unit that the lines above the table give the rain called `name`. Warns of one that they only mention.
    fn unit_above(&self, table: &Table, name: &str) -> Option<String> {
        let own = table.preamble.facts.iter().filter(|(own, _)| own.name.eq_ignore_ascii_case(name));
        let stated = own.chain(table.preamble.stated(Column::Unit)).find_map(|(_, text)| {
            text.parse::<RainUnit>().map_or_else(|_| unit_in(text), |_| Some(text.clone()))
        });
        // As in the title `Rainfall in inches`.
        let in_title = |(_, text): &(u64, String)| {
            let (name, _) = text.split_once(" in ")?;
            unit_in(text).filter(|_| Heading::new(name).meaning() == Some(Column::Rain))
        };
        let stated = stated.or_else(|| table.preamble.lines.iter().find_map(in_title));
        let is_other = |(_, text): &&(u64, String)| {
            Words::of(text).has("inch inches tenths hundredths intensity scale factor multiplier")
                || ["0.1 mm", "0.1mm", "1/10", "mm/h"].iter().any(|unit| text.contains(unit))
        };
        if let (None, Some((line, text))) = (&stated, table.preamble.lines.iter().find(is_other)) {
            let key = self.request.key("units");
            let text =
                format!("line {line} says `{text:.80}`; if that bears on the unit of the rain, set `{key}`");
            self.notes.warn(table.subject(), text);
        }
        stated
    }

    /// What the values of `series` are in a row that gives them `unit`, or none.
    fn measure<'s>(&self, table: &Table, series: &'s mut Series, unit: &str) -> Result<Option<&'s Measure>> {
        if let Some(known) = series.measures.iter().position(|(own, _)| is_same(own, unit)) {
            return Ok(Some(&series.measures[known].1));
        } else if series.measures.len() >= UNITS {
            return Ok(None);
        }
        let mut label = Some(unit.to_owned()).filter(|unit| !unit.is_empty()).or(series.label.clone());
        if label.is_none()
            && self.request.options.units.is_none()
            && [Column::Rain, Column::Rate].contains(&series.quantity)
        {
            label = self.unit_above(table, &series.name);
        }
        let measure =
            self.request.measure(table.path, series.quantity, &series.name, label.as_deref(), self.notes)?;
        series.measures.push((unit.to_owned(), measure));
        Ok(series.measures.last().map(|(_, measure)| measure))
    }

    /// The quantity and the value that a row holds of `series`, in mm, mm/h or dBm. NaN is missing.
    pub fn read(&mut self, table: &mut Table, series: &mut Series, row: &Row) -> Result<(Column, f32)> {
        let (field, mut unit) = (
            series.position.map_or("1", |at| row.get(at)),
            self.unit.map_or("", |position| row.get(position)),
        );
        let mut value = number(field);
        if let Some((count, own)) = value.is_none().then(|| with_unit(field)).flatten() {
            (value, unit) = (Some(count), own);
        }
        let is_rain = matches!(series.quantity, Column::Rain | Column::Rate);
        let is_among = |codes: &[Code]| codes.iter().any(|code| code.is(field, value));
        let is_trace = || {
            ["t", "tr", "trace"].iter().any(|word| word.eq_ignore_ascii_case(field))
                || field
                    .strip_prefix('<')
                    .and_then(|bound| number(bound.trim()))
                    .is_some_and(|bound| bound <= 0.5)
        };
        let value = match value {
            _ if is_among(&self.missing) => f64::NAN,
            _ if is_rain && is_among(&self.request.options.csv.trace) => 0.0,
            Some(value) => value,
            None if is_rain && is_trace() => 0.0,
            None => series.position.map_or(f64::NAN, |at| table.faults.number(row, at)),
        };
        let quantity = series.quantity;
        if value.is_nan() {
            return Ok((quantity, f32::NAN));
        } else if is_rain && [-1.0, -0.1].contains(&value) {
            self.negative.get_or_insert(value);
        }
        let Some(measure) = self.measure(table, series, unit)? else {
            table.faults.add(row, "too many different units");
            return Ok((quantity, f32::NAN));
        };
        Ok((measure.quantity, value as f32 * measure.scale))
    }

    /// What the table turned out to hold. Warns of what it left open.
    pub fn close(self, table: &Table, mut all: Vec<Series>, is_labelled: bool) -> Result<Vec<Measure>> {
        let mut measures = Vec::<Measure>::new();
        for series in &mut all {
            if series.measures.is_empty() {
                self.measure(table, series, "")?;
            }
            for (_, measure) in series.measures.drain(..) {
                let is_new = measures.iter().all(|known| known.quantity != measure.quantity);
                measures.extend(is_new.then_some(measure));
            }
        }
        if let Some(code) = self.negative {
            let [trace, missing] = ["csv.trace", "csv.missing"].map(|key| self.request.key(key));
            let text = format!(
                "{code} is taken as missing; if it is a trace, set `{trace} = [{code}]`, else `{missing}`"
            );
            self.notes.warn(table.subject(), text);
        }
        let about_starts =
            [START, "time times timestamp timestamps stamp stamps", "interval intervals period periods"];
        if let Some(place) = table.preamble.line_with(&about_starts).filter(|_| !is_labelled) {
            let key = self.request.key("time_label");
            self.notes.warn(
                table.subject(),
                format!("{place}; if times name the start of their interval, set `{key}`"),
            );
        }
        Ok(measures)
    }
}
