//! The covariance at `when` lines.

use super::saltation::{Approach, saltation, transform};
use super::{OneSided, REMEDY};
use crate::analysis::matrix::Matrix;
use crate::error::Result;
use crate::expr::{Expr, brief};
use crate::graph::{Graph, Symbol};
use crate::limit::{Quantity, Reset};
use crate::solve::interventions::Interventions;
use crate::solve::time::vector::dot;
use crate::solve::time::{DenseOutput, Events, is_comparison};
use std::cell::RefCell;

/// Runs are out of step once the time at which a line fires scatters by this share of the time between its firings.
const OUT_OF_STEP: f64 = 0.3;

pub struct Resets<'a> {
    graph: &'a Graph,
    equations: &'a RefCell<OneSided>,
    interventions: Interventions<'a>,
    /// When the state last set off each line.
    last_firings: Vec<f64>,
    out_of_step: Option<String>,
}

impl<'a> Resets<'a> {
    pub fn new(graph: &'a Graph, equations: &'a RefCell<OneSided>, until: f64) -> Self {
        let interventions = Interventions::new(graph, equations.borrow().flow.system.scale, until);
        let last_firings = vec![f64::NEG_INFINITY; graph.interventions.len()];
        Self { graph, equations, interventions, last_firings, out_of_step: None }
    }

    pub fn warnings(self) -> Vec<String> {
        self.interventions.warnings().chain(self.out_of_step).collect()
    }

    /// Brings the covariance up to date after some `when` lines have taken their `turns` on the unknowns from `before`.
    fn reset(&mut self, time: f64, turns: &[usize], before: &[f64], state: &mut [f64]) {
        let mut equations = self.equations.borrow_mut();
        let size = before.len();
        let slopes = equations.slopes(time.next_down().max(0.0), before);
        let resets = &equations.flow.system.interventions;
        let approach = self.approach(&resets[turns[0]], time, before, &slopes).filter(|_| time > 0.0);

        // How the new unknowns answer to the old ones, and to a delay.
        let mut response = Matrix::identity(size);
        let mut carried = slopes;
        let mut unknowns = before.to_vec();
        for &turn in turns {
            let mut own = Matrix::identity(size);
            let old_unknowns = unknowns.clone();
            let old_slopes = carried.clone();
            for crate::limit::NewValue { state, value } in &resets[turn].assignments {
                let (gradient, in_time) = self.derivatives(value, time, &old_unknowns);
                unknowns[*state] = self.value(value, time, &old_unknowns);
                carried[*state] = dot(&gradient, &old_slopes) + in_time;
                own[state.index()].copy_from_slice(&gradient);
            }
            response = own.times(&response);
        }
        let line = resets[turns[0]].line;
        equations.crossing = None;
        equations.phase = equations.flow.departure(time, state[..size].to_vec());
        if let Some(approach) = approach {
            let rows = state[size..].chunks(size);
            let variance: f64 = rows.zip(&approach.normal).map(|(row, own)| own * dot(row, &approach.normal)).sum();
            let interval = time - std::mem::replace(&mut self.last_firings[turns[0]], time);
            if variance.sqrt() / approach.rate.abs() > OUT_OF_STEP * interval {
                self.out_of_step.get_or_insert(format!(
                    "warning: {}: by t = {}, runs of the finite system fire this line out of step with each other, so \
                     the _sd columns no longer hold. {REMEDY}",
                    self.graph.cite(line),
                    brief(time)
                ));
            }
            response = saltation(response, &carried, &equations.slopes(time, state), &approach);
        }
        transform(&response, state);
    }

    /// The threshold in a line's condition that the solution has just met, unless it was the time that set the line off.
    fn approach(&self, reset: &Reset, time: f64, unknowns: &[f64], slopes: &[f64]) -> Option<Approach> {
        let mut levels = Vec::new();
        reset.condition.inlined().visit(&mut |node| match node {
            Expr::Call(op, sides) if is_comparison(*op) && node.reads(|quantity| quantity.is_population()) => {
                levels.push(sides[0].clone() - sides[1].clone());
            }
            _ => {}
        });
        levels.iter().find_map(|level| {
            let (normal, in_time) = self.derivatives(level, time, unknowns);
            let rate = dot(&normal, slopes) + in_time;
            (self.value(level, time, unknowns).abs() < 1e-7 * rate.abs() * time).then_some(Approach { normal, rate })
        })
    }

    fn value(&self, expr: &Expr<Quantity>, time: f64, unknowns: &[f64]) -> f64 {
        expr.value(|&quantity| match quantity {
            Quantity::Given(Symbol::Time) => time,
            Quantity::Given(symbol) => self.graph.read_local(symbol, &self.graph.space.locate(Default::default())),
            Quantity::Unknown(state) | Quantity::Total(state) => unknowns[state],
            Quantity::Integral(_) | Quantity::Outflow(_) | Quantity::OwnWeight(_) | Quantity::Expectation(_) => {
                f64::NAN
            }
        })
    }

    /// By each unknown, and by the time.
    fn derivatives(&self, expr: &Expr<Quantity>, time: f64, unknowns: &[f64]) -> (Vec<f64>, f64) {
        let by = |quantity: Quantity| self.value(&expr.derivative(&quantity), time, unknowns);
        (
            crate::graph::StateId::all(unknowns.len()).map(Quantity::Unknown).map(by).collect(),
            by(Quantity::Given(Symbol::Time)),
        )
    }
}

impl Events for Resets<'_> {
    fn first(&mut self, integrator: &dyn DenseOutput, from: f64, to: f64) -> Option<f64> {
        self.interventions.first(integrator, from, to)
    }

    fn apply(&mut self, time: f64, state: &mut [f64]) -> Result<bool> {
        let before = state[..self.equations.borrow().flow.size()].to_vec();
        let has_fired = self.interventions.apply(time, state)?;
        if has_fired {
            self.reset(time, &self.interventions.turns.clone(), &before, state);
        }
        Ok(has_fired)
    }
}
