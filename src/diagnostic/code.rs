//! The codes of errors and warnings, such as `E002`, and the manual's section on each.

use std::fmt;

/// Codes above this are warnings, and are shown without it: 101 is `W001`.
const WARNING_BASE: u8 = 100;

const MANUAL: &str = include_str!("../../docs/errors.md");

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
        self as u8 > WARNING_BASE
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let letter = if self.is_warning() { 'W' } else { 'E' };
        write!(f, "{letter}{:03}", *self as u8 % WARNING_BASE)
    }
}

/// The manual's section on an error or warning code such as `E002`, with an example.
pub fn explain(code: &str) -> Option<&'static str> {
    let heading = format!("{}:", code.to_uppercase());
    MANUAL.split("\n## ").skip(1).find(|section| section.starts_with(&heading)).map(str::trim_end)
}
