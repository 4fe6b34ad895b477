//! The right-hand side of the density equations.

use super::cohorts;
use super::floors::Floors;
use super::mesh::Mesh;
use super::source::Source;
use super::survey::Survey;
use super::transport::ImplicitStep;
use crate::error::{Error, Result};
use crate::expr::brief;
use crate::graph::{StateId, Symbol};
use crate::limit::Quantity;
use crate::limit::points::Balance;
use crate::solve::time::Dynamics;
use crate::solve::vector::largest;
use std::ops::Range;

pub struct Equations<'g> {
    pub mesh: Mesh<'g>,
    balance: &'g Balance,
    sources: Vec<Source<'g>>,
    floors: Floors,
    /// With the state that each is for.
    preconditioners: Vec<(StateId, ImplicitStep)>,
    /// By state, if the run is a trial that is to show where cells are needed.
    pub surveys: Option<Vec<Survey>>,
    /// The evaluations that are left before a trial is given up.
    pub allowance: f64,
    /// The end of the run, and the latest time that has been checked.
    until: f64,
    checked: f64,
}

/// A formula has to be sound wherever the density is above this share of the greatest.
const OCCUPIED: f64 = 1e-7;
/// A rate that tends to zero may overshoot by this share of the greatest that it has been.
const OVERSHOOT: f64 = 1e-6;

impl<'g> Equations<'g> {
    pub fn new(mesh: Mesh<'g>, balance: &'g Balance, until: f64) -> Result<Self> {
        let states = mesh.graph.state_ids().map(Some).chain([None]);
        let mut sources = states.map(|state| Source::new(&mesh, balance, state)).collect::<Result<Vec<_>>>()?;
        sources.retain(|source| !source.view.outputs.is_empty());
        let preconditioners = Vec::new();
        Ok(Self {
            floors: Floors::new(&mesh, until),
            mesh,
            balance,
            sources,
            preconditioners,
            surveys: None,
            allowance: f64::INFINITY,
            until,
            checked: 0.0,
        })
    }

    fn evaluate(&mut self, time: f64, unknowns: &[f64]) {
        cohorts::follow(&mut self.mesh, unknowns);
        for source in &mut self.sources {
            source.evaluate(&self.mesh, time, unknowns, self.until);
        }
    }

    /// Fails if a formula, as it was last evaluated, has a value that it may not have where somebody is.
    fn check_source(&mut self, number: usize, time: f64, unknowns: &[f64]) -> Result<()> {
        let graph = self.mesh.graph;
        let amounts = self.sources[number].amounts(&self.mesh, unknowns);
        let occupied = OCCUPIED * largest(amounts);
        for output in 0..self.sources[number].view.outputs.len() {
            let source = &mut self.sources[number];
            let values = || source.view.outputs[output].iter().zip(amounts).map(|own| (*own.0, *own.1 > occupied));
            let mut least = f64::MIN;
            if source.flows.get(output).is_some_and(|own| graph.transitions[own.0.transition].net.is_none()) {
                let rates = values().filter(|&(rate, counts)| counts && rate.is_finite());
                source.greatest[output] = rates.fold(source.greatest[output], |most, (rate, _)| rate.max(most));
                // What happens to an individual less than once in a run cannot matter.
                let slowest = if source.view.state.is_some() && self.until > 0.0 { 1.0 / self.until } else { 0.0 };
                least = -OVERSHOOT * source.greatest[output].max(slowest);
            }
            if let Some(index) = values().position(|(value, counts)| counts && !(least..f64::INFINITY).contains(&value))
            {
                return Err(self.bad_output(&self.sources[number], output, index, time));
            }
        }
        if let Some((flow, _)) = self.sources[number].flows.iter().find(|own| own.1.undefined) {
            let transition = &graph.transitions[flow.transition];
            let (origin, title, time) = (graph.cite(transition.line), transition.title(), brief(time));
            return Err(Error::run(format!("{origin}: `{title}` makes a trait NaN (not a number) near t = {time}")));
        }
        Ok(())
    }

    fn bad_output(&self, source: &Source, output: usize, index: usize, time: f64) -> Error {
        let (graph, view, scale) = (self.mesh.graph, &source.view, self.balance.scale);
        let (value, place) = (view.outputs[output][index], self.mesh.describe(view.state, index));
        if let Some((flow, _)) = source.flows.get(output) {
            let read = |symbol: Symbol| match symbol {
                Symbol::Global(state) | Symbol::State(state) => scale * view.read(Quantity::Total(state), index),
                Symbol::Sum(sum) => {
                    let is_it = |own: &crate::limit::Integral| {
                        own.kernel == graph.sums[sum].kernel && own.states() == graph.sums[sum].states
                    };
                    self.balance.integrals.iter().position(is_it).map_or(f64::NAN, |own| {
                        scale * view.read(Quantity::Integral(crate::limit::IntegralId::new(own)), index)
                    })
                }
                _ => view.read(Quantity::Given(symbol), index),
            };
            return graph.bad_rate(&graph.transitions[flow.transition], value, time, &place, read);
        }
        let own = graph.traits.iter().find(|own| Some(own.state) == view.state).unwrap_or(&graph.traits[0]);
        let word = ["drift", "noise"][output - source.flows.len()];
        let (origin, state, name) = (graph.cite(own.line), &graph.states[own.state], &graph.trait_names[own.name]);
        let (fault, time) = (if value.is_nan() { "NaN (not a number)" } else { "infinite" }, brief(time));
        Error::run(format!("{origin}: the {word} of the trait {state}.{name} is {fault} at t = {time} {place}"))
    }
}

impl Dynamics for Equations<'_> {
    fn derivative(&mut self, time: f64, unknowns: &[f64], slope: &mut [f64]) {
        self.allowance -= 1.0;
        self.evaluate(time, unknowns);
        slope.fill(0.0);
        for source in &mut self.sources {
            source.add_events(&self.mesh, unknowns, slope);
        }
        for source in &mut self.sources {
            source.add_motion(&self.mesh, unknowns, slope);
        }
    }

    fn describe(&self, unknown: usize) -> String {
        let (mesh, states) = (&self.mesh, &self.mesh.graph.states);
        if let Some(state) = mesh.graph.state_ids().find(|&state| mesh.positions_of(state).contains(&unknown)) {
            return format!("the trait of {}", states[state]);
        }
        let state = mesh.graph.state_ids().find(|&state| mesh.of(state).contains(&unknown)).unwrap_or_default();
        let place = mesh.describe(Some(state), unknown - mesh.of(state).start);
        format!("{} {place}", states[state]).trim_end().into()
    }

    /// A density just below zero is raised to it, and the rest of its state gives up as much.
    fn repair(&mut self, unknowns: &mut [f64]) {
        for state in self.mesh.graph.state_ids() {
            let values = &mut unknowns[self.mesh.of(state)];
            let lacking: f64 = values.iter().map(|value| (-value).max(0.0)).sum();
            if lacking > 0.0 {
                let factor = (1.0 - lacking / values.iter().map(|value| value.max(0.0)).sum::<f64>()).max(0.0);
                values.iter_mut().for_each(|value| *value = value.max(0.0) * factor);
            }
        }
        cohorts::repair(&self.mesh, unknowns);
    }

    fn check(&mut self, time: f64, unknowns: &[f64]) -> Result<()> {
        if self.allowance < 0.0 {
            return Err(Error::run("the trial takes too long"));
        }
        cohorts::follow(&mut self.mesh, unknowns);
        for number in 0..self.sources.len() {
            self.sources[number].view.evaluate(&self.mesh, time, unknowns);
            self.check_source(number, time, unknowns)?;
            self.sources[number].drop_undefined();
            self.sources[number].note_fastest();
        }
        if let Some(surveys) = self.surveys.as_mut().filter(|_| time > self.checked) {
            for source in &self.sources {
                source.survey(&self.mesh, unknowns, (time - self.checked) / self.until, surveys);
            }
        }
        self.checked = self.checked.max(time);
        Ok(())
    }

    fn prepare_preconditioner(&mut self, time: f64, unknowns: &[f64], factor: f64) {
        self.evaluate(time, unknowns);
        let step = |source: &Source| Some((source.view.state?, source.implicit_step(&self.mesh, factor)));
        self.preconditioners = self.sources.iter().filter_map(step).collect();
    }

    fn precondition(&mut self, vector: &mut [f64]) {
        for (state, step) in &self.preconditioners {
            step.solve(&mut vector[self.mesh.of(*state)]);
        }
    }
    fn states(&self) -> Vec<Range<usize>> {
        self.mesh.graph.state_ids().map(|state| self.mesh.of(state)).collect()
    }

    fn keep_digits(&mut self, depth: f64) -> f64 {
        self.mesh.keep_digits(depth)
    }

    fn has_floors(&self) -> bool {
        self.mesh.motions.iter().flatten().any(|motion| motion.moves())
    }
    fn floors(&mut self, unknowns: &[f64], floors: &mut [f64]) {
        self.floors.set(&self.mesh, &self.sources, unknowns, floors);
    }

    /// The drifts are those of the last check.
    fn longest_step(&mut self, _time: f64, _unknowns: &[f64]) -> f64 {
        self.sources.iter().map(|source| source.longest_step(&self.mesh)).fold(f64::INFINITY, f64::min)
    }
}
