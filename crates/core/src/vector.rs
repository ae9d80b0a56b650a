//! Running a kernel with the widest vectors that the processor has.
//!
//! Kernels are plain loops, marked `inline(always)` so that they are compiled once
//! for each instruction set. They use no fused multiply-add and sum in a fixed order, so every
//! instruction set gives the same bits.

use pulp::Arch;

/// The bound makes the compiler treat a closure as `FnOnce` from the start. Any other kind would be called
/// through a shim that is not inlined, and so not vectorised.
#[inline(always)]
pub fn vectorised<R>(arch: Arch, kernel: impl FnOnce() -> R) -> R {
    arch.dispatch(kernel)
}
