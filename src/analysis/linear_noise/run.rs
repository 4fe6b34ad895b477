//! One integration of the solution and its covariance, and its rows.

use super::equations::CovarianceEquations;
use super::resets::Resets;
use super::sided_field::SidedField;
use super::start::starting_covariance;
use crate::analysis::error::{Requested, summary_of_replicates};
use crate::analysis::requirements::require_patches;
use crate::analysis::vector_field::{VectorField, rounds_the_state};
use crate::error::Result;
use crate::graph::Prepared;
use crate::limit;
use crate::solve::layout::Layout;
use crate::solve::problem::Problem;
use crate::solve::time::{Events, Integrator};
use crate::solve::{Observer, Options};
use std::cell::RefCell;

/// Integrates as the solver does, and ends each row with each state's standard deviation.
pub fn solve(graph: &Prepared, options: &Options, observer: &mut Observer) -> Result<Vec<String>> {
    require_patches(graph, Requested::SolveWithSd)?;
    let system = limit::derive(graph, options.average)?;
    let until = options.times.until();
    let mut warnings = system.notes.clone();
    let problem = Problem::new(Layout::new(graph, options.grid, &mut warnings)?, &system, until)?;
    let mut field = VectorField::new(graph, system)?;
    warnings.extend(unfollowed_steps(&field));
    let state = [&field.data.start[..], &starting_covariance(&field).entries].concat();
    let mut integrator = Integrator::new(state, until, options.tolerance()?, problem.forcing());

    let point = field.initial_point(0.0, field.data.start.clone());
    let sided = RefCell::new(SidedField { field, point, crossing: None, passages: Vec::new() });
    let mut resets = (!graph.interventions.is_empty()).then(|| Resets::new(graph, &sided, until));
    let events = resets.as_mut().map(|resets| resets as &mut dyn Events);
    let mut equations = CovarianceEquations::new(problem, &sided, until);
    integrator.run(&mut equations, events, options.times, |equations, time, state| {
        equations.report(time, state, options, observer)
    })?;

    warnings.extend(integrator.warnings());
    warnings.extend(equations.problem.shortfalls.warnings());
    warnings.extend(equations.threshold_warning.or(equations.passage_warning));
    if let Some(resets) = resets {
        warnings.extend(resets.warnings());
    }
    Ok(warnings)
}

/// A warning if a rate or a `when` line rounds the state, since such steps are too many to be followed one by one.
fn unfollowed_steps(field: &VectorField) -> Option<String> {
    let in_rate = field.rounding_transition().map(|transition| field.graph.transitions[transition].line);
    let mut resets = field.system.interventions.iter();
    let in_reset = resets.find(|reset| reset.assignments.iter().any(|new| rounds_the_state(&new.value)));
    Some(format!(
        "warning: {}: this line rounds the state, and the _sd columns leave out the effect of its steps. Write it \
         without rounding, or try `{}`.",
        field.graph.cite(in_rate.or(in_reset.map(|reset| reset.line))?),
        summary_of_replicates()
    ))
}
