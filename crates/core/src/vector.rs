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

/// Whether any of many `values` passes `test`. It looks at them in blocks, which vectorises.
pub fn any(arch: Arch, values: &[f32], test: impl Fn(f32) -> bool) -> bool {
    vectorised(
        arch,
        #[inline(always)]
        || {
            for block in values.chunks(4096) {
                if block.iter().fold(0, |any, &value| any | u32::from(test(value))) != 0 {
                    return true;
                }
            }
            false
        },
    )
}
