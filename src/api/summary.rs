//! Means, standard deviations and quantiles over replicates.

use super::error::CallError;
use super::simulator::Simulator;
use crate::error::{Result, caps};
use crate::results::statistics::{Histogram, Moments};
use crate::results::{Cell, StoredNumbers, Table, Times};
use std::ops::{ControlFlow, RangeInclusive};

/// A cell's exact sums grow on the heap, so its moments are reckoned at several times their own size.
const MOMENTS_BYTES: usize = 4 * size_of::<Moments>();

/// Statistics for each cell of a table, over many replicates of that table.
///
/// The result does not depend on the order of the replicates, or on how they were split and merged, and memory does
/// not grow with their number. A quantile is exact while its cell has seen at most 1,000 distinct values; past that
/// it is read from a histogram of up to 1,000 bins.
///
/// ```
/// let mut summary = ecoc::Summary::new(&["A".into()], 1, &[0.5])?;
/// for value in [1.0, 2.0, 6.0] {
///     summary.add(&[value])?;
/// }
/// assert_eq!(summary.table().columns, ["A_mean", "A_sd", "A_q50"]);
/// assert_eq!(summary.table().column("A_q50").unwrap()[0], 2.0);
/// # Ok::<(), ecoc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Summary {
    columns: Vec<String>,
    quantiles: Vec<f64>,
    replicates: u64,
    moments: Vec<Moments>,
    /// Empty unless there are quantiles.
    histograms: Vec<Histogram>,
}

impl Summary {
    /// A summary of no replicates yet. `quantiles` are probabilities from 0 to 1, and may be empty.
    pub fn new(columns: &[String], rows: usize, quantiles: &[f64]) -> Result<Self> {
        if let Some(&probability) = quantiles.iter().find(|probability| !(0.0..=1.0).contains(*probability)) {
            return Err(CallError::BadQuantile { probability }.into());
        }
        let cell_bytes = MOMENTS_BYTES + if quantiles.is_empty() { 0 } else { Histogram::MOST_BYTES };
        caps::afford(rows as f64 * columns.len() as f64 * cell_bytes as f64, &format!("a summary of {rows} rows"))?;

        let cells = rows * columns.len();
        Ok(Self {
            columns: columns.to_vec(),
            quantiles: quantiles.to_vec(),
            replicates: 0,
            moments: vec![Moments::default(); cells],
            histograms: vec![Histogram::default(); if quantiles.is_empty() { 0 } else { cells }],
        })
    }

    /// Adds one replicate: its rows, one after another. It is an error if there is not one value for each cell.
    pub fn add(&mut self, values: &[f64]) -> Result<()> {
        if values.len() != self.moments.len() {
            return Err(CallError::ReplicateOfAnotherSize { cells: self.moments.len(), given: values.len() }.into());
        }
        for (moments, &value) in self.moments.iter_mut().zip(values) {
            moments.add(value);
        }
        for (histogram, &value) in self.histograms.iter_mut().zip(values) {
            histogram.add(value);
        }
        self.replicates = self.replicates.saturating_add(1);
        Ok(())
    }

    /// How many replicates it holds.
    pub fn replicates(&self) -> u64 {
        self.replicates
    }

    /// What it holds, as numbers to store or send for [`merge_encoded`](Self::merge_encoded). Later releases read them
    /// too. They do not include its columns, rows or quantiles.
    pub fn encode(&self) -> Vec<f64> {
        let mut numbers = vec![self.replicates as f64];
        for moments in &self.moments {
            moments.encode(&mut numbers);
        }
        for histogram in &self.histograms {
            histogram.encode(&mut numbers);
        }
        numbers
    }

    /// Adds the replicates of another summary that was made with the same arguments, from what its
    /// [`encode`](Self::encode) gave. After an error this one is as it was.
    pub fn merge_encoded(&mut self, encoded: &[f64]) -> Result<()> {
        let other = self.decode(encoded).ok_or(CallError::SummaryOfAnotherShape)?;
        self.replicates = self.replicates.checked_add(other.replicates).ok_or(CallError::SummaryOfAnotherShape)?;
        for (moments, more) in self.moments.iter_mut().zip(&other.moments) {
            moments.merge(more);
        }
        for (histogram, more) in self.histograms.iter_mut().zip(&other.histograms) {
            histogram.merge(more);
        }
        Ok(())
    }

    /// The summary that was encoded, if it has this one's shape.
    fn decode(&self, encoded: &[f64]) -> Option<Self> {
        let mut numbers = StoredNumbers::new(encoded);
        let decoded = Self {
            columns: self.columns.clone(),
            quantiles: self.quantiles.clone(),
            replicates: numbers.take_one()? as u64,
            moments: self.moments.iter().map(|_| Moments::decode(&mut numbers)).collect::<Option<_>>()?,
            histograms: self.histograms.iter().map(|_| Histogram::decode(&mut numbers)).collect::<Option<_>>()?,
        };
        numbers.is_empty().then_some(decoded)
    }

    /// For each column `A`: `A_mean`, `A_sd`, and the quantiles by percentage, as in `A_q2.5` and `A_q50`.
    pub fn table(&self) -> Table {
        let mut table = Table::new(self.header());
        let count = self.replicates as f64;
        let width = self.columns.len().max(1);
        for start in (0..self.moments.len()).step_by(width) {
            let mut row = Vec::with_capacity(table.columns.len());
            for cell in start..start + width {
                row.push(Cell::from(self.moments[cell].mean(count)));
                row.push(Cell::from(self.moments[cell].sd(count)));
                for &probability in &self.quantiles {
                    row.push(Cell::from(self.histograms[cell].quantile(probability)));
                }
            }
            table.rows.push(row);
        }
        if !self.histograms.iter().all(Histogram::is_exact) {
            table.notes.push("note: quantiles of more than 1000 distinct values are read from a histogram".into());
        }
        table
    }

    fn header(&self) -> Vec<String> {
        let mut header = Vec::new();
        for name in &self.columns {
            header.push(format!("{name}_mean"));
            header.push(format!("{name}_sd"));
            for probability in &self.quantiles {
                // Rounded to ten places, so that 0.07 is 7 and not 7.000000000000001.
                let percentage = (probability * 1e12).round() / 1e10;
                header.push(format!("{name}_q{percentage}"));
            }
        }
        header
    }

    /// The table with a first column `t`, for a summary that has a row for each of these times.
    pub(crate) fn table_at(&self, times: Times) -> Table {
        let mut table = self.table();
        table.columns.insert(0, "t".into());
        for (row, time) in table.rows.iter_mut().zip(times.iter()) {
            row.insert(0, time.into());
        }
        table
    }

    /// Any quantile of one cell. None if the summary was made without quantiles, or an argument is out of range.
    pub fn quantile(&self, row: usize, column: usize, probability: f64) -> Option<f64> {
        let histogram = self.histograms.chunks(self.columns.len().max(1)).nth(row)?.get(column)?;
        (0.0..=1.0).contains(&probability).then(|| histogram.quantile(probability))
    }
}

impl Simulator {
    /// Runs the replicates and summarises them: `t`, then the columns of [`Summary::table`].
    /// A replicate that stops early is an error, as it has no values for the later times.
    pub fn summary(&self, replicates: RangeInclusive<u64>, quantiles: &[f64]) -> Result<Table> {
        let columns = self.model.columns();
        let mut summary = Summary::new(&columns, self.times.rows(), quantiles)?;
        let mut values = Vec::new();
        let mut outcome = Ok(());
        self.run(replicates, |sample| {
            values.extend(sample.row.values);
            if sample.stopped {
                outcome = Err(CallError::SummaryOfStoppedReplicates.into());
            } else if values.len() == columns.len() * self.times.rows() {
                outcome = summary.add(&values);
                values.clear();
            }
            if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        outcome?;
        Ok(summary.table_at(self.times))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};

    fn summary_of(values: &[f64]) -> Summary {
        let mut summary = Summary::new(&["A".into()], 1, &[0.0, 0.025, 0.5, 0.9, 1.0]).unwrap();
        for &value in values {
            summary.add(&[value]).unwrap();
        }
        summary
    }

    fn statistics(values: &[f64]) -> Vec<f64> {
        summary_of(values).table().rows[0].iter().map(Cell::number).collect()
    }

    fn skewed(count: usize) -> Vec<f64> {
        let mut rng = crate::simulate::Stream::seed_from_u64(1);
        (0..count).map(|_| -rng.random::<f64>().ln() - 0.1).collect()
    }

    #[test]
    fn small_samples_give_the_textbook_values() {
        assert_eq!(statistics(&[5.0, 1.0, 3.0]), [3.0, 2.0, 1.0, 1.1, 3.0, 4.6, 5.0]);
        assert_eq!(statistics(&[0.1; 3]), [0.1, 0.0, 0.1, 0.1, 0.1, 0.1, 0.1]);
        assert_eq!(statistics(&[1e15 + 1.0, 1e15 + 2.0, 1e15 + 3.0])[1], 1.0);
        assert!(statistics(&[2.0])[1].is_nan());
        assert!(statistics(&[2.0, f64::NAN]).iter().chain(&statistics(&[])).all(|value| value.is_nan()));
        assert_eq!(summary_of(&[]).table().columns[3], "A_q2.5");
    }

    #[test]
    fn neither_order_nor_splitting_changes_a_bit() {
        let values = skewed(20_000);
        for size in [7, 999, 6_000] {
            let mut merged = summary_of(&[]);
            for part in values.chunks(size).rev() {
                merged.merge_encoded(&summary_of(part).encode()).unwrap();
            }
            assert_eq!(merged.table(), summary_of(&values).table());
        }
        assert!(summary_of(&[]).merge_encoded(&[1.0, 2.0]).is_err());
    }

    #[test]
    fn binned_quantiles_are_far_closer_than_their_sampling_error() {
        let mut values = skewed(100_000);
        let summary = summary_of(&values);
        assert!(summary.encode().len() < 3_100);
        values.sort_by(f64::total_cmp);
        for probability in [0.001, 0.025, 0.25, 0.5, 0.9, 0.999_f64] {
            let rank =
                values.partition_point(|&value| value < summary.quantile(0, 0, probability).unwrap()) as f64 / 1e5;
            let sampling_error = (probability * (1.0 - probability) / 1e5).sqrt();
            assert!((rank - probability).abs() < 0.5 * sampling_error, "{probability}: {rank}");
        }
    }
}
