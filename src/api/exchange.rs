//! SBML in and out.

use super::error::CallError;
use super::model::Model;
use crate::data::{read_text, sbml};
use crate::error::{Result, caps};
use crate::limit;
use crate::solve::layout::Layout;
use crate::solve::start;
use std::path::Path;

/// Translates an SBML file (level 2 or 3 core) into `.eco` text. To run one, [`Model::load`] is enough.
///
/// Anything in it that the language cannot represent is an error that names it.
pub fn import_sbml(path: impl AsRef<Path>) -> Result<String> {
    let path = path.as_ref();
    let text = read_text(path, caps::SBML_BYTES)?;
    let file = path.display().to_string();
    if !sbml::is_sbml(&text) {
        return Err(CallError::NotSbml { file }.into());
    }
    sbml::import(&text, &file)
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
        let graph = self.prepared();
        sbml::export(graph, || {
            let start = start::unknowns(&Layout::new(graph, None, &mut Vec::new())?, 1.0)?;
            Ok(sbml::Limit { start, rates: limit::rates_changed_by_scale(graph) })
        })
    }

    /// What [`to_sbml`](Self::to_sbml) leaves out, such as the spread of a random start.
    pub fn sbml_notes(&self) -> Vec<String> {
        sbml::notes(&self.graph)
    }
}
