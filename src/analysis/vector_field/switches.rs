//! Thresholds in the rates, each written as a switch with a weight.
//!
//! The weight is 1 on one side of the threshold and 0 on the other. On the threshold itself it may lie between, and the
//! rate is then that mixture of its values on the two sides (Filippov 1988).

use super::tuning::MOST_MIXED;
use crate::expr::{Expr, Op};
use crate::graph::{Graph, StateId, Symbol, TransitionId};
use crate::limit::{PRESENCE, Quantity, with_steps_compared};

/// What a rate reads once its thresholds are switches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RateInput {
    Quantity(Quantity),
    /// The weight of a switch.
    Switch(usize),
}

impl RateInput {
    pub fn is_population(&self) -> bool {
        matches!(self, Self::Quantity(quantity) if quantity.is_population())
    }

    fn is_local(&self) -> bool {
        match self {
            Self::Quantity(Quantity::Given(symbol)) => symbol.is_local(),
            Self::Quantity(Quantity::Total(_)) => false,
            Self::Quantity(_) | Self::Switch(_) => true,
        }
    }
}

/// A comparison that depends on the unknowns. It is on where `upper` exceeds `lower`.
#[derive(Clone)]
pub struct RateSwitch {
    upper: Expr<RateInput>,
    lower: Expr<RateInput>,
    /// Whether it is off where the two are equal.
    pub is_strict: bool,
    /// Whether one weight serves every place.
    pub is_global: bool,
    pub moves_in_time: bool,
    /// The first transition that reads it.
    pub transition: TransitionId,
}

impl RateSwitch {
    /// Its switching function, which is positive where it is on.
    pub fn level(&self) -> Expr<RateInput> {
        mixed(&(self.upper.clone() - self.lower.clone()), MOST_MIXED)
    }

    /// The state whose mere presence turns it on, if that is what it tests.
    pub fn presence_of(&self) -> Option<StateId> {
        match self.upper {
            Expr::Var(RateInput::Quantity(Quantity::Unknown(state))) if self.is_strict && self.lower.is_zero() => {
                Some(state)
            }
            _ => None,
        }
    }
}

/// A transition's rate in terms of switches, which are listed if they are new.
pub fn with_switches(
    graph: &Graph,
    rate: &Expr<Quantity>,
    transition: TransitionId,
    switches: &mut Vec<RateSwitch>,
) -> Expr<RateInput> {
    let switched = as_inequalities(graph, rate).rewritten(&mut |node| match &node {
        Expr::Call(op @ (Op::Greater | Op::GreaterEq | Op::Less | Op::LessEq), sides)
            if node.reads(RateInput::is_population) =>
        {
            // Zero goes on the right, so that `0 < A` is seen to be `A > 0`.
            let is_swapped = sides[0].is_zero();
            let holds_above = matches!(op, Op::Greater | Op::GreaterEq) != is_swapped;
            let switch = RateSwitch {
                upper: sides[usize::from(is_swapped)].clone(),
                lower: sides[usize::from(!is_swapped)].clone(),
                is_strict: matches!(op, Op::Greater | Op::Less) == holds_above,
                is_global: !node.reads(RateInput::is_local),
                moves_in_time: node.reads(|input| *input == RateInput::Quantity(Quantity::Given(Symbol::Time))),
                transition,
            };
            let weight = weight_of(switch, switches);
            if holds_above { weight } else { Expr::call(Op::Not, [weight]) }
        }
        _ => node,
    });
    mixed(&switched, MOST_MIXED)
}

/// A rate with its tests of presence, its steps and its comparisons of an amount with 0 all written as inequalities.
fn as_inequalities(graph: &Graph, rate: &Expr<Quantity>) -> Expr<RateInput> {
    let rate = rate.rewritten(&mut |node| match &node {
        Expr::Apply(function, amount) if function.name == PRESENCE => {
            Expr::call(Op::Greater, [amount[0].clone(), 0.0.into()])
        }
        _ => node,
    });
    let rate = with_steps_compared(&rate.inlined(), graph)
        .substitute(&mut |&quantity| Expr::Var(RateInput::Quantity(quantity)));

    // An amount is never negative, so to be other than 0 is to be present.
    let is_amount = |expr: &Expr<RateInput>| {
        matches!(expr, Expr::Var(RateInput::Quantity(Quantity::Unknown(_) | Quantity::Total(_))))
    };
    rate.rewritten(&mut |node| match &node {
        Expr::Call(Op::Equal, sides) if is_amount(&sides[0]) && sides[1].is_zero() => {
            Expr::Call(Op::LessEq, sides.clone())
        }
        Expr::Call(Op::NotEqual, sides) if is_amount(&sides[0]) && sides[1].is_zero() => {
            Expr::Call(Op::Greater, sides.clone())
        }
        _ => node,
    })
}

/// The weight of a switch, which is listed if it is new. Comparisons of the same two things share one, so that they
/// slide together.
fn weight_of(new: RateSwitch, switches: &mut Vec<RateSwitch>) -> Expr<RateInput> {
    for (index, known) in switches.iter().enumerate() {
        let weight = Expr::Var(RateInput::Switch(index));
        // A population rests at 0, so there it matters which side a tie is on.
        let ties_agree = known.is_strict == new.is_strict || !new.lower.is_zero();
        if known.upper == new.upper && known.lower == new.lower && ties_agree {
            return weight;
        }
        if known.upper == new.lower && known.lower == new.upper {
            return Expr::call(Op::Not, [weight]);
        }
    }
    switches.push(new);
    Expr::Var(RateInput::Switch(switches.len() - 1))
}

fn switches_in(expr: &Expr<RateInput>) -> Vec<RateInput> {
    expr.variables().into_iter().filter(|input| matches!(input, RateInput::Switch(_))).collect()
}

/// An expression that is the same for weights of 0 and 1, and linear in each weight. It is doubled in length at most
/// `depth` times.
fn mixed(expr: &Expr<RateInput>, depth: usize) -> Expr<RateInput> {
    let switches = switches_in(expr);
    if switches.is_empty() || depth == 0 {
        return expr.clone();
    }
    let is_linear = match expr {
        Expr::Var(_) | Expr::Call(Op::Add | Op::Neg, _) => true,
        Expr::Call(Op::Mul | Op::Times, factors) => {
            factors.iter().map(|factor| switches_in(factor).len()).sum::<usize>() == switches.len()
        }
        Expr::Call(Op::Div, parts) => switches_in(&parts[1]).is_empty(),
        _ => false,
    };
    if is_linear {
        return expr.with_children(expr.children().iter().map(|child| mixed(child, depth)).collect());
    }
    let side = |value: f64| {
        let set = expr.substitute(&mut |&input| if input == switches[0] { value.into() } else { Expr::Var(input) });
        set.inlined()
    };
    let on = side(1.0);
    let off = side(0.0);
    // A chain of `if`s does not double.
    let depth = depth - usize::from(!switches_in(&on).is_empty() && !switches_in(&off).is_empty());
    let weight = Expr::Var(switches[0]);
    Expr::call(Op::Times, [weight.clone(), mixed(&on, depth)])
        + Expr::call(Op::Times, [Expr::Number(1.0) - weight, mixed(&off, depth)])
}
