//! Choosing the step that all traits take together, when none is given.
//!
//! Each path looks after its own accuracy within a step. So the step only has to keep up with what individuals do to
//! one another, which is tried on a few of them.

use super::path::reflect;
use super::plan::Plan;
use super::population::Key;
use super::trace::{Tracer, switches_in};
use super::world::World;
use crate::error::{Error, Result};
use crate::expr::{Program, brief};
use crate::graph::{Formula, KernelForm, StateId, Symbol};

/// How much a drift that reads the population may change over a step, as a share of itself. The error goes with the
/// square of this.
const SMOOTH_CHANGE: f64 = 0.05;
/// The same for the drift, noise and rates of a state with noise, which change with the root of the step.
const NOISY_CHANGE: f64 = 0.08;
/// Events for each individual in a step, where they change a drift. A stiff trait lags half a step behind them, which
/// is an error of first order. Where they change none, the limit only keeps paths from being traced in vain.
const EVENTS: f64 = 0.1;
const EVENTS_IF_STIFF: f64 = 0.01;
const EVENTS_IF_UNCOUPLED: f64 = 0.3;
/// A step is at most this share of the run, and with noise this one of the time so far or of the first row's.
const OF_RUN: f64 = 0.01;
const OF_ELAPSED: f64 = 0.05;
/// No step is short enough for a jump, so one shortens the step to no less than this share.
const AT_JUMP: f64 = 1e-3;
/// The run stops after so many segments in a row whose steps were below this share of it.
const CRAWL: f64 = 1e-10;
const LONGEST_CRAWL: f64 = 1e7;
const SAMPLE: usize = 16;

#[derive(Clone)]
pub struct StepControl {
    step: f64,
    /// The time at which the step is tried again.
    due: f64,
    /// Which states had individuals when it was last tried.
    seen: Vec<bool>,
    /// The step that gives paths about as many segments as are wanted.
    affordable: f64,
    crawl: f64,
    first_row: f64,
    /// Whether a trait has been seen to follow the population faster than the step.
    pub is_stiff: bool,
    has_noise: bool,
    /// Whether any drift or noise reads the population, and whether any kernel reads a trait that moves.
    is_coupled: bool,
    kernels_move: bool,
    /// Whether any of those can jump.
    is_rough: bool,
}

impl StepControl {
    pub fn new(plan: &Plan) -> Self {
        let graph = plan.graph;
        let tracers = || plan.kinds.iter().flat_map(|kind| &kind.tracer);
        let is_moving_trait = |symbol| matches!(symbol, Symbol::Trait(..)) && plan.flows(symbol);
        let kernels = graph.kernels.iter().filter(|kernel| kernel.reads(is_moving_trait));
        let mut formulas: Vec<Formula> = Vec::new();
        for kernel in kernels.clone() {
            if let KernelForm::Formula { formula, .. } = &kernel.form {
                formulas.push(formula.clone());
            }
        }
        formulas.extend(graph.traits.iter().flat_map(|own| own.drift.iter().chain(&own.noise)).cloned());
        Self {
            step: plan.horizon() * OF_RUN,
            due: 0.0,
            seen: vec![false; plan.kinds.len()],
            affordable: f64::INFINITY,
            crawl: 0.0,
            first_row: plan.options.rows.map_or(0.0, |rows| rows.at(1)),
            is_stiff: false,
            has_noise: tracers().any(Tracer::has_noise),
            is_coupled: tracers().any(Tracer::is_coupled),
            kernels_move: kernels.count() > 0,
            is_rough: !switches_in(&formulas).is_empty(),
        }
    }

    /// Whether the step was tried on this state. If not, it will be at the next chance.
    pub fn has_seen(&mut self, state: StateId) -> bool {
        if !self.seen[state] {
            self.due = 0.0;
        }
        self.seen[state]
    }
}

/// How many times too long a step is.
#[derive(Clone, Copy, Default)]
struct Excess {
    of_events: f64,
    /// For changes that may be jumps, and for those that are not.
    of_rough: f64,
    of_smooth: f64,
}

/// Sizes and changes of some quantities, summed over a sample.
struct Changes {
    sizes: Vec<f64>,
    changes: Vec<f64>,
}

impl World<'_> {
    /// The end of the next step. Call it between steps, while all paths are still.
    pub fn choose_end(&mut self) -> f64 {
        let (now, rows) = (self.time, self.plan.options.rows);
        let longest = self.longest_step();
        if now >= self.motion.control.due && longest > 0.0 {
            self.try_steps(longest);
        }
        let control = &self.motion.control;
        let end = now + control.step.min(control.affordable).min(longest);
        // A noisy trait has just the right law where a step ends.
        rows.filter(|_| control.has_noise).and_then(|rows| rows.after(now)).map_or(end, |row| end.min(row))
    }

    pub fn longest_step(&self) -> f64 {
        let Some(rows) = self.plan.options.rows else { return f64::INFINITY };
        let of_elapsed = OF_ELAPSED * self.time.max(self.motion.control.first_row);
        (OF_RUN * rows.until()).min(if self.motion.control.has_noise { of_elapsed } else { f64::INFINITY })
    }

    /// Takes note of how many segments the paths of this step have, on average.
    pub fn review_step(&mut self, segments: f64) -> Result<()> {
        let (step, wanted) = (self.motion.end - self.time, self.segments_wanted() as f64);
        let control = &mut self.motion.control;
        let affordable = step * wanted / segments.max(1.0);
        control.affordable = if segments > wanted { affordable } else { control.affordable.max(affordable) };
        let run = self.plan.options.rows.map_or(1e-3 * self.time, |rows| rows.until());
        control.crawl = if step < CRAWL * run { control.crawl + segments.max(10.0) } else { 0.0 };
        if control.crawl < LONGEST_CRAWL {
            return Ok(());
        }
        Err(Error::run(format!(
            "{}: traits change so fast at t = {} that they need steps of {}, and the run would not end; shorten it, \
             or fix the step with --dt",
            self.plan.graph.file,
            brief(self.time),
            brief(step / segments.max(1.0))
        )))
    }

    fn try_steps(&mut self, longest: f64) {
        let mut step = self.motion.control.step.min(longest);
        for _ in 0..24 {
            let mut worst = Excess::default();
            for state in self.plan.graph.state_ids() {
                let own = self.excess(state, step);
                worst.of_events = worst.of_events.max(own.of_events);
                worst.of_rough = worst.of_rough.max(own.of_rough);
                worst.of_smooth = worst.of_smooth.max(own.of_smooth);
            }
            let least = AT_JUMP * (step / worst.of_events).min(longest).min(self.time);
            let excess = worst.of_rough.min(step / least).max(worst.of_smooth).max(worst.of_events);
            step = (step / excess.clamp(0.5, 8.0)).min(longest);
            if excess < 1.5 {
                break;
            }
        }
        let control = &mut self.motion.control;
        for (seen, population) in control.seen.iter_mut().zip(&self.populations) {
            *seen |= population.len() > 0;
        }
        control.step = step;
        control.due = self.time + 7.5 * step.min(control.affordable);
    }

    fn excess(&mut self, state: StateId, step: f64) -> Excess {
        let kind = &self.plan.kinds[state];
        let StepControl { is_stiff, is_coupled, kernels_move, is_rough, .. } = self.motion.control;
        if self.populations[state].len() == 0 || !(kind.motion.is_some() || is_coupled) {
            return Excess::default();
        }
        let Changes { sizes, changes } = self.try_step(state, step);
        let first_rate = 2 * kind.traits.len();
        let events = match (is_coupled, is_stiff) {
            (false, _) => EVENTS_IF_UNCOUPLED,
            (true, false) => EVENTS,
            (true, true) => EVENTS_IF_STIFF,
        };
        let of_events = sizes[first_rate..].iter().sum::<f64>() * step / events;
        let is_noisy = (0..kind.traits.len()).any(|slot| sizes[2 * slot + 1] > 0.0);
        // What would not tell within this time is negligible.
        let long = (1e4 * step).min(self.plan.options.rows.map_or(f64::INFINITY, |rows| rows.until()));
        let share = |quantity: usize, negligible: f64| changes[quantity] / (sizes[quantity] + negligible);
        let mut of_motion: f64 = 0.0;
        if kind.tracer.as_ref().is_some_and(Tracer::is_coupled) || (is_coupled && kernels_move) {
            for (slot, own) in kind.traits.iter().enumerate() {
                let (width, drift, noise) = (own.ends()[1] - own.ends()[0], 2 * slot, 2 * slot + 1);
                let of_drift = share(drift, 1e-3 * width / long + 0.1 * sizes[noise] / long.sqrt());
                of_motion = of_motion.max(if is_noisy {
                    let crossed = (sizes[drift] * step + sizes[noise] * step.sqrt()) / width;
                    (of_drift.max(share(noise, 1e-3 * width / long.sqrt())).max(crossed) / NOISY_CHANGE).powi(2)
                } else {
                    of_drift / SMOOTH_CHANGE
                });
            }
        }
        // A path does not see how its noise bears on a rate through a kernel.
        let mut of_rates: f64 = 0.0;
        for (index, &transition) in kind.transitions.iter().enumerate() {
            let is_moving_sum = |&symbol: &Symbol| matches!(symbol, Symbol::Sum(_)) && self.plan.flows(symbol);
            if is_noisy && self.plan.rules[transition].rate.inputs().iter().any(is_moving_sum) {
                of_rates = of_rates.max((share(first_rate + index, 1.0 / long) / NOISY_CHANGE).powi(2));
            }
        }
        match is_rough || is_noisy {
            true => Excess { of_events, of_rough: of_motion.max(of_rates), of_smooth: 0.0 },
            false => Excess { of_events, of_rough: 0.0, of_smooth: of_motion },
        }
    }

    /// The mean size of each drift, noise and rate, and its mean change when the traits move as in a typical step.
    fn try_step(&mut self, state: StateId, step: f64) -> Changes {
        let (kind, size, now) = (&self.plan.kinds[state], self.populations[state].len(), self.time);
        let (mut rates, traits, sample) = (kind.rates.clone(), kind.traits.len(), size.min(SAMPLE));
        let zeros = vec![0.0; 2 * traits + kind.transitions.len()];
        let mut mean = Changes { sizes: zeros.clone(), changes: zeros };
        for rank in 0..sample {
            let key = Key { state, index: rank * size / sample };
            let (before, own) = (self.quantities(key, &mut rates), key.index * traits..(key.index + 1) * traits);
            let kept = self.populations[state].paths[own.clone()].to_vec();
            for (slot, path) in self.populations[state].paths[own.clone()].iter_mut().enumerate() {
                let kick = before[2 * slot + 1] * step.sqrt() * if (rank + slot) % 2 == 0 { 1.0 } else { -1.0 };
                let ([low, high], target) = (kind.traits[slot].ends(), path.value + before[2 * slot] * step + kick);
                path.value = if kick == 0.0 { target.clamp(low, high) } else { reflect(target, [low, high]) };
            }
            self.time = now + step;
            let after = self.quantities(key, &mut rates);
            self.time = now;
            self.populations[state].paths[own].copy_from_slice(&kept);
            for (quantity, (before, after)) in before.iter().zip(after).enumerate() {
                if (after - before).is_finite() {
                    mean.sizes[quantity] += before.abs() / sample as f64;
                    mean.changes[quantity] += (after - before).abs() / sample as f64;
                }
            }
        }
        mean
    }

    /// Each trait's drift and noise, and then each rate.
    fn quantities(&mut self, key: Key, rates: &mut Program<Symbol>) -> Vec<f64> {
        let (kind, focal) = (&self.plan.kinds[key.state], self.focal(key));
        let mut motion = vec![[0.0; 2]; kind.traits.len()];
        self.read_motion(key, &mut motion);
        rates.run(|&symbol| self.read(symbol, focal));
        motion.into_iter().flatten().chain((0..kind.transitions.len()).map(|rate| rates.output(rate))).collect()
    }
}
