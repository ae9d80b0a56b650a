//! Steering glibc's allocator. With any other C library these do nothing.

#[cfg(target_env = "gnu")]
#[expect(unsafe_code, reason = "the standard library has no access to the allocator's settings")]
mod glibc {
    use std::ffi::c_int;

    pub const M_TRIM_THRESHOLD: c_int = -1;
    pub const M_TOP_PAD: c_int = -2;
    pub const M_MMAP_THRESHOLD: c_int = -3;

    // SAFETY: both take the allocator's locks, touch no memory that is in use, and accept any argument.
    unsafe extern "C" {
        pub safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
        pub safe fn malloc_trim(pad: usize) -> c_int;
    }
}

/// Keeps freed grids for the next step. By default they go back to the kernel, and threads then queue there to
/// have the same pages mapped again. It is for a program to call, before it starts any thread.
pub fn keep_freed_grids() {
    #[cfg(target_env = "gnu")]
    {
        glibc::mallopt(glibc::M_MMAP_THRESHOLD, 30 << 20);
        glibc::mallopt(glibc::M_TRIM_THRESHOLD, 128 << 20);
        // A thread's heaps, of 64 MB each, are dropped as soon as they are empty unless the pad is as large.
        glibc::mallopt(glibc::M_TOP_PAD, 64 << 20);
    }
}

/// Hands freed memory back to the kernel. A very large array is mapped afresh and could not use it.
pub(crate) fn release_freed_memory() {
    #[cfg(target_env = "gnu")]
    glibc::malloc_trim(0);
}
