//! One trait of one individual over one step: a straight line, or a run of segments.
//!
//! A path is drawn before the events that read it. So it has a value at each time of the step, and a range over any
//! stretch of it, by which rates are bounded.

use super::formulas::MotionValues;
use super::range::{AbsorbingEnds, reflect};
use crate::expr::Interval;
use crate::simulate::engine::Stream;
use rand::RngExt;
use rand_distr::StandardNormal;

/// Its methods take the trait's `range`, and the `store` of its population's segments.
#[derive(Clone, Copy, Debug)]
pub struct TraitPath {
    /// The time at which it starts, and its value then.
    pub since: f64,
    pub value: f64,
    /// That of a straight line.
    slope: f64,
    /// The drift against which the end of the step is corrected.
    pub drift: f64,
    /// The noise of a fixed step; 0 in a traced one.
    noise: f64,
    /// Where its segments are in the store. The last is still. A straight line has none.
    first_segment: u32,
    segment_count: u32,
}

/// A stretch of a path, which lasts until the next. Its noise comes all at once, as a jump halfway. A straight line
/// between its ends would scatter too little, and so bias every rate that is not linear in the trait.
#[derive(Clone, Copy, Debug)]
pub struct PathSegment {
    pub since: f64,
    pub value: f64,
    pub slope: f64,
    pub jump: f64,
    /// The standard deviation that the jump was drawn with.
    pub deviation: f64,
}

impl PathSegment {
    pub fn still(value: f64, since: f64) -> Self {
        Self { since, value, slope: 0.0, jump: 0.0, deviation: 0.0 }
    }

    /// Without the jump.
    #[inline]
    fn line_at(&self, time: f64) -> f64 {
        self.value + self.slope * (time - self.since)
    }

    #[inline]
    fn halfway_to(&self, next: &Self) -> f64 {
        0.5 * (self.since + next.since)
    }
}

/// The segments from the one that holds a time.
#[inline]
fn from_time(segments: &[PathSegment], time: f64) -> &[PathSegment] {
    let current = segments[1..].partition_point(|segment| segment.since <= time);
    &segments[current..]
}

fn value_of(segments: &[PathSegment], time: f64) -> f64 {
    match from_time(segments, time) {
        [current, next, ..] if time >= current.halfway_to(next) => current.line_at(time) + current.jump,
        rest => rest[0].line_at(time),
    }
}

/// The least and greatest value over some times. Plain comparisons stand for `min` and `max`, which take longer because
/// they look for NaN.
fn range_of(segments: &[PathSegment], times: Interval) -> Interval {
    let mut low = f64::INFINITY;
    let mut high = f64::NEG_INFINITY;
    let mut include = |value: f64| {
        low = if value < low { value } else { low };
        high = if value > high { value } else { high };
    };

    let mut rest = from_time(segments, times.low);
    let mut from = times.low;
    while let [current, next, ..] = rest {
        let to = if next.since < times.high { next.since } else { times.high };
        let halfway = current.halfway_to(next);
        // Each half is straight, so its extremes are at its ends.
        if from < halfway {
            include(current.line_at(from));
            include(current.line_at(if to < halfway { to } else { halfway }));
        }
        if to >= halfway {
            include(current.line_at(if from > halfway { from } else { halfway }) + current.jump);
            include(current.line_at(to) + current.jump);
        }
        if next.since > times.high {
            return Interval::new(low, high);
        }
        from = next.since;
        rest = &rest[1..];
    }
    include(rest[0].value);
    Interval::new(low, high)
}

/// Reading a path.
impl TraitPath {
    #[inline]
    pub fn still(value: f64, since: f64) -> Self {
        Self { since, value, slope: 0.0, drift: 0.0, noise: 0.0, first_segment: 0, segment_count: 0 }
    }

    #[inline]
    fn is_straight(&self) -> bool {
        self.segment_count == 0
    }

    #[inline]
    fn segments<'s>(&self, store: &'s [PathSegment]) -> &'s [PathSegment] {
        &store[self.first_segment as usize..][..self.segment_count as usize]
    }

    #[inline]
    fn line_at(&self, time: f64) -> f64 {
        self.value + self.slope * (time - self.since).max(0.0)
    }

    #[inline]
    pub fn at(&self, time: f64, range: Interval, store: &[PathSegment]) -> f64 {
        let value = if self.is_straight() { self.line_at(time) } else { value_of(self.segments(store), time) };
        value.max(range.low).min(range.high)
    }

    /// The values that it takes over these times.
    #[inline]
    pub fn over(&self, times: Interval, range: Interval, store: &[PathSegment]) -> Interval {
        if !self.is_straight() {
            let Interval { low, high, .. } = range_of(self.segments(store), times);
            return Interval::new(low.clamp(range.low, range.high), high.clamp(range.low, range.high));
        }
        if self.slope == 0.0 {
            return Interval::point(self.value);
        }
        Interval::spanning(self.at(times.low, range, store), self.at(times.high, range, store))
    }

    /// The value that a product inherits at `now`, in a step that lasts until `end`. In a fixed step it is drawn from
    /// the Brownian bridge about the line, or else a lineage would lose some variance at every event.
    #[inline]
    pub fn value_to_hand_on(
        &self,
        now: f64,
        end: f64,
        range: Interval,
        store: &[PathSegment],
        rng: &mut Stream,
    ) -> f64 {
        if self.noise == 0.0 || now >= end || self.is_absorbed(now, range) {
            return self.at(now, range, store);
        }
        let deviation = self.noise * ((now - self.since) * (end - now) / (end - self.since)).sqrt();
        reflect(self.at(now, range, store) + deviation * rng.sample::<f64, _>(StandardNormal), range)
    }
}

/// The start and end of a traced step.
impl TraitPath {
    /// Sets out along segments that have been traced, the last of which is still. `drift` is that at their end. They
    /// are stored only if they are not one straight line.
    pub fn follow(&mut self, segments: &[PathSegment], drift: f64, store: &mut Vec<PathSegment>) {
        self.drift = drift;
        self.slope = segments[0].slope;
        let moving = &segments[..segments.len() - 1];
        if moving.iter().any(|segment| segment.slope != self.slope || segment.deviation != 0.0) {
            self.first_segment = store.len() as u32;
            self.segment_count = segments.len() as u32;
            store.extend_from_slice(segments);
        }
    }

    /// The same path for a member of another state, whose store gains its segments.
    pub fn copied_to(mut self, old_store: &[PathSegment], new_store: &mut Vec<PathSegment>) -> Self {
        let segments = self.segments(old_store);
        self.first_segment = new_store.len() as u32;
        new_store.extend_from_slice(segments);
        self
    }

    /// The value at which a traced path ends. If it is cut short within a segment, that is drawn from the Brownian
    /// bridge.
    pub fn last_value(&self, now: f64, range: Interval, store: &[PathSegment], rng: &mut Stream) -> f64 {
        if !self.is_straight()
            && let [current, next, ..] = from_time(self.segments(store), now)
            && current.deviation > 0.0
        {
            let share = (now - current.since) / (next.since - current.since);
            let scatter = current.deviation * (share * (1.0 - share)).sqrt() * rng.sample::<f64, _>(StandardNormal);
            return reflect(current.line_at(now) + share * current.jump + scatter, range);
        }
        self.at(now, range, store)
    }
}

/// The start and end of a fixed step.
impl TraitPath {
    /// Sets out on an Euler–Maruyama step that lasts until `end`. It runs into an absorbing end of the range, and is
    /// reflected at any other.
    #[inline]
    pub fn start_fixed_step(
        &mut self,
        MotionValues { drift, noise }: MotionValues,
        end: f64,
        range: Interval,
        absorbing: AbsorbingEnds,
        rng: &mut Stream,
    ) {
        self.slope = drift;
        self.drift = drift;
        self.noise = noise;
        let span = end - self.since;
        if noise != 0.0 && span > 0.0 {
            let free = self.value + drift * span + noise * span.sqrt() * rng.sample::<f64, _>(StandardNormal);
            let is_absorbed = (absorbing.low && free < range.low) || (absorbing.high && free > range.high);
            let target = if is_absorbed { free } else { reflect(free, range) };
            self.slope = (target - self.value) / span;
        }
    }

    /// Ends the step with the trapezoid rule, given the drift where the line has led. Without noise, a trait that is
    /// pushed against an end of its range stays there.
    #[inline]
    pub fn end_fixed_step(&mut self, drift: f64, now: f64, range: Interval) {
        let value = if self.is_absorbed(now, range) {
            self.line_at(now).clamp(range.low, range.high)
        } else {
            let free = self.value + (self.slope + 0.5 * (drift - self.drift)) * (now - self.since);
            if self.noise == 0.0 { free.clamp(range.low, range.high) } else { reflect(free, range) }
        };
        *self = Self::still(value, now);
    }

    /// Whether a noisy line has by now run into an absorbing end.
    #[inline]
    fn is_absorbed(&self, now: f64, range: Interval) -> bool {
        self.noise != 0.0 && !range.contains(self.line_at(now))
    }
}
