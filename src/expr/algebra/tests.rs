//! Seeded property tests: each form keeps the value, and derivatives match differences.

use crate::expr::arbitrary::{Arbitrary, seeded};
use crate::expr::print::Dialect;
use crate::expr::{Curve, Expr, Interval, Op};
use std::sync::Arc;

type E = Expr<usize>;
const X: E = Expr::Var(0);
const Y: E = Expr::Var(1);
const Z: E = Expr::Var(2);

fn number(value: f64) -> E {
    Expr::Number(value)
}

fn text(expr: &E) -> String {
    expr.code(Dialect::Eco, |&variable| ["x", "y", "z"][variable].into())
}

/// Whether every part has a moderate value, and no jump or kink lies within rounding of the point.
fn is_tame(expr: &E, at: [f64; 3]) -> bool {
    let mut tame = true;
    expr.visit(&mut |part| {
        let value = part.value(|&v| at[v]);
        tame &= value == 0.0 || (1e-4..1e4).contains(&value.abs());
        for step in [-1e-4, 1e-4] {
            for axis in 0..3 {
                let moved = part.value(|&v| at[v] + if v == axis { step } else { 0.0 });
                tame &= (moved - value).abs() < 0.02;
            }
        }
    });
    tame
}

#[test]
fn every_form_keeps_the_value() {
    let mut rng = seeded(3);
    let mut checked = 0;
    for _ in 0..10_000 {
        let expr = rng.expression(3);
        let at: [f64; 3] = std::array::from_fn(|_| rng.inside(Interval::new(-2.0, 2.0)));
        let value = expr.value(|&v| at[v]);
        let mut defined = true;
        expr.visit(&mut |part| defined &= part.value(|&v| at[v]).abs() < 1e4);
        if !defined {
            continue;
        }
        let expanded = Expr::sum(expr.expanded(|&v| v < 2).unwrap().iter().map(|term| term.expr()));
        for form in [expr.simplified(), expr.collected(|&v| v), expanded] {
            let other = form.value(|&v| at[v]);
            assert!((other - value).abs() < 1e-8, "{} became {} at {at:?}", text(&expr), text(&form));
        }
        checked += 1;
    }
    assert!(checked > 5_000);
}

#[test]
fn derivatives_match_differences() {
    let mut rng = seeded(4);
    let mut checked = 0;
    for _ in 0..10_000 {
        let expr = rng.expression(3);
        let at: [f64; 3] = std::array::from_fn(|_| rand::RngExt::random_range(&mut rng, -2.0..3.0));
        if !expr.reads(|&v| v == 0) || !is_tame(&expr, at) {
            continue;
        }
        let moved = |step: f64| expr.value(|&v| at[v] + if v == 0 { step } else { 0.0 });
        let expected = (moved(1e-6) - moved(-1e-6)) / 2e-6;
        let slope = expr.derivative(&0).value(|&v| at[v]);
        // A chain through a point of infinite slope, such as 0^x or a disc of no size, has no value.
        if slope.is_finite() {
            assert!((slope - expected).abs() < 1e-4 * (1.0 + expected.abs()), "{} at {at:?}: {slope}", text(&expr));
            checked += 1;
        }
    }
    assert!(checked > 1_500, "{checked}");
}

#[test]
fn derivatives_pass_through_names_curves_and_kummer() {
    let curve = Arc::new(Curve { name: "c".into(), knots: vec![0.0, 1.0, 3.0], values: vec![1.0, 3.0, 2.0] });
    let body = Expr::Interpolate(curve, Arc::new(Expr::Arg(0))) * Y;
    let applied = Expr::named("f", [("u", X)], body);
    let slopes = [-1.0, 0.5, 2.0, 4.0].map(|x| applied.derivative(&0).value(|&v| [x, 2.0][v]));
    assert_eq!(slopes, [0.0, 4.0, -1.0, 0.0]);
    let kummer = Expr::call(Op::Kummer, [X, Y]);
    for axis in 0..2 {
        let at = |step: f64| move |&v: &usize| [2.7, -4.0][v] + if v == axis { step } else { 0.0 };
        let expected = (kummer.value(at(1e-5)) - kummer.value(at(-1e-5))) / 2e-5;
        assert!((kummer.derivative(&axis).value(at(0.0)) - expected).abs() < 1e-8);
    }
    assert_eq!(Expr::call(Op::Max, [number(0.0), X]).derivative(&0).value(|_| 0.0), 1.0);
}

#[test]
fn like_terms_are_collected_exactly() {
    assert_eq!(text(&(number(0.1) * X + X * number(0.2) - number(0.3) * X).simplified()), "0");
    assert_eq!(text(&(X / number(3.0) + X / number(6.0)).simplified()), "x / 2");
    assert_eq!(text(&(X * (Y - Z) + Z * X).simplified()), "x * y");
    assert_eq!(text(&((X + Y) * Z / (Y + X)).simplified()), "z");
    assert_eq!(text(&Expr::call(Op::Ratio, [X, X]).simplified()), "ratio(x, x)");
    assert_eq!(text(&(Z * X - Z * Y - Z * Z).collected(|&v| v / 2)), "(x - y) * z - z^2");
}

#[test]
fn expansion_has_a_limit() {
    let sum = Expr::sum((0..30).map(Expr::Var));
    assert!(sum.clone().pow(8.0).expanded(|_| true).is_none());
    assert_eq!(sum.pow(2.0).expanded(|_| true).unwrap().len(), 465);
}
