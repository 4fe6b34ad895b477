//! From the events of one transition to what they add: the products' traits, and their dispersal.

use super::axis::Axis;
use super::dispersal::Dispersal;
use super::doubts;
use super::law::{Law, deposit};
use super::mesh::Mesh;
use super::view::View;
use crate::graph::{Symbol, Who};
use crate::limit::Quantity;
use crate::limit::points::{Flow, Gain};
use crate::solve::time::vector::add_scaled;
use crate::{Error, Result};

pub struct Products {
    /// The source's state and its change in place.
    change: Option<(usize, f64)>,
    dispersal: Option<Dispersal>,
    /// Whether the kernel reads the parent's trait, and so has to act before that is forgotten.
    sends_first: bool,
    gains: Vec<(Gain, Heredity)>,
    buffers: [Vec<f64>; 2],
    /// Whether a product's trait has been found not to be a number.
    pub undefined: bool,
}

/// Masses at the product's nodes.
type Masses = Vec<(usize, f64)>;

enum Heredity {
    /// The same for every parent.
    Alike(Masses),
    /// For each of the parent's nodes; none where the trait is not a number.
    ByParent(Vec<Option<Masses>>),
    /// It depends on the place, the time or the population, and is worked out at each evaluation.
    Varying(Law),
}

/// Quadrature points for a law that is worked out again and again.
const FEW: usize = 48;

impl Products {
    pub fn new(mesh: &Mesh, flow: &Flow, parent: &Axis, warnings: &mut Vec<String>) -> Result<Self> {
        let (graph, transition) = (mesh.graph, &mesh.graph.transitions[flow.transition]);
        let refuse = |what: &str| {
            let (origin, title) = (graph.cite(transition.line), transition.title());
            Error::run(format!("{origin}: `solve` cannot integrate `{title}`, because {what}; `simulate` can run it"))
        };
        graph.check_fixed_traits(transition)?;
        let mut gains = Vec::new();
        for gain in &flow.gains {
            let axis = &mesh.axes[gain.state];
            let law = Law::of_gain(graph, gain, axis);
            if law.dimensions() > 4 {
                return Err(refuse("a product's trait holds more than four draws"));
            }
            let heredity = Heredity::new(law, parent, axis);
            if let Heredity::Alike(masses) = &heredity {
                doubts::about(mesh, gain.state, masses, warnings);
            }
            gains.push((gain.clone(), heredity));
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
            let axis = if by_product {
                &mesh.axes[sent.state]
            } else if sends_first {
                parent
            } else {
                &Axis::none()
            };
            dispersal = Some(Dispersal::new(mesh, kernel, axis, counted, warnings)?);
        }
        let change = flow.source.filter(|_| flow.change != 0).map(|state| (state, flow.change as f64));
        Ok(Self { change, dispersal, sends_first, gains, buffers: Default::default(), undefined: false })
    }

    /// `events` are by the source's node and cell, and for each unit of a dispersal kernel's mass. They are used up.
    pub fn add_to(&mut self, slope: &mut [f64], events: &mut [f64], mesh: &Mesh, view: &View) {
        let [parents, children] = &mut self.buffers;
        if let Some((dispersal, (gain, heredity))) =
            self.dispersal.as_mut().zip(self.gains.iter_mut().find(|own| own.0.sent))
        {
            let (axis, out) = (&mesh.axes[gain.state], &mut slope[mesh.of(gain.state)]);
            parents.clear();
            match heredity {
                Heredity::Alike(masses) if self.sends_first || dispersal.nodes() == 1 => {
                    spread(masses, 1.0, &dispersal.send_together(mesh, events), out);
                }
                _ if self.sends_first => {
                    parents.extend_from_slice(events);
                    dispersal.send(mesh, parents);
                    self.undefined |= !heredity.add_to(out, 1.0, parents, axis, view);
                }
                _ => {
                    children.clear();
                    children.resize(out.len(), 0.0);
                    self.undefined |= !heredity.add_to(children, 1.0, events, axis, view);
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
            self.undefined |= !heredity.add_to(out, f64::from(gain.count), events, axis, view);
        }
    }
}

/// Adds values by cell to each of some nodes.
#[inline]
fn spread(masses: &Masses, count: f64, values: &[f64], out: &mut [f64]) {
    if let [value] = values {
        return masses.iter().for_each(|&(node, mass)| out[node] += count * mass * value);
    }
    for &(node, mass) in masses {
        add_scaled(&mut out[node * values.len()..][..values.len()], count * mass, values);
    }
}

/// None if the trait may be anything but a number.
fn masses(law: &mut Law, points: usize, axis: &Axis, read: &dyn Fn(Quantity) -> f64) -> Option<Masses> {
    let mut outcomes = law.outcomes(points, read);
    outcomes.iter_mut().for_each(|outcome| outcome.0 = axis.reflect(outcome.0));
    outcomes.iter().all(|outcome| outcome.0.is_finite()).then(|| deposit(&outcomes, axis))
}

impl Heredity {
    fn new(mut law: Law, parent: &Axis, axis: &Axis) -> Self {
        let points = 8 * axis.cells.max(128);
        if law.reads(|quantity| !matches!(quantity, Quantity::Given(Symbol::Trait(..)))) {
            return Self::Varying(law);
        }
        if !law.reads(|_| true)
            && let Some(masses) = masses(&mut law, 4 * points, axis, &|_| f64::NAN)
        {
            return Self::Alike(masses);
        }
        Self::ByParent(parent.nodes.iter().map(|&node| masses(&mut law, points, axis, &|_| node)).collect())
    }

    /// Adds `count` products for each event. Gives false if the trait of some of them is not a number.
    fn add_to(&mut self, out: &mut [f64], count: f64, events: &[f64], axis: &Axis, view: &View) -> bool {
        let (cells, mut defined) = (out.len() / axis.len(), true);
        match self {
            Self::Alike(masses) => {
                let mut all = vec![0.0; cells];
                events.chunks(cells).for_each(|events| add_scaled(&mut all, 1.0, events));
                spread(masses, count, &all, out);
            }
            Self::ByParent(rows) => {
                for (masses, events) in rows.iter().zip(events.chunks(cells)) {
                    match masses {
                        Some(masses) => spread(masses, count, events, out),
                        None => defined &= events.iter().all(|&events| events < 1e-12),
                    }
                }
            }
            Self::Varying(law) => {
                for (index, &events) in events.iter().enumerate().filter(|events| *events.1 != 0.0) {
                    match masses(law, FEW, axis, &|quantity| view.read(quantity, index)) {
                        Some(masses) => masses
                            .iter()
                            .for_each(|(node, mass)| out[node * cells + index % cells] += count * mass * events),
                        None => defined &= events < 1e-12,
                    }
                }
            }
        }
        defined
    }
}
