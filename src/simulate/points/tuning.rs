//! The numbers that tune the point engines. They set the cost of a run, and what a seed gives, but not the law of its
//! events. Those that set the accuracy of moving traits are in `motion/tuning.rs`.

// Work, counted in candidates or what takes as long.

/// Looking at one cell or neighbour, to add up a kernel sum.
pub const WORK_TO_SUM_NEIGHBOUR: f64 = 0.15;
/// The same where a running sum has to be brought up to date.
pub const WORK_TO_UPDATE_NEIGHBOUR: f64 = 0.3;
/// The same where neighbours are only counted.
pub const WORK_TO_COUNT_NEIGHBOUR: f64 = 0.2;
/// Finding one individual's total rate.
pub const WORK_TO_UPDATE_RATE: f64 = 0.5;
/// What thinning is taken to spend on setting new bounds, apart from its channels.
pub const WORK_TO_RENEW_BOUNDS: usize = 8;

// What the direct method would have cost, as estimated while thinning runs.

/// Adding or removing an individual, apart from its neighbours.
pub const DIRECT_WORK_PER_CHANGE: f64 = 3.0;
/// Each neighbour in an individual's own sums. One whose sums it changes counts 1, as its rate has to be found too.
pub const DIRECT_WORK_PER_RIVAL: f64 = 0.5;
/// What a search costs even if it finds no one, counted in neighbours.
pub const EMPTY_SEARCH: f64 = 2.0;
/// The individuals of each state whose neighbours are counted.
pub const NEIGHBOUR_SAMPLE: usize = 4;

// Method selection.

/// Thinning is given up once it has lost this many times the direct method's start-up: one change and one back.
pub const SWITCH_ALLOWANCE: f64 = 2.0;
/// The direct method then runs for twice this many start-ups, and twice as long again each later time.
pub const FIRST_BACK_OFF: u64 = 8;
/// Added to the work of a start-up, so that a tiny population does not switch all the time.
pub const LEAST_START_UP: f64 = 256.0;
/// The work between two reviews of thinning: a fixed part, and so much for each individual, each term of a rate, and
/// each unit of work that the last review spent on searches. It keeps reviews a small part of the run.
pub const REVIEW_INTERVAL: usize = 32;
pub const REVIEW_INTERVAL_PER_INDIVIDUAL: usize = 4;
pub const REVIEW_INTERVAL_PER_TERM: usize = 8;
pub const REVIEW_INTERVAL_PER_SEARCH: f64 = 8.0;
/// The events in one advance, after which the guard against runaway growth gets a look.
pub const MOST_EVENTS_AT_ONCE: u64 = 1 << 20;

// The ranges over which rates are bounded. Wider ones last longer, and waste more candidates.

/// A state's total may move by one part in so many.
pub const TOTAL_SLACK_DIVISOR: usize = 16;
/// The fullest cell may grow by this factor.
pub const CELL_GROWTH: f64 = 1.125;
/// If it falls below this share of its bound, the bound is too loose and is set again.
pub const CELL_DECLINE: f64 = 0.25;
/// The window of time is started afresh when the work of bounding has grown or shrunk by these factors.
pub const WINDOW_COST_GROWTH: usize = 2;
pub const WINDOW_COST_DECLINE: usize = 4;
/// A rate whose bound may hide a fault is evaluated this often for each individual over the run, however low the bound.
pub const FAULT_CHECKS_PER_RUN: f64 = 8.0;
/// The tiles over which a rate of arrival is bounded: along a line, and along the longer side of a plane.
pub const ARRIVAL_TILES_ON_LINE: f64 = 256.0;
pub const ARRIVAL_TILES_ACROSS_PLANE: f64 = 16.0;

// Bounds on kernels.

/// A bound is tight enough once it is within this factor of a value that the kernel takes.
pub const TIGHT_ENOUGH: f64 = 1.25;
/// The cuts that branch and bound may make in a whole stencil, and for one of its steps.
pub const STENCIL_CUTS: usize = 20_000;
pub const STENCIL_CUTS_PER_STEP: usize = 400;
/// A kernel's core is sought among so many rings, each of which is bounded with a few cuts.
pub const CORE_RINGS: i32 = 128;
pub const CORE_RINGS_PER_OCTAVE: f64 = 8.0;
pub const CORE_CUTS_PER_RING: usize = 8;
/// The most cells from the middle of a stencil to its edge, which limits its memory.
pub const STENCIL_RADIUS_ON_LINE: f64 = 4096.0;
pub const STENCIL_RADIUS_IN_PLANE: f64 = 128.0;

// The envelope of a dispersal kernel.

/// Its rings run over this many doublings of the radius, down and up from the size of the space.
pub const ENVELOPE_OCTAVES: i32 = 120;
pub const ENVELOPE_RINGS_PER_OCTAVE: i32 = 4;
/// The sectors of a ring, if the kernel depends on the direction.
pub const ENVELOPE_SECTORS: i32 = 32;
/// A sector's bound is worth tightening if it holds this share of the envelope's mass.
pub const WORTH_TIGHTENING: f64 = 1e-4;
/// The cuts that branch and bound may make in a whole envelope, and in one sector.
pub const ENVELOPE_CUTS: usize = 50_000;
pub const ENVELOPE_CUTS_PER_SECTOR: usize = 200;

// Memory and the cache.

/// The bytes allowed for an individual, for each of its traits, and for each kernel sum after its first. They are
/// generous, for tables double as they grow and several replicates run at once.
pub const BYTES_PER_INDIVIDUAL: usize = 400;
pub const BYTES_PER_TRAIT: usize = 80;
pub const BYTES_PER_SUM: usize = 100;
/// Room for so many more individuals is left in a new table, so that a small population seldom outgrows it.
pub const SPARE_ROOM: usize = 16;
/// A cell list is packed again once its store has this many places for each individual, and some more besides.
pub const MOST_PLACES_PER_MEMBER: usize = 5;
pub const MOST_SPARE_PLACES: usize = 64;
/// Beyond so many individuals, a step's pass over them is slow unless they are stored in order.
pub const SORT_ABOVE: usize = 2000;
/// Up to so many individuals at the two ends of a pair stay in the cache, and prefetching costs more than it saves.
pub const PREFETCH_ABOVE: usize = 40_000;
