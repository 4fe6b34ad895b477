//! Transitions in the form that the engines fire, and which of them read what.

use crate::expr::{Interval, Program};
use crate::graph::{Graph, Per, Reactant, StateId, SumId, Symbol, Transition, TransitionId, Via};
use crate::simulate::symbols::{summed_state, unchanging_symbol};
use crate::simulate::window::is_rate;

/// One transition, without its rate. Rules are in the order of the transitions, and share their ids.
pub struct CountRule {
    pub reactants: Vec<Reactant>,
    pub per: Per,
    /// The state of the one individual that the rate applies to, which its kernel sums leave out.
    pub focal: Option<StateId>,
    /// What it does in the place where it fires.
    pub changes: Vec<LocalChange>,
    /// The product that lands elsewhere.
    pub via: Option<Via>,
    /// Whether its rate reads `t`.
    pub timed: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub struct LocalChange {
    pub state: StateId,
    pub amount: f64,
}

impl CountRule {
    pub fn new(transition: &Transition, rate: &RuleRate) -> Self {
        let changes = transition.local_changes().into_iter();
        Self {
            reactants: transition.reactants.clone(),
            per: transition.per,
            focal: transition.focal(),
            changes: changes.map(|change| LocalChange { state: change.state, amount: change.by as f64 }).collect(),
            via: transition.via(),
            timed: rate.inputs().contains(&Symbol::Time),
        }
    }

    /// What the rate is multiplied by: the ordered choices of reactants, or 1 for a rate of the whole place, and 0 if
    /// a reactant is missing. It never falls as a count rises.
    #[inline]
    pub fn choices(&self, count: impl Fn(StateId) -> f64) -> f64 {
        let mut choices = 1.0;
        for reactant in &self.reactants {
            let present = count(reactant.state);
            if present < f64::from(reactant.count) {
                return 0.0;
            }
            match self.per {
                Per::Choice => {
                    choices *= present;
                    for taken in 1..reactant.count {
                        choices *= present - f64::from(taken);
                    }
                }
                Per::Place => {}
            }
        }
        choices
    }

    /// The least count of a state at which the rate applies.
    #[inline]
    pub fn needs(&self, state: StateId) -> f64 {
        let reactant = self.reactants.iter().find(|reactant| reactant.state == state);
        reactant.map_or(0.0, |reactant| f64::from(reactant.count))
    }
}

/// A rule's rate. It is kept apart from the rule because a program needs scratch space in each replicate.
#[derive(Clone)]
pub enum RuleRate {
    Constant(f64),
    Varying(Program<Symbol>),
}

impl RuleRate {
    pub fn new(graph: &Graph, transition: &Transition) -> Self {
        let formula = graph.resolve(&transition.rate);
        match formula.as_number() {
            Some(rate) if is_rate(rate) => Self::Constant(rate),
            // A bad constant takes the slow path too, which reports it when it first applies.
            _ => Self::Varying(Program::of(&formula)),
        }
    }

    pub fn inputs(&self) -> &[Symbol] {
        match self {
            Self::Constant(_) => &[],
            Self::Varying(program) => program.inputs(),
        }
    }

    /// A range that holds the rate while each symbol is in its `range`.
    #[inline]
    pub fn bound(&mut self, range: impl Fn(Symbol) -> Interval) -> Interval {
        match self {
            Self::Constant(rate) => Interval::new(*rate, *rate),
            Self::Varying(program) => program.bound(|&symbol| range(symbol)),
        }
    }
}

/// The dependency graph (Gibson and Bruck 2000): the rules to look at again when something changes.
pub struct RuleReaders {
    /// By state: the rules that it is a reactant of, or that read it in their own place, directly or in a kernel sum.
    pub of_state: Vec<Vec<TransitionId>>,
    /// By state: the rules that read its total over the whole space.
    pub of_global: Vec<Vec<TransitionId>>,
    pub of_sum: Vec<Vec<TransitionId>>,
    pub of_time: Vec<TransitionId>,
    /// By state: the kernel sums over it.
    pub sums_over: Vec<Vec<SumId>>,
}

impl RuleReaders {
    pub fn new(graph: &Graph, rules: &[CountRule], rates: &[RuleRate]) -> Self {
        let states = graph.states.len();
        let mut readers = Self {
            of_state: vec![Vec::new(); states],
            of_global: vec![Vec::new(); states],
            of_sum: vec![Vec::new(); graph.sums.len()],
            of_time: Vec::new(),
            sums_over: vec![Vec::new(); states],
        };

        for (id, rule) in TransitionId::enumerate(rules) {
            for reactant in &rule.reactants {
                readers.of_state[reactant.state].push(id);
            }
            for &symbol in rates[id].inputs() {
                match symbol {
                    Symbol::State(state) => readers.of_state[state].push(id),
                    Symbol::Global(state) => readers.of_global[state].push(id),
                    Symbol::Time => readers.of_time.push(id),
                    Symbol::Sum(sum) => {
                        readers.of_sum[sum].push(id);
                        readers.of_state[summed_state(graph, sum)].push(id);
                    }
                    unchanging_symbol!() => {}
                }
            }
        }
        for rules in &mut readers.of_state {
            rules.dedup();
        }

        for sum in SumId::all(graph.sums.len()) {
            readers.sums_over[summed_state(graph, sum)].push(sum);
        }
        readers
    }
}
