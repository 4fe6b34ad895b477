//! SBML, the Systems Biology Markup Language, in and out. It is how reaction networks pass between simulators.

mod export;
mod import;
mod kinetics;
mod names;

pub use export::{Limit, export, notes};
pub use import::import;

/// Whether `text` is XML, which no `.eco` model can be mistaken for.
pub fn is_sbml(text: &str) -> bool {
    text.trim_start().starts_with('<')
}
