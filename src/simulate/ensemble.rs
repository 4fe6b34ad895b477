//! Many replicates on many threads, reported in order.

use super::replicate::Runner;
use super::rounding;
use super::statistics::{Record, Statistics};
use super::{Options, SingleSums, Stream};
use crate::error::{Error, Result};
use crate::graph::{Formula, Prepared};
use crate::results::{Fields, Row, Times};
use rand::SeedableRng;
use std::ops::{ControlFlow, RangeInclusive};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// One row of one replicate.
#[derive(Debug)]
#[non_exhaustive]
pub struct Sample<'a> {
    /// The replicate's number.
    pub replicate: u64,
    /// Its state at one time.
    pub row: Row<'a>,
    /// Whether the condition of [`stop_when`](crate::Simulator::stop_when) has turned true at just this time, which ends the replicate.
    pub stopped: bool,
}

pub struct Job<'a> {
    pub graph: &'a Prepared,
    pub options: Options,
    pub times: Times,
    pub seed: u64,
    pub fields: bool,
    pub stop: Option<&'a Formula>,
}

type Observer<'o> = dyn FnMut(Sample<'_>) -> ControlFlow<()> + 'o;

/// The replicates not yet handed out. Replicate k has the stream that starts 2¹²⁸·k draws after the seed's.
struct Queue {
    replicates: RangeInclusive<u64>,
    stream: Stream,
}

impl Iterator for Queue {
    type Item = (u64, Stream);

    fn next(&mut self) -> Option<(u64, Stream)> {
        let next = (self.replicates.next()?, self.stream.clone());
        self.stream.jump();
        Some(next)
    }
}

/// Rows on their way from a worker to the observer.
#[derive(Default)]
struct Parcel {
    rows: Vec<(u64, f64, bool, Option<Fields>)>,
    values: Vec<f64>,
    record: Record,
    error: Option<Error>,
}

/// A worker sends its rows, and comes back for more replicates, about this often.
const BEAT: Duration = Duration::from_millis(20);
const PARCEL_VALUES: usize = 4096;

impl Job<'_> {
    pub fn describe(&self) -> Result<String> {
        let (name, account) = SingleSums::new(self.graph).engine(self.options)?.method();
        Ok(format!("{name}: {account}"))
    }

    pub fn run(&self, replicates: RangeInclusive<u64>, threads: usize, observer: &mut Observer) -> Result<Statistics> {
        let prepared = SingleSums::new(self.graph);
        let engine = prepared.engine(self.options)?;
        let mut stream = Stream::seed_from_u64(self.seed);
        stream.jump_ce(*replicates.start(), 128);
        let threads = threads.min(replicates.size_hint().0).min(1024);
        let (mut runner, queue) = (Runner::new(self, &*engine), Queue { replicates, stream });
        let mut record = Record::default();
        record.warn(rounding::of_start(self.graph));
        record.warn(self.graph.warnings_of_curves(self.times.until(), self.stop.is_some()));
        if threads > 1 {
            record.join(self.in_parallel(runner, queue, threads, observer)?);
        } else {
            for (replicate, stream) in queue {
                let ControlFlow::Continue(own) = runner.run(replicate, stream, observer)? else { break };
                record.join(own);
            }
        }
        Ok(record.finish(engine.method().0))
    }

    /// Each run of replicates has its own bounded channel, and the channels are read in order. So the observer sees
    /// what one thread would show it, and memory does not grow with the number of replicates.
    fn in_parallel(&self, runner: Runner, queue: Queue, threads: usize, observer: &mut Observer) -> Result<Record> {
        let (announce, channels) = sync_channel(4 * threads);
        let queue = Mutex::new(queue);
        std::thread::scope(|scope| {
            for _ in 0..threads {
                let (runner, queue, announce) = (runner.clone(), &queue, announce.clone());
                let worker = std::thread::Builder::new().stack_size(8 << 20);
                if let Err(error) = worker.spawn_scoped(scope, move || self.work(runner, queue, announce)) {
                    drop(channels);
                    return Err(Error::run(format!("a thread could not be started: {error}")));
                }
            }
            drop(announce);
            let width = self.graph.columns().len();
            let mut record = Record::default();
            for parcel in channels.into_iter().flatten() {
                for ((replicate, time, stopped, fields), values) in
                    parcel.rows.into_iter().zip(parcel.values.chunks(width))
                {
                    if observer(Sample { replicate, row: Row { time, values, fields }, stopped }).is_break() {
                        return Ok(record);
                    }
                }
                record.join(parcel.record);
                parcel.error.map_or(Ok(()), Err)?;
            }
            Ok(record)
        })
    }

    fn work(&self, mut runner: Runner, queue: &Mutex<Queue>, announce: SyncSender<Receiver<Parcel>>) {
        let most_at_once = if self.fields { 1 } else { (4 * PARCEL_VALUES / self.times.rows()).clamp(1, 1024) };
        let mut at_once = 1;
        loop {
            let (send, receive) = sync_channel(if self.fields { 16 } else { 512 });
            let mut waiting = queue.lock().unwrap_or_else(PoisonError::into_inner);
            let replicates: Vec<_> = waiting.by_ref().take(at_once).collect();
            if replicates.is_empty() || announce.send(receive).is_err() {
                return;
            }
            drop(waiting);
            let (began, mut parcel) = (Instant::now(), Parcel::default());
            let mut sent = began;
            for (replicate, stream) in replicates {
                let outcome = runner.run(replicate, stream, &mut |Sample { replicate, row, stopped }| {
                    parcel.values.extend(row.values);
                    parcel.rows.push((replicate, row.time, stopped, row.fields));
                    if self.fields || parcel.values.len() >= PARCEL_VALUES || sent.elapsed() > BEAT {
                        sent = Instant::now();
                        return send
                            .send(std::mem::take(&mut parcel))
                            .map_or(ControlFlow::Break(()), ControlFlow::Continue);
                    }
                    ControlFlow::Continue(())
                });
                match outcome {
                    Ok(ControlFlow::Continue(record)) => parcel.record.join(record),
                    Ok(ControlFlow::Break(())) => return,
                    Err(error) => return drop(send.send(Parcel { error: Some(error), ..parcel })),
                }
            }
            if send.send(parcel).is_err() {
                return;
            }
            at_once = if began.elapsed() < BEAT / 4 { (2 * at_once).min(most_at_once) } else { at_once.div_ceil(2) };
        }
    }
}
