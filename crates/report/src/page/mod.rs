//! One self-contained HTML page about a finished run.
//!
//! The page is a fixed template with the run as JSON in it. Its scripts put text into the document only
//! as text, so no id or file name can become markup. Its size is bounded however long the run is.

mod history;
mod maps;
mod networks;
mod picture;
mod sensors;
mod sweep;

use std::path::{Path, PathBuf};

use isohyet_core::scores::Scores;
use isohyet_core::{Note, NoteKind};
use isohyet_io::product::MapSeries;
use isohyet_io::records::{self, RUN_RECORD, RunRecord};
use isohyet_io::{InFile, atomic};
use isohyet_pipeline::validate::{Contribution, Row, Validation};
use isohyet_pipeline::{Error, Result};
use serde::de::IgnoredAny;
use serde_json::{Value, json};

use self::history::History;
use crate::quicklook;

/// The name of the page in the output folder.
const REPORT: &str = "report.html";
/// Notes shown of each kind. A season can have one for each of thousands of files.
const NOTES_SHOWN: usize = 200;

/// The record of a run without its steps, which are read a period at a time.
type Run = RunRecord<IgnoredAny>;

/// Writes the report of the run whose products are in `dir`, and returns its path.
pub fn write(dir: &Path) -> Result<PathBuf> {
    if !dir.join(RUN_RECORD).is_file() {
        let advice = "give the output folder of a finished run";
        return Err(Error::Refused(format!("{}: no {RUN_RECORD} here; {advice}", dir.display())));
    }
    let run: Run = records::read(&dir.join(RUN_RECORD))?;
    let history = History::read(dir, &run)?;
    let products = MapSeries::new(&history.map_files, run.grid).ok_or_else(|| {
        Error::Refused(format!("{}: the report needs \"netcdf\" among `output.formats`", dir.display()))
    })?;
    let data = json!({
        "version": run.program_version,
        "step": run.time.step,
        "grid": run.grid,
        "crs": run.crs.split('"').nth(1),
        "colours": {
            "classes": quicklook::CLASSES, "dry": quicklook::DRY, "missing": quicklook::MISSING,
            "link": quicklook::LINK, "gauge": quicklook::GAUGE,
        },
        "floors": quicklook::level_floors(),
        "maps": maps::draw(&history, &products)?,
        "sensors": sensors::list(&run, &history)?,
        "traces": history.traces(),
        "sweep": history.most_attenuated.as_ref().map(sweep::draw).transpose()?,
        "networks": history.networks.describe(),
        "validation": records::read_validation(dir)?.as_ref().map(scores),
        "notes": notes(&run.notes),
        "configuration": run.configuration,
    });
    let path = dir.join(REPORT);
    atomic::write(&path, page(&serde_json::to_string(&data).writing(&path)?))?;
    Ok(path)
}

fn scores(validation: &Validation) -> Value {
    let row = |row: &Row| {
        let Scores { count, rmse, mae, relative_bias, pearson, contingency, .. } = &row.scores;
        json!({
            "name": row.name, "count": count, "rmse": rmse, "mae": mae, "bias": relative_bias,
            "pearson": pearson, "mcc": contingency.mcc(), "band": row.coverage,
        })
    };
    let network = |network: &Contribution| {
        let Contribution { name, with, without, uncovered } = network;
        json!({"name": name, "with": with.rmse, "without": without.rmse, "gain": network.gain(), "uncovered": uncovered})
    };
    json!({
        "scheme": validation.scheme,
        "step": validation.step,
        "rows": Vec::from_iter(validation.rows.iter().map(row)),
        "networks": Vec::from_iter(validation.networks.iter().map(network)),
    })
}

/// The notes by kind, but for those about sensors that were set aside, which are listed with the sensors.
fn notes(notes: &[Note]) -> Vec<Value> {
    let of_kind = |kind| {
        let all: Vec<&Note> = notes.iter().filter(|note| note.kind == kind).collect();
        json!({"kind": kind, "count": all.len(), "first": &all[..all.len().min(NOTES_SHOWN)]})
    };
    [NoteKind::Unreadable, NoteKind::Warning, NoteKind::Assumed].map(of_kind).into()
}

fn page(json: &str) -> String {
    let script = concat!(
        include_str!("assets/elements.js"),
        include_str!("assets/chart.js"),
        include_str!("assets/map.js"),
        include_str!("assets/player.js"),
        include_str!("assets/sections.js"),
    );
    // The data go in last, so that nothing in them is taken for a placeholder. Without a `<` they
    // cannot end their element.
    include_str!("assets/report.html")
        .replace("{{style}}", include_str!("assets/report.css"))
        .replace("{{script}}", script)
        .replace("{{data}}", &json.replace('<', "\\u003c"))
}
