//! SBML in and out.

use crate::data::{read_text, sbml};
use crate::{Error, Model, Result, limits};
use std::path::Path;

/// Translates an SBML file (level 2 or 3 core) into `.eco` text. To run one, [`Model::load`] is enough.
///
/// Anything in it that the language cannot represent is an error that names it.
pub fn import_sbml(path: impl AsRef<Path>) -> Result<String> {
    let path = path.as_ref();
    let text = read_text(path, limits::SBML_BYTES)?;
    let file = path.display().to_string();
    if sbml::is_sbml(&text) {
        sbml::import(&text, &file)
    } else {
        Err(Error::model(format!("{file}: the file is not SBML")))
    }
}

impl Model {
    /// A well-mixed or patch model as SBML level 3 version 2, with the simulator's rates as its kinetic laws.
    ///
    /// ```
    /// let model = ecoc::Model::parse("states A\n A -> 0 at 0.5\n init A = 10")?;
    /// assert_eq!(ecoc::Model::parse(&model.to_sbml()?)?.states(), ["A"]);
    /// # Ok::<(), ecoc::Error>(())
    /// ```
    pub fn to_sbml(&self) -> Result<String> {
        sbml::export(self.prepared())
    }
}
