//! What a model's expressions can read.

/// In a kernel, the focal one or (with a prime) the other. Everywhere else it is the focal one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Who {
    Focal,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Symbol {
    /// A parameter with one value.
    Param(usize),
    /// A parameter or column with a value for each patch. It too indexes the graph's parameters.
    ByPatch(usize, Who),
    Time,
    /// `x` (0) or `y` (1).
    Coordinate(usize, Who),
    /// The patch's number, from 1.
    Patch(Who),
    Map(usize, Who),
    /// An index into the graph's trait names.
    Trait(usize, Who),
    /// A state at the focal place: a fraction of its sites, or a count with the focal one included. Rates hold it
    /// when sites or counts are well mixed or on patches, and for counts on a lattice.
    State(usize),
    /// A state over the whole space, in the units of the output. Rates of well-mixed sites or counts never hold it.
    Global(usize),
    /// An index into the graph's kernel sums.
    Sum(usize),
    Dist,
    /// `dx` (0) or `dy` (1): other minus focal.
    Offset(usize),
}

impl Symbol {
    /// Whether it is fixed in time but differs from place to place.
    pub fn is_local(self) -> bool {
        matches!(self, Self::ByPatch(..) | Self::Coordinate(..) | Self::Patch(_) | Self::Map(..))
    }

    /// Whether events change it.
    pub fn is_population(self) -> bool {
        matches!(self, Self::State(_) | Self::Global(_) | Self::Sum(_))
    }

    pub fn who(self) -> Who {
        match self {
            Self::ByPatch(_, who) | Self::Coordinate(_, who) | Self::Patch(who) => who,
            Self::Map(_, who) | Self::Trait(_, who) => who,
            _ => Who::Focal,
        }
    }
}
