//! The costs by which thinning chooses among its ways and is weighed against the direct method; see
//! `simulate/selection.rs`. They bear only on speed, but a change to any of them changes which run a seed gives.
//!
//! Costs are rough, in nanoseconds. A part that has a file of its own keeps its sizes at the head of that file.

// What the direct method costs.

/// To set up: for each site, and for each of that site's neighbours.
pub const DIRECT_SITE_COST: f64 = 40.0;
pub const DIRECT_NEIGHBOUR_COST: f64 = 8.0;
/// For each event, and for each site whose rates the event changes.
pub const DIRECT_EVENT_COST: f64 = 120.0;
pub const DIRECT_REFRESH_COST: f64 = 20.0;

// What thinning costs.

/// Drawing the size and time of a batch.
pub const BATCH_COST: f64 = 40.0;
/// Drawing a candidate. One that a source proposes costs the same again, to pick its target.
pub const CANDIDATE_COST: f64 = 12.0;
/// One look at a candidate's rate, and running a program for that.
pub const LOOK_COST: f64 = 8.0;
pub const PROGRAM_COST: f64 = 20.0;
/// Bounding one channel.
pub const CHANNEL_BOUND_COST: f64 = 50.0;
/// The same counted in candidates, for the window of time.
pub const CHANNEL_BOUND_CANDIDATES: usize = 8;
/// A kernel sum that is read from the counts under a disc, or from the grid of nodes.
pub const DISC_COUNT_COST: f64 = 2.0;
pub const NODE_GRID_COST: f64 = 45.0;
/// A shell of a kernel sum, and each site in it.
pub const SHELL_COST: f64 = 20.0;
pub const SHELL_SITE_COST: f64 = 3.0;
/// A kernel sum on a lattice, besides 1 for each node in it.
pub const LATTICE_SUM_COST: f64 = 5.0;

// When the engine changes.

/// Thinning may fall behind by this share of the direct method's set-up, and so many of its events.
pub const ALLOWED_SETUP_SHARE: f64 = 0.12;
pub const ALLOWED_EVENTS: f64 = 20.0;
/// The back-off starts from so many events, and as many more as cost so many set-ups.
pub const BACK_OFF_EVENTS: u64 = 100;
pub const BACK_OFF_SETUPS: f64 = 4.0;
/// The most events that the direct method fires in one step, and that a replicate fires in one advance.
pub const DIRECT_EVENTS_AT_ONCE: u64 = 1 << 16;
pub const EVENTS_PER_ADVANCE: u64 = 1 << 20;

// How thinning works.

/// The sums are surveyed once thinning has done one part in so many of the work that the survey will take.
pub const SURVEY_EAGERNESS: f64 = 4.0;
/// A state's count may move by one part in so many, or by its square root if that is more, before the bounds expire.
pub const COUNT_SLACK_PARTS: usize = 64;
/// A batch has at most so many candidates, and one more for so many sites.
pub const BATCH_CANDIDATES: u64 = 16;
pub const SITES_PER_BATCH_CANDIDATE: u64 = 4;
/// A chunk is longer by this many for each candidate that the batch has got through.
pub const CHUNK_GROWTH: usize = 2;
/// With more sites than this, their states and positions are unlikely to be in the cache.
pub const PREFETCH_SITES: usize = 10_000;
/// With fewer sites than this, a table of a rate's bounds is not worth filling.
pub const LEAST_SITES_FOR_TABLE: usize = 500;
/// A Gaussian is kept on a grid of nodes if it covers more than so many sites for each dimension, and if the grid has
/// no more than so many nodes for each site.
pub const LEAST_SITES_FOR_GRID: f64 = 30.0;
pub const MOST_NODES_PER_SITE: f64 = 4.0;
/// The sites that are sampled to tell how many have any source in reach, if there are more than the second number.
pub const PRESENCE_SAMPLE: usize = 16;
pub const LEAST_SITES_TO_SAMPLE: usize = 64;
/// The shells that a survey adds up at each site. The rest of the kernel is bounded by the fullest cell.
pub const SURVEY_SHELLS: usize = 2;

/// The cost of what thinning has done, in the units above.
#[derive(Clone, Copy, Default)]
pub struct WorkCounter {
    total: f64,
}

impl WorkCounter {
    #[inline(always)]
    pub fn add(&mut self, cost: f64) {
        self.total += cost;
    }

    /// The work since this was last called.
    pub fn take(&mut self) -> f64 {
        std::mem::take(&mut self.total)
    }
}
