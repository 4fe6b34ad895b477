//! The main loop, which both methods share: thinning a Poisson process of candidates (Lewis and Shedler 1979).
//!
//! Candidates come at a rate that is at least the true total, and each is accepted with the ratio of the two. That is
//! exact as long as the bound holds, so no wait runs past the end of the bounds or of the traits' step. The wait is
//! exponential and has no memory, so it can simply start again from there.

use super::input_ranges::InputRanges;
use crate::error::Result;
use crate::simulate::engine::Stream;
use crate::simulate::points::error::PointError;
use crate::simulate::points::state::PointState;
use crate::simulate::selection::EngineVerdict;
use rand::RngExt;
use rand_distr::Exp1;

/// A way of proposing events.
pub trait CandidateMethod<'m> {
    /// The ranges for which its bounds hold.
    fn ranges(&mut self) -> &mut InputRanges;

    /// Takes note that its bounds have run out.
    fn expire_bounds(&mut self);

    /// Catches up with the last event, and gives the rate of candidates; none if it has found no finite bound.
    fn total_rate(&mut self, replicate: &mut PointState<'m>) -> Result<Option<f64>>;

    /// Fires or rejects the candidate that `level`, between zero and that rate, stands for.
    fn try_candidate(&mut self, replicate: &mut PointState<'m>, level: f64, rng: &mut Stream) -> Result<()>;
}

/// The loop stops when the replicate reaches any one of these.
#[derive(Clone, Copy)]
pub struct StopAt {
    pub time: f64,
    pub events: u64,
    pub work: f64,
}

/// Goes on until `stop`, or until the method finds no bound and so has to be switched.
pub fn draw_events<'m>(
    method: &mut impl CandidateMethod<'m>,
    replicate: &mut PointState<'m>,
    stop: StopAt,
    rng: &mut Stream,
) -> Result<EngineVerdict> {
    loop {
        if replicate.time >= replicate.motion.end {
            // A step costs both methods the same, so its work is left out of their comparison.
            let work_before = replicate.work;
            replicate.next_step(rng)?;
            replicate.work = work_before + 1.0;
            if method.ranges().change_between_events() {
                method.expire_bounds();
            }
        }
        if method.ranges().window.renew(replicate.time) {
            method.expire_bounds();
        }

        let Some(rate) = method.total_rate(replicate)? else { return Ok(EngineVerdict::Switch) };
        if !rate.is_finite() {
            let file = replicate.model.graph.file.clone();
            return Err(PointError::InfiniteTotalRate { file, time: replicate.time }.into());
        }
        if replicate.time >= stop.time || replicate.events >= stop.events || replicate.work >= stop.work {
            return Ok(EngineVerdict::Keep);
        }

        // The rate holds until a candidate is accepted.
        let events_before = replicate.events;
        let end = method.ranges().end(replicate).min(stop.time);
        while replicate.events == events_before && replicate.work < stop.work {
            // A rate of −0 has to give a wait of +∞ too.
            replicate.time += rng.sample::<f64, _>(Exp1) / rate.abs();
            if replicate.time >= end || replicate.time.is_nan() {
                replicate.time = end;
                break;
            }
            replicate.work += 1.0;
            method.try_candidate(replicate, rate * rng.random::<f64>(), rng)?;
            if method.ranges().window.renew(replicate.time) {
                method.expire_bounds();
                break;
            }
        }
    }
}
