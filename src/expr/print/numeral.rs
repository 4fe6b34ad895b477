//! The digits with which a number is shown in mathematics.

/// The size of a number, without its sign.
pub struct Numeral {
    /// To twelve figures, which hides the noise of rounding.
    pub digits: String,
    /// The power of ten that they are multiplied by, if the number is very small, very large, or large and round.
    pub exponent: Option<i32>,
}

impl Numeral {
    pub fn of(value: f64) -> Self {
        let size: f64 = format!("{:.11e}", value.abs()).parse().unwrap_or(f64::NAN);
        if size.is_infinite() {
            return Self { digits: "∞".into(), exponent: None };
        }
        if let Some((mantissa, exponent)) = format!("{size:e}").split_once('e') {
            let is_tiny = size != 0.0 && size < 1e-4;
            let is_large_and_round = size >= 1e5 && mantissa.len() < 4;
            if is_tiny || is_large_and_round || size >= 1e12 {
                return Self { digits: mantissa.into(), exponent: exponent.parse().ok() };
            }
        }
        Self { digits: size.to_string(), exponent: None }
    }
}
