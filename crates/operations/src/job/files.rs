//! The files that a configuration's paths and globs stand for.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use isohyet_core::Invalid;
use isohyet_io::container;
use isohyet_pipeline::Kinds;

use crate::Result;
use crate::config::Config;

/// What tells one state of a file from another without reading it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Version {
    /// Its size in bytes.
    pub size: u64,
    /// When it was last written.
    pub modified: SystemTime,
}

impl Version {
    /// The present state of a regular file. A member of an archive has that of the archive.
    pub fn of(path: &Path) -> Option<Version> {
        let metadata = container::holder(path).metadata().ok().filter(|metadata| metadata.is_file())?;
        Some(Version { size: metadata.len(), modified: metadata.modified().ok()? })
    }
}

/// Gives the state of a file, or passes it over.
type Examine<'a> = dyn FnMut(&Path) -> Option<Version> + 'a;

/// The input files as they were before any was read, so that a later change always shows.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FileList {
    /// The data files of each network, sorted.
    pub paths: Kinds<Vec<Vec<PathBuf>>>,
    /// The state of those and of every other file that the settings name.
    pub versions: BTreeMap<PathBuf, Version>,
}

impl FileList {
    /// The files that are there now, which may be none. A match of a glob counts if `examine` gives its state.
    pub fn find(config: &Config, examine: &mut Examine) -> Result<FileList> {
        FileList::search(config, false, examine)
    }

    /// The files that are there now. A path or glob that stands for none is refused.
    pub fn find_all(config: &Config) -> Result<FileList> {
        FileList::search(config, true, &mut Version::of)
    }

    /// Only the files that `keep` accepts.
    pub fn filtered(mut self, keep: impl Fn(&PathBuf) -> bool) -> FileList {
        self.versions.retain(|path, _| keep(path));
        let kept = |paths: Vec<PathBuf>| paths.into_iter().filter(&keep).collect();
        FileList { paths: self.paths.map(|networks| networks.into_iter().map(kept).collect()), ..self }
    }

    /// The data files of all networks.
    pub fn data(&self) -> impl Iterator<Item = &PathBuf> {
        self.paths.each().into_iter().flat_map(|(_, networks)| networks).flatten()
    }

    /// The state of a file when the list was made; of any other file, its present state.
    pub(crate) fn version(&self, path: &Path) -> Option<Version> {
        path.ancestors().find_map(|holder| self.versions.get(holder)).copied().or_else(|| Version::of(path))
    }

    fn search(config: &Config, each_must_match: bool, examine: &mut Examine) -> Result<FileList> {
        let mut versions: BTreeMap<_, _> = config
            .named_files()
            .into_iter()
            .filter_map(|path| Some((path.clone(), Version::of(&path)?)))
            .collect();
        let mut expand = |key: &str, patterns: &[PathBuf]| -> Result<Vec<PathBuf>> {
            let mut found = BTreeMap::new();
            for pattern in patterns {
                let refuse = |cause: String| {
                    config.refuse(&Invalid::new(key, format!("{}: {cause}", pattern.display())))
                };
                let matched =
                    matches(pattern, config.folder(), examine).map_err(|cause| refuse(cause.msg.into()))?;
                if matched.is_empty() && each_must_match {
                    let cause = if pattern.is_dir() {
                        "this is a folder; add a glob such as /*.nc"
                    } else {
                        "no such file"
                    };
                    return Err(refuse(cause.into()));
                }
                found.extend(matched);
            }
            versions.extend(found.clone());
            Ok(found.into_keys().collect())
        };
        let mut of_kind = |networks: Vec<(String, &[PathBuf])>| -> Result<Vec<_>> {
            networks
                .into_iter()
                .map(|(label, patterns)| expand(&format!("{label}.files"), patterns))
                .collect()
        };
        let Kinds { links, gauges, radar } = config.settings.files();
        let paths = Kinds { links: of_kind(links)?, gauges: of_kind(gauges)?, radar: of_kind(radar)? };
        Ok(FileList { paths, versions })
    }
}

/// The regular files that `pattern` stands for. Brackets or stars in the name of `folder` are just letters,
/// and a wildcard passes over hidden files, which is how transfers name unfinished ones. A pattern may go on
/// into archives, as in `*.zip/rain_*.txt`.
fn matches(
    pattern: &Path,
    folder: &Path,
    examine: &mut Examine,
) -> std::result::Result<Vec<(PathBuf, Version)>, glob::PatternError> {
    if let Some(version) = Version::of(pattern).filter(|_| pattern.is_file()) {
        return Ok(vec![(pattern.to_owned(), version)]);
    }
    let pattern = match pattern.strip_prefix(folder) {
        Ok(relative) => Path::new(&glob::Pattern::escape(&folder.to_string_lossy())).join(relative),
        Err(_) => pattern.to_owned(),
    };
    let is_visible =
        |path: &PathBuf| path.file_name().is_some_and(|name| !name.as_encoded_bytes().starts_with(b"."));
    let expand = |pattern: &Path| Ok(glob::glob(&pattern.to_string_lossy())?.flatten().filter(is_visible));
    let mut paths = Vec::from_iter(expand(&pattern)?);
    if paths.is_empty() {
        let whole = glob::Pattern::new(&pattern.components().collect::<PathBuf>().to_string_lossy())?;
        for outer in pattern.ancestors().skip(1) {
            // A damaged archive is kept, so that reading it says what is wrong.
            for archive in expand(outer)?.filter(|path| path.is_file()) {
                match container::members(&archive) {
                    // A sheet of a workbook.
                    Ok(members) if members == [&*archive] && pattern.parent() == Some(outer) => {
                        paths.extend(pattern.file_name().map(|sheet| archive.join(sheet)));
                    }
                    Ok(members) => paths.extend(members.into_iter().filter(|name| whole.matches_path(name))),
                    Err(_) => paths.push(archive),
                }
            }
        }
    }
    Ok(paths.into_iter().filter_map(|path| examine(&path).map(|version| (path, version))).collect())
}
