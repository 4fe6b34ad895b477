//! Writing 1 − exp(−x) so that it keeps its digits where x is small, as it is at the bottom of a trough.

use crate::expr::{Expr, Op, Variable};

impl<V: Variable> Expr<V> {
    /// A sum with exp(u) − 1 in place of each exponential whose leading 1 cancels in it, if it has any.
    /// `excess_of` gives that for a factor, or nothing if the factor is no exponential worth changing.
    pub fn without_cancelling_ones(&self, excess_of: &impl Fn(&Self) -> Option<Self>) -> Option<Self> {
        let Self::Call(Op::Add, terms) = self else { return None };
        let mut changed: Option<Self> = None;
        for term in terms.iter() {
            let unsigned = if let Self::Call(Op::Neg, inner) = term { &inner[0] } else { term };
            for factor in unsigned.factors() {
                let Some(excess) = excess_of(&factor) else { continue };
                changed = without_one(changed.as_ref().unwrap_or(self), &factor, excess).or(changed);
            }
        }
        changed
    }
}

/// None unless every term that has the factor cancels another where the factor is 1.
fn without_one<V: Variable>(sum: &Expr<V>, factor: &Expr<V>, excess: Expr<V>) -> Option<Expr<V>> {
    let with =
        |value: Expr<V>| sum.rewritten(&mut |node| if node == *factor { value.clone() } else { node }).simplified();
    let terms = |sum: &Expr<V>| if sum.is_zero() { 0 } else { sum.flattened(Op::Add).len() };
    let rest = with(0.0.into());
    let holders = terms(&sum.simplified()).checked_sub(terms(&rest)).filter(|&holders| holders > 0)?;
    if terms(&with(1.0.into())) + holders != terms(&rest) {
        return None;
    }
    let changed = with(excess + 1.0.into());
    (terms(&changed) == terms(&rest)).then_some(changed)
}
