//! The integro-differential equations of a points model (Campillo and Joannides 2009, Theorem 6.1, in strong form).

mod notation;
mod paper;

use super::derive::{given, unknown};
use super::ranges::{Ranges, bound, is_defined};
use super::scale::Scaling;
use super::{Integral, Quantity, System, Term};
use crate::error::{Error, Result};
use crate::expr::print::Document;
use crate::expr::{Expr, Op};
use crate::graph::{
    Direction, Formula, Graph, KernelForm, KernelId, Net, StateId, Symbol, TraitId, Transition, TransitionId,
};
use crate::limit::Average;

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
    /// None for arrivals.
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

#[derive(Clone, Debug)]
pub struct Gain {
    pub state: StateId,
    pub count: u32,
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

pub fn document(graph: &Graph) -> Result<Document> {
    Ok(paper::document(graph, &Balance::of(graph)?))
}

struct Deriver<'g> {
    graph: &'g Graph,
    system: System,
    scaling: Option<Scaling<'g>>,
}

impl Balance {
    pub fn of(graph: &Graph) -> Result<Self> {
        let scaling = graph.scale.map(|scale| Scaling::new(graph, scale, Ranges::new(graph)));
        let mut deriver = Deriver { graph, system: System::empty(Average::None), scaling };
        let located = |line: usize, what: &str, error: Error| {
            Error::new(error.kind(), format!("{}: in {what}, {error}", graph.cite(line)))
        };
        let mut flows = Vec::new();
        for (index, own) in
            TransitionId::enumerate(&graph.transitions).filter(|own| !matches!(own.1.net, Some(Net::Deaths)))
        {
            flows.push(
                deriver.flow(index, own).map_err(|error| located(own.line, &format!("`{}`", own.title()), error))?,
            );
        }
        let mut motions = Vec::new();
        for own in &graph.traits {
            let name = format!("{}.{}", graph.states[own.state], graph.trait_names[own.name]);
            let [drift, noise] = [("drift", &own.drift), ("noise", &own.noise)].map(|(word, formula)| {
                let limit = deriver.limit(formula.as_ref().unwrap_or(&Expr::Number(0.0)), 0.0, None);
                limit.map_err(|error| located(own.line, &format!("the {word} of {name}"), error))
            });
            motions.push(DriftAndNoise { drift: drift?, noise: noise? });
        }
        let scale = graph.scale.map_or(1.0, |scale| graph.parameters[scale].values[0]);
        Ok(Self { notes: deriver.system.notes, integrals: deriver.system.integrals, flows, motions, scale })
    }

    /// The same equations in the form that sites and counts have, for a model without traits.
    pub fn into_system(self, graph: &Graph) -> System {
        let mut system = System { integrals: self.integrals, scale: self.scale, ..System::empty(Average::None) };
        let (mut parts, ranges) = (vec![Vec::new(); graph.states.len()], Ranges::new(graph));
        for flow in self.flows {
            let (transition, amount) = (&graph.transitions[flow.transition], flow.source.map_or(1.0.into(), unknown));
            let rate = match is_defined(bound(&flow.rate, |&quantity| ranges.of(quantity))) {
                true => (amount * flow.rate).simplified(),
                false => Expr::call(Op::Times, [amount, flow.rate]),
            };
            let (changes, via) = (transition.local_changes(), transition.via());
            if let Some(crate::graph::Via { kernel, state }) = via {
                let (direction, integrand) = (Direction::ToFocal, rate.clone());
                parts[state].push(system.integral(Integral { kernel, direction, integrand, without_own: false }));
            }
            for &crate::graph::Change { state, by: change } in &changes {
                parts[state].push(Expr::Number(change as f64) * rate.clone() * outflow(graph, flow.via));
            }
            match transition.net {
                Some(_) => system.terms.extend(Term::halves(transition.reactants[0].state, &rate)),
                None => system.terms.push(Term { changes, via, rate }),
            }
        }
        system.derivatives = parts.into_iter().map(|terms| Expr::sum(terms).simplified()).collect();
        system
    }
}

/// The mass of a dispersal kernel, if there is one.
fn outflow(graph: &Graph, via: Option<KernelId>) -> Expr<Quantity> {
    let formula = via.filter(|&kernel| matches!(graph.kernels[kernel].form, KernelForm::Formula { .. }));
    formula.map_or(Expr::Number(1.0), |kernel| Expr::Var(Quantity::Outflow(kernel)))
}

impl Deriver<'_> {
    fn flow(&mut self, index: TransitionId, transition: &Transition) -> Result<Flow> {
        let (source, via) = (transition.focal(), transition.via().map(|via| via.kernel));
        let formula = if let Some(Net::Births(signed)) = &transition.net { signed } else { &transition.rate };
        let rate = self.limit(formula, if source.is_some() { 0.0 } else { 1.0 }, via)?;
        self.system.notes.extend(self.scaling.as_ref().and_then(|scaling| scaling.vanished(transition, &rate)));
        let (mut change, mut gains) = (-i64::from(source.is_some()), Vec::new());
        for product in &transition.products {
            if Some(product.state) == source && product.via.is_none() && product.traits.is_empty() {
                change += i64::from(product.count);
                continue;
            }
            let traits = product.traits.iter().map(|crate::graph::TraitFormula { name, formula }| {
                let reads_counts = formula.reads(|symbol| symbol.is_population());
                Ok(NewTrait {
                    name: *name,
                    formula: if reads_counts { self.limit(formula, 0.0, None)? } else { given(formula) },
                })
            });
            let traits = traits.collect::<Result<_>>()?;
            gains.push(Gain { state: product.state, count: product.count, sent: product.via.is_some(), traits });
        }
        Ok(Flow { transition: index, source, rate, via, change, gains })
    }

    /// The limit of a formula over this power of the scale. In it the focal individual counts for nothing.
    fn limit(&mut self, formula: &Formula, order: f64, via: Option<KernelId>) -> Result<Expr<Quantity>> {
        let expr = formula.substitute(&mut |&symbol| match symbol {
            Symbol::State(state) | Symbol::Global(state) => Expr::Var(Quantity::Total(state)),
            Symbol::Sum(sum) => {
                let sum = &self.graph.sums[sum];
                let (kernel, integrand) = (sum.kernel, Expr::sum(sum.states.iter().copied().map(unknown)));
                self.system.integral(Integral {
                    kernel,
                    direction: Direction::FromFocal,
                    integrand,
                    without_own: false,
                })
            }
            _ => Expr::Var(Quantity::Given(symbol)),
        });
        match &mut self.scaling {
            Some(scaling) => scaling.limit(&expr, order, via, &[], &self.system.integrals),
            None => Ok(expr),
        }
    }
}

impl Integral {
    /// The states that a kernel sum of a points model runs over.
    pub fn states(&self) -> Vec<StateId> {
        let state = |quantity| if let Quantity::Unknown(state) = quantity { Some(state) } else { None };
        self.integrand.variables().into_iter().filter_map(state).collect()
    }
}
