//! The law of a chain small enough to list, with unbounded counts cut off where they hold no mass.

use super::chain::{Chain, is_absorbed};
use super::elimination::Plan;
use super::jumps::Jumps;
use super::law::{Law, law};
use crate::analysis::conservation::Laws;
use crate::analysis::flow::Flow;
use crate::analysis::search::search;
use crate::analysis::setting::names;
use crate::error::{Error, Result};
use crate::expr::brief;
use crate::graph::{Graph, Sites, Start};
use crate::limit;
use crate::solve::layout::Layout;
use crate::solve::start;
use crate::space::Space;
use std::sync::Arc;

/// The most states, the most multiplications in an elimination, and the most numbers that it keeps.
pub const STATES: usize = 1_000_000;
const WORK: f64 = 3e10;
const ENTRIES: f64 = 1.5e8;
/// Mass at the cut that is sought, and that will do if the chain cannot grow further.
const SOUGHT: f64 = 1e-12;
const TOLERATED: f64 = 1e-6;

pub struct Exact {
    pub chain: Chain,
    pub law: Law,
    /// The mass in the states from which a jump was left out, if there are any.
    pub cut: Option<f64>,
}

/// Whether the state is a vector of counts short enough for its values to be listed.
pub fn may_apply(graph: &Graph) -> bool {
    let (states, places) = (graph.states.len(), graph.space.places());
    let ways = |sites: u64| (1..states).map(|state| (sites as f64 + state as f64) / state as f64).product::<f64>();
    match (&graph.sites, &graph.space) {
        // Few states out of all those possible may be reachable.
        (Some(Sites::InPlaces(sites)), _) => {
            sites.iter().map(|&sites| ways(sites)).product::<f64>() <= 10.0 * STATES as f64
        }
        (Some(Sites::OnNodes), _) => (states as f64).powf(places as f64) <= 4e4,
        (None, Space::Mixed | Space::Patches(_)) => matches!(graph.start, Start::Counts(_)) && states * places <= 32,
        _ => false,
    }
}

/// None if the chain is too large.
pub fn solve(graph: &Arc<Graph>, jumps: &mut Jumps, extinct: Option<usize>) -> Result<Option<Exact>> {
    let start = starting_counts(graph, &jumps.sites)?;
    if is_absorbed(jumps, &start, extinct)? {
        return Err(super::starts_absorbed());
    }
    let mut caps = if jumps.can_grow() { first_caps(graph, &start) } else { vec![u64::MAX; start.len()] };
    let (mut last, mut piled_up) = (None::<Exact>, Vec::new());
    loop {
        // With more counts to a state the elimination is beyond reach long before the listing is.
        let most = if start.len() <= 4 { STATES } else { STATES / 5 };
        let chain = Chain::new(jumps, &start, &caps, extinct, most)?;
        let planned =
            chain.map(|chain| (Plan::new(&chain), chain)).filter(|own| own.0.work <= WORK && own.0.entries <= ENTRIES);
        let Some((plan, chain)) = planned else { break };
        let law = law(&chain, &plan)?;
        let mut masses = vec![0.0; caps.len()];
        chain.cut.iter().for_each(|&(state, count)| masses[count] += law.probabilities[state]);
        let cut = (!chain.cut.is_empty()).then(|| masses.iter().sum::<f64>().min(1.0));
        last = Some(Exact { chain, law, cut });
        if masses.iter().all(|&mass| mass <= SOUGHT) {
            return Ok(last);
        }
        match masses.iter().position(|&mass| mass > 0.05) {
            Some(count) => piled_up.push((count, caps[count])),
            None => piled_up.clear(),
        }
        for (cap, mass) in caps.iter_mut().zip(masses).filter(|own| own.1 > 0.01 * SOUGHT) {
            *cap += if mass > 0.05 {
                2 * *cap
            } else if mass > 1e-6 {
                *cap
            } else {
                *cap / 3 + 1
            };
        }
    }
    if let [_, _, .., (count, cap)] = piled_up[..] {
        return Err(Error::run(format!(
            "there is no quasi-stationary law: {} grows without bound, and its mass piled up at every cut as far as {}. \
             Try a model in which growth is limited, or leave out a state that only counts events.",
            names(graph, jumps.places)[count],
            brief(cap as f64)
        )));
    }
    Ok(last.filter(|last| last.cut.is_some_and(|mass| mass <= TOLERATED)))
}

/// Well above the start and every equilibrium, so that no far state that holds the mass is overlooked.
fn first_caps(graph: &Arc<Graph>, start: &[u64]) -> Vec<u64> {
    let mut levels = vec![0.0f64; start.len()];
    if let Ok(mut flow) = limit::derive(graph, None).and_then(|system| Flow::new(graph, system)) {
        let laws = Laws::of(&mut flow);
        for equilibrium in search(&mut flow, &laws, 100).found.iter().filter(|own| own.continuum.is_empty()) {
            for (level, value) in levels.iter_mut().zip(&equilibrium.phase.values) {
                *level = level.max(value * flow.unit());
            }
        }
    }
    let cap = |(level, &start): (f64, &u64)| ((level + 9.0 * level.sqrt()).min(1e15) as u64).max(start) + 12;
    levels.into_iter().zip(start).map(cap).collect()
}

/// The mean start in whole numbers, with at least one of each state that may be there.
fn starting_counts(graph: &Graph, sites: &[u64]) -> Result<Vec<u64>> {
    let means = start::unknowns(&Layout::with_uniform(graph, None, [false; 2], &mut Vec::new())?, 1.0)?;
    let (states, places) = (graph.states.len(), graph.space.places());
    if let Start::Counts(formulas) = &graph.start {
        let least = |index: usize| f64::from(means[index] > 0.0 && formulas[index / places].formula.has_draw());
        return Ok((0..means.len()).map(|index| means[index].round().max(least(index)) as u64).collect());
    }
    let (mut counts, is_random) =
        (vec![0; means.len()], matches!(graph.start, Start::Probabilities { exactly: false, .. }));
    for (place, &sites) in sites.iter().enumerate() {
        let own = || (0..states).map(|state| state * places + place);
        own().for_each(|index| counts[index] = (means[index] * sites as f64) as u64);
        for _ in own().map(|index| counts[index]).sum::<u64>()..sites {
            let short = |&index: &usize| means[index] * sites as f64 - counts[index] as f64;
            let furthest = own().max_by(|a, b| short(a).total_cmp(&short(b))).unwrap_or(0);
            counts[furthest] += 1;
        }
    }
    for own in (0..states).map(|state| state * places..(state + 1) * places).filter(|_| is_random) {
        let likeliest = own.clone().max_by(|&a, &b| means[a].total_cmp(&means[b])).unwrap_or(0);
        if means[likeliest] > 0.0 && counts[own].iter().all(|&count| count == 0) {
            let donor = (0..states)
                .map(|state| state * places + likeliest % places)
                .max_by_key(|&index| counts[index])
                .unwrap_or(0);
            counts[donor] -= 1;
            counts[likeliest] += 1;
        }
    }
    Ok(counts)
}
