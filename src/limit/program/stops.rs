//! Where a program has to stop and start afresh: the breaks in time, and the thresholds in the state.

use super::digits::keeping_digits;
use super::landmarks::{Landmark, Landmarks, applied, is_comparison};
use super::problem::{Input, Problem, is_moving, reads_population};
use super::thresholds::Thresholds;
use crate::expr::{Expr, Op};
use crate::graph::StateId;
use crate::graph::{Graph, Symbol};
use crate::limit::NewValue;
use crate::limit::poisson::Operand;
use crate::limit::{Integral, Quantity, Reset, System, with_presence_shown, without_idle_steps};
use crate::space::Space;

type Code = Expr<Quantity>;

/// The share of the time for which an equality in time holds. Programs take 1e-13 of it to be one moment.
const INSTANT: f64 = 1e-12;

/// What a program says of its functions.
pub const BREAKS: &str =
    "The solver stops wherever one of these changes, so that it steps over no jump or peak in time.";
pub const THRESHOLDS: &str =
    "The pairs that are compared. above[k] is 1 where the first of pair k is the greater; below[k], the smaller.";
pub const GAP_SLOPES: &str = "The derivative of the difference within each pair, from those of the unknowns.";

#[derive(Default)]
pub struct Stops {
    /// Functions of time that are constant between the breaks.
    pub breaks: Vec<Code>,
    pub gaps: Vec<Gap>,
}

/// The difference between the two sides of a threshold.
pub struct Gap {
    pub sides: [Code; 2],
    /// Its derivative along the solution.
    pub slope: Code,
    /// Whether its switch at one place may act on the gap at another.
    pub is_coupled: bool,
}

impl Problem {
    /// Finds the stops, and has the equations and the conditions read the thresholds' weights.
    pub fn with_stops(mut self, graph: &Graph) -> Self {
        let unknowns = self.names.len();
        let system = &mut self.system;
        let mut landmarks = Landmarks::new(graph, matches!(graph.space, Space::Mixed | Space::Patches(_)));
        for expectation in &system.expectations {
            landmarks.search(&expectation.summand.substitute(&mut |&operand| match operand {
                Operand::Count(_) => Expr::Var(Quantity::Unknown(StateId::new(0))),
                Operand::Fixed(quantity) => Expr::Var(quantity),
            }));
        }
        // A mean over counts is smooth in the state, whatever its summand does.
        landmarks.found.retain(|landmark| !landmark.reads_population());

        for when in &system.interventions {
            if let Some((state, held)) = held_at_bound(when, &system.derivatives) {
                system.derivatives[state] = held;
            }
        }
        let mut thresholds = Thresholds::new(graph, unknowns);
        let integrands = system.integrals.iter_mut().map(|integral| &mut integral.integrand);
        for formula in system.derivatives.iter_mut().chain(integrands) {
            *formula = with_presence_shown(formula, &|quantity| matches!(quantity, Quantity::Unknown(_)));
            *formula = without_idle_steps(formula, &|quantity| quantity.is_population());
            landmarks.search(formula);
            *formula = keeping_digits(graph, &thresholds.switched(formula));
        }
        let mut instants = Vec::new();
        for when in &mut system.interventions {
            let condition = Expr::call(Op::If, [when.condition.clone(), 1.0.into(), 0.0.into()]);
            landmarks.search(&condition);
            let condition = thresholds.switched(&with_instants(&condition, &mut instants));
            when.condition = match condition {
                Expr::Call(Op::If, operands) => operands[0].clone(),
                _ => condition,
            };
        }

        let (in_state, in_time): (Vec<_>, Vec<_>) = landmarks.found.into_iter().partition(Landmark::reads_population);
        for landmark in &in_state {
            thresholds.watch(landmark);
        }
        self.stops.breaks = in_time.iter().map(Landmark::step).chain(instants).collect();
        for (index, threshold) in thresholds.list.into_iter().enumerate() {
            let gap = threshold.left.clone() - threshold.right.clone();
            self.stops.gaps.push(Gap {
                slope: along_solution(&gap, system, unknowns),
                is_coupled: is_coupled(&gap, index, system, unknowns),
                sides: [threshold.left, threshold.right],
            });
        }
        self
    }
}

/// A line such as `when A > 100: A = 100` would fire without pause. This gives its state a derivative that points back
/// from beyond the bound, so that the solution slides along it instead.
fn held_at_bound(when: &Reset, derivatives: &[Code]) -> Option<(StateId, Code)> {
    let [NewValue { state, value: bound }] = &when.assignments[..] else { return None };
    let Expr::Call(op @ (Op::Greater | Op::Less), sides) = when.condition.inlined() else { return None };
    let excess =
        if op == Op::Greater { sides[0].clone() - sides[1].clone() } else { sides[1].clone() - sides[0].clone() };
    let own = Quantity::Unknown(*state);
    let at_bound =
        excess.substitute(&mut |&quantity| if quantity == own { bound.inlined() } else { Expr::Var(quantity) });
    let direction = excess.derivative(&own);
    if bound.reads(is_moving) || direction.reads(is_moving) || direction.is_zero() || !at_bound.simplified().is_zero() {
        return None;
    }
    let usual = derivatives[*state].clone();
    let outward = direction.clone() / Expr::call(Op::Abs, [direction]);
    let back = -(outward.inlined() * Expr::call(Op::Abs, [usual.clone()]));
    Some((*state, Expr::call(Op::If, [when.condition.clone(), back, usual])))
}

/// The time derivative of an expression, from those of the unknowns.
fn along_solution(expr: &Code, system: &mut System, unknowns: usize) -> Code {
    let mut terms = Vec::new();
    for quantity in system.inputs(expr).into_iter().filter(is_moving) {
        let slope = match quantity {
            Quantity::Unknown(state) => Input::Slope(state).read(unknowns),
            Quantity::Total(state) => Expr::Var(Quantity::Total(Input::Slope(state).index(unknowns))),
            Quantity::Integral(index) => {
                let integral = system.integrals[index].clone();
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

fn is_coupled(gap: &Code, index: usize, system: &System, unknowns: usize) -> bool {
    let is_local = |quantity: &Quantity| match quantity {
        Quantity::Given(symbol) => symbol.is_local(),
        other => !matches!(other, Quantity::Total(_)),
    };
    let weights = [Input::Above(index), Input::Below(index)].map(|input| Quantity::Unknown(input.index(unknowns)));
    let is_sent = system.integrals.iter().any(|integral| integral.integrand.reads(|own| weights.contains(own)));
    let reads_others = gap.reads(|quantity| matches!(quantity, Quantity::Integral(_) | Quantity::Total(_)));
    // A gap that is the same everywhere is one switch.
    gap.reads(is_local) && (is_sent || reads_others)
}

/// A condition in which two functions of time are equal for an instant after they meet, however they round.
/// Those `instants` are added to a list.
fn with_instants(condition: &Code, instants: &mut Vec<Code>) -> Code {
    let is_timed = |node: &Code| node.reads(is_moving) && !reads_population(node);
    let mut has_equality = false;
    let inlined = condition.inlined();
    inlined
        .visit(&mut |node| has_equality |= matches!(node, Expr::Call(Op::Equal | Op::NotEqual, _)) && is_timed(node));
    if !has_equality {
        return condition.clone();
    }
    inlined.rewritten(&mut |node| match &node {
        Expr::Call(op, pair) if is_comparison(*op) && is_timed(&node) => {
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
fn just_met(gap: Code) -> Code {
    let time = Quantity::Given(Symbol::Time);
    let since = Expr::call(Op::Ratio, [Expr::Arg(0), Expr::Arg(1)]);
    let has_passed = Expr::call(Op::Greater, [since.clone(), 0.0.into()]);
    let is_recent = Expr::call(Op::Less, [since, Expr::Number(INSTANT) * Expr::Arg(2)]);
    let is_zero = Expr::call(Op::Equal, [Expr::Arg(0), 0.0.into()]);
    let body = Expr::call(Op::Or, [is_zero, Expr::call(Op::And, [has_passed, is_recent])]);
    let slope = gap.derivative(&time);
    applied("just_met", [("gap", gap), ("speed", slope), ("time", Expr::Var(time))], body)
}
