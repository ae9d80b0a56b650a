//! Inflated chunks kept between reads.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

/// Enough for two rows of chunks of a regional archive, whose chunks each span days.
const BUDGET: usize = 96 << 20;

/// A chunk of one state of one file.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Key {
    pub origin: Vec<usize>,
    pub variable: String,
    pub file: (PathBuf, u64, Option<SystemTime>),
}

#[derive(Default)]
struct Kept {
    chunks: BTreeMap<Key, (Arc<Vec<u8>>, u64)>,
    by_last_use: BTreeMap<u64, Key>,
    clock: u64,
    bytes: usize,
}

/// The chunks that were last read in part, up to 96 MiB. A reader keeps one for all its files.
#[derive(Default)]
pub struct Cache(Mutex<Kept>);

impl Cache {
    fn lock(&self) -> MutexGuard<'_, Kept> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn get(&self, key: &Key) -> Option<Arc<Vec<u8>>> {
        let chunk = self.lock().chunks.get(key)?.0.clone();
        self.keep(key.clone(), chunk.clone());
        Some(chunk)
    }

    pub(super) fn keep(&self, key: Key, chunk: Arc<Vec<u8>>) {
        let kept = &mut *self.lock();
        kept.clock += 1;
        kept.bytes += chunk.len();
        if let Some((old, used)) = kept.chunks.insert(key.clone(), (chunk, kept.clock)) {
            kept.bytes -= old.len();
            kept.by_last_use.remove(&used);
        }
        kept.by_last_use.insert(kept.clock, key);
        while kept.bytes > BUDGET
            && let Some((_, oldest)) = kept.by_last_use.pop_first()
        {
            kept.bytes -= kept.chunks.remove(&oldest).map_or(0, |(chunk, _)| chunk.len());
        }
    }
}

impl fmt::Debug for Cache {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Cache({} bytes)", self.lock().bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chunk_unused_for_longest_makes_room() {
        let key = |at| Key { origin: vec![at], variable: String::new(), file: (PathBuf::new(), 0, None) };
        let (cache, half) = (Cache::default(), Arc::new(vec![0; BUDGET / 2]));
        cache.keep(key(0), half.clone());
        cache.keep(key(1), half.clone());
        cache.get(&key(0));
        cache.keep(key(2), half);
        assert_eq!([0, 1, 2].map(|at| cache.get(&key(at)).is_some()), [true, false, true]);
    }
}
