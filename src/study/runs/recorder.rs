//! Takes a study's rows as they are made, and sees to it that finished runs are never lost.
//!
//! Each entry goes to the journal before it goes to the collector. The journal is marked only between runs, so whatever
//! lies before its last mark is whole runs. If the study gives summaries, its runs are summarised here and saved from
//! time to time, which keeps the journal far shorter than their rows would.

use super::case_summary::CaseSummary;
use super::collector::Collector;
use super::entry::{Entry, RunRow};
use super::journal::JournalWriter;
use super::plan::StudyPlan;
use crate::error::advice::Setting;
use crate::error::{Error, Result};
use crate::output::outputs::Outputs;
use crate::output::target::short;
use crate::study::progress::Progress;
use crate::study::results::{EventCount, StudyResults};
use std::io::Write;
use std::ops::Range;
use std::path::Path;
use std::time::{Duration, Instant};

/// A summary is saved this often at first.
const SAVE_EVERY: Duration = Duration::from_millis(500);
/// Later the gap is the time so far divided by this, so that the journal grows only with the logarithm of the time.
const TIME_PER_GAP: u32 = 20;

/// Where the entries go.
pub struct Recipients<'a> {
    /// None if the study is kept in memory.
    pub outputs: Option<&'a Outputs>,
    /// None if there is no file to keep one beside.
    pub journal: Option<JournalWriter>,
    /// None for a shard, whose journal is its result.
    pub collector: Option<Collector<'a>>,
}

pub struct Recorder<'a> {
    plan: &'a StudyPlan,
    to: Recipients<'a>,
    progress: &'a Progress<'a>,
    /// If the study gives summaries: the runs that have not been handed on yet.
    unsaved: Option<CaseSummary>,
    /// The runs that were asked for, with any that an earlier journal holds.
    runs: Range<u64>,
    /// The first run that is not finished, and how many of its rows have been seen.
    next_run: u64,
    rows_seen: usize,
    began: Instant,
    last_saved: Instant,
    /// What went wrong between rows, to be reported at the next.
    failure: Option<Error>,
}

impl<'a> Recorder<'a> {
    pub fn new(
        plan: &'a StudyPlan,
        to: Recipients<'a>,
        progress: &'a Progress<'a>,
        runs: Range<u64>,
        next_run: u64,
    ) -> Result<Self> {
        let unsaved = if plan.summary { Some(CaseSummary::new(plan)?) } else { None };
        let now = Instant::now();
        Ok(Self {
            plan,
            to,
            progress,
            unsaved,
            runs,
            next_run,
            rows_seen: 0,
            began: now,
            last_saved: now,
            failure: None,
        })
    }

    pub fn see(&mut self, entry: Entry) -> Result<()> {
        self.progress.check()?;
        if let Entry::Row(row) = entry {
            return self.see_row(row);
        }
        // A note comes after its run's mark, and needs one of its own.
        self.save_any_summary()?;
        self.hand_on(entry)?;
        self.mark()
    }

    fn see_row(&mut self, row: RunRow) -> Result<()> {
        if let Some(failure) = self.failure.take() {
            return Err(failure);
        }
        self.rows_seen += 1;
        // Even a summary has use for single runs: a picture shows the first.
        let is_kept = !self.plan.summary || row.fields.is_some() || self.plan.replicate_of(row.run) == 1;
        if is_kept {
            self.hand_on(Entry::Row(row))?;
        }
        if let Some(unsaved) = &mut self.unsaved {
            unsaved.add_row(&row);
        }
        self.progress.advance(1);
        if !row.stopped && self.rows_seen != self.plan.times.rows() {
            return Ok(());
        }

        self.end_run(row.run)?;
        // Saving after each kept run means that a mark never falls among the rows of an unfinished one.
        let ends_case = self.is_done() || self.plan.replicate_of(self.next_run) == 1;
        if ends_case || (is_kept && self.to.journal.is_some()) {
            self.save()?;
        }
        Ok(())
    }

    fn end_run(&mut self, run: u64) -> Result<()> {
        if let Some(unsaved) = &mut self.unsaved {
            unsaved.end_run()?;
        }
        // A run that stopped early has done its later rows too.
        self.progress.advance((self.plan.times.rows() - self.rows_seen) as u64);
        self.next_run = run + 1;
        self.rows_seen = 0;
        if self.is_done() {
            self.progress.complete();
        }
        Ok(())
    }

    fn is_done(&self) -> bool {
        self.next_run >= self.runs.end
    }

    fn hand_on(&mut self, entry: Entry) -> Result<()> {
        if let Some(journal) = &mut self.to.journal {
            journal.write(entry)?;
        }
        if let Some(collector) = &mut self.to.collector {
            collector.see(entry)?;
        }
        Ok(())
    }

    fn mark(&mut self) -> Result<()> {
        if let Some(journal) = &mut self.to.journal {
            journal.mark(self.next_run)?;
        }
        Ok(())
    }

    /// Hands on the finished runs, and marks them in the journal.
    fn save(&mut self) -> Result<()> {
        if let Some(unsaved) = &mut self.unsaved {
            let finished = unsaved.take_finished(self.plan)?;
            let case = self.plan.case_of(self.next_run - 1);
            self.hand_on(Entry::Summary { case, replicates: finished.replicates, encoded: &finished.numbers })?;
            self.last_saved = Instant::now();
        }
        self.mark()
    }

    /// The same, but only if a summary holds finished runs.
    fn save_any_summary(&mut self) -> Result<()> {
        if self.unsaved.as_ref().is_some_and(|unsaved| unsaved.replicates() > 0) {
            self.save()?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        if let Some(journal) = &mut self.to.journal {
            journal.file.flush()?;
        }
        if let Some(collector) = &mut self.to.collector {
            collector.flush()?;
        }
        Ok(())
    }

    fn save_and_flush(&mut self) -> Result<()> {
        self.save_any_summary()?;
        self.flush()
    }

    /// Called between rows, which may be hours apart.
    pub fn tick(&mut self) {
        if self.failure.is_some() {
            return;
        }
        let gap = SAVE_EVERY.max(self.began.elapsed() / TIME_PER_GAP);
        let is_due = self.to.journal.is_some() && self.last_saved.elapsed() > gap;
        let outcome = if is_due { self.save_and_flush() } else { self.flush() };
        self.failure = outcome.err();
    }

    /// Where the journal is, if it is a file that can be resumed from.
    fn journal_path(&self) -> Option<&Path> {
        self.to.journal.as_ref()?.file.draft()
    }

    /// Completes the files of a study that has run to its end. If it failed, its finished runs stay in the journal.
    pub fn finish(mut self, mut outcome: Result<EventCount>) -> Result<StudyResults> {
        if let Some(failure) = self.failure.take()
            && outcome.is_ok()
        {
            outcome = Err(failure);
        }
        let events = outcome.inspect_err(|_| self.leave_journal())?;
        self.flush()?;

        let journal_path = self.journal_path().map(Path::to_owned);
        let Recipients { outputs, journal, collector } = self.to;
        let Some(collector) = collector else {
            if let Some((outputs, part)) = outputs.zip(journal) {
                outputs.finish(part.file)?;
            }
            return Ok(StudyResults { events, ..StudyResults::default() });
        };
        if let Some((outputs, path)) = outputs.zip(journal_path) {
            outputs.remove_on_success(path);
        }
        Ok(StudyResults { events, ..collector.finish()? })
    }

    /// After a failure, says where the journal is, or removes it if it holds no run.
    fn leave_journal(&self) {
        let Some(path) = self.journal_path() else { return };
        if self.next_run == self.runs.start {
            // One that stays is harmless, and the failure is what has to be reported.
            let _ = std::fs::remove_file(path);
        } else {
            let path = short(path).display();
            let note = format!("the runs that had finished are kept in {path}, for {}", Setting::Resume);
            self.progress.monitor.note(&note);
        }
    }

    /// Keeps what is finished of a study that is interrupted, and says where it is.
    pub fn interrupt(&mut self) -> String {
        let finished = self.next_run - self.runs.start;
        let mut account = format!("interrupted after {finished} of {} runs", self.runs.end - self.runs.start);
        let Some(outputs) = self.to.outputs else { return account };

        // If the rows cannot be written, nothing is said of them.
        if let Ok(short_summary) = self.cut_short() {
            if let Some(replicates) = short_summary {
                account += &format!("; the last summary is of {replicates} replicates, not {}", self.plan.replicates);
            }
            if let Some(rows) = self.to.collector.as_ref().and_then(Collector::file) {
                match rows.draft() {
                    Some(draft) => {
                        outputs.keep_draft(draft);
                        account += &format!("\nthe rows so far are in {}", short(draft).display());
                    }
                    None => account += "\nthe rows so far have been written to the output",
                }
            }
        }

        let how_to_resume = match self.journal_path() {
            Some(path) => format!("the same command with {} goes on from {}", Setting::Resume, short(path).display()),
            None => format!("a study that writes to {} can be resumed", Setting::Out.at("FILE")),
        };
        format!("{account}\n{how_to_resume}")
    }

    /// Saves the finished runs, and gives what [`Collector::cut_short`] does.
    fn cut_short(&mut self) -> Result<Option<u64>> {
        let case = self.plan.case_of(self.next_run);
        self.save_and_flush()?;
        match &mut self.to.collector {
            Some(collector) => collector.cut_short(case),
            None => Ok(None),
        }
    }
}
