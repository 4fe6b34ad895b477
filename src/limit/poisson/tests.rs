use super::{Count, Expectation, Operand, Transform};
use crate::expr::arbitrary::{Arbitrary, seeded};
use crate::expr::{Expr, Interval, Op};
use crate::graph::Symbol;
use crate::graph::{ParameterId, StateId};
use crate::limit::Quantity;
use rand::{Rng, RngExt};

type E = Expr<Operand>;
const U: E = Expr::Var(Operand::Count(0));
const V: E = Expr::Var(Operand::Count(1));
/// A parameter, whose value is 0.7.
const K: E = Expr::Var(Operand::Fixed(Quantity::Given(Symbol::Param(ParameterId::new(0)))));

fn number(value: f64) -> E {
    Expr::Number(value)
}

fn of(op: Op, operand: E) -> E {
    Expr::call(op, [operand])
}

fn counts() -> Vec<Count> {
    (0..2)
        .map(|state| Count { name: ["U", "V"][state].into(), mean: Expr::Var(Quantity::Unknown(StateId::new(state))) })
        .collect()
}

fn at(means: [f64; 2]) -> impl Fn(&Quantity) -> f64 + Copy {
    move |quantity| if let Quantity::Unknown(state) = quantity { means[state.index()] } else { 0.7 }
}

fn series(summand: E, tabulated: bool) -> Expectation {
    Expectation { summand, counts: counts(), origin: String::new(), tabulated }
}

/// The transform's value, and whether it is a closed form.
fn transformed(expr: &E, means: [f64; 2]) -> crate::Result<(f64, bool)> {
    let range = |quantity: Quantity| if quantity.is_population() { Interval::new(0.0, 1e9) } else { 0.7.into() };
    let mut expectations = Vec::new();
    let mut transform =
        Transform { range: &range, expectations: &mut expectations, origin: String::new(), tabulated: false };
    let mean = transform.mean(expr, &counts())?;
    let sums = expectations.iter().map(|sum| sum.evaluator().value(at(means))).collect::<crate::Result<Vec<_>>>()?;
    let value = mean
        .value(|quantity| if let Quantity::Expectation(index) = quantity { sums[*index] } else { at(means)(quantity) });
    Ok((value, sums.is_empty()))
}

/// The sum of the terms and of their sizes, by the definition.
fn term_by_term(expr: &E, means: [f64; 2]) -> [f64; 2] {
    let probability =
        |n: f64, mean: f64| if n == 0.0 { (-mean).exp() } else { (n * mean.ln() - mean - libm::lgamma(n + 1.0)).exp() };
    let mut program = crate::expr::Program::of(expr);
    (0..50 * 50).map(|index| [f64::from(index / 50), f64::from(index % 50)]).fold([0.0; 2], |[sum, sizes], point| {
        let value = program.value(|operand| if let Operand::Count(count) = operand { point[*count] } else { 0.7 });
        let term = value * probability(point[0], means[0]) * probability(point[1], means[1]);
        [sum + term, sizes + term.abs()]
    })
}

fn with_closed_form(rng: &mut impl Rng) -> E {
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
        let (expr, means) =
            (with_closed_form(&mut rng), [(); 2].map(|()| rng.one_of(&[0.0, 1e-8, 0.03, 0.9, 2.5, 6.0])));
        let ((value, closed), [expected, sizes]) = (transformed(&expr, means).unwrap(), term_by_term(&expr, means));
        assert!(closed, "{expr:?}");
        assert!((value - expected).abs() <= 1e-11 * sizes + 1e-30, "{expr:?} at {means:?}: {value}, not {expected}");
    }
}

#[test]
fn any_function_matches_its_series() {
    let (mut rng, mut checked) = (seeded(6), 0);
    for _ in 0..1500 {
        let expr = rng.expression(3).substitute(&mut |&variable| [U, V, K][variable].clone());
        let means = [(); 2].map(|()| rng.one_of(&[0.2, 0.9, 2.5]));
        let mut moderate = true;
        for [u, v] in
            [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [2.0, 3.0], [40.0, 0.0], [0.0, 40.0], [40.0, 41.0]]
        {
            let read = |operand: &Operand| if let Operand::Count(count) = operand { [u, v][*count] } else { 0.7 };
            expr.visit(&mut |part| moderate &= part.value(read).abs() < 1e7);
        }
        if let Some(Ok((value, _))) = moderate.then(|| transformed(&expr, means))
            && term_by_term(&expr, means)[1].is_finite()
        {
            let expected = term_by_term(&expr, means)[0];
            assert!((value - expected).abs() <= 1e-9, "{expr:?} at {means:?}: {value}, not {expected}");
            checked += 1;
        }
    }
    assert!(checked > 800, "{checked}");
}

#[test]
fn small_means_keep_their_digits() {
    let ivlev = number(1.0) - of(Op::Exp, -K * U);
    for expr in [ivlev, number(1.0) - K / (K + U), Expr::call(Op::Ratio, [U, U]), of(Op::Sqrt, U * (U - number(1.0)))] {
        let (value, expected) = (transformed(&expr, [1e-12, 1.0]).unwrap().0, term_by_term(&expr, [1e-12, 1.0])[0]);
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
        let [mut summed, mut fitted] = [false, true].map(|tabulated| series(summand.clone(), tabulated).evaluator());
        for _ in 0..60 {
            let means = [(); 2].map(|()| rng.random::<f64>().powi(4) * 80.0);
            let [expected, value] = [summed.value(at(means)).unwrap(), fitted.value(at(means)).unwrap()];
            assert!((value / expected - 1.0).abs() < 1e-10, "at {means:?}: {value}, not {expected}");
        }
    }
}

#[test]
fn derivatives_pass_through_an_expectation() {
    let (expectation, mut list) = (series(of(Op::Sqrt, U + K * V), false), Vec::new());
    for by in [Quantity::Unknown(StateId::new(1)), Quantity::Given(Symbol::Param(ParameterId::new(0)))] {
        let moved =
            |step: f64| move |quantity: &Quantity| at([1.5, 2.0])(quantity) + if *quantity == by { step } else { 0.0 };
        let [below, above] = [-1e-5, 1e-5].map(|step| expectation.evaluator().value(moved(step)).unwrap());
        let slope = expectation.derivative(by, &mut list).value(|quantity| match quantity {
            Quantity::Expectation(index) => list[*index].evaluator().value(moved(0.0)).unwrap(),
            other => moved(0.0)(other),
        });
        assert!((slope - (above - below) / 2e-5).abs() < 1e-8);
    }
}
