//! The check of a trait that a transition sets to a constant, which the simulator and the solver share.

use super::error::GraphError;
use super::{Graph, Trait, Transition};
use crate::error::Result;

impl Graph {
    /// A trait that a product draws or works out is reflected into its range. A constant outside it is a mistake.
    pub fn check_fixed_traits(&self, transition: &Transition) -> Result<()> {
        for product in &transition.products {
            for set in &product.traits {
                let is_the_one = |declared: &&Trait| declared.state == product.state && declared.name == set.name;
                if let Some(&Trait { range, .. }) = self.traits.iter().find(is_the_one)
                    && let Some(value) = self.resolve(&set.formula).as_number()
                    && (value < range.low || value > range.high)
                {
                    let origin = self.cite(transition.line);
                    let title = transition.title();
                    let name = self.trait_names[set.name].clone();
                    return Err(GraphError::FixedTraitOutOfRange { origin, title, name, value, range }.into());
                }
            }
        }
        Ok(())
    }
}
