//! The rates near one state, and the linear equations that are put together from them.
//!
//! Every number comes with its gross size: the sum of the magnitudes that were added to make it. Whether it is 0 but for
//! round-off is judged against that, and so does not depend on any units.

use super::stoichiometry::{Combination, Stoichiometry};
use std::sync::Arc;

/// A sum below this share of its gross size is round-off.
pub const CANCELLED: f64 = 1e-13;

/// A derivative by an unknown, or by the weight of a switch. The weights' columns follow the unknowns'.
#[derive(Clone, Copy)]
pub struct Partial {
    pub column: usize,
    pub value: f64,
    pub gross: f64,
}

impl Partial {
    pub fn times(self, value: f64, gross: f64) -> Self {
        Self { column: self.column, value: self.value * value, gross: self.gross * gross }
    }
}

/// A value with its derivatives, among which a column may come more than once.
#[derive(Clone, Default)]
pub struct Sloped {
    pub value: f64,
    pub gross: f64,
    pub partials: Vec<Partial>,
}

pub struct Linearisation {
    pub stoichiometry: Arc<Stoichiometry>,
    /// By transition and place.
    pub rates: Vec<Sloped>,
    /// By switch and place.
    pub levels: Vec<Sloped>,
}

/// A value with its derivatives by a chosen list of columns.
#[derive(Clone)]
pub struct Equation {
    pub value: f64,
    pub gross: f64,
    pub slopes: Vec<f64>,
    pub gross_slopes: Vec<f64>,
}

impl Equation {
    pub fn zero(columns: usize) -> Self {
        Self { value: 0.0, gross: 0.0, slopes: vec![0.0; columns], gross_slopes: vec![0.0; columns] }
    }

    /// One whose slopes are known to all their digits.
    pub fn exact(value: f64, gross: f64, slopes: Vec<f64>) -> Self {
        Self { value, gross, gross_slopes: slopes.iter().map(|slope| slope.abs()).collect(), slopes }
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

    pub fn add(&mut self, factor: f64, other: &Self) {
        self.value += factor * other.value;
        self.gross += factor.abs() * other.gross;
        for column in 0..self.slopes.len() {
            self.slopes[column] += factor * other.slopes[column];
            self.gross_slopes[column] += factor.abs() * other.gross_slopes[column];
        }
    }

    /// `positions` says where each column is among the chosen ones.
    fn add_sloped(&mut self, factor: f64, gross_factor: f64, sloped: &Sloped, positions: &[Option<usize>]) {
        self.value += factor * sloped.value;
        self.gross += gross_factor * sloped.gross;
        for partial in &sloped.partials {
            if let Some(position) = positions[partial.column] {
                self.slopes[position] += factor * partial.value;
                self.gross_slopes[position] += gross_factor * partial.gross;
            }
        }
    }
}

impl Linearisation {
    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.stoichiometry.size
    }

    /// The level of the switch whose weight has this column.
    pub fn level(&self, column: usize) -> &Sloped {
        &self.levels[column - self.size()]
    }

    /// The derivatives of a switch's level by the unknowns.
    pub fn normal(&self, column: usize) -> Combination {
        let mut normal = vec![0.0; self.size()];
        for partial in self.level(column).partials.iter().filter(|partial| partial.column < self.size()) {
            normal[partial.column] += partial.value;
        }
        normal
    }

    pub fn level_equation(&self, column: usize, columns: &[usize]) -> Equation {
        let mut equation = Equation::zero(columns.len());
        equation.add_sloped(1.0, 1.0, self.level(column), &self.positions(columns));
        equation
    }

    /// How great each rate is, or would be if some columns changed by their `sizes`.
    pub fn strengths(&self, columns: &[usize], sizes: &[f64]) -> Vec<f64> {
        let positions = self.positions(columns);
        let response = |partial: &Partial| positions[partial.column].map_or(0.0, |at| partial.gross * sizes[at]);
        self.rates.iter().map(|rate| rate.gross + rate.partials.iter().map(response).sum::<f64>()).collect()
    }

    /// How fast each combination changes. A channel that leaves one alone adds nothing to it, not even round-off.
    pub fn changes(&self, combinations: &[Combination], columns: &[usize]) -> Vec<Equation> {
        let positions = self.positions(columns);
        let mut equations = vec![Equation::zero(columns.len()); combinations.len()];
        let mut jumps = Jumps::new(&self.stoichiometry, combinations);
        let mut weights = Sums::new(combinations.len());
        for channels in self.stoichiometry.channels.chunk_by(|a, b| a.source == b.source) {
            for channel in channels {
                jumps.visit(self.stoichiometry.jump(channel), |row, jump| weights.add(row, jump * channel.weight));
            }
            let rate = &self.rates[channels[0].source];
            weights.drain(|row, weight, gross| equations[row].add_sloped(weight, gross, rate, &positions));
        }
        equations
    }

    fn positions(&self, columns: &[usize]) -> Vec<Option<usize>> {
        let mut positions = vec![None; self.size() + self.levels.len()];
        for (position, &column) in columns.iter().enumerate() {
            positions[column] = Some(position);
        }
        positions
    }
}

/// Turns jumps of the unknowns into jumps of some combinations.
pub struct Jumps {
    /// For each unknown, the combinations that it is in, with its coefficient.
    memberships: Vec<Vec<(usize, f64)>>,
    sums: Sums,
}

impl Jumps {
    pub fn new(stoichiometry: &Stoichiometry, combinations: &[Combination]) -> Self {
        let mut memberships = vec![Vec::new(); stoichiometry.size];
        for (row, combination) in combinations.iter().enumerate() {
            for (unknown, &coefficient) in combination.iter().enumerate().filter(|term| *term.1 != 0.0) {
                memberships[unknown].push((row, coefficient));
            }
        }
        Self { memberships, sums: Sums::new(combinations.len()) }
    }

    /// Visits each combination that a jump changes, with the change.
    pub fn visit(&mut self, jump: &[(usize, f64)], mut visit: impl FnMut(usize, f64)) {
        for &(unknown, change) in jump {
            for &(row, coefficient) in &self.memberships[unknown] {
                self.sums.add(row, coefficient * change);
            }
        }
        self.sums.drain(|row, sum, gross| {
            if sum.abs() > CANCELLED * gross {
                visit(row, sum);
            }
        });
    }
}

/// Many sums, of which few are in use at a time.
struct Sums {
    net: Vec<f64>,
    gross: Vec<f64>,
    used: Vec<usize>,
}

impl Sums {
    fn new(count: usize) -> Self {
        Self { net: vec![0.0; count], gross: vec![0.0; count], used: Vec::new() }
    }

    fn add(&mut self, index: usize, term: f64) {
        if self.gross[index] == 0.0 && term != 0.0 {
            self.used.push(index);
        }
        self.net[index] += term;
        self.gross[index] += term.abs();
    }

    fn drain(&mut self, mut visit: impl FnMut(usize, f64, f64)) {
        for index in self.used.drain(..) {
            visit(index, std::mem::take(&mut self.net[index]), std::mem::take(&mut self.gross[index]));
        }
    }
}
