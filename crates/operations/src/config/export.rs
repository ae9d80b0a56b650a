//! The `[export]` table.

use std::fmt;
use std::path::{Component, Path, PathBuf};

use isohyet_conventions::projection::Projection;
use isohyet_core::settings::within;
use isohyet_core::{Duration, Invalid, Time, TimeLabel};
use isohyet_io::Proj;
use serde::{Deserialize, Serialize};

/// What a run makes for other programs, beside its NetCDF maps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ExportConfig {
    /// The name of the files of one step, by `strftime` rules and without their ending. May have folders.
    pub file_name: String,
    /// Which end of the step that name tells.
    pub time_label: TimeLabel,
    /// Sums over several steps.
    pub totals: TotalsConfig,
    /// Mean rain over polygons.
    pub catchments: CatchmentsConfig,
}

/// The `[export.totals]` table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TotalsConfig {
    /// What to sum over.
    pub periods: Vec<TotalPeriod>,
    /// How long after midnight UTC the periods are counted from.
    pub offset: Duration,
    /// The dry time that ends an event.
    pub event_gap: Duration,
    /// The share of a period's steps that a cell must have. The others then count as the mean of those.
    pub min_coverage: f32,
}

/// The time that a total covers, written like `1h`, `1d`, `event` or `run`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum TotalPeriod {
    /// Consecutive periods of this length.
    Every(Duration),
    /// Each spell of rain.
    Event,
    /// All steps of the run.
    Run,
}

/// The `[export.catchments]` table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CatchmentsConfig {
    /// The polygons. Without them no series are made.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<PathBuf>,
    /// Their layer, if the file has several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub layer: Option<String>,
    /// The field that names them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    /// The CRS of their coordinates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub crs: Option<String>,
    /// The share of a catchment that must have a value in a step. With less, its rain is missing.
    pub min_coverage: f32,
    /// What becomes of missing steps in the rain file for SWMM, which knows none.
    pub swmm_missing: SwmmMissing,
}

/// See [`CatchmentsConfig::swmm_missing`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum SwmmMissing {
    /// They are dry, with a warning and a comment in the model's input.
    Dry,
    /// No rain file is written, and the run fails.
    Refuse,
}

impl Default for ExportConfig {
    fn default() -> Self {
        ExportConfig {
            file_name: "rain_%Y%m%dT%H%M%SZ".into(),
            time_label: TimeLabel::End,
            totals: TotalsConfig::default(),
            catchments: CatchmentsConfig::default(),
        }
    }
}

impl Default for TotalsConfig {
    fn default() -> Self {
        // Six dry hours are the usual limit between events in urban drainage.
        let event_gap = Duration::from_hours(6);
        TotalsConfig { periods: Vec::new(), offset: Duration::ZERO, event_gap, min_coverage: 1.0 }
    }
}

impl Default for CatchmentsConfig {
    fn default() -> Self {
        let swmm_missing = SwmmMissing::Dry;
        CatchmentsConfig { file: None, layer: None, id: None, crs: None, min_coverage: 0.5, swmm_missing }
    }
}

impl ExportConfig {
    /// Refuses values that make no sense whatever the steps are.
    pub fn check(&self) -> Result<(), Invalid> {
        let ExportConfig { file_name, totals, catchments, .. } = self;
        check_path(file_name).map_err(|reason| Invalid::new("file_name", reason))?;
        within("totals.event_gap", totals.event_gap, Duration::MINUTE..=Duration::DAY * 30)?;
        within("totals.min_coverage", totals.min_coverage, 0.01..=1.0)?;
        within("catchments.min_coverage", catchments.min_coverage, 0.01..=1.0)?;
        if let Some(crs) = &catchments.crs {
            Proj.parse(crs).map_err(|error| Invalid::new("catchments.crs", error.to_string()))?;
        }
        if catchments.file.is_none() && *catchments != CatchmentsConfig::default() {
            return Err(Invalid::new("catchments.file", "is needed for the other keys of its table to act"));
        }
        Ok(())
    }

    /// Every path in the table.
    pub fn paths_mut(&mut self) -> Vec<&mut PathBuf> {
        self.catchments.file.iter_mut().collect()
    }
}

/// Refuses a pattern that cannot be filled in, or that leads out of the output folder.
fn check_path(pattern: &str) -> Result<(), String> {
    // A pattern that cannot be filled in gives the bare seconds, and so loses this mark.
    let name = Time(0).format(&format!("{pattern}#"));
    if !name.ends_with('#') {
        return Err(format!("`{pattern}` is not a pattern; write it like \"rain_%Y%m%dT%H%M%SZ\""));
    }
    let stays_inside = Path::new(&name).components().all(|part| matches!(part, Component::Normal(_)));
    if !stays_inside || name.contains(char::is_control) || name.ends_with("/#") {
        return Err(format!("`{pattern}` must name a file inside the output folder"));
    }
    Ok(())
}

impl fmt::Display for TotalPeriod {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            TotalPeriod::Every(length) => length.fmt(f),
            TotalPeriod::Event => f.write_str("event"),
            TotalPeriod::Run => f.write_str("run"),
        }
    }
}

impl TryFrom<String> for TotalPeriod {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match (text.as_str(), text.parse()) {
            ("event", _) => Ok(TotalPeriod::Event),
            ("run", _) => Ok(TotalPeriod::Run),
            (_, Ok(length)) if length > Duration::ZERO => Ok(TotalPeriod::Every(length)),
            _ => Err(format!(
                "`{text}` is not a period; use a duration like \"1h\" or \"1d\", \"event\" or \"run\""
            )),
        }
    }
}

impl From<TotalPeriod> for String {
    fn from(period: TotalPeriod) -> String {
        period.to_string()
    }
}
