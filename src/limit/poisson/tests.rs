//! The transform, the series and the tiles, each against a sum by the definition.

use super::{Expectation, PoissonCount, PoissonInput, PoissonTransform};
use crate::error::Result;
use crate::expr::arbitrary::{Arbitrary, seeded};
use crate::expr::{Expr, Interval, Op, Program};
use crate::graph::{ParameterId, StateId, Symbol};
use crate::limit::quantity::Quantity;
use rand::{Rng, RngExt};

type OfCounts = Expr<PoissonInput>;

const PARAMETER: Quantity = Quantity::Given(Symbol::Param(ParameterId::new(0)));
const PARAMETER_VALUE: f64 = 0.7;
const U: OfCounts = Expr::Var(PoissonInput::Count(0));
const V: OfCounts = Expr::Var(PoissonInput::Count(1));
const K: OfCounts = Expr::Var(PoissonInput::Fixed(PARAMETER));

fn number(value: f64) -> OfCounts {
    Expr::Number(value)
}

fn of(op: Op, operand: OfCounts) -> OfCounts {
    Expr::call(op, [operand])
}

fn counts() -> Vec<PoissonCount> {
    vec![PoissonCount::of_state("U", StateId::new(0)), PoissonCount::of_state("V", StateId::new(1))]
}

fn at_means(means: [f64; 2]) -> impl Fn(&Quantity) -> f64 + Copy {
    move |quantity| if let Quantity::Unknown(state) = quantity { means[state.index()] } else { PARAMETER_VALUE }
}

fn at_counts(counts: [f64; 2]) -> impl Fn(&PoissonInput) -> f64 + Copy {
    move |input| if let PoissonInput::Count(count) = input { counts[*count] } else { PARAMETER_VALUE }
}

fn series(summand: OfCounts) -> Expectation {
    Expectation { summand, counts: counts(), origin: None, tabulated: false }
}

#[derive(Debug)]
struct TransformValue {
    value: f64,
    is_closed_form: bool,
}

fn transformed(expr: &OfCounts, means: [f64; 2]) -> Result<TransformValue> {
    let range =
        |quantity: Quantity| if quantity.is_population() { Interval::new(0.0, 1e9) } else { PARAMETER_VALUE.into() };
    let mut expectations = Vec::new();
    let mean = PoissonTransform::standalone(&range, &mut expectations).mean(expr, &counts())?;
    let read = at_means(means);
    let sums = expectations.iter().map(|sum| sum.evaluator().value(read)).collect::<Result<Vec<_>>>()?;
    let value =
        mean.value(|quantity| if let Quantity::Expectation(id) = quantity { sums[*id] } else { read(quantity) });
    Ok(TransformValue { value, is_closed_form: sums.is_empty() })
}

/// The sum of the terms and of their sizes.
struct DirectSum {
    sum: f64,
    sizes: f64,
}

fn term_by_term(expr: &OfCounts, means: [f64; 2]) -> DirectSum {
    let probability =
        |n: f64, mean: f64| if n == 0.0 { (-mean).exp() } else { (n * mean.ln() - mean - libm::lgamma(n + 1.0)).exp() };
    let mut program = Program::of(expr);
    let mut direct = DirectSum { sum: 0.0, sizes: 0.0 };
    for u in (0..50).map(f64::from) {
        for v in (0..50).map(f64::from) {
            let term = program.value(at_counts([u, v])) * probability(u, means[0]) * probability(v, means[1]);
            direct.sum += term;
            direct.sizes += term.abs();
        }
    }
    direct
}

fn with_closed_form(rng: &mut impl Rng) -> OfCounts {
    let sum = [U, V, U + V][rng.random_range(0..3)].clone();
    let polynomial = Expr::sum((0..3).map(|_| {
        number(rng.one_of(&[1.0, -2.0, 0.3]))
            * U.pow(f64::from(rng.random_range(0..4)))
            * V.pow(f64::from(rng.random_range(0..3)))
    }));
    let exponential = [number(1.0), of(Op::Exp, number(0.3) * U - K * V), K.pow(sum.clone() + number(1.0))];
    let divisor = [number(1.0), sum.clone() + K, number(2.0) + K * sum.clone(), sum.clone() + number(3.0)];
    match rng.random_range(0..4) {
        0 => Expr::call(Op::Ratio, [polynomial * sum.clone(), sum]),
        1 => Expr::call(Op::If, [Expr::call(Op::Greater, [sum, number(0.0)]), polynomial, K]),
        _ => polynomial * exponential[rng.random_range(0..3)].clone() / divisor[rng.random_range(0..4)].clone(),
    }
}

#[test]
fn closed_forms_match_their_series() {
    let mut rng = seeded(5);
    for _ in 0..400 {
        let expr = with_closed_form(&mut rng);
        let means = std::array::from_fn(|_| rng.one_of(&[0.0, 1e-8, 0.03, 0.9, 2.5, 6.0]));
        let TransformValue { value, is_closed_form } = transformed(&expr, means).unwrap();
        let DirectSum { sum, sizes } = term_by_term(&expr, means);
        assert!(is_closed_form, "{expr:?}");
        assert!((value - sum).abs() <= 1e-11 * sizes + 1e-30, "{expr:?} at {means:?}: {value}, not {sum}");
    }
}

/// Whether no part of a function is huge at small or middling counts.
fn is_moderate(expr: &OfCounts) -> bool {
    let points = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [2.0, 3.0], [40.0, 0.0], [0.0, 40.0], [40.0, 41.0]];
    let mut moderate = true;
    for point in points {
        expr.visit(&mut |part| moderate &= part.value(at_counts(point)).abs() < 1e7);
    }
    moderate
}

#[test]
fn any_function_matches_its_series() {
    let mut rng = seeded(6);
    let mut checked = 0;
    for _ in 0..1500 {
        let expr = rng.expression(3).substitute(&mut |&variable| [U, V, K][variable].clone());
        let means = std::array::from_fn(|_| rng.one_of(&[0.2, 0.9, 2.5]));
        if !is_moderate(&expr) {
            continue;
        }
        let Ok(TransformValue { value, .. }) = transformed(&expr, means) else { continue };
        let DirectSum { sum, sizes } = term_by_term(&expr, means);
        if sizes.is_finite() {
            assert!((value - sum).abs() <= 1e-9, "{expr:?} at {means:?}: {value}, not {sum}");
            checked += 1;
        }
    }
    assert!(checked > 800, "{checked}");
}

#[test]
fn small_means_keep_their_digits() {
    let ivlev = number(1.0) - of(Op::Exp, -K * U);
    let means = [1e-12, 1.0];
    for expr in [ivlev, number(1.0) - K / (K + U), Expr::call(Op::Ratio, [U, U]), of(Op::Sqrt, U * (U - number(1.0)))] {
        let value = transformed(&expr, means).unwrap().value;
        let expected = term_by_term(&expr, means).sum;
        assert!((value / expected - 1.0).abs() < 1e-12, "{expr:?}");
    }
}

#[test]
fn a_series_that_diverges_says_so() {
    for expr in [of(Op::Exp, number(1e-6) * U * U), U.pow(U), of(Op::Exp, number(0.01) * U * V), number(1.0) / U] {
        let message = transformed(&expr, [2000.0, 1.0]).unwrap_err().to_string();
        assert!(message.contains("diverges"), "{message}");
    }
    assert!(transformed(&U.pow(U), [0.1, 0.0]).is_ok());
    assert!(transformed(&(number(1.0) / (number(1.0) + of(Op::Exp, U * U))), [3.0, 0.0]).is_ok());
}

#[test]
fn tiles_match_the_series() {
    let mut rng = seeded(7);
    let rough = of(Op::Abs, U - V) + Expr::call(Op::Mod, [U, number(2.0)]);
    for summand in [number(1.0) / (number(1.0) + number(0.3) * U + K * V), rough] {
        let mut summed = series(summand.clone()).evaluator();
        let mut fitted = Expectation { tabulated: true, ..series(summand) }.evaluator();
        for _ in 0..60 {
            let means = std::array::from_fn(|_| rng.random::<f64>().powi(4) * 80.0);
            let expected = summed.value(at_means(means)).unwrap();
            let value = fitted.value(at_means(means)).unwrap();
            assert!((value / expected - 1.0).abs() < 1e-10, "at {means:?}: {value}, not {expected}");
        }
    }
}

#[test]
fn derivatives_pass_through_an_expectation() {
    let expectation = series(of(Op::Sqrt, U + K * V));
    let mut list = Vec::new();
    for by in [Quantity::Unknown(StateId::new(1)), PARAMETER] {
        let moved = |step: f64| {
            move |quantity: &Quantity| at_means([1.5, 2.0])(quantity) + if *quantity == by { step } else { 0.0 }
        };
        let below = expectation.evaluator().value(moved(-1e-5)).unwrap();
        let above = expectation.evaluator().value(moved(1e-5)).unwrap();
        let slope = expectation.derivative(by, &mut list).value(|quantity| match quantity {
            Quantity::Expectation(id) => list[*id].evaluator().value(moved(0.0)).unwrap(),
            other => moved(0.0)(other),
        });
        assert!((slope - (above - below) / 2e-5).abs() < 1e-8);
    }
}
