//! The two ends of a trait's range, and what happens at them.

use crate::expr::Interval;
use crate::graph::{Graph, Trait};

#[derive(Clone, Copy, PartialEq)]
pub enum RangeEnd {
    Low,
    High,
}

impl RangeEnd {
    /// The end that a drift or shift leads to. Zero counts as downwards.
    #[inline]
    pub fn ahead_of(change: f64) -> Self {
        if change > 0.0 { Self::High } else { Self::Low }
    }

    #[inline]
    pub fn opposite(self) -> Self {
        match self {
            Self::Low => Self::High,
            Self::High => Self::Low,
        }
    }

    /// Its value in a range.
    #[inline]
    pub fn of(self, range: Interval) -> f64 {
        match self {
            Self::Low => range.low,
            Self::High => range.high,
        }
    }

    /// The sign of a move from this end into the range.
    #[inline]
    pub fn inwards(self) -> f64 {
        match self {
            Self::Low => 1.0,
            Self::High => -1.0,
        }
    }
}

/// The ends at which a trait's noise vanishes slowly enough to bring paths there, as `sqrt(z)` does at 0. At any other
/// end a noisy path is reflected.
#[derive(Clone, Copy)]
pub struct AbsorbingEnds {
    pub low: bool,
    pub high: bool,
}

impl AbsorbingEnds {
    pub fn of(graph: &Graph, declared: &Trait) -> Self {
        Self { low: graph.absorbs(declared, 0), high: graph.absorbs(declared, 1) }
    }

    #[inline]
    pub fn has(self, end: RangeEnd) -> bool {
        match end {
            RangeEnd::Low => self.low,
            RangeEnd::High => self.high,
        }
    }
}

/// The point of a range that `value` is a mirror image of.
#[inline]
pub fn reflect(value: f64, range: Interval) -> f64 {
    if range.contains(value) {
        return value;
    }
    let period = 2.0 * (range.high - range.low);
    let phase = (value - range.low).rem_euclid(period);
    (range.low + phase.min(period - phase)).clamp(range.low, range.high)
}
