//! What every back end reports in: output times, rows, spatial fields and tables, and statistics over them.

mod fields;
mod row;
pub mod statistics;
mod stored;
mod table;
mod times;

pub use fields::{Fields, GridAxis, GridFields, Individuals};
pub use row::{Row, timed_cells};
pub use stored::StoredNumbers;
pub use table::{Cell, Table};
pub use times::{Times, to_digits};
