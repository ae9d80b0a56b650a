//! Running a hot loop with the widest vector instructions that the processor has.

use pulp::Arch;

/// Compiles `kernel`, which must be `#[inline(always)]` throughout, once for each instruction set and runs it
/// for `arch`. The kernels add in a fixed order and never fuse a multiply and an add, so all give the same bits.
///
/// Asking for `FnOnce` matters: any other closure is called through a shim that is compiled only portably.
#[inline(always)]
pub(crate) fn vectorised<T>(arch: Arch, kernel: impl FnOnce() -> T) -> T {
    arch.dispatch(kernel)
}
