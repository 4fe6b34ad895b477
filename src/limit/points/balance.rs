//! The population balance of a points model: how each transition, and each trait's motion, changes the densities.

use crate::expr::{Expr, Op};
use crate::graph::{Graph, KernelForm, KernelId, StateId, TraitId, TransitionId};
use crate::limit::equations::{Average, Integral, System, Term};
use crate::limit::quantity::{Quantity, unknown};
use crate::limit::ranges::Ranges;

/// What is printed and what is solved are both this. Each state's unknown is its density in space and traits, over
/// the `scale`.
#[derive(Clone, Debug)]
pub struct Balance {
    /// The kernel sums, each over a sum of unknowns. They run over the other's traits as well as its place.
    pub integrals: Vec<Integral>,
    pub flows: Vec<Flow>,
    /// One for each of the graph's traits.
    pub motions: Vec<DriftAndNoise>,
    pub scale: f64,
    pub notes: Vec<String>,
}

/// One transition's part in the equations. The two halves of a `net` are one flow, whose rate may be negative.
#[derive(Clone, Debug)]
pub struct Flow {
    pub transition: TransitionId,
    /// The state of the individual that it happens to. None for arrivals.
    pub source: Option<StateId>,
    /// For each individual, or for arrivals for each unit of length or area.
    pub rate: Expr<Quantity>,
    /// The dispersal kernel, whose mass multiplies the rate of everything but the product that it sends.
    pub via: Option<KernelId>,
    /// How many more there are in the source's own state, place and traits after each event.
    pub change: i64,
    /// The products that differ from the source.
    pub gains: Vec<Gain>,
}

/// A product that differs from its source in state, place or traits.
#[derive(Clone, Debug)]
pub struct Gain {
    pub state: StateId,
    pub count: u32,
    /// Whether the dispersal kernel sends it elsewhere.
    pub sent: bool,
    /// Other traits are inherited.
    pub traits: Vec<NewTrait>,
}

/// A trait that a product is given, and does not inherit.
#[derive(Clone, Debug)]
pub struct NewTrait {
    pub name: TraitId,
    /// It may hold draws.
    pub formula: Expr<Quantity>,
}

/// How a trait r changes during a life: dr = drift dt + noise dB.
#[derive(Clone, Debug)]
pub struct DriftAndNoise {
    pub drift: Expr<Quantity>,
    pub noise: Expr<Quantity>,
}

impl Flow {
    /// What its rate is multiplied by: the density of its source, or 1 for arrivals.
    pub(super) fn source_density(&self) -> Expr<Quantity> {
        self.source.map_or(1.0.into(), unknown)
    }

    /// The mass of its dispersal kernel, or 1 if it has none.
    pub(super) fn outflow(&self, graph: &Graph) -> Expr<Quantity> {
        let Some(kernel) = self.via else { return Expr::Number(1.0) };
        match graph.kernels[kernel].form {
            KernelForm::Formula { .. } => Expr::Var(Quantity::Outflow(kernel)),
            KernelForm::BuiltIn { .. } | KernelForm::Matrix { .. } => Expr::Number(1.0),
        }
    }
}

impl Balance {
    /// The same equations in the form that sites and counts have, for a model without traits.
    pub fn into_system(self, graph: &Graph) -> System {
        let ranges = Ranges::new(graph);
        let mut system = System { integrals: self.integrals, scale: self.scale, ..System::empty(Average::None) };
        // The summands of each state's derivative.
        let mut summands = vec![Vec::new(); graph.states.len()];
        for flow in &self.flows {
            let rate = if ranges.is_defined(&flow.rate) {
                (flow.source_density() * flow.rate.clone()).simplified()
            } else {
                Expr::call(Op::Times, [flow.source_density(), flow.rate.clone()])
            };

            let transition = &graph.transitions[flow.transition];
            let via = transition.via();
            if let Some(via) = via {
                summands[via.state].push(system.integral(Integral::arriving(via.kernel, rate.clone())));
            }
            let changes = transition.local_changes();
            for change in &changes {
                summands[change.state].push(Expr::Number(change.by as f64) * rate.clone() * flow.outflow(graph));
            }

            match transition.net {
                Some(_) => system.terms.extend(Term::halves(transition.reactants[0].state, &rate)),
                None => system.terms.push(Term { changes, via, rate }),
            }
        }
        system.derivatives = summands.into_iter().map(|summands| Expr::sum(summands).simplified()).collect();
        system
    }
}
