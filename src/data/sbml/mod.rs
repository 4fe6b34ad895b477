//! SBML in and out.

mod export;
mod import;
mod kinetics;
mod names;

pub use export::export;
pub use import::import;

const MATHML: &str = "http://www.w3.org/1998/Math/MathML";
const TIME: &str = "http://www.sbml.org/sbml/symbols/time";

/// Whether `text` is XML, which no `.eco` model can be mistaken for.
pub fn is_sbml(text: &str) -> bool {
    text.trim_start().starts_with('<')
}

/// The shortest text that reads back as the same finite number.
fn decimal(value: f64) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}
