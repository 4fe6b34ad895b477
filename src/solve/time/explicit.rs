//! The explicit Runge–Kutta pair of orders 5 and 4 of Tsitouras (2011), with its continuous extension.
//!
//! A step has seven slopes. The last is at its result, and serves again as the first of the next step.

use super::attempt::Attempt;
use super::control::ErrorControl;
use super::group::UnknownGroup;
use super::norm::{step_error, weighted_norm};
use super::rhs::Rhs;
use super::tuning::explicit::{self, LEAST_LAST_ERROR, SAFETY};
use crate::solve::block::Block;
use crate::solve::vector::{ScaledVector, combine, dot, exchange, largest};

const SLOPES: usize = 7;
const LAST: usize = SLOPES - 1;
/// The estimated error goes as the fifth power of the step, and so the step as this power of the error.
const STEP_POWER: f64 = 0.2;

/// The Butcher tableau, from the second stage on: each stage's share of the step, and its weights on the earlier
/// slopes. The last stage is the result.
const NODES: [f64; 6] = [0.161, 0.327, 0.9, 0.9800255409045097, 1.0, 1.0];
const STAGES: [&[f64]; 6] = [
    &[0.161],
    &[-0.008480655492356989, 0.335480655492357],
    &[2.8971530571054935, -6.359448489975075, 4.3622954328695815],
    &[5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525],
    &[5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383],
    &[0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081, 2.324710524099774],
];
/// The weights of the difference between the results of orders 5 and 4.
const ERROR: [f64; 7] = [
    -0.001780011052225777,
    -0.0008164344596567469,
    0.007880878010261995,
    -0.1447110071732629,
    0.5823571654525552,
    -0.45808210592918697,
    1.0 / 66.0,
];
/// What the continuous extension adds to Hermite's cubic.
const QUARTIC: [f64; 7] =
    [-1.0530884977290216, 0.1017, 2.490627285651253, -16.548102889244902, 47.37952196281928, -34.87065786149661, 2.5];

pub const EVALUATIONS_PER_STEP: f64 = 6.0;
/// The step times the fastest rate of decay, beyond which the method is unstable.
pub const STABILITY_LIMIT: f64 = 3.5;

pub struct RungeKutta {
    pub state: Block,
    /// The state at the other end: the result during an attempt, and the state before it once it is accepted.
    other_end: Block,
    /// The state at the latest inner stage.
    stage: Block,
    /// Of an exchange only the first halves, which spares a third of the traffic to memory.
    slopes: [Block; SLOPES],
    /// The length of the accepted step that the slopes belong to.
    accepted_step: Option<f64>,
    last_error: f64,
    /// Whether the last attempt was rejected.
    was_rejected: bool,
}

impl RungeKutta {
    pub fn new(state: &[f64]) -> Self {
        Self {
            other_end: Block::zeros(state.len()),
            stage: Block::zeros(state.len()),
            slopes: Default::default(),
            state: Block::copy_of(state),
            accepted_step: None,
            last_error: LEAST_LAST_ERROR,
            was_rejected: false,
        }
    }

    /// Starts from the present state, and suggests a first step.
    pub fn start(&mut self, rhs: &mut Rhs, time: f64, control: &ErrorControl) -> f64 {
        if self.slopes[0].is_empty() {
            let length = if rhs.dynamics.is_exchange() { self.state.len() / 2 } else { self.state.len() };
            self.slopes = std::array::from_fn(|_| Block::zeros(length));
        }
        rhs.evaluate(time, &self.state, &mut self.slopes[0]);
        self.accepted_step = None;

        // If a state changes on one scale of time, a step of this share of it about meets the tolerance.
        let share = control.relative.powf(STEP_POWER);
        let present = control.groups.iter().filter(|group| group.largest > group.underflow_level());
        let time_scales = present.map(|group| group.peak / largest(self.slopes_of(0, group)));
        share * time_scales.fold(f64::INFINITY, f64::min)
    }

    /// A group's part of a slope. The second half of an exchange gets that of the first, which has the opposite sign.
    fn slopes_of(&self, stage: usize, group: &UnknownGroup) -> &[f64] {
        let slopes = &self.slopes[stage];
        &slopes[group.unknowns.start % slopes.len()..][..group.unknowns.len()]
    }

    /// Tries a `step` from `time`. `is_instant` says that it is too short a part of the run for a first, inexact value
    /// to matter.
    pub fn attempt(
        &mut self,
        rhs: &mut Rhs,
        control: &mut ErrorControl,
        time: f64,
        step: f64,
        is_instant: bool,
    ) -> Attempt {
        self.evaluate_stages(rhs, time, step);
        control.measure_attempt(&self.other_end);
        if is_instant {
            for group in &mut control.groups {
                group.is_emerging = self.is_emerging(group, step);
            }
        }

        let terms: [ScaledVector; SLOPES] = std::array::from_fn(|stage| (step * ERROR[stage], &self.slopes[stage][..]));
        let error = step_error(control, &terms, &self.state, &self.other_end);
        if error.norm > 1.0 {
            self.was_rejected = true;
            let factor = (SAFETY * error.norm.powf(-STEP_POWER)).max(explicit::MIN_FACTOR);
            return Attempt::rejected(step * factor, error.worst);
        }

        // The memory of the last error keeps the step from swinging at the edge of stability (Gustafsson 1991).
        let factor = SAFETY * error.norm.powf(explicit::ERROR_POWER) * self.last_error.powf(explicit::LAST_ERROR_POWER);
        let max_factor = if self.was_rejected { 1.0 } else { explicit::MAX_FACTOR };
        std::mem::swap(&mut self.state, &mut self.other_end);
        self.accepted_step = Some(step);
        self.last_error = error.norm.max(LEAST_LAST_ERROR);
        self.was_rejected = false;
        Attempt::accepted(step * factor.min(max_factor), error.worst)
    }

    /// Works out the slopes of a step, and leaves its result in `other_end`.
    fn evaluate_stages(&mut self, rhs: &mut Rhs, time: f64, step: f64) {
        if self.accepted_step.take().is_some() {
            self.slopes.swap(0, LAST);
        }
        for (index, weights) in STAGES.iter().enumerate() {
            let (earlier, later) = self.slopes.split_at_mut(index + 1);
            let stage = if index + 1 == LAST { &mut self.other_end } else { &mut self.stage };
            advance(stage, &self.state, step, weights, earlier);
            rhs.evaluate(time + NODES[index] * step, stage, &mut later[0]);
        }
    }

    /// Whether a group sets out from rest at next to nothing, as a high power of the time or after a kink. Its relative
    /// error is then the same for any step.
    fn is_emerging(&self, group: &UnknownGroup, step: f64) -> bool {
        let has_grown = group.largest_attempted > explicit::EMERGING_GROWTH * group.largest;
        let was_at_rest = step * largest(self.slopes_of(0, group)) <= explicit::EMERGING_FIRST_SLOPE * group.largest;

        // Growth that comes of an unstable step would end with a slope back toward zero.
        let signs: Vec<f64> = group.values(&self.other_end).iter().map(|value| value.signum()).collect();
        let outward_slope = dot(&signs, self.slopes_of(LAST, group));
        let has_opposite_slopes = group.unknowns.start >= self.slopes[LAST].len();
        let goes_on_growing = (outward_slope > 0.0) != has_opposite_slopes;

        has_grown && was_at_rest && goes_on_growing
    }

    /// The states at the two ends of the step just accepted.
    pub fn before_and_after(&mut self) -> (&[f64], &mut [f64]) {
        (&self.other_end, &mut self.state)
    }

    /// The fastest rate at work in the step just accepted, from its last two stages, which are at the same time.
    pub fn fastest_rate(&self, control: &ErrorControl) -> f64 {
        let distance =
            |a: &[f64], b: &[f64]| weighted_norm(control, &[(1.0, a), (-1.0, b)], &self.other_end, &self.state);
        let between_states = distance(&self.state, &self.stage);
        if between_states > 0.0 { distance(&self.slopes[LAST], &self.slopes[LAST - 1]) / between_states } else { 0.0 }
    }

    /// Writes the state at a `share` of the way through the step just accepted.
    pub fn interpolate(&self, share: f64, out: &mut [f64]) {
        let rest = 1.0 - share;
        let mut weights = QUARTIC.map(|weight| weight * (share * rest).powi(2));
        // Hermite's cubic, through the result and the slopes at the two ends.
        for (weight, in_result) in weights.iter_mut().zip(STAGES[LAST - 1]) {
            *weight += in_result * share * share * (3.0 - 2.0 * share);
        }
        weights[0] += share * rest * rest;
        weights[LAST] -= share * share * rest;
        advance(out, &self.other_end, self.accepted_step.unwrap_or(0.0), &weights, &self.slopes);
    }
}

/// Sets `out` to `from` plus the `step` times a weighted sum of the slopes.
fn advance(out: &mut [f64], from: &[f64], step: f64, weights: &[f64], slopes: &[Block]) {
    let mut terms: [ScaledVector; SLOPES + 1] = [(1.0, from); SLOPES + 1];
    let mut count = 1;
    for (&weight, slope) in weights.iter().zip(slopes) {
        if weight != 0.0 {
            terms[count] = (step * weight, slope);
            count += 1;
        }
    }

    let is_exchange = slopes[0].len() < from.len();
    if is_exchange {
        exchange(out, from, &terms[1..count]);
    } else {
        combine(out, &terms[..count]);
    }
}
