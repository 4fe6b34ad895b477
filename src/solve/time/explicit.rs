//! The explicit Runge–Kutta pair of orders 5 and 4 of Dormand and Prince (1980), with its continuous extension.

use super::vector::{Term, combine, largest, norm};
use super::{Attempt, Slopes, Tolerance};

const NODES: [f64; 6] = [0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
const STAGES: [&[f64]; 6] = [
    &[0.2],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
const ERROR: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];
const QUARTIC: [f64; 7] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

/// Evaluations in a step.
pub const COST: f64 = 6.0;
/// The step times the fastest rate of decay, beyond which the method is unstable.
pub const STABILITY: f64 = 3.3;

pub struct DormandPrince {
    pub state: Vec<f64>,
    /// The state before an accepted step, and scratch space during an attempt.
    other: Vec<f64>,
    stage: Vec<f64>,
    slopes: [Vec<f64>; 7],
    /// The accepted step that the slopes belong to.
    taken: Option<f64>,
    last_error: f64,
    rejected: bool,
}

impl DormandPrince {
    pub fn new(state: Vec<f64>) -> Self {
        let zeros = || vec![0.0; state.len()];
        let slopes = std::array::from_fn(|_| zeros());
        Self { other: zeros(), stage: zeros(), slopes, state, taken: None, last_error: 1e-4, rejected: false }
    }

    /// Starts from the present state, and suggests a first step.
    pub fn start(&mut self, slopes: &mut Slopes, time: f64, tolerance: Tolerance) -> f64 {
        slopes.at(time, &self.state, &mut self.slopes[0]);
        self.taken = None;

        // If the state changes on one scale of time, a step of this share of it about meets the tolerance.
        tolerance.relative.powf(0.2) * largest(&self.state).max(1e-6) / largest(&self.slopes[0])
    }

    pub fn attempt(&mut self, slopes: &mut Slopes, time: f64, step: f64, tolerance: Tolerance) -> Attempt {
        if self.taken.take().is_some() {
            self.slopes.swap(0, 6);
        }
        for (index, weights) in STAGES.iter().enumerate() {
            let (known, unknown) = self.slopes.split_at_mut(index + 1);
            let out = if index == 5 { &mut self.other } else { &mut self.stage };
            advance(out, &self.state, step, weights, known);
            slopes.at(time + NODES[index] * step, out, &mut unknown[0]);
        }
        let terms = [0, 2, 3, 4, 5, 6].map(|stage| (step * ERROR[stage], &self.slopes[stage][..]));
        let error = norm(&terms, [&self.state, &self.other], tolerance);
        if error > 1.0 {
            self.rejected = true;
            return Attempt { accepted: false, next: step * (0.9 * error.powf(-0.2)).max(0.1) };
        }
        // The memory of the last error keeps the step from swinging at the edge of stability (Gustafsson 1991).
        let growth = 0.9 * error.powf(-0.17) * self.last_error.powf(0.04);
        let most = if std::mem::take(&mut self.rejected) { 1.0 } else { 10.0 };
        std::mem::swap(&mut self.state, &mut self.other);
        (self.taken, self.last_error) = (Some(step), error.max(1e-4));
        Attempt { accepted: true, next: step * growth.min(most) }
    }

    /// The fastest rate at work in the step just accepted, from its two slopes at the same time.
    pub fn fastest_rate(&self, tolerance: Tolerance) -> f64 {
        let apart = |a: &[f64], b: &[f64]| norm(&[(1.0, a), (-1.0, b)], [&self.state; 2], tolerance);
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

fn advance(out: &mut [f64], from: &[f64], step: f64, weights: &[f64], slopes: &[Vec<f64>]) {
    let (mut terms, mut count): ([Term; 8], _) = ([(1.0, from); 8], 1);
    for (weight, slope) in weights.iter().zip(slopes).filter(|term| *term.0 != 0.0) {
        terms[count] = (step * weight, slope);
        count += 1;
    }
    combine(out, &terms[..count]);
}
