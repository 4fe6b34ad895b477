//! From the rate-graph of a points model to its population balance.
//!
//! Each count and kernel sum is replaced by its mean, in which the focal individual counts for nothing. With a `scale`,
//! the leading term for a large population is then taken.

use super::balance::{Balance, DriftAndNoise, Flow, Gain, NewTrait};
use crate::error::Result;
use crate::expr::Expr;
use crate::graph::{Formula, Graph, Product, Symbol, Trait, TransitionId};
use crate::limit::equations::{Average, Integral, System};
use crate::limit::error::{LimitError, TransitionOrigin};
use crate::limit::quantity::{Quantity, given, given_symbol, non_population, total};
use crate::limit::ranges::Ranges;
use crate::limit::scale::{Normalisation, Scaling};
use crate::limit::transitions::{is_net_deaths, signed_rate};

impl Balance {
    pub fn of(graph: &Graph) -> Result<Self> {
        let scaling = graph.scale.map(|scale| Scaling::new(graph, scale, Ranges::new(graph)));
        let mut deriver = BalanceDeriver { graph, system: System::empty(Average::None), scaling };

        let mut flows = Vec::new();
        for (id, transition) in TransitionId::enumerate(&graph.transitions) {
            if !is_net_deaths(transition) {
                flows.push(deriver.flow(id).map_err(|cause| TransitionOrigin::of(graph, transition).locate(cause))?);
            }
        }
        let mut motions = Vec::new();
        for declared in &graph.traits {
            let drift = deriver.motion(declared, "drift", &declared.drift)?;
            let noise = deriver.motion(declared, "noise", &declared.noise)?;
            motions.push(DriftAndNoise { drift, noise });
        }

        let scale = graph.scale.map_or(1.0, |scale| graph.parameters[scale].values[0]);
        Ok(Self { notes: deriver.system.notes, integrals: deriver.system.integrals, flows, motions, scale })
    }
}

struct BalanceDeriver<'g> {
    graph: &'g Graph,
    /// It gathers the integrals and the notes.
    system: System,
    scaling: Option<Scaling<'g>>,
}

impl BalanceDeriver<'_> {
    fn flow(&mut self, id: TransitionId) -> Result<Flow> {
        let transition = &self.graph.transitions[id];
        let source = transition.focal();
        let via = transition.via().map(|via| via.kernel);
        // A rate for each individual stays finite as the scale grows, and one of arrivals grows in proportion.
        let order = if source.is_some() { 0.0 } else { 1.0 };
        let rate = self.limit(signed_rate(transition), Normalisation { order, via })?;
        if let Some(scaling) = &self.scaling
            && let Some(note) = scaling.note_on_loss(transition, &rate)
        {
            self.system.notes.push(note);
        }

        let mut change = if source.is_some() { -1 } else { 0 };
        let mut gains = Vec::new();
        for product in &transition.products {
            if Some(product.state) == source && product.via.is_none() && product.traits.is_empty() {
                change += i64::from(product.count);
            } else {
                gains.push(self.gain(product)?);
            }
        }
        Ok(Flow { transition: id, source, rate, via, change, gains })
    }

    fn gain(&mut self, product: &Product) -> Result<Gain> {
        let mut traits = Vec::new();
        for set in &product.traits {
            let reads_counts = set.formula.reads(|symbol| symbol.is_population());
            let formula =
                if reads_counts { self.limit(&set.formula, Normalisation::NONE)? } else { given(&set.formula) };
            traits.push(NewTrait { name: set.name, formula });
        }
        Ok(Gain { state: product.state, count: product.count, sent: product.via.is_some(), traits })
    }

    /// The limit of a trait's drift or noise, as `part` says for a message.
    fn motion(&mut self, declared: &Trait, part: &'static str, formula: &Option<Formula>) -> Result<Expr<Quantity>> {
        let graph = self.graph;
        self.limit(formula.as_ref().unwrap_or(&Expr::Number(0.0)), Normalisation::NONE).map_err(|cause| {
            let state = graph.states[declared.state].clone();
            let name = graph.trait_names[declared.name].clone();
            LimitError::InTrait { origin: graph.cite(declared.line), part, state, name, cause }.into()
        })
    }

    fn limit(&mut self, formula: &Formula, normalisation: Normalisation) -> Result<Expr<Quantity>> {
        let at_means = formula.substitute(&mut |&symbol| match symbol {
            Symbol::State(state) | Symbol::Global(state) => total(state),
            Symbol::Sum(sum) => self.system.integral(Integral::of_kernel_sum(&self.graph.sums[sum])),
            non_population!() => given_symbol(symbol),
        });
        match &mut self.scaling {
            Some(scaling) => scaling.limit(&at_means, normalisation, &[], &self.system.integrals),
            None => Ok(at_means),
        }
    }
}
