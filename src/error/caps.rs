//! Sizes past which a request is refused at once. `docs/limits.md` lists them for users.

use super::{ErrorKind, Fault, Result};
use crate::expr::brief;

pub const MODEL_BYTES: usize = 16 << 20;
/// SBML takes some fifteen times the room of the same model as `.eco` text.
pub const SBML_BYTES: u64 = 256 << 20;
pub const DATA_BYTES: u64 = 1 << 30;
/// Brackets inside brackets.
pub const NESTING: usize = 100;
/// Operations in one expression once its functions are written out.
pub const EXPANSION: usize = 200_000;
/// The same over a whole model.
pub const MODEL_EXPANSION: usize = 20_000_000;
/// Operations that wait on one another, through functions too.
pub const DEPTH: usize = 150;
/// Periodic or mirror images of one site that lie under a kernel.
pub const IMAGES: f64 = 1e5;
pub const STATES: usize = 65_000;
pub const PATCHES: f64 = 1e7;
/// Pairs of patches under one kernel, each of which has to be weighed.
pub const PATCH_PAIRS: f64 = 1e10;
/// Sites in a line or plane, lattice nodes, points, and cells of a solver's grid.
pub const PLACES: f64 = 2e8;
/// Nodes under one lattice kernel.
pub const STENCIL: f64 = 2e7;
pub const ROWS: f64 = 1e8;
/// Counts are whole numbers that a double still holds exactly.
pub const COUNT: f64 = 1e15;
/// Individuals beyond a thousand times the start, where events are fired one at a time.
pub const STEPWISE_GROWTH: f64 = 1e9;
/// Bytes for one replicate, one solution or one kernel.
pub const MEMORY: f64 = 8e9;

/// Refuses a job whose estimated size is past [`MEMORY`], before anything is allocated.
pub fn afford(bytes: f64, what: &str) -> Result<()> {
    if bytes <= MEMORY {
        return Ok(());
    }
    Err(TooMuchMemory { what: what.to_owned(), bytes }.into())
}

#[derive(Debug, thiserror::Error)]
#[error("{what} would need about {} GB of memory, and the limit is {} GB", gigabytes(*bytes), gigabytes(MEMORY))]
struct TooMuchMemory {
    what: String,
    bytes: f64,
}

impl Fault for TooMuchMemory {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Run
    }
}

/// To one decimal place.
fn gigabytes(bytes: f64) -> String {
    brief((bytes / 1e8).round() / 10.0)
}
