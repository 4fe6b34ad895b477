//! Rates that are high only while the state crosses a narrow band, as `exp(-((A - 500) / 0.1)^2)` is.
//!
//! A long step may have no stage inside the band, and then its error estimate shows nothing. So the parts of the
//! equations that can rise and fall again are found beforehand, and after each step they are searched by interval
//! bounds.

use super::pointwise::{Slot, SlotValues};
use super::time::{furthest_beyond, is_jump, margin_beyond};
use super::tuning::ANY_AMOUNT;
use super::tuning::peaks::{HIDDEN, STAGES};
use super::vector::{largest, least};
use crate::expr::{Expr, Interval, Op, Program};

#[derive(Default)]
pub struct PeakFinder {
    /// The parts that may have a peak.
    parts: Vec<Program<Slot>>,
}

/// What one such part reads at one moment.
pub struct PeakInputs {
    /// By input, and then by place.
    values: Vec<Vec<f64>>,
}

impl PeakFinder {
    /// For expressions that read these `given` fields.
    pub fn new(exprs: &[Expr<Slot>], given: &[Vec<f64>]) -> Self {
        let ranges: Vec<_> = given.iter().map(|field| Interval::new(least(field), largest(field))).collect();
        let range =
            |slot: Slot| if let Slot::Given(field) = slot { ranges[field] } else { Interval::new(0.0, ANY_AMOUNT) };
        let mut parts = Vec::new();
        for part in exprs.iter().flat_map(|expr| peaked_parts(expr, &range)) {
            if !parts.contains(&part) {
                parts.push(part);
            }
        }
        Self { parts: parts.iter().map(Program::of).collect() }
    }

    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// Whether any part needs the totals or the derived fields.
    pub fn reads_other_places(&self) -> bool {
        self.parts.iter().flat_map(|part| part.inputs()).any(|slot| matches!(slot, Slot::Total(_) | Slot::Derived(_)))
    }

    /// For each part.
    pub fn read_inputs(&self, values: SlotValues) -> Vec<PeakInputs> {
        let inputs_of = |part: &Program<Slot>| PeakInputs {
            values: part.inputs().iter().map(|&slot| values.everywhere(slot)).collect(),
        };
        self.parts.iter().map(inputs_of).collect()
    }

    /// The least share of the way between the two ends of a step at which any part has a hidden peak at any place.
    pub fn first_hidden(&mut self, places: usize, before: &[PeakInputs], after: &[PeakInputs]) -> Option<f64> {
        let mut first: Option<f64> = None;
        for ((part, before), after) in self.parts.iter_mut().zip(before).zip(after) {
            let slots = part.inputs().to_vec();
            for place in 0..places {
                // Along a straight line between the two ends, which meets the same band as the true path.
                let mut bound = |shares: Interval| {
                    part.bound(|slot| {
                        let input = slots.iter().position(|other| other == slot).unwrap_or(0);
                        let start = before.values[input][place];
                        let change = after.values[input][place] - start;
                        Interval::spanning(start + shares.low * change, start + shares.high * change)
                    })
                };
                if let Some(share) = unseen_extreme(&mut bound) {
                    first = Some(first.map_or(share, |first| first.min(share)));
                }
            }
        }
        first
    }
}

/// The share of a step at which a function, given by its `bound` over shares, goes far beyond what the stages see.
fn unseen_extreme(bound: &mut dyn FnMut(Interval) -> Interval) -> Option<f64> {
    let whole_step = Interval::new(0.0, 1.0);
    let possible = bound(whole_step);
    let mut seen = bound(Interval::point(0.0));
    for share in STAGES {
        seen = seen.hull(bound(Interval::point(share)));
        let margin = margin_beyond(seen, HIDDEN);
        if possible.high - seen.high <= margin && seen.low - possible.low <= margin {
            return None;
        }
    }
    furthest_beyond(bound, whole_step, seen, margin_beyond(seen, HIDDEN))
}

/// The parts of an expression that may rise and fall again while what they read moves one way.
fn peaked_parts(expr: &Expr<Slot>, range: &dyn Fn(Slot) -> Interval) -> Vec<Expr<Slot>> {
    if !expr.reads(Slot::is_population) {
        return Vec::new();
    }
    // A window may be the product or the difference of two steep functions.
    if matches!(expr, Expr::Call(Op::Add | Op::Mul | Op::Div | Op::Times, _)) && joins_two_steep_parts(expr) {
        return vec![expr.clone()];
    }
    if let Expr::Call(Op::Add | Op::Mul | Op::Neg | Op::Times, operands) = expr {
        return operands.iter().flat_map(|operand| peaked_parts(operand, range)).collect();
    }
    if may_have_peak(expr, range) { vec![expr.clone()] } else { Vec::new() }
}

/// Whether an expression has two steep parts, and no smaller part of it has both.
fn joins_two_steep_parts(expr: &Expr<Slot>) -> bool {
    has_two_steep_parts(expr) && !expr.children().iter().any(has_two_steep_parts)
}

/// Whether two different steep functions in an expression read the same thing.
fn has_two_steep_parts(expr: &Expr<Slot>) -> bool {
    let is_steep = |op: Op| matches!(op, Op::Exp | Op::Tanh | Op::Erf) || is_jump(op);
    let mut steep: Vec<Expr<Slot>> = Vec::new();
    expr.visit(&mut |node| {
        if matches!(node, Expr::Call(op, _) if is_steep(*op)) && !steep.contains(node) {
            steep.push(node.clone());
        }
    });
    let readers = |slot: &Slot| steep.iter().filter(|part| part.reads(|read| read == slot)).count();
    expr.variables().iter().any(|slot| slot.is_population() && readers(slot) > 1)
}

/// Whether a function in an expression goes up and down by itself, or is of an operand that does.
fn may_have_peak(expr: &Expr<Slot>, range: &dyn Fn(Slot) -> Interval) -> bool {
    if !expr.reads(Slot::is_population) {
        return false;
    }
    let has_one_within = |part: &Expr<Slot>| may_have_peak(part, range);
    match expr {
        Expr::Interpolate(..) | Expr::Call(Op::Sin | Op::Cos | Op::Mod, _) => true,
        Expr::Call(Op::Div | Op::Ratio, pair) => may_turn(&pair[1], range) || pair.iter().any(has_one_within),
        Expr::Call(Op::Add | Op::Mul | Op::Neg | Op::Times, parts) => parts.iter().any(has_one_within),
        Expr::Call(..) | Expr::Apply(..) | Expr::Var(_) | Expr::Number(_) | Expr::Arg(_) => {
            expr.children().iter().any(|operand| may_turn(operand, range) || has_one_within(operand))
        }
    }
}

/// Whether an expression's derivative by something in the population may have either sign.
fn may_turn(expr: &Expr<Slot>, range: &dyn Fn(Slot) -> Interval) -> bool {
    expr.variables().iter().filter(|slot| slot.is_population()).any(|slot| {
        let slope = Program::of(&expr.derivative(slot)).bound(|&slot| range(slot));
        slope.low < 0.0 && slope.high > 0.0
    })
}
