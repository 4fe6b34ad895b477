//! Domains, boundaries, built-in kernels and neighbour search. Knows nothing of transitions.

mod cells;
mod domain;
mod id;
mod places;
mod point;
mod profile;
mod raster;

pub use cells::{CellGrid, CellRun, SortedPoints};
pub use domain::{Boundary, Domain};
pub use id::PlaceId;
pub(crate) use id::{id_type, index_by};
pub use places::{Location, Patches, Space};
pub use point::{AXIS_NAMES, Point, allowing_rounding, squared_length, squared_reach, steps_within};
pub use profile::Profile;
pub use raster::Raster;
