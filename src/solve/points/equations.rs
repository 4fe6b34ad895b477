//! The right-hand side of the density equations.

use super::mesh::Mesh;
use super::products::Products;
use super::transport::{Motion, Tridiagonal};
use super::view::View;
use crate::expr::brief;
use crate::graph::Symbol;
use crate::limit::Quantity;
use crate::limit::points::{Balance, Flow};
use crate::solve::time::Dynamics;
use crate::solve::time::vector::floored;
use crate::{Error, Result};

pub struct Equations<'g> {
    pub mesh: Mesh<'g>,
    balance: &'g Balance,
    sources: Vec<Source<'g>>,
    /// For the states whose trait moves.
    preconditioners: Vec<(usize, Tridiagonal)>,
}

/// One state, or the arrivals. The view's outputs are the rate of each flow, and then any drift and noise.
struct Source<'g> {
    view: View,
    flows: Vec<(&'g Flow, Products)>,
    /// The trait, if it moves.
    moving: Option<usize>,
}

/// A formula has to be sound wherever the density is above this share of the greatest.
const OCCUPIED: f64 = 1e-7;

impl<'g> Equations<'g> {
    pub fn new(mesh: Mesh<'g>, balance: &'g Balance, warnings: &mut Vec<String>) -> Result<Self> {
        let mut sources = Vec::new();
        for state in (0..mesh.axes.len()).map(Some).chain([None]) {
            let flows = || balance.flows.iter().filter(|flow| flow.source == state);
            let moves = |&own: &usize| {
                Some(mesh.graph.traits[own].state) == state
                    && balance.motions[own].iter().any(|motion| !motion.is_zero())
            };
            let moving = (0..balance.motions.len()).find(moves);
            let motion = moving.into_iter().flat_map(|own| &balance.motions[own]);
            let formulas = flows().map(|flow| &flow.rate).chain(motion).cloned().collect();
            let traits = flows().flat_map(|flow| &flow.gains).flat_map(|gain| &gain.traits).map(|set| set.1.clone());
            let view = View::new(&mesh, &balance.integrals, state, [formulas, traits.collect()], warnings)?;
            let flows = flows().map(|flow| Ok((flow, Products::new(&mesh, flow, &view.axis, warnings)?)));
            sources.push(Source { flows: flows.collect::<Result<_>>()?, view, moving });
        }
        sources.retain(|source| !source.view.outputs.is_empty());
        Ok(Self { mesh, balance, sources, preconditioners: Vec::new() })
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
                    self.balance
                        .integrals
                        .iter()
                        .position(is_it)
                        .map_or(f64::NAN, |own| scale * view.read(Quantity::Integral(own), index))
                }
                _ => view.read(Quantity::Given(symbol), index),
            };
            return graph.bad_rate(&graph.transitions[flow.transition], value, time, &place, read);
        }
        let (own, word) = (&graph.traits[source.moving.unwrap_or(0)], ["drift", "noise"][output - source.flows.len()]);
        let (origin, state, name) = (graph.cite(own.line), &graph.states[own.state], &graph.trait_names[own.name]);
        let (fault, time) = (if value.is_nan() { "NaN (not a number)" } else { "infinite" }, brief(time));
        Error::run(format!("{origin}: the {word} of the trait {state}.{name} is {fault} at t = {time} {place}"))
    }
}

impl Source<'_> {
    /// Those to whom its rates apply, by node and cell.
    fn amounts<'a>(&self, mesh: &'a Mesh, unknowns: &'a [f64]) -> &'a [f64] {
        self.view.state.map_or(&mesh.shares, |state| &unknowns[mesh.of(state)])
    }

    /// What is undefined counts for nothing. Wherever that matters, [`Dynamics::check`] stops the run.
    fn evaluate(&mut self, mesh: &Mesh, time: f64, unknowns: &[f64]) {
        self.view.evaluate(mesh, time, unknowns);
        for output in &mut self.view.outputs {
            output.iter_mut().for_each(|value| *value = if value.abs() < f64::INFINITY { *value } else { 0.0 });
        }
    }

    fn motion(&self) -> Option<(usize, Motion<'_>)> {
        let [drift, noise] = &self.view.outputs[self.flows.len()..] else { return None };
        Some((self.view.state?, Motion { axis: &self.view.axis, drift, noise }))
    }
}

impl Dynamics for Equations<'_> {
    fn derivative(&mut self, time: f64, unknowns: &[f64], slope: &mut [f64]) {
        slope.fill(0.0);
        for source in &mut self.sources {
            source.evaluate(&self.mesh, time, unknowns);
            let amounts = source.amounts(&self.mesh, unknowns);
            for (output, (_, products)) in source.flows.iter_mut().enumerate() {
                let mut events = std::mem::take(&mut source.view.outputs[output]);
                events.iter_mut().zip(amounts).for_each(|(rate, amount)| *rate *= amount);
                products.add_to(slope, &mut events, &self.mesh, &source.view);
                source.view.outputs[output] = events;
            }
            if let Some((state, motion)) = source.motion() {
                motion.add_to(&mut slope[self.mesh.of(state)], amounts);
            }
        }
    }

    fn states(&self) -> Vec<std::ops::Range<usize>> {
        (0..self.mesh.axes.len()).map(|state| self.mesh.of(state)).collect()
    }

    fn describe(&self, unknown: usize) -> String {
        let state = (0..self.mesh.axes.len()).find(|&state| self.mesh.of(state).contains(&unknown)).unwrap_or(0);
        let place = self.mesh.describe(Some(state), unknown - self.mesh.of(state).start);
        format!("{} {place}", self.mesh.graph.states[state]).trim_end().into()
    }

    /// A density just below zero is raised to it, and the rest of its state gives up as much.
    fn repair(&mut self, unknowns: &mut [f64]) {
        for state in 0..self.mesh.axes.len() {
            let values = &mut unknowns[self.mesh.of(state)];
            let (whole, positive) =
                values.iter().fold((0.0, 0.0), |(whole, positive), value| (whole + value, positive + value.max(0.0)));
            let factor = if whole > 0.0 { whole / positive } else { 1.0 };
            values.iter_mut().for_each(|value| *value = floored(*value) * factor);
        }
    }

    fn check(&mut self, time: f64, unknowns: &[f64]) -> Result<()> {
        let graph = self.mesh.graph;
        self.sources.iter_mut().for_each(|source| source.view.evaluate(&self.mesh, time, unknowns));
        for source in &self.sources {
            let amounts = source.amounts(&self.mesh, unknowns);
            let occupied = OCCUPIED * amounts.iter().fold(0.0, |most, amount| amount.max(most));
            for (output, values) in source.view.outputs.iter().enumerate() {
                let flow = source.flows.get(output).map(|own| &graph.transitions[own.0.transition]);
                // A rate that tends to zero may overshoot by the tolerance.
                let least = if flow.is_some_and(|own| own.net.is_none()) { -1e-6 } else { f64::MIN };
                let is_bad =
                    |(value, amount): (&f64, &f64)| !(least..f64::INFINITY).contains(value) && *amount > occupied;
                if let Some(index) = values.iter().zip(amounts).position(is_bad) {
                    return Err(self.bad_output(source, output, index, time));
                }
            }
            if let Some((flow, _)) = source.flows.iter().find(|own| own.1.undefined) {
                let transition = &graph.transitions[flow.transition];
                let (origin, title, time) = (graph.cite(transition.line), transition.title(), brief(time));
                return Err(Error::run(format!(
                    "{origin}: `{title}` makes a trait NaN (not a number) near t = {time}"
                )));
            }
        }
        Ok(())
    }

    fn prepare_preconditioner(&mut self, time: f64, unknowns: &[f64], factor: f64) {
        self.sources.iter_mut().for_each(|source| source.evaluate(&self.mesh, time, unknowns));
        let motions = self.sources.iter().filter_map(Source::motion);
        self.preconditioners = motions.map(|(state, motion)| (state, motion.implicit_step(factor))).collect();
    }

    fn precondition(&mut self, vector: &mut [f64]) {
        self.preconditioners.iter().for_each(|(state, matrix)| matrix.solve(&mut vector[self.mesh.of(*state)]));
    }
}
