//! The starting individuals.

use super::population::Individual;
use super::world::World;
use crate::error::{Error, Result};
use crate::expr::brief;
use crate::graph::{Cohort, Formula, Placement, Start, TraitFormula};
use crate::simulate::Stream;
use crate::space::{Location, Point};
use rand::RngExt;
use rand_distr::Poisson;

impl World<'_> {
    pub fn found(&mut self, rng: &mut Stream) -> Result<()> {
        let plan = self.plan;
        let Start::Points(cohorts) = &plan.graph.start else { return Ok(()) };
        for (cohort, density) in cohorts.iter().zip(&plan.intensities) {
            let count = match (&cohort.placement, density) {
                (Placement::Listed(stems), _) => stems.positions.len() as f64,
                (Placement::Count(formula), _) => self.amount(cohort, formula, rng)?.round(),
                (Placement::Intensity(_), Some(density)) => poisson(density.proposal_mass(), rng),
                (Placement::Intensity(formula), None) => {
                    poisson(self.amount(cohort, formula, rng)? * plan.domain.measure(), rng)
                }
            };
            self.afford(cohort.state, count)?;
            self.populations[cohort.state].individuals.reserve(count as usize);
            let (mut density, mut traits) = (density.clone(), Vec::new());
            for row in 0..count as usize {
                let point = match (&cohort.placement, &mut density) {
                    (Placement::Listed(stems), _) => Some(stems.positions[row]),
                    (_, Some(density)) => density.propose(rng)?,
                    _ => Some(plan.domain.uniform_point(rng)),
                };
                if let Some(point) = point {
                    self.starting_traits(cohort, row, point, &mut traits, rng)?;
                    let id = self.new_id();
                    self.insert(cohort.state, Individual { point, id, parent: 0 }, &traits);
                }
            }
        }
        Ok(())
    }

    fn amount(&self, cohort: &Cohort, formula: &Formula, rng: &mut Stream) -> Result<f64> {
        let graph = self.plan.graph;
        let amount = formula.sample(rng, |&symbol| graph.read_local(symbol, &Location::default()));
        if amount >= 0.0 {
            return Ok(amount);
        }
        let (origin, name, amount) = (graph.cite(cohort.line), &graph.states[cohort.state], brief(amount));
        Err(Error::run(format!("{origin}: {name} starts at {amount}; a number of individuals is not negative")))
    }

    fn starting_traits(
        &self,
        cohort: &Cohort,
        row: usize,
        point: Point,
        traits: &mut Vec<f64>,
        rng: &mut Stream,
    ) -> Result<()> {
        let (graph, location) = (self.plan.graph, Location::at(point));
        traits.clear();
        for own in self.populations[cohort.state].traits {
            let value = match (cohort.traits.iter().find(|set| set.name == own.name), &cohort.placement) {
                (Some(TraitFormula { formula, .. }), _) => {
                    formula.sample(rng, |&symbol| graph.read_local(symbol, &location))
                }
                (None, Placement::Listed(stems)) => stems
                    .traits
                    .iter()
                    .find(|column| column.name == own.name)
                    .map_or(f64::NAN, |column| column.values[row]),
                _ => f64::NAN,
            };
            if !(own.ends()[0]..=own.ends()[1]).contains(&value) {
                let (origin, state) = (graph.cite(cohort.line), &graph.states[own.state]);
                let (name, value, [low, high]) = (&graph.trait_names[own.name], brief(value), own.ends().map(brief));
                return Err(Error::run(format!(
                    "{origin}: a starting {state} has {name} = {value}, which is outside the trait's range {low}..{high}"
                )));
            }
            traits.push(value);
        }
        Ok(())
    }
}

/// A mean too large to draw from is given back, to be refused.
fn poisson(mean: f64, rng: &mut Stream) -> f64 {
    Poisson::new(mean).map_or(mean, |law| rng.sample(law))
}
