//! SBML in and out.

use crate::{Error, Result};

/// Whether `text` is XML, which no `.eco` model can be mistaken for.
pub fn is_sbml(text: &str) -> bool {
    text.trim_start().starts_with('<')
}

/// The model as `.eco` text.
pub fn import(_text: &str) -> Result<String> {
    Err(Error::model("SBML cannot be read yet"))
}
