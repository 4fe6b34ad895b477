//! Taking a rate apart into the terms that are proportional to a kernel sum, and the rest.

use crate::expr::{Expr, Op};
use crate::graph::{Formula, SumId, Symbol};
use std::collections::BTreeMap;

/// The coefficient of each kernel sum, which reads no sum; under `None` is whatever remains.
pub type Terms = BTreeMap<Option<SumId>, Formula>;

fn reads_sum(formula: &Formula) -> bool {
    formula.reads(|symbol| matches!(symbol, Symbol::Sum(_)))
}

/// `rate` has its functions written out.
pub fn terms(rate: &Formula) -> Terms {
    let each = |part: &Formula, wrap: &dyn Fn(Formula) -> Formula| -> Terms {
        terms(part).into_iter().map(|(sum, coefficient)| (sum, wrap(coefficient))).collect()
    };
    match rate {
        Expr::Var(Symbol::Sum(sum)) => Terms::from([(Some(*sum), Expr::Number(1.0))]),
        Expr::Call(op, operands) if reads_sum(rate) => match (op, &operands[..]) {
            (Op::Add, _) => added(operands.iter().map(terms)),
            (Op::Neg, [operand]) => each(operand, &|coefficient| -coefficient),
            (Op::Div | Op::Ratio, [above, below]) if !reads_sum(below) => {
                each(above, &|coefficient| Expr::call(*op, [coefficient, below.clone()]))
            }
            (Op::Mul, _) if operands.iter().filter(|factor| reads_sum(factor)).count() == 1 => {
                let (summed, others): (Vec<_>, Vec<_>) = operands.iter().cloned().partition(reads_sum);
                each(&summed[0], &|coefficient| Expr::product(others.iter().cloned().chain([coefficient])))
            }
            (Op::If, [condition, yes, no]) if !reads_sum(condition) => {
                let choose = |yes: Formula, no: Formula| Expr::call(Op::If, [condition.clone(), yes, no]);
                added([each(yes, &|yes| choose(yes, 0.0.into())), each(no, &|no| choose(0.0.into(), no))])
            }
            _ => Terms::from([(None, rate.clone())]),
        },
        _ => Terms::from([(None, rate.clone())]),
    }
}

fn added(parts: impl IntoIterator<Item = Terms>) -> Terms {
    let mut gathered: BTreeMap<Option<SumId>, Vec<Formula>> = BTreeMap::new();
    parts.into_iter().flatten().for_each(|(sum, coefficient)| gathered.entry(sum).or_default().push(coefficient));
    gathered.into_iter().map(|(sum, coefficients)| (sum, Expr::sum(coefficients))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::arbitrary::{Arbitrary, seeded};

    #[test]
    fn the_terms_add_up_to_the_rate() {
        let (mut rng, mut linear) = (seeded(1), 0);
        let symbols = [Symbol::Sum(SumId::new(0)), Symbol::Sum(SumId::new(1)), Symbol::Time];
        let read = |symbol: &Symbol| if let Symbol::Sum(sum) = symbol { [0.7, 1.9][sum.index()] } else { 0.3 };
        for _ in 0..20_000 {
            let rate = rng.expression(3).substitute(&mut |&variable| Expr::Var(symbols[variable])).inlined();
            let terms = terms(&rate);
            let values =
                terms.iter().map(|(sum, own)| own.value(read) * sum.map_or(1.0, |sum| read(&Symbol::Sum(sum))));
            let (total, size) = values.fold((0.0, 0.0), |(total, size), value| (total + value, size + value.abs()));
            assert!(!total.is_finite() || (total - rate.value(read)).abs() <= 1e-9 * (1.0 + size), "{rate:?}");
            linear += usize::from(terms.len() > 1);
        }
        assert!(linear > 100);
    }
}
