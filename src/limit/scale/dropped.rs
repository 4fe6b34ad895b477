//! Each rate as the model has it, beside its limit, to tell how much `scale` has dropped at given counts.

use super::Scaling;
use super::surroundings::Surroundings;
use crate::expr::{Expr, Program};
use crate::graph::{Change, ParameterId, StateId, TraitFormula};
use crate::graph::{Direction, Family, Formula, Graph, Net, Per, Symbol, Transition};
use crate::limit::IntegralId;
use crate::limit::derive::{given, unknown};
use crate::limit::ranges::Ranges;
use crate::limit::{Integral, Quantity};
use crate::space::Space;

/// The rates of a model from some of which the limit drops a term.
pub struct Dropped<'g> {
    graph: &'g Graph,
    scale: f64,
    rates: Vec<Rate<'g>>,
    surroundings: Vec<Surroundings>,
}

struct Rate<'g> {
    /// Such as "the rate of `A -> 0`".
    subject: String,
    line: usize,
    /// None for the formula of a trait.
    transition: Option<&'g Transition>,
    /// The states that have to be there for it to matter.
    bearers: Vec<StateId>,
    exact: Program<Quantity>,
    /// In terms of counts over the scale, but in the units of `exact`. None if nothing is dropped.
    limit: Option<Program<Quantity>>,
}

/// How far the limit of one rate is from the rate, at some counts.
#[derive(Clone)]
pub struct Difference {
    pub subject: String,
    pub line: usize,
    /// The two values, where they are furthest apart.
    pub exact: f64,
    pub limit: f64,
    /// The difference as a share of the rate itself.
    pub of_rate: f64,
    /// The events that it stands for, as a share of all that change the same state.
    pub of_turnover: f64,
    /// Whether any of the states that it changes is there.
    pub is_populated: bool,
}

/// Sums over the sampled places of events in a unit of time.
#[derive(Clone, Copy, Default)]
struct Flux {
    /// By whichever form of the rate gives more.
    larger: f64,
    difference: f64,
}

impl<'g> Dropped<'g> {
    /// None if the limit drops nothing, or there is none.
    pub fn of(graph: &'g Graph) -> Option<Self> {
        let scale = graph.scale.filter(|_| graph.family != Family::Sites)?;
        let mut builder = Builder::new(graph, scale);
        let mut rates = Vec::new();
        for transition in graph.transitions.iter().filter(|own| !matches!(own.net, Some(Net::Deaths))) {
            rates.push(builder.transition(transition)?);
            for TraitFormula { name, formula } in transition.products.iter().flat_map(|product| &product.traits) {
                let subject = format!("the {} that `{}` gives", graph.trait_names[*name], transition.title());
                let bearers = transition.reactants.iter().map(|reactant| reactant.state).collect();
                if formula.reads(|symbol| symbol.is_population()) {
                    rates.push(builder.of_trait(subject, transition.line, bearers, formula)?);
                }
            }
        }
        for own in &graph.traits {
            for (word, formula) in [("drift", &own.drift), ("noise", &own.noise)] {
                let Some(formula) = formula else { continue };
                let subject = format!("the {word} of {}.{}", graph.states[own.state], graph.trait_names[own.name]);
                rates.push(builder.of_trait(subject, own.line, vec![own.state], formula)?);
            }
        }
        if rates.iter().all(|rate| rate.limit.is_none()) {
            return None;
        }
        let surroundings = Surroundings::sample(graph)?;
        Some(Self { graph, scale: graph.parameters[scale].values[0], rates, surroundings })
    }

    /// The totals at which each state has as many as the scale in each place, or in each unit of length or area.
    pub fn nominal(&self) -> Vec<f64> {
        vec![self.scale * Surroundings::room(self.graph); self.graph.states.len()]
    }

    /// For each transition and place, how often an individual meets with it. An absent state is given its nominal total.
    pub fn turnover_rates(&mut self, totals: &[f64]) -> Vec<f64> {
        let graph = self.graph;
        let nominal = self.nominal();
        let totals: Vec<f64> =
            totals.iter().zip(nominal).map(|(&own, usual)| if own > 0.0 { own } else { usual }).collect();
        let mut found = Vec::new();
        for rate in &mut self.rates {
            for around in &self.surroundings {
                let count = |quantity: &Quantity| around.read(graph, *quantity, 0.0, &totals);
                let amount = |state: StateId| count(&Quantity::Unknown(state));
                let flux = rate.exact.value(count).abs() * rate.weight(around, amount);
                found.extend(rate.changes().iter().map(|change| flux / amount(change.0)).reduce(f64::max));
            }
        }
        found.retain(|rate| rate.is_normal());
        found
    }

    /// One for each rate from which a term is dropped, with these totals spread evenly over the space.
    pub fn at(&mut self, time: f64, totals: &[f64]) -> Vec<Difference> {
        let graph = self.graph;
        let mut turnover = vec![0.0; totals.len()];
        let mut found = Vec::new();
        for rate in &mut self.rates {
            let mut flux = Flux::default();
            let mut furthest = [0.0_f64; 2];
            for around in &self.surroundings {
                let count = |quantity: &Quantity| around.read(graph, *quantity, time, totals);
                let density = |own: &Quantity| count(own) / if own.is_population() { self.scale } else { 1.0 };
                let exact = rate.exact.value(count);
                let limit = rate.limit.as_mut().map_or(exact, |limit| limit.value(density));
                let weight = rate.weight(around, |state| count(&Quantity::Unknown(state)));
                if weight > 0.0 && (exact - limit).is_finite() {
                    // A `net` rate is 0 where births balance deaths. Its size shows in what it would be at half the counts.
                    let is_net = rate.transition.is_some_and(|transition| transition.net.is_some());
                    let halved = |own: &Quantity| count(own) / if own.is_population() { 2.0 } else { 1.0 };
                    let gross = if is_net { rate.exact.value(halved).abs() } else { 0.0 };
                    flux.larger += weight * exact.abs().max(limit.abs()).max(gross);
                    flux.difference += weight * (exact - limit).abs();
                    if (exact - limit).abs() > (furthest[0] - furthest[1]).abs() {
                        furthest = [exact, limit];
                    }
                }
            }
            for (state, change) in rate.changes() {
                turnover[state] += change * flux.larger;
            }
            if rate.limit.is_some() {
                found.push((&*rate, flux, furthest));
            }
        }
        let share = |part: f64, whole: f64| if part > 0.0 { part / whole } else { 0.0 };
        let mut differences = Vec::new();
        for (rate, flux, [exact, limit]) in found {
            let changes = rate.changes();
            let of_rate = share(flux.difference, flux.larger);
            let shares = changes.iter().map(|&(state, change)| share(change * flux.difference, turnover[state]));
            differences.push(Difference {
                subject: rate.subject.clone(),
                line: rate.line,
                exact,
                limit,
                of_rate,
                of_turnover: shares.reduce(f64::max).unwrap_or(of_rate),
                is_populated: changes.is_empty() || changes.iter().any(|change| totals[change.0] >= 1.0),
            });
        }
        differences
    }
}

impl Rate<'_> {
    /// What the rate is multiplied by to give events in a unit of time.
    fn weight(&self, around: &Surroundings, count: impl Fn(StateId) -> f64) -> f64 {
        let is_borne = self.bearers.iter().all(|&state| count(state) > 0.0);
        let Some(transition) = self.transition.filter(|_| is_borne) else { return f64::from(u8::from(is_borne)) };
        let choices = match transition.per {
            Per::Choice => transition.reactants.iter().map(|own| count(own.state).powf(f64::from(own.count))).product(),
            Per::Place => 1.0,
        };
        choices * transition.via().map_or(1.0, |via| around.masses[via.kernel])
    }

    /// The states that an event changes, with how many of each it adds, takes or moves.
    fn changes(&self) -> Vec<(StateId, f64)> {
        let Some(transition) = self.transition else { return Vec::new() };
        let local = transition.local_changes().into_iter().map(|Change { state, by }| (state, by.abs() as f64));
        local.chain(transition.via().map(|via| (via.state, 1.0))).collect()
    }
}

struct Builder<'g> {
    graph: &'g Graph,
    scaling: Scaling<'g>,
    /// One for each of the graph's kernel sums.
    integrals: Vec<Integral>,
}

impl<'g> Builder<'g> {
    fn new(graph: &'g Graph, scale: ParameterId) -> Self {
        let integrals = graph.sums.iter().map(|sum| Integral {
            kernel: sum.kernel,
            direction: Direction::FromFocal,
            integrand: Expr::sum(sum.states.iter().copied().map(unknown)),
            without_own: false,
        });
        Self { graph, scaling: Scaling::new(graph, scale, Ranges::new(graph)), integrals: integrals.collect() }
    }

    fn transition(&mut self, transition: &'g Transition) -> Option<Rate<'g>> {
        let formula = if let Some(Net::Births(signed)) = &transition.net { signed } else { &transition.rate };
        let chosen = if transition.per == Per::Choice { &transition.reactants[..] } else { &[] };
        let order = 1.0 - chosen.iter().map(|reactant| f64::from(reactant.count)).sum::<f64>();
        let bearers: Vec<StateId> = transition.reactants.iter().map(|reactant| reactant.state).collect();
        let present: Vec<Quantity> = bearers.iter().copied().map(Quantity::Unknown).collect();
        let exact = self.read(formula);
        let via = transition.via().map(|via| via.kernel);
        let limit = self.scaling.limit(&exact, order, via, &present, &self.integrals).ok()?;
        Some(Rate {
            subject: format!("the rate of `{}`", transition.title()),
            line: transition.line,
            transition: Some(transition),
            bearers,
            limit: self.if_different(&exact, limit * self.scaling.scale().pow(order)),
            exact: Program::of(&exact),
        })
    }

    fn of_trait(&mut self, subject: String, line: usize, bearers: Vec<StateId>, formula: &Formula) -> Option<Rate<'g>> {
        let exact = self.read(formula);
        let limit = self.scaling.limit(&exact, 0.0, None, &[], &self.integrals).ok()?;
        // A draw stands for the sum of its arguments, in which any change to them shows.
        let [exact, limit] = [exact, limit].map(|value| {
            value.inlined().rewritten(&mut |node| match &node {
                Expr::Call(op, operands) if op.is_draw() => Expr::sum(operands.iter().cloned()),
                _ => node,
            })
        });
        let limit = self.if_different(&exact, limit);
        Some(Rate { subject, line, transition: None, bearers, exact: Program::of(&exact), limit })
    }

    fn read(&self, formula: &Formula) -> Expr<Quantity> {
        let is_local = self.graph.family == Family::Counts;
        formula.substitute(&mut |&symbol| match symbol {
            Symbol::State(state) if is_local => unknown(state),
            Symbol::Global(state) if is_local && matches!(self.graph.space, Space::Mixed) => unknown(state),
            Symbol::State(state) | Symbol::Global(state) => Expr::Var(Quantity::Total(state)),
            Symbol::Sum(index) => Expr::Var(Quantity::Integral(IntegralId::new(index.index()))),
            _ => Expr::Var(Quantity::Given(symbol)),
        })
    }

    /// The limit, unless it is the exact rate in other terms.
    fn if_different(&self, exact: &Expr<Quantity>, limit: Expr<Quantity>) -> Option<Program<Quantity>> {
        let scaled = exact.substitute(&mut |&quantity| match quantity.is_population() {
            true => self.scaling.scale() * Expr::Var(quantity),
            false => Expr::Var(quantity),
        });
        let is_same = self.spelled_out(&scaled).same_as(&self.spelled_out(&limit));
        (!is_same).then(|| Program::of(&limit))
    }

    /// With the parameters that follow the scale replaced by their definitions.
    fn spelled_out(&self, expr: &Expr<Quantity>) -> Expr<Quantity> {
        let spelled = expr.substitute(&mut |&quantity| {
            let Quantity::Given(Symbol::Param(index) | Symbol::ByPatch(index, _)) = quantity else {
                return Expr::Var(quantity);
            };
            match &self.graph.parameters[index].definition[..] {
                [formula] if self.scaling.changes(&given(formula)) => self.spelled_out(&given(formula)),
                _ => Expr::Var(quantity),
            }
        });
        spelled.inlined()
    }
}
