//! The spread while some runs have passed a threshold and others have not.
//!
//! The time at which a run passes is Gaussian. Its departure is the linear one from before the threshold until then,
//! and the one from after it later on, so a row's variance is that of two truncated Gaussians. Where only the rates
//! jump, this adds a rectified Gaussian to the linear departure.

use super::saltation::{ThresholdOf, Transit, variance_of};
use super::tuning::{FARTHEST_PASSAGE, RELAXED_SPREADS, RELAXING_ITERATIONS, SAME_PASSAGE, SETTLED_KICK};
use crate::analysis::linear_algebra::{Combination, Echelon, LinearEquation, Matrix};
use crate::graph::StateId;
use crate::solve::vector::{dot, largest};
use std::f64::consts::{SQRT_2, TAU};

/// The runs as they pass one threshold. A run's *lead* is how much sooner than the solution it does so, in standard
/// deviations.
pub struct Passage {
    pub source: ThresholdOf,
    /// When the solution passes, and the standard deviation of when runs do.
    time: f64,
    pub spread: f64,
    has_passed: bool,
    /// The lead as a combination of the departures, and its covariance with each.
    lead: Combination,
    with_lead: Vec<f64>,
    /// By state.
    totals: Vec<PassingTotal>,
}

/// A total's departure, were all runs on one side.
#[derive(Clone, Copy)]
struct Departure {
    variance: f64,
    with_lead: f64,
}

/// What a passage does to the total of a state.
struct PassingTotal {
    before: Departure,
    /// The same after what is set there, and the change that this makes to the total and to its velocity.
    mapped: Departure,
    jump: f64,
    carried_change: f64,
    /// The further jump of the velocity: at once, and as a mean over a short and a long time after it.
    kick: f64,
    short_kick: f64,
    long_kick: f64,
    /// What later `when` lines have multiplied the departure by.
    kept: f64,
}

/// What a passage adds to the variance of a total, and another estimate that is as far off as that may be.
pub struct Correction {
    pub variance: f64,
    pub alternative: f64,
}

/// The solution and its covariance, from which a passage is seen.
pub struct Viewpoint<'a> {
    pub time: f64,
    pub covariance: &'a [f64],
    /// How many standard deviations the threshold lies ahead, or None if the solution passes it now.
    pub ahead: Option<f64>,
}

impl Passage {
    /// `jacobian` is that beyond the threshold, and `totals` has each state's. None if all runs pass together.
    pub fn new(transit: &Transit, from: &Viewpoint, jacobian: &Matrix, totals: &[Combination]) -> Option<Self> {
        let approach = &transit.approach;
        let deviation = variance_of(&approach.normal, from.covariance).sqrt();
        let spread = deviation / approach.rate.abs();
        if !spread.is_normal() {
            return None;
        }
        let lead: Combination = approach.normal.iter().map(|slope| slope / (spread * approach.rate)).collect();
        let with_lead: Vec<f64> = from.covariance.chunks(lead.len()).map(|row| dot(row, &lead)).collect();
        let departure = |combination: &[f64]| Departure {
            variance: variance_of(combination, from.covariance),
            with_lead: dot(combination, &with_lead),
        };

        let kick: Vec<f64> = transit.after.iter().zip(&transit.carried).map(|(after, before)| after - before).collect();
        let short_kick = relaxed(&kick, jacobian, RELAXED_SPREADS * spread);
        let long_kick = relaxed(&kick, jacobian, 2.0 * RELAXED_SPREADS * spread);
        let transposed = transit.response.transposed();
        let ahead = from.ahead.unwrap_or(0.0);
        let passing = |total: &Combination| {
            let mapped: Combination = (0..transposed.size).map(|by| dot(&transposed[by], total)).collect();
            let mapped = departure(&mapped);
            let before = departure(total);
            let carried_change = dot(total, &transit.carried) - dot(total, &transit.before);
            // A transit that lies ahead is that of the runs which pass now, whose jump is not quite the solution's.
            let shift = ahead * (carried_change * spread - (mapped.with_lead - before.with_lead));
            PassingTotal {
                before,
                mapped,
                jump: dot(total, &transit.jump) + shift,
                carried_change,
                kick: dot(total, &kick),
                short_kick: dot(total, &short_kick),
                long_kick: dot(total, &long_kick),
                kept: 1.0,
            }
        };
        let totals = totals.iter().map(passing).collect();
        let time = from.time + ahead * spread;
        Some(Self { source: transit.source, time, spread, has_passed: from.ahead.is_none(), lead, with_lead, totals })
    }

    /// Takes up a `when` line that all runs fire together, by what each state keeps of its own departure. Such a model
    /// has one unknown for each state.
    pub fn rescale(&mut self, response: &Matrix) {
        for (state, total) in self.totals.iter_mut().enumerate() {
            total.kept *= response[state][state];
        }
    }

    /// Whether no run is still to pass.
    pub fn is_over(&self, time: f64) -> bool {
        time - self.time > FARTHEST_PASSAGE * self.spread
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.source == other.source && (self.time - other.time).abs() < SAME_PASSAGE * self.spread
    }

    /// The size of the correlation between a run's leads here and at another threshold.
    pub fn correlation(&self, other: &Self) -> f64 {
        dot(&self.lead, &other.with_lead).abs().min(1.0)
    }

    pub fn correction(&self, state: StateId, time: f64) -> Correction {
        let total = &self.totals[state.index()];
        // No run has been beyond the threshold for longer than there has been time.
        let share = (time / self.spread).min(1.0);
        let with_kick = |kick: f64| total.kept.powi(2) * self.added_variance(total, share * kick, time);
        let variance = with_kick(total.short_kick);
        let mut alternative = with_kick(total.long_kick);
        // Just after the passage, the covariance still holds the whole kick.
        if self.has_passed && time - self.time < RELAXED_SPREADS * self.spread {
            let unrelaxed = with_kick(total.kick);
            if (unrelaxed - variance).abs() > (alternative - variance).abs() {
                alternative = unrelaxed;
            }
        }
        Correction { variance, alternative }
    }

    /// How much the variance of a total exceeds what it would be with all runs on the solution's side.
    fn added_variance(&self, total: &PassingTotal, kick: f64, time: f64) -> f64 {
        let per_lead = kick * self.spread;
        let after = Departure {
            variance: total.mapped.variance + per_lead * (2.0 * total.mapped.with_lead + per_lead),
            with_lead: total.mapped.with_lead + per_lead,
        };
        let (near, far) = if self.has_passed { (after, total.before) } else { (total.before, after) };
        // After the passage the gap and the lead both change sign, which leaves the variance as it is.
        let gap = total.jump + (kick + total.carried_change) * (time - self.time);
        let distance = (time - self.time).abs() / self.spread;
        let share = 0.5 * libm::erfc(distance / SQRT_2);
        let density = (-0.5 * distance * distance).exp() / TAU.sqrt();

        let mean = gap * share + (far.with_lead - near.with_lead) * density;
        let square = share * (gap * gap + far.variance - near.variance)
            + 2.0 * gap * far.with_lead * density
            + (far.with_lead.powi(2) - near.with_lead.powi(2)) * distance * density;
        square - mean * mean
    }
}

/// What a jump of the velocity has become after some time, by a backward Euler step. Fast states pass theirs on.
fn relaxed(kick: &[f64], jacobian: &Matrix, time: f64) -> Vec<f64> {
    // Iteration is far cheaper than elimination, and settles unless some state is fast.
    let mut relaxed = kick.to_vec();
    let mut changes = Vec::new();
    for _ in 0..RELAXING_ITERATIONS {
        let next: Vec<f64> = (0..kick.len()).map(|row| kick[row] + time * dot(&jacobian[row], &relaxed)).collect();
        changes = next.iter().zip(&relaxed).map(|(new, old)| (new - old).abs()).collect();
        relaxed = next;
    }
    let floor = SETTLED_KICK * largest(kick);
    if changes
        .iter()
        .zip(&relaxed)
        .all(|(&change, part)| part.is_finite() && change <= SETTLED_KICK * (part.abs() + floor))
    {
        return relaxed;
    }

    let step = Matrix::from_fn(jacobian.size, |row, by| f64::from(row == by) - time * jacobian[row][by]);
    let rows = (0..step.size).map(|row| LinearEquation::exact(step[row].to_vec())).collect();
    let relaxed = Echelon::unscaled(rows, step.size, 0.0).solve(kick.to_vec());
    if relaxed.iter().all(|part| part.is_finite()) { relaxed } else { kick.to_vec() }
}
