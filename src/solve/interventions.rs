//! `when` statements: finding the moment at which a condition turns true, and setting the counts.

use super::time::{Events, Integrator, is_comparison};
use crate::expr::{Expr, Interval, Op, Program, brief};
use crate::graph::{Formula, Graph, SETTLING, Symbol};
use crate::{Error, Result};

/// Times within a step at which the conditions are looked at.
const LOOKS: u32 = 8;
/// Interventions at one moment, each set off by another, past which they are taken never to end.
const CASCADE: usize = 1000;

pub struct Interventions<'g> {
    graph: &'g Graph,
    scale: f64,
    conditions: Vec<Program<Symbol>>,
    held: Vec<bool>,
    /// Conditions that were true for an instant, as `A == 50` is on the way past.
    touched: Vec<bool>,
    /// The comparisons in the conditions. While none of them changes, no condition does.
    tests: Program<Symbol>,
    outcomes: Vec<f64>,
    state: Vec<f64>,
    /// The last intervention, how many have come in quick succession, and what counts as quick.
    last: f64,
    hurried: usize,
    gap: f64,
}

impl<'g> Interventions<'g> {
    pub fn new(graph: &'g Graph, scale: f64, until: f64) -> Self {
        let conditions: Vec<Formula> = graph.interventions.iter().map(|own| graph.resolve(&own.condition)).collect();
        let mut tests: Vec<Formula> =
            conditions.iter().map(|condition| Expr::call(Op::Not, [condition.clone()])).collect();
        for condition in &conditions {
            condition.visit(&mut |node| match node {
                Expr::Call(Op::Equal | Op::NotEqual, sides) => tests.push(Expr::Call(Op::Less, sides.clone())),
                Expr::Call(op, _) if is_comparison(*op) => tests.push(node.clone()),
                _ => {}
            });
        }
        Self {
            graph,
            scale,
            held: vec![false; conditions.len()],
            touched: vec![false; conditions.len()],
            conditions: conditions.iter().map(Program::of).collect(),
            outcomes: vec![0.0; tests.len()],
            tests: Program::new(&tests),
            state: vec![0.0; graph.states.len()],
            last: f64::NEG_INFINITY,
            hurried: 0,
            gap: 1e-5 * until,
        }
    }

    /// Whether any test comes out differently at a time in the last step.
    fn changed_by(&mut self, integrator: &Integrator, time: f64) -> bool {
        integrator.interpolate(time, &mut self.state);
        self.tests.run(|&symbol| read(symbol, time, &self.state, self.scale));
        self.outcomes.iter().enumerate().any(|(index, outcome)| self.tests.output(index).to_bits() != outcome.to_bits())
    }
}

fn read(symbol: Symbol, time: f64, state: &[f64], scale: f64) -> f64 {
    match symbol {
        Symbol::State(index) | Symbol::Global(index) => state[index].max(0.0) * scale,
        _ => time,
    }
}

impl Events for Interventions<'_> {
    fn first(&mut self, integrator: &Integrator) -> Option<f64> {
        let [from, to] = integrator.span();
        // A count that is held at a cap would otherwise be reset again after no time at all.
        let earliest = from.max(self.last + if self.hurried > 100 { self.gap } else { SETTLING * self.last });
        if earliest > to {
            return None;
        }
        if earliest > from && self.changed_by(integrator, earliest) {
            return Some(earliest);
        }
        let look = |index: u32| {
            if index == LOOKS { to } else { earliest + (to - earliest) * f64::from(index) / f64::from(LOOKS) }
        };
        let found = (1..=LOOKS).find(|&index| self.changed_by(integrator, look(index)))?;
        let (mut before, mut after) = (look(found - 1).to_bits(), look(found).to_bits());
        while after - before > 1 {
            let middle = before.midpoint(after);
            *if self.changed_by(integrator, f64::from_bits(middle)) { &mut after } else { &mut before } = middle;
        }
        let ends = [before, after].map(|time| {
            integrator.interpolate(f64::from_bits(time), &mut self.state);
            self.state.clone()
        });
        let time = f64::from_bits(after);
        for (condition, touched) in self.conditions.iter_mut().zip(&mut self.touched) {
            let between = |&symbol: &Symbol| {
                Interval::spanning(read(symbol, time, &ends[0], self.scale), read(symbol, time, &ends[1], self.scale))
            };
            *touched = condition.bound(between).high > 0.0;
        }
        Some(time)
    }

    fn apply(&mut self, time: f64, state: &mut [f64]) -> Result<bool> {
        let (graph, scale, mut fired) = (self.graph, self.scale, 0);
        loop {
            let mut due = Vec::new();
            for (index, condition) in self.conditions.iter_mut().enumerate() {
                let value = condition.value(|&symbol| read(symbol, time, state, scale));
                let touched = std::mem::take(&mut self.touched[index]);
                let held = std::mem::replace(&mut self.held[index], value.abs() > 0.0);
                due.extend((!held && (touched || self.held[index])).then_some(&graph.interventions[index]));
            }
            let Some(first) = due.first() else { break };
            fired += 1;
            if fired > CASCADE {
                let (origin, time) = (graph.cite(first.line), brief(time));
                return Err(Error::run(format!("{origin}: interventions keep setting each other off at t = {time}")));
            }
            for intervention in due {
                let value = |formula| graph.resolve(formula).value(|&symbol| read(symbol, time, state, scale));
                let counts: Vec<f64> = intervention.assignments.iter().map(|own| value(&own.1)).collect();
                for ((index, _), count) in intervention.assignments.iter().zip(counts) {
                    if !(-1e-6..f64::INFINITY).contains(&count) {
                        let (origin, name) = (graph.cite(intervention.line), &graph.states[*index]);
                        let (count, time) = (brief(count), brief(time));
                        return Err(Error::run(format!(
                            "{origin}: this would set {name} to {count} at t = {time}, which is not a count"
                        )));
                    }
                    state[*index] = count.max(0.0) / scale;
                }
            }
        }
        self.tests.run(|&symbol| read(symbol, time, state, scale));
        self.outcomes.iter_mut().enumerate().for_each(|(index, outcome)| *outcome = self.tests.output(index));
        self.hurried = if time - self.last < 1.5 * self.gap { self.hurried + 1 } else { 0 };
        self.last = time;
        Ok(fired > 0)
    }
}
