//! Point models: the simulator, the printed equations and the solver.

mod equations;
mod faults;
mod laws;
mod random;
mod solver;
mod traits;

use ecoc::{Method, Model, Simulator, Solver, Times};

const METHODS: [Method; 2] = [Method::Auto, Method::Direct];

fn model(text: &str) -> Model {
    Model::parse(text).unwrap_or_else(|error| panic!("{error}"))
}

fn simulator(model: &Model, until: f64) -> Simulator {
    Simulator::new(model, Times::new(until, Some(until)).unwrap()).seed(1).threads(1)
}

fn solver(model: &Model, until: f64) -> Solver {
    Solver::new(model, Times::new(until, Some(until)).unwrap())
}

/// Each column at the end.
fn solved(solver: Solver) -> Vec<f64> {
    solver.table().unwrap().rows[1][1..].iter().map(|cell| cell.number()).collect()
}

/// An estimate with its standard error.
#[derive(Clone, Copy, Debug)]
struct Mean {
    value: f64,
    error: f64,
}

impl Mean {
    fn of(values: &[f64]) -> Self {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        Self { value: mean, error: (squares / count / count).sqrt() }
    }

    /// Within four standard errors.
    #[track_caller]
    fn assert_near(self, exact: f64, context: &str) {
        assert!((self.value - exact).abs() <= 4.0 * self.error + 1e-12, "{self:?} against {exact} for {context}");
    }
}

/// The mean of each column at the end.
fn means(simulator: Simulator, replicates: u64) -> Vec<Mean> {
    let table = simulator.table(1..=replicates).unwrap();
    let ends = |column: usize| table.rows.iter().skip(1).step_by(2).map(|row| row[column].number()).collect::<Vec<_>>();
    (2..table.columns.len()).map(|column| Mean::of(&ends(column))).collect()
}

/// Holds both methods to the exact mean of each of the first columns.
#[track_caller]
fn assert_means(text: &str, until: f64, replicates: u64, exact: &[f64]) {
    for method in METHODS {
        for (mean, &exact) in means(simulator(&model(text), until).method(method), replicates).iter().zip(exact) {
            mean.assert_near(exact, &format!("{method:?}\n{text}"));
        }
    }
}
