//! The solution together with the covariance of the fluctuations about it: dC/dt = J·C + C·Jᵀ + noise.

mod resets;
mod saltation;
mod start;
mod thresholds;

use super::crossing::Crossing;
use super::flow::{Combination, Flow, Phase, Sliding, rounds_the_state};
use super::matrix::Matrix;
use super::setting::require_finite;
use crate::error::Result;
use crate::graph::Prepared;
use crate::limit;
use crate::results::Row;
use crate::solve::layout::Layout;
use crate::solve::problem::Problem;
use crate::solve::time::vector::{add_scaled, dot};
use crate::solve::time::{Dynamics, Events, Integrator, Thresholds, TimedState};
use crate::solve::{Observer, Options};
use resets::Resets;
use std::cell::RefCell;
use std::ops::{ControlFlow, Range};

const REMEDY: &str = "Try `ecoc simulate --replicates 100 --summary`.";

/// Its state is the unknowns, and then their covariance by rows.
struct Spread<'a> {
    problem: Problem<'a>,
    size: usize,
    until: f64,
    /// Whether a rate rounds the state.
    is_rough: bool,
    equations: &'a RefCell<OneSided>,
    /// How often the solution has met a threshold, and the switch that it met last.
    crossings: usize,
    last_crossed: usize,
    /// By switch and place, the time for which runs have been on both sides of the threshold.
    straddled: Vec<f64>,
    /// The warning for the first threshold that held it, or that it lingered at.
    held: Option<String>,
}

/// The equations with each switch kept on its side, until a crossing or a `when` line changes that.
struct OneSided {
    flow: Flow,
    phase: Phase,
    /// What cut the last step short.
    crossing: Option<Crossing>,
}

impl OneSided {
    /// Moves to the unknowns that a state starts with, and gives their slopes.
    fn slopes(&mut self, time: f64, state: &[f64]) -> Vec<f64> {
        let mut slopes = vec![0.0; self.flow.size()];
        self.phase.values[..slopes.len()].copy_from_slice(&state[..slopes.len()]);
        self.flow.sliding_slopes(time, &mut self.phase, &mut slopes);
        slopes
    }
}

/// Integrates as the solver does, and ends each row with each state's standard deviation.
pub fn solve(graph: &Prepared, options: &Options, observer: &mut Observer) -> Result<Vec<String>> {
    require_finite(graph, "solve --sd", false)?;
    let system = limit::derive(graph, options.average)?;
    let until = options.times.until();
    let mut warnings = system.notes.clone();
    let problem = Problem::new(Layout::new(graph, options.grid, &mut warnings)?, &system, until)?;
    let mut flow = Flow::new(graph, system)?;
    warnings.extend(unfollowed_steps(&flow));
    let state = [&flow.setting.start[..], &start::covariance(&flow).entries].concat();
    let mut integrator = Integrator::new(state, until, options.tolerance()?, problem.forcing());

    let size = flow.size();
    let is_rough = flow.rounding_transition().is_some();
    let phase = flow.departure(0.0, flow.setting.start.clone());
    let straddled = vec![0.0; phase.values.len() - size];
    let equations = RefCell::new(OneSided { flow, phase, crossing: None });
    let mut resets = (!graph.interventions.is_empty()).then(|| Resets::new(graph, &equations, until));
    let events = resets.as_mut().map(|resets| resets as &mut dyn Events);
    let mut spread = Spread {
        problem,
        size,
        is_rough,
        equations: &equations,
        crossings: 0,
        last_crossed: 0,
        straddled,
        held: None,
        until,
    };
    integrator
        .run(&mut spread, events, options.times, |spread, time, state| spread.report(time, state, options, observer))?;
    warnings.extend(integrator.warnings());
    warnings.extend(spread.problem.shortfalls.warnings());
    warnings.extend(spread.held);
    warnings.extend(resets.into_iter().flat_map(Resets::warnings));
    Ok(warnings)
}

/// A warning if a rate or a `when` line rounds the state, since such steps are too many to be followed one by one.
fn unfollowed_steps(flow: &Flow) -> Option<String> {
    let in_rate = flow.rounding_transition().map(|transition| flow.graph.transitions[transition].line);
    let mut resets = flow.system.interventions.iter();
    let in_reset = resets.find(|reset| reset.assignments.iter().any(|own| rounds_the_state(&own.value)));
    Some(format!(
        "warning: {}: this line rounds the state, and the _sd columns leave out the effect of its steps. Write it \
         without rounding, or try `ecoc simulate --replicates 100 --summary`.",
        flow.graph.cite(in_rate.or(in_reset.map(|reset| reset.line))?)
    ))
}

impl Spread<'_> {
    fn report(&mut self, time: f64, state: &[f64], options: &Options, observer: &mut Observer) -> ControlFlow<()> {
        let flow = &self.equations.borrow().flow;
        let (unknowns, covariance) = state.split_at(flow.size());
        let weights = &flow.setting.weights;
        let deviation = |state: usize| {
            let first = state * flow.places();
            let with_total = |place: usize| dot(weights, &covariance[(first + place) * flow.size() + first..]);
            let variance: f64 = (0..flow.places()).map(|place| weights[place] * with_total(place)).sum();
            variance.max(0.0).sqrt() * flow.system.scale
        };
        let mut values = self.problem.columns(time, unknowns);
        values.extend((0..flow.graph.states.len()).map(deviation));
        let fields = options.fields.then(|| self.problem.layout().fields(unknowns, flow.system.scale));
        observer(Row { time, values: &values, fields })
    }
}

impl Dynamics for Spread<'_> {
    fn derivative(&mut self, time: f64, state: &[f64], slope: &mut [f64]) {
        let size = self.size;
        let mut equations = self.equations.borrow_mut();
        slope[..size].copy_from_slice(&equations.slopes(time, state));
        let OneSided { flow, phase, .. } = &mut *equations;
        let linear = flow.linearise(time, &phase.values);
        let all: Vec<usize> = (0..size).collect();
        let mut combinations: Vec<Combination> = flow.stoichiometry.singly(&all);
        // What would push the state off a threshold that holds it is undone at once, by the switch's own transitions.
        if !phase.sliding.is_empty()
            && let Some(sliding) = Sliding::new(&linear, &[], &phase.sliding)
        {
            let responses = linear.changes(&combinations, &phase.sliding);
            for (combination, response) in combinations.iter_mut().zip(responses) {
                sliding.project(combination, &response.slopes);
            }
        }
        let jacobian = Matrix::of_slopes(&linear.changes(&combinations, &all));
        let noise = flow.noise(&linear, &combinations);
        let pulled = jacobian.times(&Matrix { size, entries: state[size..].to_vec() });
        let changes = &mut slope[size..];
        changes.copy_from_slice(&pulled.entries);
        add_scaled(changes, 1.0, &pulled.transposed().entries);
        add_scaled(changes, 1.0, &noise.entries);
    }

    fn describe(&self, unknown: usize) -> String {
        match unknown.checked_sub(self.size) {
            Some(entry) => format!("the variance of {}", self.problem.describe(entry / self.size)),
            None => self.problem.describe(unknown),
        }
    }

    fn amounts(&self) -> usize {
        self.size
    }

    fn states(&self) -> Vec<Range<usize>> {
        self.problem.states()
    }

    fn hidden_peak(&mut self, start: TimedState, end: TimedState) -> Option<f64> {
        let start = TimedState { state: &start.state[..self.size], ..start };
        let end = TimedState { state: &end.state[..self.size], ..end };
        self.problem.hidden_peak(start, end)
    }

    fn has_unlocated_jumps(&self) -> bool {
        self.is_rough
    }

    fn has_floors(&self) -> bool {
        true
    }

    /// A covariance needs no more digits than the two variances that bound it.
    fn floors(&mut self, state: &[f64], floors: &mut [f64]) {
        let deviation = |unknown: usize| state[self.size + unknown * (self.size + 1)].abs().sqrt();
        for (entry, floor) in floors[self.size..].iter_mut().enumerate() {
            *floor = deviation(entry / self.size) * deviation(entry % self.size);
        }
    }

    fn thresholds(&mut self) -> Option<&mut dyn Thresholds> {
        Some(self)
    }

    fn repair(&mut self, state: &mut [f64]) {
        self.problem.repair(&mut state[..self.size]);
    }

    fn check(&mut self, time: f64, state: &[f64]) -> Result<()> {
        self.require_few_crossings(time)?;
        self.problem.check(time, &state[..self.size])
    }
}
