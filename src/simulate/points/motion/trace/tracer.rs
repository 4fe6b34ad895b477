//! The loop that traces an individual's paths, one segment after another. All its traits share their segments' times.

use super::programs::TracePrograms;
use super::traced_trait::TracedTrait;
use crate::graph::{Graph, Symbol, Trait, TransitionId};
use crate::simulate::engine::Stream;
use crate::simulate::points::motion::formulas::{BadMotion, MotionValues};
use crate::simulate::points::motion::path::{PathSegment, TraitPath};
use crate::simulate::points::motion::range::RangeEnd;
use crate::simulate::points::motion::tuning::{
    FIRST_SEGMENT, SHORTEST_SHARE_OF_STEP, SHORTEST_SHARE_OF_TIME, SURE_REMOVAL,
};

/// There is one for each state, which is moved from individual to individual.
#[derive(Clone)]
pub struct PathTracer {
    pub(super) programs: TracePrograms,
    /// By column.
    pub(super) traits: Vec<TracedTrait>,
    /// The time that the trace has reached.
    pub(super) time: f64,
    pub(super) longest_step: f64,
    /// Whether the segment in hand may meet a jump in a drift or noise.
    pub(super) may_jump: bool,
    /// The least rate at which the individual is removed over it.
    pub(super) removal_rate: f64,
}

/// What is asked of one trace.
#[derive(Clone, Copy)]
pub struct TraceRequest {
    pub end: f64,
    pub most_segments: usize,
    /// The longest step that the run allows.
    pub longest_step: f64,
    /// Whether the individual has just been born or founded.
    pub is_newborn: bool,
}

/// The end of a path, once the change in its surroundings is made up for.
pub struct PathCorrection {
    pub value: f64,
    /// What the plain correction was divided by. It is well above 1 if the trait forgets faster than the step.
    pub damping: f64,
}

impl PathTracer {
    /// For a state with these traits and transitions.
    pub fn new(graph: &Graph, traits: &[&Trait], transitions: &[TransitionId]) -> Self {
        Self {
            programs: TracePrograms::new(graph, traits, transitions),
            traits: traits.iter().map(|declared| TracedTrait::new(graph, declared, traits)).collect(),
            time: 0.0,
            longest_step: f64::INFINITY,
            may_jump: false,
            removal_rate: 0.0,
        }
    }

    /// What it reads besides the time and the individual's traits.
    pub fn surroundings(&self) -> &[Symbol] {
        &self.programs.surroundings
    }

    pub fn has_noise(&self) -> bool {
        self.traits.iter().any(|traced| traced.has_noise)
    }

    /// Whether a drift or noise reads the population.
    pub fn is_coupled(&self) -> bool {
        self.programs.is_coupled
    }

    /// Puts it at an individual whose paths are still, given the values of its [surroundings](Self::surroundings).
    pub fn move_to(&mut self, paths: &[TraitPath], surroundings: &[f64]) {
        self.programs.set_surroundings(surroundings);
        self.time = paths[0].since;
        for (traced, path) in self.traits.iter_mut().zip(paths) {
            traced.start.value = path.value;
            traced.is_at_rest = false;
            traced.segments.clear();
        }
    }

    /// Makes up for the change in the surroundings over a path that has just lasted `span`, by the trapezoid rule.
    /// `old_drift` is the one that the old surroundings gave here. None if the trait stays as it is.
    pub fn correction(&mut self, column: usize, old_drift: f64, span: f64) -> Option<PathCorrection> {
        let traced = &self.traits[column];
        let value = traced.start.value;
        self.programs.set_point(self.traits.iter().map(|traced| traced.start.value), self.time);
        let here = self.programs.motion_at(column, value);
        let shift = 0.5 * (here.drift - old_drift) * span;
        if shift == 0.0 {
            return None;
        }

        let there = self.programs.motion_at(column, traced.clamp(value + shift));
        let is_pressed_to_an_end = here.noise == 0.0 && value == RangeEnd::ahead_of(here.drift).of(traced.range);
        if !shift.is_finite() || there.value == here.value || is_pressed_to_an_end {
            return None;
        }
        // The rule is implicit in the trait itself, which keeps a stiff one from overshooting.
        let damping = 1.0 + (0.5 * span * (here.drift - there.drift) / (there.value - here.value)).max(0.0);
        Some(PathCorrection { value: traced.clamp(value + shift / damping), damping })
    }

    /// Draws the paths on to the end that is asked for, and adds their segments to `store`. Gives the time reached,
    /// which is earlier if they take too many segments, or lead to where a drift or noise is not finite.
    pub fn trace(
        &mut self,
        paths: &mut [TraitPath],
        store: &mut Vec<PathSegment>,
        request: TraceRequest,
        rng: &mut Stream,
    ) -> Result<f64, BadMotion> {
        let end = request.end;
        self.longest_step = request.longest_step;
        self.evaluate_start()?;

        let mut length_to_try = end - self.time;
        let shortest = (SHORTEST_SHARE_OF_TIME * self.time).max(SHORTEST_SHARE_OF_STEP * length_to_try);
        if request.is_newborn && length_to_try > 0.0 && self.programs.roles.iter().any(|role| role.reads_noisy_trait) {
            let due = self.choose_length(length_to_try, shortest).length;
            length_to_try = (FIRST_SEGMENT * due).max(shortest);
        }

        let mut hazard = 0.0;
        while self.time < end && hazard < SURE_REMOVAL && self.traits[0].segments.len() < request.most_segments {
            let left = end - self.time;
            let choice = self.choose_length(length_to_try.min(left), shortest.max(SHORTEST_SHARE_OF_TIME * self.time));
            let segment_end = if choice.length == left { end } else { (self.time + choice.length).min(end) };
            self.add_segment(choice.length, segment_end, rng);
            hazard += self.removal_rate * choice.length;
            length_to_try = choice.next_try;

            // At the end of the step the drift is needed only for a correction.
            let needs_motion = self.time < end || self.is_coupled();
            if needs_motion && self.evaluate_start().is_err() {
                break;
            }
        }

        for (traced, path) in self.traits.iter_mut().zip(paths) {
            traced.segments.push(PathSegment::still(traced.start.value, self.time));
            path.follow(&traced.segments, traced.start.drift, store);
        }
        Ok(if hazard < SURE_REMOVAL { self.time } else { end })
    }

    /// Finds each trait's drift and noise at the start of the next segment.
    fn evaluate_start(&mut self) -> Result<(), BadMotion> {
        self.programs.set_point(self.traits.iter().map(|traced| traced.start.value), self.time);
        self.programs.evaluate();
        for (column, traced) in self.traits.iter_mut().enumerate() {
            traced.start = self.programs.output(column);
            MotionValues { drift: traced.start.drift, noise: traced.start.noise }.check_finite(column)?;
        }
        Ok(())
    }
}
