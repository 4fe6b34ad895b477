//! What a model's expressions can read.

use super::ids::{MapId, ParameterId, StateId, SumId, TraitId};
use crate::expr::Expr;

/// An expression of a model. `fn` and `let` stay in it by name.
pub type Formula = Expr<Symbol>;

/// In a kernel, the focal one or (with a prime) the other. Everywhere else it is the focal one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Who {
    Focal,
    Other,
}

/// A variable of a [`Formula`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Symbol {
    /// A parameter with one value.
    Param(ParameterId),
    /// A parameter or column with a value for each patch. It too indexes the graph's parameters.
    ByPatch(ParameterId, Who),
    Time,
    /// `x` (0) or `y` (1).
    Coordinate(usize, Who),
    /// The patch's number, from 1.
    Patch(Who),
    Map(MapId, Who),
    Trait(TraitId, Who),
    /// A state at the focal place: a fraction of its sites, or a count with the focal one included. Rates hold it
    /// when sites or counts are well mixed or on patches, and for counts on a lattice.
    State(StateId),
    /// A state over the whole space, in the units of the output. Rates of well-mixed sites or counts never hold it.
    Global(StateId),
    /// A kernel sum, such as `K[A]`.
    Sum(SumId),
    /// The distance between the focal one and the other.
    Dist,
    /// `dx` (0) or `dy` (1): other minus focal.
    Offset(usize),
}

impl Symbol {
    /// Whether it is fixed in time but differs from place to place.
    pub fn is_local(self) -> bool {
        match self {
            Self::ByPatch(..) | Self::Coordinate(..) | Self::Patch(_) | Self::Map(..) => true,
            Self::Param(_)
            | Self::Time
            | Self::Trait(..)
            | Self::State(_)
            | Self::Global(_)
            | Self::Sum(_)
            | Self::Dist
            | Self::Offset(_) => false,
        }
    }

    /// Whether events change it.
    pub fn is_population(self) -> bool {
        match self {
            Self::State(_) | Self::Global(_) | Self::Sum(_) => true,
            Self::Param(_)
            | Self::ByPatch(..)
            | Self::Time
            | Self::Coordinate(..)
            | Self::Patch(_)
            | Self::Map(..)
            | Self::Trait(..)
            | Self::Dist
            | Self::Offset(_) => false,
        }
    }

    /// Which one of a pair it is read from. One that cannot take a prime counts as the focal one's.
    pub fn who(self) -> Who {
        match self {
            Self::ByPatch(_, who) | Self::Coordinate(_, who) | Self::Patch(who) => who,
            Self::Map(_, who) | Self::Trait(_, who) => who,
            Self::Param(_)
            | Self::Time
            | Self::State(_)
            | Self::Global(_)
            | Self::Sum(_)
            | Self::Dist
            | Self::Offset(_) => Who::Focal,
        }
    }
}
