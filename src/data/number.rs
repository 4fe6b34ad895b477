//! Numbers and missing values as people write them.

/// What stands between the whole part of a number and its decimals.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DecimalMark {
    Point,
    Comma,
}

/// A number, with what its spelling shows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WrittenNumber {
    pub value: f64,
    /// The decimal mark that it has, or that its thousands imply.
    pub mark: Option<DecimalMark>,
    /// The mark may as well group thousands, as in `1,234` and `1.234`. `value` takes it for a decimal mark.
    pub is_ambiguous: bool,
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
pub fn parse(text: &str) -> Option<WrittenNumber> {
    // Most numbers are written as Rust would write them.
    if let Ok(value) = text.parse::<f64>() {
        let mark = text.contains('.').then_some(DecimalMark::Point);
        return value.is_finite().then(|| WrittenNumber { value, mark, is_ambiguous: may_group_thousands(text, b'.') });
    }
    if !text.ends_with(|c: char| c.is_ascii_digit()) {
        return None;
    }

    let text = text.replace(['−', '–', '‐', '‑'], "-");
    let (mantissa, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
    // The last point or comma is the decimal mark, unless there is another like it.
    let is_first_of_its_kind = |&at: &usize| !mantissa[..at].contains(&mantissa[at..=at]);
    let mark_at = mantissa.rfind(['.', ',']).filter(is_first_of_its_kind);
    let (whole, decimals) = match mark_at {
        Some(at) => (&mantissa[..at], &mantissa[at + 1..]),
        None => (mantissa, ""),
    };
    let value: f64 = format!("{}.{decimals}{exponent}", ungrouped(whole)?).parse().ok()?;

    let mark = match mark_at {
        Some(at) => Some(if mantissa[at..].starts_with('.') { DecimalMark::Point } else { DecimalMark::Comma }),
        // What groups thousands cannot be the decimal mark too.
        None if whole.contains('.') => Some(DecimalMark::Comma),
        None => whole.contains(',').then_some(DecimalMark::Point),
    };
    let is_ambiguous = may_group_thousands(&text, b'.') || may_group_thousands(&text, b',');
    value.is_finite().then_some(WrittenNumber { value, mark, is_ambiguous })
}

/// Whether it is one to three digits, the mark, and three more digits.
fn may_group_thousands(text: &str, mark: u8) -> bool {
    match text.trim_start_matches(['-', '+']).as_bytes() {
        [b'1'..=b'9', whole @ .., found, a, b, c] if whole.len() <= 2 && *found == mark => {
            whole.iter().chain([a, b, c]).all(u8::is_ascii_digit)
        }
        _ => false,
    }
}

/// The whole part of a number without the separators between its thousands. None if its groups are not thousands.
fn ungrouped(whole: &str) -> Option<String> {
    const SEPARATORS: [char; 8] = [',', '.', ' ', '\'', '’', '\u{A0}', '\u{2009}', '\u{202F}'];
    let Some(separator) = whole.chars().find(|c| SEPARATORS.contains(c)) else { return Some(whole.into()) };
    let mut groups = whole.trim_start_matches(['-', '+']).split(separator);
    let starts_well = groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
    (starts_well && groups.all(|group| group.len() == 3)).then(|| whole.replace(separator, ""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_a_number() {
        for text in ["-1234.5", "−1234,5", "-1,234.5", "-1.234,5", "-1 234,5", "-1'234.5", "-1,2345E+03", "–12345e−1"]
        {
            assert_eq!(parse(text).map(|number| (number.value, number.is_ambiguous)), Some((-1234.5, false)), "{text}");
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
    fn only_three_decimals_after_a_short_whole_part_are_ambiguous() {
        let is_ambiguous = |text| parse(text).unwrap().is_ambiguous;
        assert!(["1,234", "-999.000", "−12.345"].into_iter().all(is_ambiguous));
        assert!(!["0,234", "1234,567", "1,23", "1.2345", "1.2e3"].into_iter().any(is_ambiguous));
    }
}
