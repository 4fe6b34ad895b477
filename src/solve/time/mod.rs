//! Adaptive integration in time. Knows nothing of what the unknowns stand for.
//!
//! Steps are explicit until stability rather than accuracy limits them, and then implicit for as long as that is less
//! work. Implement [`Dynamics`], and call [`Integrator::run`] for rows or [`Integrator::step`] for single steps.

mod explicit;
mod forcing;
mod implicit;
mod linear;
mod rows;
#[cfg(test)]
mod tests;
pub mod vector;

pub use forcing::{Forcing, is_comparison, jumps_in};
pub use rows::Events;

use crate::expr::brief;
use crate::{Error, Result, limits};
use explicit::RungeKutta;
use implicit::Bdf;

/// The most vectors of unknowns that an integrator holds, for estimates of memory.
pub const VECTORS: f64 = 28.0 + linear::DIRECTIONS as f64;

/// A system of ordinary differential equations.
pub trait Dynamics {
    /// Writes the time derivative. A value that is not finite makes the step shrink.
    fn derivative(&mut self, time: f64, state: &[f64], slope: &mut [f64]);

    /// Whether the second half of the unknowns loses just what the first half gains. [`Self::derivative`] may then be
    /// asked for the first half alone.
    fn is_exchange(&self) -> bool {
        false
    }

    /// What an unknown is called in a message, such as "A in patch 2".
    fn describe(&self, unknown: usize) -> String;

    /// Repairs errors no larger than the tolerance, such as a density just below zero, after a step or for a row.
    fn repair(&mut self, _state: &mut [f64]) {}

    /// Fails if the model is at fault in this state, as it is when a rate is negative.
    fn check(&mut self, _time: f64, _state: &[f64]) -> Result<()> {
        Ok(())
    }

    /// Why a derivative was not finite, if that is known. It is asked for when no step can be taken.
    fn failure(&mut self) -> Option<Error> {
        None
    }

    /// Gets [`Self::precondition`] ready. Both are called only when a large system is stiff.
    fn prepare_preconditioner(&mut self, _time: f64, _state: &[f64], _factor: f64) {}

    /// Multiplies by some approximation to the inverse of I − `factor`·Jacobian.
    fn precondition(&mut self, _vector: &mut [f64]) {}
}

/// The error allowed in one step.
#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    relative: f64,
    absolute: f64,
    /// Whether values far below the absolute tolerance still have to keep a few digits.
    rare: bool,
}

impl Tolerance {
    pub fn new(relative: f64) -> Self {
        Self { relative, absolute: 1e-4 * relative, rare: false }
    }

    #[inline(always)]
    fn allowed(self, size: f64) -> f64 {
        self.relative * size + if self.rare { self.absolute.min(1e-6 * size + 1e-250) } else { self.absolute }
    }
}

/// The right-hand side as the methods see it.
struct Slopes<'a> {
    dynamics: &'a mut dyn Dynamics,
    /// A step that ends on a jump reads the time as just before it.
    latest: f64,
    /// In evaluations or their equivalent.
    work: f64,
}

impl Slopes<'_> {
    fn at(&mut self, time: f64, state: &[f64], slope: &mut [f64]) {
        self.work += 1.0;
        self.dynamics.derivative(time.min(self.latest), state, slope);
    }
}

struct Attempt {
    accepted: bool,
    /// The step to try next.
    next: f64,
}

/// What has happened since some time.
#[derive(Clone, Copy, Default)]
struct Tally {
    since: f64,
    steps: usize,
    rejections: usize,
    work: f64,
}

pub struct Integrator {
    explicit: RungeKutta,
    /// Present while the steps are implicit.
    implicit: Option<Bdf>,
    tolerance: Tolerance,
    forcing: Forcing,
    until: f64,
    /// The two ends of the last step.
    span: [f64; 2],
    /// None at a fresh start.
    next_step: Option<f64>,
    /// Whether the last step ended on a jump in time.
    at_jump: bool,
    /// Recent explicit steps that stability has limited, and how many of them call for implicit ones.
    stiff_steps: usize,
    patience: usize,
    /// Work for a unit of time when the explicit steps were given up.
    explicit_cost: f64,
    method_tally: Tally,
    jump_tally: Tally,
    /// The relative tolerance now in force at unforeseen jumps, and the loosest that it has been.
    eased: [f64; 2],
    /// The size, up to 1, that the absolute tolerance is a share of. It is less where all unknowns are tiny.
    unit: f64,
    /// Evaluations of the right-hand side so far, or their equivalent.
    pub work: f64,
}

impl Integrator {
    /// Starts at time 0, and will not pass `until`.
    pub fn new(state: Vec<f64>, until: f64, tolerance: Tolerance, forcing: Forcing) -> Self {
        let largest = vector::largest(&state);
        Self {
            unit: if largest > 0.0 { (100.0 * largest).min(1.0) } else { 1.0 },
            explicit: RungeKutta::new(&state),
            implicit: None,
            tolerance,
            forcing,
            until,
            span: [0.0; 2],
            next_step: None,
            at_jump: false,
            stiff_steps: 0,
            patience: 12,
            explicit_cost: 0.0,
            method_tally: Tally::default(),
            jump_tally: Tally::default(),
            eased: [tolerance.relative; 2],
            work: 0.0,
        }
    }

    /// Keeps the digits of unknowns of this size, until others are far greater.
    pub fn resolving(self, size: f64) -> Self {
        Self { unit: self.unit.min(1e3 * size), ..self }
    }

    pub fn time(&self) -> f64 {
        self.span[1]
    }

    /// The two ends of the last step.
    pub fn span(&self) -> [f64; 2] {
        self.span
    }

    pub fn state(&self) -> &[f64] {
        self.implicit.as_ref().map_or(&*self.explicit.state, Bdf::state)
    }

    /// The state at a time within the last step.
    pub fn interpolate(&self, time: f64, out: &mut [f64]) {
        let share = (time - self.span[0]) / (self.span[1] - self.span[0]);
        match &self.implicit {
            _ if time >= self.span[1] || self.next_step.is_none() => out.copy_from_slice(self.state()),
            Some(implicit) => implicit.interpolate(share, out),
            None => self.explicit.interpolate(share, out),
        }
    }

    /// Goes on from another state.
    pub fn restart(&mut self, time: f64, state: &[f64]) {
        self.explicit.state.copy_from_slice(state);
        self.unit = self.unit.max(0.01 * vector::largest(state)).min(1.0);
        (self.implicit, self.next_step, self.span) = (None, None, [time; 2]);
    }

    /// What a user should be told of the steps so far.
    pub fn warning(&self) -> Option<String> {
        (self.eased[1] > self.tolerance.relative).then(|| {
            let eased = brief(self.eased[1]);
            format!("a rate jumps back and forth with the state, so the tolerance was eased to {eased} in places")
        })
    }

    /// Takes one step.
    pub fn step(&mut self, dynamics: &mut dyn Dynamics) -> Result<()> {
        let time = self.time();
        let mut slopes = Slopes { dynamics, latest: f64::INFINITY, work: 0.0 };
        let mut wanted = self.choose_method(&mut slopes).min(self.longest_step());
        let shortest = (4.0 * f64::EPSILON * time).max(1e-100);
        loop {
            let reach = if time + 1.01 * wanted >= self.until { self.until } else { time + wanted };
            let jump = self.forcing.first_jump(time, reach);
            let smooth_until = jump.map_or(reach, f64::next_down);
            let peak = Some(self.forcing.before_pulses(time, smooth_until)).filter(|&peak| peak < smooth_until);
            let end = peak.or(jump).unwrap_or(reach);
            self.at_jump = jump == Some(end);
            if end - time < shortest && end != time + wanted {
                (self.span, self.next_step) = ([time, end], None);
                self.leave_implicit();
                return Ok(());
            }
            slopes.latest = if self.at_jump { smooth_until } else { f64::INFINITY };
            let step = if end == time + wanted { wanted } else { end - time };
            let tolerance = self.tolerance_for(step);
            let attempt = match &mut self.implicit {
                Some(implicit) => implicit.attempt(&mut slopes, time, step, tolerance),
                None => self.explicit.attempt(&mut slopes, time, step, tolerance),
            };
            if attempt.accepted {
                let cut_short = step < wanted && self.implicit.is_none();
                self.next_step = Some(if cut_short { attempt.next.max(wanted) } else { attempt.next });
                self.span = [time, end];
                break;
            }
            self.jump_tally.rejections += 1;
            wanted = attempt.next;
            if wanted < shortest {
                if !self.ease() {
                    return Err(self.stalled(slopes.dynamics));
                }
                wanted = 100.0 * shortest;
            }
        }
        self.work += slopes.work;
        self.method_tally.work += slopes.work;
        self.watch_stiffness();
        self.watch_jumps();
        dynamics.repair(self.implicit.as_mut().map_or(&mut *self.explicit.state, Bdf::state_mut));
        let crawls = self.next_step.is_some_and(|step| step < shortest);
        let largest = vector::largest(self.state());
        // A tolerance that stayed behind would fall below the round-off of a kernel sum.
        self.unit = self.unit.max(0.01 * largest).min(1.0);
        if largest > 1e290 || (crawls && !self.at_jump && !self.ease()) {
            return Err(self.stalled(dynamics));
        }
        Ok(())
    }

    /// Switches between the methods if that is due, and gives the step to try.
    fn choose_method(&mut self, slopes: &mut Slopes) -> f64 {
        let (time, tally) = (self.time(), self.method_tally);
        let has_room = 8.0 * VECTORS * self.state().len() as f64 <= limits::MEMORY;
        let mut fresh = self.at_jump;
        if self.implicit.is_some() && tally.steps >= 60 {
            self.method_tally = Tally { since: time, steps: 30, ..Tally::default() };
            let recent_cost = tally.work / (time - tally.since);
            if recent_cost > self.explicit_cost {
                (fresh, self.patience) = (true, 4 * self.patience);
            }
        }
        match self.next_step.filter(|_| !fresh) {
            Some(step) if self.implicit.is_none() && self.stiff_steps >= self.patience && has_room => {
                self.implicit = Some(Bdf::new(slopes, time, &self.explicit.state));
                self.explicit_cost = explicit::COST / step;
                self.method_tally = Tally { since: time, ..Tally::default() };
                step
            }
            Some(step) => step.max(8.0 * f64::EPSILON * time),
            None => {
                self.leave_implicit();
                let step = self.explicit.start(slopes, time, self.tolerance);
                step.min(0.05 * self.until).max(1e3 * f64::EPSILON * time).max(1e-20 * self.until)
            }
        }
    }

    /// A rate may be on only while the state crosses a narrow band, and nothing warns a long step of that. Short steps
    /// cost a small system next to nothing.
    fn longest_step(&self) -> f64 {
        if self.forcing.rough && self.state().len() <= 1000 { self.until / 1000.0 } else { f64::INFINITY }
    }

    fn leave_implicit(&mut self) {
        if let Some(implicit) = self.implicit.take() {
            self.explicit.state.copy_from_slice(implicit.state());
            self.stiff_steps = 0;
        }
    }

    fn watch_stiffness(&mut self) {
        self.method_tally.steps += 1;
        let step = self.span[1] - self.span[0];
        if self.implicit.is_some() {
            // The first implicit steps are short and of low order, and say nothing of the cost to come.
            if self.method_tally.steps == 30 {
                self.method_tally = Tally { since: self.time(), steps: 30, ..Tally::default() };
            }
        } else if self.until - self.time() < 200.0 * step {
            self.stiff_steps = 0;
        } else if self.stiff_steps > 0 || self.method_tally.steps.is_multiple_of(8) {
            // At a tight tolerance a fast decay holds the step well inside the region of stability.
            let limited = step * self.explicit.fastest_rate(self.tolerance) > 0.25 * explicit::STABILITY;
            self.stiff_steps = if limited { self.stiff_steps + 1 } else { self.stiff_steps.saturating_sub(2) };
        }
    }

    /// A solution that slides along a jump, or a grid whose cells cross one by turns, would take steps as short as the
    /// tolerance for ever. The tolerance gives way just enough for the run to end.
    fn watch_jumps(&mut self) {
        self.jump_tally.steps += 1;
        let Tally { since, steps, rejections, .. } = self.jump_tally;
        let size = self.state().len() as f64;
        if !self.forcing.rough || steps < if size > 1e3 { 16 } else { 200 } {
            return;
        }
        let steps_needed = steps as f64 * self.until / (self.time() - since);
        let affordable = (2e7 / size).clamp(500.0, 3e5);
        if steps_needed > affordable && (10 * rejections > steps || steps_needed > 100.0 * affordable) {
            self.ease();
        } else if steps_needed < 0.05 * affordable {
            self.eased[0] = (0.1 * self.eased[0]).max(self.tolerance.relative);
        }
        self.jump_tally = Tally { since: self.time(), ..Tally::default() };
    }

    fn ease(&mut self) -> bool {
        let possible = self.forcing.rough && self.eased[0] < 0.99e-4;
        if possible {
            self.eased[0] *= 10.0;
            self.eased[1] = self.eased[1].max(self.eased[0]);
        }
        possible
    }

    fn tolerance_for(&self, step: f64) -> Tolerance {
        if self.eased[0] > 1.01 * self.tolerance.relative {
            let absolute = self.eased[0] * (0.1 * vector::largest(self.state())).max(1e-3 * self.unit);
            return Tolerance { relative: self.eased[0], absolute, rare: false };
        }
        // A species at 1e-30 may yet come back, and when it does depends on its digits. They are kept wherever that
        // costs no more than a few thousand steps of a small system.
        let rare = self.state().len() <= 64 && step > self.until / 4096.0;
        Tolerance { rare, absolute: self.unit * self.tolerance.absolute, ..self.tolerance }
    }

    /// Why no step can be taken.
    fn stalled(&self, dynamics: &mut dyn Dynamics) -> Error {
        let (time, state) = (self.time(), self.state());
        let mut slope = vec![0.0; state.len()];
        dynamics.derivative(time, state, &mut slope);
        let greatest = |size: &dyn Fn(usize) -> f64| (0..state.len()).max_by(|&a, &b| size(a).total_cmp(&size(b)));
        let biggest = greatest(&|unknown| state[unknown].abs()).unwrap_or(0);
        if state[biggest] > 1e100 || (state[biggest] > 10.0 && slope[biggest] * time > 1e9 * state[biggest]) {
            let (name, time) = (dynamics.describe(biggest), brief(time));
            return Error::run(format!("the solution blows up: {name} grows without bound near t = {time}"));
        }
        let just_after = time + (1e-9 * time).max(1e-12 * self.until);
        if let Err(fault) = dynamics.check(time, state).and_then(|()| dynamics.check(just_after, state)) {
            return fault;
        }
        if let Some(failure) = dynamics.failure() {
            return failure;
        }
        let fastest = greatest(&|unknown| (slope[unknown] / self.tolerance.allowed(state[unknown].abs())).abs());
        let (name, time) = (dynamics.describe(fastest.unwrap_or(0)), brief(time));
        Error::run(format!(
            "the equations cannot be followed past t = {time}: the change in {name} becomes infinite or undefined there"
        ))
    }
}
