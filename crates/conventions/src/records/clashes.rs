//! Rows of one sensor and time that only a column which is not read tells apart.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use isohyet_core::Time;

use crate::table::Row;

/// This many rows are looked at, in this many columns.
const SAMPLE: (usize, usize) = (5000, 16);

/// A column that is not read.
struct Suspect {
    position: usize,
    /// Hashes of its cells.
    cells: HashSet<u64>,
    /// The rows in which it differs from the first row of their sensor and time.
    clashes: usize,
}

/// Watches the first rows of a long table.
pub(super) struct Clashes {
    suspects: Vec<Suspect>,
    /// For each channel, time and series, the suspects' cells in its first row.
    firsts: HashMap<(u32, Time, usize), Vec<u64>>,
    rows: usize,
}

impl Clashes {
    pub fn among(unread: impl Iterator<Item = usize>) -> Clashes {
        let suspect = |position| Suspect { position, cells: HashSet::new(), clashes: 0 };
        Clashes { suspects: unread.take(SAMPLE.1).map(suspect).collect(), firsts: HashMap::new(), rows: 0 }
    }

    pub fn add(&mut self, key: (u32, Time, usize), row: &Row) {
        if self.rows >= SAMPLE.0 || self.suspects.is_empty() {
            return;
        }
        let hash = |suspect: &Suspect| {
            BuildHasherDefault::<DefaultHasher>::new().hash_one(row.get(suspect.position))
        };
        let firsts = self.firsts.entry(key).or_insert_with(|| self.suspects.iter().map(hash).collect());
        for (suspect, &first) in self.suspects.iter_mut().zip(&*firsts) {
            let cell = hash(suspect);
            suspect.cells.insert(cell);
            suspect.clashes += usize::from(cell != first);
        }
        self.rows += 1;
    }

    /// The column that tells many such rows apart. Unless `any` will do, one that merely counts the rows does not.
    pub fn culprit(&self, any: bool) -> Option<usize> {
        let tells =
            |one: &&Suspect| 5 * one.clashes > 2 * self.rows && (any || 2 * one.cells.len() <= self.rows);
        self.suspects
            .iter()
            .filter(tells)
            .min_by_key(|one| (self.rows - one.clashes, one.cells.len()))
            .map(|one| one.position)
    }
}
