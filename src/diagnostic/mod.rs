//! Faults and warnings in a model's text: data with spans, rendered in one place.

mod render;

pub use render::render;

/// A stretch of the model's text, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }
}

/// Codes are stable: a number is never reused. `docs/errors.md` explains each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    Syntax = 1,
    UnknownName = 2,
    Repeated = 3,
    Reserved = 4,
    Cycle = 5,
    Misused = 6,
    NotHere = 7,
    BadValue = 8,
    Space = 9,
    Kernel = 10,
    Transition = 11,
    Start = 12,
    Data = 13,
    Limit = 14,
    Trait = 15,
    NoStates = 16,
    Unused = 101,
    NarrowKernel = 102,
    Rounded = 103,
    BadRate = 104,
    IgnoredData = 105,
    NearMatch = 106,
    WideKernel = 107,
    UnmatchedNames = 108,
    DecimalMark = 109,
}

impl Code {
    pub fn is_warning(self) -> bool {
        self as u8 > 100
    }

    pub fn at(self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { code: self, span, message: message.into(), help: None }
    }
}

impl std::fmt::Display for Code {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{:03}", if self.is_warning() { 'W' } else { 'E' }, *self as u8 % 100)
    }
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub code: Code,
    pub span: Span,
    pub message: String,
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

/// More than this many are noise, and looking for them takes time.
pub const MOST_SHOWN: usize = 20;

const MANUAL: &str = include_str!("../../docs/errors.md");

/// The manual's section on an error or warning code such as `E002`, with an example.
pub fn explain(code: &str) -> Option<&'static str> {
    let heading = format!("{}:", code.to_uppercase());
    MANUAL.split("\n## ").skip(1).find(|section| section.starts_with(&heading)).map(str::trim_end)
}

/// The known name most like `name`, if any is near enough to be a slip.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let (lower, length) = (name.to_lowercase(), name.chars().count());
    let allowed = length.div_ceil(3).min(4).min(length.saturating_sub(1));
    (known.into_iter())
        .filter(|other| length <= 100 && other.chars().count().abs_diff(length) <= allowed)
        .map(|other| (strsim::osa_distance(&lower, &other.to_lowercase()), other))
        .filter(|&(distance, _)| distance <= allowed)
        .min()
        .map(|(_, other)| other)
}
