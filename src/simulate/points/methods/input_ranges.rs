//! Ranges for what the rates read: the time, the states' totals, kernel sums and traits.
//!
//! Rates are bounded over these ranges by interval arithmetic, and the bounds last for as long as the replicate stays
//! inside them. The ranges have some slack, so that most events leave the bounds as they are.

use crate::expr::Interval;
use crate::graph::{StateId, SumId, Symbol};
use crate::simulate::points::model::PointModel;
use crate::simulate::points::state::PointState;
use crate::simulate::points::tuning::{
    CELL_DECLINE, CELL_GROWTH, TOTAL_SLACK_DIVISOR, WINDOW_COST_DECLINE, WINDOW_COST_GROWTH,
};
use crate::simulate::window::{Window, proposal_rate};

#[derive(Clone)]
pub struct InputRanges {
    pub window: Window,
    /// The times that the bounds cover.
    pub times: Interval,
    /// The work of bounding all rates, as the window was last told it. None if no rate changes between events.
    window_cost: Option<usize>,
    /// For each state whose total a rate reads.
    totals: Vec<TotalRange>,
    /// Whether the totals get no slack, since with it some bound was infinite.
    has_exact_totals: bool,
    /// For each kernel sum that is bounded over the whole space.
    cell_caps: Vec<CellCap>,
}

#[derive(Clone, Copy)]
struct TotalRange {
    state: StateId,
    range: Interval,
}

/// The most rivals that any cell may hold, which bounds a kernel sum.
#[derive(Clone, Copy)]
struct CellCap {
    sum: SumId,
    most: f64,
}

impl InputRanges {
    /// `sums` are the kernel sums whose ranges will be asked for.
    pub fn new(model: &PointModel, sums: impl IntoIterator<Item = SumId>) -> Self {
        let inputs = || model.rules.iter().flat_map(|rule| rule.rate.inputs());
        let is_read = |state: &StateId| inputs().any(|&symbol| symbol == Symbol::Global(*state));
        let totals = model.graph.state_ids().filter(is_read).map(|state| TotalRange { state, range: Interval::ZERO });

        let mut sums: Vec<SumId> = sums.into_iter().collect();
        sums.sort();
        sums.dedup();
        Self {
            window: Window::new(0.0, model.horizon(), 0),
            times: Interval::ZERO,
            window_cost: inputs().any(|&symbol| model.changes_between_events(symbol)).then_some(0),
            totals: totals.collect(),
            has_exact_totals: false,
            cell_caps: sums.into_iter().map(|sum| CellCap { sum, most: 0.0 }).collect(),
        }
    }

    /// Whether any rate reads something that changes between events.
    pub fn change_between_events(&self) -> bool {
        self.window_cost.is_some()
    }

    /// When the bounds run out, whatever happens.
    #[inline]
    pub fn end(&self, replicate: &PointState) -> f64 {
        self.window.end().min(replicate.motion.end)
    }

    /// Whether the population is still inside the ranges, and none of them is far too wide for it.
    #[inline]
    pub fn hold(&self, replicate: &PointState) -> bool {
        let model = replicate.model;
        let total_holds = |total: &TotalRange| total.range.contains(replicate.populations[total.state].len() as f64);
        let cap_holds = |&CellCap { sum, most }: &CellCap| {
            let rivals = &replicate.populations[model.rivals_of(sum)];
            let fullest = rivals.cell_list(model.pair_grid[model.kernel_of(sum)]).fullest();
            (CELL_DECLINE * most..=most).contains(&fullest)
        };
        self.totals.iter().all(total_holds) && self.cell_caps.iter().all(cap_holds)
    }

    /// Sets the ranges about the present state. `cost` is the work of bounding every rate.
    pub fn renew(&mut self, replicate: &mut PointState, cost: usize) {
        let model = replicate.model;
        if let Some(old_cost) = self.window_cost
            && (cost > WINDOW_COST_GROWTH * old_cost || WINDOW_COST_DECLINE * cost < old_cost)
        {
            self.window = Window::new(replicate.time, model.horizon(), cost);
            self.window_cost = Some(cost);
        }
        self.times = self.window.times(replicate.time);
        self.times.high = self.times.high.min(replicate.motion.end);

        for total in &mut self.totals {
            let count = replicate.populations[total.state].len();
            let slack = if self.has_exact_totals { 0 } else { count / TOTAL_SLACK_DIVISOR };
            total.range = Interval::point(count as f64).widened(slack as f64);
        }
        for cap in &mut self.cell_caps {
            let rivals = &mut replicate.populations[model.rivals_of(cap.sum)];
            let fullest = rivals.ensure_cell_list(&model.grids, model.pair_grid[model.kernel_of(cap.sum)]).fullest();
            cap.most = (CELL_GROWTH * fullest).ceil();
        }
    }

    /// Narrows the ranges if an improper bound calls for that, and says whether it did. They then have to be renewed.
    pub fn narrow(&mut self, now: f64, bound: Interval) -> bool {
        let has_slack = !self.has_exact_totals && !self.totals.is_empty();
        if has_slack && proposal_rate(bound) == f64::INFINITY {
            self.has_exact_totals = true;
            return true;
        }
        self.window.narrow(now, bound)
    }

    /// The range of a symbol anywhere in the space, for an individual of the `focal` state or for an arrival.
    pub fn range(&self, symbol: Symbol, focal: Option<StateId>, replicate: &PointState) -> Interval {
        let graph = replicate.model.graph;
        match symbol {
            Symbol::Time => self.times,
            Symbol::Global(state) => self.total_range(state, focal),
            Symbol::Sum(sum) => self.sum_range(sum, replicate.model),
            Symbol::Trait(name, _) => {
                let population = focal.map(|state| &replicate.populations[state]);
                let extent = population.and_then(|population| population.extent[population.column(name)]);
                extent.unwrap_or_else(|| graph.range(symbol))
            }
            Symbol::Coordinate(..)
            | Symbol::Map(..)
            | Symbol::Param(_)
            | Symbol::ByPatch(..)
            | Symbol::Patch(_)
            | Symbol::State(_)
            | Symbol::Dist
            | Symbol::Offset(_) => graph.range(symbol),
        }
    }

    fn total_range(&self, state: StateId, focal: Option<StateId>) -> Interval {
        let range = self.totals.iter().find(|total| total.state == state).map_or(Interval::ZERO, |total| total.range);
        // The focal individual is there to be counted.
        let least = range.low.max(if focal == Some(state) { 1.0 } else { 0.0 });
        Interval::new(least, range.high.max(least))
    }

    fn sum_range(&self, sum: SumId, model: &PointModel) -> Interval {
        let Some(cap) = self.cell_caps.iter().find(|cap| cap.sum == sum) else { return Interval::EVERYTHING };
        if cap.most == 0.0 {
            return Interval::ZERO;
        }
        let one_to_a_cell = model.stencil(model.kernel_of(sum)).total;
        Interval { low: one_to_a_cell.low * cap.most, high: one_to_a_cell.high * cap.most, ..one_to_a_cell }
    }
}
