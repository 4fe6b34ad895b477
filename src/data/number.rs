//! Numbers and missing values as people write them.

use super::excerpt;

/// What stands between the whole part of a number and its decimals.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Number {
    pub value: f64,
    /// The decimal mark that it has, or that its thousands imply.
    pub mark: Option<Mark>,
    /// The mark may as well group thousands, as in `1,234` and `1.234`. `value` takes it for a decimal mark.
    pub doubtful: bool,
}

/// The decimal marks that some numbers show beyond doubt.
#[derive(Clone, Copy, Debug, Default)]
pub struct Marks {
    point: bool,
    comma: bool,
    /// Whether one is like `950`, which beside `1.200` suggests that the point groups thousands.
    hundreds: bool,
}

impl Marks {
    pub fn note(&mut self, number: Number) {
        self.point |= !number.doubtful && number.mark == Some(Mark::Point);
        self.comma |= !number.doubtful && number.mark == Some(Mark::Comma);
        self.hundreds |= number.mark.is_none() && (100.0..1000.0).contains(&number.value.abs());
    }

    pub fn are_shown(self) -> bool {
        self.point || self.comma
    }

    /// These marks, or where there are none, `wider`.
    pub fn or(self, wider: Self) -> Self {
        if self.are_shown() { self } else { Self { hundreds: self.hundreds, ..wider } }
    }

    /// The value of `number`, written as `text` among numbers with these marks, or why it cannot be told.
    pub fn settle(self, number: Number, text: &str, semicolons: bool) -> Result<f64, String> {
        let is_decimal = match number.mark {
            Some(Mark::Point) => !self.comma,
            _ => !self.point && (self.comma || semicolons),
        };
        if !number.doubtful || is_decimal {
            return Ok(number.value);
        }
        Err(format!(
            "{} is ambiguous: it may be {} or {}; write the numbers with decimal points and no thousands separators",
            excerpt(text),
            number.value,
            (number.value * 1000.0).round()
        ))
    }

    /// A caution, if `number` has been settled with no other number to go by and may well be a thousand times more.
    pub fn doubt(self, number: Number, text: &str) -> Option<String> {
        let is_guess = number.doubtful && !self.are_shown();
        (is_guess && (number.mark == Some(Mark::Comma) || self.hundreds)).then(|| {
            format!("{} is read as {}, but may mean {}", excerpt(text), number.value, (number.value * 1000.0).round())
        })
    }
}

/// The spellings of a missing value in any column.
pub fn is_missing(text: &str) -> bool {
    matches!(text, "" | "NA" | "na" | "." | "#N/A" | "#NA" | "<NA>" | "\\N")
        || ["n/a", "n.a.", "nan", "-nan", "null"].iter().any(|spelling| text.eq_ignore_ascii_case(spelling))
}

/// Also the spellings that could be a category in a column of words.
pub fn is_missing_number(text: &str) -> bool {
    const SPELLINGS: [&str; 10] = ["na", "none", "missing", "nd", "n.d.", "?", "-", "--", "–", "—"];
    is_missing(text) || SPELLINGS.iter().any(|spelling| text.eq_ignore_ascii_case(spelling))
}

/// A finite number, with either decimal mark, any kind of minus sign, and thousands grouped or not.
pub fn parse(text: &str) -> Option<Number> {
    if let Ok(value) = text.parse::<f64>() {
        let mark = text.contains('.').then_some(Mark::Point);
        return value.is_finite().then(|| Number { value, mark, doubtful: may_group_thousands(text, b'.') });
    }
    if !text.ends_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let text = text.replace(['−', '–', '‐', '‑'], "-");
    let (mantissa, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
    let last_mark = mantissa.rfind(['.', ',']).filter(|&at| !mantissa[..at].contains(&mantissa[at..=at]));
    let (whole, decimals) = last_mark.map_or((mantissa, ""), |at| (&mantissa[..at], &mantissa[at + 1..]));
    let value: f64 = format!("{}.{decimals}{exponent}", ungrouped(whole)?).parse().ok()?;
    let mark = match last_mark {
        Some(at) => Some(if mantissa[at..].starts_with('.') { Mark::Point } else { Mark::Comma }),
        // What groups thousands cannot be the decimal mark too.
        None if whole.contains('.') => Some(Mark::Comma),
        None => whole.contains(',').then_some(Mark::Point),
    };
    let doubtful = may_group_thousands(&text, b'.') || may_group_thousands(&text, b',');
    value.is_finite().then_some(Number { value, mark, doubtful })
}

fn may_group_thousands(text: &str, mark: u8) -> bool {
    match text.trim_start_matches(['-', '+']).as_bytes() {
        [b'1'..=b'9', whole @ .., found, a, b, c] if whole.len() <= 2 && *found == mark => {
            whole.iter().chain([a, b, c]).all(u8::is_ascii_digit)
        }
        _ => false,
    }
}

/// The whole part of a number without the separators between its thousands.
fn ungrouped(whole: &str) -> Option<String> {
    const SEPARATORS: [char; 8] = [',', '.', ' ', '\'', '’', '\u{A0}', '\u{2009}', '\u{202F}'];
    let Some(separator) = whole.chars().find(|c| SEPARATORS.contains(c)) else { return Some(whole.into()) };
    let mut groups = whole.trim_start_matches(['-', '+']).split(separator);
    let leads = groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
    (leads && groups.all(|group| group.len() == 3)).then(|| whole.replace(separator, ""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_a_number() {
        for text in ["-1234.5", "−1234,5", "-1,234.5", "-1.234,5", "-1 234,5", "-1'234.5", "-1,2345E+03", "–12345e−1"]
        {
            assert_eq!(parse(text).map(|number| (number.value, number.doubtful)), Some((-1234.5, false)), "{text}");
        }
        assert_eq!(parse("1,234,567").map(|number| number.value), Some(1234567.0));
    }

    #[test]
    fn dates_lists_and_infinities_are_not_numbers() {
        for text in ["1.2.2020", "2006-11-17", "1,2,3", "1 2", "12,34.5", "inf", "1e999", "5%", "<5", "e5", "0x10"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }

    #[test]
    fn only_three_decimals_after_a_short_whole_part_are_in_doubt() {
        let doubtful = |text| parse(text).unwrap().doubtful;
        assert!(["1,234", "-999.000", "−12.345"].into_iter().all(doubtful));
        assert!(!["0,234", "1234,567", "1,23", "1.2345", "1.2e3"].into_iter().any(doubtful));
    }
}
