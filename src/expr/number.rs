//! Numbers as they appear in messages.

/// At most six significant digits, with an exponent only for very large or small values.
pub fn brief(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || !rounded.is_finite() || (1e-4..1e6).contains(&rounded.abs()) {
        // Adding zero turns −0 into 0.
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}
