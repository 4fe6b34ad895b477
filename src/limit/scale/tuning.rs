//! The constants of the large-population limit.

/// The terms that a power series keeps: enough for the leading terms of a difference to cancel twice.
pub const SERIES_TERMS: usize = 4;
/// Orders closer than this are one order.
pub const SAME_ORDER: f64 = 1e-9;
/// The order that stands for exponential growth, and negated for exponential decay.
pub const EXPONENTIAL_ORDER: f64 = 1000.0;

/// The most groups of populations in one term whose absences are tried, in every combination. Beyond that the limit
/// takes them all to be there, and the comparison of rates along a solution warns where that is wrong.
pub const MOST_ABSENT_GROUPS: usize = 7;
/// The most choices in one rate whose pieces are tried, in every combination.
pub const MOST_CHOICES: usize = 4;

/// Points at which two limits are compared.
pub const PROBES: usize = 48;
/// They reach this many powers of ten either side of 1.
pub const PROBE_DECADES: f64 = 4.0;
/// Two limits differ at a probe if they do by this share of their sizes, which is far more than rounding.
pub const PROBE_TOLERANCE: f64 = 1e-6;

/// The most places at which a rate is set beside its limit.
pub const SAMPLE_PLACES: usize = 16;
/// Points that are tried for each of those, as most of a domain may lie outside its outline.
pub const TRIES_A_PLACE: usize = 100;
/// Points along each axis in the quadrature of a kernel, whose mass is wanted only roughly.
pub const QUADRATURE_POINTS: usize = 40;
