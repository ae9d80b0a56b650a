//! Rain for EPA SWMM: a "user-prepared" rain file, and the `[RAINGAGES]` section that points to it.
//!
//! SWMM stamps rain with the start of its interval and takes every step without a line as dry. It has no
//! way to say "missing": it would add `NaN` or `-9999` to its totals.

use std::collections::BTreeSet;
use std::path::Path;

use isohyet_core::{Depth, Duration, Time};

use super::text_file::TextFile;
use crate::Result;

/// Characters of an id that are kept in a station's name, and in a comment. SWMM's lines hold 1024 bytes.
const NAME_LENGTH: usize = 48;

/// The rain file: lines of `station year month day hour minute mm`, in the order of time.
pub struct RainFile {
    file: TextFile,
    names: Vec<String>,
    is_empty: bool,
}

impl RainFile {
    /// Begins the file, with a station for each of `ids`.
    pub fn create(path: &Path, ids: &[&str]) -> Result<RainFile> {
        Ok(RainFile { file: TextFile::create(path)?, names: station_names(ids), is_empty: true })
    }

    /// Adds the step that begins at `start`, a whole minute. A missing depth is dry to SWMM.
    pub fn push(&mut self, start: Time, depths: &[Option<Depth>]) -> Result<()> {
        let stamp = start.format("%Y %m %d %H %M");
        for (name, depth) in self.names.iter().zip(depths) {
            let Depth(mm) = depth.unwrap_or_default();
            // A station without any line is an error to SWMM, so the first step is written even when dry.
            if mm > 0.0 || self.is_empty {
                writeln!(self.file, "{name} {stamp} {mm:.5}")?;
            }
        }
        self.is_empty = false;
        Ok(())
    }

    /// Gives the file its name.
    pub fn finish(self) -> Result<()> {
        self.file.finish()
    }
}

/// Writes the `[RAINGAGES]` section for the stations in `rain_file`, with the number of steps that each lacks.
pub fn write_gages(
    path: &Path,
    rain_file: &str,
    step: Duration,
    ids: &[&str],
    missing: &[usize],
) -> Result<()> {
    let mut file = TextFile::create(path)?;
    writeln!(file, "[RAINGAGES]\n;;Times are UTC.\n;;Name Format Interval SCF Source")?;
    let interval = format!("{}:{:02}", step.0 / 3600, step.0 % 3600 / 60);
    for ((name, id), missing) in station_names(ids).iter().zip(ids).zip(missing) {
        if name != id {
            writeln!(
                file,
                ";{name} is the catchment {:?}",
                id.chars().take(NAME_LENGTH).collect::<String>()
            )?;
        }
        if *missing > 0 {
            writeln!(file, ";{name} has {missing} missing steps, which SWMM takes as dry")?;
        }
        writeln!(file, "{name} VOLUME {interval} 1.0 FILE \"{rain_file}\" {name} MM")?;
    }
    file.finish()
}

/// Names that SWMM reads as one word and, as it ignores case, tells apart. An id that is such a name keeps it.
fn station_names(ids: &[&str]) -> Vec<String> {
    let plain = |id: &str| {
        let kept = |c: char| if c.is_ascii_alphanumeric() || "-.".contains(c) { c } else { '_' };
        Some(id.chars().take(NAME_LENGTH).map(kept).collect::<String>()).filter(|name| !name.is_empty())
    };
    let mut order: Vec<usize> = (0..ids.len()).collect();
    order.sort_by_key(|&index| plain(ids[index]).as_deref() != Some(ids[index]));
    let (mut names, mut taken) = (vec![String::new(); ids.len()], BTreeSet::new());
    for index in order {
        let stem = plain(ids[index]).unwrap_or("_".into());
        let mut candidates =
            std::iter::once(stem.clone()).chain((2..).map(|number| format!("{stem}_{number}")));
        names[index] = candidates.find(|name| taken.insert(name.to_uppercase())).unwrap_or(stem);
    }
    names
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_single_words_that_differ_in_more_than_case() {
        let ids = ["S 1", "S_1", "s_1", "[OPTIONS]\n;x", "", "Mölndal"];
        assert_eq!(station_names(&ids), ["S_1_3", "S_1", "s_1_2", "_OPTIONS___x", "_", "M_lndal"]);
    }
}
