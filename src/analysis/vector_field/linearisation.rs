//! The rates near one point, and the linear equations that are put together from them.
//!
//! Every number comes with its gross size, against which its round-off is judged.

use super::stoichiometry::{JumpEntry, Stoichiometry};
use crate::analysis::linear_algebra::{CANCELLED, Combination, LinearEquation};
use std::sync::Arc;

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
pub struct Differentiated {
    pub value: f64,
    pub gross: f64,
    pub partials: Vec<Partial>,
}

impl Differentiated {
    /// Adds a multiple of this to an equation. `positions` says where each column is among that one's, if it is.
    fn add_to(&self, equation: &mut LinearEquation, factor: f64, gross_factor: f64, positions: &[Option<usize>]) {
        equation.value += factor * self.value;
        equation.gross += gross_factor * self.gross;
        for partial in &self.partials {
            if let Some(position) = positions[partial.column] {
                equation.slopes[position] += factor * partial.value;
                equation.gross_slopes[position] += gross_factor * partial.gross;
            }
        }
    }
}

/// The rates and the switches' levels at a point, with their derivatives.
pub struct Linearisation {
    pub stoichiometry: Arc<Stoichiometry>,
    /// By transition and place.
    pub rates: Vec<Differentiated>,
    /// By switch and place.
    pub levels: Vec<Differentiated>,
}

impl Linearisation {
    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.stoichiometry.size
    }

    /// The level of the switch whose weight has this column.
    pub fn level(&self, column: usize) -> &Differentiated {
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

    /// A switch's level, with its derivatives by some `columns`.
    pub fn level_equation(&self, column: usize, columns: &[usize]) -> LinearEquation {
        let mut equation = LinearEquation::zero(columns.len());
        self.level(column).add_to(&mut equation, 1.0, 1.0, &self.positions(columns));
        equation
    }

    /// How great each rate is, or would be if some columns changed by their `sizes`.
    pub fn strengths(&self, columns: &[usize], sizes: &[f64]) -> Vec<f64> {
        let positions = self.positions(columns);
        let response = |partial: &Partial| positions[partial.column].map_or(0.0, |at| partial.gross * sizes[at]);
        self.rates.iter().map(|rate| rate.gross + rate.partials.iter().map(response).sum::<f64>()).collect()
    }

    /// How fast each combination changes, with the derivatives of that by some `columns`. A channel that leaves one
    /// alone adds nothing to it, not even round-off.
    pub fn changes(&self, combinations: &[Combination], columns: &[usize]) -> Vec<LinearEquation> {
        let positions = self.positions(columns);
        let mut equations = vec![LinearEquation::zero(columns.len()); combinations.len()];
        let mut projection = JumpProjection::new(&self.stoichiometry, combinations);
        let mut weights = SparseSums::new(combinations.len());
        for channels in self.stoichiometry.channels.chunk_by(|a, b| a.source == b.source) {
            for channel in channels {
                projection.visit(self.stoichiometry.jump(channel), |entry| {
                    weights.add(entry.index, entry.by * channel.weight)
                });
            }
            let rate = &self.rates[channels[0].source];
            weights.drain(|row, weight, gross| rate.add_to(&mut equations[row], weight, gross, &positions));
        }
        equations
    }

    /// Where each column is among some chosen ones.
    fn positions(&self, columns: &[usize]) -> Vec<Option<usize>> {
        let mut positions = vec![None; self.size() + self.levels.len()];
        for (position, &column) in columns.iter().enumerate() {
            positions[column] = Some(position);
        }
        positions
    }
}

/// Turns jumps of the unknowns into jumps of some combinations.
pub struct JumpProjection {
    /// For each unknown, what a unit jump of it does to the combinations.
    unit_jumps: Vec<Vec<JumpEntry>>,
    sums: SparseSums,
}

impl JumpProjection {
    pub fn new(stoichiometry: &Stoichiometry, combinations: &[Combination]) -> Self {
        let mut unit_jumps = vec![Vec::new(); stoichiometry.size];
        for (row, combination) in combinations.iter().enumerate() {
            for (unknown, &coefficient) in combination.iter().enumerate() {
                if coefficient != 0.0 {
                    unit_jumps[unknown].push(JumpEntry { index: row, by: coefficient });
                }
            }
        }
        Self { unit_jumps, sums: SparseSums::new(combinations.len()) }
    }

    /// Visits each combination that a jump changes, with the change.
    pub fn visit(&mut self, jump: &[JumpEntry], mut visit: impl FnMut(JumpEntry)) {
        for change in jump {
            for unit in &self.unit_jumps[change.index] {
                self.sums.add(unit.index, unit.by * change.by);
            }
        }
        self.sums.drain(|row, sum, gross| {
            if sum.abs() > CANCELLED * gross {
                visit(JumpEntry { index: row, by: sum });
            }
        });
    }
}

/// Many sums, of which few are in use at a time.
struct SparseSums {
    net: Vec<f64>,
    gross: Vec<f64>,
    used: Vec<usize>,
}

impl SparseSums {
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

    /// Visits each sum in use, with its value and gross size, and clears it.
    fn drain(&mut self, mut visit: impl FnMut(usize, f64, f64)) {
        for index in self.used.drain(..) {
            visit(index, std::mem::take(&mut self.net[index]), std::mem::take(&mut self.gross[index]));
        }
    }
}
