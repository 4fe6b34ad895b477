//! An axis of a panel: its range, and its ticks.
//!
//! A *level* is a value in the units in which the axis is even: the value itself, or its logarithm.

use super::numbers::{number, power_of_ten, tick_label};
use crate::expr::Interval;

/// Values that span this factor may be better shown on a logarithmic axis.
const WIDE_RANGE: f64 = 20.0;
/// The room at each end of the data, as a share of their range.
const MARGIN: f64 = 0.04;
/// Amounts that come within this share of their range of zero are shown from zero.
const NEAR_ZERO: f64 = 0.25;
/// Ticks are these digits times a power of ten apart.
const ROUND_DIGITS: [f64; 3] = [1.0, 2.0, 5.0];
const LEAST_TICKS_WANTED: f64 = 2.5;
const MOST_TICKS: usize = 50;

#[derive(Clone, Debug, Default)]
pub struct Axis {
    pub label: String,
    pub is_log: bool,
    /// By default, a little more than the data take.
    pub range: Option<Interval>,
    /// Whether only whole numbers mean anything along it.
    pub is_whole: bool,
}

pub struct AxisTick {
    pub level: f64,
    pub label: String,
}

impl Axis {
    pub fn new(label: impl Into<String>) -> Self {
        Self { label: label.into(), ..Self::default() }
    }

    pub fn time() -> Self {
        Self::new("time t")
    }

    pub fn over(self, range: Interval) -> Self {
        Self { range: Some(range), ..self }
    }

    pub fn log_if(self, is_log: bool) -> Self {
        Self { is_log, ..self }
    }

    pub fn whole_if(self, is_whole: bool) -> Self {
        Self { is_whole, ..self }
    }

    /// Logarithmic if the values span a wide range and are spaced more evenly that way.
    pub fn suited_to(label: &str, values: &[f64]) -> Self {
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        sorted.dedup();
        let is_log = match sorted[..] {
            [low, _, .., high] if low > 0.0 && high >= WIDE_RANGE * low => {
                let median = sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2]);
                let geometric_mean = (low * high).sqrt();
                median < geometric_mean.midpoint(low.midpoint(high))
            }
            _ => false,
        };
        Self::new(label).log_if(is_log)
    }

    pub fn level(&self, value: f64) -> f64 {
        if self.is_log { value.log10() } else { value }
    }

    pub fn value_at(&self, level: f64) -> f64 {
        if self.is_log { 10f64.powf(level) } else { level }
    }

    /// The levels at the ends of the axis, if it shows these data. They always differ.
    pub fn span(&self, data: impl Iterator<Item = f64>) -> Interval {
        let Interval { low, high, .. } = match self.range {
            Some(range) => Interval::new(self.level(range.low), self.level(range.high)),
            None => finite_range(data.map(|value| self.level(value))),
        };
        let width = high - low;
        if !(width.is_finite() && width >= 0.0) {
            return Interval::new(0.0, 1.0);
        }
        let is_one_value = width <= 1e-12 * low.abs() || width < 1e-300;
        if is_one_value {
            let margin = if self.is_log || low == 0.0 { 0.5 } else { 0.1 * low.abs() };
            return Interval::new(low, high).widened(margin);
        }
        if self.range.is_some() {
            return Interval::new(low, high);
        }
        let starts_at_zero = !self.is_log && (0.0..NEAR_ZERO * width).contains(&low);
        Interval::new(if starts_at_zero { 0.0 } else { low }, high).widened(MARGIN * width)
    }

    /// The span of an axis that has a range.
    pub fn fixed_span(&self) -> Interval {
        self.span(std::iter::empty())
    }

    /// About `wanted` ticks at round values.
    pub fn ticks(&self, span: Interval, wanted: f64) -> Vec<AxisTick> {
        if !self.is_log {
            let least_step = if self.is_whole { 1.0 } else { 0.0 };
            return even_ticks(span, round_step(span, wanted).max(least_step));
        }
        let decades = span.high - span.low;
        if decades < 1.0 {
            let values = Interval::new(self.value_at(span.low), self.value_at(span.high));
            let ticks = even_ticks(values, round_step(values, wanted).max(0.0));
            ticks.into_iter().map(|tick| AxisTick { level: self.level(tick.level), ..tick }).collect()
        } else if decades < 2.0 {
            ticks_at_round_digits(span)
        } else {
            let levels = multiples(span, round_step(span, wanted).max(1.0));
            levels.map(|level| AxisTick { level, label: power_of_ten(level as i32) }).collect()
        }
    }
}

/// The least and greatest finite value; with none, the ends are infinite and the wrong way round.
pub fn finite_range(values: impl IntoIterator<Item = f64>) -> Interval {
    let mut range = Interval::new(f64::INFINITY, f64::NEG_INFINITY);
    for value in values.into_iter().filter(|value| value.is_finite()) {
        range.low = range.low.min(value);
        range.high = range.high.max(value);
    }
    range
}

/// How far a level is along a span, from 0 to 1.
pub fn share_along(span: Interval, level: f64) -> f64 {
    (level - span.low) / (span.high - span.low)
}

/// A round step that cuts a span into about so many parts.
fn round_step(span: Interval, wanted: f64) -> f64 {
    let rough = (span.high - span.low) / wanted.max(LEAST_TICKS_WANTED);
    let decade = 10f64.powf(rough.log10().floor());
    // A step a little shorter than was asked for is better than one twice as long.
    let digit = ROUND_DIGITS.into_iter().find(|digit| digit * decade >= 0.75 * rough).unwrap_or(10.0);
    digit * decade
}

/// The multiples of a step in a span, with those that only rounding puts outside it.
fn multiples(span: Interval, step: f64) -> impl Iterator<Item = f64> {
    let first = (span.low / step - 1e-6).ceil() as i64;
    let last = (span.high / step + 1e-6).floor() as i64;
    (first..=last).take(MOST_TICKS).map(move |multiple| multiple as f64 * step)
}

fn even_ticks(span: Interval, step: f64) -> Vec<AxisTick> {
    let largest = span.low.abs().max(span.high.abs());
    multiples(span, step).map(|level| AxisTick { level, label: tick_label(level, step, largest) }).collect()
}

/// On a logarithmic axis, as in 1, 2, 5, 10, 20.
fn ticks_at_round_digits(span: Interval) -> Vec<AxisTick> {
    let mut ticks = Vec::new();
    for decade in span.low.floor() as i32..=span.high.ceil() as i32 {
        for digit in ROUND_DIGITS {
            let value = digit * 10f64.powi(decade);
            let level = value.log10();
            if span.widened(1e-9).contains(level) {
                ticks.push(AxisTick { level, label: number(value) });
            }
        }
    }
    ticks
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis, data: &[f64]) -> String {
        let ticks = axis.ticks(axis.span(data.iter().copied()), 4.0);
        ticks.into_iter().map(|tick| tick.label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_for_any_data() {
        let plain = Axis::default();
        assert_eq!(labels(&plain, &[-0.3, 0.5]), "−0.2 0 0.2 0.4");
        assert_eq!(labels(&plain, &[1e5, 2e9]), "0 0.5×10⁹ 1.0×10⁹ 1.5×10⁹ 2.0×10⁹");
        for odd in [&[][..], &[f64::NAN], &[3.0], &[0.0], &[-f64::MAX, f64::MAX], &[5e-324, 1e-323]] {
            assert!(!labels(&plain, odd).is_empty(), "{odd:?}");
        }

        let log = Axis { is_log: true, ..Axis::default() };
        assert_eq!(labels(&log, &[1e-85, 0.0, 0.1]), "10⁻⁸⁰ 10⁻⁶⁰ 10⁻⁴⁰ 10⁻²⁰ 1");
        assert_eq!(labels(&log, &[100.0, 2500.0]), "100 200 500 1000 2000");

        let whole = Axis { is_whole: true, ..Axis::default() };
        assert_eq!(labels(&whole, &[1.0, 2.0]), "1 2");
    }
}
