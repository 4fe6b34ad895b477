//! Closed forms that keep their digits at small means.
//!
//! A mean such as 1 − exp(−u) loses its digits as u goes to 0, just where the fate of a rare state is decided. So each
//! such difference is written as a product, by ₁F₁(1; b; z) − 1 = z ₁F₁(1; b + 1; z)/b. The exponential has b = 1.

use crate::expr::algebra::Monomial;
use crate::expr::{Expr, Op};
use crate::limit::quantity::Quantity;

/// ₁F₁(1; b; z) − 1, as a product. The guarded product keeps z from being multiplied out.
fn kummer_minus_one(b: Expr<Quantity>, z: &Expr<Quantity>) -> Expr<Quantity> {
    let next = Expr::call(Op::Kummer, [b.clone() + 1.0.into(), z.clone()]);
    Expr::call(Op::Times, [z.clone(), next]) / b
}

pub fn exp_minus_one(z: &Expr<Quantity>) -> Expr<Quantity> {
    kummer_minus_one(1.0.into(), z)
}

/// The difference that [`kummer_minus_one`] stands for, if this is its product.
pub fn as_difference(node: &Expr<Quantity>) -> Option<Expr<Quantity>> {
    let Expr::Call(Op::Times, pair) = node else { return None };
    let Expr::Call(Op::Kummer, operands) = &pair[1] else { return None };
    let z = &pair[0];
    let b = (operands[0].clone() - 1.0.into()).simplified();
    let difference = Expr::call(Op::Kummer, [b.clone(), z.clone()]) - 1.0.into();
    z.same_as(&operands[1]).then(|| b * difference)
}

/// f − 1, if a factor is a function f that is 1 at zero density.
fn minus_one(factor: &(Expr<Quantity>, i32)) -> Option<Expr<Quantity>> {
    match factor {
        (Expr::Call(Op::Exp, z), 1) => Some(exp_minus_one(&z[0])),
        (Expr::Call(Op::Kummer, pair), 1) => Some(kummer_minus_one(pair[0].clone(), &pair[1])),
        _ => None,
    }
}

/// f − 1, if a term's factors are those of a plain term and one such function f.
fn extra_factor_minus_one(term: &Monomial<Quantity>, plain: &Monomial<Quantity>) -> Option<Expr<Quantity>> {
    if term.factors.len() != plain.factors.len() + 1 {
        return None;
    }
    let extra: Vec<_> = term.factors.iter().filter(|factor| !plain.factors.contains(factor)).collect();
    if let [only] = extra[..] { minus_one(only) } else { None }
}

/// The mean with like terms collected, and with differences such as 1 − exp(−u) written so that nothing cancels.
pub fn stabilised(mean: &Expr<Quantity>) -> Expr<Quantity> {
    let Some(terms) = mean.expanded(|quantity| quantity.is_population()) else { return mean.simplified() };
    let with_functions: Vec<usize> = (0..terms.len())
        .filter(|&index| terms[index].factors.iter().any(|factor| minus_one(factor).is_some()))
        .collect();

    let mut rewritten: Vec<Option<Expr<Quantity>>> = vec![None; terms.len()];
    for (index, plain) in terms.iter().enumerate() {
        if rewritten[index].is_some() {
            continue;
        }
        // The terms that are this one times some f, each with its f − 1.
        let mut multiples = Vec::new();
        for &other in &with_functions {
            if rewritten[other].is_none()
                && let Some(excess) = extra_factor_minus_one(&terms[other], plain)
            {
                multiples.push((other, excess));
            }
        }
        // If they cancel it at zero density, it goes, and each f becomes f − 1.
        let at_zero = Expr::sum(multiples.iter().map(|&(other, _)| terms[other].coefficient.clone()));
        if !multiples.is_empty() && at_zero.same_as(&-plain.coefficient.clone()) {
            rewritten[index] = Some(0.0.into());
            for (other, excess) in multiples {
                let without_function = Monomial { coefficient: terms[other].coefficient.clone(), ..plain.clone() };
                rewritten[other] = Some(without_function.expr() * excess);
            }
        }
    }
    let parts = rewritten.into_iter().zip(&terms).map(|(rewritten, term)| rewritten.unwrap_or_else(|| term.expr()));
    Expr::sum(parts).simplified()
}
