//! When a replicate of counts changes engine; see `simulate/selection.rs`. These bear only on speed, but a change to
//! any of them changes which run a seed gives. Each engine's own numbers are at the head of its file.
//!
//! A *channel* is one rule in one place. Setting up an engine costs about as much as an event for each channel.

/// The most events that are fired one at a time between two looks at the choice of engine.
pub const EVENTS_BETWEEN_LOOKS: u64 = 1 << 16;

/// Blocks hold about √count events, so leaping is not tried until some count is this large.
pub const LEAST_COUNT_TO_LEAP: f64 = 300.0;
/// Until then the counts are looked through once in so many events, and so many more for each channel.
pub const LEAP_CHECK_EVENTS: u64 = 1024;
pub const LEAP_CHECK_EVENTS_PER_CHANNEL: u64 = 64;
/// The back-off after leaping has failed, in units of the cost of a block.
pub const SHORTEST_LEAP_BACK_OFF: u64 = 32;
pub const LONGEST_LEAP_BACK_OFF: u64 = 1024;
/// Leaping that has gone well for more blocks than this has its earlier failures forgotten.
pub const BLOCKS_OF_SUCCESS: u64 = 32;

/// The back-off of the engines that go one event at a time starts from so many events, and so many more for each
/// channel, so that it pays for setting them up again.
pub const STEP_BACK_OFF: u64 = 1000;
pub const STEP_BACK_OFF_PER_CHANNEL: u64 = 4;

/// With up to this many individuals every event leaves its box, and bounds only add to the work. So the direct method
/// is used, if the model has no more channels than the second number.
pub const FEW_INDIVIDUALS: f64 = 16.0;
pub const FEW_CHANNELS: usize = 128;
/// The events after which the individuals are counted again.
pub const EVENTS_WHILE_FEW: u64 = 256;
