//! Shares a study's runs among threads, and gives their rows in order.

use super::journal::{Entry, RunRow};
use super::plan::{KeptFields, Plan};
use crate::cli::Outcome;
use crate::cli::parallel::{Emit, in_order};
use crate::cli::sweep::new_warnings;
use ecoc::{Fields, Model, Row, Statistics};
use std::ops::{ControlFlow, Range, RangeInclusive};
use std::time::{Duration, Instant};

/// With this many replicates to a thread, a case keeps all the threads busy by itself.
const ENOUGH_REPLICATES: u64 = 16;
/// A worker hands on its rows when it has so many bytes of them, or has held them so long.
const BATCH_BYTES: usize = 1 << 16;
const BATCH_TIME: Duration = Duration::from_millis(50);

/// Some replicates of one case.
pub struct Task<'a> {
    pub model: &'a Model,
    pub replicates: RangeInclusive<u64>,
    pub threads: usize,
    pub fields: bool,
}

/// Sees a replicate's number, its row, and whether it has stopped.
pub type Observer<'a> = dyn FnMut(u64, Row, bool) -> ControlFlow<()> + 'a;

/// What an engine says of a task.
#[derive(Default)]
pub struct Account {
    pub events: u64,
    pub methods: Vec<&'static str>,
    pub notes: Vec<String>,
}

pub type Engine<'a> = dyn Fn(Task, &mut Observer) -> ecoc::Result<Account> + Sync + 'a;

pub struct Runner<'a> {
    pub plan: &'a Plan,
    pub model: &'a Model,
    pub engine: &'a Engine<'a>,
}

/// Rows on their way from a worker, and at the end of its task, how that went.
#[derive(Default)]
struct Batch {
    rows: Vec<(u64, f64, bool, Option<Fields>)>,
    values: Vec<f64>,
    bytes: usize,
    end: Option<(u64, ecoc::Result<Account>)>,
}

impl Runner<'_> {
    pub fn run(&self, runs: Range<u64>, mut see: impl FnMut(Entry) -> Outcome) -> Outcome<Account> {
        let (threads, replicates, mut total) = (self.plan.sweep.threads(), self.plan.replicates, Account::default());
        let enough = ENOUGH_REPLICATES * threads as u64;
        let cases = runs.start / replicates..runs.end.div_ceil(replicates);
        let part = |size: u64, index: u64| runs.start.max(index * size)..runs.end.min((index + 1) * size);
        if runs.is_empty() {
            return Ok(total);
        }
        if threads == 1 || replicates >= enough || cases.end - cases.start == 1 {
            for case in cases {
                let mut outcome = Ok(());
                let account = self.task(part(replicates, case), threads, &mut |run, row, stopped| {
                    let Row { time, values, fields, .. } = row;
                    outcome = see(Entry::Row(RunRow { run, time, stopped, values, fields: fields.as_ref() }));
                    if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
                });
                outcome?;
                total.add(case, account?, &mut see)?;
            }
            return Ok(total);
        }
        // Whole cases if there are plenty, as each task prepares its model anew; otherwise single runs.
        let size = if cases.end - cases.start >= enough { replicates } else { 1 };
        let tasks = runs.start / size..runs.end.div_ceil(size);
        let work = |task, emit: &mut Emit<Batch>| self.work(part(size, tasks.start + task), emit);
        in_order(tasks.end - tasks.start, threads, work, |batch| {
            for ((run, time, stopped, fields), values) in
                batch.rows.into_iter().zip(batch.values.chunks(self.plan.columns.len()))
            {
                see(Entry::Row(RunRow { run, time, stopped, values, fields: fields.as_ref() }))?;
            }
            batch.end.map_or(Ok(()), |(case, account)| total.add(case, account?, &mut see))
        })?;
        Ok(total)
    }

    fn work(&self, runs: Range<u64>, emit: &mut Emit<Batch>) {
        let (case, mut batch, mut sent) = (runs.start / self.plan.replicates, Batch::default(), Instant::now());
        let account = self.task(runs, 1, &mut |run, row, stopped| {
            batch.bytes +=
                size_of_val(row.values) + size_of::<Option<Fields>>() + row.fields.as_ref().map_or(0, bytes_of);
            batch.values.extend(row.values);
            batch.rows.push((run, row.time, stopped, row.fields));
            if batch.bytes < BATCH_BYTES && sent.elapsed() < BATCH_TIME {
                return ControlFlow::Continue(());
            }
            let bytes = batch.bytes;
            sent = Instant::now();
            emit(std::mem::take(&mut batch), bytes)
        });
        let bytes = batch.bytes;
        _ = emit(Batch { end: Some((case, account)), ..batch }, bytes);
    }

    /// Does runs of one case. The observer is given the number of the run, not of the replicate.
    fn task(&self, runs: Range<u64>, threads: usize, observer: &mut Observer) -> ecoc::Result<Account> {
        let Plan { sweep, replicates, fields: kept, .. } = self.plan;
        let case = runs.start / replicates;
        let (before, model) =
            (case * replicates, sweep.model(self.model, case).map_err(|error| sweep.blame(case, error))?);
        let (first, last, mut flow) = (runs.start - before + 1, runs.end - before, ControlFlow::Continue(()));
        let has_fields = |replicate| *kept == KeptFields::All || *kept == KeptFields::FirstReplicate && replicate == 1;
        // Fields that only the first replicate needs are not worth making for many others.
        let alone = has_fields(first) && !has_fields(last) && last > ENOUGH_REPLICATES * threads as u64;
        let mut total = Account::default();
        for replicates in if alone { vec![1..=1, 2..=last] } else { vec![first..=last] } {
            let task = Task { model: &model, threads, fields: has_fields(*replicates.start()), replicates };
            let account = (self.engine)(task, &mut |replicate, mut row, stopped| {
                row.fields.take_if(|_| !has_fields(replicate));
                flow = observer(before + replicate - 1, row, stopped);
                flow
            });
            let account = account.map_err(|error| sweep.blame(case, error))?;
            total.join(account);
            if flow.is_break() {
                break;
            }
        }
        if last == *replicates {
            total.notes.extend(new_warnings(self.model, &model));
        }
        Ok(total)
    }
}

impl From<Statistics> for Account {
    fn from(done: Statistics) -> Self {
        let methods = done.engines.iter().map(|engine| engine.0).collect();
        Self { events: done.events, methods, notes: done.warnings }
    }
}

impl Account {
    /// Adds another account of the same case.
    pub fn join(&mut self, other: Self) {
        self.count(&other);
        for text in other.notes {
            if !self.notes.contains(&text) {
                self.notes.push(text);
            }
        }
    }

    pub fn count(&mut self, other: &Self) {
        self.events = self.events.saturating_add(other.events);
        self.methods.extend(&other.methods);
        self.methods.sort_unstable();
        self.methods.dedup();
    }

    fn add(&mut self, case: u64, other: Self, see: &mut impl FnMut(Entry) -> Outcome) -> Outcome {
        self.count(&other);
        other.notes.iter().try_for_each(|text| see(Entry::Note { case, text }))
    }

    /// The line of `--stats`.
    pub fn line(&self, began: Instant) -> String {
        let methods = if self.methods.is_empty() { "none".to_owned() } else { self.methods.join(",") };
        format!("events={} seconds={:.6} method={methods}", self.events, began.elapsed().as_secs_f64())
    }
}

fn bytes_of(fields: &Fields) -> usize {
    match fields {
        Fields::Grid(grid) => 8 * grid.values.len(),
        Fields::Individuals(individuals) => 8 * individuals.states.len() * (individuals.columns.len() + 3),
        _ => 0,
    }
}
