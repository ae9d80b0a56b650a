//! Telling the networks apart among the files of one kind.
//!
//! Files whose names differ only in their digits are one series. Series that hold the same content at the same interval
//! are one network.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use isohyet_conventions::inspect::{self, Finding, Kind};
use isohyet_core::NoteKind;
use isohyet_io::{Files, Proj};

use crate::{Error, Result};

/// More series than this are files named after their stations, which are then told apart by folder and ending only.
const MOST_SERIES: usize = 8;

/// The files of one network, and what they turn out to be.
pub(super) struct Network {
    /// None if it is the only one of its kind.
    pub name: Option<String>,
    pub files: Vec<PathBuf>,
    pub sites: Option<PathBuf>,
    pub finding: Finding,
}

/// The networks among `files`, which may need any of the tables of `sites`.
pub(super) fn find(kind: Kind, files: &[PathBuf], sites: &[PathBuf]) -> Result<Vec<Network>> {
    if let Some(networks) = several(kind, files, sites) {
        return Ok(networks);
    }
    if let [one, other, ..] = sites {
        let (one, other) = (one.display(), other.display());
        return Err(Error::Refused(format!(
            "{one} and {other} both list the sites of {}; give one",
            kind.name()
        )));
    }
    Ok(vec![examine(kind, files, sites.first())?])
}

fn examine(kind: Kind, files: &[PathBuf], sites: Option<&PathBuf>) -> Result<Network> {
    let finding = inspect::examine(&Files::shared(), &Proj, kind, files, sites)?;
    Ok(Network { name: None, files: files.to_vec(), sites: sites.cloned(), finding })
}

/// None unless each series can be read on its own, and they make more than one network.
fn several(kind: Kind, files: &[PathBuf], sites: &[PathBuf]) -> Option<Vec<Network>> {
    let mut alike = BTreeMap::<_, Vec<Network>>::new();
    for series in series(files)? {
        // The table of sites that leaves the least to be said; none if the files do as well without.
        let tried = [None]
            .into_iter()
            .chain(sites.iter().map(Some))
            .filter_map(|sites| examine(kind, &series, sites).ok());
        let remarks =
            |one: &Network| one.finding.notes.iter().filter(|note| note.kind != NoteKind::Assumed).count();
        let best = tried.min_by_key(|one| (one.finding.needs.len(), remarks(one)))?;
        let summary = best.finding.summary.as_ref()?;
        // Radars of any content can share a table, unless they need different settings.
        let content =
            (kind != Kind::Radar).then(|| (summary.content.clone(), summary.intervals.first().copied()));
        let needs = Vec::from_iter(best.finding.needs.iter().map(|need| need.setting.clone()));
        alike.entry((content, needs, best.sites.clone())).or_default().push(best);
    }
    if alike.len() < 2 {
        return None;
    }
    let join = |mut series: Vec<Network>| match &series[..] {
        [_] => series.pop(),
        all => examine(
            kind,
            &Vec::from_iter(all.iter().flat_map(|one| one.files.clone())),
            all[0].sites.as_ref(),
        )
        .ok(),
    };
    let mut networks: Vec<_> = alike.into_values().map(join).collect::<Option<_>>()?;
    networks.sort_by(|a, b| a.files.cmp(&b.files));
    name(&mut networks);
    Some(networks)
}

/// None if there is just one series, or too many to examine.
fn series(files: &[PathBuf]) -> Option<Vec<Vec<PathBuf>>> {
    let by_name = |path: &Path| path.to_string_lossy().replace(|letter: char| letter.is_ascii_digit(), "");
    let by_ending = |path: &Path| by_name(&path.with_file_name(path.extension().unwrap_or_default()));
    let group = |key: &dyn Fn(&Path) -> String| {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        files.iter().for_each(|path| groups.entry(key(path)).or_default().push(path.clone()));
        Some(Vec::from_iter(groups.into_values())).filter(|groups| groups.len() <= MOST_SERIES)
    };
    group(&by_name).or_else(|| group(&by_ending)).filter(|groups| groups.len() > 1)
}

/// Names each after its folder if those differ, and else after its first file.
fn name(networks: &mut [Network]) {
    let words = |part: Option<&std::ffi::OsStr>| {
        let text = part.unwrap_or_default().to_string_lossy();
        let words = text.split(|letter: char| !letter.is_alphanumeric());
        Vec::from_iter(words.filter(|word| word.starts_with(char::is_alphabetic))).join("-")
    };
    let folder = |network: &Network| words(network.files[0].parent().and_then(Path::file_name));
    let has_own_folders = BTreeSet::from_iter(networks.iter().map(folder)).len() == networks.len();
    let mut taken = BTreeSet::from([String::new()]);
    for (number, network) in (1..).zip(networks) {
        let wanted = if has_own_folders { folder(network) } else { words(network.files[0].file_stem()) };
        network.name = Some(if taken.insert(wanted.clone()) { wanted } else { format!("network_{number}") });
    }
}
