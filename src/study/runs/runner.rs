//! Shares a study's runs among threads, and gives their rows in order.
//!
//! If a case has replicates enough for all the threads, the cases are done one after another, and the simulator shares
//! out each one's replicates. Otherwise the threads take whole cases, or single runs.

use super::backend::{Backend, Replicates};
use super::entry::{Entry, RunRow};
use super::plan::StudyPlan;
use crate::error::Result;
use crate::results::{Fields, Row};
use crate::simulate::Sample;
use crate::simulate::in_order::{Backlog, Emit, in_order};
use crate::study::results::{EventCount, RunLog};
use crate::study::sweep::new_warnings;
use std::ops::{ControlFlow, Range};
use std::time::{Duration, Instant};

/// With this many tasks to a thread, little time is lost in waiting for the last of them.
const ENOUGH_TO_A_THREAD: u64 = 16;
/// A worker hands on its rows when it has so many bytes of them, or has held them so long.
const BATCH_BYTES: usize = 1 << 16;
const BATCH_TIME: Duration = Duration::from_millis(50);

/// Is shown a study's entries in order. An error ends the study.
type EntryReader<'a> = dyn FnMut(Entry) -> Result<()> + 'a;

pub struct StudyRunner<'a> {
    pub plan: &'a StudyPlan,
    pub backend: &'a Backend,
    pub threads: usize,
}

impl StudyRunner<'_> {
    pub fn run(&self, runs: Range<u64>, see: &mut EntryReader) -> Result<EventCount> {
        if runs.is_empty() {
            return Ok(EventCount::default());
        }
        let replicates = self.plan.replicates;
        let enough = ENOUGH_TO_A_THREAD * self.threads as u64;
        let cases = runs.end.div_ceil(replicates) - runs.start / replicates;
        if self.threads == 1 || replicates >= enough || cases == 1 {
            return self.case_after_case(runs, see);
        }
        // Whole cases if there are plenty, as each task prepares its model anew.
        let runs_in_a_task = if cases >= enough { replicates } else { 1 };
        self.in_tasks(stretches(runs, runs_in_a_task), see)
    }

    fn case_after_case(&self, runs: Range<u64>, see: &mut EntryReader) -> Result<EventCount> {
        let mut events = EventCount::default();
        for of_case in stretches(runs, self.plan.replicates) {
            let case = self.plan.case_of(of_case.start);
            let mut outcome = Ok(());
            let log = self.run_in_one_case(of_case, self.threads, &mut |run, Sample { row, stopped, .. }| {
                let Row { time, values, fields } = row;
                outcome = see(Entry::Row(RunRow { run, time, stopped, values, fields: fields.as_ref() }));
                if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
            outcome?;
            hand_on_log(case, &log?, &mut events, see)?;
        }
        Ok(events)
    }

    /// Each task is some runs of one case, and has one thread.
    fn in_tasks(&self, tasks: impl Iterator<Item = Range<u64>> + Send, see: &mut EntryReader) -> Result<EventCount> {
        let work = |runs: Range<u64>, emit: &mut Emit<RowBatch>| self.do_task(runs, emit);
        in_order(tasks, self.threads, Backlog::default(), work, |batches| {
            let mut events = EventCount::default();
            for batch in batches {
                for (row, values) in batch.rows.into_iter().zip(batch.values.chunks(self.plan.columns.len())) {
                    let BatchedRow { run, time, stopped, fields } = row;
                    see(Entry::Row(RunRow { run, time, stopped, values, fields: fields.as_ref() }))?;
                }
                if let Some(TaskEnd { case, log }) = batch.end {
                    hand_on_log(case, &log?, &mut events, see)?;
                }
            }
            Ok(events)
        })
    }

    fn do_task(&self, runs: Range<u64>, emit: &mut Emit<RowBatch>) {
        let case = self.plan.case_of(runs.start);
        let mut batch = RowBatch::default();
        let mut last_sent = Instant::now();
        let threads = 1;
        let log = self.run_in_one_case(runs, threads, &mut |run, sample| {
            batch.push(run, sample);
            if batch.bytes < BATCH_BYTES && last_sent.elapsed() < BATCH_TIME {
                return ControlFlow::Continue(());
            }
            last_sent = Instant::now();
            std::mem::take(&mut batch).send(emit)
        });
        batch.end = Some(TaskEnd { case, log });
        // The task is over, whether or not this is wanted.
        let _ = batch.send(emit);
    }

    /// Does runs of one case. The observer is given each row with the number of its run.
    fn run_in_one_case(
        &self,
        runs: Range<u64>,
        threads: usize,
        observer: &mut dyn FnMut(u64, Sample) -> ControlFlow<()>,
    ) -> Result<RunLog> {
        let StudyPlan { sweep, fields: kept, .. } = self.plan;
        let case = self.plan.case_of(runs.start);
        let in_case = |error| sweep.in_case(case, error);
        let model = sweep.model(self.backend.model(), case).map_err(in_case)?;

        let earlier_runs = case * self.plan.replicates;
        let first = self.plan.replicate_of(runs.start);
        let last = self.plan.replicate_of(runs.end - 1);
        // Fields that only the first replicate needs are not worth making for many others.
        let first_runs_alone =
            kept.includes(first) && !kept.includes(last) && last > ENOUGH_TO_A_THREAD * threads as u64;
        let groups = if first_runs_alone { vec![1..=1, 2..=last] } else { vec![first..=last] };

        let mut log = RunLog::default();
        let mut flow = ControlFlow::Continue(());
        for numbers in groups {
            let replicates = Replicates { model: &model, threads, fields: kept.includes(*numbers.start()), numbers };
            let of_group = self.backend.run(replicates, &mut |mut sample| {
                if !kept.includes(sample.replicate) {
                    sample.row.fields = None;
                }
                flow = observer(earlier_runs + sample.replicate - 1, sample);
                flow
            });
            log.join(of_group.map_err(in_case)?);
            if flow.is_break() {
                break;
            }
        }
        if last == self.plan.replicates {
            log.warnings.extend(new_warnings(self.backend.model(), &model));
        }
        Ok(log)
    }
}

/// Cuts the runs at each multiple of `size`.
fn stretches(runs: Range<u64>, size: u64) -> impl Iterator<Item = Range<u64>> + Send {
    let indices = runs.start / size..runs.end.div_ceil(size);
    indices.map(move |index| runs.start.max(index * size)..runs.end.min((index + 1) * size))
}

fn hand_on_log(case: u64, log: &RunLog, events: &mut EventCount, see: &mut EntryReader) -> Result<()> {
    events.add(&log.events);
    for text in &log.warnings {
        see(Entry::Note { case, text })?;
    }
    Ok(())
}

/// Rows on their way from a worker.
#[derive(Default)]
struct RowBatch {
    rows: Vec<BatchedRow>,
    /// The rows' values, one row after another.
    values: Vec<f64>,
    bytes: usize,
    /// Only a task's last batch has one.
    end: Option<TaskEnd>,
}

struct BatchedRow {
    run: u64,
    time: f64,
    stopped: bool,
    fields: Option<Fields>,
}

/// How a task went.
struct TaskEnd {
    case: u64,
    log: Result<RunLog>,
}

impl RowBatch {
    fn push(&mut self, run: u64, Sample { row, stopped, .. }: Sample) {
        self.bytes += size_of_val(row.values) + size_of::<Option<Fields>>() + row.fields.as_ref().map_or(0, bytes_of);
        self.values.extend(row.values);
        self.rows.push(BatchedRow { run, time: row.time, stopped, fields: row.fields });
    }

    fn send(self, emit: &mut Emit<Self>) -> ControlFlow<()> {
        let bytes = self.bytes;
        emit(self, bytes)
    }
}

/// Roughly what the fields hold on the heap.
fn bytes_of(fields: &Fields) -> usize {
    let numbers = match fields {
        Fields::Grid(grid) => grid.values.len(),
        // Beside its columns, each has a state, an id and a parent.
        Fields::Individuals(individuals) => individuals.states.len() * (individuals.columns.len() + 3),
    };
    numbers * size_of::<f64>()
}
