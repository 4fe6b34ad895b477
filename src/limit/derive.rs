//! From the rate-graph to the limit equations: each derivative is the sum of jump × rate over the transitions.
//!
//! A transition's rate becomes a function of the unknowns in one of three ways. Each count may be replaced by its
//! mean; with a `scale`, the leading term for a large population is then taken (Kurtz 1970); or the rate may be
//! averaged over Poisson counts.

use super::equations::{Average, Integral, NewValue, Reset, System, Term};
use super::error::{LimitError, TransitionOrigin};
use super::movement::check_movement;
use super::opposites::joined_rates;
use super::points::Balance;
use super::poisson::Averager;
use super::presence::presence;
use super::quantity::{Quantity, SplitProduct, given_symbol, non_population, total, unknown};
use super::ranges::Ranges;
use super::scale::{Normalisation, Scaling, scale_or_one};
use super::transitions::{choices, chosen_reactants, is_net_deaths, signed_rate};
use crate::error::Result;
use crate::expr::{Expr, Interval, Op};
use crate::graph::{
    Assignment, Family, Formula, Graph, KernelForm, KernelId, Per, Reactant, Sites, StateId, SumId, Symbol, Transition,
};
use crate::space::{PlaceId, Space};

/// The limit of a model without traits. Poisson averaging is the default for counts on a lattice.
pub fn derive(graph: &Graph, average: Option<Average>) -> Result<System> {
    if graph.family == Family::Points && graph.traits.is_empty() && average != Some(Average::Poisson) {
        return Ok(Balance::of(graph)?.into_system(graph));
    }
    let on_lattice = graph.family == Family::Counts && matches!(graph.space, Space::Lattice(_));
    let average = average.unwrap_or(if on_lattice { Average::Poisson } else { Average::None });
    let mut deriver = Deriver::new(graph, average)?;
    if deriver.averages() {
        for transition in &graph.transitions {
            check_movement(graph, transition)?;
        }
    }

    // The summands of each state's derivative.
    let mut summands = vec![Vec::new(); graph.states.len()];
    let mut terms = Vec::new();
    for (transition, joined) in graph.transitions.iter().zip(joined_rates(graph)) {
        if is_net_deaths(transition) {
            continue;
        }
        let term = deriver.term(transition, average)?;
        match joined {
            Some(rate) if average == Average::None => deriver.contribute(&Term { rate, ..term.clone() }, &mut summands),
            Some(_) | None => deriver.contribute(&term, &mut summands),
        }
        match transition.net {
            Some(_) => terms.extend(Term::halves(transition.reactants[0].state, &term.rate)),
            None => terms.push(term),
        }
    }

    let derivatives = summands.into_iter().map(|summands| Expr::sum(summands).simplified()).collect();
    Ok(System { derivatives, terms, interventions: resets(graph), ..deriver.system })
}

/// Builds the system of a sites or counts model, one transition at a time.
pub struct Deriver<'g> {
    graph: &'g Graph,
    pub system: System,
    /// Whether every node in a neighbourhood is taken to have the focal node's density.
    has_even_neighbourhoods: bool,
    ranges: Ranges<'g>,
    scaling: Option<Scaling<'g>>,
    averager: Averager<'g>,
}

impl<'g> Deriver<'g> {
    pub fn new(graph: &'g Graph, average: Average) -> Result<Self> {
        let scale = match graph.family {
            Family::Points => return Err(LimitError::PointsModel { file: graph.file.clone() }.into()),
            Family::Sites if average == Average::Poisson => {
                return Err(LimitError::AveragedSites { file: graph.file.clone() }.into());
            }
            Family::Sites => None,
            Family::Counts => graph.scale,
        };

        let mut system = System::empty(average);
        if let Some(scale) = scale {
            system.scale = graph.parameters[scale].values[0];
            if average == Average::Poisson {
                let name = &graph.parameters[scale].name;
                system.notes.push(format!(
                    "Poisson fluctuations vanish as {name} grows; remove `scale {name}` to keep their effect."
                ));
            }
        }

        let ranges = Ranges::new(graph);
        Ok(Self {
            graph,
            system,
            has_even_neighbourhoods: average == Average::Poisson && matches!(graph.space, Space::Lattice(_)),
            ranges,
            scaling: scale.map(|scale| Scaling::new(graph, scale, ranges)),
            averager: Averager::new(graph, ranges),
        })
    }

    /// Whether rates are in fact averaged. With a `scale`, averaging would change nothing.
    fn averages(&self) -> bool {
        self.system.average == Average::Poisson && self.scaling.is_none()
    }

    /// A transition's term. The births of a `net` stand for both its halves, and so their rate may be negative.
    pub fn term(&mut self, transition: &Transition, average: Average) -> Result<Term> {
        let rate = if self.averages() && average == Average::Poisson {
            self.averager.rate(transition, &mut self.system)
        } else {
            self.plain_rate(transition)
        };
        let rate = rate.map_err(|cause| TransitionOrigin::of(self.graph, transition).locate(cause))?;
        Ok(Term { changes: transition.local_changes(), via: transition.via(), rate })
    }

    /// How often a transition fires, without averaging.
    fn plain_rate(&mut self, transition: &Transition) -> Result<Expr<Quantity>> {
        let mut rate = self.at_means(signed_rate(transition), transition.focal())?;
        if let Some(scaling) = &mut self.scaling {
            let normalisation = Normalisation::of_transition(transition);
            rate = scaling.limit(&rate, normalisation, &transition.reactants, &self.system.integrals)?;
            if let Some(note) = scaling.note_on_loss(transition, &rate)
                && !self.system.notes.contains(&note)
            {
                self.system.notes.push(note);
            }
        }
        Ok(match transition.per {
            Per::Place => self.stopping_without(&transition.reactants, rate.simplified()),
            Per::Choice => self.weighted(choices(chosen_reactants(transition)), rate).simplified(),
        })
    }

    /// A rate times how many it applies to. Where there are none the product is 0, even if the rate is 0/0.
    fn weighted(&self, amount: Expr<Quantity>, rate: Expr<Quantity>) -> Expr<Quantity> {
        if self.ranges.is_defined(&rate) { amount * rate } else { Expr::call(Op::Times, [amount, rate]) }
    }

    /// A `total` rate, made to vanish with each of its reactants.
    fn stopping_without(&self, reactants: &[Reactant], mut rate: Expr<Quantity>) -> Expr<Quantity> {
        let (fades_with, cut_off_by): (Vec<StateId>, Vec<StateId>) =
            reactants.iter().map(|reactant| reactant.state).partition(|&state| self.vanishes_with(&rate, state));
        if !self.ranges.is_defined(&rate) {
            let amount = Expr::product(fades_with.into_iter().map(unknown));
            rate = Expr::call(Op::Times, [amount.clone(), rate / amount]);
        }
        let all_present = Expr::product(cut_off_by.into_iter().map(presence));
        self.weighted(all_present, rate).simplified()
    }

    /// Whether a rate is 0 of its own accord where there is none of a state.
    fn vanishes_with(&self, rate: &Expr<Quantity>, state: StateId) -> bool {
        let without = rate.substitute(&mut |&quantity| match quantity {
            Quantity::Unknown(other) if other == state => Expr::Number(0.0),
            Quantity::Given(Symbol::Param(parameter)) => Expr::Number(self.graph.parameters[parameter].values[0]),
            _ => Expr::Var(quantity),
        });
        without.inlined().simplified().is_zero() || self.ranges.bound(&without) == Interval::ZERO
    }

    /// A formula with each count replaced by its mean, before any scaling.
    fn at_means(&mut self, formula: &Formula, focal: Option<StateId>) -> Result<Expr<Quantity>> {
        let mut failure = None;
        let expr = formula.substitute(&mut |&symbol| match symbol {
            Symbol::Param(parameter) if self.graph.parameters[parameter].vanishes_in_limit() => Expr::Number(0.0),
            Symbol::State(state) => unknown(state),
            Symbol::Global(state) if matches!(self.graph.space, Space::Mixed) => unknown(state),
            Symbol::Global(state) => total(state),
            Symbol::Sum(sum) => self.kernel_sum(sum, focal).unwrap_or_else(|error| {
                failure = Some(error);
                Expr::Number(f64::NAN)
            }),
            non_population!() => given_symbol(symbol),
        });
        failure.map_or(Ok(expr), Err)
    }

    /// The mean of a kernel sum. Among counts the focal individual is never taken out, just as A(A − 1) is read as A².
    fn kernel_sum(&mut self, sum: SumId, focal: Option<StateId>) -> Result<Expr<Quantity>> {
        let sum = &self.graph.sums[sum];
        let integral = Integral::of_kernel_sum(sum);
        if self.has_even_neighbourhoods {
            return Ok(self.averager.mass(sum.kernel, &mut self.system)? * integral.integrand);
        }

        let without_own = match self.graph.sites {
            Some(Sites::OnNodes | Sites::Listed(_)) => true,
            Some(Sites::InPlaces(_) | Sites::Drawn { .. }) | None => false,
        };
        let others = self.system.integral(Integral { without_own, ..integral });
        let counts_itself = without_own && sum.all && focal.is_some_and(|state| sum.states.contains(&state));
        if !counts_itself {
            return Ok(others);
        }
        let share = Expr::Number(self.graph.share(PlaceId::new(0)));
        Ok(others + share * Expr::Var(Quantity::OwnWeight(sum.kernel)))
    }

    /// Adds a transition's term to the summands of each state's derivative.
    fn contribute(&mut self, term: &Term, summands: &mut [Vec<Expr<Quantity>>]) {
        let mut firings = term.rate.clone();
        if let Some(via) = term.via {
            summands[via.state].push(self.arrivals(via.kernel, &term.rate));
            firings = firings * outflow(self.graph, via.kernel);
        }
        for change in &term.changes {
            summands[change.state].push(Expr::Number(change.by as f64) * firings.clone());
        }
    }

    /// Σ K(there, here) rate(there), with the factors that are the same everywhere before the sum.
    fn arrivals(&mut self, kernel: KernelId, rate: &Expr<Quantity>) -> Expr<Quantity> {
        let SplitProduct { constant, varying, divisor } = SplitProduct::of(rate);
        constant * self.system.integral(Integral::arriving(kernel, varying)) / divisor
    }
}

/// The model's `when` lines, in terms of the unknowns.
fn resets(graph: &Graph) -> Vec<Reset> {
    let scale = scale_or_one(graph);
    let in_unknowns = |formula: &Formula| {
        formula.substitute(&mut |&symbol| match symbol {
            Symbol::State(state) | Symbol::Global(state) => scale.clone() * unknown(state),
            Symbol::Sum(_) | non_population!() => given_symbol(symbol),
        })
    };
    let new_value = |assignment: &Assignment| NewValue {
        state: assignment.state,
        value: (in_unknowns(&assignment.formula) / scale.clone()).simplified(),
    };
    let resets = graph.interventions.iter().map(|when| Reset {
        condition: in_unknowns(&when.condition),
        assignments: when.assignments.iter().map(new_value).collect(),
        line: when.line,
    });
    resets.collect()
}

/// A dispersal kernel's mass, which multiplies a rate to give how often its transition fires.
pub fn outflow(graph: &Graph, kernel: KernelId) -> Expr<Quantity> {
    let is_normalised = match &graph.kernels[kernel].form {
        KernelForm::BuiltIn { profile, .. } => profile.is_normalised(),
        KernelForm::Formula { .. } | KernelForm::Matrix { .. } => false,
    };
    if is_normalised && matches!(graph.space, Space::Lattice(_)) {
        Expr::Number(1.0)
    } else {
        Expr::Var(Quantity::Outflow(kernel))
    }
}
