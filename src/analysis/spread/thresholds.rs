//! The covariance at the thresholds in the rates.

use super::saltation::{Approach, saltation, transform};
use super::{OneSided, REMEDY, Spread};
use crate::analysis::matrix::Matrix;
use crate::expr::brief;
use crate::solve::time::{Integrator, Thresholds};
use crate::{Error, Result};

/// The most times that the solution may meet a threshold.
const CROSSINGS: usize = 100_000;

impl Spread<'_> {
    pub fn require_few_crossings(&self, time: f64) -> Result<()> {
        if self.crossings <= CROSSINGS {
            return Ok(());
        }
        Err(Error::run(format!(
            "by t = {} the solution has met the threshold in the rate of {} {CROSSINGS} times, and its spread cannot be \
             followed further. {REMEDY}",
            brief(time),
            self.equations.borrow().flow.cite_switch(self.last_crossed)
        )))
    }

    /// A state at which all flows have stopped, as when it has run out, is held too, but truly has no spread.
    fn watch_sliding(&mut self, integrator: &Integrator) {
        let mut equations = self.equations.borrow_mut();
        if self.held.is_some() || equations.phase.sliding.is_empty() {
            return;
        }
        let [from, to] = integrator.span();
        let time = from.midpoint(equations.crossing.as_ref().map_or(to, |crossing| crossing.time));
        let mut state = integrator.state().to_vec();
        integrator.interpolate(time, &mut state);
        equations.slopes(time, &state);
        let OneSided { flow, phase, .. } = &mut *equations;
        let rates = flow.level_rates(time, &phase.values, &phase.sliding);
        let busy = phase.sliding.iter().zip(rates).find(|(_, rate)| rate.gross > 0.0);
        self.held = busy.filter(|_| time - from > 1e-9 * time).map(|(&column, _)| {
            format!(
                "warning: from t = {}, the solution is held on a threshold in the rate of {}. The finite system \
                 scatters about it by a few individuals, which the _sd columns leave out. {REMEDY}",
                brief(from),
                flow.cite_switch(column)
            )
        });
    }

    fn cross(&mut self, time: f64, column: usize, state: &mut [f64]) {
        self.crossings += 1;
        self.last_crossed = column;
        let mut equations = self.equations.borrow_mut();
        let before = equations.slopes(time, state);
        let OneSided { flow, phase, .. } = &mut *equations;
        let rate = flow.level_rates(time, &phase.values, &[column]).swap_remove(0);
        let approach = Approach { normal: flow.linearise(time, &phase.values).normal(column), rate: rate.value };
        // The slopes do not jump where a slide ends.
        let slopes_jump = !phase.slides(column) && rate.imbalance() > 1e-10;
        flow.cross(time, phase, column);
        state[..self.size].copy_from_slice(&phase.values[..self.size]);
        if slopes_jump {
            let after = equations.slopes(time, state);
            transform(&saltation(Matrix::identity(self.size), &before, &after, &approach), state);
        }
    }
}

impl Thresholds for Spread<'_> {
    fn choose_sides(&mut self, time: f64, state: &mut [f64]) {
        let crossing = self.equations.borrow_mut().crossing.take();
        for column in crossing.into_iter().flat_map(|crossing| crossing.columns) {
            self.cross(time, column, state);
        }
    }

    fn first_crossing(&mut self, integrator: &Integrator) -> Option<f64> {
        let mut equations = self.equations.borrow_mut();
        let OneSided { flow, phase, crossing } = &mut *equations;
        *crossing = flow.first_crossing(phase, integrator);
        let time = crossing.as_ref().map(|crossing| crossing.time);
        drop(equations);
        self.watch_sliding(integrator);
        time
    }

    fn runs_out(&self, unknown: usize) -> bool {
        self.equations.borrow().flow.may_run_out(unknown)
    }

    fn release(&mut self) -> bool {
        false
    }
}
