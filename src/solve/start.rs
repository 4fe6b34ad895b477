//! The starting values of the unknowns of a sites or counts model. A random start begins from its mean.

use super::draws::{mean, mean_over_draws, outcomes, without_linear_draws};
use super::error::SolveError;
use super::layout::Layout;
use super::tuning::start::{AVERAGING_ERROR, FEWEST_SAMPLES, SAMPLES, SAMPLES_IN_ALL};
use crate::error::Result;
use crate::graph::{Formula, Graph, Start, StartCount, StateId};
use crate::space::Location;
use std::collections::HashMap;

pub use super::draws::variance;

/// Probabilities, or counts over the `scale`.
pub fn unknowns(layout: &Layout, scale: f64) -> Result<Vec<f64>> {
    let mut unknowns = match &layout.graph.start {
        Start::SiteStates(sites) => listed_states(layout.graph, sites),
        Start::Probabilities { formulas, rest, .. } => probabilities(layout, formulas, *rest)?,
        Start::Counts(counts) => scaled_counts(layout, counts, scale)?,
        Start::Points(_) => return Err(SolveError::NotSitesOrCounts.into()),
    };
    layout.clear_outside(&mut unknowns);
    Ok(unknowns)
}

/// Each site is in its state with probability 1.
fn listed_states(graph: &Graph, sites: &[u16]) -> Vec<f64> {
    let mut unknowns = Vec::with_capacity(graph.states.len() * sites.len());
    for state in graph.state_ids() {
        unknowns.extend(sites.iter().map(|&site| f64::from(usize::from(site) == state.index())));
    }
    unknowns
}

/// `rest` is the state that takes whatever probability the others leave.
fn probabilities(layout: &Layout, formulas: &[Formula], rest: Option<StateId>) -> Result<Vec<f64>> {
    let mut unknowns = Vec::with_capacity(formulas.len() * layout.places());
    for formula in formulas {
        unknowns.extend(means(layout, formula));
    }
    let mut at_place = vec![0.0; formulas.len()];
    for place in (0..layout.places()).filter(|&place| layout.is_inside(place)) {
        layout.read_place(&unknowns, place, &mut at_place);
        complete(layout.graph, formulas, rest, &layout.locations[place], &mut at_place)?;
        layout.write_place(&mut unknowns, place, &at_place);
    }
    Ok(unknowns)
}

/// Fills in the `rest` of one place's probabilities, and checks them.
fn complete(
    graph: &Graph,
    formulas: &[Formula],
    rest: Option<StateId>,
    at: &Location,
    probabilities: &mut [f64],
) -> Result<()> {
    let total: f64 = probabilities.iter().sum();
    // Means over a cell that a step cuts sum to 1 only as well as they are known; the values at its centre have to.
    if AVERAGING_ERROR.contains(&(total - 1.0).abs()) && (rest.is_none() || total > 1.0) {
        let mut at_centre: Vec<f64> = formulas.iter().map(|formula| mean_over_draws(graph, formula, at)).collect();
        graph.start_probabilities(at, &mut at_centre)?;
        for probability in probabilities.iter_mut() {
            *probability /= total;
        }
    }
    graph.start_probabilities(at, probabilities)
}

fn scaled_counts(layout: &Layout, counts: &[StartCount], scale: f64) -> Result<Vec<f64>> {
    let graph = layout.graph;
    let mut unknowns = Vec::with_capacity(counts.len() * layout.places());
    for (state, start) in StateId::enumerate(counts) {
        let means = means(layout, &start.formula);
        if let Some(place) = means.iter().position(|mean| !(0.0..f64::INFINITY).contains(mean)) {
            let fault = SolveError::BadStartingCount {
                origin: graph.cite(start.line),
                state: graph.states[state].clone(),
                count: means[place],
                place: layout.describe(place),
            };
            return Err(fault.into());
        }
        unknowns.extend(means.iter().map(|mean| mean / scale));
    }
    Ok(unknowns)
}

/// A formula's mean at each place: over its draws, or else over the place if that is a cell.
fn means(layout: &Layout, formula: &Formula) -> Vec<f64> {
    let graph = layout.graph;
    // Functions are not written out, for an argument that is read twice is still one draw.
    let formula = without_linear_draws(formula);
    if formula.has_draw() {
        return means_over_draws(layout, &formula);
    }
    if let Some(grid) = layout.grid_of_cells() {
        return grid.averages(graph, &formula);
    }
    let mut program = graph.compile(&formula);
    layout.locations.iter().map(|at| program.value(|&symbol| graph.read_local(symbol, at))).collect()
}

/// Places at which the formula reads the same values share one quadrature.
fn means_over_draws(layout: &Layout, formula: &Formula) -> Vec<f64> {
    let graph = layout.graph;
    let symbols = formula.variables();
    let key = |at: &Location| symbols.iter().map(|&symbol| graph.read_local(symbol, at).to_bits()).collect();
    let distinct: HashMap<Vec<u64>, &Location> = layout.locations.iter().map(|at| (key(at), at)).collect();

    let samples = (SAMPLES_IN_ALL / distinct.len()).clamp(FEWEST_SAMPLES, SAMPLES);
    let mut outcomes_at = outcomes(graph, formula, samples);
    let means: HashMap<_, _> = distinct.into_iter().map(|(key, at)| (key, mean(&outcomes_at(at)))).collect();
    layout.locations.iter().map(|at| means[&key(at)]).collect()
}
