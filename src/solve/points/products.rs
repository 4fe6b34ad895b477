//! From the events of one transition to what they add: the products' traits, and their dispersal.

use super::dispersal::DispersalOperator;
use super::error::{DensityError, Obstacle};
use super::formulas::StateFormulas;
use super::heredity::{Heredity, Lineage, spread};
use super::law::Law;
use super::mesh::Mesh;
use super::quantities::is_trait_symbol;
use super::routes::Outflow;
use super::tuning::MOST_DRAWS;
use crate::error::Result;
use crate::graph::{Change, Who};
use crate::limit::points::{Flow, Gain};
use crate::solve::vector::add_scaled;

pub struct FlowProducts {
    /// What an event does to the source itself, where it is.
    change: Option<Change>,
    dispersal: Option<DispersalOperator>,
    /// Whether the kernel reads the parent's trait, and so has to act before that is forgotten.
    sends_first: bool,
    gains: Vec<InheritedGain>,
    /// Room for what is being sent, by node and cell.
    in_transit: Vec<f64>,
    /// Whether a product's trait has been found not to be a number.
    pub undefined: bool,
}

/// A product, with the way in which it gets its trait.
struct InheritedGain {
    gain: Gain,
    heredity: Heredity,
}

impl FlowProducts {
    pub fn new(mesh: &Mesh, flow: &Flow) -> Result<Self> {
        let graph = mesh.graph;
        let transition = &graph.transitions[flow.transition];
        let refuse = |obstacle: Obstacle| {
            let origin = graph.cite(transition.line);
            Err(DensityError::Unsolvable { origin, transition: transition.title(), obstacle }.into())
        };
        graph.check_fixed_traits(transition)?;

        let mut gains = Vec::new();
        for gain in &flow.gains {
            let law = Law::of_gain(graph, gain, mesh.axes[gain.state].name);
            if law.dimensions() > MOST_DRAWS {
                return refuse(Obstacle::ManyDraws);
            }
            let heredity = Heredity::new(law, mesh, flow.source, gain.state);
            gains.push(InheritedGain { gain: gain.clone(), heredity });
        }

        let mut dispersal = None;
        let mut sends_first = false;
        if let Some(kernel) = flow.via
            && let Some(sent) = gains.iter().find(|product| product.gain.sent)
        {
            let reads = |who| graph.kernels[kernel].reads(|symbol| is_trait_symbol(&symbol) && symbol.who() == who);
            let outflow = if flow.change != 0 || gains.len() > 1 { Outflow::Needed } else { Outflow::Unneeded };
            let reads_new_trait = reads(Who::Other) && !sent.gain.traits.is_empty();
            if reads_new_trait && (outflow == Outflow::Needed || reads(Who::Focal)) {
                return refuse(Obstacle::KernelReadsBoth);
            }
            sends_first = !reads_new_trait && (reads(Who::Focal) || reads(Who::Other));
            if sends_first && matches!(sent.heredity, Heredity::Varying(_)) {
                return refuse(Obstacle::TraitVaries);
            }
            let state_read = if reads_new_trait {
                Some(sent.gain.state)
            } else if sends_first {
                flow.source
            } else {
                None
            };
            dispersal = Some(DispersalOperator::new(mesh, kernel, state_read, outflow)?);
        }

        let change = flow.source.map(|state| Change { state, by: flow.change }).filter(|change| change.by != 0);
        Ok(Self { change, dispersal, sends_first, gains, in_transit: Vec::new(), undefined: false })
    }

    /// `events` are by the source's node and cell, and for each unit of a dispersal kernel's mass. They are used up.
    pub fn add_to(&mut self, slope: &mut [f64], events: &mut [f64], mesh: &Mesh, formulas: &StateFormulas) {
        self.add_sent(slope, events, mesh, formulas);
        if let Some(dispersal) = &self.dispersal
            && (self.change.is_some() || self.gains.len() > 1)
        {
            dispersal.weigh(events);
        }
        if let Some(Change { state, by }) = self.change {
            add_scaled(&mut slope[mesh.of(state)], by as f64, events);
        }
        for InheritedGain { gain, heredity } in &mut self.gains {
            if !gain.sent {
                let lineage = Lineage { parent: mesh.axis(formulas.state), product: &mesh.axes[gain.state] };
                let out = &mut slope[mesh.of(gain.state)];
                self.undefined |= !heredity.add_to(out, f64::from(gain.count), events, lineage, formulas);
            }
        }
    }

    /// Adds the product that lands elsewhere, if there is one.
    fn add_sent(&mut self, slope: &mut [f64], events: &[f64], mesh: &Mesh, formulas: &StateFormulas) {
        let Some(dispersal) = &mut self.dispersal else { return };
        let Some(InheritedGain { gain, heredity }) = self.gains.iter_mut().find(|product| product.gain.sent) else {
            return;
        };
        let lineage = Lineage { parent: mesh.axis(formulas.state), product: &mesh.axes[gain.state] };
        let out = &mut slope[mesh.of(gain.state)];
        let in_transit = &mut self.in_transit;
        in_transit.clear();
        dispersal.follow(mesh);

        if let Heredity::Alike(masses) = heredity
            && (self.sends_first || dispersal.nodes() == 1)
        {
            spread(masses, 1.0, &dispersal.send_together(mesh, events), out);
        } else if self.sends_first {
            in_transit.extend_from_slice(events);
            dispersal.send(mesh, in_transit);
            self.undefined |= !heredity.add_to(out, 1.0, in_transit, lineage, formulas);
        } else {
            in_transit.resize(out.len(), 0.0);
            self.undefined |= !heredity.add_to(in_transit, 1.0, events, lineage, formulas);
            dispersal.send(mesh, in_transit);
            add_scaled(out, 1.0, in_transit);
        }
    }
}
