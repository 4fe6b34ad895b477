//! Each term of a counts model twice: plain, with each count replaced by its mean, and averaged over Poisson counts.

use super::error::AveragingError;
use super::tuning::DENSITY_STEPS;
use super::uniform::{UniformValues, at_uniform_densities};
use crate::error::Result;
use crate::expr::Expr;
use crate::graph::{Change, Family, Graph, KernelId, Transition};
use crate::limit::derive::{Deriver, outflow};
use crate::limit::equations::{Average, System};
use crate::limit::movement::{check_movement, movement};
use crate::limit::paper::unguarded;
use crate::limit::quantity::{Quantity, unknown};
use crate::limit::transitions::is_net_deaths;
use crate::results::{Cell, Table};
use crate::space::Space;

/// Something before and after averaging.
#[derive(Clone, Default)]
pub(super) struct PlainAndAveraged<T> {
    pub plain: T,
    pub averaged: T,
}

impl<T> PlainAndAveraged<T> {
    pub fn both(&self) -> [&T; 2] {
        [&self.plain, &self.averaged]
    }
}

/// A transition, with how often it fires at a place.
pub(super) struct ComparedTerm<'g> {
    pub transition: &'g Transition,
    pub firings: PlainAndAveraged<Expr<Quantity>>,
}

/// A transition that only moves individuals over a lattice, each by itself. Averaging leaves it as it is.
pub(super) struct RandomWalk<'g> {
    pub transition: &'g Transition,
    pub kernel: KernelId,
    /// For one individual.
    pub rate: Expr<Quantity>,
}

pub struct AveragingComparison<'g> {
    pub(super) graph: &'g Graph,
    /// Its lists serve both forms.
    pub(super) system: System,
    /// Each transition is in one of these two lists.
    pub(super) terms: Vec<ComparedTerm<'g>>,
    pub(super) walks: Vec<RandomWalk<'g>>,
    /// Each state's rate of change where every place has the same densities.
    pub(super) reactions: Vec<PlainAndAveraged<Expr<Quantity>>>,
}

impl<'g> AveragingComparison<'g> {
    pub fn new(graph: &'g Graph) -> Result<Self> {
        match graph.family {
            Family::Counts => {}
            Family::Sites => return Err(AveragingError::SitesModel { file: graph.file.clone() }.into()),
            Family::Points => return Err(AveragingError::PointsModel { file: graph.file.clone() }.into()),
        }
        let mut deriver = Deriver::new(graph, Average::Poisson)?;
        let mut terms = Vec::new();
        let mut walks = Vec::new();
        // The summands of each state's rate of change.
        let mut summands = vec![PlainAndAveraged::<Vec<_>>::default(); graph.states.len()];
        for transition in graph.transitions.iter().filter(|transition| !is_net_deaths(transition)) {
            let plain = deriver.term(transition, Average::None)?;
            let averaged = deriver.term(transition, Average::Poisson)?;
            let in_all_directions = |rate: Expr<Quantity>| match plain.via {
                Some(via) => rate * outflow(graph, via.kernel),
                None => rate,
            };
            let firings = PlainAndAveraged {
                plain: in_all_directions(plain.rate.opened(&|quantity| quantity.is_population())),
                averaged: in_all_directions(averaged.rate),
            };

            // Where all places are alike, as many arrive as are sent.
            let arrival = plain.via.map(|via| Change { state: via.state, by: 1 });
            for change in plain.changes.iter().chain(&arrival) {
                let jump = Expr::Number(change.by as f64);
                summands[change.state].plain.push(jump.clone() * firings.plain.clone());
                summands[change.state].averaged.push(jump * firings.averaged.clone());
            }

            if let Err(error) = check_movement(graph, transition) {
                deriver.system.notes.push(format!("warning: {error}."));
            } else if let Some(via) = movement(transition)
                && plain.changes.len() == 1
                && matches!(graph.space, Space::Lattice(_))
            {
                let per_capita = plain.rate.rewritten(&mut unguarded) / unknown(via.state);
                walks.push(RandomWalk { transition, kernel: via.kernel, rate: per_capita.simplified() });
                continue;
            }
            terms.push(ComparedTerm { transition, firings });
        }

        let mut system = deriver.system;
        let mut reaction = |summands: &[Expr<Quantity>]| {
            at_uniform_densities(graph, &Expr::sum(summands.to_vec()), &mut system).simplified()
        };
        let plain: Vec<_> = summands.iter().map(|summands| reaction(&summands.plain)).collect();
        let averaged: Vec<_> = summands.iter().map(|summands| reaction(&summands.averaged)).collect();
        let reactions = plain.into_iter().zip(averaged).map(|(plain, averaged)| PlainAndAveraged { plain, averaged });
        Ok(Self { graph, system, terms, walks, reactions: reactions.collect() })
    }

    /// Each term, plain and averaged, as every state's density goes from 0 to `largest` together.
    pub fn table(&self, largest: f64) -> Result<Table> {
        let mut columns = vec!["density".to_owned()];
        let mut rates = Vec::new();
        for term in &self.terms {
            let title = term.transition.title();
            columns.extend([format!("{title} (plain)"), format!("{title} (averaged)")]);
            rates.extend(term.firings.both());
        }

        let mut table = Table::new(columns);
        let mut uniform = UniformValues::new(self.graph, &self.system)?;
        for step in 0..=DENSITY_STEPS {
            let density = largest * f64::from(step) / f64::from(DENSITY_STEPS);
            let densities = vec![density; self.graph.states.len()];
            let mut row = vec![Cell::Number(density)];
            for rate in &rates {
                row.push(Cell::Number(uniform.value(rate, &densities)?));
            }
            table.rows.push(row);
        }
        table.notes = self.system.notes.clone();
        table.notes.extend(uniform.remark(rates));
        Ok(table)
    }
}
