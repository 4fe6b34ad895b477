//! The Jacobian within the conservation laws and along the thresholds that hold a state, and its eigenvalues.

use super::tuning::{INACCURATE_BELOW, INVERSIONS, LEAST_SHIFT, SHIFT_FACTOR};
use crate::analysis::error::AnalysisError;
use crate::analysis::linear_algebra::{
    CANCELLED, Combination, Echelon, Eigenvalue, LinearEquation, Matrix, ReducedBasis, Spectrum,
};
use crate::analysis::vector_field::{Linearisation, PhasePoint, SlidingMode};
use crate::error::Result;

/// The Jacobian by the free unknowns. The others that may change follow from those, by the constraints.
pub struct ReducedJacobian<'a> {
    linear: &'a Linearisation,
    /// The unknowns that may change, and then the sliding weights.
    columns: Vec<usize>,
    sliding: SlidingMode,
    /// The laws and the thresholds, each solved for one unknown.
    pub constraints: ReducedBasis,
    /// The unknowns that may change and that no constraint is solved for.
    pub free: Vec<usize>,
    /// How great each rate is.
    strengths: Vec<f64>,
    amounts: &'a [f64],
    /// The number of sliding switches.
    held: usize,
}

impl<'a> ReducedJacobian<'a> {
    /// For changes of some `unknowns`, with the others fixed. None if the `sliding` switches do not act on their
    /// levels.
    pub fn new(
        linear: &'a Linearisation,
        conserved: &[Combination],
        point: &'a PhasePoint,
        unknowns: &[usize],
        sliding: &[usize],
    ) -> Option<Self> {
        let mut may_change = vec![0.0; linear.size()];
        for &unknown in unknowns {
            may_change[unknown] = 1.0;
        }

        // A law that is solved for another unknown leaves these alone.
        let laws =
            ReducedBasis::new(conserved, &point.values).rows.into_iter().filter(|law| may_change[law.pivot] > 0.0);
        let mut constraints: Vec<Combination> = laws.map(|law| law.coefficients).collect();
        constraints.extend(sliding.iter().map(|&column| linear.normal(column)));
        for constraint in &mut constraints {
            for (coefficient, may) in constraint.iter_mut().zip(&may_change) {
                *coefficient *= may;
            }
        }
        let constraints = ReducedBasis::new(&constraints, &point.values);
        let free = unknowns.iter().copied().filter(|&unknown| !constraints.has_pivot(unknown)).collect();

        let columns = [unknowns, sliding].concat();
        let size = |&column: &usize| if point.values[column] > 0.0 { point.values[column] } else { 1.0 };
        let sizes: Vec<f64> = columns.iter().map(size).collect();
        let strengths = linear.strengths(&columns, &sizes);
        let held = sliding.len();
        let sliding = SlidingMode::new(linear, unknowns, sliding)?;
        Some(Self { linear, sliding, columns, constraints, free, strengths, amounts: &point.values, held })
    }

    /// The derivatives of some combinations' changes by a `block` of the free unknowns.
    pub fn slopes(&self, combinations: &[Combination], block: &[usize]) -> Vec<LinearEquation> {
        let unknowns = &self.columns[..self.columns.len() - self.held];
        let position = |unknown: usize| unknowns.binary_search(&unknown).unwrap_or_default();
        let positions: Vec<usize> = block.iter().map(|&unknown| position(unknown)).collect();
        let mut equations = self.linear.changes(combinations, &self.columns);
        for equation in &mut equations {
            self.sliding.eliminate(equation);
            let mut slopes: Vec<f64> = positions.iter().map(|&at| equation.slopes[at]).collect();
            let mut grosses: Vec<f64> = positions.iter().map(|&at| equation.gross_slopes[at]).collect();
            for constraint in &self.constraints.rows {
                let pivot = position(constraint.pivot);
                if equation.gross_slopes[pivot] == 0.0 {
                    continue;
                }
                for (index, &unknown) in block.iter().enumerate() {
                    slopes[index] -= constraint.coefficients[unknown] * equation.slopes[pivot];
                    grosses[index] += constraint.coefficients[unknown].abs() * equation.gross_slopes[pivot];
                }
            }
            equation.slopes = slopes;
            equation.gross_slopes = grosses;
        }
        equations
    }

    /// Combinations that stand for a block of the free unknowns, and in which fast flows do not bury slow ones.
    pub fn separated(&self, block: &[usize]) -> Vec<Combination> {
        let separation = self.linear.stoichiometry.separate(block, &self.strengths, self.amounts);
        [separation.moving, separation.still].concat()
    }

    /// A threshold that holds the state adds an eigenvalue of −∞, since the state returns to it in a finite time.
    pub fn spectrum(&self) -> Result<Spectrum> {
        let jacobian = self.slopes(&self.linear.stoichiometry.singly(&self.free), &self.free);
        if !jacobian.iter().flat_map(|row| &row.slopes).all(|slope| slope.is_finite()) {
            return Err(AnalysisError::JacobianNotFinite.into());
        }
        let mut values = vec![Eigenvalue::real(f64::NEG_INFINITY); self.held];
        if !self.sliding.attracts {
            values[0].re = f64::INFINITY;
        }
        for block in blocks(&jacobian) {
            let matrix = Matrix::from_fn(block.len(), |row, column| jacobian[block[row]].slopes[block[column]]);
            let gross = Matrix::from_fn(block.len(), |row, column| jacobian[block[row]].gross_slopes[block[column]]);
            let unknowns: Vec<usize> = block.iter().map(|&index| self.free[index]).collect();
            values.extend(self.refined(matrix.eigenvalues()?, gross.norm(), &unknowns)?);
        }
        Ok(Spectrum::new(values))
    }

    /// Finds again the eigenvalues of a block that are far below its `norm`, by shifting and inverting. A real part
    /// that round-off would account for becomes 0.
    fn refined(&self, mut rough: Vec<Eigenvalue>, mut norm: f64, block: &[usize]) -> Result<Vec<Eigenvalue>> {
        let mut accurate = take_accurate(&mut rough, norm);
        if rough.is_empty() {
            return Ok(accurate);
        }

        let combinations = self.separated(block);
        let slopes = self.slopes(&combinations, block);
        let zeros = Echelon::unscaled(slopes.clone(), block.len(), CANCELLED).free.len();
        for _ in 0..INVERSIONS {
            if rough.len() <= zeros {
                break;
            }
            let shift = SHIFT_FACTOR * rough.iter().map(|value| value.modulus()).fold(LEAST_SHIFT * norm, f64::max);
            let Some(inverse) = shifted_inverse(&slopes, &combinations, block, shift) else { break };
            let mut values: Vec<Eigenvalue> =
                inverse.eigenvalues()?.iter().map(|value| value.unshifted(shift)).collect();
            values.sort_by(|a, b| a.modulus().total_cmp(&b.modulus()));
            values.truncate(rough.len());
            rough = values;
            norm = shift;
            accurate.extend(take_accurate(&mut rough, norm));
        }

        // Those that are left count as 0, and so do as many of the smallest as the rank falls short.
        accurate.extend(rough.iter().map(|_| Eigenvalue::real(0.0)));
        accurate.sort_by(|a, b| a.modulus().total_cmp(&b.modulus()));
        accurate[..zeros].fill(Eigenvalue::real(0.0));
        Ok(accurate)
    }
}

/// Takes out the eigenvalues that have enough digits, given the `norm` of the matrix that they came from.
fn take_accurate(values: &mut Vec<Eigenvalue>, norm: f64) -> Vec<Eigenvalue> {
    let accurate = values.extract_if(.., |value| value.modulus() > INACCURATE_BELOW * norm);
    accurate.map(|value| value.without_round_off(CANCELLED * norm)).collect()
}

/// The transpose of (J − shift)⁻¹, where the `slopes` are T·J for the matrix T of the `combinations`.
fn shifted_inverse(
    slopes: &[LinearEquation],
    combinations: &[Combination],
    block: &[usize],
    shift: f64,
) -> Option<Matrix> {
    let mut shifted = slopes.to_vec();
    for (equation, combination) in shifted.iter_mut().zip(combinations) {
        equation.add(-shift, &LinearEquation::exact(block.iter().map(|&unknown| combination[unknown]).collect()));
    }
    let echelon = Echelon::unscaled(shifted, block.len(), 0.0);
    let column =
        |&unknown: &usize| echelon.solve(combinations.iter().map(|combination| combination[unknown]).collect());
    let inverse = Matrix { size: block.len(), entries: block.iter().flat_map(column).collect() };
    (echelon.free.is_empty() && inverse.entries.iter().all(|entry| entry.is_finite())).then_some(inverse)
}

/// The strongly connected components: the sets of unknowns that all act on each other. A matrix has the eigenvalues of
/// these blocks.
fn blocks(jacobian: &[LinearEquation]) -> Vec<Vec<usize>> {
    let acts = |from: usize, on: usize| jacobian[on].slopes[from] != 0.0;
    let mut left: Vec<usize> = (0..jacobian.len()).collect();
    let mut blocks = Vec::new();
    while let Some(&first) = left.first() {
        let downstream = reached(first, &left, acts);
        let mut block = reached(first, &downstream, |on, from| acts(from, on));
        block.sort_unstable();
        left.retain(|index| block.binary_search(index).is_err());
        blocks.push(block);
    }
    blocks
}

/// Those `among` some unknowns to which a chain `leads` from the `first`.
fn reached(first: usize, among: &[usize], leads: impl Fn(usize, usize) -> bool) -> Vec<usize> {
    let mut others: Vec<usize> = among.iter().copied().filter(|&other| other != first).collect();
    let mut found = vec![first];
    let mut next = 0;
    while let Some(&from) = found.get(next) {
        found.extend(others.extract_if(.., |&mut to| leads(from, to)));
        next += 1;
    }
    found
}
