//! Founders whose trait is drawn from a law and then drifts are followed as many cohorts, one for each point of a
//! quadrature. Unlike cells, these stay sharp however narrow the law is and however closely the drift gathers them.

use super::axis::{AdjacentPaths, CohortPath};
use super::factors::KernelFactors;
use super::jumps::switches;
use super::law::Law;
use super::motion::TraitMotion;
use super::quantities::{is_trait, resolved};
use super::range::{reflect, sorted_once};
use crate::expr::{Expr, Interval};
use crate::graph::{Formula, Graph, StateId};
use crate::limit::Quantity;
use crate::limit::points::Balance;

/// Whether samples suit the states that are `alike` in their motion. A threshold would take them one by one, and products
/// that inherit their values into cells would come in lumps; cells do better at both.
pub fn suit(
    graph: &Graph,
    balance: &Balance,
    motions: &[Option<TraitMotion>],
    alike: &dyn Fn(StateId) -> bool,
    cells: usize,
) -> bool {
    let has_threshold = |formula: &Expr<Quantity>| {
        switches(formula, |_| true).iter().any(|switch| switch.inputs().iter().any(is_trait))
    };

    for flow in balance.flows.iter().filter(|flow| flow.source.is_some_and(alike)) {
        if has_threshold(&resolved(graph, &flow.rate).inlined()) {
            return false;
        }
        for gain in &flow.gains {
            let name = motions[gain.state].as_ref().map(|motion| motion.declared.name);
            let law = Law::of_gain(graph, gain, name);
            let stays_in_cohort = law.is_identity() && alike(gain.state);
            if law.reads(|quantity| is_trait(&quantity)) && !stays_in_cohort {
                return false;
            }
        }
    }

    let mut others_move = false;
    for motion in motions.iter().flatten() {
        if !alike(motion.declared.state) {
            others_move |= motion.moves();
        } else if has_threshold(&motion.drift) {
            return false;
        }
    }

    balance.integrals.iter().all(|sum| {
        let factors = KernelFactors::of(graph, sum.kernel);
        // Paths that cross would make a jump at each crossing.
        let may_cross = others_move && !switches(&factors.mutual, |_| true).is_empty();
        let is_too_costly = factors.has_mutual() && cells > 1;
        !may_cross && !is_too_costly
    })
}

/// In order: the `singles`, and so many `points` of each of the `laws`.
pub fn paths(graph: &Graph, singles: &[f64], laws: &[Formula], range: Interval, points: usize) -> Vec<CohortPath> {
    let sample = |law: &Formula| {
        let outcomes = Law::of(graph, law).constant_outcomes(points);
        let mut values: Vec<f64> = outcomes.iter().map(|outcome| reflect(outcome.value, range)).collect();
        values.retain(|value| value.is_finite());
        values.sort_by(f64::total_cmp);
        values
    };
    let samples: Vec<Vec<f64>> = laws.iter().map(sample).collect();
    let starts = sorted_once(samples.iter().flatten().chain(singles).copied().collect(), range);

    let mut paths: Vec<CohortPath> = starts.iter().map(|&start| CohortPath { start, between: None }).collect();
    for values in samples {
        let path_of = |value: &f64| starts.partition_point(|start| start <= value).saturating_sub(1);
        let of_this_law: Vec<usize> = values.iter().map(path_of).collect();
        for (rank, &path) in of_this_law.iter().enumerate() {
            let below = of_this_law[rank.saturating_sub(1)];
            let above = of_this_law[(rank + 1).min(of_this_law.len() - 1)];
            paths[path].between = Some(AdjacentPaths { below, above });
        }
    }
    paths
}
