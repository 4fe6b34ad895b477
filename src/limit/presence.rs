//! `A -> 0 at h / A` is a total rate in disguise: it does not fade as A does, and stops when A is gone.

use crate::expr::{Expr, Op, Variable};

/// A value for the other variables at which a flow is unlikely to vanish by chance.
const TYPICAL: f64 = 0.7;

/// The same value, with each such term written as a flow times the comparison `A > 0`, along which a solver can slide.
pub fn with_presence_shown<V: Variable>(expr: &Expr<V>, is_amount: &impl Fn(&V) -> bool) -> Expr<V> {
    expr.rewritten(&mut |node| {
        let Expr::Call(Op::Times, pair) = &node else { return node };
        let flow = match &pair[0] {
            Expr::Var(amount) if is_amount(amount) => lasting_flow(amount, &pair[1]),
            _ => None,
        };
        let Some(flow) = flow else { return node };
        Expr::call(Op::Times, [Expr::call(Op::Greater, [pair[0].clone(), 0.0.into()]), flow])
    })
}

/// An amount times a per-capita rate, if that tends to a finite flow other than 0 as the amount runs out.
fn lasting_flow<V: Variable>(amount: &V, rate: &Expr<V>) -> Option<Expr<V>> {
    let when_gone = |expr: &Expr<V>| expr.value(|own| if own == amount { 0.0 } else { TYPICAL });
    // While there is any of the amount, a ratio over it is a plain quotient.
    let rate = rate.inlined().rewritten(&mut |node| match &node {
        Expr::Call(Op::Ratio, pair) if when_gone(&pair[1]) == 0.0 => Expr::Call(Op::Div, pair.clone()),
        _ => node,
    });
    let terms = (Expr::Var(amount.clone()) * rate).expanded(|own| own == amount)?;
    let flow = Expr::sum(terms.iter().map(|term| term.expr()));
    let last = when_gone(&flow);
    (last != 0.0 && last.is_finite()).then_some(flow)
}
