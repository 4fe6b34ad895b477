//! Choosing the length of the step that all traits take together, when none is given.
//!
//! Each path looks after its own accuracy within a step. So the step only has to keep up with what individuals do to
//! one another. Now and then it is tried on a few of them, with no random draws: their traits are moved as in a typical
//! step, and the changes in their drifts, noises and rates are set against what is allowed.

use super::formulas::MotionValues;
use super::range::reflect;
use super::state::TraitStepControl;
use super::trace::PathTracer;
use super::tuning::{
    EVENTS_PER_STEP, EVENTS_PER_STEP_IF_STIFF, EVENTS_PER_STEP_IF_UNCOUPLED, LEAST_SEGMENTS_COUNTED,
    LEAST_STEP_DIVISOR, MOST_STEP_DIVISOR, MOST_TINY_SEGMENTS, MOST_TRIALS, NEGLIGIBLE_SHARE_OF_NOISE,
    NEGLIGIBLE_SHARE_OF_RANGE, NOISY_CHANGE, SHARE_AT_JUMP, SHARE_OF_ELAPSED, SHARE_OF_RUN, SMOOTH_CHANGE,
    STEPS_BETWEEN_TRIALS, STEPS_TO_TELL, TINY_STEP, TOLERATED_EXCESS, TRIAL_SAMPLE, UNKNOWN_RUN,
};
use crate::error::Result;
use crate::expr::Program;
use crate::graph::{StateId, Symbol, Trait};
use crate::simulate::points::error::PointError;
use crate::simulate::points::individual::IndividualKey;
use crate::simulate::points::model::{CompiledState, PointModel};
use crate::simulate::points::state::PointState;

/// How many times too long a step is, for each of three reasons.
#[derive(Clone, Copy, Default)]
struct StepExcess {
    /// Too many events in it.
    of_events: f64,
    /// Too great a change, which may be a jump and so need not shrink with the step.
    of_rough_change: f64,
    /// Too great a change, which is surely smooth.
    of_smooth_change: f64,
}

/// What one individual's formulas give.
struct MotionAndRates {
    /// By column.
    motion: Vec<MotionValues>,
    /// For each of its state's transitions.
    rates: Vec<f64>,
}

/// What a step does to the formulas of one state, on average over a sample.
struct StepTrial {
    step: f64,
    /// What would not tell within this time is negligible.
    time_to_tell: f64,
    /// By column.
    drifts: Vec<MeanChange>,
    noises: Vec<MeanChange>,
    /// For each of the state's transitions.
    rates: Vec<MeanChange>,
}

/// The mean absolute value of a quantity, and its mean absolute change.
#[derive(Clone, Copy, Default)]
struct MeanChange {
    size: f64,
    change: f64,
}

impl PointState<'_> {
    /// The end of the next step. Call it between steps, while all paths are still.
    pub(super) fn choose_step_end(&mut self) -> f64 {
        let now = self.time;
        let longest = self.longest_step();
        if now >= self.motion.control.next_trial && longest > 0.0 {
            self.find_accurate_step(longest);
        }
        let control = &self.motion.control;
        let end = now + control.accurate_step.min(control.affordable_step).min(longest);
        // A noisy trait has just the right law where a step ends, so steps end at the rows.
        if control.has_noise
            && let Some(rows) = self.model.options.rows
            && let Some(next_row) = rows.after(now)
        {
            return end.min(next_row);
        }
        end
    }

    /// The longest step that the length of the run allows.
    pub(super) fn longest_step(&self) -> f64 {
        let Some(rows) = self.model.options.rows else { return f64::INFINITY };
        let control = &self.motion.control;
        let of_run = SHARE_OF_RUN * rows.until();
        if control.has_noise { of_run.min(SHARE_OF_ELAPSED * self.time.max(control.first_row)) } else { of_run }
    }

    /// Takes note of how many segments the paths of this step have, on average. Fails if the run would not end.
    pub(super) fn note_segments(&mut self, segments: f64) -> Result<()> {
        let step = self.motion.end - self.time;
        let wanted = self.segments_wanted() as f64;
        let control = &mut self.motion.control;
        let affordable = step * wanted / segments.max(1.0);
        control.affordable_step = if segments > wanted { affordable } else { control.affordable_step.max(affordable) };

        let run = self.model.options.rows.map_or(UNKNOWN_RUN * self.time, |rows| rows.until());
        if step < TINY_STEP * run {
            control.tiny_segments += segments.max(LEAST_SEGMENTS_COUNTED);
        } else {
            control.tiny_segments = 0.0;
        }
        if control.tiny_segments < MOST_TINY_SEGMENTS {
            return Ok(());
        }
        let file = self.model.graph.file.clone();
        Err(PointError::StepsTooShort { file, time: self.time, step: step / segments.max(1.0) }.into())
    }

    /// Tries shorter and shorter steps until one will do.
    fn find_accurate_step(&mut self, longest: f64) {
        let mut step = self.motion.control.accurate_step.min(longest);
        for _ in 0..MOST_TRIALS {
            let mut worst = StepExcess::default();
            for state in self.model.graph.state_ids() {
                let excess = self.step_excess(state, step);
                worst.of_events = worst.of_events.max(excess.of_events);
                worst.of_rough_change = worst.of_rough_change.max(excess.of_rough_change);
                worst.of_smooth_change = worst.of_smooth_change.max(excess.of_smooth_change);
            }
            let shortest_at_jump = SHARE_AT_JUMP * (step / worst.of_events).min(longest).min(self.time);
            let of_rough_change = worst.of_rough_change.min(step / shortest_at_jump);
            let excess = of_rough_change.max(worst.of_smooth_change).max(worst.of_events);
            step = (step / excess.clamp(LEAST_STEP_DIVISOR, MOST_STEP_DIVISOR)).min(longest);
            if excess < TOLERATED_EXCESS {
                break;
            }
        }

        let control = &mut self.motion.control;
        for (was_tried, population) in control.was_tried.iter_mut().zip(&self.populations) {
            *was_tried |= !population.is_empty();
        }
        control.accurate_step = step;
        control.next_trial = self.time + STEPS_BETWEEN_TRIALS * step.min(control.affordable_step);
    }

    fn step_excess(&mut self, state: StateId, step: f64) -> StepExcess {
        let compiled = &self.model.states[state];
        let TraitStepControl { is_stiff, is_coupled, kernels_move, can_jump, .. } = self.motion.control;
        let bears_on_motion = compiled.motion.is_some() || is_coupled;
        if self.populations[state].is_empty() || !bears_on_motion {
            return StepExcess::default();
        }
        let trial = self.try_step(state, step);

        let events_allowed = if !is_coupled {
            EVENTS_PER_STEP_IF_UNCOUPLED
        } else if is_stiff {
            EVENTS_PER_STEP_IF_STIFF
        } else {
            EVENTS_PER_STEP
        };
        let total_rate: f64 = trial.rates.iter().map(|rate| rate.size).sum();
        let of_events = total_rate * step / events_allowed;

        let reads_others = compiled.tracer.as_ref().is_some_and(PathTracer::is_coupled);
        let is_read_by_others = is_coupled && kernels_move;
        let of_motion = if reads_others || is_read_by_others { trial.excess_of_motion(&compiled.traits) } else { 0.0 };

        if can_jump || trial.is_noisy() {
            let of_rough_change = of_motion.max(trial.excess_of_rates(self.model, compiled));
            StepExcess { of_events, of_rough_change, of_smooth_change: 0.0 }
        } else {
            StepExcess { of_events, of_rough_change: 0.0, of_smooth_change: of_motion }
        }
    }

    /// Moves each of a sample of individuals by one step, and back again.
    fn try_step(&mut self, state: StateId, step: f64) -> StepTrial {
        let compiled = &self.model.states[state];
        let run = self.model.options.rows.map_or(f64::INFINITY, |rows| rows.until());
        let mut trial = StepTrial {
            step,
            time_to_tell: (STEPS_TO_TELL * step).min(run),
            drifts: vec![MeanChange::default(); compiled.traits.len()],
            noises: vec![MeanChange::default(); compiled.traits.len()],
            rates: vec![MeanChange::default(); compiled.transitions.len()],
        };

        let now = self.time;
        let mut rates = compiled.rates.clone();
        let size = self.populations[state].len();
        let sample = size.min(TRIAL_SAMPLE);
        for rank in 0..sample {
            let key = IndividualKey { state, index: rank * size / sample };
            let row = self.populations[state].row(key.index);
            let saved_paths = self.populations[state].paths[row.clone()].to_vec();
            let before = self.read_motion_and_rates(key, &mut rates);

            for (column, path) in self.populations[state].paths[row.clone()].iter_mut().enumerate() {
                // The noise gives one standard deviation, up and down by turns.
                let MotionValues { drift, noise } = before.motion[column];
                let sign = if (rank + column) % 2 == 0 { 1.0 } else { -1.0 };
                let jump = noise * step.sqrt() * sign;
                let target = path.value + drift * step + jump;
                let range = compiled.traits[column].range;
                path.value = if jump == 0.0 { target.clamp(range.low, range.high) } else { reflect(target, range) };
            }
            self.time = now + step;
            let after = self.read_motion_and_rates(key, &mut rates);

            self.time = now;
            self.populations[state].paths[row].copy_from_slice(&saved_paths);
            trial.add(&before, &after, sample);
        }
        trial
    }

    fn read_motion_and_rates(&mut self, key: IndividualKey, rates: &mut Program<Symbol>) -> MotionAndRates {
        let compiled = &self.model.states[key.state];
        let mut motion = vec![MotionValues::default(); compiled.traits.len()];
        self.read_motion(key, &mut motion);
        let focal = self.focal(key);
        rates.run(|&symbol| self.read(symbol, focal));
        MotionAndRates { motion, rates: (0..compiled.transitions.len()).map(|output| rates.output(output)).collect() }
    }
}

impl StepTrial {
    /// Counts one individual of a sample of this size.
    fn add(&mut self, before: &MotionAndRates, after: &MotionAndRates, sample: usize) {
        for (column, (before, after)) in before.motion.iter().zip(&after.motion).enumerate() {
            self.drifts[column].add(before.drift, after.drift, sample);
            self.noises[column].add(before.noise, after.noise, sample);
        }
        for (output, rate) in self.rates.iter_mut().enumerate() {
            rate.add(before.rates[output], after.rates[output], sample);
        }
    }

    fn is_noisy(&self) -> bool {
        self.noises.iter().any(|noise| noise.size > 0.0)
    }

    /// From the changes in the drifts and noises. With noise a change goes with the root of the step, so it is squared.
    fn excess_of_motion(&self, traits: &[&Trait]) -> f64 {
        let time = self.time_to_tell;
        let mut worst: f64 = 0.0;
        for (column, declared) in traits.iter().enumerate() {
            let drift = self.drifts[column];
            let noise = self.noises[column];
            let width = declared.range.high - declared.range.low;
            let negligible_shift = NEGLIGIBLE_SHARE_OF_RANGE * width;
            let negligible_drift = negligible_shift / time + NEGLIGIBLE_SHARE_OF_NOISE * noise.size / time.sqrt();
            let drift_change = drift.relative(negligible_drift);

            let excess = if self.is_noisy() {
                let noise_change = noise.relative(negligible_shift / time.sqrt());
                let share_crossed = (drift.size * self.step + noise.size * self.step.sqrt()) / width;
                (drift_change.max(noise_change).max(share_crossed) / NOISY_CHANGE).powi(2)
            } else {
                drift_change / SMOOTH_CHANGE
            };
            worst = worst.max(excess);
        }
        worst
    }

    /// From the changes in rates that read a noisy trait through a kernel, which a path alone does not see.
    fn excess_of_rates(&self, model: &PointModel, state: &CompiledState) -> f64 {
        if !self.is_noisy() {
            return 0.0;
        }
        let is_moving_sum = |&symbol: &Symbol| matches!(symbol, Symbol::Sum(_)) && model.changes_between_events(symbol);
        let mut worst: f64 = 0.0;
        for (rate, &transition) in self.rates.iter().zip(&state.transitions) {
            if model.rules[transition].rate.inputs().iter().any(is_moving_sum) {
                worst = worst.max((rate.relative(1.0 / self.time_to_tell) / NOISY_CHANGE).powi(2));
            }
        }
        worst
    }
}

impl MeanChange {
    /// A value that is not finite is left out here, and reported when the run meets it.
    fn add(&mut self, before: f64, after: f64, sample: usize) {
        let change = after - before;
        if change.is_finite() {
            self.size += before.abs() / sample as f64;
            self.change += change.abs() / sample as f64;
        }
    }

    /// The change as a share of the size, or of a negligible size if the quantity is smaller than that.
    fn relative(self, negligible: f64) -> f64 {
        self.change / (self.size + negligible)
    }
}
