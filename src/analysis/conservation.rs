//! Linear conserved quantities, found as what the vector field never changes.

use super::flow::Flow;
use super::matrix::Matrix;
use super::search::Sampler;
use crate::expr::brief;
use crate::solve::time::vector::{add_scaled, dot, largest};

/// The unknowns split into free ones and the rest, each of which a law ties to the free ones.
#[derive(Clone, Default)]
pub struct Laws {
    pub free: Vec<usize>,
    /// For each free unknown, how all unknowns move when it alone of the free ones does.
    pub basis: Vec<Vec<f64>>,
    /// Each tied unknown, with the coefficients of the quantity that is conserved.
    pub tied: Vec<(usize, Vec<f64>)>,
}

/// Directions in which the state can move: slopes and columns of the Jacobian at states of many sizes.
pub fn directions(flow: &mut Flow) -> Vec<Vec<f64>> {
    let (mut sampler, mut directions) = (Sampler::new(flow), Vec::new());
    let magnitudes = [1.0, 0.03, 30.0, 0.3, 3.0, 1e-3, 1e3, 1e6];
    for magnitude in magnitudes.into_iter().take(if flow.size() > 100 { 3 } else { 8 }) {
        let state = sampler.inside(magnitude);
        let (slopes, jacobian) = flow.linearise(0.0, &state);
        let (steepest, columns) = (largest(&jacobian.entries), jacobian.transposed());
        let mut add = |vector: &[f64], size: f64| {
            if size > 0.0 && vector.iter().all(|value| value.is_finite()) {
                directions.push(vector.iter().map(|value| value / size).collect());
            }
        };
        add(&slopes, largest(&slopes) + steepest * largest(&state));
        (0..columns.size).for_each(|column| add(&columns[column], steepest));
    }
    directions
}

impl Laws {
    pub fn of(flow: &mut Flow) -> Self {
        Self::from_directions(flow.size(), directions(flow))
    }

    /// Gauss–Jordan elimination with complete pivoting.
    pub fn from_directions(size: usize, mut directions: Vec<Vec<f64>>) -> Self {
        let mut laws = Self::default();
        loop {
            directions.retain(|direction| largest(direction) > 1e-12);
            let sizes = directions.iter().map(|direction| largest(direction)).enumerate();
            let Some((best, most)) = sizes.max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
            let mut direction = directions.swap_remove(best);
            let free = direction.iter().position(|value| value.abs() >= 0.999 * most).unwrap_or(0);
            let pivot = direction[free];
            direction.iter_mut().for_each(|value| *value /= pivot);
            for other in directions.iter_mut().chain(&mut laws.basis) {
                let along = other[free];
                add_scaled(other, -along, &direction);
            }
            laws.free.push(free);
            laws.basis.push(direction);
        }
        // Coefficients are nearly always simple fractions, and are better without their round-off.
        for value in laws.basis.iter_mut().flatten() {
            let simple = (*value * 720.0).round() / 720.0;
            *value = if (*value - simple).abs() < if simple == 0.0 { 1e-12 } else { 1e-7 } { simple } else { *value };
        }
        for tied in (0..size).filter(|unknown| !laws.free.contains(unknown)) {
            let mut coefficients = vec![0.0; size];
            laws.free.iter().zip(&laws.basis).for_each(|(&free, direction)| coefficients[free] = 0.0 - direction[tied]);
            coefficients[tied] = 1.0;
            laws.tied.push((tied, coefficients));
        }
        laws
    }

    /// The Jacobian for the free unknowns.
    pub fn reduce(&self, jacobian: &Matrix) -> Matrix {
        Matrix::from_fn(self.free.len(), |row, column| match self.tied.is_empty() {
            true => jacobian[self.free[row]][self.free[column]],
            false => dot(&jacobian[self.free[row]], &self.basis[column]),
        })
    }

    /// Turns slopes and their Jacobian into equations for an equilibrium, with a law in place of each tied slope.
    pub fn constrain(&self, state: &[f64], start: &[f64], slopes: &mut [f64], jacobian: &mut Matrix) {
        for (tied, coefficients) in &self.tied {
            slopes[*tied] = dot(coefficients, state) - dot(coefficients, start);
            jacobian[*tied].copy_from_slice(coefficients);
        }
    }

    /// A sentence that gives the laws, unless there are none but that the fractions of sites sum to 1.
    pub fn note(&self, flow: &Flow) -> Option<String> {
        let (names, obvious) = (flow.names(), if flow.graph.sites.is_some() { flow.places() } else { 0 });
        let law = |(_, coefficients): &(usize, Vec<f64>)| {
            let term = |(coefficient, name): (&f64, &String)| {
                let size =
                    if coefficient.abs() == 1.0 { String::new() } else { format!("{} ", brief(coefficient.abs())) };
                format!("{} {size}{name}", if *coefficient < 0.0 { '-' } else { '+' })
            };
            let terms: Vec<String> = coefficients.iter().zip(&names).filter(|term| *term.0 != 0.0).map(term).collect();
            let total = brief(dot(coefficients, &flow.setting.start) * flow.unit());
            format!("{} = {total}", terms.join(" ").trim_start_matches("+ "))
        };
        let (laws, more) =
            (self.tied.iter().take(6).map(law).collect::<Vec<_>>(), if self.tied.len() > 6 { "; …" } else { "" });
        (self.tied.len() > obvious).then(|| format!("Conserved, at the starting values: {}{more}.", laws.join("; ")))
    }
}
