//! Cutting a study's runs into equal stretches, for separate jobs.

use crate::error::{Error, Result};
use crate::study::error::StudyError;
use std::fmt;
use std::ops::Range;
use std::str::FromStr;

/// One of several equal stretches of a [`Study`](crate::Study)'s runs. It is written and parsed as in `2/8`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub(super) index: u64,
    pub(super) of: u64,
}

impl Shard {
    pub(super) const WHOLE: Self = Self { index: 1, of: 1 };

    /// Stretch `index` of `of`, counted from 1.
    pub fn new(index: u64, of: u64) -> Result<Self> {
        if (1..=of).contains(&index) { Ok(Self { index, of }) } else { Err(StudyError::MalformedShard.into()) }
    }

    /// Its runs, in a study of so many.
    pub(super) fn runs_among(self, all: u64) -> Range<u64> {
        let end_of = |index: u64| (u128::from(all) * u128::from(index) / u128::from(self.of)) as u64;
        end_of(self.index - 1)..end_of(self.index)
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (index, of) = text.split_once('/').ok_or(StudyError::MalformedShard)?;
        let whole_number = |text: &str| text.trim().parse().map_err(|_| StudyError::MalformedShard);
        Self::new(whole_number(index)?, whole_number(of)?)
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.of)
    }
}
