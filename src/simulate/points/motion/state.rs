//! What a replicate keeps about the step that its traits are taking. The paths themselves are in the populations.

use super::formulas::{MotionValues, switches_in};
use super::trace::PathTracer;
use super::tuning::SHARE_OF_RUN;
use crate::expr::Program;
use crate::graph::{Formula, KernelForm, StateId, Symbol};
use crate::simulate::points::model::PointModel;

#[derive(Clone)]
pub struct MotionState {
    /// The end of the current step; never, if no trait moves.
    pub end: f64,
    /// How many steps have been started.
    pub steps: u64,
    /// By state, for those whose traits move: each trait's drift and noise.
    pub(super) programs: Vec<Option<Program<Symbol>>>,

    /// For fixed steps. By state, the values of that program for each path.
    pub(super) values: Vec<Vec<MotionValues>>,

    /// For traced steps, as is all that follows. By state, for those whose traits move.
    pub(super) tracers: Vec<Option<PathTracer>>,
    /// By state, a flat table with a row of its tracer's surroundings for each individual.
    pub(super) surroundings: Vec<Vec<f64>>,
    /// Whether the step ends before the time that its paths were traced to.
    pub(super) is_cut_short: bool,
    pub(super) control: TraitStepControl,
}

/// What the length of a traced step is chosen from.
#[derive(Clone)]
pub(super) struct TraitStepControl {
    /// The step that the last trial found accurate enough.
    pub accurate_step: f64,
    /// The step that gives paths about as many segments as are wanted.
    pub affordable_step: f64,
    /// The time at which the step is tried again.
    pub next_trial: f64,
    /// By state, whether it has had individuals at any trial.
    pub was_tried: Vec<bool>,
    /// The segments in a row that were in tiny steps.
    pub tiny_segments: f64,
    /// Whether a trait has been seen to follow the population faster than the step.
    pub is_stiff: bool,

    /// The time of the first row after the start.
    pub first_row: f64,
    pub has_noise: bool,
    /// Whether any drift or noise reads the population.
    pub is_coupled: bool,
    /// Whether any kernel reads a trait that moves.
    pub kernels_move: bool,
    /// Whether any such kernel, drift or noise can jump.
    pub can_jump: bool,
}

impl MotionState {
    pub fn new(model: &PointModel) -> Self {
        Self {
            end: if model.has_motion() { 0.0 } else { f64::INFINITY },
            steps: 0,
            programs: model.states.iter().map(|state| state.motion.clone()).collect(),
            values: vec![Vec::new(); model.states.len()],
            tracers: model.states.iter().map(|state| state.tracer.clone()).collect(),
            surroundings: vec![Vec::new(); model.states.len()],
            is_cut_short: true,
            control: TraitStepControl::new(model),
        }
    }

    /// Makes a traced step end by this time.
    pub fn cut_step(&mut self, end: f64) {
        if end < self.end {
            self.end = end;
            self.is_cut_short = true;
        }
    }
}

impl TraitStepControl {
    fn new(model: &PointModel) -> Self {
        let graph = model.graph;
        let is_moving_trait = |symbol| matches!(symbol, Symbol::Trait(..)) && model.changes_between_events(symbol);
        let mut formulas: Vec<Formula> = Vec::new();
        for kernel in &graph.kernels {
            if let KernelForm::Formula { formula, .. } = &kernel.form
                && kernel.reads(is_moving_trait)
            {
                formulas.push(formula.clone());
            }
        }
        let kernels_move = !formulas.is_empty();
        for declared in &graph.traits {
            formulas.extend(declared.drift.iter().chain(&declared.noise).cloned());
        }

        let tracers = || model.states.iter().filter_map(|state| state.tracer.as_ref());
        Self {
            accurate_step: model.horizon() * SHARE_OF_RUN,
            affordable_step: f64::INFINITY,
            next_trial: 0.0,
            was_tried: vec![false; model.states.len()],
            tiny_segments: 0.0,
            is_stiff: false,
            first_row: model.options.rows.map_or(0.0, |rows| rows.at(1)),
            has_noise: tracers().any(PathTracer::has_noise),
            is_coupled: tracers().any(PathTracer::is_coupled),
            kernels_move,
            can_jump: !switches_in(&formulas).is_empty(),
        }
    }

    /// Asks for a trial at the next chance if the step has never been tried on this state, and says whether it did.
    pub fn request_trial_if_new(&mut self, state: StateId) -> bool {
        let is_new = !self.was_tried[state];
        if is_new {
            self.next_trial = 0.0;
        }
        is_new
    }
}
