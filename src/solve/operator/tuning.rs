//! The numbers that decide how a kernel sum is taken, and what it is thought to cost.

// Costs, for one place, in evaluations of a plain unknown. See `Operator::cost`.

/// One term of a direct sum. Many are added side by side, so each is cheap.
pub const COST_PER_TAP: f64 = 0.02;
/// A Fourier transform there and back.
pub const COST_OF_TRANSFORM: f64 = 2.0;
/// What the cost is multiplied by if the sum is taken over a wider grid and then folded up.
pub const COST_FACTOR_OF_FOLDING: f64 = 2.0;
/// Starting on a run of adjacent columns in a row of a matrix, and each weight in the run.
pub const COST_PER_RUN: f64 = 0.4;
pub const COST_PER_WEIGHT: f64 = 0.03;

// The choice of a method for a convolution.

/// With up to this many taps, or this many terms in all, a direct sum is as fast as a transform.
pub const FEW_TAPS: usize = 64;
pub const FEW_TERMS: usize = 1_000_000;
/// With up to this many taps, a direct sum is faster than a transform for each band of magnitudes.
pub const MODERATE_TAPS: usize = 600;
/// The least value in a band of magnitudes over the greatest. A transform leaves the least about nine digits.
pub const BAND: f64 = 1e-6;
/// Bands go no deeper. Cutting off a front's leading edge there slows it by under three parts in 10,000 (Brunet and
/// Derrida 1997).
pub const DEEPEST_BAND: f64 = 1e-60;
/// A stencil counts as a product of one along each axis if it misses that by this share of its mass, which allows for
/// the tail that a built-in kernel drops.
pub const SEPARABLE_MISFIT: f64 = 3e-9;

// Matrices.

/// The weights in one piece of work for a thread.
pub const WEIGHTS_PER_PIECE: usize = 200_000;
/// A matrix's size is foreseen from its rows so far, as if there were this many more of them. A few long rows at the
/// start then do not get it refused.
pub const ROWS_OF_GRACE: usize = 50;

// Integrating a kernel over cells.

/// The most offsets at which a stationary kernel is evaluated. Beyond that, one point serves for a block of cells.
pub const MOST_OFFSETS: f64 = 2e7;
/// Cells this many steps from the centre, on a line and in a plane, are integrated by quadrature. Further out, the
/// value at the centre of a cell will do.
pub const NEAR_CELLS_ON_LINE: i64 = 100_000;
pub const NEAR_CELLS_IN_PLANE: i64 = 256;
/// Quadrature need not resolve this share of a kernel's height.
pub const NEGLIGIBLE_HEIGHT: f64 = 1e-7;
/// Sharpening moves less than half of a weight to each of its two neighbours, so that no weight changes its sign.
pub const MOST_SHARPENING: f64 = 0.45;
/// How often a cell that holds the focal point or the kernel's edge is halved, on a line and in a plane.
pub const HALVINGS_ON_LINE: usize = 4;
pub const HALVINGS_IN_PLANE: usize = 2;
