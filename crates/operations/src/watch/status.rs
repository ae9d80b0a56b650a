//! `status.json` and `status.prom`, which tell monitoring that the watcher lives and how far it has come.

use std::path::{Path, PathBuf};

use isohyet_core::{Note, Time};
use isohyet_io::{InFile, atomic};
use isohyet_pipeline::Kinds;
use serde::Serialize;

use crate::Result;

const FILE: &str = "status.json";
const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Activity {
    Waiting,
    Working,
    Stopped,
}

#[derive(Serialize)]
pub struct Status {
    #[serde(skip)]
    path: PathBuf,
    format_version: u32,
    state: Activity,
    updated: Time,
    pid: u32,
    pub newest_input: Kinds<Option<Time>>,
    pub newest_step: Option<Time>,
    pub newest_final_step: Option<Time>,
    pub unreadable: Vec<Note>,
    /// How many periods keep their products because they would now be made from less input.
    pub kept: usize,
    /// How long the last round took.
    pub round_seconds: f64,
    pub error: Option<String>,
}

impl Status {
    pub fn new(dir: &Path) -> Status {
        Status {
            path: dir.join(FILE),
            format_version: FORMAT_VERSION,
            state: Activity::Waiting,
            updated: Time(0),
            pid: std::process::id(),
            newest_input: Kinds::default(),
            newest_step: None,
            newest_final_step: None,
            unreadable: Vec::new(),
            kept: 0,
            round_seconds: 0.0,
            error: None,
        }
    }

    /// The newest final step that the watcher before this one reported in `dir`, if its products are still there.
    pub fn earlier_final_step(dir: &Path) -> Option<Time> {
        let status: serde_json::Value = serde_json::from_slice(&std::fs::read(dir.join(FILE)).ok()?).ok()?;
        status["newest_final_step"].as_str()?.parse().ok().filter(|_| dir.join("records").is_dir())
    }

    pub fn publish(&mut self, state: Activity, now: Time) -> Result<()> {
        (self.state, self.updated) = (state, now);
        atomic::write(&self.path.with_extension("prom"), self.metrics())?;
        Ok(atomic::write(&self.path, serde_json::to_string_pretty(self).writing(&self.path)? + "\n")?)
    }

    /// The status in the text format of Prometheus. A time that is not known has no sample.
    fn metrics(&self) -> String {
        let mut text = String::new();
        let mut gauge = |name: &str, help: &str, samples: &[(String, Option<f64>)]| {
            text += &format!("# HELP isohyet_{name} {help}\n# TYPE isohyet_{name} gauge\n");
            for (labels, value) in samples {
                text.extend(value.map(|value| format!("isohyet_{name}{labels} {value}\n")));
            }
        };
        let seconds = |time: Option<Time>| time.map(|time| time.0 as f64);
        let states =
            [("waiting", Activity::Waiting), ("working", Activity::Working), ("stopped", Activity::Stopped)];
        let states =
            states.map(|(name, one)| (format!("{{state=\"{name}\"}}"), Some(f64::from(one == self.state))));
        gauge("state", "1 for what the watcher is doing.", &states);
        let inputs =
            self.newest_input.each().map(|(kind, &end)| (format!("{{kind=\"{kind}\"}}"), seconds(end)));
        gauge("newest_input_timestamp_seconds", "Where each kind of input ends.", &inputs);
        for (name, help, value) in [
            ("updated_timestamp_seconds", "When this was written.", seconds(Some(self.updated))),
            ("newest_step_timestamp_seconds", "The end of the latest product.", seconds(self.newest_step)),
            (
                "newest_final_step_timestamp_seconds",
                "The end of the latest final product.",
                seconds(self.newest_final_step),
            ),
            ("unreadable_files", "Files that could not be read.", Some(self.unreadable.len() as f64)),
            (
                "kept_periods",
                "Periods that are not made again for want of their input.",
                Some(self.kept as f64),
            ),
            ("round_seconds", "How long the last round took.", Some(self.round_seconds)),
            ("error", "1 while nothing can be made.", Some(f64::from(self.error.is_some()))),
        ] {
            gauge(name, help, &[(String::new(), value)]);
        }
        text
    }
}
