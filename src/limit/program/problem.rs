//! The initial-value problem that a program solves.

use super::start::starting_values;
use super::template::Needs;
use crate::error::Result;
use crate::expr::Expr;
use crate::expr::print::comment;
use crate::graph::{Graph, StateId, Symbol};
use crate::limit::equations::{Average, System};
use crate::limit::paper::rank;
use crate::limit::quantity::{Quantity, given_symbol, non_population, total, unknown};
use crate::limit::scale::scale_or_one;
use crate::space::Space;

/// All that a program is written from.
pub struct PrintedProblem {
    pub system: System,
    /// One for each unknown.
    pub names: Vec<String>,
    /// One for each unknown; none if a table gives each site's state.
    pub starts: Vec<Expr<Quantity>>,
    /// The states and the observables, in the units of the output.
    pub columns: Vec<Expr<Quantity>>,
    /// Functions of time that are constant between the moments at which the solver has to stop.
    /// This list and the next are empty until [`Self::with_stops`] has filled them.
    pub breaks: Vec<Expr<Quantity>>,
    pub gaps: Vec<ThresholdGap>,
}

/// The difference between the two sides of a comparison that reads the state.
pub struct ThresholdGap {
    pub left: Expr<Quantity>,
    pub right: Expr<Quantity>,
    /// The derivative of left − right along the solution.
    pub slope: Expr<Quantity>,
    /// Whether its switch at one place may act on the gap at another.
    pub is_coupled: bool,
}

/// What the functions of a program are given besides the unknowns. In expressions they are further unknowns, which
/// are numbered after the true ones.
#[derive(Clone, Copy)]
pub enum ExtraInput {
    /// The derivative of an unknown.
    Slope(StateId),
    /// The weights of the two sides of the threshold at this index.
    Above(usize),
    Below(usize),
}

impl ExtraInput {
    /// Its number, where there are so many true unknowns.
    pub fn id(self, unknowns: usize) -> StateId {
        StateId::new(match self {
            Self::Slope(state) => unknowns + state.index(),
            Self::Above(threshold) => 2 * (unknowns + threshold),
            Self::Below(threshold) => 2 * (unknowns + threshold) + 1,
        })
    }

    pub fn read(self, unknowns: usize) -> Expr<Quantity> {
        unknown(self.id(unknowns))
    }
}

impl PrintedProblem {
    pub fn new(graph: &Graph, system: &System) -> Result<Self> {
        let derivatives = system.derivatives.iter().map(|derivative| derivative.collected(rank)).collect();
        Ok(Self {
            system: System { derivatives, ..system.clone() },
            names: graph.states.clone(),
            starts: starting_values(graph)?,
            columns: columns(graph),
            breaks: Vec::new(),
            gaps: Vec::new(),
        })
    }

    /// What it asks of a program that works in scalars.
    pub fn needs(&self) -> Needs {
        Needs {
            breaks: !self.breaks.is_empty(),
            thresholds: !self.gaps.is_empty(),
            when: !self.system.interventions.is_empty(),
            ..Needs::default()
        }
    }

    /// For each threshold in turn, its left side and its right.
    pub fn threshold_sides(&self) -> impl Iterator<Item = &Expr<Quantity>> {
        self.gaps.iter().flat_map(|gap| [&gap.left, &gap.right])
    }

    pub fn gap_slopes(&self) -> impl Iterator<Item = &Expr<Quantity>> {
        self.gaps.iter().map(|gap| &gap.slope)
    }

    pub fn conditions(&self) -> impl Iterator<Item = &Expr<Quantity>> {
        self.system.interventions.iter().map(|when| &when.condition)
    }

    /// For each intervention in turn, the value that it would leave in each unknown.
    pub fn outcomes(&self) -> Vec<Expr<Quantity>> {
        let mut outcomes = Vec::new();
        for when in &self.system.interventions {
            for state in StateId::all(self.names.len()) {
                let set = when.assignments.iter().find(|set| set.state == state);
                outcomes.push(set.map_or(unknown(state), |set| set.value.clone()));
            }
        }
        outcomes
    }

    /// The comments that open the program, which say what it is and then how to use it.
    pub fn opening_comments(&self, graph: &Graph, usage: &str) -> Vec<String> {
        let mut sentences = vec![format!("The deterministic limit of {}, written by ecoc.", graph.file)];
        if let Some(scale) = graph.scale {
            sentences.push(format!("Each unknown is a count divided by {}.", graph.parameters[scale].name));
        }
        if self.system.average == Average::Poisson {
            sentences.push("The terms are averaged over Poisson counts.".into());
        }
        sentences.extend(self.system.notes.iter().cloned());
        sentences.push(usage.into());
        sentences.iter().map(|sentence| comment(sentence)).collect()
    }
}

/// The value of each of the graph's output columns.
fn columns(graph: &Graph) -> Vec<Expr<Quantity>> {
    let scale = scale_or_one(graph);
    let amount =
        |state| scale.clone() * if matches!(graph.space, Space::Mixed) { unknown(state) } else { total(state) };
    let mut columns: Vec<_> = graph.state_ids().map(amount).collect();
    for observable in &graph.observables {
        columns.push(observable.formula.substitute(&mut |&symbol| match symbol {
            Symbol::Global(state) | Symbol::State(state) => amount(state),
            Symbol::Sum(_) | non_population!() => given_symbol(symbol),
        }));
    }
    columns
}
