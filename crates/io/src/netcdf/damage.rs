//! Damage that the libraries do not survive, turned into errors.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use hdf5::{IndexType, IterationOrder};
use isohyet_conventions::limits::INFLATED_BYTES;

use crate::{Error, InFile, Result};

/// Heaps are looked for in this much of a file. Those that the header refers to are written first.
const SEARCHED: u64 = 256 << 10;
const HEAP_SIGNATURE: &[u8; 8] = b"GCOL\x01\0\0\0";
/// The header of a heap and that of each object in it take this many bytes, and end in a size.
const HEADER: usize = 16;
/// A string is stored as its length, the address of its heap, and its number there, in 4, 8 and 4 bytes.
const REFERENCE: usize = 16;

/// Refuses an HDF5 file with a broken global heap near its start.
///
/// These heaps hold strings and the links from variables to dimensions. Unlike the rest of the header they
/// have no checksum, and HDF5 1.10 crashes or loops for ever on a wrong size in one.
pub(crate) fn check_heaps(path: &Path) -> Result<()> {
    let start = File::open(path).and_then(|file| bytes_at(&file, 0, SEARCHED)).reading(path)?;
    let mut heaps =
        (0..start.len()).filter(|&at| start[at] == b'G' && start[at..].starts_with(HEAP_SIGNATURE));
    match heaps.find(|&at| is_sound(&start[at..], |_, _| {}) == Some(false)) {
        Some(at) => Err(Error::unreadable(path, format!("the heap at byte {at} is damaged"))),
        None => Ok(()),
    }
}

/// Refuses an HDF5 file whose list of variables is broken.
///
/// netCDF has HDF5 1.10 sort that list, which frees stray pointers if an entry cannot be read. Unsorted, the
/// same damage is an error.
pub(super) fn check_members(path: &Path) -> Result<()> {
    hdf5::silence_errors(true);
    // netCDF says better why a file does not open at all.
    let Ok(file) = hdf5::File::open(path) else { return Ok(()) };
    match file.member_names_by(IndexType::Name, IterationOrder::Native) {
        Ok(_) => Ok(()),
        Err(_) => Err(Error::unreadable(path, "its list of variables is damaged")),
    }
}

/// Whether each of `strings` is in the heap where it is said to be. HDF5 1.10 follows these references unchecked.
/// Those that are stored in chunks are not looked at.
pub(super) fn has_its_strings(path: &Path, strings: &hdf5::Dataset) -> std::io::Result<bool> {
    let size = strings.storage_size();
    let Some(offset) = strings.offset().filter(|_| size == (REFERENCE * strings.size()) as u64) else {
        return Ok(true);
    };
    let (file, mut heaps) = (File::open(path)?, BTreeMap::new());
    for &reference in bytes_at(&file, offset, size)?.as_chunks::<REFERENCE>().0 {
        let reference = u128::from_le_bytes(reference);
        let (length, address, number) =
            (reference as u32, (reference >> 32) as u64, (reference >> 96) as u32);
        // A string that was never written has no heap.
        if address != 0
            && heaps.entry(address).or_insert_with(|| objects(&file, address)).get(&number)
                != Some(&length.into())
        {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The length of each object of the heap at `address`, by its number. Empty unless there is a sound heap.
fn objects(file: &File, address: u64) -> BTreeMap<u32, u64> {
    let read = || {
        let header = bytes_at(file, address, HEADER as u64).ok()?;
        let size = usize::from_le_bytes(*header.strip_prefix(HEAP_SIGNATURE)?.first_chunk()?);
        let heap = bytes_at(file, address, INFLATED_BYTES.check(size).ok()? as u64).ok()?;
        let mut objects = BTreeMap::new();
        is_sound(&heap, |number, length| _ = objects.insert(number.into(), length))?.then_some(objects)
    };
    read().unwrap_or_default()
}

/// At most `count` bytes from `offset` on.
fn bytes_at(mut file: &File, offset: u64, count: u64) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(offset))?;
    file.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Whether the objects of a heap follow each other to its end. None if `heap` ends first. `visit` is given the
/// number and the length of each.
fn is_sound(heap: &[u8], mut visit: impl FnMut(u16, u64)) -> Option<bool> {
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
        visit(u16::from_le_bytes([heap[at], heap[at + 1]]), length);
        at = at
            .checked_add(usize::try_from(length).ok()?.checked_next_multiple_of(8)?)?
            .checked_add(HEADER)?;
        heap.get(..at)?;
    }
    Some(true)
}
