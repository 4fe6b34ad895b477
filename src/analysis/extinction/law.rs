//! The quasi-stationary law of a finite chain, by inverse iteration with the shifts of Noda (1971).

use super::chain::Chain;
use super::elimination::Plan;
use super::wide::{Magnitude, Wide};
use crate::error::{Error, Result};

/// Iterations between one shift and the next, and the most shifts.
const ITERATIONS: usize = 25;
const SHIFTS: usize = 200;
/// Work that nobody notices, and work after which the iteration is given up.
const CHEAP: f64 = 2e7;
const PATIENCE: f64 = 2e11;

pub struct Law {
    pub probabilities: Vec<f64>,
    /// The rate of absorption; none if the chain may last for ever.
    pub rate: Option<Wide>,
    pub converged: bool,
}

pub fn law(chain: &Chain, plan: &Plan) -> Result<Law> {
    let law = if chain.may_last_for_ever() {
        stationary(chain, plan)
    } else {
        let quick = (plan.work > CHEAP).then(|| iterate::<f64>(chain, plan));
        quick.flatten().or_else(|| iterate::<Wide>(chain, plan))
    };
    law.ok_or_else(|| Error::run("the chain's equations are singular, so it has no quasi-stationary law"))
}

/// The share of a very long time that the chain spends in each state, from its start.
fn stationary(chain: &Chain, plan: &Plan) -> Option<Law> {
    let start: Vec<Wide> = (0..chain.len()).map(|state| f64::from(state == 0).into()).collect();
    let times = plan.factor(chain, Wide::VANISHING)?.sojourns(&start);
    let total = times.iter().fold(Wide::ZERO, |sum, &time| sum + time);
    Some(Law {
        probabilities: times.iter().map(|&time| (time / total).narrow()).collect(),
        rate: None,
        converged: true,
    })
}

/// Starts from every state at once, so that a long-lived part of the chain is found however hard it is to reach.
fn iterate<T: Magnitude>(chain: &Chain, plan: &Plan) -> Option<Law> {
    let mut law = vec![T::from(1.0 / chain.len() as f64); chain.len()];
    let (mut shift, mut rate, mut converged, mut work) = (T::ZERO, T::ZERO, false, 0.0);
    'shifts: for _ in 0..SHIFTS {
        let factors = plan.factor(chain, T::from(-1.0) * shift)?;
        let (mut gap, mut most) = (T::ZERO, 0.0);
        for _ in 0..ITERATIONS {
            let times = factors.sojourns(&law);
            let total = Some(times.iter().fold(T::ZERO, |sum, &time| sum + time)).filter(|total| total.is_safe())?;
            let (mut change, mut least) = (0.0, 1.0f64);
            most = 1.0f64;
            for (old, time) in law.iter_mut().zip(times) {
                let new = time / total;
                change += (new.narrow() - old.narrow()).abs();
                if (*old * T::from(1e80)).is_safe() {
                    let ratio = (new / *old).narrow();
                    (most, least) = (most.max(ratio), if new.narrow() > 1e-270 { least.min(ratio) } else { least });
                }
                *old = new;
            }
            gap = T::from(1.0) / total;
            rate = shift + gap;
            work += 4.0 * plan.entries + 50.0 * chain.len() as f64;
            // No state's share grows, so the rate is right (Collatz 1942); the far tail is worth some work too.
            converged = (most - 1.0) * (gap / rate).narrow() < 1e-11 && change < 1e-11;
            if converged && (least > 1.0 - 1e-7 || work > 200.0 * CHEAP) {
                break 'shifts;
            }
        }
        work += plan.work;
        if work > PATIENCE {
            break;
        }
        // The least ratio bounds the gap from below, so the shift stays under the rate and the pivots stay positive.
        if (gap / rate).narrow() > 1e-7 {
            shift = shift + gap * T::from(0.999 / most);
        }
    }
    Some(Law { probabilities: law.into_iter().map(T::narrow).collect(), rate: Some(rate.widen()), converged })
}
