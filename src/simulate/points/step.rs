//! Choosing the trait step when none is given, by trying it on a few individuals.

use super::path::reflect;
use super::plan::Plan;
use super::population::Key;
use super::world::World;
use crate::expr::Program;
use crate::graph::Symbol;

/// How much a drift may change over a step, as a share of itself. The error goes with the square of this.
const SMOOTH_CHANGE: f64 = 0.05;
/// The same for the drift, noise and rates of a state with noise, which change with the root of the step.
const NOISY_CHANGE: f64 = 0.08;
/// Events for each individual in a step, where they change the drift.
const EVENTS: f64 = 0.1;
const SAMPLE: usize = 16;

#[derive(Clone)]
pub struct StepControl {
    step: f64,
    /// The time at which the step is tried again.
    due: f64,
    /// Which states had individuals when it was last tried.
    seen: Vec<bool>,
}

impl StepControl {
    pub fn new(plan: &Plan) -> Self {
        Self { step: plan.horizon() / 100.0, due: 0.0, seen: vec![false; plan.kinds.len()] }
    }

    /// Whether the step was tried on this state. If not, it will be at the next chance.
    pub fn has_seen(&mut self, state: usize) -> bool {
        if !self.seen[state] {
            self.due = 0.0;
        }
        self.seen[state]
    }
}

/// Sizes and changes of some quantities, summed over a sample.
struct Changes {
    sizes: Vec<f64>,
    changes: Vec<f64>,
}

impl World<'_> {
    /// Call it between steps, while all paths are still.
    pub fn choose_step(&mut self) -> f64 {
        let (horizon, before) = (self.plan.horizon(), self.motion.control.step);
        if self.time < self.motion.control.due {
            return before;
        }
        let (mut step, states) = (before, 0..self.populations.len());
        for _ in 0..12 {
            let excess = states.clone().map(|state| self.excess(state, step)).fold(0.5, f64::max);
            step = (step / excess.min(8.0)).clamp(1e-6 * horizon, horizon / 100.0);
            if excess < 1.5 {
                break;
            }
        }
        let control = &mut self.motion.control;
        control.seen.iter_mut().zip(&self.populations).for_each(|(seen, population)| *seen |= population.len() > 0);
        (control.step, control.due) = (step, self.time + (7.5 * step).min(horizon / 100.0));
        step
    }

    /// How many times too long a step is for one state.
    fn excess(&mut self, state: usize, step: f64) -> f64 {
        let (plan, size) = (self.plan, self.populations[state].len());
        let kind = &plan.kinds[state];
        let mut inputs = plan.kinds.iter().flat_map(|kind| &kind.motion).flat_map(Program::inputs);
        let events_matter = kind.motion.is_some() || inputs.any(|symbol| symbol.is_population());
        if size == 0 || !events_matter {
            return 0.0;
        }
        let (Changes { sizes, changes }, traits) = (self.try_step(state, step), kind.traits.len());
        let noisy = (0..traits).any(|slot| sizes[2 * slot + 1] > 0.0);
        let share = |quantity: usize, negligible: f64| changes[quantity] / (sizes[quantity] + negligible);
        let mut excess = sizes[2 * traits..].iter().sum::<f64>() * step / EVENTS;
        for (slot, own) in kind.traits.iter().enumerate() {
            let (width, drift, noise) = (own.range[1] - own.range[0], 2 * slot, 2 * slot + 1);
            let of_drift = share(drift, 1e-3 * width / plan.horizon() + 0.1 * sizes[noise] / plan.horizon().sqrt());
            excess = excess.max(if noisy {
                let crossed = (sizes[drift] * step + sizes[noise] * step.sqrt()) / width;
                (of_drift.max(share(noise, 1e-3 * width / plan.horizon().sqrt())).max(crossed) / NOISY_CHANGE).powi(2)
            } else {
                of_drift / SMOOTH_CHANGE
            });
        }
        let of_rates = (2 * traits..sizes.len()).map(|rate| share(rate, 1.0 / plan.horizon())).fold(0.0, f64::max);
        if noisy { excess.max((of_rates / NOISY_CHANGE).powi(2)) } else { excess }
    }

    /// The mean size of each drift, noise and rate, and its mean change when the traits move as in a typical step.
    fn try_step(&mut self, state: usize, step: f64) -> Changes {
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
                let ([low, high], target) = (kind.traits[slot].range, path.value + before[2 * slot] * step + kick);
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
