//! The covariance of a random start.

use crate::analysis::flow::Flow;
use crate::analysis::matrix::Matrix;
use crate::graph::{Formula, Start};
use crate::solve::start;

pub fn covariance(flow: &Flow) -> Matrix {
    let graph = &flow.graph;
    let places = flow.places();
    let means = &flow.setting.start;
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
                let response = |own: usize, drawn: usize| {
                    f64::from(own == drawn) - f64::from(Some(own) == rest.map(|rest| rest.index()))
                };
                let shared = |drawn| {
                    variances[drawn * places + place] * response(row / places, drawn) * response(column / places, drawn)
                };
                let drawn: f64 = (0..formulas.len()).map(shared).sum();
                let sampled = means[row] * (f64::from(row == column) - means[column]) - drawn;
                drawn + if *exactly { 0.0 } else { sampled / flow.population(place) }
            })
        }
        Start::Counts(counts) => {
            let variances = variances(counts.iter().map(|count| &count.formula).collect());
            Matrix::from_fn(flow.size(), |row, column| {
                f64::from(row == column) * variances[row] / flow.system.scale.powi(2)
            })
        }
        Start::SiteStates(_) | Start::Points(_) => Matrix::zeros(flow.size()),
    }
}
