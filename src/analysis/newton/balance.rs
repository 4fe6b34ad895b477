//! The equations for an equilibrium, linearised near one point.
//!
//! They are not simply the velocity of each unknown. Each conservation law stands in for the equation that it makes
//! redundant, each sliding switch adds its level, and the rest are for combinations in which fast flows do not bury
//! slow ones.

use crate::analysis::conservation::ConservationLaws;
use crate::analysis::linear_algebra::{BasisRow, Combination, Echelon, LinearEquation, ReducedBasis, TINY};
use crate::analysis::vector_field::{Linearisation, PhasePoint, VectorField};
use crate::solve::vector::dot;

/// The equations for an equilibrium, near one state.
pub struct BalanceEquations {
    /// What they are solved for: some unknowns, and then the sliding weights.
    pub columns: Vec<usize>,
    /// The levels of the sliding switches, the laws, and the changes of the `combinations`.
    pub equations: Vec<LinearEquation>,
    combinations: Vec<Combination>,
}

/// The unknowns that are present or that something adds to. The rest are absent, and stay so.
pub fn active_unknowns(linear: &Linearisation, laws: &ConservationLaws, point: &PhasePoint) -> Vec<usize> {
    let mut is_active: Vec<bool> = point.values[..linear.size()].iter().map(|&value| value != 0.0).collect();
    if is_active.contains(&false) {
        for channel in &linear.stoichiometry.channels {
            let rate = &linear.rates[channel.source];
            if rate.value != 0.0 || rate.partials.iter().any(|partial| point.slides(partial.column)) {
                for entry in linear.stoichiometry.jump(channel) {
                    is_active[entry.index] = true;
                }
            }
        }
    }
    laws.kept.iter().copied().filter(|&unknown| is_active[unknown]).collect()
}

impl BalanceEquations {
    /// For the active unknowns.
    pub fn at(field: &mut VectorField, laws: &ConservationLaws, point: &PhasePoint) -> Self {
        let linear = field.linearise(0.0, &point.values);
        Self::new(field, laws, &linear, point, &active_unknowns(&linear, laws, point))
    }

    /// For some `unknowns`, with the others fixed.
    pub fn new(
        field: &VectorField,
        laws: &ConservationLaws,
        linear: &Linearisation,
        point: &PhasePoint,
        unknowns: &[usize],
    ) -> Self {
        let columns = [unknowns, &point.sliding].concat();
        let mut balance = Self { columns, equations: Vec::new(), combinations: Vec::new() };
        let strengths = linear.strengths(&balance.columns, &balance.sizes(point));
        balance.combinations = linear.stoichiometry.separate(unknowns, &strengths, &point.values).moving;
        balance.equations = balance.restated(field, laws, linear, point);
        balance
    }

    /// The same equations under another linearisation, such as that for other parameters.
    pub fn restated(
        &self,
        field: &VectorField,
        laws: &ConservationLaws,
        linear: &Linearisation,
        point: &PhasePoint,
    ) -> Vec<LinearEquation> {
        let mut equations: Vec<LinearEquation> =
            point.sliding.iter().map(|&column| linear.level_equation(column, &self.columns)).collect();
        let start = &field.data.start;
        for BasisRow { coefficients: law, .. } in laws.solved_at(&point.values).rows {
            let value = dot(&law, &point.values) - dot(&law, start);
            let gross = (0..law.len()).map(|at| law[at].abs() * (start[at] + point.values[at].abs())).sum();
            let slopes = self.columns.iter().map(|&column| law.get(column).copied().unwrap_or(0.0)).collect();
            equations.push(LinearEquation { value, gross, ..LinearEquation::exact(slopes) });
        }
        equations.extend(linear.changes(&self.combinations, &self.columns));
        equations
    }

    /// How many of the equations are levels and laws.
    pub fn constraints(&self) -> usize {
        self.equations.len() - self.combinations.len()
    }

    /// The size of each column.
    pub fn sizes(&self, point: &PhasePoint) -> Vec<f64> {
        let size = |&column: &usize| if point.slides(column) { 1.0 } else { point.values[column].abs().max(TINY) };
        self.columns.iter().map(size).collect()
    }

    /// The greatest residual, as a share of its equation's gross flows.
    pub fn imbalance(&self) -> f64 {
        self.equations.iter().map(LinearEquation::imbalance).fold(0.0, f64::max)
    }

    pub fn residuals(&self) -> Vec<f64> {
        self.equations.iter().map(|equation| equation.value).collect()
    }

    pub fn echelon(&self, point: &PhasePoint, tolerance: f64) -> Echelon {
        Echelon::new(self.equations.clone(), &self.sizes(point), self.constraints(), tolerance)
    }

    /// A change of all the values of a point, with these entries in the columns that are solved for and 0 elsewhere.
    pub fn spread_over(&self, point: &PhasePoint, entries: Vec<f64>) -> Vec<f64> {
        let mut change = vec![0.0; point.values.len()];
        for (&column, entry) in self.columns.iter().zip(entries) {
            change[column] = entry;
        }
        change
    }

    /// The null space: the directions that the equations leave open, but for this share of their terms. The pivot of
    /// each is the column that it moves most, when each change is multiplied by its `weight`.
    pub fn open_directions(&self, point: &PhasePoint, tolerance: f64, weight: impl Fn(usize) -> f64) -> ReducedBasis {
        let echelon = self.echelon(point, tolerance);
        let direction = |&free: &usize| self.spread_over(point, echelon.null_vector(free));
        let directions: Vec<Vec<f64>> = echelon.free.iter().map(direction).collect();
        let weights: Vec<f64> = (0..point.values.len()).map(weight).collect();
        ReducedBasis::new(&directions, &weights)
    }

    /// The columns that can be held at any value, since the equations leave them open.
    pub fn open_columns(&self, point: &PhasePoint, tolerance: f64) -> Vec<usize> {
        let weight = |column: usize| if point.slides(column) { 1.0 } else { 1.0 / point.values[column].max(TINY) };
        self.open_directions(point, tolerance, weight).pivots()
    }

    /// Takes some columns out of the equations, so that a step leaves them as they are.
    pub fn pin(&mut self, pinned: &[usize]) {
        for position in (0..self.columns.len()).filter(|&position| pinned.contains(&self.columns[position])) {
            for equation in &mut self.equations {
                equation.slopes[position] = 0.0;
                equation.gross_slopes[position] = 0.0;
            }
        }
    }

    /// Turns the slopes into those of the growth per head of some unknowns, for which 0 is then no longer a root.
    pub fn make_per_head(&mut self, field: &mut VectorField, point: &PhasePoint, unknowns: &[bool]) {
        let velocity = field.velocity(&point.values);
        let constraints = self.constraints();
        for (position, &column) in self.columns.iter().enumerate() {
            if unknowns.get(column) == Some(&true) && point.values[column] > 0.0 {
                for (equation, combination) in self.equations[constraints..].iter_mut().zip(&self.combinations) {
                    equation.slopes[position] -= combination[column] * velocity[column] / point.values[column];
                }
            }
        }
    }
}
