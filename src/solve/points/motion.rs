//! How a state's trait moves, and where it may come to rest.

use super::jumps::{switches, thresholds};
use super::quantities::{is_trait, resolved};
use crate::expr::{Expr, Interval, Program};
use crate::graph::{Graph, StateId, Symbol, Trait};
use crate::limit::Quantity;
use crate::limit::points::Balance;

/// A state's trait, with the parameters' values in its drift and noise.
#[derive(Clone)]
pub struct TraitMotion<'g> {
    pub declared: &'g Trait,
    pub drift: Expr<Quantity>,
    pub noise: Expr<Quantity>,
}

/// The bound of a formula where the trait has these `values`, at any time and place and in any population.
pub fn bound_at(graph: &Graph, formula: &mut Program<Quantity>, values: Interval) -> Interval {
    /// Beyond any population, and yet finite, so that 0 times it is 0.
    const HUGE: f64 = 1e30;

    formula.bound(|&quantity| match quantity {
        Quantity::Given(Symbol::Trait(..)) => values,
        Quantity::Given(symbol) if symbol != Symbol::Time => graph.range(symbol),
        Quantity::Integral(_) => Interval::new(-HUGE, HUGE),
        Quantity::Given(_)
        | Quantity::Unknown(_)
        | Quantity::Total(_)
        | Quantity::Outflow(_)
        | Quantity::OwnWeight(_)
        | Quantity::Expectation(_) => Interval::new(0.0, HUGE),
    })
}

fn vanishes(graph: &Graph, formula: &Expr<Quantity>, values: Interval) -> bool {
    bound_at(graph, &mut Program::of(formula), values) == Interval::ZERO
}

impl<'g> TraitMotion<'g> {
    /// None for a state without a trait.
    pub fn of(graph: &'g Graph, balance: &Balance, state: StateId) -> Option<Self> {
        let index = graph.traits.iter().position(|declared| declared.state == state)?;
        let declared = &graph.traits[index];
        let prepared = |formula: &Expr<Quantity>| {
            let formula = resolved(graph, formula).inlined();
            if vanishes(graph, &formula, declared.range) { 0.0.into() } else { formula }
        };
        let motion = &balance.motions[index];
        Some(Self { declared, drift: prepared(&motion.drift), noise: prepared(&motion.noise) })
    }

    pub fn moves(&self) -> bool {
        !self.drift.is_zero() || self.is_noisy()
    }

    pub fn is_noisy(&self) -> bool {
        !self.noise.is_zero()
    }

    /// Whether there is never any noise at a value.
    pub fn is_quiet_at(&self, graph: &Graph, value: f64) -> bool {
        !self.is_noisy() || vanishes(graph, &self.noise, value.into())
    }

    /// Whether whoever has a value keeps it.
    pub fn rests_at(&self, graph: &Graph, value: f64) -> bool {
        self.is_quiet_at(graph, value) && (self.drift.is_zero() || vanishes(graph, &self.drift, value.into()))
    }

    /// Whether an individual that passes from one state to the other goes on along the same path.
    pub fn is_like(&self, other: &Self) -> bool {
        let is_same_trait = self.declared.name == other.declared.name && self.declared.range == other.declared.range;
        is_same_trait && self.drift == other.drift && !self.is_noisy() && !other.is_noisy()
    }

    /// The values at which the drift jumps, each on the side where it is slower: paths may stop there.
    pub fn stops(&self, graph: &Graph) -> Vec<f64> {
        let mut drift = Program::of(&self.drift);
        let mut speed = |value: f64| {
            let bound = bound_at(graph, &mut drift, value.into());
            bound.high.max(-bound.low)
        };
        let mut stops = Vec::new();
        for mut switch in switches(&self.drift, is_trait) {
            for above in thresholds(&mut switch, self.declared.range) {
                let below = above.next_down();
                stops.push(if speed(below) < speed(above) { below } else { above });
            }
        }
        stops
    }
}
