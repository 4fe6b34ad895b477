//! What the individuals of one state, or the arrivals, add to the equations.

use super::cohorts;
use super::mesh::Mesh;
use super::products::Products;
use super::survey::Survey;
use super::transport::{ImplicitStep, Speeds, Transport};
use super::view::View;
use crate::error::Result;
use crate::graph::StateId;
use crate::limit::points::{Balance, Flow};
use crate::solve::time::vector::{add_scaled, largest, sum};

/// A rate of leaving a moving trait's cell is cut at the greater of these: so many times the greatest that anybody has been
/// found to have, and so many events in the run. Whoever meets it is found at the next check, which lifts the cut.
const BEYOND_THE_GREATEST: f64 = 1e3;
const INSTANTS: f64 = 1e4;

/// The view's outputs are the rate of each flow, and then the drift and the noise if the trait moves.
pub struct Source<'g> {
    pub view: View,
    pub flows: Vec<(&'g Flow, Products)>,
    /// By flow, the greatest rate so far where anybody is.
    pub greatest: Vec<f64>,
    /// By flow, the greatest rate at the last check, at any node.
    pub fastest: Vec<f64>,
    /// If the trait moves and has cells.
    transport: Option<Transport>,
}

impl<'g> Source<'g> {
    pub fn new(mesh: &Mesh, balance: &'g Balance, state: Option<StateId>) -> Result<Self> {
        let flows = || balance.flows.iter().filter(|flow| flow.source == state);
        let motion = state.and_then(|state| mesh.motions[state].as_ref()).filter(|motion| motion.moves());
        let speeds = motion.into_iter().flat_map(|motion| [&motion.drift, &motion.noise]);
        let formulas = flows().map(|flow| &flow.rate).chain(speeds).cloned().collect();
        let traits = flows().flat_map(|flow| &flow.gains).flat_map(|gain| &gain.traits).map(|set| set.formula.clone());
        let view = View::new(mesh, &balance.integrals, state, [formulas, traits.collect()])?;
        let flows = flows().map(|flow| Ok((flow, Products::new(mesh, flow)?))).collect::<Result<Vec<_>>>()?;
        let axis = mesh.axis(state);
        let transport = motion.filter(|_| axis.cells > 0).map(|motion| {
            Transport::new(axis, motion.is_noisy(), [0, 1].map(|side| mesh.graph.absorbs(motion.own, side)))
        });
        Ok(Self { view, greatest: vec![0.0; flows.len()], fastest: vec![0.0; flows.len()], flows, transport })
    }

    /// Those to whom its rates apply, by node and cell.
    pub fn amounts<'a>(&self, mesh: &'a Mesh, unknowns: &'a [f64]) -> &'a [f64] {
        self.view.state.map_or(&mesh.shares, |state| &unknowns[mesh.of(state)])
    }

    /// `until` is the end of the run.
    pub fn evaluate(&mut self, mesh: &Mesh, time: f64, unknowns: &[f64], until: f64) {
        self.view.evaluate(mesh, time, unknowns);
        self.drop_undefined();
        if self.transport.is_none() {
            return;
        }
        // A mortality such as exp(0.1 a) may be 1e40 at ages that only the grid's tails reach, and no step could follow it.
        let cells = mesh.axis(self.view.state).cells * mesh.cells();
        for (((flow, _), rates), greatest) in self.flows.iter().zip(&mut self.view.outputs).zip(&self.greatest) {
            let most = (BEYOND_THE_GREATEST * greatest).max(INSTANTS / until);
            if flow.change < 0 {
                rates[..cells].iter_mut().for_each(|rate| *rate = rate.min(most));
            }
        }
    }

    /// What is undefined counts for nothing. Wherever that matters, the check of each step stops the run.
    pub fn drop_undefined(&mut self) {
        for output in &mut self.view.outputs {
            output.iter_mut().for_each(|value| *value = if value.abs() < f64::INFINITY { *value } else { 0.0 });
        }
    }

    pub fn note_fastest(&mut self) {
        for (fastest, rates) in self.fastest.iter_mut().zip(&self.view.outputs) {
            *fastest = largest(rates);
        }
    }

    /// Uses up the rates that were last evaluated.
    pub fn add_events(&mut self, mesh: &Mesh, unknowns: &[f64], slope: &mut [f64]) {
        let amounts = self.amounts(mesh, unknowns);
        for (output, (_, products)) in self.flows.iter_mut().enumerate() {
            let mut events = std::mem::take(&mut self.view.outputs[output]);
            events.iter_mut().zip(amounts).for_each(|(rate, amount)| *rate *= amount);
            products.add_to(slope, &mut events, mesh, &self.view);
            self.view.outputs[output] = events;
        }
    }

    pub fn add_motion(&mut self, mesh: &Mesh, unknowns: &[f64], slope: &mut [f64]) {
        let Some((state, speeds)) = speeds(&self.view, self.flows.len(), mesh) else { return };
        if let Some(transport) = &mut self.transport {
            transport.add_to(&mut slope[mesh.of(state)], &unknowns[mesh.of(state)], speeds);
        }
        cohorts::set_speeds(mesh, state, speeds.drift, slope);
    }

    /// At the speeds that were last evaluated.
    pub fn longest_step(&self, mesh: &Mesh) -> f64 {
        let speeds = speeds(&self.view, self.flows.len(), mesh);
        speeds.map_or(f64::INFINITY, |(state, speeds)| cohorts::longest_step(mesh, state, speeds.drift))
    }

    /// The rate of leaving each node and cell by a transition.
    fn losses(&self) -> Vec<f64> {
        let mut losses = vec![0.0; self.view.outputs[0].len()];
        for ((flow, _), rates) in self.flows.iter().zip(&self.view.outputs) {
            if flow.change < 0 {
                add_scaled(&mut losses, 1.0, rates);
            }
        }
        losses.iter_mut().for_each(|loss| *loss = loss.max(0.0));
        losses
    }

    pub fn implicit_step(&self, mesh: &Mesh, length: f64) -> ImplicitStep {
        let mut step = ImplicitStep::new(self.losses(), mesh.cells());
        if let Some((transport, (_, speeds))) = self.transport.as_ref().zip(speeds(&self.view, self.flows.len(), mesh))
        {
            transport.add_rates(&mut step, speeds);
        }
        step.factor(length);
        step
    }

    /// Adds to its state's survey what holds now, for a `share` of the run.
    pub fn survey(&self, mesh: &Mesh, unknowns: &[f64], share: f64, surveys: &mut [Survey]) {
        let Some(state) = self.view.state.filter(|&state| mesh.values[state].is_spread) else { return };
        let (axis, masses, survey) = (&mesh.axes[state], &unknowns[mesh.of(state)], &mut surveys[state]);
        let weighted = |values: &[f64]| -> Vec<f64> {
            let rows = masses.chunks(mesh.cells()).zip(values.chunks(mesh.cells()));
            rows.map(|(masses, values)| masses.iter().zip(values).map(|(mass, value)| mass * value).sum()).collect()
        };
        let by_node: Vec<f64> = masses.chunks(mesh.cells()).map(sum).collect();
        survey.add_bends(axis, &by_node, share);
        let drift = speeds(&self.view, self.flows.len(), mesh).map(|own| own.1.drift);
        let is_carried = drift.is_some() && !mesh.motions[state].as_ref().is_some_and(|motion| motion.is_noisy());
        for ((flow, _), rates) in self.flows.iter().zip(&self.view.outputs) {
            // However thin the layer is in which a drift's passengers are removed, all that enter it are.
            if !is_carried || flow.change >= 0 {
                survey.add_bends(axis, &weighted(rates), share);
            }
        }
        if let Some(drift) = drift.filter(|_| is_carried) {
            survey.add_passages(axis, &by_node, &weighted(drift), &weighted(&self.losses()), share);
        }
    }
}

/// With its state, if the trait moves.
fn speeds<'a>(view: &'a View, flows: usize, mesh: &Mesh) -> Option<(StateId, Speeds<'a>)> {
    let [drift, noise] = &view.outputs[flows..] else { return None };
    Some((view.state?, Speeds { drift, noise, places: mesh.cells() }))
}
