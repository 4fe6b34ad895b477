//! The covariance of a random start.
//!
//! It comes from the draws in the starting formulas and, in a model of sites, from dealing the sites out among the
//! states (a multinomial draw). Places are independent.

use crate::analysis::linear_algebra::Matrix;
use crate::analysis::vector_field::{VectorField, unknown_of};
use crate::graph::{Formula, Start, StateId};
use crate::solve::start;

pub fn starting_covariance(field: &VectorField) -> Matrix {
    let graph = &field.graph;
    let places = field.places();
    let means = &field.data.start;
    let variances = |formulas: Vec<&Formula>| -> Vec<f64> {
        let of_formula = |formula| field.data.locations.iter().map(move |at| start::variance(graph, formula, at));
        formulas.into_iter().flat_map(of_formula).collect()
    };
    match &graph.start {
        Start::Probabilities { formulas, rest, exactly, .. } => {
            let variances = variances(formulas.iter().collect());
            Matrix::from_fn(field.size(), |row, column| {
                let place = row % places;
                if place != column % places {
                    return 0.0;
                }
                // What one state's draw adds to it, it takes from the rest.
                let response = |unknown: usize, drawn: StateId| {
                    let state = field.state_of(unknown);
                    f64::from(state == drawn) - f64::from(Some(state) == *rest)
                };
                let shared = |drawn| {
                    variances[unknown_of(drawn, place, places)] * response(row, drawn) * response(column, drawn)
                };
                let drawn: f64 = StateId::all(formulas.len()).map(shared).sum();
                let sampled = means[row] * (f64::from(row == column) - means[column]) - drawn;
                drawn + if *exactly { 0.0 } else { sampled / field.population(place) }
            })
        }
        Start::Counts(counts) => {
            let variances = variances(counts.iter().map(|count| &count.formula).collect());
            Matrix::from_fn(field.size(), |row, column| {
                f64::from(row == column) * variances[row] / field.system.scale.powi(2)
            })
        }
        Start::SiteStates(_) | Start::Points(_) => Matrix::zeros(field.size()),
    }
}
