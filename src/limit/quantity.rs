//! The variables of the limit equations.
//!
//! A model's formula is an `Expr<Symbol>`, which reads counts. An equation is an `Expr<Quantity>`, which reads the
//! unknowns that stand for those counts, and sums of them over places.

use crate::expr::{Expr, Op, Variable};
use crate::graph::{Formula, KernelId, StateId, Symbol};
use crate::space::id_type;

id_type! {
    /// One of a system's `integrals`.
    IntegralId
}

id_type! {
    /// One of a system's `expectations`.
    ExpectationId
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
    /// A sum over places under a kernel.
    Integral(IntegralId),
    /// A dispersal kernel's sum over every destination from the focal place, those beyond an open edge included.
    /// At a wall, what would leave counts as sent to the focal place, here and in a `ToFocal` integral.
    Outflow(KernelId),
    /// A kernel's weight between the focal place and itself, its own images included.
    OwnWeight(KernelId),
    /// A Poisson average with no closed form.
    Expectation(ExpectationId),
}

/// The pattern of every symbol that is not a population, and so is [`Quantity::Given`] in the equations.
macro_rules! non_population {
    () => {
        Symbol::Param(_)
            | Symbol::ByPatch(..)
            | Symbol::Time
            | Symbol::Coordinate(..)
            | Symbol::Patch(_)
            | Symbol::Map(..)
            | Symbol::Trait(..)
            | Symbol::Dist
            | Symbol::Offset(_)
    };
}
pub(super) use non_population;

pub const TIME: Quantity = Quantity::Given(Symbol::Time);

impl Quantity {
    /// Whether it may change as the unknowns do.
    pub fn is_population(self) -> bool {
        matches!(self, Self::Unknown(_) | Self::Total(_) | Self::Integral(_) | Self::Expectation(_))
    }

    /// Whether it may change along a solution.
    pub(super) fn varies_in_time(&self) -> bool {
        self.is_population() || *self == TIME
    }

    /// Whether it may differ from one place or individual to the next.
    pub(super) fn varies_in_space(&self) -> bool {
        !matches!(self, Self::Given(Symbol::Param(_) | Symbol::Time))
    }

    /// The state, if it is a state's unknown.
    pub(super) fn unknown_state(self) -> Option<StateId> {
        if let Self::Unknown(state) = self { Some(state) } else { None }
    }
}

/// `constant · varying / divisor`, of which only `varying` differs from place to place.
pub struct SplitProduct {
    pub constant: Expr<Quantity>,
    pub varying: Expr<Quantity>,
    pub divisor: Expr<Quantity>,
}

impl SplitProduct {
    pub fn of(expr: &Expr<Quantity>) -> Self {
        let (numerator, divisor) = match expr {
            Expr::Call(Op::Div, pair) if !pair[1].reads(Quantity::varies_in_space) => (&pair[0], pair[1].clone()),
            _ => (expr, Expr::Number(1.0)),
        };
        let (varying, constant): (Vec<_>, Vec<_>) =
            numerator.flattened(Op::Mul).into_iter().partition(|factor| factor.reads(Quantity::varies_in_space));
        Self { constant: Expr::product(constant), varying: Expr::product(varying), divisor }
    }
}

impl Expr<Quantity> {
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

pub fn reads_population(expr: &Expr<Quantity>) -> bool {
    expr.reads(|quantity| quantity.is_population())
}

/// Whether any part of an expression passes a test. The bodies of named functions count as parts.
pub fn has_part<V: Variable>(expr: &Expr<V>, mut test: impl FnMut(&Expr<V>) -> bool) -> bool {
    let mut found = false;
    expr.visit(&mut |part| found = found || test(part));
    found
}

/// Whether it can only be 0 or 1.
pub fn is_truth<V>(expr: &Expr<V>) -> bool {
    matches!(expr, Expr::Call(op, _) if op.is_comparison() || matches!(op, Op::Not | Op::And | Op::Or))
}

pub fn unknown(state: StateId) -> Expr<Quantity> {
    Expr::Var(Quantity::Unknown(state))
}

pub fn total(state: StateId) -> Expr<Quantity> {
    Expr::Var(Quantity::Total(state))
}

/// A symbol that is not a population.
pub fn given_symbol(symbol: Symbol) -> Expr<Quantity> {
    Expr::Var(Quantity::Given(symbol))
}

/// A formula that reads no population.
pub fn given(formula: &Formula) -> Expr<Quantity> {
    formula.substitute(&mut |&symbol| given_symbol(symbol))
}

/// A value under a name, unless it is a single number or variable.
pub fn named(name: &str, body: Expr<Quantity>) -> Expr<Quantity> {
    if body.children().is_empty() {
        return body;
    }
    Expr::named(name, [], body)
}
