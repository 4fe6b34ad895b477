//! Finding the values at which a formula jumps.

use super::tuning::BOUNDS_FOR_A_SWITCH;
use crate::expr::{Expr, Interval, Op, Program, Variable};

/// The comparisons and roundings in an expression that read something, and nothing but what is `wanted`.
pub fn switches<V: Variable>(expr: &Expr<V>, wanted: impl Fn(&V) -> bool) -> Vec<Program<V>> {
    let mut found = Vec::new();
    expr.visit(&mut |part| {
        if !part.reads(|_| true) || part.reads(|variable| !wanted(variable)) || part.has_draw() {
            return;
        }
        match part {
            Expr::Call(Op::Mod, operands) => {
                found.push(Program::of(&Expr::call(Op::Floor, [operands[0].clone() / operands[1].clone()])));
            }
            Expr::Call(op, _) if op.is_comparison() || matches!(op, Op::Floor | Op::Ceil) => {
                found.push(Program::of(part));
            }
            _ => {}
        }
    });
    found
}

/// Each value in the range at which a switch of one variable has just changed. Interval bounds find them, so a narrow
/// band is not missed.
pub fn thresholds<V: Variable>(switch: &mut Program<V>, range: Interval) -> Vec<f64> {
    let mut found = Vec::new();
    let mut pieces = vec![range];
    for _ in 0..BOUNDS_FOR_A_SWITCH {
        let Some(piece) = pieces.pop() else { break };
        let Interval { low, high, .. } = piece;
        let bound = switch.bound(|_| piece);
        if bound.low == bound.high {
            continue;
        }
        let middle = if low < 0.0 && high > 0.0 {
            0.0
        } else {
            // Halving the bits reaches neighbouring numbers in 64 steps, however near to zero they are.
            f64::from_bits(low.abs().to_bits().midpoint(high.abs().to_bits())).copysign(low + high)
        };
        if low < middle && middle < high {
            pieces.push(Interval::new(middle, high));
            pieces.push(Interval::new(low, middle));
        } else if switch.value(|_| low).total_cmp(&switch.value(|_| high)).is_ne() {
            found.push(high);
        }
    }
    found
}

/// The ends of a range, with the points between them at which one of the switches changes, in order. A switch is
/// tried at `tries` steps, and changes at most once in each.
pub fn cut_at_jumps(
    range: Interval,
    switches: usize,
    tries: usize,
    mut value: impl FnMut(usize, f64) -> f64,
) -> Vec<f64> {
    let mut cuts = vec![range.low, range.high];
    let at = |step: usize| range.low + (range.high - range.low) * step as f64 / tries as f64;
    for switch in 0..switches {
        for step in 0..tries {
            if let Some(jump) = bisect(at(step), at(step + 1), |at| value(switch, at)) {
                cuts.push(jump);
            }
        }
    }
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    cuts
}

/// The point at which a switch has just changed, if it differs between the two ends.
fn bisect(mut low: f64, mut high: f64, mut value: impl FnMut(f64) -> f64) -> Option<f64> {
    /// A few more than a number has binary digits.
    const HALVINGS: usize = 56;

    let first = value(low);
    if first.total_cmp(&value(high)).is_eq() {
        return None;
    }
    for _ in 0..HALVINGS {
        let middle = low.midpoint(high);
        if value(middle) == first {
            low = middle;
        } else {
            high = middle;
        }
    }
    Some(high)
}
