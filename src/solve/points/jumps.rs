//! Finding the values at which a formula jumps.

use crate::expr::{Expr, Interval, Op, Program, Variable};
use crate::solve::time::is_comparison;

/// Bounds that are worked out for one switch, which is enough to place a few hundred jumps.
const BOUNDS: usize = 40_000;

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
            Expr::Call(op, _) if is_comparison(*op) || matches!(op, Op::Floor | Op::Ceil) => {
                found.push(Program::of(part));
            }
            _ => {}
        }
    });
    found
}

/// Each value in the range at which a switch of one variable has just changed. Interval bounds find them, so a narrow
/// band is not missed.
pub fn thresholds<V: Variable>(switch: &mut Program<V>, range: [f64; 2]) -> Vec<f64> {
    let mut found = Vec::new();
    let mut pieces = vec![range];
    for _ in 0..BOUNDS {
        let Some([low, high]) = pieces.pop() else { break };
        let bound = switch.bound(|_| Interval::new(low, high));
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
            pieces.extend([[middle, high], [low, middle]]);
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
    for (switch, step) in (0..switches).flat_map(|switch| (0..tries).map(move |step| (switch, step))) {
        let (mut low, mut high) = (at(step), at(step + 1));
        let first = value(switch, low);
        if first.total_cmp(&value(switch, high)).is_ne() {
            for _ in 0..56 {
                let middle = low.midpoint(high);
                *if value(switch, middle) == first { &mut low } else { &mut high } = middle;
            }
            cuts.push(high);
        }
    }
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    cuts
}
