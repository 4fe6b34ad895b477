//! The solution together with the covariance of the fluctuations about it: dC/dt = J·C + C·Jᵀ + noise.

use super::flow::Flow;
use super::matrix::Matrix;
use super::setting::require_finite;
use crate::graph::{Formula, Prepared, Start};
use crate::solve::layout::Layout;
use crate::solve::problem::Problem;
use crate::solve::time::vector::dot;
use crate::solve::time::{Dynamics, Integrator};
use crate::solve::{Observer, Options, start};
use crate::{Error, Result, Row, limit};

/// The unknowns, and then their covariance by rows, times `magnified` so that it is not lost under the tolerance.
struct Spread<'g> {
    problem: Problem<'g>,
    flow: Flow,
    magnified: f64,
}

/// Integrates as the solver does, and ends each row with each state's standard deviation.
pub fn solve(graph: &Prepared, options: &Options, observer: &mut Observer) -> Result<Vec<String>> {
    require_finite(graph, "solve --sd", false)?;
    if let Some(intervention) = graph.interventions.first() {
        return Err(Error::run(format!(
            "{}: `solve --sd` does not apply: the model has an intervention. Try `ecoc simulate --replicates 100 --summary`.",
            graph.cite(intervention.line)
        )));
    }
    let (system, until) = (limit::derive(graph, options.average)?, options.times.until());
    let mut warnings = system.notes.clone();
    let problem = Problem::new(Layout::new(graph, options.grid, &mut warnings)?, &system, until)?;
    let flow = Flow::new(graph, system)?;
    let magnified = (0..flow.places()).map(|place| flow.population(place)).fold(0.0, f64::max);
    let covariance = starting_covariance(&flow).entries.into_iter().map(|entry| entry * magnified);
    let start = flow.setting.start.iter().copied().chain(covariance).collect();
    let mut integrator = Integrator::new(start, until, options.tolerance()?, problem.forcing());
    integrator.run(&mut Spread { problem, flow, magnified }, None, options.times, |spread, time, state| {
        let (flow, (unknowns, covariance)) = (&spread.flow, state.split_at(spread.flow.size()));
        let (weights, places) = (&flow.setting.weights, flow.places());
        let deviation = |state: usize| {
            let with_total =
                |place: usize| dot(weights, &covariance[(state * places + place) * flow.size() + state * places..]);
            let variance: f64 = (0..places).map(|place| weights[place] * with_total(place)).sum();
            (variance.max(0.0) / magnified).sqrt() * flow.system.scale
        };
        let mut values = spread.problem.columns(time, unknowns);
        values.extend((0..graph.states.len()).map(deviation));
        let fields = options.fields.then(|| spread.problem.equations.layout.fields(unknowns, flow.system.scale));
        observer(Row { time, values: &values, fields })
    })?;
    warnings.extend(integrator.warning());
    Ok(warnings)
}

fn starting_covariance(flow: &Flow) -> Matrix {
    let (graph, places, start) = (&flow.graph, flow.places(), &flow.setting.start);
    let variances = |formulas: Vec<&Formula>| -> Vec<f64> {
        let of_formula = |formula| flow.setting.locations.iter().map(move |at| start::variance(graph, formula, at));
        formulas.into_iter().flat_map(of_formula).collect()
    };
    match &graph.start {
        Start::Probabilities { formulas, rest, exactly, .. } => {
            let variances = variances(formulas.iter().collect());
            Matrix::from_fn(flow.size(), |row, column| {
                let place = row % places;
                if place != column % places {
                    return 0.0;
                }
                // What one state's draw adds to it, it takes from the rest.
                let response = |own: usize, drawn: usize| f64::from(own == drawn) - f64::from(Some(own) == *rest);
                let shared = |drawn| {
                    variances[drawn * places + place] * response(row / places, drawn) * response(column / places, drawn)
                };
                let drawn: f64 = (0..formulas.len()).map(shared).sum();
                let sampled = start[row] * (f64::from(row == column) - start[column]) - drawn;
                drawn + if *exactly { 0.0 } else { sampled / flow.population(place) }
            })
        }
        Start::Counts(counts) => {
            let variances = variances(counts.iter().map(|count| &count.0).collect());
            Matrix::from_fn(flow.size(), |row, column| {
                f64::from(row == column) * variances[row] / flow.system.scale.powi(2)
            })
        }
        _ => Matrix::zeros(flow.size()),
    }
}

impl Dynamics for Spread<'_> {
    fn derivative(&mut self, time: f64, state: &[f64], slope: &mut [f64]) {
        let size = self.flow.size();
        let (unknowns, covariance) = state.split_at(size);
        let ((slopes, jacobian), noise) = (self.flow.linearise(time, unknowns), self.flow.noise(time, unknowns));
        let pulled = jacobian.times(&Matrix { size, entries: covariance.to_vec() });
        slope[..size].copy_from_slice(&slopes);
        for (index, slope) in slope[size..].iter_mut().enumerate() {
            let (row, column) = (index / size, index % size);
            *slope = pulled[row][column] + pulled[column][row] + self.magnified * noise[row][column];
        }
    }

    fn describe(&self, unknown: usize) -> String {
        match unknown.checked_sub(self.flow.size()) {
            Some(entry) => format!("the variance of {}", self.problem.describe(entry / self.flow.size())),
            None => self.problem.describe(unknown),
        }
    }

    fn repair(&mut self, state: &mut [f64]) {
        self.problem.repair(&mut state[..self.flow.size()]);
    }

    fn check(&mut self, time: f64, state: &[f64]) -> Result<()> {
        self.problem.check(time, &state[..self.flow.size()])
    }
}
