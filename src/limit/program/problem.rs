//! The initial-value problem that a program solves.

use crate::expr::{Expr, Op};
use crate::graph::{Formula, Graph, Start, Symbol};
use crate::limit::derive::{given, unknown};
use crate::limit::paper::rank;
use crate::limit::{Quantity, System};
use crate::space::Space;
use crate::{Error, Result};

pub struct Problem {
    pub system: System,
    /// One for each unknown.
    pub names: Vec<String>,
    /// One for each unknown; none if a table gives each site's state.
    pub starts: Vec<Expr<Quantity>>,
    /// The states and the observables, in the units of the output.
    pub columns: Vec<(String, Expr<Quantity>)>,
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
                .map(|(formula, line)| {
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
        let columns = graph.columns().into_iter().zip((0..graph.states.len()).map(total).chain(observed)).collect();
        let derivatives = system.derivatives.iter().map(|derivative| derivative.collected(rank)).collect();
        Ok(Self { system: System { derivatives, ..system.clone() }, names: graph.states.clone(), starts, columns })
    }

    /// For each intervention in turn, the value that it would leave in each unknown.
    pub fn outcomes(&self) -> Vec<Expr<Quantity>> {
        let pairs =
            self.system.interventions.iter().flat_map(|when| (0..self.names.len()).map(move |state| (when, state)));
        pairs
            .map(|(when, state)| {
                when.assignments.iter().find(|set| set.0 == state).map_or(unknown(state), |set| set.1.clone())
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
            .collect()
    }

    /// A condition that holds only for an instant could fall between two steps.
    pub fn check_interventions(&self, graph: &Graph, target: &str) -> Result<()> {
        for when in &self.system.interventions {
            let mut instant = false;
            when.condition
                .visit(&mut |part| instant |= matches!(part, Expr::Call(Op::Equal, _)) && part.reads(is_moving));
            if instant {
                return Err(Error::run(format!(
                    "{}: {target} cannot catch the instant at which `==` holds; use `>=` or `<=`",
                    graph.cite(when.line)
                )));
            }
        }
        Ok(())
    }
}

/// Whether it changes in time.
pub fn is_moving(quantity: &Quantity) -> bool {
    quantity.is_population() || *quantity == Quantity::Given(Symbol::Time)
}

/// A starting value with each draw replaced by its mean.
fn mean(graph: &Graph, formula: &Formula, line: usize) -> Result<Expr<Quantity>> {
    let mut linear = true;
    let drawn = if formula.has_draw() { formula.inlined() } else { formula.clone() };
    drawn.visit(&mut |part| {
        let exact = match part {
            Expr::Call(Op::Add | Op::Mul | Op::Neg | Op::Uniform | Op::Normal | Op::Poisson, _) => &[],
            Expr::Call(Op::Div | Op::Ratio, pair) => &pair[1..],
            Expr::Call(Op::If, operands) => &operands[..1],
            _ => part.children(),
        };
        linear &= !exact.iter().any(Expr::has_draw);
    });
    if !linear {
        return Err(Error::run(format!(
            "{}: a program needs the mean of this start, which is not linear in its draws",
            graph.cite(line)
        )));
    }
    Ok(given(&drawn.rewritten(&mut |node| match &node {
        Expr::Call(Op::Uniform, ends) => (ends[0].clone() + ends[1].clone()) / 2.0.into(),
        Expr::Call(Op::Normal | Op::Poisson, operands) => operands[0].clone(),
        _ => node,
    })))
}
