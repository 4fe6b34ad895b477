//! The values that one parameter takes in a sweep, and the text that they are written in.

use super::error::{MOST_CASES, StudyError};
use crate::error::{Error, Result};
use crate::output::table::exact;
use std::str::FromStr;

/// How many values a range has unless it says: its two ends, and nine between.
const DEFAULT_STEPS: u64 = 11;
/// Up to here a double holds every whole number exactly.
const LARGEST_COUNT: f64 = 1e15;
/// The values inside a range are rounded to so many digits after the first, which is two short of what a double holds.
const KEPT_DIGITS: f64 = 13.0;

/// A parameter, and the values that it takes in a [`Sweep`](crate::Sweep).
///
/// It can be parsed from a list as in `N=100,1000`, from a range with its number of values as in `J=0.2..2:19`, or
/// from a range in equal ratios as in `N=1e2..1e6:5:log`.
///
/// ```
/// let vary: ecoc::Vary = "a=0..1:3".parse()?;
/// assert_eq!(vary.values(), [0.0, 0.5, 1.0]);
/// # Ok::<(), ecoc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Vary {
    /// As it was written, which is how a study stores it.
    text: String,
    name: String,
    values: Vec<f64>,
}

impl Vary {
    /// There has to be a value, and each has to be finite.
    pub fn new(name: &str, values: &[f64]) -> Result<Self> {
        if values.is_empty() {
            return Err(StudyError::NoValues { name: name.into() }.into());
        }
        if let Some(&value) = values.iter().find(|value| !value.is_finite()) {
            return Err(StudyError::NotANumber { text: exact(value) }.into());
        }
        let listed: Vec<String> = values.iter().map(|&value| exact(value)).collect();
        Ok(Self { text: format!("{name}={}", listed.join(",")), name: name.into(), values: values.to_vec() })
    }

    /// The parameter's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its values, in order.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub(super) fn text(&self) -> &str {
        &self.text
    }
}

impl FromStr for Vary {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, values) = text.split_once('=').ok_or(StudyError::VaryWithoutName)?;
        let values = match values.split_once("..") {
            Some((from, rest)) => ValueRange::parse(from, rest)?.values(),
            None => values.split(',').map(parse_number).collect::<Result<_>>()?,
        };
        Ok(Self { text: text.into(), name: name.trim().into(), values })
    }
}

/// Reads a finite number as a [`Vary`] does. It may be a quotient such as `1/3`, and have a typeset minus sign.
pub fn parse_number(text: &str) -> Result<f64> {
    let plain = |part: &str| part.trim().replace('−', "-").parse::<f64>().ok();
    let value = match text.split_once('/') {
        Some((above, below)) => plain(above).zip(plain(below)).map(|(above, below)| above / below),
        None => plain(text),
    };
    value.filter(|value| value.is_finite()).ok_or_else(|| StudyError::NotANumber { text: text.into() }.into())
}

/// Values from one end to the other, evenly spaced or in equal ratios.
struct ValueRange {
    from: f64,
    to: f64,
    /// How many values, with both ends.
    steps: u64,
    is_logarithmic: bool,
}

impl ValueRange {
    /// `rest` is the upper end, then perhaps the number of values, then perhaps `log`, with colons between.
    fn parse(from: &str, rest: &str) -> Result<Self> {
        let from = parse_number(from)?;
        let mut parts: Vec<&str> = rest.split(':').map(str::trim).collect();
        let is_logarithmic = parts.pop_if(|last| *last == "log").is_some();
        let range = match parts[..] {
            [to] => Self { from, to: parse_number(to)?, steps: DEFAULT_STEPS, is_logarithmic },
            [to, steps] => Self { from, to: parse_number(to)?, steps: parse_steps(steps)?, is_logarithmic },
            _ => return Err(StudyError::MalformedRange.into()),
        };

        if !(2.0..=MOST_CASES).contains(&(range.steps as f64)) {
            return Err(StudyError::StepsOutOfRange { steps: range.steps }.into());
        }
        if is_logarithmic && !(range.from > 0.0 && range.to > 0.0) {
            return Err(StudyError::LogarithmOfNonPositive.into());
        }
        Ok(range)
    }

    fn values(&self) -> Vec<f64> {
        let mut values = vec![self.from];
        values.extend((1..self.steps - 1).map(|step| self.inner_value(step)));
        values.push(self.to);
        values
    }

    fn inner_value(&self, step: u64) -> f64 {
        let share = step as f64 / (self.steps - 1) as f64;
        if self.is_logarithmic {
            let value = self.from.powf(1.0 - share) * self.to.powf(share);
            rounded(value, value)
        } else {
            let value = self.from * (1.0 - share) + self.to * share;
            rounded(value, self.from.abs().max(self.to.abs()))
        }
    }
}

fn parse_steps(text: &str) -> Result<u64> {
    match parse_number(text) {
        Ok(steps) if (1.0..=LARGEST_COUNT).contains(&steps) && steps.fract() == 0.0 => Ok(steps as u64),
        _ => Err(StudyError::StepsNotACount { text: text.into() }.into()),
    }
}

/// Rounds away what is only error in a value that came from numbers of this size. That gives the 0.3 and the 0 that
/// were meant.
fn rounded(value: f64, size: f64) -> f64 {
    let digits_lost = size.log10().floor() - value.abs().log10().floor();
    let digits = KEPT_DIGITS - digits_lost;
    if digits >= 0.0 { format!("{value:.*e}", digits as usize).parse().unwrap_or(value) } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_give_the_decimals_that_were_meant() {
        let values = |text: &str| text.parse::<Vary>().unwrap().values;
        assert_eq!(values("a=-0.1..0.4:6"), [-0.1, 0.0, 0.1, 0.2, 0.3, 0.4]);
        assert_eq!(values("N=1e2..1e6:5:log"), [1e2, 1e3, 1e4, 1e5, 1e6]);
        assert_eq!(values("a=1..0")[3], 0.7);
        assert_eq!(values("a=0..0:3"), [0.0; 3]);
        assert_eq!(values("a=3, 1/4"), [3.0, 0.25]);
        for wrong in ["a", "a=", "a=0..1:0.1", "a=0..1:1", "a=0..1:3:log", "a=0..1:1e9", "a=1..2:3:4"] {
            assert!(wrong.parse::<Vary>().is_err(), "{wrong}");
        }
    }

    #[test]
    fn listed_values_are_stored_as_text_that_gives_them_back() {
        let vary = Vary::new("a", &[0.1 + 0.2, -1e-300]).unwrap();
        assert_eq!(vary.text().parse::<Vary>().unwrap().values, vary.values);
        assert!(Vary::new("a", &[]).is_err() && Vary::new("a", &[f64::NAN]).is_err());
    }
}
