//! What interval arithmetic can tell of an expression's values before anything is solved.

use super::quantity::Quantity;
use crate::expr::{Expr, Interval, Program, Variable};
use crate::graph::{Family, Graph, Kernel, KernelForm, Symbol};

/// Stands for "any size" where infinity would make products undefined.
pub const LARGE: f64 = 1e15;
pub const ANY_SIGN: Interval = Interval::new(-LARGE, LARGE);
pub const NOT_NEGATIVE: Interval = Interval::new(0.0, LARGE);
pub const POSITIVE: Interval = Interval::new(1.0 / LARGE, LARGE);
pub const NEGATIVE: Interval = Interval::new(-LARGE, -1.0 / LARGE);

/// Ranges that hold a model's quantities in any ordinary solution.
#[derive(Clone, Copy)]
pub struct Ranges<'g> {
    graph: &'g Graph,
    has_negative_kernel: bool,
}

impl<'g> Ranges<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        Self { graph, has_negative_kernel: !graph.kernels.iter().all(|kernel| is_never_negative(kernel, graph)) }
    }

    pub fn of(self, quantity: Quantity) -> Interval {
        match quantity {
            Quantity::Given(Symbol::Time) => NOT_NEGATIVE,
            Quantity::Given(symbol) => self.graph.range(symbol),
            Quantity::Unknown(_) | Quantity::Total(_) => match self.graph.family {
                Family::Sites => Interval::new(0.0, 1.0),
                Family::Counts | Family::Points => NOT_NEGATIVE,
            },
            Quantity::Integral(_) | Quantity::OwnWeight(_) if self.has_negative_kernel => ANY_SIGN,
            Quantity::Integral(_) | Quantity::OwnWeight(_) | Quantity::Outflow(_) => NOT_NEGATIVE,
            Quantity::Expectation(_) => ANY_SIGN,
        }
    }

    /// A range that holds an expression's values.
    pub fn bound(self, expr: &Expr<Quantity>) -> Interval {
        bound(expr, |&quantity| self.of(quantity))
    }

    /// Whether an expression is surely a finite number.
    pub fn is_defined(self, expr: &Expr<Quantity>) -> bool {
        is_defined(self.bound(expr))
    }
}

fn is_never_negative(kernel: &Kernel, graph: &Graph) -> bool {
    match &kernel.form {
        KernelForm::BuiltIn { .. } => true,
        KernelForm::Matrix { values, .. } => values.iter().all(|&value| value >= 0.0),
        KernelForm::Formula { formula, .. } => {
            let dist = Interval::new(0.0, kernel.reach.min(LARGE));
            bound(formula, |&symbol| if symbol == Symbol::Dist { dist } else { graph.range(symbol) }).low >= 0.0
        }
    }
}

/// A range that holds an expression's values, given one for each variable.
pub fn bound<V: Variable>(expr: &Expr<V>, range: impl FnMut(&V) -> Interval) -> Interval {
    Program::of(expr).bound(range)
}

/// Whether every value is a finite number.
pub fn is_defined(range: Interval) -> bool {
    !range.maybe_nan && range.low.is_finite() && range.high.is_finite()
}

/// 1 or −1, if the whole range lies on one side of zero.
pub fn sign(range: Interval) -> Option<f64> {
    (!range.maybe_nan && !range.contains(0.0)).then(|| range.low.signum())
}
