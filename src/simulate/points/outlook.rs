//! Ranges for whatever a rate reads that is not the focal individual's own. Bounds on rates last while these hold.

use super::plan::Plan;
use super::world::World;
use crate::expr::Interval;
use crate::graph::{StateId, SumId, Symbol};
use crate::simulate::window::{Window, proposal_rate};

#[derive(Clone)]
pub struct Outlook {
    pub window: Window,
    /// The times that the bounds cover.
    pub times: Interval,
    /// The population size for which the window's cost was set, if any rate changes between events.
    sized_for: Option<usize>,
    /// Whether the totals get no room, since with it some bound was infinite.
    tight: bool,
    /// A range for the number in each state that a rate reads.
    totals: Vec<(StateId, Interval)>,
    /// For each kernel sum that is bounded over the whole space, the most rivals that a cell may hold.
    crowds: Vec<(SumId, f64)>,
}

impl Outlook {
    /// `sums` are the kernel sums whose ranges will be asked for.
    pub fn new(plan: &Plan, sums: impl IntoIterator<Item = SumId>) -> Self {
        let inputs = || plan.rules.iter().flat_map(|rule| rule.rate.inputs());
        let is_read = |state: &StateId| inputs().any(|symbol| *symbol == Symbol::Global(*state));
        let mut crowds: Vec<(SumId, f64)> = sums.into_iter().map(|sum| (sum, 0.0)).collect();
        crowds.sort_by_key(|crowd| crowd.0);
        crowds.dedup();
        Self {
            window: Window::new(0.0, plan.horizon(), 0),
            times: Interval::ZERO,
            sized_for: inputs().any(|&symbol| plan.flows(symbol)).then_some(0),
            totals: plan.graph.state_ids().filter(is_read).map(|state| (state, Interval::ZERO)).collect(),
            tight: false,
            crowds,
        }
    }

    /// Whether any rate changes between events.
    pub fn flows(&self) -> bool {
        self.sized_for.is_some()
    }

    /// When the bounds run out, whatever happens.
    #[inline]
    pub fn end(&self, world: &World) -> f64 {
        self.window.end().min(world.motion.end)
    }

    /// Whether the population is still inside the ranges.
    #[inline]
    pub fn holds(&self, world: &World) -> bool {
        self.totals.iter().all(|&(state, range)| range.contains(world.populations[state].len() as f64))
            && self.crowds.iter().all(|&(sum, most)| {
                let (kernel, state) = world.plan.summed(sum);
                (0.25 * most..=most).contains(&world.populations[state].beds(world.plan.pair_grid[kernel]).fullest())
            })
    }

    /// Sets the ranges about the present state. `cost` is the work of bounding every rate.
    pub fn renew(&mut self, world: &mut World, cost: usize) {
        let plan = world.plan;
        if self.sized_for.is_some_and(|size| cost > 2 * size || 4 * cost < size) {
            (self.window, self.sized_for) = (Window::new(world.time, plan.horizon(), cost), Some(cost));
        }
        self.times = self.window.times(world.time);
        self.times.high = self.times.high.min(world.motion.end);
        for (state, range) in &mut self.totals {
            let count = world.populations[*state].len();
            *range = Interval::point(count as f64).widened(if self.tight { 0.0 } else { (count / 16) as f64 });
        }
        for (sum, most) in &mut self.crowds {
            let (kernel, state) = plan.summed(*sum);
            *most = (1.125 * world.populations[state].file(&plan.grids, plan.pair_grid[kernel]).fullest()).ceil();
        }
    }

    /// Narrows the ranges if an improper bound calls for that, and says whether it did. They then have to be renewed.
    pub fn narrow(&mut self, now: f64, bound: Interval) -> bool {
        let tighten = !self.tight && !self.totals.is_empty() && proposal_rate(bound) == f64::INFINITY;
        self.tight |= tighten;
        tighten || self.window.narrow(now, bound)
    }

    /// The range of a symbol anywhere in the space, for an individual of the `focal` state or for an arrival.
    pub fn range(&self, symbol: Symbol, focal: Option<StateId>, world: &World) -> Interval {
        let plan = world.plan;
        match (symbol, focal) {
            (Symbol::Time, _) => self.times,
            (Symbol::Global(state), _) => {
                let range = self.totals.iter().find(|total| total.0 == state).map_or(Interval::ZERO, |total| total.1);
                let least = range.low.max(f64::from(u8::from(focal == Some(state))));
                Interval::new(least, range.high.max(least))
            }
            (Symbol::Sum(sum), _) => match self.crowds.iter().find(|crowd| crowd.0 == sum) {
                Some((_, 0.0)) => Interval::ZERO,
                Some((_, most)) => {
                    let each = plan.stencil(plan.summed(sum).0).total;
                    Interval { low: each.low * most, high: each.high * most, ..each }
                }
                None => Interval::EVERYTHING,
            },
            (Symbol::Trait(name, _), Some(state)) => {
                let population = &world.populations[state];
                population.extent[population.slot(name)].unwrap_or_else(|| plan.graph.range(symbol))
            }
            _ => plan.graph.range(symbol),
        }
    }
}
