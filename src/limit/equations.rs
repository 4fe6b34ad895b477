//! The deterministic limit of a sites or counts model. What is printed and what is solved are both this.

use crate::expr::Expr;
use crate::graph::{Direction, Symbol};

/// What an equation can read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Quantity {
    /// A parameter, the time, or something local to the focal place. Never a population.
    Given(Symbol),
    /// A state at the focal place: a probability, or a count over the `scale`.
    Unknown(usize),
    /// A state over the whole space: the mean of its probability under the law of the sites, or the sum over
    /// places of its unknown.
    Total(usize),
    /// An index into [`System::integrals`].
    Integral(usize),
    /// A dispersal kernel's sum over every destination from the focal place, those beyond an open edge included.
    /// At a wall, what would leave counts as sent to the focal place, here and in a `ToFocal` integral.
    Outflow(usize),
    /// A kernel's weight between the focal place and itself, its own images included.
    OwnWeight(usize),
    /// An index into the system's Poisson expectations that have no closed form.
    Expectation(usize),
}

/// A kernel applied to a function of the other place: a sum over patches or nodes, or for sites in a line or plane
/// |Γ| ∫ K f dq, with q the law of the sites.
#[derive(Clone, Debug, PartialEq)]
pub struct Integral {
    pub kernel: usize,
    /// `FromFocal` is Σ K(here, there) f(there), a kernel sum; `ToFocal` is Σ K(there, here) f(there), what arrives.
    pub direction: Direction,
    /// Read at the other place. It may read integrals that come earlier in the list.
    pub integrand: Expr<Quantity>,
    /// Whether the focal place is left out with its images, as it is for sites on a lattice or from a table.
    pub without_own: bool,
}

#[derive(Clone, Debug)]
pub struct System {
    /// The time derivative of each state's unknown, the same at every place.
    pub derivatives: Vec<Expr<Quantity>>,
    pub integrals: Vec<Integral>,
    /// What an unknown is multiplied by to be in the units of the output: the `scale`, or 1.
    pub scale: f64,
}
