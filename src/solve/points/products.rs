//! From the events of one transition to what they add: the products' traits, and their dispersal.

use super::dispersal::Dispersal;
use super::heredity::{Heredity, spread};
use super::law::Law;
use super::mesh::Mesh;
use super::view::View;
use crate::error::{Error, Result};
use crate::graph::{Symbol, Who};
use crate::limit::points::{Flow, Gain};
use crate::solve::time::vector::add_scaled;

pub struct Products {
    /// The source's state and its change in place.
    change: Option<(crate::graph::StateId, f64)>,
    dispersal: Option<Dispersal>,
    /// Whether the kernel reads the parent's trait, and so has to act before that is forgotten.
    sends_first: bool,
    gains: Vec<(Gain, Heredity)>,
    buffers: [Vec<f64>; 2],
    /// Whether a product's trait has been found not to be a number.
    pub undefined: bool,
}

impl Products {
    pub fn new(mesh: &Mesh, flow: &Flow) -> Result<Self> {
        let (graph, transition) = (mesh.graph, &mesh.graph.transitions[flow.transition]);
        let refuse = |what: &str| {
            let (origin, title) = (graph.cite(transition.line), transition.title());
            Error::run(format!("{origin}: `solve` cannot integrate `{title}`, because {what}; `simulate` can run it"))
        };
        graph.check_fixed_traits(transition)?;
        let mut gains = Vec::new();
        for gain in &flow.gains {
            let law = Law::of_gain(graph, gain, mesh.axes[gain.state].name);
            if law.dimensions() > 4 {
                return Err(refuse("a product's trait holds more than four draws"));
            }
            gains.push((gain.clone(), Heredity::new(law, mesh, flow.source, gain.state)));
        }
        let (mut dispersal, mut sends_first) = (None, false);
        if let Some((kernel, sent)) = flow.via.zip(flow.gains.iter().find(|gain| gain.sent)) {
            let reads =
                |who| graph.kernels[kernel].reads(|symbol| matches!(symbol, Symbol::Trait(_, own) if own == who));
            let (counted, by_product) =
                (flow.change != 0 || gains.len() > 1, reads(Who::Other) && !sent.traits.is_empty());
            if by_product && (counted || reads(Who::Focal)) {
                return Err(refuse("its kernel reads a trait that the product sets, and the parent matters to it too"));
            }
            sends_first = !by_product && (reads(Who::Focal) || reads(Who::Other));
            if sends_first && gains.iter().any(|own| own.0.sent && matches!(own.1, Heredity::Varying(_))) {
                return Err(refuse("its kernel reads the parent's trait, and the product's trait more than that"));
            }
            let reader = if by_product { Some(sent.state) } else { flow.source.filter(|_| sends_first) };
            dispersal = Some(Dispersal::new(mesh, kernel, reader, counted)?);
        }
        let change = flow.source.filter(|_| flow.change != 0).map(|state| (state, flow.change as f64));
        Ok(Self { change, dispersal, sends_first, gains, buffers: Default::default(), undefined: false })
    }

    /// `events` are by the source's node and cell, and for each unit of a dispersal kernel's mass. They are used up.
    pub fn add_to(&mut self, slope: &mut [f64], events: &mut [f64], mesh: &Mesh, view: &View) {
        let [parents, children] = &mut self.buffers;
        let parent = mesh.axis(view.state);
        if let Some((dispersal, (gain, heredity))) =
            self.dispersal.as_mut().zip(self.gains.iter_mut().find(|own| own.0.sent))
        {
            let (axis, out) = (&mesh.axes[gain.state], &mut slope[mesh.of(gain.state)]);
            dispersal.follow(mesh);
            parents.clear();
            match heredity {
                Heredity::Alike(masses) if self.sends_first || dispersal.nodes() == 1 => {
                    spread(masses, 1.0, &dispersal.send_together(mesh, events), out);
                }
                _ if self.sends_first => {
                    parents.extend_from_slice(events);
                    dispersal.send(mesh, parents);
                    self.undefined |= !heredity.add_to(out, 1.0, parents, [parent, axis], view);
                }
                _ => {
                    children.clear();
                    children.resize(out.len(), 0.0);
                    self.undefined |= !heredity.add_to(children, 1.0, events, [parent, axis], view);
                    dispersal.send(mesh, children);
                    add_scaled(out, 1.0, children);
                }
            }
            if self.change.is_some() || self.gains.len() > 1 {
                dispersal.weigh(events);
            }
        }
        if let Some((state, change)) = self.change {
            add_scaled(&mut slope[mesh.of(state)], change, events);
        }
        for (gain, heredity) in self.gains.iter_mut().filter(|own| !own.0.sent) {
            let (axis, out) = (&mesh.axes[gain.state], &mut slope[mesh.of(gain.state)]);
            self.undefined |= !heredity.add_to(out, f64::from(gain.count), events, [parent, axis], view);
        }
    }
}
