//! The deterministic limit of a sites or counts model. What is printed and what is solved are both this.

use super::poisson::Expectation;
use super::quantity::{IntegralId, Quantity, unknown};
use crate::expr::{Expr, Op};
use crate::graph::{Change, Direction, KernelId, KernelSum, StateId, Via};

/// How the limit treats the counts at one place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Average {
    /// Each term is averaged over independent Poisson counts (the Durrett–Levin transform).
    Poisson,
    /// Each count is replaced by its mean.
    None,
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

impl Integral {
    /// Σ K(here, there) f(there) over all places.
    pub(super) fn around(kernel: KernelId, integrand: Expr<Quantity>) -> Self {
        Self { kernel, direction: Direction::FromFocal, integrand, without_own: false }
    }

    /// Σ K(there, here) f(there) over all places.
    pub(super) fn arriving(kernel: KernelId, integrand: Expr<Quantity>) -> Self {
        Self { kernel, direction: Direction::ToFocal, integrand, without_own: false }
    }

    /// A model's `K[A + B]`, over all places.
    pub(super) fn of_kernel_sum(sum: &KernelSum) -> Self {
        Self::around(sum.kernel, Expr::sum(sum.states.iter().copied().map(unknown)))
    }

    /// The states whose unknowns it sums.
    pub fn states(&self) -> Vec<StateId> {
        self.integrand.variables().into_iter().filter_map(Quantity::unknown_state).collect()
    }
}

/// One transition's part in the equations.
#[derive(Clone, Debug)]
pub struct Term {
    /// The jumps at the focal place, leaving out the product that lands elsewhere.
    pub changes: Vec<Change>,
    /// The product that lands elsewhere.
    pub via: Option<Via>,
    /// Firings per unit time at the focal place, per site or over the `scale`. With `via`, those that send their
    /// product from here to there come at this rate times K(here, there).
    pub rate: Expr<Quantity>,
}

impl Term {
    /// The births and the deaths of a `net`, from its signed rate.
    pub(super) fn halves(state: StateId, rate: &Expr<Quantity>) -> [Self; 2] {
        let half = |by: i64| {
            let rate = Expr::call(Op::Max, [Expr::Number(by as f64) * rate.clone(), Expr::Number(0.0)]);
            Self { changes: vec![Change { state, by }], via: None, rate }
        };
        [half(1), half(-1)]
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

/// The equations, with the lists that their quantities point into.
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
    pub(super) fn empty(average: Average) -> Self {
        Self {
            derivatives: Vec::new(),
            integrals: Vec::new(),
            expectations: Vec::new(),
            cumulants: Vec::new(),
            terms: Vec::new(),
            interventions: Vec::new(),
            scale: 1.0,
            average,
            notes: Vec::new(),
        }
    }

    /// The quantity that stands for an integral, which is listed if it is new.
    pub(super) fn integral(&mut self, integral: Integral) -> Expr<Quantity> {
        let index = self.integrals.iter().position(|known| *known == integral).unwrap_or_else(|| {
            self.integrals.push(integral);
            self.integrals.len() - 1
        });
        Expr::Var(Quantity::Integral(IntegralId::new(index)))
    }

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
            Quantity::Expectation(id) => self.expectations[id].clone().derivative(by, &mut self.expectations),
            _ => Expr::Number(0.0),
        })
    }

    /// The quantities that an expression reads, with those that its expectations read in their stead.
    pub fn inputs(&self, expr: &Expr<Quantity>) -> Vec<Quantity> {
        let mut inputs = Vec::new();
        for quantity in expr.variables() {
            match quantity {
                Quantity::Expectation(id) => inputs.extend(self.expectations[id].inputs()),
                other => inputs.push(other),
            }
        }
        inputs.sort_unstable();
        inputs.dedup();
        inputs
    }
}
