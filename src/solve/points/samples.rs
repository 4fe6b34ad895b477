//! Founders whose trait is drawn from a law and then drifts are followed as many cohorts, one for each point of a
//! quadrature. Unlike cells, these stay sharp however narrow the law is and however closely the drift gathers them.

use super::axis::{is_same, reflect};
use super::factors::Factors;
use super::jumps::switches;
use super::law::Law;
use super::values::Motion;
use super::view::{is_trait, resolved};
use crate::graph::{Formula, Graph};
use crate::limit::points::Balance;

/// One path that founders follow.
#[derive(Clone, Copy, Debug)]
pub struct Path {
    pub start: f64,
    /// If it stands for a stretch of a law: the paths on either side, or itself at an end of the law.
    pub between: Option<[usize; 2]>,
}

/// Whether samples suit the states that are `alike` in their motion. A threshold would take them one by one, and products
/// that inherit their values into cells would come in lumps; cells do better at both.
pub fn suit(
    graph: &Graph,
    balance: &Balance,
    motions: &[Option<Motion>],
    alike: &dyn Fn(crate::graph::StateId) -> bool,
    cells: usize,
) -> bool {
    let flows = || balance.flows.iter().filter(|flow| flow.source.is_some_and(alike));
    let others = || motions.iter().flatten().filter(|motion| !alike(motion.own.state));
    let drifts = motions.iter().flatten().filter(|motion| alike(motion.own.state)).map(|motion| motion.drift.clone());
    let mut formulas = flows().map(|flow| resolved(graph, &flow.rate).inlined()).chain(drifts);
    let jumps =
        formulas.any(|formula| switches(&formula, |_| true).iter().any(|switch| switch.inputs().iter().any(is_trait)));
    let passes_on = flows().flat_map(|flow| &flow.gains).any(|gain| {
        let law = Law::of_gain(graph, gain, motions[gain.state].as_ref().map(|motion| motion.own.name));
        law.reads(|quantity| is_trait(&quantity)) && !(law.is_identity() && alike(gain.state))
    });
    let mutuals: Vec<Formula> = balance.integrals.iter().map(|sum| Factors::of(graph, sum.kernel).mutual).collect();
    let is_paired = mutuals.iter().any(|mutual| mutual.as_number().is_none());
    // Paths that cross would make a jump at each crossing.
    let may_cross =
        others().any(|motion| motion.moves()) && mutuals.iter().any(|own| !switches(own, |_| true).is_empty());
    !(jumps || passes_on || may_cross || (is_paired && cells > 1))
}

/// In order: the `singles`, and so many `points` of each of the `laws`.
pub fn paths(graph: &Graph, singles: &[f64], laws: &[Formula], range: [f64; 2], points: usize) -> Vec<Path> {
    let samples = |law: &Formula| {
        let outcomes = Law::of(graph, law).outcomes(points, &|_| f64::NAN);
        let mut values: Vec<f64> = outcomes.iter().map(|outcome| reflect(outcome.0, range)).collect();
        values.retain(|value| value.is_finite());
        values.sort_by(f64::total_cmp);
        values
    };
    let samples: Vec<Vec<f64>> = laws.iter().map(samples).collect();
    let mut starts: Vec<f64> = samples.iter().flatten().chain(singles).copied().collect();
    starts.sort_by(f64::total_cmp);
    starts.dedup_by(|a, b| is_same(*a, *b, range));
    let mut paths: Vec<Path> = starts.iter().map(|&start| Path { start, between: None }).collect();
    for values in samples {
        let place = |value: &f64| starts.partition_point(|start| start <= value).saturating_sub(1);
        let places: Vec<usize> = values.iter().map(place).collect();
        for (rank, &own) in places.iter().enumerate() {
            paths[own].between = Some([places[rank.saturating_sub(1)], places[(rank + 1).min(places.len() - 1)]]);
        }
    }
    paths
}
