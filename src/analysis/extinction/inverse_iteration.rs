//! The quasi-stationary law of a finite chain, by inverse iteration with the shifts of Noda (1971).
//!
//! Each iteration replaces the law by the shares of time that the chain spends in each state if it starts by that law.
//! The shift always stays below the rate of absorption, so every number stays positive.

use super::chain::Chain;
use super::dissection::Dissection;
use super::elimination::GeneratorFactors;
use super::tuning::{
    CHEAP_WORK, CLOSE_SHIFT, CONVERGED, END_OF_TAIL, ITERATIONS_PER_SHIFT, MOST_ITERATION_WORK, MOST_SHIFTS,
    RATIO_HEADROOM, SHIFT_SHARE, TAIL_CONVERGED, WORK_FOR_TAIL, WORK_PER_ENTRY, WORK_PER_STATE,
};
use super::wide::{Magnitude, WideFloat, sum_onto};
use crate::analysis::error::AnalysisError;
use crate::error::Result;

pub struct ChainLaw {
    pub probabilities: Vec<f64>,
    /// The rate of absorption; none if the chain may last for ever.
    pub rate: Option<WideFloat>,
    pub converged: bool,
}

pub fn law_of(chain: &Chain, dissection: &Dissection) -> Result<ChainLaw> {
    let law = if chain.may_last_for_ever() {
        stationary(chain, dissection)
    } else if dissection.work > CHEAP_WORK {
        // Doubles are quicker, but may not have the range.
        iterate::<f64>(chain, dissection).or_else(|| iterate::<WideFloat>(chain, dissection))
    } else {
        iterate::<WideFloat>(chain, dissection)
    };
    law.ok_or_else(|| AnalysisError::SingularChain.into())
}

/// The share of a very long time that the chain spends in each state, from its start.
fn stationary(chain: &Chain, dissection: &Dissection) -> Option<ChainLaw> {
    let start: Vec<WideFloat> = (0..chain.len()).map(|state| f64::from(state == 0).into()).collect();
    let times = GeneratorFactors::new(chain, dissection, WideFloat::VANISHING)?.sojourns(&start);
    let total = sum_onto(WideFloat::ZERO, &times);
    let probabilities = times.iter().map(|&time| (time / total).narrow()).collect();
    Some(ChainLaw { probabilities, rate: None, converged: true })
}

/// What one iteration did to the law.
struct LawChange {
    /// The sum of the changes of the probabilities.
    total: f64,
    /// The bounds on the ratio of a new probability to its old one.
    least_ratio: f64,
    greatest_ratio: f64,
}

/// Sets the `law` to the shares of some `times`, which have this `total`.
fn update<T: Magnitude>(law: &mut [T], times: Vec<T>, total: T) -> LawChange {
    let mut change = LawChange { total: 0.0, least_ratio: 1.0, greatest_ratio: 1.0 };
    for (old, time) in law.iter_mut().zip(times) {
        let new = time / total;
        change.total += (new.narrow() - old.narrow()).abs();
        if (*old * T::from(RATIO_HEADROOM)).is_safe() {
            let ratio = (new / *old).narrow();
            change.greatest_ratio = change.greatest_ratio.max(ratio);
            if new.narrow() > END_OF_TAIL {
                change.least_ratio = change.least_ratio.min(ratio);
            }
        }
        *old = new;
    }
    change
}

/// Starts from every state at once, so that a long-lived part of the chain is found however hard it is to reach. None
/// if the numbers' range is too small.
fn iterate<T: Magnitude>(chain: &Chain, dissection: &Dissection) -> Option<ChainLaw> {
    let mut law = vec![T::from(1.0 / chain.len() as f64); chain.len()];
    let mut shift = T::ZERO;
    let mut rate = T::ZERO;
    let mut converged = false;
    let mut work = 0.0;
    'shifts: for _ in 0..MOST_SHIFTS {
        let factors = GeneratorFactors::new(chain, dissection, T::from(-1.0) * shift)?;
        // By how much the rate exceeds the shift.
        let mut gap = T::ZERO;
        let mut greatest_ratio = 0.0;
        for _ in 0..ITERATIONS_PER_SHIFT {
            let times = factors.sojourns(&law);
            let total = sum_onto(T::ZERO, &times);
            if !total.is_safe() {
                return None;
            }
            let change = update(&mut law, times, total);
            greatest_ratio = change.greatest_ratio;
            gap = T::from(1.0) / total;
            rate = shift + gap;
            work += WORK_PER_ENTRY * dissection.entries + WORK_PER_STATE * chain.len() as f64;

            // No state's share grows, so the rate is right (Collatz 1942); the far tail is worth some work too.
            converged = (greatest_ratio - 1.0) * (gap / rate).narrow() < CONVERGED && change.total < CONVERGED;
            if converged && (change.least_ratio > 1.0 - TAIL_CONVERGED || work > WORK_FOR_TAIL) {
                break 'shifts;
            }
        }
        work += dissection.work;
        if work > MOST_ITERATION_WORK {
            break;
        }
        // The greatest ratio bounds the gap from below, so the shift stays under the rate and the pivots stay positive.
        if (gap / rate).narrow() > CLOSE_SHIFT {
            shift = shift + gap * T::from(SHIFT_SHARE / greatest_ratio);
        }
    }
    Some(ChainLaw { probabilities: law.into_iter().map(T::narrow).collect(), rate: Some(rate.widen()), converged })
}
