//! Many replicates on many threads, reported in order.
//!
//! Each replicate has a random stream that depends only on the seed and its number, and the observer sees what one
//! thread would show it. The clock is read only to decide how work and rows are packed, which no result depends on.

use super::engine::{MethodAccount, Stream};
use super::in_order::{Backlog, Emit, in_order};
use super::job::{Job, Sample, SampleObserver};
use super::replicate::{Replicate, ReplicateRunner};
use super::rounding;
use super::single_sums::SingleSums;
use super::statistics::{ReplicateLog, Statistics};
use crate::error::{Error, Result};
use crate::results::{Fields, Row};
use rand::SeedableRng;
use std::ops::{ControlFlow, RangeInclusive};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

const MOST_THREADS: usize = 1024;
/// A worker sends its rows at least about this often, so that they show as they come.
const SEND_INTERVAL: Duration = Duration::from_millis(20);
/// A task that takes less than this is too small for the cost of handing it out, and the next has more replicates.
const SHORT_TASK: Duration = Duration::from_millis(5);
/// A worker also sends its rows once they hold this many values.
const PARCEL_VALUES: usize = 4096;
/// The most that one task is given, which with the next three limits the memory for rows that wait to be seen.
const TASK_ROWS: usize = 4 * PARCEL_VALUES;
const TASK_REPLICATES: usize = 1024;
const TASKS_PER_THREAD: usize = 4;
const PARCELS_PER_TASK: usize = 512;
/// A row with the spatial state can be very large. It travels alone, and few may wait.
const FIELD_PARCELS_PER_TASK: usize = 16;

impl Job<'_> {
    /// The method that will run, in one line.
    pub fn describe(&self) -> Result<String> {
        let MethodAccount { name, description } = SingleSums::new(self.graph).engine(self.options)?.method();
        Ok(format!("{name}: {description}"))
    }

    /// Runs the replicates with these numbers.
    pub fn run(
        &self,
        numbers: RangeInclusive<u64>,
        threads: usize,
        observer: &mut SampleObserver,
    ) -> Result<Statistics> {
        let prepared = SingleSums::new(self.graph);
        let engine = prepared.engine(self.options)?;
        let threads = threads.min(numbers.size_hint().0).min(MOST_THREADS);
        let replicates = PendingReplicates::new(self.seed, numbers);
        let mut runner = ReplicateRunner::new(self, &*engine);

        let mut log = ReplicateLog::default();
        log.warn(rounding::start_warnings(self.graph));
        log.warn(self.graph.warnings_of_curves(self.times.until(), self.stop.is_some()));

        if threads > 1 {
            log.join(self.run_in_parallel(&runner, replicates, threads, observer)?);
        } else {
            for replicate in replicates {
                match runner.run(replicate, observer)? {
                    ControlFlow::Continue(finished) => log.join(finished),
                    ControlFlow::Break(()) => break,
                }
            }
        }
        Ok(log.finish(engine.method().name))
    }

    /// A task is some consecutive replicates: one at first, and more while they prove quick.
    fn run_in_parallel(
        &self,
        runner: &ReplicateRunner,
        mut replicates: PendingReplicates,
        threads: usize,
        observer: &mut SampleObserver,
    ) -> Result<ReplicateLog> {
        let largest_task = if self.fields { 1 } else { (TASK_ROWS / self.times.rows()).clamp(1, TASK_REPLICATES) };
        let task_size = AtomicUsize::new(1);
        let has_failed = AtomicBool::new(false);
        let tasks = std::iter::from_fn(|| {
            // The run will end at the error, and would have to wait for any task that is begun meanwhile.
            if has_failed.load(Ordering::Relaxed) {
                return None;
            }
            let task: Vec<Replicate> = replicates.by_ref().take(task_size.load(Ordering::Relaxed)).collect();
            if task.is_empty() { None } else { Some(task) }
        });

        let work = |task: Vec<Replicate>, emit: &mut Emit<Parcel>| {
            let size = task.len();
            let began = Instant::now();
            let last_parcel = self.run_task(runner.clone(), task, emit);
            has_failed.fetch_or(last_parcel.error.is_some(), Ordering::Relaxed);
            _ = emit(last_parcel, 0);

            let next_size = if began.elapsed() < SHORT_TASK { (2 * size).min(largest_task) } else { size.div_ceil(2) };
            task_size.store(next_size, Ordering::Relaxed);
        };

        // Parcels are limited by their number, so each is emitted with a size of 0.
        let backlog = Backlog {
            tasks_per_thread: TASKS_PER_THREAD,
            results_per_task: if self.fields { FIELD_PARCELS_PER_TASK } else { PARCELS_PER_TASK },
            bytes: usize::MAX,
        };
        in_order(tasks, threads, backlog, work, |parcels| self.unpack(parcels, observer))
    }

    /// Runs replicates on a worker's thread, and sends their rows in parcels, of which it gives back the last.
    fn run_task(&self, mut runner: ReplicateRunner, task: Vec<Replicate>, emit: &mut Emit<Parcel>) -> Parcel {
        let mut parcel = Parcel::default();
        let mut last_sent = Instant::now();
        for replicate in task {
            let outcome = runner.run(replicate, &mut |sample| {
                parcel.push(sample);
                if self.fields || parcel.values.len() >= PARCEL_VALUES || last_sent.elapsed() > SEND_INTERVAL {
                    last_sent = Instant::now();
                    return emit(std::mem::take(&mut parcel), 0);
                }
                ControlFlow::Continue(())
            });
            match outcome {
                Ok(ControlFlow::Continue(finished)) => parcel.log.join(finished),
                Ok(ControlFlow::Break(())) => break,
                Err(error) => {
                    parcel.error = Some(error);
                    break;
                }
            }
        }
        parcel
    }

    /// Shows the observer the rows of each parcel, on the caller's thread.
    fn unpack(&self, parcels: &mut dyn Iterator<Item = Parcel>, observer: &mut SampleObserver) -> Result<ReplicateLog> {
        let width = self.graph.columns().len();
        let mut log = ReplicateLog::default();
        for parcel in parcels {
            for (packed, values) in parcel.rows.into_iter().zip(parcel.values.chunks(width)) {
                let row = Row { time: packed.time, values, fields: packed.fields };
                if observer(Sample { replicate: packed.replicate, row, stopped: packed.stopped }).is_break() {
                    return Ok(log);
                }
            }
            log.join(parcel.log);
            if let Some(error) = parcel.error {
                return Err(error);
            }
        }
        Ok(log)
    }
}

/// The replicates not yet handed out. Replicate k has the stream that starts 2¹²⁸·k draws after the seed's.
struct PendingReplicates {
    numbers: RangeInclusive<u64>,
    stream: Stream,
}

impl PendingReplicates {
    fn new(seed: u64, numbers: RangeInclusive<u64>) -> Self {
        let mut stream = Stream::seed_from_u64(seed);
        stream.jump_ce(*numbers.start(), 128);
        Self { numbers, stream }
    }
}

impl Iterator for PendingReplicates {
    type Item = Replicate;

    fn next(&mut self) -> Option<Replicate> {
        let replicate = Replicate { number: self.numbers.next()?, stream: self.stream.clone() };
        self.stream.jump();
        Some(replicate)
    }
}

/// Rows on their way from a worker to the observer.
#[derive(Default)]
struct Parcel {
    rows: Vec<ParcelRow>,
    /// Those of all the rows, end to end.
    values: Vec<f64>,
    /// Of the replicates that have finished since the last parcel.
    log: ReplicateLog,
    /// What ended the task after these rows.
    error: Option<Error>,
}

/// A [`Sample`] without its values.
struct ParcelRow {
    replicate: u64,
    time: f64,
    stopped: bool,
    fields: Option<Fields>,
}

impl Parcel {
    fn push(&mut self, Sample { replicate, row, stopped }: Sample) {
        self.values.extend(row.values);
        self.rows.push(ParcelRow { replicate, time: row.time, stopped, fields: row.fields });
    }
}
