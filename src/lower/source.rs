//! What lowering starts from.

use super::files::Files;
use crate::syntax::Parsed;
use std::collections::BTreeMap;

/// Values that replace those of a model's `param` lines: one number, or one a patch.
pub type ParameterValues = BTreeMap<String, Vec<f64>>;

/// A model's text with what is needed to read it. None of this depends on the values of its parameters.
#[derive(Debug)]
pub struct ModelSource {
    /// The file's name, for messages.
    pub name: String,
    pub text: String,
    pub parsed: Parsed,
    pub files: Files,
    /// Whether the text is a translation of SBML.
    pub from_sbml: bool,
}
