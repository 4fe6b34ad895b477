//! A switch, which remembers which side of its level it is on.
//!
//! A switch is a comparison, `floor`, `ceil` or `mod`. Each has a smooth *argument*, and jumps when that meets a
//! *level*: zero for the difference of a comparison's sides, and any whole number otherwise. An argument within
//! rounding of a level is *tied*, and counts as exactly on it. It stays so until it has left a wider band, so that
//! rounding cannot make one crossing into several.

use super::rounding::has_whole_ends;
use super::slopes::RangeAndSlope;
use super::tuning::TIE_BAND;
use crate::expr::{Interval, Op};

#[derive(Clone, Copy)]
pub struct Switch {
    op: Op,
    side: SwitchSide,
}

/// Where the argument was when the switch was last settled.
#[derive(Clone, Copy)]
enum SwitchSide {
    /// Its bounds were too wide to tell, as they are at a pole.
    Unknown,
    /// Strictly between two levels, either of which may be infinite.
    Between { below: f64, above: f64 },
    /// On a level, for as long as it stays within `band` of it.
    Tied { level: f64, band: f64 },
}

impl Switch {
    pub fn new(op: Op) -> Self {
        Self { op, side: SwitchSide::Unknown }
    }

    /// Puts it on the side where an argument in this range is.
    pub fn settle(&mut self, argument: Interval) {
        let width = argument.high - argument.low;
        let new_band = TIE_BAND * width;
        if let SwitchSide::Tied { level, band } = self.side
            && width.is_finite()
            && argument.widened(width).contains(level)
        {
            self.side = SwitchSide::Tied { level, band: band.max(new_band) };
            return;
        }

        let compares = self.op.is_comparison();
        let level = if compares { 0.0 } else { argument.low.ceil() };
        self.side = if argument.contains(level) {
            // The bands of two whole numbers must not meet.
            let is_sharp = if compares { width.is_finite() } else { new_band < 0.5 };
            if is_sharp { SwitchSide::Tied { level, band: new_band } } else { SwitchSide::Unknown }
        } else if !compares {
            SwitchSide::Between { below: level - 1.0, above: level }
        } else if argument.high < 0.0 {
            SwitchSide::Between { below: f64::NEG_INFINITY, above: 0.0 }
        } else {
            SwitchSide::Between { below: 0.0, above: f64::INFINITY }
        };
    }

    /// Whether every argument in this range leaves it on its side.
    fn stays(&self, argument: Interval) -> bool {
        match self.side {
            SwitchSide::Unknown => false,
            SwitchSide::Between { below, above } => {
                (below < argument.low || below.is_infinite()) && (argument.high < above || above.is_infinite())
            }
            SwitchSide::Tied { level, band } => level - argument.low <= band && argument.high - level <= band,
        }
    }

    /// An argument that stands for all those on its side.
    fn typical_argument(&self) -> Option<f64> {
        match self.side {
            SwitchSide::Unknown => None,
            SwitchSide::Between { below, above } => Some(0.5 * (below + above)),
            SwitchSide::Tied { level, .. } => Some(level),
        }
    }

    /// Its result for these operands, on the side where it was settled.
    pub fn value(&self, a: f64, b: f64) -> f64 {
        let plain = self.op.value(a, b, 0.0);
        let Some(typical) = self.typical_argument() else { return plain };
        if plain.is_nan() {
            plain
        } else if self.op != Op::Mod {
            self.op.value(typical, 0.0, 0.0)
        } else if matches!(self.side, SwitchSide::Tied { .. }) {
            0.0
        } else {
            plain
        }
    }

    /// Bounds its result, given bounds on its operands and its argument.
    #[inline]
    pub fn bounds(&self, a: RangeAndSlope, b: RangeAndSlope, argument: Interval, rounding: f64) -> RangeAndSlope {
        let bounds = match self.typical_argument() {
            Some(typical) if self.stays(argument) => self.bounds_on_side(typical, a, b, rounding),
            _ => RangeAndSlope { range: self.range_across_jump(b.range, argument), slope: Interval::EVERYTHING },
        };
        RangeAndSlope { range: bounds.range.or_nan(argument.maybe_nan), ..bounds }
    }

    /// Between its jumps every switch is constant but `mod`, which is `a` less a whole number of periods `b`.
    #[inline]
    fn bounds_on_side(&self, typical: f64, a: RangeAndSlope, b: RangeAndSlope, rounding: f64) -> RangeAndSlope {
        if self.op != Op::Mod {
            return RangeAndSlope::constant(self.op.value(typical, 0.0, 0.0).into());
        }
        let SwitchSide::Between { below, .. } = self.side else { return RangeAndSlope::constant(Interval::ZERO) };
        let periods = Interval::point(below);
        let whole_part = periods * b.range;
        let range = if has_whole_ends(a.range) && has_whole_ends(b.range) {
            a.range - whole_part
        } else {
            (a.range - whole_part.loosened(rounding)).loosened(rounding)
        };
        RangeAndSlope { range, slope: a.slope - periods * b.slope }
    }

    /// `period` is the second operand, which only `mod` needs.
    #[inline]
    fn range_across_jump(&self, period: Interval, argument: Interval) -> Interval {
        if self.op.is_comparison() {
            Interval::new(0.0, 1.0)
        } else if self.op == Op::Mod {
            period.hull(Interval::ZERO)
        } else {
            Interval::new(argument.low.ceil() - 1.0, argument.high.floor() + 1.0)
        }
    }
}
