//! Functions of Poisson counts, and their means where those have no closed form.

use crate::expr::Expr;
use crate::graph::StateId;
use crate::limit::error::TransitionOrigin;
use crate::limit::quantity::{ExpectationId, Quantity, unknown};

/// What a function of Poisson counts can read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PoissonInput {
    /// An index into a list of [`PoissonCount`]s.
    Count(usize),
    /// Something that is not random.
    Fixed(Quantity),
}

impl PoissonInput {
    pub fn is_count(&self) -> bool {
        matches!(self, Self::Count(_))
    }

    fn count(self) -> Option<usize> {
        match self {
            Self::Count(count) => Some(count),
            Self::Fixed(_) => None,
        }
    }
}

/// The count at this index in a list of them.
pub fn count_at(index: usize) -> Expr<PoissonInput> {
    Expr::Var(PoissonInput::Count(index))
}

/// One of several independent Poisson counts.
#[derive(Clone, Debug, PartialEq)]
pub struct PoissonCount {
    /// What it counts, for messages. It has several names if several counts were added to make it.
    pub names: Vec<String>,
    pub mean: Expr<Quantity>,
}

impl PoissonCount {
    /// A count whose mean is a state's unknown.
    pub fn of_state(name: &str, state: StateId) -> Self {
        Self { names: vec![name.into()], mean: unknown(state) }
    }

    pub fn name(&self) -> String {
        self.names.join(" + ")
    }
}

/// The mean of a summand over independent Poisson counts.
#[derive(Clone, Debug, PartialEq)]
pub struct Expectation {
    pub summand: Expr<PoissonInput>,
    pub counts: Vec<PoissonCount>,
    /// The transition that it comes from, for messages.
    pub origin: Option<TransitionOrigin>,
    /// Whether it is wanted at so many places that tables over the means pay.
    pub tabulated: bool,
}

impl Expr<PoissonInput> {
    pub(super) fn has_counts(&self) -> bool {
        self.reads(PoissonInput::is_count)
    }

    /// The counts that it reads, ascending.
    pub(super) fn counts(&self) -> Vec<usize> {
        let mut counts: Vec<usize> = self.variables().into_iter().filter_map(PoissonInput::count).collect();
        counts.sort_unstable();
        counts
    }

    /// With each count replaced by another function of counts.
    pub(super) fn with_counts(&self, mut replace: impl FnMut(usize) -> Self) -> Self {
        self.substitute(&mut |&input| match input {
            PoissonInput::Count(count) => replace(count),
            PoissonInput::Fixed(_) => Self::Var(input),
        })
    }

    /// With one count raised by some steps.
    pub(super) fn shifted(&self, count: usize, steps: f64) -> Self {
        self.with_counts(|index| count_at(index) + Self::Number(if index == count { steps } else { 0.0 }))
    }

    /// With each count replaced by something that is not random.
    pub fn fixed_at(&self, mut replace: impl FnMut(usize) -> Expr<Quantity>) -> Expr<Quantity> {
        self.substitute(&mut |&input| match input {
            PoissonInput::Count(count) => replace(count),
            PoissonInput::Fixed(quantity) => Expr::Var(quantity),
        })
    }

    /// An expression that reads no counts, as what it is.
    pub fn fixed(&self) -> Expr<Quantity> {
        self.fixed_at(|_| Expr::Number(f64::NAN))
    }
}

impl Expr<Quantity> {
    /// As a function of counts that reads none. It undoes [`Expr::fixed`].
    pub(super) fn lifted(&self) -> Expr<PoissonInput> {
        self.substitute(&mut |&quantity| Expr::Var(PoissonInput::Fixed(quantity)))
    }
}

impl Expectation {
    /// The quantities that its means and its summand read.
    pub fn inputs(&self) -> Vec<Quantity> {
        let means = self.counts.iter().map(|count| count.mean.clone());
        Expr::sum(means.chain([self.summand.fixed()])).variables()
    }

    /// With its means, and each quantity that its summand reads, rewritten. A count whose mean is then 0 is dropped.
    pub fn with_quantities(mut self, rewrite: &mut dyn FnMut(&Expr<Quantity>) -> Expr<Quantity>) -> Self {
        for count in &mut self.counts {
            count.mean = rewrite(&count.mean);
        }
        let kept_before = |count: usize| self.counts[..count].iter().filter(|other| !other.mean.is_zero()).count();
        self.summand = self.summand.substitute(&mut |&input| match input {
            PoissonInput::Count(count) if self.counts[count].mean.is_zero() => 0.0.into(),
            PoissonInput::Count(count) => count_at(kept_before(count)),
            PoissonInput::Fixed(quantity) => rewrite(&Expr::Var(quantity)).lifted(),
        });
        self.counts.retain(|count| !count.mean.is_zero());
        self
    }

    /// The quantity that stands for it in a list, to which it is added if it is new.
    pub fn listed(self, list: &mut Vec<Self>) -> Expr<Quantity> {
        if !self.summand.has_counts() {
            return self.summand.fixed();
        }
        let is_same = |other: &Self| {
            other.counts.len() == self.counts.len()
                && other.counts.iter().zip(&self.counts).all(|(left, right)| left.mean == right.mean)
                && other.summand.same_as(&self.summand)
        };
        let index = list.iter().position(is_same).unwrap_or(list.len());
        if index == list.len() {
            list.push(self);
        }
        Expr::Var(Quantity::Expectation(ExpectationId::new(index)))
    }

    /// By the chain rule. The derivative of E f(U) by the mean of U is E[f(U + 1) − f(U)].
    pub fn derivative(&self, by: Quantity, list: &mut Vec<Self>) -> Expr<Quantity> {
        let mut mean_of = |summand: Expr<PoissonInput>| Self { summand, ..self.clone() }.listed(list);
        let mut parts = vec![mean_of(self.summand.derivative(&PoissonInput::Fixed(by)))];
        for (index, count) in self.counts.iter().enumerate() {
            let slope = count.mean.derivative(&by);
            if !slope.is_zero() {
                let difference = (self.summand.shifted(index, 1.0) - self.summand.clone()).simplified();
                parts.push(slope * mean_of(difference));
            }
        }
        Expr::sum(parts)
    }
}
