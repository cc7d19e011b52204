//! The jobs and results that a pipeline shares with its workers.

use super::budget::{Budget, Lease};
use crate::codec::Workspace;
use crate::error::{Error, ErrorKind, Result, catching};
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// After this long without a job, the threads end and their buffers are freed. A host may keep hundreds of streams open.
const MAX_IDLE_TIME: Duration = Duration::from_millis(100);

pub type Job<T> = Box<dyn FnOnce(&mut Workspace) -> Result<T> + Send>;

pub struct State<T> {
    /// Jobs not started, each with its number.
    pub waiting: VecDeque<(usize, Job<T>)>,
    /// A place for the result of each job in flight, oldest first.
    pub results: VecDeque<Option<Result<T>>>,
    pub popped: usize,
    pub unfinished: usize,
    pub workers: usize,
    pub pool: Option<Arc<rayon::ThreadPool>>,
    /// Whether the caller is waiting for a change. Telling it costs a system call.
    is_awaited: bool,
    /// Whether a thread of the pool is timing how long there has been no worker.
    is_idling: bool,
    #[allow(clippy::vec_box, reason = "each job would otherwise move a large value twice")]
    pub idle_workspaces: Vec<Box<Workspace>>,
    pub budget: Budget,
    /// Whether the limit leaves memory for the load's `working_reserve`.
    pub has_reserve: bool,
    /// It lasts as long as any job does.
    pub lease: Lease,
}

impl<T> State<T> {
    pub fn has_slot(&self) -> bool {
        self.unfinished < self.budget.unfinished
            && self.results.len() < self.budget.in_flight
            && self.workers <= self.budget.threads
    }

    pub fn take_workspace(&mut self) -> Box<Workspace> {
        let mut workspace = self.idle_workspaces.pop().unwrap_or_default();
        workspace.suffixes.lacks_reserve = !self.has_reserve;
        workspace
    }
}

pub struct Queue<T> {
    state: Mutex<State<T>>,
    changed: Condvar,
    idling_ended: Condvar,
}

impl<T> Queue<T> {
    pub fn new() -> Self {
        let state = State {
            waiting: VecDeque::new(),
            results: VecDeque::new(),
            popped: 0,
            unfinished: 0,
            workers: 0,
            pool: None,
            is_awaited: false,
            is_idling: false,
            idle_workspaces: Vec::new(),
            budget: Budget::SERIAL,
            has_reserve: true,
            lease: Lease::default(),
        };
        Self { state: Mutex::new(state), changed: Condvar::new(), idling_ended: Condvar::new() }
    }

    pub fn lock(&self) -> MutexGuard<'_, State<T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until the oldest job has finished, another has freed a slot, or a worker has left.
    pub fn wait<'a>(&self, mut state: MutexGuard<'a, State<T>>) -> MutexGuard<'a, State<T>> {
        state.is_awaited = true;
        let mut state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        state.is_awaited = false;
        state
    }

    /// Frees the thread that is timing the pool's idleness, if one is.
    pub fn stop_idling(&self, mut state: MutexGuard<State<T>>) {
        if std::mem::take(&mut state.is_idling) {
            drop(state);
            self.idling_ended.notify_all();
        }
    }

    /// [`Self::work`] on a thread of the pool. The last worker to leave ends the pool, unless a job comes soon.
    pub fn serve(&self) {
        self.work();
        let mut state = self.lock();
        if state.workers > 0 || state.is_idling || state.pool.is_none() {
            return;
        }
        state.is_idling = true;
        let waited = self.idling_ended.wait_timeout_while(state, MAX_IDLE_TIME, |state| state.is_idling);
        let (mut state, wait) = waited.unwrap_or_else(PoisonError::into_inner);
        if wait.timed_out() {
            state.is_idling = false;
            state.pool = None;
            state.idle_workspaces.clear();
        }
    }

    /// Runs waiting jobs until there are none. The caller has counted this worker.
    pub fn work(&self) {
        let mut state = self.lock();
        let (mut workspace, mut has_news) = (state.take_workspace(), false);
        while state.workers <= state.budget.threads
            && let Some((number, job)) = state.waiting.pop_front()
        {
            drop(state);
            // Woken under the lock, the caller would only wait for that.
            if has_news {
                self.changed.notify_one();
            }
            let result = run(job, &mut workspace);
            state = self.lock();
            let place = number.wrapping_sub(state.popped);
            state.results[place] = Some(result);
            state.unfinished -= 1;
            has_news = state.is_awaited && (place == 0 || state.has_slot());
        }
        state.workers -= 1;
        if state.workers + state.idle_workspaces.len() < state.budget.threads {
            state.idle_workspaces.push(workspace);
        } else {
            drop(workspace);
        }
        let is_awaited = state.is_awaited;
        drop(state);
        if is_awaited {
            self.changed.notify_one();
        }
    }
}

/// Runs `job`. A panic becomes an error, and so does a failed allocation.
pub fn run<T>(job: impl FnOnce(&mut Workspace) -> Result<T>, workspace: &mut Workspace) -> Result<T> {
    let result = catch_unwind(AssertUnwindSafe(|| catching(|| job(workspace))))
        .unwrap_or_else(|_| Err(Error::new(ErrorKind::Internal, "internal error: a worker panicked")));
    if result.as_ref().is_err_and(|error| !error.is_bad_input()) {
        *workspace = Workspace::default();
    }
    result
}
