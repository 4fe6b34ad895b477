//! How a function of Poisson counts is written.

use super::phrases::mean_of;
use crate::expr::Function;
use crate::expr::print::{Math, Notate};
use crate::limit::poisson::{Expectation, PoissonInput};
use crate::limit::quantity::Quantity;
use std::sync::Arc;

pub struct SummandNotation<'n> {
    /// The symbol of each count.
    pub counts: &'n [Math],
    /// It writes everything else.
    pub outer: &'n mut dyn Notate<Quantity>,
}

impl SummandNotation<'_> {
    pub fn expectation(mut self, expectation: &Expectation) -> Math {
        // Counts are ranked as unknowns are, so that they follow their coefficients.
        let summand = expectation.summand.collected(|input| if input.is_count() { 2 } else { 0 });
        mean_of(summand.math_with(&mut self, &[]))
    }
}

impl Notate<PoissonInput> for SummandNotation<'_> {
    fn variable(&mut self, input: &PoissonInput) -> Math {
        match input {
            PoissonInput::Count(count) => self.counts[*count].clone(),
            PoissonInput::Fixed(quantity) => self.outer.variable(quantity),
        }
    }

    /// Any function that reads counts has been written out, so this one reads none.
    fn function(&mut self, function: &Arc<Function<PoissonInput>>, arguments: Vec<Math>) -> Math {
        let fixed = Function {
            name: function.name.clone(),
            arguments: function.arguments.clone(),
            body: function.body.fixed(),
        };
        self.outer.function(&Arc::new(fixed), arguments)
    }
}
