//! The value of an expectation.

use super::Expectation;
use super::series::Series;
use super::tiles::{self, Tiles};
use crate::error::Result;
use crate::expr::Program;
use crate::graph::Symbol;
use crate::limit::Quantity;
use std::sync::Arc;

/// An expectation, compiled. Each thread needs a clone, and should keep it, as it remembers what it has summed.
#[derive(Clone, Debug)]
pub struct Evaluator {
    inputs: Arc<[Quantity]>,
    means: Program<Quantity>,
    values: Vec<f64>,
    series: Series,
    tiles: Option<Tiles>,
}

impl Expectation {
    pub fn evaluator(&self) -> Evaluator {
        let means: Vec<_> = self.counts.iter().map(|count| count.mean.clone()).collect();
        let series = Series::new(Arc::new(self.clone()));
        let steady = series.fixed.iter().all(|known| matches!(known.0, Quantity::Given(Symbol::Param(_))));
        let tiles = (self.tabulated && steady && means.len() <= tiles::COUNTS).then(Tiles::new);
        Evaluator {
            inputs: self.inputs().into(),
            means: Program::new(&means),
            values: vec![0.0; means.len()],
            series,
            tiles,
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
        if self.tiles.is_some() { 5.0 } else { 0.1 * 20f64.powi(self.values.len() as i32) }
    }

    /// The value to a relative error of 1e-10. A mean just below zero, as a solver's step may leave, is read as zero.
    /// It fails if the series diverges or has an undefined term.
    #[inline]
    pub fn value(&mut self, mut read: impl FnMut(&Quantity) -> f64) -> Result<f64> {
        self.means.run(&mut read);
        for (index, value) in self.values.iter_mut().enumerate() {
            let mean = self.means.output(index);
            if !mean.is_finite() {
                return Ok(f64::NAN);
            }
            *value = mean.max(0.0);
        }
        self.series.set(|quantity| read(&quantity));
        let fitted = self.tiles.as_mut().and_then(|tiles| tiles.value(&self.values, &mut self.series));
        fitted.map_or_else(|| self.series.sum(&self.values), Ok)
    }
}
