//! The moments at which a solution reaches a threshold or stops sliding along one.
//!
//! Between them each switch is kept on its side, so that the integrator sees smooth equations.

use super::flow::{CANCELLED, Flow, Phase};
use crate::solve::time::DenseOutput;

/// Times within a step at which the switches are looked at.
const LOOKS: u32 = 4;
const ITERATIONS: usize = 60;
/// By how much round-off may take a sliding weight past 0 or 1.
const SLIDE_ROUND_OFF: f64 = 1e3 * CANCELLED;

pub struct Crossing {
    pub time: f64,
    /// The switches that cannot stay as they are.
    pub columns: Vec<usize>,
}

/// How far a switch is from having to change: its level on the side that it is on, or its weight's distance from 0 or 1.
pub struct Margin {
    pub value: f64,
    pub round_off: f64,
}

impl Flow {
    /// One for each of the [`Self::switch_columns`].
    pub fn margins(&mut self, time: f64, phase: &Phase) -> Vec<Margin> {
        let linear = self.linearise(time, &phase.values);
        let margin = |column: usize| {
            let weight = phase.values[column];
            let level = linear.level(column);
            if phase.slides(column) {
                Margin { value: weight.min(1.0 - weight), round_off: SLIDE_ROUND_OFF }
            } else {
                let value = if weight == 1.0 { level.value } else { -level.value };
                Margin { value, round_off: CANCELLED * level.gross }
            }
        };
        self.switch_columns().into_iter().map(margin).collect()
    }

    /// Some unknowns to start from, with a side chosen for each switch that is on its threshold.
    pub fn departure(&mut self, time: f64, unknowns: Vec<f64>) -> Phase {
        let mut phase = self.phase(time, unknowns);
        for (column, margin) in self.switch_columns().into_iter().zip(self.margins(time, &phase)) {
            if margin.value <= margin.round_off {
                let is_on = phase.values[column] == 1.0;
                self.choose_side(time, &mut phase, column, is_on);
            }
        }
        self.end_lost_slides(time, &mut phase);
        phase
    }

    /// The first crossing in the integrator's last step. Its state starts with the unknowns.
    pub fn first_crossing(&mut self, phase: &Phase, integrator: &dyn DenseOutput) -> Option<Crossing> {
        let columns = self.switch_columns();
        if columns.is_empty() {
            return None;
        }
        let [from, to] = [integrator.step_start(), integrator.time()];
        // A switch that has just changed may start a little on the wrong side.
        let before = self.margins_within(phase, integrator, from);
        let mut room = |time: f64| -> Vec<f64> {
            let margins = self.margins_within(phase, integrator, time);
            margins.iter().zip(&before).map(|(own, before)| own.value + own.round_off - before.value.min(0.0)).collect()
        };
        let look = |index: u32| (to - (to - from) * f64::from(LOOKS - index) / f64::from(LOOKS)).max(from);
        let first = (1..=LOOKS).find(|&index| room(look(index)).iter().any(|&room| room < 0.0))?;
        let mut times = [look(first - 1), look(first)];
        let mut rooms = times.map(&mut room);
        // False position, with a bisection now and then so that a jump is found too.
        for iteration in 0..ITERATIONS {
            let crossed = rooms[0].iter().zip(&rooms[1]).filter(|ends| *ends.1 < 0.0);
            let share = crossed.map(|(early, late)| early / (early - late)).fold(1.0, f64::min);
            let share = if iteration % 3 == 2 { 0.5 } else { share.clamp(1e-3, 1.0 - 1e-3) };
            let middle = times[0] + share * (times[1] - times[0]);
            if times.contains(&middle) || times[1] - times[0] < 1e-13 * (to - from) {
                break;
            }
            let there = room(middle);
            let side = usize::from(there.iter().any(|&room| room < 0.0));
            times[side] = middle;
            rooms[side] = there;
        }
        let crossed = columns.into_iter().zip(&rooms[1]).filter(|own| *own.1 < 0.0);
        Some(Crossing { time: times[1], columns: crossed.map(|own| own.0).collect() })
    }

    fn margins_within(&mut self, phase: &Phase, integrator: &dyn DenseOutput, time: f64) -> Vec<Margin> {
        let mut state = vec![0.0; integrator.state().len()];
        integrator.interpolate_unclipped(time, &mut state);
        let mut phase = phase.clone();
        phase.values[..self.size()].copy_from_slice(&state[..self.size()]);
        self.hold(time, &mut phase);
        self.margins(time, &phase)
    }

    /// Whether a switch tests for an unknown's presence.
    pub fn may_run_out(&self, unknown: usize) -> bool {
        self.switch_columns().into_iter().any(|column| self.unknown_at_zero(column) == Some(unknown))
    }

    /// Ends the slides that would need a weight outside 0 to 1, as they may once some other rate has jumped.
    pub fn end_lost_slides(&mut self, time: f64, phase: &mut Phase) {
        self.hold(time, phase);
        let is_lost = |weight: f64| !(-SLIDE_ROUND_OFF..=1.0 + SLIDE_ROUND_OFF).contains(&weight);
        while let Some(&column) = phase.sliding.iter().find(|&&column| is_lost(phase.values[column])) {
            phase.set_side(column, phase.values[column] > 0.5);
            self.hold(time, phase);
        }
    }

    /// Changes a switch that has come to a crossing.
    pub fn cross(&mut self, time: f64, phase: &mut Phase, column: usize) {
        self.hold(time, phase);
        if phase.slides(column) {
            phase.set_side(column, phase.values[column] > 0.5);
            return self.hold(time, phase);
        }
        let bound_for = phase.values[column] == 0.0;
        self.choose_side(time, phase, column, bound_for);
        if let Some(unknown) = self.unknown_at_zero(column).filter(|_| phase.slides(column)) {
            phase.values[unknown] = 0.0;
        }
    }
}
