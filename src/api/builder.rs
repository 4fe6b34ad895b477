//! Building a model in code.

use super::model::Model;
use crate::error::Result;

/// Gathers a model statement by statement. Each piece is in the syntax of an `.eco` file, and the order is free.
///
/// ```
/// let mut stages = ecoc::ModelBuilder::new().parameter("rate", 2.0).states(["S0"]).start("S0", "100");
/// for stage in 1..=5 {
///     stages = stages.states([format!("S{stage}")]).transition(&format!("S{} -> S{stage}", stage - 1), "rate");
/// }
/// assert_eq!(stages.build()?.states().len(), 6);
/// # Ok::<(), ecoc::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct ModelBuilder {
    text: String,
}

impl ModelBuilder {
    /// A model with nothing in it yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a parameter.
    pub fn parameter(self, name: &str, value: f64) -> Self {
        self.statement(&format!("param {name} = {value:?}"))
    }

    /// Adds states.
    pub fn states(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        for name in names {
            self = self.statement(&format!("states {}", name.as_ref()));
        }
        self
    }

    /// Adds a transition such as `S + I -> 2 I`, with its rate.
    pub fn transition(self, scheme: &str, rate: &str) -> Self {
        self.statement(&format!("{scheme} at {rate}"))
    }

    /// Gives a state its starting value.
    pub fn start(self, state: &str, value: &str) -> Self {
        self.statement(&format!("init {state} = {value}"))
    }

    /// Adds any other statement, such as `space lattice(50, 50)`.
    pub fn statement(mut self, statement: &str) -> Self {
        self.text.push_str(statement);
        self.text.push('\n');
        self
    }

    /// Checks the model. Its [text](Model::text) can be saved as an `.eco` file.
    pub fn build(&self) -> Result<Model> {
        Model::parse(&self.text)
    }
}
