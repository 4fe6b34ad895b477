//! The times at which rows are reported, shared by simulators and solvers.

use crate::error::{ErrorKind, Fault, Result, caps};
use crate::expr::brief;

/// The steps from 0 to the last time, unless the time between rows is given.
const DEFAULT_STEPS: f64 = 100.0;
/// A last multiple that is within this share of `until` is set apart from it by rounding alone, and is `until`.
const ROUNDING: f64 = 1e-12;
/// So many digits make 3 × 0.1 the 0.3 that a model's `t >= 0.3` means.
const DIGITS: i32 = 15;
/// The greatest power of ten that a double holds exactly.
const EXACT_POWER: i32 = 22;
/// Below that of any double but 0, whose logarithm is infinite.
const LEAST_EXPONENT: f64 = -400.0;

#[derive(Debug, thiserror::Error)]
enum TimesError {
    #[error("the end time must be finite and not negative, but it is {until}")]
    BadEnd { until: f64 },
    #[error("the time between rows must be finite and above 0, but it is {every}")]
    BadSpacing { every: f64 },
    #[error("{} output rows were asked for, and the limit is {}", brief(*rows), brief(caps::ROWS))]
    TooManyRows { rows: f64 },
}

impl Fault for TimesError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Usage
    }
}

/// The output times 0, DT, 2·DT, … and T.
#[derive(Clone, Copy, Debug)]
pub struct Times {
    until: f64,
    every: f64,
    every_was_given: bool,
    rows: usize,
}

impl PartialEq for Times {
    fn eq(&self, other: &Self) -> bool {
        self.until == other.until && self.every == other.every
    }
}

impl Times {
    /// Rows to `until`, a hundredth of it apart unless `every` says otherwise.
    pub fn new(until: f64, every: Option<f64>) -> Result<Self> {
        if !(until.is_finite() && until >= 0.0) {
            return Err(TimesError::BadEnd { until }.into());
        }
        let every_was_given = every.is_some();
        let every = every.unwrap_or(if until > 0.0 { until / DEFAULT_STEPS } else { 1.0 });
        if !(every.is_finite() && every > 0.0) {
            return Err(TimesError::BadSpacing { every }.into());
        }

        let least_steps = if until > 0.0 { 1.0 } else { 0.0 };
        let steps = (until / every * (1.0 - ROUNDING)).ceil().max(least_steps);
        if steps > caps::ROWS {
            return Err(TimesError::TooManyRows { rows: steps + 1.0 }.into());
        }
        Ok(Self { until, every, every_was_given, rows: steps as usize + 1 })
    }

    /// The time between rows, unless it was left to the default. A stored study repeats it as it was given.
    pub(crate) fn given_every(&self) -> Option<f64> {
        self.every_was_given.then_some(self.every)
    }

    /// The last time.
    pub fn until(&self) -> f64 {
        self.until
    }

    /// How many times there are.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The time of a row, counted from 0. Past the last row, it is the last time.
    pub fn at(&self, row: usize) -> f64 {
        if row >= self.rows - 1 {
            return self.until;
        }
        to_digits(row as f64 * self.every, DIGITS)
    }

    /// The first of them that is later than a time.
    pub(crate) fn after(&self, time: f64) -> Option<f64> {
        let near = ((time / self.every) as usize).min(self.rows);
        (near..near + 3).map(|row| self.at(row)).find(|&row| row > time)
    }

    /// Every time, in order.
    pub fn iter(&self) -> impl Iterator<Item = f64> + use<> {
        let times = *self;
        (0..times.rows).map(move |row| times.at(row))
    }
}

/// A time rounded to so many significant digits, unless it is too large or small for that to be done exactly.
pub fn to_digits(time: f64, digits: i32) -> f64 {
    let shift = digits - 1 - time.log10().floor().max(LEAST_EXPONENT) as i32;
    if !(0..=EXACT_POWER).contains(&shift) {
        return time;
    }
    let scale = 10f64.powi(shift);
    (time * scale).round() / scale
}

#[cfg(test)]
mod tests {
    use super::*;

    fn listed(until: f64, every: f64) -> Vec<f64> {
        Times::new(until, Some(every)).unwrap().iter().collect()
    }

    #[test]
    fn times_are_the_decimals_meant_and_end_once() {
        assert_eq!(listed(0.4, 0.1), [0.0, 0.1, 0.2, 0.3, 0.4]);
        assert_eq!(listed(7.0, 3.0), [0.0, 3.0, 6.0, 7.0]);
        assert_eq!(listed(2.1, 0.7), [0.0, 0.7, 1.4, 2.1]);
        assert_eq!(listed(1.0, 5.0), [0.0, 1.0]);
        assert_eq!(listed(0.0, 1.0), [0.0]);
        assert_eq!(listed(1e-200, 1e200), [0.0, 1e-200]);
        assert!((1..2000).all(|k| Times::new(f64::from(k) * 0.37, None).unwrap().rows() == 101));
    }

    #[test]
    fn too_many_rows_are_refused_with_their_number() {
        assert!(Times::new(1e6, Some(1e-6)).unwrap_err().to_string().contains("1e12 output rows"));
    }
}
