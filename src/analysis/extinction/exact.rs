//! The law of a chain small enough to list.
//!
//! Counts that have no bound are cut off at caps, and the caps are raised until the states at the cut hold no mass to
//! speak of.

use super::chain::Chain;
use super::dissection::Dissection;
use super::generator::Generator;
use super::inverse_iteration::{ChainLaw, law_of};
use super::tuning::{
    CAP_DEVIATIONS, CAP_MARGIN, CAP_SEARCH_EFFORT, FEW_COUNTS, GREATEST_FIRST_CAP, MOST_ARRANGEMENTS,
    MOST_CHAIN_STATES, MOST_CONFIGURATIONS, MOST_COUNTS, MOST_ENTRIES, MOST_STATES_OF_MANY_COUNTS, MOST_WORK,
    NEGLIGIBLE_MASS, PILE_UPS, PILED_UP_MASS, SOUGHT_MASS, TOLERATED_MASS,
};
use crate::analysis::conservation::ConservationLaws;
use crate::analysis::error::AnalysisError;
use crate::analysis::search::find_equilibria;
use crate::analysis::vector_field::{VectorField, unknown_names, unknown_of};
use crate::error::Result;
use crate::graph::{Graph, Sites, Start, StateId};
use crate::limit;
use crate::solve::layout::Layout;
use crate::solve::start;
use crate::space::Space;
use std::sync::Arc;

pub struct ExactSolution {
    pub chain: Chain,
    pub law: ChainLaw,
    /// The mass in the states from which a jump was left out, if there are any.
    pub mass_at_cut: Option<f64>,
}

/// A count whose mass piled up against its cap.
struct PileUp {
    count: usize,
    cap: u64,
}

/// Whether the state is a vector of counts short enough for its values to be listed.
pub fn may_be_listed(graph: &Graph) -> bool {
    let states = graph.states.len();
    let places = graph.space.places();
    let arrangements =
        |&sites: &u64| (1..states).map(|state| (sites as f64 + state as f64) / state as f64).product::<f64>();
    match &graph.sites {
        Some(Sites::InPlaces(sites)) => sites.iter().map(arrangements).product::<f64>() <= MOST_ARRANGEMENTS,
        Some(Sites::OnNodes) => (states as f64).powf(places as f64) <= MOST_CONFIGURATIONS,
        Some(Sites::Drawn { .. } | Sites::Listed(_)) => false,
        None => match graph.space {
            Space::Mixed | Space::Patches(_) => {
                matches!(graph.start, Start::Counts(_)) && states * places <= MOST_COUNTS
            }
            Space::Lattice(_) | Space::Continuum(_) => false,
        },
    }
}

/// None if the chain is too large.
pub fn solve_exactly(
    graph: &Arc<Graph>,
    generator: &mut Generator,
    extinct: Option<StateId>,
) -> Result<Option<ExactSolution>> {
    let start = starting_counts(graph, &generator.sites)?;
    if generator.is_absorbed(&start, extinct)? {
        return Err(AnalysisError::StartsAbsorbed.into());
    }
    let most_states = if start.len() <= FEW_COUNTS { MOST_CHAIN_STATES } else { MOST_STATES_OF_MANY_COUNTS };
    let mut caps = if generator.can_grow() { first_caps(graph, &start) } else { vec![u64::MAX; start.len()] };
    let mut last = None;
    let mut pile_ups = Vec::new();
    while let Some(chain) = Chain::new(generator, &start, &caps, extinct, most_states)? {
        let dissection = Dissection::new(&chain);
        if dissection.work > MOST_WORK || dissection.entries > MOST_ENTRIES {
            break;
        }
        let law = law_of(&chain, &dissection)?;

        // The mass at each count's cap.
        let mut masses = vec![0.0; caps.len()];
        for cut in &chain.cut {
            masses[cut.count] += law.probabilities[cut.from];
        }
        let mass_at_cut = (!chain.cut.is_empty()).then(|| masses.iter().sum::<f64>().min(1.0));
        last = Some(ExactSolution { chain, law, mass_at_cut });
        if masses.iter().all(|&mass| mass <= SOUGHT_MASS) {
            return Ok(last);
        }

        match masses.iter().position(|&mass| mass > PILED_UP_MASS) {
            Some(count) => pile_ups.push(PileUp { count, cap: caps[count] }),
            None => pile_ups.clear(),
        }
        for (cap, mass) in caps.iter_mut().zip(masses) {
            *cap = raised(*cap, mass);
        }
    }

    if pile_ups.len() >= PILE_UPS
        && let Some(PileUp { count, cap }) = pile_ups.pop()
    {
        let count = unknown_names(graph, generator.places).swap_remove(count);
        return Err(AnalysisError::UnboundedGrowth { count, cap }.into());
    }
    Ok(last.filter(|last| last.mass_at_cut.is_some_and(|mass| mass <= TOLERATED_MASS)))
}

/// The next cap: the more mass at this one, the further off the end of the law is.
fn raised(cap: u64, mass: f64) -> u64 {
    if mass > PILED_UP_MASS {
        3 * cap
    } else if mass > TOLERATED_MASS {
        2 * cap
    } else if mass > NEGLIGIBLE_MASS {
        cap + cap / 3 + 1
    } else {
        cap
    }
}

/// Well above the start and every equilibrium, so that no far state that holds the mass is overlooked.
fn first_caps(graph: &Arc<Graph>, start: &[u64]) -> Vec<u64> {
    let mut levels = vec![0.0f64; start.len()];
    if let Ok(mut field) = limit::derive(graph, None).and_then(|system| VectorField::new(graph, system)) {
        let laws = ConservationLaws::of(&mut field);
        let search = find_equilibria(&mut field, &laws, CAP_SEARCH_EFFORT);
        for equilibrium in search.found.iter().filter(|equilibrium| equilibrium.is_isolated()) {
            for (level, value) in levels.iter_mut().zip(&equilibrium.point.values) {
                *level = level.max(value * field.unit());
            }
        }
    }
    let cap = |(level, &start): (f64, &u64)| {
        let above_level = (level + CAP_DEVIATIONS * level.sqrt()).min(GREATEST_FIRST_CAP) as u64;
        above_level.max(start) + CAP_MARGIN
    };
    levels.into_iter().zip(start).map(cap).collect()
}

/// The mean start in whole numbers, with at least one of each state that may be there.
fn starting_counts(graph: &Graph, sites: &[u64]) -> Result<Vec<u64>> {
    let uniform_axes = [false; 2];
    let means = start::unknowns(&Layout::with_uniform(graph, None, uniform_axes, &mut Vec::new())?, 1.0)?;
    let places = graph.space.places();
    if let Start::Counts(formulas) = &graph.start {
        let least = |index: usize| f64::from(means[index] > 0.0 && formulas[index / places].formula.has_draw());
        return Ok((0..means.len()).map(|index| means[index].round().max(least(index)) as u64).collect());
    }

    // Each state gets the whole part of its share of the sites, and the rest go by the largest remainders.
    let at_place = |place: usize| graph.state_ids().map(move |state| unknown_of(state, place, places));
    let mut counts = vec![0; means.len()];
    for (place, &sites) in sites.iter().enumerate() {
        for index in at_place(place) {
            counts[index] = (means[index] * sites as f64) as u64;
        }
        let dealt: u64 = at_place(place).map(|index| counts[index]).sum();
        for _ in dealt..sites {
            let short = |&index: &usize| means[index] * sites as f64 - counts[index] as f64;
            let furthest = at_place(place).max_by(|a, b| short(a).total_cmp(&short(b))).unwrap_or(0);
            counts[furthest] += 1;
        }
    }

    // A state that a random start may have takes one site, where it is likeliest, from the commonest state there.
    if matches!(graph.start, Start::Probabilities { exactly: false, .. }) {
        for state in graph.state_ids() {
            let of_state = unknown_of(state, 0, places)..unknown_of(state, places, places);
            let likeliest = of_state.clone().max_by(|&a, &b| means[a].total_cmp(&means[b])).unwrap_or(0);
            if means[likeliest] > 0.0 && counts[of_state].iter().all(|&count| count == 0) {
                let donor = at_place(likeliest % places).max_by_key(|&index| counts[index]).unwrap_or(0);
                counts[donor] -= 1;
                counts[likeliest] += 1;
            }
        }
    }
    Ok(counts)
}
