//! Where a program has to stop and start afresh: the breaks in time, and the thresholds in the state.

use super::breakpoints::{Breakpoint, BreakpointSearch};
use super::digits::keeping_digits;
use super::problem::{ExtraInput, PrintedProblem, ThresholdGap};
use super::thresholds::ThresholdList;
use super::tuning::INSTANT;
use crate::expr::{Expr, Op};
use crate::graph::{Graph, StateId};
use crate::limit::equations::{Integral, NewValue, Reset, System};
use crate::limit::presence::with_presence_shown;
use crate::limit::quantity::{Quantity, TIME, has_part, reads_population, total, unknown};
use crate::limit::stairs::without_idle_steps;

/// What a program says of its functions.
pub const ABOUT_BREAKS: &str =
    "The solver stops wherever one of these changes, so that it steps over no jump or peak in time.";
pub const ABOUT_THRESHOLDS: &str =
    "The pairs that are compared. above[k] is 1 where the first of pair k is the greater; below[k], the smaller.";
pub const ABOUT_GAP_SLOPES: &str = "The derivative of the difference within each pair, from those of the unknowns.";

impl PrintedProblem {
    /// Finds the stops, and has the equations and the conditions read the thresholds' weights.
    pub fn with_stops(mut self, graph: &Graph) -> Self {
        let unknowns = self.names.len();
        let system = &mut self.system;

        // A mean over counts is smooth in the state, whatever its summand does, so only its breaks in time are kept.
        let mut breakpoints = BreakpointSearch::new(graph);
        for expectation in &system.expectations {
            breakpoints.search(&expectation.summand.fixed_at(|_| unknown(StateId::new(0))));
        }
        breakpoints.found.retain(|breakpoint| !breakpoint.reads_population());

        for when in &system.interventions {
            hold_at_bound(when, &mut system.derivatives);
        }
        let mut thresholds = ThresholdList::new(graph, unknowns);
        let integrands = system.integrals.iter_mut().map(|integral| &mut integral.integrand);
        for formula in system.derivatives.iter_mut().chain(integrands) {
            *formula = with_presence_shown(formula, &|quantity| matches!(quantity, Quantity::Unknown(_)));
            *formula = without_idle_steps(formula, &|quantity| quantity.is_population());
            breakpoints.search(formula);
            *formula = keeping_digits(graph, &thresholds.switched(formula));
        }

        let mut instants = Vec::new();
        for when in &mut system.interventions {
            // Inside an `if`, a condition that is a bare number is seen to be a test.
            let condition = Expr::call(Op::If, [when.condition.clone(), 1.0.into(), 0.0.into()]);
            breakpoints.search(&condition);
            let condition = thresholds.switched(&with_instants(&condition, &mut instants));
            when.condition = match condition {
                Expr::Call(Op::If, operands) => operands[0].clone(),
                _ => condition,
            };
        }

        let (in_state, in_time): (Vec<_>, Vec<_>) =
            breakpoints.found.into_iter().partition(Breakpoint::reads_population);
        self.breaks = in_time.iter().map(Breakpoint::step_function).chain(instants).collect();
        for breakpoint in &in_state {
            thresholds.stop_at(breakpoint);
        }
        for (index, surface) in thresholds.surfaces.into_iter().enumerate() {
            let gap = surface.left.clone() - surface.right.clone();
            self.gaps.push(ThresholdGap {
                slope: along_solution(&gap, system, unknowns),
                is_coupled: is_coupled(&gap, index, system, unknowns),
                left: surface.left,
                right: surface.right,
            });
        }
        self
    }
}

/// A line such as `when A > 100: A = 100` would fire without pause. This gives its state a derivative that points back
/// from beyond the bound, so that the solution slides along it instead. Any other line is left alone.
fn hold_at_bound(when: &Reset, derivatives: &mut [Expr<Quantity>]) {
    let [NewValue { state, value: bound }] = &when.assignments[..] else { return };
    let excess = match when.condition.inlined() {
        Expr::Call(Op::Greater, sides) => sides[0].clone() - sides[1].clone(),
        Expr::Call(Op::Less, sides) => sides[1].clone() - sides[0].clone(),
        _ => return,
    };
    let held = Quantity::Unknown(*state);
    let at_bound =
        excess.substitute(&mut |&quantity| if quantity == held { bound.inlined() } else { Expr::Var(quantity) });
    let direction = excess.derivative(&held);
    let is_steady = !bound.reads(Quantity::varies_in_time) && !direction.reads(Quantity::varies_in_time);
    if !is_steady || direction.is_zero() || !at_bound.simplified().is_zero() {
        return;
    }

    let usual = derivatives[*state].clone();
    let outward = direction.clone() / Expr::call(Op::Abs, [direction]);
    let back = -(outward.inlined() * Expr::call(Op::Abs, [usual.clone()]));
    derivatives[*state] = Expr::call(Op::If, [when.condition.clone(), back, usual]);
}

/// The time derivative of an expression, by the chain rule from those of the unknowns.
fn along_solution(expr: &Expr<Quantity>, system: &mut System, unknowns: usize) -> Expr<Quantity> {
    let mut terms = Vec::new();
    for quantity in system.inputs(expr).into_iter().filter(Quantity::varies_in_time) {
        let slope = match quantity {
            Quantity::Unknown(state) => ExtraInput::Slope(state).read(unknowns),
            Quantity::Total(state) => total(ExtraInput::Slope(state).id(unknowns)),
            Quantity::Integral(id) => {
                let integral = system.integrals[id].clone();
                let integrand = along_solution(&integral.integrand, system, unknowns);
                system.integral(Integral { integrand, ..integral })
            }
            // Only the time is left, as the inputs of an expectation stand in its stead.
            Quantity::Given(_) | Quantity::Expectation(_) | Quantity::Outflow(_) | Quantity::OwnWeight(_) => 1.0.into(),
        };
        terms.push(system.derivative(expr, quantity) * slope);
    }
    Expr::sum(terms).simplified()
}

/// Whether the switch of the threshold at this index, at one place, may act on its gap at another.
fn is_coupled(gap: &Expr<Quantity>, index: usize, system: &System, unknowns: usize) -> bool {
    let is_local = |quantity: &Quantity| match quantity {
        Quantity::Given(symbol) => symbol.is_local(),
        other => !matches!(other, Quantity::Total(_)),
    };
    let above = Quantity::Unknown(ExtraInput::Above(index).id(unknowns));
    let below = Quantity::Unknown(ExtraInput::Below(index).id(unknowns));
    let is_sent = system.integrals.iter().any(|sum| sum.integrand.reads(|&read| read == above || read == below));
    let reads_others = gap.reads(|quantity| matches!(quantity, Quantity::Integral(_) | Quantity::Total(_)));
    // A gap that is the same everywhere is one switch.
    gap.reads(is_local) && (is_sent || reads_others)
}

/// A condition in which two functions of time are equal for an instant after they meet, however they round.
/// Those `instants` are added to a list.
fn with_instants(condition: &Expr<Quantity>, instants: &mut Vec<Expr<Quantity>>) -> Expr<Quantity> {
    let is_of_time = |node: &Expr<Quantity>| node.reads(Quantity::varies_in_time) && !reads_population(node);
    let inlined = condition.inlined();
    // With `>=` and `<=` alone, a condition turns true as the two meet, and the instant makes no difference.
    let needs_instant = |node: &Expr<Quantity>| match node {
        Expr::Call(Op::Equal | Op::NotEqual | Op::Greater | Op::Less, _) => is_of_time(node),
        Expr::Call(Op::Not, _) => has_part(node, is_of_time),
        _ => false,
    };
    if !has_part(&inlined, needs_instant) {
        return condition.clone();
    }
    inlined.rewritten(&mut |node| match &node {
        Expr::Call(op, pair) if op.is_comparison() && is_of_time(&node) => {
            let met = just_met(pair[0].clone() - pair[1].clone());
            if !instants.contains(&met) {
                instants.push(met.clone());
            }
            match op {
                Op::Equal => met,
                Op::LessEq | Op::GreaterEq => Expr::call(Op::Or, [met, node]),
                _ => Expr::call(Op::And, [Expr::call(Op::Not, [met]), node]),
            }
        }
        _ => node,
    })
}

/// Whether a function of time is 0, or has only just been.
fn just_met(gap: Expr<Quantity>) -> Expr<Quantity> {
    let speed = gap.derivative(&TIME);
    let arguments = [("gap", gap), ("speed", speed), ("time", Expr::Var(TIME))];

    let [gap, speed, time] = std::array::from_fn(Expr::Arg);
    let since = Expr::call(Op::Ratio, [gap.clone(), speed]);
    let has_passed = Expr::call(Op::Greater, [since.clone(), 0.0.into()]);
    let is_recent = Expr::call(Op::Less, [since, Expr::Number(INSTANT) * time]);
    let is_zero = Expr::call(Op::Equal, [gap, 0.0.into()]);
    Expr::named("just_met", arguments, Expr::call(Op::Or, [is_zero, Expr::call(Op::And, [has_passed, is_recent])]))
}
