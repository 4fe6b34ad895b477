//! Pieces of sentences and formulas that the documents of all three families share.

use crate::expr::print::{Fence, Inline, Math};
use crate::space::{AXIS_NAMES, Boundary, Domain};

/// A list of the pieces of a sentence, from text and formulas.
macro_rules! sentence {
    ($($piece:expr),* $(,)?) => { vec![$($crate::expr::print::Inline::from($piece)),*] };
}
pub(crate) use sentence;

/// The whole space.
pub const GAMMA: Math = Math::Symbol('Γ');

pub fn primed(mut name: Math, primes: usize) -> Math {
    for _ in 0..primes {
        name = name.primed();
    }
    name
}

/// The letter of a place in a line or a plane.
pub fn place_letter(dimensions: usize) -> Math {
    if dimensions == 1 { Math::name("x") } else { Math::Symbol('𝐱') }
}

/// A place, with its coordinates if it has two: 𝐱 = (x, y).
pub fn with_coordinates(place: Math, dimensions: usize) -> Math {
    let coordinates = Math::List(AXIS_NAMES.into_iter().map(Math::name).collect()).fenced(Fence::Round);
    if dimensions == 2 { place.equals(coordinates) } else { place }
}

/// [low, high]
pub fn closed_interval(low: f64, high: f64) -> Math {
    Math::List(vec![Math::Number(low), Math::Number(high)]).fenced(Fence::Square)
}

/// Some opening words, and then "Γ = [0, 1] × [0, 1]" or the like.
pub fn in_domain(opening: &str, domain: &Domain) -> Vec<Inline> {
    let side = |axis: usize| closed_interval(domain.low[axis], domain.high[axis]);
    let extent = if domain.dimensions == 1 { side(0) } else { Math::Row(vec![side(0), Math::Symbol('×'), side(1)]) };
    match domain.outline {
        Some(_) => sentence![format!("{opening} the part "), GAMMA, " of ", extent, " that has data"],
        None => sentence![format!("{opening} "), GAMMA.equals(extent)],
    }
}

/// What has to be said of kernels at an edge that gives places images.
pub fn remark_on_images(boundary: Boundary) -> Option<&'static str> {
    match boundary {
        Boundary::Periodic => Some("Each kernel is summed over the periodic images. "),
        Boundary::Reflecting => Some("Each kernel is summed over the mirror images. "),
        Boundary::Open | Boundary::Wall => None,
    }
}

/// The `d` of an integral, with its variable.
pub fn differential(variable: Math) -> Math {
    Math::Row(vec![Math::word("d"), variable])
}

/// 𝔼[summand]
pub fn mean_of(summand: Math) -> Math {
    Math::Row(vec![Math::Symbol('𝔼'), summand.fenced(Fence::Square)])
}

/// count ∼ Poisson(mean)
pub fn poisson_law(count: Math, mean: Math) -> Math {
    count.related('∼', Math::word("Poisson").of(vec![mean]))
}
