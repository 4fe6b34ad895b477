//! Traits that take only a few values, such as a stage or a genotype. Each value is then a node, and the solution is exact.

use super::axis::Axis;
use super::law::Law;
use super::view::{is_trait, resolved};
use crate::expr::{Interval, Program};
use crate::graph::{Graph, Placement, Start};
use crate::limit::Quantity;
use crate::limit::points::Balance;

/// The values that each state's trait can ever have, in order. None if a trait moves, or takes more values than its
/// axis has cells.
pub fn reachable(graph: &Graph, balance: &Balance, axes: &[Axis]) -> Option<Vec<Vec<f64>>> {
    let Start::Points(cohorts) = &graph.start else { return None };
    if balance.motions.iter().flatten().any(|motion| !motion.is_zero()) {
        return None;
    }
    let mut search = Search { axes, found: vec![Vec::new(); axes.len()], fresh: Vec::new() };
    for cohort in cohorts {
        if let Placement::Listed(stems) = &cohort.placement {
            stems.traits.iter().flat_map(|own| &own.1).try_for_each(|&value| search.add(cohort.state, value))?;
        }
        for (_, formula) in &cohort.traits {
            search.add_outcomes(cohort.state, &mut Law::of(graph, formula), f64::NAN)?;
        }
    }
    // By the parent's state, the products that read its trait, with the rates that make them.
    let mut heirs: Vec<Vec<(usize, Law, Program<Quantity>)>> = axes.iter().map(|_| Vec::new()).collect();
    for (flow, gain) in balance.flows.iter().flat_map(|flow| flow.gains.iter().map(move |gain| (flow, gain))) {
        if axes[gain.state].name.is_none() {
            continue;
        }
        let mut law = Law::of_gain(graph, gain, &axes[gain.state]);
        match flow.source.filter(|_| law.reads(|quantity| is_trait(&quantity))) {
            Some(source) => heirs[source].push((gain.state, law, Program::of(&resolved(graph, &flow.rate)))),
            None => search.add_outcomes(gain.state, &mut law, f64::NAN)?,
        }
    }
    while let Some((source, value)) = search.fresh.pop() {
        for (state, law, rate) in &mut heirs[source] {
            let range =
                |quantity: &Quantity| if is_trait(quantity) { value.into() } else { Interval::new(-1e30, 1e30) };
            if rate.bound(range) != Interval::ZERO {
                search.add_outcomes(*state, law, value)?;
            }
        }
    }
    Some(search.found)
}

struct Search<'a> {
    axes: &'a [Axis],
    found: Vec<Vec<f64>>,
    /// States and values whose products have yet to be followed.
    fresh: Vec<(usize, f64)>,
}

impl Search<'_> {
    fn add_outcomes(&mut self, state: usize, law: &mut Law, parent: f64) -> Option<()> {
        if !law.is_discrete() || law.reads(|quantity| !is_trait(&quantity)) {
            return None;
        }
        law.outcomes(1, &|_| parent).into_iter().try_for_each(|(value, _)| self.add(state, value))
    }

    /// What is not a number is left for the equations to report, if anybody ever has it.
    fn add(&mut self, state: usize, value: f64) -> Option<()> {
        let (axis, found) = (&self.axes[state], &mut self.found[state]);
        // Adding 0 turns −0 into 0, which is the same value.
        let value = axis.reflect(value) + 0.0;
        if value.is_finite()
            && let Err(place) = found.binary_search_by(|known| known.total_cmp(&value))
        {
            found.insert(place, value);
            self.fresh.push((state, value));
        }
        (found.len() <= axis.cells).then_some(())
    }
}
