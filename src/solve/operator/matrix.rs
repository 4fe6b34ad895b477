//! A kernel as a matrix, whose rows are stored as runs of adjacent columns: dense, banded and sparse alike.

use crate::solve::time::vector::{add_scaled, dot, in_pieces};
use crate::{Result, limits};

pub struct Matrix {
    /// Where each row starts among the runs and among the weights.
    starts: Vec<(usize, usize)>,
    /// A first column and a length.
    runs: Vec<(u32, u32)>,
    weights: Vec<f64>,
}

impl Matrix {
    /// `row` lists a row's columns with their weights, in any order; a column's weights are added up.
    pub fn new(
        size: usize,
        what: &str,
        mut row: impl FnMut(usize, &mut Vec<(usize, f64)>) -> Result<()>,
    ) -> Result<Self> {
        let mut matrix = Self { starts: vec![(0, 0)], runs: Vec::new(), weights: Vec::new() };
        let mut entries = Vec::new();
        for index in 0..size {
            entries.clear();
            row(index, &mut entries)?;
            entries.sort_by_key(|entry| entry.0);
            let mut next = None;
            for same in entries.chunk_by(|a, b| a.0 == b.0) {
                match matrix.runs.last_mut() {
                    Some(run) if next == Some(same[0].0) => run.1 += 1,
                    _ => matrix.runs.push((same[0].0 as u32, 1)),
                }
                matrix.weights.push(same.iter().map(|entry| entry.1).sum());
                next = Some(same[0].0 + 1);
            }
            matrix.starts.push((matrix.runs.len(), matrix.weights.len()));
            let bytes = 8.0 * (matrix.runs.len() + matrix.weights.len()) as f64;
            limits::afford(bytes * size as f64 / (index + 50) as f64, what)?;
        }
        Ok(matrix)
    }

    /// Each run's first column and weights.
    #[inline(always)]
    fn row(&self, row: usize) -> impl Iterator<Item = (usize, &[f64])> {
        let mut rest = &self.weights[self.starts[row].1..];
        self.runs[self.starts[row].0..self.starts[row + 1].0].iter().map(move |&(first, length)| {
            let weights;
            (weights, rest) = rest.split_at(length as usize);
            (first as usize, weights)
        })
    }

    pub fn apply(&self, input: &[f64], out: &mut [f64]) {
        let rows = (200_000 * out.len() / self.weights.len().max(1)).max(1);
        in_pieces(out, rows, |start, piece| {
            for (row, out) in (start..).zip(piece) {
                *out = self.row(row).map(|(first, weights)| dot(weights, &input[first..])).sum();
            }
        });
    }

    pub fn apply_transposed(&self, input: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for (row, &value) in input.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
            self.row(row).for_each(|(first, weights)| add_scaled(&mut out[first..], value, weights));
        }
    }

    /// See [`Operator::cost`](super::Operator::cost).
    pub fn cost(&self) -> f64 {
        (0.4 * self.runs.len() as f64 + 0.03 * self.weights.len() as f64) / self.starts.len() as f64
    }

    pub fn diagonal(&self) -> Vec<f64> {
        let own = |row: usize| self.row(row).find_map(|(first, weights)| weights.get(row.checked_sub(first)?));
        (0..self.starts.len() - 1).map(|row| own(row).copied().unwrap_or(0.0)).collect()
    }
}
