//! Telling a decimal mark from a separator of thousands.
//!
//! `1,234` alone could be either. But a `0,5` near it shows that commas are decimal marks in this file, and a `0.5`
//! that they are not. An ambiguous number is only ever read as a decimal. Where that would go against its neighbours,
//! it is refused.

use super::error::CellError;
use crate::data::error::excerpt;
use crate::data::number::{DecimalMark, WrittenNumber};

/// What some numbers show of the way in which they were written.
#[derive(Clone, Copy, Debug, Default)]
pub struct MarksSeen {
    /// Whether one surely has a decimal point.
    point: bool,
    /// Whether one surely has a decimal comma.
    comma: bool,
    /// Whether one is like `950`, which beside `1.200` suggests that the point groups thousands.
    hundreds: bool,
}

impl MarksSeen {
    pub fn note(&mut self, number: WrittenNumber) {
        self.point |= !number.is_ambiguous && number.mark == Some(DecimalMark::Point);
        self.comma |= !number.is_ambiguous && number.mark == Some(DecimalMark::Comma);
        self.hundreds |= number.mark.is_none() && (100.0..1000.0).contains(&number.value.abs());
    }

    /// Whether any decimal mark has been seen for sure.
    pub fn are_shown(self) -> bool {
        self.point || self.comma
    }

    /// These marks, or where there are none, those of a `wider` set of numbers.
    pub fn or(self, wider: Self) -> Self {
        if self.are_shown() { self } else { Self { hundreds: self.hundreds, ..wider } }
    }

    /// The value of `number`, which is written as `text` among numbers with these marks. A file that has semicolons
    /// between its fields is likely to have decimal commas.
    pub fn resolve(self, number: WrittenNumber, text: &str, has_semicolons: bool) -> Result<f64, CellError> {
        let is_decimal = match number.mark {
            Some(DecimalMark::Point) => !self.comma,
            Some(DecimalMark::Comma) | None => !self.point && (self.comma || has_semicolons),
        };
        if !number.is_ambiguous || is_decimal {
            return Ok(number.value);
        }
        Err(CellError::Ambiguous { text: text.into(), as_decimal: number.value, as_thousands: as_thousands(number) })
    }

    /// A warning, if `number` has been resolved with no other number to go by and may well be a thousand times more.
    pub fn warning(self, number: WrittenNumber, text: &str) -> Option<String> {
        let is_guess = number.is_ambiguous && !self.are_shown();
        let may_be_wrong = number.mark == Some(DecimalMark::Comma) || self.hundreds;
        (is_guess && may_be_wrong)
            .then(|| format!("{} is read as {}, but may mean {}", excerpt(text), number.value, as_thousands(number)))
    }
}

/// The value of an ambiguous number if its mark groups thousands.
fn as_thousands(number: WrittenNumber) -> f64 {
    (number.value * 1000.0).round()
}
