//! The one bounded, ordered, parallel map.
//!
//! The caller pushes jobs and pops results; nothing else waits, so a slow consumer stalls its
//! producer. The jobs run on a rayon pool of the pipeline's own, which is why a caller inside
//! another pool cannot deadlock it. The pool starts with the second job.

mod budget;
#[cfg(test)]
mod fault;
mod recycler;
mod system;

pub use budget::Resources;
#[cfg(feature = "cli")]
pub use budget::is_memory_scarce;
pub use recycler::Recycler;

use crate::base::scratch::Load;
use crate::codec::Workspace;
use crate::error::{Error, ErrorKind, Result};
use budget::Budget;
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

type Job<T> = Box<dyn FnOnce(&mut Workspace) -> Result<T> + Send>;

struct State<T> {
    /// Jobs not started, each with its number.
    waiting: VecDeque<(usize, Job<T>)>,
    /// A place for the result of each job in flight, oldest first.
    results: VecDeque<Option<Result<T>>>,
    popped: usize,
    unfinished: usize,
    workers: usize,
    idle_workspaces: Vec<Workspace>,
    budget: Budget,
}

impl<T> State<T> {
    fn has_room(&self) -> bool {
        self.unfinished < self.budget.unfinished && self.results.len() < self.budget.in_flight
    }
}

struct Shared<T> {
    state: Mutex<State<T>>,
    job_finished: Condvar,
}

impl<T> Shared<T> {
    fn lock(&self) -> MutexGuard<'_, State<T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs waiting jobs until there are none. The caller has counted this worker.
    fn work(&self) {
        let mut state = self.lock();
        let mut workspace = state.idle_workspaces.pop().unwrap_or_default();
        while state.workers <= state.budget.threads
            && let Some((number, job)) = state.waiting.pop_front()
        {
            drop(state);
            let result = catch_unwind(AssertUnwindSafe(|| job(&mut workspace))).unwrap_or_else(|_| {
                workspace = Workspace::default();
                Err(Error::new(ErrorKind::Internal, "internal error: a worker panicked"))
            });
            state = self.lock();
            let place = number.wrapping_sub(state.popped);
            state.results[place] = Some(result);
            state.unfinished -= 1;
            self.job_finished.notify_one();
        }
        state.workers -= 1;
        if state.workers + state.idle_workspaces.len() < state.budget.threads {
            state.idle_workspaces.push(workspace);
        }
    }
}

/// Runs jobs in parallel and yields their results in order. Dropping it cancels the jobs that have
/// not started, and does not wait for the others.
pub struct Pipeline<T> {
    shared: Arc<Shared<T>>,
    resources: Resources,
    pool: Option<rayon::ThreadPool>,
    /// The heaviest job so far, and the one that the budget was made for.
    load: Load,
    budgeted: Option<Load>,
}

impl<T: Send + 'static> Pipeline<T> {
    /// Starts no thread and allocates next to nothing.
    pub fn new(resources: Resources) -> Self {
        let state = State {
            waiting: VecDeque::new(),
            results: VecDeque::new(),
            popped: 0,
            unfinished: 0,
            workers: 0,
            idle_workspaces: Vec::new(),
            budget: Budget::SERIAL,
        };
        let shared = Arc::new(Shared { state: Mutex::new(state), job_finished: Condvar::new() });
        Self { shared, resources, pool: None, load: Load::default(), budgeted: None }
    }

    /// Prepares for a job of this load, before its buffers are allocated. Fails if it cannot fit.
    pub fn admit(&mut self, load: Load) -> Result<()> {
        if self.load.max(load) != self.load {
            self.resources.admit(load)?;
            self.load = self.load.max(load);
        }
        Ok(())
    }

    /// Whether another job may be pushed. Call it only when there may be one: it starts the threads.
    pub fn has_room(&mut self) -> bool {
        if self.is_empty() {
            return true;
        }
        if self.budgeted != Some(self.load) {
            self.budgeted = Some(self.load);
            let mut budget = self.resources.budget(self.load);
            if budget.threads > 1 && self.pool.is_none() {
                let builder = rayon::ThreadPoolBuilder::new().num_threads(budget.threads);
                self.pool = builder.thread_name(|index| format!("strz-{index}")).build().ok();
            }
            if self.pool.is_none() {
                budget = Budget::SERIAL;
            }
            let mut state = self.shared.lock();
            state.budget = budget;
            let spare = budget.threads.saturating_sub(state.workers);
            state.idle_workspaces.truncate(spare);
            self.start_worker(state);
        }
        self.shared.lock().has_room()
    }

    /// Whether no job is in flight.
    pub fn is_empty(&self) -> bool {
        self.shared.lock().results.is_empty()
    }

    /// Adds a job, whose load was admitted.
    pub fn push(&mut self, job: impl FnOnce(&mut Workspace) -> Result<T> + Send + 'static) {
        #[cfg(test)]
        let job = fault::inject(job);
        let mut state = self.shared.lock();
        let number = state.popped.wrapping_add(state.results.len());
        state.waiting.push_back((number, Box::new(job)));
        state.results.push_back(None);
        state.unfinished += 1;
        self.start_worker(state);
    }

    fn start_worker(&self, mut state: MutexGuard<State<T>>) {
        if let Some(pool) = &self.pool
            && state.workers < state.budget.threads
            && !state.waiting.is_empty()
        {
            state.workers += 1;
            drop(state);
            let shared = Arc::clone(&self.shared);
            pool.spawn(move || shared.work());
        }
    }

    /// Waits for the oldest result; `None` if no job is in flight.
    pub fn pop(&mut self) -> Option<Result<T>> {
        self.pop_unless(|state| state.results.is_empty())
    }

    /// Waits for the oldest result, or for room for another job, which gives `None`.
    pub fn pop_or_room(&mut self) -> Option<Result<T>> {
        self.has_room();
        self.pop_unless(State::has_room)
    }

    /// [`Self::pop`] if `drains`, else [`Self::pop_or_room`].
    pub fn next(&mut self, drains: bool) -> Option<Result<T>> {
        if drains { self.pop() } else { self.pop_or_room() }
    }

    fn pop_unless(&mut self, stop: impl Fn(&State<T>) -> bool) -> Option<Result<T>> {
        let mut state = self.shared.lock();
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
                self.shared.work();
                state = self.shared.lock();
            } else {
                state = self.shared.job_finished.wait(state).unwrap_or_else(PoisonError::into_inner);
            }
        }
    }

    /// Forgets the jobs in flight, waiting only for those that have started.
    pub fn clear(&mut self) {
        let mut state = self.shared.lock();
        let cancelled = std::mem::take(&mut state.waiting).len();
        state.unfinished -= cancelled;
        let started = state.results.len() - cancelled;
        state.results.truncate(started);
        drop(state);
        while self.pop().is_some() {}
    }
}

impl<T> Drop for Pipeline<T> {
    fn drop(&mut self) {
        self.shared.lock().waiting.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::mpsc::channel;
    use std::thread;

    fn pipeline<T: Send + 'static>(threads: usize) -> Pipeline<T> {
        let mut pipeline = Pipeline::new(Resources { threads, memory: Some(u64::MAX) });
        pipeline.admit(Load { working: 0, held: 1_800_000 }).unwrap();
        pipeline
    }

    #[test]
    fn results_come_in_order_and_a_panic_is_an_error_in_its_place() {
        for threads in [1, 2, 7] {
            let (mut pipeline, mut results) = (pipeline(threads), Vec::new());
            for number in 0..200 {
                results.extend(std::iter::from_fn(|| pipeline.pop_or_room()));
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
        assert!(pipeline.has_room());
        pipeline.push(|_| Ok(thread::current().id()));
        assert_eq!(pipeline.pop().unwrap().unwrap(), thread::current().id());
        assert!(pipeline.pool.is_none());
    }

    #[test]
    fn a_stuck_job_blocks_neither_the_others_nor_dropping_and_the_queue_is_bounded() {
        let ((release, stuck), (report, reports)) = (channel::<()>(), channel());
        let mut pipeline = pipeline(2);
        pipeline.push(move |_| Ok(stuck.recv().is_ok()));
        let mut pushed = 1;
        while pipeline.has_room() {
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
