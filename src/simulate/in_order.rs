//! Tasks on many threads, whose results are read in the order that one thread would give.
//!
//! Each worker takes the next task and gets a slot at the back of a shared queue, which it fills with that task's
//! results. The caller's thread empties the slots from the front. Workers wait when they are too far ahead of it, so
//! memory does not grow with the number of tasks.

use super::error::SimulationError;
use crate::error::Error;
use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// As much as a main thread usually has, since formulas are walked by recursion.
const STACK_BYTES: usize = 8 << 20;

/// Hands on a result and its size in bytes. It breaks if the results are no longer wanted.
pub type Emit<'a, T> = dyn FnMut(T, usize) -> ControlFlow<()> + 'a;

/// How far the workers may get ahead of the reader.
#[derive(Clone, Copy)]
pub struct Backlog {
    /// Tasks that have been begun and not yet read to their end.
    pub tasks_per_thread: usize,
    /// Unread results of one task.
    pub results_per_task: usize,
    /// Unread results of all tasks, by the sizes that were given to [`Emit`].
    pub bytes: usize,
}

impl Default for Backlog {
    /// Room for tasks of very unequal lengths, as the cases of a sweep are.
    fn default() -> Self {
        Self { tasks_per_thread: 64, results_per_task: usize::MAX, bytes: 256 << 20 }
    }
}

/// Does `work` on each task, and gives `read` all that the tasks emit, as it comes but in the tasks' order.
/// When `read` returns, tasks under way are told to stop and no more are begun.
pub fn in_order<Task, T: Send, R, E: From<Error>>(
    tasks: impl Iterator<Item = Task> + Send,
    threads: usize,
    backlog: Backlog,
    work: impl Fn(Task, &mut Emit<T>) + Sync,
    read: impl FnOnce(&mut dyn Iterator<Item = T>) -> Result<R, E>,
) -> Result<R, E> {
    let most_tasks = tasks.size_hint().1.unwrap_or(usize::MAX);
    let threads = threads.min(most_tasks).max(1);
    let queue = &ResultQueue::new(threads, backlog);
    let tasks = &Mutex::new(tasks);
    let work = &work;

    std::thread::scope(|scope| {
        let _guard = CloseOnDrop(queue);
        for _ in 0..threads {
            let worker = std::thread::Builder::new().stack_size(STACK_BYTES);
            if let Err(error) = worker.spawn_scoped(scope, move || queue.serve(tasks, work)) {
                return Err(E::from(SimulationError::ThreadNotStarted(error.to_string()).into()));
            }
        }
        read(&mut std::iter::from_fn(|| queue.next_result()))
    })
}

/// What the workers and the reader share.
struct ResultQueue<T> {
    contents: Mutex<QueueContents<T>>,
    changed: Condvar,
    most_slots: usize,
    backlog: Backlog,
}

struct QueueContents<T> {
    /// One for each task that has been begun and not yet read to its end.
    slots: VecDeque<TaskSlot<T>>,
    /// The number of the task that has the first slot, counted from 0.
    first_task: u64,
    /// The size of all unread results.
    bytes: usize,
    /// Whether every task has been begun.
    all_begun: bool,
    /// Whether results are no longer wanted.
    closed: bool,
}

struct TaskSlot<T> {
    /// Each with its size in bytes.
    results: VecDeque<(T, usize)>,
    done: bool,
}

impl<T> QueueContents<T> {
    fn position_of(&self, task: u64) -> usize {
        (task - self.first_task) as usize
    }

    fn has_room(&self, task: u64, backlog: Backlog) -> bool {
        let position = self.position_of(task);
        let unread = self.slots[position].results.len();
        // The result that the reader is waiting for is always let in, or nothing would ever move again.
        let is_awaited = position == 0 && unread == 0;
        is_awaited || (unread < backlog.results_per_task && self.bytes < backlog.bytes)
    }

    /// Whether the reader has anything to do.
    fn has_news(&self) -> bool {
        match self.slots.front() {
            Some(slot) => slot.done || !slot.results.is_empty(),
            None => self.all_begun,
        }
    }
}

impl<T> ResultQueue<T> {
    fn new(threads: usize, backlog: Backlog) -> Self {
        let contents =
            QueueContents { slots: VecDeque::new(), first_task: 0, bytes: 0, all_begun: false, closed: false };
        Self {
            contents: Mutex::new(contents),
            changed: Condvar::new(),
            most_slots: backlog.tasks_per_thread.saturating_mul(threads),
            backlog,
        }
    }

    /// Waits until `ready` holds, and gives the contents unless the queue has been closed.
    fn lock_when(&self, ready: impl Fn(&QueueContents<T>) -> bool) -> Option<MutexGuard<'_, QueueContents<T>>> {
        let contents = self.contents.lock().unwrap_or_else(PoisonError::into_inner);
        let contents = self.changed.wait_while(contents, |contents| !contents.closed && !ready(contents));
        let contents = contents.unwrap_or_else(PoisonError::into_inner);
        // Whoever takes the contents is about to change them, and the others look only once they are let go.
        self.changed.notify_all();
        if contents.closed { None } else { Some(contents) }
    }

    fn lock(&self) -> Option<MutexGuard<'_, QueueContents<T>>> {
        self.lock_when(|_| true)
    }

    /// A worker's whole life.
    fn serve<Task>(&self, tasks: &Mutex<impl Iterator<Item = Task>>, work: &impl Fn(Task, &mut Emit<T>)) {
        let _guard = CloseOnPanic(self);
        while let Some((number, task)) = self.begin_task(tasks) {
            work(task, &mut |result, bytes| self.push_result(number, result, bytes));
            self.end_task(number);
        }
    }

    /// The next task and its number. It is taken while the queue is locked, so that slots are in the tasks' order.
    fn begin_task<Task>(&self, tasks: &Mutex<impl Iterator<Item = Task>>) -> Option<(u64, Task)> {
        let mut contents = self.lock_when(|contents| contents.slots.len() < self.most_slots)?;
        let Some(task) = tasks.lock().unwrap_or_else(PoisonError::into_inner).next() else {
            contents.all_begun = true;
            return None;
        };
        let number = contents.first_task + contents.slots.len() as u64;
        contents.slots.push_back(TaskSlot { results: VecDeque::new(), done: false });
        Some((number, task))
    }

    fn push_result(&self, task: u64, result: T, bytes: usize) -> ControlFlow<()> {
        let Some(mut contents) = self.lock_when(|contents| contents.has_room(task, self.backlog)) else {
            return ControlFlow::Break(());
        };
        let position = contents.position_of(task);
        contents.slots[position].results.push_back((result, bytes));
        contents.bytes += bytes;
        ControlFlow::Continue(())
    }

    fn end_task(&self, task: u64) {
        if let Some(mut contents) = self.lock() {
            let position = contents.position_of(task);
            contents.slots[position].done = true;
        }
    }

    /// Waits for the next result in order. None once there are no more.
    fn next_result(&self) -> Option<T> {
        loop {
            let mut contents = self.lock_when(QueueContents::has_news)?;
            if let Some((result, bytes)) = contents.slots.front_mut()?.results.pop_front() {
                contents.bytes -= bytes;
                return Some(result);
            }
            contents.slots.pop_front();
            contents.first_task += 1;
        }
    }

    fn close(&self) {
        if let Some(mut contents) = self.lock() {
            contents.closed = true;
        }
    }
}

/// Lets the workers go, however the reader ends.
struct CloseOnDrop<'a, T>(&'a ResultQueue<T>);

impl<T> Drop for CloseOnDrop<'_, T> {
    fn drop(&mut self) {
        self.0.close();
    }
}

/// Keeps a worker that panics from leaving the other threads waiting.
struct CloseOnPanic<'a, T>(&'a ResultQueue<T>);

impl<T> Drop for CloseOnPanic<'_, T> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.close();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Three results to a task, each so large that two of them fill the backlog.
    fn emit_three(task: u64, emit: &mut Emit<u64>) {
        for step in 0..3 {
            if emit(3 * task + step, Backlog::default().bytes / 2).is_break() {
                return;
            }
        }
    }

    /// The first thousand results of so many tasks.
    fn first_results(tasks: u64, backlog: Backlog) -> Vec<u64> {
        in_order(0..tasks, 4, backlog, emit_three, |results| Ok::<_, Error>(results.take(1000).collect())).unwrap()
    }

    #[test]
    fn results_keep_their_order_past_the_backlog_and_the_reader_ends_the_work() {
        assert_eq!(first_results(u64::MAX, Backlog::default()), Vec::from_iter(0..1000));
    }

    #[test]
    fn results_end_with_the_tasks() {
        let tight = Backlog { tasks_per_thread: 1, results_per_task: 1, bytes: usize::MAX };
        assert_eq!(first_results(20, tight), Vec::from_iter(0..60));
        assert!(first_results(0, tight).is_empty());
    }
}
