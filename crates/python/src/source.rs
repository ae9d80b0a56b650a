//! The settings and the input of a call, as Python hands them over.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use isohyet_conventions::memory::Memory;
use isohyet_pipeline::settings::{self, Origin};
use isohyet_pipeline::{Error, Result, Settings};
use pyo3::prelude::*;

use crate::arrays;
use crate::rows::FrameRows;

/// The input of a call, each part under the name that the settings and the messages use.
#[derive(FromPyObject)]
pub struct Given<'py> {
    datasets: BTreeMap<String, Bound<'py, PyAny>>,
    tables: BTreeMap<String, Py<PyAny>>,
    texts: BTreeMap<String, String>,
}

impl Given<'_> {
    /// A source that has it all.
    pub fn into_memory(self) -> PyResult<Memory> {
        let mut memory = Memory::default();
        for (name, dataset) in self.datasets {
            memory.datasets.insert(name.into(), arrays::open(&dataset)?);
        }
        for (name, frame) in self.tables {
            let name = PathBuf::from(name);
            memory.tables.insert(name.clone(), Box::new(FrameRows::new(name, Arc::new(frame))));
        }
        memory.texts.extend(self.texts.into_iter().map(|(name, text)| (name.into(), text)));
        Ok(memory)
    }
}

/// The settings whose tables `json` holds. Every input that they name must be in `memory`.
pub fn settings(json: &str, memory: &Memory) -> Result<Settings> {
    let refuse = |cause: &dyn std::fmt::Display| Error::Refused(format!("settings: {cause}"));
    let tables: toml::Table = serde_json::from_str(json).map_err(|cause| refuse(&cause))?;
    let text = toml::to_string(&tables).map_err(|cause| refuse(&cause))?;
    let origin = Origin { name: "settings".into(), text, ..Origin::default() };
    let mut settings = Settings { origin: origin.clone(), ..settings::parse(&origin)? };
    if let Some(path) = settings.paths_mut().into_iter().find(|path| !memory.holds(path)) {
        return Err(refuse(&format!("`{}` is a path; read the file and pass the DataFrame", path.display())));
    }
    Ok(settings)
}
