//! Means, standard deviations and quantiles over replicates.

use crate::study::{Histogram, Moments};
use crate::{Cell, Error, Result, Simulator, Table, limits};
use std::ops::{ControlFlow, RangeInclusive};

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
        if let Some(wrong) = quantiles.iter().find(|probability| !(0.0..=1.0).contains(*probability)) {
            return Err(Error::usage(format!("a quantile's probability is from 0 to 1, but one is {wrong}")));
        }
        let bytes = 4 * size_of::<Moments>() + if quantiles.is_empty() { 0 } else { Histogram::MOST_BYTES };
        limits::afford(rows as f64 * columns.len() as f64 * bytes as f64, &format!("a summary of {rows} rows"))?;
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
            let (given, cells) = (values.len(), self.moments.len());
            return Err(Error::usage(format!("the summary has {cells} cells, but the replicate has {given} values")));
        }
        self.moments.iter_mut().zip(values).for_each(|(moments, &value)| moments.add(value));
        self.histograms.iter_mut().zip(values).for_each(|(histogram, &value)| histogram.add(value));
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
        self.moments.iter().for_each(|moments| moments.encode(&mut numbers));
        self.histograms.iter().for_each(|histogram| histogram.encode(&mut numbers));
        numbers
    }

    /// Adds the replicates of another summary that was made with the same arguments, from what its
    /// [`encode`](Self::encode) gave. After an error this one is as it was.
    pub fn merge_encoded(&mut self, encoded: &[f64]) -> Result<()> {
        let mut numbers = encoded.iter();
        let mut decode = || {
            let replicates = self.replicates.checked_add(*numbers.next()? as u64)?;
            let moments: Option<Vec<_>> = self.moments.iter().map(|_| Moments::decode(&mut numbers)).collect();
            let histograms: Option<Vec<_>> = self.histograms.iter().map(|_| Histogram::decode(&mut numbers)).collect();
            Some((replicates, moments?, histograms?)).filter(|_| numbers.len() == 0)
        };
        let (replicates, moments, histograms) =
            decode().ok_or_else(|| Error::usage("only summaries of the same shape can be merged"))?;
        self.replicates = replicates;
        self.moments.iter_mut().zip(&moments).for_each(|(own, other)| own.merge(other));
        self.histograms.iter_mut().zip(&histograms).for_each(|(own, other)| own.merge(other));
        Ok(())
    }

    /// For each column `A`: `A_mean`, `A_sd`, and the quantiles by percentage, as in `A_q2.5` and `A_q50`.
    pub fn table(&self) -> Table {
        let percentages = self.quantiles.iter().map(|probability| format!("q{}", (probability * 1e12).round() / 1e10));
        let suffixes: Vec<String> = ["mean".into(), "sd".into()].into_iter().chain(percentages).collect();
        let names = self.columns.iter().flat_map(|name| suffixes.iter().map(move |suffix| format!("{name}_{suffix}")));
        let (mut table, count, width) = (Table::new(names), self.replicates as f64, self.columns.len().max(1));
        let statistics = |cell: usize| {
            let quantiles = self.quantiles.iter().map(move |&probability| self.histograms[cell].quantile(probability));
            [self.moments[cell].mean(count), self.moments[cell].sd(count)].into_iter().chain(quantiles).map(Cell::from)
        };
        let starts = (0..self.moments.len()).step_by(width);
        table.rows.extend(starts.map(|start| (start..start + width).flat_map(statistics).collect()));
        if !self.histograms.iter().all(Histogram::is_exact) {
            table.notes.push("note: quantiles of more than 1000 distinct values are read from a histogram".into());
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
        let (mut values, mut outcome) = (Vec::new(), Ok(()));
        self.run(replicates, |sample| {
            values.extend(sample.row.values);
            if sample.stopped {
                outcome = Err(Error::usage("replicates that stop early cannot be summarised at fixed times"));
            } else if values.len() == columns.len() * self.times.rows() {
                outcome = summary.add(&values);
                values.clear();
            }
            if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        outcome?;
        let mut table = summary.table();
        table.columns.insert(0, "t".into());
        table.rows.iter_mut().zip(self.times.iter()).for_each(|(row, time)| row.insert(0, time.into()));
        Ok(table)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};

    fn summary_of(values: &[f64]) -> Summary {
        let mut summary = Summary::new(&["A".into()], 1, &[0.0, 0.025, 0.5, 0.9, 1.0]).unwrap();
        values.iter().for_each(|&value| summary.add(&[value]).unwrap());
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
        for part in [7, 999, 6_000] {
            let mut merged = summary_of(&[]);
            values.chunks(part).rev().for_each(|part| merged.merge_encoded(&summary_of(part).encode()).unwrap());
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
