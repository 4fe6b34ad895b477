//! The batch loop of thinning (Lewis and Shedler 1979), for engines that pick an individual or a site uniformly.
//!
//! Candidates come at a constant rate that bounds the true one, and each is an event with the chance true / bound.
//! While the bounds hold, neither the candidates' times nor whom they fall on depends on what happens to the earlier
//! ones. So their number is drawn for a whole batch, and they are drawn ahead in chunks, whose reads of memory then
//! overlap. If an event takes the state out of the bounds' range, the batch ends there and the rest is thrown away.

use super::arrivals::Arrivals;
use super::engine::Stream;
use rand::RngExt;

/// The most candidates that are drawn ahead.
pub const CHUNK: usize = 64;
/// The fewest that are, if the batch has so many left.
pub const SHORTEST_CHUNK: usize = 4;
/// The most candidates in a batch.
const LONGEST_BATCH: u64 = 4096;

/// A proposed event.
#[derive(Clone, Copy, Default)]
pub struct Candidate {
    /// Which of the engine's bounded rates it comes from.
    pub channel: u32,
    /// Whom it falls on: an index into the channel's list of individuals or sites. It may be past the end.
    pub member: u32,
    /// Uniform from 0 to the channel's bound. The candidate is an event if this is below the true rate.
    pub level: f64,
}

/// What the loop needs of an engine that works on a `State`.
pub trait BatchEngine<State> {
    /// A rate that is negative, infinite or NaN, found before the time of its candidate is known.
    type BadRate;

    fn clock(state: &mut State) -> &mut f64;

    /// The candidate for a `mass` between 0 and the total rate of candidates.
    fn propose(&self, state: &State, mass: f64, rng: &mut Stream) -> Candidate;

    /// Reads what the candidates will need, to bring it into the cache. No read should wait on a branch.
    fn prefetch(&self, state: &State, chunk: &[Candidate]);

    /// Fires or rejects a candidate.
    fn try_candidate(
        &mut self,
        state: &mut State,
        candidate: &Candidate,
        rng: &mut Stream,
    ) -> Result<(), Self::BadRate>;

    /// Whether the bounds have to be found again before the next candidate.
    fn bounds_expired(&self) -> bool;
}

/// One batch, as an engine asks for it.
pub struct CandidateBatch {
    /// The time at which it ends at the latest.
    pub until: f64,
    /// The rate of candidates.
    pub total_rate: f64,
    pub most_candidates: u64,
    /// Whether some rate reads `t`. A batch is then one candidate, so that its time is known when it is tried.
    pub is_timed: bool,
    /// A chunk is this long, and `chunk_growth` longer for each candidate tried so far. Short chunks waste fewer
    /// draws when the bounds expire early.
    pub first_chunk: usize,
    pub chunk_growth: usize,
    /// Whether the state is large enough for [`BatchEngine::prefetch`] to pay.
    pub prefetch: bool,
}

/// How a batch ended.
pub struct BatchEnd<BadRate> {
    /// The candidates that were fired or rejected.
    pub tried: u64,
    pub bad_rate: Option<BadRate>,
}

impl CandidateBatch {
    /// Leaves the clock at the end of the batch, or at the candidate that cut it short.
    #[inline(always)]
    pub fn run<S, E: BatchEngine<S>>(&self, engine: &mut E, state: &mut S, rng: &mut Stream) -> BatchEnd<E::BadRate> {
        let most = if self.is_timed { 1 } else { self.most_candidates.min(LONGEST_BATCH) };
        let arrivals = Arrivals::draw(*E::clock(state), self.until, self.total_rate, most, rng);
        if self.is_timed {
            *E::clock(state) = arrivals.end();
        }

        let end = self.try_candidates(engine, state, arrivals.count, rng);
        let was_cut_short = engine.bounds_expired() || end.bad_rate.is_some();
        *E::clock(state) = if was_cut_short { arrivals.time_of(end.tried, rng) } else { arrivals.end() };
        end
    }

    #[inline]
    fn try_candidates<S, E: BatchEngine<S>>(
        &self,
        engine: &mut E,
        state: &mut S,
        count: u64,
        rng: &mut Stream,
    ) -> BatchEnd<E::BadRate> {
        let mut buffer = [Candidate::default(); CHUNK];
        let mut tried = 0;
        while tried < count {
            let wanted = self.first_chunk + self.chunk_growth * tried as usize;
            let chunk = &mut buffer[..((count - tried) as usize).min(CHUNK).min(wanted)];
            for candidate in chunk.iter_mut() {
                let mass = self.total_rate * rng.random::<f64>();
                *candidate = engine.propose(state, mass, rng);
            }
            if self.prefetch {
                engine.prefetch(state, chunk);
            }

            for candidate in chunk {
                tried += 1;
                if let Err(bad_rate) = engine.try_candidate(state, candidate, rng) {
                    return BatchEnd { tried, bad_rate: Some(bad_rate) };
                }
                if engine.bounds_expired() {
                    return BatchEnd { tried, bad_rate: None };
                }
            }
        }
        BatchEnd { tried, bad_rate: None }
    }
}
