//! Takes the comparisons out of the equations, and puts the shares of time spent on each side in their place.

use super::Threshold;
use crate::expr::{Expr, Op};
use crate::graph::StateId;
use crate::limit::{with_presence_shown, without_idle_steps};
use crate::solve::pointwise::{Slot, TRACE, with_safe_floor};
use crate::solve::time::{is_comparison, is_jump};

/// The most times that one term is split in two. Comparisons beyond that stay as they are.
const SPLITS: usize = 64;

pub struct Lifter<'a> {
    pub thresholds: &'a mut Vec<Threshold>,
    /// The fields that differ from place to place. Each threshold adds two.
    pub given: &'a mut Vec<Vec<f64>>,
    pub places: usize,
    /// Whether to take out only the tests of whether an amount has run out.
    pub only_running_out: bool,
}

impl Lifter<'_> {
    /// Each term becomes a blend of its values with a comparison true and false, so it is linear in each share.
    pub fn lift(&mut self, expr: &Expr<Slot>) -> Expr<Slot> {
        let mut expr = with_presence_shown(expr, &|slot| matches!(slot, Slot::Unknown(_)));
        expr = expr.rewritten(&mut with_shared_totals_shown);
        if !self.only_running_out {
            expr = without_idle_steps(&expr, &|slot| slot.is_population() || *slot == Slot::Time);
            expr = expr.rewritten(&mut |node| self.as_one_step(with_safe_floor(node)));
        }
        if self.first_comparison(&expr).is_none() {
            return expr;
        }
        Expr::sum(expr.flattened(Op::Add).iter().map(|term| self.blend(term, &mut { SPLITS })).collect::<Vec<_>>())
    }

    /// Near any one whole number, `floor`, `ceil` and `mod` are that number and a comparison with it.
    fn as_one_step(&mut self, node: Expr<Slot>) -> Expr<Slot> {
        let Expr::Call(op @ (Op::Floor | Op::Ceil | Op::Mod), operands) = &node else { return node };
        let rounded = if *op == Op::Mod { operands[0].clone() / operands[1].clone() } else { operands[0].clone() };
        if !reads_state(&rounded) || jumps_with_state(&rounded) {
            return node;
        }
        let nearest = Expr::Var(Slot::Given(self.nearest_whole(&rounded)));
        let compared = |op: Op| Expr::call(op, [rounded.clone(), nearest.clone()]);
        match op {
            Op::Ceil => nearest.clone() + compared(Op::Greater),
            Op::Floor => nearest.clone() - compared(Op::Less),
            _ => operands[0].clone() - operands[1].clone() * (nearest.clone() - compared(Op::Less)),
        }
    }

    /// The given field that holds the whole number nearest to an expression, with a threshold there.
    fn nearest_whole(&mut self, rounded: &Expr<Slot>) -> usize {
        let gap = |field: usize| (rounded.clone() - Expr::Var(Slot::Given(field))).simplified();
        let known = |threshold: &Threshold| threshold.nearest_whole.filter(|&field| threshold.gap == gap(field));
        self.thresholds.iter().find_map(known).unwrap_or_else(|| {
            let field = self.given.len();
            self.given.push(vec![0.0; self.places]);
            let (index, _) = self.threshold_of(gap(field));
            self.thresholds[index].nearest_whole = Some(field);
            field
        })
    }

    fn blend(&mut self, term: &Expr<Slot>, splits: &mut usize) -> Expr<Slot> {
        let Some((comparison, op, gap)) = self.first_comparison(term).filter(|_| *splits > 0) else {
            return term.clone();
        };
        *splits -= 1;
        let share = self.share_true(op, gap);
        let branches = [(1.0, share.clone()), (0.0, Expr::Number(1.0) - share)].map(|(outcome, weight)| {
            let settled = term.rewritten(&mut |node| if node == comparison { Expr::Number(outcome) } else { node });
            // A branch need not be defined on the other side.
            Expr::call(Op::Times, [weight, self.blend(&settled.inlined(), splits)])
        });
        Expr::sum(branches)
    }

    /// The first comparison of smooth functions of the state, with its operator and the difference of its sides.
    fn first_comparison(&self, expr: &Expr<Slot>) -> Option<(Expr<Slot>, Op, Expr<Slot>)> {
        if let Expr::Call(op, sides) = expr
            && is_comparison(*op)
            && !sides.iter().any(jumps_with_state)
        {
            let gap = (sides[0].clone() - sides[1].clone()).simplified();
            if reads_state(&gap) && (!self.only_running_out || amount_in(&gap).is_some()) {
                return Some((expr.clone(), *op, gap));
            }
        }
        expr.children().iter().find_map(|child| self.first_comparison(child))
    }

    /// The share of time for which `gap op 0` holds.
    fn share_true(&mut self, op: Op, gap: Expr<Slot>) -> Expr<Slot> {
        let (index, is_reversed) = self.threshold_of(gap);
        let threshold = &self.thresholds[index];
        let fields = if is_reversed { [threshold.below, threshold.above] } else { [threshold.above, threshold.below] };
        let [above, below] = fields.map(|field| Expr::Var(Slot::Given(field)));
        let all = Expr::Number(1.0);
        match op {
            Op::Greater => above,
            Op::Less => below,
            Op::GreaterEq => all - below,
            Op::LessEq => all - above,
            Op::NotEqual => above + below,
            _ => all - above - below,
        }
    }

    /// The threshold with this gap or its opposite, which is listed if it is new, and whether it is the opposite.
    fn threshold_of(&mut self, gap: Expr<Slot>) -> (usize, bool) {
        let amount = amount_in(&gap);
        let is_reversed = amount.is_some_and(|(_, factor)| factor < 0.0);
        let gap = amount.map_or(gap, |(state, _)| Expr::Var(Slot::Unknown(state)));
        let opposite = (-gap.clone()).simplified();
        for (index, known) in self.thresholds.iter().enumerate() {
            if known.gap == gap || known.gap == opposite {
                return (index, is_reversed != (known.gap != gap));
            }
        }
        self.thresholds.push(Threshold::new(gap, amount.map(|(state, _)| state), self.given.len(), self.places));
        self.given.extend([vec![0.0; self.places], vec![0.0; self.places]]);
        (self.thresholds.len() - 1, is_reversed)
    }
}

fn reads_state(expr: &Expr<Slot>) -> bool {
    expr.reads(Slot::is_population)
}

pub fn jumps_with_state(expr: &Expr<Slot>) -> bool {
    (matches!(expr, Expr::Call(op, _) if is_jump(*op)) && reads_state(expr))
        || expr.children().iter().any(jumps_with_state)
}

/// The state and the factor, if a gap is a constant multiple of an amount.
fn amount_in(gap: &Expr<Slot>) -> Option<(StateId, f64)> {
    let [slot @ Slot::Unknown(state)] = gap.variables()[..] else { return None };
    let factor = gap.derivative(&slot).inlined().as_number()?;
    (gap.value(|_| 0.0) == 0.0 && factor != 0.0).then_some((state, factor))
}

/// `A, B -> 0 at h / (A + B)` shares out a total rate, which does not fade when the two run out together. So it gets
/// the comparison `A > 0` too, and at 0 it is read with a trace of A.
fn with_shared_totals_shown(node: Expr<Slot>) -> Expr<Slot> {
    let Expr::Call(Op::Times, pair) = &node else { return node };
    let Expr::Var(amount @ Slot::Unknown(_)) = pair[0] else { return node };
    let when_all_are = |size: f64| node.value(|slot| if slot.is_population() { size } else { 0.7 }).abs();
    if !(when_all_are(TRACE).is_normal() && when_all_are(TRACE) > 0.5 * when_all_are(TRACE.sqrt())) {
        return node;
    }
    let flow = node.substitute(&mut |&slot| match slot {
        Slot::Unknown(_) => Expr::call(Op::Max, [Expr::Var(slot), if slot == amount { TRACE } else { 0.0 }.into()]),
        _ => Expr::Var(slot),
    });
    Expr::call(Op::Times, [Expr::call(Op::Greater, [pair[0].clone(), 0.0.into()]), flow])
}
