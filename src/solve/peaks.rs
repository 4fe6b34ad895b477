//! Rates that are high only while the state crosses a narrow band, as `exp(-((A - 500) / 0.1)^2)` is. A long step may
//! have no stage inside the band, and then its error estimate shows nothing.

use super::equations::Equations;
use super::pointwise::Slot;
use super::time::{furthest_beyond, is_jump};
use crate::expr::{Expr, Interval, Op, Program};

/// The shares of a step near which the explicit method looks.
const STAGES: [f64; 5] = [0.0, 0.161, 0.327, 0.9, 1.0];
/// A peak is hidden if it lies beyond what the stages see by this many times their spread.
const HIDDEN: f64 = 10.0;

/// The parts of an expression that may rise and fall again while what they read moves one way.
pub fn peaked_parts(expr: &Expr<Slot>, range: &dyn Fn(Slot) -> Interval) -> Vec<Expr<Slot>> {
    match expr {
        _ if !expr.reads(Slot::is_population) => Vec::new(),
        // A window may be the product or the difference of two steep functions.
        Expr::Call(Op::Add | Op::Mul | Op::Div | Op::Times, _) if has_two_steep_parts(expr) => vec![expr.clone()],
        Expr::Call(Op::Add | Op::Mul | Op::Neg | Op::Times, operands) => {
            operands.iter().flat_map(|operand| peaked_parts(operand, range)).collect()
        }
        _ if may_turn(expr, range) => vec![expr.clone()],
        _ => Vec::new(),
    }
}

/// Whether two different steep functions read the same thing, and no smaller part holds both.
fn has_two_steep_parts(expr: &Expr<Slot>) -> bool {
    let has_two = |expr: &Expr<Slot>| {
        let mut steep: Vec<Expr<Slot>> = Vec::new();
        expr.visit(&mut |node| {
            let is_steep =
                matches!(node, Expr::Call(op, _) if matches!(op, Op::Exp | Op::Tanh | Op::Erf) || is_jump(*op));
            if is_steep && !steep.contains(node) {
                steep.push(node.clone());
            }
        });
        let readers = |slot: &Slot| steep.iter().filter(|part| part.reads(|read| read == slot)).count();
        expr.variables().iter().any(|slot| slot.is_population() && readers(slot) > 1)
    };
    has_two(expr) && !expr.children().iter().any(has_two)
}

/// Whether a function in it is of an operand that turns, or goes up and down by itself.
fn may_turn(expr: &Expr<Slot>, range: &dyn Fn(Slot) -> Interval) -> bool {
    let turns = |operand: &Expr<Slot>| {
        operand.variables().iter().filter(|slot| slot.is_population()).any(|slot| {
            let slope = Program::of(&operand.derivative(slot)).bound(|&slot| range(slot));
            slope.low < 0.0 && slope.high > 0.0
        })
    };
    match expr {
        _ if !expr.reads(Slot::is_population) => false,
        Expr::Interpolate(..) | Expr::Call(Op::Sin | Op::Cos | Op::Mod, _) => true,
        Expr::Call(Op::Div | Op::Ratio, pair) => turns(&pair[1]) || pair.iter().any(|part| may_turn(part, range)),
        Expr::Call(Op::Add | Op::Mul | Op::Neg | Op::Times, parts) => parts.iter().any(|part| may_turn(part, range)),
        _ => expr.children().iter().any(|operand| turns(operand) || may_turn(operand, range)),
    }
}

impl Equations<'_> {
    /// The share of the way through a step at which a rate has a peak that the step cannot have seen, if it has one.
    pub fn hidden_peak(&mut self, times: [f64; 2], states: [&[f64]; 2]) -> Option<f64> {
        if self.peaks.is_empty() {
            return None;
        }
        let places = self.layout.places();
        // For each end of the step, each peak and each of its inputs, the values at every place.
        let [before, after] = [0, 1].map(|end| {
            let is_local = |slot: &Slot| !matches!(slot, Slot::Total(_) | Slot::Derived(_));
            if !self.peaks.iter().all(|peak| peak.inputs().iter().all(is_local)) {
                self.derive_fields(times[end], states[end]);
            }
            let values = self.inputs.values(places, times[end], states[end]);
            let inputs = |peak: &Program<Slot>| peak.inputs().iter().map(|&slot| values.everywhere(slot)).collect();
            self.peaks.iter().map(inputs).collect::<Vec<Vec<Vec<f64>>>>()
        });
        let mut first = None;
        for ((peak, before), after) in self.peaks.iter_mut().zip(&before).zip(&after) {
            let slots = peak.inputs().to_vec();
            for place in 0..places {
                // Along a straight line between the two ends, which meets the same band as the true path.
                let mut bound = |shares: Interval| {
                    peak.bound(|slot| {
                        let input = slots.iter().position(|other| other == slot).unwrap_or(0);
                        let (start, end) = (before[input][place], after[input][place]);
                        Interval::spanning(start + shares.low * (end - start), start + shares.high * (end - start))
                    })
                };
                if let Some(share) = unseen_extreme(&mut bound) {
                    first = Some(first.map_or(share, |first: f64| first.min(share)));
                }
            }
        }
        first
    }
}

fn unseen_extreme(bound: &mut dyn FnMut(Interval) -> Interval) -> Option<f64> {
    let whole = Interval::new(0.0, 1.0);
    let possible = bound(whole);
    let mut seen = bound(Interval::point(0.0));
    let margin = |seen: Interval| HIDDEN * (seen.high - seen.low) + 1e-7 * seen.high.abs() + f64::MIN_POSITIVE;
    for &share in STAGES[1..].iter().rev() {
        seen = seen.hull(bound(Interval::point(share)));
        if possible.high - seen.high <= margin(seen) && seen.low - possible.low <= margin(seen) {
            return None;
        }
    }
    furthest_beyond(bound, whole, seen, margin(seen))
}
