//! Damage that the libraries do not survive, turned into errors.

use std::cell::Cell;
use std::fs::File;
use std::io::Read;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Once;

use crate::{Error, InFile, Result};

/// Heaps are looked for in this much of a file. Those that the header refers to are written first.
const SEARCHED: u64 = 256 << 10;
const HEAP_SIGNATURE: &[u8; 8] = b"GCOL\x01\0\0\0";
/// The header of a heap and that of each object in it take this many bytes, and end in a size.
const HEADER: usize = 16;

/// Refuses an HDF5 file with a broken global heap near its start.
///
/// These heaps hold strings and the links from variables to dimensions. Unlike the rest of the header they
/// have no checksum, and HDF5 1.10 crashes or loops for ever on a wrong size in one.
pub(super) fn check_heaps(path: &Path) -> Result<()> {
    let mut start = Vec::new();
    File::open(path).and_then(|file| file.take(SEARCHED).read_to_end(&mut start)).reading(path)?;
    let mut heaps =
        (0..start.len()).filter(|&at| start[at] == b'G' && start[at..].starts_with(HEAP_SIGNATURE));
    match heaps.find(|&at| is_sound(&start[at..]) == Some(false)) {
        Some(at) => Err(Error::unreadable(path, format!("the heap at byte {at} is damaged"))),
        None => Ok(()),
    }
}

/// Whether the objects of a heap follow each other to its end. None if `heap` ends first.
fn is_sound(heap: &[u8]) -> Option<bool> {
    let size_at = |at: usize| Some(u64::from_le_bytes(*heap.get(at + 8..)?.first_chunk()?));
    let (size, mut at) = (size_at(0)?, HEADER);
    while let Some(left) = size.checked_sub(at as u64).filter(|&left| left >= HEADER as u64) {
        let length = size_at(at)?;
        // Object 0 is the free space, and counts its own header.
        if heap[at..at + 2] == [0, 0] {
            return Some(length == left);
        }
        if length > left - HEADER as u64 {
            return Some(false);
        }
        at = at
            .checked_add(usize::try_from(length).ok()?.checked_next_multiple_of(8)?)?
            .checked_add(HEADER)?;
        heap.get(at)?;
    }
    Some(true)
}

/// Runs calls into the netcdf crate, which unwraps the errors of a damaged header. None if it does.
pub(super) fn guarded<T>(calls: impl FnOnce() -> T) -> Option<T> {
    thread_local!(static GUARDED: Cell<bool> = const { Cell::new(false) });
    static QUIETEN: Once = Once::new();
    QUIETEN.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !GUARDED.get() {
                report(panic);
            }
        }));
    });
    GUARDED.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(calls));
    GUARDED.set(false);
    result.ok()
}
