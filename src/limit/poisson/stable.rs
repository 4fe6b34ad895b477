//! Closed forms that keep their digits at small means.

use crate::expr::algebra::Monomial;
use crate::expr::{Expr, Op};
use crate::limit::Quantity;

/// ₁F₁(1; b; z) − 1, as z ₁F₁(1; b + 1; z)/b. The guarded product keeps z from being multiplied out.
fn kummer_minus_one(b: Expr<Quantity>, z: &Expr<Quantity>) -> Expr<Quantity> {
    Expr::call(Op::Times, [z.clone(), Expr::call(Op::Kummer, [b.clone() + 1.0.into(), z.clone()])]) / b
}

pub fn exp_minus_one(z: &Expr<Quantity>) -> Expr<Quantity> {
    kummer_minus_one(1.0.into(), z)
}

/// The difference that [`kummer_minus_one`] stands for, if this is its product.
pub fn as_difference(node: &Expr<Quantity>) -> Option<Expr<Quantity>> {
    let Expr::Call(Op::Times, pair) = node else { return None };
    let Expr::Call(Op::Kummer, operands) = &pair[1] else { return None };
    let b = (operands[0].clone() - 1.0.into()).simplified();
    let difference = Expr::call(Op::Kummer, [b.clone(), pair[0].clone()]) - 1.0.into();
    pair[0].same_as(&operands[1]).then(|| b * difference)
}

/// A function that is 1 at zero density, less that 1.
fn excess(factor: &(Expr<Quantity>, i32)) -> Option<Expr<Quantity>> {
    match factor {
        (Expr::Call(Op::Exp, z), 1) => Some(exp_minus_one(&z[0])),
        (Expr::Call(Op::Kummer, pair), 1) => Some(kummer_minus_one(pair[0].clone(), &pair[1])),
        _ => None,
    }
}

/// The mean with like terms collected, and with differences such as 1 − exp(−u) written so that nothing cancels.
pub fn stabilised(mean: &Expr<Quantity>) -> Expr<Quantity> {
    let Some(terms) = mean.expanded(|quantity| quantity.is_population()) else { return mean.simplified() };
    let mut parts: Vec<Option<Expr<Quantity>>> = vec![None; terms.len()];
    let curved: Vec<usize> =
        (0..terms.len()).filter(|&at| terms[at].factors.iter().any(|f| excess(f).is_some())).collect();
    for (index, plain) in terms.iter().enumerate() {
        // The terms that are this one times such a function, each with what it has in excess.
        let kin: Vec<(usize, Expr<Quantity>)> = (curved.iter().copied())
            .filter(|&at| parts[at].is_none() && terms[at].factors.len() == plain.factors.len() + 1)
            .filter_map(|at| {
                let mut own = terms[at].factors.iter().filter(|factor| !plain.factors.contains(factor));
                own.next().filter(|_| own.next().is_none()).and_then(excess).map(|excess| (at, excess))
            })
            .collect();
        let at_zero = Expr::sum(kin.iter().map(|other| terms[other.0].coefficient.clone()));
        if parts[index].is_none() && !kin.is_empty() && at_zero.same_as(&-plain.coefficient.clone()) {
            parts[index] = Some(0.0.into());
            for (at, excess) in kin {
                parts[at] =
                    Some(Monomial { coefficient: terms[at].coefficient.clone(), ..plain.clone() }.expr() * excess);
            }
        }
    }
    Expr::sum(parts.into_iter().zip(&terms).map(|(part, term)| part.unwrap_or_else(|| term.expr()))).simplified()
}
