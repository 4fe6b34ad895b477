//! Symbolic derivatives.

use crate::expr::{Curve, Expr, Op, Variable};
use std::sync::Arc;

impl<V: Variable> Expr<V> {
    /// The partial derivative, simplified. Named functions are written out.
    ///
    /// A jump counts for nothing. At a kink (`min`, `max`, `abs`) this is the derivative from the right, which is the
    /// one that matters to a population at zero.
    pub fn derivative(&self, variable: &V) -> Self {
        self.derivative_by(&mut |other| Self::Number(f64::from(u8::from(other == variable))))
    }

    /// The derivative by the chain rule, given that of each variable.
    pub fn derivative_by(&self, slope_of: &mut dyn FnMut(&V) -> Self) -> Self {
        slope(&self.inlined(), slope_of).simplified()
    }
}

fn slope<V: Variable>(expr: &Expr<V>, slope_of: &mut dyn FnMut(&V) -> Expr<V>) -> Expr<V> {
    if let Expr::Var(variable) = expr {
        return slope_of(variable);
    }
    let slopes: Vec<Expr<V>> = expr.children().iter().map(|child| slope(child, slope_of)).collect();
    match expr {
        _ if slopes.iter().all(Expr::is_zero) => Expr::Number(0.0),
        Expr::Call(Op::Add, _) => Expr::sum(slopes),
        Expr::Call(Op::If, operands) => choose(operands[0].clone(), slopes[1].clone(), slopes[2].clone()),
        Expr::Call(op @ (Op::Min | Op::Max), operands) => extreme_slope(*op, operands, &slopes),
        Expr::Call(Op::Abs, operand) => {
            let both = |expr: &Expr<V>| [expr.clone(), -expr.clone()];
            extreme_slope(Op::Max, &both(&operand[0]), &both(&slopes[0]))
        }
        Expr::Call(op, operands) => {
            let moving = slopes.into_iter().enumerate().filter(|(_, slope)| !slope.is_zero());
            Expr::sum(moving.map(|(index, slope)| through(*op, operands, index, slope)))
        }
        Expr::Interpolate(curve, at) => slopes[0].clone() * curve_slope(curve, at),
        _ => Expr::Number(0.0),
    }
}

fn choose<V: Variable>(condition: Expr<V>, yes: Expr<V>, no: Expr<V>) -> Expr<V> {
    Expr::call(Op::If, [condition, yes, no])
}

/// The part of the derivative that comes through one operand, whose own derivative is `slope`.
fn through<V: Variable>(op: Op, operands: &[Expr<V>], index: usize, slope: Expr<V>) -> Expr<V> {
    let number = Expr::Number;
    let [a, b, c] = [0, 1, 2].map(|index| move || operands[index].clone());
    let whole = || Expr::call(op, operands.iter().cloned());
    let of = |op: Op, operand: Expr<V>| Expr::call(op, [operand]);
    let times = |weight: Expr<V>, value: Expr<V>| Expr::call(Op::Times, [weight, value]);
    let partial = match (op, index) {
        (Op::Mul, _) => Expr::product([&operands[..index], &operands[index + 1..]].concat()),
        (Op::Neg, _) => return -slope,
        (Op::Div | Op::Ratio, 0) => return Expr::call(op, [slope, b()]),
        (Op::Div | Op::Ratio, _) => return -Expr::call(op, [whole() * slope, b()]),
        (Op::Times, 0) => return times(slope, b()),
        (Op::Times, _) => return times(a(), slope),
        (Op::Pow, 0) if b().as_number().is_some_and(|power| power >= 1.0) => b() * a().pow(b() - number(1.0)),
        // A root is infinitely steep at zero, which is harmless if its operand stays there.
        (Op::Pow, 0) => return times(slope * b(), a().pow(b() - number(1.0))),
        (Op::Sqrt, _) => return times(slope, number(0.5) / whole()),
        (Op::Pow, _) => times(whole(), of(Op::Log, a())),
        (Op::Exp, _) => whole(),
        (Op::Log, _) => number(1.0) / a(),
        (Op::Log10, _) => number(std::f64::consts::LOG10_E) / a(),
        (Op::Mod, 0) => number(1.0),
        (Op::Mod, _) => -of(Op::Floor, a() / b()),
        (Op::Sin, _) => of(Op::Cos, a()),
        (Op::Cos, _) => -of(Op::Sin, a()),
        (Op::Tan, _) => number(1.0) + whole().pow(2.0),
        (Op::Tanh, _) => number(1.0) - whole().pow(2.0),
        (Op::Erf, _) => number(std::f64::consts::FRAC_2_SQRT_PI) * of(Op::Exp, -a().pow(2.0)),
        (Op::Acos, _) => number(-1.0) / of(Op::Sqrt, number(1.0) - a().pow(2.0)),
        // Parting the discs loses their common chord, and growing one gains its arc inside the other.
        (Op::DiscOverlap, 0) => number(-2.0) * b() * of(Op::Sin, half_angle(a(), b(), c())),
        (Op::DiscOverlap, 1) => number(2.0) * b() * half_angle(a(), b(), c()),
        (Op::DiscOverlap, _) => number(2.0) * c() * half_angle(a(), c(), b()),
        (Op::Kummer, 0) => {
            // This one has no closed form. A central difference is good to about ten digits.
            let at = |share: f64| Expr::call(op, [a() * number(share), b()]);
            (at(1.00001) - at(0.99999)) / (number(0.00002) * a())
        }
        (Op::Kummer, _) => whole() - (number(1.0) - number(1.0) / a()) * Expr::call(op, [a() + number(1.0), b()]),
        _ => return number(0.0),
    };
    slope * partial
}

/// Half the angle of the arc of one disc's rim that lies inside another disc.
fn half_angle<V: Variable>(dist: Expr<V>, own: Expr<V>, other: Expr<V>) -> Expr<V> {
    let cosine = (dist.clone().pow(2.0) + own.clone().pow(2.0) - other.pow(2.0)) / (Expr::Number(2.0) * dist * own);
    let clamped = Expr::call(Op::Max, [Expr::call(Op::Min, [cosine, Expr::Number(1.0)]), Expr::Number(-1.0)]);
    Expr::call(Op::Acos, [clamped])
}

fn extreme_slope<V: Variable>(op: Op, operands: &[Expr<V>], slopes: &[Expr<V>]) -> Expr<V> {
    // Among the operands that attain the extreme, the one that moves furthest its way takes over.
    let extreme = Expr::call(op, operands.iter().cloned());
    let never = Expr::Number(if op == Op::Max { f64::NEG_INFINITY } else { f64::INFINITY });
    let candidates = operands.iter().zip(slopes).map(|(operand, slope)| {
        choose(Expr::call(Op::Equal, [operand.clone(), extreme.clone()]), slope.clone(), never.clone())
    });
    Expr::call(op, candidates)
}

/// A step function, as one curve that finds the segment and another that holds each segment's slope.
fn curve_slope<V: Variable>(curve: &Curve, at: &Expr<V>) -> Expr<V> {
    let (name, knots) = (format!("{}_slope", curve.name), curve.knots.clone());
    let indices: Vec<f64> = (0..knots.len()).map(|index| index as f64).collect();
    let rises = knots.windows(2).zip(curve.values.windows(2)).map(|(x, y)| (y[1] - y[0]) / (x[1] - x[0]));
    let slopes = Curve { name: name.clone(), knots: indices.clone(), values: rises.chain([0.0]).collect() };
    let started = Expr::call(Op::GreaterEq, [at.clone(), Expr::Number(knots[0])]);
    let segment = Expr::Interpolate(Arc::new(Curve { name, knots, values: indices }), Arc::new(at.clone()));
    started * Expr::Interpolate(Arc::new(slopes), Arc::new(Expr::call(Op::Floor, [segment])))
}
