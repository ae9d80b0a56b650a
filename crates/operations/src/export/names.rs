//! The names of the files of single steps and of totals.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use isohyet_core::{Axis, Duration, Span, TimeLabel};

use crate::config::ExportConfig;

/// The endings that a pattern may choose for its GeoTIFFs, the default first.
const GEOTIFF_ENDINGS: [&str; 2] = ["tif", "tiff"];
/// Shifts in days that a name without its half of the day, day, month or year cannot tell.
const CALENDAR_SHIFTS: [i64; 8] = [1, 7, 28, 29, 30, 31, 365, 366];

pub(super) struct Names {
    pattern: String,
    label: TimeLabel,
    pub geotiff_ending: &'static str,
}

impl Names {
    /// Refuses a pattern that would give two of `steps`, or of any other day's, the same name.
    pub fn new(config: &ExportConfig, steps: Axis) -> Result<Names, String> {
        let chosen =
            |ending: &'static str| Some((config.file_name.strip_suffix(ending)?.strip_suffix('.')?, ending));
        let (pattern, geotiff_ending) =
            GEOTIFF_ENDINGS.into_iter().find_map(chosen).unwrap_or((&config.file_name, GEOTIFF_ENDINGS[0]));
        let in_a_day = (0..(Duration::DAY.0 / steps.step.0).max(1)).map(|index| steps.step * index);
        let shifts = in_a_day.chain(CALENDAR_SHIFTS.map(|days| Duration::DAY * days));
        let shifts: BTreeSet<Duration> =
            shifts.filter(|&shift| shift == Duration::ZERO || shift >= steps.step).collect();
        let names: BTreeSet<String> =
            shifts.iter().map(|&shift| (steps.start + shift).format(pattern)).collect();
        if names.len() < shifts.len() {
            return Err(format!(
                "`{pattern}` gives different steps the same name; have all of %Y%m%d%H%M in it"
            ));
        }
        Ok(Names { pattern: pattern.to_owned(), label: config.time_label, geotiff_ending })
    }

    /// The file of the rain in `span`.
    pub fn path(&self, dir: &Path, span: Span, ending: &str) -> PathBuf {
        let time = if self.label == TimeLabel::Start { span.start } else { span.end };
        dir.join(format!("{}.{ending}", time.format(&self.pattern)))
    }
}

#[cfg(test)]
mod tests {
    use isohyet_core::Time;

    use super::*;

    fn names(pattern: &str) -> Result<Names, String> {
        let steps = Axis { start: Time(1_440_633_600), step: Duration::from_minutes(5), len: 1 };
        let config = ExportConfig { file_name: pattern.into(), ..ExportConfig::default() };
        config.check().map_err(|invalid| invalid.reason)?;
        Names::new(&config, steps)
    }

    #[test]
    fn a_pattern_must_tell_all_steps_apart_and_stay_in_the_folder() {
        let faulty =
            ["rain", "%Y%m%d%H", "%Y%m%d%I%M", "%m%d%H%M", "%Y%d%H%M", "../%s", "/%s", "%s/", "%s%", "%s%n"];
        for pattern in faulty {
            assert!(names(pattern).is_err(), "{pattern}");
        }
        let names = names("%Y/%j.%H%M.tiff").unwrap();
        let path = names.path(Path::new("out"), Span::new(Time(0), Time(300)), names.geotiff_ending);
        assert_eq!(path, Path::new("out/1970/001.0005.tiff"));
    }
}
