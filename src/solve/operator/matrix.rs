//! A kernel as a matrix. Each row is stored as runs of adjacent columns, which suits dense, banded and sparse matrices
//! alike.

use super::tuning::{COST_PER_RUN, COST_PER_WEIGHT, ROWS_OF_GRACE, WEIGHTS_PER_PIECE};
use crate::error::{Result, caps};
use crate::solve::vector::{add_scaled, dot, in_pieces};

/// A weight in a row.
pub struct RowEntry {
    pub column: usize,
    pub weight: f64,
}

/// Adjacent columns that all have a weight.
struct ColumnRun {
    first: u32,
    length: u32,
}

/// Where a row starts among the runs and among the weights.
#[derive(Default)]
struct RowStart {
    run: usize,
    weight: usize,
}

/// The weights between places: a row for each focal place.
pub struct KernelMatrix {
    /// One for each row, and one for the end.
    starts: Vec<RowStart>,
    runs: Vec<ColumnRun>,
    weights: Vec<f64>,
}

impl KernelMatrix {
    /// `list_row` lists a row's entries, in any order; a column's weights are added up. `what` names the matrix if
    /// there is no room for it.
    pub fn new(
        size: usize,
        what: &str,
        mut list_row: impl FnMut(usize, &mut Vec<RowEntry>) -> Result<()>,
    ) -> Result<Self> {
        let mut matrix = Self { starts: vec![RowStart::default()], runs: Vec::new(), weights: Vec::new() };
        let mut entries = Vec::new();
        for row in 0..size {
            entries.clear();
            list_row(row, &mut entries)?;
            matrix.push_row(&mut entries);

            let bytes_so_far = 8.0 * (matrix.runs.len() + matrix.weights.len()) as f64;
            caps::afford(bytes_so_far * size as f64 / (row + ROWS_OF_GRACE) as f64, what)?;
        }
        Ok(matrix)
    }

    fn push_row(&mut self, entries: &mut [RowEntry]) {
        entries.sort_by_key(|entry| entry.column);
        let mut next_column = None;
        for same_column in entries.chunk_by(|a, b| a.column == b.column) {
            let column = same_column[0].column;
            match self.runs.last_mut() {
                Some(run) if next_column == Some(column) => run.length += 1,
                _ => self.runs.push(ColumnRun { first: column as u32, length: 1 }),
            }
            self.weights.push(same_column.iter().map(|entry| entry.weight).sum());
            next_column = Some(column + 1);
        }
        self.starts.push(RowStart { run: self.runs.len(), weight: self.weights.len() });
    }

    /// The number of rows, and of columns.
    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    /// Each run's first column and weights.
    #[inline(always)]
    fn row(&self, row: usize) -> impl Iterator<Item = (usize, &[f64])> {
        let mut rest = &self.weights[self.starts[row].weight..];
        self.runs[self.starts[row].run..self.starts[row + 1].run].iter().map(move |run| {
            let (weights, later) = rest.split_at(run.length as usize);
            rest = later;
            (run.first as usize, weights)
        })
    }

    /// The entries that a row holds, from left to right.
    pub fn entries(&self, row: usize) -> impl Iterator<Item = RowEntry> {
        let in_runs = self.row(row).flat_map(|(first, weights)| (first..).zip(weights));
        in_runs.map(|(column, &weight)| RowEntry { column, weight })
    }

    pub fn apply(&self, input: &[f64], out: &mut [f64]) {
        let rows_per_piece = (WEIGHTS_PER_PIECE * out.len() / self.weights.len().max(1)).max(1);
        in_pieces(out, rows_per_piece, |start, piece| {
            for (row, out) in (start..).zip(piece) {
                *out = self.row(row).map(|(first, weights)| dot(weights, &input[first..])).sum();
            }
        });
    }

    pub fn apply_transposed(&self, input: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for (row, &value) in input.iter().enumerate() {
            if value != 0.0 {
                for (first, weights) in self.row(row) {
                    add_scaled(&mut out[first..], value, weights);
                }
            }
        }
    }

    /// See [`Operator::cost`](super::Operator::cost).
    pub fn cost(&self) -> f64 {
        let in_all = COST_PER_RUN * self.runs.len() as f64 + COST_PER_WEIGHT * self.weights.len() as f64;
        in_all / self.starts.len() as f64
    }

    pub fn diagonal(&self) -> Vec<f64> {
        let on_diagonal = |row: usize| self.row(row).find_map(|(first, weights)| weights.get(row.checked_sub(first)?));
        (0..self.size()).map(|row| on_diagonal(row).copied().unwrap_or(0.0)).collect()
    }
}
