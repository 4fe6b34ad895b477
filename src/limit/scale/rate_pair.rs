//! Each rate as the model has it, compiled beside its large-population limit.

use super::sample_places::SamplePlace;
use super::scaling::{Normalisation, Scaling, parameter_of};
use crate::expr::{Expr, Program};
use crate::graph::{Family, Formula, Graph, ParameterId, Per, Reactant, StateId, Symbol, Transition};
use crate::limit::equations::Integral;
use crate::limit::quantity::{IntegralId, Quantity, given, given_symbol, non_population, total, unknown};
use crate::limit::ranges::Ranges;
use crate::limit::transitions::{is_net_deaths, signed_rate};
use crate::space::Space;

/// The rate of a transition, or a formula for a trait, in its exact form and in the limit.
pub struct RatePair<'g> {
    /// Such as "the rate of `A -> 0`".
    pub subject: String,
    pub line: usize,
    /// None for the formula of a trait.
    transition: Option<&'g Transition>,
    /// The states that have to be there for it to matter.
    needed: Vec<StateId>,
    pub exact: Program<Quantity>,
    /// In terms of counts over the scale, but in the units of `exact`. None if nothing is dropped.
    pub limit: Option<Program<Quantity>>,
}

/// How many of a state one event adds, takes or moves.
pub struct Turnover {
    pub state: StateId,
    pub individuals: f64,
}

impl<'g> RatePair<'g> {
    /// All of a model's rates, and those formulas for traits that may read counts. None if any has no limit.
    pub fn all(graph: &'g Graph, scale: ParameterId) -> Option<Vec<Self>> {
        let mut compiler = PairCompiler::new(graph, scale);
        let mut pairs = Vec::new();
        for transition in graph.transitions.iter().filter(|transition| !is_net_deaths(transition)) {
            pairs.push(compiler.of_transition(transition)?);
            for set in transition.products.iter().flat_map(|product| &product.traits) {
                if set.formula.reads(|symbol| symbol.is_population()) {
                    let subject = format!("the {} that `{}` gives", graph.trait_names[set.name], transition.title());
                    pairs.push(compiler.of_trait(
                        subject,
                        transition.line,
                        reactant_states(transition),
                        &set.formula,
                    )?);
                }
            }
        }
        for declared in &graph.traits {
            for (part, formula) in [("drift", &declared.drift), ("noise", &declared.noise)] {
                let Some(formula) = formula else { continue };
                let subject =
                    format!("the {part} of {}.{}", graph.states[declared.state], graph.trait_names[declared.name]);
                pairs.push(compiler.of_trait(subject, declared.line, vec![declared.state], formula)?);
            }
        }
        Some(pairs)
    }

    pub fn is_net(&self) -> bool {
        self.transition.is_some_and(|transition| transition.net.is_some())
    }

    /// What the rate is multiplied by to give events in a unit of time.
    pub fn weight(&self, place: &SamplePlace, count: impl Fn(StateId) -> f64) -> f64 {
        if !self.needed.iter().all(|&state| count(state) > 0.0) {
            return 0.0;
        }
        let Some(transition) = self.transition else { return 1.0 };
        let ways = |reactant: &Reactant| count(reactant.state).powf(f64::from(reactant.count));
        let choices = match transition.per {
            Per::Choice => transition.reactants.iter().map(ways).product(),
            Per::Place => 1.0,
        };
        choices * transition.via().map_or(1.0, |via| place.masses[via.kernel])
    }

    /// What an event does to each state that it changes.
    pub fn turnovers(&self) -> Vec<Turnover> {
        let Some(transition) = self.transition else { return Vec::new() };
        let mut turnovers = Vec::new();
        for change in transition.local_changes() {
            turnovers.push(Turnover { state: change.state, individuals: change.by.abs() as f64 });
        }
        if let Some(via) = transition.via() {
            turnovers.push(Turnover { state: via.state, individuals: 1.0 });
        }
        turnovers
    }
}

fn reactant_states(transition: &Transition) -> Vec<StateId> {
    transition.reactants.iter().map(|reactant| reactant.state).collect()
}

/// Makes the pairs of one model.
struct PairCompiler<'g> {
    graph: &'g Graph,
    scaling: Scaling<'g>,
    /// One for each of the graph's kernel sums.
    integrals: Vec<Integral>,
}

impl<'g> PairCompiler<'g> {
    fn new(graph: &'g Graph, scale: ParameterId) -> Self {
        let integrals = graph.sums.iter().map(Integral::of_kernel_sum).collect();
        Self { graph, scaling: Scaling::new(graph, scale, Ranges::new(graph)), integrals }
    }

    fn of_transition(&mut self, transition: &'g Transition) -> Option<RatePair<'g>> {
        let normalisation = Normalisation::of_transition(transition);
        let exact = self.in_quantities(signed_rate(transition));
        let limit = self.scaling.limit(&exact, normalisation, &transition.reactants, &self.integrals).ok()?;
        Some(RatePair {
            subject: format!("the rate of `{}`", transition.title()),
            line: transition.line,
            transition: Some(transition),
            needed: reactant_states(transition),
            limit: self.if_different(&exact, limit * self.scaling.scale().pow(normalisation.order)),
            exact: Program::of(&exact),
        })
    }

    fn of_trait(
        &mut self,
        subject: String,
        line: usize,
        needed: Vec<StateId>,
        formula: &Formula,
    ) -> Option<RatePair<'g>> {
        let exact = self.in_quantities(formula);
        let limit = self.scaling.limit(&exact, Normalisation::NONE, &[], &self.integrals).ok()?;
        let exact = with_draws_summed(&exact);
        let limit = self.if_different(&exact, with_draws_summed(&limit));
        Some(RatePair { subject, line, transition: None, needed, exact: Program::of(&exact), limit })
    }

    /// A formula in terms of quantities, which stand for counts here.
    fn in_quantities(&self, formula: &Formula) -> Expr<Quantity> {
        let is_counts = self.graph.family == Family::Counts;
        formula.substitute(&mut |&symbol| match symbol {
            Symbol::State(state) if is_counts => unknown(state),
            Symbol::Global(state) if is_counts && matches!(self.graph.space, Space::Mixed) => unknown(state),
            Symbol::State(state) | Symbol::Global(state) => total(state),
            Symbol::Sum(sum) => Expr::Var(Quantity::Integral(IntegralId::new(sum.index()))),
            non_population!() => given_symbol(symbol),
        })
    }

    /// The limit, unless it is the exact rate in other terms.
    fn if_different(&self, exact: &Expr<Quantity>, limit: Expr<Quantity>) -> Option<Program<Quantity>> {
        let in_densities = exact.substitute(&mut |&quantity| {
            if quantity.is_population() { self.scaling.scale() * Expr::Var(quantity) } else { Expr::Var(quantity) }
        });
        let is_same = self.spelled_out(&in_densities).same_as(&self.spelled_out(&limit));
        (!is_same).then(|| Program::of(&limit))
    }

    /// With the parameters that follow the scale replaced by their definitions.
    fn spelled_out(&self, expr: &Expr<Quantity>) -> Expr<Quantity> {
        let spelled = expr.substitute(&mut |&quantity| {
            if let Quantity::Given(symbol) = quantity
                && let Some(parameter) = parameter_of(symbol)
                && let [formula] = &self.graph.parameters[parameter].definition[..]
                && self.scaling.changes_with_scale(&given(formula))
            {
                return self.spelled_out(&given(formula));
            }
            Expr::Var(quantity)
        });
        spelled.inlined()
    }
}

/// With each draw replaced by the sum of its arguments, in which any change to them shows.
fn with_draws_summed(expr: &Expr<Quantity>) -> Expr<Quantity> {
    expr.inlined().rewritten(&mut |node| match &node {
        Expr::Call(op, operands) if op.is_draw() => Expr::sum(operands.iter().cloned()),
        _ => node,
    })
}
