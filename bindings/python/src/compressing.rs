//! One stream that is being compressed, for several threads and for signal handlers.
//!
//! A call queues its task, and then works on the oldest task until its own is done. Between two steps it holds no
//! lock, and lets signal handlers run. If one of those uses the stream, it thus first completes the call that it has
//! interrupted, and the order of the data is that of the calls.

use crate::buffer::Buffer;
use crate::collected::Collected;
use crate::error::to_python;
use crate::interpreter::{Pulse, detach};
use crate::lock::{Guard, Lock};
use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;
use std::collections::VecDeque;
use strz::Status;

/// Input is taken in pieces of this length, so a shorter write is never interrupted halfway.
const PIECE_LEN: usize = 1 << 20;
/// A step ends once it has this much output.
const STEP_OUTPUT_LEN: usize = 4 << 20;

pub enum Task {
    /// A buffer, and how much of it is taken.
    Take(Buffer, usize),
    Flush,
    Finish,
}

pub struct Compressing {
    /// `None` once the stream is finished.
    compressor: Option<strz::Compressor>,
    /// Small writes that come before all tasks.
    pub gathered: Vec<u8>,
    /// Each with its number.
    tasks: VecDeque<(u64, Task)>,
    task_count: u64,
    /// It outlasts a call that is interrupted, so that no piece of the stream is lost.
    pub output: Collected,
    /// Whether data is missing from a file, whose stream must then not look complete.
    pub is_broken: bool,
}

impl Compressing {
    pub fn new(options: &strz::Options) -> PyResult<Self> {
        Ok(Self {
            compressor: Some(strz::Compressor::new(options).map_err(to_python)?),
            gathered: Vec::new(),
            tasks: VecDeque::new(),
            task_count: 0,
            output: Collected::default(),
            is_broken: false,
        })
    }

    pub fn has_tasks(&self) -> bool {
        !self.tasks.is_empty()
    }

    pub fn is_finishing(&self) -> bool {
        self.compressor.is_none() || matches!(self.tasks.back(), Some((_, Task::Finish)))
    }

    pub fn require_unbroken(&self) -> PyResult<()> {
        match self.is_broken {
            true => Err(PyOSError::new_err("an earlier write failed, so the stream cannot be completed")),
            false => Ok(()),
        }
    }

    /// Works on the oldest task, and returns whether that is done.
    fn step(&mut self) -> PyResult<bool> {
        let (Some(compressor), Some((_, task))) = (&mut self.compressor, self.tasks.front_mut()) else {
            return Ok(true);
        };
        let (output, pulse) = (&mut self.output, Pulse::default());
        compress(compressor, &self.gathered, output)?;
        self.gathered.clear();
        match task {
            Task::Take(buffer, taken) => {
                // SAFETY: a compressor copies its input before it looks at it.
                for piece in unsafe { buffer.bytes() }[*taken..].chunks(PIECE_LEN) {
                    compress(compressor, piece, output)?;
                    *taken += piece.len();
                    if pulse.is_due() || output.len() >= STEP_OUTPUT_LEN {
                        return Ok(*taken == buffer.len());
                    }
                }
            }
            Task::Flush => {
                while output.fill(usize::MAX, |out| compressor.flush(out))?.status() != Status::Done {}
            }
            Task::Finish => {
                while output.fill(usize::MAX, |out| compressor.finish(out))?.status() != Status::Done {}
                self.compressor = None;
            }
        }
        Ok(true)
    }
}

fn compress(compressor: &mut strz::Compressor, mut input: &[u8], output: &mut Collected) -> PyResult<()> {
    let mut has_more = !input.is_empty();
    while has_more {
        let progress = output.fill(usize::MAX, |out| compressor.compress(input, out))?;
        input = &input[progress.read()..];
        has_more = progress.status() != Status::NeedsInput;
    }
    Ok(())
}

/// Where the output goes after each step. With none, it waits for the caller.
pub type Sink<'a> = Option<&'a dyn Fn(&mut Collected) -> PyResult<()>>;

/// Queues `task` under the guard of `lock`, and returns when it is done.
pub fn run<'a>(
    py: Python,
    lock: &'a Lock<Compressing>,
    mut state: Guard<'a, Compressing>,
    task: Task,
    sink: Sink,
) -> PyResult<Guard<'a, Compressing>> {
    if state.is_finishing() && !(sink.is_some() && matches!(task, Task::Finish)) {
        return Err(PyValueError::new_err("the stream is finished"));
    }
    let number = state.task_count;
    state.task_count += 1;
    state.tasks.push_back((number, task));
    let place = |state: &Compressing| state.tasks.iter().position(|task| task.0 == number);
    let withdraw = |state: &mut Compressing| place(state).and_then(|place| state.tasks.remove(place));
    loop {
        if let Err(error) = step_and_deliver(py, &mut state, sink) {
            state.is_broken = sink.is_some();
            withdraw(&mut state);
            return Err(error);
        }
        if place(&state).is_none() {
            return Ok(state);
        }
        drop(state);
        let signals = py.check_signals();
        state = lock.acquire(py)?;
        if let Err(error) = signals {
            let is_cut = matches!(withdraw(&mut state), Some((_, Task::Take(_, 1..) | Task::Finish)));
            state.is_broken |= is_cut && sink.is_some();
            return Err(error);
        }
        if place(&state).is_none() {
            return state.require_unbroken().map(|()| state);
        }
    }
}

fn step_and_deliver(py: Python, state: &mut Compressing, sink: Sink) -> PyResult<()> {
    state.require_unbroken()?;
    if detach(py, || state.step())? {
        state.tasks.pop_front();
    }
    sink.map_or(Ok(()), |sink| sink(&mut state.output))
}
