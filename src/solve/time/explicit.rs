//! The explicit Runge–Kutta pair of orders 5 and 4 of Tsitouras (2011), with its continuous extension.

use super::control::{Control, Group};
use super::vector::{Term, combine, dot, exchange, largest};
use super::{Attempt, Slopes, Span};
use crate::solve::block::Block;

const NODES: [f64; 6] = [0.161, 0.327, 0.9, 0.9800255409045097, 1.0, 1.0];
const STAGES: [&[f64]; 6] = [
    &[0.161],
    &[-0.008480655492356989, 0.335480655492357],
    &[2.8971530571054935, -6.359448489975075, 4.3622954328695815],
    &[5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525],
    &[5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383],
    &[0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081, 2.324710524099774],
];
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

/// Evaluations in a step.
pub const COST: f64 = 6.0;
/// The step times the fastest rate of decay, beyond which the method is unstable.
pub const STABILITY: f64 = 3.5;

pub struct RungeKutta {
    pub state: Block,
    /// The state before an accepted step, and scratch space during an attempt.
    other: Block,
    stage: Block,
    /// Of an exchange only the first halves, which spares a third of the traffic to memory.
    slopes: [Block; 7],
    /// The accepted step that the slopes belong to.
    taken: Option<f64>,
    last_error: f64,
    rejected: bool,
}

impl RungeKutta {
    pub fn new(state: &[f64]) -> Self {
        let zeros = || Block::zeros(state.len());
        let slopes = Default::default();
        Self {
            other: zeros(),
            stage: zeros(),
            slopes,
            state: Block::copy_of(state),
            taken: None,
            last_error: 1e-4,
            rejected: false,
        }
    }

    /// Starts from the present state, and suggests a first step.
    pub fn start(&mut self, slopes: &mut Slopes, time: f64, control: &Control) -> f64 {
        if self.slopes[0].is_empty() {
            let length = self.state.len() / if slopes.dynamics.is_exchange() { 2 } else { 1 };
            self.slopes = std::array::from_fn(|_| Block::zeros(length));
        }
        slopes.at(time, &self.state, &mut self.slopes[0]);
        self.taken = None;

        // If a state changes on one scale of time, a step of this share of it about meets the tolerance.
        let present = control.groups.iter().filter(|group| group.largest > group.bottom());
        let times = present.map(|group| group.peak / largest(self.slopes_of(0, group)));
        control.relative.powf(0.2) * times.fold(f64::INFINITY, f64::min)
    }

    /// Of an exchange, the slopes of the second state are those of the first but for their sign.
    fn slopes_of(&self, stage: usize, group: &Group) -> &[f64] {
        let slopes = &self.slopes[stage];
        &slopes[group.unknowns.start % slopes.len()..][..group.unknowns.len()]
    }

    /// `is_instant` says that the step is too short a part of the run for a first, inexact value to matter.
    pub fn attempt(&mut self, slopes: &mut Slopes, control: &mut Control, span: Span, is_instant: bool) -> Attempt {
        let Span { time, step } = span;
        if self.taken.take().is_some() {
            self.slopes.swap(0, 6);
        }
        for (index, weights) in STAGES.iter().enumerate() {
            let (known, unknown) = self.slopes.split_at_mut(index + 1);
            let out = if index == 5 { &mut self.other } else { &mut self.stage };
            advance(out, &self.state, step, weights, known);
            slopes.at(time + NODES[index] * step, out, &mut unknown[0]);
        }
        control.measure_attempt(&self.other);
        if is_instant {
            for group in &mut control.groups {
                group.newborn = self.is_newborn(group, step);
            }
        }
        let terms: [Term; 7] = std::array::from_fn(|stage| (step * ERROR[stage], &self.slopes[stage][..]));
        let (error, limiter) = control.error(&terms, [&self.state, &self.other]);
        if error > 1.0 {
            self.rejected = true;
            return Attempt { accepted: false, next: step * (0.9 * error.powf(-0.2)).max(0.1), limiter };
        }
        // The memory of the last error keeps the step from swinging at the edge of stability (Gustafsson 1991).
        let growth = 0.9 * error.powf(-0.17) * self.last_error.powf(0.04);
        let most = if std::mem::take(&mut self.rejected) { 1.0 } else { 10.0 };
        std::mem::swap(&mut self.state, &mut self.other);
        self.taken = Some(step);
        self.last_error = error.max(1e-4);
        Attempt { accepted: true, next: step * growth.min(most), limiter }
    }

    /// Whether a state sets out from rest at next to nothing, as a high power of the time or after a kink. Its relative
    /// error is then the same for any step.
    fn is_newborn(&self, group: &Group, step: f64) -> bool {
        let was_at_rest = step * largest(self.slopes_of(0, group)) <= 10.0 * group.largest;
        // Growth that comes of an unstable step would end with a slope back toward zero.
        let values = &self.other[group.unknowns.clone()];
        let is_mirrored = group.unknowns.start >= self.slopes[6].len();
        let outward = dot(&values.iter().map(|value| value.signum()).collect::<Vec<_>>(), self.slopes_of(6, group));
        group.attempted > 1e3 * group.largest && was_at_rest && (outward > 0.0) != is_mirrored
    }

    /// The states before and after the step just accepted.
    pub fn ends(&mut self) -> (&[f64], &mut [f64]) {
        (&self.other, &mut self.state)
    }

    /// The fastest rate at work in the step just accepted, from its two slopes at the same time.
    pub fn fastest_rate(&self, control: &Control) -> f64 {
        let apart = |a: &[f64], b: &[f64]| control.norm(&[(1.0, a), (-1.0, b)], [&self.other, &self.state]);
        let states = apart(&self.state, &self.stage);
        if states > 0.0 { apart(&self.slopes[6], &self.slopes[5]) / states } else { 0.0 }
    }

    /// The state at a `share` of the way through the step just accepted.
    pub fn interpolate(&self, share: f64, out: &mut [f64]) {
        let rest = 1.0 - share;
        let mut weights = QUARTIC.map(|weight| weight * (share * rest).powi(2));
        weights.iter_mut().zip(STAGES[5]).for_each(|(weight, b)| *weight += b * share * share * (3.0 - 2.0 * share));
        weights[0] += share * rest * rest;
        weights[6] -= share * share * rest;
        advance(out, &self.other, self.taken.unwrap_or(0.0), &weights, &self.slopes);
    }
}

fn advance(out: &mut [f64], from: &[f64], step: f64, weights: &[f64], slopes: &[Block]) {
    let (mut terms, mut count): ([Term; 8], _) = ([(1.0, from); 8], 1);
    for (weight, slope) in weights.iter().zip(slopes).filter(|term| *term.0 != 0.0) {
        terms[count] = (step * weight, slope);
        count += 1;
    }
    if slopes[0].len() < from.len() { exchange(out, from, &terms[1..count]) } else { combine(out, &terms[..count]) }
}
