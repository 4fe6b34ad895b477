//! The covariance at `when` lines.
//!
//! A line maps the covariance by the Jacobian of its assignments. If the state set it off, runs also fire it at
//! slightly different times, which the saltation matrix accounts for.

use super::saltation::{Approach, map_covariance, saltation, variance_of};
use super::sided_field::SidedField;
use super::tuning::{JUST_MET, OUT_OF_STEP};
use crate::analysis::error::summary_of_replicates;
use crate::analysis::linear_algebra::Matrix;
use crate::error::Result;
use crate::expr::{Expr, brief};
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
        let approach = if time > 0.0 { self.approach(&resets[turns[0]], time, before, &velocity) } else { None };

        // How the new unknowns answer to the old ones, and to a delay.
        let mut response = Matrix::identity(size);
        let mut carried = velocity;
        let mut unknowns = before.to_vec();
        for &turn in turns {
            let mut jacobian = Matrix::identity(size);
            let old_unknowns = unknowns.clone();
            let old_velocity = carried.clone();
            for NewValue { state, value } in &resets[turn].assignments {
                let derivatives = self.derivatives(value, time, &old_unknowns);
                unknowns[*state] = self.value(value, time, &old_unknowns);
                carried[*state] = derivatives.rate(&old_velocity);
                jacobian[state.index()].copy_from_slice(&derivatives.by_unknowns);
            }
            response = jacobian.times(&response);
        }

        let line = resets[turns[0]].line;
        sided.crossing = None;
        sided.point = sided.field.initial_point(time, state[..size].to_vec());
        if let Some(approach) = approach {
            let variance = variance_of(&approach.normal, &state[size..]);
            let interval = time - std::mem::replace(&mut self.last_firings[turns[0]], time);
            if variance.sqrt() / approach.rate.abs() > OUT_OF_STEP * interval {
                self.out_of_step.get_or_insert(format!(
                    "warning: {}: by t = {}, runs of the finite system fire this line out of step with each other, so \
                     the _sd columns no longer hold. Try `{}`.",
                    self.graph.cite(line),
                    brief(time),
                    summary_of_replicates()
                ));
            }
            response = saltation(response, &carried, &sided.velocity(time, state), &approach);
        }
        map_covariance(&response, state);
    }

    /// The threshold in a line's condition that the solution has just met, unless it was the time that set the line
    /// off.
    fn approach(&self, reset: &Reset, time: f64, unknowns: &[f64], velocity: &[f64]) -> Option<Approach> {
        let mut levels = Vec::new();
        reset.condition.inlined().visit(&mut |node| {
            if let Expr::Call(op, sides) = node
                && op.is_comparison()
                && node.reads(|quantity| quantity.is_population())
            {
                levels.push(sides[0].clone() - sides[1].clone());
            }
        });
        levels.iter().find_map(|level| {
            let derivatives = self.derivatives(level, time, unknowns);
            let rate = derivatives.rate(velocity);
            let is_just_met = self.value(level, time, unknowns).abs() < JUST_MET * rate.abs() * time;
            is_just_met.then_some(Approach { normal: derivatives.by_unknowns, rate })
        })
    }

    fn value(&self, expr: &Expr<Quantity>, time: f64, unknowns: &[f64]) -> f64 {
        expr.value(|&quantity| match quantity {
            Quantity::Given(Symbol::Time) => time,
            Quantity::Given(symbol) => self.graph.read_local(symbol, &self.graph.space.locate(PlaceId::new(0))),
            Quantity::Unknown(state) | Quantity::Total(state) => unknowns[state],
            Quantity::Integral(_) | Quantity::Outflow(_) | Quantity::OwnWeight(_) | Quantity::Expectation(_) => {
                f64::NAN
            }
        })
    }

    fn derivatives(&self, expr: &Expr<Quantity>, time: f64, unknowns: &[f64]) -> ExprDerivatives {
        let by = |quantity: Quantity| self.value(&expr.derivative(&quantity), time, unknowns);
        let by_unknowns = StateId::all(unknowns.len()).map(Quantity::Unknown).map(by).collect();
        ExprDerivatives { by_unknowns, by_time: by(Quantity::Given(Symbol::Time)) }
    }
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
