//! From steps to rows at the output times.
//!
//! The steps take no notice of the output times: a row is interpolated within the step that holds it. Each step is
//! searched for events and checked for faults before its rows are shown, so that every row up to a fault is right.

use super::dynamics::{DenseOutput, Dynamics};
use super::integrator::Integrator;
use super::tuning::step::FAULT_BISECTIONS;
use super::underflow::clip;
use crate::error::{Error, Result};
use crate::results::Times;
use crate::solve::block::Block;
use std::ops::ControlFlow;

/// Things that set the state at once.
pub trait Events {
    /// The first time after `from` and up to `to`, both in the last `step`, at which [`Self::apply`] is due.
    fn first(&mut self, step: &dyn DenseOutput, from: f64, to: f64) -> Option<f64>;

    /// Does whatever is due, and tells whether there was anything. It is called at the start, at each time given by
    /// [`Self::first`], and before each row, so that a row shows what only rounding puts after it.
    fn apply(&mut self, time: f64, state: &mut [f64]) -> Result<bool>;
}

/// The time up to which the last step stands, and what is to be done there.
struct Checkpoint {
    time: f64,
    is_event_due: bool,
    fault: Option<Error>,
}

impl Integrator {
    /// Integrates to the end, and shows `report` the state at each of the `times`, until it asks to stop.
    pub fn run<D: Dynamics>(
        &mut self,
        dynamics: &mut D,
        mut events: Option<&mut dyn Events>,
        times: Times,
        mut report: impl FnMut(&mut D, f64, &[f64]) -> ControlFlow<()>,
    ) -> Result<()> {
        let mut state = Block::zeros(self.state().len());
        let mut times = times.iter().peekable();
        let mut reached = Checkpoint { time: 0.0, is_event_due: true, fault: None };
        loop {
            // At the checkpoint: its event, its fault, and its row.
            if reached.is_event_due
                && let Some(events) = &mut events
            {
                self.interpolate(reached.time, &mut state);
                dynamics.repair(&mut state);
                if events.apply(reached.time, &mut state)? {
                    self.restart(reached.time, &state);
                }
            }
            if reached.time == 0.0 {
                dynamics.check(0.0, self.state())?;
            }
            if let Some(fault) = reached.fault {
                return Err(fault);
            }
            if let Some(time) = times.next_if_eq(&reached.time) {
                self.row(dynamics, time, &mut state);
                if report(dynamics, time, &state).is_break() {
                    return Ok(());
                }
            }
            let Some(&next_row) = times.peek() else { return Ok(()) };

            // On to the next checkpoint, with the rows before it.
            if reached.time >= self.time {
                self.step(dynamics)?;
            }
            let event_time = events.as_mut().and_then(|events| self.next_event(*events, reached.time, next_row));
            reached = self.check_step(dynamics, event_time, &mut state);
            while let Some(time) = times.next_if(|&time| time < reached.time) {
                self.row(dynamics, time, &mut state);
                if report(dynamics, time, &state).is_break() {
                    return Ok(());
                }
            }
        }
    }

    /// The next time in the last step at which the events are to be applied, which they also are before each row.
    fn next_event(&self, events: &mut dyn Events, from: f64, next_row: f64) -> Option<f64> {
        if next_row <= self.time {
            Some(events.first(self, from, next_row).unwrap_or(next_row))
        } else {
            events.first(self, from, self.time)
        }
    }

    /// The state at a time within the last step. It is repaired before it is clipped at 0, which would add to a total.
    fn row(&self, dynamics: &mut dyn Dynamics, time: f64, state: &mut [f64]) {
        if self.needs_interpolation(time) {
            self.interpolate_unclipped(time, state);
            dynamics.repair(state);
            clip(&self.control, state);
        } else {
            state.copy_from_slice(self.state());
        }
    }

    /// Checks the last step up to the event in it, or else to its end. A fault is traced back to its start by
    /// bisection.
    fn check_step(&self, dynamics: &mut dyn Dynamics, event_time: Option<f64>, scratch: &mut [f64]) -> Checkpoint {
        let end = event_time.unwrap_or(self.time);
        let outcome = if event_time.is_some() {
            self.interpolate(end, scratch);
            dynamics.check(end.next_down().max(0.0), scratch)
        } else {
            // A rate that jumps at the very end of the run never acts.
            let time = if end == self.until { end.next_down() } else { end };
            dynamics.check(time, self.state())
        };
        let Err(mut fault) = outcome else {
            return Checkpoint { time: end, is_event_due: event_time.is_some(), fault: None };
        };

        let mut sound = self.step_start;
        let mut faulty = end;
        for _ in 0..FAULT_BISECTIONS {
            let middle = sound.midpoint(faulty);
            self.interpolate(middle, scratch);
            match dynamics.check(middle, scratch) {
                Ok(()) => sound = middle,
                Err(earlier) => {
                    faulty = middle;
                    fault = earlier;
                }
            }
        }
        Checkpoint { time: faulty, is_event_due: false, fault: Some(fault) }
    }
}
