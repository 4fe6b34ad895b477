//! From the numbers that a raster stores to the values that they stand for.

use crate::data::number;

/// Past this size a no-data value is one of the huge ones that programs choose, which no measurement comes near.
const HUGE: f64 = 1e30;
/// Such a value is often printed to only six digits, so a cell this close to it, as a share of it, is the same.
const HUGE_TOLERANCE: f64 = 1e-5;

/// How finely a file holds its numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Precision {
    Whole,
    Single,
    Double,
}

/// A value is the stored number times `scale`, plus `offset`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Packing {
    pub scale: f64,
    pub offset: f64,
}

impl Packing {
    /// None if neither part is given.
    pub fn of(scale: Option<f64>, offset: Option<f64>) -> Option<Self> {
        if scale.is_none() && offset.is_none() {
            return None;
        }
        Some(Self { scale: scale.unwrap_or(1.0), offset: offset.unwrap_or(0.0) })
    }
}

/// A number in a header, tag or cell. No program groups thousands there, so a comma is a decimal mark.
pub fn gdal_number(text: &str) -> Option<f64> {
    let text = text.trim();
    match text.trim_start_matches('-') {
        // As C programs on Windows print them.
        "1.#QNAN" | "1.#SNAN" | "1.#IND" | "nan(ind)" => Some(f64::NAN),
        "1.#INF" => Some(if text.starts_with('-') { f64::NEG_INFINITY } else { f64::INFINITY }),
        _ => text.parse().ok().or_else(|| number::parse(text).map(|number| number.value)),
    }
}

/// Puts NaN for no-data, and unpacks the rest.
pub fn decode(cells: &mut [f64], precision: Precision, no_data: Option<f64>, packing: Option<Packing>) {
    for cell in cells {
        if no_data.is_some_and(|no_data| is_no_data(*cell, no_data, precision)) {
            *cell = f64::NAN;
        } else if let Some(Packing { scale, offset }) = packing {
            *cell = *cell * scale + offset;
        }
    }
}

/// A no-data value has been through text and often through single precision, and its cells through only one of them.
/// So, as in GDAL, a few units in the last place of a single-precision number are no difference.
fn is_no_data(cell: f64, no_data: f64, precision: Precision) -> bool {
    // Programs print the greatest single-precision number to as few as two digits, or one too great to be one.
    let is_extreme = |value: f64| (3.39e38..3.41e38).contains(&value.abs());
    let is_near = |a: f64, b: f64| a == b || (a - b).abs() < 2.0 * f64::from(f32::EPSILON) * (a + b).abs();
    if no_data.abs() > HUGE && (cell / no_data - 1.0).abs() < HUGE_TOLERANCE {
        return true;
    }
    match precision {
        Precision::Whole => cell == no_data.trunc(),
        _ if is_extreme(no_data) && is_extreme(cell) => cell.signum() == no_data.signum(),
        Precision::Single => is_near(f64::from(cell as f32), f64::from(no_data as f32)),
        Precision::Double => is_near(cell, no_data),
    }
}
