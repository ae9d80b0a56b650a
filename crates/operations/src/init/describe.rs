//! What each file holds, in words.

use std::path::{Path, PathBuf};

use isohyet_conventions::inspect::{self, Finding, Kind, Sorted, Summary};
use isohyet_core::{Note, NoteKind};
use isohyet_io::{Files, Proj};

use crate::Result;
use crate::config::Config;

/// Longer lists of variables, and of notes of one kind, are cut to this.
pub(super) const LISTED: usize = 20;

/// What one file holds.
#[derive(Clone, Debug, Default)]
pub struct Description {
    /// Each fact under its heading, such as `kind`, `time` or `assumed`.
    pub facts: Vec<(&'static str, String)>,
    /// Whether its header could be read but not all of its values.
    pub damaged: bool,
}

/// Describes each file in turn. A table of sites among them serves the links or gauges of the others.
pub fn describe(paths: &[PathBuf]) -> impl Iterator<Item = Result<Description>> {
    let sorted = inspect::sort(&Files::shared(), &Proj, paths);
    let sites_of =
        |kind| sorted.iter().position(|one| one.as_ref().is_ok_and(|&one| one == Sorted::Sites(kind)));
    let sites = [Kind::Links, Kind::Gauges].map(|kind| (kind, sites_of(kind).map(|at| &paths[at])));
    paths.iter().zip(sorted).map(move |(path, sorted)| {
        if path.extension().is_some_and(|extension| extension == "toml") {
            return configuration(path);
        }
        let mut description = Description::default();
        match sorted? {
            Sorted::Sites(kind) => {
                description.facts.push(("kind", format!("sites, for `{}.metadata`", kind.name())));
                description.add_contents(path);
            }
            Sorted::Records(kind) => {
                let sites = sites.iter().find(|(own, _)| *own == kind).and_then(|(_, sites)| *sites);
                let finding =
                    inspect::examine(&Files::shared(), &Proj, kind, std::slice::from_ref(path), sites)?;
                description.facts.push(("kind", kind.name().to_owned()));
                description.add_contents(path);
                description.add_finding(&finding);
            }
        }
        Ok(description)
    })
}

fn configuration(path: &Path) -> Result<Description> {
    let config = Config::load(path, &[])?;
    let networks = config.settings.files();
    let files = networks.each().into_iter().flat_map(|(_, networks)| networks).flat_map(|(_, files)| *files);
    let mut facts = vec![("kind", format!("configuration, in steps of {}", config.settings.time.step))];
    facts.extend(files.take(LISTED).map(|file| ("reads", file.display().to_string())));
    Ok(Description { facts, damaged: false })
}

impl Description {
    fn add_contents(&mut self, path: &Path) {
        self.facts.extend(listed(inspect::contents(&Files::default(), path)).map(|names| ("holds", names)));
    }

    fn add_finding(&mut self, finding: &Finding) {
        self.facts.extend(finding.summary.iter().flat_map(facts));
        for need in &finding.needs {
            let shown = need
                .example
                .map(|example| format!(" (shown here as if it were {example})"))
                .unwrap_or_default();
            self.facts.push(("needs", format!("`{}`{shown}: {}", need.setting, need.cause)));
        }
        self.facts.extend(remarks(&finding.notes));
        self.damaged = finding.notes.iter().any(|note| note.kind == NoteKind::Unreadable);
    }
}

fn listed(mut names: Vec<String>) -> Option<String> {
    if names.len() > LISTED {
        let more = names.split_off(LISTED).len();
        names.push(format!("and {more} more"));
    }
    (!names.is_empty()).then(|| names.join(", "))
}

pub(super) fn facts(summary: &Summary) -> Vec<(&'static str, String)> {
    let intervals: Vec<_> = summary.intervals.iter().map(ToString::to_string).collect();
    let time = match intervals.is_empty() {
        true => summary.span.start.to_string(),
        false => format!("{}, in intervals of {}", summary.span, intervals.join(" and ")),
    };
    let mut facts =
        vec![("reads", summary.content.clone()), ("sensors", summary.sensors.clone()), ("time", time)];
    let [of_files, of_sites] = summary.unused.clone().map(listed);
    facts.extend(
        of_files
            .into_iter()
            .chain(of_sites.map(|names| format!("of the sites: {names}")))
            .map(|names| ("unused", names)),
    );
    facts.extend(summary.extent.map(|[low, high]| {
        (
            "extent",
            format!(
                "longitude {:.3} to {:.3}, latitude {:.3} to {:.3}",
                low.lon, high.lon, low.lat, high.lat
            ),
        )
    }));
    let of = if summary.sampled { "a sample of the values" } else { "the values" };
    facts.extend(summary.missing.map(|share| ("missing", format!("{:.1} % of {of}", 100.0 * share))));
    facts
}

pub(super) fn remarks(notes: &[Note]) -> Vec<(&'static str, String)> {
    let mut remarks = Vec::new();
    for notes in notes.chunk_by(|a, b| a.kind == b.kind) {
        let heading = match notes[0].kind {
            NoteKind::Unreadable => "damaged",
            NoteKind::Warning => "warning",
            NoteKind::SetAside => "set aside",
            NoteKind::Assumed => "assumed",
        };
        let text = |note: &Note| match ["links", "gauges", "radar"].contains(&note.subject.as_str()) {
            true => note.text.clone(),
            false => format!("{}: {}", note.subject, note.text),
        };
        remarks.extend(notes.iter().take(LISTED).map(|note| (heading, text(note))));
        remarks
            .extend((notes.len() > LISTED).then(|| (heading, format!("and {} more", notes.len() - LISTED))));
    }
    remarks
}
