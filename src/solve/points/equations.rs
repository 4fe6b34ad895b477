//! The right-hand side of the density equations, and the check of their formulas.
//!
//! The slope is a sum over sources: the individuals of each state, and the arrivals. Each adds its events, and then the
//! motion of its trait. A formula that is undefined counts for nothing in the slope, and it is the check after each
//! step that stops the run if anybody is there to be affected.

use super::cohorts;
use super::floors::ErrorFloors;
use super::indicator::ErrorIndicator;
use super::mesh::Mesh;
use super::terms::{FlowTerm, StateTerms};
use super::tridiagonal::ImplicitStep;
use super::tuning::{OCCUPIED, OVERSHOOT};
use crate::error::{Error, Result};
use crate::graph::{StateId, SumId, Symbol};
use crate::limit::points::Balance;
use crate::limit::{IntegralId, Quantity};
use crate::solve::budget::EvaluationBudget;
use crate::solve::error::{MotionPart, SolveError, with_place};
use crate::solve::time::Dynamics;
use crate::solve::vector::largest;
use std::ops::Range;

pub struct DensityEquations<'g> {
    pub mesh: Mesh<'g>,
    balance: &'g Balance,
    sources: Vec<StateTerms<'g>>,
    floors: ErrorFloors,
    preconditioners: Vec<StatePreconditioner>,
    /// By state, if the run is a trial that is to show where cells are needed.
    pub indicators: Option<Vec<ErrorIndicator>>,
    pub budget: EvaluationBudget,
    /// The end of the run.
    until: f64,
    /// The latest time that has been checked.
    checked_until: f64,
}

struct StatePreconditioner {
    state: StateId,
    step: ImplicitStep,
}

impl<'g> DensityEquations<'g> {
    pub fn new(mesh: Mesh<'g>, balance: &'g Balance, until: f64) -> Result<Self> {
        let mut sources = Vec::new();
        for state in mesh.graph.state_ids() {
            sources.push(StateTerms::new(&mesh, balance, Some(state))?);
        }
        let arrivals = StateTerms::new(&mesh, balance, None)?;
        sources.push(arrivals);
        sources.retain(|source| !source.formulas.outputs.is_empty());
        Ok(Self {
            floors: ErrorFloors::new(&mesh, until),
            mesh,
            balance,
            sources,
            preconditioners: Vec::new(),
            indicators: None,
            budget: EvaluationBudget::unlimited(),
            until,
            checked_until: 0.0,
        })
    }

    fn evaluate_formulas(&mut self, time: f64, unknowns: &[f64]) {
        cohorts::follow(&mut self.mesh, unknowns);
        for source in &mut self.sources {
            source.evaluate(&self.mesh, time, unknowns, self.until);
        }
    }
}

impl Dynamics for DensityEquations<'_> {
    fn derivative(&mut self, time: f64, unknowns: &[f64], slope: &mut [f64]) {
        self.budget.spend(1.0);
        self.evaluate_formulas(time, unknowns);
        slope.fill(0.0);
        for source in &mut self.sources {
            source.add_events(&self.mesh, unknowns, slope);
        }
        for source in &mut self.sources {
            source.add_motion(&self.mesh, unknowns, slope);
        }
    }

    fn describe(&self, unknown: usize) -> String {
        let mesh = &self.mesh;
        let graph = mesh.graph;
        if let Some(state) = graph.state_ids().find(|&state| mesh.positions_of(state).contains(&unknown)) {
            return format!("the trait of {}", graph.states[state]);
        }
        let state = graph.state_ids().find(|&state| mesh.of(state).contains(&unknown)).unwrap_or_default();
        with_place(&graph.states[state], &mesh.describe(Some(state), unknown - mesh.of(state).start))
    }

    fn states(&self) -> Vec<Range<usize>> {
        self.mesh.graph.state_ids().map(|state| self.mesh.of(state)).collect()
    }

    fn has_floors(&self) -> bool {
        self.mesh.motions.iter().flatten().any(|motion| motion.moves())
    }

    fn floors(&mut self, unknowns: &[f64], floors: &mut [f64]) {
        self.floors.set(&self.mesh, &self.sources, unknowns, floors);
    }

    fn keep_digits(&mut self, depth: f64) -> f64 {
        self.mesh.keep_digits(depth)
    }

    /// The drifts are those of the last check.
    fn longest_step(&mut self, _time: f64, _unknowns: &[f64]) -> f64 {
        self.sources.iter().map(|source| source.longest_step(&self.mesh)).fold(f64::INFINITY, f64::min)
    }

    /// A density just below zero is raised to it, and the rest of its state gives up as much.
    fn repair(&mut self, unknowns: &mut [f64]) {
        for state in self.mesh.graph.state_ids() {
            let values = &mut unknowns[self.mesh.of(state)];
            let below_zero: f64 = values.iter().map(|value| (-value).max(0.0)).sum();
            if below_zero > 0.0 {
                let above_zero: f64 = values.iter().map(|value| value.max(0.0)).sum();
                let factor = (1.0 - below_zero / above_zero).max(0.0);
                for value in values {
                    *value = value.max(0.0) * factor;
                }
            }
        }
        cohorts::repair(&self.mesh, unknowns);
    }

    fn check(&mut self, time: f64, unknowns: &[f64]) -> Result<()> {
        self.budget.check()?;
        cohorts::follow(&mut self.mesh, unknowns);
        let check = FormulaCheck { mesh: &self.mesh, balance: self.balance, time, until: self.until };
        for source in &mut self.sources {
            source.formulas.evaluate(&self.mesh, time, unknowns);
            check.of_source(source, unknowns)?;
            source.drop_undefined();
            source.note_fastest();
        }

        if let Some(indicators) = &mut self.indicators
            && time > self.checked_until
        {
            let share_of_run = (time - self.checked_until) / self.until;
            for source in &self.sources {
                source.survey(&self.mesh, unknowns, share_of_run, indicators);
            }
        }
        self.checked_until = self.checked_until.max(time);
        Ok(())
    }

    fn prepare_preconditioner(&mut self, time: f64, unknowns: &[f64], factor: f64) {
        self.evaluate_formulas(time, unknowns);
        self.preconditioners.clear();
        for source in &self.sources {
            if let Some(state) = source.formulas.state {
                self.preconditioners
                    .push(StatePreconditioner { state, step: source.implicit_step(&self.mesh, factor) });
            }
        }
    }

    fn precondition(&mut self, vector: &mut [f64]) {
        for StatePreconditioner { state, step } in &self.preconditioners {
            step.solve(&mut vector[self.mesh.of(*state)]);
        }
    }
}

/// The check at one moment. A source's formulas are the rates of its flows, and then any drift and noise. Each has a
/// value at every `index`, which is a node of the trait in a cell of the space.
struct FormulaCheck<'a> {
    mesh: &'a Mesh<'a>,
    balance: &'a Balance,
    time: f64,
    until: f64,
}

impl FormulaCheck<'_> {
    /// Fails if a formula, as it was last evaluated, has a value that it may not have where somebody is. Also notes the
    /// greatest rates there.
    fn of_source(&self, source: &mut StateTerms, unknowns: &[f64]) -> Result<()> {
        let graph = self.mesh.graph;
        let amounts = source.amounts(self.mesh, unknowns);
        let least_occupied = OCCUPIED * largest(amounts);
        // What happens to an individual less than once in a run cannot matter.
        let slowest_rate = if source.formulas.state.is_some() && self.until > 0.0 { 1.0 / self.until } else { 0.0 };

        for (formula, values) in source.formulas.outputs.iter().enumerate() {
            // A net rate, a drift and a noise may have either sign.
            let mut allowed = f64::MIN..f64::INFINITY;
            if let Some(&FlowTerm { flow, .. }) = source.flows.get(formula)
                && graph.transitions[flow.transition].net.is_none()
            {
                let mut greatest = source.flows[formula].greatest;
                for (&rate, &amount) in values.iter().zip(amounts) {
                    if amount > least_occupied && rate.is_finite() {
                        greatest = rate.max(greatest);
                    }
                }
                source.flows[formula].greatest = greatest;
                allowed.start = -OVERSHOOT * greatest.max(slowest_rate);
            }

            let is_fault = |(value, &amount): (&f64, &f64)| amount > least_occupied && !allowed.contains(value);
            if let Some(index) = values.iter().zip(amounts).position(is_fault) {
                return Err(self.bad_value(source, formula, index));
            }
        }

        if let Some(&FlowTerm { flow, .. }) = source.flows.iter().find(|term| term.products.undefined) {
            let transition = &graph.transitions[flow.transition];
            let origin = graph.cite(transition.line);
            return Err(SolveError::UndefinedTrait { origin, transition: transition.title(), time: self.time }.into());
        }
        Ok(())
    }

    fn bad_value(&self, source: &StateTerms, formula: usize, index: usize) -> Error {
        let graph = self.mesh.graph;
        let value = source.formulas.outputs[formula][index];
        let place = self.mesh.describe(source.formulas.state, index);
        if let Some(&FlowTerm { flow, .. }) = source.flows.get(formula) {
            let read = |symbol| self.read(source, symbol, index);
            return graph.bad_rate(&graph.transitions[flow.transition], value, self.time, &place, read);
        }

        let of_state = graph.traits.iter().find(|declared| Some(declared.state) == source.formulas.state);
        let declared = of_state.unwrap_or(&graph.traits[0]);
        let fault = SolveError::BadMotion {
            origin: graph.cite(declared.line),
            part: if formula == source.flows.len() { MotionPart::Drift } else { MotionPart::Noise },
            state: graph.states[declared.state].clone(),
            trait_name: graph.trait_names[declared.name].clone(),
            value,
            time: self.time,
            place,
        };
        fault.into()
    }

    /// What a rate has read, in the model's own units.
    fn read(&self, source: &StateTerms, symbol: Symbol, index: usize) -> f64 {
        let unscaled = |quantity: Quantity| self.balance.scale * source.formulas.read(quantity, index);
        match symbol {
            Symbol::Global(state) | Symbol::State(state) => unscaled(Quantity::Total(state)),
            Symbol::Sum(sum) => self.integral_of(sum).map_or(f64::NAN, |id| unscaled(Quantity::Integral(id))),
            Symbol::Time
            | Symbol::Param(_)
            | Symbol::ByPatch(..)
            | Symbol::Coordinate(..)
            | Symbol::Patch(_)
            | Symbol::Map(..)
            | Symbol::Trait(..)
            | Symbol::Dist
            | Symbol::Offset(_) => source.formulas.read(Quantity::Given(symbol), index),
        }
    }

    /// The integral that a kernel sum has become in the limit.
    fn integral_of(&self, sum: SumId) -> Option<IntegralId> {
        let sum = &self.mesh.graph.sums[sum];
        let mut integrals = self.balance.integrals.iter();
        integrals
            .position(|integral| integral.kernel == sum.kernel && integral.states() == sum.states)
            .map(IntegralId::new)
    }
}
