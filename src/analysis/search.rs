//! The search for equilibria: Newton's method from many states, inside and on the faces where some are absent.

use super::conservation::Laws;
use super::flow::Flow;
use super::matrix::Matrix;
use crate::graph::Family;
use crate::solve::time::vector::{dot, largest};
use crate::solve::time::{Forcing, Integrator, Tolerance};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// States to start from. They are the same on every run.
pub struct Sampler {
    rng: Xoshiro256PlusPlus,
    family: Family,
    weights: Vec<f64>,
    /// A likely size for each state.
    sizes: Vec<f64>,
    ceiling: f64,
}

/// A likely size for the unknowns.
pub fn typical(flow: &Flow) -> f64 {
    Some(largest(&flow.setting.start)).filter(|&size| size > 0.0 && flow.graph.family != Family::Sites).unwrap_or(1.0)
}

/// The greatest unknown that is tried. A Poisson series takes longer to sum the greater its means are.
pub fn ceiling(flow: &Flow) -> f64 {
    if flow.system.expectations.is_empty() { 1e30 * typical(flow) } else { 200f64.max(4.0 * typical(flow)) }
}

impl Sampler {
    pub fn new(flow: &Flow) -> Self {
        let size = |start: &[f64]| Some(largest(start)).filter(|&size| size > 0.0).unwrap_or(typical(flow));
        let (sizes, weights) =
            (flow.setting.start.chunks(flow.places()).map(size).collect(), flow.setting.weights.clone());
        Self {
            rng: Xoshiro256PlusPlus::seed_from_u64(1),
            family: flow.graph.family,
            weights,
            sizes,
            ceiling: ceiling(flow),
        }
    }

    /// A state with everything present, and counts about `magnitude` times their likely size.
    pub fn inside(&mut self, magnitude: f64) -> Vec<f64> {
        let mut state = self.scattered(magnitude, 0.5);
        self.normalise(&mut state);
        state
    }

    fn scattered(&mut self, magnitude: f64, spread: f64) -> Vec<f64> {
        let (places, rng) = (self.weights.len(), &mut self.rng);
        let mut state = Vec::new();
        for size in &self.sizes {
            let size = if self.family == Family::Sites { 1.0 } else { magnitude * size };
            // What would be too great is folded back to an ordinary size.
            let size = if size > 0.02 * self.ceiling { 0.02 * self.ceiling * rng.random::<f64>() } else { size };
            state.extend((0..places).map(|_| size * (spread * rng.random_range(-2.0..2.0f64)).exp()));
        }
        state
    }

    fn normalise(&self, state: &mut [f64]) {
        for (place, &weight) in self.weights.iter().enumerate().filter(|_| self.family == Family::Sites) {
            let sum: f64 = state[place..].iter().step_by(self.weights.len()).sum();
            let factor = if weight > 0.0 && sum > 0.0 { 1.0 / sum } else { 0.0 };
            state[place..].iter_mut().step_by(self.weights.len()).for_each(|value| *value *= factor);
        }
    }

    /// Any state: of any size, often alike in all patches, and often with some states or single unknowns absent.
    fn anywhere(&mut self) -> Vec<f64> {
        let decades = if self.rng.random_bool(0.6) { -1.5..2.0 } else { -6.0..10.0 };
        let (magnitude, spread) =
            (10f64.powf(self.rng.random_range(decades)), [0.5, 1.0, 3.0][self.rng.random_range(0..3)]);
        let mut state = self.scattered(magnitude, spread);
        let (alike, kind, absence) =
            (self.rng.random_bool(0.25), self.rng.random_range(0..5), self.rng.random::<f64>());
        for values in state.chunks_mut(self.weights.len()) {
            if kind == 0 {
                values.iter_mut().for_each(|value| *value *= f64::from(!self.rng.random_bool(absence)));
            } else if kind <= 2 && self.rng.random_bool(absence) {
                values.fill(0.0);
            }
            if alike {
                values.fill(values[0]);
            }
        }
        self.normalise(&mut state);
        state
    }
}

pub struct Equilibrium {
    pub state: Vec<f64>,
    /// If it stands for a continuum: the points of that which were found.
    pub continuum: Vec<Vec<f64>>,
}

pub struct Search {
    /// Sorted by the unknowns.
    pub found: Vec<Equilibrium>,
    pub starts: usize,
    /// Whether new ones were still turning up at the end.
    pub unfinished: bool,
}

/// Tries at least `effort` starts in a small model, and more for as long as they find something new.
pub fn search(flow: &mut Flow, laws: &Laws, effort: usize) -> Search {
    let (mut sampler, size) = (Sampler::new(flow), flow.size() as f64);
    let effort = if flow.system.expectations.is_empty() { effort } else { effort / 5 };
    let most = ((effort as f64 * 1e6 / (size.powi(3) + 100.0 * size * size)) as usize).clamp(6, 20 * effort);
    let (mut found, mut starts, mut last_new) = (Vec::<Equilibrium>::new(), 0, 0);
    while starts < most.min(effort.max(3 * last_new)) {
        let guess = match starts {
            0 => settle(flow, flow.setting.start.clone()),
            1 => flow.setting.start.clone(),
            2 => vec![0.0; flow.size()],
            3 => settle(flow, sampler.inside(1.0)),
            _ if starts % 100 == 0 => settle(flow, sampler.anywhere()),
            _ => sampler.anywhere(),
        };
        starts += 1;
        let Some(state) = converge(flow, laws, guess) else { continue };
        if found.iter().any(|known| coincide(&known.state, &state, typical(flow))) {
            continue;
        }
        let continuum = neighbours(flow, laws, &state);
        if record(&mut found, Equilibrium { state, continuum }) {
            last_new = starts;
        }
    }
    // Values that differ only by round-off must not decide the order.
    found.sort_by_cached_key(|own| {
        own.state.iter().map(|value| (value.to_bits() + (1 << 23)) >> 24).collect::<Vec<u64>>()
    });
    Search { found, starts, unfinished: 2 * last_new > starts && starts > 20 }
}

/// Adds an equilibrium, or joins it to a continuum in which the same unknowns are present. Tells whether it is new.
fn record(found: &mut Vec<Equilibrium>, new: Equilibrium) -> bool {
    let lies_in = |part: &Equilibrium, whole: &Equilibrium| {
        let present = |own: &Equilibrium, unknown: usize| own.continuum.iter().any(|point| point[unknown] > 0.0);
        !part.continuum.is_empty()
            && !whole.continuum.is_empty()
            && (0..part.state.len()).all(|at| !present(part, at) || present(whole, at))
    };
    match found.iter_mut().find(|known| lies_in(&new, known) || lies_in(known, &new)) {
        Some(known) => known.continuum.extend(new.continuum),
        None => {
            found.push(new);
            return true;
        }
    }
    false
}

fn coincide(a: &[f64], b: &[f64], typical: f64) -> bool {
    let floor = 1e-11 * largest(a).max(1e-3 * typical);
    a.iter().zip(b).all(|(a, b)| (a - b).abs() <= 1e-5 * a.max(*b) + floor)
}

/// Where the solution from a state has got to after a good many steps.
fn settle(flow: &mut Flow, state: Vec<f64>) -> Vec<f64> {
    const LONG: f64 = 1e12;
    let steps = if state.len() > 50 || !flow.system.expectations.is_empty() { 150 } else { 600 };
    let mut integrator = Integrator::new(state, LONG, Tolerance::new(1e-7), Forcing::default());
    for _ in 0..steps {
        if integrator.time() >= LONG || largest(integrator.state()) > ceiling(flow) || integrator.step(flow).is_err() {
            break;
        }
    }
    integrator.state().to_vec()
}

/// The equations for an equilibrium at a state, and their Jacobian.
pub fn residuals(flow: &mut Flow, laws: &Laws, state: &[f64]) -> (Vec<f64>, Matrix) {
    let (mut residuals, mut jacobian) = flow.linearise(0.0, state);
    laws.constrain(state, &flow.setting.start, &mut residuals, &mut jacobian);
    (residuals, jacobian)
}

/// Whether round-off in the unknowns would account for the residuals.
pub fn is_solved(residuals: &[f64], jacobian: &Matrix, state: &[f64]) -> bool {
    let gross = |row: usize| jacobian[row].iter().zip(state).map(|(slope, value)| (slope * value).abs()).sum::<f64>();
    residuals.iter().enumerate().all(|(row, residual)| residual.abs() <= 2e-15 * gross(row) && residual.is_finite())
}

/// Newton's method, kept from going negative.
fn converge(flow: &mut Flow, laws: &Laws, mut state: Vec<f64>) -> Option<Vec<f64>> {
    let (typical, is_sites) = (typical(flow), flow.graph.family == Family::Sites);
    let mut stuck = 0;
    for _ in 0..150 {
        let size = Some(largest(&state).max(1e-3 * typical)).filter(|&size| size <= ceiling(flow))?;
        let (residuals, jacobian) = residuals(flow, laws, &state);
        if !residuals.iter().all(|value| value.is_finite()) {
            return None;
        }
        if is_solved(&residuals, &jacobian, &state) {
            return Some(without_traces(flow, state, size));
        }
        let mut step = residuals.clone();
        let exact =
            jacobian.factored().map(|factors| factors.solve(&mut step)).is_some() && largest(&step) < 1e14 * size;
        if !exact {
            step = least_step(&jacobian, &residuals, size)?;
        }
        let small = step.iter().zip(&state).all(|(step, value)| step.abs() <= 1e-11 * value + 1e-15 * size);
        let damping = (if is_sites { 0.2 } else { 100.0 * size } / largest(&step)).min(1.0);
        let before = state.clone();
        for (value, step) in state.iter_mut().zip(&step) {
            let moved = (*value - damping * step).max(0.05 * *value);
            *value = if *value == 0.0 && moved < 1e-15 * size { 0.0 } else { moved };
        }
        if small {
            let steepest = largest(&jacobian.entries);
            return (exact || largest(&residuals) <= 1e-14 * steepest * size)
                .then(|| without_traces(flow, state, size));
        }
        // It is pressing against a face, towards a root that lies beyond.
        let moved = state.iter().zip(&before).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        stuck = if moved < 1e-3 * damping * largest(&step) { stuck + 1 } else { 0 };
        if stuck > 3 {
            break;
        }
    }
    None
}

/// The shortest step that does most for the residuals when the Jacobian is singular (Levenberg 1944).
fn least_step(jacobian: &Matrix, residuals: &[f64], size: f64) -> Option<Vec<f64>> {
    let scales: Vec<f64> =
        (0..jacobian.size).map(|row| (largest(&jacobian[row]) + residuals[row].abs() / size).max(1e-300)).collect();
    let columns = Matrix::from_fn(jacobian.size, |column, row| jacobian[row][column] / scales[row]);
    let scaled: Vec<f64> = residuals.iter().zip(&scales).map(|(residual, scale)| residual / scale).collect();
    let normal = Matrix::from_fn(jacobian.size, |a, b| dot(&columns[a], &columns[b]) + 1e-10 * f64::from(a == b));
    let mut step: Vec<f64> = (0..jacobian.size).map(|column| dot(&columns[column], &scaled)).collect();
    normal.factored()?.solve(&mut step);
    Some(step)
}

/// Sets to 0 what is next to nothing and would stay at nothing.
fn without_traces(flow: &mut Flow, state: Vec<f64>, size: f64) -> Vec<f64> {
    let cleared: Vec<f64> = state.iter().map(|&value| if value < 1e-12 * size { 0.0 } else { value }).collect();
    let slopes = flow.slopes(0.0, &cleared);
    (0..state.len()).map(|index| if slopes[index] == 0.0 { cleared[index] } else { state[index] }).collect()
}

/// A vector that the matrix all but sends to 0, by inverse iteration from a guess. Its largest entry is ±1.
pub fn null_vector(matrix: &Matrix, mut guess: Vec<f64>) -> Option<Vec<f64>> {
    let shift = 1e-13 * largest(&matrix.entries).max(1e-100);
    let factors = Matrix::from_fn(matrix.size, |row, column| matrix[row][column] + shift * f64::from(row == column))
        .factored()?;
    for _ in 0..2 {
        factors.solve(&mut guess);
        let most = Some(largest(&guess)).filter(|most| most.is_normal())?;
        guess.iter_mut().for_each(|value| *value /= most);
    }
    Some(guess)
}

/// The state and equilibria close by, if it lies on a continuum; otherwise nothing.
fn neighbours(flow: &mut Flow, laws: &Laws, state: &[f64]) -> Vec<Vec<f64>> {
    let (_, jacobian) = residuals(flow, laws, state);
    let (reach, mut points) = (1e-3 * largest(state).max(typical(flow)), Vec::new());
    let guess = (0..state.len()).map(|index| 2.0 + (index as f64).sin()).collect();
    let is_null = |along: &Vec<f64>| {
        (0..jacobian.size).all(|row| dot(&jacobian[row], along).abs() <= 1e-7 * largest(&jacobian[row]))
    };
    let Some(along) = null_vector(&jacobian, guess).filter(is_null) else { return points };
    for way in [reach, -reach] {
        let mut other: Vec<f64> =
            state.iter().zip(&along).map(|(value, along)| (value + way * along).max(0.0)).collect();
        for _ in 0..8 {
            let (residuals, jacobian) = residuals(flow, laws, &other);
            let step = least_step(&jacobian, &residuals, reach).unwrap_or_default();
            other.iter_mut().zip(step).for_each(|(value, step)| *value = (*value - step).max(0.0));
        }
        let other = without_traces(flow, other, 1e3 * reach);
        let (residuals, jacobian) = residuals(flow, laws, &other);
        let solved = (0..jacobian.size).all(|row| residuals[row].abs() <= 1e-10 * reach * largest(&jacobian[row]));
        if solved && other.iter().zip(state).any(|(a, b)| (a - b).abs() > 0.3 * reach) {
            points.push(other);
        }
    }
    points.extend((!points.is_empty()).then(|| state.to_vec()));
    points
}
