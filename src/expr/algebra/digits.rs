//! Writing 1 − exp(−u), 1 − (1 + u)^−k and log(1 + u) so that they keep their digits where u is tiny, as it is at the
//! bottom of a trough.
//!
//! In floating point, 1 + u forgets most of a tiny u. So these are put in terms of the two functions that never form
//! that sum: `expm1`, which is exp(u) − 1, and `log1p`, which is log(1 + u).

use crate::expr::{Expr, Op, Variable};
use std::sync::Arc;

/// The names of two functions that most languages have. No model can write them.
pub const EXPM1: &str = "exp − 1";
pub const LOG1P: &str = "log 1 +";
/// Below this, four terms of its series give log(1 + u) better than the logarithm does.
const SMALL: f64 = 1e-3;

/// The rewriting, with what it has to know of the variables.
pub struct Digits<'a, V> {
    /// Whether one may come very near to zero, as a population does.
    pub may_be_tiny: &'a dyn Fn(&V) -> bool,
    /// The value of one that is fixed, and NaN for any other.
    pub constant: &'a dyn Fn(&V) -> f64,
    /// Puts a sum that has been changed in order.
    pub tidy: &'a dyn Fn(Expr<V>) -> Expr<V>,
}

impl<V: Variable> Expr<V> {
    /// The same value, inlined and with the digits of tiny values kept. Parameters have to be numbers by now.
    pub fn keeping_digits(&self, may_be_tiny: &dyn Fn(&V) -> bool) -> Self {
        let digits = Digits { may_be_tiny, constant: &|_| f64::NAN, tidy: &|sum| sum };
        digits.kept(&self.inlined()).inlined()
    }
}

impl<V: Variable> Digits<'_, V> {
    /// The same value, in terms of [`EXPM1`] and [`LOG1P`] wherever a 1 would swallow a tiny number.
    pub fn kept(&self, expr: &Expr<V>) -> Expr<V> {
        expr.rewritten(&mut |node| match &node {
            Expr::Apply(function, _) if [EXPM1, LOG1P].contains(&function.name.as_str()) => node,
            Expr::Apply(function, arguments) => {
                let body = self.kept(&function.body);
                if body == function.body {
                    return node;
                }
                Expr::Apply(Arc::new(function.with_body(body)), arguments.clone())
            }
            Expr::Call(Op::Log, operand) => self.logarithm(&operand[0]).unwrap_or(node),
            Expr::Call(Op::Add, terms) => self.without_cancelling_ones(&node, terms).map_or(node, self.tidy),
            _ => node,
        })
    }

    /// A function's argument may stand for anything.
    fn may_be_tiny(&self, expr: &Expr<V>) -> bool {
        let mut has_argument = false;
        expr.visit(&mut |node| has_argument |= matches!(node, Expr::Arg(_)));
        has_argument || expr.reads(self.may_be_tiny)
    }

    /// The logarithm of a sum, if that is 1 and something that may be tiny.
    fn logarithm(&self, sum: &Expr<V>) -> Option<Expr<V>> {
        let mut terms = sum.flattened(Op::Add);
        let one = terms.iter().position(|term| term.as_number() == Some(1.0))?;
        terms.remove(one);
        self.may_be_tiny(sum).then(|| log1p(Expr::sum(terms)))
    }

    /// A factor less 1, if it is a power whose logarithm may be tiny.
    fn excess(&self, factor: &Expr<V>) -> Option<Expr<V>> {
        let logarithm = match factor {
            Expr::Call(Op::Exp, operand) => operand[0].clone(),
            Expr::Call(Op::Pow, pair) if pair[0].value(self.constant) > 0.0 => {
                pair[1].clone() * Expr::call(Op::Log, [pair[0].clone()])
            }
            Expr::Call(Op::Pow, pair) if self.only_adds(&pair[0]) => pair[1].clone() * self.logarithm(&pair[0])?,
            _ => return None,
        };
        self.may_be_tiny(&logarithm).then(|| expm1(logarithm))
    }

    /// Whether nothing is subtracted in an expression, as nothing is in 1 + aI/k. It then has a logarithm.
    fn only_adds(&self, expr: &Expr<V>) -> bool {
        let mut subtracts = false;
        expr.visit(&mut |node| match node {
            Expr::Number(value) => subtracts |= *value < 0.0,
            Expr::Var(variable) => subtracts |= (self.constant)(variable) < 0.0,
            Expr::Call(Op::Add | Op::Mul | Op::Div | Op::Ratio | Op::Pow | Op::Sqrt | Op::Exp, _) | Expr::Arg(_) => {}
            _ => subtracts = true,
        });
        !subtracts
    }

    /// A sum with exp(u) − 1 in place of each power whose leading 1 cancels in it, if it has any.
    fn without_cancelling_ones(&self, sum: &Expr<V>, terms: &[Expr<V>]) -> Option<Expr<V>> {
        let mut changed: Option<Expr<V>> = None;
        for term in terms {
            let unsigned = if let Expr::Call(Op::Neg, inner) = term { &inner[0] } else { term };
            for factor in unsigned.factors() {
                let Some(excess) = self.excess(&factor) else { continue };
                let so_far = changed.as_ref().unwrap_or(sum);
                if let Some(rewritten) = without_one(so_far, &factor, excess) {
                    changed = Some(rewritten);
                }
            }
        }
        changed
    }
}

/// The hyperbolic tangent keeps its digits near 0, and exp(u) − 1 = tanh(u/2) (exp(u) + 1).
fn expm1<V: Variable>(exponent: Expr<V>) -> Expr<V> {
    let u = || Expr::<V>::Arg(0);
    let body = Expr::call(Op::Tanh, [u() * 0.5.into()]) * (Expr::call(Op::Exp, [u()]) + 1.0.into());
    Expr::named(EXPM1, [("u", exponent)], body)
}

/// Near 0 it is the series u − u²/2 + u³/3 − u⁴/4, by Horner's rule.
fn log1p<V: Variable>(excess: Expr<V>) -> Expr<V> {
    let u = || Expr::<V>::Arg(0);
    let mut series = Expr::Number(0.0);
    for power in (1..=4).rev() {
        series = u() * (Expr::Number(1.0 / f64::from(power)) - series);
    }
    let is_small = Expr::call(Op::Less, [Expr::call(Op::Abs, [u()]), SMALL.into()]);
    let body = Expr::call(Op::If, [is_small, series, Expr::call(Op::Log, [u() + 1.0.into()])]);
    Expr::named(LOG1P, [("u", excess)], body)
}

/// The sum with 1 + `excess` in place of `factor`, and the 1 cancelled. None unless every term that has the factor
/// cancels another where the factor is 1, which shows in the number of terms that are left.
fn without_one<V: Variable>(sum: &Expr<V>, factor: &Expr<V>, excess: Expr<V>) -> Option<Expr<V>> {
    let with_factor_as = |value: Expr<V>| {
        let replaced = sum.rewritten(&mut |node| if node == *factor { value.clone() } else { node });
        replaced.simplified()
    };
    let without_factor = count_terms(&with_factor_as(0.0.into()));
    let with_factor = count_terms(&sum.simplified()).saturating_sub(without_factor);
    if with_factor == 0 {
        return None;
    }
    let left_at_one = count_terms(&with_factor_as(1.0.into()));
    if left_at_one + with_factor != without_factor {
        return None;
    }
    let changed = with_factor_as(excess + 1.0.into());
    (count_terms(&changed) == without_factor).then_some(changed)
}

fn count_terms<V: Variable>(sum: &Expr<V>) -> usize {
    if sum.is_zero() { 0 } else { sum.flattened(Op::Add).len() }
}
