//! The starting individuals: how many there are in each cohort, where, and with what traits.

use super::error::PointError;
use super::individual::{Individual, NO_PARENT};
use super::model::cohorts;
use super::state::PointState;
use crate::error::{Error, Result};
use crate::graph::{Cohort, Formula, Placement, TraitId};
use crate::simulate::density::DensitySampler;
use crate::simulate::engine::Stream;
use crate::space::{Location, Point};
use rand::RngExt;
use rand_distr::Poisson;

impl PointState<'_> {
    pub fn add_founders(&mut self, rng: &mut Stream) -> Result<()> {
        let model = self.model;
        for (cohort, intensity) in cohorts(model.graph).iter().zip(&model.intensities) {
            self.add_cohort(cohort, intensity.clone(), rng)?;
        }
        Ok(())
    }

    /// `intensity` is there if the cohort's depends on the place. Its founders are then a Poisson process under a
    /// bound, thinned (Lewis and Shedler 1979), so that not every try gives one.
    fn add_cohort(&mut self, cohort: &Cohort, mut intensity: Option<DensitySampler>, rng: &mut Stream) -> Result<()> {
        let domain = self.model.domain;
        let tries = match (&cohort.placement, &intensity) {
            (Placement::Listed(listed), _) => listed.positions.len() as f64,
            (Placement::Count(formula), _) => self.starting_amount(cohort, formula, rng)?.round(),
            (Placement::Intensity(_), Some(intensity)) => poisson(intensity.proposal_mass(), rng),
            (Placement::Intensity(formula), None) => {
                let mean = self.starting_amount(cohort, formula, rng)? * domain.measure();
                poisson(mean, rng)
            }
        };
        self.check_room(cohort.state, tries)?;
        self.populations[cohort.state].individuals.reserve(tries as usize);

        let mut traits = Vec::new();
        for row in 0..tries as usize {
            let point = match (&cohort.placement, &mut intensity) {
                (Placement::Listed(listed), _) => Some(listed.positions[row]),
                (Placement::Intensity(_), Some(intensity)) => intensity.propose(rng)?,
                (Placement::Intensity(_), None) | (Placement::Count(_), _) => Some(domain.uniform_point(rng)),
            };
            if let Some(point) = point {
                self.draw_starting_traits(cohort, row, point, &mut traits, rng)?;
                let id = self.new_id();
                self.insert(cohort.state, Individual { point, id, parent: NO_PARENT }, &traits);
            }
        }
        Ok(())
    }

    /// A count, or an intensity that is the same everywhere.
    fn starting_amount(&self, cohort: &Cohort, formula: &Formula, rng: &mut Stream) -> Result<f64> {
        let graph = self.model.graph;
        let amount = formula.sample(rng, |&symbol| graph.read_local(symbol, &Location::default()));
        if amount >= 0.0 {
            return Ok(amount);
        }
        let state = graph.states[cohort.state].clone();
        Err(PointError::NegativeStart { origin: graph.cite(cohort.line), state, amount }.into())
    }

    /// Fills `traits` for one founder, from the cohort's formulas or else from this row of its table.
    fn draw_starting_traits(
        &self,
        cohort: &Cohort,
        row: usize,
        point: Point,
        traits: &mut Vec<f64>,
        rng: &mut Stream,
    ) -> Result<()> {
        let graph = self.model.graph;
        let location = Location::at(point);
        traits.clear();
        for declared in self.populations[cohort.state].traits {
            let value = match cohort.traits.iter().find(|set| set.name == declared.name) {
                Some(set) => set.formula.sample(rng, |&symbol| graph.read_local(symbol, &location)),
                None => listed_trait(&cohort.placement, declared.name, row).unwrap_or(f64::NAN),
            };
            if !declared.range.contains(value) {
                return Err(Error::from(PointError::StartingTraitOutOfRange {
                    origin: graph.cite(cohort.line),
                    state: graph.states[declared.state].clone(),
                    name: graph.trait_names[declared.name].clone(),
                    value,
                    range: declared.range,
                }));
            }
            traits.push(value);
        }
        Ok(())
    }
}

fn listed_trait(placement: &Placement, name: TraitId, row: usize) -> Option<f64> {
    let Placement::Listed(listed) = placement else { return None };
    let column = listed.traits.iter().find(|column| column.name == name)?;
    Some(column.values[row])
}

/// A mean too large to draw from is given back, to be refused.
fn poisson(mean: f64, rng: &mut Stream) -> f64 {
    Poisson::new(mean).map_or(mean, |law| rng.sample(law))
}
