//! Event detection: the moments at which a trajectory reaches a threshold or stops sliding along one.
//!
//! Between them each switch is kept on its side, so that the integrator sees smooth equations.

use super::field::VectorField;
use super::phase_point::PhasePoint;
use super::tuning::{
    BISECTION_PERIOD, BRACKET_MARGIN, CROSSING_ITERATIONS, CROSSING_PRECISION, LOOKS_PER_STEP, SLIDE_ROUND_OFF,
};
use crate::analysis::linear_algebra::CANCELLED;
use crate::solve::time::DenseOutput;

/// An event within a step.
pub struct SwitchCrossing {
    pub time: f64,
    /// The switches that cannot stay as they are.
    pub columns: Vec<usize>,
}

/// The test function of a switch, which turns negative when it has to change: its level on the side that it is on, or
/// if it slides, its weight's distance from 0 or 1.
pub struct SwitchMargin {
    pub value: f64,
    pub round_off: f64,
}

/// One end of the bracket round a crossing.
struct BracketEnd {
    time: f64,
    /// Each switch's margin, with an allowance for round-off.
    room: Vec<f64>,
}

impl BracketEnd {
    fn has_crossed(&self) -> bool {
        self.room.iter().any(|&room| room < 0.0)
    }
}

impl VectorField {
    /// One for each of the [`Self::switch_columns`].
    pub fn margins(&mut self, time: f64, point: &PhasePoint) -> Vec<SwitchMargin> {
        let linear = self.linearise(time, &point.values);
        let margin = |column: usize| {
            let weight = point.values[column];
            let level = linear.level(column);
            if point.slides(column) {
                SwitchMargin { value: weight.min(1.0 - weight), round_off: SLIDE_ROUND_OFF }
            } else {
                let value = if weight == 1.0 { level.value } else { -level.value };
                SwitchMargin { value, round_off: CANCELLED * level.gross }
            }
        };
        self.switch_columns().into_iter().map(margin).collect()
    }

    /// The point at which a trajectory starts from these unknowns, with a side chosen for each switch that is on its
    /// threshold.
    pub fn initial_point(&mut self, time: f64, unknowns: Vec<f64>) -> PhasePoint {
        let mut point = self.point_at(time, unknowns);
        for (column, margin) in self.switch_columns().into_iter().zip(self.margins(time, &point)) {
            if margin.value <= margin.round_off {
                let is_on = point.values[column] == 1.0;
                self.choose_side(time, &mut point, column, is_on);
            }
        }
        self.end_impossible_slides(time, &mut point);
        point
    }

    /// The first crossing in the integrator's last step. Its state starts with the unknowns.
    pub fn first_crossing(&mut self, point: &PhasePoint, step: &dyn DenseOutput) -> Option<SwitchCrossing> {
        let columns = self.switch_columns();
        if columns.is_empty() {
            return None;
        }
        let from = step.step_start();
        let to = step.time();
        // A switch that has just changed may start a little on the wrong side.
        let at_start = self.margins_within(point, step, from);
        let mut look = |time: f64| {
            let margins = self.margins_within(point, step, time);
            let room =
                margins.iter().zip(&at_start).map(|(now, start)| now.value + now.round_off - start.value.min(0.0));
            BracketEnd { time, room: room.collect() }
        };
        let time_of =
            |index: u32| (to - (to - from) * f64::from(LOOKS_PER_STEP - index) / f64::from(LOOKS_PER_STEP)).max(from);
        let first = (1..=LOOKS_PER_STEP).find(|&index| look(time_of(index)).has_crossed())?;
        let mut early = look(time_of(first - 1));
        let mut late = look(time_of(first));

        // False position, with a bisection now and then.
        for iteration in 1..=CROSSING_ITERATIONS {
            let share = if iteration.is_multiple_of(BISECTION_PERIOD) {
                0.5
            } else {
                let crossed = early.room.iter().zip(&late.room).filter(|(_, after)| **after < 0.0);
                let soonest = crossed.map(|(before, after)| before / (before - after)).fold(1.0, f64::min);
                soonest.clamp(BRACKET_MARGIN, 1.0 - BRACKET_MARGIN)
            };
            let length = late.time - early.time;
            let time = early.time + share * length;
            if time == early.time || time == late.time || length < CROSSING_PRECISION * (to - from) {
                break;
            }
            let middle = look(time);
            if middle.has_crossed() {
                late = middle;
            } else {
                early = middle;
            }
        }
        let crossed = columns.into_iter().zip(late.room).filter(|&(_, room)| room < 0.0);
        Some(SwitchCrossing { time: late.time, columns: crossed.map(|(column, _)| column).collect() })
    }

    /// The margins at a time within the integrator's last step.
    fn margins_within(&mut self, point: &PhasePoint, step: &dyn DenseOutput, time: f64) -> Vec<SwitchMargin> {
        let mut state = vec![0.0; step.state().len()];
        step.interpolate_unclipped(time, &mut state);
        let mut point = point.clone();
        point.set_unknowns(&state[..self.size()]);
        self.update_weights(time, &mut point);
        self.margins(time, &point)
    }

    /// Whether a switch tests for an unknown's presence.
    pub fn may_run_out(&self, unknown: usize) -> bool {
        self.switch_columns().into_iter().any(|column| self.unknown_at_zero(column) == Some(unknown))
    }

    /// Ends the slides that would need a weight outside 0 to 1, as they may once some other rate has jumped.
    pub fn end_impossible_slides(&mut self, time: f64, point: &mut PhasePoint) {
        self.update_weights(time, point);
        let possible = -SLIDE_ROUND_OFF..=1.0 + SLIDE_ROUND_OFF;
        while let Some(&column) = point.sliding.iter().find(|&&column| !possible.contains(&point.values[column])) {
            point.end_slide(column);
            self.update_weights(time, point);
        }
    }

    /// Changes a switch that has come to a crossing.
    pub fn cross(&mut self, time: f64, point: &mut PhasePoint, column: usize) {
        self.update_weights(time, point);
        if point.slides(column) {
            point.end_slide(column);
            self.update_weights(time, point);
            return;
        }
        let is_turning_on = point.values[column] == 0.0;
        self.choose_side(time, point, column, is_turning_on);
        if point.slides(column)
            && let Some(unknown) = self.unknown_at_zero(column)
        {
            point.values[unknown] = 0.0;
        }
    }
}
