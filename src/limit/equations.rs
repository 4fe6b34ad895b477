//! The deterministic limit of a sites or counts model. What is printed and what is solved are both this.

use super::Expectation;
use crate::expr::{Expr, Op};
use crate::graph::{Change, Direction, KernelId, StateId, Symbol, Via};
use crate::space::id_type;

id_type! {
    /// One of a system's `integrals`.
    IntegralId
}

id_type! {
    /// One of a system's `expectations`.
    ExpectationId
}

/// How the limit treats the counts at one place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Average {
    /// Each term is averaged over independent Poisson counts (the Durrett–Levin transform).
    Poisson,
    /// Each count is replaced by its mean.
    None,
}

/// What an equation can read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Quantity {
    /// A parameter, the time, or something local to the focal place. Never a population.
    Given(Symbol),
    /// A state at the focal place: a probability, or a count over the `scale`.
    Unknown(StateId),
    /// A state over the whole space: the mean of its probability under the law of the sites, or the sum over
    /// places of its unknown.
    Total(StateId),
    /// An index into [`System::integrals`].
    Integral(IntegralId),
    /// A dispersal kernel's sum over every destination from the focal place, those beyond an open edge included.
    /// At a wall, what would leave counts as sent to the focal place, here and in a `ToFocal` integral.
    Outflow(KernelId),
    /// A kernel's weight between the focal place and itself, its own images included.
    OwnWeight(KernelId),
    /// An index into [`System::expectations`].
    Expectation(ExpectationId),
}

impl Quantity {
    /// Whether it may change as the unknowns do.
    pub fn is_population(self) -> bool {
        matches!(self, Self::Unknown(_) | Self::Total(_) | Self::Integral(_) | Self::Expectation(_))
    }

    /// Whether it may differ from one place or individual to the next.
    pub(super) fn varies(&self) -> bool {
        !matches!(self, Self::Given(Symbol::Param(_) | Symbol::Time))
    }
}

impl Expr<Quantity> {
    /// As a factor that is the same everywhere, times one that varies, over a divisor that is the same everywhere.
    pub(super) fn split_constant(&self) -> [Self; 3] {
        let (top, bottom) = match self {
            Self::Call(Op::Div, pair) if !pair[1].reads(Quantity::varies) => (&pair[0], pair[1].clone()),
            _ => (self, Self::Number(1.0)),
        };
        let (varying, constant): (Vec<_>, Vec<_>) =
            top.flattened(Op::Mul).into_iter().partition(|factor| factor.reads(Quantity::varies));
        [Self::product(constant), Self::product(varying), bottom]
    }

    /// Writes out the functions whose bodies differ from place to place.
    pub fn localised(&self) -> Self {
        let is_local = |quantity: &Quantity| !matches!(quantity, Quantity::Given(symbol) if !symbol.is_local());
        self.rewritten(&mut |node| match &node {
            Self::Apply(function, arguments) if function.body.reads(is_local) => {
                function.applied(arguments).localised()
            }
            _ => node,
        })
    }
}

/// A kernel applied to a function of the other place: a sum over patches or nodes, or for sites in a line or plane
/// |Γ| ∫ K f dq, with q the law of the sites.
#[derive(Clone, Debug, PartialEq)]
pub struct Integral {
    pub kernel: KernelId,
    /// `FromFocal` is Σ K(here, there) f(there), a kernel sum; `ToFocal` is Σ K(there, here) f(there), what arrives.
    pub direction: Direction,
    /// Read at the other place. It may read integrals that come earlier in the list.
    pub integrand: Expr<Quantity>,
    /// Whether the focal place is left out with its images, as it is for sites on a lattice or from a table.
    pub without_own: bool,
}

/// One transition's part in the equations.
#[derive(Clone, Debug)]
pub struct Term {
    /// The jumps at the focal place, leaving out the product that lands elsewhere.
    pub changes: Vec<Change>,
    /// The kernel and state of the product that lands elsewhere.
    pub via: Option<Via>,
    /// Firings per unit time at the focal place, per site or over the `scale`. With `via`, those that send their
    /// product from here to there come at this rate times K(here, there).
    pub rate: Expr<Quantity>,
}

impl Term {
    /// The births and the deaths of a `net`, from its signed rate.
    pub(super) fn halves(state: StateId, rate: &Expr<Quantity>) -> [Self; 2] {
        [1, -1].map(|sign| {
            let rate = Expr::call(Op::Max, [Expr::Number(sign as f64) * rate.clone(), Expr::Number(0.0)]);
            Self { changes: vec![Change { state, by: sign }], via: None, rate }
        })
    }
}

/// A `when`, in terms of the unknowns. Nothing is dropped from it as the `scale` grows.
#[derive(Clone, Debug)]
pub struct Reset {
    pub condition: Expr<Quantity>,
    /// All are read before any is set.
    pub assignments: Vec<NewValue>,
    pub line: usize,
}

/// What a `when` line sets a state's unknown to.
#[derive(Clone, Debug)]
pub struct NewValue {
    pub state: StateId,
    pub value: Expr<Quantity>,
}

/// Σ Π K(here, there) u(there), over the places other than the focal one: a joint cumulant of kernel sums of one state.
/// It stands in the equations as a named function, whose body adds it up the long way.
#[derive(Clone, Debug, PartialEq)]
pub struct Cumulant {
    /// Ascending; a kernel may come more than once.
    pub kernels: Vec<KernelId>,
    pub state: StateId,
}

impl Cumulant {
    /// The name of its function, which no model can write.
    pub fn name(&self) -> String {
        let kernels: String = self.kernels.iter().map(|kernel| format!("{} ", kernel.index())).collect();
        format!("cumulant {kernels}{}", self.state.index())
    }
}

#[derive(Clone, Debug)]
pub struct System {
    /// The time derivative of each state's unknown, the same at every place.
    pub derivatives: Vec<Expr<Quantity>>,
    pub integrals: Vec<Integral>,
    /// Poisson averages with no closed form. One never reads another, and it reads only integrals that come before
    /// any that reads it. [`Expectation::evaluator`] gives the value.
    pub expectations: Vec<Expectation>,
    pub cumulants: Vec<Cumulant>,
    /// One for each of the graph's transitions. Those of `net` are the positive and negative parts of one rate.
    pub terms: Vec<Term>,
    pub interventions: Vec<Reset>,
    /// What an unknown is multiplied by to be in the units of the output: the `scale`, or 1.
    pub scale: f64,
    /// What was asked for, or else the default for the model.
    pub average: Average,
    /// What a reader of the equations or their solution should be told.
    pub notes: Vec<String>,
}

impl System {
    pub fn has_same_equations(&self, other: &Self) -> bool {
        self.derivatives == other.derivatives
            && self.integrals == other.integrals
            && self.expectations == other.expectations
    }

    /// The partial derivative with respect to a quantity, the other unknowns, totals and integrals being held fixed.
    /// It goes through expectations, and may add to their list.
    ///
    /// Where a per-capita rate is 0/0, as a frequency is in an empty place, the term is 0 but its derivative is NaN.
    pub fn derivative(&mut self, expr: &Expr<Quantity>, by: Quantity) -> Expr<Quantity> {
        expr.derivative_by(&mut |&quantity| match quantity {
            _ if quantity == by => Expr::Number(1.0),
            Quantity::Expectation(index) => self.expectations[index].clone().derivative(by, &mut self.expectations),
            _ => Expr::Number(0.0),
        })
    }

    /// The quantities that an expression reads, with those that its expectations read in their stead.
    pub fn inputs(&self, expr: &Expr<Quantity>) -> Vec<Quantity> {
        let through = |quantity| match quantity {
            Quantity::Expectation(index) => self.expectations[index].inputs(),
            other => vec![other],
        };
        let mut inputs: Vec<Quantity> = expr.variables().into_iter().flat_map(through).collect();
        inputs.sort_unstable();
        inputs.dedup();
        inputs
    }
}
