//! Takes a study's rows as its engine gives them, and sees to it that finished runs are never lost.

use super::journal::{Entry, RunRow, Writer};
use super::plan::Plan;
use super::results::Results;
use super::tally::Tally;
use crate::cli::progress::Progress;
use crate::cli::{Failure, Outcome, note, outputs};
use crate::output::file::short;
use std::io::Write;
use std::ops::Range;
use std::path::Path;
use std::time::{Duration, Instant};

/// A summary is saved this often at first. Later the gap is a share of the time so far, which keeps the journal short.
const SAVE_EVERY: Duration = Duration::from_millis(500);
const SAVES_IN_A_DOUBLING: u32 = 20;

pub struct Recorder<'a> {
    plan: &'a Plan,
    /// None for a shard, whose journal is its result.
    results: Option<Results<'a>>,
    journal: Option<Writer>,
    /// Of a summary: the runs that have not been handed on yet.
    unsaved: Option<Tally>,
    progress: &'a Progress,
    /// The runs still to do, and the rows seen of the first of them.
    runs: Range<u64>,
    seen: usize,
    times: usize,
    began: Instant,
    saved: Instant,
    /// What went wrong between rows.
    failure: Option<Failure>,
}

impl<'a> Recorder<'a> {
    pub fn new(
        plan: &'a Plan,
        results: Option<Results<'a>>,
        journal: Option<Writer>,
        runs: Range<u64>,
        progress: &'a Progress,
    ) -> Outcome<Self> {
        let (unsaved, now) = (plan.summary.then(|| Tally::new(plan)).transpose()?, Instant::now());
        let times = plan.time.times()?.rows();
        Ok(Self {
            plan,
            results,
            journal,
            unsaved,
            progress,
            runs,
            seen: 0,
            times,
            began: now,
            saved: now,
            failure: None,
        })
    }

    pub fn see(&mut self, entry: Entry) -> Outcome {
        match entry {
            Entry::Row(row) => self.row(row),
            // A note comes after its run's mark, and needs one of its own.
            _ => self.save_summary().and_then(|()| self.hand_on(entry)).and_then(|()| self.mark()),
        }
    }

    fn mark(&mut self) -> Outcome {
        Ok(self.journal.as_mut().map_or(Ok(()), |journal| journal.mark(self.runs.start))?)
    }

    fn hand_on(&mut self, entry: Entry) -> Outcome {
        self.journal.as_mut().map_or(Ok(()), |journal| journal.write(entry))?;
        self.results.as_mut().map_or(Ok(()), |results| results.see(entry))
    }

    fn row(&mut self, row: RunRow) -> Outcome {
        self.failure.take().map_or(Ok(()), Err)?;
        self.seen += 1;
        let is_last = row.stopped || self.seen == self.times;
        // Even a summary has use for single runs: a picture shows the first.
        let is_kept = !self.plan.summary || row.fields.is_some() || row.run.is_multiple_of(self.plan.replicates);
        if is_kept {
            self.hand_on(Entry::Row(row))?;
        }
        self.unsaved.iter_mut().try_for_each(|tally| tally.add(&row, is_last))?;
        self.progress.advance(if is_last { 1 + self.times - self.seen } else { 1 } as u64);
        if !is_last {
            return Ok(());
        }
        (self.runs.start, self.seen) = (row.run + 1, 0);
        if self.runs.is_empty() {
            self.progress.clear();
        }
        // Saving after each kept run means that a mark never falls among the rows of an unfinished one.
        let ends_case = self.runs.is_empty() || self.runs.start.is_multiple_of(self.plan.replicates);
        if ends_case || is_kept && self.journal.is_some() { self.save() } else { Ok(()) }
    }

    /// Hands on the finished runs, and marks them in the journal.
    fn save(&mut self) -> Outcome {
        if let Some(tally) = self.unsaved.as_mut() {
            let (replicates, encoded) = tally.take(self.plan)?;
            self.hand_on(Entry::Summary {
                case: (self.runs.start - 1) / self.plan.replicates,
                replicates,
                encoded: &encoded,
            })?;
            self.saved = Instant::now();
        }
        self.mark()
    }

    fn save_summary(&mut self) -> Outcome {
        if self.unsaved.as_ref().is_some_and(|tally| tally.replicates > 0) { self.save() } else { Ok(()) }
    }

    fn flush(&mut self, with_summary: bool) -> Outcome {
        if with_summary {
            self.save_summary()?;
        }
        self.journal.as_mut().map_or(Ok(()), |journal| journal.file.flush())?;
        Ok(self.results.as_mut().map_or(Ok(()), |results| results.rows.out.flush())?)
    }

    /// Called between rows, which may be hours apart.
    pub fn tick(&mut self) {
        let is_due = self.saved.elapsed() > SAVE_EVERY.max(self.began.elapsed() / SAVES_IN_A_DOUBLING);
        if self.failure.is_none() {
            self.failure = self.flush(is_due && self.journal.is_some()).err();
        }
    }

    /// Completes the files of a study that has run to its end. If it failed, its finished runs stay in the journal.
    pub fn finish<T>(mut self, outcome: Outcome<T>, all: Range<u64>) -> Outcome<T> {
        let outcome = outcome.and_then(|done| self.failure.take().map_or(Ok(done), Err));
        let draft = self.journal.as_ref().and_then(|journal| journal.file.draft()).map(Path::to_owned);
        let done = outcome.inspect_err(|_| match &draft {
            Some(draft) if self.runs.start == all.start => _ = std::fs::remove_file(draft),
            Some(draft) => {
                note(&format!("the runs that had finished are kept in {}, for --resume", short(draft).display()))
            }
            None => {}
        })?;
        self.flush(false)?;
        match self.results {
            Some(results) => {
                draft.into_iter().for_each(outputs::remove_on_success);
                results.finish()
            }
            None => self.journal.map_or(Ok(()), |journal| outputs::finish(journal.file)),
        }?;
        Ok(done)
    }

    /// Keeps what is finished after Ctrl-C, and says where it is. `all` are the runs that were asked for.
    pub fn interrupt(&mut self, all: Range<u64>) -> String {
        let mut message = format!("interrupted after {} of {} runs", self.runs.start - all.start, all.end - all.start);
        let case = self.runs.start / self.plan.replicates;
        let saved = self.flush(true).and_then(|()| self.results.as_mut().map_or(Ok(None), |own| own.cut_short(case)));
        if let Ok(Some(replicates)) = saved {
            message += &format!("; the last summary is of {replicates} replicates, not {}", self.plan.replicates);
        }
        match self.results.as_ref().filter(|_| saved.is_ok()).map(|results| results.rows.out.draft()) {
            Some(Some(draft)) => {
                outputs::spare(draft);
                message += &format!("\nthe rows so far are in {}", short(draft).display());
            }
            Some(None) => message += "\nthe rows so far have been written to the output",
            None => {}
        }
        match self.journal.as_ref().and_then(|journal| journal.file.draft()) {
            Some(draft) => {
                message + &format!("\nthe same command with --resume goes on from {}", short(draft).display())
            }
            None => message + "\na study that writes to --out FILE can be resumed",
        }
    }
}
