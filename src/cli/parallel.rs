//! Tasks on many threads, whose results are seen in the order that one thread would give.

use super::{Failure, Outcome};
use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// Workers wait while this many bytes of results are queued behind an earlier task.
const BACKLOG: usize = 256 << 20;
/// Tasks that each thread may be ahead by.
const LEAD: usize = 64;

/// Hands on a result and its size in bytes. It breaks if the results are no longer wanted.
pub type Emit<'a, T> = dyn FnMut(T, usize) -> ControlFlow<()> + 'a;

struct Queue<T> {
    state: Mutex<State<T>>,
    changed: Condvar,
}

struct State<T> {
    /// The task whose results are being seen, which has the first slot.
    head: u64,
    slots: VecDeque<Slot<T>>,
    bytes: usize,
    closed: bool,
}

struct Slot<T> {
    results: VecDeque<(T, usize)>,
    done: bool,
}

impl<T> Queue<T> {
    /// Waits until `ready` holds, and gives the state unless the queue has been closed.
    fn when(&self, ready: impl Fn(&State<T>) -> bool) -> Option<MutexGuard<'_, State<T>>> {
        let state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let state = self.changed.wait_while(state, |state| !state.closed && !ready(state));
        // Whoever takes the state is about to change it, and the others look only once it is let go.
        self.changed.notify_all();
        Some(state.unwrap_or_else(PoisonError::into_inner)).filter(|state| !state.closed)
    }

    fn work(&self, tasks: u64, lead: usize, work: &impl Fn(u64, &mut Emit<T>)) -> Option<()> {
        loop {
            let mut state = self.when(|state| state.slots.len() < lead)?;
            let task = Some(state.head + state.slots.len() as u64).filter(|&task| task < tasks)?;
            state.slots.push_back(Slot { results: VecDeque::new(), done: false });
            drop(state);
            let slot = |state: &State<T>| (task - state.head) as usize;
            work(task, &mut |result, bytes| {
                let has_room =
                    |state: &State<T>| state.bytes < BACKLOG || slot(state) == 0 && state.slots[0].results.is_empty();
                let Some(mut state) = self.when(has_room) else { return ControlFlow::Break(()) };
                let slot = slot(&state);
                state.slots[slot].results.push_back((result, bytes));
                state.bytes += bytes;
                ControlFlow::Continue(())
            });
            let mut state = self.when(|_| true)?;
            let slot = slot(&state);
            state.slots[slot].done = true;
        }
    }

    fn next(&self, tasks: u64) -> Option<T> {
        loop {
            let has_news = |slot: &Slot<T>| slot.done || !slot.results.is_empty();
            let mut state = self.when(|state| state.head == tasks || state.slots.front().is_some_and(has_news))?;
            if let Some((result, bytes)) = state.slots.front_mut()?.results.pop_front() {
                state.bytes -= bytes;
                return Some(result);
            }
            state.slots.pop_front();
            state.head += 1;
        }
    }

    fn close(&self) {
        self.when(|_| true).into_iter().for_each(|mut state| state.closed = true);
    }
}

/// Keeps a thread that panics from leaving the others waiting.
struct CloseOnPanic<'a, T>(&'a Queue<T>);

impl<T> Drop for CloseOnPanic<'_, T> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.close();
        }
    }
}

/// Does the tasks numbered from 0, and shows what they emit to `see`, as it comes but in their order.
pub fn in_order<T: Send>(
    tasks: u64,
    threads: usize,
    work: impl Fn(u64, &mut Emit<T>) + Sync,
    see: impl FnMut(T) -> Outcome,
) -> Outcome {
    let state = State { head: 0, slots: VecDeque::new(), bytes: 0, closed: false };
    let (queue, threads) = (Queue { state: Mutex::new(state), changed: Condvar::new() }, tasks.min(threads as u64));
    std::thread::scope(|scope| {
        let _guard = CloseOnPanic(&queue);
        let started = (0..threads).try_for_each(|_| {
            let worker = std::thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, || {
                let _guard = CloseOnPanic(&queue);
                queue.work(tasks, LEAD * threads as usize, &work)
            });
            worker.map(drop).map_err(|error| Failure::run(format!("a thread could not be started: {error}")))
        });
        let outcome = started.and_then(|()| std::iter::from_fn(|| queue.next(tasks)).try_for_each(see));
        queue.close();
        outcome
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order_past_the_backlog_and_a_failure_ends_the_work() {
        let work = |task: u64, emit: &mut Emit<u64>| _ = (0..3).try_for_each(|step| emit(3 * task + step, BACKLOG / 2));
        let mut seen = Vec::new();
        let outcome = in_order(u64::MAX, 4, work, |result| {
            seen.push(result);
            if result < 999 { Ok(()) } else { Err(Failure::ClosedPipe) }
        });
        assert!(outcome.is_err());
        assert_eq!(seen, (0..1000).collect::<Vec<_>>());
    }
}
