//! The equilibria from which branches are followed, found by a search at several values of the parameter.

use super::continuation::Continuation;
use super::point::ContinuationPoint;
use super::tuning::{FAR_FACTOR, SEED_EFFORT};
use crate::analysis::error::AnalysisError;
use crate::analysis::search::{Equilibrium, find_equilibria_by_stream};
use crate::analysis::vector_field::PhasePoint;
use crate::error::Result;
use crate::error::advice::Task;
use crate::expr::brief;
use crate::solve::vector::largest;

/// The isolated equilibria at one value.
struct FoundAt {
    value: f64,
    equilibria: Vec<PhasePoint>,
}

/// The points to start from, with the most promising first. It also sets the continuation's sizes of the unknowns.
pub fn find_seeds(continuation: &mut Continuation, notes: &mut Vec<String>) -> Result<Vec<ContinuationPoint>> {
    let range = continuation.range;
    let mut found: Vec<FoundAt> = Vec::new();
    let mut has_continuum = false;
    let mut likely = Vec::new();
    for (stream, value) in (0..).zip(range.searched().into_iter().chain(range.searched_too())) {
        continuation.go_to(value)?;
        let search = find_equilibria_by_stream(&mut continuation.field, &continuation.laws, SEED_EFFORT, stream);
        let (isolated, others): (Vec<_>, Vec<_>) = search.found.into_iter().partition(Equilibrium::is_isolated);
        has_continuum |= !others.is_empty() && !range.is_at_end(value, 0.0);
        found.push(FoundAt { value, equilibria: isolated.into_iter().map(|equilibrium| equilibrium.point).collect() });
        if likely.is_empty() {
            likely = search.sizes;
        }
    }
    if found.iter().all(|at| at.equilibria.is_empty()) {
        let fault = if has_continuum { AnalysisError::OnlyContinua } else { AnalysisError::NoEquilibrium };
        return Err(fault.into());
    }
    if has_continuum {
        notes.push(format!("A continuum of equilibria is left out; `{}` describes it.", Task::Equilibria));
    }
    set_sizes(continuation, &found, &likely);

    let mut seeds = Vec::new();
    let mut degenerate_at = Vec::new();
    for FoundAt { value, equilibria } in found {
        for equilibrium in equilibria {
            if continuation.laws.kept.iter().any(|&unknown| equilibrium.values[unknown] > continuation.far[unknown]) {
                continue;
            }
            match continuation.seed(equilibrium, value) {
                Some(seed) => seeds.push(seed),
                None if !degenerate_at.contains(&value) && !range.is_at_end(value, 0.0) => degenerate_at.push(value),
                None => {}
            }
        }
    }
    // At any one value, the search may just have hit on a bifurcation.
    if degenerate_at.len() > 1 {
        notes.push(format!(
            "warning: an equilibrium at which the equations are degenerate is left out of the diagram. Try `{}` at the \
             value {}.",
            Task::Equilibria,
            brief(degenerate_at[0])
        ));
    }
    // If there are too many branches, the stable ones matter most.
    seeds.sort_by_key(|seed| (range.is_at_end(seed.parameter(), 0.0), seed.spectrum.growing() > 0));
    Ok(seeds)
}

/// A state's usual size is two thirds of the way up its greatest amounts at the values searched. If it is absent at all
/// of them, it is the `likely` one.
fn set_sizes(continuation: &mut Continuation, found: &[FoundAt], likely: &[f64]) {
    let (evenly_spread, extra) = found.split_at(continuation.range.searched().len());
    for of_state in continuation.field.unknowns_by_state() {
        let greatest = |at: &FoundAt| {
            let size = at.equilibria.iter().map(|point| largest(&point.values[of_state.clone()])).fold(0.0, f64::max);
            (size > 0.0).then_some(size)
        };
        let mut sizes: Vec<f64> = evenly_spread.iter().filter_map(greatest).collect();
        if sizes.is_empty() {
            sizes = extra.iter().filter_map(greatest).collect();
        }
        sizes.sort_by(f64::total_cmp);

        let likely = likely[of_state.start];
        let usual = sizes.get(sizes.len() * 2 / 3).copied().unwrap_or(likely);
        let greatest = sizes.last().copied().unwrap_or(FAR_FACTOR * likely);
        continuation.usual[of_state.clone()].fill(usual);
        continuation.far[of_state].fill(FAR_FACTOR * greatest);
    }
}
