//! Tables, pictures and reports. Knows nothing of how results were made.

pub mod plot;
pub mod table;
