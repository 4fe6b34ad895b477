//! The summary of one case, which is fed row by row.

use super::entry::RunRow;
use super::plan::StudyPlan;
use crate::api::Summary;
use crate::error::Result;
use crate::error::advice::Setting;
use crate::results::{Cell, Table, Times};

/// The most steps in a curve of survival. A summary's quantiles are no finer.
const MOST_SURVIVAL_STEPS: f64 = 1000.0;
const MEDIAN: [f64; 1] = [0.5];

/// Without a stopping condition, every time is summarised. With one, the moment of stopping is, over the runs that
/// stopped.
pub struct CaseSummary {
    summary: Summary,
    /// Those that did not stop included.
    replicates: u64,
    times: Times,
    stops: bool,
    /// What is to be summarised of the run under way, so far.
    run: Vec<f64>,
}

/// A summary in the form that is stored and merged.
pub struct EncodedSummary {
    pub replicates: u64,
    pub numbers: Vec<f64>,
}

impl CaseSummary {
    pub fn new(plan: &StudyPlan) -> Result<Self> {
        let stops = plan.stop_when.is_some();
        let summary = if stops {
            let quantiles = if plan.quantiles.is_empty() { &MEDIAN[..] } else { &plan.quantiles };
            Summary::new(&Table::timed(&plan.columns).columns, 1, quantiles)?
        } else {
            Summary::new(&plan.columns, plan.times.rows(), &plan.quantiles)?
        };
        Ok(Self { summary, replicates: 0, times: plan.times, stops, run: Vec::new() })
    }

    /// How many runs have ended.
    pub fn replicates(&self) -> u64 {
        self.replicates
    }

    pub fn add_row(&mut self, row: &RunRow) {
        if row.stopped {
            self.run.push(row.time);
        }
        if row.stopped || !self.stops {
            self.run.extend(row.values);
        }
    }

    /// Counts the run whose rows have been added.
    pub fn end_run(&mut self) -> Result<()> {
        if !self.run.is_empty() {
            self.summary.add(&self.run)?;
            self.run.clear();
        }
        self.replicates += 1;
        Ok(())
    }

    /// Gives up the finished runs. The run under way stays.
    pub fn take_finished(&mut self, plan: &StudyPlan) -> Result<EncodedSummary> {
        let finished = EncodedSummary { replicates: self.replicates, numbers: self.summary.encode() };
        *self = Self { run: std::mem::take(&mut self.run), ..Self::new(plan)? };
        Ok(finished)
    }

    /// Adds the runs that another summary has given up.
    pub fn merge(&mut self, replicates: u64, encoded: &[f64]) -> Result<()> {
        self.summary.merge_encoded(encoded)?;
        self.replicates += replicates;
        Ok(())
    }

    pub fn table(&self) -> Table {
        if !self.stops {
            return self.summary.table_at(self.times);
        }
        let mut table = self.summary.table();
        let stopped = self.summary.replicates();
        table.columns.splice(..0, ["replicates".to_owned(), "stopped".to_owned()]);
        table.rows[0].splice(..0, [Cell::from(self.replicates as f64), Cell::from(stopped as f64)]);
        if stopped < self.replicates {
            table.notes.push(format!(
                "warning: some replicates had not stopped by the end. The statistics are of those that had, so the \
                 times are too short; raise {}",
                Setting::Until
            ));
        }
        table
    }

    /// Points of a curve: times, with the share of the replicates that had not stopped by then.
    pub fn survival(&self) -> Vec<[f64; 2]> {
        if !self.stops {
            return Vec::new();
        }
        let stopped = self.summary.replicates() as f64;
        let all = self.replicates as f64;
        let steps = stopped.min(MOST_SURVIVAL_STEPS);

        let mut curve = vec![[0.0, 1.0]];
        for step in 1..=steps as u32 {
            let gone = (f64::from(step) / steps * stopped).round();
            // The quantile that is the time of the last of those to stop. Time is the summary's first cell.
            let probability = (gone - 1.0) / (stopped - 1.0).max(1.0);
            if let Some(time) = self.summary.quantile(0, 0, probability) {
                curve.push([time, 1.0 - gone / all]);
            }
        }
        if stopped < all {
            curve.push([self.times.until(), 1.0 - stopped / all]);
        }
        curve
    }
}
