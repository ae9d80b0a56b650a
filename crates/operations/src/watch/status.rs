//! `status.json`, which tells monitoring that the watcher lives and how far it has come.

use std::path::{Path, PathBuf};

use isohyet_core::{Note, Time};
use isohyet_io::{InFile, atomic};
use isohyet_pipeline::Kinds;
use serde::Serialize;

use crate::Result;

const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Copy, Serialize)]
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
    pub error: Option<String>,
}

impl Status {
    pub fn new(dir: &Path) -> Status {
        Status {
            path: dir.join("status.json"),
            format_version: FORMAT_VERSION,
            state: Activity::Waiting,
            updated: super::now(),
            pid: std::process::id(),
            newest_input: Kinds::default(),
            newest_step: None,
            newest_final_step: None,
            unreadable: Vec::new(),
            error: None,
        }
    }

    pub fn publish(&mut self, state: Activity) -> Result<()> {
        (self.state, self.updated) = (state, super::now());
        Ok(atomic::write(&self.path, serde_json::to_string_pretty(self).writing(&self.path)? + "\n")?)
    }
}
