//! From the rate-graph to the limit equations: each derivative is the sum of jump × rate over the transitions.

use super::poisson::Averager;
use super::ranges::{Ranges, bound, is_defined};
use super::scale::Scaling;
use super::{Integral, Quantity, Reset, System, Term};
use crate::error::{Error, Result};
use crate::expr::{Expr, Function, Interval, Op};
use crate::graph::{Change, KernelId, Reactant, StateId, SumId, Via};
use crate::graph::{Direction, Family, Formula, Graph, KernelForm, Net, Per, Sites, Symbol, Transition};
use crate::limit::Average;
use crate::limit::{IntegralId, NewValue};
use crate::space::PlaceId;
use crate::space::Space;
use std::sync::Arc;

/// The name of the function that stops a `total` rate once its reactant is gone. No model can write it.
pub const PRESENCE: &str = "𝟙";

/// The limit of a model without traits. Poisson averaging is the default for counts on a lattice.
pub fn derive(graph: &Graph, average: Option<Average>) -> Result<System> {
    if graph.family == Family::Points && graph.traits.is_empty() && average != Some(Average::Poisson) {
        return Ok(super::points::Balance::of(graph)?.into_system(graph));
    }
    let on_lattice = graph.family == Family::Counts && matches!(graph.space, Space::Lattice(_));
    let average = average.unwrap_or(if on_lattice { Average::Poisson } else { Average::None });
    let mut deriver = Deriver::new(graph, average)?;
    if deriver.averages() {
        graph.transitions.iter().try_for_each(|transition| check_movement(graph, transition))?;
    }
    let mut parts = vec![Vec::new(); graph.states.len()];
    let mut terms: Vec<Term> = Vec::new();
    let transitions = graph.transitions.iter().zip(super::opposites::joined_rates(graph));
    for (transition, joined) in transitions.filter(|(transition, _)| !matches!(transition.net, Some(Net::Deaths))) {
        let term = deriver.term(transition)?;
        match joined.filter(|_| average == Average::None) {
            Some(rate) => deriver.contribute(&Term { rate, ..term.clone() }, &mut parts),
            None => deriver.contribute(&term, &mut parts),
        }
        match transition.net {
            Some(_) => terms.extend(Term::halves(transition.reactants[0].state, &term.rate)),
            None => terms.push(term),
        }
    }
    let derivatives = parts.into_iter().map(|terms| Expr::sum(terms).simplified()).collect();
    let interventions = deriver.interventions();
    Ok(System { derivatives, terms, interventions, ..deriver.system })
}

/// Builds a system one transition at a time.
pub(super) struct Deriver<'g> {
    graph: &'g Graph,
    pub system: System,
    /// Whether every node in a neighbourhood is taken to have the focal node's density.
    local: bool,
    ranges: Ranges<'g>,
    scaling: Option<Scaling<'g>>,
    averager: Averager<'g>,
}

impl<'g> Deriver<'g> {
    pub fn new(graph: &'g Graph, average: Average) -> Result<Self> {
        let wrong = |message: &str| Err(Error::run(format!("{}: {message}", graph.file)));
        match (graph.family, average) {
            (Family::Points, _) => return wrong("this needs a sites or counts model, but it is a points model"),
            (Family::Sites, Average::Poisson) => {
                return wrong("Poisson averaging is for counts, but this model has sites");
            }
            _ => {}
        }
        let scale = graph.scale.filter(|_| graph.family == Family::Counts);
        let mut system = System::empty(average);
        if let Some(scale) = scale.map(|scale| &graph.parameters[scale]) {
            system.scale = scale.values[0];
            if average == Average::Poisson {
                let name = &scale.name;
                system.notes.push(format!(
                    "Poisson fluctuations vanish as {name} grows; remove `scale {name}` to keep their effect."
                ));
            }
        }
        let local = average == Average::Poisson && matches!(graph.space, Space::Lattice(_));
        let ranges = Ranges::new(graph);
        let scaling = scale.map(|scale| Scaling::new(graph, scale, ranges));
        Ok(Self { graph, system, local, ranges, scaling, averager: Averager::new(graph, ranges) })
    }

    fn averages(&self) -> bool {
        self.system.average == Average::Poisson && self.scaling.is_none()
    }

    /// The births of a `net` stand for both its halves, and so their rate may be negative.
    pub fn term(&mut self, transition: &Transition) -> Result<Term> {
        self.term_by(transition, self.system.average)
    }

    pub fn term_by(&mut self, transition: &Transition, average: Average) -> Result<Term> {
        let formula = if let Some(Net::Births(signed)) = &transition.net { signed } else { &transition.rate };
        let rate = if self.averages() && average == Average::Poisson {
            self.averager.rate(transition, formula, &mut self.system)
        } else {
            self.plain_rate(transition, formula)
        };
        let rate = rate.map_err(|error| {
            Error::new(
                error.kind(),
                format!("{}: in `{}`, {error}", self.graph.cite(transition.line), transition.title()),
            )
        })?;
        Ok(Term { changes: transition.local_changes(), via: transition.via(), rate })
    }

    fn plain_rate(&mut self, transition: &Transition, formula: &Formula) -> Result<Expr<Quantity>> {
        let mut rate = self.read(formula, transition.focal())?;
        let chosen = if transition.per == Per::Choice { &transition.reactants[..] } else { &[] };
        if let Some(scaling) = &mut self.scaling {
            let order = 1.0 - chosen.iter().map(|reactant| f64::from(reactant.count)).sum::<f64>();
            let present: Vec<_> =
                transition.reactants.iter().map(|reactant| Quantity::Unknown(reactant.state)).collect();
            rate = scaling.limit(
                &rate,
                order,
                transition.via().map(|via| via.kernel),
                &present,
                &self.system.integrals,
            )?;
            let note = scaling.vanished(transition, &rate).filter(|note| !self.system.notes.contains(note));
            self.system.notes.extend(note);
        }
        if transition.per == Per::Place {
            return Ok(self.needing(&transition.reactants, rate.simplified()));
        }
        let choices =
            Expr::product(chosen.iter().map(|&Reactant { state, count }| unknown(state).pow(f64::from(count))));
        Ok(self.weighted(choices, rate).simplified())
    }

    /// A rate times how many it applies to. Where there are none the product is 0, even if the rate is 0/0.
    fn weighted(&self, amount: Expr<Quantity>, rate: Expr<Quantity>) -> Expr<Quantity> {
        if self.is_defined(&rate) { amount * rate } else { Expr::call(Op::Times, [amount, rate]) }
    }

    fn is_defined(&self, rate: &Expr<Quantity>) -> bool {
        is_defined(bound(rate, |&quantity| self.ranges.of(quantity)))
    }

    /// A `total` rate, made to vanish with each of its reactants.
    fn needing(&self, reactants: &[Reactant], rate: Expr<Quantity>) -> Expr<Quantity> {
        let vanishes = |state: StateId| {
            let without = rate.substitute(&mut |&quantity| match quantity {
                Quantity::Unknown(other) if other == state => Expr::Number(0.0),
                Quantity::Given(Symbol::Param(index)) => Expr::Number(self.graph.parameters[index].values[0]),
                _ => Expr::Var(quantity),
            });
            let range = bound(&without, |&quantity| self.ranges.of(quantity));
            without.inlined().simplified().is_zero() || range == Interval::ZERO
        };
        let (felt, unfelt): (Vec<StateId>, Vec<StateId>) =
            reactants.iter().map(|reactant| reactant.state).partition(|&state| vanishes(state));
        let amount = Expr::product(felt.into_iter().map(unknown));
        let rate = if self.is_defined(&rate) { rate } else { Expr::call(Op::Times, [amount.clone(), rate / amount]) };
        self.weighted(Expr::product(unfelt.into_iter().map(presence)), rate).simplified()
    }

    /// A formula with each count replaced by its mean, before any scaling.
    fn read(&mut self, formula: &Formula, focal: Option<StateId>) -> Result<Expr<Quantity>> {
        let mut failure = None;
        let expr = formula.substitute(&mut |&symbol| match symbol {
            Symbol::Param(index) if self.graph.parameters[index].vanishes_in_limit() => Expr::Number(0.0),
            Symbol::State(state) => unknown(state),
            Symbol::Global(state) if matches!(self.graph.space, Space::Mixed) => unknown(state),
            Symbol::Global(state) => Expr::Var(Quantity::Total(state)),
            Symbol::Sum(sum) => self.kernel_sum(sum, focal).unwrap_or_else(|error| {
                failure = Some(error);
                Expr::Number(f64::NAN)
            }),
            _ => Expr::Var(Quantity::Given(symbol)),
        });
        failure.map_or(Ok(expr), Err)
    }

    /// Among counts the focal individual is never taken out, just as A(A − 1) is read as A².
    fn kernel_sum(&mut self, sum: SumId, focal: Option<StateId>) -> Result<Expr<Quantity>> {
        let sum = &self.graph.sums[sum];
        let (kernel, integrand) = (sum.kernel, Expr::sum(sum.states.iter().copied().map(unknown)));
        if self.local {
            return Ok(self.averager.mass(kernel, &mut self.system)? * integrand);
        }
        let without_own = matches!(self.graph.sites, Some(Sites::OnNodes | Sites::Listed(_)));
        let others = self.system.integral(Integral { kernel, direction: Direction::FromFocal, integrand, without_own });
        let counts_itself = without_own && sum.all && focal.is_some_and(|state| sum.states.contains(&state));
        Ok(if counts_itself {
            others + Expr::Number(self.graph.share(PlaceId::new(0))) * Expr::Var(Quantity::OwnWeight(kernel))
        } else {
            others
        })
    }

    /// Adds a transition's term to the parts of each state's derivative.
    pub fn contribute(&mut self, term: &Term, parts: &mut [Vec<Expr<Quantity>>]) {
        let mut fired = term.rate.clone();
        if let Some(Via { kernel, state }) = term.via {
            parts[state].push(self.arrivals(kernel, &term.rate));
            fired = fired * outflow(self.graph, kernel);
        }
        for &Change { state, by: change } in &term.changes {
            parts[state].push(Expr::Number(change as f64) * fired.clone());
        }
    }

    /// Σ K(there, here) rate(there), with the factors that are the same everywhere before the sum.
    fn arrivals(&mut self, kernel: KernelId, rate: &Expr<Quantity>) -> Expr<Quantity> {
        let [before, integrand, divisor] = rate.split_constant();
        let sum = Integral { kernel, direction: Direction::ToFocal, integrand, without_own: false };
        before * self.system.integral(sum) / divisor
    }

    fn interventions(&self) -> Vec<Reset> {
        let given = |symbol| Expr::Var(Quantity::Given(symbol));
        let scale = self.graph.scale.map_or(Expr::Number(1.0), |scale| given(Symbol::Param(scale)));
        let scaled = |formula: &Formula| {
            formula.substitute(&mut |&symbol| match symbol {
                Symbol::State(state) | Symbol::Global(state) => scale.clone() * unknown(state),
                _ => given(symbol),
            })
        };
        let resets = self.graph.interventions.iter().map(|when| Reset {
            condition: scaled(&when.condition),
            assignments: (when.assignments.iter())
                .map(|set| NewValue { state: set.state, value: (scaled(&set.formula) / scale.clone()).simplified() })
                .collect(),
            line: when.line,
        });
        resets.collect()
    }
}

impl System {
    pub(super) fn empty(average: Average) -> Self {
        let (derivatives, integrals, expectations, cumulants) = Default::default();
        let (terms, interventions, notes) = Default::default();
        Self { derivatives, integrals, expectations, cumulants, terms, interventions, scale: 1.0, average, notes }
    }

    /// The quantity that stands for an integral, which is listed if it is new.
    pub(super) fn integral(&mut self, integral: Integral) -> Expr<Quantity> {
        let index = self.integrals.iter().position(|known| *known == integral).unwrap_or_else(|| {
            self.integrals.push(integral);
            self.integrals.len() - 1
        });
        Expr::Var(Quantity::Integral(IntegralId::new(index)))
    }
}

/// A value under a name, unless it is a single number or variable.
pub(super) fn named(name: String, body: Expr<Quantity>) -> Expr<Quantity> {
    if body.children().is_empty() {
        return body;
    }
    Expr::Apply(Arc::new(Function { name, arguments: Vec::new(), body }), [].into())
}

/// A formula that reads no population.
pub(super) fn given(formula: &Formula) -> Expr<Quantity> {
    formula.substitute(&mut |&symbol| Expr::Var(Quantity::Given(symbol)))
}

pub(super) fn unknown(state: StateId) -> Expr<Quantity> {
    Expr::Var(Quantity::Unknown(state))
}

/// A dispersal kernel's mass, which multiplies a rate to give how often its transition fires.
pub(super) fn outflow(graph: &Graph, kernel: KernelId) -> Expr<Quantity> {
    match (&graph.kernels[kernel].form, &graph.space) {
        (KernelForm::BuiltIn { profile, .. }, Space::Lattice(_)) if profile.is_normalised() => Expr::Number(1.0),
        _ => Expr::Var(Quantity::Outflow(kernel)),
    }
}

/// 1 while there is any of a state, and 0 once it is gone. Where it is used up as fast as it arrives, this is the
/// share of time for which there is any.
fn presence(state: StateId) -> Expr<Quantity> {
    let body = Expr::call(Op::Greater, [Expr::Arg(0), Expr::Number(0.0)]);
    Expr::Apply(
        Arc::new(Function { name: PRESENCE.into(), arguments: vec!["u".into()], body }),
        [unknown(state)].into(),
    )
}

/// A caution if the equations read a state's neighbours as at the focal node, though that state never moves.
pub fn unmixed_neighbours(graph: &Graph, system: &System) -> Option<String> {
    let is_still =
        |state: &&StateId| graph.transitions.iter().all(|own| movement(own).is_none_or(|via| via.state != **state));
    let state = graph.sums.iter().flat_map(|sum| &sum.states).find(is_still)?;
    (system.average == Average::Poisson && matches!(graph.space, Space::Lattice(_))).then(|| {
        let name = &graph.states[*state];
        format!("warning: averaging gives every neighbour the focal node's density, as fast movement would, but {name} does not move; `--average none` reads each node as it is")
    })
}

/// The state that a transition moves from place to place, with its kernel.
pub(super) fn movement(transition: &Transition) -> Option<Via> {
    transition
        .via()
        .filter(|via| transition.local_changes().iter().any(|change| change.state == via.state && change.by < 0))
}

/// Only walkers that ignore each other settle into Poisson counts.
pub(super) fn check_movement(graph: &Graph, transition: &Transition) -> Result<()> {
    let Some(Via { state, .. }) = movement(transition) else { return Ok(()) };
    let walkers = if transition.per == Per::Place { Expr::Var(Symbol::State(state)) } else { Expr::Number(1.0) };
    let per_capita = (graph.resolve(&transition.rate) / walkers).simplified();
    let alone = transition.reactants == [Reactant { state, count: 1 }] || per_capita.is_zero();
    if alone && !per_capita.reads(|symbol| matches!(symbol, Symbol::State(_) | Symbol::Sum(_))) {
        return Ok(());
    }
    Err(Error::run(format!(
        "{}: the movement `{}` depends on the counts, so their local law is not Poisson and the averaged equations \
         do not hold; `--average none` gives the equations with each count replaced by its mean",
        graph.cite(transition.line),
        transition.title()
    )))
}
