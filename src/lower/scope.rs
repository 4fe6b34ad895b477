//! What an expression may read, which depends on where it stands.

use super::tables::RowReader;
use crate::graph::{Symbol, Who};
use crate::syntax::Name;

/// A set of the kinds of thing that an expression reads, besides numbers and single-valued parameters.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Reads(u8);

impl Reads {
    pub const NOTHING: Self = Self(0);
    pub const TIME: Self = Self(1);
    pub const PLACE: Self = Self(2);
    pub const STATES: Self = Self(4);
    pub const SUMS: Self = Self(8);
    pub const TRAITS: Self = Self(16);
    pub const PAIR: Self = Self(32);
    pub const DRAWS: Self = Self(64);
    pub const OBSERVABLES: Self = Self(128);
    pub const RATE: Self = Self(Self::TIME.0 | Self::PLACE.0 | Self::STATES.0 | Self::SUMS.0 | Self::TRAITS.0);
    pub const KERNEL: Self = Self(Self::PLACE.0 | Self::TRAITS.0 | Self::PAIR.0);
    pub const EVERYTHING: Self = Self(255);

    const NOUNS: [&'static str; 8] = [
        "the time",
        "something that differs from place to place",
        "a state",
        "a kernel sum",
        "a trait",
        "something about a pair, which only a kernel has",
        "a random draw",
        "an observable",
    ];

    pub fn of(symbol: Symbol) -> Self {
        let own = match symbol {
            Symbol::Param(_) => Self::NOTHING,
            Symbol::Time => Self::TIME,
            Symbol::State(_) | Symbol::Global(_) => Self::STATES,
            Symbol::Sum(_) => Self::SUMS,
            Symbol::Trait(..) => Self::TRAITS,
            Symbol::Dist | Symbol::Offset(_) => Self::PAIR,
            Symbol::ByPatch(..) | Symbol::Coordinate(..) | Symbol::Patch(_) | Symbol::Map(..) => Self::PLACE,
        };
        if symbol.who() == Who::Other { own | Self::PAIR } else { own }
    }

    pub fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// One of these that is not allowed, in words.
    pub fn beyond(self, allowed: Self) -> Option<&'static str> {
        (self.0 & !allowed.0).checked_ilog2().map(|bit| Self::NOUNS[bit as usize])
    }
}

impl std::ops::BitOr for Reads {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

pub(super) struct Scope<'a> {
    /// What the expression is, such as "a rate".
    pub noun: &'a str,
    pub allowed: Reads,
    pub arguments: &'a [Name],
    /// Inside `table` and `where`.
    pub row: Option<&'a RowReader<'a>>,
}

impl<'a> Scope<'a> {
    pub fn new(noun: &'a str, allowed: Reads) -> Self {
        Self { noun, allowed, arguments: &[], row: None }
    }

    /// What such an expression can read, as advice.
    pub fn advice(&self) -> String {
        let short =
            ["`t`", "the place", "states", "kernel sums", "traits", "`dist` and the other one", "draws", "observables"];
        let allowed = (0..8).filter(|bit| self.allowed.0 >> bit & 1 == 1).map(|bit| short[bit]);
        let list: Vec<&str> = std::iter::once("parameters").chain(allowed).collect();
        format!("{} can read only {}", self.noun, list.join(", "))
    }
}
