//! The kinds of thing that an expression can read.

use crate::graph::{Symbol, Who};

/// A set of the kinds of thing that an expression reads, besides numbers and single-valued parameters.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Reads {
    bits: u8,
}

/// One kind, as messages name it when it is refused and when it is allowed.
struct KindInWords {
    kind: Reads,
    refused: &'static str,
    allowed: &'static str,
}

const IN_WORDS: [KindInWords; 8] = [
    KindInWords { kind: Reads::TIME, refused: "the time", allowed: "`t`" },
    KindInWords { kind: Reads::PLACE, refused: "something that differs from place to place", allowed: "the place" },
    KindInWords { kind: Reads::STATES, refused: "a state", allowed: "states" },
    KindInWords { kind: Reads::SUMS, refused: "a kernel sum", allowed: "kernel sums" },
    KindInWords { kind: Reads::TRAITS, refused: "a trait", allowed: "traits" },
    KindInWords {
        kind: Reads::PAIR,
        refused: "something about a pair, which only a kernel has",
        allowed: "`dist` and the other one",
    },
    KindInWords { kind: Reads::DRAWS, refused: "a random draw", allowed: "draws" },
    KindInWords { kind: Reads::OBSERVABLES, refused: "an observable", allowed: "observables" },
];

impl Reads {
    pub const TIME: Self = Self { bits: 1 };
    pub const PLACE: Self = Self { bits: 1 << 1 };
    pub const STATES: Self = Self { bits: 1 << 2 };
    pub const SUMS: Self = Self { bits: 1 << 3 };
    pub const TRAITS: Self = Self { bits: 1 << 4 };
    pub const PAIR: Self = Self { bits: 1 << 5 };
    pub const DRAWS: Self = Self { bits: 1 << 6 };
    pub const OBSERVABLES: Self = Self { bits: 1 << 7 };

    pub const NOTHING: Self = Self { bits: 0 };
    pub const EVERYTHING: Self = Self { bits: u8::MAX };
    /// What a rate may read.
    pub const RATE: Self = Self::TIME.with(Self::PLACE).with(Self::STATES).with(Self::SUMS).with(Self::TRAITS);
    /// What a kernel's formula may read.
    pub const KERNEL: Self = Self::PLACE.with(Self::TRAITS).with(Self::PAIR);

    pub fn of(symbol: Symbol) -> Self {
        let kind = match symbol {
            Symbol::Param(_) => Self::NOTHING,
            Symbol::Time => Self::TIME,
            Symbol::State(_) | Symbol::Global(_) => Self::STATES,
            Symbol::Sum(_) => Self::SUMS,
            Symbol::Trait(..) => Self::TRAITS,
            Symbol::Dist | Symbol::Offset(_) => Self::PAIR,
            Symbol::ByPatch(..) | Symbol::Coordinate(..) | Symbol::Patch(_) | Symbol::Map(..) => Self::PLACE,
        };
        match symbol.who() {
            Who::Focal => kind,
            Who::Other => kind.with(Self::PAIR),
        }
    }

    pub const fn with(self, other: Self) -> Self {
        Self { bits: self.bits | other.bits }
    }

    pub fn without(self, other: Self) -> Self {
        Self { bits: self.bits & !other.bits }
    }

    /// Whether it has any of these.
    pub fn has(self, other: Self) -> bool {
        self.bits & other.bits != 0
    }

    /// The last of its kinds, for a message that says what cannot be read.
    pub fn one_in_words(self) -> &'static str {
        IN_WORDS.iter().rfind(|words| self.has(words.kind)).map_or("", |words| words.refused)
    }

    /// All of its kinds, for a message that says what can be read.
    pub fn all_in_words(self) -> String {
        let mut list = vec!["parameters"];
        list.extend(IN_WORDS.iter().filter(|words| self.has(words.kind)).map(|words| words.allowed));
        list.join(", ")
    }
}
