//! Checks for a rate that is negative, infinite or NaN, which the equations alone would not show.
//!
//! Most rates are cleared once and for all by interval bounds. The rest are evaluated after each step, wherever there
//! is somebody for them to apply to. A bad value is a fault only if the solver's own error cannot account for it.

use super::layout::Layout;
use super::operator_set::{OperatorId, OperatorKey, OperatorSet};
use super::tuning::ANY_AMOUNT;
use super::tuning::rates::{NOBODY, SOLVER_ERROR};
use super::vector::largest;
use crate::error::Result;
use crate::expr::{Interval, Program};
use crate::graph::{
    CompiledKernel, Direction, Family, Graph, KernelForm, KernelId, KernelSum, Sites, StateId, SumId, Symbol,
    Transition,
};

pub struct RateCheck<'g> {
    /// The rates that bounds cannot clear.
    uncleared: Vec<UnclearedRate<'g>>,
    /// By kernel sum, for those that they read.
    sums: Vec<Option<SumField>>,
    scale: f64,
    /// The most that each state has had at any place.
    peaks: Vec<f64>,
}

struct UnclearedRate<'g> {
    transition: &'g Transition,
    program: Program<Symbol>,
}

/// A kernel sum at every place.
#[derive(Clone)]
struct SumField {
    operator: OperatorId,
    /// The weight of each place on itself.
    self_weights: Vec<f64>,
    values: Vec<f64>,
}

impl<'g> RateCheck<'g> {
    pub fn new(layout: &Layout<'g>, operators: &mut OperatorSet, scale: f64, until: f64) -> Result<Self> {
        let graph = layout.graph;
        let is_signed: Vec<bool> =
            KernelId::all(graph.kernels.len()).map(|kernel| may_be_negative(graph, kernel)).collect();
        let mut uncleared = Vec::new();
        let mut sums = vec![None; graph.sums.len()];
        for transition in &graph.transitions {
            let mut program = graph.compile(&transition.rate);
            let bound = program.bound(|&symbol| match symbol {
                Symbol::Time => Interval::new(0.0, until),
                Symbol::State(_) | Symbol::Global(_) if graph.family == Family::Sites => Interval::new(0.0, 1.0),
                Symbol::State(state) | Symbol::Global(state) => Interval::new(taken_by(transition, state), ANY_AMOUNT),
                Symbol::Sum(sum) if is_signed[graph.sums[sum].kernel] => Interval::new(-ANY_AMOUNT, ANY_AMOUNT),
                Symbol::Sum(_) => Interval::new(0.0, ANY_AMOUNT),
                Symbol::Param(_)
                | Symbol::ByPatch(..)
                | Symbol::Coordinate(..)
                | Symbol::Patch(_)
                | Symbol::Map(..)
                | Symbol::Trait(..)
                | Symbol::Dist
                | Symbol::Offset(_) => graph.range(symbol),
            });
            if bound.is_proper_rate() {
                continue;
            }

            for &symbol in program.inputs() {
                if let Symbol::Sum(sum) = symbol
                    && sums[sum].is_none()
                {
                    sums[sum] = Some(SumField::new(layout, operators, &graph.sums[sum])?);
                }
            }
            uncleared.push(UnclearedRate { transition, program });
        }
        Ok(Self { uncleared, sums, scale, peaks: vec![0.0; graph.states.len()] })
    }

    /// Fails at the first rate that is at fault in this state.
    pub fn check(&mut self, layout: &Layout, operators: &mut OperatorSet, time: f64, unknowns: &[f64]) -> Result<()> {
        if self.uncleared.is_empty() {
            return Ok(());
        }
        let amounts: Vec<f64> = unknowns.iter().map(|value| value.max(0.0) * self.scale).collect();
        let totals: Vec<f64> = layout.totals(&amounts).collect();
        for (sum, field) in layout.graph.sums.iter().zip(&mut self.sums) {
            if let Some(field) = field {
                field.update(layout, operators, sum, &amounts);
            }
        }
        for (peak, of_state) in self.peaks.iter_mut().zip(amounts.chunks(layout.places())) {
            *peak = peak.max(largest(of_state));
        }

        for UnclearedRate { transition, program } in &mut self.uncleared {
            let reader = RateReader {
                layout,
                transition,
                time,
                amounts: &amounts,
                totals: &totals,
                sums: &self.sums,
                peaks: &self.peaks,
            };
            reader.check(program)?;
        }
        Ok(())
    }
}

impl SumField {
    fn new(layout: &Layout, operators: &mut OperatorSet, sum: &KernelSum) -> Result<Self> {
        let graph = layout.graph;
        let has_one_site_per_place = match graph.sites {
            Some(Sites::OnNodes | Sites::Listed(_)) => true,
            Some(Sites::InPlaces(_) | Sites::Drawn { .. }) | None => false,
        };
        let without_own = has_one_site_per_place && !sum.all;
        let operator =
            operators.find(layout, OperatorKey { kernel: sum.kernel, direction: Direction::FromFocal, without_own })?;
        let zeros = vec![0.0; layout.places()];
        let self_weights = if graph.family == Family::Counts { layout.own_weight(sum.kernel)? } else { zeros.clone() };
        Ok(Self { operator, self_weights, values: zeros })
    }

    fn update(&mut self, layout: &Layout, operators: &mut OperatorSet, sum: &KernelSum, amounts: &[f64]) {
        let at_place = |place: usize| sum.states.iter().map(|&state| amounts[layout.unknown(state, place)]).sum();
        let summed: Vec<f64> = (0..layout.places()).map(at_place).collect();
        operators.built[self.operator].apply(&summed, &mut self.values);
    }
}

/// What one transition's rate reads at one moment.
struct RateReader<'a> {
    layout: &'a Layout<'a>,
    transition: &'a Transition,
    time: f64,
    /// The unknowns in the model's own units.
    amounts: &'a [f64],
    totals: &'a [f64],
    sums: &'a [Option<SumField>],
    peaks: &'a [f64],
}

impl RateReader<'_> {
    fn check(&self, program: &mut Program<Symbol>) -> Result<()> {
        let mut improper = Vec::new();
        program.run_many(
            self.layout.places(),
            |&symbol, places, lane| {
                for (value, place) in lane.iter_mut().zip(places) {
                    *value = self.read(symbol, place);
                }
            },
            |_, places, rates| {
                for (place, &rate) in places.zip(rates) {
                    if !(0.0..f64::INFINITY).contains(&rate) && self.applies_at(place) {
                        improper.push((place, rate));
                    }
                }
            },
        );

        for (place, rate) in improper {
            if self.is_fault(program, place, rate) {
                let phrase = self.layout.describe(place);
                let read = |symbol| self.read(symbol, place);
                return Err(self.layout.graph.bad_rate(self.transition, rate, self.time, &phrase, read));
            }
        }
        Ok(())
    }

    fn amount(&self, state: StateId, place: usize) -> f64 {
        self.amounts[self.layout.unknown(state, place)]
    }

    fn has_counts(&self) -> bool {
        self.layout.graph.family == Family::Counts
    }

    /// Whoever a rate applies to is there, however small the mean count.
    fn least_present(&self, state: StateId) -> f64 {
        if self.has_counts() { taken_by(self.transition, state) } else { 0.0 }
    }

    fn applies_at(&self, place: usize) -> bool {
        let is_present = |state: StateId| self.amount(state, place) > NOBODY * self.peaks[state].min(1.0);
        self.layout.weights[place] > 0.0 && self.transition.reactants.iter().all(|reactant| is_present(reactant.state))
    }

    fn read(&self, symbol: Symbol, place: usize) -> f64 {
        match symbol {
            Symbol::Time => self.time,
            Symbol::State(state) => self.amount(state, place).max(self.least_present(state)),
            Symbol::Global(state) => self.totals[state].max(self.least_present(state)),
            Symbol::Sum(sum) => self.read_sum(sum, place),
            Symbol::Param(_)
            | Symbol::ByPatch(..)
            | Symbol::Coordinate(..)
            | Symbol::Patch(_)
            | Symbol::Map(..)
            | Symbol::Trait(..)
            | Symbol::Dist
            | Symbol::Offset(_) => self.layout.graph.read_local(symbol, &self.layout.locations[place]),
        }
    }

    /// A sum over `all` counts the reactants, even where the mean count has fewer.
    fn read_sum(&self, id: SumId, place: usize) -> f64 {
        let Some(field) = &self.sums[id] else { return f64::NAN };
        let sum = &self.layout.graph.sums[id];
        let missing = |&state: &StateId| (self.least_present(state) - self.amount(state, place)).max(0.0);
        let of_reactants =
            if sum.all { field.self_weights[place] * sum.states.iter().map(missing).sum::<f64>() } else { 0.0 };
        field.values[place] + of_reactants
    }

    /// Whether an improper `rate` would still be so with slightly different amounts.
    fn is_fault(&self, program: &mut Program<Symbol>, place: usize, rate: f64) -> bool {
        if rate.is_finite() {
            return program.bound(|&symbol| self.plausible_range(symbol, place)).high < 0.0;
        }
        [-SOLVER_ERROR, SOLVER_ERROR].into_iter().all(|error| {
            let factor = |symbol: Symbol| if symbol.is_population() { 1.0 + error } else { 1.0 };
            !program.value(|&symbol| self.read(symbol, place) * factor(symbol)).is_finite()
        })
    }

    /// Individuals come whole, and so the rate at a count between two of them proves nothing.
    fn plausible_range(&self, symbol: Symbol, place: usize) -> Interval {
        let value = self.read(symbol, place);
        let error = if symbol.is_population() { SOLVER_ERROR * value.abs() } else { 0.0 };
        let range = Interval::point(value).widened(error);
        if let Symbol::Sum(sum) = symbol {
            let one_individual = self.sums[sum].as_ref().map_or(0.0, |field| field.self_weights[place].abs());
            range.widened(one_individual)
        } else if symbol.is_population() && self.has_counts() {
            range.hull(Interval::new(value.floor(), value.ceil()))
        } else {
            range
        }
    }
}

/// How many of a state a transition takes.
fn taken_by(transition: &Transition, state: StateId) -> f64 {
    let reactant = transition.reactants.iter().find(|reactant| reactant.state == state);
    reactant.map_or(0.0, |reactant| f64::from(reactant.count))
}

fn may_be_negative(graph: &Graph, kernel: KernelId) -> bool {
    match &graph.kernels[kernel].form {
        KernelForm::BuiltIn { .. } => false,
        KernelForm::Matrix { values, .. } => values.iter().any(|&weight| weight < 0.0),
        KernelForm::Formula { .. } => {
            let any_offset = [Interval::new(-ANY_AMOUNT, ANY_AMOUNT); 2];
            CompiledKernel::new(graph, kernel).bound(any_offset).low < 0.0
        }
    }
}
