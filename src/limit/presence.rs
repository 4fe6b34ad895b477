//! Flows that do not fade as their reactant runs out, but stop at once when it is gone.
//!
//! A `total` rate is such a flow, and so in disguise is `A -> 0 at h / A`. Each is written as the flow times the
//! comparison `A > 0`, along which a solver can slide.

use super::quantity::{Quantity, unknown};
use crate::expr::{Expr, Op, Variable};
use crate::graph::StateId;

/// The name of the function that stops a `total` rate once its reactant is gone. No model can write it.
pub const PRESENCE: &str = "𝟙";
/// A value for the other variables at which a flow is unlikely to vanish by chance.
const TYPICAL: f64 = 0.7;

/// 1 while there is any of a state, and 0 once it is gone. Where it is used up as fast as it arrives, this is the
/// share of time for which there is any.
pub fn presence(state: StateId) -> Expr<Quantity> {
    let is_positive = Expr::call(Op::Greater, [Expr::Arg(0), Expr::Number(0.0)]);
    Expr::named(PRESENCE, [("u", unknown(state))], is_positive)
}

/// The same value, with each term like A · h/A written as a flow times the comparison `A > 0`.
pub fn with_presence_shown<V: Variable>(expr: &Expr<V>, is_amount: &impl Fn(&V) -> bool) -> Expr<V> {
    expr.rewritten(&mut |node| {
        if let Expr::Call(Op::Times, pair) = &node
            && let Expr::Var(amount) = &pair[0]
            && is_amount(amount)
            && let Some(flow) = lasting_flow(amount, &pair[1])
        {
            let is_present = Expr::call(Op::Greater, [pair[0].clone(), 0.0.into()]);
            return Expr::call(Op::Times, [is_present, flow]);
        }
        node
    })
}

/// An amount times a per-capita rate, if that tends to a finite flow other than 0 as the amount runs out.
fn lasting_flow<V: Variable>(amount: &V, rate: &Expr<V>) -> Option<Expr<V>> {
    let when_gone = |expr: &Expr<V>| expr.value(|variable| if variable == amount { 0.0 } else { TYPICAL });
    // While there is any of the amount, a ratio over it is a plain quotient.
    let rate = rate.inlined().rewritten(&mut |node| match &node {
        Expr::Call(Op::Ratio, pair) if when_gone(&pair[1]) == 0.0 => Expr::Call(Op::Div, pair.clone()),
        _ => node,
    });
    let terms = (Expr::Var(amount.clone()) * rate).expanded(|variable| variable == amount)?;
    let flow = Expr::sum(terms.iter().map(|term| term.expr()));
    let last = when_gone(&flow);
    (last != 0.0 && last.is_finite()).then_some(flow)
}
