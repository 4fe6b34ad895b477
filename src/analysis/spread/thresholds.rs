//! The covariance at the thresholds in the rates.

use super::saltation::{Approach, saltation, transform};
use super::{OneSided, REMEDY, Spread};
use crate::analysis::matrix::Matrix;
use crate::error::{Error, Result};
use crate::expr::brief;
use crate::solve::time::vector::dot;
use crate::solve::time::{DenseOutput, Thresholds};

/// The most times that the solution may meet a threshold.
const CROSSINGS: usize = 100_000;
/// A threshold within this many standard deviations has runs on both sides, which is warned of if it lasts for this
/// share of the time.
const STRADDLED: f64 = 2.0;
const LINGERING: f64 = 0.2;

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
    fn watch_sliding(&mut self, integrator: &dyn DenseOutput) {
        let mut equations = self.equations.borrow_mut();
        if self.held.is_some() || equations.phase.sliding.is_empty() {
            return;
        }
        let [from, to] = [integrator.step_start(), integrator.time()];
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

    /// While a threshold lies within the spread, runs on its two sides part from each other, and no one Gaussian holds.
    fn watch_straddling(&mut self, integrator: &dyn DenseOutput, end: f64) {
        let mut equations = self.equations.borrow_mut();
        let OneSided { flow, phase, .. } = &mut *equations;
        if self.held.is_some() || self.straddled.is_empty() {
            return;
        }
        let from = integrator.step_start();
        let time = from.midpoint(end);
        let mut state = integrator.state().to_vec();
        integrator.interpolate(time, &mut state);
        let (unknowns, covariance) = state.split_at(self.size);
        let mut values = phase.values.clone();
        values[..self.size].copy_from_slice(unknowns);
        let linear = flow.linearise(time, &values);
        for column in flow.switch_columns() {
            let normal = linear.normal(column);
            let variance: f64 =
                covariance.chunks(self.size).zip(&normal).map(|(row, along)| along * dot(row, &normal)).sum();
            let is_near = linear.level(column).value.powi(2) < STRADDLED.powi(2) * variance;
            if phase.slides(column) || flow.unknown_at_zero(column).is_some() || !is_near {
                continue;
            }
            let straddled = &mut self.straddled[column - self.size];
            *straddled += end - from;
            if *straddled > LINGERING * self.until {
                self.held = Some(format!(
                    "warning: for much of the time up to t = {}, runs lie on both sides of a threshold in the rate of \
                     {}, so the _sd columns do not hold. {REMEDY}",
                    brief(end),
                    flow.cite_switch(column)
                ));
            }
        }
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
        let OneSided { flow, phase, .. } = &mut *self.equations.borrow_mut();
        phase.values[..self.size].copy_from_slice(&state[..self.size]);
        flow.end_lost_slides(time, phase);
    }

    fn first_crossing(&mut self, integrator: &dyn DenseOutput) -> Option<f64> {
        let mut equations = self.equations.borrow_mut();
        let OneSided { flow, phase, crossing } = &mut *equations;
        *crossing = flow.first_crossing(phase, integrator);
        let time = crossing.as_ref().map(|crossing| crossing.time);
        drop(equations);
        self.watch_sliding(integrator);
        self.watch_straddling(integrator, time.unwrap_or(integrator.time()));
        time
    }

    fn runs_out(&self, unknown: usize) -> bool {
        self.equations.borrow().flow.may_run_out(unknown)
    }

    fn stop_locating(&mut self) -> bool {
        false
    }
}
