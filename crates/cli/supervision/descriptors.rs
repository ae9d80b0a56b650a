//! Keeping the files that C libraries have open from the programs that this one starts or becomes.
//!
//! HDF5 opens files without `O_CLOEXEC` and locks them, and a lock lasts as long as any copy of its descriptor.

use std::os::fd::{BorrowedFd, RawFd};
use std::sync::OnceLock;

use rustix::io::{FdFlags, fcntl_setfd};

const LISTING: &str = "/proc/self/fd";

static INHERITED: OnceLock<Vec<RawFd>> = OnceLock::new();

/// Notes the descriptors that the caller of the program passed, such as its own lock. They are handed on.
pub fn note_inherited() {
    // The listing includes its own descriptor, which is closed by now.
    let is_open = |number: &RawFd| std::fs::read_link(format!("{LISTING}/{number}")).is_ok();
    INHERITED.get_or_init(|| listed().into_iter().filter(is_open).collect());
}

/// Has all other descriptors closed in the next program.
#[expect(unsafe_code, reason = "the C libraries do not give out their descriptors")]
pub fn withhold() {
    let Some(inherited) = INHERITED.get() else { return };
    for number in listed().into_iter().filter(|number| !inherited.contains(number)) {
        // SAFETY: the number is not -1. If another thread has closed it, the call fails or sets a flag on
        // another file, which does not bear on the use of that file in this process.
        let _ = fcntl_setfd(unsafe { BorrowedFd::borrow_raw(number) }, FdFlags::CLOEXEC);
    }
}

fn listed() -> Vec<RawFd> {
    let entries = std::fs::read_dir(LISTING).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).collect()
}
