//! The lists from which `walkers` picks individuals, and the ranges that they give to what a rate reads.

use super::model::CountModel;
use super::rule::CountRule;
use super::state::CountState;
use crate::expr::Interval;
use crate::graph::{Per, Reactant, StateId, Symbol};
use crate::simulate::symbols::{summed_state, unchanging_symbol};
use crate::space::PlaceId;

/// A list is made with room for one more entry in so many.
const ENTRIES_PER_SPARE: usize = 16;
/// The share by which the bound on a kernel sum is raised, to cover rounding.
const SUM_ROUNDING: f64 = 1e-12;

/// The individuals of one state.
#[derive(Clone)]
pub struct WalkerList {
    /// The node of each individual, in no order.
    pub entries: Vec<u32>,
    /// Candidates are drawn for this many, so that their rate stays the same while the list grows and shrinks.
    pub capacity: usize,
    /// No node holds more.
    pub fullest: f64,
    /// The totals that the bounds hold for.
    pub totals: Interval,
}

impl WalkerList {
    pub fn new(entries: Vec<u32>, fullest: f64) -> Self {
        Self { entries, capacity: 0, fullest, totals: Interval::ZERO }
    }
}

#[inline(always)]
pub fn node_of(entry: u32) -> PlaceId {
    PlaceId::new(entry as usize)
}

/// An entry for each individual in a state, with room for more.
pub fn entries_of(model: &CountModel, population: &CountState, state: StateId) -> Vec<u32> {
    let individuals = population.totals[state] as usize;
    let mut entries = Vec::with_capacity(individuals + individuals / ENTRIES_PER_SPARE);
    for place in PlaceId::all(model.places) {
        entries.extend(std::iter::repeat_n(place.index() as u32, population.count(place, state) as usize));
    }
    entries
}

/// The greatest count of a state in these places.
pub fn fullest_of(places: impl Iterator<Item = PlaceId>, population: &CountState, state: StateId) -> f64 {
    places.map(|place| population.count(place, state)).fold(0.0, f64::max)
}

/// The range of the choices of reactants that fall to one entry of the rule's `list`.
pub fn choices_per_entry(rule: &CountRule, list: &WalkerList, lists: &[WalkerList]) -> Interval {
    let most = rule.choices(|state| lists[state].fullest);
    match (rule.per, &rule.reactants[..]) {
        (Per::Choice | Per::Place, []) | (Per::Choice, [Reactant { count: 1, .. }]) => {
            Interval::new(1.0, most.min(1.0))
        }
        (Per::Choice, _) => Interval::new(0.0, most / list.fullest.max(1.0)),
        (Per::Place, [first, ..]) => Interval::new(0.0, most / f64::from(first.count)),
    }
}

/// The range of a symbol at any node where the rule applies.
pub fn range_of(
    model: &CountModel,
    lists: &[WalkerList],
    rule: &CountRule,
    symbol: Symbol,
    times: Interval,
) -> Interval {
    let with_reactants = |range: Interval, state: StateId| {
        Interval::new(range.low.max(rule.needs(state)), range.high.max(rule.needs(state)))
    };
    match symbol {
        Symbol::State(state) => with_reactants(Interval::new(0.0, lists[state].fullest), state),
        Symbol::Global(state) => with_reactants(lists[state].totals, state),
        Symbol::Time => times,
        Symbol::Sum(sum) => {
            let state = summed_state(model.graph, sum);
            let fullest = lists[state].fullest;
            let weights = model.weights_in(sum);
            let surely_counted = rule.needs(state) - f64::from(model.graph.sums[sum].leaves_out(rule.focal));
            let least = if weights.mass.low >= 0.0 {
                surely_counted * weights.least_on_self
            } else {
                weights.mass.low * fullest
            };
            let most = weights.mass.high * fullest * (1.0 + SUM_ROUNDING);
            Interval::new(least, most.max(least))
        }
        unchanging_symbol!() => model.graph.range(symbol),
    }
}
