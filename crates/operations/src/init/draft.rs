//! A commented configuration for some files.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use isohyet_conventions::inspect::{self, Kind, Need, Sorted, Summary};
use isohyet_core::{Duration, NoteKind, Time};
use isohyet_io::{Files, InFile, Proj};

use super::describe::{LISTED, facts, remarks};
use super::networks::{self, Network};
use super::trial;
use crate::{Error, Result};

/// Steps in minutes, from the shortest that links and radar resolve well.
const STEPS: [i64; 11] = [5, 10, 15, 20, 30, 60, 120, 180, 360, 720, 1440];
/// From this many files of one folder on, a pattern is easier to read than their names.
const MANY: usize = 4;

/// A configuration, and what stands between it and a run.
#[derive(Clone, Debug)]
pub struct Draft {
    /// Commented TOML.
    pub text: String,
    /// The settings that the user must fill in, each with its cause, or why the configuration makes no map.
    pub needs: Vec<String>,
    /// The files that cannot be read, each with its cause.
    pub skipped: Vec<String>,
    /// What a run would warn of.
    pub warnings: Vec<String>,
}

#[derive(Default)]
struct Group {
    files: Vec<PathBuf>,
    sites: Vec<PathBuf>,
}

/// Drafts a configuration for `paths`. Those within `folder`, where it will be kept, are named relative to it.
pub fn draft(paths: &[PathBuf], folder: Option<&Path>) -> Result<Draft> {
    let mut paths = Vec::from_iter(paths.iter().cloned().collect::<BTreeSet<_>>());
    paths.retain(|path| path.extension().is_none_or(|extension| extension != "toml"));
    let (mut groups, mut skipped) = (BTreeMap::<Kind, Group>::new(), Vec::new());
    for (path, sorted) in paths.iter().zip(inspect::sort(&Files::shared(), &Proj, &paths)) {
        match sorted {
            Ok(Sorted::Records(kind)) => groups.entry(kind).or_default().files.push(path.clone()),
            Ok(Sorted::Sites(kind)) => groups.entry(kind).or_default().sites.push(path.clone()),
            Err(cause) => skipped.push(cause.to_string()),
        }
    }
    let mut found = Vec::new();
    for (kind, group) in groups.into_iter().filter(|(_, group)| !group.files.is_empty()) {
        let networks = match networks::find(kind, &group.files, &group.sites) {
            Ok(networks) => networks,
            Err(refusal) if group.sites.len() > 1 => return Err(refusal),
            Err(cause) => {
                skipped.push(cause.to_string());
                continue;
            }
        };
        for mut network in networks {
            for note in network.finding.notes.extract_if(.., |note| note.kind == NoteKind::Unreadable) {
                network.files.retain(|path| path.display().to_string() != note.subject);
                skipped.push(format!("{}: {}", note.subject, note.text));
            }
            found.extend((!network.files.is_empty()).then_some((kind, network)));
        }
    }
    if found.is_empty() {
        return Err(Error::Refused(
            skipped.into_iter().next().unwrap_or("none of the files holds measurements".into()),
        ));
    }

    let mut text = String::from("# Make the maps with `isohyet run` and the name of this file.\n");
    text += &time_table(&Vec::from_iter(
        found.iter().filter_map(|(kind, network)| Some((*kind, network.finding.summary.as_ref()?))),
    ));
    text += GRID_TABLE;
    for (kind, network) in &found {
        text += &input_table(*kind, network, folder)?;
    }
    text += OUTPUT_TABLE;
    let needs = found.iter().flat_map(|(_, network)| &network.finding.needs);
    let mut needs = Vec::from_iter(needs.map(|need| format!("{}; set `{}`", need.cause, need.setting)));
    if needs.is_empty()
        && let Err(cause) = trial::run(&text, folder)
    {
        text = format!("{}\n{text}", comment(&format!("NEEDED: {cause}")));
        needs.push(cause);
    }
    let notes = found.iter().flat_map(|(_, network)| &network.finding.notes);
    let warnings =
        notes.filter(|note| note.kind == NoteKind::Warning).take(LISTED).map(ToString::to_string).collect();
    Ok(Draft { text, needs, skipped, warnings })
}

const GRID_TABLE: &str = "
# Without this table the grid is the radar's, or else one fitted to the sensors.
# [grid]
# crs = \"EPSG:32632\"
# resolution = 1000
# bounds = [400000, 5500000, 600000, 5700000]
";

const OUTPUT_TABLE: &str = "
[output]
# Relative to this file.
dir = \"output\"
formats = [\"netcdf\", \"geotiff\"]
";

/// The shortest step that is made of whole records of every input, in phase with the coarsest. Gauges do not count
/// where finer input gives their timing.
fn time_table(inputs: &[(Kind, &Summary)]) -> String {
    let interval = |summary: &Summary| summary.intervals.first().copied();
    let finest = inputs
        .iter()
        .filter_map(|(_, summary)| interval(summary))
        .min()
        .max(Some(Duration::from_minutes(STEPS[0])));
    let counts = |(kind, summary): &&(Kind, &Summary)| *kind != Kind::Gauges || interval(summary) <= finest;
    let summaries = Vec::from_iter(inputs.iter().filter(counts).map(|(_, summary)| *summary));
    let intervals = || summaries.iter().filter_map(|summary| Some((interval(summary)?, summary.span.start)));
    let (coarsest, start) = intervals().max().unwrap_or((Duration::MINUTE, Time(0)));
    let steps = || STEPS.into_iter().map(Duration::from_minutes).filter(|&step| step >= coarsest);
    let whole = |step: &Duration| intervals().all(|(interval, _)| step.0 % interval.0 == 0);
    let step = steps().take(4).find(whole).or(steps().next()).unwrap_or(Duration::DAY);
    let mut text = format!(
        "\n[time]\n# The input that sets the step comes in intervals of {coarsest}.\nstep = \"{step}\"\n"
    );
    let Some(span) = summaries.iter().map(|summary| summary.span).reduce(|a, b| a.hull(b)) else {
        return "\n[time]\nstep = \"15min\"\n".into();
    };
    let phase =
        if coarsest >= Duration::from_minutes(5) { start - start.floor(coarsest) } else { Duration::ZERO };
    // Radars start their scans some seconds late.
    let phase = Duration(phase.0 / 300 * 300);
    let (first, last) = ((span.start - phase).ceil(step) + phase, (span.end - phase).floor(step) + phase);
    // Input that covers only part of a step would leave that step empty.
    let line = |key: &str, time: Time, needed: bool| {
        format!("{}{key} = {time}\n", if needed && first < last { "" } else { "# " })
    };
    text += "# Without `start` and `end`, steps count from midnight UTC and cover all input.\n";
    text + &line("start", first, first != span.start || phase > Duration::ZERO)
        + &line("end", last, last != span.end)
}

fn input_table(kind: Kind, network: &Network, folder: Option<&Path>) -> Result<String> {
    let (finding, table) = (&network.finding, kind.name());
    let mut lines = vec![match &network.name {
        Some(name) => format!("\n[[{table}]]\nname = \"{name}\""),
        None => format!("\n[{table}]"),
    }];
    // A summary that rests on an example is no finding.
    let summary = finding.summary.iter().filter(|_| finding.needs.is_empty()).flat_map(facts);
    lines.extend(
        summary.chain(remarks(&finding.notes)).map(|(heading, text)| comment(&format!("{heading}: {text}"))),
    );
    let files =
        patterns(&network.files).iter().map(|path| quoted(path, folder)).collect::<Result<Vec<_>>>()?;
    lines.push(match &files[..] {
        [only] => format!("files = [{only}]"),
        _ => format!("files = [\n    {},\n]", files.join(",\n    ")),
    });
    if let Some(sites) = &network.sites {
        lines.push(format!("metadata = {}", quoted(sites, folder)?));
    }
    if kind == Kind::Gauges && network.name.is_some() {
        lines.push("# For personal or other doubtful stations:\n# trusted = false".into());
    }
    for Need { setting, cause, example } in &finding.needs {
        let key = setting.split_once('.').map_or(&setting[..], |(_, key)| key);
        lines.push(comment(&format!("NEEDED: {cause}")));
        lines.extend((key != "files").then(|| format!("# {key} = {}", example.unwrap_or("\"\""))));
    }
    Ok(lines.join("\n") + "\n")
}

/// Names from files may hold line breaks, which would end a comment.
fn comment(text: &str) -> String {
    format!("# {}", text.replace(char::is_control, " "))
}

fn quoted(path: &Path, folder: Option<&Path>) -> Result<String> {
    let absolute = std::path::absolute(path).reading(path)?;
    let named = folder.and_then(|folder| absolute.strip_prefix(folder).ok()).unwrap_or(&absolute);
    let text =
        named.to_str().ok_or("a configuration can name only paths that are valid UTF-8").reading(path)?;
    Ok(toml::Value::from(text).to_string())
}

/// `files`, with a pattern in place of many that are all of their kind in their folder.
fn patterns(files: &[PathBuf]) -> Vec<PathBuf> {
    let mut by_pattern = BTreeMap::<_, BTreeSet<_>>::new();
    for file in files {
        let ending =
            file.extension().map(|extension| format!(".{}", extension.display())).unwrap_or_default();
        by_pattern.entry(file.with_file_name(format!("*{ending}"))).or_default().insert(file.clone());
    }
    let shorten = |(pattern, files): (PathBuf, BTreeSet<PathBuf>)| {
        let absolute = |path: &PathBuf| std::path::absolute(path).ok();
        let matched = absolute(&pattern).and_then(|pattern| glob::glob(pattern.to_str()?).ok());
        let exact =
            matched.is_some_and(|matched| matched.map(|path| path.ok()).eq(files.iter().map(absolute)));
        if exact && files.len() >= MANY { vec![pattern] } else { Vec::from_iter(files) }
    };
    by_pattern.into_iter().flat_map(shorten).collect()
}
