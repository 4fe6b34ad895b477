//! A condition that is given apart from its model, such as the one that stops a run.

use super::lowering::Lowering;
use super::reported::Lowered;
use super::scope::Scope;
use super::source::{ModelSource, ParameterValues};
use super::value::over_whole_space;
use crate::data::composed;
use crate::diagnostic::{Diagnostic, Wording};
use crate::error::{ErrorKind, Fault, Result};
use crate::graph::Formula;
use crate::syntax::{Node, parse_formula};

#[derive(Debug, thiserror::Error)]
enum BadCondition {
    #[error("the condition `{text}` cannot be read: {}", cause.wording().message)]
    Unreadable { text: String, cause: Diagnostic },
    #[error("in the condition `{text}`: {}", with_help(cause))]
    Faulty { text: String, cause: Diagnostic },
}

impl Fault for BadCondition {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Usage
    }
}

fn with_help(diagnostic: &Diagnostic) -> String {
    let Wording { message, help, .. } = diagnostic.wording();
    match help {
        Some(help) => format!("{message}; {help}"),
        None => message,
    }
}

impl ModelSource {
    /// A condition on the output columns and `t`, read as one more observable would be. The model has to be one that
    /// [`Self::lower`] accepts with these values, and the formula's ids are those of that graph.
    pub fn lower_condition(&self, replacements: &ParameterValues, text: &str) -> Result<Formula> {
        let text = &*composed(text);
        let node = parse_formula(text).map_err(|cause| BadCondition::Unreadable { text: text.to_owned(), cause })?;

        let mut lowering = Lowering::new(self, replacements);
        lowering.condition(&node, text).map_err(|_| {
            let first_error = lowering.diagnostics.into_iter().find(|found| !found.code.is_warning());
            let cause = first_error.expect("a failure has been reported");
            BadCondition::Faulty { text: text.to_owned(), cause }.into()
        })
    }
}

impl<'s> Lowering<'s> {
    fn condition(&mut self, node: &'s Node, text: &'s str) -> Lowered<Formula> {
        // The graph keeps no table of names, and the condition may use any `let` or `fn`.
        self.give_names_their_meanings()?;
        self.text = text;
        let value = self.whole_value(node, &Scope::of_observable())?;
        Ok(over_whole_space(&value.formula))
    }
}
