//! What an expression may read, which depends on where it stands.

use super::reads::Reads;
use super::row::RowReader;
use crate::syntax::Name;

/// The surroundings of an expression.
pub struct Scope<'a> {
    /// What the expression is, such as "a rate".
    pub noun: &'a str,
    pub allowed: Reads,
    /// Those of the function whose body it is.
    pub arguments: &'a [Name],
    /// Inside `table` and `where`.
    pub row: Option<&'a RowReader<'a>>,
}

impl<'a> Scope<'a> {
    pub fn new(noun: &'a str, allowed: Reads) -> Self {
        Self { noun, allowed, arguments: &[], row: None }
    }

    pub fn of_observable() -> Self {
        Self::new("an observable", Reads::TIME.with(Reads::STATES).with(Reads::OBSERVABLES))
    }

    /// Which of the function's arguments a name is, if it is one.
    pub fn argument_index(&self, name: &Name) -> Option<usize> {
        self.arguments.iter().position(|argument| argument.text == name.text)
    }
}
