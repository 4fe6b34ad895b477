//! A mean over Poisson counts that has no closed form.

use crate::expr::Expr;
use crate::limit::ExpectationId;
use crate::limit::Quantity;

/// What a function of Poisson counts can read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// An index into a list of [`Count`]s.
    Count(usize),
    Fixed(Quantity),
}

impl Operand {
    pub fn is_count(&self) -> bool {
        matches!(self, Self::Count(_))
    }
}

/// One of several independent Poisson counts.
#[derive(Clone, Debug, PartialEq)]
pub struct Count {
    /// What it counts, for messages.
    pub name: String,
    pub mean: Expr<Quantity>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Expectation {
    pub summand: Expr<Operand>,
    pub counts: Vec<Count>,
    /// Where it comes from, to open a message.
    pub origin: String,
    /// Whether it is wanted at so many places that tables over the means pay.
    pub tabulated: bool,
}

impl Expr<Operand> {
    pub(super) fn has_counts(&self) -> bool {
        self.reads(Operand::is_count)
    }

    /// The counts that it reads, ascending.
    pub(super) fn counts(&self) -> Vec<usize> {
        let index = |operand| if let Operand::Count(index) = operand { Some(index) } else { None };
        let mut counts: Vec<usize> = self.variables().into_iter().filter_map(index).collect();
        counts.sort_unstable();
        counts
    }

    pub(super) fn with_counts(&self, mut replace: impl FnMut(usize) -> Self) -> Self {
        self.substitute(&mut |&operand| {
            if let Operand::Count(index) = operand { replace(index) } else { Self::Var(operand) }
        })
    }

    /// With one count raised by some steps.
    pub(super) fn shifted(&self, count: usize, steps: f64) -> Self {
        self.with_counts(|index| {
            Self::Var(Operand::Count(index)) + Self::Number(if index == count { steps } else { 0.0 })
        })
    }

    /// With each count replaced by what `replace` gives.
    pub fn fixed_at(&self, mut replace: impl FnMut(usize) -> Expr<Quantity>) -> Expr<Quantity> {
        self.substitute(&mut |&operand| match operand {
            Operand::Count(index) => replace(index),
            Operand::Fixed(quantity) => Expr::Var(quantity),
        })
    }

    /// An expression that reads no counts, as what it is.
    pub(super) fn fixed(&self) -> Expr<Quantity> {
        self.fixed_at(|_| Expr::Number(f64::NAN))
    }
}

impl Expr<Quantity> {
    pub(super) fn lifted(&self) -> Expr<Operand> {
        self.substitute(&mut |&quantity| Expr::Var(Operand::Fixed(quantity)))
    }
}

impl Expectation {
    /// The quantities that its means and its summand read.
    pub fn inputs(&self) -> Vec<Quantity> {
        Expr::sum(self.counts.iter().map(|count| count.mean.clone()).chain([self.summand.fixed()])).variables()
    }

    /// With its means, and each quantity that its summand reads, rewritten. A count whose mean is then 0 is dropped.
    pub fn with_quantities(mut self, rewrite: &mut dyn FnMut(&Expr<Quantity>) -> Expr<Quantity>) -> Self {
        self.counts.iter_mut().for_each(|count| count.mean = rewrite(&count.mean));
        let before = |count: usize| self.counts[..count].iter().filter(|other| !other.mean.is_zero()).count();
        self.summand = self.summand.substitute(&mut |&operand| match operand {
            Operand::Count(count) if self.counts[count].mean.is_zero() => 0.0.into(),
            Operand::Count(count) => Expr::Var(Operand::Count(before(count))),
            Operand::Fixed(quantity) => rewrite(&Expr::Var(quantity)).lifted(),
        });
        self.counts.retain(|count| !count.mean.is_zero());
        self
    }

    /// The quantity that stands for it, once it is in a list.
    pub fn listed(self, list: &mut Vec<Self>) -> Expr<Quantity> {
        if !self.summand.has_counts() {
            return self.summand.fixed();
        }
        let same = |other: &Self| {
            other.counts.len() == self.counts.len()
                && other.counts.iter().zip(&self.counts).all(|(left, right)| left.mean == right.mean)
                && other.summand.same_as(&self.summand)
        };
        let index = list.iter().position(same).unwrap_or(list.len());
        if index == list.len() {
            list.push(self);
        }
        Expr::Var(Quantity::Expectation(ExpectationId::new(index)))
    }

    /// The derivative of E f(U) by the mean of U is E[f(U + 1) − f(U)].
    pub fn derivative(&self, by: Quantity, list: &mut Vec<Self>) -> Expr<Quantity> {
        let mut mean_of = |summand: Expr<Operand>| Self { summand, ..self.clone() }.listed(list);
        let mut parts = vec![mean_of(self.summand.derivative(&Operand::Fixed(by)))];
        for (index, count) in self.counts.iter().enumerate() {
            let slope = count.mean.derivative(&by);
            if !slope.is_zero() {
                parts.push(slope * mean_of((self.summand.shifted(index, 1.0) - self.summand.clone()).simplified()));
            }
        }
        Expr::sum(parts)
    }
}
