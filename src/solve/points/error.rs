//! Why the density equations of a point model cannot be solved.

use crate::error::{ErrorKind, Fault, Origin};
use crate::expr::{Interval, brief};
use crate::solve::error::with_place;

#[derive(Debug, thiserror::Error)]
pub enum DensityError {
    #[error("a trait's grid needs at least one cell")]
    NoTraitCells,

    #[error(
        "{origin}: `solve` integrates over one trait for each state, but {state} has {} ({}); `gke` prints the equations, \
         and `simulate` with a large `scale` comes close to their solution",
        traits.len(),
        traits.join(", ")
    )]
    SeveralTraits { origin: Origin, state: String, traits: Vec<String> },

    #[error("{origin}: `solve` cannot integrate `{transition}`, because {obstacle}; `simulate` can run it")]
    Unsolvable { origin: Origin, transition: String, obstacle: Obstacle },

    #[error("{origin}: kernel {kernel} is used after `via` but is negative at dist = {}", brief(*dist))]
    NegativeDispersal { origin: Origin, kernel: String, dist: f64 },

    #[error("{origin}: the mass of kernel {kernel} is NaN (not a number)")]
    UndefinedMass { origin: Origin, kernel: String },

    #[error("{origin}: the mass of kernel {kernel} is infinite; end it with `within R`, or cap it with `min`")]
    InfiniteMass { origin: Origin, kernel: String },

    #[error("{origin}: kernel {kernel} is {weight} where the other's trait is {}", brief(*other))]
    BadWeight { origin: Origin, kernel: String, weight: f64, other: f64 },

    #[error(
        "{origin}: {state} starts at a density of {}; it must be finite and not negative",
        with_place(&brief(*density), place)
    )]
    BadStartingDensity { origin: Origin, state: String, density: f64, place: String },

    #[error("{origin}: `solve` cannot integrate a trait that holds more than four draws")]
    StartWithManyDraws { origin: Origin },

    #[error(
        "{origin}: a starting {state} can have {name} = {}, which is outside the trait's range {}..{}",
        brief(*value),
        brief(range.low),
        brief(range.high)
    )]
    StartOutsideRange { origin: Origin, state: String, name: String, value: f64, range: Interval },
}

/// What keeps a transition out of the equations.
#[derive(Debug, thiserror::Error)]
pub enum Obstacle {
    #[error("a product's trait holds more than four draws")]
    ManyDraws,
    #[error("its kernel reads a trait that the product sets, and the parent matters to it too")]
    KernelReadsBoth,
    #[error("its kernel reads the parent's trait, and the product's trait more than that")]
    TraitVaries,
}

impl Fault for DensityError {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::NoTraitCells => ErrorKind::Usage,
            Self::NegativeDispersal { .. }
            | Self::UndefinedMass { .. }
            | Self::InfiniteMass { .. }
            | Self::BadWeight { .. }
            | Self::BadStartingDensity { .. } => ErrorKind::Model,
            Self::SeveralTraits { .. }
            | Self::Unsolvable { .. }
            | Self::StartWithManyDraws { .. }
            | Self::StartOutsideRange { .. } => ErrorKind::Run,
        }
    }
}
