//! Reading the values of options. `clap` puts each error after the name of its option.

/// Up to here a double holds every whole number exactly.
const LARGEST_COUNT: f64 = 1e15;

#[derive(Debug, thiserror::Error)]
pub enum BadValue {
    #[error(transparent)]
    Number(#[from] ecoc::Error),
    #[error("`{0}` is not a whole number from 1")]
    NotACount(String),
    #[error("a probability is from 0 to 1")]
    NotAProbability,
    #[error("the name has to end in .svg, .png or .gif")]
    NotAnImage,
    /// With the form that was expected.
    #[error("write {0}")]
    Form(&'static str),
}

/// A number, or a quotient of two.
pub fn number(text: &str) -> ecoc::Result<f64> {
    ecoc::parse_number(text)
}

/// A whole number from 1, which may be written as 1e5.
pub fn count(text: &str) -> Result<u64, BadValue> {
    match number(text) {
        Ok(value) if (1.0..=LARGEST_COUNT).contains(&value) && value.fract() == 0.0 => Ok(value as u64),
        _ => Err(BadValue::NotACount(text.into())),
    }
}

pub fn probability(text: &str) -> Result<f64, BadValue> {
    let value = number(text)?;
    if (0.0..=1.0).contains(&value) { Ok(value) } else { Err(BadValue::NotAProbability) }
}

/// A name in the form that a model's names have, with accents joined to their letters.
pub fn name(text: &str) -> ecoc::Result<String> {
    Ok(unicode_normalization::UnicodeNormalization::nfc(text).collect())
}
