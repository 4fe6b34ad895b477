//! The covariance at the thresholds in the rates.

use super::equations::CovarianceEquations;
use super::passage::{Passage, Viewpoint};
use super::saltation::{Approach, ThresholdOf, Transit, variance_of};
use super::sided_field::SidedField;
use super::tuning::{BRIEF_SLIDE, GRAZING, MOST_CROSSINGS, STRADDLED_DEVIATIONS, STRADDLED_SHARE};
use crate::analysis::error::{AnalysisError, summary_of_replicates};
use crate::analysis::linear_algebra::Matrix;
use crate::error::Result;
use crate::expr::brief;
use crate::solve::time::{DenseOutput, Thresholds};

impl CovarianceEquations<'_> {
    pub fn require_few_crossings(&self, time: f64) -> Result<()> {
        if self.crossings <= MOST_CROSSINGS {
            return Ok(());
        }
        let transition = self.sided.borrow().field.cite_switch(self.last_crossed);
        Err(AnalysisError::TooManyCrossings { time, transition, crossings: MOST_CROSSINGS }.into())
    }

    /// Warns if the solution was held on a threshold in the last step.
    ///
    /// A state at which all flows have stopped, as when it has run out, is held too, but truly has no spread.
    fn check_sliding(&mut self, step: &dyn DenseOutput) {
        let mut sided = self.sided.borrow_mut();
        if self.threshold_warning.is_some() || sided.point.sliding.is_empty() {
            return;
        }
        let from = step.step_start();
        let end = sided.crossing.as_ref().map_or(step.time(), |crossing| crossing.time);
        let time = from.midpoint(end);
        let mut state = step.state().to_vec();
        step.interpolate(time, &mut state);
        sided.velocity(time, &state);
        let SidedField { field, point, .. } = &mut *sided;
        let rates = field.level_rates(time, &point.values, &point.sliding);
        let busy = point.sliding.iter().zip(rates).find(|(_, rate)| rate.gross > 0.0);
        if let Some((&column, _)) = busy
            && time - from > BRIEF_SLIDE * time
        {
            self.threshold_warning = Some(format!(
                "warning: from t = {}, the solution is held on a threshold in the rate of {}. The finite system \
                 scatters about it by a few individuals, which the _sd columns leave out. Try `{}`.",
                brief(from),
                field.cite_switch(column),
                summary_of_replicates()
            ));
        }
    }

    /// While a threshold lies within the spread, runs on its two sides part from each other, and no one Gaussian holds.
    fn check_straddling(&mut self, step: &dyn DenseOutput, end: f64) {
        let mut sided = self.sided.borrow_mut();
        let SidedField { field, point, .. } = &mut *sided;
        if self.threshold_warning.is_some() || self.straddled.is_empty() {
            return;
        }
        let from = step.step_start();
        let time = from.midpoint(end);
        let mut state = step.state().to_vec();
        step.interpolate(time, &mut state);
        let (unknowns, covariance) = state.split_at(self.size);
        let mut values = point.values.clone();
        values[..self.size].copy_from_slice(unknowns);
        let linear = field.linearise(time, &values);
        for column in field.switch_columns() {
            let variance = variance_of(&linear.normal(column), covariance);
            let is_near = linear.level(column).value.powi(2) < STRADDLED_DEVIATIONS.powi(2) * variance;
            if point.slides(column) || field.unknown_at_zero(column).is_some() || !is_near {
                continue;
            }
            let straddled = &mut self.straddled[column - self.size];
            *straddled += end - from;
            if *straddled > STRADDLED_SHARE * self.until {
                self.threshold_warning = Some(format!(
                    "warning: for much of the time up to t = {}, runs lie on both sides of a threshold in the rate of \
                     {}, so the _sd columns do not hold. Try `{}`.",
                    brief(end),
                    field.cite_switch(column),
                    summary_of_replicates()
                ));
            }
        }
    }

    /// Changes a switch at a crossing, and makes the covariance jump with it.
    fn cross(&mut self, time: f64, column: usize, state: &mut [f64]) {
        self.crossings += 1;
        self.last_crossed = column;
        let mut sided = self.sided.borrow_mut();
        let transit = cross_switch(&mut sided, time, column, state);
        state[..self.size].copy_from_slice(&sided.point.values[..self.size]);
        if let Some(transit) = transit {
            sided.pass(time, &transit, state);
        }
    }
}

/// Changes a switch at a state on its threshold. None if the velocity does not jump, as where a slide ends.
fn cross_switch(sided: &mut SidedField, time: f64, column: usize, state: &[f64]) -> Option<Transit> {
    let before = sided.velocity(time, state);
    let SidedField { field, point, .. } = sided;
    let size = field.size();
    let rate = field.level_rates(time, &point.values, &[column]).swap_remove(0);
    let approach = Approach { normal: field.linearise(time, &point.values).normal(column), rate: rate.value };
    let velocity_jumps = !point.slides(column) && rate.imbalance() > GRAZING;
    field.cross(time, point, column);
    let crossed = point.values.clone();
    velocity_jumps.then(|| Transit {
        source: ThresholdOf::Switch(column),
        approach,
        jump: vec![0.0; size],
        response: Matrix::identity(size),
        carried: before.clone(),
        before,
        after: sided.velocity(time, &crossed),
    })
}

/// The passages of the thresholds in the rates that the solution is about to cross.
pub fn coming_crossings(sided: &mut SidedField, time: f64, state: &[f64]) -> Vec<Passage> {
    let mut columns = sided.field.switch_columns();
    columns.retain(|&column| !sided.point.slides(column));
    if columns.is_empty() {
        return Vec::new();
    }
    let kept = sided.point.clone();
    sided.velocity(time, state);
    let linear = sided.field.linearise(time, &sided.point.values);
    let rates = sided.field.level_rates(time, &sided.point.values, &columns);
    let covariance = &state[linear.size()..];

    let mut passages = Vec::new();
    for (column, rate) in columns.into_iter().zip(rates) {
        let approach = Approach { normal: linear.normal(column), rate: rate.value };
        // The side is the switch's own, whatever round-off has made of its level.
        let level = linear.level(column).value.abs().max(f64::MIN_POSITIVE.sqrt()).copysign(kept.values[column] - 0.5);
        let Some(runs) = approach.leading_runs(level, state) else { continue };
        let transit = cross_switch(sided, time, column, &runs.unknowns);
        // Runs that are turned back at the threshold do not pass it.
        if let Some(transit) = transit.filter(|transit| transit.approach.rate * approach.rate > 0.0) {
            passages.extend(sided.passage(&transit, &Viewpoint { time, covariance, ahead: Some(runs.distance) }));
        }
        sided.point = kept.clone();
    }
    sided.point = kept;
    passages
}

impl Thresholds for CovarianceEquations<'_> {
    fn choose_sides(&mut self, time: f64, state: &mut [f64]) {
        let crossing = self.sided.borrow_mut().crossing.take();
        if let Some(crossing) = crossing {
            for column in crossing.columns {
                self.cross(time, column, state);
            }
        }
        let SidedField { field, point, .. } = &mut *self.sided.borrow_mut();
        point.set_unknowns(&state[..self.size]);
        field.end_impossible_slides(time, point);
    }

    fn first_crossing(&mut self, step: &dyn DenseOutput) -> Option<f64> {
        let mut sided = self.sided.borrow_mut();
        let SidedField { field, point, crossing, .. } = &mut *sided;
        *crossing = field.first_crossing(point, step);
        let time = crossing.as_ref().map(|crossing| crossing.time);
        drop(sided);
        self.check_sliding(step);
        self.check_straddling(step, time.unwrap_or(step.time()));
        time
    }

    fn runs_out(&self, unknown: usize) -> bool {
        self.sided.borrow().field.may_run_out(unknown)
    }

    fn stop_locating(&mut self) -> bool {
        false
    }
}
