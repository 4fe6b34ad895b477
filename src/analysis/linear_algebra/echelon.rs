//! Gaussian elimination that finds the rank of a system, whatever the units of its rows and columns.
//!
//! An entry counts as 0 when it is a tiny share of the magnitudes that were added to make it.

use super::basis::unit_vector;
use super::equation::{LinearEquation, TINY};

struct Pivot {
    row: usize,
    column: usize,
    subtractions: Vec<Subtraction>,
}

/// How much of a pivot's row was taken from another row.
struct Subtraction {
    row: usize,
    multiple: f64,
}

/// A system in row echelon form, with the steps that took it there.
pub struct Echelon {
    rows: Vec<LinearEquation>,
    pivots: Vec<Pivot>,
    /// The columns that the equations leave open.
    pub free: Vec<usize>,
    /// An entry below this share of its gross size counts as 0.
    tolerance: f64,
}

impl Echelon {
    /// The first rows are `constraints`, each of which is solved for its greatest term, given the columns' `sizes`. The
    /// other columns take turns in their order, so it is the later ones that are left free.
    pub fn new(rows: Vec<LinearEquation>, sizes: &[f64], constraints: usize, tolerance: f64) -> Self {
        let size = |column: usize| sizes[column].abs().max(TINY);
        let greatest_term = |row: &LinearEquation| {
            (0..sizes.len()).map(|column| row.gross_slopes[column] * size(column)).fold(0.0, f64::max)
        };
        let scales: Vec<f64> = rows.iter().map(greatest_term).collect();
        let mut open_rows: Vec<usize> = (0..rows.len()).collect();
        let mut open_columns: Vec<usize> = (0..sizes.len()).collect();
        let mut echelon = Self { rows, pivots: Vec::new(), free: Vec::new(), tolerance };

        for row in 0..constraints {
            let term = |&column: &usize| echelon.magnitude(row, column) * size(column);
            let best = open_columns.iter().copied().max_by(|a, b| term(a).total_cmp(&term(b)));
            if let Some(column) = best.filter(|&column| echelon.magnitude(row, column) > 0.0) {
                open_columns.retain(|&other| other != column);
                echelon.eliminate(row, column, &mut open_rows);
            }
        }

        for column in open_columns {
            let share = |&row: &usize| echelon.magnitude(row, column) / scales[row];
            let candidates = open_rows.iter().copied().filter(|&row| echelon.magnitude(row, column) > 0.0);
            match candidates.max_by(|a, b| share(a).total_cmp(&share(b))) {
                Some(row) => echelon.eliminate(row, column, &mut open_rows),
                None => {
                    for &row in &open_rows {
                        echelon.rows[row].slopes[column] = 0.0;
                    }
                    echelon.free.push(column);
                }
            }
        }
        echelon
    }

    /// For a system of so many `columns` of one size, with no constraints.
    pub fn unscaled(rows: Vec<LinearEquation>, columns: usize, tolerance: f64) -> Self {
        Self::new(rows, &vec![1.0; columns], 0, tolerance)
    }

    fn columns(&self) -> usize {
        self.pivots.len() + self.free.len()
    }

    /// That of an entry, or 0 if it is round-off.
    fn magnitude(&self, row: usize, column: usize) -> f64 {
        let magnitude = self.rows[row].slopes[column].abs();
        if magnitude > self.tolerance * self.rows[row].gross_slopes[column] { magnitude } else { 0.0 }
    }

    fn eliminate(&mut self, row: usize, column: usize, open_rows: &mut Vec<usize>) {
        open_rows.retain(|&other| other != row);
        let pivot = std::mem::replace(&mut self.rows[row], LinearEquation::zero(0));
        let mut subtractions = Vec::new();
        for &index in open_rows.iter() {
            let other = &mut self.rows[index];
            if other.gross_slopes[column] == 0.0 {
                continue;
            }
            let multiple = other.slopes[column] / pivot.slopes[column];
            let gross_multiple = other.gross_slopes[column].max(multiple.abs() * pivot.gross_slopes[column])
                / pivot.slopes[column].abs();
            for (entry, slope) in other.slopes.iter_mut().zip(&pivot.slopes) {
                *entry -= multiple * slope;
            }
            // The greatest part stands for the gross size, since a sum of them would grow with every pivot.
            for ((entry, slope), gross) in other.gross_slopes.iter_mut().zip(&pivot.slopes).zip(&pivot.gross_slopes) {
                *entry = entry.max(gross_multiple * slope.abs()).max(multiple.abs() * gross);
            }
            other.slopes[column] = 0.0;
            other.gross_slopes[column] = 0.0;
            subtractions.push(Subtraction { row: index, multiple });
        }
        self.rows[row] = pivot;
        self.pivots.push(Pivot { row, column, subtractions });
    }

    /// The solution for a right-hand side that has 0 in the free columns. Rows that gave no pivot are not heeded.
    pub fn solve(&self, mut right: Vec<f64>) -> Vec<f64> {
        for pivot in &self.pivots {
            for &Subtraction { row, multiple } in &pivot.subtractions {
                right[row] -= multiple * right[pivot.row];
            }
        }
        self.substitute(&right, vec![0.0; self.columns()], 0.0)
    }

    /// The solution for no right-hand side that has 1 in a free column, and 0 in the others.
    pub fn null_vector(&self, free: usize) -> Vec<f64> {
        let unit = unit_vector(self.columns(), free);
        self.substitute(&vec![0.0; self.rows.len()], unit, self.tolerance)
    }

    /// Back substitution. A sum that is below the share `cancelled` of its terms is 0.
    fn substitute(&self, right: &[f64], mut solution: Vec<f64>, cancelled: f64) -> Vec<f64> {
        for pivot in self.pivots.iter().rev() {
            let row = &self.rows[pivot.row];
            let mut sum = right[pivot.row];
            let mut gross = 0.0;
            for (column, &value) in solution.iter().enumerate() {
                if value != 0.0 {
                    sum -= row.slopes[column] * value;
                    gross += row.gross_slopes[column] * value.abs();
                }
            }
            solution[pivot.column] = if sum.abs() <= cancelled * gross { 0.0 } else { sum / row.slopes[pivot.column] };
        }
        solution
    }
}
