//! A counts model's terms before and after Poisson averaging, and what the difference means.

mod expression;
mod rare;
mod report;
mod uniform;

pub use expression::Transformed;

use super::derive::{Deriver, check_movement, movement, outflow};
use super::{Quantity, System};
use crate::error::{Error, Result};
use crate::expr::Expr;
use crate::graph::{Change, KernelId, Via};
use crate::graph::{Family, Graph, Net, Transition};
use crate::limit::Average;
use crate::results::{Cell, Table};
use crate::space::Space;
use uniform::Uniform;

/// Rows of a table against density.
const DENSITIES: u32 = 200;

pub struct Comparison<'g> {
    graph: &'g Graph,
    /// Its lists serve both sides.
    system: System,
    /// Each transition that is not a plain walk, with how often it fires at a place: plain, then averaged.
    terms: Vec<(&'g Transition, [Expr<Quantity>; 2])>,
    /// Each state's rate of change where every place has the same densities: plain, then averaged.
    reactions: [Vec<Expr<Quantity>>; 2],
    /// The walks, each with its kernel and its rate for one walker.
    walks: Vec<(&'g Transition, KernelId, Expr<Quantity>)>,
}

impl<'g> Comparison<'g> {
    pub fn new(graph: &'g Graph) -> Result<Self> {
        if graph.family != Family::Counts {
            let family = if graph.family == Family::Sites { "sites" } else { "points" };
            return Err(Error::run(format!(
                "{}: Poisson averaging is for counts, but this is a {family} model",
                graph.file
            )));
        }
        let mut deriver = Deriver::new(graph, Average::Poisson)?;
        let (mut terms, mut walks) = (Vec::new(), Vec::new());
        let mut parts = [(); 2].map(|()| vec![Vec::new(); graph.states.len()]);
        for transition in graph.transitions.iter().filter(|transition| !matches!(transition.net, Some(Net::Deaths))) {
            let (plain, averaged) = (deriver.term_by(transition, Average::None)?, deriver.term(transition)?);
            let fired =
                |rate: Expr<Quantity>| plain.via.into_iter().fold(rate, |rate, via| rate * outflow(graph, via.kernel));
            let rates = [plain.rate.opened(&|quantity| quantity.is_population()), averaged.rate].map(fired);
            for (parts, rate) in parts.iter_mut().zip(&rates) {
                for Change { state, by: change } in
                    plain.changes.iter().copied().chain(plain.via.map(|via| Change { state: via.state, by: 1 }))
                {
                    parts[state].push(Expr::Number(change as f64) * rate.clone());
                }
            }
            match (movement(transition), check_movement(graph, transition)) {
                (Some(Via { kernel, state }), Ok(()))
                    if plain.changes.len() == 1 && matches!(graph.space, Space::Lattice(_)) =>
                {
                    let rate = plain.rate.rewritten(&mut super::paper::unguarded) / Expr::Var(Quantity::Unknown(state));
                    walks.push((transition, kernel, rate.simplified()));
                }
                (_, verdict) => {
                    deriver.system.notes.extend(verdict.err().map(|error| format!("warning: {error}.")));
                    terms.push((transition, rates));
                }
            }
        }
        let mut system = deriver.system;
        let mut uniform = |terms: Vec<_>| uniform::everywhere(graph, &Expr::sum(terms), &mut system).simplified();
        let reactions = parts.map(|parts| parts.into_iter().map(&mut uniform).collect());
        Ok(Self { graph, system, terms, reactions, walks })
    }

    /// Each term, plain and averaged, as every state's density goes from 0 to `largest` together.
    pub fn table(&self, largest: f64) -> Result<Table> {
        let sides = |title: String| ["plain", "averaged"].map(|side| format!("{title} ({side})"));
        let titles = self.terms.iter().flat_map(|term| sides(term.0.title()));
        let mut table = Table::new(std::iter::once("density".into()).chain(titles));
        let mut uniform = Uniform::new(self.graph, &self.system)?;
        for step in 0..=DENSITIES {
            let density = largest * f64::from(step) / f64::from(DENSITIES);
            let densities = vec![density; self.graph.states.len()];
            let values = self.terms.iter().flat_map(|term| &term.1).map(|rate| uniform.value(rate, &densities));
            table.rows.push(
                std::iter::once(Ok(density))
                    .chain(values)
                    .map(|value| value.map(Cell::Number))
                    .collect::<Result<_>>()?,
            );
        }
        table.notes = self.system.notes.clone();
        table.notes.extend(uniform.remark(self.terms.iter().flat_map(|term| &term.1)));
        Ok(table)
    }
}
