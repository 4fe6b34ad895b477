//! Solves (I − γJ) x = b by GMRES (Saad and Schultz 1986), without ever forming the Jacobian J.
//!
//! Each round multiplies the latest direction by the matrix, at the cost of one evaluation, and takes what is new in
//! the product as the next direction. The solution is the combination of the directions that leaves the least residual.
//! Vectors are counted in units of the error allowed. The preconditioner is on the right, so a poor one costs only
//! time.

use super::iterate::NewtonIterate;
use super::rhs::Rhs;
use super::tuning::gmres::{self, MAX_DIRECTIONS};
use crate::solve::vector::{add_scaled, divide_each, dot, multiply_each};

#[derive(Default)]
pub struct Gmres {
    /// An orthonormal basis of the Krylov space. Only the storage lasts from one solution to the next.
    directions: Vec<Vec<f64>>,
}

impl Gmres {
    /// Replaces b by x, and tells whether that worked.
    pub fn solve(&mut self, rhs: &mut Rhs, iterate: &NewtonIterate, gamma: f64, vector: &mut [f64]) -> bool {
        let size = vector.len();
        let units = iterate.control.allowed_errors(iterate.before, iterate.state);
        divide_each(vector, &units);
        let mut length = dot(vector, vector).sqrt();
        if !length.is_normal() {
            return length.is_finite();
        }
        let enough = (gmres::TOLERANCE * (size as f64).sqrt())
            .clamp(gmres::STRONGEST_REDUCTION * length, gmres::WEAKEST_REDUCTION * length);

        let mut matrix = NewtonMatrix::new(iterate, gamma);
        let mut least_squares = HessenbergSystem::new(length);
        while least_squares.residual() > enough {
            let count = least_squares.columns.len();
            if count == MAX_DIRECTIONS {
                return false;
            }
            if self.directions.len() == count {
                self.directions.push(vec![0.0; size]);
            }
            for ((direction, value), unit) in self.directions[count].iter_mut().zip(&mut *vector).zip(&units) {
                *direction = *value / length;
                *value = *direction * unit;
            }
            rhs.dynamics.precondition(vector);
            matrix.multiply(rhs, vector, &units);

            // Modified Gram–Schmidt: what is left of the product is at right angles to every direction so far.
            let mut column = Vec::with_capacity(count + 1);
            for direction in &self.directions[..=count] {
                let along = dot(vector, direction);
                add_scaled(vector, -along, direction);
                column.push(along);
            }
            length = dot(vector, vector).sqrt();
            if !least_squares.add_column(column, length) {
                return false;
            }
            rhs.work += gmres::DIRECTION_WORK + gmres::PROJECTION_WORK * count as f64;
        }

        least_squares.write_solution(&self.directions, vector);
        multiply_each(vector, &units);
        rhs.dynamics.precondition(vector);
        rhs.work += gmres::RESULT_WORK;
        true
    }
}

/// I − γJ, known only by what it does to a vector.
struct NewtonMatrix<'a> {
    iterate: &'a NewtonIterate<'a>,
    gamma: f64,
    sizes: Vec<f64>,
    moved: Vec<f64>,
    moved_slope: Vec<f64>,
}

impl<'a> NewtonMatrix<'a> {
    fn new(iterate: &'a NewtonIterate<'a>, gamma: f64) -> Self {
        let size = iterate.state.len();
        Self { iterate, gamma, sizes: iterate.sizes(), moved: vec![0.0; size], moved_slope: vec![0.0; size] }
    }

    /// Replaces a vector by its product, counted in `units`. J times the vector is a finite difference along it.
    fn multiply(&mut self, rhs: &mut Rhs, vector: &mut [f64], units: &[f64]) {
        let relative_moves = vector.iter().zip(&self.sizes).map(|(value, size)| value.abs() / size);
        let distance = gmres::DIFFERENCE / relative_moves.fold(0.0, f64::max);
        for ((moved, at), direction) in self.moved.iter_mut().zip(self.iterate.state).zip(&*vector) {
            *moved = at + distance * direction;
        }
        rhs.evaluate(self.iterate.time, &self.moved, &mut self.moved_slope);

        let factor = self.gamma / distance;
        let changes = self.moved_slope.iter().zip(self.iterate.slope).map(|(after, before)| after - before);
        for ((value, change), unit) in vector.iter_mut().zip(changes).zip(units) {
            *value = (*value - factor * change) / unit;
        }
    }
}

/// The small least-squares problem for the weights of the directions, kept triangular by Givens rotations.
struct HessenbergSystem {
    /// The upper triangle.
    columns: Vec<Vec<f64>>,
    rotations: Vec<GivensRotation>,
    /// One longer than there are columns. The last entry is what no weights can remove.
    right_side: Vec<f64>,
}

struct GivensRotation {
    cos: f64,
    sin: f64,
}

impl HessenbergSystem {
    fn new(first_residual: f64) -> Self {
        Self { columns: Vec::new(), rotations: Vec::new(), right_side: vec![first_residual] }
    }

    /// The length of the residual with the best weights.
    fn residual(&self) -> f64 {
        self.right_side[self.columns.len()].abs()
    }

    /// Adds a column with one more entry below its diagonal, and tells whether the problem can still be solved.
    fn add_column(&mut self, mut column: Vec<f64>, below_diagonal: f64) -> bool {
        for (row, GivensRotation { cos, sin }) in self.rotations.iter().enumerate() {
            let upper = column[row];
            let lower = column[row + 1];
            column[row] = cos * upper + sin * lower;
            column[row + 1] = cos * lower - sin * upper;
        }

        let last = self.columns.len();
        let diagonal = column[last].hypot(below_diagonal);
        if !diagonal.is_normal() {
            return false;
        }
        let rotation = GivensRotation { cos: column[last] / diagonal, sin: below_diagonal / diagonal };
        column[last] = diagonal;
        self.right_side.push(-rotation.sin * self.right_side[last]);
        self.right_side[last] *= rotation.cos;
        self.rotations.push(rotation);
        self.columns.push(column);
        true
    }

    /// Finds the weights by back substitution, and writes that combination of the directions.
    fn write_solution(mut self, directions: &[Vec<f64>], out: &mut [f64]) {
        out.fill(0.0);
        for (index, column) in self.columns.iter().enumerate().rev() {
            let weight = self.right_side[index] / column[index];
            add_scaled(&mut self.right_side, -weight, column);
            add_scaled(out, weight, &directions[index]);
        }
    }
}
