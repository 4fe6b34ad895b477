//! Long-run analyses of a model.

use super::equations::Notation;
use super::error::CallError;
use super::model::Model;
use super::simulator::checked_step;
use crate::analysis::extinction::{self, QsdRequest};
use crate::analysis::{bifurcation, equilibria, fluctuations, formulas};
use crate::error::Result;
use crate::limit::Average;
use crate::results::Table;
use std::ops::RangeInclusive;

/// The long run of a model's limit equations: equilibria, bifurcations and fluctuations.
///
/// Each table's notes say how it was found. A uniform spatial model is analysed by its uniform states.
///
/// ```
/// let model = ecoc::Model::parse("states A\n A -> 2 A at 2\n A -> 0 at A / 50\n init A = 10")?;
/// let equilibria = ecoc::Analysis::new(&model).equilibria()?;
/// assert!((equilibria.column("A").unwrap()[1] - 100.0).abs() < 1e-9);
/// # Ok::<(), ecoc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Analysis {
    model: Model,
    average: Option<Average>,
}

impl Analysis {
    /// Analyses of this model.
    pub fn new(model: &Model) -> Self {
        Self { model: model.clone(), average: None }
    }

    /// For equilibria and bifurcations, Poisson averaging is the default for counts on a lattice, and none otherwise.
    pub fn average(self, average: Average) -> Self {
        Self { average: Some(average), ..self }
    }

    /// A row for each equilibrium that is found: the states, `stability`, `leading_re` and `leading_im`.
    pub fn equilibria(&self) -> Result<Table> {
        Ok(self.model.with_scale_warnings(equilibria::equilibria(&self.model.without_idle_forcing(), self.average)?))
    }

    /// The branches of equilibria as a parameter runs over a range: `branch`, the parameter, the states, `stability`
    /// and `point`. If there are cycles, `period` and each state's `_min` and `_max` follow.
    pub fn bifurcate(&self, parameter: &str, range: RangeInclusive<f64>) -> Result<Table> {
        let variants = |value: f64| Ok(self.model.with(parameter, value)?.without_idle_forcing());
        let table = bifurcation::bifurcate(&variants, parameter, [*range.start(), *range.end()], self.average)?;
        // Whether `scale` drops a large term is judged in the middle of the range, if the model is sound there.
        let middle = self.model.with(parameter, range.start().midpoint(*range.end()));
        Ok(middle.as_ref().unwrap_or(&self.model).with_scale_warnings(table))
    }

    /// The drift, noise and stationary covariance of the Gaussian fluctuations about each stable equilibrium:
    /// `equilibrium`, `matrix`, `row`, `column` and `value`.
    pub fn fluctuations(&self) -> Result<Table> {
        Ok(self.model.with_scale_warnings(fluctuations::clt(&self.model.without_idle_forcing())?))
    }

    /// The drift and noise as formulas, followed by the numbers. The notation has to be one for mathematics.
    pub fn fluctuation_formulas(&self, notation: Notation) -> Result<String> {
        let style = notation.style().ok_or(CallError::FluctuationsAsProgram)?;
        formulas::write(&self.model.without_idle_forcing(), style)
    }
}

/// The law of the finite system given that it has not been absorbed, and the rate at which it is.
///
/// It is exact if the states can be listed, and otherwise estimated from simulated copies, with standard errors.
#[derive(Clone, Debug)]
pub struct QuasiStationary {
    model: Model,
    request: QsdRequest,
}

impl QuasiStationary {
    /// The model is absorbed once nothing more can happen.
    pub fn new(model: &Model) -> Self {
        Self { model: model.clone(), request: QsdRequest { extinct: None, particles: None, seed: 1, dt: None } }
    }

    /// The model is absorbed once it has lost this state.
    pub fn extinct(mut self, state: &str) -> Self {
        self.request.extinct = Some(state.to_owned());
        self
    }

    /// Estimates from this many copies, even if the law could be found exactly.
    pub fn particles(mut self, particles: usize) -> Self {
        self.request.particles = Some(particles);
        self
    }

    /// The seed of an estimate; 1 by default.
    pub fn seed(mut self, seed: u64) -> Self {
        self.request.seed = seed;
        self
    }

    /// A fixed step for traits, as in [`Simulator::dt`](crate::Simulator::dt).
    pub fn dt(mut self, dt: f64) -> Self {
        self.request.dt = Some(dt);
        self
    }

    fn find(&self, summary: bool) -> Result<Table> {
        checked_step(self.request.dt)?;
        extinction::qsd(&self.model.without_idle_forcing(), &self.request, summary)
    }

    /// A row for each state of the chain: the states and `probability`.
    pub fn law(&self) -> Result<Table> {
        self.find(false)
    }

    /// One row: `rate`, `mean_time`, each column's `_mean` and `_sd`, and `log10_rate`. A rate too small for an `f64` is
    /// given as text, and so is its mean time.
    pub fn summary(&self) -> Result<Table> {
        self.find(true)
    }
}
