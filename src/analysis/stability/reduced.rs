//! The Jacobian within the conservation laws and along the thresholds that hold a state, and its eigenvalues.

use super::eigenvalues::{Eigenvalue, Spectrum};
use crate::analysis::conservation::{Tie, ties};
use crate::analysis::echelon::Echelon;
use crate::analysis::flow::{CANCELLED, Combination, Equation, Linearisation, Phase, Sliding};
use crate::analysis::matrix::Matrix;
use crate::error::{Error, Result};

/// An eigenvalue below this share of its matrix has lost too many digits, and is found again from the inverse.
const BLURRED: f64 = 1e-5;
/// How often that is done, each time for up to twelve more orders of magnitude.
const ROUNDS: usize = 5;

pub struct Reduced<'a> {
    linear: &'a Linearisation,
    /// The unknowns that may change, and then the sliding weights.
    columns: Vec<usize>,
    sliding: Sliding,
    pub ties: Vec<Tie>,
    /// The unknowns that may change and are not tied.
    pub free: Vec<usize>,
    strengths: Vec<f64>,
    amounts: &'a [f64],
    held: usize,
}

impl<'a> Reduced<'a> {
    /// For changes of some `unknowns`, with the others fixed. None if the `sliding` switches do not act on their levels.
    pub fn new(
        linear: &'a Linearisation,
        conserved: &[Combination],
        phase: &'a Phase,
        unknowns: &[usize],
        sliding: &[usize],
    ) -> Option<Self> {
        let mut may_change = vec![0.0; linear.size()];
        for &unknown in unknowns {
            may_change[unknown] = 1.0;
        }
        // A law that is solved for another unknown leaves these alone.
        let laws = ties(conserved, &phase.values).into_iter().filter(|tie| may_change[tie.unknown] > 0.0);
        let constraints: Vec<Combination> = (laws.map(|tie| tie.coefficients))
            .chain(sliding.iter().map(|&column| linear.normal(column)))
            .map(|law| law.iter().zip(&may_change).map(|(own, may)| own * may).collect())
            .collect();
        let ties = ties(&constraints, &phase.values);
        let free = unknowns.iter().copied().filter(|&own| ties.iter().all(|tie| tie.unknown != own)).collect();
        let columns = [unknowns, sliding].concat();
        let size = |&column: &usize| if phase.values[column] > 0.0 { phase.values[column] } else { 1.0 };
        let strengths = linear.strengths(&columns, &columns.iter().map(size).collect::<Vec<_>>());
        let held = sliding.len();
        let sliding = Sliding::new(linear, unknowns, sliding)?;
        Some(Self { linear, sliding, columns, ties, free, strengths, amounts: &phase.values, held })
    }

    /// The derivatives of some combinations' changes by a `block` of the free unknowns.
    pub fn slopes(&self, combinations: &[Combination], block: &[usize]) -> Vec<Equation> {
        let unknowns = &self.columns[..self.columns.len() - self.held];
        let position = |unknown: usize| unknowns.binary_search(&unknown).unwrap_or_default();
        let positions: Vec<usize> = block.iter().map(|&unknown| position(unknown)).collect();
        let mut equations = self.linear.changes(combinations, &self.columns);
        for equation in &mut equations {
            self.sliding.eliminate(equation);
            let mut slopes: Vec<f64> = positions.iter().map(|&at| equation.slopes[at]).collect();
            let mut grosses: Vec<f64> = positions.iter().map(|&at| equation.gross_slopes[at]).collect();
            for tie in &self.ties {
                let tied = position(tie.unknown);
                for (index, &unknown) in block.iter().enumerate().filter(|_| equation.gross_slopes[tied] != 0.0) {
                    slopes[index] -= tie.coefficients[unknown] * equation.slopes[tied];
                    grosses[index] += tie.coefficients[unknown].abs() * equation.gross_slopes[tied];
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
            return Err(Error::run("the Jacobian is not finite at an equilibrium, so its stability cannot be told"));
        }
        let mut values = vec![Eigenvalue::real(f64::NEG_INFINITY); self.held];
        if !self.sliding.attracts {
            values[0].re = f64::INFINITY;
        }
        for block in blocks(&jacobian) {
            let matrix = Matrix::from_fn(block.len(), |row, column| jacobian[block[row]].slopes[block[column]]);
            let gross = Matrix::from_fn(block.len(), |row, column| jacobian[block[row]].gross_slopes[block[column]]);
            let unknowns: Vec<usize> = block.iter().map(|&index| self.free[index]).collect();
            values.extend(self.sharpened(matrix.eigenvalues()?, gross.norm(), &unknowns)?);
        }
        Ok(Spectrum::new(values))
    }

    /// Finds again the eigenvalues of a block that are far below its `norm`, by shifting and inverting. A real part that
    /// round-off would account for becomes 0.
    fn sharpened(&self, mut blurred: Vec<Eigenvalue>, mut norm: f64, block: &[usize]) -> Result<Vec<Eigenvalue>> {
        let mut sharp = Vec::new();
        let mut take_sharp = |blurred: &mut Vec<Eigenvalue>, norm: f64| {
            let is_sharp = |value: &mut Eigenvalue| value.modulus() > BLURRED * norm;
            sharp.extend(blurred.extract_if(.., is_sharp).map(|value| value.without(CANCELLED * norm)));
        };
        take_sharp(&mut blurred, norm);
        if !blurred.is_empty() {
            let combinations = self.separated(block);
            let slopes = self.slopes(&combinations, block);
            let sizes = vec![1.0; block.len()];
            let zeros = Echelon::new(slopes.clone(), &sizes, 0, CANCELLED).free.len();
            for _ in 0..ROUNDS {
                if blurred.len() <= zeros {
                    break;
                }
                // The odd factor keeps the shift off an eigenvalue.
                let shift = 1.37 * blurred.iter().map(|value| value.modulus()).fold(1e-12 * norm, f64::max);
                let Some(inverse) = shifted_inverse(&slopes, &combinations, block, shift) else { break };
                let mut values: Vec<Eigenvalue> = inverse.eigenvalues()?.iter().map(|own| own.inverse(shift)).collect();
                values.sort_by(|a, b| a.modulus().total_cmp(&b.modulus()));
                values.truncate(blurred.len());
                blurred = values;
                norm = shift;
                take_sharp(&mut blurred, norm);
            }
            sharp.extend(blurred.iter().map(|_| Eigenvalue::real(0.0)));
            sharp.sort_by(|a, b| a.modulus().total_cmp(&b.modulus()));
            sharp[..zeros].fill(Eigenvalue::real(0.0));
        }
        Ok(sharp)
    }
}

/// The transpose of (J − shift)⁻¹, where the `slopes` are T·J for the matrix T of the `combinations`.
fn shifted_inverse(slopes: &[Equation], combinations: &[Combination], block: &[usize], shift: f64) -> Option<Matrix> {
    let mut shifted = slopes.to_vec();
    for (equation, combination) in shifted.iter_mut().zip(combinations) {
        equation.add(-shift, &Equation::exact(0.0, 0.0, block.iter().map(|&unknown| combination[unknown]).collect()));
    }
    let echelon = Echelon::new(shifted, &vec![1.0; block.len()], 0, 0.0);
    let column = |&unknown: &usize| echelon.solve(combinations.iter().map(|own| own[unknown]).collect());
    let inverse = Matrix { size: block.len(), entries: block.iter().flat_map(column).collect() };
    (echelon.free.is_empty() && inverse.entries.iter().all(|entry| entry.is_finite())).then_some(inverse)
}

/// The sets of unknowns that all act on each other. A matrix has the eigenvalues of these blocks.
fn blocks(jacobian: &[Equation]) -> Vec<Vec<usize>> {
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
