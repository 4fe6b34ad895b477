//! What the individuals of one state, or the arrivals, add to the equations.

use super::cohorts;
use super::formulas::StateFormulas;
use super::indicator::ErrorIndicator;
use super::mesh::Mesh;
use super::products::FlowProducts;
use super::transport::{Speeds, Transport};
use super::tridiagonal::ImplicitStep;
use super::tuning::{CAP_IN_EVENTS, CAP_OVER_GREATEST_RATE};
use crate::error::Result;
use crate::graph::StateId;
use crate::limit::points::{Balance, Flow};
use crate::solve::vector::{add_scaled, largest, sum};

pub struct StateTerms<'g> {
    /// Its outputs are the rate of each flow, and then the drift and the noise if the trait moves.
    pub formulas: StateFormulas,
    pub flows: Vec<FlowTerm<'g>>,
    /// If the trait moves and has cells.
    transport: Option<Transport>,
}

/// One transition's part.
pub struct FlowTerm<'g> {
    pub flow: &'g Flow,
    pub products: FlowProducts,
    /// The greatest rate so far where anybody is.
    pub greatest: f64,
    /// The greatest rate at the last check, at any node.
    pub fastest: f64,
}

impl<'g> StateTerms<'g> {
    /// Without a `state`, these are the terms of arrivals.
    pub fn new(mesh: &Mesh, balance: &'g Balance, state: Option<StateId>) -> Result<Self> {
        let own_flows: Vec<&Flow> = balance.flows.iter().filter(|flow| flow.source == state).collect();
        let motion = state.and_then(|state| mesh.moving(state));

        let mut outputs: Vec<_> = own_flows.iter().map(|flow| flow.rate.clone()).collect();
        if let Some(motion) = motion {
            outputs.push(motion.drift.clone());
            outputs.push(motion.noise.clone());
        }
        let gains = own_flows.iter().flat_map(|flow| &flow.gains);
        let new_traits: Vec<_> = gains.flat_map(|gain| &gain.traits).map(|set| set.formula.clone()).collect();
        let formulas = StateFormulas::new(mesh, &balance.integrals, state, &outputs, &new_traits)?;

        let mut flows = Vec::new();
        for flow in own_flows {
            flows.push(FlowTerm { flow, products: FlowProducts::new(mesh, flow)?, greatest: 0.0, fastest: 0.0 });
        }
        let axis = mesh.axis(state);
        let transport = match motion {
            Some(motion) if axis.cells > 0 => Some(Transport::new(mesh.graph, axis, motion)),
            _ => None,
        };
        Ok(Self { formulas, flows, transport })
    }

    /// Those to whom its rates apply, by node and cell.
    pub fn amounts<'a>(&self, mesh: &'a Mesh, unknowns: &'a [f64]) -> &'a [f64] {
        match self.formulas.state {
            Some(state) => &unknowns[mesh.of(state)],
            None => &mesh.space.shares,
        }
    }

    /// `until` is the end of the run.
    pub fn evaluate(&mut self, mesh: &Mesh, time: f64, unknowns: &[f64], until: f64) {
        self.formulas.evaluate(mesh, time, unknowns);
        self.drop_undefined();
        if self.transport.is_none() {
            return;
        }
        // A mortality such as exp(0.1 a) may be 1e40 at ages that only the grid's tails reach, and no step could follow it.
        let in_cells = mesh.axis(self.formulas.state).cells * mesh.cells();
        for (term, rates) in self.flows.iter().zip(&mut self.formulas.outputs) {
            if term.flow.change < 0 {
                let cap = (CAP_OVER_GREATEST_RATE * term.greatest).max(CAP_IN_EVENTS / until);
                for rate in &mut rates[..in_cells] {
                    *rate = rate.min(cap);
                }
            }
        }
    }

    /// What is undefined counts for nothing. Wherever that matters, the check of each step stops the run.
    pub fn drop_undefined(&mut self) {
        for output in &mut self.formulas.outputs {
            for value in output {
                *value = if value.abs() < f64::INFINITY { *value } else { 0.0 };
            }
        }
    }

    pub fn note_fastest(&mut self) {
        for (term, rates) in self.flows.iter_mut().zip(&self.formulas.outputs) {
            term.fastest = largest(rates);
        }
    }

    /// Uses up the rates that were last evaluated.
    pub fn add_events(&mut self, mesh: &Mesh, unknowns: &[f64], slope: &mut [f64]) {
        let amounts = self.amounts(mesh, unknowns);
        for (output, term) in self.flows.iter_mut().enumerate() {
            let mut events = std::mem::take(&mut self.formulas.outputs[output]);
            for (rate, amount) in events.iter_mut().zip(amounts) {
                *rate *= amount;
            }
            term.products.add_to(slope, &mut events, mesh, &self.formulas);
            self.formulas.outputs[output] = events;
        }
    }

    pub fn add_motion(&mut self, mesh: &Mesh, unknowns: &[f64], slope: &mut [f64]) {
        let Some(state) = self.formulas.state else { return };
        let Some(speeds) = speeds(&self.formulas, &self.flows, mesh) else { return };
        if let Some(transport) = &mut self.transport {
            transport.add_to(&mut slope[mesh.of(state)], &unknowns[mesh.of(state)], speeds);
        }
        cohorts::set_speeds(mesh, state, speeds.drift, slope);
    }

    /// At the speeds that were last evaluated.
    pub fn longest_step(&self, mesh: &Mesh) -> f64 {
        match (self.formulas.state, speeds(&self.formulas, &self.flows, mesh)) {
            (Some(state), Some(speeds)) => cohorts::longest_step(mesh, state, speeds.drift),
            _ => f64::INFINITY,
        }
    }

    /// The rate of leaving each node and cell by a transition.
    fn losses(&self) -> Vec<f64> {
        let mut losses = vec![0.0; self.formulas.outputs[0].len()];
        for (term, rates) in self.flows.iter().zip(&self.formulas.outputs) {
            if term.flow.change < 0 {
                add_scaled(&mut losses, 1.0, rates);
            }
        }
        for loss in &mut losses {
            *loss = loss.max(0.0);
        }
        losses
    }

    /// An implicit step of this `length`, at the rates and speeds that were last evaluated.
    pub fn implicit_step(&self, mesh: &Mesh, length: f64) -> ImplicitStep {
        let mut step = ImplicitStep::new(self.losses(), mesh.cells());
        if let Some(transport) = &self.transport
            && let Some(speeds) = speeds(&self.formulas, &self.flows, mesh)
        {
            transport.add_rates(&mut step, speeds);
        }
        step.factor(length);
        step
    }

    /// Adds to its state's indicator what holds now, for a `share` of the run.
    pub fn survey(&self, mesh: &Mesh, unknowns: &[f64], share: f64, indicators: &mut [ErrorIndicator]) {
        let Some(state) = self.formulas.state else { return };
        if !mesh.supports[state].is_spread {
            return;
        }
        let axis = &mesh.axes[state];
        let masses = &unknowns[mesh.of(state)];
        let indicator = &mut indicators[state];
        // By node, the sum over the space of the masses times some values.
        let weighted = |values: &[f64]| -> Vec<f64> {
            let rows = masses.chunks(mesh.cells()).zip(values.chunks(mesh.cells()));
            rows.map(|(masses, values)| masses.iter().zip(values).map(|(mass, value)| mass * value).sum()).collect()
        };
        let by_node: Vec<f64> = masses.chunks(mesh.cells()).map(sum).collect();
        indicator.add_bends(axis, &by_node, share);

        let is_noisy = mesh.motions[state].as_ref().is_some_and(|motion| motion.is_noisy());
        let pure_drift = if is_noisy { None } else { speeds(&self.formulas, &self.flows, mesh) };
        for (term, rates) in self.flows.iter().zip(&self.formulas.outputs) {
            // However thin the layer is in which those that a drift carries are removed, all that enter it are.
            if pure_drift.is_none() || term.flow.change >= 0 {
                indicator.add_bends(axis, &weighted(rates), share);
            }
        }
        if let Some(Speeds { drift, .. }) = pure_drift {
            indicator.add_passages(axis, &by_node, &weighted(drift), &weighted(&self.losses()), share);
        }
    }
}

/// The outputs that follow the rates, if the trait moves.
fn speeds<'a>(formulas: &'a StateFormulas, flows: &[FlowTerm], mesh: &Mesh) -> Option<Speeds<'a>> {
    let [drift, noise] = &formulas.outputs[flows.len()..] else { return None };
    Some(Speeds { drift, noise, places: mesh.cells() })
}
