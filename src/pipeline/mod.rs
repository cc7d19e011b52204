//! The one bounded, ordered, parallel map.
//!
//! The caller pushes jobs and pops results; nothing else waits, so a slow consumer stalls its
//! producer. The jobs run on a rayon pool of the pipeline's own, which is why a caller inside
//! another pool cannot deadlock it. The pool starts with the second job, and ends whenever it has had none for a while.

mod budget;
mod cgroup;
#[cfg(test)]
mod fault;
pub mod needs;
mod pool;
mod queue;
mod recycler;
#[cfg(feature = "cli")]
pub mod shares;
mod system;

pub use budget::{Lease, Resources, STACK_SIZE};
#[cfg(feature = "tokio")]
pub use pool::spawn;
pub use recycler::Recycler;

use crate::codec::Workspace;
use crate::error::{Error, ErrorKind, Result};
use budget::Budget;
use needs::Load;
use queue::{Queue, State};
use std::sync::{Arc, MutexGuard};

/// Runs jobs in parallel and yields their results in order. Dropping it cancels the jobs that have
/// not started, and waits for the others only if memory is limited.
pub struct Pipeline<T> {
    queue: Arc<Queue<T>>,
    resources: Resources,
    /// The process that has started threads for it, if any has. A forked child has none of its parent's.
    threads_owner: Option<u32>,
    /// Jobs that were pushed and not popped, and how many of the oldest stayed behind in a fork.
    in_flight: usize,
    orphaned: usize,
    /// The heaviest job so far, and the one that the budget was made for.
    load: Load,
    budgeted: Option<Load>,
    can_afford_verifying: bool,
}

impl<T> Pipeline<T> {
    /// Whether the limit leaves memory for the load's `verifying`.
    pub fn can_afford_verifying(&self) -> bool {
        self.can_afford_verifying
    }

    /// After a fork, lets go of the parent's threads and queue, whose lock may be held for ever.
    fn recover_from_fork(&mut self) {
        if self.is_forked() {
            self.threads_owner = None;
            std::mem::forget(std::mem::replace(&mut self.queue, Arc::new(Queue::new())));
            self.orphaned = self.in_flight;
            self.budgeted = None;
        }
    }

    fn is_forked(&self) -> bool {
        self.threads_owner.is_some_and(|process| process != std::process::id())
    }
}

impl<T: Send + 'static> Pipeline<T> {
    /// Starts no thread and allocates next to nothing.
    pub fn new(resources: Resources) -> Self {
        let (queue, load) = (Arc::new(Queue::new()), Load::default());
        Self {
            queue,
            resources,
            threads_owner: None,
            in_flight: 0,
            orphaned: 0,
            load,
            budgeted: None,
            can_afford_verifying: false,
        }
    }

    /// Prepares for a job of this load, before its buffers are allocated. Fails if it cannot fit.
    pub fn admit(&mut self, load: Load) -> Result<()> {
        let load = self.load.max(load);
        if load != self.load {
            self.recover_from_fork();
            self.resources.admit(load.subject(), load.alone())?;
            self.load = load;
            let with_reserve = load.alone() + load.working_reserve as u64;
            let mut state = self.queue.lock();
            state.has_reserve = load.working_reserve == 0 || self.resources.admit("", with_reserve).is_ok();
            self.can_afford_verifying =
                load.verifying > 0 && self.resources.admit("", with_reserve + load.verifying as u64).is_ok();
            state
                .lease
                .raise_to(load.alone() + if self.can_afford_verifying { load.verifying as u64 } else { 0 });
        }
        Ok(())
    }

    /// Whether jobs of this load would get a second thread.
    pub fn allows_threads(&self, load: Load) -> bool {
        self.is_forked() || self.resources.allows_threads(self.load.max(load), &self.queue.lock().lease)
    }

    /// Starts as many threads as the load allows, or retires some. Call it when another job is coming:
    /// a single job gains nothing by them, and so with none in flight nothing happens.
    pub fn adjust_threads(&mut self) {
        self.recover_from_fork();
        if self.is_empty() || self.budgeted == Some(self.load) {
            return;
        }
        self.budgeted = Some(self.load);
        let mut state = self.queue.lock();
        let budget = self.resources.budget(self.load, &mut state.lease);
        if budget.threads > 1 && self.threads_owner.is_none() {
            state.pool = pool::start(budget.threads);
            self.threads_owner = state.pool.is_some().then(std::process::id);
        }
        state.budget = if self.threads_owner.is_some() { budget } else { Budget::SERIAL };
        let spare = state.budget.threads.saturating_sub(state.workers);
        state.idle_workspaces.truncate(spare);
        self.start_worker(state);
    }

    /// Whether another job may be pushed.
    pub fn has_slot(&self) -> bool {
        self.is_empty() || (self.orphaned == 0 && !self.is_forked() && self.queue.lock().has_slot())
    }

    /// Whether no job is in flight.
    pub fn is_empty(&self) -> bool {
        self.in_flight == 0
    }

    /// Adds a job, whose load was admitted.
    pub fn push(&mut self, job: impl FnOnce(&mut Workspace) -> Result<T> + Send + 'static) {
        #[cfg(test)]
        let job = fault::inject(job);
        self.recover_from_fork();
        self.in_flight += 1;
        if self.threads_owner.is_some() {
            self.adjust_threads();
        }
        let mut state = self.queue.lock();
        let number = state.popped.wrapping_add(state.results.len());
        state.waiting.push_back((number, Box::new(job)));
        state.results.push_back(None);
        state.unfinished += 1;
        self.start_worker(state);
    }

    /// Adds a result that took no work, in its turn.
    pub fn push_result(&mut self, result: T) {
        self.recover_from_fork();
        self.in_flight += 1;
        self.queue.lock().results.push_back(Some(Ok(result)));
    }

    /// Runs a job, whose load was admitted, at once and on the calling thread. No other may be in flight.
    pub fn run_here<R>(&mut self, job: impl FnOnce(&mut Workspace) -> Result<R>) -> Result<R> {
        #[cfg(test)]
        let job = fault::inject(job);
        self.recover_from_fork();
        let mut workspace = self.queue.lock().take_workspace();
        let result = queue::run(job, &mut workspace);
        self.queue.lock().idle_workspaces.push(workspace);
        result
    }

    fn start_worker(&self, mut state: MutexGuard<State<T>>) {
        if self.threads_owner.is_none() || state.workers >= state.budget.threads || state.waiting.is_empty() {
            return;
        }
        if state.pool.is_none() {
            state.pool = pool::start(state.budget.threads);
        }
        // Without threads, the caller does the work when it wants a result.
        let Some(pool) = state.pool.clone() else { return };
        state.workers += 1;
        self.queue.stop_idling(state);
        let queue = Arc::clone(&self.queue);
        pool.spawn(move || queue.serve());
    }

    /// Waits for the oldest result; `None` if no job is in flight.
    pub fn pop(&mut self) -> Option<Result<T>> {
        self.pop_unless(|_| false)
    }

    /// Waits for the oldest result, or for a slot for another job, which gives `None`.
    pub fn pop_or_slot(&mut self) -> Option<Result<T>> {
        self.adjust_threads();
        self.pop_unless(State::has_slot)
    }

    fn pop_unless(&mut self, stop: impl Fn(&State<T>) -> bool) -> Option<Result<T>> {
        if self.is_empty() {
            return None;
        }
        self.recover_from_fork();
        let result = if self.orphaned > 0 {
            self.orphaned -= 1;
            Err(Error::new(ErrorKind::Io, "the process was forked while threads were at work on this stream"))
        } else {
            self.await_oldest(stop)?
        };
        self.in_flight -= 1;
        // Rare input ran into the limit, or the estimate was too low.
        let most = self.load.alone() + self.load.working_reserve as u64;
        Some(result.map_err(|error| match error.kind() {
            ErrorKind::MemoryLimit => self.resources.admit(self.load.subject(), most).err().unwrap_or(error),
            _ => error,
        }))
    }

    fn await_oldest(&self, stop: impl Fn(&State<T>) -> bool) -> Option<Result<T>> {
        let mut state = self.queue.lock();
        loop {
            if let Some(Some(_)) = state.results.front() {
                state.popped = state.popped.wrapping_add(1);
                return state.results.pop_front().flatten();
            }
            if stop(&state) {
                return None;
            }
            if state.workers == 0 {
                state.workers += 1;
                drop(state);
                self.queue.work();
                state = self.queue.lock();
            } else {
                state = self.queue.wait(state);
            }
        }
    }

    /// Forgets the jobs in flight, waiting only for those that have started.
    pub fn clear(&mut self) {
        if self.is_empty() {
            return;
        }
        self.recover_from_fork();
        let mut state = self.queue.lock();
        let waiting = std::mem::take(&mut state.waiting);
        state.unfinished -= waiting.len();
        let started =
            waiting.front().map_or(state.results.len(), |(number, _)| number.wrapping_sub(state.popped));
        let cancelled = state.results.len() - started;
        state.results.truncate(started);
        drop(state);
        self.in_flight -= cancelled;
        while self.pop().is_some() {}
    }
}

impl<T> Drop for Pipeline<T> {
    fn drop(&mut self) {
        self.recover_from_fork();
        let mut state = self.queue.lock();
        state.waiting.clear();
        // Whatever the caller does next counts on this memory.
        if self.threads_owner.is_some() && self.resources.is_limited() {
            while state.workers > 0 {
                state = self.queue.wait(state);
            }
            state.results.clear();
            state.idle_workspaces.clear();
            state.lease = Default::default();
        }
        state.pool = None;
        self.queue.stop_idling(state);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::mpsc::channel;
    use std::thread;

    fn pipeline<T: Send + 'static>(threads: usize) -> Pipeline<T> {
        let mut pipeline = Pipeline::new(Resources { threads, memory: Some(u64::MAX), beside: 0 });
        pipeline.admit(Load { held: 2_400_000, ..Load::default() }).unwrap();
        pipeline
    }

    #[test]
    fn results_come_in_order_and_a_panic_is_an_error_in_its_place() {
        for threads in [1, 2, 7] {
            let (mut pipeline, mut results) = (pipeline(threads), Vec::new());
            for number in 0..200 {
                results.extend(std::iter::from_fn(|| pipeline.pop_or_slot()));
                pipeline.push(move |_| if number == 150 { panic!("injected") } else { Ok(number) });
            }
            results.extend(std::iter::from_fn(|| pipeline.pop()));
            let kinds: Vec<_> =
                results.into_iter().map(|result| result.map_err(|error| error.kind())).collect();
            let expected =
                (0..200).map(|number| if number == 150 { Err(ErrorKind::Internal) } else { Ok(number) });
            assert_eq!(kinds, expected.collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_single_job_runs_on_the_calling_thread() {
        let mut pipeline = pipeline(4);
        assert!(pipeline.has_slot());
        pipeline.push(|_| Ok(thread::current().id()));
        assert_eq!(pipeline.pop().unwrap().unwrap(), thread::current().id());
        assert!(pipeline.threads_owner.is_none());
    }

    #[test]
    fn a_stuck_job_blocks_neither_the_others_nor_dropping_and_the_queue_is_bounded() {
        let ((release, stuck), (report, reports)) = (channel::<()>(), channel());
        let mut pipeline = pipeline(2);
        pipeline.push(move |_| Ok(stuck.recv().is_ok()));
        pipeline.adjust_threads();
        let mut pushed = 1;
        while pipeline.has_slot() {
            let report = report.clone();
            pipeline.push(move |_| Ok(report.send(()).is_ok()));
            reports.recv().unwrap();
            pushed += 1;
        }
        assert_eq!(pushed, 5);
        drop(pipeline);
        release.send(()).unwrap();
    }
}
