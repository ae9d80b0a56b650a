//! The input files of one kind, searchable by time.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::UNIX_EPOCH;

use isohyet_conventions::InputFile;
use isohyet_core::{Axis, Duration, Span};
use isohyet_io::records::InputAmount;

use crate::job::FileList;

pub struct FileIndex {
    /// The states of the files that bear on all time.
    pub timeless: Vec<String>,
    /// In order of their start.
    timed: Vec<TimedFile>,
    longest: Duration,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct TimedFile {
    pub span: Span,
    pub path: PathBuf,
    /// A text that stands for its present state.
    pub state: String,
    records: u64,
}

impl FileIndex {
    pub fn new(mut inputs: Vec<InputFile>, files: &FileList) -> FileIndex {
        inputs.sort();
        let mut index = FileIndex { timeless: Vec::new(), timed: Vec::new(), longest: Duration::ZERO };
        for InputFile { path, span, records } in inputs {
            let (size, modified) =
                files.version(&path).map_or((0, UNIX_EPOCH), |one| (one.size, one.modified));
            let nanoseconds = modified.duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos();
            // Without the folder: the nodes of a cluster may reach the same file by different paths.
            let state = format!("{} {size} {nanoseconds}", path.file_name().unwrap_or_default().display());
            match span {
                Some(span) => {
                    index.longest = index.longest.max(span.duration());
                    index.timed.push(TimedFile { span, path, state, records });
                }
                None => index.timeless.push(state),
            }
        }
        index.timed.sort_by_key(|file| file.span);
        index
    }

    /// The files that bear on `window`. One that holds a single instant bears on it if the instant is inside.
    pub fn within(&self, window: Span) -> impl Iterator<Item = &TimedFile> {
        let first = self.timed.partition_point(|file| file.span.start < window.start - self.longest);
        let begun = self.timed[first..].iter().take_while(move |file| file.span.start < window.end);
        begun.filter(move |file| file.span.end > window.start || file.span.start >= window.start)
    }

    /// How much the readable files hold in `window`. Deleting or shortening any of them lowers some hour.
    pub fn amount(&self, window: Span, unreadable: &BTreeSet<PathBuf>) -> InputAmount {
        let axis = Axis::covering(window, Duration::HOUR);
        let mut hours = vec![0; axis.len];
        for file in self.within(window).filter(|file| !unreadable.contains(&file.path)) {
            hours[((file.span.start - axis.start).0.max(0) / Duration::HOUR.0) as usize] += file.records;
        }
        InputAmount { window, hours }
    }

    /// The times of the files that have come, gone or changed since `earlier`.
    pub fn changed_since(&self, earlier: &FileIndex) -> Vec<Span> {
        let [own, earlier] = [self, earlier].map(|index| BTreeSet::from_iter(&index.timed));
        own.symmetric_difference(&earlier).map(|file| file.span).collect()
    }
}
