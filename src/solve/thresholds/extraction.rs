//! Takes the comparisons out of the equations, and puts the shares of time spent on each side in their place.
//!
//! So `if(A < 500, 900, 100)` becomes `below * 900 + (1 - below) * 100`, in which `below` is a given field. It is 0 or
//! 1 away from the threshold, and in between while the solution slides along it.

use super::threshold::{StateThreshold, ThresholdId};
use crate::expr::{Expr, Op};
use crate::graph::StateId;
use crate::limit::{with_presence_shown, without_idle_steps};
use crate::solve::pointwise::{Slot, with_safe_floor};
use crate::solve::time::is_jump;
use crate::solve::tuning::pointwise::TRACE;
use crate::solve::tuning::thresholds::MAX_SPLITS;

/// Which comparisons become thresholds.
#[derive(Clone, Copy, PartialEq)]
pub enum ThresholdScope {
    All,
    /// Just the tests of whether an amount has run out.
    OnlyRunningOut,
}

pub struct ThresholdExtractor<'a> {
    pub thresholds: &'a mut Vec<StateThreshold>,
    /// The fields that differ from place to place. Each threshold adds its own.
    pub given: &'a mut Vec<Vec<f64>>,
    pub places: usize,
    pub scope: ThresholdScope,
}

/// A comparison of smooth functions of the state, which holds when `gap op 0` does.
struct StateComparison {
    node: Expr<Slot>,
    op: Op,
    gap: Expr<Slot>,
}

/// The threshold that serves for a gap.
struct MatchedThreshold {
    id: ThresholdId,
    /// Whether its own gap has the opposite sign.
    is_reversed: bool,
}

/// A constant multiple of one state's amount.
#[derive(Clone, Copy)]
struct AmountMultiple {
    state: StateId,
    factor: f64,
}

impl ThresholdExtractor<'_> {
    /// Each term becomes a blend of its values with a comparison true and false, so it is linear in each share.
    pub fn extract(&mut self, expr: &Expr<Slot>) -> Expr<Slot> {
        let mut expr = with_presence_shown(expr, &|slot| matches!(slot, Slot::Unknown(_)));
        expr = expr.rewritten(&mut with_shared_totals_shown);
        if self.scope == ThresholdScope::All {
            expr = without_idle_steps(&expr, &|slot| slot.is_population() || *slot == Slot::Time);
            expr = expr.rewritten(&mut |node| self.rounding_as_comparison(with_safe_floor(node)));
        }
        if self.first_comparison(&expr).is_none() {
            return expr;
        }

        let mut blends = Vec::new();
        for term in expr.flattened(Op::Add).iter() {
            let mut splits_left = MAX_SPLITS;
            blends.push(self.blend(term, &mut splits_left));
        }
        Expr::sum(blends)
    }

    /// Near any one whole number, `floor`, `ceil` and `mod` are that number and a comparison with it.
    fn rounding_as_comparison(&mut self, node: Expr<Slot>) -> Expr<Slot> {
        let Expr::Call(op @ (Op::Floor | Op::Ceil | Op::Mod), operands) = &node else { return node };
        let unrounded = if *op == Op::Mod { operands[0].clone() / operands[1].clone() } else { operands[0].clone() };
        if !reads_state(&unrounded) || jumps_with_state(&unrounded) {
            return node;
        }

        let nearest = Expr::Var(Slot::Given(self.whole_number_field(&unrounded)));
        let compared = |op: Op| Expr::call(op, [unrounded.clone(), nearest.clone()]);
        if *op == Op::Ceil {
            return nearest.clone() + compared(Op::Greater);
        }
        let floor = nearest.clone() - compared(Op::Less);
        if *op == Op::Floor { floor } else { operands[0].clone() - operands[1].clone() * floor }
    }

    /// The given field that holds the whole number nearest to an expression, with a threshold there.
    fn whole_number_field(&mut self, unrounded: &Expr<Slot>) -> usize {
        let gap_to = |field: usize| (unrounded.clone() - Expr::Var(Slot::Given(field))).simplified();
        for threshold in self.thresholds.iter() {
            if let Some(field) = threshold.whole_number_field
                && threshold.gap == gap_to(field)
            {
                return field;
            }
        }

        let field = self.given.len();
        self.given.push(vec![0.0; self.places]);
        let id = self.threshold_for(gap_to(field)).id;
        self.thresholds[id].whole_number_field = Some(field);
        field
    }

    /// Splits a term on its first comparison, and each of the two results on the next.
    fn blend(&mut self, term: &Expr<Slot>, splits_left: &mut usize) -> Expr<Slot> {
        if *splits_left == 0 {
            return term.clone();
        }
        let Some(comparison) = self.first_comparison(term) else { return term.clone() };
        *splits_left -= 1;

        let share_true = self.share_true(comparison.op, comparison.gap);
        let mut branch = |outcome: f64, share: Expr<Slot>| {
            let settled =
                term.rewritten(&mut |node| if node == comparison.node { Expr::Number(outcome) } else { node });
            // A branch need not be defined on the other side, and `Times` gives 0 for 0 times anything.
            Expr::call(Op::Times, [share, self.blend(&settled.inlined(), splits_left)])
        };
        let if_true = branch(1.0, share_true.clone());
        let if_false = branch(0.0, Expr::Number(1.0) - share_true);
        Expr::sum([if_true, if_false])
    }

    fn first_comparison(&self, expr: &Expr<Slot>) -> Option<StateComparison> {
        if let Expr::Call(op, sides) = expr
            && op.is_comparison()
            && !sides.iter().any(jumps_with_state)
        {
            let gap = (sides[0].clone() - sides[1].clone()).simplified();
            if reads_state(&gap) && (self.scope == ThresholdScope::All || as_amount_multiple(&gap).is_some()) {
                return Some(StateComparison { node: expr.clone(), op: *op, gap });
            }
        }
        expr.children().iter().find_map(|child| self.first_comparison(child))
    }

    /// The share of time for which `gap op 0` holds.
    fn share_true(&mut self, op: Op, gap: Expr<Slot>) -> Expr<Slot> {
        let matched = self.threshold_for(gap);
        let threshold = &self.thresholds[matched.id];
        let mut above = Expr::Var(Slot::Given(threshold.above_field));
        let mut below = Expr::Var(Slot::Given(threshold.below_field));
        if matched.is_reversed {
            std::mem::swap(&mut above, &mut below);
        }
        let all = Expr::Number(1.0);
        match op {
            Op::Greater => above,
            Op::Less => below,
            Op::GreaterEq => all - below,
            Op::LessEq => all - above,
            Op::NotEqual => above + below,
            // The one comparison that is left is `Equal`.
            _ => all - above - below,
        }
    }

    /// Finds the threshold with this gap or its opposite, and lists a new one if there is none.
    fn threshold_for(&mut self, gap: Expr<Slot>) -> MatchedThreshold {
        // All multiples of an amount share one threshold.
        let multiple = as_amount_multiple(&gap);
        let runs_out = multiple.map(|multiple| multiple.state);
        let is_reversed = multiple.is_some_and(|multiple| multiple.factor < 0.0);
        let gap = runs_out.map_or(gap, |state| Expr::Var(Slot::Unknown(state)));

        let opposite = (-gap.clone()).simplified();
        for (id, known) in ThresholdId::enumerate(self.thresholds) {
            if known.gap == gap {
                return MatchedThreshold { id, is_reversed };
            }
            if known.gap == opposite {
                return MatchedThreshold { id, is_reversed: !is_reversed };
            }
        }
        self.thresholds.push(StateThreshold::new(gap, runs_out, self.given, self.places));
        MatchedThreshold { id: ThresholdId::new(self.thresholds.len() - 1), is_reversed }
    }
}

fn reads_state(expr: &Expr<Slot>) -> bool {
    expr.reads(Slot::is_population)
}

/// Whether an expression can jump as the unknowns change.
pub fn jumps_with_state(expr: &Expr<Slot>) -> bool {
    let jumps_here = matches!(expr, Expr::Call(op, _) if is_jump(*op)) && reads_state(expr);
    jumps_here || expr.children().iter().any(jumps_with_state)
}

fn as_amount_multiple(gap: &Expr<Slot>) -> Option<AmountMultiple> {
    let [slot @ Slot::Unknown(state)] = gap.variables()[..] else { return None };
    let factor = gap.derivative(&slot).inlined().as_number()?;
    (gap.value(|_| 0.0) == 0.0 && factor != 0.0).then_some(AmountMultiple { state, factor })
}

/// `A, B -> 0 at h / (A + B)` shares out a total rate, which does not fade when the two run out together. So it gets
/// the comparison `A > 0` too, and at 0 it is read with a trace of A.
fn with_shared_totals_shown(node: Expr<Slot>) -> Expr<Slot> {
    let Expr::Call(Op::Times, pair) = &node else { return node };
    let Expr::Var(amount @ Slot::Unknown(_)) = pair[0] else { return node };
    if !lasts_as_amounts_vanish(&node) {
        return node;
    }
    let flow = node.substitute(&mut |&slot| {
        let Slot::Unknown(_) = slot else { return Expr::Var(slot) };
        let least = if slot == amount { TRACE } else { 0.0 };
        Expr::call(Op::Max, [Expr::Var(slot), least.into()])
    });
    let is_present = Expr::call(Op::Greater, [pair[0].clone(), 0.0.into()]);
    Expr::call(Op::Times, [is_present, flow])
}

/// Whether a flow keeps over half its size when all amounts go from tiny to far tinier still.
fn lasts_as_amounts_vanish(flow: &Expr<Slot>) -> bool {
    /// Stands for the time and the given fields. It is no round number, at which they might cancel.
    const ARBITRARY: f64 = 0.7;
    let when_all_are = |size: f64| flow.value(|slot| if slot.is_population() { size } else { ARBITRARY }).abs();
    when_all_are(TRACE).is_normal() && when_all_are(TRACE) > 0.5 * when_all_are(TRACE.sqrt())
}
