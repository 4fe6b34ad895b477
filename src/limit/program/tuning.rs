//! The constants with which programs are written. Those that a program uses as it runs are in `runtime`.

// Sizes

/// More patches than this, written out one by one, make a program that nobody could read.
pub const MOST_UNROLLED_PATCHES: usize = 200;
/// The most patches or listed sites in a program for SciPy, whose kernels on them are dense matrices.
pub const MOST_LISTED_PLACES: usize = 10_000;
/// With more unknowns than this, a method for stiff equations would spend its time on the Jacobian.
pub const MOST_STIFF_UNKNOWNS: usize = 500;
/// A sum with more terms is worked out in parts, as no interpreter takes a very long one whole.
pub const MOST_TERMS: usize = 100;
pub const NUMBERS_A_LINE: usize = 12;
/// A Python list with more characters has one entry on each line.
pub const LONGEST_INLINE_LIST: usize = 80;

// The grid

/// How finely a line or a plane is cut into cells.
pub struct GridResolution {
    /// Cells to the width of the narrowest kernel.
    pub cells_a_width: f64,
    /// The fewest and the most cells along an axis.
    pub fewest_cells: f64,
    pub most_cells: f64,
    /// Points along each axis of a cell, over which a value is averaged.
    pub samples: usize,
}

pub const LINE_GRID: GridResolution =
    GridResolution { cells_a_width: 20.0, fewest_cells: 500.0, most_cells: 10_000.0, samples: 16 };
/// It is coarser, as the work goes with the square.
pub const PLANE_GRID: GridResolution =
    GridResolution { cells_a_width: 5.0, fewest_cells: 100.0, most_cells: 500.0, samples: 4 };
/// The cells along an axis are rounded up to a multiple of this.
pub const CELL_MULTIPLE: f64 = 100.0;
/// A kernel's reach, in widths, is printed to one part in this.
pub const REACH_PRECISION: f64 = 1e6;

// Stops

/// exp(u) and tanh(u) are level, to a part in 10⁸ or better, where u is further than this from 0.
pub const FLANK: f64 = 20.0;
/// A function of the state is too sharp for the error control to notice if its centre is this many widths from 0.
pub const STEEP: f64 = 100.0;
/// The turning points of a polynomial in time are all found up to this degree.
pub const MOST_DEGREE: usize = 6;
/// Coefficients that agree this well are one. The tie rule sets thresholds 1e-12 apart, and those have to stay two.
pub const SAME_COEFFICIENT: f64 = 1e-14;
/// The share of the time for which an equality in time holds. Programs take 1e-13 of it to be one moment.
pub const INSTANT: f64 = 1e-12;

// XPPAUT

/// Its own limits: characters in a line, parameters, functions with arguments, the arguments of one function, and
/// variables of all kinds.
pub const XPP_LINE: usize = 1000;
pub const XPP_PARAMETERS: usize = 290;
pub const XPP_FUNCTIONS: usize = 50;
pub const XPP_ARGUMENTS: usize = 9;
pub const XPP_VARIABLES: usize = 1900;
/// Its sums are cut into parts of so many terms, to keep its lines short.
pub const XPP_MOST_TERMS: usize = 8;
/// A condition turns true this share of its level early. XPPAUT misses a crossing that falls exactly on a step, as one
/// at a round time would.
pub const XPP_LEAD: f64 = 1e-10;
