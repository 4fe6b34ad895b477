//! From steps to rows at the output times.

use super::{Dynamics, Integrator};
use crate::solve::block::Block;
use crate::{Result, Times};
use std::ops::ControlFlow;

/// Things that set the state at once.
pub trait Events {
    /// The first time after `from` and up to `to`, both in the integrator's last step, at which [`Self::apply`] is due.
    fn first(&mut self, integrator: &Integrator, from: f64, to: f64) -> Option<f64>;

    /// Does whatever is due, and tells whether there was anything. It is called at the start, at each time given by
    /// [`Self::first`], and before each row, so that a row shows what only rounding puts after it.
    fn apply(&mut self, time: f64, state: &mut [f64]) -> Result<bool>;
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
        // Up to `sound` the last step stands; there an event is due, or a fault shows.
        let (mut sound, mut event_due, mut verdict) = (0.0, true, Ok(()));
        loop {
            if let Some(events) = events.as_mut().filter(|_| event_due) {
                self.interpolate(sound, &mut state);
                dynamics.repair(&mut state);
                if events.apply(sound, &mut state)? {
                    self.restart(sound, &state);
                }
            }
            if sound == 0.0 {
                dynamics.check(0.0, self.state())?;
            }
            verdict?;
            if let Some(time) = times.next_if_eq(&sound) {
                self.row(dynamics, time, &mut state);
                if report(dynamics, time, &state).is_break() {
                    return Ok(());
                }
            }
            let Some(&next_row) = times.peek() else { return Ok(()) };
            if sound >= self.time() {
                self.step(dynamics)?;
            }
            let event = events.as_mut().and_then(|events| {
                let row = Some(next_row).filter(|&row| row <= self.time());
                events.first(self, sound, row.unwrap_or(self.time())).or(row)
            });
            (sound, verdict) = self.first_fault(dynamics, event.unwrap_or(self.time()), event.is_some(), &mut state);
            event_due = event.is_some() && verdict.is_ok();
            while let Some(time) = times.next_if(|&time| time < sound) {
                self.row(dynamics, time, &mut state);
                if report(dynamics, time, &state).is_break() {
                    return Ok(());
                }
            }
        }
    }

    /// The state at a time within the last step. It is repaired before it is clipped at 0, which would add to a total.
    fn row(&self, dynamics: &mut dyn Dynamics, time: f64, state: &mut [f64]) {
        if time >= self.time() || self.next_step.is_none() {
            return state.copy_from_slice(self.state());
        }
        self.extend(time, state);
        dynamics.repair(state);
        self.control.clip(state);
    }

    /// Checks the last step up to `end`, and gives the time at which it first goes wrong, or else `end`.
    fn first_fault(&self, dynamics: &mut dyn Dynamics, end: f64, cut: bool, state: &mut [f64]) -> (f64, Result<()>) {
        let verdict = if cut {
            self.interpolate(end, state);
            dynamics.check(end.next_down().max(0.0), state)
        } else {
            // At the very end, what jumps in never acts.
            dynamics.check(if end == self.until { end.next_down() } else { end }, self.state())
        };
        let Err(mut fault) = verdict else { return (end, Ok(())) };
        let (mut good, mut bad) = (self.span[0], end);
        for _ in 0..24 {
            let middle = good.midpoint(bad);
            self.interpolate(middle, state);
            match dynamics.check(middle, state) {
                Ok(()) => good = middle,
                Err(earlier) => (bad, fault) = (middle, earlier),
            }
        }
        (bad, Err(fault))
    }
}
