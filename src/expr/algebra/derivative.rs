//! Symbolic derivatives, by the chain rule from the leaves of a tree up to its root.
//!
//! The *slope* of a node is its derivative, not yet simplified.

use crate::expr::{Curve, Expr, Op, Variable};
use std::sync::Arc;

/// A central difference takes its operand at these multiples of itself, and is good to about ten digits.
const DIFFERENCE_ABOVE: f64 = 1.00001;
const DIFFERENCE_BELOW: f64 = 0.99999;
/// The gap between them.
const DIFFERENCE_WIDTH: f64 = 0.00002;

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
            // |x| = max(x, −x)
            let both_signs = |expr: &Expr<V>| [expr.clone(), -expr.clone()];
            extreme_slope(Op::Max, &both_signs(&operand[0]), &both_signs(&slopes[0]))
        }
        Expr::Call(op, operands) => {
            let moving = slopes.into_iter().enumerate().filter(|(_, slope)| !slope.is_zero());
            Expr::sum(moving.map(|(index, slope)| through(*op, operands, index, slope)))
        }
        Expr::Interpolate(curve, at) => slopes[0].clone() * curve_slope(curve, at),
        // The first three have no children, and inlining has left none of the last.
        Expr::Number(_) | Expr::Var(_) | Expr::Arg(_) | Expr::Apply(..) => Expr::Number(0.0),
    }
}

fn choose<V: Variable>(condition: Expr<V>, yes: Expr<V>, no: Expr<V>) -> Expr<V> {
    Expr::call(Op::If, [condition, yes, no])
}

/// The part of the derivative that comes through one operand, whose own derivative is `slope`.
fn through<V: Variable>(op: Op, operands: &[Expr<V>], index: usize, slope: Expr<V>) -> Expr<V> {
    let number = Expr::Number;
    let a = || operands[0].clone();
    let b = || operands[1].clone();
    let c = || operands[2].clone();
    let whole = || Expr::call(op, operands.iter().cloned());
    let of = |op: Op, operand: Expr<V>| Expr::call(op, [operand]);
    let times = |weight: Expr<V>, value: Expr<V>| Expr::call(Op::Times, [weight, value]);

    // Most operators give their partial derivative. Those that return early put the slope where it keeps them defined.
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
            // This one has no closed form.
            let at = |share: f64| Expr::call(op, [a() * number(share), b()]);
            (at(DIFFERENCE_ABOVE) - at(DIFFERENCE_BELOW)) / (number(DIFFERENCE_WIDTH) * a())
        }
        (Op::Kummer, _) => whole() - (number(1.0) - number(1.0) / a()) * Expr::call(op, [a() + number(1.0), b()]),
        // These are level between their jumps.
        (Op::Less | Op::LessEq | Op::Greater | Op::GreaterEq | Op::Equal | Op::NotEqual, _)
        | (Op::Not | Op::And | Op::Or | Op::Floor | Op::Ceil | Op::Pi, _) => return number(0.0),
        // A draw has no derivative.
        (Op::Uniform | Op::Normal | Op::Poisson, _) => return number(0.0),
        (Op::Add | Op::If | Op::Min | Op::Max | Op::Abs, _) => unreachable!("`slope` takes all their operands at once"),
    };
    slope * partial
}

/// Half the angle of the arc of one disc's rim that lies inside another disc.
fn half_angle<V: Variable>(dist: Expr<V>, radius: Expr<V>, other_radius: Expr<V>) -> Expr<V> {
    // The law of cosines.
    let squares = dist.clone().pow(2.0) + radius.clone().pow(2.0) - other_radius.pow(2.0);
    let cosine = squares / (Expr::Number(2.0) * dist * radius);
    let clamped = Expr::call(Op::Max, [Expr::call(Op::Min, [cosine, Expr::Number(1.0)]), Expr::Number(-1.0)]);
    Expr::call(Op::Acos, [clamped])
}

/// The slope of a minimum or maximum.
fn extreme_slope<V: Variable>(op: Op, operands: &[Expr<V>], slopes: &[Expr<V>]) -> Expr<V> {
    // Among the operands that attain the extreme, the one that moves furthest its way takes over.
    let extreme = Expr::call(op, operands.iter().cloned());
    let never = Expr::Number(if op == Op::Max { f64::NEG_INFINITY } else { f64::INFINITY });
    let candidates = operands.iter().zip(slopes).map(|(operand, slope)| {
        choose(Expr::call(Op::Equal, [operand.clone(), extreme.clone()]), slope.clone(), never.clone())
    });
    Expr::call(op, candidates)
}

/// The slope of a curve is a step function. It is written as one curve that finds the number of the segment, and
/// another that holds each segment's slope.
fn curve_slope<V: Variable>(curve: &Curve, at: &Expr<V>) -> Expr<V> {
    let Curve { knots, values, .. } = curve;
    let name = format!("{}_slope", curve.name);
    let numbers: Vec<f64> = (0..knots.len()).map(|index| index as f64).collect();
    let mut slopes = Vec::new();
    for next in 1..knots.len() {
        slopes.push((values[next] - values[next - 1]) / (knots[next] - knots[next - 1]));
    }
    // The curve is level beyond its last knot, and before its first.
    slopes.push(0.0);
    let has_started = Expr::call(Op::GreaterEq, [at.clone(), Expr::Number(knots[0])]);

    let number_at = Curve { name: name.clone(), knots: knots.clone(), values: numbers.clone() };
    let slope_by_number = Curve { name, knots: numbers, values: slopes };
    let segment = Expr::call(Op::Floor, [Expr::Interpolate(Arc::new(number_at), Arc::new(at.clone()))]);
    has_started * Expr::Interpolate(Arc::new(slope_by_number), Arc::new(segment))
}
