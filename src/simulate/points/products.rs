//! The products of an event: which of them is the reactant itself, and where they wait between being drawn and added.

use super::motion::path::TraitPath;
use crate::graph::{StateId, Transition};
use crate::space::Point;

/// All products are drawn before any is added, so that each reads the state before the event. The lists are reused
/// from one event to the next.
#[derive(Clone, Default)]
pub struct DrawnProducts {
    pub individuals: Vec<DrawnProduct>,
    /// Each one's traits in turn.
    pub traits: Vec<f64>,
    /// By column, the values that the reactant hands on.
    pub reactant_traits: Vec<f64>,
    /// The reactant's paths, if a product keeps them.
    pub reactant_paths: Vec<TraitPath>,
}

/// One individual that is about to be added.
#[derive(Clone, Copy)]
pub struct DrawnProduct {
    pub state: StateId,
    pub point: Point,
    /// Whether it is the reactant itself.
    pub is_survivor: bool,
    pub keeps_path: bool,
}

/// The position of the product that is the reactant itself, if any is.
///
/// It is one of the same state if there is any, the least changed first. Otherwise it is the first product, if that is
/// a single individual that stays in place or is the only product.
pub fn survivor(transition: &Transition) -> Option<usize> {
    let state = transition.focal()?;
    let alike = transition.products.iter().enumerate().filter(|(_, product)| product.state == state);
    if let Some((position, _)) = alike.min_by_key(|(_, product)| (product.via.is_some(), product.traits.len())) {
        return Some(position);
    }
    let first = transition.products.first()?;
    let goes_on = first.count == 1 && (first.via.is_none() || transition.products.len() == 1);
    goes_on.then_some(0)
}

/// Whether the reactant survives in the same state and place, with the same traits.
pub fn leaves_reactant_unchanged(transition: &Transition) -> bool {
    let Some(position) = survivor(transition) else { return false };
    let product = &transition.products[position];
    transition.focal() == Some(product.state) && product.via.is_none() && product.traits.is_empty()
}
