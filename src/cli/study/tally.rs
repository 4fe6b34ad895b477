//! A summary that is fed row by row.

use super::journal::RunRow;
use super::plan::Plan;
use crate::cli::Outcome;
use ecoc::{Cell, Summary, Table, Times};

/// Without `--stop-when`, every time is summarised. With it, the moment of stopping is, over the runs that stopped.
pub struct Tally {
    pub summary: Summary,
    /// Those that did not stop included.
    pub replicates: u64,
    times: Times,
    stops: bool,
    /// The rows so far of the run under way.
    run: Vec<f64>,
}

impl Tally {
    pub fn new(plan: &Plan) -> Outcome<Self> {
        let (times, stops) = (plan.time.times()?, plan.stop_when.is_some());
        let summary = if stops {
            let columns: Vec<String> = std::iter::once("t".into()).chain(plan.columns.iter().cloned()).collect();
            Summary::new(&columns, 1, if plan.quantiles.is_empty() { &[0.5] } else { &plan.quantiles })?
        } else {
            Summary::new(&plan.columns, times.rows(), &plan.quantiles)?
        };
        Ok(Self { summary, replicates: 0, times, stops, run: Vec::new() })
    }

    pub fn add(&mut self, row: &RunRow, is_last: bool) -> Outcome {
        self.run.extend(row.stopped.then_some(row.time));
        if row.stopped || !self.stops {
            self.run.extend(row.values);
        }
        if is_last && !self.run.is_empty() {
            self.summary.add(&self.run)?;
            self.run.clear();
        }
        self.replicates += u64::from(is_last);
        Ok(())
    }

    /// Gives up the finished runs, as their number and their encoded summary. The run under way stays.
    pub fn take(&mut self, plan: &Plan) -> Outcome<(u64, Vec<f64>)> {
        let taken = (self.replicates, self.summary.encode());
        *self = Self { run: std::mem::take(&mut self.run), ..Self::new(plan)? };
        Ok(taken)
    }

    pub fn table(&self) -> Table {
        let (mut table, stopped) = (self.summary.table(), self.summary.replicates());
        if !self.stops {
            table.columns.insert(0, "t".into());
            table.rows.iter_mut().zip(self.times.iter()).for_each(|(row, time)| row.insert(0, time.into()));
            return table;
        }
        table.columns.splice(..0, ["replicates", "stopped"].map(String::from));
        table.rows[0].splice(..0, [self.replicates, stopped].map(|count| Cell::from(count as f64)));
        if stopped < self.replicates {
            table.notes.push(
                "warning: some replicates had not stopped by the end. The statistics are of those that had, so the \
                 times are too short; raise --until"
                    .into(),
            );
        }
        table
    }

    /// Times, with the share of the replicates that had not stopped by then.
    pub fn survival(&self) -> Vec<[f64; 2]> {
        let (stopped, all) = (self.summary.replicates() as f64, self.replicates as f64);
        let steps = if self.stops { stopped.min(1000.0) } else { return Vec::new() };
        let point = |step: u32| {
            let gone = (f64::from(step) / steps * stopped).round();
            Some([self.summary.quantile(0, 0, (gone - 1.0) / (stopped - 1.0).max(1.0))?, 1.0 - gone / all])
        };
        let end = (stopped < all).then(|| [self.times.until(), 1.0 - stopped / all]);
        std::iter::once([0.0, 1.0]).chain((1..=steps as u32).filter_map(point)).chain(end).collect()
    }
}
