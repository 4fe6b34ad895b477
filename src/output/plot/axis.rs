//! Ranges, ticks and their labels.

#[derive(Clone, Debug, Default)]
pub struct Axis {
    pub label: String,
    pub log: bool,
    /// By default, a little more than the data take.
    pub range: Option<[f64; 2]>,
    /// Whether only whole numbers mean anything along it.
    pub whole: bool,
}

impl Axis {
    pub fn new(label: impl Into<String>) -> Self {
        Self { label: label.into(), ..Self::default() }
    }

    pub fn over(self, range: [f64; 2]) -> Self {
        Self { range: Some(range), ..self }
    }

    pub fn log(self, log: bool) -> Self {
        Self { log, ..self }
    }

    pub fn whole(self, whole: bool) -> Self {
        Self { whole, ..self }
    }

    /// Logarithmic if the values span a wide range and are spaced more evenly that way.
    pub fn suited_to(label: &str, values: &[f64]) -> Self {
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        sorted.dedup();
        let log = match sorted[..] {
            [low, .., high] if low > 0.0 && high >= 20.0 * low && sorted.len() > 2 => {
                let middle = sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2]);
                middle < (low * high).sqrt().midpoint(low.midpoint(high))
            }
            _ => false,
        };
        Self::new(label).log(log)
    }

    /// A value in the units in which the axis is even.
    pub fn level(&self, value: f64) -> f64 {
        if self.log { value.log10() } else { value }
    }

    /// The ends of the axis, as levels.
    pub fn span(&self, data: impl Iterator<Item = f64>) -> [f64; 2] {
        let [low, high] = match self.range {
            Some(range) => range.map(|end| self.level(end)),
            None => hull(data.map(|value| self.level(value))),
        };
        match high - low {
            width if !(width.is_finite() && width >= 0.0) => [0.0, 1.0],
            width if width <= 1e-12 * low.abs() || width < 1e-300 => {
                let margin = if self.log || low == 0.0 { 0.5 } else { 0.1 * low.abs() };
                [low - margin, high + margin]
            }
            _ if self.range.is_some() => [low, high],
            width => {
                // Amounts that come near zero are shown from zero.
                let low = if !self.log && (0.0..0.25 * width).contains(&low) { 0.0 } else { low };
                [low - 0.04 * width, high + 0.04 * width]
            }
        }
    }

    /// About `wanted` levels at round values, with their labels.
    pub fn ticks(&self, span: [f64; 2], wanted: f64) -> Vec<(f64, String)> {
        let [low, high] = span;
        if !self.log {
            let (values, step) = round_values(span, wanted, if self.whole { 1.0 } else { 0.0 });
            return values.iter().map(|&value| (value, tick_label(value, step, low.abs().max(high.abs())))).collect();
        }
        if high - low < 1.0 {
            let ticks = Self::default().ticks(span.map(|level| 10f64.powf(level)), wanted);
            return ticks.into_iter().map(|(value, label)| (value.log10(), label)).collect();
        }
        if high - low < 2.0 {
            let decades = low.floor() as i32..=high.ceil() as i32;
            let values = decades.flat_map(|decade| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(decade)));
            let ticks = values.map(|value| (value.log10(), number(value)));
            return ticks.filter(|tick| (low - 1e-9..=high + 1e-9).contains(&tick.0)).collect();
        }
        round_values(span, wanted, 1.0).0.into_iter().map(|level| (level, power_of_ten(level as i32))).collect()
    }
}

/// The least and greatest finite value; with none, the ends are infinite and the wrong way round.
pub fn hull(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
}

/// Multiples of 1, 2 or 5 times a power of ten, and that step.
fn round_values([low, high]: [f64; 2], wanted: f64, least_step: f64) -> (Vec<f64>, f64) {
    let rough = (high - low) / wanted.max(2.5);
    let decade = 10f64.powf(rough.log10().floor());
    let digit = [1.0, 2.0, 5.0].into_iter().find(|digit| digit * decade >= 0.75 * rough).unwrap_or(10.0);
    let step = (digit * decade).max(least_step);
    let multiples = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
    (multiples.take(50).map(|multiple| multiple as f64 * step).collect(), step)
}

fn tick_label(value: f64, step: f64, largest: f64) -> String {
    let decimals = |step: f64| (-(step.log10() + 1e-9).floor()).max(0.0) as usize;
    if value == 0.0 {
        return "0".into();
    }
    if (1e-3..1e6).contains(&largest) {
        return format!("{value:.*}", decimals(step)).replace('-', "−");
    }
    let exponent = (largest.log10() + 1e-9).floor();
    let unit = 10f64.powf(exponent);
    format!("{:.*}×{}", decimals(step / unit), value / unit, power_of_ten(exponent as i32)).replace('-', "−")
}

/// A value in a title or legend, to four digits.
pub fn number(value: f64) -> String {
    let scientific = format!("{value:.3e}");
    let text = match scientific.split_once('e') {
        _ if value.fract() == 0.0 && value.abs() < 1e6 => format!("{}", value + 0.0),
        Some((digits, exponent)) if !(1e-3..1e6).contains(&value.abs()) => {
            let power = power_of_ten(exponent.parse().unwrap_or(0));
            match digits.trim_end_matches('0').trim_end_matches('.') {
                "1" => power,
                digits => format!("{digits}×{power}"),
            }
        }
        _ => format!("{}", scientific.parse().unwrap_or(value)),
    };
    text.replace('-', "−")
}

fn power_of_ten(exponent: i32) -> String {
    let raised = |character: char| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(character.to_digit(10)? as usize);
    match exponent {
        0 => "1".into(),
        1 => "10".into(),
        _ => "10".chars().chain(exponent.to_string().chars().map(|digit| raised(digit).unwrap_or('⁻'))).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, data: &[f64]) -> String {
        let ticks = axis.ticks(axis.span(data.iter().copied()), 4.0);
        ticks.into_iter().map(|tick| tick.1).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_for_any_data() {
        assert_eq!(labels(Axis::default(), &[-0.3, 0.5]), "−0.2 0 0.2 0.4");
        assert_eq!(labels(Axis::default(), &[1e5, 2e9]), "0 0.5×10⁹ 1.0×10⁹ 1.5×10⁹ 2.0×10⁹");
        assert_eq!(labels(Axis::default().log(true), &[1e-85, 0.0, 0.1]), "10⁻⁸⁰ 10⁻⁶⁰ 10⁻⁴⁰ 10⁻²⁰ 1");
        assert_eq!(labels(Axis::default().log(true), &[100.0, 2500.0]), "100 200 500 1000 2000");
        assert_eq!(labels(Axis::default().whole(true), &[1.0, 2.0]), "1 2");
        for odd in [&[][..], &[f64::NAN], &[3.0], &[0.0], &[-f64::MAX, f64::MAX], &[5e-324, 1e-323]] {
            assert!(!labels(Axis::default(), odd).is_empty(), "{odd:?}");
        }
    }
}
