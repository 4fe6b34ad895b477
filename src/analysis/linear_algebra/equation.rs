//! One row of a linearised system, with the gross size of each number in it.

/// A sum below this share of its gross size is round-off.
pub const CANCELLED: f64 = 1e-13;
/// Stands for the size of a column that is at 0, so that it still has a place in an order by size.
pub const TINY: f64 = 1e-150;

/// A value with its derivatives by a chosen list of columns.
#[derive(Clone)]
pub struct LinearEquation {
    pub value: f64,
    pub gross: f64,
    pub slopes: Vec<f64>,
    pub gross_slopes: Vec<f64>,
}

impl LinearEquation {
    pub fn zero(columns: usize) -> Self {
        Self { value: 0.0, gross: 0.0, slopes: vec![0.0; columns], gross_slopes: vec![0.0; columns] }
    }

    /// One with the value 0, whose slopes are known to all their digits.
    pub fn exact(slopes: Vec<f64>) -> Self {
        Self { value: 0.0, gross: 0.0, gross_slopes: slopes.iter().map(|slope| slope.abs()).collect(), slopes }
    }

    /// The value as a share of the gross size.
    pub fn imbalance(&self) -> f64 {
        match self.value {
            0.0 => 0.0,
            value if value.is_finite() && self.gross.is_finite() => value.abs() / self.gross,
            _ => f64::INFINITY,
        }
    }

    /// A slope, or 0 if it is round-off.
    pub fn slope(&self, column: usize) -> f64 {
        if self.slopes[column].abs() <= CANCELLED * self.gross_slopes[column] { 0.0 } else { self.slopes[column] }
    }

    /// Adds a multiple of another equation.
    pub fn add(&mut self, factor: f64, other: &Self) {
        self.value += factor * other.value;
        self.gross += factor.abs() * other.gross;
        for column in 0..self.slopes.len() {
            self.slopes[column] += factor * other.slopes[column];
            self.gross_slopes[column] += factor.abs() * other.gross_slopes[column];
        }
    }
}
