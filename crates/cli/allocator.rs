//! Tuning the C allocator for the grids that every step allocates and frees.

/// Has glibc keep freed grids for the next step. By default it hands them back to the kernel, and threads then
/// queue there to have the same pages mapped again.
#[cfg(target_env = "gnu")]
#[expect(unsafe_code, reason = "the standard library has no access to the allocator's settings")]
pub fn keep_freed_grids() {
    use std::ffi::c_int;

    const M_TRIM_THRESHOLD: c_int = -1;
    const M_MMAP_THRESHOLD: c_int = -3;
    unsafe extern "C" {
        fn mallopt(parameter: c_int, value: c_int) -> c_int;
    }
    // SAFETY: the call only stores a number, and is made before any other thread starts.
    unsafe {
        mallopt(M_MMAP_THRESHOLD, 30 << 20);
        mallopt(M_TRIM_THRESHOLD, 128 << 20);
    }
}

#[cfg(not(target_env = "gnu"))]
pub fn keep_freed_grids() {}
