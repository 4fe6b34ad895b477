//! Numbers as a picture writes them: with a true minus sign, and powers of ten raised.

use std::ops::Range;

/// Numbers of these sizes are written out, and others with a power of ten.
const PLAIN: Range<f64> = 1e-3..1e6;
/// Keeps the logarithm of an exact power of ten from being rounded down.
const LOG_ROUNDING: f64 = 1e-9;

/// A value in a title or legend, to four digits.
pub fn number(value: f64) -> String {
    let is_small_whole = value.fract() == 0.0 && value.abs() < PLAIN.end;
    if is_small_whole {
        // Adding 0 turns −0 into 0.
        return with_minus_sign(&(value + 0.0).to_string());
    }
    let scientific = format!("{value:.3e}");
    let text = match scientific.split_once('e') {
        Some((digits, exponent)) if !PLAIN.contains(&value.abs()) => {
            let power = power_of_ten(exponent.parse().unwrap_or(0));
            match digits.trim_end_matches('0').trim_end_matches('.') {
                "1" => power,
                digits => format!("{digits}×{power}"),
            }
        }
        _ => scientific.parse().unwrap_or(value).to_string(),
    };
    with_minus_sign(&text)
}

/// One of the ticks that are `step` apart, on an axis that reaches as far as `largest`. All get the same form.
pub fn tick_label(value: f64, step: f64, largest: f64) -> String {
    if value == 0.0 {
        return "0".into();
    }
    let exponent_of = |size: f64| (size.log10() + LOG_ROUNDING).floor();
    let decimals = |step: f64| (-exponent_of(step)).max(0.0) as usize;
    if PLAIN.contains(&largest) {
        return with_minus_sign(&format!("{value:.*}", decimals(step)));
    }
    let exponent = exponent_of(largest);
    let unit = 10f64.powf(exponent);
    with_minus_sign(&format!("{:.*}×{}", decimals(step / unit), value / unit, power_of_ten(exponent as i32)))
}

/// As in `10⁻³`.
pub fn power_of_ten(exponent: i32) -> String {
    const RAISED_DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raised = |character: char| character.to_digit(10).map_or('⁻', |digit| RAISED_DIGITS[digit as usize]);
    match exponent {
        0 => "1".into(),
        1 => "10".into(),
        _ => format!("10{}", exponent.to_string().chars().map(raised).collect::<String>()),
    }
}

pub fn with_minus_sign(text: &str) -> String {
    text.replace('-', "−")
}
