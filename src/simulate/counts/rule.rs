//! Transitions in the form that the engines fire, and who reads what.

use crate::expr::{Interval, Program};
use crate::graph::{Graph, Per, Symbol, Transition};
use crate::graph::{Reactant, StateId, SumId, Via};
use crate::simulate::window::is_rate;

pub struct Rule {
    /// Each state with how many of it.
    pub reactants: Vec<Reactant>,
    pub per: Per,
    pub focal: Option<StateId>,
    pub changes: Vec<(StateId, f64)>,
    /// The kernel and state of the product that lands elsewhere.
    pub via: Option<Via>,
    pub timed: bool,
}

/// Apart from the rule because a program needs scratch space of its own in each replicate.
#[derive(Clone)]
pub enum Rate {
    Constant(f64),
    Varying(Program<Symbol>),
}

impl Rate {
    pub fn inputs(&self) -> &[Symbol] {
        if let Self::Varying(program) = self { program.inputs() } else { &[] }
    }

    #[inline]
    pub fn bound(&mut self, range: impl Fn(Symbol) -> Interval) -> Interval {
        match self {
            Self::Constant(rate) => Interval::new(*rate, *rate),
            Self::Varying(program) => program.bound(|&symbol| range(symbol)),
        }
    }
}

impl Rule {
    pub fn new(graph: &Graph, transition: &Transition) -> (Self, Rate) {
        let formula = graph.resolve(&transition.rate);
        // A bad constant takes the slow path, which reports it when it first applies.
        let rate = formula
            .as_number()
            .filter(|&rate| is_rate(rate))
            .map_or_else(|| Rate::Varying(Program::of(&formula)), Rate::Constant);
        let rule = Self {
            reactants: transition.reactants.clone(),
            per: transition.per,
            focal: transition.focal(),
            changes: transition.local_changes().into_iter().map(|change| (change.state, change.by as f64)).collect(),
            via: transition.via(),
            timed: rate.inputs().contains(&Symbol::Time),
        };
        (rule, rate)
    }

    /// What the rate is multiplied by. It never falls as a count rises.
    #[inline]
    pub fn choices(&self, count: impl Fn(StateId) -> f64) -> f64 {
        let mut choices = 1.0;
        for &Reactant { state, count: needed } in &self.reactants {
            let present = count(state);
            if present < f64::from(needed) {
                return 0.0;
            }
            if self.per == Per::Choice {
                choices *= present;
                (1..needed).for_each(|taken| choices *= present - f64::from(taken));
            }
        }
        choices
    }

    /// The least count of a state at which the rate applies.
    #[inline]
    pub fn needs(&self, state: StateId) -> f64 {
        self.reactants.iter().find(|reactant| reactant.state == state).map_or(0.0, |reactant| f64::from(reactant.count))
    }
}

/// The dependency graph: the rules to look at again when something changes.
pub struct Readers {
    /// By state: the rules that it is a reactant of, or that read it in their own place, directly or in a kernel sum.
    pub of_state: Vec<Vec<usize>>,
    pub of_global: Vec<Vec<usize>>,
    pub of_sum: Vec<Vec<usize>>,
    pub of_time: Vec<usize>,
    /// By state: the kernel sums over it.
    pub sums_over: Vec<Vec<SumId>>,
}

impl Readers {
    pub fn new(graph: &Graph, rules: &[Rule], rates: &[Rate]) -> Self {
        let by_state = vec![Vec::new(); graph.states.len()];
        let (of_sum, of_time) = (vec![Vec::new(); graph.sums.len()], Vec::new());
        let mut readers = Self {
            of_state: by_state.clone(),
            of_global: by_state.clone(),
            of_sum,
            of_time,
            sums_over: vec![Vec::new(); graph.states.len()],
        };
        for (index, (rule, rate)) in rules.iter().zip(rates).enumerate() {
            rule.reactants.iter().for_each(|reactant| readers.of_state[reactant.state].push(index));
            for &symbol in rate.inputs() {
                match symbol {
                    Symbol::State(state) => readers.of_state[state].push(index),
                    Symbol::Global(state) => readers.of_global[state].push(index),
                    Symbol::Time => readers.of_time.push(index),
                    Symbol::Sum(sum) => {
                        readers.of_sum[sum].push(index);
                        readers.of_state[graph.sums[sum].states[0]].push(index);
                    }
                    _ => {}
                }
            }
        }
        readers.of_state.iter_mut().for_each(Vec::dedup);
        SumId::enumerate(&graph.sums).for_each(|(index, sum)| readers.sums_over[sum.states[0]].push(index));
        readers
    }
}
