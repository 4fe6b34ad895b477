//! Means and standard deviations under a law, and the standard errors of estimates.

use crate::graph::{Graph, Symbol};

/// One value of the states' totals, with its weight in a law.
#[derive(Clone)]
pub struct WeightedTotals {
    pub totals: Vec<f64>,
    pub weight: f64,
}

pub struct ColumnMoments {
    pub mean: f64,
    pub sd: f64,
}

/// Those of each output column, in one pass by the weighted form of Welford's updates (West 1979).
pub fn column_moments(graph: &Graph, law: impl Iterator<Item = WeightedTotals>) -> Vec<ColumnMoments> {
    let mut observables = graph.compile_observables();
    let columns = graph.states.len() + graph.observables.len();
    let mut mass = 0.0;
    let mut means = vec![0.0; columns];
    let mut sums_of_squares = vec![0.0; columns];
    for WeightedTotals { totals, weight } in law.filter(|value| value.weight > 0.0) {
        observables.run(|&symbol| if let Symbol::Global(state) = symbol { totals[state] } else { f64::NAN });
        let before = mass;
        mass += weight;
        let values = totals.iter().copied().chain((0..graph.observables.len()).map(|index| observables.output(index)));
        for (column, value) in values.enumerate() {
            let deviation: f64 = value - means[column];
            sums_of_squares[column] += deviation.powi(2) * before * (weight / mass);
            means[column] += deviation * (weight / mass);
        }
    }
    means
        .into_iter()
        .zip(sums_of_squares)
        .map(|(mean, squares)| ColumnMoments { mean, sd: (squares / mass).sqrt() })
        .collect()
}

/// The mean of independent estimates, and its standard error.
pub struct PooledMean {
    pub mean: f64,
    pub error: f64,
}

impl PooledMean {
    pub fn of(values: &[f64]) -> Self {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        Self { mean, error: (squares / (count * (count - 1.0))).sqrt() }
    }
}
