//! The value of an expectation: from a fitted tile where there is one, and otherwise by summing its series.

use super::expectation::Expectation;
use super::series::PoissonSeries;
use super::tiles::Tiles;
use super::tuning::{MOST_TILE_COUNTS, SERIES_TERM_COST, TERMS_A_COUNT, TILE_COST};
use crate::error::Result;
use crate::expr::Program;
use crate::graph::Symbol;
use crate::limit::quantity::Quantity;
use std::sync::Arc;

/// An expectation, compiled. Each thread needs a clone, and should keep it, as it remembers what it has summed.
#[derive(Clone, Debug)]
pub struct Evaluator {
    inputs: Arc<[Quantity]>,
    /// It has an output for the mean of each count.
    mean_program: Program<Quantity>,
    means: Vec<f64>,
    series: PoissonSeries,
    tiles: Option<Tiles>,
}

impl Expectation {
    pub fn evaluator(&self) -> Evaluator {
        let means: Vec<_> = self.counts.iter().map(|count| count.mean.clone()).collect();
        let series = PoissonSeries::new(Arc::new(self.clone()));
        // A tile holds for one summand, so that must be the same at every place and time.
        let is_steady = series.fixed().iter().all(|fixed| matches!(fixed.quantity, Quantity::Given(Symbol::Param(_))));
        let has_tiles = self.tabulated && is_steady && means.len() <= MOST_TILE_COUNTS;
        Evaluator {
            inputs: self.inputs().into(),
            mean_program: Program::new(&means),
            means: vec![0.0; means.len()],
            series,
            tiles: has_tiles.then(Tiles::new),
        }
    }
}

impl Evaluator {
    /// The quantities that it reads, parameters among them. None is an expectation.
    pub fn inputs(&self) -> &[Quantity] {
        &self.inputs
    }

    /// About how many plain terms one value costs.
    pub fn cost(&self) -> f64 {
        if self.tiles.is_some() { TILE_COST } else { SERIES_TERM_COST * TERMS_A_COUNT.powi(self.means.len() as i32) }
    }

    /// The value to a relative error of 1e-10. A mean just below zero, as a solver's step may leave, is read as zero.
    /// It fails if the series diverges or has an undefined term.
    #[inline]
    pub fn value(&mut self, mut read: impl FnMut(&Quantity) -> f64) -> Result<f64> {
        self.mean_program.run(&mut read);
        for (count, slot) in self.means.iter_mut().enumerate() {
            let mean = self.mean_program.output(count);
            if !mean.is_finite() {
                return Ok(f64::NAN);
            }
            *slot = mean.max(0.0);
        }
        self.series.set_fixed(|quantity| read(&quantity));
        if let Some(tiles) = &mut self.tiles
            && let Some(fitted) = tiles.value(&self.means, &mut self.series)
        {
            return Ok(fitted);
        }
        self.series.sum(&self.means)
    }
}
