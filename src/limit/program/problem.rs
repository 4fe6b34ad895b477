//! The initial-value problem that a program solves.

use super::stops::Stops;
use super::template::Needs;
use crate::error::{Error, Result};
use crate::expr::{Expr, Op};
use crate::graph::{Formula, Graph, Start, Symbol};
use crate::graph::{StartCount, StateId};
use crate::limit::derive::{given, unknown};
use crate::limit::paper::rank;
use crate::limit::{Quantity, System};
use crate::space::Space;

pub struct Problem {
    pub system: System,
    /// One for each unknown.
    pub names: Vec<String>,
    /// One for each unknown; none if a table gives each site's state.
    pub starts: Vec<Expr<Quantity>>,
    /// The states and the observables, in the units of the output.
    pub columns: Vec<(String, Expr<Quantity>)>,
    /// Empty until [`Self::with_stops`] has found them.
    pub stops: Stops,
}

/// What the functions of a program are given besides the unknowns. In expressions they are further unknowns.
#[derive(Clone, Copy)]
pub enum Input {
    /// The derivative of an unknown.
    Slope(StateId),
    /// The weights of the two sides of a threshold.
    Above(usize),
    Below(usize),
}

impl Input {
    /// Its number, where there are so many true unknowns.
    pub fn index(self, unknowns: usize) -> StateId {
        StateId::new(match self {
            Self::Slope(state) => unknowns + state.index(),
            Self::Above(threshold) => 2 * (unknowns + threshold),
            Self::Below(threshold) => 2 * (unknowns + threshold) + 1,
        })
    }

    pub fn read(self, unknowns: usize) -> Expr<Quantity> {
        unknown(self.index(unknowns))
    }
}

impl Problem {
    pub fn new(graph: &Graph, system: &System) -> Result<Self> {
        let scale = graph.scale.map_or(1.0.into(), |scale| Expr::Var(Quantity::Given(Symbol::Param(scale))));
        let starts = match &graph.start {
            Start::Probabilities { formulas, rest, line, .. } => {
                let mut starts =
                    formulas.iter().map(|formula| mean(graph, formula, *line)).collect::<Result<Vec<_>>>()?;
                if let Some(rest) = *rest {
                    starts[rest] = starts
                        .iter()
                        .filter(|start| !start.is_zero())
                        .fold(1.0.into(), |left: Expr<_>, start| left - start.clone());
                }
                starts
            }
            Start::Counts(counts) => (counts.iter())
                .map(|StartCount { formula, line }| {
                    Ok(mean(graph, formula, *line)?)
                        .map(|count| if count.is_zero() { count } else { count / scale.clone() })
                })
                .collect::<Result<_>>()?,
            Start::SiteStates(_) | Start::Points(_) => Vec::new(),
        };
        let total = |state| {
            scale.clone()
                * if matches!(graph.space, Space::Mixed) { unknown(state) } else { Expr::Var(Quantity::Total(state)) }
        };
        let observed = graph.observables.iter().map(|observable| {
            observable.formula.substitute(&mut |&symbol| match symbol {
                Symbol::Global(state) | Symbol::State(state) => total(state),
                _ => Expr::Var(Quantity::Given(symbol)),
            })
        });
        let columns = graph.columns().into_iter().zip(graph.state_ids().map(total).chain(observed)).collect();
        let derivatives = system.derivatives.iter().map(|derivative| derivative.collected(rank)).collect();
        let system = System { derivatives, ..system.clone() };
        Ok(Self { system, names: graph.states.clone(), starts, columns, stops: Stops::default() })
    }

    /// What it asks of a program that works in scalars.
    pub fn needs(&self) -> Needs {
        Needs {
            breaks: !self.stops.breaks.is_empty(),
            thresholds: !self.stops.gaps.is_empty(),
            when: !self.system.interventions.is_empty(),
            ..Needs::default()
        }
    }

    /// For each intervention in turn, the value that it would leave in each unknown.
    pub fn outcomes(&self) -> Vec<Expr<Quantity>> {
        let pairs = self
            .system
            .interventions
            .iter()
            .flat_map(|when| StateId::all(self.names.len()).map(move |state| (when, state)));
        pairs
            .map(|(when, state)| {
                when.assignments.iter().find(|set| set.state == state).map_or(unknown(state), |set| set.value.clone())
            })
            .collect()
    }

    /// What the program is, for its opening comment.
    pub fn summary(&self, graph: &Graph) -> Vec<String> {
        let scaled =
            graph.scale.map(|scale| format!("Each unknown is a count divided by {}.", graph.parameters[scale].name));
        let averaged = (self.system.average == crate::Average::Poisson)
            .then(|| "The terms are averaged over Poisson counts.".into());
        [format!("The deterministic limit of {}, written by ecoc.", graph.file)]
            .into_iter()
            .chain(scaled)
            .chain(averaged)
            .chain(self.system.notes.iter().cloned())
            .collect()
    }
}

/// Whether it changes in time.
pub fn is_moving(quantity: &Quantity) -> bool {
    quantity.is_population() || *quantity == Quantity::Given(Symbol::Time)
}

pub fn reads_population(expr: &Expr<Quantity>) -> bool {
    expr.reads(|quantity| quantity.is_population())
}

/// A starting value with each draw replaced by its mean.
fn mean(graph: &Graph, formula: &Formula, line: usize) -> Result<Expr<Quantity>> {
    let mean = without_draws(formula).ok_or_else(|| {
        Error::run(format!(
            "{}: a program needs the mean of this start, which is not linear in its draws",
            graph.cite(line)
        ))
    })?;
    Ok(given(&mean))
}

/// None unless the formula is linear in each draw. Draws are independent, so a product of them is.
fn without_draws(formula: &Formula) -> Option<Formula> {
    let fixed = |part: &Formula| (!part.has_draw()).then(|| part.clone());
    match formula {
        _ if !formula.has_draw() => Some(formula.clone()),
        Expr::Call(Op::Normal | Op::Poisson, operands) => without_draws(&operands[0]),
        Expr::Call(Op::Uniform, ends) => Some((without_draws(&ends[0])? + without_draws(&ends[1])?) / 2.0.into()),
        Expr::Call(Op::Add | Op::Mul | Op::Neg, operands) => {
            Some(formula.with_children(operands.iter().map(without_draws).collect::<Option<_>>()?))
        }
        Expr::Call(Op::Div | Op::Ratio, pair) => {
            Some(formula.with_children(vec![without_draws(&pair[0])?, fixed(&pair[1])?]))
        }
        Expr::Call(Op::If, operands) => {
            let branches = [without_draws(&operands[1])?, without_draws(&operands[2])?];
            Some(Expr::call(Op::If, [fixed(&operands[0])?].into_iter().chain(branches)))
        }
        // An argument is one draw however often it is read, so no product may read it twice.
        Expr::Apply(function, arguments) => {
            let drawn = (0..arguments.len()).filter(|&index| arguments[index].has_draw());
            let is_linear = drawn.into_iter().all(|index| degree(&function.body.inlined(), index) <= 1);
            without_draws(&function.applied(arguments)).filter(|_| is_linear)
        }
        _ => None,
    }
}

/// The most times that any product in a function's body reads an argument.
fn degree(body: &Formula, argument: usize) -> usize {
    let degrees = body.children().iter().map(|child| degree(child, argument));
    match body {
        Expr::Arg(index) => usize::from(*index == argument),
        Expr::Call(Op::Mul, _) => degrees.sum(),
        _ => degrees.max().unwrap_or(0),
    }
}
