//! One trait of one individual over one step: a straight line, or a run of segments.

use crate::expr::Interval;
use crate::simulate::Stream;
use rand::RngExt;
use rand_distr::StandardNormal;

#[derive(Clone, Copy, Debug)]
pub struct Path {
    pub since: f64,
    pub value: f64,
    slope: f64,
    /// The drift against which the end of the step is corrected.
    pub drift: f64,
    /// That of a fixed step.
    noise: f64,
    /// Where its segments are in its population's store. The last is still. A straight line has none.
    first: u32,
    count: u32,
}

/// A stretch of a path, which lasts until the next. Its noise comes all at once, halfway. A straight line between its
/// ends would scatter too little, and so bias every rate that is not linear in the trait.
#[derive(Clone, Copy, Debug)]
pub struct Segment {
    pub since: f64,
    pub value: f64,
    pub slope: f64,
    pub kick: f64,
    /// The standard deviation that the kick was drawn with.
    pub deviation: f64,
}

/// The point of a range that `value` is a mirror image of.
#[inline]
pub fn reflect(value: f64, [low, high]: [f64; 2]) -> f64 {
    if (low..=high).contains(&value) {
        return value;
    }
    let turn = (value - low).rem_euclid(2.0 * (high - low));
    (low + turn.min(2.0 * (high - low) - turn)).clamp(low, high)
}

impl Segment {
    pub fn still(value: f64, since: f64) -> Self {
        Self { since, value, slope: 0.0, kick: 0.0, deviation: 0.0 }
    }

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
fn from_time(segments: &[Segment], time: f64) -> &[Segment] {
    &segments[segments[1..].partition_point(|segment| segment.since <= time)..]
}

fn value_of(segments: &[Segment], time: f64) -> f64 {
    match from_time(segments, time) {
        [own, next, ..] if time >= own.halfway_to(next) => own.line_at(time) + own.kick,
        rest => rest[0].line_at(time),
    }
}

fn range_of(segments: &[Segment], times: Interval) -> Interval {
    let mut rest = from_time(segments, times.low);
    let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
    let mut include = |value: f64| {
        low = if value < low { value } else { low };
        high = if value > high { value } else { high };
    };
    let mut from = times.low;
    while let [own, next, ..] = rest {
        let to = if next.since < times.high { next.since } else { times.high };
        let halfway = own.halfway_to(next);
        // Each half is straight.
        if from < halfway {
            include(own.line_at(from));
            include(own.line_at(if to < halfway { to } else { halfway }));
        }
        if to >= halfway {
            include(own.line_at(if from > halfway { from } else { halfway }) + own.kick);
            include(own.line_at(to) + own.kick);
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

impl Path {
    #[inline]
    pub fn still(value: f64, since: f64) -> Self {
        Self { since, value, slope: 0.0, drift: 0.0, noise: 0.0, first: 0, count: 0 }
    }

    #[inline]
    fn segments<'s>(&self, store: &'s [Segment]) -> &'s [Segment] {
        &store[self.first as usize..][..self.count as usize]
    }

    #[inline]
    pub fn at(&self, time: f64, [low, high]: [f64; 2], store: &[Segment]) -> f64 {
        let value = if self.count == 0 { self.line_at(time) } else { value_of(self.segments(store), time) };
        value.max(low).min(high)
    }

    #[inline]
    fn line_at(&self, time: f64) -> f64 {
        self.value + self.slope * (time - self.since).max(0.0)
    }

    #[inline]
    pub fn over(&self, times: Interval, range: [f64; 2], store: &[Segment]) -> Interval {
        if self.count > 0 {
            let Interval { low, high, .. } = range_of(self.segments(store), times);
            return Interval::new(low.clamp(range[0], range[1]), high.clamp(range[0], range[1]));
        }
        if self.slope == 0.0 {
            return Interval::point(self.value);
        }
        Interval::spanning(self.at(times.low, range, store), self.at(times.high, range, store))
    }

    /// Sets out along segments that have been traced, the last of which is still. `drift` is that at their end.
    pub fn follow(&mut self, segments: &[Segment], drift: f64, store: &mut Vec<Segment>) {
        self.drift = drift;
        self.slope = segments[0].slope;
        let moving = &segments[..segments.len() - 1];
        if moving.iter().any(|segment| segment.slope != self.slope || segment.deviation != 0.0) {
            self.first = store.len() as u32;
            self.count = segments.len() as u32;
            store.extend_from_slice(segments);
        }
    }

    /// The same path for a member of another state, whose store gains its segments.
    pub fn moved(mut self, from: &[Segment], to: &mut Vec<Segment>) -> Self {
        let segments = self.segments(from);
        self.first = to.len() as u32;
        to.extend_from_slice(segments);
        self
    }

    /// The value at which a traced path ends. If it is cut short within a segment, that is drawn from the Brownian
    /// bridge.
    pub fn last_value(&self, now: f64, range: [f64; 2], store: &[Segment], rng: &mut Stream) -> f64 {
        if self.count > 0
            && let [own, next, ..] = from_time(self.segments(store), now)
            && own.deviation > 0.0
        {
            let share = (now - own.since) / (next.since - own.since);
            let scatter = own.deviation * (share * (1.0 - share)).sqrt() * rng.sample::<f64, _>(StandardNormal);
            return reflect(own.line_at(now) + share * own.kick + scatter, range);
        }
        self.at(now, range, store)
    }

    /// Sets out on a fixed Euler–Maruyama step that ends at `end`. It runs into an end of the range that `absorbs`, and
    /// is reflected at any other.
    #[inline]
    pub fn launch(
        &mut self,
        [drift, noise]: [f64; 2],
        end: f64,
        range: [f64; 2],
        absorbs: [bool; 2],
        rng: &mut Stream,
    ) {
        let span = end - self.since;
        (self.slope, self.drift, self.noise) = (drift, drift, noise);
        if noise != 0.0 && span > 0.0 {
            let target = self.value + drift * span + noise * span.sqrt() * rng.sample::<f64, _>(StandardNormal);
            let is_absorbed = (absorbs[0] && target < range[0]) || (absorbs[1] && target > range[1]);
            self.slope = (if is_absorbed { target } else { reflect(target, range) } - self.value) / span;
        }
    }

    /// Ends a fixed step with the trapezoid rule, given the drift where the line has led. Without noise, a trait that
    /// is pushed against an end of its range stays there.
    #[inline]
    pub fn land(&mut self, drift: f64, now: f64, range: [f64; 2]) {
        if self.has_run_aground(now, range) {
            return *self = Self::still(self.line_at(now).clamp(range[0], range[1]), now);
        }
        let value = self.value + (self.slope + 0.5 * (drift - self.drift)) * (now - self.since);
        *self =
            Self::still(if self.noise == 0.0 { value.clamp(range[0], range[1]) } else { reflect(value, range) }, now);
    }

    #[inline]
    fn has_run_aground(&self, now: f64, [low, high]: [f64; 2]) -> bool {
        self.noise != 0.0 && !(low..=high).contains(&self.line_at(now))
    }

    /// The value that is handed on at `now`. In a fixed step it is drawn from the Brownian bridge about the line, or
    /// else a lineage would lose some variance at every event.
    #[inline]
    pub fn bequest(&self, now: f64, end: f64, range: [f64; 2], store: &[Segment], rng: &mut Stream) -> f64 {
        if self.noise == 0.0 || now >= end || self.has_run_aground(now, range) {
            return self.at(now, range, store);
        }
        let spread = self.noise * ((now - self.since) * (end - now) / (end - self.since)).sqrt();
        reflect(self.at(now, range, store) + spread * rng.sample::<f64, _>(StandardNormal), range)
    }
}
