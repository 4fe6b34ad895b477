//! Taking a rate apart into the terms that are proportional to a kernel sum, and the rest.
//!
//! `d + c * K[A]` becomes `c` for the sum `K[A]`, and `d` for none. The terms always add up to the rate: whatever is
//! not seen to be linear stays in the rest.

use crate::expr::{Expr, Op};
use crate::graph::{Formula, SumId, Symbol};
use std::collections::BTreeMap;

/// The coefficient of each kernel sum, which reads no sum; under `None` is whatever remains.
pub type LinearTerms = BTreeMap<Option<SumId>, Formula>;

/// `rate` has its functions written out.
pub fn linear_terms(rate: &Formula) -> LinearTerms {
    if let Expr::Var(Symbol::Sum(sum)) = rate {
        return LinearTerms::from([(Some(*sum), Expr::Number(1.0))]);
    }
    if let Expr::Call(op, operands) = rate
        && reads_sum(rate)
        && let Some(terms) = terms_of_call(*op, operands)
    {
        return terms;
    }
    LinearTerms::from([(None, rate.clone())])
}

/// None if the operation is not known to be linear in the operands that read a sum.
fn terms_of_call(op: Op, operands: &[Formula]) -> Option<LinearTerms> {
    match (op, operands) {
        (Op::Add, _) => Some(added(operands.iter().map(linear_terms))),
        (Op::Neg, [operand]) => Some(mapped_terms(operand, &|coefficient| -coefficient)),
        (Op::Div | Op::Ratio, [above, below]) if !reads_sum(below) => {
            Some(mapped_terms(above, &|coefficient| Expr::call(op, [coefficient, below.clone()])))
        }
        (Op::Mul, _) => {
            let (with_sum, others): (Vec<_>, Vec<_>) = operands.iter().cloned().partition(reads_sum);
            let [factor] = &with_sum[..] else { return None };
            Some(mapped_terms(factor, &|coefficient| Expr::product(others.iter().cloned().chain([coefficient]))))
        }
        (Op::If, [condition, yes, no]) if !reads_sum(condition) => {
            let choose = |yes: Formula, no: Formula| Expr::call(Op::If, [condition.clone(), yes, no]);
            let if_true = mapped_terms(yes, &|coefficient| choose(coefficient, 0.0.into()));
            let if_false = mapped_terms(no, &|coefficient| choose(0.0.into(), coefficient));
            Some(added([if_true, if_false]))
        }
        // Leaving a rate whole is always right, so a new operation needs nothing here.
        _ => None,
    }
}

fn reads_sum(formula: &Formula) -> bool {
    formula.reads(|symbol| matches!(symbol, Symbol::Sum(_)))
}

/// The terms of a formula, with the same thing done to each coefficient.
fn mapped_terms(formula: &Formula, change: &dyn Fn(Formula) -> Formula) -> LinearTerms {
    linear_terms(formula).into_iter().map(|(sum, coefficient)| (sum, change(coefficient))).collect()
}

fn added(parts: impl IntoIterator<Item = LinearTerms>) -> LinearTerms {
    let mut gathered: BTreeMap<Option<SumId>, Vec<Formula>> = BTreeMap::new();
    for (sum, coefficient) in parts.into_iter().flatten() {
        gathered.entry(sum).or_default().push(coefficient);
    }
    gathered.into_iter().map(|(sum, coefficients)| (sum, Expr::sum(coefficients))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::arbitrary::{Arbitrary, seeded};

    #[test]
    fn the_terms_add_up_to_the_rate() {
        let mut rng = seeded(1);
        let symbols = [Symbol::Sum(SumId::new(0)), Symbol::Sum(SumId::new(1)), Symbol::Time];
        let read = |symbol: &Symbol| if let Symbol::Sum(sum) = symbol { [0.7, 1.9][sum.index()] } else { 0.3 };
        let mut taken_apart = 0;
        for _ in 0..20_000 {
            let rate = rng.expression(3).substitute(&mut |&variable| Expr::Var(symbols[variable])).inlined();
            let terms = linear_terms(&rate);

            let mut total = 0.0_f64;
            let mut size = 0.0;
            for (sum, coefficient) in &terms {
                let value = coefficient.value(read) * sum.map_or(1.0, |sum| read(&Symbol::Sum(sum)));
                total += value;
                size += value.abs();
            }
            assert!(!total.is_finite() || (total - rate.value(read)).abs() <= 1e-9 * (1.0 + size), "{rate:?}");
            taken_apart += usize::from(terms.len() > 1);
        }
        assert!(taken_apart > 100);
    }
}
