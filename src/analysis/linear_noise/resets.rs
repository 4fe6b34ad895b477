//! The covariance at `when` lines.
//!
//! A line maps the covariance by the Jacobian of its assignments. If the state set it off, runs also fire it at
//! slightly different times, which the saltation matrix accounts for.

use super::passage::{Passage, Viewpoint};
use super::saltation::{Approach, ThresholdOf, Transit, map_covariance, variance_of};
use super::sided_field::SidedField;
use super::tuning::{JUST_MET, OUT_OF_STEP};
use crate::analysis::error::summary_of_replicates;
use crate::analysis::linear_algebra::Matrix;
use crate::error::Result;
use crate::expr::{Expr, Op, brief};
use crate::graph::{Graph, StateId, Symbol};
use crate::limit::{NewValue, Quantity, Reset};
use crate::solve::interventions::Interventions;
use crate::solve::time::{DenseOutput, Events};
use crate::solve::vector::dot;
use crate::space::PlaceId;
use std::cell::RefCell;

/// The derivatives of an expression.
struct ExprDerivatives {
    by_unknowns: Vec<f64>,
    by_time: f64,
}

impl ExprDerivatives {
    /// How fast the expression changes if the unknowns have this velocity.
    fn rate(&self, velocity: &[f64]) -> f64 {
        dot(&self.by_unknowns, velocity) + self.by_time
    }
}

/// The solver's interventions, with their effect on the covariance.
pub struct Resets<'a> {
    graph: &'a Graph,
    sided: &'a RefCell<SidedField>,
    interventions: Interventions<'a>,
    /// When the state last set off each line.
    last_firings: Vec<f64>,
    out_of_step: Option<String>,
}

impl<'a> Resets<'a> {
    pub fn new(graph: &'a Graph, sided: &'a RefCell<SidedField>, until: f64) -> Self {
        let interventions = Interventions::new(graph, sided.borrow().field.system.scale, until);
        let last_firings = vec![f64::NEG_INFINITY; graph.interventions.len()];
        Self { graph, sided, interventions, last_firings, out_of_step: None }
    }

    pub fn warnings(self) -> Vec<String> {
        self.interventions.warnings().chain(self.out_of_step).collect()
    }

    /// Brings the covariance up to date after some `when` lines have taken their `turns` on the unknowns from `before`.
    fn reset(&mut self, time: f64, turns: &[usize], before: &[f64], state: &mut [f64]) {
        let mut sided = self.sided.borrow_mut();
        let size = before.len();
        let velocity = sided.velocity(time.next_down().max(0.0), before);
        let resets = &sided.field.system.interventions;
        let first = &resets[turns[0]];
        let line = first.line;
        let approach = if time > 0.0 { just_met(self.graph, first, time, before, &velocity) } else { None };
        let mut firing = Firing::new(before, velocity);
        for &turn in turns {
            firing.assign(self.graph, &resets[turn], time);
        }

        sided.crossing = None;
        sided.point = sided.field.initial_point(time, state[..size].to_vec());
        let Some(approach) = approach else {
            for passage in &mut sided.passages {
                passage.rescale(&firing.response);
            }
            return map_covariance(&firing.response, state);
        };
        let variance = variance_of(&approach.normal, &state[size..]);
        let interval = time - std::mem::replace(&mut self.last_firings[turns[0]], time);
        if variance.sqrt() / approach.rate.abs() > OUT_OF_STEP * interval {
            self.out_of_step.get_or_insert(format!(
                "warning: {}: by t = {}, runs of the finite system fire this line out of step with each other, so the \
                 _sd columns no longer hold. Try `{}`.",
                self.graph.cite(line),
                brief(time),
                summary_of_replicates()
            ));
        }
        let transit = firing.into_transit(turns[0], approach, sided.velocity(time, state));
        sided.pass(time, &transit, state);
    }
}

/// What some `when` lines have made of a state so far.
struct Firing {
    old_unknowns: Vec<f64>,
    old_velocity: Vec<f64>,
    unknowns: Vec<f64>,
    /// How the new unknowns answer to the old ones, and to a delay.
    response: Matrix,
    carried: Vec<f64>,
}

impl Firing {
    fn new(unknowns: &[f64], velocity: Vec<f64>) -> Self {
        Self {
            old_unknowns: unknowns.to_vec(),
            old_velocity: velocity.clone(),
            unknowns: unknowns.to_vec(),
            response: Matrix::identity(unknowns.len()),
            carried: velocity,
        }
    }

    fn assign(&mut self, graph: &Graph, reset: &Reset, time: f64) {
        let mut jacobian = Matrix::identity(self.unknowns.len());
        let unknowns = self.unknowns.clone();
        let velocity = self.carried.clone();
        for NewValue { state, value } in &reset.assignments {
            let derivatives = derivatives_of(graph, value, time, &unknowns);
            self.unknowns[*state] = value_of(graph, value, time, &unknowns);
            self.carried[*state] = derivatives.rate(&velocity);
            jacobian[state.index()].copy_from_slice(&derivatives.by_unknowns);
        }
        self.response = jacobian.times(&self.response);
    }

    /// `index` is that of the line whose threshold was met, and `after` the velocity at the new unknowns.
    fn into_transit(self, index: usize, approach: Approach, after: Vec<f64>) -> Transit {
        Transit {
            source: ThresholdOf::Reset(index),
            approach,
            jump: self.unknowns.iter().zip(&self.old_unknowns).map(|(new, old)| new - old).collect(),
            response: self.response,
            before: self.old_velocity,
            carried: self.carried,
            after,
        }
    }
}

/// The passages of the thresholds at which the solution is about to set off a line.
pub fn coming_firings(sided: &mut SidedField, time: f64, state: &[f64]) -> Vec<Passage> {
    let graph = sided.field.graph.clone();
    let (unknowns, covariance) = state.split_at(sided.field.size());
    let kept = sided.point.clone();
    let mut passages = Vec::new();
    for (index, reset) in sided.field.system.interventions.clone().iter().enumerate() {
        for comparison in comparisons(reset) {
            let level = level_of(&comparison);
            let approach = approach_to(&graph, &level, time, unknowns, &sided.velocity(time, unknowns));
            let Some(runs) = approach.leading_runs(value_of(&graph, &level, time, unknowns), state) else { continue };
            let velocity = sided.velocity(time, &runs.unknowns);
            let there = approach_to(&graph, &level, time, &runs.unknowns, &velocity);
            if there.rate * approach.rate <= 0.0 || !sets_off(&graph, reset, &comparison, time, unknowns) {
                continue;
            }
            let mut firing = Firing::new(&runs.unknowns, velocity);
            firing.assign(&graph, reset, time);
            sided.point = sided.field.initial_point(time, firing.unknowns.clone());
            let after = sided.velocity(time, &firing.unknowns);
            let transit = firing.into_transit(index, there, after);
            passages.extend(sided.passage(&transit, &Viewpoint { time, covariance, ahead: Some(runs.distance) }));
            sided.point = kept.clone();
        }
    }
    sided.point = kept;
    passages
}

/// Whether a line's condition would come to hold if one comparison in it changed.
fn sets_off(graph: &Graph, reset: &Reset, comparison: &Expr<Quantity>, time: f64, unknowns: &[f64]) -> bool {
    let condition = reset.condition.inlined();
    let changed = condition.rewritten(&mut |node| if node == *comparison { Expr::call(Op::Not, [node]) } else { node });
    value_of(graph, &condition, time, unknowns) == 0.0 && value_of(graph, &changed, time, unknowns) != 0.0
}

/// The distinct comparisons in a line's condition that read the state.
fn comparisons(reset: &Reset) -> Vec<Expr<Quantity>> {
    let mut comparisons = Vec::new();
    reset.condition.inlined().visit(&mut |node| {
        let is_comparison = matches!(node, Expr::Call(op, _) if op.is_comparison());
        if is_comparison && node.reads(|quantity| quantity.is_population()) && !comparisons.contains(node) {
            comparisons.push(node.clone());
        }
    });
    comparisons
}

fn level_of(comparison: &Expr<Quantity>) -> Expr<Quantity> {
    let sides = comparison.children();
    sides[0].clone() - sides[1].clone()
}

fn approach_to(graph: &Graph, level: &Expr<Quantity>, time: f64, unknowns: &[f64], velocity: &[f64]) -> Approach {
    let derivatives = derivatives_of(graph, level, time, unknowns);
    Approach { rate: derivatives.rate(velocity), normal: derivatives.by_unknowns }
}

/// The threshold in a line's condition that the solution has just met, unless it was the time that set the line off.
fn just_met(graph: &Graph, reset: &Reset, time: f64, unknowns: &[f64], velocity: &[f64]) -> Option<Approach> {
    comparisons(reset).iter().map(level_of).find_map(|level| {
        let approach = approach_to(graph, &level, time, unknowns, velocity);
        let is_just_met = value_of(graph, &level, time, unknowns).abs() < JUST_MET * approach.rate.abs() * time;
        is_just_met.then_some(approach)
    })
}

fn value_of(graph: &Graph, expr: &Expr<Quantity>, time: f64, unknowns: &[f64]) -> f64 {
    expr.value(|&quantity| match quantity {
        Quantity::Given(Symbol::Time) => time,
        Quantity::Given(symbol) => graph.read_local(symbol, &graph.space.locate(PlaceId::new(0))),
        Quantity::Unknown(state) | Quantity::Total(state) => unknowns[state],
        Quantity::Integral(_) | Quantity::Outflow(_) | Quantity::OwnWeight(_) | Quantity::Expectation(_) => f64::NAN,
    })
}

fn derivatives_of(graph: &Graph, expr: &Expr<Quantity>, time: f64, unknowns: &[f64]) -> ExprDerivatives {
    let by = |quantity: Quantity| value_of(graph, &expr.derivative(&quantity), time, unknowns);
    let by_unknowns = StateId::all(unknowns.len()).map(Quantity::Unknown).map(by).collect();
    ExprDerivatives { by_unknowns, by_time: by(Quantity::Given(Symbol::Time)) }
}

impl Events for Resets<'_> {
    fn first(&mut self, step: &dyn DenseOutput, from: f64, to: f64) -> Option<f64> {
        self.interventions.first(step, from, to)
    }

    fn apply(&mut self, time: f64, state: &mut [f64]) -> Result<bool> {
        let before = state[..self.sided.borrow().field.size()].to_vec();
        let has_fired = self.interventions.apply(time, state)?;
        if has_fired {
            self.reset(time, &self.interventions.turns.clone(), &before, state);
        }
        Ok(has_fired)
    }
}
