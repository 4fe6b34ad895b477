//! The width of a lane, and the choice of vector instructions when the program runs.

/// The points in a stretch.
pub const WIDTH: usize = 128;

/// Runs a closure, which has to be `#[inline(always)]`, with the widest vector instructions that the processor has.
/// Asking for `FnOnce` matters: any other closure is called through a shim that is compiled without them.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}
